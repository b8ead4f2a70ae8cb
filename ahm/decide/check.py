"""A plan and its table examined before anyone relies on them."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ahm.belief.belief import Belief
from ahm.belief.updating import update_exactly
from ahm.decide.decision import AdviceResult
from ahm.decide.grid.on_grid import losses, quoted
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
from ahm.plan.origin import Origin
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.plan.weights import by_model
from ahm.population.biology import return_warnings
from ahm.population.first_grid import with_first_grids
from ahm.population.observation import Observation
from ahm.support import limits
from ahm.support.arrays import Array
from ahm.support.errors import Faults, InputError
from ahm.support.notices import Notice, warning
from ahm.support.phrases import listing, percent
from ahm.support.results import NOT_IN_JSON

# A boundary of the policy that moves by one point changes about this share of a usual grid.
_CHANGED_WARNING = 0.02
# A choice that loses less than this share of the rewards' scale has not changed.
_SLIGHT_LOSS = 1e-4
# With no counts on record, models are compared over so many years, at so many states, under about so many regulations.
_IMAGINED_YEARS = 25
_IMAGINED_STATES = 20
_IMAGINED_REGULATIONS = 5
# Keeps a forecast with no spread from dividing by zero.
_LEAST_VARIANCE = 1e-20
# An expected log Bayes factor of 0.25 moves even odds to 56 against 44.
_TELLING = 0.25


@dataclass(frozen=True, kw_only=True, eq=False)
class Check(AdviceResult):
    """What ahm understood. `finer_grid_change` is the share of the policy that changes when the steps are halved.

    `levers` has each lever's levels. Where they make over 10,000 `regulations`, only a sample is named.
    """

    name: str
    states: dict[str, dict[str, float]]
    priors: dict[str, float]
    unknown_parameters: list[str]
    regulations: list[str]
    levers: dict[str, list[float]]
    monitoring: dict[str, Any] | None
    finer_grid_change: float | None
    alike_models: list[tuple[str, str]]
    _shown: Record | Responses = field(repr=False, metadata=NOT_IN_JSON)


def check_of(document: dict[str, Any], origin: Origin) -> Check:
    return _checked(*_read_all(document, origin))


def check_of_area(work: Work) -> Check:
    return _checked(situate(work), work.record)


def _checked(situation: Situation, record: Record | None) -> Check:
    plan = situation.plan
    decision = decide(situation)
    change = None
    grid_warnings: list[Notice] = []
    if isinstance(decision, Solved):
        change, grid_warnings = _on_finer_grid(decision)
    alike = _alike_models(situation)
    warnings = [*decision.warnings, *return_warnings(plan)]
    if record:
        warnings += _counts_off_grid(plan, record)
    warnings += grid_warnings
    if alike:
        warnings.append(_alike_warning(situation, alike))
    return Check(
        plan=plan,
        name=plan.name,
        states=Grid.first(plan).summary(),
        priors=by_model(plan, plan.priors),
        unknown_parameters=plan.unknown_names,
        regulations=[regulation.name for regulation in _regulations_to_name(plan)],
        levers={lever: levels.tolist() for family in plan.families for lever, levels in family.levers.items()},
        monitoring=_summary(plan, record) if record else None,
        finer_grid_change=change,
        alike_models=alike,
        _shown=record or responses_at(situation),
        unsettled=decision.unsettled,
        warnings=tuple(warnings),
    )


def _regulations_to_name(plan: Plan) -> Sequence[Regulation]:
    return plan.regulations if len(plan.regulations) <= limits.LISTED_COMBINATIONS else plan.regulations.sample


def _read_all(document: dict[str, Any], origin: Origin) -> tuple[Situation, Record | None]:
    """Raises the faults of the plan, the table and the draws together."""
    faults = Faults()
    record = None
    draws = None
    plan = draft_plan(document, origin, faults)
    is_sound = not faults.found
    with faults.collecting():
        record = read_record(plan)
    with faults.collecting():
        plan, draws = with_draws(plan)
    if is_sound and (draws or not plan.draws):
        with faults.collecting():
            if not plan.unknown_names and plan.counts_are_exact and plan.objective.is_optimised:
                # Built only for the faults that it raises.
                Problem(with_first_grids(plan, record), np.ones(len(plan.models)))
        with faults.collecting():
            situation = situate(Work(plan, record, draws))
    faults.raise_any()
    return situation, record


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


def _counts_off_grid(plan: Plan, record: Record) -> Iterator[Notice]:
    for state in plan.states:
        low = state.declared.get("from", -np.inf)
        high = state.declared.get("to", np.inf)
        column = plan.count_column(state)
        years = [year.year for year in record.years if not low <= year.counts.get(column, state.middle) <= high]
        if years:
            yield warning(
                "counts_off_grid",
                f"The grid of {plan.labels.of(state.name)}, from {state.first_grid[0]:g} to {state.first_grid[-1]:g}, "
                f"is too narrow for the count in {listing(years, most=6)}. Check the units, or widen the grid.",
            )


def _on_finer_grid(solved: Solved) -> tuple[float | None, list[Notice]]:
    """The share of the first grid's range in which the policy changes when the steps are halved, and any warning."""
    coarse = solved.passive
    try:
        fine = solved.solver.on_grid(coarse, finer(coarse.grid, continuous_states(coarse.plan), 2))
    except InputError as error:
        return None, [warning("finer_grid_fails", "The policy could not be tried on a finer grid: ", quoted(error))]
    grids = {}
    for state in coarse.plan.states:
        points = coarse.grid[state.name]
        grids[state.name] = points[(points >= state.first_grid[0]) & (points <= state.first_grid[-1])]
    lost = losses(coarse.choices_within(grids), fine.choices_within(grids))
    change = float(np.mean(lost > _SLIGHT_LOSS * reward_scale(coarse.process)))
    if change > _CHANGED_WARNING and any("step" in state.declared for state in coarse.plan.states):
        text = f"On a finer grid, with half the steps, the policy changes at {percent(change)} of the states."
        return change, [warning("finer_grid_changes_policy", text)]
    return change, []


