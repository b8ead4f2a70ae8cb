"""Where the spread of a forecast comes from.

The variance is split by the law of total variance: between the models; within a model, between the means that its
particles lead to; and about those means, which is the weather. Of the middle part, the count's is what knowing the
present numbers would remove, by regression, and the rest is the parameters'.
"""

from collections.abc import Sequence

import numpy as np

from ahm.belief.belief import Belief
from ahm.filters.resampling import evened
from ahm.plan.parts import Model, Regulation
from ahm.plan.plan import Columns, Plan
from ahm.population.dynamics import advance
from ahm.population.shocks import even_shocks
from ahm.support.arrays import Array

SOURCES = ("count", "parameters", "models", "weather")
# These put a share within about 0.02.
_PARTICLES, _SHOCKS = 2048, 64


def sources_of_spread(
    plan: Plan, belief: Belief, seasons: Sequence[Regulation]
) -> tuple[dict[str, float], dict[str, float]]:
    """For one run: each source's share of the population's variance after these seasons.

    And by parameter, the share that knowing it alone would remove.
    """
    belief = evened(plan, belief, _PARTICLES)
    parts, by_parameter, means = dict.fromkeys(SOURCES, 0.0), dict.fromkeys(plan.unknown_names, 0.0), {}
    for number, particles in belief.particles.items():
        model, weight = plan.models[number], belief.weights[0, number]
        start = {name: np.broadcast_to(value, (1, particles.size)).T for name, value in particles.values.items()}
        futures = _futures(plan, model, start, seasons, _SHOCKS if particles.size > 1 else _PARTICLES)
        expected = futures.mean(axis=1)
        now = [plan.population_of(start, model), *(start[name] for name in plan.state_names if len(plan.states) > 1)]
        has_parameters = any(np.ptp(start[name]) > 0 for name in plan.unknown_names if name in start)
        has_states = any(np.ptp(start[name]) > 0 for name in plan.state_names)
        counted = (_explained(expected, now) if has_states else 0.0) if has_parameters else expected.var()
        means[number] = expected.mean()
        parts["count"] += weight * counted
        parts["parameters"] += weight * max(expected.var() - counted, 0)
        parts["weather"] += weight * futures.var(axis=1).mean()
        for name in by_parameter.keys() & start.keys():
            by_parameter[name] += weight * _explained(expected, [start[name]])
    weights, centres = belief.weights[0, list(means)], np.array(list(means.values()))
    parts["models"] = weights @ (centres - weights @ centres) ** 2
    total = sum(parts.values())
    if not total > (1e-9 * (weights @ centres)) ** 2:
        return {}, {}
    return {n: float(v / total) for n, v in parts.items()}, {n: float(v / total) for n, v in by_parameter.items()}


def _futures(plan: Plan, model: Model, start: Columns, seasons: Sequence[Regulation], size: int) -> Array:
    """Particles by shocks of the population. Every particle meets the same shocks."""
    values = dict(start)
    for year, season in enumerate(seasons):
        shocks = {name: (s - s.mean()) / s.std() for name, s in even_shocks(plan, size, year).items()}
        values |= advance(plan, model, season, values, shocks)[0]
    return np.broadcast_to(plan.population_of(values, model), (len(start[plan.states[0].name]), size))


def _explained(outcomes: Array, causes: Sequence[Array]) -> float:
    """The variance that a cubic in each cause explains, less what it would by chance."""
    varying = [np.ravel(cause) for cause in causes if np.ptp(cause) > 0]
    if not varying:
        return 0.0
    scores = [(cause - cause.mean()) / cause.std() for cause in varying]
    design = np.column_stack([power for z in scores for power in (z, z * z, z * z * z)])
    design -= design.mean(axis=0)
    fitted = design @ np.linalg.lstsq(design, outcomes - outcomes.mean())[0]
    by_chance = (outcomes.var() - fitted.var()) * design.shape[1] / len(outcomes)
    return float(max(fitted.var() - by_chance, 0))
