"""The optimiser's small numerical routines."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import ahm
from ahm.optimize import landings
from ahm.optimize.problem import Problem
from ahm.optimize.solver import best_actions
from tests.plans import GOOSE, MALLARD_2012, from_file


@pytest.mark.parametrize("reweightable", [False, True])
@pytest.mark.parametrize(
    "plan", [MALLARD_2012, from_file(GOOSE, {"states.young.grid.step": 10, "states.adults.grid.step": 20})]
)
def test_landings_sum_alike_in_a_band_and_by_sorting(monkeypatch, plan, reweightable):
    plan, matrices = ahm.load_plan(plan), []
    for cells in (0, np.inf):
        monkeypatch.setattr(landings, "_MOST_CELLS_AN_ENTRY", cells)
        matrices.append(sparse.csr_array(Problem(plan, plan.priors, reweightable=reweightable).process().moves))
    assert abs(matrices[0] - matrices[1]).max() < 1e-12 < matrices[0].max()


@given(st.integers(0, 10**6), st.integers(1, 300))
def test_the_best_action_is_the_first_of_equals(seed, actions):
    values = np.random.default_rng(seed).choice([-np.inf, 0, 1, 2], (actions, 20), p=[0.5, 0.49, 0.005, 0.005])
    assert list(best_actions(values)) == list(values.argmax(axis=0))
