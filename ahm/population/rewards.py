"""The objective at given states, for any model weights."""

from collections.abc import Mapping, Sequence

from ahm.plan.parts import REWARD, Model, Regulation
from ahm.plan.plan import Columns, Plan
from ahm.support.arrays import Numeric
from ahm.support.reuse import reusing


class Rewards:
    """One regulation's reward. Terms that are linear in the weights are worked out once for each model.

    `states` serves all the models, or is a list with one for each.
    """

    def __init__(
        self, plan: Plan, regulation: Regulation, states: Columns | Sequence[Columns], models: Sequence[Model]
    ) -> None:
        self.plan, self.regulation, self.models = plan, regulation, models
        self.states = [states] * len(models) if isinstance(states, Mapping) else states
        terms = plan.objective.terms
        linear = [term for term in terms if plan.shared[term].names.isdisjoint(terms)]
        with reusing():
            self._by_model = {term: self._each_model(term, {}) for term in linear}

    def _each_model(self, term: str, known: Mapping[str, Numeric]) -> list[Numeric]:
        plan = self.plan
        is_shared = plan.reach(*sorted(plan.shared[term].names - set(known))).isdisjoint(plan.model_variables)
        models = self.models[:1] if is_shared and all(each is self.states[0] for each in self.states) else self.models
        return [
            plan.equations(model, self.regulation).mean(term, {**states, **known})
            for model, states in zip(models, self.states, strict=False)
        ]

    def at(self, weights: Sequence[Numeric]) -> Numeric:
        """The reward as a column, given for each model a weight or a column of weights."""
        known: dict[str, Numeric] = {}
        for term in self.plan.objective.terms:
            parts = self._by_model.get(term) or self._each_model(term, known)
            known[term] = parts[0] if len(parts) == 1 else sum(w * part for w, part in zip(weights, parts, strict=True))
        return known[REWARD]
