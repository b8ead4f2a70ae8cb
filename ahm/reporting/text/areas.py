"""The results of many areas in plain words."""

from typing import TYPE_CHECKING

from ahm.decide.areas.results import AreaAdvice, AreaAssessments, AreaChecks, AreaResults
from ahm.reporting.text.amounts import range_of, sd_of, with_interval
from ahm.reporting.text.area_table import advice_table, levels_in_all, name_of_areas
from ahm.reporting.text.assessment import median_and_range
from ahm.reporting.text.blocks import Block, Headline, TextTable, bullets, titled
from ahm.reporting.text.borrowing import TOO_SURE
from ahm.reporting.text.choices import forecast_year
from ahm.reporting.text.common import assumptions
from ahm.support.notices import as_notice
from ahm.support.phrases import about, chance, counted, listing, to_precision, trimmed

if TYPE_CHECKING:
    from ahm.api.area_report import AreaReport

# A smaller excess is lost in the rounding of the total.
_BEYOND_QUOTAS = 1.02
_OF_THE_HEADLINE = ("total_change_large", "check_failed", "prior_contradicted", "rough_pooling")
# By the greatest spread that each stands for.
_SPREADS = {0.3: "little", 0.7: "somewhat", 1.0: "much"}


def headline(result: AreaAdvice) -> str:
    totals = result.totals
    how_many = counted(totals["areas"], "area")
    if totals["lacking"]:
        how_many = f"{totals['areas']} of {counted(totals['areas'] + len(totals['lacking']), 'area')}"
    text = f"Advice for {result.season} in {how_many}"
    if totals["advised_kill"] is None:
        return text
    text += f": a kill of about {about(totals['advised_kill'], 3)}"
    if totals["recent_kill"] is not None:
        text += f", against {about(totals['recent_kill'], 3)} a year of late"
    return text


def totals_in_words(result: AreaAdvice) -> str:
    plan = result.plan
    totals = result.totals
    name = plan.population
    now = totals["estimate"]
    typical = next(each for each in result.areas.values() if each.season == result.season)
    sentences = [
        f"In all, {plan.labels.of(name)} in {typical.year} is {with_interval(plan, name, now['median'], now)}."
    ]
    if behind := totals.get("animals"):
        label = plan.labels.of(plan.summary.animals or "")
        sentences.append(f"That stands for {about(behind['lower'])} to {about(behind['upper'])} {label}.")
    if all(each.without_a_count for each in result.areas.values()):
        sentences.append("No animals were counted, so these figures rest on the kill, the effort and the priors.")
    if levels := levels_in_all(result):
        sentences.append(f"The advice comes to {levels}.")
        if _has_kill_beyond_quotas(result):
            sentences.append("The rest of the kill has no quota of its own, as with the young.")
    if after := totals.get("forecast"):
        size = with_interval(plan, name, after["median"], after)
        sentences.append(f"Under the advice, the forecast {forecast_year(typical)} is {size}.")
    sentences.append("These intervals allow for the errors that the areas share, which don't cancel in a sum.")
    if totals["lacking"] and plan.areas:
        sentences.append(f"The totals lack {plan.areas.in_words(totals['lacking'])}.")
    return " ".join(sentences)


def _has_kill_beyond_quotas(result: AreaAdvice) -> bool:
    levels = result.totals["levels"]
    are_quotas = all(lever.endswith("quota") for lever in levels)
    return are_quotas and (result.totals["advised_kill"] or 0) > _BEYOND_QUOTAS * sum(levels.values())


def doubts_of_all(result: AreaAdvice) -> list[str]:
    """Those of the warnings that belong beside the headline."""
    return [text for text in result.warnings if as_notice(text, "warning").code in _OF_THE_HEADLINE]


def failures(result: AreaResults) -> list[str]:
    return [f"{name}: {' '.join(cause.split())}" for name, cause in result.failed.items()]


