"""Grids for the states whose plan leaves out `grid`, or a part of it.

The range covers the counts and where the dynamics lead from them. This is only a start: each solve widens and refines
it until the advice stands still.
"""

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ahm.monitoring.record import Record
from ahm.plan.parts import Model, State
from ahm.plan.plan import PLANS_REMEMBERED, Plan
from ahm.plan.regulations import Regulation
from ahm.plan.schema import Range
from ahm.population.biology import living_states
from ahm.population.model import StateSpaceModel
from ahm.population.shocks import error_shock, shock_names
from ahm.science.scales import Support
from ahm.support.arrays import Array, significant
from ahm.support.errors import InputError
from ahm.support.phrases import to_digits

Spans = dict[str, tuple[float, float]]
_RUNS = 200
_YEARS = 40
# Growth with no limit must stop somewhere. If it matters, the solver widens the grid.
_MOST_GROWTH = 8
_MOST_WHOLE_NUMBERS = 400
_MOST_LEVELS = 30


def with_first_grids(plan: Plan, record: Record | None, given: Mapping[str, float] | None = None) -> Plan:
    """The plan with a grid for every state. `given` states count as counts do."""
    if all(len(state.declared) == 3 for state in plan.states):
        return plan
    rows = [*(year.counts for year in (record.years if record else ())), given or {}]
    spans = {}
    for state in plan.states:
        values = [row[state.name] for row in rows if row.get(state.name)]
        if state.name == plan.population:
            values += filter(None, [plan.goal, plan.goal_top])
        if values or "to" in state.declared:
            values = values or [state.first_grid.mean()]
            # Rounded, so that most new counts leave the grid as it was.
            spans[state.name] = (_one_digit(min(values), math.floor), _one_digit(max(values), math.ceil))
    gridded = _gridded(plan, tuple(spans.items()), ())
    # Round starts and round quotas can make a smooth state look like levels. A count between them shows that it isn't.
    between = tuple(
        state.name
        for state in gridded.states
        if not state.error
        and not np.isin([row[state.name] for row in rows if state.name in row], state.first_grid).all()
    )
    if not between:
        return gridded
    return _gridded(plan, tuple(spans.items()), between)


def with_counts_as_scale(plan: Plan, record: Record) -> Plan:
    """For work that solves nothing, and needs only each state's size."""
    states = []
    for state in plan.states:
        column = plan.count_column(state)
        counts = [abs(year.counts[column]) for year in record.years if year.counts.get(column)]
        grid = np.linspace(state.first_grid[0], state.declared.get("to", 2 * max(counts, default=1.0)), 101)
        states.append(state if len(state.declared) == 3 else replace(state, first_grid=grid))
    return replace(plan, states=tuple(states))


@functools.lru_cache(maxsize=PLANS_REMEMBERED)
def cut_off_warnings(plan: Plan) -> tuple[str, ...]:
    """Weather may well be negative, and only a grid's `from` can say so."""
    return tuple(
        f"{plan.source}: states.{state.name} often falls below zero, and is stopped there. If it can be negative, "
        "give it a `grid` with a `from` below zero."
        for state in plan.states
        if "from" not in state.declared and state not in living_states(plan) and _share_below_zero(plan, state) > 0.02
    )


def _share_below_zero(plan: Plan, state: State) -> float:
    """Over the next year, from where the states usually are."""
    model = StateSpaceModel(plan, plan.models_in_play[0])
    generator = np.random.default_rng(0)
    reached = _explored(plan, {each.name: (each.middle, each.middle) for each in plan.states})
    given = {name: generator.choice(values, 10 * _RUNS) for name, values in reached.items()}
    given |= {name: generator.standard_normal(10 * _RUNS) for name in shock_names(plan)}
    following = state.unfloored(model.predict(given, plan.regulations[-1], checked=False))
    if state.error and state.error.support is Support.REAL:
        following = state.error.applied(following, model.error_sd(state), given[error_shock(state)])
    return float(np.mean(following < 0))


