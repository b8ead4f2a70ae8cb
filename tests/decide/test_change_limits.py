"""Limits on change, and the one place in which every choice is made."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from quantecon.markov import DiscreteDP

import ahm
from ahm.api.analysis import work_of
from ahm.belief.risks import chances_of_seasons, managers_futures
from ahm.decide.situation import situate
from ahm.decide.solved import decide
from ahm.optimize.constraints import Constraints, choose
from ahm.optimize.problem import Problem
from ahm.optimize.toolbox import explicit_matrices
from ahm.plan.levers import PastSeasons
from tests.plans import changed, counts, herd, warned

QUOTA = {
    "parameters": {"goal": 300},
    "states": {
        "n": {
            "grid": {"from": 10, "to": 1500, "step": 10},
            "next": "max(n * exp(0.4 * (1 - n / 1000)) - harvest, 10)",
            "error": {"lognormal": {"sd": 0.1}},
        }
    },
    "equations": {"harvest": "min(quota, 0.9 * n)"},
    "regulations": {"quota": {"levels": {"from": 0, "to": 600, "step": 20}}},
    "objective": {"maximize": "harvest", "discount": 0.95},
}
RISK = {"risks.low": {"event": "n < goal", "years": 2, "limit": 0.1}}


def with_kills(kills, now, changes):
    table = pd.DataFrame({"year": 2000 + np.arange(len(kills) + 1), "n": [*[now] * len(kills), now]})
    return changed(QUOTA, {"monitoring": table.assign(quota=[*kills, None]), **changes})


@pytest.mark.parametrize(
    ("kills", "expected"),
    [([500, 100, 60, 80], 140), ([100, 0, 0], 140), ([0, 0, 0], 20), ([10, 10, 25], 40), ([120, 120, 120], 180)],
)
def test_a_rise_is_held_to_the_greatest_of_three_seasons_or_one_step(kills, expected):
    found = ahm.recommend(with_kills(kills, 1000, {"decision.max_rise": 0.5}))
    free = ahm.recommend(with_kills(kills, 1000, {}))
    assert found.levels == {"quota": expected} and found.meets_change_limits
    assert found.without_change_limits == free.regulation != found.regulation
    assert f"Without it, the advice would be quota {free.levels['quota']:g}" in " ".join(str(found).split())
    assert found.recent_harvest == approx(np.mean(kills[-3:]))


def test_a_fall_is_limited_until_a_risk_outranks_that():
    held = ahm.recommend(with_kills([100, 100, 100], 330, {"decision.max_fall": 0.3}))
    assert (held.regulation, held.without_change_limits) == ("quota=80", "quota=20")
    cut = ahm.recommend(with_kills([100, 100, 100], 310, {"decision.max_fall": 0.3, **RISK}))
    within = [row.regulation for row in cut.alternatives.itertuples() if row.within_limits]
    assert cut.regulation == within[-1] != "quota=80" and cut.meets_limits and not cut.meets_change_limits
    assert "the limit on risk outranks it" in " ".join(str(cut).split())


def test_a_named_closure_counts_as_its_level():
    plan = with_kills([100, 100, 100], 330, {"decision.max_fall": 0.3, "regulations.closed": {"quota": 0}})
    assert ahm.recommend(plan).regulation == "quota=80"


def test_with_a_lag_the_season_already_set_is_the_last():
    plan = with_kills([20, 20, 20], 1200, {"decision.max_rise": 0.5, "decision_lag": 1})
    assert ahm.recommend(plan, current="quota=80").regulation == "quota=120"


def test_with_no_record_nothing_is_limited_and_that_is_said():
    found = ahm.recommend(changed(QUOTA, {"decision.max_rise": 0.5}), state={"n": 1000})
    assert found.regulation == found.without_change_limits and warned(found, "No earlier season is on record")


@pytest.mark.parametrize("strategy", ["passive", "fixed", "known", "passive:exact", "face-value"])
def test_simulated_managers_keep_the_limits(strategy):
    plan = with_kills([20, 20, 20], 1000, {"decision": {"max_rise": 0.5, "max_fall": 0.5}})
    paths = ahm.simulate(plan, strategies=strategy, runs=8, years=8).trajectories.dropna(subset="regulation")
    quotas = paths["regulation"].str.removeprefix("quota=").astype(float).to_numpy().reshape(8, -1)
    quotas = np.hstack([np.full((8, 3), 20), quotas])
    for year in range(3, quotas.shape[1]):
        greatest = quotas[:, year - 3 : year].max(axis=1)
        assert np.all(quotas[:, year] <= np.maximum(1.5 * greatest, greatest + 20))
        assert np.all(quotas[:, year] >= 0.5 * quotas[:, year - 1])
    assert quotas[:, 3:6].tolist() == [[40, 60, 80]] * 8


STEPS = {"decision.max_steps": 1, "objective.discount": 0.9, "states.n.grid": {"from": 5, "to": 160, "step": 5}}


@pytest.mark.parametrize("solver", ["native", "mdptoolbox"])
def test_the_optimiser_plans_for_max_steps_as_quantecon_does(solver):
    weights = np.array([0.5, 0.5])
    free = Problem(ahm.load_plan(changed(herd(STEPS), {"decision": None})), weights)
    rewards, matrices = free.process().rewards, explicit_matrices(free.space, free.process())
    actions, size = rewards.shape
    paid, moves = np.full((actions, size, actions), -np.inf), np.zeros((actions, size, actions, actions, size))
    for last, action in np.ndindex(actions, actions):
        paid[last, :, action] = rewards[action] if abs(action - last) <= 1 else -np.inf
        moves[last, :, action, action] = matrices[action].toarray()
    theirs = DiscreteDP(paid.reshape(-1, actions), moves.reshape(-1, actions, actions * size), 0.9).solve("pi")
    problem = Problem(ahm.load_plan(herd(STEPS)), weights)
    ours = problem.solve(problem.process(), solver=solver)
    assert ours.values == approx(theirs.v, rel=1e-6) and ours.policy.tolist() == theirs.sigma.tolist()
    assert np.any(ours.values < np.tile(free.solve(free.process()).values, actions) - 0.1)


@pytest.mark.parametrize("changes", [{}, {"decision_lag": 1}, {"risks.low": {"event": "n < 10", "limit": 0.2}}])
def test_named_seasons_move_one_place_in_the_advice_and_the_policy(changes):
    plan = herd(STEPS | changes | {"monitoring": counts([100, 100, 100], "closed")})
    found = ahm.recommend(plan)
    assert (found.regulation, found.without_change_limits) == ("light", "heavy")
    table = ahm.policy(plan).table
    assert set(table.loc[table["current_regulation"] == "closed", "regulation"]) == {"closed", "light"}


def test_max_steps_in_an_active_policy_and_a_report(undrawn):
    plan = herd(STEPS | {"monitoring": counts([100, 100, 100], ["closed", "closed", None])})
    assert ahm.recommend(plan, active=True, weight_steps=3).regulation == "light"
    report = ahm.report(plan, runs=5, years=4)
    assert "at most 1 place from last season" in report.html and not warned(report, "left out")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"decision.max_rise": 0.5}, "decision.max_rise: needs a regulation with `levels`"),
        ({"decision.max_fall": 30}, "decision.max_fall: must be less than or equal to 1"),
        ({"decision.max_step": 1}, "did you mean 'max_steps'"),
        ({"summary.goal": [60, 40]}, "summary.goal: the range must rise"),
        ({"summary.goal": ["goal", "top"]}, "summary.goal: unknown parameter 'top'"),
        ({"summary.goal": ["goal", "harvest"]}, "summary.goal: unknown parameter 'harvest'"),
        ({"summary.goal": [1, 2, 3]}, "summary.goal: must be a number"),
        ({"regulations": {"rate": {"levels": [0, 0.2, 0.1]}}}, "regulations.rate: each of the `levels` must be above"),
    ],
)
def test_faults_are_named(changes, words):
    with pytest.raises(ahm.InputError, match=words):
        ahm.load_plan(herd(changes))


LIMITED = ahm.load_plan(changed(QUOTA, {"decision": {"max_rise": 0.5, "max_fall": 0.3}, **RISK}))


@given(st.integers(0, 10_000))
def test_the_law_outranks_risk_which_outranks_change_which_outranks_value(seed):
    generator, levels = np.random.default_rng(seed), np.arange(0, 601, 20)
    values = np.where(generator.random(31) < 0.7, generator.random(31), -np.inf)
    values[generator.integers(31)] = 0.5
    chances, before = generator.random(31) * generator.choice([0.15, 1, 5]), generator.choice(levels, 3)
    past = PastSeasons.of(LIMITED, [LIMITED.regulations[level // 20] for level in before])
    chosen = choose(values[:, None], Constraints(LIMITED, chances[:, None, None], past))[0]
    beyond = np.maximum(0.7 * before[-1] - levels, levels - max(1.5 * before.max(), before.max() + 20)).clip(0)
    ranks = zip(~np.isfinite(values), (chances - 0.1).clip(0), beyond.round(6), -values, range(31), strict=True)
    assert chosen == min(ranks)[-1]


def test_a_manager_who_skips_most_risks_chooses_as_one_who_works_out_all():
    situation = situate(work_of(with_kills([100, 100, 100], 500, {"decision.max_fall": 0.5, **RISK})))
    rule, plan, sizes = decide(situation).rule, situation.plan, np.linspace(100, 1200, 40)[:, None]
    belief, past = (
        situation.belief.repeated(40).with_counts({"n": sizes}),
        PastSeasons.of(plan, situation.past_seasons, 40),
    )
    chances = chances_of_seasons(plan, managers_futures(plan, belief), None, plan.regulations)
    expected = choose(rule.action_values(belief, None), Constraints(plan, chances, past), rule.tie)
    assert rule.choose(belief, None, past).numbers.tolist() == expected.tolist() and len(set(expected)) > 8


@pytest.mark.parametrize(("kills", "expected"), [([0, 0, 0], 200), ([0, 0, 180], 260)])
def test_a_lever_may_come_straight_back_to_its_free_level(kills, expected):
    plan = with_kills(kills, 1000, {"decision": {"max_rise": 0.5, "free_up_to": {"quota": 200}}})
    assert ahm.recommend(plan).levels == {"quota": expected}
    with pytest.raises(ahm.InputError, match="quote: is no lever; did you mean 'quota'"):
        ahm.load_plan(changed(plan, {"decision.free_up_to": {"quote": 200}}))
