"""A first plan for a user's own table: priors from its life history, scaled to its numbers, and one of three aims."""

import math
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import jinja2
import numpy as np

from ahm.belief.summaries import estimates_of
from ahm.inference.learned_plan import plan_given
from ahm.inference.work import Work
from ahm.plan.loading import load_plan
from ahm.starting import facts
from ahm.starting.facts import HUNTS, Options, are_whole
from ahm.starting.first_look import FirstLook
from ahm.starting.questions import Answers
from ahm.starting.quotas import quotas_for
from ahm.starting.series import Series, SeriesReader
from ahm.starting.species import Biology, unknown_biology
from ahm.support.arrays import Array
from ahm.support.errors import InputError
from ahm.support.notices import warning
from ahm.support.phrases import about, percent, to_digits, trimmed
from ahm.support.plain import is_pandas
from ahm.tables.settings import as_toml
from ahm.tables.table import Usage

# With no goal, the present numbers are held to within this share.
_LEEWAY = 0.1
# Below this mean, chance in who is seen explains a zero. Below a third of it, that is most of the counting error.
_SMALL_COUNT = 15
_FEW_COUNTS = 10
# Log standard deviations of the share that is counted: for an index, and for a share that was given.
_UNKNOWN_SHARE = 0.7
_STATED_SHARE = 0.2
# A goal that is so many times off every count is probably in other units.
_OTHER_UNITS = 5
# The first guess at capacity leaves this much room above the size that is in sight. More would have the optimiser
# give up harvest to grow a steady herd; less would have it doubt that a growing one can go on.
_ROOM = 1.5
_YEARS_AHEAD = 10
_MOST_AHEAD = 2.5


@dataclass(frozen=True, eq=False)
class FirstPlan:
    """`notes` say what was made of the table. `reading` says how the plan reads each.

    `unsaved_tables` are pandas tables, by the paths at which the plan expects them.
    """

    text: str
    unsaved_tables: dict[str, Any]
    assumptions: list[str]
    notes: list[str]
    warnings: list[str]
    reading: tuple[Usage, ...]


@dataclass(frozen=True, eq=False)
class Draft:
    """All that has been settled. `share` is the median and the log sd of the share counted, and None if all are."""

    look: FirstLook
    series: Series
    settings: list[dict[str, Any]]
    hunt: str
    biology: Biology
    share: tuple[float, float] | None
    aim: str
    goal: list[float]
    max_rise: float | None
    notes: list[str]

    @property
    def is_index(self) -> bool:
        return self.share is not None and self.share[1] == _UNKNOWN_SHARE

    @property
    def has_lag(self) -> bool:
        return self.series.record.years[-1].year in self.series.kills


def first_plan(draft: Draft, paths: list[str], name: str) -> FirstPlan:
    """`paths` name each table's file from the plan's folder."""
    warnings = [*draft.look.warnings, *_doubts(draft)]
    work = _work_on(draft, name)
    assert work.record
    if draft.aim == "hold":
        draft = replace(draft, goal=[_present_numbers(work, draft.series, warnings)])
    remarks: list[str] = []
    counts = len(draft.series.counts)
    if counts < _FEW_COUNTS:
        text = f"{counts} counts are too few to say much. The advice will rest mostly on the plan's priors."
        remarks.append(warning("few_counts", text))
    files = {path: each["file"] for path, each in zip(paths, draft.settings, strict=True)}
    return FirstPlan(
        text=_written(draft, name, paths, remarks),
        unsaved_tables={path: file for path, file in files.items() if is_pandas(file, "DataFrame")},
        assumptions=_assumptions(draft),
        notes=[*draft.notes, *_lag_in_words(draft), *_settings_in_words(draft)],
        warnings=[*work.record.warnings, *warnings, *remarks],
        reading=work.record.tables,
    )


