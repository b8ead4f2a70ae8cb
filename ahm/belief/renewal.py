"""Renewal: equally likely particles in place of those whose probabilities have grown uneven."""

import numpy as np
from scipy import special

from ahm.belief.belief import Particles
from ahm.plan.parts import State
from ahm.plan.plan import Plan
from ahm.population.shocks import even_scores


def renewed(
    plan: Plan, by_model: dict[int, Particles], in_play: list[Particles], age: int
) -> tuple[dict[int, Particles], int]:
    """The new particles, and their age. A normal would put a discrete state between its levels."""
    hidden = [state for state in plan.states if in_play[0].values[state.name].shape[1] > 1]
    if any(state.is_discrete(each.values[state.name]) for state in hidden for each in in_play):
        return {model: _resampled(each, hidden) for model, each in by_model.items()}, age
    return {model: _refitted(each, hidden) for model, each in by_model.items()}, 1


def _resampled(particles: Particles, hidden: list[State]) -> Particles:
    # Sorted first, so that even picks along the running total are even over the states too.
    order = np.lexsort([particles.values[s.name] for s in sorted(hidden, key=lambda s: not (s.error or s.survey))])
    reached = np.cumsum(np.take_along_axis(particles.probabilities, order, axis=1), axis=1)
    levels = special.ndtr(even_scores(particles.probabilities.shape[1], 1)[0])
    chosen = np.array([run[np.searchsorted(sums[:-1], levels)] for run, sums in zip(order, reached, strict=True)])
    states = {state.name: np.take_along_axis(particles.values[state.name], chosen, axis=1) for state in hidden}
    return Particles(
        particles.values | states, np.full(particles.probabilities.shape, 1 / particles.probabilities.shape[1])
    )


def _refitted(particles: Particles, hidden: list[State]) -> Particles:
    """Equally likely points with the same mean and covariance, on the errors' scales."""
    is_log = [any(e and e.kind == "lognormal" for e in (state.error, state.survey)) for state in hidden]
    is_log = [
        log & np.all(particles.values[s.name] > 0, 1, keepdims=True) for s, log in zip(hidden, is_log, strict=True)
    ]
    values = np.stack([particles.values[state.name] for state in hidden], axis=1)
    logged = np.stack(is_log, axis=1)
    values = np.where(logged, np.log(np.maximum(values, 1e-300)), values)
    mean = np.sum(values * particles.probabilities[:, None], axis=2, keepdims=True)
    covariance = ((values - mean) * particles.probabilities[:, None]) @ (values - mean).swapaxes(1, 2)
    variances, axes = np.linalg.eigh(covariance)
    scores = even_scores(particles.probabilities.shape[1], len(hidden))
    drawn = mean + (axes * np.sqrt(np.maximum(variances, 0))[:, None]) @ (scores / scores.std(axis=1)[:, None])
    # exp overflows at 710.
    drawn = np.where(logged, np.exp(np.minimum(drawn, 700)), drawn)
    states = {state.name: np.maximum(drawn[:, axis], state.floor) for axis, state in enumerate(hidden)}
    return Particles(
        particles.values | states, np.full(particles.probabilities.shape, 1 / particles.probabilities.shape[1])
    )
