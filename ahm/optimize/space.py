"""A plan's grid, and its transitions in factors.

A year is three steps, each a small operator:

1. Driven states move to their `next` and are shared among landing points. Only this step knows the regulation.
2. Each driven state's error carries it from landing points to the grid.
3. Each free state, such as the weather, moves by itself.

Grid states are numbered with the driven states first. Models whose errors differ land in separate blocks.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ahm.optimize.axes import AxisOperator, apply_each, error_rows, error_width, landing_points, locate
from ahm.optimize.landings import Landing
from ahm.plan.dependencies import NOTHING
from ahm.plan.grid import Grid
from ahm.plan.parts import State
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.population.model import StateSpaceModel, models_of
from ahm.population.posterior import Posterior
from ahm.support import limits
from ahm.support.arrays import Array, Columns, Numeric, as_columns

SHRINK = (
    "Use a larger `step` in a `grid`, or fewer regulations, models or noise variables; or advise with no grid, by "
    "hold_years = 5 under [objective]"
)
SIDES = ("lower", "upper")


class Edge(NamedTuple):
    state: str
    side: str


def _spreads(model: StateSpaceModel, state: State) -> tuple[float, ...]:
    """Equally likely values of an error's spread; one, if it is known."""
    return model.posterior.spreads.get(state.name) or (model.error_sd(state),)


