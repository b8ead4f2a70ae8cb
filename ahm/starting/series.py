"""A table's counts and kills as plain series, read before there is a plan."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ahm.monitoring.kills import kills_on_record
from ahm.monitoring.reading import read_record
from ahm.monitoring.record import Record
from ahm.monitoring.slips import stray_counts, stray_kills
from ahm.plan.loading import load_plan
from ahm.plan.plan import Plan
from ahm.support.arrays import Array
from ahm.support.errors import InputError
from ahm.support.notices import Keyword, Notice
from ahm.support.phrases import to_digits
from ahm.tables.settings import PlanSetting

_TREND_COUNTS = 10
# The effort has shifted if each of so many seasons is beyond each of as many before them by this factor.
_SEASONS_OF_A_SHIFT = 3
_SHIFT = 1.25
_OFFERED_AS_OPTIONS = ("missing", "decimal", "filter", "add_up")
RecordReader = Callable[[dict[str, Any]], tuple[Plan, Record]]
"""From a plan's document to that plan and its record: of the whole table, or of one area."""


@dataclass(frozen=True, eq=False)
class Series:
    """`counts` are by year, and `kills` by the year of the count before them.

    `usual_counts` and `usual_kills` leave out any that may be slips, which should not set the plan's scale.
    With `efforts`, by year, the counts are an index: the kill that the `usual_effort` would have taken.
    """

    record: Record
    counts: dict[int, float]
    kills: dict[int, float]
    usual_counts: Array
    usual_kills: Array
    efforts: dict[int, float] = field(default_factory=dict)
    usual_effort: float = 0.0
    has_lag: bool = False

    @property
    def is_mostly_absent(self) -> bool:
        """Then the few that are seen or shot have probably come from elsewhere."""
        return bool(np.median(list(self.counts.values())) == 0)

    @property
    def trend(self) -> float:
        """The yearly change in the log of the last counts. It is the median over pairs, so that a slip can't set it."""
        recent = [(year, count) for year, count in self.counts.items() if count > 0][-_TREND_COUNTS:]
        slopes = [
            math.log(later / earlier) / (second - first)
            for (first, earlier), (second, later) in itertools.combinations(recent, 2)
        ]
        return float(np.median(slopes)) if slopes else 0.0

    @property
    def effort_shift(self) -> int | None:
        """The latest year in which the effort moved to another level and stayed there, as it does under new rules."""
        years = sorted(year for year, effort in self.efforts.items() if effort)
        efforts = [self.efforts[year] for year in years]
        for place in range(len(years) - _SEASONS_OF_A_SHIFT, _SEASONS_OF_A_SHIFT - 1, -1):
            before = efforts[place - _SEASONS_OF_A_SHIFT : place]
            after = efforts[place : place + _SEASONS_OF_A_SHIFT]
            if min(before) > _SHIFT * max(after) or min(after) > _SHIFT * max(before):
                return years[place]
        return None

    def share_killed(self, hunt: str) -> float:
        """On average, if the counts are whole."""
        kill = self.usual_kills.mean()
        hunted = self.usual_counts.mean()
        if hunt == "before-count":
            hunted += kill
        return float(kill / hunted)

    def growth_shown(self, hunt: str) -> float:
        """The yearly growth that would make up for the average kill, if the counts are whole."""
        share = self.usual_kills.mean() / self.usual_counts.mean()
        if hunt == "before-breeding":
            share /= max(1 - share, 0.1)
        return float(share)


def whole_table(document: dict[str, Any]) -> tuple[Plan, Record]:
    bare = load_plan(document)
    record = read_record(bare)
    assert record
    return bare, record


class SeriesReader:
    """Keeps what it has read, since the work starts again after each answer."""

    def __init__(self, read: RecordReader = whole_table) -> None:
        self._reader = read
        self._read: dict[str, Series] = {}

    def read(self, tables: list[str], settings: list[dict[str, Any]]) -> Series:
        """`tables` names the file and sheet that each of the `settings` is for."""
        # A pandas table can't be part of a key, so its name stands for it.
        key = repr([each | {"file": table} for table, each in zip(tables, settings, strict=True)])
        if key not in self._read:
            has_effort = any("effort" in each["columns"] for each in settings)
            self._read[key] = (_read_with_effort if has_effort else read_series)(settings, self._reader)
        return self._read[key]


