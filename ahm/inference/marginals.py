"""What the counts have taught about each parameter, and what they could not."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ahm.belief.belief import Belief
from ahm.filters.resampling import systematic_picks
from ahm.inference.given_counts import prior_values
from ahm.monitoring.draws import Draws
from ahm.plan.plan import Plan
from ahm.support.arrays import Array

_DRAWS = 8192
# The widest gap between the two cumulative distributions. A shift of a quarter of the prior's sd gives this one.
_LEAST_LESSON = 0.1
# A rank correlation at which one parameter explains a sixth of the other.
_TRADE_OFF = 0.4
# Within half a posterior sd of a bound lie 29% of a posterior that peaks there, and 12% of one that is cut 1 sd out.
_NEAR_BOUND, _PRESSING = 0.5, 0.18


@dataclass(frozen=True, eq=False)
class Lesson:
    """Equally likely draws of one parameter, from the `models` in which it is unknown and matters."""

    name: str
    models: list[int]
    prior: Array
    posterior: Array

    @property
    def is_nothing(self) -> bool:
        places = np.r_[self.prior, self.posterior]
        before, after = (np.searchsorted(np.sort(v), places, "right") / len(v) for v in (self.prior, self.posterior))
        return bool(np.abs(before - after).max() < _LEAST_LESSON)


def lessons_of(plan: Plan, belief: Belief, priors: Array, draws: Draws | None) -> Iterator[Lesson]:
    before = {number: prior_values(plan, number, draws, _DRAWS // 2) for number in np.flatnonzero(priors).tolist()}
    for name in plan.unknown_names:
        unknown = [m for m in before if name in before[m] and np.isfinite(belief.log_weights[0, m])]
        models = [m for m in unknown if name in plan.counted_inputs(plan.models[m])] or unknown
        if models:
            weights = np.exp(belief.log_weights[0] - belief.log_weights[0, models].max())
            prior = [(before[m][name], priors[m] * np.ones(before[m][name].shape)) for m in models]
            after = [(belief.particles[m].values[name], weights[m] * belief.particles[m].probabilities) for m in models]
            yield Lesson(name, models, _equally_likely(prior), _equally_likely(after))


def _equally_likely(parts: list[tuple[Array, Array]]) -> Array:
    values = np.concatenate([np.broadcast_to(value, weights.shape).ravel() for value, weights in parts])
    order = np.argsort(values)
    return values[order][systematic_picks(np.hstack([weights for _, weights in parts])[:, order], _DRAWS)[0]]


def pressed_bound(plan: Plan, lesson: Lesson) -> float | None:
    """The end of its prior against which the counts have pushed a parameter, if there is one."""
    prior = plan.models[lesson.models[0]].unknowns.get(lesson.name)
    if prior is None or prior.kind == "discrete" or not prior.names.isdisjoint(plan.unknown_names):
        return None
    # A long tail on the other side would swell the sd, so it is also told from the middle 68%.
    low, high = np.quantile(lesson.posterior, (0.16, 0.84))
    reach = _NEAR_BOUND * min(lesson.posterior.std(), (high - low) / 2)
    for bound in prior.support(plan.parameters):
        before, after = (np.mean(np.abs(values - bound) <= reach) for values in (lesson.prior, lesson.posterior))
        if after > max(_PRESSING, 1.5 * before):
            return float(bound)
    return None


def trade_offs(plan: Plan, belief: Belief, lessons: list[Lesson]) -> Iterator[tuple[str, str, float]]:
    """Pairs that the counts can't tell apart, with their rank correlation within the models that have both."""
    ranks = {
        (each.name, model): pd.Series(belief.particles[model].values[each.name][0]).rank().to_numpy()
        for each in lessons
        for model in each.models
        if belief.weights[0, model] > 0
    }
    for first, second in itertools.combinations(lessons, 2):
        models = [m for m in first.models if m in second.models and belief.weights[0, m] > 0]
        pairs = [(ranks[first.name, model], ranks[second.name, model]) for model in models]
        if pairs and all(np.ptp(values) > 0 for pair in pairs for values in pair):
            within = [np.corrcoef(*pair)[0, 1] for pair in pairs]
            correlation = float(np.average(within, weights=belief.weights[0, models]))
            if abs(correlation) > _TRADE_OFF:
                yield first.name, second.name, correlation