def learned_together(result: AreaResults) -> str:
    plan = result.plan
    if not result.pooled_areas:
        return ""
    sentences = [f"The counts of {counted(result.pooled_areas, 'area')} are pooled."]
    for group, weights in result.hypothesis_weights.items():
        ranked = sorted(weights, key=weights.__getitem__, reverse=True)
        shares = listing(f"{plan.labels.of(name)} {chance(weights[name])}" for name in ranked)
        sentences.append(f"One hypothesis of {plan.labels.of(group)} is taken to hold in all: {shares}.")
    if result.hypothesis_weights:
        sentences.append(f"{TOO_SURE} A high weight means better than the rivals, not right.")
    return " ".join(sentences)


def shared_parameters(result: AreaResults) -> TextTable | None:
    plan = result.plan
    rows = [[titled(plan, name), "not at all", *median_and_range(each)] for name, each in result.parameters.items()]
    for name, each in result.alike.items():
        spread = next(words for most, words in _SPREADS.items() if each["spread"]["median"] <= most)
        rows.append([titled(plan, name), spread, *median_and_range(each["typical"])])
    if not rows:
        return None
    columns = ["Parameter", "The areas differ", "In a typical area", "95% interval"]
    note = "The areas' differences are measured against the range that the plan allowed before any count."
    return TextTable("What the areas share", columns, rows, left=2, note=note)


def rows_used(result: AreaResults) -> list[str]:
    sentences = []
    for used in result.rows_used:
        parts = [f"{used.areas:,} are the areas'"]
        parts += [
            f"{count:,} are {what}" for count, what in ((used.totals, "totals"), (used.no_area, "of no area")) if count
        ]
        text = f"Of the {counted(used.rows, 'row')} of {used.source}, {listing(parts)}."
        for heading, sums in used.sums.items():
            text += f" {heading!r} comes to {trimmed(sums['areas'], 9)} in the areas"
            text += f" and {trimmed(sums['no_area'], 9)} in none." if sums["no_area"] else "."
        sentences.append(text)
    return sentences


def of_advice(result: AreaAdvice) -> list[Block]:
    plan = result.plan
    blocks: list[Block] = [
        plan.name,
        Headline(headline(result)),
        *doubts_of_all(result),
        totals_in_words(result),
        advice_table(result, is_narrow=True),
        *bullets("No advice", failures(result)),
        learned_together(result),
        *assumptions(plan),
        "For one area's advice in full, with its warnings, name it with the option area.",
    ]
    return [block for block in blocks if block]


def of_assessments(result: AreaAssessments) -> list[Block]:
    plan = result.plan
    rows = []
    for name, each in sorted(result.areas.items(), key=lambda pair: pair[1].reliable):
        latest = each.states[each.year][plan.population]
        failed = [check["name"].replace("_", " ") for check in each.checks if not check["passed"]]
        size = to_precision(latest["median"], sd_of(latest))
        rows.append([name, ", ".join(failed), str(each.year), size, range_of(latest)])
    columns = [name_of_areas(plan), "Failed checks", "Year", titled(plan, plan.population), "95% interval"]
    sound = sum(each.reliable for each in result.areas.values())
    blocks = [
        plan.name,
        Headline(f"The fit is reliable in {sound} of {counted(len(result.areas) + len(result.failed), 'area')}"),
        TextTable("The latest estimates, with the fits that are not reliable first", columns, rows, left=2),
        *bullets("Not assessed", failures(result)),
        learned_together(result),
        shared_parameters(result),
    ]
    return [block for block in blocks if block]


def of_checks(result: AreaChecks) -> list[Block]:
    plan = result.plan
    own = [
        f"{name}: {text}"
        for name, each in result.areas.items()
        for text in each.warnings
        if text not in result.warnings
    ]
    faults = f"faults in {len(result.failed)}" if result.failed else "no faults"
    areas = counted(len(result.areas) + len(result.failed), "area")
    return [
        Headline(f"{plan.name}: {areas}, {faults}, {counted(len(own) + len(result.warnings), 'warning')}"),
        *rows_used(result),
        *bullets("Faults", failures(result)),
        *bullets("Warnings of single areas", own),
    ]


def of_report(result: "AreaReport") -> list[Block]:
    advice = result._advice
    blocks = [Headline(headline(advice)), *doubts_of_all(advice), totals_in_words(advice)]
    return [*blocks, *bullets("No advice", failures(advice))]
