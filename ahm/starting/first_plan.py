"""A first plan for a user's own table: priors from its life history, scaled to its numbers, and one of three aims."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ahm.belief.summaries import estimates_of
from ahm.inference.learned_plan import plan_given
from ahm.inference.work import Work
from ahm.plan.levers import RECENT_SEASONS
from ahm.starting import facts, outdated
from ahm.starting.draft import Draft
from ahm.starting.facts import HUNTS, OTHER_UNITS, are_whole
from ahm.starting.plan_text import FirstPlan, label_of, rendered, tables_at, unsaved_tables, work_on
from ahm.starting.quotas import quotas_for
from ahm.starting.series import Series
from ahm.support.arrays import Array
from ahm.support.errors import InputError
from ahm.support.notices import warning
from ahm.support.phrases import about, percent, to_digits, trimmed

TEMPLATE = "first_plan.toml"
# With no goal, the present numbers are held to within this share.
LEEWAY = 0.1
# Below this mean, chance in who is seen explains a zero. Below a third of it, that is most of the counting error.
_SMALL_COUNT = 15
_FEW_COUNTS = 10
# An effort whose CV is below this has hardly varied.
_STEADY_EFFORT = 0.15
# The first guess at capacity leaves this much room above the size that is in sight. More would have the optimiser
# give up harvest to grow a steady herd; less would have it doubt that a growing one can go on.
_ROOM = 1.5
_YEARS_AHEAD = 10
_MOST_AHEAD = 2.5


def first_plan(draft: Draft, paths: list[str], name: str) -> FirstPlan:
    """`paths` name each table's file from the plan's folder."""
    warnings = [*draft.look.warnings, *doubts_of(draft)]
    work = work_on(_written(draft, name, [""] * len(draft.settings), []), draft.settings)
    assert work.record
    if draft.aim == "hold":
        draft = replace(draft, goal=[_present_numbers(work, draft.series, warnings)])
    remarks: list[str] = []
    counts = len(draft.series.counts)
    if counts < _FEW_COUNTS:
        what = "seasons" if draft.look.effort else "counts"
        text = f"{counts} {what} are too few to say much. The advice will rest mostly on the plan's priors."
        remarks.append(warning("few_counts", text))
    return FirstPlan(
        text=_written(draft, name, paths, remarks),
        unsaved_tables=unsaved_tables(paths, draft.settings),
        assumptions=_assumptions(draft),
        notes=[*draft.notes, *_lag_in_words(draft), *_settings_in_words(draft)],
        warnings=[*work.record.warnings, *warnings, *remarks],
        reading=work.record.tables,
    )


def _present_numbers(work: Work, series: Series, warnings: list[str]) -> float:
    """The estimate at the last count, which that count alone would miss by its error."""
    record = work.required_record(max(series.counts))
    try:
        belief = work.history(record).belief
    except InputError as error:
        text = f"The present numbers are taken from the last counts, because the fit failed: {error}"
        warnings.append(warning("present_numbers_unfitted", text))
        return to_digits(series.usual_counts[-3:].mean() or series.usual_counts.mean(), 3)
    plan = plan_given(work.plan, belief, record)
    return to_digits(estimates_of(plan, belief)[plan.population]["median"], 3)


def doubts_of(draft: Draft) -> Iterator[str]:
    return _doubts_of_effort(draft) if draft.look.effort else _doubts_of_counts(draft)


def _doubts_of_counts(draft: Draft) -> Iterator[str]:
    heading = draft.look.count
    evidence = facts.timing_in(heading)
    if evidence and (evidence == "before-count") != (draft.hunt == "before-count"):
        yield warning(
            "timing_against_heading",
            f"The heading {heading!r} suggests the timing {evidence}, and the plan has {draft.hunt}. If the plan "
            "is wrong, every kill is set against the wrong year's count.",
        )
    counts = draft.series.usual_counts
    is_on_scale = counts.min() / OTHER_UNITS <= draft.goal[0] <= OTHER_UNITS * counts.max()
    if draft.aim != "hold" and not is_on_scale:
        yield warning(
            "goal_off_scale",
            f"The goal, {trimmed(draft.goal[0], 6)}, is far from the counts, which run from {trimmed(counts.min())} to "
            f"{trimmed(counts.max())}. It must be on their scale.",
        )


def _doubts_of_effort(draft: Draft) -> Iterator[str]:
    efforts = np.array([effort for effort in draft.series.efforts.values() if effort])
    if efforts.std() < _STEADY_EFFORT * efforts.mean():
        yield warning(
            "effort_steady",
            f"The effort has been steady, from {trimmed(efforts.min())} to {trimmed(efforts.max())}. The table can't "
            f"show what more or less of it would do{'' if draft.look.count else ', nor how many animals there are'}.",
        )
    if shift := draft.series.effort_shift:
        yield warning(
            "effort_shifted",
            f"The effort moved to another level in {shift}. If new rules did that, they probably changed each hunter's "
            "success too, and the plan will mistake that for a change in the number of animals. In that case, write "
            f"the plan from the rows of {shift} and later alone.",
        )
    if draft.aim != "hold" and not draft.look.count:
        yield warning(
            "goal_without_count",
            "The goal is a number of animals, and none were counted. Whether it is met rests on the first guess at "
            "the share that is killed.",
        )


def _assumptions(draft: Draft) -> list[str]:
    return [*aim_in_words(draft), *model_in_words(draft)]


def model_in_words(draft: Draft) -> list[str]:
    """What is assumed of the animals, their surveys and the hunt."""
    low, high = (f"{about(100 * end)}%" for end in draft.biology.interval)
    growth = f"{outdated.OF_GROWTH} {low} to {high} a year"
    if draft.biology.basis:
        growth += f", going by {draft.biology.basis}."
    else:
        growth += ". That is wide, because the kind of animal was not given."
    movement = "none moves in or out"
    if draft.series.is_mostly_absent:
        movement = "a few wander in (since most counts are 0)"
    return [
        growth,
        *(_effort_in_words(draft) if draft.look.effort else [_counts_in_words(draft), f"{HUNTS[draft.hunt]}."]),
        f"All animals are alike, {movement}, and every kill is reported.",
    ]


def aim_in_words(draft: Draft) -> list[str]:
    """Without the goal's number, which would be untrue once that was changed."""
    if draft.aim == "above":
        return [
            "The aim is the most lasting harvest above the goal, even far above. To stay near it, give a range.",
            f"{outdated.OF_THE_RISK} after three seasons is acceptable.",
        ]
    if draft.aim == "range":
        return ["The aim is to reach the goal without sudden change, and to stay there."]
    text = f"{outdated.OF_NO_GOAL}, so the aim is to hold the present numbers, those of {max(draft.series.counts)}."
    if (highest := draft.series.usual_counts.max()) > 2 * draft.goal[0]:
        subject = "index has" if draft.look.effort else "counts have"
        text += f" The {subject} been as high as {trimmed(highest, 6)}; to rebuild, give a goal."
    return [text]


