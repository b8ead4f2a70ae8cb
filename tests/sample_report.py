"""`python -m tests.sample_report` remakes the sample report and the README's figure."""

import ahm
from ahm.reporting.figures.style import figure_bytes
from tests.plans import LEARNING_MALLARD, ROOT

SAMPLE = ROOT / "reports" / "mallard.html"

if __name__ == "__main__":
    report = ahm.report(LEARNING_MALLARD, SAMPLE)
    SAMPLE.with_name("mallard-policy.png").write_bytes(figure_bytes(report.figures["policy"], "png"))
