"""Which updater serves each year."""

from dataclasses import replace

import numpy as np

from ahm.arrays import Array
from ahm.belief.belief import Belief, joined_beliefs
from ahm.belief.exact_updater import ExactUpdater
from ahm.belief.particle_updater import ParticleUpdater
from ahm.belief.updater import Update
from ahm.plan.parts import Regulation, Running
from ahm.plan.plan import Columns, Plan, select

# Across a gap, these put the mallard weights within 0.0001 of those from a million.
_MANY_PARTICLES = 32_768
# With observation error they are renewed every year, which needs fewer.
_FEW_PARTICLES = 512


def particles_for_one_run(plan: Plan) -> int:
    return _FEW_PARTICLES if plan.has_observation_error and len(plan.driven_states) == 1 else _MANY_PARTICLES


def particles_for_many_runs(plan: Plan) -> int:
    if not plan.has_observation_error:
        return _MANY_PARTICLES
    return _FEW_PARTICLES if len(plan.driven_states) <= 1 else 2 * _FEW_PARTICLES


def first_belief(plan: Plan, weights: Array, counts: Columns, size: int, parameters: Columns | None = None) -> Belief:
    """The belief at a first, full survey. `weights` is runs by models."""
    belief = replace(Belief.certain(weights, {**counts, **(parameters or {})}), counts=dict(counts))
    if not plan.has_observation_error:
        return belief
    updater = ParticleUpdater(plan, size)
    particles = {m: updater.about(plan.models[m], each.values, belief.runs) for m, each in belief.particles.items()}
    return replace(belief, particles=particles, age=1)


def update_belief(plan: Plan, belief: Belief, season: Regulation, counts: Columns, size: int) -> Update:
    is_exact = belief.age == 0 and len(counts) == len(plan.states) and not plan.has_observation_error
    return (ExactUpdater(plan) if is_exact else ParticleUpdater(plan, size)).update(belief, season, counts)


def update_runs(plan: Plan, belief: Belief, seasons: Running, counts: Columns, size: int) -> Belief:
    """Like `update_belief`, where each run has had its own season."""
    groups = {number: np.flatnonzero(seasons.numbers == number) for number in np.unique(seasons.numbers)}
    parts = [
        update_belief(plan, belief.of_runs(runs), seasons.seasons[number], select(counts, runs), size).belief
        for number, runs in groups.items()
    ]
    return joined_beliefs(parts, np.argsort(np.concatenate(list(groups.values()))))
