"""The optimal policy as a table."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ahm.belief.belief import Belief
from ahm.decide.decision import SolvedResult
from ahm.decide.solved import Solved
from ahm.optimize.active import ActiveSolution
from ahm.optimize.grid_risks import ENOUGH_FUTURES, futures_per_state
from ahm.optimize.problem import Problem
from ahm.optimize.space import Space
from ahm.plan.grid import Grid
from ahm.plan.regulations import SeasonsByRun
from ahm.plan.weights import by_model
from ahm.support.arrays import Array
from ahm.support.results import NOT_IN_JSON


@dataclass(frozen=True, kw_only=True, eq=False)
class Policy(SolvedResult):
    """`table` has a column for each state, then `regulation` and `value`. With a lag or `max_steps`, the season before
    the one chosen comes first, as `current_regulation`.

    Under the long-run average, `value` is relative to the best state. An active table adds the `passive`
    regulation, and `by_weights` holds the same at every point of the weight grid, with what the passive policy
    (`passive_value`) and knowing the model (`known_value`) would earn.
    """

    weights: dict[str, float]
    table: pd.DataFrame
    _grid: Grid = field(repr=False, metadata=NOT_IN_JSON)
    _learning: ActiveSolution | None = field(default=None, repr=False, metadata=NOT_IN_JSON)

    @property
    def by_weights(self) -> pd.DataFrame | None:
        return self._learning and _by_weights(self._learning, self._grid)


def policy_of(solved: Solved) -> Policy:
    situation, space, passive = solved.situation, solved.passive.space, solved.passive.solution
    plan = solved.plan
    shown = _grid_to_show(solved)
    names = np.array(plan.regulation_names, dtype=object)
    numbers, table = _grid_rows(space, shown)
    columns = {"regulation": names[passive.policy[numbers]], "value": passive.values[numbers]}
    if solved.learning:
        weights = np.broadcast_to(situation.weights, (len(numbers), len(situation.weights)))
        running = SeasonsByRun(plan.regulations, numbers // space.size) if plan.decision_lag else None
        choices = solved.rule.action_values(Belief.certain(weights, space.states(numbers % space.size)), running)
        choices = np.where(solved.passive.problem.permitted(situation.weights)[:, numbers], choices, -np.inf)
        best = names[solved.rule.best(choices)]
        columns = {"regulation": best, "value": choices.max(axis=0), "passive": columns["regulation"]}
    return Policy(
        plan=plan,
        weights=by_model(plan, situation.weights),
        table=table.assign(**columns),
        _grid=shown,
        _learning=solved.learning,
        warnings=(*solved.warnings, *_rough_limits(solved.passive.problem)),
        **solved.result_fields(),
    )


def _rough_limits(problem: Problem) -> list[str]:
    if not problem.plan.limited_risks:
        return []
    futures = futures_per_state(problem.space, len(problem.models))
    warning = (
        f"The policy table judges the limits on only {futures} simulated futures from each state, because the plan is "
        "large. So its boundaries are rough. This year's recommendation uses far more."
    )
    return [warning] if futures < ENOUGH_FUTURES else []


def _grid_to_show(solved: Solved) -> Grid:
    """The first grid's range, this year's state, and where the population lives. The rest only keeps edges away."""
    space, grids = solved.passive.space, {}
    occupancy = solved.passive.occupancy.reshape(-1, *space.shape).sum(axis=0)
    for axis, state in enumerate(space.axes):
        points = space.grid[state.name]
        reached = np.cumsum(np.moveaxis(occupancy, axis, 0).reshape(len(points), -1).sum(axis=1))
        now = solved.situation.state.get(state.name, state.first_grid[0])
        first = np.searchsorted(points, min(state.first_grid[0], now), side="right") - 1
        last = max(np.searchsorted(points, max(state.first_grid[-1], now)), np.searchsorted(reached, 0.999))
        grids[state.name] = points[max(first, 0) : last + 1]
    return space.grid.with_points(grids)


def _grid_rows(space: Space, grid: Grid) -> tuple[Array, pd.DataFrame]:
    """A solution's numbers for the states of a smaller grid, with the plan's first state slowest; and their columns."""
    plan = space.plan
    seasons = plan.layers
    shown = space.numbers_within(grid).reshape([len(grid[state.name]) for state in space.axes])
    shown = shown.transpose([[state.name for state in space.axes].index(name) for name in plan.state_names]).ravel()
    numbers = (shown + space.size * np.arange(seasons)[:, None]).ravel()
    states = space.states(numbers % space.size)
    table = pd.DataFrame({name: states[name][:, 0] for name in plan.state_names})
    if plan.remembers_season:
        table.insert(0, "current_regulation", np.repeat(plan.regulation_names, len(shown)))
    return numbers, table


def _by_weights(learning: ActiveSolution, grid: Grid) -> pd.DataFrame:
    plan = learning.problem.plan
    points = learning.simplex.points
    numbers, rows = _grid_rows(learning.problem.space, grid)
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
