"""The filter that learns parameters along with the state."""

import numpy as np

import ahm
from ahm.filters.liu_west import jittered
from ahm.filters.particles import Particles
from ahm.population.model import StateSpaceModel
from tests.plans import herd


def test_jittering_keeps_a_rate_that_crowds_under_its_ceiling_above_zero():
    plan = ahm.load_plan(herd({"parameters.r": {"normal": {"mean": 0.9, "sd": 0.03, "high": 0.99}}}))
    rates = np.r_[np.linspace(0.8, 0.98, 150), np.full(50, 0.99 - 1e-9)]
    particles = Particles({"r": rates[None]}, np.full((1, 200), 1 / 200))
    for age in range(20):
        particles = jittered(StateSpaceModel.numbered(plan, 0), particles, np.random.default_rng(age))
    assert particles.values["r"].min() > 0 and particles.values["r"].max() <= 0.99
