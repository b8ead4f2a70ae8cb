import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ahm
from tests.plans import MALLARD_2012, from_file, herd, warned

NOISY = {
    "regulations.heavy.rate": {"normal": {"mean": 0.3, "sd": 0.05}},
    "states.n.survey": {"lognormal": {"sd": 0.1}},
    "objective.discount": 0.95,
}


def simulate(changes=None, **options):
    return ahm.simulate(herd(changes), **{"state": "n=60", "runs": 20, "years": 10, "workers": 1, **options})


@pytest.mark.slow
def test_one_seed_gives_the_same_numbers_with_any_workers():
    options = {"strategies": ["passive", "active", "known", lambda counts, weights: "light"], "weight_steps": 4}
    one, two, other = (simulate(NOISY, workers=w, seed=seed, **options) for w, seed in ((1, 5), (2, 5), (1, 6)))
    assert one.to_dict() == two.to_dict()
    assert one.trajectories.equals(two.trajectories)
    assert (one.seed, other.seed) == (5, 6)
    assert one.results["mean_reward"][0] != other.results["mean_reward"][0]


@pytest.mark.parametrize("model", ["full", "half"])
def test_known_earns_what_the_optimiser_promises(model):
    long_run = simulate(strategies="known", weights={model: 1}, runs=250, years=80).by_year["reward"][20:].mean()
    assert long_run == approx(ahm.policy(herd(), weights={model: 1}).average_reward, rel=0.01)


@pytest.mark.parametrize(
    ("plan", "years"),
    [(from_file(MALLARD_2012), 10), (herd(NOISY | {"hypotheses.effect.half.survival": "1 - 0.8 * rate"}), 8)],
)
def test_weights_are_calibrated(plan, years):
    strategy = "always:heavy" if "heavy" in plan["regulations"] else "always:closed"
    final = ahm.simulate(plan, strategies=strategy, weights="prior", runs=2000, years=years, workers=1).trajectories
    final = final[final["year"] == final["year"].max()]
    weights = final.filter(like="weight:")
    is_true = ("weight:" + final["truth"]).to_numpy()[:, None] == weights.columns.to_numpy()
    pairs = pd.DataFrame({"weight": weights.to_numpy().ravel(), "is_true": is_true.ravel()})
    bands = pairs.groupby(pd.cut(pairs["weight"], np.linspace(0, 1, 6)), observed=False)
    assert bands.size().min() > 100
    for _, band in bands:
        error = np.sqrt(np.sum(band["weight"] * (1 - band["weight"]))) / len(band)
        assert band["is_true"].mean() == approx(band["weight"].mean(), abs=3 * error)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "error"),
    [
        ({key: value for key, value in NOISY.items() if key != "states.n.survey"}, 1e-12),
        ({"decision_lag": 1, "monitoring": {"scale": {"n": 0.001}}}, 1e-12),
        # With counting error, a simulated manager has fewer particles than an assessment: this is Monte Carlo error.
        (NOISY, 0.005),
    ],
)
def test_an_exported_run_replays_through_recommend(changes, error):
    result = simulate(changes, strategies="passive:exact", runs=2, years=6)
    path = result.trajectories.query("run == 2").reset_index()
    plan = ahm.load_plan(herd(changes), data=result.monitoring(2))
    assert ahm.weights(plan).weights.to_numpy() == approx(path.filter(like="weight:").to_numpy(), rel=1e-6, abs=error)
    for year in range(1, 6):
        assert ahm.recommend(plan, year=year).regulation == path["regulation"][year - 1 + plan.decision_lag]


def test_interpolated_policies_choose_as_solving_anew_does():
    result = ahm.simulate(MALLARD_2012, strategies=["passive", "passive:exact"], runs=6, years=15, workers=1)
    passive, exact = np.split(result.trajectories.dropna()["regulation"].to_numpy(), 2)
    assert np.mean(passive == exact) > 0.95


@pytest.mark.parametrize(("source", "column"), [("environment", "n"), ("control", "rate"), ("survey", "miscount")])
def test_each_uncertainty_can_be_switched_off(source, column):
    def spread(without):
        table = simulate(NOISY, strategies="always:heavy", truth="full", track="rate", without=without).trajectories
        return table.assign(miscount=table["n_count"] - table["n"]).query("year == 3")[column].std()

    everything = {"environment", "control", "survey"}
    assert spread(everything) == approx(0, abs=1e-12)
    assert spread(everything - {source}) > 0.01


def test_with_no_luck_a_run_follows_the_equations():
    result = simulate(strategies="always:heavy", truth="full", without="environment", years=2, runs=2, track="survival")
    second = (60 + 12) * 0.7
    third = (second + 0.5 * second * (1 - second / 100)) * 0.7
    row = result.results.iloc[0]
    assert (row["mean_reward"], row["final_population"]) == approx((0.3 * (60 + second) / 2, third))
    assert (row["years_below_goal"], row["tracked"]["survival"], row["regulation_use"]["heavy"]) == approx((1, 0.7, 1))


