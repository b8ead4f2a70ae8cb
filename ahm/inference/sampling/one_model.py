"""One model learned from a series: roughly in every year, and in full in one. Any core will do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ahm.filters.particles import Particles
from ahm.filters.propagation import Prediction, predict_on_lattice
from ahm.filters.resampling import resampled
from ahm.inference.sampling.carried import CarriedSample
from ahm.inference.sampling.effort import Effort
from ahm.inference.sampling.full_fit import Convergence, FullFit, fit_in_full
from ahm.inference.sampling.sample import Sample, Target
from ahm.inference.sampling.samplers import Outline, ReplicatedFilter, ReweightedDraws, Sampler
from ahm.inference.steps import ScoredForecast
from ahm.monitoring.draws import Draws
from ahm.population.observation import Observation
from ahm.support.progress import report_progress

_SEED = 0


@dataclass(frozen=True, eq=False)
class ModelYear:
    """What one model made of the counts so far. `particles` is None once they have been let go."""

    log_evidence: float
    evidence_error: float
    effective: float
    forecasts: dict[str, ScoredForecast]
    particles: Particles | None
    outline: Outline


@dataclass(frozen=True, eq=False)
class InFull:
    """A `year` learned in full, with its `sample`. `before` is the year before, where that beats the rough one."""

    year: ModelYear
    sample: Sample
    before: Particles | None = None
    convergence: Convergence = field(default_factory=Convergence)


def learn_by_year(
    target: Target, draws: Draws | None, effort: Effort, kept_bytes: float, to_forecast: Sequence[Observation]
) -> tuple[list[ModelYear], Sample]:
    """Each year's findings, and the last year's sample. `to_forecast` may hold counts that the target has set aside."""
    sampler = _sampler_for(target, draws, effort, np.random.default_rng(_SEED))

    def found(forecasts: dict[str, ScoredForecast], particles: Particles) -> ModelYear:
        evidence = _evidence(sampler.sample, sampler.correction)
        return ModelYear(*evidence, sampler.effective, forecasts, particles, sampler.outline)

    particles = _particles_of(sampler.sample, effort)
    years = [found({}, particles)]
    for year in range(1, len(target.series)):
        report_progress("Learning from the counts", year, len(target.series))
        forecasts = {}
        if year >= target.series.unscored:
            forecasts = _forecasts(target, particles, year, to_forecast[year])
        sampler.advance()
        if target.series.observations[year].counts:
            particles = _particles_of(sampler.sample, effort)
        else:
            particles = _across_a_gap(target, particles, year)
        years.append(found(forecasts, particles))
        kept_years = max(2, int(kept_bytes / particles.nbytes))
        if year >= kept_years:
            years[year - kept_years] = replace(years[year - kept_years], particles=None)
    return years, sampler.sample


def learn_in_full(target: Target, rough: Sequence[ModelYear], effort: Effort) -> InFull:
    """For the last of the `rough` years. It rests on nothing later, so a table that ends there gives the same."""
    last = len(rough) - 1
    counted = max((year for year in range(last + 1) if target.series.observations[year].counts), default=0)
    generator = np.random.default_rng([_SEED, counted])
    if target.unknowns.priors:
        fit = fit_in_full(target, counted, rough[counted].outline, effort, generator)
        effective = fit.sample.effective
    else:
        sampler = ReplicatedFilter(target, effort, generator, counted)
        fit = FullFit(sampler.sample, None, sampler.correction, Convergence())
        effective = sampler.effective
    particles = _particles_of(fit.sample, effort)
    before = _year_before(target, fit, rough, effort, generator) if counted == last > 0 else None
    for year in range(counted + 1, last + 1):
        before = particles
        particles = _across_a_gap(target, particles, year)
    log_evidence, error = _evidence(fit.sample, fit.correction)
    found = replace(
        rough[last], log_evidence=log_evidence, evidence_error=error, effective=effective, particles=particles
    )
    return InFull(found, fit.sample, before, fit.convergence)


def _year_before(
    target: Target, fit: FullFit, rough: Sequence[ModelYear], effort: Effort, generator: np.random.Generator
) -> Particles | None:
    """The last count may have been such a surprise that the draws made for it say little of the year before."""
    if not target.unknowns.priors:
        return _particles_of(ReplicatedFilter(target, effort, generator, fit.sample.year - 1).sample, effort)
    is_counted = bool(target.series.observations[len(rough) - 2].counts)
    if fit.before and is_counted and fit.before.effective > rough[-2].effective:
        return _particles_of(fit.before, effort)
    return None


def _sampler_for(target: Target, draws: Draws | None, effort: Effort, generator: np.random.Generator) -> Sampler:
    if draws:
        return ReweightedDraws(target, effort, generator, draws)
    if target.unknowns.priors:
        return CarriedSample(target, effort, generator)
    return ReplicatedFilter(target, effort, generator)


def _evidence(sample: Sample, correction: tuple[float, float]) -> tuple[float, float]:
    """The log marginal likelihood, and its standard error."""
    bias, error_of_bias = correction
    return sample.log_evidence + bias, math.hypot(sample.evidence_error, error_of_bias)


def _particles_of(sample: Sample, effort: Effort) -> Particles:
    return sample.particles(effort.particles, _generator_of(sample.year))


def _generator_of(year: int) -> np.random.Generator:
    """Apart from the sampler's, so that what is shown of a year changes no later one, and is alike for all models."""
    return np.random.default_rng(year)


def _predicted(target: Target, particles: Particles, year: int, observation: Observation) -> Prediction:
    season = target.series.seasons[year - 1]
    return predict_on_lattice(target.model, particles, season, observation, _generator_of(year), guided=False)


def _across_a_gap(target: Target, particles: Particles, year: int) -> Particles:
    """With no count the particles themselves go on, since no normal could follow them for long."""
    moved, _ = _predicted(target, particles, year, Observation()).weighed(Observation())
    return resampled(target.model.plan, moved)


def _forecasts(target: Target, particles: Particles, year: int, observation: Observation) -> dict[str, ScoredForecast]:
    """Each count's own forecast from the year before, whatever the other counts."""
    if not observation.counts:
        return {}
    forecasts = _predicted(target, particles, year, observation).forecasts
    return {column: ScoredForecast(forecast, observation.counts[column]) for column, forecast in forecasts.items()}
