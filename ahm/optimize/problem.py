"""A plan on its grid: each model's transitions and rewards, built once and mixed by weight."""

import functools
import math
from collections.abc import Callable

import numpy as np

from ahm.optimize.constraints import Constraints
from ahm.optimize.grid_risks import chances_on_grid
from ahm.optimize.landings import summed_rows
from ahm.optimize.long_run import solve_long_run
from ahm.optimize.process import Process, RowStore, make_process
from ahm.optimize.solver import Solution, solve
from ahm.optimize.space import SHRINK, Space
from ahm.plan.grid import Grid
from ahm.plan.law import allowed_at, is_allowed_at
from ahm.plan.levers import PastSeasons
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.plan.stacks import stacks_to_average
from ahm.population.posterior import NOTHING_LEARNED, Posterior
from ahm.population.rewards import Rewards
from ahm.support import limits
from ahm.support.arrays import Array, Columns
from ahm.support.cache import Cache
from ahm.support.errors import file_fault, keyword_fault
from ahm.support.progress import Progress

# Arrays of this many numbers, a few megabytes, stay in the processor's cache.
_CHUNK_ENTRIES = 400_000
# Rows that are built to estimate the size of them all, to about a tenth.
_SAMPLE = 64
_ROOM_FACTOR = 1.1
# A smaller problem is not sampled, and takes room for an entry at every evaluation.
_MOST_UNSAMPLED = 20 * _CHUNK_ENTRIES
# For each state and regulation the solver holds about six floats.
_BYTES_PER_CHOICE = 48


def _require_few_regulations(plan: Plan) -> None:
    if len(plan.regulations) > limits.LISTED_COMBINATIONS:
        raise file_fault(
            plan.source,
            f"its levers make {len(plan.regulations):,} combinations, and a policy can be solved for at most "
            f"{limits.LISTED_COMBINATIONS:,}. Use fewer levels, or advise with hold_years = 5 under [objective]",
        )


