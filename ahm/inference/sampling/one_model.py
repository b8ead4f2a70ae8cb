"""One model's sampler run over a whole series. It needs no other model, so it can run on any core."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ahm.filters.particles import Particles
from ahm.filters.propagation import Prediction, predict_on_lattice
from ahm.filters.resampling import resampled
from ahm.inference.sampling.importance import ImportanceSampler
from ahm.inference.sampling.sample import Sample, Target
from ahm.inference.sampling.samplers import ReplicatedFilter, ReweightedDraws, Sampler
from ahm.inference.steps import ScoredForecast
from ahm.monitoring.draws import Draws
from ahm.population.observation import Observation

_FIRST_REPLICATE = 4096
_SEED = 0


@dataclass(frozen=True)
class Effort:
    """The effective `draws` wanted in each year; the belief's `particles`; and the bytes of past ones that are kept."""

    draws: list[float]
    particles: int
    kept_bytes: float


@dataclass(frozen=True, eq=False)
class ModelYear:
    """What one model made of the counts so far. `particles` is None once they have been let go."""

    log_evidence: float
    evidence_error: float
    effective: float
    forecasts: dict[str, ScoredForecast]
    particles: Particles | None


@dataclass(frozen=True, eq=False)
class Learned:
    """Each year's findings, and the last year's sample."""

    years: list[ModelYear]
    sample: Sample


def learn_model(target: Target, draws: Draws | None, effort: Effort, to_forecast: Sequence[Observation]) -> Learned:
    """`to_forecast` may hold counts that the target has set aside, and may be empty."""
    sampler = _sampler_for(target, draws, effort, np.random.default_rng(_SEED))

    def found(forecasts: dict[str, ScoredForecast], particles: Particles) -> ModelYear:
        return ModelYear(sampler.log_evidence, sampler.evidence_error, sampler.effective, forecasts, particles)

    sampler.improve(effort.draws[0])
    particles = sampler.sample.particles(effort.particles, _generator_of(0))
    years = [found({}, particles)]
    for year, wanted in enumerate(effort.draws[1:], 1):
        forecasts = {}
        if target.series.unscored <= year < len(to_forecast):
            forecasts = _forecasts(target, particles, year, to_forecast[year])
        was_possible = sampler.sample.effective > 0
        sampler.advance()
        if target.series.observations[year].counts:
            if was_possible:
                sampler.improve(wanted)
            particles = sampler.sample.particles(effort.particles, _generator_of(year))
        else:
            particles = _across_a_gap(target, particles, year)
        years.append(found(forecasts, particles))
        kept_years = max(2, int(effort.kept_bytes / particles.nbytes))
        if year >= kept_years:
            years[year - kept_years] = replace(years[year - kept_years], particles=None)
    return Learned(years, sampler.sample)


def _sampler_for(target: Target, draws: Draws | None, effort: Effort, generator: np.random.Generator) -> Sampler:
    if draws:
        number = target.model.plan.models.index(target.model.model)
        return ReweightedDraws(target, generator, draws, draws.rows_of_or_all(number))
    if target.unknowns.priors:
        return ImportanceSampler(target, generator)
    return ReplicatedFilter(target, generator, min(effort.particles, _FIRST_REPLICATE))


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
