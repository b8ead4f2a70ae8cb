"""A table's counts and kills as plain series, read before there is a plan."""

import itertools
import math
import re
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

_TREND_COUNTS = 10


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
        count, kill = self.usual_counts.mean(), self.usual_kills.mean()
        return float(kill / (count + kill if hunt == "before-count" else count))

    def growth_shown(self, hunt: str) -> float:
        """The yearly growth that would make up for the average kill, if the counts are whole."""
        share = self.usual_kills.mean() / self.usual_counts.mean()
        return float(share / max(1 - share, 0.1) if hunt == "before-breeding" else share)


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
        # There is no plan yet in which to write a setting.
        setting = r"\b(missing|decimal|filter)\b( = .*)? under \[monitoring\]"
        raise InputError(*(re.sub(setting, r"`\1=`", fault) for fault in error.faults)) from None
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
