"""Active adaptive management: the model weights are part of the state.

Next year's weights follow from Bayes' rule on each model's probability of next year's grid state:

    w'(m) = w(m) P_m(s' | s, a) / P(s' | s, a)        P(s' | s, a) = sum over m of w(m) P_m(s' | s, a)

They are shared among the surrounding points of a weight grid. Their expectation is this year's weights, as it must be.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ahm.optimize.long_run import evaluate
from ahm.optimize.problem import Problem
from ahm.optimize.process import Process, RowStore, make_process
from ahm.optimize.simplex import MOST_STEPS, Simplex, point_count, steps_within
from ahm.optimize.solver import Solution, solve
from ahm.optimize.space import SHRINK, Space
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.population.model import StateSpaceModel
from ahm.support import limits
from ahm.support.arrays import Array, Columns
from ahm.support.errors import InputError
from ahm.support.notices import Keyword, Notice
from ahm.support.progress import Progress, no_progress

# Steps of 1/10 for four models and 1/4 for eight, if their entries take no more than about 3 GB.
_DEFAULT_POINTS = 330
_DEFAULT_ENTRIES = 2.2e8
_FEWEST_STEPS = 2
# The entries are estimated from so many states for each regulation, and room is taken for somewhat more.
_SAMPLE = 100
_ROOM_FACTOR = 1.15


def outcome_probabilities(
    space: Space, errors: sparse.csr_array, models: list[StateSpaceModel], regulation: Regulation, states: Columns
) -> tuple[Array, Array, Array]:
    """Each case and driven grid state that can follow it, with its probability under every model."""
    matrices = []
    for model in models:
        points, probabilities = space.landing([model], regulation, states).entries(space.block_shape)
        starts = np.arange(0, points.size + 1, points.shape[1])
        landed = sparse.csr_array((probabilities.ravel(), points.ravel(), starts), (len(points), space.landing_size))
        matrices.append((landed @ errors).tocoo())
    # One number for each (case, outcome), so that the models' patterns can be merged.
    keys = [matrix.row.astype(np.int64) * space.driven_size + matrix.col for matrix in matrices]
    possible = np.unique(np.concatenate(keys))
    likelihoods = np.zeros((len(possible), len(models)))
    for column, (key, matrix) in enumerate(zip(keys, matrices, strict=True)):
        likelihoods[np.searchsorted(possible, key), column] = matrix.data
    return possible // space.driven_size, possible % space.driven_size, likelihoods


def learned_corners(simplex: Simplex, joint: Array) -> tuple[Array, Array]:
    """From outcomes by models of weight times likelihood: the weight points reached, and their probabilities."""
    chance = joint.sum(axis=1, keepdims=True)
    corners, shares = simplex.surround(joint / np.maximum(chance, 1e-300))
    return corners, shares * chance


@dataclass(frozen=True, eq=False)
class ActiveSolution:
    """States are numbered by the season before (if it is remembered), then weight point, then grid state."""

    problem: Problem
    simplex: Simplex
    process: Process
    active: Solution
    passive: list[Solution]

    def by_point(self, values: Array) -> Array:
        """Weight points by the states of a passive solution."""
        by_season = values.reshape(-1, self.simplex.size, self.problem.space.size)
        return by_season.swapaxes(0, 1).reshape(self.simplex.size, -1)

    def passive_values(self) -> Array:
        """What the passive policies earn while the weights go on moving."""
        objective = self.problem.plan.objective
        by_stage = zip(*(solution.stages for solution in self.passive), strict=True)
        stages = [_stacked(list(policies), self.problem.space) for policies in by_stage]
        return evaluate(self.process, stages, objective.discount, objective.horizon).values

    def known_values(self) -> Array:
        """Weight points by states: what would be earned if the true model were revealed now."""
        points = self.simplex.points[:, self.simplex.support]
        vertices = points.argmax(axis=0)
        return points @ np.stack([self.passive[vertex].values for vertex in vertices])


def _stacked(by_point: list[Array], space: Space) -> Array:
    """The inverse of `ActiveSolution.by_point`."""
    return np.stack([values.reshape(-1, space.size) for values in by_point], axis=1).ravel()


def require_an_end(plan: Plan) -> None:
    if plan.objective.is_average:
        cause = (
            "an active policy needs a discount or a horizon. In a long-run average the years spent learning count for "
            "nothing. Set one under [objective], or load the plan with "
        )
        remedies = (Keyword("discount", 0.98), " or ", Keyword("horizon", 30), ".")
        raise InputError(Notice("bad_plan", "objective", cause, *remedies, source=plan.source))


def solve_active(
    space: Space, weights: Array, weight_steps: int | None = None, progress: Progress = no_progress
) -> ActiveSolution:
    plan = space.plan
    # Quadrature would leave gaps between outcomes, and the gaps would seem to tell the models apart.
    problem = Problem(plan, weights, space.grid, space.posterior, reweightable=True, exact_errors=True)
    simplex, process = build_active(problem, weight_steps, progress)
    passive = problem.solve_each(simplex.points, progress)
    progress("Active policy", 0, 1)
    start = _stacked([solution.values for solution in passive], problem.space)
    active = solve(process, plan.objective.discount, problem.horizon, start=start)
    progress("Active policy", 1, 1)
    return ActiveSolution(problem, simplex, process, active, passive)


def build_active(
    problem: Problem, weight_steps: int | None, progress: Progress = no_progress
) -> tuple[Simplex, Process]:
    plan = problem.plan
    space = problem.space
    errors = space.error_matrix()
    simplex, capacity = _choose_simplex(problem, errors, weight_steps)
    size = simplex.size * space.size
    store = RowStore(len(plan.regulations) * size, size, capacity)
    tasks = len(plan.regulations) * simplex.size
    for action, regulation in enumerate(plan.regulations):
        parts = [
            (numbers, *outcome_probabilities(space, errors, problem.models, regulation, space.states(numbers)))
            for numbers in problem.chunks(action, width=space.driven_size)
        ]
        for point, weights in enumerate(simplex.points[:, simplex.support]):
            for numbers, cases, outcomes, likelihoods in parts:
                corners, probabilities = learned_corners(simplex, likelihoods * weights)
                # A column is the next weight point, then the next driven state, then this year's free state.
                grid_states = outcomes * space.free_size + numbers[cases] % space.free_size
                columns = corners * space.size + grid_states[:, None]
                kept = probabilities > 0
                lengths = np.bincount(cases, kept.sum(axis=1), len(numbers))
                store.append(action * size + point * space.size + numbers, lengths, columns[kept], probabilities[kept])
            progress("What each season teaches", action * simplex.size + point + 1, tasks)
    rewards = np.hstack([problem.rewards(point) for point in simplex.points])
    by_point = [problem.permitted(point) for point in simplex.points]
    allowed = np.array([_stacked(list(rows), space) for rows in zip(*by_point, strict=True)])
    return simplex, make_process(rewards, allowed, store.matrix(), space.after_free_moves, plan.decision_lag)


def _choose_simplex(problem: Problem, errors: sparse.csr_array, steps: int | None) -> tuple[Simplex, int]:
    """The weight grid and the entries that it needs. By default, the finest that fits in about 3 GB."""
    plan = problem.plan
    models = len(problem.models)
    outcomes = _estimate_outcomes(problem, errors)
    if steps is None:
        budget = _DEFAULT_ENTRIES / (1 + plan.remembers_season)
        candidates = range(_FEWEST_STEPS, steps_within(models, _DEFAULT_POINTS) + 1)
        affordable = [count for count in candidates if _entries(outcomes, models, count) <= budget]
        steps = max(affordable, default=_FEWEST_STEPS)
    limits.require_between("weight_steps", steps, _FEWEST_STEPS, 10 * MOST_STEPS)
    entries = _entries(outcomes, models, steps)
    _require_memory(problem, point_count(models, steps), outcomes, entries)
    return Simplex(len(plan.models), problem.support, steps), int(_ROOM_FACTOR * entries)


def _estimate_outcomes(problem: Problem, errors: sparse.csr_array) -> float:
    """How many next states can follow, summed over all the states and regulations."""
    space = problem.space
    outcomes = 0.0
    for action, regulation in enumerate(problem.plan.regulations):
        numbers = problem.states_in_force(action)
        if len(numbers):
            sample = space.states(np.random.default_rng(0).choice(numbers, _SAMPLE))
            cases, _, _ = outcome_probabilities(space, errors, problem.models, regulation, sample)
            outcomes += len(cases) * len(numbers) / _SAMPLE
    return outcomes


def _entries(outcomes: float, models: int, steps: int) -> float:
    # A point on a face of the simplex stays on it, so it has as many corners as it has models with weight.
    return outcomes * point_count(models, steps) * models * steps / (steps + models - 1)


def _require_memory(problem: Problem, points: int, outcomes: float, entries: float) -> None:
    plan = problem.plan
    states = points * problem.space.size * plan.layers
    # A value and an index, one policy's rows, and their own copy if the season is remembered.
    bytes_per_entry = 12 + 12 / len(plan.regulations) + 16 * plan.remembers_season
    # The solver's floats for each regulation, and the policies of each year of a horizon.
    bytes_per_state = 40 * len(plan.regulations) + 12 * (plan.objective.horizon or 0)
    likelihood_bytes = 8 * outcomes * (len(problem.models) + 2)
    needed = entries * bytes_per_entry + likelihood_bytes + states * bytes_per_state
    job = f"{plan.source}: the active policy on {points:,} weight points"
    limits.require_memory(needed, job, f"{SHRINK}, or fewer ", Keyword("weight_steps"))
