import itertools

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ahm
from tests.plans import (
    GOOSE,
    MALLARD,
    MALLARD_2012,
    MODELS_2012,
    ROOT,
    STARTER,
    WEIGHTS_2012,
    counts,
    from_file,
    herd,
    pests_with_learning,
    warned,
)

PUBLISHED_2012 = [
    "CCCCCCCCCC",
    *["RRRRRRRRRR"] * 6,
    *("RRRRRRRRRM", "RRRRRRRMMM", "RRRRRMMMLL", "RRRMMMLLLL", "RRMMLLLLLL", "RMLLLLLLLL", "MLLLLLLLLL", "LLLLLLLLLL"),
]
FIVE_NODES = {"states.mallards.error.lognormal.nodes": 5, "states.ponds.error.normal.nodes": 5}
REFERENCE_REWARDS = [0.870, 0.850, 1.076, 0.939, 0.558, 0.902]


def test_the_published_2012_policy_and_the_misses_in_the_docs():
    table = ahm.policy(MALLARD_2012, weights=WEIGHTS_2012).table.query("4.5 <= mallards <= 8 and 1.5 <= ponds <= 6")
    table = table.assign(ours=table["regulation"].str[0].str.upper(), published=list("".join(PUBLISHED_2012)))
    misses = table[table["ours"] != table["published"]]
    assert len(misses) <= 8
    docs = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
    assert f"{150 - len(misses)} of 150" in docs
    for miss in misses.itertuples():
        assert abs("CRML".index(miss.ours) - "CRML".index(miss.published)) == 1
        assert f"| {miss.mallards:.2f} | {miss.ponds:.1f} | {miss.published} | {miss.ours} |" in docs


def average_rewards(changes):
    cases = [(0, WEIGHTS_2012), (1, WEIGHTS_2012), *((0, {model: 1}) for model in MODELS_2012)]
    plans = ((from_file(MALLARD_2012, changes | {"decision_lag": lag}), weights) for lag, weights in cases)
    return np.array([ahm.policy(plan, weights=weights).average_reward for plan, weights in plans])


def test_average_rewards_with_five_nodes_for_the_errors():
    assert average_rewards(FIVE_NODES) == approx(REFERENCE_REWARDS, abs=0.001)


def test_average_rewards_with_exact_errors():
    """Compensatory/weak lives at the closed season's threshold, where the grid matters: see docs/validation.md."""
    rewards = average_rewards({})
    assert np.delete(rewards, 4) == approx(np.delete(REFERENCE_REWARDS, 4), abs=0.0011)
    finer = ahm.policy(from_file(MALLARD_2012, {"states.mallards.grid.step": 0.125}), weights="compensatory/weak=1")
    assert (rewards[4], finer.average_reward) == approx((0.554, 0.560), abs=0.0005)


def test_the_2026_choice():
    result = ahm.recommend(MALLARD)
    table = result.alternatives.set_index("regulation")
    assert (result.year, result.regulation, result.converged) == (2026, "restrictive", True)
    assert table.loc["moderate", "shortfall"] == approx(0.026, abs=0.001)
    assert not table.loc["closed", "allowed"]


@pytest.mark.parametrize("lag", [0, 1])
@pytest.mark.parametrize("criterion", [{"discount": 0.9}, {"horizon": 3}])
def test_the_look_ahead_equals_the_policy_on_the_grid(lag, criterion):
    plan = ahm.load_plan(from_file(MALLARD_2012, {"decision_lag": lag}), **criterion)
    for row in ahm.policy(plan).table.sample(4, random_state=1).itertuples():
        state = {"mallards": row.mallards, "ponds": row.ponds}
        result = ahm.recommend(plan, state=state, current=row.current_regulation if lag else None)
        assert (result.regulation, result.alternatives["value"].max()) == (row.regulation, approx(row.value))


def test_the_state_is_not_snapped_to_the_grid():
    plan = herd({"objective.horizon": 1, "regulations.heavy.allowed": "n > 50.5"})
    below, above = (ahm.recommend(plan, state={"n": n}) for n in (50.4, 50.6))
    assert (below.regulation, above.regulation) == ("light", "heavy")
    assert above.alternatives["value"].max() == approx(0.3 * 50.6)


def test_the_chance_that_survey_error_changed_the_choice():
    plan = herd({"objective.horizon": 1, "regulations.heavy.allowed": "n > 50", "monitoring": counts([52], n_se=[2])})
    assert ahm.recommend(plan).flip_probability == approx(stats.norm.cdf(-1), abs=0.001)
    assert ahm.recommend(plan, state="n=60").flip_probability is None


