"""Forecasts of a count."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import ahm
from ahm.filters.predictive import forecast_count, mixture_quantiles
from ahm.population.model import StateSpaceModel
from tests.plans import herd


@given(st.integers(0, 10**6), st.floats(0.05, 30))
def test_a_forecasts_quantiles_hold_their_share_however_lumpy_it_is(seed, sd):
    generator, plan = np.random.default_rng(seed), ahm.load_plan(herd({"states.n.error": {"normal": {"sd": sd}}}))
    centres, chances = generator.uniform(200, 300, (1, 4)), generator.dirichlet(np.ones(4), 1)
    forecast = forecast_count(StateSpaceModel.numbered(plan, 0), plan.states[0], centres, chances, 0.0, {})
    found = mixture_quantiles([forecast], np.ones(1), (0.025, 0.5, 0.975))
    assert stats.norm.cdf(found[:, None], centres, sd) @ chances[0] == approx([0.025, 0.5, 0.975], abs=1e-6)
