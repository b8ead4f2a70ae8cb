"""The objective at given states, for any model weights.

Each expected(...) term is an average over the year's noise and over the models: sum over m of w[m] E[term | m].
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ahm.plan.parts import REWARD
from ahm.plan.regulations import Regulation
from ahm.population.model import StateSpaceModel
from ahm.support.arrays import Columns, Numeric


class Rewards:
    """One regulation's reward. Terms that are linear in the weights are worked out once for each model.

    `states` serves all the models, or is a list with one for each.
    """

    def __init__(
        self, models: Sequence[StateSpaceModel], regulation: Regulation, states: Columns | Sequence[Columns]
    ) -> None:
        self.plan = models[0].plan
        self.models = models
        self.regulation = regulation
        self.states = states
        self._by_model = {term: self._each_model(term, {}) for term in self.plan.linear_terms}

    def _each_model(self, term: str, known: Columns) -> list[Numeric]:
        """Models that reach the term by the same equations share its value. If all do, there is that one alone."""
        by_model = [model.averages(self.regulation) for model in self.models]
        if not isinstance(self.states, Mapping):
            pairs = zip(by_model, self.states, strict=True)
            return [averages.mean(term, {**states, **known}) for averages, states in pairs]
        bases = [averages.basis_of(term, frozenset(known)) for averages in by_model]
        means = {}
        for basis, averages in zip(bases, by_model, strict=True):
            if basis not in means:
                means[basis] = averages.mean(term, {**self.states, **known})
        if len(means) == 1:
            return list(means.values())
        return [means[basis] for basis in bases]

    def at(self, weights: Sequence[Numeric]) -> Numeric:
        """The reward as a column, given for each model a weight or a column of weights."""
        known: dict[str, Numeric] = {}
        for term in self.plan.objective.terms:
            parts = self._by_model.get(term) or self._each_model(term, known)
            if len(parts) == 1:
                known[term] = parts[0]
            else:
                known[term] = sum(weight * part for weight, part in zip(weights, parts, strict=True))
        return known[REWARD]


def reward_over_futures(
    models: Sequence[StateSpaceModel], weights: Sequence[Numeric], season: Regulation, variables: Sequence[Columns]
) -> Numeric:
    """The same from simulated years. Each model's `variables` are futures by cases, and hold the linear terms."""
    known: dict[str, Numeric] = {}
    for term in models[0].plan.objective.terms:
        mean = 0.0
        for model, weight, values in zip(models, weights, variables, strict=True):
            if term not in values:
                values = model.equations(season).evaluate((term,), {**values, **known})
            mean = mean + weight * np.atleast_2d(values[term]).mean(axis=0)
        known[term] = mean
    return known[REWARD]
