"""Operators along one state's grid.

A next state between grid points is shared linearly among its neighbours. A state's error is integrated against that
sharing in closed form, so it needs no quadrature. With X the state after its error, the share that ends above the
interval from point g to point h is

    (E[(X - g)+] - E[(X - h)+]) / (h - g)

Operators have two last columns for the probability held at the grid's lower and upper edge.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ahm.plan.parts import State
from ahm.plan.process_errors import GaussianProcessError, ProcessError
from ahm.support.arrays import Array, batches

# Error tails lighter than this are folded inwards, which keeps the operators banded.
_TAIL = 1e-7
_TAIL_SDS = 5.5
# Sharing among points this close adds under a thousandth to the error's variance.
_LANDING_POINTS_PER_SD = 16
# Places are rounded to one part in this of a step, so that a value on a point has no share in its neighbour.
_ROUNDING = 1e10
# Centres times grid points, which is some 16 MB an array.
_INTEGRATED_AT_ONCE = 2_000_000
# A batch is integrated only over the part of the grid that it reaches, which is narrow for so few neighbours.
_CENTRES_AT_ONCE = 80
# A dense product does some thirty entries in the time of one sparse entry.
_DENSE_SPEEDUP = 30


class _Band(NamedTuple):
    """Some rows of an operator, which are zero outside these `columns`."""

    entries: Array
    columns: Array


def locate(points: Array, values: Array) -> tuple[Array, Array]:
    """The lower neighbour of each value and the upper one's share, among `points` with a slot added at each end.

    A value past an edge goes wholly to that end's slot.
    """
    step = points[1] - points[0]
    # Slots count from 1. Rounding error just past an edge stays at it, and anything farther is slot 0 or the last.
    lowest, highest = points[0] - 1e-9 * step, points[-1] + 1e-9 * step
    if _is_even(points):
        position = values.clip(points[0], points[-1])
        position -= points[0] - step
        position *= _ROUNDING / step
    else:
        position = np.interp(values, points, _ROUNDING * np.arange(1, len(points) + 1))
    np.rint(position, out=position)
    position /= _ROUNDING
    if values.min() < lowest:
        position[values < lowest] = 0
    is_beyond = values > highest
    lower = position.astype(np.intp)
    position -= lower
    position[is_beyond] = 1
    return lower, position


def _is_even(points: Array) -> bool:
    step = points[1] - points[0]
    departures = points - points[0] - step * np.arange(len(points))
    return bool(np.abs(departures).max() < 1e-11 * step)


def landing_points(state: State, grid: Array, sd: float) -> Array:
    """The grid points among which a next state is shared before its error.

    Averaging over the error makes values smooth on its scale, so points far closer than that add nothing.
    Leaving them out keeps the work per state the same however fine the grid.
    """
    if not isinstance(state.error, GaussianProcessError) or state.error.points or sd == 0:
        return grid
    scale = state.error.link.of(grid)
    reaches = (np.searchsorted(scale, scale + sd / _LANDING_POINTS_PER_SD, side="right") - 1).tolist()
    kept = [0]
    while kept[-1] < len(scale) - 1:
        kept.append(max(reaches[kept[-1]], kept[-1] + 1))
    return grid[kept]


def error_width(state: State, grid: Array, sd: float) -> int:
    """At most how many grid points one value's error can reach."""
    if state.error is None or sd == 0:
        return 2
    if state.error.points:
        return min(len(grid), 2 * state.error.points)
    farthest = state.error.reach(grid, sd, -2 * _TAIL_SDS)
    most_passed = np.max(np.arange(len(grid)) - np.searchsorted(grid, farthest))
    return int(min(len(grid), most_passed + 3))


