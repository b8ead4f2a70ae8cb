"""Counts taken as the truth."""

import numpy as np
import pytest
from pytest import approx

import ahm
from ahm.belief.belief import Belief
from ahm.belief.face_value import at_face_value
from ahm.filters.particles import Particles
from tests.plans import herd


@pytest.mark.parametrize(
    ("measures", "count", "size"),
    [("n / 5", 30, 150), ("sqrt(n)", 20, 400), ("50 * n / (n + 100)", 40, 400), ("sqrt(n)", 0, 0)],
)
def test_a_state_is_put_where_its_index_expects_the_count(measures, count, size):
    index = {"measures": measures, "error": {"poisson": {}}}
    plan = ahm.load_plan(herd({"surveys.index": index, "states.n.initial": {"normal": {"mean": 100, "sd": 10}}}))
    particles = Particles.equally_likely({"n": np.array([[90.5, 109.5]])}, 1, 2)
    belief = Belief.from_logs(np.zeros((1, 2)), {0: particles, 1: particles}, {"index": np.array([[count]])}, 1)
    assert at_face_value(plan, belief).particles[0].values["n"].item() == approx(size)
