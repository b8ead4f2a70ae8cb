"""All that a first plan needs, settled from the table, the options and the answers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ahm.starting import facts
from ahm.starting.facts import Options, are_whole
from ahm.starting.first_look import FirstLook
from ahm.starting.questions import Answers
from ahm.starting.series import Series, SeriesReader
from ahm.starting.shares import Share
from ahm.starting.species import Biology, unknown_biology
from ahm.support.errors import InputError, keyword_fault
from ahm.support.notices import Keyword
from ahm.support.phrases import to_digits

# The first guess at the share that the usual effort takes is at most this.
_MOST_TAKEN = 0.4
# By the number of ends that the goal has.
AIMS = ("hold", "above", "range")


@dataclass(frozen=True, eq=False)
class Draft:
    """All that has been settled. `share` is that of the animals which are counted, and None if all are.

    With an effort, it is the share of the animals that the usual effort takes.
    """

    look: FirstLook
    series: Series
    settings: list[dict[str, Any]]
    hunt: str
    biology: Biology
    share: Share | None
    aim: str
    goal: list[float]
    max_rise: float | None
    notes: list[str]

    @property
    def is_index(self) -> bool:
        """Whether the plan's state is one. A real count or a goal puts a plan with an effort in animals."""
        if self.look.effort:
            return not self.look.count and self.aim == "hold"
        return self.share is not None and self.share.is_guessed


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
    aim = AIMS[len(goal)]
    # Until the counts have been fitted, any numbers to hold will do.
    goal = goal or [float(series.usual_counts.max())]
    return Draft(look, series, settings, hunt, biology, share, aim, goal, max_rise, notes)


def drafted_from_effort(look: FirstLook, reader: SeriesReader, given: Options, answers: Answers) -> Draft:
    """The same for a table of the kill and the effort, which may have no count."""
    for keyword in ("counted", "zero") if look.count else ("counted", "zero", "hunt"):
        if getattr(given, keyword) is not None:
            cause = "has no meaning beside " if look.count else "is about a count, and there is none beside "
            raise keyword_fault(keyword, cause, Keyword("effort"))
    max_rise = facts.greatest_rise(given.max_rise)
    hunt = facts.hunt_timing(given.hunt, look.count, answers) if look.count else "before-breeding"
    shared: dict[str, Any] = {"zero_is_missing": ["count"]} if look.count else {}
    notes = []
    series = reader.read(look.tables, [each | shared for each in look.settings])
    first = min(series.counts)
    if first > series.record.years[0].year:
        shared["first_year"] = first
        notes.append(facts.first_year_note(first, "the effort or the kill"))
    settings = [each | shared for each in look.settings]
    series = reader.read(look.tables, settings)
    biology = facts.biology_of(given, answers) or unknown_biology(0)
    goal = facts.goal_in_animals(given.goal, answers)
    aim = AIMS[len(goal)]
    share = Share(_share_taken(series, biology), is_guessed=True)
    goal = goal or [float(series.usual_counts.max())]
    return Draft(look, series, settings, hunt, biology, share, aim, goal, max_rise, notes)


def _share_taken(series: Series, biology: Biology) -> float:
    """By the usual effort. With no count, the first guess is that it takes about half of the greatest growth."""
    counts = [year.counts["count"] for year in series.record.years if "count" in year.counts]
    half_growth = biology.growth / 2
    share = series.usual_counts.mean() / np.mean(counts) if counts else half_growth / (1 + half_growth)
    return to_digits(min(share, _MOST_TAKEN), 2)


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
            notes.append(facts.ZERO_TAKEN_AS_MISSING)
    first = next((year for year in series.counts if year in series.kills), None)
    if first is None:
        raise InputError(f"{source}: no year has both a count in {look.count!r} and a kill in {look.kill!r}")
    if first > series.record.years[0].year:
        shared["first_year"] = first
        notes.append(facts.first_year_note(first, "the count or the kill"))
    settings = [each | shared for each in look.settings]
    return settings, reader.read(look.tables, settings), notes


def _share_prior(counted: float | None, series: Series, biology: Biology) -> Share:
    """For an index, the first guess is that the kill has taken about half of the greatest growth."""
    if counted is not None:
        return Share(counted, is_guessed=False)
    counts = series.usual_counts
    kills = series.usual_kills
    if not kills.any():
        return Share(0.5, is_guessed=True)
    animals = kills.mean() / (biology.growth / 2)
    share = counts.mean() / animals
    # Animals that were counted one by one are a part of the whole. Another index may be in any unit.
    if are_whole(counts):
        share = min(share, 0.5)
    return Share(to_digits(share, 2), is_guessed=True)
