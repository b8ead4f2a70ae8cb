"""Models whose yearly errors are alike share one set of spreads."""

import numpy as np
import pytest
from pytest import approx

import ahm
from ahm.belief.belief import Belief
from ahm.belief.posterior import posterior_of
from ahm.filters.particles import Particles
from tests.plans import herd

UNKNOWN_SD = {"parameters.sd": {"uniform": {"low": 0.01, "high": 1}}, "states.n.error": {"lognormal": {"sd": "sd"}}}


@pytest.mark.parametrize(
    ("second", "expected"), [(0.108, (0.102, 0.102)), (0.12, (0.105, 0.12)), (0.2, (0.1, 0.2))], ids=str
)
def test_a_model_takes_the_mean_spread_only_if_its_own_is_near(second, expected):
    plan = ahm.load_plan(herd(UNKNOWN_SD))
    particles = [Particles.equally_likely({"sd": np.full((1, 6), sd)}, 1, 6) for sd in (0.1, second)]
    belief = Belief.from_logs(np.log([[0.75, 0.25]]), dict(enumerate(particles)), {}, age=1)
    posterior = posterior_of(plan, belief)
    for name, spread in zip(plan.model_names, expected, strict=True):
        assert posterior.of(name).spreads["n"] == approx([spread] * 3)
