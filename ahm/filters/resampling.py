"""Renewal: equally likely particles in place of those whose probabilities have grown uneven."""

import functools
from dataclasses import replace

import numpy as np

from ahm.belief.belief import Belief, Particles
from ahm.plan.parts import Model
from ahm.plan.plan import Plan
from ahm.support.arrays import Array, Numeric, in_shape

# Liu and West's kernel, as a share of the parameters' spread. A narrower one would let copies pile up over the years.
_KERNEL = 0.15


def systematic_picks(probabilities: Array, size: int, offsets: Numeric = 0.5) -> Array:
    """Runs by `size`: the places at which even steps along each run's running total fall."""
    runs = len(probabilities)
    totals = np.cumsum(probabilities, axis=1)
    reached = np.ceil(totals * (size / totals[:, -1:]) - offsets).astype(np.intp).clip(0, size)
    reached[:, -1] = size
    # A step's place is the number of particles that have run out before it.
    ended = np.bincount((reached + (size + 1) * np.arange(runs)[:, None]).ravel(), minlength=runs * (size + 1))
    return np.cumsum(ended.reshape(runs, size + 1)[:, :size], axis=1)


def _order(plan: Plan, particles: Particles) -> Array | None:
    """Runs by particles, from the least of the main hidden state to the greatest; None if no state is hidden."""
    hidden = [
        s for s in (*plan.driven_states, *plan.free_states) if np.shape(particles.values.get(s.name, 0))[1:] > (1,)
    ]
    if not hidden:
        return None
    main = max(hidden, key=lambda state: (state.name == plan.population, state.survey is not None))
    return np.argsort(particles.values[main.name], axis=1)


def sorted_picks(plan: Plan, particles: Particles, size: int, offsets: Numeric = 0.5) -> Array:
    """Picks that are even over the main hidden state too, which makes a filter's error far smaller than chance."""
    order = _order(plan, particles)
    if order is None:
        return systematic_picks(particles.probabilities, size, offsets)
    if size == particles.size and particles.probabilities.min() == particles.probabilities.max():
        return order
    starts = particles.size * np.arange(len(order))[:, None]
    picks = systematic_picks(particles.probabilities.take(order + starts), size, offsets)
    return order.take(picks + starts)


def picked(particles: Particles, picks: Array) -> Particles:
    flat, shape = picks + particles.size * np.arange(len(picks))[:, None], particles.probabilities.shape
    values = {
        name: in_shape(value, shape).take(flat) if np.shape(value)[1:] > (1,) else value
        for name, value in particles.values.items()
    }
    return Particles(values, np.full(picks.shape, 1 / picks.shape[1]))


def resampled(plan: Plan, particles: Particles, size: int | None = None) -> Particles:
    return picked(particles, sorted_picks(plan, particles, size or particles.size))


def with_parameters_spread(plan: Plan, model: Model, particles: Particles, age: int) -> Particles:
    """Copies of a parameter's value moved apart, keeping the mean and covariance (Liu and West 2001).

    Without that, resampling would in time leave one value. The moves are on a scale that keeps each prior's bounds.
    """
    read = plan.remembered(("read under", model), lambda: _read_under(plan, model))
    names = [n for n in plan.unknown_names if n in read and np.shape(particles.values.get(n, 0))[1:] > (1,)]
    names = [n for n in names if n not in model.unknowns or model.unknowns[n].kind != "discrete"]
    if not names:
        return particles
    bounds = [_bounds(plan, model, name, particles.values[name]) for name in names]
    free = np.stack(
        [_unbounded(particles.values[name], *ends) for name, ends in zip(names, bounds, strict=True)], axis=1
    )
    mean = free.mean(axis=2, keepdims=True)
    free -= mean
    covariance = np.vecdot(free[:, :, None], free[:, None]) / particles.size
    sd = np.sqrt(np.maximum(np.diagonal(covariance, axis1=1, axis2=2), 1e-150))[:, :, None]
    root = sd * np.linalg.cholesky(covariance / sd / sd.swapaxes(1, 2) + 1e-9 * np.eye(len(names)))
    moved = _KERNEL * root @ _kicks(age, len(names), particles.size)
    moved += np.sqrt(1 - _KERNEL**2) * free
    moved += mean
    values = {
        name: _bounded(moved[:, axis], *ends) for axis, (name, ends) in enumerate(zip(names, bounds, strict=True))
    }
    return replace(particles, values=particles.values | values)


def _read_under(plan: Plan, model: Model) -> set[str]:
    """A parameter that belongs to another model moves nothing here, and so needs no renewal."""
    ends = [*plan.objective.terms, plan.population, *(risk.variable for risk in plan.risks)]
    return plan.counted_inputs(model).union(*(each.reach(ends) for each in plan.every_equations([model])))


@functools.lru_cache(maxsize=16)
def _kicks(age: int, parameters: int, size: int) -> Array:
    kicks = np.random.default_rng(age).standard_normal((parameters, size))
    return (kicks - kicks.mean(axis=1, keepdims=True)) / kicks.std(axis=1, keepdims=True)


def _bounds(plan: Plan, model: Model, name: str, values: Array) -> tuple[float, float]:
    floor = 0.0 if values.min() > 0 else -np.inf
    if name in model.unknowns and model.unknowns[name].names.isdisjoint(plan.unknown_names):
        low, high = model.unknowns[name].support(plan.parameters)
        if np.isfinite(high):
            low = max(low, floor)  # or values that crowd under the ceiling would throw others far below 0
        if low <= values.min() and values.max() <= high and low < high:
            return low, high
    return floor, (1.0 if 0 < values.min() <= values.max() < 1 else np.inf)


def _unbounded(values: Array, low: float, high: float) -> Array:
    if np.isfinite(low) and np.isfinite(high):
        shares = ((values - low) / (high - low)).clip(1e-15, 1 - 1e-15)
        return np.log(shares / (1 - shares))
    if np.isfinite(low) or np.isfinite(high):
        return np.log((values - low if np.isfinite(low) else high - values).clip(1e-300, np.inf))
    return values


def _bounded(free: Array, low: float, high: float) -> Array:
    if np.isfinite(low) and np.isfinite(high):
        return low + (high - low) / (1 + np.exp(-free))
    return low + np.exp(free) if np.isfinite(low) else high - np.exp(free) if np.isfinite(high) else free


def evened(plan: Plan, belief: Belief, size: int | None = None) -> Belief:
    """The models that have weight, each with equally likely particles in order of size; `size` of them, if given."""
    particles = {
        model: resampled(plan, each, size) if each.size > 1 else each
        for model, each in belief.particles.items()
        if belief.weights[:, model].any()
    }
    return replace(belief, particles=particles)
