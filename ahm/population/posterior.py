"""What is known of the parameters, in the few values that work on a grid can afford."""

from dataclasses import dataclass, field

from ahm.plan.scenarios import Scenarios
from ahm.support.arrays import Array


@dataclass(frozen=True, eq=False)
class ModelPosterior:
    """Under one model. `draws` are many equally likely joint values, and `scenarios` a few weighted ones.

    `spreads` has, by state, a few equally likely values of its error's spread, if that rests on the parameters.
    """

    draws: dict[str, Array] = field(default_factory=dict)
    scenarios: Scenarios | None = None
    spreads: dict[str, tuple[float, ...]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Posterior:
    """By model name. A model that is left out has its parameters as the plan gives them."""

    by_model: dict[str, ModelPosterior] = field(default_factory=dict)

    def of(self, model: str) -> ModelPosterior:
        return self.by_model.get(model, ModelPosterior())


NOTHING_LEARNED = Posterior()