def test_predictions_and_their_intervals():
    row = ahm.recommend(herd(), state="n=40", weights="full=1").alternatives.iloc[2]
    centre = (40 + 12) * 0.7
    expected = [12, centre * np.exp(0.005), centre * np.exp(-0.196), centre * np.exp(0.196)]
    assert list(row[["harvest", "predicted", "lower", "upper"]]) == approx(expected, rel=2e-3)


def test_a_past_year_uses_only_what_was_known_then():
    table = pd.read_csv(MALLARD.with_suffix(".csv")).query("year <= 2005")
    assert ahm.recommend(MALLARD, year=2005).to_dict() == ahm.recommend(ahm.load_plan(MALLARD, data=table)).to_dict()


def test_a_missing_latest_survey_is_predicted_and_widens_the_interval():
    plan = herd({"states.n.next": "n * 1.1", "monitoring": counts([40, None])})
    result = ahm.recommend(plan)
    assert result.state["n"] == approx(44 * np.exp(0.005), rel=1e-4)
    assert result.state_sources == {"n": "predicted"}
    assert warned(result, "2001 survey is missing")
    assert result.alternatives["upper"][0] == approx(48.4 * np.exp(0.196 * np.sqrt(2)), rel=5e-3)


def test_a_lag_sets_next_season_from_the_one_running():
    plan = from_file(MALLARD_2012, {"decision_lag": 1})
    result = ahm.recommend(plan)
    assert (result.year, result.season, result.current_regulation) == (2010, 2011, "liberal")
    table = ahm.policy(plan).table
    assert table.groupby("current_regulation").size().to_dict() == dict.fromkeys(
        result.alternatives["regulation"], 1136
    )
    assert table.query("regulation == 'closed'")["mallards"].max() == 4.5
    with pytest.raises(ahm.InputError, match="`current=`"):
        ahm.recommend(from_file(MALLARD, {"decision_lag": 1}))


@pytest.mark.slow
def test_the_goose_policy_steers_to_its_target():
    result = ahm.recommend(GOOSE, state="young=14,adults=74,warm_days=8")
    chosen = result.alternatives.set_index("regulation").loc[result.regulation]
    assert result.converged and not result.warnings
    assert 55 < chosen["predicted"] < 66


def test_pests_with_learning():
    table = ahm.policy(pests_with_learning(), active=True, weight_steps=100).by_weights
    middle = table.query("level == 1")
    assert list(middle["regulation"] == "treat") == list(middle["weight:slow"].round(2) <= 0.53)
    choices = [
        ahm.recommend(pests_with_learning(), state="level=1", weights={"slow": w}).regulation for w in (0.6835, 0.6845)
    ]
    assert choices == ["treat", "wait"]
    probing = ahm.recommend(pests_with_learning(), state="level=1", weights="slow=0.6", active=True, weight_steps=100)
    assert (probing.regulation, probing.passive_regulation) == ("wait", "treat")


@pytest.mark.parametrize(
    "plan",
    [pests_with_learning(), herd({"objective.horizon": 6}), herd({"objective.discount": 0.9, "decision_lag": 1})],
)
def test_known_beats_active_beats_passive(plan):
    result = ahm.policy(plan, active=True, weight_steps=10)
    table = result.by_weights
    for better, worse in itertools.pairwise(["known_value", "value", "passive_value"]):
        assert (table[better] - table[worse]).min() > -1e-6
    assert (table["known_value"] - table["value"]).max() > 0.01
    even = table[np.isclose(table.filter(like="weight:").iloc[:, 0], 0.5)]
    assert result.table["value"].to_numpy() == approx(even["value"].to_numpy())


def test_active_needs_a_discount_or_a_horizon():
    with pytest.raises(ahm.InputError, match=r"`discount=0\.98` or `horizon=30`"):
        ahm.policy(herd(), active=True)


@pytest.mark.slow
def test_eight_models_get_a_coarser_weight_grid():
    plan = from_file(
        MALLARD, {"states.mallards.grid.step": 2.5, "states.ponds.grid.step": 3.75, "objective.discount": 0.9}
    )
    result = ahm.policy(plan, active=True)
    assert (result.converged, result.weight_steps) == (True, 4)


@pytest.mark.slow
def test_replay_matches_past_recommendations_and_scores_forecasts():
    result = ahm.replay(MALLARD)
    decisions = result.decisions.set_index("year")
    for year in (2005, 2021, 2023, 2024):
        assert decisions.loc[year, "recommended"] == ahm.recommend(MALLARD, year=year).regulation
    totals = result.forecasts.query("year < 2020").groupby("forecaster")["log_score"].sum()
    weights = ahm.weights(MALLARD).weights.loc[2019]
    assert np.exp(totals[weights.index] - totals["(model set)"]).to_numpy() / 8 == approx(weights.to_numpy())
    assert warned(result, '"Next year equals this year" has forecast the count of mallards better')


