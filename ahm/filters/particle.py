"""A particle filter for each draw of the parameters. Its likelihood is unbiased, whatever the model.

Each year the particles are resampled, moved and weighed; `propagation.py` has the step. A path of past states is found
by tracing a particle back through its parents.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ahm.filters.filter import Filter, ParameterBatch
from ahm.filters.gaussian import link_of
from ahm.filters.lattice import lattice, normal_scores
from ahm.filters.particles import PARTICLES_AT_ONCE, Particles, ParticleState
from ahm.filters.propagation import in_place, predict_on_lattice
from ahm.filters.resampling import along_rows, picked, sorted_picks, systematic_picks
from ahm.plan.distributions import GaussianVariable
from ahm.plan.parts import State, Survey
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.population.model import StateSpaceModel
from ahm.population.observation import Observation
from ahm.population.shocks import is_passing
from ahm.science.survey_errors import GaussianError
from ahm.support.arrays import Array, Columns, Numeric, log_sum


@dataclass(frozen=True)
class ParticleFilter(Filter[ParticleState]):
    """Each draw has `size` particles."""

    size: int

    @property
    def draws_at_once(self) -> int:
        return max(1, PARTICLES_AT_ONCE // self.size)

    def start(
        self, parameters: ParameterBatch, observation: Observation, generator: np.random.Generator
    ) -> tuple[ParticleState, Array]:
        particles, logs = first_particles(self.model, parameters, self.size, observation, generator)
        return ParticleState(particles), logs

    def step(
        self, state: ParticleState, season: Regulation, observation: Observation, generator: np.random.Generator
    ) -> tuple[ParticleState, Array]:
        draws = state.particles.runs
        picks = sorted_picks(self.model.plan, state.particles, self.size, generator.random((draws, 1)))
        parents = picked(state.particles, picks)
        prediction = predict_on_lattice(self.model, parents, season, observation, generator, lattices=draws)
        particles, logs = prediction.weighed(observation)
        return ParticleState(particles, state.age + 1, picks), logs

    def draw_states(self, state: ParticleState, rows: Array, chances: Array) -> dict[str, Array]:
        """One state for each of these rows, which may repeat. `chances` is states by rows, spread from 0 to 1."""
        plan = self.model.plan
        used, places = np.unique(rows, return_inverse=True)
        particles = state.particles.of_runs(used)
        picks = sorted_picks(plan, particles, self.size)
        chosen = picks[places, (chances[0] * self.size).astype(int)]
        return {name: particles.spread_out(name)[places, chosen] for name in _hidden(plan, particles)}

    def draw_paths(
        self, by_year: Sequence[ParticleState], each: int, generator: np.random.Generator
    ) -> dict[str, Array]:
        """For each state, paths by years given all the counts. Each draw has so many paths, in a row."""
        last = by_year[-1].particles
        places = systematic_picks(last.probabilities, each, generator.random((last.runs, 1)))
        paths: dict[str, Array] = {}
        for year, state in reversed(list(enumerate(by_year))):
            for name in _hidden(self.model.plan, state.particles):
                path = paths.setdefault(name, np.full((places.size, len(by_year)), np.nan))
                path[:, year] = along_rows(state.particles.spread_out(name), places).ravel()
            if state.parents is not None:
                places = along_rows(state.parents, places)
        return paths


def _hidden(plan: Plan, particles: Particles) -> list[str]:
    """The states, and the shocks that this year's counts have told of."""
    return [*plan.state_names, *(name for name in particles.values if is_passing(plan, name))]


def first_particles(
    model: StateSpaceModel,
    parameters: ParameterBatch,
    size: int,
    observation: Observation,
    generator: np.random.Generator,
) -> tuple[Particles, Array]:
    """Each draw's particles given the first year's counts, and the log likelihood of those."""
    names = model.plan.state_names
    chances = lattice(size, generator.random((len(names), parameters.size)))
    shocks = dict(zip(names, normal_scores(chances), strict=True))
    log_ratios = np.zeros((parameters.size, size))
    with np.errstate(all="ignore"):
        for state in model.plan.states:
            if state.name not in parameters.columns and (survey := first_survey(model.plan, state, observation)):
                mean, sd = _shock_given_count(model, state, survey, parameters.columns, observation)
                guided = mean + sd * shocks[state.name]
                log_ratios += np.log(sd) + (shocks[state.name] ** 2 - guided**2) / 2
                shocks[state.name] = guided
        states, unused = model.first_states(parameters.columns, observation, shocks)
        by_draw = {name: value * np.ones((parameters.size, 1)) for name, value in states.items()}
        log_total = log_sum(log_ratios)
        particles = Particles(parameters.columns | by_draw, np.exp(log_ratios - log_total[:, None]))
    weighed, logs = in_place(model, particles, unused, generator).weighed(unused)
    return weighed, logs + log_total - np.log(size)


def first_survey(plan: Plan, state: State, first: Observation) -> Survey | None:
    """A first count that is normal on the same scale as the state's `initial`, so that both filters are exact there."""
    column = plan.column_counting(state, first.counts)
    survey = plan.survey(column) if column else None
    initial = state.initial
    if not survey or not isinstance(initial, GaussianVariable) or initial.is_cut_off:
        return None
    is_alike = issubclass(survey.error, GaussianError) and survey.error.link is initial.link is link_of(plan, state)
    is_above_floor = np.all(first.counts[survey.name] > state.floor)
    return survey if is_alike and is_above_floor else None


def _shock_given_count(
    model: StateSpaceModel, state: State, survey: Survey, values: Columns, observation: Observation
) -> tuple[Numeric, Numeric]:
    """The mean and sd of a first state's shock. A wide `initial` would leave few particles near a sharp count."""
    assert isinstance(state.initial, GaussianVariable)
    constants = model.constants(state.initial.names, values)
    spread = state.initial.spread(constants)
    seen, noise = model.survey_error(survey, values, observation).nearest_normal(observation.counts[survey.name])
    total = spread**2 + noise
    return spread * (seen - state.initial.parameters["mean"](constants)) / total, np.sqrt(noise / total)
