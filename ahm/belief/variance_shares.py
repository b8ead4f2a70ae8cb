"""Where the spread of a forecast N comes from. By the law of total variance, with m the model and j its particle:

    var N = var E[N | m]  +  E var( E[N | m, j] | m )  +  E var[N | m, j]
            the models       the count and parameters     the weather

Of the middle part, the count's is what knowing the present numbers would remove, by regression. The rest is the
parameters'.
"""

from collections.abc import Sequence

import numpy as np

from ahm.belief.belief import Belief
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.population.model import StateSpaceModel
from ahm.population.projection import project
from ahm.population.shocks import even_shocks
from ahm.support.arrays import Array, Columns

SOURCES = ("count", "parameters", "models", "weather")
# These put a share within about 0.02.
_PARTICLES = 2048
_SHOCKS = 64
# An sd below this share of the mean is rounding.
_NO_SPREAD = 1e-9
Shares = dict[str, float]


def sources_of_spread(plan: Plan, belief: Belief, seasons: Sequence[Regulation]) -> tuple[Shares, Shares]:
    """For one run: each source's share of the population's variance after these seasons.

    And by parameter, the share that knowing it alone would remove.
    """
    belief = belief.equally_weighted(plan, _PARTICLES)
    variances = dict.fromkeys(SOURCES, 0.0)
    by_parameter = dict.fromkeys(plan.unknown_names, 0.0)
    means = {}
    for number, particles in belief.particles.items():
        model = StateSpaceModel.numbered(plan, number)
        weight = belief.weights[0, number]
        start = {name: particles.spread_out(name).T for name in particles.values}
        futures = _futures(model, start, seasons, _SHOCKS if particles.size > 1 else _PARTICLES)
        expected = futures.mean(axis=1)
        of_count = _of_the_count(model, start, expected)
        means[number] = expected.mean()
        variances["count"] += weight * of_count
        variances["parameters"] += weight * max(expected.var() - of_count, 0)
        variances["weather"] += weight * futures.var(axis=1).mean()
        for name in by_parameter.keys() & start.keys():
            by_parameter[name] += weight * _explained(expected, [start[name]])
    weights = belief.weights[0, list(means)]
    by_model = np.array(list(means.values()))
    mean = weights @ by_model
    variances["models"] = weights @ (by_model - mean) ** 2
    total = sum(variances.values())
    if not total > (_NO_SPREAD * mean) ** 2:
        return {}, {}
    return _shares(variances, total), _shares(by_parameter, total)


def _shares(variances: dict[str, float], total: float) -> Shares:
    return {name: float(variance / total) for name, variance in variances.items()}


def _futures(model: StateSpaceModel, start: Columns, seasons: Sequence[Regulation], size: int) -> Array:
    """Particles by shocks of the population. Every particle meets the same shocks, given a variance of exactly 1."""
    plan = model.plan
    shocks = [
        {name: _standardised(shock) for name, shock in even_shocks(plan, size, year).items()}
        for year in range(len(seasons))
    ]
    *_, last = project(model, start, seasons, shocks)
    return np.broadcast_to(model.population(last.values), (len(start[plan.states[0].name]), size))


def _of_the_count(model: StateSpaceModel, start: Columns, expected: Array) -> float:
    plan = model.plan
    if not any(np.ptp(start[name]) > 0 for name in plan.unknown_names if name in start):
        return float(expected.var())
    if not any(np.ptp(start[name]) > 0 for name in plan.state_names):
        return 0.0
    present = [model.population(start)]
    if len(plan.states) > 1:
        present += [start[name] for name in plan.state_names]
    return _explained(expected, present)


def _explained(outcomes: Array, causes: Sequence[Array]) -> float:
    """The variance that a cubic in each cause explains, less what it would by chance."""
    scores = [_standardised(np.ravel(cause)) for cause in causes if np.ptp(cause) > 0]
    if not scores:
        return 0.0
    design = np.column_stack([power for score in scores for power in (score, score * score, score * score * score)])
    design -= design.mean(axis=0)
    fitted = design @ np.linalg.lstsq(design, outcomes - outcomes.mean())[0]
    by_chance = (outcomes.var() - fitted.var()) * design.shape[1] / len(outcomes)
    return float(max(fitted.var() - by_chance, 0))


def _standardised(values: Array) -> Array:
    return (values - values.mean()) / values.std()