def drafted(look: FirstLook, reader: SeriesReader, given: Options, answers: Answers) -> Draft:
    """Settle what the table can't say, in the order in which it is asked."""
    max_rise = facts.greatest_rise(given.max_rise)
    hunt = facts.hunt_timing(given.hunt, look.count, answers)
    settings, series, notes = _read(look, reader, hunt, given.zero, answers)
    is_hunt_assumed = given.hunt is None and "hunt" not in answers
    if is_hunt_assumed and hunt == facts.timing_in(look.count):
        notes.append(f"The time of the hunt is taken from the heading {look.count!r}.")
    biology = facts.biology_of(given, answers)
    counted = facts.share_counted(given.counted, look.count, series.share_killed(hunt), biology, answers)
    if biology is None:
        biology = unknown_biology(series.growth_shown(hunt) if counted == 1 else 0)
    share = None if counted == 1 else _share_prior(counted, series, biology)
    latest_count = series.counts[max(series.counts)]
    goal = facts.goal_ends(given.goal, latest_count, answers)
    aim = ("hold", "above", "range")[len(goal)]
    # Until the counts have been fitted, any numbers to hold will do.
    goal = goal or [float(series.usual_counts.max())]
    return Draft(look, series, settings, hunt, biology, share, aim, goal, max_rise, notes)


def _read(
    look: FirstLook, reader: SeriesReader, hunt: str, zero: str | None, answers: Answers
) -> tuple[list[dict[str, Any]], Series, list[str]]:
    """The settings of each table, what they read, and notes on the rows that are left out."""
    notes = []
    shared: dict[str, Any] = {}
    if hunt == "before-count":
        shared["before_count"] = ["quota"]
    series = reader.read(look.tables, [each | shared for each in look.settings])
    source = series.record.source
    if series.counts and not any(series.counts.values()):
        raise InputError(f"{source}: every count in {look.count!r} is 0, so there is nothing to plan for")
    if facts.zero_meaning(zero, series.counts, answers) == "missing":
        shared["zero_is_missing"] = ["count"]
        if zero is None and "zero" not in answers:
            notes.append("A count of 0 is taken to mean that none was made. The option zero can say that it is real.")
    first = next((year for year in series.counts if year in series.kills), None)
    if first is None:
        raise InputError(f"{source}: no year has both a count in {look.count!r} and a kill in {look.kill!r}")
    if first > series.record.years[0].year:
        shared["first_year"] = first
        notes.append(f"The rows before {first} are left out, because they lack the count or the kill.")
    settings = [each | shared for each in look.settings]
    return settings, reader.read(look.tables, settings), notes


def _share_prior(counted: float | None, series: Series, biology: Biology) -> tuple[float, float]:
    """For an index, the first guess is that the kill has taken about half of the greatest growth."""
    if counted is not None:
        return counted, _STATED_SHARE
    counts = series.usual_counts
    kills = series.usual_kills
    if not kills.any():
        return 0.5, _UNKNOWN_SHARE
    animals = kills.mean() / (biology.growth / 2)
    share = counts.mean() / animals
    # Animals that were counted one by one are a part of the whole. Another index may be in any unit.
    if are_whole(counts):
        share = min(share, 0.5)
    return to_digits(share, 2), _UNKNOWN_SHARE


def _work_on(draft: Draft, name: str) -> Work:
    """The plan with its tables where they now are, which may be in memory."""
    document = tomllib.loads(_written(draft, name, [""] * len(draft.settings), []))
    return Work.read(load_plan(document | {"monitoring": draft.settings}))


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


def _doubts(draft: Draft) -> Iterator[str]:
    heading = draft.look.count
    evidence = facts.timing_in(heading)
    if evidence and (evidence == "before-count") != (draft.hunt == "before-count"):
        yield warning(
            "timing_against_heading",
            f"The heading {heading!r} suggests the timing {evidence}, and the plan has {draft.hunt}. If the plan "
            "is wrong, every kill is set against the wrong year's count.",
        )
    counts = draft.series.usual_counts
    is_on_scale = counts.min() / _OTHER_UNITS <= draft.goal[0] <= _OTHER_UNITS * counts.max()
    if draft.aim != "hold" and not is_on_scale:
        yield warning(
            "goal_off_scale",
            f"The goal, {trimmed(draft.goal[0], 6)}, is far from the counts, which run from {trimmed(counts.min())} to "
            f"{trimmed(counts.max())}. It must be on their scale.",
        )


