"""The objective at given states, for any model weights."""

from collections.abc import Mapping, Sequence

from ahm.arrays import Numeric
from ahm.plan.parts import REWARD, Model, Regulation
from ahm.plan.plan import Columns, Plan


def mean_over_noise(plan: Plan, model: Model, regulation: Regulation, name: str, given: Columns) -> Numeric:
    return plan.equations(model, regulation).mean(name, given)


class Rewards:
    """One regulation's reward. Terms that are linear in the weights are worked out once for each model."""

    def __init__(self, plan: Plan, regulation: Regulation, states: Columns, models: Sequence[Model]) -> None:
        self.plan, self.regulation, self.states, self.models = plan, regulation, states, models
        terms = plan.objective.terms
        linear = [term for term in terms if plan.shared[term].names.isdisjoint(terms)]
        self._by_model = {term: self._each_model(term, {}) for term in linear}

    def _each_model(self, term: str, known: Mapping[str, Numeric]) -> list[Numeric]:
        given = {**self.states, **known}
        is_shared = self.plan.reach(*sorted(self.plan.shared[term].names - set(known))).isdisjoint(
            self.plan.model_variables
        )
        models = self.models[:1] if is_shared else self.models
        return [mean_over_noise(self.plan, model, self.regulation, term, given) for model in models]

    def at(self, weights: Sequence[Numeric]) -> Numeric:
        """The reward as a column, given for each model a weight or a column of weights."""
        known: dict[str, Numeric] = {}
        for term in self.plan.objective.terms:
            parts = self._by_model.get(term) or self._each_model(term, known)
            known[term] = parts[0] if len(parts) == 1 else sum(w * part for w, part in zip(weights, parts, strict=True))
        return known[REWARD]
