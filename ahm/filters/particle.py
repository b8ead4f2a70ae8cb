"""A particle filter for each draw of the parameters. Its likelihood is unbiased, whatever the model.

Each year the particles are resampled, moved and weighed; `propagation.py` has the step. A path of past states is found
by tracing a particle back through its parents.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ahm.filters.filter import Filter, ParameterBatch
from ahm.filters.lattice import lattice, normal_scores
from ahm.filters.particles import PARTICLES_AT_ONCE, Particles, ParticleState
from ahm.filters.propagation import Prediction, predict_on_lattice, survey_forecasts
from ahm.filters.resampling import along_rows, picked, sorted_picks, systematic_picks
from ahm.plan.regulations import Regulation
from ahm.population.model import StateSpaceModel
from ahm.population.observation import Observation
from ahm.support.arrays import Array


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
        return {name: particles.spread_out(name)[places, chosen] for name in plan.state_names}

    def draw_paths(
        self, by_year: Sequence[ParticleState], each: int, generator: np.random.Generator
    ) -> dict[str, Array]:
        """For each state, paths by years given all the counts. Each draw has so many paths, in a row."""
        last = by_year[-1].particles
        places = systematic_picks(last.probabilities, each, generator.random((last.runs, 1)))
        paths = {name: np.empty((places.size, len(by_year))) for name in self.model.plan.state_names}
        for year, state in reversed(list(enumerate(by_year))):
            for name, path in paths.items():
                path[:, year] = along_rows(state.particles.spread_out(name), places).ravel()
            if state.parents is not None:
                places = along_rows(state.parents, places)
        return paths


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
    with np.errstate(all="ignore"):
        states, unused = model.first_states(parameters.columns, observation, shocks)
        by_draw = {name: value * np.ones((parameters.size, 1)) for name, value in states.items()}
        particles = Particles.equally_likely(parameters.columns | by_draw, parameters.size, size)
        forecasts = survey_forecasts(model, particles, unused)
    return Prediction(particles, forecasts).weighed(unused)
