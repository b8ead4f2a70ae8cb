"""Model weights as users give and read them."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ahm.plan.plan import Plan
from ahm.support.arrays import Array
from ahm.support.errors import keyword_fault
from ahm.support.phrases import listing, suggestion

if TYPE_CHECKING:
    import pandas as pd

WeightsLike: TypeAlias = "str | Mapping[str, float] | pd.Series | None"
# Weights copied from a printed table are off by their rounding.
_LEAST_TOTAL, _MOST_TOTAL = 0.9949, 1.0051


def parse_assignments(text: str, option: str) -> dict[str, float]:
    """`a=1,b=2` as a dictionary."""
    values: dict[str, float] = {}
    for item in text.split(","):
        name, _, number = (part.strip() for part in item.rpartition("="))
        try:
            value = float(number)
        except ValueError:
            value = math.nan
        if not name or not math.isfinite(value):
            raise keyword_fault(option, f"can't read {item.strip()!r}; write name=number, with commas between pairs")
        if name in values:
            raise keyword_fault(option, f"{name!r} is given twice")
        values[name] = value
    return values


def stated_weights(plan: Plan, weights: "str | Mapping[str, float] | pd.Series", keyword: str = "weights") -> Array:
    """Weights by model from `prior`, or from weights by model or by hypothesis."""
    if isinstance(weights, str):
        if weights.strip() == "prior":
            return plan.priors
        weights = parse_assignments(weights, keyword)
    if not hasattr(weights, "items"):
        raise keyword_fault(keyword, "must be a dictionary of weights by name, or text such as 'additive=0.7'")
    given = dict(weights.items())
    for name, weight in given.items():
        if not isinstance(weight, int | float | np.number):
            raise keyword_fault(keyword, f"{name} must be a number")
        if not 0 <= weight <= 1:
            raise keyword_fault(keyword, f"{name} must be between 0 and 1, not {weight:g}")
    if set(given) <= set(plan.model_names):
        return _completed(given, plan.model_names, keyword, "the models")
    return _from_hypotheses(plan, given, keyword)


def _from_hypotheses(plan: Plan, given: Mapping[str, float], keyword: str) -> Array:
    """A model's weight is the product of its hypotheses' weights."""
    by_group: dict[str, dict[str, float]] = {group: {} for group in plan.groups}
    for name, weight in given.items():
        group, hypothesis = _find_hypothesis(plan, name, keyword)
        by_group[group][hypothesis] = weight
    product: Array = np.ones(1)
    for group, members in plan.groups.items():
        names = [hypothesis.name for hypothesis in members]
        product = np.kron(product, _completed(by_group[group], names, keyword, group))
    return product


def _find_hypothesis(plan: Plan, name: str, keyword: str) -> tuple[str, str]:
    hypotheses = [hypothesis for members in plan.groups.values() for hypothesis in members]
    found = [each for each in hypotheses if name in (each.name, f"{each.group}.{each.name}")]
    if len(found) == 1:
        return found[0].group, found[0].name
    if found:
        choices = listing((f"{each.group}.{each.name}" for each in found), "or")
        raise keyword_fault(keyword, f"{name!r} is in several groups; write {choices}")
    if name in plan.model_names:
        raise keyword_fault(keyword, "give weights by model or by hypothesis, not both")
    known = [*(hypothesis.name for hypothesis in hypotheses), *plan.model_names]
    raise keyword_fault(keyword, f"{plan.source} has no model or hypothesis {name!r}{suggestion(name, known)}")


def _completed(given: Mapping[str, float], names: list[str], keyword: str, whose: str) -> Array:
    """Those that are not named share what is left."""
    total = sum(given.values())
    unnamed = len(names) - len(given)
    if total > _MOST_TOTAL or (not unnamed and total < _LEAST_TOTAL):
        raise keyword_fault(keyword, f"the weights of {whose} sum to {total:g}, not 1")
    share = max(0, 1 - total) / max(unnamed, 1)
    weights = np.array([given.get(name, share) for name in names], dtype=float)
    return weights / weights.sum()


def membership(plan: Plan, group: str) -> Array:
    """Hypotheses of a group by models: 1 where the model holds the hypothesis."""
    rows = [[hypothesis in model.hypotheses for model in plan.models] for hypothesis in plan.groups[group]]
    return np.array(rows, dtype=float)


def by_model(plan: Plan, weights: Array) -> dict[str, float]:
    return dict(zip(plan.model_names, weights.tolist(), strict=True))


def by_hypothesis(plan: Plan, weights: Array) -> dict[str, dict[str, float]]:
    by_group = {}
    for group, members in plan.groups.items():
        totals = (membership(plan, group) @ weights).tolist()
        by_group[group] = {hypothesis.name: total for hypothesis, total in zip(members, totals, strict=True)}
    return by_group


def without_slight(weights: Array, most: float) -> Array:
    """The weights with the slightest set to 0, as many as hold no more than `most` between them."""
    order = np.argsort(weights)
    slight = order[np.cumsum(weights[order]) <= most]
    if not weights[slight].any():
        return weights
    kept = np.where(np.isin(np.arange(len(weights)), slight), 0.0, weights)
    return kept / kept.sum()
