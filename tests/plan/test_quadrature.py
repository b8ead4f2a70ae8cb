"""The points that stand for the noise."""

import numpy as np
import pytest
from pytest import approx

import ahm
from ahm.plan.averaging import Averages
from ahm.plan.quadrature import even_scores
from tests.plans import herd


@pytest.mark.parametrize(("points", "skipped"), [(256, 0), (1000, 3), (4096, 250)])
def test_even_scores_are_normal_and_independent_of_those_passed_over(points, skipped):
    scores = np.array([*even_scores(points, 2, skipped), *even_scores(points, 1, skipped + 2)])
    assert scores.shape == (3, points) and np.abs(scores.mean(axis=1)).max() < 4 / points
    assert np.cov(scores) == approx(np.eye(3), abs=1 / np.sqrt(points))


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
