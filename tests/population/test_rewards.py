"""Models that reach a term of the objective by the same equations work it out once."""

import numpy as np
import pytest

import ahm
from ahm.population.model import StateSpaceModel
from ahm.population.rewards import Rewards
from tests.plans import MALLARD

STATES = {"mallards": np.array([[4.0], [9.0]]), "ponds": np.array([[2.0], [5.0]])}


@pytest.fixture(scope="module")
def models():
    plan = ahm.load_plan(MALLARD)
    return [StateSpaceModel(plan, model) for model in plan.models]


@pytest.mark.parametrize(("variable", "distinct"), [("kill", 1), ("harvest", 2), ("next_mallards", 8)])
def test_only_the_hypotheses_that_reach_a_variable_tell_models_apart(models, variable, distinct):
    liberal = models[0].plan.regulations[-1]
    assert len({model.averages(liberal).basis_of(variable, frozenset()) for model in models}) == distinct


def test_sharing_changes_no_reward(models):
    weights = list(np.random.default_rng(0).dirichlet(np.ones(len(models))))
    for regulation in models[0].plan.regulations:
        shared = Rewards(models, regulation, STATES).at(weights)
        one_by_one = Rewards(models, regulation, [STATES] * len(models)).at(weights)
        assert shared == pytest.approx(one_by_one, rel=1e-12)
