"""Every model learned by itself, and the beliefs that they make together.

    weight[m] is proportional to prior[m] times the marginal likelihood of the counts so far under m

Each year is learned roughly from the counts up to it, which is good enough for its weights and forecasts. The last year
is then learned in full, and so can any other be. No later count enters a year's posterior.
"""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from ahm.belief.belief import Belief
from ahm.filters.likelihood import Series
from ahm.inference.sampling.effort import full_effort, yearly_effort
from ahm.inference.sampling.full_fit import Convergence
from ahm.inference.sampling.one_model import InFull, ModelYear, learn_by_year, learn_in_full
from ahm.inference.sampling.sample import Sample, Target
from ahm.inference.sampling.unknowns import unknowns_of
from ahm.inference.steps import KEPT_BYTES, Step
from ahm.inference.timeline import Timeline
from ahm.inference.unfitted import refuse_if_unexplained, refuse_if_unfitted
from ahm.monitoring.draws import Draws
from ahm.monitoring.record import Record
from ahm.plan.plan import Plan
from ahm.population.model import models_of
from ahm.support.arrays import Array, as_columns, log_sum, logs_of
from ahm.support.errors import InputError
from ahm.support.progress import report_progress
from ahm.support.workers import run_all

# Models times years times states that take longer than a helper takes to start.
_WORTH_SHARING = 100

_Answer = TypeVar("_Answer")


@dataclass(frozen=True, eq=False)
class RoughFit:
    """`years` is by year, then by model number. The `targets` lack any count that was set aside as impossible."""

    timeline: Timeline
    log_priors: Array
    targets: list[Target]
    years: list[list[ModelYear]]

    def step(self, year: int, models: Sequence[ModelYear] | None = None) -> Step:
        """As it was learned roughly, or from these findings."""
        plan = self.targets[0].model.plan
        models = models or self.years[year]
        log_weights = _log_weights(self.log_priors, models)
        counts = self.timeline.series.observations[year].counts
        at_survey = {name: count for name, count in counts.items() if name not in plan.season_columns}
        particles = {number: each.particles for number, each in enumerate(models) if each.particles}
        belief = Belief.from_logs(log_weights[None], particles, as_columns(at_survey), age=1)
        forecasts = {
            column: {number: each.forecasts[column] for number, each in enumerate(models)}
            for column in counts
            if column in models[0].forecasts
        }
        return Step(
            year=self.timeline.years[year],
            weights=belief.weights[0],
            log_weights=log_weights,
            belief=belief if len(particles) == len(models) else None,
            forecasts=forecasts,
            impossible=[name for name in counts if name not in self.targets[0].series.observations[year].counts],
            log_evidence=np.array([each.log_evidence for each in models]),
            evidence_errors=np.array([each.evidence_error for each in models]),
            effective=np.array([each.effective for each in models]),
        )

    def in_full(self, year: int) -> list[InFull]:
        """By model number."""
        in_play = int(np.isfinite(self.log_priors).sum())
        weights = np.exp(_log_weights(self.log_priors, self.years[year]))
        tasks = [
            functools.partial(
                learn_in_full, target, [each[number] for each in self.years[: year + 1]], full_effort(in_play, weight)
            )
            for number, (target, weight) in enumerate(zip(self.targets, weights, strict=True))
        ]
        return _run(tasks, self.targets[0], year + 1, "Sampling the posterior")

    def belief_in_full(self, year: int) -> Belief:
        belief = self.step(year, [each.year for each in self.in_full(year)]).belief
        assert belief
        return belief


@dataclass(frozen=True, eq=False)
class LearnedSet:
    """What all the models made of a table: each year's step, the `latest` belief and the one `before` it.

    `samples` and `convergence` are each model's last, by its number. They are empty where all is exact. `rough` is None
    unless the past years' beliefs are rough.
    """

    steps: list[Step]
    latest: Belief
    before: Belief | None
    samples: dict[int, Sample] = field(default_factory=dict)
    convergence: dict[int, Convergence] = field(default_factory=dict)
    rough: RoughFit | None = None


