"""A plan solved on one grid at one set of weights, and what can be read off that."""

import functools
import itertools
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np

from ahm.decide.risks import values_at
from ahm.decide.rules.lookahead import LookAhead
from ahm.decide.situation import Situation
from ahm.optimize.occupancy import occupancy_by_year, settled_occupancy
from ahm.optimize.problem import Problem
from ahm.optimize.process import Process
from ahm.optimize.solver import Solution, action_values
from ahm.optimize.space import SIDES, Edge, Space
from ahm.plan.grid import Grid
from ahm.plan.law import allowed_at
from ahm.plan.plan import Plan
from ahm.population.posterior import Posterior
from ahm.support.arrays import Array
from ahm.support.cache import Cache, Shelf
from ahm.support.errors import InputError
from ahm.support.notices import Notice, phrase

# Regulations that differ by less than this share of a year's reward are tied, for any practical purpose.
_TIE = 0.001
# Where the policy earns next to nothing, this share of the grid's median reward stands for a year's.
_LEAST_REWARD = 0.01
# As far ahead as a committee would call a consequence of this year's policy.
_OUTLOOK_YEARS = 50
# The first grid, and the wider and finer ones that check it.
_SOLUTIONS = Shelf("solved grids", 6, worth_sending=False)
_TRANSITIONS = Shelf("transitions", 5, worth_sending=False)
_RISKS = Shelf("risks on grids", 1)


def start_of(situation: Situation, space: Space) -> Array:
    """The situation as a probability for each state of a solution; with no survey, all are equally likely."""
    seasons = space.plan.layers
    if not situation.is_complete:
        return np.full(seasons * space.size, 1 / (seasons * space.size))
    particles = situation.belief.pooled_states(space.plan)
    shares = space.shares_of({name: values[0] for name, values in particles.values.items()}, particles.probabilities[0])
    in_layer = np.eye(1, seasons, situation.layer)[0]
    return np.kron(in_layer, shares)


@dataclass(frozen=True, eq=False)
class OnGrid:
    problem: Problem
    weights: Array
    process: Process
    solution: Solution

    @property
    def plan(self) -> Plan:
        return self.problem.plan

    @property
    def grid(self) -> Grid:
        return self.problem.space.grid

    @property
    def space(self) -> Space:
        return self.problem.space

    @functools.cached_property
    def rule(self) -> LookAhead:
        return LookAhead(self.space, [self.solution.next_values], self.solution.tie)

    def choices_at(self, situation: Situation) -> Array:
        """This year's action values, as one column."""
        return values_at(situation, self.rule)

    @functools.cached_property
    def occupancy(self) -> Array:
        """In the long run, for a population that doesn't start in a trap."""
        policy = self.solution.policy
        gains = np.zeros(len(policy)) if self.solution.gains is None else self.solution.gains
        is_outside_trap = gains >= (gains.max() + gains.min()) / 2
        return settled_occupancy(self.space, self.process, policy, is_outside_trap)

    @functools.cached_property
    def yearly_reward(self) -> float:
        """The size of a year's reward where the policy keeps the population, even if that is extinct.

        A constant in the reward changes no choice, so the size is at most the reward's whole range.
        """
        rewards = self.process.rewards
        earned = np.abs(rewards[self.solution.policy, np.arange(len(self.occupancy))])
        size = max(earned @ self.occupancy, _LEAST_REWARD * np.median(earned)) or earned.max()
        whole_range = np.ptp(rewards[np.isfinite(rewards)])
        return float(min(size, whole_range)) or 1.0

    @property
    def usual_worth(self) -> float:
        """The size of a year's reward, summed as the objective sums it."""
        objective = self.plan.objective
        if objective.horizon:
            return self.yearly_reward * float(np.sum(objective.discount ** np.arange(objective.horizon)))
        if objective.is_average:
            return self.yearly_reward
        return self.yearly_reward / (1 - objective.discount)

    @property
    def tie(self) -> float:
        return _TIE * self.yearly_reward

    @functools.cached_property
    def edge_probabilities(self) -> dict[Edge, float]:
        """The yearly chance, in the long run, that each edge holds a state back."""
        edges = [Edge(name, side) for name in self.plan.state_names for side in SIDES]
        return {edge: float(self.held_under_policy(edge) @ self.occupancy) for edge in edges}

    def held(self, edge: Edge) -> Array:
        """The running or chosen season by grid states: the chance of being held at an edge next year."""
        return (self.process.moves @ self.space.held(edge)).reshape(-1, self.space.size)

    def held_under_policy(self, edge: Edge) -> Array:
        held = self.held(edge)
        if self.plan.decision_lag:
            return held.ravel()
        return held[self.solution.policy, np.tile(np.arange(self.space.size), self.plan.layers)]

    def held_this_year(self, edge: Edge, situation: Situation) -> float:
        """The greatest chance, under any season that could be held this year, of passing an edge."""
        if not situation.is_complete:
            return 0.0
        allowed = allowed_at(self.plan, situation.belief.as_counted(self.plan))[:, 0]
        seasons = [situation.running] if situation.running else itertools.compress(self.plan.regulations, allowed)
        held = self.space.held(edge)
        return max(float(self.space.landed(self.weights, season, situation.state) @ held) for season in seasons)

    def outlook(self, situation: Situation, by_state: Array) -> float:
        """The greatest expectation of something in any coming year, under the policy."""
        years = occupancy_by_year(self.space, self.process, self.solution.policy, start_of(situation, self.space))
        return max(float(occupancy @ by_state) for occupancy in itertools.islice(years, _OUTLOOK_YEARS))

    def worth(self, situation: Situation) -> float:
        """The average reward, or the total, from the situation."""
        solution = self.solution
        if solution.average_reward is not None and solution.gains is None:
            return solution.average_reward
        by_state = solution.values if solution.gains is None else solution.gains
        start = start_of(situation, self.space) if situation.is_complete else self.occupancy
        return float(by_state @ start)

    def values_on(self, grid: Grid) -> Array | None:
        """Those of the nearest points, as a first guess on another grid; None if they would be a poor one."""
        if not self.solution.converged or self.solution.gains is not None:
            return None
        return self.solution.values.reshape(-1, self.space.size)[:, self.space.numbers_within(grid)].ravel()

    def choices_within(self, grids: Mapping[str, Array]) -> Array:
        """Regulations by the states of other grids, whose points are among this one's: the action values."""
        choices = action_values(self.process, self.solution.next_values, self.plan.objective.discount)
        by_layer = choices.reshape(len(choices), -1, self.space.size)
        return by_layer[:, :, self.space.numbers_within(grids)].reshape(len(choices), -1)


