"""The particle step: one model's particles are moved a year on, and then weighed by the counts.

    x[j] ~ p(x | parent j)        w'[j] = w[j] p(y | x[j]) / L        L = sum over j of w[j] p(y | x[j])

Where a state's yearly error and its count's error are normal on the same scale, the step is guided by the count: the
yearly error is integrated out of p(y | parent j), and x[j] is drawn given y. No particle is then wasted (the "locally
optimal proposal"; Doucet, Godsill and Andrieu 2000). An exact count is the limit of that.
"""

import functools
from dataclasses import dataclass

import numpy as np

from ahm.filters.lattice import lattice_shocks, moving_shocks, shocks_of
from ahm.filters.particles import Particles
from ahm.filters.predictive import CountForecast, SurveyForecast, forecast_count, gaussian_forecast
from ahm.plan.parts import State, Survey
from ahm.plan.plan import Plan
from ahm.plan.process_errors import GaussianProcessError
from ahm.plan.regulations import Regulation
from ahm.population.model import StateSpaceModel
from ahm.population.observation import Observation
from ahm.population.shocks import Shocks, error_shock, lasting
from ahm.science.survey_errors import GaussianError
from ahm.support.arrays import Array, Numeric, in_shape

# The gap between neighbouring particles that smoothing must bridge, as a share of their spread.
_LEAST_GAP = 0.15


@dataclass(frozen=True, eq=False)
class Prediction:
    """The `particles` before the counts have reweighted them, and the `forecasts` of those counts by column."""

    particles: Particles
    forecasts: dict[str, CountForecast]

    def weighed(self, observation: Observation) -> tuple[Particles, Array]:
        """The particles given the counts, and by run the counts' log likelihood. Where that is -inf, all stay alike."""
        with np.errstate(all="ignore"):
            logs = np.zeros((1, 1))
            for column, forecast in self.forecasts.items():
                logs = logs + forecast.log_densities(observation.counts[column])
            if not logs.max() < np.inf:
                # A particle whose density is not a number is lost.
                logs = np.where(logs < np.inf, logs, -np.inf)
            top = logs.max(axis=1, keepdims=True)
            top = np.where(np.isfinite(top), top, 0)
            weights = self.particles.probabilities * np.exp(logs - top)
            total = weights.sum(axis=1, keepdims=True)
            probabilities = weights / total
            is_possible = total[:, 0] > 0
            probabilities[~is_possible] = 1 / self.particles.size
            return Particles(self.particles.values, probabilities), (np.log(total) + top)[:, 0]


def predict_on_lattice(
    model: StateSpaceModel,
    parents: Particles,
    season: Regulation,
    observation: Observation,
    generator: np.random.Generator,
    *,
    lattices: int = 1,
    guided: bool = True,
) -> Prediction:
    """The step from equally likely parents, with one lattice of shocks for all runs, or one for each.

    A particle at which an equation has no value is lost.
    """
    shocks, chances = lattice_shocks(moving_shocks(model, season, parents.values), lattices, parents.size, generator)
    weighted = Particles(parents.values, in_shape(chances, parents.probabilities.shape))
    noise, weighted = _noise_for_surveys(model, weighted, observation, generator, lattices)
    with np.errstate(all="ignore"):
        return predict(model, weighted, season, shocks, observation, noise, checked=False, guided=guided)


def in_place(
    model: StateSpaceModel, particles: Particles, observation: Observation, generator: np.random.Generator
) -> Prediction:
    """The forecasts of counts that are made of the particles as they stand."""
    noise, particles = _noise_for_surveys(model, particles, observation, generator, lattices=1)
    particles = Particles(noise | particles.values, particles.probabilities)
    with np.errstate(all="ignore"):
        return Prediction(particles, survey_forecasts(model, particles, observation))


def _noise_for_surveys(
    model: StateSpaceModel,
    particles: Particles,
    observation: Observation,
    generator: np.random.Generator,
    lattices: int,
) -> tuple[dict[str, Array], Particles]:
    """The shocks that the counts rest on, and the particles with the weights that go with those."""
    wanted = shocks_of(model.survey_noise(observation))
    if not wanted:
        return {}, particles
    shocks, chances = lattice_shocks(wanted, lattices, particles.size, generator)
    # Shuffled, or they would run in step with the lattice that has moved the particles.
    order = generator.permutation(particles.size)
    weights = particles.probabilities * chances[:, order]
    noise = {name: in_shape(shock[:, order], weights.shape) for name, shock in shocks.items()}
    return noise, Particles(particles.values, weights / weights.sum(axis=1, keepdims=True))


