"""What it would be worth to know the true model, or one group's true hypothesis.

Every candidate policy is valued exactly, on the grid, under every model. The candidates are the optimal policies
for the present weights, for each model, and for the weights that each hypothesis would leave. With less than full
knowledge the manager is credited with the best of them, held fixed, so learning by monitoring is not counted.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ahm.arrays import Array
from ahm.decide.recommend import state_warnings
from ahm.decide.situation import Situation, StateLike, situate
from ahm.optimize.problem import Problem
from ahm.optimize.solver import Solution, evaluate
from ahm.plan.loading import PlanLike, load_plan
from ahm.plan.weights import WeightsLike, by_model, membership
from ahm.results import PlanResult, Progress, announced, no_progress

PRESENT_WEIGHTS = "(present weights)"


@dataclass(frozen=True, kw_only=True, eq=False)
class InformationValue(PlanResult):
    """In reward a year, or with a discount or horizon in total reward from the present state.

    `evpi` is `value_known` less `value_uncertain`; `evpi_by_group` is the gain from resolving one group alone.
    `loss` has a row for each model managed by, and a column for each true model.
    """

    weights: dict[str, float]
    value_known: float
    value_uncertain: float
    evpi: float
    evpi_by_group: dict[str, float]
    loss: pd.DataFrame
    converged: bool


@announced
def value_of_information(
    plan: PlanLike,
    *,
    year: int | None = None,
    state: StateLike = None,
    weights: WeightsLike = None,
    current: str | None = None,
    progress: Progress = no_progress,
) -> InformationValue:
    """The expected value of perfect information, overall and by hypothesis group, and the loss table."""
    return information_of(situate(load_plan(plan), year, state, weights, current), progress)


def information_of(situation: Situation, progress: Progress = no_progress) -> InformationValue:
    plan, weights = situation.plan, situation.weights
    situation = situation if plan.objective.is_average else situation.with_assumed_start()
    models = len(plan.models)
    problem = Problem(plan, np.full(models, 1 / models), reweightable=True)
    joint = {group: membership(plan, group) * weights for group in plan.groups}
    given_hypothesis = [row / row.sum() for rows in joint.values() for row in rows if row.sum() > 0]
    candidates = problem.solve_each(np.array([*np.eye(models), weights, *given_hypothesis]), progress)
    values, converged = np.empty((len(candidates), models)), all(solution.converged for solution in candidates)
    for truth in range(models):
        process = problem.process(np.eye(models)[truth])
        for row, candidate in enumerate(candidates):
            followed = evaluate(process, candidate.stages, plan.objective.discount, plan.objective.horizon)
            values[row, truth], converged = _worth(situation, problem, followed), converged and followed.converged
        progress("Each policy under each model", truth + 1, models)
    best, uncertain = values.max(axis=0), float((values @ weights).max())
    managed_by = pd.Index([*plan.model_names, PRESENT_WEIGHTS], name="managed_by")
    unconverged = "Some policy's value under some model did not converge, so the value of information is unreliable."
    return InformationValue(
        plan=plan,
        weights=by_model(plan, weights),
        value_known=float(best @ weights),
        value_uncertain=uncertain,
        evpi=max(0.0, float(best @ weights) - uncertain),
        evpi_by_group={g: max(0.0, (values @ rows.T).max(axis=0).sum() - uncertain) for g, rows in joint.items()},
        loss=pd.DataFrame(best - values[: models + 1], managed_by, plan.model_names),
        converged=bool(converged),
        warnings=(
            *([] if plan.objective.is_average else state_warnings(situation)),
            *situation.warnings,
            *([] if converged else [unconverged]),
        ),
    )


def _worth(situation: Situation, problem: Problem, solution: Solution) -> float:
    if solution.average_reward is not None:
        return solution.average_reward
    values: Array = solution.values.reshape(-1, *problem.space.shape)[situation.current or 0]
    for state in problem.space.axes:
        position = np.interp(situation.state[state.name], state.grid, np.arange(len(state.grid)))
        lower = min(int(position), len(state.grid) - 2)
        values = values[lower] + (position - lower) * (values[lower + 1] - values[lower])
    return float(values)
