"""Deciding on the belief, within limits on the risks."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import ahm
from ahm.api.analysis import work_of
from ahm.belief.posterior import posterior_of
from ahm.decide.situation import situate
from ahm.decide.solved import decide
from tests.learning import RICKER, reliability
from tests.plans import LYNX, THRESHOLD, changed, counts, from_file, herd, run, warned
from tests.walks import HUNTED_WALK

COUNTS = counts([60, 48, 55, 41, 44], ["heavy", "light", "heavy", "light", None])


@pytest.fixture(scope="module")
def lynx():
    return ahm.Analysis(LYNX)


def test_the_lynx_quota_and_its_risks_as_jags_has_them(lynx):
    found = ahm.recommend(lynx, year=2021)
    assert (found.season, found.regulation, found.state) == (2022, "quota=20", {"family_groups": 67})
    chances = [found.risks[f"quota={quota}"]["below_goal"] for quota in (0, 15, 20, 30, 45)]
    assert chances == approx([0.079, 0.215, 0.286, 0.469, 0.744], abs=0.015)
    assert found.running_forecast["risks"]["below_goal"] == approx(0.375, abs=0.015)
    medians = found.alternatives.set_index("regulation")["median"][["quota=15", "quota=30", "quota=45"]]
    assert [found.running_forecast["median"], *medians] == approx([67.4, 73.9, 65.8, 57.8], abs=0.6)


def test_the_risk_table_comes_first_in_the_terminal():
    text = run("recommend", LYNX, "--year", 2003).stdout
    assert text.index("The risk under each regulation") < text.index("The 2003 count of")


@pytest.mark.parametrize(("years", "lag"), [(1, 0), (3, 0), (2, 1)])
def test_a_risk_against_its_closed_form(years, lag):
    plan = changed(HUNTED_WALK, {"risks.low.years": years, "decision_lag": lag})
    found, rates = ahm.recommend(plan, state="n=100", current="rate=0.2" if lag else None), np.arange(7) * 0.05
    drift = years * np.log(1.1 * (1 - rates)) + lag * np.log(1.1 * 0.8)
    exact = stats.norm(drift, 0.1 * np.sqrt(years + lag)).cdf(np.log(0.9))
    assert [risks["low"] for risks in found.risks.values()] == approx(exact, abs=0.003)
    assert found.regulation == found.alternatives["regulation"][np.flatnonzero(exact <= 0.2)[-1]]


def test_ever_counts_any_of_the_years():
    found = ahm.recommend(changed(HUNTED_WALK, {"risks.low.years": 2, "risks.low.ever": True}), state="n=100")
    steps = np.log(1.1 * 0.9) * np.array([1, 2])
    never = stats.multivariate_normal(-steps, 0.01 * np.array([[1, 1], [1, 2]])).cdf([-np.log(0.9)] * 2)
    assert found.risks["rate=0.1"]["low"] == approx(1 - never, abs=0.003)


def test_when_nothing_meets_the_limit_the_first_lines_say_so():
    found = ahm.recommend(changed(HUNTED_WALK, {"risks.low.limit": 0.001}), state="n=100")
    assert (found.regulation, found.meets_limits) == ("rate=0", False)
    assert "No choice meets the limit" in str(found)[:80]


def test_with_no_limit_and_no_objective_nothing_is_recommended():
    plan = changed(HUNTED_WALK, {"risks.low.limit": None})
    found = ahm.recommend(plan, state="n=100")
    assert found.regulation is None and len(found.risks) == 7
    assert (
        ahm.simulate(plan, strategies="always:rate=0.1", state="n=100", runs=4, years=2).results["mean_harvest"][0] > 0
    )
    for call in (ahm.policy, ahm.simulate, ahm.value_of_information, ahm.survey_value):
        with pytest.raises(ahm.InputError, match=r"no \[objective\]"):
            call(plan | {"monitoring": counts([100], None)})


def test_a_limit_overrules_the_objective():
    limited = herd({"risks.low": {"event": "n < 70", "limit": 0.1}})
    free, held = (ahm.recommend(plan, state="n=70") for plan in (herd(), limited))
    assert (free.regulation, held.regulation) == ("heavy", "closed")
    assert list(held.alternatives["within_limits"]) == [True, False, False]
    table = ahm.policy(limited).table.set_index("n")
    assert table["regulation"][70] == "closed"


def test_a_policy_under_a_limit_changes_where_the_closed_form_does():
    plan = changed(
        HUNTED_WALK, {"risks.low.event": "n < 80", "risks.low.years": 3, "states.n.grid": {"from": 1, "to": 400}}
    )
    table = ahm.policy(changed(plan, {"states.n.grid.step": 0.1})).table
    rates = np.arange(1, 7) * 0.05
    lowest = 80 * np.exp(stats.norm.ppf(0.8) * 0.1 * np.sqrt(3)) / (1.1 * (1 - rates)) ** 3
    assert list(table["n"][table["regulation"] != table["regulation"].shift()])[1:] == approx(lowest, rel=0.005)


def test_a_step_in_a_chance_is_found_exactly_on_a_long_grid():
    grid = {"from": 1, "to": 400, "step": 0.5}
    plan = changed(HUNTED_WALK, {"risks.low.event": "n < 80", "states.n": {"next": "n * (1 - rate)", "grid": grid}})
    table = ahm.policy(plan).table.set_index("n")["regulation"]
    assert (table[94], table[94.5]) == ("rate=0.1", "rate=0.15")


def test_the_lynx_policy_skips_no_quota(lynx):
    found = ahm.policy(lynx, year=2021)
    assert found.table.groupby("current_regulation")["regulation"].nunique().min() == 13
    assert not warned(found, "boundaries are rough")


def test_a_large_policy_says_that_its_limits_are_rough(monkeypatch):
    monkeypatch.setattr("ahm.optimize.grid_risks._WORK", 1e4)
    assert warned(ahm.policy(herd({"risks.low": {"event": "n < 70", "limit": 0.1}})), "only 64 simulated futures")


@pytest.mark.slow
def test_stated_risks_come_about_as_often_as_stated():
    found = ahm.simulate(RICKER, state="n=650", runs=1200, years=8, workers=1)
    paths = found.trajectories
    bands = reliability(paths["chance:low"], paths["event:low"], [0, 0.15, 0.25, 0.4, 1])
    assert bands["cases"].min() > 100
    assert ((bands["happened"] - bands["stated"]).abs() < 3 * bands["error"]).all()
    assert (paths.loc[paths["chance:low"] > 0.4, "regulation"] == "rate=0").all()
    assert found.results["events"][0]["low"] == approx(paths["event:low"].mean())
    by_run = paths.groupby("run")["parameter:r"]
    assert by_run.nunique().max() == 1 and by_run.first().std() == approx(0.5 / np.sqrt(12), rel=0.15)


@pytest.mark.slow
def test_allowing_for_counting_error_saves_the_herd():
    options = {"state": "animals=700", "runs": 150, "years": 50, "workers": 1}
    found = ahm.simulate(THRESHOLD, strategies=["passive", "face-value"], **options)
    collapsed = (found.trajectories.query("year == 51").set_index("strategy")["animals"] < 50).groupby(level=0).mean()
    assert collapsed["passive"] < 0.08 and collapsed["face-value"] == approx(0.77, abs=0.1)
    assert found.results["discounted_reward"][0] > 1.25 * found.results["discounted_reward"][1]


def test_face_value_is_the_choice_of_a_plan_with_exact_counts():
    exact = ahm.recommend(from_file(THRESHOLD, {"states.animals.survey": None}), state="animals=900")
    careful, bold = (ahm.recommend(THRESHOLD, state="animals=900", face_value=flag) for flag in (False, True))
    assert bold.regulation == careful.face_value_regulation == exact.regulation != careful.regulation
    assert "Taken at face value" in " ".join(str(careful).split())


def test_the_law_reads_the_count_and_not_the_estimate():
    changes = {"states.n.survey": {"lognormal": {"sd": 0.5}}, "regulations.heavy.allowed": "n > 80"}
    found = ahm.recommend(herd(changes | {"monitoring": counts([50, 50, 50, 50, 85])}))
    assert found.estimate["n"]["mean"] < 70 and found.alternatives["allowed"].all()


def test_as_all_doubt_shrinks_every_answer_tends_to_the_exact_one():
    known = {"monitoring": COUNTS, "objective.discount": 0.95, "risks.low": {"event": "n < 50"}}
    exact, gaps = ahm.recommend(herd(known)), []
    for sd in (0.1, 0.01, 0.001):
        doubts = {"states.n.survey": {"lognormal": {"sd": sd}}, "parameters.r": {"normal": {"mean": 0.5, "sd": sd}}}
        found = ahm.recommend(herd(known | doubts))
        columns = ["value", "harvest", "predicted", "lower", "upper"]
        ratios = (found.alternatives[columns] + 1) / (exact.alternatives[columns] + 1)
        chances = [found.risks[name]["low"] - exact.risks[name]["low"] for name in exact.risks]
        gaps.append(
            np.abs([*(ratios.to_numpy().ravel() - 1), *chances, found.weights["full"] - exact.weights["full"]]).max()
        )
    assert gaps[0] > 0.03 > gaps[1] and gaps[2] < 0.005
    assert found.regulation == exact.regulation


def test_more_draws_do_not_change_the_policy():
    priors = {
        "parameters.r": {"uniform": {"low": 0.2, "high": 0.9}},
        "parameters.capacity": {"uniform": {"low": 60, "high": 140}},
    }
    situation = situate(work_of(herd(priors | {"monitoring": COUNTS, "objective.discount": 0.95})))
    all_draws = posterior_of(situation.work.plan, situation.belief, every_candidate=True)
    few, many = (decide(s) for s in (situation, replace(situation, posterior=all_draws)))
    # Ten moments, one prediction and its square.
    assert len(few.situation.posterior.of("full").scenarios.nodes.probabilities) <= 12
    assert len(all_draws.of("full").scenarios.nodes.probabilities) > 500
    assert np.mean(few.solution.policy == many.solution.policy) > 0.98
    assert few.choice == many.choice and few.action_values == approx(many.action_values, rel=0.02)


def test_the_parameter_most_worth_knowing_is_one_that_bears_on_the_choice():
    priors = {
        "parameters.r": {"uniform": {"low": 0.05, "high": 0.9}},
        "parameters.goal": {"uniform": {"low": 40, "high": 60}},
    }
    found = ahm.value_of_information(herd(priors | {"objective.discount": 0.95}), state="n=50")
    assert found.evpi_by_parameter["r"] > 0.1 and found.evpi_by_parameter.get("goal", 0) < 1e-6


def test_a_sweep_of_an_unknown_covers_its_interval():
    plan = herd({"parameters.r": {"uniform": {"low": 0.2, "high": 0.6}}})
    assert list(ahm.sweep(plan, "r", state="n=90", workers=1).table["value"]) == approx(
        np.linspace(0.21, 0.59, 5), abs=0.005
    )


def test_runaway_runs_are_not_left_to_swell_a_mean_in_silence():
    plan = changed(HUNTED_WALK, {"states.n.error.lognormal.sd": 0.6})
    assert warned(ahm.simulate(plan, strategies="always:rate=0", state="n=100", runs=100, years=60), "runs away")
