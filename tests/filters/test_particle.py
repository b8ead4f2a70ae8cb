"""The particle filter, where particles could be lost."""

import numpy as np
import pytest
from pytest import approx

import ahm
from ahm.filters.particle import ParticleFilter
from ahm.filters.particles import Particles, ParticleState
from ahm.population.model import StateSpaceModel
from ahm.population.observation import Observation
from tests.plans import herd


@pytest.mark.parametrize("following", ["max(0, n - 1)", "max(0, n * (1 - 1 / n))"])
def test_an_extinct_particle_counts_even_where_an_equation_divides_by_it(following):
    plan = ahm.load_plan(herd({"states.n.next": following, "states.n.error": None, "states.n.survey": {"poisson": {}}}))
    half_extinct = ParticleState(Particles.equally_likely({"n": np.repeat([[0.0, 5.0]], 32, axis=1)}, 1, 64))
    particle_filter = ParticleFilter(StateSpaceModel.numbered(plan, 0), 64)
    _, logs = particle_filter.step(half_extinct, plan.regulations[0], Observation({"n": 0.0}), np.random.default_rng(0))
    assert np.exp(logs) == approx([(1 + np.exp(-4)) / 2])
