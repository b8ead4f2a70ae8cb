"""Which updater serves each year."""

import numpy as np

from ahm.belief.bayes import Update, at_counts
from ahm.belief.belief import Belief, joined_beliefs
from ahm.filters.gap import GapUpdater, ParticleUpdater
from ahm.filters.quadrature import ExactUpdater
from ahm.plan.parts import Regulation, Running
from ahm.plan.plan import Plan, select
from ahm.population.counting import Observation
from ahm.support.reuse import reusing

# Across a gap, these put the mallard weights within 0.0001 of those from a million.
GAP_PARTICLES = 32_768
# Arrays of this many numbers stay in the processor's cache.
_PARTICLES_AT_ONCE = 2**15


def update_exactly(
    plan: Plan, belief: Belief, season: Regulation, observation: Observation, size: int = GAP_PARTICLES
) -> Update:
    """For a plan whose counts are exact and whose parameters are known."""
    is_full = belief.age == 0 and len(observation.counts) == len(plan.states)
    with reusing():
        return (ExactUpdater(plan) if is_full else GapUpdater(plan, size)).update(belief, season, observation)


def update_runs(plan: Plan, belief: Belief, seasons: Running, observation: Observation, size: int) -> Belief:
    """The belief a year on, where each run has had its own season."""
    is_counted = plan.is_certain and len(observation.counts) == len(plan.states)
    parts, order = [], []
    if is_counted and belief.age == 0:
        for number in np.unique(seasons.numbers):
            order.append(runs := np.flatnonzero(seasons.numbers == number))
            parts.append(
                update_exactly(plan, belief.of_runs(runs), seasons.seasons[number], observation.of_runs(runs)).belief
            )
        return joined_beliefs(parts, np.argsort(np.concatenate(order)))
    updater, step = ParticleUpdater(plan, size), max(1, _PARTICLES_AT_ONCE // size)
    for season, runs, level in seasons.groups():
        for start in range(0, len(runs), step):
            order.append(some := runs[start : start + step])
            before = belief.of_runs(some).with_values(select(level, slice(start, start + step)))
            parts.append(updater.update(before, season, observation.of_runs(some)).belief.without_values(level))
    joined = joined_beliefs(parts, np.argsort(np.concatenate(order)))
    return at_counts(joined) if is_counted else joined
