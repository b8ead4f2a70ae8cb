"""Every model's learner run over a timeline, side by side."""

import copy
import math
from collections.abc import Iterator

import numpy as np

from ahm.arrays import Array
from ahm.belief.belief import Belief, Particles
from ahm.belief.lattice import filter_shocks
from ahm.belief.learning.learners import (
    EARLY_EFFORT,
    FULL_EFFORT,
    LEAST_EFFORT,
    GivenDraws,
    KnownParameters,
    Learner,
    Priors,
)
from ahm.belief.learning.sample import Study
from ahm.belief.learning.unknowns import unknowns_of
from ahm.belief.moving import Moved, move
from ahm.belief.renewal import resampled
from ahm.belief.steps import Scored, Step, scored
from ahm.belief.timeline import Timeline
from ahm.belief.updater import log_sum
from ahm.errors import InputError
from ahm.monitoring.draws import Draws
from ahm.plan.parts import Regulation
from ahm.plan.plan import Plan, as_columns
from ahm.population.counting import Observation

# Until this many years have passed the posterior is wide and hard to sample, and only a last year gets full effort.
_EARLY_YEARS = 8
_BELIEF_PARTICLES, _FEWEST_PARTICLES = 2**14, 2**8
_ISLAND_PARTICLES = 2**15


def start_learners(plan: Plan, timeline: Timeline, draws: Draws | None) -> dict[int, Learner]:
    observations, learners = list(timeline.observations), {}
    if draws and not draws.values.keys().isdisjoint(plan.state_names):
        # The draws of the states already hold that year's counts.
        counted = [plan.column_counting(s, observations[0].counts) for s in plan.states if s.name not in draws.values]
        observations[0] = observations[0].without(set(plan.columns) - set(counted))
    for number, model in enumerate(plan.models):
        unknowns = unknowns_of(plan, model, draws)
        study = Study(plan, model, unknowns, timeline.seasons, observations, timeline.unscored)
        if draws:
            rows = draws.rows_of(number)
            learner: Learner = GivenDraws(study, draws, rows if len(rows) else np.arange(len(draws.log_weights)))
        elif unknowns.priors:
            learner = Priors(study)
        else:
            learner = KnownParameters(
                study, int(np.clip(_power_of_two(_ISLAND_PARTICLES / len(plan.models_in_play)), 256, 4096))
            )
        learners[number] = learner
    return learners


def _power_of_two(least: float) -> int:
    return 2 ** math.ceil(math.log2(max(least, 1)))


def learn(plan: Plan, timeline: Timeline, priors: Array, learners: dict[int, Learner]) -> Iterator[tuple[Step, Belief]]:
    """Each year's step and belief. The learners are left at the last."""
    with np.errstate(divide="ignore"):
        log_priors = np.log(priors)
    observations, belief = learners[0].study.observations, None
    last_counted = max((year for year, each in enumerate(observations) if each.counts), default=0)
    for year, observation in enumerate(timeline.observations):
        forecasts = _forecasts(plan, belief if year >= timeline.unscored else None, timeline, year)
        effort = FULL_EFFORT if year >= min(_EARLY_YEARS, last_counted) else EARLY_EFFORT
        impossible = _take_in(learners, log_priors, year, effort)
        log_evidence = np.array([learner.log_evidence for learner in learners.values()])
        log_weights = log_priors + log_evidence - log_sum(log_priors + log_evidence)
        if belief and not observations[year].counts:
            # Across a gap the particles go on, since no normal could follow them.
            particles = {
                m: _carried(plan, m, each, timeline.seasons[year - 1], year) for m, each in belief.particles.items()
            }
        else:
            sizes = np.maximum(_BELIEF_PARTICLES * np.exp(log_weights), _FEWEST_PARTICLES)
            particles = {m: learner.sample.particles(_power_of_two(0.99 * sizes[m])) for m, learner in learners.items()}
        belief = Belief.from_logs(log_weights[None], particles, as_columns(observation.counts), 1)
        step = Step(
            year=timeline.years[year],
            weights=belief.weights[0],
            log_weights=log_weights,
            belief=belief if year >= last_counted or _last_count(observations, year) >= _EARLY_YEARS else None,
            forecasts=forecasts,
            impossible=impossible,
            log_evidence=log_evidence,
            evidence_errors=np.array([learner.evidence_error for learner in learners.values()]),
            effective=np.array([learner.effective for learner in learners.values()]),
        )
        yield step, belief


def _last_count(observations: list[Observation], year: int) -> int:
    return next((earlier for earlier in range(year, 0, -1) if observations[earlier].counts), 0)


def _take_in(learners: dict[int, Learner], log_priors: Array, year: int, effort: float) -> list[str]:
    """Move the learners through a year's counts. If no model can give them they are set aside, and are returned."""
    before = {number: copy.copy(learner) for number, learner in learners.items()}
    observations, weights = learners[0].study.observations, _weights(learners, log_priors)
    for learner in learners.values() if year else ():
        learner.advance()
    if observations[year].counts or not year:
        weights = _weights(learners, log_priors) if np.isfinite(_weights(learners, log_priors)).all() else weights
        for number, learner in learners.items():
            if not year or before[number].sample.effective:
                # A model's error counts in proportion to its weight, and one of a fifth is in the running.
                learner.improve(max(effort * min(1.0, 5 * np.nan_to_num(weights[number], nan=1.0)), LEAST_EFFORT))
    if np.isfinite(_weights(learners, log_priors)).all():
        return []
    if not year or not observations[year].counts:
        plan = learners[0].study.plan
        raise InputError(
            f"{plan.source}: states: "
            + ("an equation has no value" if year else "the first year's counts are impossible")
            + " under every model, at every value that the priors and each `initial` allow"
        )
    columns, observations[year] = list(observations[year].counts), Observation()
    learners.update(before)
    _take_in(learners, log_priors, year, effort)
    return columns


def _weights(learners: dict[int, Learner], log_priors: Array) -> Array:
    """NaN if no model is left."""
    logs = log_priors + [learner.log_evidence for learner in learners.values()]
    with np.errstate(invalid="ignore"):
        return np.exp(logs - log_sum(logs))


def _moved(
    plan: Plan, model: int, particles: Particles, season: Regulation, year: int, observation: Observation
) -> Moved:
    generator = np.random.default_rng(year)
    shocks, probabilities = filter_shocks(plan, plan.models[model], season, 1, particles.size, generator)
    with np.errstate(all="ignore"):
        return move(
            plan,
            plan.models[model],
            season,
            Particles(particles.values, probabilities),
            shocks,
            observation,
            checked=False,
            guided=False,
        )


def _carried(plan: Plan, model: int, particles: Particles, season: Regulation, year: int) -> Particles:
    return resampled(plan, _moved(plan, model, particles, season, year, Observation()).weighed(Observation())[0])


def _forecasts(plan: Plan, belief: Belief | None, timeline: Timeline, year: int) -> dict[str, dict[int, Scored]]:
    """Each count's own forecast from the year before, whatever the other counts."""
    if belief is None:
        return {}
    observation, season = timeline.observations[year], timeline.seasons[year - 1]
    forecasts: dict[str, dict[int, Scored]] = {name: {} for name in observation.counts}
    for model, particles in belief.particles.items() if forecasts else ():
        for name, forecast in _moved(plan, model, particles, season, year, observation).forecasts.items():
            forecasts[name][model] = scored(forecast, observation.counts[name])
    return forecasts
