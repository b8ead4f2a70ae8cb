"""The check of the Gaussian filter against particles."""

from types import SimpleNamespace

import numpy as np
import pytest

import ahm
from ahm.filters.check import GaussianCheck, check_gaussian
from ahm.filters.filter import ParameterBatch
from ahm.filters.likelihood import Series
from ahm.population.model import StateSpaceModel
from ahm.population.observation import Observation

SIZES = [500, 520, 510, 250, 262, 270, 281, 275]


@pytest.mark.parametrize(
    ("winter", "agrees"),
    [
        ({"lognormal": {"mean": 0, "sd": 0.25}}, True),
        # A die-off and an ordinary year are followed apart.
        ({"discrete": {"values": [0.5, 1], "probabilities": [0.1, 0.9]}}, True),
        # One normal can't stand for a long tail.
        ({"log_student_t": {"df": 1.5, "sd": 0.03}}, False),
    ],
)
def test_it_agrees_only_where_the_state_is_nearly_normal(winter, agrees):
    errors = {"error": {"lognormal": {"sd": 0.03}}, "survey": {"lognormal": {"sd": 0.05}}}
    plan = ahm.load_plan(
        {
            "parameters": {"growth": 1},
            "states": {"n": {"next": "growth * winter * n", **errors}},
            "noise": {"winter": winter},
            "regulations": {"closed": {}},
            "risks": {"low": {"event": "n < 100"}},
        }
    )
    series = Series(list(plan.regulations) * (len(SIZES) - 1), [Observation({"n": float(size)}) for size in SIZES])

    def draws(count):
        return ParameterBatch({"growth": np.linspace(0.98, 1.06, count)[:, None]}, count)

    model = StateSpaceModel.numbered(plan, 0)
    assert (
        check_gaussian(model, series, len(SIZES) - 1, draws, (0, 4096), 1.0, np.random.default_rng(0)).agrees == agrees
    )


@pytest.mark.parametrize(
    ("states", "errors", "agrees"),
    [
        # Particles that lose the track at two draws in 24.
        (3, [-12, -8, *[0.1, -0.1] * 11], True),
        (1, [-12, -8, *[0.1, -0.1] * 11], False),
        # Draws that the Gaussian filter would overlook.
        (3, [3, 2, *[0.1, -0.1] * 11], False),
    ],
)
def test_with_several_states_only_uneven_ratios_overrule_it(states, errors, agrees):
    plan = SimpleNamespace(driven_states=[None] * states)
    gaussian = SimpleNamespace(logs=np.zeros(24), filter=SimpleNamespace(model=SimpleNamespace(plan=plan)))
    particles = SimpleNamespace(logs=np.tile(errors, 2))
    assert GaussianCheck(10, 512, gaussian, particles).agrees == agrees
