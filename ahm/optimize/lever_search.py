"""The best combination of crossed levers, found without trying them all. It is done for many runs at once.

A cell is a box of combinations. It is halved along every lever, and its parts' corners are tried. A part is dropped if
even its best corner, made better by a margin, can't match the best combination so far. The margin comes from how far
the new corners lay from a straight line between the old. So the search follows the boundary of the limits, or closes in
on a peak, and needs neither the risks nor the value to be monotone. It can miss only a feature that is narrower than
the cells which are split in any case, and that shows at none of their corners.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ahm.optimize.constraints import ranking_keys
from ahm.plan.plan import Plan
from ahm.plan.regulations import Family
from ahm.support.arrays import Array

# Halving a cell leaves a smooth function a quarter as far from straight. This allows for twice that.
_MARGIN = 0.5

Marker = Callable[[Array, Array], Array]
"""From runs, and the number of a regulation for each, to a row of marks for each."""


class Thoroughness(NamedTuple):
    """Every cell is split until a run has at least `first_cells`. After that a run keeps the `most_cells` best."""

    first_cells: int
    most_cells: int


@dataclass(frozen=True, eq=False)
class Cells:
    """Each has its run, and the places of its `low` and `high` levels, as cells by levers."""

    runs: Array
    low: Array
    high: Array

    def only(self, kept: Array) -> "Cells":
        return Cells(self.runs[kept], self.low[kept], self.high[kept])


class Trials:
    """The regulations that have been tried in each run, with their marks. None is tried twice."""

    def __init__(self, plan: Plan, marker: Marker) -> None:
        self._plan = plan
        self._marker = marker
        self._size = len(plan.regulations)
        # Each is a run and a number in one. They are kept in order.
        self._codes = np.zeros(0, np.int64)
        self._marks = np.zeros((0, len(plan.risks) + 3))

    def marks(self, runs: Array, numbers: Array) -> Array:
        """With the marks along a last axis."""
        codes = runs.astype(np.int64) * self._size + numbers
        new = np.setdiff1d(codes, self._codes)
        if len(new):
            found = self._marker(*np.divmod(new, self._size))
            places = np.searchsorted(self._codes, new)
            self._codes = np.insert(self._codes, places, new)
            self._marks = np.insert(self._marks, places, found, axis=0)
        return self._marks[np.searchsorted(self._codes, codes)]

    def best(self) -> tuple[Array, Array, Array]:
        """The runs that have been tried, rising; and for each the number and the keys of its best regulation."""
        runs, numbers = np.divmod(self._codes, self._size)
        keys = ranking_keys(self._plan, self._marks)
        # The sort is stable, so of equals the first in the plan is taken.
        order = np.lexsort([*keys.T[::-1], runs])
        firsts = order[np.flatnonzero(np.diff(runs[order], prepend=-1))]
        return runs[firsts], numbers[firsts], keys[firsts]


def search(plan: Plan, family: Family, trials: Trials, cells: Cells, thoroughness: Thoroughness) -> None:
    """Add to the trials, until no cell could hold a better combination than the best of them."""
    parts_so_far = 1
    while len(cells.runs):
        parts, hopes, ranks = _split(plan, family, trials, cells)
        parts_so_far *= 2 ** len(family.levers)
        if parts_so_far < thoroughness.first_cells:
            cells = parts
            continue
        runs, _, best_keys = trials.best()
        could_match = _is_no_worse(hopes, best_keys[np.searchsorted(runs, parts.runs)])
        order = np.lexsort([hopes[:, -1], ranks, parts.runs])
        order = order[could_match[order]]
        in_order = parts.runs[order]
        place_in_run = np.arange(len(order)) - np.searchsorted(in_order, in_order)
        cells = parts.only(order[place_in_run < thoroughness.most_cells])


def _split(plan: Plan, family: Family, trials: Trials, cells: Cells) -> tuple[Cells, Array, Array]:
    """The parts that have an untried inside; the best keys that each can hope for; and the rank of its best corner."""
    count = len(family.levers)
    levers = np.arange(count)
    # Cells by levers by (low, middle, high).
    ends = np.stack([cells.low, (cells.low + cells.high) // 2, cells.high], axis=2)
    thirds = np.array(list(itertools.product(range(3), repeat=count)))
    halves = np.array(list(itertools.product(range(2), repeat=count)))
    numbers = plan.regulations.number_at(family, list(np.moveaxis(ends[:, levers, thirds], 2, 0)))
    marks = trials.marks(cells.runs[:, None], numbers)
    # Parts by their corners, as places among the points that were tried.
    corners = np.ravel_multi_index(tuple(np.moveaxis(halves[:, None] + halves, 2, 0)), (3,) * count)
    hopes = marks[:, corners].min(axis=2) - _MARGIN * _bend(family, ends, marks)[:, None]
    keys = ranking_keys(plan, marks.reshape(-1, marks.shape[2]))
    ranks = np.argsort(np.lexsort(keys.T[::-1])).reshape(numbers.shape)[:, corners].min(axis=2)
    low = ends[:, levers, halves]
    high = ends[:, levers, halves + 1]
    # A lower half with no width is only a face of the upper one.
    is_face = np.any((halves == 0) & (low == high), axis=2)
    is_open = np.any(high - low > 1, axis=2) & ~is_face
    runs = np.broadcast_to(cells.runs[:, None], is_open.shape)
    return Cells(runs, low, high).only(is_open), ranking_keys(plan, hopes[is_open]), ranks[is_open]


def _bend(family: Family, ends: Array, marks: Array) -> Array:
    """Cells by marks: the most by which a point of the cell lies off the straight lines between its corners."""
    cells, _, width = marks.shape
    straight = marks.reshape(cells, *(3,) * len(family.levers), width).copy()
    for axis, levels in enumerate(family.levers.values()):
        low, middle, high = levels[ends[:, axis]].T
        share = np.divide(middle - low, high - low, out=np.zeros(cells), where=high > low)
        # This lever comes first and the cells last. It is a view, so the middle is set in `straight` itself.
        along = np.moveaxis(straight, (axis + 1, 0), (0, -1))
        along[1] = along[0] + share * (along[2] - along[0])
    return np.abs(marks - straight.reshape(marks.shape)).max(axis=1)


def _is_no_worse(keys: Array, others: Array) -> Array:
    """Row by row, going by the first key that differs."""
    first = np.argmax(keys != others, axis=1)
    rows = np.arange(len(keys))
    return keys[rows, first] <= others[rows, first]
