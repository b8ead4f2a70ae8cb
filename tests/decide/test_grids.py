"""The grid never decides, and advice is no firmer than its numbers."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ahm
from ahm.optimize.problem import Problem
from tests.plans import CASES, GOOSE, MALLARD, counts, from_file, herd, pests_with_learning, run, warned

LOW = CASES / "grid-edge-this-year" / "low.toml"
NARROW, WIDE = (CASES / "information-no-grid-warning" / f"{name}.toml" for name in ("narrow", "wide"))
FIXED_KILL = CASES / "fixed-kill-does-not-converge" / "plan.toml"
TOP_LEVEL = CASES / "best-is-top-level-and-season-over" / "plan.toml"


def test_overshooting_the_lower_edge_is_not_free():
    """The shortfall is from plain value iteration on 3,000 points."""
    result = ahm.recommend(LOW, state="N=60")
    assert (result.regulation, result.settled, result.grids["N"]["from"]) == ("quota=0", True, 0)
    assert result.alternatives["shortfall"][3] == approx(156.3, rel=0.01)
    for each in (result, ahm.check(LOW), policy := ahm.policy(LOW)):
        assert warned(each, "lower edge, 50, would distort the advice. So it was widened")
    assert policy.table["regulation"][0] == "quota=0" and len(policy.table) >= 146


@pytest.mark.parametrize("changes", [{"objective.discount": None}, {"objective.horizon": 30}, {"decision_lag": 1}])
def test_the_lower_edge_under_other_criteria(changes):
    current = "quota=0" if "decision_lag" in changes else None
    assert ahm.recommend(from_file(LOW, changes), state="N=50", current=current).regulation == "quota=0"


def test_a_narrow_grid_gives_the_wide_ones_information_and_the_same_warning_everywhere():
    narrow, wide = ahm.value_of_information(NARROW), ahm.value_of_information(WIDE)
    assert narrow.evpi == approx(wide.evpi, rel=0.01) and wide.evpi < 0.14 and not wide.warnings
    replay = ahm.replay(ahm.load_plan(NARROW, data=NARROW.with_name("counts.csv")))
    assert all(warned(each, "too narrow") for each in (narrow, replay, ahm.policy(NARROW)))


def test_an_edge_that_cant_be_moved_is_in_the_first_lines(tmp_path):
    (tmp_path / "plan.toml").write_text(
        LOW.read_text(encoding="utf-8").replace('"min(quota, 0.9 * N)"', '"min(quota, 0.9 * N) + 0 * sqrt(N - 50)"'),
        encoding="utf-8",
    )
    for command in (["recommend", "--state", "N=60"], ["policy"], ["check"]):
        opening = " ".join(run(command[0], tmp_path / "plan.toml", *command[1:]).stdout.split()[:60])
        assert "not settled" in opening and "lower edge of the grid" in opening
    assert ahm.recommend(tmp_path / "plan.toml", state="N=900").settled


def test_growth_with_no_limit_is_not_settled():
    result = ahm.recommend(herd({"states.n.next": "1.3 * n * survival"}), state="n=150")
    assert not result.settled and warned(result, "Nothing in the plan limits the growth")


def test_a_step_that_decides_is_flagged():
    results = [
        ahm.recommend(from_file(LOW, {"states.N.grid": {"from": 0, "to": 2000, "step": s}}), state="N=400")
        for s in (500, 10)
    ]
    assert results[0].regulation != results[1].regulation
    assert [result.settled for result in results] == [False, True]
    assert "Give a smaller `step`" in results[0].unsettled[0]


@pytest.mark.parametrize("grid", [None, {"to": 1500}, {"from": 0}, {"from": 0, "to": 1500}, {"step": 5}])
def test_any_part_of_a_grid_can_be_left_out(grid):
    plan = from_file(LOW, {"states.N.grid": grid})
    result = ahm.recommend(plan, state="N=60")
    assert (result.regulation, result.warnings) == ("quota=0", ())
    assert ahm.recommend(plan, state="N=385").regulation == "quota=60"


def test_a_grid_from_the_dynamics_alone():
    chosen, given = ahm.policy(herd({"states.n.grid": None})), ahm.policy(herd())
    assert chosen.average_reward == approx(given.average_reward, rel=0.005)
    with pytest.raises(ahm.InputError, match=r"states\.n: has no `grid`, no count"):
        ahm.policy(herd({"states.n.grid": None, "states.n.next": "1.2 * n", "parameters.goal": None}))


def test_mallards_with_no_grids():
    result = ahm.recommend(from_file(MALLARD, {"states.mallards.grid": None, "states.ponds.grid": None}))
    on_grids = ahm.recommend(MALLARD)
    assert (result.regulation, result.warnings) == ("restrictive", on_grids.warnings)
    assert result.weights == approx(on_grids.weights, abs=1e-9)


def test_levels_stay_levels_with_no_grid():
    plan = pests_with_learning()
    del plan["states"]["level"]["grid"]
    found, given = (ahm.recommend(each, state="level=1") for each in (plan, pests_with_learning()))
    assert found.grids == given.grids
    assert list(found.alternatives["value"]) == approx(list(given.alternatives["value"]))


@pytest.mark.parametrize(
    "anomaly", [{"next": "0.5 * anomaly", "error": {"normal": {"sd": 1}}}, {"next": "0.5 * anomaly + e"}]
)
def test_weather_that_may_be_negative_needs_a_minimum(anomaly):
    plan = herd({"states.anomaly": anomaly, "noise.e": {"normal": {"mean": 0, "sd": 1}}})
    assert warned(ahm.recommend(plan, state="n=50,anomaly=0.3"), "give it minimum = -inf")
    plan["states"]["anomaly"]["minimum"] = -np.inf
    mended = ahm.recommend(plan, state="n=50,anomaly=-0.3")
    assert not warned(mended, "minimum")
    assert mended.grids["anomaly"]["from"] < -2.5


def test_a_state_that_remembers_the_regulation_gets_its_levels():
    changes = {"states.last": {"next": "quota"}, "objective.maximize": "harvest - abs(quota - last) / 4"}
    result = ahm.recommend(from_file(LOW, changes), state="N=430,last=0")
    assert result.grids["last"] == {"from": 0, "to": 120, "points": 7}


def test_a_constant_in_the_reward_changes_nothing():
    assert ahm.recommend(from_file(LOW, {"objective.maximize": "harvest - 1e6"}), state="N=60").regulation == "quota=0"


def test_an_allee_effect_with_no_grid_and_no_count():
    plan = from_file(
        LOW, {"states.N.grid": None, "states.N.next": "N + 0.2 * N * (1 - N / 5000) * (N / 1000 - 1) - harvest"}
    )
    assert 5000 < ahm.check(plan).states["N"]["to"] < 20_000


def test_a_fixed_kill_converges_and_a_discount_is_advised():
    result = ahm.recommend(FIXED_KILL)
    assert result.converged and result.error_bound < 1e-4
    assert warned(result, "never recovers") and warned(result, "Give a `discount`") and not warned(result, "too narrow")
    far_sighted = ahm.recommend(ahm.load_plan(FIXED_KILL, discount=0.9999))
    assert list(result.alternatives["shortfall"]) == approx(list(far_sighted.alternatives["shortfall"]))
    assert result.average_reward == approx(far_sighted.alternatives["value"].max() * 1e-4, rel=1e-3)


@pytest.mark.slow
def test_a_report_has_one_answer_for_a_season(undrawn):
    table = pd.read_csv(FIXED_KILL.with_name("counts.csv")).tail(4)
    for state in (None, "geese=170"):
        report = ahm.report(ahm.load_plan(FIXED_KILL, data=table), state=state, runs=2, years=2)
        assert report.replay.decisions["recommended"].iloc[-1] == report.recommendation.regulation
        assert report.recommendation.regulation == ("open" if state else "closed")


def test_a_choice_that_rests_on_how_far_one_looks_is_not_settled():
    result = ahm.recommend(FIXED_KILL, year=2011)
    assert not result.settled and "how far ahead" in result.unsettled[0]


@pytest.mark.parametrize(("bound", "is_settled"), [(50.0, False), (1e-3, True)])
def test_an_error_bound_beside_the_shortfall(monkeypatch, undrawn, bound, is_settled):
    solve = Problem.solve
    monkeypatch.setattr(
        Problem,
        "solve",
        functools.wraps(solve)(lambda *a, **k: replace(solve(*a, **k), converged=False, error_bound=bound)),
    )
    report = ahm.report(herd(), state="n=20", runs=2, years=1)
    assert report.recommendation.settled == is_settled and warned(report, "may be off by")
    assert ("the choice is not settled" in report.html) != is_settled


def test_the_best_level_is_the_last_on_offer_and_the_season_is_over():
    result = ahm.recommend(TOP_LEVEL)
    assert warned(result, "quota 6, is the highest on offer, and quota 7 would be better")
    assert warned(result, "2025 season is already on record, with a kill of 3")
    more = ahm.recommend(from_file(TOP_LEVEL, {"regulations.quota.levels.to": 20}))
    assert more.regulation == "quota=14" and not warned(more, "on offer")
    just_enough = ahm.recommend(from_file(TOP_LEVEL, {"regulations.quota.levels": {"from": 0, "to": 14, "step": 2}}))
    assert just_enough.regulation == "quota=14" and not warned(just_enough, "on offer")


def test_the_lowest_level_is_remarked_on_unless_it_is_zero():
    assert warned(
        ahm.recommend(from_file(LOW, {"regulations.quota.levels.from": 20}), state="N=200"), "lowest on offer"
    )
    assert not warned(ahm.recommend(LOW, state="N=200"), "on offer")
    assert not warned(ahm.recommend(herd({"monitoring": counts([50, 60], ["heavy", None])})), "on record")


def test_the_goose_errors_have_mean_1():
    start = {"state": "young=14,adults=74,warm_days=8", "strategies": "always:quota=0", "truth": "constant/constant"}
    year = ahm.simulate(GOOSE, runs=4000, years=1, workers=1, **start).trajectories.query("year == 2")
    young, adults = year["young"] / (1.1 * 0.172 * 0.951 * 88), year["adults"] / (0.951 * 88)
    assert np.unique(young.round(6)) == approx([0.4718, 0.7839, 1, 1.2161, 1.5282])
    assert np.unique(adults.round(6)) == approx([0.8538, 0.9402, 1, 1.0598, 1.1462])
    assert young.mean() == approx(1, abs=3 * young.sem())


def test_factors_solve_as_discrete_noise_does():
    factors = herd({"states.n.error": {"factors": [0.7, 1, 1.3]}})
    noise = {"noise.e": {"discrete": {"values": [0.7, 1, 1.3], "probabilities": [1 / 3] * 3}}, "states.n.error": None}
    spelt_out = herd(noise | {"states.n.next": f"e * {herd()['states']['n']['next']}"})
    assert ahm.policy(factors).average_reward == approx(ahm.policy(spelt_out).average_reward, rel=1e-3)
    with pytest.raises(ahm.InputError, match=r"error\.factors: their mean is 1\.1"):
        ahm.policy(herd({"states.n.error": {"factors": [1, 1.2]}}))