def error_rows(state: State, grid: Array, sd: float, centres: Array, exact: bool = False) -> sparse.csr_array:
    """From each centre, the probability of each grid point after the error, then of the two edges.

    `exact` overrides the error's own `nodes`.
    """
    error = state.error
    if error is None or sd == 0:
        rows = _shared(grid, centres[:, None], np.ones(1))
    elif few := error.few_values(centres[:, None], sd, exact):
        values, probabilities = few
        rows = _shared(grid, np.maximum(values, state.floor), probabilities)
    else:
        parts = batches(len(centres), min(_CENTRES_AT_ONCE, _INTEGRATED_AT_ONCE // len(grid)))
        bands = [_integrated(error, grid, sd, centres[part]) for part in parts]
        rows = _as_rows(bands, len(grid) + 2)
    if grid[0] <= state.floor:
        # Stopping at the floor is biology, not a shortfall of the grid.
        rows.data[rows.indices == len(grid)] = 0
    rows.eliminate_zeros()
    return rows


def _shared(grid: Array, values: Array, weights: Array) -> sparse.csr_array:
    size = len(grid)
    lower, share = locate(grid, values)
    slots = np.hstack([lower, lower + 1])
    probabilities = np.hstack([(1 - share) * weights, share * weights])
    edges = np.stack([(probabilities * (slots == slot)).sum(axis=1) for slot in (0, size + 1)], axis=1)
    columns = np.hstack([np.clip(slots - 1, 0, size - 1), np.broadcast_to([size, size + 1], edges.shape)])
    rows = np.repeat(np.arange(len(values)), columns.shape[1])
    entries = np.hstack([probabilities, edges])
    return sparse.csr_array((entries.ravel(), (rows, columns.ravel())), (len(values), size + 2))


def _integrated(error: ProcessError, whole_grid: Array, sd: float, centres: Array) -> _Band:
    lowest, highest = error.reach(np.array([centres.min(), centres.max()]), sd, np.array([-_TAIL_SDS, _TAIL_SDS]))
    size = len(whole_grid)
    first = int(np.clip(np.searchsorted(whole_grid, lowest) - 1, 0, size - 2))
    last = int(np.clip(np.searchsorted(whole_grid, highest), first + 1, size - 1))
    grid = whole_grid[first : last + 1]
    # `excess` is E[(X - g)+] at each grid point g. Its slope gives the share that ends above each interval.
    above, excess = error.tail(centres[:, None], sd, grid)
    beyond = np.clip(-np.diff(excess) / np.diff(grid), above[:, 1:], above[:, :-1])
    beyond[beyond < _TAIL] = 0.0
    beyond[beyond > 1 - _TAIL] = 1.0
    probabilities = -np.diff(beyond, prepend=1.0, append=0.0)
    held_below = (1 - above[:, 0]) * (first == 0)
    held_above = above[:, -1] * (last == size - 1)
    columns = np.r_[first : last + 1, size, size + 1].astype(np.int32)
    return _Band(np.column_stack([probabilities, held_below, held_above]), columns)


def _as_rows(bands: list[_Band], width: int) -> sparse.csr_array:
    entries = np.concatenate([band.entries.ravel() for band in bands])
    columns = np.concatenate([np.tile(band.columns, len(band.entries)) for band in bands])
    lengths = np.concatenate([np.full(len(band.entries), len(band.columns)) for band in bands])
    starts = np.r_[0, np.cumsum(lengths)].astype(np.int32)
    return sparse.csr_array((entries, columns, starts), shape=(len(lengths), width))


class AxisOperator:
    """A matrix applied along one axis of an array; `held` is each row's probability of the two edges."""

    def __init__(self, rows: sparse.csr_array) -> None:
        self.rows = rows
        self.shape = (rows.shape[0], rows.shape[1] - 2)
        self._dense = None
        if _DENSE_SPEEDUP * rows.nnz > math.prod(rows.shape):
            dense = rows.toarray()
            self._dense = dense[:, :-2].copy()
            self._dense_transpose = dense[:, :-2].T.copy()
            self.held = dense[:, -2:].copy()
        else:
            self.held = rows[:, -2:].toarray()
        # Along the first axis a sparse product needs no copies, and then a dense one does only about eight.
        self._is_sparse_at_first = math.prod(rows.shape) > 8 * rows.nnz + 3000

    @functools.cached_property
    def matrix(self) -> sparse.csr_array:
        return self.rows[:, :-2]

    def apply(self, values: Array, after: int, transposed: bool = False) -> Array:
        """Multiply along the axis that has `after` entries behind it, and return the result flat."""
        length = self.shape[0 if transposed else 1]
        if self._dense is not None and after == 1:
            on_right = self._dense if transposed else self._dense_transpose
            return (values.reshape(-1, length) @ on_right).ravel()
        blocks = values.reshape(-1, length, after)
        is_sparse_quicker = len(blocks) == 1 and self._is_sparse_at_first
        if self._dense is not None and not is_sparse_quicker:
            on_left = self._dense_transpose if transposed else self._dense
            return (on_left @ blocks).ravel()
        matrix = self.matrix.T if transposed else self.matrix
        product = matrix @ blocks.transpose(1, 0, 2).reshape(length, -1)
        return product.reshape(-1, len(blocks), after).transpose(1, 0, 2).ravel()


def apply_each(operators: list[AxisOperator], values: Array, after: int = 1, transposed: bool = False) -> Array:
    """The Kronecker product of `operators`, applied to the axes that have `after` entries behind them."""
    if len(operators) == 1:
        return operators[0].apply(values, after, transposed)
    lengths = [operator.shape[0 if transposed else 1] for operator in operators]
    for axis, operator in enumerate(operators):
        values = operator.apply(values, after * math.prod(lengths[axis + 1 :]), transposed)
    return values.ravel()
