"""A table's counts and kills as plain series, read before there is a plan."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ahm.monitoring.kills import kills_on_record
from ahm.monitoring.reading import read_record
from ahm.monitoring.record import Record
from ahm.monitoring.slips import stray_counts, stray_kills
from ahm.plan.loading import load_plan
from ahm.support.arrays import Array
from ahm.support.errors import InputError
from ahm.support.notices import Keyword, Notice
from ahm.tables.settings import PlanSetting

_TREND_COUNTS = 10
_OFFERED_AS_OPTIONS = ("missing", "decimal", "filter")


@dataclass(frozen=True, eq=False)
class Series:
    """`counts` are by year, and `kills` by the year of the count before them.

    `usual_counts` and `usual_kills` leave out any that may be slips, which should not set the plan's scale.
    """

    record: Record
    counts: dict[int, float]
    kills: dict[int, float]
    usual_counts: Array
    usual_kills: Array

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


class SeriesReader:
    """Keeps what it has read, since the work starts again after each answer."""

    def __init__(self) -> None:
        self._read: dict[str, Series] = {}

    def read(self, tables: list[str], settings: list[dict[str, Any]]) -> Series:
        """`tables` names the file and sheet that each of the `settings` is for."""
        # A pandas table can't be part of a key, so its name stands for it.
        key = repr([each | {"file": table} for table, each in zip(tables, settings, strict=True)])
        if key not in self._read:
            self._read[key] = read_series(settings)
        return self._read[key]


def read_series(settings: list[dict[str, Any]]) -> Series:
    """By the same reader that the plan will use."""
    bare = load_plan(
        {
            "monitoring": settings,
            "states": {"count": {"next": "count - quota"}},
            "regulations": {"quota": {"levels": [0, 10]}},
            "objective": {"maximize": "quota"},
            "summary": {"harvest": "quota"},
        }
    )
    try:
        record = read_record(bare)
    except InputError as error:
        raise InputError(*map(_with_options, error.faults)) from None
    assert record
    if record.doubts:
        raise InputError(*record.doubts)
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
    )


def _with_options(fault: Notice) -> Notice:
    """There is no plan yet in which to write a setting, so the fault names the option."""
    wording = [
        Keyword(part.key) if isinstance(part, PlanSetting) and part.key in _OFFERED_AS_OPTIONS else part
        for part in fault.wording
    ]
    return Notice(fault.code, fault.field, *wording, source=fault.source)
