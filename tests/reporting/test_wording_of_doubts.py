"""What a first page says of doubts and totals, where a committee could be misled."""

from types import SimpleNamespace

import ahm
from ahm.decide.what_matters import _told_apart
from ahm.reporting.figures.style import label_axes, new_chart
from ahm.reporting.text.areas import _has_kill_beyond_quotas
from tests.plans import herd


def test_a_counting_error_that_changes_nothing_is_no_doubt():
    plan = herd({"regulations": {"rate": {"levels": [0, 0.1, 0.2, 0.3]}}})
    assert "perfect count" not in str(ahm.recommend(plan, state={"n": 150, "n_se": 1}))
    assert "with a perfect count, the advice would probably be" in " ".join(
        str(ahm.recommend(plan, state={"n": 55, "n_se": 20})).split()
    )


def test_the_thirds_of_a_tight_posterior_have_different_names():
    assert _told_apart(0.901, 0.904) == ("0.901", "0.904")
    assert _told_apart(0.123, 0.456) == ("0.12", "0.46")


def test_a_total_kill_above_the_quotas_is_explained():
    def totals(kill, lever):
        return SimpleNamespace(totals={"advised_kill": kill, "levels": {f"male_{lever}": 390, f"female_{lever}": 360}})

    assert _has_kill_beyond_quotas(totals(991, "quota"))
    assert not _has_kill_beyond_quotas(totals(751, "quota")) and not _has_kill_beyond_quotas(totals(991, "tags"))


def test_thousands_on_an_axis_have_commas():
    _, (axes,) = new_chart("A line")
    axes.plot([2020, 2021], [16_000, 40_000])
    label_axes(axes, "Year", "Seals")
    assert "40,000" in [label.get_text() for label in axes.get_yticklabels()]
