"""A plan and its table examined before anyone relies on them."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ahm.belief.belief import Belief
from ahm.belief.updating import update_exactly
from ahm.decide.decision import AdviceResult
from ahm.decide.grid.on_grid import losses
from ahm.decide.responses import Responses, responses_at
from ahm.decide.situation import Situation, situate
from ahm.decide.solved import Solved, decide
from ahm.filters.predictive import CountForecast
from ahm.inference.work import Work
from ahm.monitoring.draws import with_draws
from ahm.monitoring.reading import read_record
from ahm.monitoring.record import Record
from ahm.optimize.grids import continuous_states, finer
from ahm.optimize.problem import Problem
from ahm.optimize.solver import reward_scale
from ahm.plan.compiler import draft_plan
from ahm.plan.grid import Grid
from ahm.plan.loading import PlanLike, read_document
from ahm.plan.plan import Plan
from ahm.plan.weights import by_model
from ahm.population.biology import return_warnings
from ahm.population.first_grid import with_first_grids
from ahm.population.observation import Observation
from ahm.support.arrays import Array
from ahm.support.errors import Faults, InputError
from ahm.support.phrases import listing, percent
from ahm.support.results import NOT_IN_JSON

# A boundary of the policy that moves by one point changes about this share of a usual grid.
_CHANGED_WARNING = 0.02
_IMAGINED_YEARS = 25
# An expected log Bayes factor of 0.25 moves even odds to 56 against 44.
_TELLING = 0.25


@dataclass(frozen=True, kw_only=True, eq=False)
class Check(AdviceResult):
    """What ahm understood. `finer_grid_change` is the share of the policy that changes when the steps are halved."""

    name: str
    states: dict[str, dict[str, float]]
    priors: dict[str, float]
    unknown_parameters: list[str]
    regulations: list[str]
    monitoring: dict[str, Any] | None
    finer_grid_change: float | None
    alike_models: list[tuple[str, str]]
    _shown: Record | Responses = field(repr=False, metadata=NOT_IN_JSON)


def check_of(plan: PlanLike, data: Any, parameters: Mapping[str, float] | None, criterion: Mapping[str, Any]) -> Check:
    faults, record, draws = Faults(), None, None
    plan = draft_plan(*read_document(plan, data=data, parameters=parameters, **criterion), faults)
    is_sound = not faults.found
    with faults.collecting():
        record = read_record(plan)
    with faults.collecting():
        plan, draws = with_draws(plan)
    if is_sound and (draws or not plan.draws):
        with faults.collecting():
            if not plan.unknown_names and plan.counts_are_exact and plan.objective.is_stated:
                Problem(with_first_grids(plan, record), np.ones(len(plan.models)))
        with faults.collecting():
            situation = situate(Work(plan, record, draws))
    faults.raise_any()
    plan, solved = situation.plan, decide(situation)
    change, grid_warnings = _on_finer_grid(solved) if isinstance(solved, Solved) else (None, [])
    alike = _alike_models(situation)
    warnings = [*solved.warnings, *return_warnings(plan), *_counts_off_grid(plan, record), *grid_warnings]
    if alike:
        evidence = "The counts so far" if _past_forecasts(situation) else f"{_IMAGINED_YEARS} years of counts"
        pairs = listing((f"{first} from {second}" for first, second in alike), most=6)
        warnings.append(f"{evidence} can hardly tell {pairs}. Their weights say little more than their priors.")
    return Check(
        plan=plan,
        name=plan.name,
        states=Grid.first(plan).summary(),
        priors=by_model(plan, plan.priors),
        unknown_parameters=plan.unknown_names,
        regulations=plan.regulation_names,
        monitoring=_summary(plan, record) if record else None,
        finer_grid_change=change,
        alike_models=alike,
        _shown=record or responses_at(situation),
        unsettled=solved.unsettled,
        warnings=tuple(warnings),
    )


def _summary(plan: Plan, record: Record) -> dict[str, Any]:
    return {
        "source": record.source,
        "first_year": record.years[0].year,
        "last_year": record.years[-1].year,
        "incomplete_years": [year.year for year in record.years if len(year.counts) < len(record.counted(plan))],
        "columns": record.headings,
        "ignored_columns": record.ignored,
        "tables": list(record.tables),
    }


def _counts_off_grid(plan: Plan, record: Record | None) -> Iterator[str]:
    for state in plan.states:
        low, high = state.declared.get("from", -np.inf), state.declared.get("to", np.inf)
        if years := [
            y.year
            for y in (record.years if record else ())
            if not low <= y.counts.get(plan.count_column(state), state.middle) <= high
        ]:
            yield (
                f"The grid of {plan.labels.of(state.name)}, from {state.first_grid[0]:g} to {state.first_grid[-1]:g}, is "
                f"too narrow for the count in {listing(years, most=6)}. Check the units, or widen the grid."
            )


def _on_finer_grid(solved: Solved) -> tuple[float | None, list[str]]:
    coarse = solved.passive
    try:
        fine = solved.solver.on_grid(coarse, finer(coarse.grid, continuous_states(coarse.plan), 2))
    except InputError as error:
        return None, [f"The policy could not be tried on a finer grid: {error}"]
    grids = {}
    for state in coarse.plan.states:
        points = coarse.grid[state.name]
        grids[state.name] = points[(points >= state.first_grid[0]) & (points <= state.first_grid[-1])]
    lost = losses(coarse.choices_within(grids), fine.choices_within(grids))
    change = float(np.mean(lost > 1e-4 * reward_scale(coarse.process)))
    if change > _CHANGED_WARNING and any("step" in state.declared for state in coarse.plan.states):
        return change, [f"On a finer grid, with half the steps, the policy changes at {percent(change)} of the states."]
    return change, []


def _past_forecasts(situation: Situation) -> list[list[CountForecast]]:
    steps = situation.history.steps if situation.history else []
    return [[each.forecast for each in by_model.values()] for step in steps for by_model in step.forecasts.values()]


def _alike_models(situation: Situation) -> list[tuple[str, str]]:
    """Pairs of models whose forecasts, in the years on record or else at states all over the grid, hardly differ."""
    plan = situation.plan
    forecasts, scale = _past_forecasts(situation), 1.0
    if not forecasts:
        generator, exact = np.random.default_rng(0), plan.counted_exactly()
        states = {state.name: generator.choice(state.first_grid, (20, 1)) for state in plan.states}
        belief = Belief.certain(np.tile(plan.priors, (20, 1)), states)
        regulations = plan.regulations[:: max(1, len(plan.regulations) // 5)]
        updates = [update_exactly(exact, belief, regulation, Observation(states)) for regulation in regulations]
        forecasts = [list(each.values()) for update in updates for each in update.forecasts.values()]
        scale = _IMAGINED_YEARS / len(regulations)
    evidence = scale * sum(map(_divergences, forecasts), np.zeros((len(plan.models),) * 2))
    pairs = itertools.combinations(np.flatnonzero(plan.priors), 2)
    return [(plan.model_names[i], plan.model_names[j]) for i, j in pairs if evidence[i, j] < _TELLING]


def _divergences(by_model: list[CountForecast]) -> Array:
    """Models by models: the expected log Bayes factor from one count, taking the forecasts as normal."""
    with np.errstate(all="ignore"):
        means, variances = np.array([forecast.moments() for forecast in by_model]).swapaxes(0, 1)
        one_way = (variances[:, None] + 1e-20 + (means[:, None] - means) ** 2) / (variances + 1e-20) - 1
        return np.mean(one_way + one_way.swapaxes(0, 1), axis=2) / 4
