"""What if, beside the record, and with no series at all: against closed forms and published values."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ahm
from ahm.science.life_history import long_lived_growth, short_lived_growth
from tests.plans import CASES, LYNX, changed, run, run_json, warned

RATE = {
    "parameters": {"goal": 900},
    "states": {"n": {"next": "1.2 * n * (1 - rate)", "error": {"lognormal": {"sd": 0.1}}}},
    "equations": {"harvest": "1.2 * n * rate"},
    "regulations": {"rate": {"levels": {"from": 0, "to": 0.3, "step": 0.1}}},
    "risks": {"low": {"event": "n < goal", "years": 3, "limit": 0.3}},
    "monitoring": pd.DataFrame({"year": [2023, 2024, 2025], "n": [990, 1010, 1000], "rate": [0.2, 0.15, None]}),
}
QUOTA = changed(
    RATE,
    {
        "states.n.next": "1.2 * n - harvest",
        "equations.harvest": "min(quota, n)",
        "regulations": {"quota": {"levels": [0, 50, 100, 120, 150]}},
        "monitoring": pd.DataFrame({"year": range(2021, 2026), "n": 1000, "quota": [190, 210, 180, 200, None]}),
    },
)


def test_a_kept_rate_gives_the_lognormal_fan():
    found = ahm.forecast(RATE, ["rate=0.17", 0.3], years=4)
    assert list(found.forecasts) == ["rate=0.17", "rate=0.3"] and min(found.harvests["rate=0.3"]) == 2025
    for ahead in range(1, 5):
        truth = stats.lognorm(0.1 * np.sqrt(ahead), scale=1000 * (1.2 * 0.83) ** ahead)
        ours = found.forecasts["rate=0.17"][2025 + ahead]["n"]
        assert list(ours.values()) == approx(truth.ppf([0.025, 0.5, 0.975]), rel=0.01)
        assert found.below_goal["rate=0.17"][2025 + ahead] == approx(truth.cdf(900), abs=0.01)
    assert found.risks["rate=0.17"]["low"] == approx(found.below_goal["rate=0.17"][2028], abs=0.01)
    assert found.harvests["rate=0.3"][2025]["median"] == approx(360)
    assert len(found.table) == 2 * 2 * 4 and len(found.plot().axes) == 2


def test_lynx_after_the_running_season_match_jags():
    found = run_json("forecast", LYNX, "--year", 2021, "--years", 1, *(f"--season={quota}" for quota in (15, 30, 45)))
    medians = [each["2023"]["families"]["median"] for each in found["forecasts"].values()]
    assert medians == approx([73.9, 65.8, 57.8], abs=0.5)
    assert [each["below_goal"] for each in found["risks"].values()] == approx([0.215, 0.469, 0.744], abs=0.02)
    assert found["harvests"]["quota=15"].keys() == {"2021", "2022"}


def test_the_advice_starts_as_recommended_and_then_follows_the_counts():
    advice, found = ahm.recommend(RATE), ahm.forecast(RATE, ["advice", "rate=0.1"], years=6)
    assert advice.regulation == "rate=0.1"
    first, last = ([found.forecasts[name][year]["n"] for name in found.forecasts] for year in (2026, 2031))
    assert first[0] == approx(first[1], rel=0.02)
    assert last[0]["upper"] - last[0]["lower"] < 0.6 * (last[1]["upper"] - last[1]["lower"])


@pytest.mark.parametrize(("shown", "median"), [("animals", 2130), ("goal", 900)])
def test_a_shown_variable_is_forecast_under_each_runs_own_model(shown, median):
    """The count is half of the animals in nine runs of ten, and all of them under the first model."""
    seen = {"all": {"share": 1, "prior": 0.1}, "half": {"share": 0.5, "prior": 0.9}}
    plan = changed(RATE, {"hypotheses": {"seen": seen}, "equations.animals": "n / share", "summary.show": [shown]})
    plan = changed(plan, {"regulations.rate.levels": [0.1], "risks.low.years": 1, "monitoring": None})
    found = ahm.forecast(plan, ["advice", "rate=0.1"], years=1, state={"n": 1000})
    assert [by_year[1][shown]["median"] for by_year in found.forecasts.values()] == approx([median] * 2, rel=0.02)


def test_by_default_the_advice_stands_beside_the_recent_kill_and_no_hunt():
    assert list(ahm.forecast(QUOTA, years=1).forecasts) == ["advice", "quota=197", "quota=0"]
    assert warned(ahm.forecast(QUOTA, 400), "Quota 400 takes about 400, far beyond the greatest kill on record, 210")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--season open", "--season: .* has no regulation 'open'"),
        ("--season=-5", "can't be -5"),
        ("--years 0", "--years: must be between"),
    ],
)
def test_a_bad_choice_is_refused(options, words):
    done = run("forecast", LYNX, "--year", 2000, *options.split())
    assert done.returncode == 2 and re.search(words, done.stderr)


def test_the_steady_kill_is_the_growth_even_beyond_the_levels():
    found = ahm.recommend(QUOTA)
    assert found.steady_harvest == approx(200, rel=0.01) and ahm.recommend(RATE).steady_harvest == approx(200, rel=0.01)
    assert found.past_harvests == {2021: 190, 2022: 210, 2023: 180, 2024: 200}
    falling = ahm.recommend(changed(QUOTA, {"states.n.next": "0.9 * n - harvest"}))
    assert falling.steady_harvest == 0 and "a fall in n is likelier than a rise" in " ".join(str(falling).split())


def test_where_no_hunt_is_safe_the_recent_kills_share_of_the_risk_is_given():
    plan = changed(QUOTA, {"parameters.goal": 1200, "risks.low.years": 1})
    found, recent = ahm.recommend(plan), stats.norm.cdf(np.log(1200 / (1200 - 197)) / 0.1)
    assert not found.meets_limits and found.recent_risks["low"] == approx(recent, abs=0.005)
    assert "The recent kill of about 200 a year adds 46 percentage points" in " ".join(str(found).split())


def test_advice_far_beyond_the_record_is_not_settled():
    plan = changed(QUOTA, {"parameters.goal": 100, "regulations.quota.levels": [0, 100, 200, 250, 350]})
    found = ahm.recommend(plan)
    assert found.regulation == "quota=350" and "far beyond the greatest kill on record, 210" in found.unsettled[0]
    assert ahm.recommend(changed(plan, {"decision.max_rise": 0.5})).settled


@pytest.mark.parametrize(
    ("goal", "standing", "year"),
    [([2000, 2500], "below", 2029), ([900, 1100], "within", None), ([1e6, 2e6], "below", None)],
)
def test_the_year_of_arrival_is_that_of_the_median(goal, standing, year):
    """With no hunt, 1,000 pass 2,000 in log 2 / log 1.2 = 3.8 years."""
    found = ahm.recommend(changed(QUOTA, {"summary.goal": goal, "parameters.goal": 1e9}))
    assert (found.regulation, found.standing, found.goal_year) == ("quota=0", standing, year)


def test_simulate_shows_the_spread_beside_the_mean():
    found = ahm.simulate(RATE, strategies="always:rate=0.1", runs=2000, years=4)
    ends = stats.lognorm(0.2, scale=1000 * 1.08**4).ppf([0.05, 0.95])
    assert [found.results[f"final_population_{end}"][0] for end in ("lower", "upper")] == approx(ends, rel=0.025)
    assert re.search(r"90% of runs +(9[6-9]0|1,000) to 1,900", str(found))


def test_information_under_a_limit_is_what_simulation_finds():
    """Simulated, knowing the model earns 1.84 ± 0.14 a year more than frozen weights."""
    found = ahm.value_of_information(CASES / "information-under-a-limit" / "plan.toml", state={"deer": 700})
    assert found.evpi == approx(1.84, abs=0.28) and np.isfinite(found.loss.to_numpy()).all()


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (
            "--adult-survival 0.8 --first-breeding 2 --population 3605244",
            {"growth": 0.270156, "theta": 1.889354, "take_level": 318_443},
        ),
        (
            "--adult-survival 0.65 --first-breeding 1 --population 55805898 --short-lived",
            {"growth": 0.946601, "take_level": 9_373_773},
        ),
    ],
)
def test_take_levels_match_popharvest(options, expected):
    found = run_json("harvest", "take-level", *options.split(), "--factor", 0.5)
    assert {name: found[name] for name in expected} == approx(expected, rel=2e-5)
    assert found["theta_upper"] / found["theta"] == approx(np.exp(1.96 * np.sqrt(0.942)), rel=0.005)


def test_a_range_is_a_95_percent_interval():
    found = ahm.take_level("0.7-0.9", 2, (900, 1100))
    assert [found.growth_upper, found.growth_lower] == approx(long_lived_growth(np.array([0.7, 0.9]), 2), rel=0.002)
    assert len(found.plot().axes) == 1
    with pytest.raises(ahm.InputError, match="adult_survival: must be above 0 and below 1, not 80"):
        ahm.take_level(80, 2, 1000)


def test_each_growth_solves_its_own_equation():
    survival, age = np.random.default_rng(0).uniform([0.2, 0.5], [0.99, 12], (200, 2)).T
    short, long = (1 + growth(survival, age) for growth in (short_lived_growth, long_lived_growth))
    assert np.log(short) * (age + survival / (short - survival)) == approx(1)
    assert (long - 1) * (age + survival / (long - survival)) == approx(1)
