"""The updater run over a monitoring table."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ahm.arrays import Array
from ahm.belief.belief import Belief
from ahm.belief.forecast import has_mixed_errors
from ahm.belief.updater import Update
from ahm.belief.updating import first_belief, particles_for_one_run, update_belief
from ahm.errors import InputError
from ahm.monitoring.record import Record, Year
from ahm.phrases import listing, trimmed
from ahm.plan.doubts import share_warnings, slicing_warnings
from ahm.plan.plan import Plan, as_columns

IMPLAUSIBLE = 0.001


@dataclass(frozen=True, eq=False)
class Step:
    """A year's survey, and the belief after it. `update` is None at the first."""

    year: Year
    belief: Belief
    update: Update | None = None


@dataclass(frozen=True, eq=False)
class History:
    steps: list[Step]
    warnings: list[str]


def run_history(plan: Plan, record: Record, priors: Array | None = None) -> History:
    warnings, usual = list(record.warnings), share_warnings(plan, {})
    odd = (
        f"With the values measured in {y.year}: {text}"
        for y in record.years
        if y.measured
        for text in share_warnings(plan, y.measured)
        if text not in usual
    )
    warnings += itertools.islice(odd, 1)
    steps = list(each_step(plan, record, plan.priors if priors is None else priors, warnings))
    return History(
        steps, [*warnings, *_forecast_warnings(plan, steps), *_ruled_out(plan, steps), *slicing_warnings(plan)]
    )


def each_step(plan: Plan, record: Record, priors: Array, warnings: list[str]) -> Iterator[Step]:
    years = from_first_full_survey(plan, record, warnings)
    size = particles_for_one_run(plan)
    step = Step(years[0], first_belief(plan, priors[None], as_columns(years[0].counts), size))
    yield step
    for regulation, year in zip(seasons_on_record(plan, record, years[:-1], warnings), years[1:], strict=True):
        season = plan.season_as_run(regulation, step.year.measured)
        update = update_belief(plan, step.belief, season, as_columns(year.counts), size)
        for name in update.impossible:
            if year.counts[name] == 0 and update.forecasts[name][0].is_log:
                raise InputError(
                    f"{record.source}: row {year.row}, column {record.headings[name]!r}: a count of 0 is impossible "
                    f"with the lognormal error of states.{name}, which can only multiply. Give the state a normal "
                    "error, which also lets an extinct population return; or leave the cell empty if no count was made."
                )
        step = Step(year, update.belief, update)
        yield step


def from_first_full_survey(plan: Plan, record: Record, warnings: list[str]) -> Sequence[Year]:
    full = [index for index, year in enumerate(record.years) if len(year.counts) == len(plan.states)]
    if not full:
        raise InputError(
            f"{record.source}: no year up to {record.years[-1].year} has a count of each of "
            f"{listing(plan.state_names)}, so there is nowhere to start"
        )
    if any(year.counts for year in record.years[: full[0]]):
        first = record.years[full[0]].year
        warnings.append(f"The weights start from {first}, the first full survey; the counts before it are not used.")
    return record.years[full[0] :]


def seasons_on_record(plan: Plan, record: Record, years: Sequence[Year], warnings: list[str]) -> list[int]:
    """Each year's regulation. Where one is needed and not on record, the one before is assumed, with a warning."""
    seasons, assumed, latest = [], [], None
    for year in years:
        matters = year.regulation is None and regulation_matters(plan, frozenset(year.measured))
        if year.regulation is not None:
            latest = year.regulation
        elif matters and latest is None:
            raise InputError(
                f"{record.source}: row {year.row}, column 'regulation': the season of {year.year} is needed to "
                f"predict {year.year + 1}; give one of {listing(plan.regulation_names, 'or')}"
            )
        elif matters:
            assumed.append(f"{year.year} ({plan.label(plan.regulation_names[latest or 0])})")
        seasons.append(latest or 0)
    if assumed:
        warnings.append(f"No regulation is on record for {listing(assumed)}; the one before it is assumed.")
    return seasons


def regulation_matters(plan: Plan, measured: frozenset[str]) -> bool:
    return len(plan.regulations) > 1 and not plan.regulation_variables.isdisjoint(plan.dynamics(measured) - measured)


def _forecast_warnings(plan: Plan, steps: list[Step]) -> Iterator[str]:
    for state in plan.states:
        label, surprises, impossible, smoothed = plan.label(state.name), [], [], False
        for step in steps:
            if step.update and state.name in step.update.forecasts:
                count = step.year.counts[state.name]
                forecasts = list(
                    itertools.compress(step.update.forecasts[state.name].values(), steps[0].belief.weights[0])
                )
                smoothed |= any(forecast.smoothed for forecast in forecasts)
                if state.name in step.update.impossible:
                    impossible.append(f"{step.year.year} ({trimmed(count)})")
                elif 2 * np.max([min(forecast.tails(count)) for forecast in forecasts]) < IMPLAUSIBLE:
                    surprises.append(f"{step.year.year} ({trimmed(count)})")
        if surprises:
            yield (
                f"The count of {label} in {listing(surprises)} is implausible under every model (a chance below 1 in "
                f"{1 / IMPLAUSIBLE:,.0f}). Check the count: weights can look confident while all the models are wrong."
            )
        if impossible:
            yield (
                f"The count of {label} in {listing(impossible)} is impossible under every model that has weight, so "
                "it moves no weight. Check the count, and that the plan gives this state an error."
            )
        if smoothed and state in plan.driven_states:
            yield (
                f"The error of {label} is small beside its noise, so its likelihood is smoothed. That can understate "
                "the evidence, badly so where states share their noise."
            )
        if has_mixed_errors(state):
            yield f"The yearly and counting errors of {label} are of different kinds; their sum is taken as normal."


def _ruled_out(plan: Plan, steps: list[Step]) -> Iterator[str]:
    """With levels, ruling a model out is how one learns. With an error, it is more often a quirk of the equations."""
    for before, step in itertools.pairwise(steps if any(state.error for state in plan.driven_states) else ()):
        is_lost = np.isfinite(before.belief.log_weights[0]) & ~np.isfinite(step.belief.log_weights[0])
        if is_lost.any():
            names = listing(map(plan.label, itertools.compress(plan.model_names, is_lost)), most=4)
            yield (
                f"The count of {step.year.year} is impossible under {names}, whose weight is then 0 for good. Check "
                "that count and the kill before it: a model that leaves no animals can't explain any later count."
            )
