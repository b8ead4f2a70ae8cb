"""Operators along one state's grid.

A next state between grid points is shared linearly among its neighbours. A state's error is integrated against
that sharing in closed form, so it needs no quadrature. Operators have two last columns for the probability held
at the grid's lower and upper edge.
"""

import functools
import math

import numpy as np
from scipy import sparse, special

from ahm.plan.parts import State
from ahm.plan.quadrature import gauss_hermite
from ahm.support.arrays import Array, Numeric
from ahm.support.reuse import reused

# Error tails lighter than this are folded inwards, which keeps the operators banded.
_TAIL = 1e-7
_TAIL_SDS = 5.5
# Sharing among points this close adds under a thousandth to the error's variance.
_LANDING_POINTS_PER_SD = 16
# Places are rounded to one part in this of a step, so that a value on a point has no share in its neighbour.
_ROUNDING = 1e10


def locate(points: Array, values: Array) -> tuple[Array, Array]:
    """The lower neighbour of each value and the upper one's share, among `points` with a slot added at each end.

    A value past an edge goes wholly to that end's slot.
    """
    size, step = len(points), points[1] - points[0]
    # Slots count from 1. Rounding error just past an edge stays at it, and anything farther is slot 0 or the last.
    lowest, highest = points[0] - 1e-9 * step, points[-1] + 1e-9 * step
    if reused(_is_even, points):
        position = values.clip(points[0], points[-1])
        position -= points[0] - step
        position *= _ROUNDING / step
    else:
        position = np.interp(values, points, _ROUNDING * np.arange(1, size + 1))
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
    return bool(np.abs(points - points[0] - step * np.arange(len(points))).max() < 1e-11 * step)


def landing_points(state: State, sd: float) -> Array:
    """The grid points among which a next state is shared before its error.

    Averaging over the error makes values smooth on its scale, so points far closer than that add nothing.
    Leaving them out keeps the work per state the same however fine the grid.
    """
    if state.error is None or state.error.nodes or state.error.kind in ("factors", "poisson") or sd == 0:
        return state.grid
    with np.errstate(divide="ignore"):
        scale = np.log(state.grid) if state.error.kind == "lognormal" else state.grid
    kept, reaches = [0], (np.searchsorted(scale, scale + sd / _LANDING_POINTS_PER_SD, side="right") - 1).tolist()
    while kept[-1] < len(scale) - 1:
        kept.append(max(reaches[kept[-1]], kept[-1] + 1))
    return state.grid[kept]


def _reach(state: State, values: Array, deviation: Numeric) -> Array:
    """Values after so large an error. A Poisson's spread is the root of its mean, and a little more in its tail."""
    is_poisson = state.error and state.error.kind == "poisson"
    return state.disturbed(values, state.error, deviation * (np.sqrt(values) + 2 if is_poisson else 1))


def error_width(state: State, sd: float) -> int:
    """At most how many grid points one value's error can reach."""
    if state.error is None or sd == 0:
        return 2
    if state.error.kind == "factors":
        return 2 * len(state.error.factors)
    farthest = _reach(state, state.grid, -2 * _TAIL_SDS * sd)
    reach = min(len(state.grid), 2 + np.max(np.arange(len(state.grid)) - np.searchsorted(state.grid, farthest)) + 1)
    return int(min(reach, 2 * state.error.nodes) if state.error.nodes else reach)