def losses(choices: Array, judge: Array) -> Array:
    """By state, what the best of `choices` loses by the `judge`'s action values."""
    return judge.max(axis=0) - judge[choices.argmax(axis=0), np.arange(judge.shape[1])]


def quoted(error: InputError) -> Notice:
    """Why a grid could not be solved, as a part of a warning: a fault to a line."""
    parts: list[str] = []
    for fault in error.faults:
        parts += ["\n", fault]
    return phrase(*parts[1:])


class GridSolver:
    """Solves a plan with this `posterior` on any grid. The latest solutions are kept in the `cache`, or in its own.

    Told of all the models that will have weight, it also keeps their transitions, so that other weights cost little.
    """

    def __init__(self, posterior: Posterior, cache: Cache | None = None, support: Array | None = None) -> None:
        self.posterior = posterior
        self.cache = cache or Cache()
        self.support = support

    def solve(
        self, plan: Plan, grid: Grid, weights: Array, solver: str = "native", near: OnGrid | None = None
    ) -> OnGrid:
        """The search starts from the values of a solution that is `near`, or else from the latest on this grid."""
        # Plans with one domain have the same equations, and can differ only in these.
        key = (plan.domain, plan.regulations, plan.change_limits.max_steps, self.posterior, grid.key)

        def solved() -> OnGrid:
            problem = self._problem(plan, grid, weights, key)
            process = problem.process(weights)
            start = problem.latest_values if near is None else near.values_on(grid)
            solution = problem.solve(process, start, solver)
            if problem.reweightable and solution.converged and solution.gains is None:
                problem.latest_values = solution.values
            return OnGrid(problem, weights, process, solution)

        return self.cache.get(_SOLUTIONS, (key, weights.tobytes(), solver), solved)

    def on_grid(self, solved: OnGrid, grid: Grid) -> OnGrid:
        """The same plan at the same weights, on another grid."""
        if grid.key == solved.grid.key:
            return solved
        return self.solve(solved.plan, grid, solved.weights, near=solved)

    def _problem(self, plan: Plan, grid: Grid, weights: Array, key: Hashable) -> Problem:
        # A cache of their own, or a problem would hold the cache that holds it, and be slow to free.
        risks = self.cache.get(_RISKS, None, Cache)
        if self.support is None:
            return Problem(plan, weights, grid, self.posterior, cache=risks)
        build = functools.partial(Problem, plan, self.support, grid, self.posterior, reweightable=True, cache=risks)
        return self.cache.get(_TRANSITIONS, (key, self.support.tobytes()), build)
