"""The optimal policy as a table."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ahm.belief.belief import Belief
from ahm.decide.decision import SolvedResult
from ahm.decide.risks import SD_OF_EVEN_CHANCE
from ahm.decide.solved import Solved
from ahm.optimize.active import ActiveSolution
from ahm.optimize.grid_risks import futures_per_state
from ahm.optimize.problem import Problem
from ahm.optimize.space import Space
from ahm.plan.grid import Grid
from ahm.plan.regulations import SeasonsByRun
from ahm.plan.weights import by_model
from ahm.support.arrays import Array
from ahm.support.notices import Notice, warning
from ahm.support.results import NOT_IN_JSON

# The table reaches high enough to hold the population in this share of years.
_YEARS_SHOWN = 0.999
# A standard error above this can move a boundary by more than a level or two.
_ROUGH_CHANCE = 0.035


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
        if self._learning is None:
            return None
        return _by_weights(self._learning, self._grid)


def policy_of(solved: Solved) -> Policy:
    plan = solved.plan
    passive = solved.passive.solution
    shown = _grid_to_show(solved)
    names = np.array(plan.regulation_names, dtype=object)
    numbers, table = _grid_rows(solved.passive.space, shown)
    passive_choices = names[passive.policy[numbers]]
    if solved.learning:
        values = _active_values(solved, numbers)
        table = table.assign(
            regulation=names[solved.rule.best(values)], value=values.max(axis=0), passive=passive_choices
        )
    else:
        table = table.assign(regulation=passive_choices, value=passive.values[numbers])
    return Policy(
        plan=plan,
        weights=by_model(plan, solved.situation.weights),
        table=table,
        _grid=shown,
        _learning=solved.learning,
        warnings=(*solved.warnings, *_rough_limits(solved.passive.problem)),
        **solved.result_fields(),
    )


def _active_values(solved: Solved, numbers: Array) -> Array:
    """Regulations by these states of the solution, at the present weights; -inf where barred."""
    plan = solved.plan
    space = solved.passive.space
    weights = solved.situation.weights
    seasons, places = np.divmod(numbers, space.size)
    belief = Belief.certain(np.broadcast_to(weights, (len(numbers), len(weights))), space.states(places))
    running = SeasonsByRun(plan.regulations, seasons) if plan.decision_lag else None
    values = solved.rule.action_values(belief, running)
    return np.where(solved.passive.problem.permitted(weights)[:, numbers], values, -np.inf)


def _rough_limits(problem: Problem) -> Iterator[Notice]:
    if not problem.plan.limited_risks:
        return
    futures = futures_per_state(problem.space, len(problem.models))
    error_of_even_chance = SD_OF_EVEN_CHANCE * np.sqrt(np.sum(problem.weights**2) / futures)
    if error_of_even_chance > _ROUGH_CHANCE:
        yield warning(
            "rough_limits_in_policy",
            f"The policy table judges the limits on only {futures} simulated futures from each state, because the plan "
            "is large. So its boundaries are rough. This year's recommendation uses far more.",
        )


def _grid_to_show(solved: Solved) -> Grid:
    """The first grid's range, this year's state, and where the population lives. The rest only keeps edges away."""
    space = solved.passive.space
    grids = {}
    occupancy = solved.passive.occupancy.reshape(-1, *space.shape).sum(axis=0)
    for axis, state in enumerate(space.axes):
        points = space.grid[state.name]
        marginal = np.moveaxis(occupancy, axis, 0).reshape(len(points), -1).sum(axis=1)
        highest_usual = np.searchsorted(np.cumsum(marginal), _YEARS_SHOWN)
        now = solved.situation.state.get(state.name, state.first_grid[0])
        first = np.searchsorted(points, min(state.first_grid[0], now), side="right") - 1
        last = max(np.searchsorted(points, max(state.first_grid[-1], now)), highest_usual)
        grids[state.name] = points[max(first, 0) : last + 1]
    return space.grid.with_points(grids)


def _grid_rows(space: Space, grid: Grid) -> tuple[Array, pd.DataFrame]:
    """A solution's numbers for the states of a smaller grid, with the plan's first state slowest; and their columns."""
    plan = space.plan
    axes = [state.name for state in space.axes]
    shown = space.numbers_within(grid).reshape([len(grid[name]) for name in axes])
    shown = shown.transpose([axes.index(name) for name in plan.state_names]).ravel()
    numbers = (shown + space.size * np.arange(plan.layers)[:, None]).ravel()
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