def _lag_in_words(draft: Draft) -> list[str]:
    if not draft.series.has_lag:
        return []
    last = draft.series.record.years[-1].year
    return [f"The kill of {last} is on record, so the advice is for the season after it, {last + 1}."]


def _settings_in_words(draft: Draft) -> list[str]:
    ends = " to ".join(trimmed(end, 6) for end in draft.goal)
    leeway = f", give or take {LEEWAY:.0%}" if draft.aim == "hold" else ""
    settings = [f"The goal is {'an index' if draft.is_index else 'a count'} of {ends}{leeway}."]
    return [*settings, *limit_in_words(draft)]


def limit_in_words(draft: Draft) -> list[str]:
    if draft.max_rise is None:
        return []
    lever, past = ("effort", "seasons") if draft.look.effort else ("quota", "kills")
    return [f"The {lever} may be at most {draft.max_rise:.0%} above the greatest of the last three {past}."]


def _effort_in_words(draft: Draft) -> list[str]:
    share = draft.share
    assert share
    usual = f"the usual effort, {trimmed(draft.series.usual_effort, 6)},"
    sentences = [
        f"As a first guess, {usual} takes {percent(share.median)} of the animals, {share.margin_in_words}.",
        "Each unit of effort takes the same share of the animals in every year. Better gear, fewer tags for each "
        "hunter or a shorter season would be mistaken for a change in their numbers.",
    ]
    if shift := draft.series.effort_shift:
        sentences.append(
            f"The effort moved to another level in {shift}, and no new rule changed each hunter's success then. If one "
            "did, do not use this advice."
        )
    if draft.is_index:
        return [f"The index is the kill that {usual} would take.", *sentences]
    if draft.look.count:
        when = "after" if draft.hunt == "before-count" else "before"
        sentences.append(f"The counts are the whole population, just {when} that row's hunt.")
    return sentences


def _counts_in_words(draft: Draft) -> str:
    if draft.share is None:
        return "The counts are the whole population. If they miss animals, it bears more than this says."
    share = draft.share.median
    within = draft.share.margin_in_words
    if not draft.is_index:
        return f"The counts are {percent(share)} of the animals that the kill is taken from, {within}."
    return f"The counts are an index. As a first guess, a count of 1 stands for {about(1 / share)} animals, {within}."


