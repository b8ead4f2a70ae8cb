"""A belief thinned to a few weighted points, for work that is too dear to do at every particle.

The particles are put in order of the population, and cut into slices. The middle one of each stands for its slice:

    E f(x) is about the sum over slices k of shares[k] f(x[k])
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ahm.belief.belief import Belief
from ahm.filters.resampling import picked, sorted_picks
from ahm.plan.plan import Plan
from ahm.support.arrays import Array, Columns, select

_PARTICLES_A_POINT = 16
# Slices are narrower towards both tails, where a collapse hides. Their edges are normal scores stretched this much.
_STRETCH = 1.5


@dataclass(frozen=True, eq=False)
class Representatives:
    """`values` is by model number. Each is a column that goes by run, and within a run by point.

    The points have the same `shares` in every run and under every model. One is enough for an exact belief, and the
    models may then agree on it: `is_shared` says so, and work on it is done once.
    """

    values: dict[int, dict[str, Array]]
    shares: Array
    is_shared: bool = False

    @property
    def count(self) -> int:
        return len(self.shares)

    @property
    def first(self) -> dict[str, Array]:
        return next(iter(self.values.values()))

    def of_models(self, models: list[int]) -> Columns | list[Columns]:
        """One set of values for them all, or one for each."""
        return self.first if self.is_shared else [self.values[model] for model in models]

    def changed(self, change: Callable[[Columns], dict[str, Array]]) -> "Representatives":
        if self.is_shared:
            return replace(self, values=dict.fromkeys(self.values, change(self.first)))
        return replace(self, values={model: change(values) for model, values in self.values.items()})

    def of_runs(self, runs: Array) -> "Representatives":
        cases = (runs[:, None] * self.count + np.arange(self.count)).ravel()
        return self.changed(lambda values: select(values, cases))

    def blended(self, name: str, weights: Array) -> Array:
        """A state averaged over the models, point by point; exactly its value where they all agree."""
        first = self.first[name]
        by_case = np.repeat(weights, self.count, axis=0)
        return first + sum(by_case[:, [model]] * (values[name] - first) for model, values in self.values.items())


def representatives_of(plan: Plan, belief: Belief, most: int) -> Representatives:
    if belief.is_exact:
        return _of_exact(belief)
    by_model = {model: belief.particles[model] for model in belief.models_with_weight}
    count = min(most, max(each.size for each in by_model.values()) // _PARTICLES_A_POINT)
    edges = special.ndtr(_STRETCH * special.ndtri(np.linspace(0, 1, count + 1)))
    middles = (edges[1:] + edges[:-1]) / 2
    values = {}
    for model, particles in by_model.items():
        places = (middles * particles.size).astype(int)
        points = picked(particles, sorted_picks(plan, particles, particles.size)[:, places])
        values[model] = {name: points.spread_out(name).reshape(-1, 1) for name in points.values}
    return Representatives(values, np.diff(edges))


def _of_exact(belief: Belief) -> Representatives:
    values = {model: belief.particles[model].values for model in belief.models_with_weight}
    first, *others = values.values()
    is_shared = all(np.array_equal(other[name], first[name]) for other in others for name in first)
    return Representatives(values, np.ones(1), is_shared)
