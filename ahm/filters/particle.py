"""A particle filter for each of many draws of the parameters. Its likelihood is unbiased, whatever the model."""

import numpy as np
from scipy import special

from ahm.belief.belief import Particles
from ahm.filters.lattice import filter_shocks, lattice
from ahm.filters.propagation import move, surveyed
from ahm.filters.resampling import picked, sorted_picks
from ahm.inference.sampling.unknowns import first_states
from ahm.plan.parts import Model, Regulation
from ahm.plan.plan import Columns, Plan
from ahm.population.counting import Observation
from ahm.support.arrays import Array


class ParticleFilter:
    """`values` has a column for each parameter, with a row for each draw. Each draw has `size` particles."""

    def __init__(
        self, plan: Plan, model: Model, values: Columns, draws: int, size: int, generator: np.random.Generator
    ) -> None:
        self.plan, self.model, self.generator = plan, model, generator
        self.particles = Particles(dict(values), np.full((draws, size), 1 / size))
        self.picks: Array | None = None

    def start(self, observation: Observation) -> Array:
        """By draw, the log likelihood of the first year's counts."""
        plan, (draws, size) = self.plan, self.particles.probabilities.shape
        chances = lattice(size, len(plan.states), self.generator.random((len(plan.states), draws)))
        shocks = dict(zip(plan.state_names, special.ndtri(chances.clip(1e-12, 1 - 1e-12)), strict=True))
        with np.errstate(all="ignore"):
            states, rest = first_states(plan, self.model, self.particles.values, observation, shocks)
            values = self.particles.values | {name: value * np.ones((draws, 1)) for name, value in states.items()}
            moved = surveyed(plan, self.model, Particles(values, self.particles.probabilities), rest, {})
        self.particles, log_likelihoods = moved.weighed(rest)
        return log_likelihoods

    def step(self, season: Regulation, observation: Observation) -> Array:
        """By draw, the log likelihood of the next year's counts. `picks` then holds each particle's parent."""
        plan, (draws, size) = self.plan, self.particles.probabilities.shape
        self.picks = sorted_picks(plan, self.particles, size, self.generator.random((draws, 1)))
        shocks, probabilities = filter_shocks(plan, self.model, season, draws, size, self.generator)
        parents = Particles(picked(self.particles, self.picks).values, probabilities)
        with np.errstate(all="ignore"):
            moved = move(plan, self.model, season, parents, shocks, observation, checked=False)
        self.particles, log_likelihoods = moved.weighed(observation)
        return log_likelihoods

    def states(self, rows: Array, chances: Array) -> dict[str, Array]:
        """One state for each of these rows, which may repeat. `chances` is states by rows, spread from 0 to 1."""
        particles, size = self.particles, self.particles.size
        used, places = np.unique(rows, return_inverse=True)
        some = particles.of_runs(used)
        picks = sorted_picks(self.plan, some, size)
        chosen = picks[places, (chances[0] * size).astype(int)]
        return {
            name: np.broadcast_to(some.values[name], some.probabilities.shape)[places, chosen]
            for name in self.plan.state_names
        }
