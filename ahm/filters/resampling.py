"""Systematic resampling: N equally likely particles in place of weighted ones.

New particle k is the old one at which the running total of the weights passes (k + offset) / N. So a particle of weight
w has N w copies, give or take less than one. With the particles first sorted by the main hidden state, the copies are
even over that state too, which makes a filter's error far smaller than chance.
"""

import numpy as np

from ahm.filters.particles import Particles
from ahm.plan.plan import Plan
from ahm.support.arrays import Array, Numeric


def systematic_picks(probabilities: Array, size: int, offsets: Numeric = 0.5) -> Array:
    """From runs by particles of weights, runs by `size` of the particles' places."""
    runs = len(probabilities)
    totals = np.cumsum(probabilities, axis=1)
    # How many new particles have been made by the end of each old one.
    made = np.ceil(totals * (size / totals[:, -1:]) - offsets).astype(np.intp).clip(0, size)
    made[:, -1] = size
    # A new particle's parent is the number of old ones that ended before it. One count serves all the runs.
    slots = made + (size + 1) * np.arange(runs)[:, None]
    ended = np.bincount(slots.ravel(), minlength=runs * (size + 1)).reshape(runs, size + 1)
    return np.cumsum(ended[:, :size], axis=1)


def sorted_picks(plan: Plan, particles: Particles, size: int, offsets: Numeric = 0.5) -> Array:
    order = _order(plan, particles)
    if order is None:
        return systematic_picks(particles.probabilities, size, offsets)
    are_equally_likely = particles.probabilities.min() == particles.probabilities.max()
    if are_equally_likely and size == particles.size:
        return order
    picks = systematic_picks(along_rows(particles.probabilities, order), size, offsets)
    return along_rows(order, picks)


def picked(particles: Particles, picks: Array) -> Particles:
    values = dict(particles.values)
    places = _flat_places(picks, particles.size)
    for name in filter(particles.varies, particles.values):
        values[name] = particles.spread_out(name).take(places)
    return Particles.equally_likely(values, *picks.shape)


def resampled(plan: Plan, particles: Particles, size: int | None = None) -> Particles:
    return picked(particles, sorted_picks(plan, particles, size or particles.size))


def along_rows(values: Array, picks: Array) -> Array:
    """As `np.take_along_axis` on the last axis, which is several times slower."""
    return values.take(_flat_places(picks, values.shape[1]))


def _flat_places(picks: Array, width: int) -> Array:
    return picks + width * np.arange(len(picks))[:, None]


def _order(plan: Plan, particles: Particles) -> Array | None:
    """Runs by particles, from the least of the main hidden state to the greatest; None if no state is hidden."""
    hidden = [state for state in (*plan.driven_states, *plan.free_states) if particles.varies(state.name)]
    if not hidden:
        return None
    main = max(hidden, key=lambda state: (state.name == plan.population, state.survey is not None))
    return np.argsort(particles.values[main.name], axis=1)