@pytest.mark.slow
def test_true_models_beat_no_change_and_cover_their_counts():
    plan = herd({"parameters.r": 1.0})
    table = ahm.simulate(plan, state="n=60", years=150, runs=1, strategies="always:light").monitoring()
    result = ahm.replay(ahm.load_plan(plan, data=table))
    assert result.scores.set_index("forecaster").loc["(model set)", "coverage"] == approx(0.95, abs=0.04)
    assert not warned(result, "Next year equals")


def test_check_lists_every_fault_at_once():
    plan = herd({"equations.harvest": "n * rat", "objective.discount": 2, "monitoring": counts([50, -1], "huge")})
    with pytest.raises(ahm.InputError) as caught:
        ahm.check(plan)
    for words in ("unknown name 'rat'", "objective.discount", "-1 is negative", "'huge' is no regulation"):
        assert any(words in fault for fault in caught.value.faults)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"monitoring": counts([50, 170])}, "too narrow for the count in 2001"),
        ({"states.n.grid.to": 50}, "held at its upper edge"),
        ({"states.n.grid.step": 40, "objective.discount": 0.9}, "On a finer grid"),
        ({"monitoring": counts([50, 60, 70], "closed")}, "can hardly tell full from half"),
        ({"hypotheses.effect.half.survival": "1 - 0.99 * rate"}, "25 years of counts can hardly tell"),
        ({"monitoring": counts([50_000, 52_000])}, "scale = { n = 0.001 }"),
    ],
)
def test_check_warns(changes, words):
    assert warned(ahm.check(herd(changes)), words)


def test_check_is_quiet_about_a_sound_plan_and_says_what_it_understood():
    assert ahm.check(herd()).warnings == ()
    result = ahm.check(STARTER)
    assert result.monitoring["ignored_columns"] == ["note"]
    assert warned(result, "marked as simulated")


def test_a_running_level_is_used_as_it_is():
    def lagged(step, **changes):
        levels = {"rate": {"levels": {"from": 0, "to": 0.4, "step": step}}}
        return herd({"decision_lag": 1, "regulations": levels, **changes})

    result = ahm.recommend(lagged(0.2, monitoring=counts([60], None, rate=[0.27])), weights="full=1")
    given = ahm.recommend(lagged(0.2), state="n=60", current="0.27", weights="full=1")
    on_level = ahm.recommend(lagged(0.01), state="n=60", current="rate=0.27", weights="full=1")
    assert result.current_regulation == "rate=0.27"
    assert result.alternatives.equals(given.alternatives)
    assert result.alternatives["predicted"][0] == approx(on_level.alternatives["predicted"][0])


def test_a_collapsed_population_gets_no_free_harvest():
    result = ahm.recommend(STARTER, state="population=0.5")
    assert result.regulation == "closed" and warned(result, "as if at its edge")


def test_a_missing_discrete_state_takes_its_likeliest_level():
    table = pd.DataFrame({"year": [1, 2], "level": [0, None], "regulation": ["treat", None]})
    result = ahm.recommend(pests_with_learning() | {"monitoring": table})
    assert (result.state, result.regulation) == ({"level": 0}, "wait")


def test_a_vast_penalty_does_not_loosen_the_solver():
    mild, vast = (ahm.policy(herd({"objective.maximize": f"harvest - {p} * (n < 3)"})) for p in (1e3, 1e11))
    assert vast.table.query("n > 30")["regulation"].equals(mild.table.query("n > 30")["regulation"])
    assert vast.average_reward == approx(mild.average_reward, abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"parameters.natural_survival": 65}, "s0 = 65"),
        ({"parameters.crippling_loss": 10}, "is given kill = -"),
        ({"parameters.goal": 90_000}, "The goal, 90000, is off the grid"),
        ({"objective.discount": 0.03}, "use 0.97"),
        (
            {"monitoring": counts([90, 80], "liberal", harvest_rate=2).rename(columns={"n": "population"})},
            "measured in 2000",
        ),
        (
            {
                "monitoring": counts([90, 80], "liberal", harvest=12).rename(columns={"n": "population"}),
                "equations.kill": "harvest_rate",
            },
            "moves no weight",
        ),
    ],
)
def test_likely_slips_reach_the_recommendation(changes, words):
    assert warned(ahm.recommend(from_file(STARTER, changes)), words)