def _past_forecasts(situation: Situation) -> list[list[CountForecast]]:
    """For each count on record, each model's forecast."""
    if not situation.history:
        return []
    by_count = [of_count for step in situation.history.steps for of_count in step.forecasts.values()]
    return [[each.forecast for each in of_count.values()] for of_count in by_count]


def _imagined_forecasts(plan: Plan, regulations: Sequence[Regulation]) -> list[list[CountForecast]]:
    """For each regulation and count, each model's forecasts from a fixed scatter of states over the grid."""
    generator = np.random.default_rng(0)
    exact = plan.counted_exactly()
    states = {state.name: generator.choice(state.first_grid, (_IMAGINED_STATES, 1)) for state in plan.states}
    belief = Belief.certain(np.tile(plan.priors, (_IMAGINED_STATES, 1)), states)
    updates = [update_exactly(exact, belief, regulation, Observation(states)) for regulation in regulations]
    return [list(of_count.values()) for update in updates for of_count in update.forecasts.values()]


def _alike_models(situation: Situation) -> list[tuple[str, str]]:
    """Pairs of models whose forecasts, in the years on record or else at states all over the grid, hardly differ."""
    plan = situation.plan
    names = plan.model_names
    forecasts = _past_forecasts(situation)
    years_each = 1.0
    if not forecasts:
        stride = max(1, len(plan.regulations) // _IMAGINED_REGULATIONS)
        regulations = plan.regulations[::stride]
        forecasts = _imagined_forecasts(plan, regulations)
        years_each = _IMAGINED_YEARS / len(regulations)
    evidence = years_each * sum(map(_divergences, forecasts), np.zeros((len(names), len(names))))
    pairs = itertools.combinations(np.flatnonzero(plan.priors), 2)
    return [(names[one], names[other]) for one, other in pairs if evidence[one, other] < _TELLING]


def _alike_warning(situation: Situation, alike: list[tuple[str, str]]) -> Notice:
    evidence = "The counts so far" if _past_forecasts(situation) else f"{_IMAGINED_YEARS} years of counts"
    pairs = listing((f"{first} from {second}" for first, second in alike), most=6)
    return warning(
        "alike_models", f"{evidence} can hardly tell {pairs}. Their weights say little more than their priors."
    )


def _divergences(forecasts: list[CountForecast]) -> Array:
    """Models by models: the expected log Bayes factor from one count, taking the forecasts as normal.

    It is the mean of the two Kullback-Leibler divergences, in which the logs of the variances cancel.
    """
    with np.errstate(all="ignore"):
        means, variances = np.array([forecast.moments() for forecast in forecasts]).swapaxes(0, 1)
        variances = variances + _LEAST_VARIANCE
        one_way = (variances[:, None] + (means[:, None] - means) ** 2) / variances - 1
        return np.mean(one_way + one_way.swapaxes(0, 1), axis=2) / 4
