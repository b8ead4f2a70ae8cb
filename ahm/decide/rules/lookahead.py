"""The optimal rule: one Bellman step from an exact state, onto the values of a solved grid."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from ahm.arrays import Array, Numeric
from ahm.belief.belief import Belief
from ahm.optimize.active import learned_corners, outcome_probabilities
from ahm.optimize.simplex import Simplex
from ahm.optimize.solver import best_actions
from ahm.optimize.space import Space
from ahm.plan.parts import Model, Regulation, Running
from ahm.plan.plan import Columns, select
from ahm.population.rewards import Rewards

# Numbers in one batch's arrays: about 30 MB each.
_ENTRIES = 4_000_000


class LookAhead:
    """The passive rule. `values` are next year's: one set, or one for each point of a `simplex` to interpolate.

    Regulations whose values lie within `tie` are equally good.
    """

    def __init__(self, space: Space, values: Sequence[Array], tie: float, simplex: Simplex | None = None) -> None:
        self.space, self.plan, self.tie, self.simplex = space, space.plan, tie, simplex
        self.seasons = len(self.plan.regulations) if self.plan.decision_lag else 1
        self.table = self._tabulate(values)

    def _tabulate(self, values: Sequence[Array]) -> Array:
        """Rows by weight point and next free state; then running season; then landing point."""
        smoothed = np.stack([self.space.after_errors(each) for each in values])
        by_free_state = np.moveaxis(smoothed.reshape(len(values), self.seasons, -1, self.space.free_size), 3, 1)
        return np.ascontiguousarray(by_free_state).reshape(-1, self.seasons, self.space.landing_size)

    def best(self, action_values: Array) -> Array:
        return best_actions(action_values, self.tie)

    def choose(self, belief: Belief, running: Running | None) -> Array:
        return self.best(self.action_values(belief, running))

    def action_values(self, belief: Belief, running: Running | None) -> Array:
        """Regulations by runs, -inf where barred."""
        plan, weights, states = self.plan, belief.weights, belief.face_value(self.plan)
        allowed = plan.allowed(states)
        states = self.no_lower_than_grid(states)
        values = np.zeros(allowed.shape)
        support = np.flatnonzero(weights.any(axis=0))
        models = [plan.models[index] for index in support]
        for cases in self._batches(len(weights), models):
            free = self._free_probabilities(select(states, cases))
            for action, season in enumerate(plan.regulations if running is None else running.seasons):
                within = allowed[action, cases] if running is None else running.numbers[cases] == action
                if within.any():
                    some = cases[within]
                    here = select(states, some)
                    reward = Rewards(plan, season, here, models).at(list(weights[some][:, support].T[..., None]))
                    moves = free[within] if season in plan.regulations else self._free_probabilities(here, season)
                    ahead = self._expected(season, here, weights[some], moves)
                    rows = slice(action, action + 1) if running is None else slice(None)
                    values[rows, some] = (reward + plan.objective.discount * ahead).T
        return np.where(allowed, values, -np.inf)

    def no_lower_than_grid(self, states: Columns) -> dict[str, Numeric]:
        """Below the grid every season would seem to lead to its edge, and so to cost nothing."""
        return {**states, **{state.name: np.maximum(states[state.name], state.grid[0]) for state in self.space.driven}}

    def _batches(self, cases: int, models: list[Model]) -> Iterator[Array]:
        reached = sum(self.space.entries_per_row(model, self.plan.regulations[-1]) for model in models)
        size = max(1, _ENTRIES // (self.seasons * self._work_per_case(reached)))
        return (np.arange(start, min(start + size, cases)) for start in range(0, cases, size))

    def _work_per_case(self, reached: int) -> int:
        # Only the landing points that a batch reaches are mixed, and they are seldom more than this.
        return max(reached, self.space.free_size, min(self.space.landing_size, 20_000))

    def _free_probabilities(self, states: Columns, season: Regulation | None = None) -> Array:
        """Cases by next year's free states."""
        cases = len(states[self.plan.states[0].name])
        probabilities = np.ones((cases, 1))
        for state in self.space.free:
            rows = self.space.free_rows(state, states[state.name], season).toarray()[:, :-2]
            probabilities = (probabilities[:, :, None] * rows[:, None, :]).reshape(cases, -1)
        return probabilities

    def _expected(self, regulation: Regulation, states: Columns, weights: Array, free: Array) -> Array:
        """Cases by next year's running season: next year's expected value."""
        cases = len(weights)
        support = np.flatnonzero(weights.any(axis=0))
        landings = [self.space.landing(self.plan.models[index], regulation, states) for index in support]
        points = np.hstack([points for points, _ in landings])
        probabilities = np.hstack(
            [part * weights[:, [index]] for index, (_, part) in zip(support, landings, strict=True)]
        )
        mixture, table = self._mixture(weights, free), self.table
        # Where it is less work, keep only the table's columns that are reached, and number the points anew.
        if len(table) * table[0].size < cases * self.space.landing_size or self.simplex is None:
            reached, points = np.unique(points, return_inverse=True)
            table, points = table[:, :, reached], points.reshape(probabilities.shape)
        mixed = mixture @ table.reshape(len(table), -1)
        found = np.take_along_axis(mixed.reshape(cases, self.seasons, -1), points[:, None, :], axis=2)
        return np.sum(found * probabilities[:, None, :], axis=2)

    def _mixture(self, weights: Array, free: Array) -> sparse.csr_array:
        """Cases by rows of the table."""
        cases, width = free.shape
        corners, shares = np.zeros((cases, 1), int), np.ones((cases, 1))
        if self.simplex:
            corners, shares = self.simplex.surround(weights[:, self.simplex.support])
        # The table's rows run by weight point, then by free state.
        columns = corners[:, :, None] * width + np.arange(width)
        entries = shares[:, :, None] * free[:, None, :]
        starts = np.arange(0, entries.size + 1, entries[0].size)
        mixture = sparse.csr_array((entries.ravel(), columns.ravel(), starts), (cases, len(self.table)))
        mixture.eliminate_zeros()
        return mixture


class ActiveLookAhead(LookAhead):
    """The active rule: each outcome is valued at the weights that it would lead to."""

    def __init__(self, space: Space, values: Sequence[Array], tie: float, simplex: Simplex) -> None:
        super().__init__(space, values, tie, simplex)
        self.grid, self.errors = simplex, space.error_matrix()

    def _tabulate(self, values: Sequence[Array]) -> Array:
        """Weight point, driven state, running season, free state."""
        return np.stack(values).reshape(len(values), self.seasons, -1, self.space.free_size).swapaxes(1, 2).copy()

    def _work_per_case(self, reached: int) -> int:
        return self.space.size

    def _expected(self, regulation: Regulation, states: Columns, weights: Array, free: Array) -> Array:
        models = [self.plan.models[index] for index in self.grid.support]
        cases, outcomes, likelihoods = outcome_probabilities(self.space, self.errors, models, regulation, states)
        corners, probabilities = learned_corners(self.grid, likelihoods * weights[:, self.grid.support][cases])
        # A sparse row for each case, over the table's (weight point, driven state) pairs. Outcomes come by case.
        starts = np.searchsorted(cases, np.arange(len(weights) + 1)) * corners.shape[1]
        columns = corners * self.space.driven_size + outcomes[:, None]
        shape = (len(weights), self.grid.size * self.space.driven_size)
        reached = sparse.csr_array((probabilities.ravel(), columns.ravel(), starts), shape)
        by_free_state = (reached @ self.table.reshape(shape[1], -1)).reshape(len(weights), self.seasons, -1)
        return np.sum(by_free_state * free[:, None, :], axis=2)
