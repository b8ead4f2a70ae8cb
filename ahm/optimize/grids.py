"""Wider, finer and coarser versions of a plan's grid."""

import functools
import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np

from ahm.optimize.space import Edge
from ahm.plan.averaging import Averages
from ahm.plan.grid import Grid
from ahm.plan.parts import State
from ahm.plan.plan import PLANS_REMEMBERED, Plan
from ahm.population.biology import living_states
from ahm.support.arrays import Array, significant

Reach = Literal["far", "usual", "near"]
# How many times its present span is added to a grid.
_SPANS = {"far": 3.0, "usual": 1.0, "near": 0.25}
_MOST_ADDED_POINTS = 300
# Between points more than twice apart, sharing would drag a slowly growing population down into a false trap.
_SPARSE_SHARES = np.array([0.06, 0.12, 0.22, 0.35, 0.5, 0.75])
# Values fall like a logarithm towards zero, so points keep a ratio: 9% apart near the old edge, then 19%.
_DENSE_SHARES = 2.0 ** (-np.arange(1, 33) / 8)
_DEEP_SHARES = 2.0 ** (-np.arange(1, 25) / 4)
_AMPLE_POINTS = 100
# A next state within this share of a step from a point is on it.
_ON_A_POINT = 1e-6


def wider(plan: Plan, grid: Grid, edges: Mapping[Edge, Reach], state: Mapping[str, float], dense: bool) -> Grid:
    """The grid with these edges moved out, past `state` too. Without `dense`, the new points lie far apart."""
    widened = dict(grid)
    for edge, reach in edges.items():
        points = grid[edge.state]
        now = state.get(edge.state, points[0])
        added = _added_points(plan, points, edge, reach, now, dense)
        widened[edge.state] = np.union1d(widened[edge.state], added)
    if dense and any(widened[axis.name][0] < grid[axis.name][0] for axis in living_states(plan)):
        return _with_small_steps_near_zero(plan, grid, Grid(widened))
    return Grid(widened)


def _added_points(plan: Plan, points: Array, edge: Edge, reach: Reach, now: float, dense: bool) -> Array:
    axis = plan.states[plan.state_names.index(edge.state)]
    if edge.side == "upper":
        return _beyond(points, now, _SPANS[reach], dense)
    if axis.floor < 0:
        return -_beyond(-points[::-1], -now, _SPANS[reach], dense)
    is_free = axis in plan.free_states
    added = _towards_zero(points, now, dense, is_free, is_alone=len(continuous_states(plan)) <= 1)
    # No regulation can leave zero, so with it a long-run average would have no meaning.
    if reach != "near" and (is_free or not plan.objective.is_average):
        return np.append(added, 0.0)
    return added


def _with_small_steps_near_zero(plan: Plan, grid: Grid, widened: Grid) -> Grid:
    """Small numbers in one class go with small numbers in the others, which then need small steps too."""
    living = living_states(plan)
    lowest_share = min(_least_positive(widened[axis.name]) / axis.first_grid[-1] for axis in living)
    refined = {}
    for axis in continuous_states(plan):
        first, second = grid[axis.name][:2]
        if axis in living and first == 0:
            lowest = lowest_share * axis.first_grid[-1]
            halvings = np.arange(1, math.log2(second / lowest) + 1)
            refined[axis.name] = np.union1d(widened[axis.name], significant(second / 2**halvings, 2))
    return widened.with_points(refined)


def _least_positive(points: Array) -> float:
    return points[points > 0][0]


def _beyond(grid: Array, now: float, spans: float, dense: bool) -> Array:
    """Points above the grid, at whole multiples of its last step, and ever farther apart."""
    step = max(np.diff(grid[-3:]))
    inside = (grid[-1] - grid[0]) / step
    wanted = (max(grid[-1], now) - grid[0]) * (1 + spans) / step - inside
    growth = max(0.01, math.log1p(wanted / inside) / _MOST_ADDED_POINTS)
    steps = [0]
    while steps[-1] < wanted:
        stride = growth * (inside + steps[-1]) if dense else steps[-1] / 2
        steps.append(steps[-1] + max(1, math.floor(stride)))
    return significant(grid[-1] + step * np.array(steps[1:], float), 12)


def _towards_zero(points: Array, now: float, dense: bool, is_free: bool, is_alone: bool) -> Array:
    edge = points[0]
    step = points[1] - edge
    if not dense and not 0 < now < edge:
        shares = _SPARSE_SHARES[-2:] if is_free else _SPARSE_SHARES
        return edge * shares
    step *= math.ceil(edge / step / _MOST_ADDED_POINTS)
    even = significant(edge - step * np.arange(1, math.ceil(edge / step - 0.5)), 12)
    last = even[-1] if len(even) else edge
    shrinking = last * _SPARSE_SHARES
    if is_alone and not is_free:
        # From where a step is a twelfth of the population.
        start = min(edge, 12 * step)
        shrinking = np.r_[start * _DENSE_SHARES, min(last, start * _DENSE_SHARES[-1]) * _DEEP_SHARES]
    if 0 < now < 8 * shrinking.min():
        # The present state is near the lowest of these or below it, so it gets points of its own.
        shrinking = np.r_[shrinking, np.geomspace(now / 16, last, 40)]
    return np.r_[even, significant(shrinking, 2)]


def finer(grid: Grid, states: Iterable[State], parts: int) -> Grid:
    """With each step of these states cut into `parts`."""

    def cut(points: Array) -> Array:
        places = np.arange((len(points) - 1) * parts + 1) / parts
        return np.interp(places, np.arange(len(points)), points)

    return grid.with_points({state.name: cut(grid[state.name]) for state in states})


def coarser(grid: Grid, states: Iterable[State]) -> Grid:
    return grid.with_points({state.name: np.union1d(grid[state.name][::2], grid[state.name][-1]) for state in states})


def rough(plan: Plan, grid: Grid) -> Grid:
    """With half the points of any long axis, for work in which unknown parameters matter far more than the steps."""
    if not plan.unknown_names:
        return grid
    return coarser(grid, [state for state in continuous_states(plan) if len(grid[state.name]) > _AMPLE_POINTS])


def continuous_states(plan: Plan) -> list[State]:
    """The states that can fall between their grid's points. The rest are levels, which no finer grid would change."""
    return [state for state in plan.states if state.name in _continuous_names(plan)]


@functools.lru_cache(maxsize=PLANS_REMEMBERED)
def _continuous_names(plan: Plan) -> set[str]:
    return {state.name for state in plan.states if state.error or _lands_between_points(plan, state)}


def _lands_between_points(plan: Plan, state: State) -> bool:
    points = state.first_grid
    targets = (state.next_name,)
    for model, regulation in itertools.product(plan.models_in_play, plan.regulations):
        equations = plan.equations(model, regulation)
        shocks = Averages(equations).nodes(targets).shocks
        values = np.ravel(equations.unchecked(targets, {**plan.domain.sample, **shocks})[state.next_name])
        inside = values[(values > points[0]) & (values < points[-1])]
        position = np.interp(inside, points, np.arange(len(points)))
        if np.any(np.abs(position - np.rint(position)) > _ON_A_POINT):
            return True
    return False
