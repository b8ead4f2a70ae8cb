"""The optimal rule: one Bellman step onto the values of a solved grid.

The step is taken from every state and set of parameters that the belief allows, and averaged (QMDP; Littman,
Cassandra and Kaelbling 1995). From an exact state it is the plain step. With points x of the belief, models m of
weight w_m, and the solved values V, regulation a is worth

    Q(a) = mean over x of [ reward(x, a) + discount * sum_m w_m E_m[V(x') | x, a] ]

The passive rule reads V at the present weights. The active rule reads it at the weights that x' would lead to.
"""

import copy
import functools
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ahm.belief.belief import Belief
from ahm.belief.representatives import Representatives, representatives_of
from ahm.decide.rules.rule import ValueRule
from ahm.optimize.active import learned_corners, outcome_probabilities
from ahm.optimize.simplex import Simplex
from ahm.optimize.space import Space
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation, SeasonsByRun
from ahm.plan.stacks import groups_to_average, stacks_to_average
from ahm.population.rewards import Rewards
from ahm.support.arrays import Array, Columns, Numeric, batches, in_shape

# Numbers in one batch's arrays: about 30 MB each.
_ENTRIES = 4_000_000
# Numbers that fit in the processor's cache.
_CACHED = 100_000
# Points of a belief: at most, and at least where a large plan would make them slow.
_MOST_POINTS = 512
_FEWEST_POINTS = 32


