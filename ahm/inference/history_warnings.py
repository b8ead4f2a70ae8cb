"""What must be said of how the counts met the models."""

import itertools
from collections.abc import Iterator

import numpy as np

from ahm.inference.steps import Step
from ahm.inference.suspect_years import carrying_years, slips_in_counts, slips_in_kills
from ahm.inference.timeline import Timeline
from ahm.monitoring.draws import Draws
from ahm.monitoring.record import Record
from ahm.plan.doubts import share_warnings, slicing_warnings
from ahm.plan.plan import Plan
from ahm.plan.process_errors import GaussianProcessError
from ahm.population.model import StateSpaceModel
from ahm.science.scales import Link
from ahm.support.notices import warning
from ahm.support.phrases import counted, listing, trimmed

_IMPLAUSIBLE = 0.001
_FEW_DRAWS = 400
# A standard error at which a weight's first digit is in doubt.
_ROUGH_WEIGHT = 0.03
# Fewer years leave a growth rate and its spread to the priors.
_FEW_YEARS = 6


def history_warnings(
    plan: Plan, record: Record, timeline: Timeline, steps: list[Step], draws: Draws | None
) -> list[str]:
    return [
        *record.warnings,
        *_measured_warnings(plan, record),
        *timeline.warnings,
        *(text for column in plan.columns for text in _forecast_warnings(plan, steps, column)),
        *slips_in_kills(plan, record, steps),
        *slips_in_counts(plan, record),
        *carrying_years(plan, steps),
        *_ruled_out(plan, steps),
        *_unused_errors(plan, timeline),
        *_too_few_counts(plan, steps),
        *_monte_carlo_warnings(plan, steps[-1], draws),
        *slicing_warnings(plan),
    ]


def _measured_warnings(plan: Plan, record: Record) -> Iterator[str]:
    """The first year whose measured values give a function a share outside 0 to 1, where the plan's own don't."""
    years = [year for year in record.years if year.measured]
    if not years:
        return
    usual = share_warnings(plan, {})
    for year in years:
        for text in share_warnings(plan, year.measured):
            if text not in usual:
                yield warning("measured_share", f"With the values measured in {year.year}: {text}")
                return


def _forecast_warnings(plan: Plan, steps: list[Step], column: str) -> Iterator[str]:
    implausible = []
    impossible = []
    is_smoothed = False
    has_prior = steps[0].weights > 0
    for step in steps:
        if column not in step.forecasts:
            continue
        forecasts = list(itertools.compress(step.forecasts[column].values(), has_prior))
        is_smoothed |= any(scored.forecast.smoothed for scored in forecasts)
        year_and_count = f"{step.year.year + plan.years_moved(column)} ({trimmed(step.year.counts[column])})"
        if column in step.impossible:
            impossible.append(year_and_count)
        elif all(2 * min(scored.tails) < _IMPLAUSIBLE for scored in forecasts):
            implausible.append(year_and_count)
    count = plan.labels.count_of(column)
    if implausible:
        yield warning(
            "implausible_count",
            f"The {count} in {listing(implausible)} is implausible under every model (a chance below 1 in "
            f"{1 / _IMPLAUSIBLE:,.0f}). Check the count, and the kill before it: weights can look confident while all "
            "the models are wrong.",
        )
    if impossible:
        yield warning(
            "impossible_count",
            f"The {count} in {listing(impossible)} is impossible under every model that has weight, so it moves no "
            "weight. Check the count, and that the plan gives this state an error.",
        )
    if is_smoothed and plan.is_certain and any(state.name == column for state in plan.driven_states):
        yield warning(
            "likelihood_smoothed",
            f"The error of {plan.labels.of(column)} is small beside its noise, so its likelihood is smoothed. That can "
            "understate the evidence, badly so where states share their noise.",
        )


def _ruled_out(plan: Plan, steps: list[Step]) -> Iterator[str]:
    """With levels, ruling a model out is how one learns. With an error, it is more often a quirk of the equations."""
    if not any(state.error for state in plan.driven_states):
        return
    for before, step in itertools.pairwise(steps):
        is_lost = np.isfinite(before.log_weights) & ~np.isfinite(step.log_weights)
        if is_lost.any():
            names = listing(map(plan.labels.of, itertools.compress(plan.model_names, is_lost)), most=4)
            yield warning(
                "model_ruled_out",
                f"The count of {step.year.year} is impossible under {names}, whose weight is then 0 for good. Check "
                "that count and the kill before it: a model that leaves no animals can't explain any later count.",
            )


def _unused_errors(plan: Plan, timeline: Timeline) -> Iterator[str]:
    """A standard error of over half the yearly error adds a quarter to the variance that the weights assume."""
    if len(plan.models_in_play) == 1 and not plan.unknown_names:
        return
    model = StateSpaceModel(plan, plan.models_in_play[0])
    for state in plan.driven_states:
        if not isinstance(state.error, GaussianProcessError) or state.name not in plan.exact_columns:
            continue
        sd = model.error_sd(state)
        years = []
        for year in timeline.years:
            scale = year.counts.get(state.name, 0) if state.error.link is Link.LOG else 1
            if year.standard_errors.get(state.name, 0) > sd * scale / 2:
                years.append(year.year)
        if years:
            yield warning(
                "standard_errors_unused",
                f"The standard error of {plan.labels.of(state.name)} in {listing(years, most=4)} is large beside the "
                "yearly error, and is going unused: the weights take the count as exact. To use it, write "
                f"survey = {{ {state.error.label} = {{ standard_errors = true }} }} under [states.{state.name}].",
            )


def _too_few_counts(plan: Plan, steps: list[Step]) -> Iterator[str]:
    years = sum(bool(step.year.counts) for step in steps)
    if plan.unknown_names and not plan.draws and years < _FEW_YEARS:
        yield warning(
            "few_counts",
            f"With counts in only {counted(years, 'year')}, there are too few to say much: the results rest mostly on "
            f"the priors of {listing(map(plan.labels.of, plan.unknown_names), most=6)}.",
        )


def _monte_carlo_warnings(plan: Plan, last: Step, draws: Draws | None) -> Iterator[str]:
    effective = last.effective_draws
    if effective is None:
        return
    if draws:
        yield from _given_draws_warnings(effective, len(draws.log_weights))
    elif effective < _FEW_DRAWS or last.weight_errors.max() > _ROUGH_WEIGHT:
        yield warning(
            "rough_fit",
            f"The counts were hard to fit, and the results are rough: they are worth about {effective:,.0f} "
            f"independent draws, and a weight may be off by {2 * last.weight_errors.max():.2f}. Narrower priors would "
            "help.",
        )


def _given_draws_warnings(effective: float, given: int) -> Iterator[str]:
    are_few = effective < _FEW_DRAWS
    share_alive = effective / given
    if share_alive < 0.1 or (are_few and share_alive < 0.5):
        yield warning(
            "draws_worn_out",
            f"The later counts have left few of the draws alive: about {effective:,.0f} of {given:,} carry the "
            "weight, so the results are rough and too sure. Fit the model again with the new counts.",
        )
    elif are_few:
        yield warning(
            "few_draws", f"There are only {given:,} draws, so the results are rough. Give a thousand or more."
        )