def predict(
    model: StateSpaceModel,
    parents: Particles,
    season: Regulation,
    shocks: Shocks,
    observation: Observation,
    noise: Shocks | None = None,
    *,
    checked: bool = True,
    guided: bool = True,
) -> Prediction:
    """The step with these shocks, one for each parent. `noise` has those of the new year that its counts rest on.

    Unless `checked`, a particle at which an equation has no value is lost in place of an error. Unless `guided`, each
    count's forecast is its own, whatever the other counts.
    """
    plan = model.plan
    given = {**shocks, **parents.values}
    predictions = model.predict(given, season, checked=checked)
    probabilities = parents.probabilities
    if not checked:
        predictions, probabilities = _without_lost(plan, predictions, probabilities)
    values = {**lasting(plan, parents.values), **(noise or {})}
    forecasts: dict[str, CountForecast] = {}
    for state in plan.states:
        prediction = predictions[state.next_name]
        column = plan.column_counting(state, observation.counts)
        survey = plan.survey(column) if column else None
        given_count = None
        if column and not survey:
            gap = _gap_between(model, season, state, parents)
            forecasts[column] = forecast_count(model, state, prediction, probabilities, gap, given)
            if guided:
                given_count = in_shape(observation.counts[column], (len(probabilities), 1))
        elif survey and _share_a_scale(state, survey):
            error = model.survey_error(survey, values, observation)
            assert isinstance(error, GaussianError)
            forecast = gaussian_forecast(model, state, prediction, probabilities, 0.0, given, error.sd)
            forecasts[survey.name] = forecast
            if guided:
                given_count = forecast.true_state(observation.counts[survey.name], shocks[error_shock(state)])
        if given_count is None:
            values[state.name] = in_shape(model.with_error(state, prediction, given), probabilities.shape)
        else:
            values[state.name] = given_count
    particles = Particles(values, probabilities)
    return Prediction(particles, forecasts | survey_forecasts(model, particles, observation.without(forecasts)))


def survey_forecasts(
    model: StateSpaceModel, particles: Particles, observation: Observation
) -> dict[str, CountForecast]:
    """For each survey that has a count."""
    forecasts: dict[str, CountForecast] = {}
    for survey in model.plan.surveys:
        if survey.name in observation.counts:
            error = model.survey_error(survey, particles.values, observation)
            expected = model.measured(survey.measure, particles.values, observation)
            centres = in_shape(expected, particles.probabilities.shape)
            forecasts[survey.name] = SurveyForecast(error, centres, particles.probabilities)
    return forecasts


def _without_lost(
    plan: Plan, predictions: dict[str, Numeric], probabilities: Array
) -> tuple[dict[str, Numeric], Array]:
    is_sound = functools.reduce(np.logical_and, (np.isfinite(predictions[name]) for name in plan.next_names))
    if is_sound.all():
        return predictions, probabilities
    return {name: np.where(is_sound, predictions[name], 0.0) for name in plan.next_names}, probabilities * is_sound


def _share_a_scale(state: State, survey: Survey) -> bool:
    if not isinstance(state.error, GaussianProcessError) or not issubclass(survey.error, GaussianError):
        return False
    return state.error.link is survey.error.link


def _gap_between(model: StateSpaceModel, season: Regulation, state: State, parents: Particles) -> float:
    """Between neighbouring predictions, as a share of their spread; 0 if they are the only values possible."""
    equations = model.equations(season)
    read = model.plan.reach(state.next_name)
    varying = {name for name in read if parents.varies(name)}
    for other in model.plan.states:
        # Such a state takes only a few values, and the particles hold them all.
        if other.name in varying and not (
            other.error or other.survey or equations.varies_continuously(other.next_name)
        ):
            varying.remove(other.name)
    if varying or equations.varies_continuously(state.next_name):
        return max(_LEAST_GAP, 2 / np.sqrt(parents.size))
    return 0.0
