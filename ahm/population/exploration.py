"""Trial runs of a plan's dynamics, which show where its states go before any of them has a grid."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ahm.plan.parts import Model, State
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.population.model import StateSpaceModel
from ahm.population.shocks import error_shock, shock_names
from ahm.science.scales import Support
from ahm.support import limits
from ahm.support.arrays import Array

Spans = dict[str, tuple[float, float]]
_RUNS = 200
_YEARS = 40
# Growth with no limit must stop somewhere. If it matters, the solver widens the grid.
_MOST_GROWTH = 8
# The shocks are the same on every call, so that a grid follows from the plan and the counts alone.
_SEED = 0


def explored(plan: Plan, spans: Spans) -> dict[str, Array]:
    """Every value that each state takes in runs from the ends of its span, under some models and regulations."""
    starts = {name: np.resize(span, (_RUNS, 1)) for name, span in spans.items()}
    caps = {state.name: np.inf for state in plan.free_states}
    caps |= {state.name: _MOST_GROWTH * max(map(abs, spans[state.name])) for state in plan.driven_states}
    years: list[dict[str, Array]] = []
    for model, regulation in _settings(plan):
        years += _run(plan, model, regulation, starts, caps, [plan.states] * _YEARS)
    # Then every regulation for a year, from anywhere so far, since a state may remember the regulation.
    generator = np.random.default_rng(_SEED)
    for _ in range(3):
        for name, reached in _pooled(years).items():
            starts[name] = generator.choice(np.unique(np.r_[reached, spans[name]]), (_RUNS, 1))
        for regulation in regulations_to_try(plan):
            years += _run(plan, plan.models_in_play[0], regulation, starts, caps, [plan.states])
    return _pooled(years)


def regulations_to_try(plan: Plan) -> Sequence[Regulation]:
    """All, if the optimiser may need a point for each."""
    is_listed = plan.objective.is_optimised and len(plan.regulations) <= limits.LISTED_COMBINATIONS
    return plan.regulations if is_listed else plan.regulations.sample


def _pooled(years: list[dict[str, Array]]) -> dict[str, Array]:
    reached = {name: np.concatenate([year[name][:, 0] for year in years]) for name in years[0]}
    return {name: values[np.isfinite(values)] for name, values in reached.items()}


def share_below_zero(plan: Plan, state: State) -> float:
    """Over the next year, from where the states usually are."""
    model = StateSpaceModel(plan, plan.models_in_play[0])
    generator = np.random.default_rng(_SEED)
    reached = explored(plan, {each.name: (each.middle, each.middle) for each in plan.states})
    given = {name: generator.choice(values, 10 * _RUNS) for name, values in reached.items()}
    given |= {name: generator.standard_normal(10 * _RUNS) for name in shock_names(plan)}
    following = state.unfloored(model.predict(given, plan.regulations[-1], checked=False))
    if state.error and state.error.support is Support.REAL:
        following = state.error.applied(following, model.error_sd(state), given[error_shock(state)])
    return float(np.mean(following < 0))


def settled_sizes(plan: Plan, spans: Spans) -> dict[str, list[float]]:
    """For each state with no span, where runs from all orders of magnitude end up, in each setting where they do."""
    starts = dict.fromkeys(plan.state_names, np.logspace(-6, 12, _RUNS)[:, None])
    starts |= {name: np.resize(span, (_RUNS, 1)) for name, span in spans.items()}
    no_caps = dict.fromkeys(starts, np.inf)
    # The weather settles first, so that its wild starts don't kill the population.
    moving = [plan.free_states] * 100 + [plan.states] * 300
    found: dict[str, list[float]] = {name: [] for name in plan.state_names if name not in spans}
    for model, regulation in _settings(plan):
        years = list(_run(plan, model, regulation, starts, no_caps, moving))
        for name, sizes in found.items():
            size = _settled_size([year[name] for year in years])
            if size is not None:
                sizes.append(size)
    return found


def _settled_size(by_year: list[Array]) -> float | None:
    """Where runs level off, if a few do and they agree within a factor of ten."""
    with np.errstate(all="ignore"):
        early = np.mean(by_year[-150:-100], axis=0)
        late = np.mean(by_year[-50:], axis=0)
        ends = late[(late > 0) & (late < 2 * early) & (early < 2 * late)]
    if len(ends) >= 3 and np.quantile(ends, 0.9) < 10 * np.quantile(ends, 0.1):
        return float(np.median(ends))
    return None


def _settings(plan: Plan) -> list[tuple[Model, Regulation]]:
    """Up to four models, each under the first, the middle and the last regulation."""
    models = plan.models_in_play
    some_models = models[:: math.ceil(len(models) / 4)]
    regulations = plan.regulations
    some_regulations = dict.fromkeys([regulations[0], regulations[len(regulations) // 2], regulations[-1]])
    return list(itertools.product(some_models, some_regulations))


def _run(
    plan: Plan,
    model: Model,
    regulation: Regulation,
    states: dict[str, Array],
    caps: Mapping[str, float],
    moving: Sequence[Sequence[State]],
) -> Iterator[dict[str, Array]]:
    """The states year by year, where `moving` says which move in each. An equation with no value loses its run."""
    generator = np.random.default_rng(_SEED)
    for movers in filter(None, moving):
        shocks = {name: generator.standard_normal((_RUNS, 1)) for name in shock_names(plan)}
        with np.errstate(all="ignore"):
            following, _ = StateSpaceModel(plan, model).transition(states, regulation, shocks, checked=False)
        moved = {state.name: np.minimum(following[state.name], caps[state.name]) for state in movers}
        states = states | {name: np.broadcast_to(value, (_RUNS, 1)) for name, value in moved.items()}
        yield states
