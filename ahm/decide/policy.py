"""The optimal policy as a table."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ahm.arrays import Array
from ahm.decide.situation import Situation, situate
from ahm.decide.solved import Solved, SolvedResult, solve_plan
from ahm.optimize.active import ActiveSolution
from ahm.optimize.solver import best_actions
from ahm.optimize.space import Space
from ahm.plan.loading import PlanLike, load_plan
from ahm.plan.weights import WeightsLike, by_model
from ahm.results import NOT_IN_JSON, Progress, announced, no_progress


@dataclass(frozen=True, kw_only=True, eq=False)
class Policy(SolvedResult):
    """`table` has a column for each state, then `regulation` and `value`; with a lag, first `current_regulation`.

    Under the long-run average, `value` is relative to the best state. An active table adds the `passive`
    regulation, and `by_weights` holds the same at every point of the weight grid, with what the passive policy
    (`passive_value`) and knowing the model (`known_value`) would earn.
    """

    weights: dict[str, float]
    table: pd.DataFrame
    _learning: ActiveSolution | None = field(default=None, repr=False, metadata=NOT_IN_JSON)

    @property
    def by_weights(self) -> pd.DataFrame | None:
        return self._learning and _by_weights(self._learning)


@announced
def policy(
    plan: PlanLike,
    *,
    year: int | None = None,
    weights: WeightsLike = None,
    solver: str = "native",
    active: bool = False,
    weight_steps: int | None = None,
    progress: Progress = no_progress,
) -> Policy:
    """The best regulation at every state of the grid, under the latest weights or those given."""
    situation = situate(load_plan(plan), year, weights=weights)
    return policy_of(situation, solve_plan(situation.plan, situation.weights, solver, active, weight_steps, progress))


def policy_of(situation: Situation, solved: Solved) -> Policy:
    space = solved.problem.space
    names = np.array(space.plan.regulation_names, dtype=object)
    numbers, table = _grid_rows(space)
    chosen, values = solved.passive.policy[numbers], solved.passive.values[numbers]
    columns = {"regulation": names[chosen], "value": values}
    if solved.learning:
        weights = np.broadcast_to(situation.weights, (len(numbers), len(situation.weights)))
        current = numbers // space.size if space.plan.decision_lag else None
        choices = solved.rule.action_values(space.states(numbers % space.size), weights, current)
        columns = {"regulation": names[best_actions(choices)], "value": choices.max(axis=0), "passive": names[chosen]}
    return Policy(
        weights=by_model(space.plan, situation.weights),
        table=table.assign(**columns),
        _learning=solved.learning,
        warnings=(*situation.warnings, *solved.warnings()),
        **solved.result_fields(),
    )


def _grid_rows(space: Space) -> tuple[Array, pd.DataFrame]:
    """A solution's state numbers in a table's order, and their columns."""
    plan = space.plan
    seasons = len(plan.regulations) if plan.decision_lag else 1
    numbers = (space.in_plan_order() + space.size * np.arange(seasons)[:, None]).ravel()
    states = space.states(numbers % space.size)
    table = pd.DataFrame({name: states[name][:, 0] for name in plan.state_names})
    if plan.decision_lag:
        table.insert(0, "current_regulation", np.repeat(plan.regulation_names, space.size))
    return numbers, table


def _by_weights(learning: ActiveSolution) -> pd.DataFrame:
    plan, points = learning.problem.plan, learning.simplex.points
    numbers, rows = _grid_rows(learning.problem.space)
    table = rows.iloc[np.tile(np.arange(len(rows)), len(points))].reset_index(drop=True)
    names = np.array(plan.regulation_names, dtype=object)
    by_point = {
        "regulation": names[learning.by_point(learning.active.policy)],
        "value": learning.by_point(learning.active.values),
        "passive": names[np.stack([solution.policy for solution in learning.passive])],
        "passive_value": learning.by_point(learning.passive_values()),
        "known_value": learning.known_values(),
    }
    weights = {f"weight:{name}": np.repeat(points[:, index], len(rows)) for index, name in enumerate(plan.model_names)}
    return table.assign(**weights, **{name: values[:, numbers].ravel() for name, values in by_point.items()})
