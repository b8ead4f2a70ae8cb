"""What it would be worth to know one parameter.

Its posterior is cut in three. For each part the plan is solved again, and the gain is what that policy earns there
over the present one. Three parts catch about four fifths of a gain that grows with the square of the error.
"""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ahm.belief.belief import Belief
from ahm.belief.posterior import at_medians, posterior_of
from ahm.decide.grid.on_grid import OnGrid, start_of
from ahm.decide.situation import Situation
from ahm.decide.solved import Solved
from ahm.filters.particles import Particles
from ahm.filters.resampling import resampled
from ahm.optimize.grids import rough
from ahm.optimize.long_run import evaluate
from ahm.optimize.problem import Problem
from ahm.optimize.solver import Solution
from ahm.plan.plan import Plan
from ahm.population.model import StateSpaceModel
from ahm.support.arrays import Array
from ahm.support.progress import Progress
from ahm.support.quantiles import weighted_quantiles
from ahm.support.workers import run_all

# The quantiles that cut a normal into the three parts that keep most of its variance.
_CUTS = (0.27, 0.73)
# Models with less weight can't move a gain by a digit that is shown.
_LEAST_WEIGHT = 0.005


def value_by_parameter(solved: Solved, situation: Situation, progress: Progress) -> dict[str, float]:
    plan = solved.plan
    read = plan.reach(*plan.objective.terms).union(*map(plan.state_inputs, plan.states))
    names = [name for name in plan.unknown_names if name in read]
    passive = solved.solver.on_grid(solved.passive, rough(plan, solved.passive.grid))
    tasks = [functools.partial(_gain, passive, situation, name) for name in names]
    gains = dict(zip(names, run_all(tasks, True, "Knowing each parameter", progress), strict=True))
    return {name: gains.get(name, 0.0) for name in plan.unknown_names}


def _gain(passive: OnGrid, situation: Situation, name: str) -> float:
    plan = passive.plan
    objective = plan.objective
    weights = np.where(situation.weights > _LEAST_WEIGHT * situation.weights.max(), situation.weights, 0)
    belief = situation.belief.with_weights(weights[None] / weights.sum())
    gain = 0.0
    for chance, given in _parts(plan, belief, name):
        problem = Problem(at_medians(plan, given), given.weights[0], passive.grid, posterior_of(plan, given))
        process = problem.process()
        start = start_of(replace(situation, belief=given), problem.space)
        informed = problem.solve(process, passive.solution.values)
        # The present policy may break a limit that better knowledge reveals; it is credited all the same.
        unlimited = problem.process(limited=False)
        present = evaluate(unlimited, passive.solution.stages, objective.discount, objective.horizon, informed.values)
        gain += chance * (_worth(informed, start) - _worth(present, start))
    return gain


def _parts(plan: Plan, belief: Belief, name: str) -> Iterator[tuple[float, Belief]]:
    """The belief given that the parameter is low, middling or high; each with its chance."""
    values, probabilities = belief.pooled_variable(plan, name)
    edges = np.unique([-np.inf, *weighted_quantiles(values, probabilities, _CUTS), np.inf])
    for low, high in itertools.pairwise(edges):
        weights = np.zeros(belief.weights.shape)
        particles = {}
        for model in np.flatnonzero(belief.weights[0]).tolist():
            each = belief.particles[model]
            value = StateSpaceModel.numbered(plan, model).value_of(name, each.values)
            inside = each.probabilities * (value > low) * (value <= high)
            if inside.any():
                weights[0, model] = belief.weights[0, model] * inside.sum()
                particles[model] = resampled(plan, Particles(each.values, inside / inside.sum()))
        if particles:
            yield float(weights.sum()), replace(belief, particles=particles).with_weights(weights / weights.sum())


def _worth(solution: Solution, start: Array) -> float:
    if solution.gains is not None:
        return float(solution.gains @ start)
    if solution.average_reward is not None:
        return solution.average_reward
    return float(solution.values @ start)