def test_strategies_share_their_luck_and_differ_in_what_they_know():
    strategies = ["known", "passive", "fixed", "always:heavy", "rule:where(n > 0, heavy, closed)"]
    plan = {"hypotheses.effect.half.survival": "1", "objective.maximize": "harvest - 80 * (1 - survival)"}
    result = simulate(plan, strategies=strategies, runs=100, years=30)
    known, passive, fixed, always, rule = result.results.itertuples()
    assert known.mean_reward > passive.mean_reward > fixed.mean_reward
    assert passive.reward_difference_se < passive.mean_reward_se / 10
    assert always.mean_reward == rule.mean_reward
    assert fixed.final_weights == {"full": 0.5, "half": 0.5}
    assert passive.learned > 0.95 and 1 <= passive.median_years_to_learn <= 3
    by_run = result.trajectories.query("strategy == 'known'").groupby("run")["reward"].mean()
    assert known.mean_reward_se == approx(by_run.sem())


def test_without_doubt_about_the_model_passive_is_known():
    rewards = simulate(strategies=["passive", "known"], without="model").results
    assert rewards["reward_difference"][1] == 0
    assert rewards["final_true_weight"][0] == 1


def test_rules_give_levels_and_see_weights():
    levels = {"regulations": {"rate": {"levels": {"from": 0, "to": 0.4, "step": 0.1}}}}
    rules = {"text": "rule:0.44 * weight_half", "code": lambda counts, weights: 0.44 * weights["half"]}
    result = simulate(levels, strategies=rules)
    assert result.trajectories["regulation"][0] == "rate=0.2"
    assert result.results["reward_difference"][1] == 0
    with pytest.raises(ahm.InputError, match="gave 1, which is no regulation"):
        simulate(strategies="rule:n > 5")


def test_extinction_is_an_outcome():
    changes = {"states.n.next": "(1.1 * n - 100 * rate) * survival * n / n", "summary.floor": 10}
    result = simulate(changes, strategies="always:heavy")
    assert result.results["extinction"][0] == 1
    assert result.results["years_below_floor"][0] > 7
    assert sum(result.results["final_weights"][0].values()) == approx(1)


def test_a_barred_choice_is_reported():
    assert warned(
        simulate({"regulations.closed.allowed": "n < 5"}, strategies="always:closed"), "bars in 100% of years"
    )


def test_the_truth_can_come_from_another_plan():
    harsher = herd({"hypotheses": {"effect": {"triple": {"survival": "1 - 3 * rate"}}}})
    result = simulate(truth_plan=harsher, strategies=["passive", "known"], years=30).results
    assert result["final_weights"][0]["full"] > 0.99
    assert result["final_true_weight"].isna().all()
    assert result["reward_difference"][1] > 3 * result["reward_difference_se"][1]


def test_the_value_of_information_by_hand():
    payoffs = {
        "hypotheses.payoff": {"a": {"gain": "4 * (rate == 0) + (rate == 0.1)"}, "b": {"gain": "2 * (rate == 0.1)"}},
        "objective.maximize": "gain",
    }
    result = ahm.value_of_information(herd(payoffs), weights="a=0.25")
    assert (result.value_known, result.value_uncertain, result.evpi) == approx((2.5, 1.75, 0.75))
    assert result.evpi_by_group == approx({"effect": 0, "payoff": 0.75}, abs=1e-8)
    assert (result.loss.loc["full/a", "full/b"], result.loss.loc["full/b", "full/a"]) == approx((2, 3))
    two_years = ahm.value_of_information(herd(payoffs | {"objective.horizon": 2}), weights="a=0.25", state="n=51")
    assert two_years.evpi == approx(1.5)


def test_a_sweep_finds_where_the_choice_flips():
    plan = herd({"objective.maximize": "expected(harvest) * min(1, expected(next_n) / goal) ** 8"})
    result = ahm.sweep(plan, "goal", [50, 100], state="n=65")
    assert list(result.flips["after"]) == ["light", "closed"]
    for flip in result.flips.itertuples():
        choices = [
            ahm.recommend(ahm.load_plan(plan, parameters={"goal": g}), state="n=65").regulation
            for g in (flip.lower, flip.upper)
        ]
        assert choices == [flip.before, flip.after]
        assert flip.upper - flip.lower < 0.005 * (100 - 50)


def test_a_tradeoff_marks_overharvest_as_dominated():
    options = {"state": "n=60", "runs": 10, "years": 60, "truth": "full"}
    table = ahm.tradeoff(herd(), **options).table.set_index("option")
    assert table.index[table["dominated"]].tolist() == ["always:heavy"]
    plan = herd({"objective.maximize": "expected(harvest) * min(1, expected(next_n) / goal) ** 8"})
    by_goal = ahm.tradeoff(plan, goals=[30, 90], **options).table
    assert by_goal["mean_population"].is_monotonic_increasing and not by_goal["dominated"].any()


def test_noise_that_is_off_is_off_in_the_reward():
    result = simulate(NOISY | {"objective.maximize": "rate ** 2"}, strategies="always:heavy", without="control")
    assert result.results["mean_reward"][0] == approx(0.09)


def test_a_run_that_dwindles_to_nothing_can_be_read_back():
    changes = {"states.n.next": "n * survival / 10", "objective.discount": 0.9}
    result = simulate(changes, strategies="always:heavy", years=15)
    assert result.monitoring()["n"].iloc[-1] == 0
    found = ahm.weights(ahm.load_plan(herd(changes), data=result.monitoring())).weights.iloc[-1]
    assert list(found) == approx(list(result.trajectories.filter(like="weight:").iloc[15]))