class Space:
    """`models` are the plan's, by number, each with its posterior."""

    def __init__(self, plan: Plan, grid: Grid, posterior: Posterior, exact_errors: bool = False) -> None:
        self.plan = plan
        self.grid = grid
        self.posterior = posterior
        self.models = models_of(plan, posterior)
        self.exact_errors = exact_errors
        self.driven = plan.driven_states
        self.free = plan.free_states
        self.axes = (*self.driven, *self.free)
        self.shape = tuple(len(grid[state.name]) for state in self.axes)
        self.size = grid.size
        self.free_size = math.prod(len(grid[state.name]) for state in self.free)
        self.driven_size = self.size // self.free_size
        self.targets = tuple(state.next_name for state in self.driven)
        spreads = {each.model: tuple(_spreads(each, state) for state in self.driven) for each in self.models}
        self._block_spreads = list(dict.fromkeys(spreads.values()))
        self.block_of = {model: self._block_spreads.index(sds) for model, sds in spreads.items()}
        self.landings = []
        for axis, state in enumerate(self.driven):
            narrowest = min(min(spreads[model][axis]) for model in plan.models_in_play)
            self.landings.append(landing_points(state, grid[state.name], narrowest))
        self.block_shape = tuple(len(points) + 2 for points in self.landings)
        self.block_size = math.prod(self.block_shape)
        self.landing_size = len(self._block_spreads) * self.block_size
        limits.require_memory(self.operator_bytes, f"{plan.source}: the states' errors", SHRINK)

    @property
    def operator_bytes(self) -> float:
        entries = sum(
            len(points) * error_width(state, self.grid[state.name], max(spreads))
            for sds in self._block_spreads
            for state, points, spreads in zip(self.driven, self.landings, sds, strict=True)
        )
        # No model or regulation moves a free state, so any will do.
        model = self.models[0]
        for state in self.free:
            points = self.grid[state.name]
            nodes = model.averages(self.plan.regulations[0]).nodes((state.next_name,))
            entries += len(points) * len(nodes.probabilities) * error_width(state, points, model.error_sd(state))
        # A value and an index take 12 bytes, and building an operator holds about four copies.
        return 48.0 * entries

    def states(self, numbers: Array) -> dict[str, Array]:
        """The numbered grid states as columns."""
        positions = np.unravel_index(numbers, self.shape)
        return {state.name: self.grid[state.name][at][:, None] for state, at in zip(self.axes, positions, strict=True)}

    @functools.cached_property
    def error_operators(self) -> list[list[AxisOperator]]:
        """By block, then by driven state."""
        return [
            [self._error_operator(*parts) for parts in zip(self.driven, self.landings, sds, strict=True)]
            for sds in self._block_spreads
        ]

    def _error_operator(self, state: State, points: Array, sds: tuple[float, ...]) -> AxisOperator:
        centres = np.r_[points[0], points, points[-1]]
        first, *rest = (error_rows(state, self.grid[state.name], sd, centres, self.exact_errors) for sd in sds)
        operator = AxisOperator(sum(rest, first) / len(sds) if rest else first)
        # The first and last rows are the slots for what lands beyond an edge, and all of that is held.
        operator.held[0] = (1, 0)
        operator.held[-1] = (0, 1)
        return operator

    @functools.cached_property
    def free_operators(self) -> list[AxisOperator]:
        return [AxisOperator(self.free_rows(state, self.grid[state.name][:, None])) for state in self.free]

    def free_rows(self, state: State, values: Array, season: Regulation | None = None) -> sparse.csr_array:
        """Where a free state goes from each of `values`, with the two edges last. A `season` may hold its noise."""
        model = self.models[0]
        (centres,), nodes = model.predict_at_nodes({state.name: values}, season or self.plan.regulations[0], [state])
        centres = np.broadcast_to(centres, (len(values), len(nodes.probabilities)))
        rows = error_rows(state, self.grid[state.name], model.error_sd(state), centres.ravel())
        if not nodes.shocks:
            return rows
        # A row for each value, which sums its own run of nodes by their probabilities.
        entries = np.arange(centres.size)
        starts = np.arange(0, centres.size + 1, centres.shape[1])
        return sparse.csr_array((np.tile(nodes.probabilities, len(values)), entries, starts)) @ rows

    def entries_per_row(self, model: StateSpaceModel, regulation: Regulation, given: frozenset[str] = NOTHING) -> int:
        """Parameters that are `given` need no nodes."""
        return len(model.averages(regulation).nodes(self.targets, given).probabilities) * 2 ** len(self.driven)

    def landing(
        self, models: Sequence[StateSpaceModel], regulation: Regulation, states: Columns | Sequence[Columns]
    ) -> Landing:
        """`states` serves all the models, or is a list with one for each. A stack's cases go level by level."""
        by_model = [states] * len(models) if isinstance(states, Mapping) else states
        cases = len(by_model[0][self.axes[0].name])
        found = [
            model.predict_at_nodes(given, regulation, self.driven)
            for model, given in zip(models, by_model, strict=True)
        ]
        counts = [len(nodes.probabilities) for _, nodes in found]
        predicted = np.empty((len(self.driven), sum(counts), regulation.depth, cases))
        start = 0
        for (predictions, _), count in zip(found, counts, strict=True):
            for axis, prediction in enumerate(predictions):
                predicted[axis, start : start + count].transpose(1, 2, 0)[:] = prediction
            start += count
        cases *= regulation.depth
        by_axis = predicted.reshape(len(self.driven), sum(counts), cases)
        located = [locate(points, values) for points, values in zip(self.landings, by_axis, strict=True)]
        numbers = np.repeat(np.arange(len(models)), counts)
        return Landing(
            cases=cases,
            models=numbers,
            blocks=np.array([self.block_of[each.model] for each in models])[numbers],
            probabilities=np.concatenate([nodes.probabilities for _, nodes in found]),
            lowers=[lower for lower, _ in located],
            shares=[share for _, share in located],
        )

    @functools.cached_property
    def _error_chains(self) -> list[list[AxisOperator]]:
        """The `error_operators`. Along a single axis the blocks make one tall matrix, which is quicker."""
        if len(self.driven) != 1 or len(self.error_operators) == 1:
            return self.error_operators
        return [[AxisOperator(sparse.vstack([each.rows for (each,) in self.error_operators], format="csr"))]]

    def after_errors(self, values: Array) -> Array:
        """Values on the grid, in any number of layers, averaged over the driven states' errors."""
        blocks = [apply_each(operators, values, self.free_size) for operators in self._error_chains]
        if len(blocks) == 1:
            return blocks[0]
        return np.hstack([block.reshape(-1, self.block_size * self.free_size) for block in blocks]).ravel()

    def after_free_moves(self, values: Array) -> Array:
        return apply_each(self.free_operators, values)

    def spread(self, values: Array) -> Array:
        """Expected values by landing point and this year's free states."""
        return self.after_errors(self.after_free_moves(values))

    def gather(self, landed: Array) -> Array:
        """The transpose of `spread`: where probability on landing points ends up on the grid."""
        chains = self._error_chains
        blocks = landed.reshape(-1, len(chains), self.landing_size // len(chains) * self.free_size)
        first, *rest = (
            apply_each(operators, blocks[:, block], self.free_size, transposed=True)
            for block, operators in enumerate(chains)
        )
        return apply_each(self.free_operators, sum(rest, first), transposed=True)

    def held(self, edge: Edge) -> Array:
        """By landing point and free state, the probability that an edge holds the state back."""
        lengths = (*self.block_shape, *self.shape[len(self.driven) :])
        axis = [state.name for state in self.axes].index(edge.state)
        later_axes = len(lengths) - axis - 1
        blocks = []
        for operators in self.error_operators:
            operator = [*operators, *self.free_operators][axis]
            along_axis = operator.held[:, SIDES.index(edge.side)].reshape(-1, *[1] * later_axes)
            blocks.append(np.broadcast_to(along_axis, lengths).ravel())
        return np.concatenate(blocks)

    def shares(self, state: Mapping[str, float], axes: Sequence[State] | None = None) -> Array:
        """An exact state shared linearly among the grid states around it, on all axes or on some."""
        if axes is None:
            axes = self.axes
        shares = np.ones(1)
        for axis in axes:
            places = np.arange(len(self.grid[axis.name]))
            distances = np.abs(places - self._position(axis, state))
            shares = np.kron(shares, np.maximum(1 - distances, 0))
        return shares

    def shares_of(self, states: Columns, probabilities: Array) -> Array:
        """Many states with these probabilities, each shared linearly among the grid states around it."""
        numbers = np.zeros((1, len(probabilities)), int)
        parts = probabilities[None]
        for axis, length in zip(self.axes, self.shape, strict=True):
            position = self._position(axis, states)
            lower = np.minimum(position.astype(int), length - 2)
            numbers = numbers * length + lower
            numbers = np.concatenate([numbers, numbers + 1])
            parts = np.concatenate([parts * (1 + lower - position), parts * (position - lower)])
        return np.bincount(numbers.ravel(), parts.ravel(), self.size)

    def landed(self, weights: Array, regulation: Regulation, state: Mapping[str, float]) -> Array:
        """By landing point and free state, the probability after one season from an exact state."""
        models = [self.models[index] for index in np.flatnonzero(weights)]
        landing = self.landing(models, regulation, as_columns(state))
        points, probabilities = landing.entries(self.block_shape, weights[weights != 0])
        by_point = np.bincount(points[0], probabilities[0], self.landing_size)
        return np.kron(by_point, self.shares(state, self.free))

    def numbers_within(self, grids: Mapping[str, Array]) -> Array:
        """The numbers of the states nearest to the points of other grids, in those grids' own order."""
        return np.arange(self.size).reshape(self.shape)[np.ix_(*self._nearest_places(grids))].ravel()

    def nearest(self, states: Columns) -> Array:
        """The number of the grid state nearest to each case."""
        return np.ravel_multi_index(self._nearest_places(states), self.shape).ravel()

    def _nearest_places(self, values: Columns) -> list[Array]:
        return [np.rint(self._position(axis, values)).astype(int) for axis in self.axes]

    def _position(self, axis: State, values: Columns) -> Numeric:
        """A state's place among its points, with a fraction if it lies between two."""
        points = self.grid[axis.name]
        return np.interp(values[axis.name], points, np.arange(len(points)))

    def error_matrix(self) -> sparse.csr_array:
        """Landing points by driven grid states."""
        return sparse.vstack([kronecker(operators) for operators in self.error_operators], format="csr")


def kronecker(operators: list[AxisOperator]) -> sparse.csr_array:
    product = sparse.csr_array([[1.0]])
    for operator in operators:
        product = sparse.kron(product, operator.matrix, format="csr")
    return product