def _written(draft: Draft, name: str, paths: list[str], remarks: list[str]) -> str:
    values = {"name": name, "remarks": remarks, "tables": tables_at(paths, draft.settings)}
    return rendered(TEMPLATE, values | template_values(draft))


def template_values(draft: Draft) -> dict[str, Any]:
    counts = draft.series.usual_counts
    biology = draft.biology
    count_label, population_label = _labels(draft)
    is_scaled = draft.is_index if draft.look.effort else draft.share is not None
    return {
        "assumptions": _assumptions(draft),
        "has_lag": draft.series.has_lag,
        "aim": draft.aim,
        "goal": draft.goal,
        "leeway": LEEWAY,
        "share": draft.share,
        "is_scaled": is_scaled,
        "effort": _of_effort(draft),
        "is_index": draft.is_index,
        "biology": biology,
        "fastest": to_digits(max(2, 3 * biology.growth), 2),
        "survivors": biology.survival and to_digits(8 * biology.survival / (1 - biology.survival), 2),
        "capacity": to_digits(_ROOM * _size_in_sight(draft.series), 2),
        "least_capacity": to_digits(0.6 * counts.max(), 2),
        "start": to_digits(max(counts[:2].mean(), counts.mean() / 8), 2),
        "strays": to_digits(counts.mean() / 2, 2) if draft.series.is_mostly_absent else None,
        "error": _survey_error(draft),
        "count_error": to_digits(max(counts.mean() / 4, _usual_change(counts) / 2), 2),
        "hunt": draft.hunt,
        "levels": _levels(draft),
        "recent_rate": to_digits(draft.series.usual_kills[-3:].mean() / (counts[-3:].mean() or counts.mean()), 2),
        "max_rise": draft.max_rise,
        "count_label": count_label,
        "population_label": population_label,
    }


def _of_effort(draft: Draft) -> dict[str, Any] | None:
    if not draft.look.effort:
        return None
    series = draft.series
    recent = float(np.mean(list(series.efforts.values())[-RECENT_SEASONS:]))
    return {"usual": series.usual_effort, "recent": to_digits(recent, 3), "label": label_of(draft.look.effort)}


def _levels(draft: Draft) -> list[float]:
    series = draft.series
    if not draft.look.effort:
        return quotas_for(series.usual_kills, _most_animals(draft), draft.biology.growth)
    assert draft.share
    # While the share is small, the effort that would take them all stands to the efforts as the animals to the kills.
    taking_all = series.usual_effort / draft.share.median
    return quotas_for(np.array(list(series.efforts.values())), taking_all, draft.biology.growth)


def _most_animals(draft: Draft) -> float:
    """The most that the quotas need to provide for."""
    counts = draft.series.usual_counts
    most = max(counts[-3:].mean(), counts.mean() / 2)
    if draft.aim != "hold":
        most = max(most, min(draft.goal[0], 2 * counts.max()))
    share_counted = draft.share.median if draft.share else 1
    return most / share_counted


def _size_in_sight(series: Series) -> float:
    """The greatest count, or where the recent trend leads if that is more."""
    greatest = float(series.usual_counts.max())
    ahead = series.usual_counts[-3:].mean() * math.exp(_YEARS_AHEAD * series.trend)
    return float(np.clip(ahead, greatest, _MOST_AHEAD * greatest))


def _usual_change(counts: Array) -> float:
    return math.sqrt(np.sum(np.diff(counts) ** 2) / len(counts))


def _labels(draft: Draft) -> tuple[str, str]:
    """What prose calls the count, and what it estimates."""
    count = label_of(draft.look.count)
    if len(count) <= 1:
        count = "count"
    if draft.look.effort:
        return count, "the index" if draft.is_index else "the population"
    if draft.share is None:
        return count, "the population"
    if not draft.is_index:
        return count, "the countable population"
    if "index" not in count.lower() and not are_whole(draft.series.usual_counts):
        count += " index"
    return count, "the index"


def _survey_error(draft: Draft) -> str | None:
    """That of the count, if there is one."""
    has_errors = draft.look.has_errors and any(year.standard_errors for year in draft.series.record.years)
    if not draft.look.count:
        return None
    counts = np.array([year.counts["count"] for year in draft.series.record.years if "count" in year.counts])
    if not len(counts):
        raise InputError(f"{draft.series.record.source}: {draft.look.count!r} has no count in the years that are used")
    if counts.min() > 0 and has_errors:
        return "standard_errors"
    if counts.min() > 0 and (counts.mean() >= _SMALL_COUNT / 3 or not are_whole(counts)):
        return "lognormal"
    if not are_whole(counts):
        return "normal"
    return "poisson" if counts.mean() < _SMALL_COUNT else "negative_binomial"
