"""The filter for exact counts of which some are missing.

Between two full counts it is the quadrature filter. Across a gap of k years the integral has the noise of all k in it,
so each of many particles follows its own path, with evenly spread (Sobol) shocks:

    L = mean over paths j of p(y | x[j] in the year before the count)

Over more than a few years, such paths are no more even than chance. So the particles are then put in order each year,
and the shocks are spread evenly over that order (L'Ecuyer, Lecot and Tuffin 2008). The shocks are fixed, so the
weights of the models never depend on a seed.
"""

from dataclasses import dataclass

import numpy as np

from ahm.filters import propagation
from ahm.filters.particles import PARTICLES_AT_ONCE, ParticleState
from ahm.filters.propagation import Prediction
from ahm.filters.quadrature import QuadratureFilter
from ahm.filters.resampling import resampled
from ahm.plan.regulations import Regulation
from ahm.population.observation import Observation
from ahm.population.shocks import even_shocks, missing_level_shocks

# Particles are resampled once fewer than one in so many carries any probability.
_MOST_WASTE = 20
_YEARS_IN_NO_ORDER = 2


@dataclass(frozen=True)
class GapFilter(QuadratureFilter):
    """`size` is the number of paths across a gap."""

    size: int

    @property
    def draws_at_once(self) -> int:
        """Some 4 MB an array. Smaller batches would waste the years that have no gap."""
        return max(1, 16 * PARTICLES_AT_ONCE // self.size)

    def predict(
        self, state: ParticleState, season: Regulation, observation: Observation, generator: np.random.Generator
    ) -> Prediction:
        if state.age == 0 and self.is_full(observation):
            return super().predict(state, season, observation, generator)
        plan = self.model.plan
        parents = state.particles.at_least(self.size)
        shocks = even_shocks(plan, self.size, state.age) | missing_level_shocks(plan, season, self.size, state.age)
        return propagation.predict(self.model, parents, season, shocks, observation)

    def refresh(self, state: ParticleState, observation: Observation, generator: np.random.Generator) -> ParticleState:
        if self.is_full(observation):
            return super().refresh(state, observation, generator)
        fewest_effective = 1 / np.sum(state.particles.probabilities**2, axis=1).max()
        if state.age <= _YEARS_IN_NO_ORDER and fewest_effective >= self.size / _MOST_WASTE:
            return state
        return ParticleState(resampled(self.model.plan, state.particles), state.age)

    def is_full(self, observation: Observation) -> bool:
        return len(observation.counts) == len(self.model.plan.states)
