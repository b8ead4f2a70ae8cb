"""A belief with the doubt about the counts taken out."""

from dataclasses import replace

import numpy as np

from ahm.belief.belief import Belief, Particles
from ahm.plan.parts import Model
from ahm.plan.plan import Columns, Plan
from ahm.population.counting import measured


def at_face_value(plan: Plan, belief: Belief) -> Belief:
    """Each state at its count. One with no count of its own is at its estimate, scaled to agree with an index."""
    states = belief.face_value(plan)
    exact = belief.with_counts(states) if plan.unknown_names else Belief.certain(belief.weights, states)
    particles = {m: _agreeing(plan, plan.models[m], each, belief.counts) for m, each in exact.particles.items()}
    return replace(exact, particles=particles, counts=belief.counts)


def _agreeing(plan: Plan, model: Model, particles: Particles, counts: Columns) -> Particles:
    free = {state.name for state in plan.states if not plan.column_counting(state, counts)}
    values = dict(particles.values)
    for survey in (each for each in plan.surveys if each.name in counts and each.kind != "binomial"):
        read = plan.reach(survey.measure).intersection(plan.state_names)
        if read and read <= free:
            expected = measured(plan, model, survey, values)
            ratio = counts[survey.name] / np.where(expected > 0, expected, np.inf)
            values |= {name: values[name] * np.maximum(ratio, 0) for name in read}
            free -= read
    return Particles(values, particles.probabilities)
