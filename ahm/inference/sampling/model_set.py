"""Every model learned by itself, and the beliefs that they make together.

    weight[m] is proportional to prior[m] times the marginal likelihood of the counts so far under m

Among several models each gets a share of the effort. One that then has most of the weight is learned again with all of
it, and that result serves for the years in which it leads. So no later count enters a year's posterior.

The first years' posteriors are wide, slow to sample and seldom wanted, so they get less effort unless the table ends
there. They are good enough for weights and forecasts. Their beliefs are not kept, and a replay learns them again.
"""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ahm.belief.belief import Belief
from ahm.filters.likelihood import Series
from ahm.inference.sampling.one_model import Effort, Learned, ModelYear, learn_model
from ahm.inference.sampling.sample import Target
from ahm.inference.sampling.samplers import FULL_EFFORT
from ahm.inference.sampling.unknowns import unknowns_of
from ahm.inference.steps import KEPT_BYTES, LearnedSet, Step
from ahm.inference.timeline import Timeline
from ahm.monitoring.draws import Draws
from ahm.plan.plan import Plan
from ahm.population.model import models_of
from ahm.population.observation import Observation
from ahm.support.arrays import Array, as_columns, log_sum, logs_of, next_power_of_two
from ahm.support.errors import InputError
from ahm.support.results import no_progress
from ahm.support.workers import run_all

# Effective draws. With no model above half of the weight, the belief is worth at least twice the shared effort.
_SHARED_EFFORT = 600
_LEADING_WEIGHT = 0.5
# For one or two models. The draws' share of a risk's Monte Carlo error is then about that of its simulated futures.
AMPLE_EFFORT = 2 * FULL_EFFORT
_FEW_MODELS = 2
_EFFORT_WITH_NO_PRIOR = 100
_EARLY_YEARS = 8
_EARLY_EFFORT = 400
_PARTICLE_BUDGET = 2**14
_FEWEST_PARTICLES = 2**10
# Models times years that take longer than a helper takes to start.
_WORTH_SHARING = 60


def learn(plan: Plan, timeline: Timeline, priors: Array, draws: Draws | None) -> LearnedSet:
    log_priors = logs_of(priors)
    in_play = int(np.count_nonzero(priors))
    series = _series_to_learn(plan, timeline, draws)
    targets = [Target(model, unknowns_of(model, draws), series) for model in models_of(plan)]
    last_counted = max(_counted_years(series), default=0)
    first_in_full = min(_EARLY_YEARS, last_counted)

    usual = AMPLE_EFFORT if in_play <= _FEW_MODELS else _SHARED_EFFORT
    efforts = {
        number: _effort(usual if prior else _EFFORT_WITH_NO_PRIOR, len(series), first_in_full, in_play)
        for number, prior in enumerate(priors)
    }
    targets, learned = _learn_possible_counts(targets, draws, efforts, log_priors, timeline)
    by_year = [list(models) for models in zip(*(each.years for each in learned.values()), strict=True)]
    samples = {number: each.sample for number, each in learned.items()}

    if in_play > _FEW_MODELS and not draws:
        leading = _leading_years(by_year, log_priors, first_in_full)
        efforts = {number: _effort(FULL_EFFORT, years[-1] + 1, first_in_full, 1) for number, years in leading.items()}
        for number, again in _learn_each(targets, draws, efforts, to_forecast=[]).items():
            for year in leading[number]:
                if np.isfinite(again.years[year].log_evidence):
                    by_year[year][number] = replace(again.years[year], forecasts=by_year[year][number].forecasts)
                    if year == len(series) - 1:
                        samples[number] = again.sample

    steps = []
    beliefs = []
    used = targets[0].series
    latest_count = 0
    for year, models in enumerate(by_year):
        if used.observations[year].counts:
            latest_count = year
        impossible = [name for name in series.observations[year].counts if name not in used.observations[year].counts]
        step = _step(timeline, year, log_priors, models, impossible)
        beliefs.append(step.belief)
        is_rough = year < last_counted and latest_count < _EARLY_YEARS
        steps.append(replace(step, belief=None) if is_rough else step)
    return LearnedSet(steps, beliefs[-1], beliefs[-2] if len(beliefs) > 1 else None, samples)


def _series_to_learn(plan: Plan, timeline: Timeline, draws: Draws | None) -> Series:
    series = timeline.series
    if not draws or draws.values.keys().isdisjoint(plan.state_names):
        return series
    # The draws of the states already hold the first year's counts. Those of any other state are still needed.
    first = series.observations[0]
    needed = {plan.column_counting(state, first.counts) for state in plan.states if state.name not in draws.values}
    return series.with_observation(0, first.without(set(plan.columns) - needed))


