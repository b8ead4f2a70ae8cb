"""What the areas have in common, in the plan's own terms."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ahm.belief.summaries import Summary, summary_of
from ahm.inference.pooling.hierarchy import SharedPosterior, chances_of
from ahm.inference.pooling.scheme import Scheme
from ahm.inference.prior_conflict import CONFLICT
from ahm.inference.sampling.proposal import effective_size
from ahm.plan.plan import Plan
from ahm.plan.weights import by_hypothesis
from ahm.population.model import StateSpaceModel
from ahm.support.arrays import Array
from ahm.support.notices import warning
from ahm.support.phrases import about

_FEW_DRAWS = 200


@dataclass(frozen=True, eq=False)
class Shared:
    """`same` has each parameter that has one value. `alike` has each other one's `typical` area and its `spread`, which
    is 0 if the areas are the same and 1 if they are unrelated.
    """

    lenders: int
    same: dict[str, Summary]
    alike: dict[str, dict[str, Summary]]
    hypothesis_weights: dict[str, dict[str, float]]
    warnings: list[str]


def shared_of(plan: Plan, scheme: Scheme, posteriors: list[SharedPosterior], of_truths: Array) -> Shared:
    chances = np.concatenate([w * chances_of(each.log_weights) for w, each in zip(of_truths, posteriors, strict=True)])
    by_truth = [_values(plan, scheme, truth, each.centres) for truth, each in enumerate(posteriors)]
    centres = np.vstack([each.centres for each in posteriors])
    spreads = np.vstack([each.spreads for each in posteriors])
    same = {}
    alike = {}
    medians = {}
    for place, name in enumerate(scheme.names):
        typical = summary_of(np.concatenate([values[name] for values in by_truth]), chances)
        medians[name] = typical["median"]
        if scheme.is_alike[place]:
            alike[name] = {"typical": typical, "spread": summary_of(spreads[:, place], chances)}
        else:
            same[name] = typical
    weights = by_hypothesis(plan, scheme.weights_of_models(of_truths))
    warnings = list(_conflicts(plan, dict(zip(scheme.names, chances @ centres, strict=True)), medians))
    effective = of_truths @ [effective_size(each.log_weights) for each in posteriors]
    if scheme.names and effective < _FEW_DRAWS:
        text = (
            f"The pooling did not settle: it is worth about {effective:.0f} independent draws. Pool fewer parameters."
        )
        warnings.append(warning("rough_pooling", text))
    return Shared(len(posteriors[0].by_area), same, alike, {group: weights[group] for group in scheme.groups}, warnings)


def _values(plan: Plan, scheme: Scheme, truth: int, centres: Array) -> dict[str, Array]:
    """By pooled parameter, its value at each of the centres. Any other on which its prior rests is at its median."""
    scores = dict(zip(scheme.names, centres.T, strict=True))
    values = {name: np.full(len(centres), plan.parameters[name]) for name in scheme.names}
    for number in reversed(scheme.truths[truth]):
        model = StateSpaceModel.numbered(plan, number)
        for name, prior in model.model.unknowns.items():
            if name in scores:
                given = model.constants(prior.names, plan.unknowns_at_medians | values)
                with np.errstate(all="ignore"):
                    values[name] = prior.at(scores[name], given)
    return values


def _conflicts(plan: Plan, scores: dict[str, float], medians: dict[str, float]) -> Iterator[str]:
    """For priors with a stated basis, which all the areas together can test as none can alone."""
    for name, score in scores.items():
        label = plan.labels.given.get(name)
        if label and label.basis and abs(score) > CONFLICT:
            yield warning(
                "prior_contradicted",
                f"Together, the areas contradict {label.basis}, by which {plan.labels.of(name)} would be about "
                f"{about(plan.parameters[name])}. They put it at {about(medians[name])} in a typical area, and the "
                "advice follows them. Check whether the counts miss animals, or the kill is under-reported.",
            )
