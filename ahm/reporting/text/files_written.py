"""What `init` and `report` say of the files that they write."""

import re
from typing import TYPE_CHECKING

from ahm.reporting.text.blocks import Block, Headline, Verbatim, bullets
from ahm.reporting.text.recommendation import headline

if TYPE_CHECKING:
    from ahm.reporting.documents.management import Report
    from ahm.reporting.documents.scaffold import Scaffold


def of_scaffold(result: "Scaffold") -> list[Block]:
    # Double quotes mean the same in every shell.
    plan = result.plan if re.fullmatch(r"[\w./\\:-]+", result.plan) else f'"{result.plan}"'
    lines = [
        *(f"Wrote {file}" for file in result.files),
        "",
        f"Next: ahm {'recommend' if result.reading else 'check'} {plan}",
    ]
    return [*map(str, result.reading), *bullets("The plan assumes:", result.assumptions), Verbatim("\n".join(lines))]


def of_report(result: "Report") -> list[Block]:
    advice = headline(result.recommendation) if result.recommendation else "No count, so no recommendation yet"
    return [Headline(advice), *(result.policy.unsettled if result.policy else ())]
