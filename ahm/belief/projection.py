"""A belief carried forward under given seasons, with no survey on the way."""

from dataclasses import replace

import numpy as np

from ahm.belief.belief import Belief, Particles
from ahm.plan.parts import Regulation
from ahm.plan.plan import Plan
from ahm.population.dynamics import advance
from ahm.population.shocks import even_shocks
from ahm.quantiles import weighted_quantiles

# Enough even shocks to put a 95% interval's coverage within 0.001.
_PARTICLES = 2048
INTERVAL = (0.025, 0.975)


def project(plan: Plan, belief: Belief, season: Regulation, years_left: int = 0) -> Belief:
    """For one run: the belief a year on. `years_left` more will follow, and each year has its own shocks."""
    particles = {}
    for model in np.flatnonzero(belief.weights[0]).tolist():
        before = belief.particles[model]
        probabilities = before.probabilities if before.size > 1 else np.full((1, _PARTICLES), 1 / _PARTICLES)
        shocks = even_shocks(plan, probabilities.size, belief.age + years_left)
        states, _ = advance(plan, plan.models[model], season, before.values, shocks)
        particles[model] = Particles(before.values | states, probabilities)
    return replace(belief, particles=particles, counts={})


def expected_value(plan: Plan, belief: Belief, season: Regulation, name: str) -> float:
    """For one run: a variable's mean in a season, over the models, the particles and the noise."""
    total = 0.0
    for model in np.flatnonzero(belief.weights[0]).tolist():
        particles = belief.particles[model]
        cases = {key: np.reshape(value, (-1, 1)) for key, value in particles.values.items()}
        means = np.ravel(plan.equations(plan.models[model], season).mean(name, cases))
        total += belief.weights[0, model] * float(np.sum(means * particles.probabilities))
    return total


def population_summary(plan: Plan, belief: Belief) -> tuple[float, float, float]:
    """For one run: the population's mean, and the ends of its 95% interval."""
    parts = [(belief.weights[0, model], each) for model, each in belief.particles.items() if belief.weights[0, model]]
    sizes = np.hstack([np.ravel(plan.population_of(each.values)) * np.ones(each.size) for _, each in parts])
    probabilities = np.hstack([weight * each.probabilities[0] for weight, each in parts])
    lower, upper = weighted_quantiles(sizes, probabilities, INTERVAL)
    return float(sizes @ probabilities), float(lower), float(upper)
