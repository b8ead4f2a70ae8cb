"""Surveys of the season, and kills with a standard error, on a model whose answers are those of a joint normal."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ahm
from ahm.filters.filter import ParameterBatch
from ahm.filters.gaussian import GaussianFilter
from ahm.filters.likelihood import log_likelihood
from ahm.filters.particle import ParticleFilter
from ahm.inference.timeline import timeline_of
from ahm.inference.work import Work
from ahm.population.model import StateSpaceModel
from tests.plans import changed, warned

# The kill is a tenth of the animals for each unit of effort, and luck.
PLAN = {
    "noise": {"luck": {"normal": {"mean": 0, "sd": 30}}},
    "states": {
        "n": {
            "initial": {"normal": {"mean": 1000, "sd": 80}},
            "next": "n - harvest + 200",
            "error": {"normal": {"sd": 15}},
        }
    },
    "equations": {"harvest": "0.1 * effort * n + luck"},
    "surveys": {"shot": {"measures": "harvest", "error": {"normal": {"sd": 10}}}},
    "regulations": {"effort": {"levels": [1, 2, 3]}},
    "risks": {"low": {"event": "n < 900", "limit": 0.5}},
}
TABLE = pd.DataFrame({"year": range(2000, 2005), "effort": [1, 3, 2, 2, 3], "shot": [130.0, 300, 150, 215, 350]})


def exact(table):
    """The log likelihood, and the means and sds of each year's animals and kill, and of the next year's animals."""
    years = len(table)
    # Each is a constant and a slope on every shock.
    shocks = iter(np.eye(2 + 3 * years))
    one = next(shocks)
    sizes = [1000 * one + 80 * next(shocks)]
    kills = []
    seen = []
    for effort in table["effort"]:
        kills.append(0.1 * effort * sizes[-1] + 30 * next(shocks))
        seen.append(kills[-1] + 10 * next(shocks))
        sizes.append(sizes[-1] - kills[-1] + 200 * one + 15 * next(shocks))
    is_counted = table["shot"].notna().to_numpy()
    seen = np.array(seen)[is_counted]
    counts = table["shot"].to_numpy()[is_counted]
    covariance = seen[:, 1:] @ seen[:, 1:].T

    def given_counts(rows):
        rows = np.array(rows)
        cross = rows[:, 1:] @ seen[:, 1:].T
        gain = cross @ np.linalg.inv(covariance)
        variances = np.sum(rows[:, 1:] ** 2, axis=1) - np.sum(gain * cross, axis=1)
        return rows[:, 0] + gain @ (counts - seen[:, 0]), np.sqrt(variances)

    return stats.multivariate_normal(seen[:, 0], covariance).logpdf(counts), given_counts(sizes), given_counts(kills)


def sd_of(summary):
    return (summary["upper"] - summary["lower"]) / 3.92


@pytest.mark.parametrize(
    ("make", "tolerance"), [(GaussianFilter, 1e-6), (lambda model: ParticleFilter(model, 2**15), 0.05)]
)
def test_both_filters_have_the_exact_likelihood(make, tolerance):
    table = TABLE.assign(shot=TABLE["shot"].mask(TABLE["year"] == 2002))
    work = Work.read(ahm.load_plan(PLAN, data=table))
    series = timeline_of(work.plan, work.record).series
    filter = make(StateSpaceModel.numbered(work.plan, 0))
    logs = log_likelihood(filter, series, ParameterBatch({}, 1), np.random.default_rng(0))
    assert logs.sum() == approx(exact(table)[0], abs=tolerance)


# A parameter with a prior brings in the Gaussian filter.
BOTH_FILTERS = pytest.mark.parametrize(
    "changes", [{}, {"parameters.born": {"normal": {"mean": 200, "sd": 0.01}}, "states.n.next": "n - harvest + born"}]
)


@BOTH_FILTERS
def test_past_numbers_and_kills(changes):
    found = ahm.assess(changed(PLAN, changes | {"monitoring": TABLE}))
    _, (sizes, size_sds), (kills, kill_sds) = exact(TABLE)
    assert list(found.table["mean"]) == approx(sizes[:-1], abs=5)
    assert list(sd_of(found.table)) == approx(size_sds[:-1], rel=0.1)
    assert list(found.surveys["mean"]) == approx(kills, abs=1.5)
    assert list(sd_of(found.surveys)) == approx(kill_sds, rel=0.12)


@BOTH_FILTERS
def test_the_running_seasons_kill_tells_of_its_luck(changes):
    analysis = ahm.Analysis(changed(PLAN, changes | {"decision_lag": 1, "monitoring": TABLE}))
    _, (sizes, sds), _ = exact(TABLE)
    advice = ahm.recommend(analysis)
    assert advice.running_forecast["mean"] == approx(sizes[-1], abs=2)
    assert sd_of(advice.running_forecast) == approx(sds[-1], rel=0.04)
    # The next season has luck of its own.
    row = advice.alternatives.iloc[0]
    assert sd_of(row) == approx(np.sqrt((0.9 * sds[-1]) ** 2 + 30**2 + 15**2), rel=0.04)
    assert advice.past_harvests == dict(zip(TABLE["year"], TABLE["shot"], strict=True))
    simulated = ahm.simulate(analysis, runs=400, years=1).trajectories.query("year == 2005")["n"]
    assert simulated.mean() == approx(sizes[-1], abs=3 * sds[-1] / 20)
    assert simulated.std() == approx(sds[-1], rel=0.12)


@pytest.mark.slow
def test_advice_for_a_season_never_rests_on_its_own_kill():
    other = TABLE.assign(shot=TABLE["shot"].mask(TABLE["year"] == 2003, 120))
    first, second = (ahm.Analysis(PLAN | {"monitoring": table}) for table in (TABLE, other))
    assert ahm.recommend(first, year=2003).risks == ahm.recommend(second, year=2003).risks
    assert warned(ahm.recommend(first), "What was counted of the season itself is left out")
    advised = [ahm.replay(each).decisions.set_index("year")["recommended"] for each in (first, second)]
    assert advised[0][2003] == advised[1][2003]
    assert advised[0][2004] != advised[1][2004]


def test_a_simulated_manager_sees_the_kill_a_year_later():
    table = TABLE.head(1).assign(effort=np.nan, shot=np.nan)
    changes = {"monitoring": table, "regulations.effort.levels": [3], "risks.low.event": "n < 830"}
    result = ahm.simulate(changed(PLAN, changes), runs=300, years=3)
    paths = result.trajectories.set_index(["year", "run"])
    assert paths.loc[2000, "chance:low"].std() == approx(0, abs=1e-9)
    assert (paths["shot_count"] - paths["harvest"]).std() == approx(10, rel=0.1)
    for run in (1, 2, 3):
        _, (sizes, sds), _ = exact(pd.DataFrame({"effort": 3, "shot": [paths.loc[(2000, run), "shot_count"], np.nan]}))
        assert paths.loc[(2001, run), "chance:low"] == approx(stats.norm(sizes[-1], sds[-1]).cdf(830), abs=0.05)


@pytest.mark.parametrize("event", ["n - harvest < 740", "n - harvest - now_n < -260"])
def test_a_risk_may_read_the_herd_after_the_hunt(event):
    plan = changed(PLAN, {"surveys": None, "states.n.initial": None, "risks.low.event": event, "risks.low.years": 2})
    # In the second season at an effort of 2.
    after_hunt = stats.norm(0.8 * 1000, np.sqrt(0.8**2 * (30**2 + 15**2) + 30**2))
    assert ahm.recommend(plan, state="n=1000").risks["effort=2"]["low"] == approx(after_hunt.cdf(740), abs=0.005)
    paths = ahm.simulate(plan, state="n=1000", strategies="always:effort=2", runs=2000, years=2).trajectories
    assert paths.groupby("run")["event:low"].first().mean() == approx(after_hunt.cdf(740), abs=0.015)


QUOTA = {
    "states": {"n": {"next": "n - quota + births", "error": {"normal": {"sd": 15}}}},
    "hypotheses": {"breeding": {"good": {"births": 220}, "poor": {"births": 180}}},
    "equations": {"harvest": "quota"},
    "regulations": {"quota": {"levels": [100, 200, 300]}},
    "risks": {"low": {"event": "n < 900", "limit": 0.5}},
    "decision_lag": 1,
}
ESTIMATED = pd.DataFrame({"year": [2000, 2001, 2002], "n": [1000, 1030, 1000], "quota": [200, 240, 210]})


@pytest.mark.parametrize("rough", [False, True])
def test_a_kill_with_a_standard_error(rough):
    changes = {"states.n.survey": {"normal": {"sd": 0.01}}} if rough else {}
    analysis = ahm.Analysis(changed(QUOTA, changes | {"monitoring": ESTIMATED.assign(quota_se=[40, np.nan, 25])}))
    good, poor = (stats.norm.pdf([230, 210], births, [np.hypot(15, 40), 15]).prod() for births in (220, 180))
    assert ahm.weights(analysis).weights.iloc[-1]["good"] == approx(good / (good + poor), abs=0.005)
    forecast = ahm.forecast(analysis, "quota=200", years=1, weights="good=1").forecasts["quota=200"]
    assert sd_of(forecast[2003]["n"]) == approx(np.hypot(15, 25), rel=0.03)
    simulated = ahm.simulate(analysis, runs=500, years=1).trajectories.query("year == 2002")["harvest"]
    assert simulated.std() == approx(25, rel=0.1)
    assert not warned(ahm.recommend(analysis), "ignored")


def test_a_standard_error_moves_and_scales_with_its_kill():
    plain = ahm.weights(QUOTA | {"monitoring": ESTIMATED.assign(quota_se=40)}).weights
    table = ESTIMATED.assign(quota=ESTIMATED["quota"].shift() / 10, quota_se=[np.nan, 4, 4])
    settings = {"file": table, "scale": {"quota": 10}, "before_count": ["quota"]}
    assert ahm.weights(QUOTA | {"monitoring": settings}).weights.to_numpy() == approx(plain.to_numpy())


def test_a_standard_error_needs_its_kill():
    table = ESTIMATED.assign(quota=[200, np.nan, 210], quota_se=20)
    with pytest.raises(ahm.InputError, match=r"column 'quota_se'.*the row has no quota"):
        ahm.weights(QUOTA | {"monitoring": table})


def _after_the_hunt():
    """Exact counts before the hunt, so that every figure after it is known."""
    table = pd.DataFrame(
        {"year": [2021, 2022, 2023, 2024], "n": [1000, 1080, 1056, 1027.2], "quota": [100, 200, 200, 300]}
    )
    return {
        "monitoring": table,
        "decision_lag": 1,
        "states": {"n": {"next": "1.2 * left", "error": {"lognormal": {"sd": 1e-3}}}},
        "equations": {"harvest": "min(quota, n)", "left": "n - harvest"},
        "regulations": {"quota": {"levels": {"from": 0, "to": 300, "step": 50}}},
        "risks": {"low": {"event": "left < 700", "limit": 0.5}},
        "summary": {"population": "left", "goal": [800, 900]},
    }


def test_the_population_may_be_the_herd_after_the_hunt():
    plan = _after_the_hunt()
    states = ahm.assess(plan).states
    assert [states[year]["left"]["median"] for year in states] == approx([900, 880, 856, 727.2])
    assert ahm.assess(plan, year=2022).states[2022]["left"]["median"] == approx(880)
    found = ahm.recommend(plan)
    assert (found.regulation, found.standing) == ("quota=150", "below")
    assert found.estimate["left"]["median"] == approx(727.2)
    assert ahm.recommend(plan, current="quota=100").estimate["left"]["median"] == approx(927.2)


def test_its_forecasts_and_simulations_take_each_years_own_season():
    plan = _after_the_hunt()
    first = 1.2 * 727.2 - 50
    expected = [first, 1.2 * first - 50, 1.2 * (1.2 * first - 50) - 50]
    forecasts = ahm.forecast(plan, seasons="quota=50", years=2).forecasts["quota=50"]
    assert [forecasts[year]["left"]["median"] for year in (2025, 2026, 2027)] == approx(expected, rel=0.002)
    by_year = ahm.simulate(plan, strategies="always:50", years=3, runs=20).by_year
    assert by_year["population"].tolist() == approx([727.2, *expected], rel=0.002)


def test_and_it_has_a_report(undrawn):
    assert "quota 150" in ahm.report(_after_the_hunt(), runs=4, years=3).html
