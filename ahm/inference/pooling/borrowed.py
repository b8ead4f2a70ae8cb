"""How much of what is known of one area comes from the others."""

from typing import Any

import numpy as np

from ahm.inference.history import History
from ahm.plan.weights import by_hypothesis

# Counts that add less than this to a prior's precision of 1 have said nothing, whoever's they are.
_LEAST_LEARNED = 0.1


def pooling_in(history: History | None) -> dict[str, Any] | None:
    """The number of `other_areas`; by parameter the share `borrowed` from them; and the `weights_alone`, if known.

    A share is of the precision, one over the variance, that counts have added to the written prior.
    """
    if history is None or (borrowing := history.plan.origin.borrowing) is None:
        return None
    plan = history.plan
    assert plan.areas
    borrowed = {}
    for name, variance in borrowing.variances.items():
        from_others = max(1 / variance - 1, 0)
        from_all = max(1 / _variance_within_models(history, name, variance) - 1, from_others, _LEAST_LEARNED)
        borrowed[name] = from_others / from_all
    alone = None
    if borrowing.weights_alone is not None:
        by_group = by_hypothesis(plan, borrowing.weights_alone)
        alone = {group: weights for group, weights in by_group.items() if group in plan.areas.same}
    return {"other_areas": borrowing.lenders, "borrowed": borrowed, "weights_alone": alone}


def _variance_within_models(history: History, name: str, before: float) -> float:
    """Of the parameter's written score. Under a model that doesn't learn it, that is as it was `before`."""
    variances = np.full(len(history.priors), before)
    for number, sample in history.samples.items():
        unknowns = sample.target.unknowns
        if name in unknowns.priors:
            scores = unknowns.written_scores(unknowns.priors, sample.scores)[name]
            mean = np.average(scores, weights=sample.probabilities)
            variances[number] = np.average((scores - mean) ** 2, weights=sample.probabilities)
    return float(history.belief.weights[0] @ variances) + 1e-12
