"""The updater where a count is missed or has observation error: each model carries particles forward.

Their shocks are evenly spread and fixed, so the weights never depend on a seed.
"""

import numpy as np

from ahm.arrays import Array
from ahm.belief.belief import Belief, Particles
from ahm.belief.forecast import forecast_count
from ahm.belief.renewal import renewed
from ahm.belief.updater import Forecasts, Updater, at_counts, log_sum
from ahm.plan.parts import Model, Regulation, State
from ahm.plan.plan import Columns, Plan
from ahm.population.counting import as_counted
from ahm.population.dynamics import predict, with_error
from ahm.population.shocks import error_shock, even_shocks, survey_shock

# The gap between neighbouring particles that smoothing must bridge, as a share of their spread.
_GAP = 0.15
# Particles are renewed once fewer than one in so many carries any probability.
_MOST_WASTE = 20


class ParticleUpdater(Updater):
    def __init__(self, plan: Plan, size: int) -> None:
        super().__init__(plan)
        self.size = size

    def about(self, model: Model, given: Columns, runs: int) -> Particles:
        """At a first survey, the truth lies an observation error from the count."""
        values = as_counted(self.plan, model, given, even_shocks(self.plan, self.size))
        return Particles(values, np.full((runs, self.size), 1 / self.size))

    def forecast(self, model: Model, season: Regulation, particles: Particles, age: int) -> Forecasts:
        plan, equations = self.plan, self.plan.equations(model, season)
        values = predict(plan, model, season, {**particles.values, **even_shocks(plan, self.size, age)})
        probabilities = particles.probabilities * np.ones(self.size)
        probabilities /= probabilities.sum(axis=1, keepdims=True)

        def is_continuous(state: State) -> bool:
            hidden = [each for each in plan.states if age > 0 and each.name in plan.reach(state.next_name)]
            is_smooth = (each.error or each.survey or equations.varies_continuously(each.next_name) for each in hidden)
            return any(is_smooth) or equations.varies_continuously(state.next_name)

        return {
            state.name: forecast_count(
                plan,
                model,
                state,
                values[state.next_name],
                probabilities,
                _GAP if is_continuous(state) else 0.0,
                particles.values,
            )
            for state in plan.states
        }

    def particles_after(
        self, belief: Belief, forecasts: dict[int, Forecasts], posteriors: dict[int, Array], counts: Columns
    ) -> tuple[dict[int, Particles], int]:
        plan = self.plan
        if len(counts) == len(plan.states) and not plan.has_observation_error:
            return at_counts(belief, counts), 0
        moved = {m: self._moved(m, belief, forecasts[m], posteriors[m], counts) for m in belief.particles}
        in_play = [each for model, each in moved.items() if np.isfinite(belief.log_weights[:, model]).any()]
        fewest_effective = 1 / max(np.sum(each.probabilities**2, axis=1).max() for each in in_play)
        if plan.has_observation_error or fewest_effective < self.size / _MOST_WASTE:
            return renewed(plan, moved, in_play, belief.age + 1)
        return moved, belief.age + 1

    def _moved(self, number: int, belief: Belief, forecasts: Forecasts, logs: Array, counts: Columns) -> Particles:
        values, shocks = dict(belief.particles[number].values), even_shocks(self.plan, self.size, belief.age)
        for state in self.plan.states:
            forecast = forecasts[state.name]
            if state.name not in counts:
                values[state.name] = with_error(
                    self.plan, self.plan.models[number], state, forecast.centres, values | shocks
                )
            elif state.survey:
                shock = shocks.get(error_shock(state), shocks[survey_shock(state)])
                values[state.name] = forecast.true_state(counts[state.name], shock)
            else:
                values[state.name] = counts[state.name]
        total = log_sum(logs)[:, None]
        # A model that is ruled out still needs particles.
        is_possible = np.isfinite(total)
        probabilities = np.where(is_possible, np.exp(logs - np.where(is_possible, total, 0)), 1 / self.size)
        return Particles(values, probabilities / probabilities.sum(axis=1, keepdims=True))
