"""Counts and kills that stand so far from their neighbours that they may be slips of the pen.

No model is asked, because a model can explain a slip away, and the first count is never forecast.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ahm.monitoring.kills import Kill
from ahm.monitoring.record import Year

# A digit too many or too few is a factor of ten, and real kills vary by up to about two and a half.
_KILL_FACTOR = 4
_NEIGHBOURS = 3
# In square roots, chance alone moves a small whole number by a half. This is six times that.
_LEAST_ROOT_GAP = 3
# A stray count is off by more than each of these: a factor, so many usual changes, and so many of its standard errors.
_COUNT_FACTOR = 1.5
_USUAL_CHANGES = 5
_STANDARD_ERRORS = 4
_FEWEST_COUNTS = 6


def stray_kills(kills: Sequence[Kill]) -> Iterator[tuple[Kill, list[float]]]:
    """Each with its neighbours' sizes. A kill of 0 is a closed season, and no slip."""
    for index, kill in enumerate(kills):
        before = kills[max(index - _NEIGHBOURS, 0) : index]
        after = kills[index + 1 : index + 1 + _NEIGHBOURS]
        sizes = [each.size for each in (*before, *after) if each.size > 0]
        if len(sizes) < 2 or kill.size <= 0:
            continue
        is_high = _is_far_above(kill.size, max(sizes))
        # A hunt often opens with a small kill.
        is_low = index > 0 and kills[index - 1].size > 0 and _is_far_above(min(sizes), kill.size)
        if is_high or is_low:
            yield kill, sizes


def _is_far_above(high: float, low: float) -> bool:
    return high >= _KILL_FACTOR * low and not _is_chance(high, low)


def _is_chance(one: float, other: float) -> bool:
    are_whole = one % 1 == other % 1 == 0
    return are_whole and abs(math.sqrt(one) - math.sqrt(other)) < _LEAST_ROOT_GAP


def stray_counts(years: Sequence[Year], column: str) -> Iterator[tuple[Year, list[float]]]:
    """Each with the two nearest counts. It lies beyond both, by many times the usual change between counts."""
    counted = [year for year in years if column in year.counts]
    counts = np.array([year.counts[column] for year in counted])
    if len(counts) < _FEWEST_COUNTS or counts.min() <= 0:
        return
    for index, year in enumerate(counted):
        count = counts[index]
        others = np.delete(counts, index)
        first = min(max(index - 1, 0), len(others) - 2)
        neighbours = others[first : first + 2]
        nearest = np.clip(count, neighbours.min(), neighbours.max())
        usual_change = np.sqrt(np.mean(np.diff(np.log(others)) ** 2))
        own_error = year.standard_errors.get(column, 0) / count
        least = max(math.log(_COUNT_FACTOR), _USUAL_CHANGES * usual_change, _STANDARD_ERRORS * own_error)
        if abs(math.log(count / nearest)) > least and not _is_chance(count, nearest):
            yield year, neighbours.tolist()
