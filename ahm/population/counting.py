"""How a survey sees the population."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ahm.monitoring.record import Record, Year
from ahm.plan.parts import Model, Survey
from ahm.plan.plan import Columns, Plan, select
from ahm.population.shocks import Shocks, survey_shock
from ahm.science import survey_errors
from ahm.science.survey_errors import CountError
from ahm.support.arrays import Array, Numeric
from ahm.support.errors import InputError

# No real count is finer than this share of itself, and a spread of 0 would have no density.
_LEAST_SPREAD = 1e-9


@dataclass(frozen=True, eq=False)
class Observation:
    """One year's counts by column, with the standard errors and trials that their surveys use."""

    counts: dict[str, Numeric] = field(default_factory=dict)
    standard_errors: dict[str, Numeric] = field(default_factory=dict)
    trials: dict[str, Numeric] = field(default_factory=dict)

    def of_runs(self, runs: Array) -> "Observation":
        return Observation(*(select(part, runs) for part in (self.counts, self.standard_errors, self.trials)))

    def without(self, columns: Container[str]) -> "Observation":
        return replace(self, counts={name: count for name, count in self.counts.items() if name not in columns})


@dataclass(frozen=True)
class Routine:
    """What the monitoring usually has: the states that it counts `exactly`, and each survey's median CV and trials."""

    exactly: list[str]
    cvs: dict[str, float]
    trials: dict[str, float]


def routine_of(plan: Plan, record: Record | None) -> Routine:
    years, cvs, trials = record.years if record else (), {}, {}
    for survey in plan.surveys:
        name = survey.name
        if found := [
            y.standard_errors[name] / abs(y.counts[name]) for y in years if name in y.standard_errors and y.counts[name]
        ]:
            cvs[name] = float(np.median(found))
        sizes = (
            [survey.trials] if isinstance(survey.trials, float) else [y.trials[name] for y in years if name in y.trials]
        )
        if sizes:
            trials[name] = float(np.rint(np.median(sizes)))
    drawn = plan.draws.columns if plan.draws else ()
    exactly = [
        state.name
        for state in plan.states
        if state.name in plan.exact_columns
        and (
            any(state.name in year.counts for year in years) if years else not state.initial and state.name not in drawn
        )
    ]
    return Routine(exactly, cvs, trials)


def observation_of(plan: Plan, year: Year, usual: Routine) -> Observation:
    errors, trials = {}, {}
    for survey in (survey for survey in plan.surveys if survey.name in year.counts):
        name = survey.name
        if survey.uses_standard_errors:
            errors[name] = (
                year.standard_errors[name]
                if name in year.standard_errors
                else _usual(survey, usual.cvs) * abs(year.counts[name])
            )
        if survey.trials:
            trials[name] = year.trials.get(name) or (
                survey.trials if isinstance(survey.trials, float) else _usual(survey, usual.trials)
            )
    return Observation(dict(year.counts), errors, trials)


def _usual(survey: Survey, values: Mapping[str, float]) -> float:
    if survey.name not in values:
        lacking = f"standard error, in a column {survey.name}_se" if survey.uses_standard_errors else "number of trials"
        raise InputError(f"{survey.place}: no year has a {lacking}, so the survey's precision is unknown")
    return values[survey.name]


def measured(plan: Plan, model: Model, survey: Survey, values: Columns) -> Numeric:
    """What the survey would find with no error."""
    return plan.constants(model, [survey.measure], values)[survey.measure]


def count_error(plan: Plan, model: Model, survey: Survey, values: Columns, observation: Observation) -> CountError:
    """The survey's error in one year. `values` may hold parameters."""
    if survey.kind == "poisson":
        return survey_errors.Poisson()
    if survey.kind == "binomial":
        return survey_errors.Binomial(observation.trials[survey.name])
    if survey.size:
        return survey_errors.NegativeBinomial(survey.size(plan.constants(model, survey.size.names, values)))
    count, stated = observation.counts[survey.name], observation.standard_errors.get(survey.name, 0.0)
    own, state = (
        plan.error_sd(survey.spread, model, values),
        next((s for s in plan.states if s.name == survey.state), None),
    )
    if survey.kind == "lognormal":
        from_stated = np.log1p((stated / np.where(count > 0, count, np.inf)) ** 2)
        return survey_errors.Lognormal(
            np.sqrt(own**2 + from_stated + _LEAST_SPREAD**2), state.negligible if state else 0.0
        )
    sd = np.sqrt(own**2 + stated**2 + (_LEAST_SPREAD * np.where(count == 0, 1, count)) ** 2)
    return survey_errors.Normal(sd, state.floor if state else -np.inf)


def survey_of(plan: Plan, model: Model, values: Columns, shocks: Shocks, usual: Routine) -> Observation:
    """Every count of a true population. A survey whose shock is None has no error."""
    counts, errors, trials = {name: values[name] for name in usual.exactly}, {}, {}
    shape = np.shape(values[plan.states[0].name])
    for survey in plan.surveys:
        name, shock = survey.name, shocks[survey_shock(survey)]
        truth = np.broadcast_to(measured(plan, model, survey, values), shape)
        cv = _usual(survey, usual.cvs) if survey.uses_standard_errors else 0.0
        if survey.trials:
            trials[name] = np.full(shape, _usual(survey, usual.trials))
        error = count_error(plan, model, survey, values, Observation({name: truth}, {name: cv * np.abs(truth)}, trials))
        counts[name] = truth * trials.get(name, 1) if shock is None else error.drawn(truth, shock)
        if survey.uses_standard_errors:
            errors[name] = cv * np.abs(counts[name] if survey.kind == "lognormal" else truth)
    return Observation(counts, errors, trials)
