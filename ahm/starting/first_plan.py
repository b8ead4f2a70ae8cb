"""A first plan for a user's own table: priors from its life history, scaled to its numbers, and one of three aims."""

import math
import tomllib
from dataclasses import dataclass, replace
from typing import Any

import jinja2
import numpy as np

from ahm.api.analysis import work_of
from ahm.belief.summaries import estimates_of
from ahm.inference.learned_plan import plan_given
from ahm.inference.work import Work
from ahm.starting import questions
from ahm.starting.first_look import FirstLook
from ahm.starting.questions import HUNTS, Answers, Ask, are_whole
from ahm.starting.quotas import quotas_for
from ahm.starting.series import Series, read_series
from ahm.starting.species import Biology, unknown_biology
from ahm.support.arrays import Array
from ahm.support.errors import InputError
from ahm.support.phrases import about, percent, to_digits, trimmed
from ahm.tables.settings import as_toml
from ahm.tables.table import Usage

# With no goal, the present numbers are held to within this share.
_LEEWAY = 0.1
# Below this mean, chance in who is seen explains a zero. Below a third of it, that is most of the counting error.
_SMALL_COUNT = 15
_FEW_COUNTS = 10
# Log standard deviations of the share that is counted: for an index, and for a share that was given.
_UNKNOWN_SHARE, _STATED_SHARE = 0.7, 0.2
# A goal that is so many times off every count is probably in other units.
_OTHER_UNITS = 5
# The first guess at capacity leaves this much room above the size that is in sight. More would have the optimiser
# give up harvest to grow a steady herd; less would have it doubt that a growing one can go on.
_ROOM = 1.5
_YEARS_AHEAD, _MOST_AHEAD = 10, 2.5


@dataclass(frozen=True, eq=False)
class FirstPlan:
    """`notes` say what was made of the table. `reading` says how the plan reads each."""

    text: str
    assumptions: list[str]
    notes: list[str]
    warnings: list[str]
    reading: tuple[Usage, ...]


@dataclass(frozen=True, eq=False)
class _Draft:
    """All that has been settled. `share` is the median and the log sd of the share counted, and None if all are."""

    name: str
    look: FirstLook
    series: Series
    settings: list[dict[str, Any]]
    hunt: str
    biology: Biology
    share: tuple[float, float] | None
    aim: str
    goal: list[float]
    max_rise: float | None

    @property
    def is_index(self) -> bool:
        return self.share is not None and self.share[1] == _UNKNOWN_SHARE

    @property
    def has_lag(self) -> bool:
        return self.series.record.years[-1].year in self.series.kills


def first_plan(look: FirstLook, paths: list[str], name: str, given: Answers, ask: Ask | None) -> FirstPlan:
    """`paths` name each table's file from the plan's folder."""
    draft, notes = _drafted(look, name, given, ask)
    warnings = [*look.warnings, *_doubts(draft)]
    work = _work_on(draft)
    assert work.record
    if draft.aim == "hold":
        draft = replace(draft, goal=[_present_numbers(work, draft.series, warnings)])
    remarks = []
    if (counts := len(draft.series.counts)) < _FEW_COUNTS:
        remarks.append(f"{counts} counts are too few to say much. The advice will rest mostly on the plan's priors.")
    return FirstPlan(
        text=_written(draft, paths, remarks),
        assumptions=_assumptions(draft),
        notes=[*notes, *_settings_in_words(draft)],
        warnings=[*work.record.warnings, *warnings, *remarks],
        reading=work.record.tables,
    )


def _drafted(look: FirstLook, name: str, given: Answers, ask: Ask | None) -> tuple[_Draft, list[str]]:
    max_rise = questions.greatest_rise(given.max_rise)
    hunt = questions.hunt_timing(given.hunt, look.count, ask)
    settings, series, notes = _read(look, hunt, given.zero, ask)
    if hunt == questions.timing_in(look.count) and given.hunt is None and not ask:
        notes.append(f"The time of the hunt is taken from the heading {look.count!r}.")
    biology = questions.biology_of(given, ask)
    counted = questions.share_counted(given.counted, look.count, series.share_killed(hunt), biology, ask)
    if biology is None:
        biology = unknown_biology(series.growth_shown(hunt) if counted == 1 else 0)
    share = None if counted == 1 else _share_prior(counted, series, biology)
    goal = questions.goal_ends(given.goal, np.array(list(series.counts.values())), ask)
    aim = ("hold", "above", "range")[len(goal)]
    # Until the counts have been fitted, any numbers to hold will do.
    goal = goal or [float(series.usual_counts.max())]
    draft = _Draft(name, look, series, settings, hunt, biology, share, aim, goal, max_rise)
    if draft.has_lag:
        last = series.record.years[-1].year
        notes.append(f"The kill of {last} is on record, so the advice is for the season after it, {last + 1}.")
    return draft, notes


