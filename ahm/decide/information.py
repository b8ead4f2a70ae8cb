"""What it would be worth to know the true model, or one group's true hypothesis.

Policies are valued exactly, on the grid, under every model. A manager in doubt is credited with the best fixed policy
that a search finds, and with no learning by monitoring. A better policy would leave less to gain, so the value of
information is an upper bound. With weights w, and V(p, m) the value of policy p when model m is true:

    EVPI = sum_m w_m max_p V(p, m) - max_p sum_m w_m V(p, m)
"""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ahm.decide.decision import AdviceResult
from ahm.decide.grid.on_grid import start_of
from ahm.decide.grid.widening import widen_for_each_model
from ahm.decide.parameter_information import value_by_parameter
from ahm.decide.risks import values_at
from ahm.decide.rules.lookahead import LookAhead
from ahm.decide.situation import Situation
from ahm.decide.solved import Solved
from ahm.optimize.fixed_policies import FixedPolicies, keeps_to
from ahm.optimize.grids import rough
from ahm.optimize.problem import Problem
from ahm.optimize.solver import Solution
from ahm.optimize.space import Space
from ahm.plan.weights import by_model, membership
from ahm.support.arrays import Array
from ahm.support.errors import file_fault
from ahm.support.notices import warning
from ahm.support.progress import Progress, no_progress

PRESENT_WEIGHTS = "(present weights)"


@dataclass(frozen=True, kw_only=True, eq=False)
class InformationValue(AdviceResult):
    """In reward a year, or with a discount or horizon in total reward from the present state.

    `evpi` is `value_known` less `value_uncertain`, and an upper bound. `evpi_by_group` is the gain from resolving one
    group alone, and `evpi_by_parameter` roughly that from knowing one parameter.
    `loss` has a row for each model managed by, and a column for each true model.
    """

    weights: dict[str, float]
    value_known: float
    value_uncertain: float
    evpi: float
    evpi_by_group: dict[str, float]
    evpi_by_parameter: dict[str, float]
    loss: pd.DataFrame
    converged: bool


def information_of(solved: Solved, progress: Progress = no_progress) -> InformationValue:
    situation = solved.situation.with_assumed_start()
    plan = situation.plan
    weights = situation.weights
    models = len(plan.models)
    grid = rough(plan, solved.passive.grid)
    problem, warnings = widen_for_each_model(solved.situation, grid, np.full(models, 1 / models))

    # A policy is solved for each model alone, for the present weights, and for each hypothesis known to be true.
    joint = {group: [row for row in membership(plan, group) * weights if row.any()] for group in plan.groups}
    given_hypothesis = [row / row.sum() for rows in joint.values() for row in rows]
    managed_by = np.array([*np.eye(models), weights, *given_hypothesis])
    solutions = problem.solve_each(managed_by, progress)
    is_possible = ~np.any(managed_by * (weights == 0), axis=1)
    possible = list(itertools.compress(solutions, is_possible))

    start = start_of(situation, problem.space)
    policies = FixedPolicies(problem, start, functools.partial(_worth, situation, problem.space))
    values = _values_by_true_model(policies, solutions, managed_by, progress)
    best = _best_by_true_model(problem, solutions, is_possible, values)
    candidates = [solution.stages for solution in possible]
    known = float(best @ weights)
    uncertain = policies.best_value(candidates, weights, known)
    by_group = {
        group: sum(policies.best_value(candidates, row, best @ row) for row in rows) for group, rows in joint.items()
    }
    by_parameter = value_by_parameter(solved, situation, progress)
    if not np.isfinite([known, uncertain, *values.flat, *by_group.values(), *by_parameter.values()]).all():
        raise file_fault(
            plan.source,
            "the value of information can't be worked out, because some policy has no finite value under some model. "
            "Look for an objective that is infinite at some state",
        )

    converged = all(solution.converged for solution in possible) and policies.converged[weights > 0].all()
    if not converged:
        text = "Some policy's value under some model did not converge, so the value of information is unreliable."
        warnings.append(warning("information_not_converged", text))
    # The long-run average is the same from any start, unless the population can be trapped.
    if not plan.objective.is_average or any(solution.gains is not None for solution in possible):
        warnings = [*situation.warnings, *warnings]
    loss_rows = pd.Index([*plan.model_names, PRESENT_WEIGHTS], name="managed_by")
    return InformationValue(
        plan=plan,
        weights=by_model(plan, weights),
        value_known=known,
        value_uncertain=uncertain,
        evpi=max(0.0, known - uncertain),
        evpi_by_group={group: max(0.0, min(value, known) - uncertain) for group, value in by_group.items()},
        evpi_by_parameter={name: max(gain, 0.0) for name, gain in by_parameter.items()},
        loss=pd.DataFrame(np.maximum(best - values, 0), loss_rows, plan.model_names),
        converged=bool(converged),
        unsettled=solved.unsettled,
        warnings=(*solved.warnings, *warnings),
    )


def _values_by_true_model(
    policies: FixedPolicies, solutions: Sequence[Solution], managed_by: Array, progress: Progress
) -> Array:
    """Policies by true models. The policies are each model's own, and then that of the present weights."""
    models = np.arange(managed_by.shape[1])
    values = np.empty((len(models) + 1, len(models)))
    for row, solution in enumerate(solutions[: len(values)]):
        worths = policies.worths(solution.stages, models)
        values[row] = worths[:, np.argmax(managed_by[row] @ worths)]
        progress("Each policy under each model", row + 1, len(values))
    return values


def _best_by_true_model(problem: Problem, solutions: Sequence[Solution], is_possible: Array, values: Array) -> Array:
    """What each model's own policy earns under it, or another that keeps to its limits and earns more."""
    best = values.diagonal().copy()
    for model, alone in enumerate(np.eye(len(best))):
        permitted = problem.permitted(alone)
        others = [row for row in range(len(values)) if is_possible[row] and keeps_to(solutions[row].stages, permitted)]
        best[model] = np.max(values[others, model], initial=best[model])
    return best


def _worth(situation: Situation, space: Space, model: int, solution: Solution) -> Array:
    """A policy's value from the situation. After a season that is not on the grid, one for each next regulation."""
    if solution.gains is not None:
        return np.array([solution.gains @ start_of(situation, space)])
    if solution.average_reward is not None:
        return np.array([solution.average_reward])
    if situation.running in (None, *situation.plan.regulations):
        return np.array([solution.values @ start_of(situation, space)])
    alone = situation.with_weights(np.eye(len(situation.weights))[model])
    values = values_at(alone, LookAhead(space, [solution.next_values], 0.0))
    return values[np.isfinite(values)]