def learn(plan: Plan, record: Record, timeline: Timeline, priors: Array, draws: Draws | None) -> LearnedSet:
    series = _series_to_learn(plan, timeline, draws)
    targets = [Target(model, unknowns_of(model, draws, series.observations[0]), series) for model in models_of(plan)]
    rough, samples = _learn_possible_counts(targets, draws, logs_of(priors), timeline)
    last = len(series) - 1
    steps = [rough.step(year) for year in range(len(series))]
    if draws:
        # A user's draws can't be added to, so every year already has them all.
        assert steps[-1].belief
        return LearnedSet(steps, steps[-1].belief, steps[-2].belief if last else None, samples)
    is_strained = np.array([[each.outline.is_strained for each in models] for models in rough.years])
    refuse_if_unexplained(plan, record, steps, is_strained)
    full = rough.in_full(last)
    steps[-1] = rough.step(last, [each.year for each in full])
    refuse_if_unfitted(plan, record, steps)
    before = None
    if last:
        pairs = zip(rough.years[-2], full, strict=True)
        before = rough.step(
            last - 1, [replace(year, particles=each.before or year.particles) for year, each in pairs]
        ).belief
    assert steps[-1].belief
    samples = {number: each.sample for number, each in enumerate(full)}
    convergence = {number: each.convergence for number, each in enumerate(full)}
    return LearnedSet(steps, steps[-1].belief, before, samples, convergence, rough)


def _series_to_learn(plan: Plan, timeline: Timeline, draws: Draws | None) -> Series:
    series = timeline.series
    if not draws or draws.values.keys().isdisjoint(plan.state_names):
        return series
    # The draws of the states already hold the first year's counts. Those of any other state are still needed.
    first = series.observations[0]
    needed = {plan.column_counting(state, first.counts) for state in plan.states if state.name not in draws.values}
    return series.with_observation(0, first.without(set(plan.columns) - needed))


def _run(tasks: Sequence[Callable[[], _Answer]], target: Target, years: int, stage: str) -> list[_Answer]:
    size = len(tasks) * years * len(target.model.plan.states)
    return run_all(tasks, size >= _WORTH_SHARING, stage, report_progress)


def _learn_possible_counts(
    targets: list[Target], draws: Draws | None, log_priors: Array, timeline: Timeline
) -> tuple[RoughFit, dict[int, Sample]]:
    """With each model's last sample. A count that no model can give is set aside, and all is learned again."""
    in_play = int(np.isfinite(log_priors).sum())
    effort = full_effort(in_play, 1.0) if draws else yearly_effort(in_play)
    while True:
        series = targets[0].series
        tasks = [
            functools.partial(learn_by_year, target, draws, effort, KEPT_BYTES / in_play, timeline.series.observations)
            for target in targets
        ]
        by_model, samples = zip(*_run(tasks, targets[0], len(series), "Learning from the counts"), strict=True)
        years = [list(models) for models in zip(*by_model, strict=True)]
        evidence = np.array([[each.log_evidence for each in models] for models in years]) + log_priors
        is_possible = np.isfinite(evidence).any(axis=1)
        if is_possible.all():
            return RoughFit(timeline, log_priors, targets, years), dict(enumerate(samples))
        year = int(is_possible.argmin())
        observation = series.observations[year]
        if year == 0 or not observation.counts:
            what = "an equation has no value in" if year else "the first year's counts are impossible, those of"
            raise InputError(
                f"{targets[0].model.plan.source}: states: {what} {timeline.years[year].year}, under every model and at "
                "every value that the priors and each `initial` allow"
            )
        still_in_play = itertools.compress(years[year], np.isfinite(evidence[year - 1]))
        culprits = _impossible_columns(list(still_in_play)) & observation.counts.keys()
        # Counts may each be possible, and not together.
        series = series.with_observation(year, observation.without(culprits or observation.counts))
        targets = [replace(target, series=series) for target in targets]


def _impossible_columns(models: Sequence[ModelYear]) -> set[str]:
    """Those whose count had no chance by itself, under any of these models."""
    return {
        column for column in models[0].forecasts if all(each.forecasts[column].log_score == -np.inf for each in models)
    }


def _log_weights(log_priors: Array, models: Sequence[ModelYear]) -> Array:
    logs = log_priors + [each.log_evidence for each in models]
    return logs - log_sum(logs)