def read_series(settings: list[dict[str, Any]], read: RecordReader = whole_table) -> Series:
    """By the same reader that the plan will use."""
    document = {
        "monitoring": settings,
        "states": {"count": {"next": "count - quota"}},
        "regulations": {"quota": {"levels": [0, 10]}},
        "objective": {"maximize": "quota"},
        "summary": {"harvest": "quota"},
    }
    bare, record = record_under(document, read)
    counts = {year.year: year.counts["count"] for year in record.years if year.counts}
    kills = kills_on_record(bare, record)
    stray_years = [year.year for year, _ in stray_counts(record.years, "count")]
    # The last kills stay if they are low, since a hunt may have been cut back.
    too_high = [kill for kill, neighbours in stray_kills(kills) if kill.size > max(neighbours)]
    return Series(
        record=record,
        counts=counts,
        kills={kill.survey: kill.size for kill in kills},
        usual_counts=np.array([count for year, count in counts.items() if year not in stray_years]),
        usual_kills=np.array([kill.size for kill in kills if kill not in too_high]),
        has_lag=record.has_its_last_season(bare),
    )


def _read_with_effort(settings: list[dict[str, Any]], read: RecordReader) -> Series:
    error: dict[str, Any] = {"poisson": {}}
    surveys = {"shot": {"measures": "harvest", "error": error}}
    if any("count" in each["columns"] for each in settings):
        surveys["count"] = {"measures": "animals", "error": error}
    document = {
        "monitoring": settings,
        "states": {"animals": {"next": "animals - harvest", "initial": {"uniform": {"low": 0, "high": 1}}}},
        "surveys": surveys,
        "equations": {"harvest": "animals * effort"},
        "regulations": {"effort": {"levels": [0, 10]}},
        "objective": {"maximize": "harvest"},
    }
    bare, record = record_under(document, read)
    kills = {kill.survey: kill.size for kill in kills_on_record(bare, record)}
    efforts = {year.year: year.measured["effort"] for year in record.years if "effort" in year.measured}
    hunted = [year for year, effort in efforts.items() if effort and year in kills]
    if not any(kills[year] for year in hunted):
        raise InputError(
            f"{record.source}: no year has both an effort and a kill above 0, so there is nothing to go by"
        )
    usual_effort = to_digits(sum(efforts[year] for year in hunted) / len(hunted), 2)
    index = {}
    for place, year in enumerate(hunted):
        # Over three seasons, since one small kill is mostly chance.
        around = hunted[max(place - 1, 0) : place + 2]
        index[year] = usual_effort * sum(kills[each] for each in around) / sum(efforts[each] for each in around)
    return Series(
        record=record,
        counts=index,
        kills=kills,
        usual_counts=np.array(list(index.values())),
        usual_kills=np.array(list(kills.values())),
        has_lag=record.has_its_last_season(bare),
        efforts=efforts,
        usual_effort=usual_effort,
    )


def record_under(document: dict[str, Any], read: RecordReader) -> tuple[Plan, Record]:
    """The `document` is a bare plan, which only names the columns."""
    try:
        bare, record = read(document)
    except InputError as error:
        raise InputError(*map(_with_options, error.faults)) from None
    if record.doubts:
        raise InputError(*record.doubts)
    return bare, record


def _with_options(fault: Notice) -> Notice:
    """There is no plan yet in which to write a setting, so the fault names the option."""
    wording = [
        Keyword(part.key) if isinstance(part, PlanSetting) and part.key in _OFFERED_AS_OPTIONS else part
        for part in fault.wording
    ]
    return Notice(fault.code, fault.field, *wording, source=fault.source, cells=fault.cells)
