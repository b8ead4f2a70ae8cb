"""An area that doesn't fit with the others.

For each pooled parameter, and for the hypotheses, the area's table is weighed twice: with that as the others imply it,
and with it free to be anything that the written prior allows. The ratio is a Bayes factor. If the area is like the
others, a ratio over k has a chance of at most 1 / k, whatever the model.
"""

import numpy as np

from ahm.filters.resampling import systematic_picks
from ahm.inference.pooling.hierarchy import SharedPosterior, chances_of, log_mean
from ahm.inference.pooling.likelihoods import AreaLikelihoods
from ahm.inference.pooling.scheme import Scheme
from ahm.plan.plan import Plan
from ahm.support.arrays import Array, log_sum
from ahm.support.phrases import listing

_STRONG = np.log(20)
_DRAWS = 128
_NUDGE = 0.1


def misfits_of(
    plan: Plan,
    scheme: Scheme,
    own: list[AreaLikelihoods],
    posteriors: list[SharedPosterior],
    row: int,
    log_weights: list[Array],
) -> list[str]:
    """In words. By truth, `own` is the area's under the written priors, and `log_weights` leave its `row` out."""
    log_priors = np.log(scheme.priors_of_truths)
    of_others = log_priors + list(map(log_mean, log_weights))
    of_others -= log_sum(of_others)
    pairs = list(zip(posteriors, log_weights, strict=True))
    as_the_others = np.array([log_mean(logs + each.by_area[row]) - log_mean(logs) for each, logs in pairs])
    expected = log_sum(of_others + as_the_others)
    draws = [_draws_of(posterior, logs) for posterior, logs in pairs]
    found = []
    for place, name in enumerate(scheme.names):
        higher, free, lower = (
            log_sum(of_others + _freed(own, draws, place, centre)) for centre in (_NUDGE, 0, -_NUDGE)
        )
        if free - expected > _STRONG:
            # With a standard normal prior, this slope is the posterior mean.
            own_score = (higher - lower) / (2 * _NUDGE)
            usual = np.exp(of_others) @ [centres[:, place].mean() for centres, _ in draws]
            found.append(f"{'higher' if own_score > usual else 'lower'} {plan.labels.of(name)}")
    if log_sum(log_priors + as_the_others) - expected > _STRONG:
        model = plan.models[scheme.truths[int(as_the_others.argmax())][0]]
        held = [plan.labels.of(each.name) for each in model.hypotheses if each.group in scheme.groups]
        found.append(f"another hypothesis ({listing(held)})")
    return found


def _draws_of(posterior: SharedPosterior, log_weights: Array) -> tuple[Array, Array]:
    rows = systematic_picks(chances_of(log_weights)[None], _DRAWS)[0]
    return posterior.centres[rows], posterior.spreads[rows]


def _freed(own: list[AreaLikelihoods], draws: list[tuple[Array, Array]], place: int, centre: float) -> list[float]:
    """By truth, the log likelihood when one parameter has a normal prior with this centre and an sd of 1."""
    found = []
    for likelihood, (centres, spreads) in zip(own, draws, strict=True):
        is_freed = np.arange(centres.shape[1]) == place
        found.append(log_mean(likelihood.logs(np.where(is_freed, centre, centres), np.where(is_freed, 1, spreads))[0]))
    return found
