"""The report's first page, which must stand alone."""

from typing import Any

from ahm.monitoring.record import Record
from ahm.plan.plan import Plan
from ahm.reporting.documents.files import without_folders
from ahm.reporting.documents.findings import Findings
from ahm.reporting.documents.parts import Picture, Point
from ahm.reporting.figures.assessment import standing
from ahm.reporting.figures.levers import herd_standing
from ahm.reporting.text import recommendation as words
from ahm.reporting.text.blocks import bullets
from ahm.reporting.text.borrowing import borrowed_in_words
from ahm.reporting.text.choices import choices_table
from ahm.reporting.text.levers import grid_table, side_by_side_table
from ahm.reporting.text.no_count import with_no_count
from ahm.support.phrases import capital

# So many choices leave room for the rest of the page.
_MOST_CHOICES = 7


def first_page(plan: Plan, record: Record | None, findings: Findings) -> list[Any]:
    """All but the headline and the plan's assumptions."""
    result = findings.recommendation
    advice = result or findings.policy
    unsettled = without_folders(plan, list(advice.unsettled)) if advice else []
    failed = list(advice.failed_checks) if advice else []
    warnings = [text for text in without_folders(plan, of_the_advice(findings)) if text not in (*unsettled, *failed)]
    items: list[Any] = []
    if failed:
        items.append(Point("Why the fit is not reliable", " ".join(failed)))
    if unsettled:
        items.append(Point("Why it is not settled", " ".join(unsettled)))
    if result is None:
        return [*items, *bullets("What could make it wrong", warnings)]
    caption = f"{capital(plan.labels.of(plan.population))} and the forecast, with 95% intervals"
    caption += "; and the advice beside the recent kills." if result.past_harvests else "."
    if result.side_by_side and findings.assessment:
        caption = "The estimates against their goals, and the surveyed ratios on the fitted ones, with 95% intervals."
        chart = herd_standing(findings.assessment, result)
    else:
        chart = standing(findings.assessment or _counted(plan, record), result)
    beside = side_by_side_table(result)
    choices = None
    if not result.lever_grid:
        choices = choices_table(result, most=_MOST_CHOICES, is_brief=True)
    elif not beside:
        choices = grid_table(result)
    items += [
        beside,
        Point("The numbers" if plan.summary.animals else "The population", words.survey(result)),
        Picture("standing", chart, caption),
        Point("The advice", f"{words.reasons(result)} {words.expectation(result)}".strip()),
        Point("With no count", with_no_count(result)),
        Point("From the other areas", borrowed_in_words(result)),
        choices,
        Point("What has changed", words.changes(result, _last_advice(findings))),
        *bullets("What could make it wrong", [*warnings, *words.doubts(result)]),
    ]
    return [item for item in items if item and (not isinstance(item, Point) or item.text)]


def _counted(plan: Plan, record: Record | None) -> dict[int, float]:
    return record.counted_population(plan) if record else {}


def of_the_advice(findings: Findings) -> list[str]:
    """The warnings that bear on this year's advice, as against the side analyses."""
    parts = (findings.recommendation, findings.assessment, findings.policy)
    return list(dict.fromkeys(warning for part in parts if part for warning in part.warnings))


def _last_advice(findings: Findings) -> str | None:
    if not findings.replay:
        return None
    # The last row is this year's.
    name = findings.replay.decisions["recommended"].iloc[-2]
    return name if isinstance(name, str) else None
