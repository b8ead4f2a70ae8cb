"""Bayes' rule across rival models: from a belief, a season and a survey, to the next belief.

    weights'[m] is proportional to weights[m] L[m]

where L[m] is the likelihood of the counts under model m's filter. Two things need all the models in view. A count that
none can give moves no weight. And a count that one model gives a probability of its own, such as 0, is infinitely
likelier there than under another's density.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ahm.belief.belief import Belief
from ahm.filters.particles import Particles, ParticleState
from ahm.filters.predicting import PredictingFilter
from ahm.filters.predictive import CountForecast
from ahm.filters.propagation import Prediction
from ahm.plan.regulations import Regulation
from ahm.population.observation import Observation
from ahm.support.arrays import Array, Columns, log_sum, logs_of


@dataclass(frozen=True, eq=False)
class Update:
    """`forecasts` is by column, then model number. `log_likelihoods` is runs by models.

    `impossible` names the columns whose count no model could give, in some run.
    """

    belief: Belief
    forecasts: dict[str, dict[int, CountForecast]]
    log_likelihoods: Array
    impossible: list[str]


def update_belief(
    belief: Belief, filters: Callable[[int], PredictingFilter], season: Regulation, observation: Observation
) -> Update:
    """The belief a year on. `filters` gives the filter of a model's number. The observation may lack any count."""
    predictions = {}
    for model, before in belief.particles.items():
        state = ParticleState(before, belief.age)
        predictions[model] = filters(model).predict(state, season, observation, _generator_for(state))
    weighing = _weigh(predictions, observation.counts, belief.log_weights)
    relative = np.full(belief.weights.shape, -np.inf)
    particles = {}
    for model, prediction in predictions.items():
        probabilities, relative[:, model] = _normalised(weighing.logs[model])
        weighed = ParticleState(Particles(prediction.particles.values, probabilities), belief.age + 1)
        refreshed = filters(model).refresh(weighed, observation, _generator_for(weighed))
        particles[model] = refreshed.particles
    log_weights = belief.log_weights + (relative - np.max(relative, axis=1, keepdims=True))
    log_weights -= log_sum(log_weights)[:, None]
    forecasts = {
        column: {model: prediction.forecasts[column] for model, prediction in predictions.items()}
        for column in observation.counts
    }
    following = Belief.from_logs(log_weights, particles, observation.counts, refreshed.age)
    return Update(following, forecasts, relative + weighing.offset[:, None], weighing.impossible)


def _generator_for(state: ParticleState) -> np.random.Generator:
    """Every model meets the same random numbers, so chance can't favour one, and no seed moves the weights."""
    return np.random.default_rng(state.age)


@dataclass(frozen=True, eq=False)
class _Weighing:
    """By model, the `logs` of chance times likelihood at each point, less an `offset` by run.

    The offset keeps a wild count of one state from drowning, in rounding, what the others say.
    """

    logs: dict[int, Array]
    offset: Array
    impossible: list[str]


def _weigh(predictions: dict[int, Prediction], counts: Columns, log_weights: Array) -> _Weighing:
    logs = {model: logs_of(prediction.particles.probabilities) for model, prediction in predictions.items()}
    offset = np.zeros(len(log_weights))
    impossible = []
    for column, count in counts.items():
        forecasts = {model: prediction.forecasts[column] for model, prediction in predictions.items()}
        densities = _log_densities(forecasts, count, logs, log_weights)
        top = functools.reduce(np.maximum, (density.max(axis=1) for density in densities.values()))
        top = np.where(np.isfinite(top), top, 0.0)
        updated = {model: logs[model] + (density - top[:, None]) for model, density in densities.items()}
        is_possible = np.zeros(len(log_weights), bool)
        for model, each in updated.items():
            is_possible |= (each > -np.inf).any(axis=1) & np.isfinite(log_weights[:, model])
        if not is_possible.all():
            impossible.append(column)
            updated = {model: np.where(is_possible[:, None], each, logs[model]) for model, each in updated.items()}
        logs = updated
        offset += top * is_possible
    return _Weighing(logs, offset, impossible)


def _log_densities(
    forecasts: dict[int, CountForecast], count: Array, log_chances: dict[int, Array], log_weights: Array
) -> dict[int, Array]:
    """By model, at each point. In a run where some point has a mass at the count, densities count for nothing."""
    with np.errstate(all="ignore"):
        densities = {model: without_nan(forecast.log_densities(count)) for model, forecast in forecasts.items()}
    masses = {model: forecast.is_mass(count) for model, forecast in forecasts.items()}
    if not any(mass.any() for mass in masses.values()):
        return densities
    is_hit = np.zeros(len(log_weights), bool)
    for model, density in densities.items():
        is_alive = np.isfinite(density + log_chances[model] + log_weights[:, [model]])
        is_hit |= np.any(masses[model] & is_alive, axis=1)
    return {model: np.where(is_hit[:, None] & ~masses[model], -np.inf, each) for model, each in densities.items()}


def _normalised(logs: Array) -> tuple[Array, Array]:
    """From runs by points of logs, their shares and the log of their sum. A run with none possible gets even shares."""
    top = logs.max(axis=1, keepdims=True)
    is_possible = np.isfinite(top)
    if is_possible.all():
        shares = np.exp(logs - top)
    else:
        shares = np.exp(np.where(is_possible, logs, 0) - np.where(is_possible, top, 0))
    total = shares.sum(axis=1, keepdims=True)
    return shares / total, (np.log(total) + top)[:, 0]


def without_nan(logs: Array) -> Array:
    """A point whose density is not a number is lost."""
    return np.fmax(logs, -np.inf) if np.isnan(logs).any() else logs