def error_rows(state: State, sd: float, centres: Array, exact: bool = False) -> sparse.csr_array:
    """From each centre, the probability of each grid point after the error, then of the two edges.

    `exact` overrides the error's own `nodes`.
    """
    if state.error is None or sd == 0:
        rows = _shared(state.grid, centres[:, None], np.ones(1))
    elif state.error.kind == "factors":
        rows = _shared(state.grid, centres[:, None] * state.error.factors, np.array(state.error.probabilities))
    elif state.error.nodes and not exact:
        scores, weights = gauss_hermite(state.error.nodes)
        rows = _shared(state.grid, state.disturbed(centres[:, None], state.error, sd * scores), weights)
    else:
        size = max(1, 2_000_000 // len(state.grid))
        blocks = [_integrated(state, sd, centres[start : start + size]) for start in range(0, len(centres), size)]
        rows = sparse.vstack(blocks, format="csr") if len(blocks) > 1 else blocks[0]
    if state.grid[0] == 0:
        # Stopping at zero is biology, not a shortfall of the grid.
        rows.data[rows.indices == len(state.grid)] = 0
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
    return sparse.csr_array(
        (np.hstack([probabilities, edges]).ravel(), (rows, columns.ravel())), (len(values), size + 2)
    )


def _integrated(state: State, sd: float, centres: Array) -> sparse.csr_array:
    reach = _reach(state, np.array([centres.min(), centres.max()]), np.array([-1, 1]) * _TAIL_SDS * sd)
    size = len(state.grid)
    first = int(np.clip(np.searchsorted(state.grid, reach[0]) - 1, 0, size - 2))
    last = int(np.clip(np.searchsorted(state.grid, reach[1]), first + 1, size - 1))
    grid, centre = state.grid[first : last + 1], centres[:, None]
    # `excess` is E[(X - g)+] at each grid point g. Its slope gives the share that ends above each interval.
    if state.error and state.error.kind == "lognormal":
        score = (np.log(np.maximum(centre, 1e-300)) - np.log(np.maximum(grid, 1e-305))) / sd
        above = special.ndtr(score)
        excess = centre * np.exp(sd**2 / 2) * special.ndtr(score + sd) - grid * above
    elif state.error and state.error.kind == "poisson":
        whole = np.floor(grid)
        above = special.pdtrc(whole, centre)
        excess = centre * np.where(whole > 0, special.pdtrc(np.maximum(whole - 1, 0), centre), 1.0) - grid * above
    else:
        score = np.clip((centre - grid) / sd, -1e100, 1e100)
        above = special.ndtr(score)
        excess = sd * (score * above + np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi))
    beyond = np.clip(-np.diff(excess) / np.diff(grid), above[:, 1:], above[:, :-1])
    beyond = np.where(beyond < _TAIL, 0.0, np.where(beyond > 1 - _TAIL, 1.0, beyond))
    edges = np.stack([(1 - above[:, 0]) * (first == 0), above[:, -1] * (last == size - 1)], axis=1)
    band = sparse.csr_array(np.hstack([-np.diff(beyond, prepend=1.0, append=0.0), edges]))
    columns = np.r_[first : last + 1, size, size + 1].astype(np.int32)
    return sparse.csr_array((band.data, columns[band.indices], band.indptr), shape=(len(centres), size + 2))


class AxisOperator:
    """A matrix applied along one axis of an array; `held` is each row's probability of the two edges."""

    def __init__(self, rows: sparse.csr_array) -> None:
        self.rows, self.shape = rows, (rows.shape[0], rows.shape[1] - 2)
        # A dense product does some thirty entries in the time of one sparse entry.
        self._dense = None
        if 30 * rows.nnz > math.prod(rows.shape):
            dense = rows.toarray()
            self._dense, self._turned, self.held = dense[:, :-2].copy(), dense[:, :-2].T.copy(), dense[:, -2:].copy()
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
            return (values.reshape(-1, length) @ (self._dense if transposed else self._turned)).ravel()
        blocks = values.reshape(-1, length, after)
        if self._dense is not None and not (len(blocks) == 1 and self._is_sparse_at_first):
            return ((self._turned if transposed else self._dense) @ blocks).ravel()
        product = (self.matrix.T if transposed else self.matrix) @ blocks.transpose(1, 0, 2).reshape(length, -1)
        return product.reshape(-1, len(blocks), after).transpose(1, 0, 2).ravel()


def apply_each(operators: list[AxisOperator], values: Array, after: int = 1, transposed: bool = False) -> Array:
    """The Kronecker product of `operators`, applied to the axes that have `after` entries behind them."""
    if len(operators) == 1:
        return operators[0].apply(values, after, transposed)
    lengths = [operator.shape[0 if transposed else 1] for operator in operators]
    for axis, operator in enumerate(operators):
        values = operator.apply(values, after * math.prod(lengths[axis + 1 :]), transposed)
    return values.ravel()
