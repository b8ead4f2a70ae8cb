"""The small numerical routines, against SciPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import sparse, stats

import ahm
from ahm.filters.predictive import forecast_count, mixture_quantiles
from ahm.optimize import landings
from ahm.optimize.problem import Problem
from ahm.optimize.solver import best_actions
from ahm.plan.averaging import Averages
from ahm.plan.quadrature import even_scores
from ahm.population.model import StateSpaceModel
from ahm.support.quantiles import quantile_of
from tests.plans import GOOSE, MALLARD_2012, counts, from_file, herd


@pytest.mark.parametrize(("points", "skipped"), [(256, 0), (1000, 3), (4096, 250)])
def test_even_scores_are_normal_and_independent_of_those_passed_over(points, skipped):
    scores = np.array([*even_scores(points, 2, skipped), *even_scores(points, 1, skipped + 2)])
    assert scores.shape == (3, points) and np.abs(scores.mean(axis=1)).max() < 4 / points
    assert np.cov(scores) == approx(np.eye(3), abs=1 / np.sqrt(points))


@given(st.floats(0.001, 0.999), st.floats(0.3, 30))
def test_quantiles(level, shape):
    gamma = stats.gamma(shape)
    assert quantile_of(gamma.cdf, level, 0, 200) == approx(gamma.ppf(level), rel=1e-6)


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


def test_a_fit_of_years_side_by_side_has_the_likelihood_of_one_year_after_another():
    table = counts([50, 55, None, 61, 58, 66, 60, 69], ["heavy", "light"] * 4, rate=[None] * 4 + [0.2, 0.15, None, 0])
    found = ahm.fit(herd({"monitoring": table}), "r", errors=False)
    logs = found.models.set_index("model")["log_likelihood"]
    fitted = {f"models.{row.model}.r": row.estimate for row in found.estimates.itertuples()}
    weights = ahm.weights(herd({"monitoring": table, **fitted})).weights.iloc[-1]
    assert logs["full"] - logs["half"] == approx(np.log(weights["full"] / weights["half"]), abs=0.01)


@pytest.mark.parametrize(("threshold", "nodes"), [(0.9, 1), (0.35, 3), (0.01, 7)])
def test_nodes_below_a_compensation_threshold_merge_and_change_no_mean(threshold, nodes):
    changes = {
        "regulations.heavy.rate": {"normal": {"mean": 0.3, "sd": 0.03, "nodes": 7}},
        "hypotheses.effect.full.survival": f"compensatory(rate, 0.1, {threshold})",
    }
    plan, states = ahm.load_plan(herd(changes)), {"n": np.array([[20.0], [90.0]])}
    equations = plan.equations(plan.models[0], plan.regulations[2])
    averages = Averages(equations)
    every = averages.nodes(("next_n",))
    assert len(averages.merged(every, ("next_n",), states).probabilities) == nodes
    unmerged = every.average(equations.evaluate(("next_n",), states | every.shocks)["next_n"])
    assert averages.mean("next_n", states) == approx(unmerged, rel=1e-13)


@given(st.integers(0, 10**6), st.floats(0.05, 30))
def test_a_forecasts_quantiles_hold_their_share_however_lumpy_it_is(seed, sd):
    generator, plan = np.random.default_rng(seed), ahm.load_plan(herd({"states.n.error": {"normal": {"sd": sd}}}))
    centres, chances = generator.uniform(200, 300, (1, 4)), generator.dirichlet(np.ones(4), 1)
    forecast = forecast_count(StateSpaceModel.numbered(plan, 0), plan.states[0], centres, chances, 0.0, {})
    found = mixture_quantiles([forecast], np.ones(1), (0.025, 0.5, 0.975))
    assert stats.norm.cdf(found[:, None], centres, sd) @ chances[0] == approx([0.025, 0.5, 0.975], abs=1e-6)


@given(st.integers(0, 10**6), st.integers(1, 300))
def test_the_best_action_is_the_first_of_equals(seed, actions):
    values = np.random.default_rng(seed).choice([-np.inf, 0, 1, 2], (actions, 20), p=[0.5, 0.49, 0.005, 0.005])
    assert list(best_actions(values)) == list(values.argmax(axis=0))
