"""One model's learner run over a timeline. It needs no other model, so it can run on any core."""

from dataclasses import dataclass, replace

import numpy as np

from ahm.belief.belief import Particles
from ahm.filters.lattice import filter_shocks
from ahm.filters.propagation import Moved, move
from ahm.filters.resampling import resampled
from ahm.inference.sampling.sample import Sample, Study
from ahm.inference.sampling.samplers import GivenDraws, KnownParameters, Learner, Priors
from ahm.inference.steps import Scored
from ahm.monitoring.draws import Draws
from ahm.population.counting import Observation

_FIRST_ISLAND = 4096


@dataclass(frozen=True)
class Effort:
    """The effective draws wanted in each year; the belief's `particles`; and the bytes of past ones that are kept."""

    draws: list[float]
    particles: int
    kept_bytes: float


@dataclass(frozen=True, eq=False)
class ModelYear:
    """What one model made of the counts so far. `particles` is None once they have been let go."""

    log_evidence: float
    evidence_error: float
    effective: float
    forecasts: dict[str, Scored]
    particles: Particles | None


@dataclass(frozen=True, eq=False)
class Learned:
    years: list[ModelYear]
    sample: Sample


def learn_model(study: Study, draws: Draws | None, effort: Effort, to_forecast: list[Observation]) -> Learned:
    """`to_forecast` may hold counts that the study has set aside, and may be empty."""
    learner, years, particles = _learner(study, draws, effort), list[ModelYear](), None
    for year, wanted in enumerate(effort.draws):
        is_counted, forecasts = bool(study.observations[year].counts), dict[str, Scored]()
        if particles and study.unscored <= year < len(to_forecast):
            forecasts = _forecasts(study, particles, year, to_forecast[year])
        was_alive = not year or learner.sample.effective > 0
        if year:
            learner.advance()
        if was_alive and (is_counted or not year):
            learner.improve(wanted)
        if particles and not is_counted:
            # Across a gap the particles go on, since no normal could follow them.
            particles = resampled(study.plan, _moved(study, particles, year, Observation()).weighed(Observation())[0])
        else:
            particles = learner.sample.particles(effort.particles)
        years.append(ModelYear(learner.log_evidence, learner.evidence_error, learner.effective, forecasts, particles))
        if year >= (kept := max(2, int(effort.kept_bytes / particles.nbytes))):
            years[year - kept] = replace(years[year - kept], particles=None)
    return Learned(years, learner.sample)


def _learner(study: Study, draws: Draws | None, effort: Effort) -> Learner:
    if draws:
        rows = draws.rows_of(study.plan.models.index(study.model))
        return GivenDraws(study, draws, rows if len(rows) else np.arange(len(draws.log_weights)))
    return Priors(study) if study.unknowns.priors else KnownParameters(study, min(effort.particles, _FIRST_ISLAND))


def _moved(study: Study, particles: Particles, year: int, observation: Observation) -> Moved:
    plan, model, season = study.plan, study.model, study.seasons[year - 1]
    shocks, probabilities = filter_shocks(plan, model, season, 1, particles.size, np.random.default_rng(year))
    with np.errstate(all="ignore"):
        parents = Particles(particles.values, probabilities)
        return move(plan, model, season, parents, shocks, observation, checked=False, guided=False)


def _forecasts(study: Study, particles: Particles, year: int, observation: Observation) -> dict[str, Scored]:
    """Each count's own forecast from the year before, whatever the other counts."""
    forecasts = _moved(study, particles, year, observation).forecasts if observation.counts else {}
    return {name: Scored(forecast, observation.counts[name]) for name, forecast in forecasts.items()}
