"""One model's particles moved a year on, up to the moment of the survey."""

import functools
from dataclasses import dataclass

import numpy as np

from ahm.belief.belief import Particles
from ahm.filters.predictive import CountForecast, Forecast, SurveyForecast, forecast_count
from ahm.plan.parts import Model, Regulation, State
from ahm.plan.plan import Plan
from ahm.population.counting import Observation, count_error, measured
from ahm.population.dynamics import predict, with_error
from ahm.population.shocks import Shocks, error_shock
from ahm.science import survey_errors
from ahm.support.arrays import Array, in_shape

# The gap between neighbouring particles that smoothing must bridge, as a share of their spread.
_GAP = 0.15


@dataclass(frozen=True, eq=False)
class Moved:
    """The `particles` before the counts have reweighted them, and the `forecasts` of those counts by column."""

    particles: Particles
    forecasts: dict[str, Forecast]

    def weighed(self, observation: Observation) -> tuple[Particles, Array]:
        """The particles given the counts, and by run the counts' log likelihood. Where that is -inf, all stay alike."""
        with np.errstate(all="ignore"):
            logs = sum(
                (each.log_densities(observation.counts[name]) for name, each in self.forecasts.items()),
                np.zeros((1, 1)),
            )
            logs = logs if logs.max() < np.inf else np.where(logs < np.inf, logs, -np.inf)
            top = logs.max(axis=1, keepdims=True)
            weights = self.particles.probabilities * np.exp(logs - np.where(np.isfinite(top), top, 0))
            total = weights.sum(axis=1, keepdims=True)
            probabilities = weights / total
            probabilities[~(total[:, 0] > 0)] = 1 / self.particles.size
            return Particles(self.particles.values, probabilities), (np.log(total) + np.where(total > 0, top, 0))[:, 0]


def move(
    plan: Plan,
    model: Model,
    season: Regulation,
    particles: Particles,
    shocks: Shocks,
    observation: Observation,
    *,
    checked: bool = True,
    guided: bool = True,
) -> Moved:
    """`particles` already has one probability for each shock.

    With `guided`, a counted state's error is drawn given its count wherever that has a closed form, so that no particle
    is wasted. Unless `checked`, a particle at which an equation has no value is lost in place of an error.
    """
    given, probabilities = {**particles.values, **shocks}, particles.probabilities
    predictions, values, forecasts = predict(plan, model, season, given, checked=checked), dict(particles.values), {}
    if not checked:
        is_sound = functools.reduce(np.logical_and, (np.isfinite(predictions[name]) for name in plan.next_names))
        if not is_sound.all():
            probabilities = probabilities * is_sound
            predictions = {name: np.where(is_sound, predictions[name], 0.0) for name in plan.next_names}
    for state in plan.states:
        prediction, column = predictions[state.next_name], plan.column_counting(state, observation.counts)
        survey = plan.survey(column) if column else None
        if column and not survey:
            gap = (
                max(_GAP, 2 / np.sqrt(particles.size)) if _is_continuous(plan, model, season, state, particles) else 0.0
            )
            forecasts[column] = forecast_count(plan, model, state, prediction, probabilities, gap, given)
            if guided:
                values[state.name] = in_shape(observation.counts[column], (len(probabilities), 1))
                continue
        elif column and survey and state.error and state.error.kind == survey.kind != "poisson":
            error = count_error(plan, model, survey, given, observation)
            assert isinstance(error, survey_errors.Normal | survey_errors.Lognormal)
            forecast = forecasts[column] = forecast_count(
                plan, model, state, prediction, probabilities, 0.0, given, error.sd
            )
            if guided and isinstance(forecast, CountForecast):
                values[state.name] = forecast.true_state(observation.counts[column], shocks[error_shock(state)])
                continue
        values[state.name] = in_shape(with_error(plan, model, state, prediction, given), probabilities.shape)
    return surveyed(plan, model, Particles(values, probabilities), observation, forecasts)


def surveyed(
    plan: Plan, model: Model, particles: Particles, observation: Observation, known: dict[str, Forecast]
) -> Moved:
    """With a forecast for each survey that has a count, and is not among those `known`."""
    forecasts = dict(known)
    for survey in plan.surveys:
        if survey.name in observation.counts and survey.name not in known:
            error = count_error(plan, model, survey, particles.values, observation)
            centres = in_shape(measured(plan, model, survey, particles.values), particles.probabilities.shape)
            forecasts[survey.name] = SurveyForecast(error, centres, particles.probabilities)
    return Moved(particles, forecasts)


def _is_continuous(plan: Plan, model: Model, season: Regulation, state: State, particles: Particles) -> bool:
    """Whether the predictions stand for a range, and are not the only values possible."""
    equations, read = plan.equations(model, season), plan.reach(state.next_name)
    varying = [name for name, value in particles.values.items() if name in read and np.shape(value)[1:] > (1,)]
    for each in plan.states:
        if each.name in varying and not (each.error or each.survey or equations.varies_continuously(each.next_name)):
            varying.remove(each.name)
    return bool(varying) or equations.varies_continuously(state.next_name)
