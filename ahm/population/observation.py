"""What a year's surveys find, and how precise they usually are."""

from collections.abc import Container
from dataclasses import dataclass, field, replace

import numpy as np

from ahm.monitoring.record import Record, Year
from ahm.plan.parts import State, Survey
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.support.arrays import Array, Numeric, select
from ahm.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Observation:
    """One year's counts by column, with the standard errors and trials that their surveys use.

    `inputs` are the row's covariates and survey effort. `season` is the one that follows, if a count rests on that.
    """

    counts: dict[str, Numeric] = field(default_factory=dict)
    standard_errors: dict[str, Numeric] = field(default_factory=dict)
    trials: dict[str, Numeric] = field(default_factory=dict)
    inputs: dict[str, Numeric] = field(default_factory=dict)
    season: Regulation | None = None

    def of_runs(self, runs: Array | slice) -> "Observation":
        counts, errors, trials, inputs = (
            select(columns, runs) for columns in (self.counts, self.standard_errors, self.trials, self.inputs)
        )
        return Observation(counts, errors, trials, inputs, self.season and self.season.of_runs(runs))

    def without(self, columns: Container[str]) -> "Observation":
        return replace(self, counts={name: count for name, count in self.counts.items() if name not in columns})


@dataclass(frozen=True)
class Routine:
    """What the monitoring usually has: the states that it counts `exactly`, and each survey's median CV and trials."""

    exactly: list[str]
    cvs: dict[str, float]
    trials: dict[str, float]

    def cv_of(self, survey: Survey) -> float:
        if not survey.uses_standard_errors:
            return 0.0
        if survey.name not in self.cvs:
            raise _unknown_precision(survey, f"standard error, in a column {survey.name}_se")
        return self.cvs[survey.name]

    def trials_of(self, survey: Survey) -> float:
        if survey.name not in self.trials:
            raise _unknown_precision(survey, "number of trials")
        return self.trials[survey.name]


def _unknown_precision(survey: Survey, lacking: str) -> InputError:
    return InputError(f"{survey.place}: no year has a {lacking}, so the survey's precision is unknown")


def routine_of(plan: Plan, record: Record | None) -> Routine:
    years = record.years if record else ()
    cvs = {}
    trials = {}
    for survey in plan.surveys:
        name = survey.name
        with_errors = [year for year in years if name in year.standard_errors and year.counts[name]]
        if with_errors:
            cvs[name] = float(np.median([year.standard_errors[name] / abs(year.counts[name]) for year in with_errors]))
        sizes = [size for year in years if (size := year.sample_size(survey))]
        if isinstance(survey.trials, float):
            sizes = [survey.trials]
        if sizes:
            trials[name] = float(np.rint(np.median(sizes)))
    exactly = [state.name for state in plan.states if _is_counted_exactly(plan, state, record)]
    return Routine(exactly, cvs, trials)


def _is_counted_exactly(plan: Plan, state: State, record: Record | None) -> bool:
    if state.name not in plan.exact_columns:
        return False
    if record:
        return any(state.name in year.counts for year in record.years)
    is_drawn = plan.draws is not None and state.name in plan.draws.columns
    return not state.initial and not is_drawn


def observation_of(plan: Plan, year: Year, routine: Routine, season: Regulation | None = None) -> Observation:
    """A standard error or a number of trials that is missing is taken to be the usual one."""
    counts: dict[str, Numeric] = dict(year.counts)
    standard_errors = {}
    trials = {}
    for survey in plan.surveys:
        name = survey.name
        if survey.ends_sample or year.trials.get(name) == 0:
            counts.pop(name, None)
        if name not in counts:
            continue
        if survey.uses_standard_errors and name in year.standard_errors:
            standard_errors[name] = year.standard_errors[name]
        elif survey.uses_standard_errors:
            standard_errors[name] = routine.cv_of(survey) * abs(year.counts[name])
        if isinstance(survey.trials, float):
            trials[name] = survey.trials
        elif survey.trials or survey.sample:
            trials[name] = year.trials.get(name) or routine.trials_of(survey)
    inputs: dict[str, Numeric] = {name: np.float64(value) for name, value in year.survey_inputs(plan).items()}
    if plan.season_columns.isdisjoint(counts):
        season = None
    return Observation(counts, standard_errors, trials, inputs, season)


def starting_column(plan: Plan, state: State, counts: Container[str]) -> str | None:
    """The count from which a state can start. That of a share will do, if the share is the state itself."""
    direct = (survey.name for survey in plan.surveys if survey.state == state.name and survey.name in counts)
    return plan.column_counting(state, counts) or next(direct, None)
