"""A belief with the doubt about the counts taken out."""

from dataclasses import replace

import numpy as np

from ahm.belief.belief import Belief
from ahm.filters.particles import Particles
from ahm.plan.plan import Plan
from ahm.population.model import StateSpaceModel
from ahm.support.arrays import Columns


def at_face_value(plan: Plan, belief: Belief) -> Belief:
    """Each state at its count. One with no count of its own is at its estimate, scaled to agree with an index."""
    states = belief.face_value(plan)
    exact = belief.with_counts(states) if plan.unknown_names else Belief.certain(belief.weights, states)
    particles = {
        number: _agreeing_with_indices(StateSpaceModel.numbered(plan, number), each, belief.counts)
        for number, each in exact.particles.items()
    }
    return replace(exact, particles=particles, counts=belief.counts)


def _agreeing_with_indices(model: StateSpaceModel, particles: Particles, counts: Columns) -> Particles:
    plan = model.plan
    uncounted = {state.name for state in plan.states if not plan.column_counting(state, counts)}
    values = dict(particles.values)
    for survey in plan.surveys:
        read = plan.reach(survey.measure).intersection(plan.state_names)
        if survey.name not in counts or survey.is_share or not read or not read <= uncounted:
            continue
        expected = model.measured(survey, values)
        ratio = counts[survey.name] / np.where(expected > 0, expected, np.inf)
        for name in read:
            values[name] = values[name] * np.maximum(ratio, 0)
        uncounted -= read
    return Particles(values, particles.probabilities)