def _one_digit(value: float, direction: Callable[[float], int]) -> float:
    unit = 10.0 ** math.floor(math.log10(abs(value))) if value else 1.0
    return to_digits(direction(round(value / unit, 9)) * unit, 3)


def _round_step(rough: float) -> float:
    unit = 10.0 ** math.floor(math.log10(rough))
    return to_digits(unit * max(digit for digit in (1, 2, 2.5, 5) if digit <= rough / unit * (1 + 1e-9)), 3)


@functools.lru_cache(maxsize=PLANS_REMEMBERED)
def _gridded(plan: Plan, by_state: tuple[tuple[str, tuple[float, float]], ...], not_levels: tuple[str, ...]) -> Plan:
    """The same spans give the same plan, so that what has been solved for it is found again."""
    spans = dict(by_state)
    if any(state.name not in spans for state in plan.states):
        spans = _spans_from_dynamics(plan, spans) | spans
    reached = _explored(plan, spans)
    levels = {state.name: _levels(state, reached[state.name], len(plan.regulations)) for state in plan.states}
    levels |= dict.fromkeys(not_levels)
    smooth = sum(grid is None for grid in levels.values())
    states = []
    for state in plan.states:
        grid = levels[state.name]
        if len(state.declared) == 3:
            grid = state.first_grid
        elif grid is None:
            grid = _smooth_grid(plan, state, spans[state.name], reached[state.name], smooth)
        states.append(replace(state, first_grid=grid))
    return replace(plan, states=tuple(states))


def _levels(state: State, reached: Array, regulations: int) -> Array | None:
    """The values of a state that takes only whole numbers, or only a few."""
    values = np.unique(np.r_[reached, [state.declared[key] for key in ("from", "to") if key in state.declared]])
    if state.error or state.survey or "step" in state.declared or len(values) < 2:
        return None
    if (
        np.all(values == np.rint(values))
        and max(_MOST_LEVELS, regulations) < len(values) <= np.ptp(values) + 1 <= _MOST_WHOLE_NUMBERS
    ):
        return np.arange(values[0], values[-1] + 1)
    return values if len(values) <= max(_MOST_LEVELS, regulations) else None


def _smooth_grid(plan: Plan, state: State, span: tuple[float, float], reached: Array, smooth_states: int) -> Array:
    declared, is_free = state.declared, state in plan.free_states
    low, high = np.quantile(np.r_[reached, span], [0.0005, 0.9995])
    top = declared.get("to", max(1.1 * high, span[1] * (1 if is_free else 1.5), 2 * declared.get("from", 0)) or 1.0)
    bottom = declared.get("from", min(low, span[0], 0.9 * top) if is_free else 0.0)
    # Some thousands of states in all, which solve in about a second.
    points = 15 if is_free and smooth_states > 1 else {1: 120, 2: 40, 3: 15}.get(smooth_states, 6)
    step = declared.get("step") or _round_step((top - bottom) / points)
    bottom = declared.get("from", step * math.floor(bottom / step))
    top = declared.get("to", bottom + step * max(2, math.ceil((top - bottom) / step)))
    grid = Range.model_validate({"from": float(bottom), "to": float(top), "step": float(step)}).grid()
    if not is_free and "step" not in declared and 0 <= bottom < step:
        # A small population needs small steps: they are a share of its size.
        ratio, joint = (1.12, 8 * step) if smooth_states == 1 else (2.5, step)
        least = min(step / 10, abs(span[0]) / 10 or step)
        small = significant(joint / ratio ** np.arange(1, math.log(joint / least, ratio) + 1), 2)
        grid = np.union1d(small[(small > bottom) & (small < top)], grid[(grid >= joint) | (grid == bottom)])
    if "from" not in declared and not is_free and plan.objective.is_average:
        # No regulation can leave zero, so with it a long-run average would have no meaning.
        return grid[1:]
    return grid