class LookAhead(ValueRule):
    """The passive rule. `values` are next year's: one set, or one for each point of a `simplex` to interpolate."""

    def __init__(self, space: Space, values: Sequence[Array], tie: float, simplex: Simplex | None = None) -> None:
        self.space = space
        self.plan = space.plan
        self.tie = tie
        self.simplex = simplex
        self.seasons = self.plan.layers
        self.table = self._tabulate(values)

    def under(self, plan: Plan) -> "LookAhead":
        """The same values, for a plan that differs only in limits that the optimiser doesn't plan for."""
        rule = copy.copy(self)
        rule.plan = plan
        return rule

    def _tabulate(self, values: Sequence[Array]) -> Array:
        """Rows by weight point and next free state; then landing point; then running season."""
        smoothed = np.stack([self.space.after_errors(each) for each in values])
        by_free_state = smoothed.reshape(len(values), self.seasons, -1, self.space.free_size).swapaxes(1, 3)
        return np.ascontiguousarray(by_free_state).reshape(-1, self.space.landing_size, self.seasons)

    def values(self, belief: Belief, running: SeasonsByRun | None, wanted: Array) -> Array:
        values, shares = self.values_by_point(belief, running, wanted)
        return values @ shares

    def values_by_point(self, belief: Belief, running: SeasonsByRun | None, allowed: Array) -> tuple[Array, Array]:
        """Regulations by runs by points of the belief, and the points' shares. Only the `allowed` are worked out."""
        plan = self.plan
        models = [self.space.models[index] for index in belief.models_with_weight]
        reached = sum(self.space.entries_per_row(model, plan.regulations[-1]) for model in models)
        affordable = int(np.clip(_ENTRIES // reached, _FEWEST_POINTS, _MOST_POINTS))
        points = representatives_of(plan, belief, affordable).changed(self.no_lower_than_grid)
        values = np.zeros((*allowed.shape, points.count))
        # One model's arrays should stay in the cache, and the table that is mixed for each run must fit in memory.
        per_run = points.count * self.seasons * self._entries_per_point(points, plan.regulations[-1])
        runs_in_memory = _ENTRIES // self._mixed_per_run()
        batch = max(1, min(_CACHED // per_run, runs_in_memory))
        for runs in np.split(np.arange(belief.runs), range(batch, belief.runs, batch)):
            their_running = running and running.of_runs(runs)
            their_points = points if batch >= belief.runs else points.of_runs(runs)
            values[:, runs] = self._step(their_points, belief.weights[runs], their_running, allowed[:, runs])
        return values, points.shares

    def _entries_per_point(self, points: Representatives, season: Regulation) -> int:
        """The most under any one model."""
        given = frozenset(self.plan.unknown_names).intersection(points.first)
        return max(self.space.entries_per_row(self.space.models[model], season, given) for model in points.values)

    def _step(self, points: Representatives, weights: Array, running: SeasonsByRun | None, allowed: Array) -> Array:
        """One batch of `values_by_point`."""
        plan = self.plan
        values = np.zeros((*allowed.shape, points.count))
        free_for_all = self._free_probabilities(points, weights)
        # Most seasons are open in every run, and can share this.
        mixed_for_all = functools.cache(lambda: self._mixed(weights, free_for_all))

        def worth_of(season: Regulation, runs: Array) -> Array:
            """Levels by runs by next year's running season by points."""
            if len(runs) == len(weights):
                their_points = points
                their_weights = weights
                free = free_for_all
            else:
                their_points = points.of_runs(runs)
                their_weights = weights[runs]
                free = free_for_all[runs]
            if season.has_measured_values:
                free = self._free_probabilities(their_points, their_weights, season)
            mixed = mixed_for_all() if free is free_for_all else self._mixed(their_weights, free)
            ahead = self._expected(season, their_points, their_weights, mixed)
            return self._rewards(season, their_points, their_weights)[:, :, None] + plan.objective.discount * ahead

        if running is None:
            for actions, season in stacks_to_average(plan, allowed, self._most_stacked(points, len(weights))):
                runs = np.flatnonzero(allowed[actions[0]])
                layers = actions if plan.remembers_season else 0
                values[np.ix_(actions, runs)] = worth_of(season, runs)[np.arange(season.depth), :, layers]
        else:
            # With a lag, the one running season gives the value of every choice for the next.
            for season, runs in groups_to_average(plan, running):
                (worth,) = worth_of(season.repeated(points.count), runs)
                values[:, runs] = worth.swapaxes(0, 1)
        return values

    def _most_stacked(self, points: Representatives, runs: int) -> int:
        return _CACHED // (runs * points.count * self.seasons)

    def _rewards(self, season: Regulation, points: Representatives, weights: Array) -> Array:
        """Levels by runs by points. An expected(...) term averages the models within a point."""
        models = list(points.values)
        count = points.count
        rewards = Rewards([self.space.models[model] for model in models], season, points.of_models(models))
        weight_columns = np.repeat(weights[:, models], count, axis=0).T[..., None]
        by_case = rewards.at(list(weight_columns))
        return in_shape(by_case, (season.depth, len(weights) * count, 1)).reshape(season.depth, -1, count)

    def no_lower_than_grid(self, states: Columns) -> dict[str, Numeric]:
        """Below the grid every season would seem to lead to its edge, and so to cost nothing."""
        raised = dict(states)
        for state in self.space.driven:
            raised[state.name] = np.maximum(raised[state.name], self.space.grid[state.name][0])
        return raised

    def _mixed_per_run(self) -> int:
        is_shared = len(self.table) == 1
        return self.seasons * max(self.space.free_size, 1 if is_shared else self.space.landing_size)

    def _free_probabilities(self, points: Representatives, weights: Array, season: Regulation | None = None) -> Array:
        """Runs by next year's free states. No model moves them, so the models' values of them are blended."""
        runs = len(weights)
        probabilities = np.ones((runs, 1))
        for state in self.space.free:
            values = points.blended(state.name, weights).reshape(runs, -1)
            # Where the points agree, one serves for all.
            shares = points.shares if np.ptp(values, axis=1).any() else np.ones(1)
            rows = self.space.free_rows(state, values[:, : len(shares)].reshape(-1, 1), season).toarray()[:, :-2]
            rows = shares @ rows.reshape(runs, len(shares), -1)
            probabilities = (probabilities[:, :, None] * rows[:, None, :]).reshape(runs, -1)
        return probabilities

    def _expected(self, regulation: Regulation, points: Representatives, weights: Array, tables: Array) -> Array:
        """Next year's value, as levels by runs by its running season by points. `tables` are from `_mixed`."""
        space = self.space
        runs = len(weights)
        count = points.count
        depth = regulation.depth
        # Each case reads the table of its own run. Rows go by run, then by landing point.
        table = tables.reshape(-1, self.seasons)
        starts = np.tile(np.repeat(np.arange(runs) % len(tables) * space.landing_size, count), depth)
        expected = np.zeros((depth, runs, count, self.seasons))
        support = np.flatnonzero(weights.any(axis=0)).tolist()
        for batch in batches(len(support), _CACHED // (expected.size * self._entries_per_point(points, regulation))):
            some = support[batch]
            landing = space.landing([space.models[model] for model in some], regulation, points.of_models(some))
            found = landing.interpolated(table, space.block_shape, starts)
            found = found.reshape(-1, depth, runs, count * self.seasons)
            expected += np.einsum("rn,nlrs->lrs", landing.weighted(weights[:, some]), found).reshape(expected.shape)
        return expected.swapaxes(2, 3)

    def _mixed(self, weights: Array, free: Array) -> Array:
        """For each run, the table at its weights and next year's free states; or one, if it serves them all."""
        if len(self.table) == 1 or ((weights == weights[0]).all() and (free == free[0]).all()):
            weights = weights[:1]
            free = free[:1]
        return self._mixture(weights, free) @ self.table.reshape(len(self.table), -1)

    def _mixture(self, weights: Array, free: Array) -> sparse.csr_array:
        """Runs by rows of the table."""
        cases, width = free.shape
        if self.simplex:
            corners, shares = self.simplex.surround(weights[:, self.simplex.support])
        else:
            corners = np.zeros((cases, 1), int)
            shares = np.ones((cases, 1))
        # The table's rows run by weight point, then by free state.
        columns = corners[:, :, None] * width + np.arange(width)
        entries = shares[:, :, None] * free[:, None, :]
        starts = np.arange(0, entries.size + 1, entries[0].size)
        mixture = sparse.csr_array((entries.ravel(), columns.ravel(), starts), (cases, len(self.table)))
        mixture.eliminate_zeros()
        return mixture


class ActiveLookAhead(LookAhead):
    """The active rule: each outcome is valued at the weights that it would lead to."""

    simplex: Simplex

    def __init__(self, space: Space, values: Sequence[Array], tie: float, simplex: Simplex) -> None:
        super().__init__(space, values, tie, simplex)
        self.errors = space.error_matrix()

    def _tabulate(self, values: Sequence[Array]) -> Array:
        """Weight point, driven state, running season, free state."""
        return np.stack(values).reshape(len(values), self.seasons, -1, self.space.free_size).swapaxes(1, 2).copy()

    def _mixed_per_run(self) -> int:
        return self.seasons * self.space.size

    def _most_stacked(self, points: Representatives, runs: int) -> int:
        return 1

    def values_by_point(self, belief: Belief, running: SeasonsByRun | None, allowed: Array) -> tuple[Array, Array]:
        """What a season teaches is worked out for exact counts, so each point is taken as one."""
        if belief.is_exact:
            return super().values_by_point(belief, running, allowed)
        plan = self.plan
        points = representatives_of(plan, belief, _FEWEST_POINTS)
        runs = np.repeat(np.arange(belief.runs), points.count)
        states = {name: points.blended(name, belief.weights) for name in plan.state_names}
        running = running and running.of_runs(runs)
        values, _ = super().values_by_point(Belief.certain(belief.weights[runs], states), running, allowed[:, runs])
        return values.reshape(len(values), belief.runs, -1), points.shares

    def _mixed(self, weights: Array, free: Array) -> Array:
        """Each outcome leads to its own weights, so nothing can be mixed beforehand."""
        return free

    def _expected(self, regulation: Regulation, points: Representatives, weights: Array, free: Array) -> Array:
        states = points.first
        simplex = self.simplex
        models = [self.space.models[index] for index in simplex.support]
        cases, outcomes, likelihoods = outcome_probabilities(self.space, self.errors, models, regulation, states)
        corners, probabilities = learned_corners(simplex, likelihoods * weights[:, simplex.support][cases])
        # A sparse row for each case, over the table's (weight point, driven state) pairs. Outcomes come by case.
        starts = np.searchsorted(cases, np.arange(len(weights) + 1)) * corners.shape[1]
        columns = corners * self.space.driven_size + outcomes[:, None]
        shape = (len(weights), simplex.size * self.space.driven_size)
        reached = sparse.csr_array((probabilities.ravel(), columns.ravel(), starts), shape)
        by_free_state = (reached @ self.table.reshape(shape[1], -1)).reshape(len(weights), self.seasons, -1)
        return np.sum(by_free_state * free[:, None, :], axis=2, keepdims=True)[None]
