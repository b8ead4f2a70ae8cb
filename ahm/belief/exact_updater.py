"""The updater between two full, exact surveys. Only the year's noise is unknown, and quadrature integrates it out."""

from ahm.arrays import Array
from ahm.belief.belief import Belief, Particles
from ahm.belief.forecast import forecast_count
from ahm.belief.updater import Forecasts, Updater, at_counts
from ahm.plan.parts import Model, Regulation
from ahm.plan.plan import Columns
from ahm.population.dynamics import predict

# A smooth error must span about the gap between nodes, which cover some 11 standard deviations.
_NODE_SPAN = 11
_WIDEST_GAP = 0.6


class ExactUpdater(Updater):
    def forecast(self, model: Model, season: Regulation, particles: Particles, age: int) -> Forecasts:
        forecasts = self._on_nodes(model, season, particles, fineness=1)
        # Smoothing states one by one loses what their shared noise says, so first try nodes that need less of it.
        if sum(forecast.smoothed for forecast in forecasts.values()) > 1:
            return self._on_nodes(model, season, particles, fineness=2)
        return forecasts

    def _on_nodes(self, model: Model, season: Regulation, particles: Particles, fineness: int) -> Forecasts:
        plan, equations = self.plan, self.plan.equations(model, season)
        nodes, count = equations.likelihood_nodes(plan.next_names, particles.values, fineness)
        values = predict(plan, model, season, {**particles.values, **nodes.shocks})
        probabilities, gap = particles.probabilities * nodes.probabilities, min(_WIDEST_GAP, _NODE_SPAN / (count - 1))
        return {
            state.name: forecast_count(
                plan,
                model,
                state,
                values[state.next_name],
                probabilities,
                gap if equations.varies_continuously(state.next_name) else 0.0,
                particles.values,
            )
            for state in plan.states
        }

    def particles_after(
        self, belief: Belief, forecasts: dict[int, Forecasts], posteriors: dict[int, Array], counts: Columns
    ) -> tuple[dict[int, Particles], int]:
        return at_counts(belief, counts), 0