def _read(
    look: FirstLook, hunt: str, zero: str | None, ask: Ask | None
) -> tuple[list[dict[str, Any]], Series, list[str]]:
    """The settings of each table, what they read, and notes on the rows that are left out."""
    shared: dict[str, Any] = {"before_count": ["quota"]} if hunt == "before-count" else {}
    series, notes = read_series([each | shared for each in look.settings]), []
    source = series.record.source
    if series.counts and not any(series.counts.values()):
        raise InputError(f"{source}: every count in {look.count!r} is 0, so there is nothing to plan for")
    if questions.zero_meaning(zero, series.counts, ask) == "missing":
        shared["zero_is_missing"] = ["count"]
        if zero is None and not ask:
            notes.append("A count of 0 is taken to mean that none was made. The option zero can say that it is real.")
    first = next((year for year in series.counts if year in series.kills), None)
    if first is None:
        raise InputError(f"{source}: no year has both a count in {look.count!r} and a kill in {look.kill!r}")
    if first > series.record.years[0].year:
        shared["first_year"] = first
        notes.append(f"The rows before {first} are left out, because they lack the count or the kill.")
    settings = [each | shared for each in look.settings]
    return settings, read_series(settings), notes


def _share_prior(counted: float | None, series: Series, biology: Biology) -> tuple[float, float]:
    """For an index, the first guess is that the kill has taken about half of the greatest growth."""
    if counted is not None:
        return counted, _STATED_SHARE
    counts, kills = series.usual_counts, series.usual_kills
    if not kills.any():
        return 0.5, _UNKNOWN_SHARE
    animals = kills.mean() / (biology.growth / 2)
    share = counts.mean() / animals
    # Animals that were counted one by one are a part of the whole. Another index may be in any unit.
    return to_digits(min(share, 0.5) if are_whole(counts) else share, 2), _UNKNOWN_SHARE


def _work_on(draft: _Draft) -> Work:
    """The plan with its tables where they now are, which may be in memory."""
    document = tomllib.loads(_written(draft, [""] * len(draft.settings), []))
    return work_of(document | {"monitoring": draft.settings})


def _present_numbers(work: Work, series: Series, warnings: list[str]) -> float:
    """The estimate at the last count, which that count alone would miss by its error."""
    record = work.required_record(max(series.counts))
    try:
        belief = work.history(record).belief
    except InputError as error:
        warnings.append(f"The present numbers are taken from the last counts, because the fit failed: {error}")
        return to_digits(series.usual_counts[-3:].mean() or series.usual_counts.mean(), 3)
    plan = plan_given(work.plan, belief, record)
    return to_digits(estimates_of(plan, belief)[plan.population]["median"], 3)


def _doubts(draft: _Draft) -> list[str]:
    look, counts, doubts = draft.look, draft.series.usual_counts, []
    evidence = questions.timing_in(look.count)
    if evidence and (evidence == "before-count") != (draft.hunt == "before-count"):
        doubts.append(
            f"The heading {look.count!r} suggests the timing {evidence}, and the plan has {draft.hunt}. If the plan "
            "is wrong, every kill is set against the wrong year's count."
        )
    if draft.aim != "hold" and not counts.min() / _OTHER_UNITS <= draft.goal[0] <= _OTHER_UNITS * counts.max():
        doubts.append(
            f"The goal, {trimmed(draft.goal[0], 6)}, is far from the counts, which run from {trimmed(counts.min())} to "
            f"{trimmed(counts.max())}. It must be on their scale."
        )
    return doubts


def _assumptions(draft: _Draft) -> list[str]:
    assumptions = _aim_in_words(draft)
    low, high = (f"{about(100 * end)}%" for end in draft.biology.interval)
    growth = f"When few and unhunted, the animals increase by {low} to {high} a year"
    if draft.biology.basis:
        assumptions.append(f"{growth}, going by {draft.biology.basis}.")
    else:
        assumptions.append(f"{growth}. That is wide, because the kind of animal was not given.")
    movement = "a few wander in (since most counts are 0)" if draft.series.is_mostly_absent else "none moves in or out"
    return [
        *assumptions,
        _counts_in_words(draft),
        f"{HUNTS[draft.hunt]}.",
        f"All animals are alike, {movement}, and every kill is reported.",
    ]


def _aim_in_words(draft: _Draft) -> list[str]:
    """Without the goal's number, which would be untrue once that was changed."""
    if draft.aim == "above":
        return [
            "The aim is the most lasting harvest above the goal, even far above. To stay near it, give a range.",
            "A one-in-four chance of being below the goal after three seasons is acceptable.",
        ]
    if draft.aim == "range":
        return ["The aim is to reach the goal without sudden change, and to stay there."]
    text = f"No goal was given, so the aim is to hold the present numbers, those of {max(draft.series.counts)}."
    if (highest := draft.series.usual_counts.max()) > 2 * draft.goal[0]:
        text += f" The counts have been as high as {trimmed(highest, 6)}; to rebuild, give a goal."
    return [text]