def _explored(plan: Plan, spans: Spans) -> dict[str, Array]:
    """Every value that each state takes in runs from the ends of its span, under some models and regulations."""
    starts = {name: np.resize(span, (_RUNS, 1)) for name, span in spans.items()}
    caps = {s.name: np.inf if s in plan.free_states else _MOST_GROWTH * abs(spans[s.name][1]) for s in plan.states}
    years = [year for setting in _settings(plan) for year in _run(plan, *setting, starts, caps, [plan.states] * _YEARS)]
    # Then every regulation for a year, from anywhere so far, since a state may remember the regulation.
    generator, model = np.random.default_rng(0), plan.models_in_play[0]
    for _ in range(3):
        reached = _pooled(years)
        starts = {n: generator.choice(np.unique(np.r_[v, spans[n]]), (_RUNS, 1)) for n, v in reached.items()}
        years += [year for each in plan.regulations for year in _run(plan, model, each, starts, caps, [plan.states])]
    return _pooled(years)


def _pooled(years: list[dict[str, Array]]) -> dict[str, Array]:
    reached = {name: np.concatenate([year[name][:, 0] for year in years]) for name in years[0]}
    return {name: values[np.isfinite(values)] for name, values in reached.items()}


def _spans_from_dynamics(plan: Plan, spans: Spans) -> Spans:
    """With no count, a state's size is where runs from all orders of magnitude end up."""
    sizes = np.logspace(-6, 12, _RUNS)[:, None]
    starts = {name: np.resize(spans[name], (_RUNS, 1)) if name in spans else sizes for name in plan.state_names}
    # The weather settles first, so that its wild starts don't kill the population.
    moving = [plan.free_states] * 100 + [plan.states] * 300
    found: dict[str, list[float]] = {name: [] for name in plan.state_names if name not in spans}
    for setting in _settings(plan):
        years = list(_run(plan, *setting, starts, dict.fromkeys(starts, np.inf), moving))
        for name, settled in found.items():
            with np.errstate(all="ignore"):
                early, late = (
                    np.mean([year[name] for year in part], axis=0) for part in (years[-150:-100], years[-50:])
                )
                ends = late[(late > 0) & (late < 2 * early) & (early < 2 * late)]
            if len(ends) >= 3 and np.quantile(ends, 0.9) < 10 * np.quantile(ends, 0.1):
                settled.append(float(np.median(ends)))
    for name, settled in found.items():
        if not settled:
            raise InputError(
                f"{plan.source}: states.{name}: has no `grid`, no count, and no size at which it levels off, so its "
                "range can't be told. Give a count, or a range such as grid = { from = 0, to = 1000 }"
            )
    return {name: (_one_digit(max(sizes), math.ceil),) * 2 for name, sizes in found.items()}


def _settings(plan: Plan) -> list[tuple[Model, Regulation]]:
    models, regulations = plan.models_in_play, plan.regulations
    some = dict.fromkeys([regulations[0], regulations[len(regulations) // 2], regulations[-1]])
    return [(model, regulation) for model in models[:: math.ceil(len(models) / 4)] for regulation in some]


def _run(
    plan: Plan,
    model: Model,
    regulation: Regulation,
    states: dict[str, Array],
    caps: Mapping[str, float],
    moving: Sequence[Sequence[State]],
) -> Iterator[dict[str, Array]]:
    """The states year by year, where `moving` says which move in each. An equation with no value loses its run."""
    generator = np.random.default_rng(0)
    for movers in filter(None, moving):
        shocks = {name: generator.standard_normal((_RUNS, 1)) for name in shock_names(plan)}
        with np.errstate(all="ignore"):
            following, _ = StateSpaceModel(plan, model).transition(states, regulation, shocks, checked=False)
        moved = {state.name: np.minimum(following[state.name], caps[state.name]) for state in movers}
        states = states | {name: np.broadcast_to(value, (_RUNS, 1)) for name, value in moved.items()}
        yield states
