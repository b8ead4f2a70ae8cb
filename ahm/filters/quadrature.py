"""The updater between two full, exact surveys. Only the year's noise is unknown, and quadrature integrates it out."""

from ahm.belief.bayes import Updater, at_counts
from ahm.belief.belief import Belief, Particles
from ahm.filters.predictive import Forecast, forecast_count
from ahm.filters.propagation import Moved
from ahm.plan.parts import Model, Regulation
from ahm.population.counting import Observation
from ahm.population.dynamics import predict
from ahm.support.arrays import Array

# A smooth error must span about the gap between nodes, which cover some 11 standard deviations.
_NODE_SPAN = 11
_WIDEST_GAP = 0.6


class ExactUpdater(Updater):
    def move(self, model: Model, season: Regulation, particles: Particles, age: int, observation: Observation) -> Moved:
        probabilities, forecasts = self._on_nodes(model, season, particles, fineness=1)
        # Smoothing states one by one loses what their shared noise says, so first try nodes that need less of it.
        if sum(forecast.smoothed for forecast in forecasts.values()) > 1:
            probabilities, forecasts = self._on_nodes(model, season, particles, fineness=2)
        return Moved(Particles(particles.values | observation.counts, probabilities), forecasts)

    def _on_nodes(
        self, model: Model, season: Regulation, particles: Particles, fineness: int
    ) -> tuple[Array, dict[str, Forecast]]:
        plan, equations, forecasts = self.plan, self.plan.equations(model, season), {}
        nodes, count = equations.likelihood_nodes(plan.next_names, particles.values, fineness)
        nodes = equations.merged(nodes, plan.next_names, particles.values)
        values = predict(plan, model, season, {**particles.values, **nodes.shocks})
        probabilities = particles.probabilities * nodes.probabilities
        for state in plan.states:
            gap = min(_WIDEST_GAP, _NODE_SPAN / (count - 1)) if equations.varies_continuously(state.next_name) else 0.0
            forecasts[state.name] = forecast_count(
                plan, model, state, values[state.next_name], probabilities, gap, particles.values
            )
        return probabilities, forecasts

    def renew(self, belief: Belief) -> Belief:
        return at_counts(belief)