def _settings_in_words(draft: _Draft) -> list[str]:
    ends = " to ".join(trimmed(end, 6) for end in draft.goal)
    leeway = f", give or take {_LEEWAY:.0%}" if draft.aim == "hold" else ""
    settings = [f"The goal is {'an index' if draft.is_index else 'a count'} of {ends}{leeway}."]
    if draft.max_rise is not None:
        settings.append(f"The quota may be at most {draft.max_rise:.0%} above the greatest of the last three kills.")
    return settings


def _counts_in_words(draft: _Draft) -> str:
    if draft.share is None:
        return "The counts are the whole population. If they miss animals, it bears more than this says."
    share, sd = draft.share
    within = f"within a factor of {math.exp(2 * sd):.2g}"
    if not draft.is_index:
        return f"The counts are {percent(share)} of the animals that the kill is taken from, {within}."
    return f"The counts are an index. As a first guess, a count of 1 stands for {about(1 / share)} animals, {within}."


def _written(draft: _Draft, paths: list[str], remarks: list[str]) -> str:
    counts, biology = draft.series.usual_counts, draft.biology
    most = max(
        counts[-3:].mean(), counts.mean() / 2, min(draft.goal[0], 2 * counts.max()) if draft.aim != "hold" else 0
    )
    animals = most / (draft.share[0] if draft.share else 1)
    count_label, population_label = _labels(draft)
    return _template().render(
        name=draft.name,
        remarks=remarks,
        assumptions=_assumptions(draft),
        has_lag=draft.has_lag,
        tables=[
            {"file": path} | {key: value for key, value in each.items() if key != "file"}
            for path, each in zip(paths, draft.settings, strict=True)
        ],
        aim=draft.aim,
        goal=draft.goal,
        leeway=_LEEWAY,
        share=draft.share,
        is_index=draft.is_index,
        biology=biology,
        fastest=to_digits(max(2, 3 * biology.growth), 2),
        survivors=biology.survival and to_digits(8 * biology.survival / (1 - biology.survival), 2),
        capacity=to_digits(_ROOM * _size_in_sight(draft.series), 2),
        least_capacity=to_digits(0.6 * counts.max(), 2),
        start=to_digits(max(counts[:2].mean(), counts.mean() / 8), 2),
        strays=to_digits(counts.mean() / 2, 2) if draft.series.is_mostly_absent else None,
        error=_survey_error(draft),
        count_error=to_digits(max(counts.mean() / 4, _usual_change(counts) / 2), 2),
        hunt=draft.hunt,
        quotas=quotas_for(draft.series.usual_kills, animals, biology.growth),
        recent_rate=to_digits(draft.series.usual_kills[-3:].mean() / (counts[-3:].mean() or counts.mean()), 2),
        max_rise=draft.max_rise,
        count_label=count_label,
        population_label=population_label,
    )


def _size_in_sight(series: Series) -> float:
    """The greatest count, or where the recent trend leads if that is more."""
    greatest = float(series.usual_counts.max())
    ahead = series.usual_counts[-3:].mean() * math.exp(_YEARS_AHEAD * series.trend)
    return float(np.clip(ahead, greatest, _MOST_AHEAD * greatest))


def _usual_change(counts: Array) -> float:
    return math.sqrt(np.sum(np.diff(counts) ** 2) / len(counts))


def _labels(draft: _Draft) -> tuple[str, str]:
    """What prose calls the count, and what it estimates."""
    heading = draft.look.count.split(" #")[0]
    count = (heading.lower() if heading[1:] == heading[1:].lower() else heading).replace("_", " ")
    if len(count) == 1:
        count = "count"
    if draft.share is None:
        return count, "the population"
    if not draft.is_index:
        return count, "the countable population"
    return count if "index" in count.lower() or are_whole(draft.series.usual_counts) else f"{count} index", "the index"


def _survey_error(draft: _Draft) -> str:
    counts = np.array(list(draft.series.counts.values()))
    has_errors = draft.look.has_errors and any(year.standard_errors for year in draft.series.record.years)
    if counts.min() > 0 and has_errors:
        return "standard_errors"
    if counts.min() > 0 and (counts.mean() >= _SMALL_COUNT / 3 or not are_whole(counts)):
        return "lognormal"
    if not are_whole(counts):
        return "normal"
    return "poisson" if counts.mean() < _SMALL_COUNT else "negative_binomial"


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ahm.starting"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"toml": as_toml, "number": lambda value: f"{value:.10g}"}
    return environment.get_template("first_plan.toml")
