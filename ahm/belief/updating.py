"""Which updater serves each year."""

import numpy as np

from ahm.belief.belief import Belief, joined_beliefs
from ahm.belief.exact_updater import ExactUpdater
from ahm.belief.particle_updater import GapUpdater, ParticleUpdater
from ahm.belief.updater import Update, at_counts
from ahm.plan.parts import Regulation, Running
from ahm.plan.plan import Plan
from ahm.population.counting import Observation

# Across a gap, these put the mallard weights within 0.0001 of those from a million.
GAP_PARTICLES = 32_768


def update_exactly(
    plan: Plan, belief: Belief, season: Regulation, observation: Observation, size: int = GAP_PARTICLES
) -> Update:
    """For a plan whose counts are exact and whose parameters are known."""
    is_full = belief.age == 0 and len(observation.counts) == len(plan.states)
    return (ExactUpdater(plan) if is_full else GapUpdater(plan, size)).update(belief, season, observation)


def update_runs(plan: Plan, belief: Belief, seasons: Running, observation: Observation, size: int) -> Belief:
    """The belief a year on, where each run has had its own season."""
    groups = {number: np.flatnonzero(seasons.numbers == number) for number in np.unique(seasons.numbers)}
    is_full = belief.age == 0 and len(observation.counts) == len(plan.states)
    updater = ExactUpdater(plan) if plan.is_certain and is_full else ParticleUpdater(plan, size)
    parts = [
        updater.update(belief.of_runs(runs), seasons.seasons[number], observation.of_runs(runs)).belief
        for number, runs in groups.items()
    ]
    joined = joined_beliefs(parts, np.argsort(np.concatenate(list(groups.values()))))
    return at_counts(joined) if plan.is_certain and len(observation.counts) == len(plan.states) else joined
