"""Points that stand for a state which no count has pinned down."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ahm.arrays import Array
from ahm.decide.dynamics import even_scores
from ahm.plan.parts import State
from ahm.plan.plan import Plan


@dataclass(frozen=True, eq=False)
class Cloud:
    """Possible states under one model: runs by points, with their chances."""

    states: dict[str, Array]
    chances: Array


def renewed(plan: Plan, clouds: list[Cloud], in_play: list[Cloud], stage: int) -> tuple[list[Cloud], int]:
    """Clouds of equally likely points, and their stage. A normal would put a discrete state between its levels."""
    hidden = [state for state in plan.states if clouds[0].states[state.name].shape[1] > 1]
    if any(state.is_discrete(cloud.states[state.name]) for state in hidden for cloud in in_play):
        return [_resampled(cloud, hidden) for cloud in clouds], stage
    return [_refitted(cloud, hidden) for cloud in clouds], 1


def _resampled(cloud: Cloud, hidden: list[State]) -> Cloud:
    order = np.lexsort([cloud.states[s.name] for s in sorted(hidden, key=lambda s: not (s.error or s.survey))])
    reached = np.cumsum(np.take_along_axis(cloud.chances, order, axis=1), axis=1)
    levels = special.ndtr(even_scores(cloud.chances.shape[1], 1)[0])
    chosen = np.array([run[np.searchsorted(sums[:-1], levels)] for run, sums in zip(order, reached, strict=True)])
    states = {state.name: np.take_along_axis(cloud.states[state.name], chosen, axis=1) for state in hidden}
    return Cloud(cloud.states | states, np.full(cloud.chances.shape, 1 / cloud.chances.shape[1]))


def _refitted(cloud: Cloud, hidden: list[State]) -> Cloud:
    """Equally likely points with the cloud's mean and covariance, on the errors' scales."""
    is_log = [any(e and e.kind == "lognormal" for e in (state.error, state.survey)) for state in hidden]
    is_log = [log & np.all(cloud.states[s.name] > 0, 1, keepdims=True) for s, log in zip(hidden, is_log, strict=True)]
    values = np.stack([cloud.states[state.name] for state in hidden], axis=1)
    logged = np.stack(is_log, axis=1)
    values = np.where(logged, np.log(np.maximum(values, 1e-300)), values)
    mean = np.sum(values * cloud.chances[:, None], axis=2, keepdims=True)
    covariance = ((values - mean) * cloud.chances[:, None]) @ (values - mean).swapaxes(1, 2)
    variances, axes = np.linalg.eigh(covariance)
    scores = even_scores(cloud.chances.shape[1], len(hidden))
    drawn = mean + (axes * np.sqrt(np.maximum(variances, 0))[:, None]) @ (scores / scores.std(axis=1)[:, None])
    drawn = np.where(logged, np.exp(np.minimum(drawn, 700)), drawn)
    states = {state.name: np.maximum(drawn[:, axis], state.floor) for axis, state in enumerate(hidden)}
    return Cloud(cloud.states | states, np.full(cloud.chances.shape, 1 / cloud.chances.shape[1]))
