"""A belief with the doubt about the counts taken out."""

from dataclasses import replace

import numpy as np

from ahm.belief.belief import Belief
from ahm.filters.particles import Particles
from ahm.plan.parts import Survey
from ahm.plan.plan import Plan
from ahm.population.model import StateSpaceModel
from ahm.population.observation import Observation
from ahm.support.arrays import Array, Columns

_MOST_ROUNDS = 20
_AGREED = 1e-9
_LARGEST_STEP = 1000


def at_face_value(plan: Plan, belief: Belief) -> Belief:
    """Each state at its count. One with no count of its own is at its estimate, scaled to agree with an index."""
    states = belief.face_value(plan)
    if plan.unknown_names:
        exact = belief.with_counts(states)
    else:
        exact = Belief.certain(belief.weights, states).with_values(belief.survey_inputs(plan))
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
        if survey.name not in counts or survey.name in plan.ratio_columns or not read or not read <= uncounted:
            continue
        factor = _factor_to_agree(model, survey, values, read, counts[survey.name])
        values |= _scaled(values, read, factor)
        uncounted -= read
    return Particles(values, particles.probabilities)


def _factor_to_agree(model: StateSpaceModel, survey: Survey, values: Columns, states: set[str], count: Array) -> Array:
    """What these states must be multiplied by for the survey to expect the count.

    The first guess is exact for an index in proportion to them. Otherwise secant steps follow, on the log scale.
    """
    expected = model.measured(survey.measure, values, Observation())
    factor = np.maximum(count / np.where(expected > 0, expected, np.inf), 0)
    step = factor
    for _ in range(_MOST_ROUNDS):
        reached = model.measured(survey.measure, {**values, **_scaled(values, states, factor)}, Observation())
        with np.errstate(all="ignore"):
            miss = np.log(count / reached)
            elasticity = np.log(reached / expected) / np.log(step)
            step = np.exp(miss / elasticity)
        # An index that is 0, or has levelled off, can't say how far to go.
        is_moving = (np.abs(miss) > _AGREED) & (step > 1 / _LARGEST_STEP) & (step < _LARGEST_STEP)
        if not np.any(is_moving):
            break
        step = np.where(is_moving, step, 1.0)
        factor = factor * step
        expected = reached
    return factor


def _scaled(values: Columns, states: set[str], factor: Array) -> dict[str, Array]:
    return {name: values[name] * factor for name in states}
