"""The sum of the areas' numbers, with an interval that allows for the errors which they have in common.

Were the areas' errors independent, they would all but cancel in the sum. But the areas share their priors, their models
and their weather. So each area's number is drawn from its own distribution at the normal score

    sum over causes k of loading[k] F[k]  +  sqrt(rest) (sqrt(rho) W + sqrt(1 - rho) e)

where the F's and W are the same in all areas, and e is its own. The causes are the parameters and the models. Rho is
the correlation between the areas' past forecast errors, year by year.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ahm.belief.belief import Belief
from ahm.belief.summaries import Summary, summary_of_draws, values_of
from ahm.decide.situation import Situation
from ahm.inference.prior_conflict import score_moments
from ahm.support.arrays import Array
from ahm.support.quantiles import weighted_quantiles

_SCORES = np.linspace(-3, 3, 31)
_DRAWS = 8000
# No parameter can have this name.
_MODELS = "the models"


@dataclass(frozen=True, eq=False)
class Addend:
    """One area's number: its `quantiles` at some normal scores, and its `loadings` by cause."""

    quantiles: Array
    loadings: dict[str, float]


def addend_of(situation: Situation, belief: Belief, name: str) -> Addend:
    """A loading is how far the number would move, in its own sds, if the common part of a prior were off by one sd."""
    plan = situation.plan
    sizes, probabilities = values_of(plan, belief, name)
    quantiles = weighted_quantiles(sizes, probabilities, tuple(special.ndtr(_SCORES)))
    chances = probabilities[0] / probabilities.sum()
    if not np.ptp(quantiles):
        return Addend(quantiles, {})
    scores = _normal_scores(sizes[0], chances)
    models, _ = belief.pooled(lambda model, values: float(model))
    numbers = models[0].astype(int)
    means = np.bincount(numbers, chances * scores) / np.maximum(np.bincount(numbers, chances), 1e-300)
    loadings = {_MODELS: float(np.sqrt(chances @ means[numbers] ** 2))}
    loadings |= _parameter_loadings(situation, belief, scores - means[numbers], chances)
    length = max(1.0, float(np.linalg.norm(list(loadings.values()))))
    return Addend(quantiles, {cause: loading / length for cause, loading in loadings.items()})


def _parameter_loadings(situation: Situation, belief: Belief, scores: Array, chances: Array) -> dict[str, float]:
    """`scores` are the number's at each particle, less the mean under that particle's model."""
    if situation.history is None:
        return {}
    plan = situation.plan
    borrowing = plan.origin.borrowing
    loadings = {}
    for parameter in plan.unknown_names:
        values, _ = belief.pooled_variable(plan, parameter)
        correlation = chances @ (scores * _normal_scores(values[0], chances))
        _, variance = score_moments(situation.history.samples, situation.weights, parameter)
        common_share = borrowing.common_shares.get(parameter, 1.0) if borrowing else 1.0
        loadings[parameter] = float(correlation * np.sqrt(min(variance, 1) * common_share))
    return loadings


def _normal_scores(values: Array, chances: Array) -> Array:
    """Equal values have the same score."""
    _, places = np.unique(values, return_inverse=True)
    masses = np.bincount(places, chances)
    return special.ndtri(np.clip(np.cumsum(masses) - masses / 2, 1e-9, 1 - 1e-9))[places]


def yearly_correlation(residuals: Sequence[Mapping[int, float]]) -> float:
    """Between two areas' forecast errors in one year. Each area's are by year, as normal scores."""
    by_year: dict[int, list[float]] = {}
    for own in residuals:
        if not any(own.values()):
            continue
        scale = np.sqrt(np.mean(np.square(list(own.values()))))
        for year, score in own.items():
            by_year.setdefault(year, []).append(score / scale)
    products = sum(np.sum(scores) ** 2 - np.sum(np.square(scores)) for scores in by_year.values())
    pairs = sum(len(scores) * (len(scores) - 1) for scores in by_year.values())
    return float(np.clip(products / pairs, 0, 1)) if pairs else 0.0


def total_of(addends: Sequence[Addend], correlation: float) -> Summary:
    generator = np.random.default_rng(0)
    causes = dict.fromkeys(cause for addend in addends for cause in addend.loadings)
    common = {cause: generator.standard_normal(_DRAWS) for cause in causes}
    weather = np.sqrt(correlation) * generator.standard_normal(_DRAWS)
    totals = np.zeros(_DRAWS)
    for addend in addends:
        rest = max(1 - sum(loading**2 for loading in addend.loadings.values()), 0)
        scores = np.sqrt(rest) * (weather + np.sqrt(1 - correlation) * generator.standard_normal(_DRAWS))
        scores += sum(loading * common[cause] for cause, loading in addend.loadings.items())
        totals += np.interp(scores, _SCORES, addend.quantiles)
    return summary_of_draws(totals)
