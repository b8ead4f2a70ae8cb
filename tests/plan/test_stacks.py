"""Levels that are worked out together give what each gives alone."""

import functools

import numpy as np
import pytest
from pytest import approx

import ahm
from ahm.belief.belief import Belief
from ahm.decide.rules.lookahead import LookAhead
from ahm.optimize.problem import Problem
from ahm.plan.regulations import SeasonsByRun
from ahm.plan.stacks import stacks_of, stacks_to_average
from ahm.population.events import chances_under
from ahm.population.model import StateSpaceModel
from tests.plans import changed, herd

LEVER = {"regulations": {"closed": {"rate": 0}, "rate": {"levels": [0.05, 0.1, 0.2, 0.3, 0.4]}}}
RISK = {"risks.low": {"event": "n < 0.8 * now_n", "years": 2}}
# With any noise, each level stands alone.
IDLE_NOISE = {"noise.z": {"normal": {"mean": 0, "sd": 1}}, "equations.harvest": "n * rate + 0 * z"}
WEATHER = {
    "states.rain": {"grid": {"from": 1, "to": 3, "step": 1}, "next": "1 + rain / 2", "error": {"normal": {"sd": 0.5}}},
    "states.n.next": "(n + rain * logistic_growth(n, r / 2, capacity)) * survival",
}
VARIANTS = {
    "plain": {},
    "lag": {"decision_lag": 1},
    "steps": {"decision.max_steps": 1},
    "law": {"regulations.rate.allowed": "n > 200 * rate or rate < 0.15"},
    "weather": WEATHER,
    "weather and lag": WEATHER | {"decision_lag": 1},
}
WEIGHTS = np.array([0.3, 0.7])


def plan_with(*changes):
    return ahm.load_plan(functools.reduce(changed, changes, herd(LEVER)))


def test_only_neighbours_of_one_table_are_stacked():
    plan = plan_with()
    assert [numbers.tolist() for numbers, _ in stacks_of(plan, plan.regulations, 3)] == [[0], [1, 2, 3], [4, 5]]
    wanted = np.array([[1, 1], [1, 1], [0, 0], [1, 1], [1, 0], [1, 0]], bool)
    assert [numbers.tolist() for numbers, _ in stacks_to_average(plan, wanted, 9)] == [[0], [1, 3], [4, 5]]
    assert {season.depth for _, season in stacks_to_average(plan_with(IDLE_NOISE), wanted, 9)} == {1}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("reweightable", [False, True])
def test_the_policy_and_this_years_values(variant, reweightable):
    found = []
    for plan in (plan_with(VARIANTS[variant]), plan_with(VARIANTS[variant], IDLE_NOISE)):
        problem = Problem(plan, WEIGHTS, reweightable=reweightable)
        process = problem.process()
        solution = problem.solve(process)
        states = {"n": np.array([[31.0], [55.5], [90.0]]), "rain": np.array([[1.2], [2.0], [2.9]])}
        belief = Belief.certain(np.tile(WEIGHTS, (3, 1)), {name: states[name] for name in plan.state_names})
        running = SeasonsByRun(plan.regulations, np.array([4, 0, 2])) if plan.decision_lag else None
        values = LookAhead(problem.space, [solution.next_values], 0).action_values(belief, running)
        found.append([process.rewards, process.moves.toarray(), values])
    for together, alone in zip(*found, strict=True):
        np.testing.assert_allclose(together, alone, rtol=1e-8, atol=1e-10)


def test_the_chances_of_a_risk():
    plan = plan_with(RISK)
    model = StateSpaceModel.numbered(plan, 0)
    start = {"n": np.array([[30.0], [90.0]])}
    together = chances_under(model, start, None, plan.regulations, 256)
    alone = [chances_under(model, start, None, [season], 256)[0] for season in plan.regulations]
    assert together == approx(np.array(alone)) and np.ptp(together) > 0.5


def test_a_fault_names_the_level_at_which_it_arises():
    plan = plan_with({"equations.spare": "0.25 - rate", "objective.maximize": "sqrt(spare)"})
    with pytest.raises(ahm.InputError, match=r"is NaN .* rate = 0\.3\b"):
        Problem(plan, WEIGHTS)


@pytest.mark.parametrize("lag", [0, 1])
def test_a_users_function_is_given_one_level_at_a_time(lag):
    def harvest(n, rate):
        return n * min(float(rate), 0.3)

    changes = {"decision_lag": lag, "risks.low.event": lambda n, rate: (n < 40) * float(rate > 0.15)}
    changes |= {"risks.low.years": 2, "risks.low.limit": 0.3}
    as_text = {"equations.harvest": "n * min(rate, 0.3)", "risks.low.event": "(n < 40) * (rate > 0.15)"}
    asked = {"state": {"n": 70}, "current": "rate=0.2" if lag else None}
    with_function = ahm.recommend(plan_with(changes, {"equations.harvest": harvest}), **asked)
    with_text = ahm.recommend(plan_with(changes, as_text), **asked)
    assert with_function.alternatives["value"].tolist() == approx(with_text.alternatives["value"].tolist())
    assert with_function.regulation == with_text.regulation
