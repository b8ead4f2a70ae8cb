"""The updaters that carry particles forward. Their shocks are fixed, so the weights never depend on a seed."""

from dataclasses import replace

import numpy as np

from ahm.belief.bayes import Update, Updater, at_counts
from ahm.belief.belief import Belief, Particles
from ahm.filters.lattice import filter_shocks
from ahm.filters.propagation import Moved, move
from ahm.filters.resampling import resampled, with_parameters_spread
from ahm.plan.parts import Model, Regulation
from ahm.plan.plan import Plan
from ahm.population.counting import Observation
from ahm.population.shocks import even_shocks, missing_level_shocks

# Particles are renewed once fewer than one in so many carries any probability.
_MOST_WASTE = 20


class GapUpdater(Updater):
    """For exact counts with some missing. Each of many particles follows its own path across the gap."""

    def __init__(self, plan: Plan, size: int) -> None:
        super().__init__(plan)
        self.size = size

    def move(self, model: Model, season: Regulation, particles: Particles, age: int, observation: Observation) -> Moved:
        if particles.size == 1:
            particles = Particles(particles.values, np.full((len(particles.probabilities), self.size), 1 / self.size))
        shocks = even_shocks(self.plan, self.size, age) | missing_level_shocks(self.plan, season, self.size, age)
        return move(self.plan, model, season, particles, shocks, observation)

    def update(self, belief: Belief, season: Regulation, observation: Observation) -> Update:
        if observation.counts:
            return super().update(belief, season, observation)
        # With no count there is nothing to weigh.
        particles = {
            model: self.move(self.plan.models[model], season, each, belief.age, observation).particles
            for model, each in belief.particles.items()
        }
        following = replace(belief, particles=particles, counts={}, age=belief.age + 1)
        return Update(following, {}, np.zeros(belief.weights.shape), {})

    def renew(self, belief: Belief) -> Belief:
        if len(belief.counts) == len(self.plan.states):
            return at_counts(belief)
        in_play = [each for model, each in belief.particles.items() if np.isfinite(belief.log_weights[:, model]).any()]
        if max(np.sum(each.probabilities**2, axis=1).max() for each in in_play) <= _MOST_WASTE / self.size:
            return belief
        return replace(
            belief, particles={model: resampled(self.plan, each) for model, each in belief.particles.items()}
        )


class ParticleUpdater(Updater):
    """For rough counts or unknown parameters, in many runs at once. A particle holds the states and the parameters."""

    def __init__(self, plan: Plan, size: int) -> None:
        super().__init__(plan)
        self.size = size

    def move(self, model: Model, season: Regulation, particles: Particles, age: int, observation: Observation) -> Moved:
        # One lattice for all runs, so that a run's numbers don't depend on which others are beside it.
        shocks, weights = filter_shocks(self.plan, model, season, 1, self.size, np.random.default_rng(age))
        probabilities = particles.probabilities * weights
        particles = Particles(particles.values, probabilities / probabilities.sum(axis=1, keepdims=True))
        with np.errstate(all="ignore"):
            return move(self.plan, model, season, particles, shocks, observation, checked=False)

    def renew(self, belief: Belief) -> Belief:
        plan, particles = self.plan, {}
        for model, each in belief.particles.items():
            particles[model] = with_parameters_spread(plan, plan.models[model], resampled(plan, each), belief.age)
        return replace(belief, particles=particles)
