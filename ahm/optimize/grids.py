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


def wider(plan: Plan, grid: Grid, edges: Mapping[Edge, Reach], state: Mapping[str, float], dense: bool) -> Grid:
    """The grid with these edges moved out, past `state` too. Without `dense`, the new points lie far apart."""
    widened = dict(grid)
    for edge, reach in edges.items():
        axis = plan.states[plan.state_names.index(edge.state)]
        points = grid[axis.name]
        now = state.get(axis.name, points[0])
        if edge.side == "upper":
            added = _beyond(points, now, _SPANS[reach], dense)
        elif axis.floor < 0:
            added = -_beyond(-points[::-1], -now, _SPANS[reach], dense)
        else:
            is_free = axis in plan.free_states
            added = _towards_zero(points, now, dense, is_free, is_alone=len(continuous_states(plan)) <= 1)
            # No regulation can leave zero, so with it a long-run average would have no meaning.
            if reach != "near" and (is_free or not plan.objective.is_average):
                added = np.append(added, 0.0)
        widened[axis.name] = np.union1d(widened[axis.name], added)
    living = living_states(plan)
    if dense and any(widened[axis.name][0] < grid[axis.name][0] for axis in living):
        # Small numbers in one class go with small numbers in the others, which then need small steps too.
        lowest = min(widened[axis.name][widened[axis.name] > 0][0] / axis.first_grid[-1] for axis in living)
        for axis in continuous_states(plan):
            first, second = grid[axis.name][:2]
            if axis in living and first == 0:
                halvings = np.arange(1, math.log2(second / (lowest * axis.first_grid[-1])) + 1)
                widened[axis.name] = np.union1d(widened[axis.name], significant(second / 2**halvings, 2))
    return Grid(widened)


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
        return edge * _SPARSE_SHARES[-2 if is_free else 0 :]
    step *= math.ceil(edge / step / _MOST_ADDED_POINTS)
    even = significant(edge - step * np.arange(1, math.ceil(edge / step - 0.5)), 12)
    last = even[-1] if len(even) else edge
    shrinking = last * _SPARSE_SHARES
    if is_alone and not is_free:
        # From where a step is a twelfth of the population.
        start = min(edge, 12 * step)
        shrinking = np.r_[start * _DENSE_SHARES, min(last, start * _DENSE_SHARES[-1]) * _DEEP_SHARES]
    about_now = np.geomspace(now / 16, last, 40) if 0 < now < 8 * shrinking.min() else np.zeros(0)
    return np.r_[even, significant(np.r_[shrinking, about_now], 2)]


def finer(grid: Grid, states: Iterable[State], parts: int) -> Grid:
    """With each step of these states cut into `parts`."""

    def cut(points: Array) -> Array:
        return np.interp(np.arange((len(points) - 1) * parts + 1) / parts, np.arange(len(points)), points)

    return grid.with_points({state.name: cut(grid[state.name]) for state in states})


def coarser(grid: Grid, states: Iterable[State]) -> Grid:
    return grid.with_points({state.name: np.union1d(grid[state.name][::2], grid[state.name][-1]) for state in states})


def continuous_states(plan: Plan) -> list[State]:
    """The states that can fall between their grid's points. The rest are levels, which no finer grid would change."""
    return [state for state in plan.states if state.name in _continuous_names(plan)]


@functools.lru_cache(maxsize=PLANS_REMEMBERED)
def _continuous_names(plan: Plan) -> set[str]:
    sample, smooth = plan.domain.sample, {state.name for state in plan.states if state.error}
    for state in plan.states:
        for model, regulation in itertools.product(plan.models_in_play, plan.regulations):
            if state.name in smooth:
                break
            equations = plan.equations(model, regulation)
            nodes = Averages(equations).nodes((state.next_name,))
            values = np.ravel(equations.unchecked((state.next_name,), {**sample, **nodes.shocks})[state.next_name])
            inside = values[(values > state.first_grid[0]) & (values < state.first_grid[-1])]
            position = np.interp(inside, state.first_grid, np.arange(len(state.first_grid)))
            if np.any(np.abs(position - np.rint(position)) > 1e-6):
                smooth.add(state.name)
    return smooth
