"""Grids for the states whose plan leaves out `grid`, or a part of it.

The range covers the counts and where the dynamics lead from them. This is only a start: each solve widens and refines
it until the advice stands still.
"""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ahm.monitoring.record import Record
from ahm.plan.parts import State
from ahm.plan.plan import PLANS_REMEMBERED, Plan, plan_fault
from ahm.plan.schema import Range
from ahm.population.biology import living_states
from ahm.population.exploration import Spans, explored, regulations_to_try, settled_sizes, share_below_zero
from ahm.support.arrays import Array, significant
from ahm.support.errors import InputError
from ahm.support.notices import warning
from ahm.support.phrases import to_digits

_MOST_WHOLE_NUMBERS = 400
_MOST_LEVELS = 30
# A state that would be negative in more than this share of years is often so.
_OFTEN = 0.02
# Points along each smooth state, by how many there are: some thousands in all, which solve in about a second.
_POINTS = {1: 120, 2: 40, 3: 15}
_FEWEST_POINTS = 6
_FREE_STATE_POINTS = 15


def with_first_grids(plan: Plan, record: Record | None, given: Mapping[str, float] | None = None) -> Plan:
    """The plan with a grid for every state. `given` states count as counts do."""
    if all(state.has_whole_grid for state in plan.states):
        return plan
    rows: list[Mapping[str, float]] = []
    if record:
        rows += [year.counts for year in record.years]
    if given:
        rows.append(given)
    counts = {name: [row[name] for row in rows if name in row] for name in plan.state_names}
    spans = tuple(_spans_from_counts(plan, counts).items())
    gridded = _gridded(plan, spans, ())
    # Round starts and round quotas can make a smooth state look like levels. A count between them shows that it isn't.
    not_levels = tuple(
        state.name
        for state in gridded.states
        if not state.error and not np.isin(counts[state.name], state.first_grid).all()
    )
    if not not_levels:
        return gridded
    return _gridded(plan, spans, not_levels)


def _spans_from_counts(plan: Plan, counts: dict[str, list[float]]) -> Spans:
    spans = {}
    for state in plan.states:
        values = [count for count in counts[state.name] if count]
        if state.name == plan.population:
            values += filter(None, plan.goal_ends)
        if not values and "to" in state.declared:
            values = [state.first_grid.mean()]
        if not values and state.floor < 0 and state.initial:
            # It may level off at 0, which gives no scale.
            values = list(
                state.initial.at(np.array([-2.0, 2.0]), plan.constants(plan.models[0], state.initial.names, {}))
            )
        if values:
            # Rounded, so that most new counts leave the grid as it was.
            spans[state.name] = (_one_digit(min(values), math.floor), _one_digit(max(values), math.ceil))
    return spans


def _spans_from_dynamics(plan: Plan, spans: Spans) -> Spans:
    """For the states that have no span, the greatest size at which each levels off."""
    settled = {}
    for name, sizes in settled_sizes(plan, spans).items():
        if not sizes:
            cause = (
                "has no `grid`, no count, and no size at which it levels off, so its range can't be told. Give a "
                "count, or a range such as grid = { from = 0, to = 1000 }"
            )
            raise InputError(plan_fault(plan, f"states.{name}", cause))
        largest = _one_digit(max(sizes), math.ceil)
        settled[name] = (largest, largest)
    return settled


def with_counts_as_scale(plan: Plan, record: Record) -> Plan:
    """For work that solves nothing, and needs only each state's size."""
    states = []
    for state in plan.states:
        if not state.has_whole_grid:
            column = plan.count_column(state)
            counts = [abs(year.counts[column]) for year in record.years if year.counts.get(column)]
            top = state.declared.get("to", 2 * max(counts, default=1.0))
            state = replace(state, first_grid=np.linspace(state.first_grid[0], top, 101))
        states.append(state)
    return replace(plan, states=tuple(states))


@functools.lru_cache(maxsize=PLANS_REMEMBERED)
def cut_off_warnings(plan: Plan) -> tuple[str, ...]:
    """Weather or a yearly effect may well be negative, and only the plan can say so."""
    unstated = [state for state in plan.states if "from" not in state.declared and state.minimum is None]
    may_be_negative = [state for state in unstated if state not in living_states(plan) or _has_no_ancestry(plan, state)]
    return tuple(
        warning(
            "state_stopped_at_zero",
            f"{plan.source}: states.{state.name} often falls below zero, and is stopped there, at its floor. If it "
            "can be negative, give it minimum = -inf; if not, minimum = 0 ends this warning.",
        )
        for state in may_be_negative
        if share_below_zero(plan, state) > _OFTEN
    )


