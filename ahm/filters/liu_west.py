"""A particle filter that learns the parameters along with the state, cheaply enough for every run of a simulation.

A particle holds both. Resampling alone would in time leave one value of a parameter, so copies are moved apart in a way
that keeps the mean m and the covariance V (Liu and West 2001):

    theta' = m + sqrt(1 - h^2) (theta - m) + h V^(1/2) z,    with z standard normal

The moves are made on a scale that keeps each prior's bounds.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from ahm.filters.filter import ParameterBatch
from ahm.filters.particle import first_particles
from ahm.filters.particles import PARTICLES_AT_ONCE, Particles, ParticleState
from ahm.filters.predicting import PredictingFilter
from ahm.filters.propagation import Prediction, in_place, predict_on_lattice
from ahm.filters.resampling import resampled
from ahm.plan.parts import Model
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.population.model import StateSpaceModel
from ahm.population.observation import Observation
from ahm.science.scales import Link
from ahm.support import limits
from ahm.support.arrays import Array

# The moves cost more than the rest of a step, and few copies are made in one.
_STEPS_BETWEEN_MOVES = 3
# The kernel's width h. A narrower one would let copies pile up over the years.
_KERNEL = 0.26
_LEAST_SHARE = 1e-15


@dataclass(frozen=True)
class LiuWestFilter(PredictingFilter):
    """Each run has `size` particles. All runs meet the same shocks, so none depends on which others are beside it."""

    size: int

    @property
    def draws_at_once(self) -> int:
        return max(1, PARTICLES_AT_ONCE // self.size)

    def start(
        self, parameters: ParameterBatch, observation: Observation, generator: np.random.Generator
    ) -> tuple[ParticleState, Array]:
        particles, logs = first_particles(self.model, parameters, self.size, observation, generator)
        return ParticleState(resampled(self.model.plan, particles)), logs

    def predict(
        self, state: ParticleState, season: Regulation, observation: Observation, generator: np.random.Generator
    ) -> Prediction:
        return predict_on_lattice(self.model, state.particles.at_least(self.size), season, observation, generator)

    def refresh(self, state: ParticleState, observation: Observation, generator: np.random.Generator) -> ParticleState:
        particles = resampled(self.model.plan, state.particles)
        if state.age % _STEPS_BETWEEN_MOVES == 0:
            particles = jittered(self.model, particles, generator)
        return ParticleState(particles, state.age)


class SeasonCountsFilter(LiuWestFilter):
    """Takes in the counts of a season that has just ended. They are of the year's start, so nothing is moved."""

    def predict(
        self, state: ParticleState, season: Regulation, observation: Observation, generator: np.random.Generator
    ) -> Prediction:
        return in_place(self.model, state.particles.at_least(self.size), replace(observation, season=season), generator)


def jittered(model: StateSpaceModel, particles: Particles, generator: np.random.Generator) -> Particles:
    """Equally likely particles, with their parameters moved apart."""
    names = [name for name in _continuous_parameters(model.plan, model.model) if particles.varies(name)]
    if not names:
        return particles
    bounds = [_bounds(model, name, particles.values[name]) for name in names]
    # Runs by parameters by particles.
    free = np.stack([each.removed(particles.values[name]) for name, each in zip(names, bounds, strict=True)], axis=1)
    mean = free.mean(axis=2, keepdims=True)
    free -= mean
    kicks = generator.standard_normal((len(names), particles.size))
    kicks = (kicks - kicks.mean(axis=1, keepdims=True)) / kicks.std(axis=1, keepdims=True)
    moved = _KERNEL * _root_of_covariance(free) @ kicks
    moved += np.sqrt(1 - _KERNEL**2) * free
    moved += mean
    values = {name: bounds[axis].restored(moved[:, axis]) for axis, name in enumerate(names)}
    return Particles(particles.values | values, particles.probabilities)


def _root_of_covariance(centred: Array) -> Array:
    """By way of the correlations, which can be kept from being singular whatever the parameters' units."""
    covariance = np.vecdot(centred[:, :, None], centred[:, None]) / centred.shape[2]
    sd = np.sqrt(np.maximum(np.diagonal(covariance, axis1=1, axis2=2), 1e-150))[:, :, None]
    correlation = covariance / sd / sd.swapaxes(1, 2)
    return sd * np.linalg.cholesky(correlation + 1e-9 * np.eye(centred.shape[1]))


@functools.lru_cache(maxsize=limits.MODELS)
def _continuous_parameters(plan: Plan, model: Model) -> list[str]:
    """Those that are unknown. One that belongs to another model moves nothing here, and is left alone."""
    ends = [*plan.objective.terms, plan.population, *(risk.variable for risk in plan.risks)]
    read = plan.counted_inputs(model).union(*(equations.reach(ends) for equations in plan.every_equations([model])))
    discrete = {name for name, prior in model.unknowns.items() if prior.is_discrete}
    return [name for name in plan.unknown_names if name in read and name not in discrete]


@dataclass(frozen=True)
class _Bounds:
    """A parameter's range, and a scale on which it has none: logit between two bounds, and log beyond one."""

    low: float
    high: float

    def removed(self, values: Array) -> Array:
        if np.isfinite(self.low) and np.isfinite(self.high):
            shares = ((values - self.low) / (self.high - self.low)).clip(_LEAST_SHARE, 1 - _LEAST_SHARE)
            return np.log(shares / (1 - shares))
        if np.isfinite(self.low):
            return Link.LOG.of(values - self.low)
        if np.isfinite(self.high):
            return Link.LOG.of(self.high - values)
        return values

    def restored(self, free: Array) -> Array:
        if np.isfinite(self.low) and np.isfinite(self.high):
            return self.low + (self.high - self.low) / (1 + np.exp(-free))
        if np.isfinite(self.low):
            return self.low + np.exp(free)
        if np.isfinite(self.high):
            return self.high - np.exp(free)
        return free


def _bounds(model: StateSpaceModel, name: str, values: Array) -> _Bounds:
    """The prior's, if it has fixed ones. Otherwise values that are all positive, or all shares, stay so."""
    plan = model.plan
    least, greatest = values.min(), values.max()
    floor = 0.0 if least > 0 else -np.inf
    prior = model.model.unknowns.get(name)
    if prior and prior.names.isdisjoint(plan.unknown_names):
        low, high = prior.support(plan.parameters)
        if np.isfinite(high):
            # Or values that crowd under the ceiling would throw others far below 0.
            low = max(low, floor)
        if low <= least and greatest <= high and low < high:
            return _Bounds(low, high)
    are_shares = least > 0 and greatest < 1
    return _Bounds(floor, 1.0 if are_shares else np.inf)