def _assumptions(draft: Draft) -> list[str]:
    assumptions = _aim_in_words(draft)
    low, high = (f"{about(100 * end)}%" for end in draft.biology.interval)
    growth = f"When few and unhunted, the animals increase by {low} to {high} a year"
    if draft.biology.basis:
        assumptions.append(f"{growth}, going by {draft.biology.basis}.")
    else:
        assumptions.append(f"{growth}. That is wide, because the kind of animal was not given.")
    movement = "none moves in or out"
    if draft.series.is_mostly_absent:
        movement = "a few wander in (since most counts are 0)"
    return [
        *assumptions,
        _counts_in_words(draft),
        f"{HUNTS[draft.hunt]}.",
        f"All animals are alike, {movement}, and every kill is reported.",
    ]


def _aim_in_words(draft: Draft) -> list[str]:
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


def _lag_in_words(draft: Draft) -> list[str]:
    if not draft.has_lag:
        return []
    last = draft.series.record.years[-1].year
    return [f"The kill of {last} is on record, so the advice is for the season after it, {last + 1}."]


def _settings_in_words(draft: Draft) -> list[str]:
    ends = " to ".join(trimmed(end, 6) for end in draft.goal)
    leeway = f", give or take {_LEEWAY:.0%}" if draft.aim == "hold" else ""
    settings = [f"The goal is {'an index' if draft.is_index else 'a count'} of {ends}{leeway}."]
    if draft.max_rise is not None:
        settings.append(f"The quota may be at most {draft.max_rise:.0%} above the greatest of the last three kills.")
    return settings


def _counts_in_words(draft: Draft) -> str:
    if draft.share is None:
        return "The counts are the whole population. If they miss animals, it bears more than this says."
    share, sd = draft.share
    within = f"within a factor of {math.exp(2 * sd):.2g}"
    if not draft.is_index:
        return f"The counts are {percent(share)} of the animals that the kill is taken from, {within}."
    return f"The counts are an index. As a first guess, a count of 1 stands for {about(1 / share)} animals, {within}."


def _written(draft: Draft, name: str, paths: list[str], remarks: list[str]) -> str:
    counts = draft.series.usual_counts
    biology = draft.biology
    count_label, population_label = _labels(draft)
    return _template().render(
        name=name,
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
        quotas=quotas_for(draft.series.usual_kills, _most_animals(draft), biology.growth),
        recent_rate=to_digits(draft.series.usual_kills[-3:].mean() / (counts[-3:].mean() or counts.mean()), 2),
        max_rise=draft.max_rise,
        count_label=count_label,
        population_label=population_label,
    )


def _most_animals(draft: Draft) -> float:
    """The most that the quotas need to provide for."""
    counts = draft.series.usual_counts
    most = max(counts[-3:].mean(), counts.mean() / 2)
    if draft.aim != "hold":
        most = max(most, min(draft.goal[0], 2 * counts.max()))
    share_counted = draft.share[0] if draft.share else 1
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
    heading = draft.look.count.split(" #")[0]
    count = heading.replace("_", " ")
    # A capital after the first letter marks a name or an abbreviation.
    if heading[1:] == heading[1:].lower():
        count = count.lower()
    if len(count) == 1:
        count = "count"
    if draft.share is None:
        return count, "the population"
    if not draft.is_index:
        return count, "the countable population"
    if "index" not in count.lower() and not are_whole(draft.series.usual_counts):
        count += " index"
    return count, "the index"


def _survey_error(draft: Draft) -> str:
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