def _has_no_ancestry(plan: Plan, state: State) -> bool:
    """Animals come from animals, so a state that rests on no state is an effect on them."""
    return plan.reach(state.next_name).isdisjoint(plan.state_names)


def _one_digit(value: float, direction: Callable[[float], int]) -> float:
    unit = 10.0 ** math.floor(math.log10(abs(value))) if value else 1.0
    return to_digits(direction(round(value / unit, 9)) * unit, 3)


def _round_step(rough: float) -> float:
    unit = 10.0 ** math.floor(math.log10(rough))
    multiple = max(digit for digit in (1, 2, 2.5, 5) if digit <= rough / unit * (1 + 1e-9))
    return to_digits(unit * multiple, 3)


@functools.lru_cache(maxsize=PLANS_REMEMBERED)
def _gridded(plan: Plan, by_state: tuple[tuple[str, tuple[float, float]], ...], not_levels: tuple[str, ...]) -> Plan:
    """The same spans give the same plan, so that what has been solved for it is found again."""
    spans = dict(by_state)
    if any(state.name not in spans for state in plan.states):
        spans = _spans_from_dynamics(plan, spans) | spans
    reached = explored(plan, spans)
    regulations = len(regulations_to_try(plan))
    levels = {state.name: _levels(state, reached[state.name], regulations) for state in plan.states}
    levels |= dict.fromkeys(not_levels)
    smooth = sum(grid is None for grid in levels.values())
    states = []
    for state in plan.states:
        grid = levels[state.name]
        if state.has_whole_grid:
            grid = state.first_grid
        elif grid is None:
            grid = _smooth_grid(plan, state, spans[state.name], reached[state.name], smooth)
        states.append(replace(state, first_grid=grid))
    return replace(plan, states=tuple(states))


def _levels(state: State, reached: Array, regulations: int) -> Array | None:
    """The values of a state that takes only whole numbers, or only a few."""
    if state.error or state.survey or "step" in state.declared:
        return None
    ends = [state.declared[key] for key in ("from", "to") if key in state.declared]
    values = np.unique(np.r_[reached, ends])
    if len(values) < 2:
        return None
    if len(values) <= max(_MOST_LEVELS, regulations):
        return values
    are_whole = np.all(values == np.rint(values))
    if are_whole and np.ptp(values) + 1 <= _MOST_WHOLE_NUMBERS:
        return np.arange(values[0], values[-1] + 1)
    return None


def _smooth_grid(plan: Plan, state: State, span: tuple[float, float], reached: Array, smooth_states: int) -> Array:
    declared = state.declared
    is_free = state in plan.free_states
    points = _POINTS.get(smooth_states, _FEWEST_POINTS)
    if is_free and smooth_states > 1:
        points = _FREE_STATE_POINTS
    bottom, top = _rough_range(state, span, reached, is_free)
    step = declared.get("step") or _round_step((top - bottom) / points)
    bottom = declared.get("from", step * math.floor(bottom / step))
    top = declared.get("to", bottom + step * max(2, math.ceil((top - bottom) / step)))
    grid = Range.model_validate({"from": float(bottom), "to": float(top), "step": float(step)}).grid()
    if is_free or bottom < 0:
        return grid
    if "step" not in declared and 0 <= bottom < step:
        small, joint = _small_sizes(step, span[0], smooth_states)
        grid = np.union1d(small[(small > bottom) & (small < top)], grid[(grid >= joint) | (grid == bottom)])
    if "from" not in declared and plan.objective.is_average:
        # No regulation can leave zero, so with it a long-run average would have no meaning.
        return grid[1:]
    return grid


def _rough_range(state: State, span: tuple[float, float], reached: Array, is_free: bool) -> tuple[float, float]:
    """Nearly all that was reached. A population's starts at zero, and leaves it room to grow past its counts."""
    declared = state.declared
    low, high = np.quantile(np.r_[reached, span], [0.0005, 0.9995])
    room = 1 if is_free else 1.5
    top = max(1.1 * high, span[1] * room, 2 * declared.get("from", 0)) or 1.0
    top = declared.get("to", top)
    bottom = min(low, span[0], 0.9 * top) if is_free or state.floor < 0 else 0.0
    return declared.get("from", bottom), top


def _small_sizes(step: float, least_count: float, smooth_states: int) -> tuple[Array, float]:
    """A small population needs steps that are a share of its size. These points, and where even steps take over."""
    if smooth_states == 1:
        ratio = 1.12
        joint = 8 * step
    else:
        ratio = 2.5
        joint = step
    least = min(step / 10, abs(least_count) / 10 or step)
    powers = np.arange(1, math.log(joint / least, ratio) + 1)
    return significant(joint / ratio**powers, 2), joint
