"""Filters whose step comes in parts, so that rival models can be weighed against each other between them."""

from abc import abstractmethod

import numpy as np

from ahm.filters.filter import Filter
from ahm.filters.particles import ParticleState
from ahm.filters.propagation import Prediction
from ahm.plan.regulations import Regulation
from ahm.population.observation import Observation
from ahm.support.arrays import Array


class PredictingFilter(Filter[ParticleState]):
    """A step is `predict`, Bayes' rule on the particles, and `refresh`."""

    @abstractmethod
    def predict(
        self, state: ParticleState, season: Regulation, observation: Observation, generator: np.random.Generator
    ) -> Prediction:
        """The particles a year on, with the forecast of each count."""

    @abstractmethod
    def refresh(self, state: ParticleState, observation: Observation, generator: np.random.Generator) -> ParticleState:
        """The state once the counts have weighed it, made ready for another year."""

    def step(
        self, state: ParticleState, season: Regulation, observation: Observation, generator: np.random.Generator
    ) -> tuple[ParticleState, Array]:
        particles, logs = self.predict(state, season, observation, generator).weighed(observation)
        return self.refresh(ParticleState(particles, state.age + 1), observation, generator), logs
