"""What one area takes from the others, in plain words."""

from ahm.decide.recommend import Recommendation
from ahm.inference.assessment import Assessment
from ahm.support.phrases import chance, counted, listing

_NEARLY_ALL = 0.95
TOO_SURE = "Neighbours share their weather, which this ignores, so the pooled weights are too sure."


def borrowed_in_words(result: Recommendation | Assessment) -> str:
    pooling = result.pooling
    if not pooling:
        return ""
    label = result.plan.labels.of
    sentences = [f"This area learns from {counted(pooling['other_areas'], 'other')}."]
    if pooling["borrowed"]:
        shares = listing(f"{_share_in_words(share)} for {label(name)}" for name, share in pooling["borrowed"].items())
        sentences.append(f"Of what is known from counts, their share is {shares}.")
    assert result.plan.areas
    pooled = {group: each for group, each in result.hypothesis_weights.items() if group in result.plan.areas.same}
    if not pooled or getattr(result, "weights_source", None) == "given":
        return " ".join(sentences)
    for group, weights in pooled.items():
        leader = max(weights, key=weights.__getitem__)
        alone = (
            f"; by its own counts, {chance(pooling['weights_alone'][group][leader])}"
            if pooling["weights_alone"]
            else ""
        )
        sentences.append(f"With them, {label(leader)} has a weight of {chance(weights[leader])}{alone}.")
    return " ".join([*sentences, TOO_SURE])


def _share_in_words(share: float) -> str:
    return "nearly all" if share > _NEARLY_ALL else f"{share:.0%}"