class Problem:
    """Transitions for the models that `weights` gives any weight.

    With `reweightable`, each model's are kept, so that other weights cost one product. Without, only the mixture is.
    A caller may leave the `latest_values` as a start for the next weights. By default the grid is the plan's first.
    The risks at its points are kept in the `cache`, for other grids that share them.
    """

    def __init__(
        self,
        plan: Plan,
        weights: Array,
        grid: Grid | None = None,
        posterior: Posterior = NOTHING_LEARNED,
        *,
        reweightable: bool = False,
        exact_errors: bool = False,
        cache: Cache | None = None,
    ) -> None:
        _require_few_regulations(plan)
        self.plan = plan
        self.weights = weights
        self.reweightable = reweightable
        space = Space(plan, grid or Grid.first(plan), posterior, exact_errors)
        self.space = space
        self.support = np.flatnonzero(weights)
        self.models = [space.models[index] for index in self.support]
        self.latest_values: Array | None = None
        self._cache = cache or Cache()
        self._layers = len(self.models) if reweightable else 1
        self._widths = self._entries_by_regulation()
        self.evaluations = space.size * sum(self._widths)
        self._require_few_evaluations()
        entries = self._estimate_entries()
        limits.require_memory(
            self._bytes_needed(entries), f"{plan.source}: the policy on {space.size:,} states", SHRINK
        )
        self.allowed = allowed_at(plan, space.states(np.arange(space.size)))
        self._store = RowStore(self.allowed.size, space.landing_size * space.free_size, int(entries), self._layers)
        self._rewards = np.zeros(self.allowed.shape)
        self._reward_parts: list[tuple[Array, Array, Rewards]] = []
        # Rows are stored in order, so levels are stacked only if all their states fit in one chunk.
        most_stacked = _CHUNK_ENTRIES // (space.size * max(self._widths))
        for actions, season in stacks_to_average(plan, self._in_force, most_stacked):
            for numbers in self.chunks(actions[0]):
                self._add_chunk(actions, season, numbers)

    @property
    def horizon(self) -> int | None:
        """The years to solve for. Under a decision lag the running season comes first."""
        years = self.plan.objective.horizon
        return years and years + self.plan.decision_lag

    def _add_chunk(self, actions: Array, season: Regulation, numbers: Array) -> None:
        states = self.space.states(numbers)
        rows = actions[:, None] * self.space.size + numbers
        self._store.append(rows.ravel(), *self._rows(season, numbers, states))
        rewards = Rewards(self.models, season, states)
        if self.reweightable:
            self._reward_parts.append((actions, numbers, rewards))
        else:
            self._rewards[np.ix_(actions, numbers)] = self._weighted(rewards, self.weights)

    def _weighted(self, rewards: Rewards, weights: Array) -> Array:
        """In a shape that broadcasts to levels by states."""
        return np.atleast_1d(rewards.at(list(weights[self.support])))[..., 0]

    def _entries_by_regulation(self) -> list[int]:
        count = len(self.plan.regulations)
        widths = []
        for _, season in stacks_to_average(self.plan, np.ones((count, 1), bool), count):
            widths += [self._entries_per_row(season)] * season.depth
        return widths

    def _entries_per_row(self, regulation: Regulation) -> int:
        """The larger of the work for a row of transitions and for a reward."""
        by_model = [model.averages(regulation) for model in self.models]
        noise = (averages.nodes((term,)) for averages in by_model for term in self.plan.objective.terms)
        landing = sum(self.space.entries_per_row(model, regulation) for model in self.models)
        return max(landing, *(len(nodes.probabilities) for nodes in noise))

    def _require_few_evaluations(self) -> None:
        if self.evaluations > limits.EVALUATIONS:
            raise file_fault(
                self.plan.source,
                f"{self.space.size:,} states by {len(self.plan.regulations):,} regulations, with their models and "
                f"noise nodes, make {self.evaluations:,} outcomes, and the limit is {limits.EVALUATIONS:,}. {SHRINK}.",
            )

    def _estimate_entries(self) -> float:
        """How many will be stored, so that a problem too large is refused before any of it is built."""
        if self.evaluations <= _MOST_UNSAMPLED:
            return float(self.evaluations)
        row_lengths = map(self._sampled_row_length, self.plan.regulations, self._widths)
        return _ROOM_FACTOR * self.space.size * sum(row_lengths)

    def _bytes_needed(self, entries: float) -> float:
        plan = self.plan
        space = self.space
        choices = space.size * len(plan.regulations) * plan.layers
        # An index, a float for each layer and for their mixture, one policy's rows, and with a lag their own copy.
        per_entry = 4 + 8 * self._layers + 8 * self.reweightable + 12 / len(plan.regulations)
        per_entry += 16 * plan.remembers_season
        per_choice = _BYTES_PER_CHOICE
        if self.reweightable:
            # The states and each model's terms of the reward are kept.
            per_choice += 8 * (len(space.axes) + 1 + len(self.models) * len(plan.objective.terms))
        yearly_policies = 4 * choices / len(plan.regulations) * (plan.objective.horizon or 0)
        landed_values = 32 * space.landing_size * space.free_size * plan.layers
        return entries * per_entry + choices * per_choice + space.operator_bytes + yearly_policies + landed_values

    def _sampled_row_length(self, regulation: Regulation, width: int) -> float:
        count = int(np.clip(_CHUNK_ENTRIES // width, 1, _SAMPLE))
        numbers = np.random.default_rng(0).integers(self.space.size, size=count)
        if not self.plan.decision_lag:
            allowed = is_allowed_at(self.plan, regulation, self.space.states(numbers))
            numbers = numbers[np.broadcast_to(allowed, (count, 1))[:, 0]]
        if not len(numbers):
            return 0.0
        lengths, _, _ = self._rows(regulation, numbers, self.space.states(numbers))
        return lengths.sum() / count

    @functools.cached_property
    def _in_force(self) -> Array:
        """Regulations by states. Under a decision lag, a regulation can be in force at any."""
        return self.allowed | bool(self.plan.decision_lag)

    def states_in_force(self, action: int) -> Array:
        return np.flatnonzero(self._in_force[action])

    def chunks(self, action: int, width: int = 1) -> list[Array]:
        """The states where a regulation can be in force, few enough at a time to stay in cache."""
        numbers = self.states_in_force(action)
        if not len(numbers):
            return []
        size = max(1, _CHUNK_ENTRIES // max(width, self._widths[action]))
        return np.array_split(numbers, math.ceil(len(numbers) / size))

    def _rows(self, regulation: Regulation, numbers: Array, states: Columns) -> tuple[Array, Array, Array]:
        """Row lengths, columns, and values by layer, on the pattern that the models share."""
        space = self.space
        weights = None if self.reweightable else self.weights[self.support]
        landing = space.landing(self.models, regulation, states)
        lengths, columns, values = summed_rows(landing, space.block_shape, weights)
        if space.free_size > 1:
            # A column is a landing point, then this year's free state.
            columns *= space.free_size
            columns += np.repeat(np.tile(numbers % space.free_size, regulation.depth), lengths)
        return lengths, columns, values

    def rewards(self, weights: Array) -> Array:
        """Regulations by states."""
        rewards = self._rewards.copy()
        for actions, numbers, part in self._reward_parts:
            rewards[np.ix_(actions, numbers)] = self._weighted(part, weights)
        return rewards

    @functools.cached_property
    def _chances(self) -> Array:
        return chances_on_grid(self.space, self.models, self._cache)

    def permitted(self, weights: Array, limited: bool = True) -> Array:
        """Regulations by the states of a solution: what is allowed, and if `limited` keeps within the limits.

        Of the limits on change, only `max_steps` is planned for.
        """
        plan = self.plan
        allowed = np.tile(self.allowed, plan.layers)
        if not limited:
            return allowed
        chances = past = None
        if plan.limited_risks:
            chances = np.tensordot(weights[self.support], self._chances, 1)
            chances = np.tile(chances, allowed.shape[1] // chances.shape[2])
        if plan.change_limits.max_steps:
            past = PastSeasons(np.repeat(np.arange(plan.layers), self.space.size), {})
        return Constraints(plan, chances, past).permitted(allowed)

    def process(self, weights: Array | None = None, limited: bool = True) -> Process:
        if weights is None:
            weights = self.weights
        assert self.reweightable or weights is self.weights, "other weights need a reweightable problem"
        moves = self._store.matrix(weights[self.support] if self.reweightable else None)
        rewards = self.rewards(weights)
        return make_process(rewards, self.permitted(weights, limited), moves, self.space.spread, self.plan.decision_lag)

    def solve(self, process: Process, start: Array | None = None, solver: str = "native") -> Solution:
        objective = self.plan.objective
        method: Callable[..., Solution] = solve
        if solver == "mdptoolbox":
            from ahm.optimize.toolbox import toolbox_method

            method = toolbox_method(self.space, process)
        elif solver != "native":
            raise keyword_fault("solver", f"unknown solver {solver!r}; the choices are native and mdptoolbox")
        if objective.is_average:
            return solve_long_run(process, start, method)
        return method(process, objective.discount, self.horizon, start=start)

    def solve_each(self, points: Array, progress: Progress) -> list[Solution]:
        """The solution at each row of weights, started from the one before."""
        solutions: list[Solution] = []
        for weights in points:
            start = solutions[-1].values if solutions else None
            solutions.append(self.solve(self.process(weights), start))
            progress("Policies at other weights", len(solutions), len(points))
        return solutions
