"""Priors that the counts contradict.

On a scale where the prior is standard normal, the posterior mean of a table drawn from that prior varies by what the
counts have taught. So z = posterior mean / sqrt(1 - posterior variance) is standard normal, and a z far out is a
conflict (Box 1980).
"""

from collections.abc import Iterator, Mapping

import numpy as np

from ahm.inference.sampling.sample import Sample
from ahm.plan.plan import Plan
from ahm.support.arrays import Array
from ahm.support.notices import warning
from ahm.support.phrases import about

# One sound table in fifty lies this far out.
CONFLICT = 2.33
# Where the counts have taught next to nothing, a slight shift would otherwise seem vast.
_LEAST_LEARNED = 0.25


def score_moments(samples: Mapping[int, Sample], weights: Array, name: str) -> tuple[float, float]:
    """A parameter's posterior mean and variance, on that scale. They are 0 and 1 if no model learns it."""
    scores = []
    chances = []
    for model, sample in samples.items():
        names = list(sample.target.unknowns.priors)
        if name in names and weights[model] > 0:
            scores.append(sample.scores[:, names.index(name)])
            chances.append(weights[model] * sample.probabilities)
    if not scores:
        return 0.0, 1.0
    score = np.concatenate(scores)
    chance = np.concatenate(chances)
    mean = np.average(score, weights=chance)
    return float(mean), float(np.average((score - mean) ** 2, weights=chance))


def conflict_score(mean: float, variance: float) -> float:
    """z, which is above zero if the counts ask for more than the prior gave."""
    return float(mean / np.sqrt(max(1 - variance, _LEAST_LEARNED)))


def conflict_warnings(plan: Plan, learned: Plan, samples: Mapping[int, Sample], weights: Array) -> Iterator[str]:
    """For priors with a stated basis. `plan` holds the priors' medians, and `learned` the posterior's."""
    for name, label in plan.labels.given.items():
        if not label.basis or name in plan.pooled_names:
            continue
        score = conflict_score(*score_moments(samples, weights, name))
        if abs(score) > CONFLICT:
            direction = "up" if score > 0 else "down"
            yield warning(
                "prior_contradicted",
                f"The counts contradict {label.basis}, by which {plan.labels.of(name)} would be about "
                f"{about(plan.parameters[name])}. They pull it {direction} to {about(learned.parameters[name])}, and "
                "the advice is a compromise. Check that, and whether the counts miss animals, the kill is "
                "under-reported, or animals move in or out.",
            )
