"""A belief thinned to a few points, each of which stands for a slice of the population's range."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ahm.belief.belief import Belief
from ahm.filters.resampling import evened
from ahm.plan.plan import Columns, Plan, select
from ahm.support.arrays import Array, in_shape

_PARTICLES_A_STRATUM = 16
# Strata are narrower towards both tails, where a collapse hides. Their edges are normal scores stretched this much.
_STRETCH = 1.5


@dataclass(frozen=True, eq=False)
class Strata:
    """`values` is by model number. Each is a column that goes by run, and within a run by stratum.

    The strata have the same `shares` in every run and under every model. One is enough for an exact belief.
    """

    values: dict[int, dict[str, Array]]
    shares: Array

    def changed(self, change: Callable[[Columns], dict[str, Array]]) -> "Strata":
        """Models that share their values go on sharing them, so that work on them is done once."""
        distinct = {id(values): values for values in self.values.values()}
        changed = {key: change(values) for key, values in distinct.items()}
        return Strata({model: changed[id(values)] for model, values in self.values.items()}, self.shares)

    def of_runs(self, runs: Array) -> "Strata":
        cases = (runs[:, None] * len(self.shares) + np.arange(len(self.shares))).ravel()
        return self.changed(lambda values: select(values, cases))

    def blended(self, name: str, weights: Array) -> Array:
        """A state averaged over the models, stratum by stratum; exactly its value where they all agree."""
        first = next(iter(self.values.values()))[name]
        by_case = np.repeat(weights, len(self.shares), axis=0)
        return first + sum(by_case[:, [model]] * (values[name] - first) for model, values in self.values.items())


def strata_of(plan: Plan, belief: Belief, most: int) -> Strata:
    support = np.flatnonzero(belief.weights.any(axis=0)).tolist()
    if belief.is_exact:
        values = {model: belief.particles[model].values for model in support}
        first = values[support[0]]
        is_same = all(
            each[name] is first[name] or np.array_equal(each[name], first[name])
            for each in values.values()
            for name in first
        )
        return Strata(dict.fromkeys(support, first) if is_same else values, np.ones(1))
    belief = evened(plan, belief)
    count = min(most, max(each.size for each in belief.particles.values()) // _PARTICLES_A_STRATUM)
    edges = special.ndtr(_STRETCH * special.ndtri(np.linspace(0, 1, count + 1)))
    middles, values = (edges[1:] + edges[:-1]) / 2, {}
    for model, each in belief.particles.items():
        places = (middles * each.size).astype(int)
        values[model] = {
            name: in_shape(value, each.probabilities.shape)[:, places].reshape(-1, 1)
            for name, value in each.values.items()
        }
    return Strata(values, np.diff(edges))
