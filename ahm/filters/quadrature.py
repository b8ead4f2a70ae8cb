"""The filter from one full, exact count to the next. Only the year's noise z is unknown, and it is integrated out:

L = sum over nodes j of p[j] times the product over states s of p(y[s] | next[s](x, u, z[j]))
"""

from dataclasses import dataclass

import numpy as np

from ahm.filters.filter import ParameterBatch
from ahm.filters.particles import Particles, ParticleState
from ahm.filters.predicting import PredictingFilter
from ahm.filters.predictive import CountForecast, forecast_count
from ahm.filters.propagation import Prediction
from ahm.plan.regulations import Regulation
from ahm.population.observation import Observation
from ahm.population.shocks import lasting
from ahm.support.arrays import Array, in_shape

# A smooth error must span about the gap between nodes, which cover some 11 standard deviations.
_NODE_SPAN = 11
_WIDEST_GAP = 0.6
# A draw may have a thousand nodes.
_DRAWS_AT_ONCE = 8192


@dataclass(frozen=True)
class QuadratureFilter(PredictingFilter):
    """It draws no random numbers."""

    @property
    def draws_at_once(self) -> int:
        return _DRAWS_AT_ONCE

    def start(
        self, parameters: ParameterBatch, observation: Observation, generator: np.random.Generator
    ) -> tuple[ParticleState, Array]:
        """The first counts are the state, and so are no evidence."""
        counts = {name: in_shape(count, (parameters.size, 1)) for name, count in observation.counts.items()}
        particles = Particles.equally_likely(parameters.columns | counts, parameters.size, 1)
        return ParticleState(particles), np.zeros(parameters.size)

    def predict(
        self, state: ParticleState, season: Regulation, observation: Observation, generator: np.random.Generator
    ) -> Prediction:
        known = state.particles
        probabilities, forecasts = self._on_nodes(known, season, fineness=1)
        # Smoothing states one by one loses what their shared noise says, so first try nodes that need less of it.
        if sum(forecast.smoothed for forecast in forecasts.values()) > 1:
            probabilities, forecasts = self._on_nodes(known, season, fineness=2)
        counts = {name: in_shape(count, (known.runs, 1)) for name, count in observation.counts.items()}
        return Prediction(Particles(lasting(self.model.plan, known.values) | counts, probabilities), forecasts)

    def refresh(self, state: ParticleState, observation: Observation, generator: np.random.Generator) -> ParticleState:
        return ParticleState(state.particles.as_known())

    def _on_nodes(self, known: Particles, season: Regulation, fineness: int) -> tuple[Array, dict[str, CountForecast]]:
        model = self.model
        targets = model.plan.next_names
        averages = model.averages(season)
        nodes, count = averages.likelihood_nodes(targets, known.values, fineness)
        nodes = averages.merged(nodes, targets, known.values)
        predictions = model.predict(nodes.shocks | known.values, season)
        probabilities = known.probabilities * nodes.probabilities
        forecasts = {}
        for state in model.plan.states:
            gap = 0.0
            if averages.equations.varies_continuously(state.next_name):
                gap = min(_WIDEST_GAP, _NODE_SPAN / (count - 1))
            prediction = predictions[state.next_name]
            forecasts[state.name] = forecast_count(model, state, prediction, probabilities, gap, known.values)
        return probabilities, forecasts