def _counted_years(series: Series) -> list[int]:
    return [year for year, observation in enumerate(series.observations) if observation.counts]


def _effort(wanted: float, years: int, first_in_full: int, shared_by: int) -> Effort:
    by_year = [wanted if year >= first_in_full else min(wanted, _EARLY_EFFORT) for year in range(years)]
    particles = max(_FEWEST_PARTICLES, _PARTICLE_BUDGET // next_power_of_two(shared_by))
    return Effort(by_year, particles, KEPT_BYTES / shared_by)


def _leading_years(by_year: list[list[ModelYear]], log_priors: Array, first: int) -> dict[int, list[int]]:
    """By model number, the years from the `first` on in which it has most of the weight."""
    leading: dict[int, list[int]] = {}
    for year in range(first, len(by_year)):
        weights = np.exp(_log_weights(log_priors, by_year[year]))
        if weights.max() > _LEADING_WEIGHT:
            leading.setdefault(int(weights.argmax()), []).append(year)
    return leading


def _learn_each(
    targets: list[Target], draws: Draws | None, efforts: dict[int, Effort], to_forecast: Sequence[Observation]
) -> dict[int, Learned]:
    tasks = [
        functools.partial(learn_model, targets[number], draws, effort, to_forecast)
        for number, effort in efforts.items()
    ]
    is_long = sum(len(effort.draws) for effort in efforts.values()) >= _WORTH_SHARING
    return dict(zip(efforts, run_all(tasks, is_long, "Learning", no_progress), strict=True))


def _learn_possible_counts(
    targets: list[Target], draws: Draws | None, efforts: dict[int, Effort], log_priors: Array, timeline: Timeline
) -> tuple[list[Target], dict[int, Learned]]:
    """A count that no model can give is set aside, and all is learned again. The targets then lack it."""
    while True:
        learned = _learn_each(targets, draws, efforts, timeline.series.observations)
        evidence = np.array([[year.log_evidence for year in each.years] for each in learned.values()])
        is_possible = np.isfinite(evidence.T + log_priors).any(axis=1)
        if is_possible.all():
            return targets, learned
        year = int(is_possible.argmin())
        series = targets[0].series
        if year == 0 or not series.observations[year].counts:
            cause = "an equation has no value" if year else "the first year's counts are impossible"
            raise InputError(
                f"{targets[0].model.plan.source}: states: {cause} under every model, at every value that the priors "
                "and each `initial` allow"
            )
        observation = series.observations[year]
        culprits = _impossible_columns(learned, year, log_priors) & observation.counts.keys()
        # Counts may each be possible, and not together.
        series = series.with_observation(year, observation.without(culprits or observation.counts))
        targets = [replace(target, series=series) for target in targets]


def _impossible_columns(learned: dict[int, Learned], year: int, log_priors: Array) -> set[str]:
    """Those whose count of that year had no chance by itself, under any model that was still in play."""
    in_play = [
        each.years[year].forecasts
        for number, each in learned.items()
        if np.isfinite(log_priors[number] + each.years[year - 1].log_evidence)
    ]
    return {column for column in in_play[0] if all(forecasts[column].log_score == -np.inf for forecasts in in_play)}


def _log_weights(log_priors: Array, models: list[ModelYear]) -> Array:
    logs = log_priors + [each.log_evidence for each in models]
    return logs - log_sum(logs)


def _step(timeline: Timeline, year: int, log_priors: Array, models: list[ModelYear], impossible: list[str]) -> Step:
    log_weights = _log_weights(log_priors, models)
    counts = timeline.series.observations[year].counts
    particles = {number: each.particles for number, each in enumerate(models) if each.particles}
    belief = Belief.from_logs(log_weights[None], particles, as_columns(counts), age=1)
    forecasts = {
        column: {number: each.forecasts[column] for number, each in enumerate(models)}
        for column in counts
        if column in models[0].forecasts
    }
    return Step(
        year=timeline.years[year],
        weights=belief.weights[0],
        log_weights=log_weights,
        belief=belief if len(particles) == len(models) else None,
        forecasts=forecasts,
        impossible=impossible,
        log_evidence=np.array([each.log_evidence for each in models]),
        evidence_errors=np.array([each.evidence_error for each in models]),
        effective=np.array([each.effective for each in models]),
    )
