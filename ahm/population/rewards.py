"""The objective at given states, for any model weights.

Each expected(...) term is an average over the year's noise and over the models: sum over m of w[m] E[term | m].
"""

from collections.abc import Mapping, Sequence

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
        terms = self.plan.objective.terms
        linear = [term for term in terms if self.plan.shared[term].names.isdisjoint(terms)]
        self._by_model = {term: self._each_model(term, {}) for term in linear}

    def _each_model(self, term: str, known: Columns) -> list[Numeric]:
        """A single value, if it is the same under them all."""
        plan = self.plan
        if isinstance(self.states, Mapping):
            read = plan.reach(*sorted(plan.shared[term].names - set(known)))
            models = self.models[:1] if read.isdisjoint(plan.model_variables) else self.models
            pairs = [(model, self.states) for model in models]
        else:
            pairs = list(zip(self.models, self.states, strict=True))
        return [model.averages(self.regulation).mean(term, {**states, **known}) for model, states in pairs]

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
