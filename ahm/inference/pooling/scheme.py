"""What a plan pools."""

from dataclasses import dataclass

import numpy as np

from ahm.plan.plan import Plan
from ahm.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Scheme:
    """`names` are the pooled parameters, and `groups` the groups of hypotheses that are the same in all areas.

    A `truth` is one hypothesis of each such group. Each has the numbers of the models that hold it.
    """

    names: list[str]
    is_alike: Array
    groups: list[str]
    truths: list[list[int]]
    priors: Array

    @classmethod
    def of(cls, plan: Plan) -> "Scheme":
        assert plan.areas
        listed = dict.fromkeys([*plan.areas.alike, *plan.areas.same])
        names = [name for name in listed if name in plan.unknown_names]
        groups = [name for name in listed if name in plan.groups and name not in names]
        truths: dict[tuple[str, ...], list[int]] = {}
        for number, model in enumerate(plan.models):
            if model.prior > 0:
                held = tuple(each.name for each in model.hypotheses if each.group in groups)
                truths.setdefault(held, []).append(number)
        is_alike = np.array([name in plan.areas.alike for name in names], bool)
        return cls(names, is_alike, groups, list(truths.values()), plan.priors)

    @property
    def is_empty(self) -> bool:
        return not self.names and not self.groups

    @property
    def priors_of_truths(self) -> Array:
        return np.array([self.priors[models].sum() for models in self.truths])

    def truth_of(self, model: int) -> int:
        """For a model with no prior, any will do."""
        return next((number for number, models in enumerate(self.truths) if model in models), 0)

    def weights_of_models(self, of_truths: Array) -> Array:
        """The models of a truth share its weight by their priors."""
        weights = np.zeros(len(self.priors))
        for models, weight in zip(self.truths, of_truths, strict=True):
            weights[models] = weight * self.priors[models] / self.priors[models].sum()
        return weights
