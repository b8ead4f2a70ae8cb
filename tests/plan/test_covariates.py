"""Covariates, on a population whose every step can be worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ahm
from tests.plans import changed

PLAN = {
    "covariates": {"winter": {}},
    "states": {"n": {"next": "n - loss * winter - quota", "error": {"normal": {"sd": 2}}}},
    "hypotheses": {"winters": {"harsh": {"loss": 10}, "mild": {"loss": 9}}},
    "equations": {"harvest": "quota"},
    "regulations": {"quota": {"levels": [0, 10, 20]}},
    "risks": {"low": {"event": "n < 900", "limit": 0.5}},
}
TABLE = pd.DataFrame({"year": range(2000, 2004), "n": [1000, 991, 960, 961], "winter": [1, 3, 0, 4], "quota": 0})
NORMAL = {"covariates.winter.future": {"normal": {"mean": 2, "sd": 1}}}


def planned(changes=None, table=TABLE):
    return changed(PLAN, {**(changes or {}), "monitoring": table})


def harsh_forecast(plan, **options):
    return ahm.forecast(plan, "quota=0", years=2, weights="harsh=1", **options)


def test_a_rows_value_acts_on_the_move_to_the_next_row():
    harsh, mild = (stats.norm.pdf([9, 31, -1], loss * np.array([1, 3, 0]), 2).prod() for loss in (10, 9))
    assert ahm.weights(planned()).weights.iloc[-1]["harsh"] == approx(harsh / (harsh + mild))


def test_a_blank_cell_is_drawn_as_a_future_year_is():
    table = TABLE.assign(winter=[1, np.nan, 0, 4])
    harsh, mild = (
        stats.norm.pdf([9, 31, -1], loss * np.array([1, 2, 0]), [2, np.hypot(2, loss), 2]).prod() for loss in (10, 9)
    )
    assert ahm.weights(planned(NORMAL, table)).weights.iloc[-1]["harsh"] == approx(harsh / (harsh + mild), abs=0.002)


@pytest.mark.parametrize("lag", [0, 1])
@pytest.mark.parametrize(
    ("changes", "mean", "sd", "words"),
    [
        (NORMAL, 2, 1, "drawn anew each year from normal(mean = 2, sd = 1)"),
        ({"covariates.winter.future": 5}, 5, 0, "held at 5"),
        ({}, 2, np.std([1, 3, 0, 4]), "drawn from its 4 values of 2000 to 2003"),
    ],
)
def test_the_last_value_is_used_once_and_then_the_future(changes, mean, sd, words, lag):
    analysis = ahm.Analysis(planned(changes | {"decision_lag": lag}))
    forecast = harsh_forecast(analysis)
    assert forecast.forecasts["quota=0"][2004]["n"] == approx({"lower": 917.1, "median": 921, "upper": 924.9}, abs=0.1)
    assert words in forecast.covariates["winter"]["future"]
    assert f"{words}" in " ".join(repr(forecast).split())
    assert "Its value of 2003, 4, is on record" in " ".join(repr(forecast).split())
    paths = ahm.simulate(analysis, strategies="always:quota=0", truth="harsh", runs=1500, years=2).trajectories
    by_year = paths.groupby("year")["n"]
    assert list(by_year.mean()) == approx([961, 921, 921 - 10 * mean], abs=1.3)
    assert list(by_year.std()) == approx([0, 2, np.sqrt(8 + 100 * sd**2)], rel=0.06)


@pytest.mark.parametrize(
    "changes", [{}, {"objective": {"maximize": "harvest - 5 * max(900 - next_n, 0)", "horizon": 1}}]
)
@pytest.mark.parametrize("face_value", [False, True])
def test_the_advice_allows_for_this_years_value(changes, face_value):
    changes = changes | ({"risks": None} if changes else {})
    advice = [
        ahm.recommend(planned(changes, TABLE.assign(winter=[1, 3, 0, last])), face_value=face_value).regulation
        for last in (0, 4.6, 6)
    ]
    assert advice == ["quota=20", "quota=10", "quota=0"]


@pytest.mark.parametrize(("last", "is_known"), [(2, True), (np.nan, False)])
def test_a_simulated_manager_knows_it_when_the_real_one_does(last, is_known):
    plan = planned(
        {"covariates.winter.future": {"uniform": {"low": 0, "high": 6}}}, TABLE.assign(winter=[1, 3, 0, last])
    )
    result = ahm.simulate(changed(plan, {"regulations.quota.levels": [0]}), runs=200, years=2, track="winter")
    paths = result.trajectories.query("year == 2004")
    is_sure = (paths["chance:low"] - 0.5).abs() > 0.45
    assert (is_sure.mean() > 0.7) == is_known
    assert result.monitoring(1)["winter"][1] == paths["winter"].iloc[0]


def test_covariates_are_drawn_from_the_same_past_year():
    plan = planned(
        {"covariates.snow": {}, "states.n.next": "n - loss * winter + 5 * snow - quota"},
        TABLE.assign(snow=2 * TABLE["winter"]),
    )
    later = harsh_forecast(plan).forecasts["quota=0"][2005]["n"]
    assert later["upper"] - later["lower"] == approx(3.92 * np.sqrt(8), rel=0.02)


def test_a_past_year_draws_on_no_later_one():
    assert harsh_forecast(planned(), year=2001).to_dict() == harsh_forecast(planned(table=TABLE.head(2))).to_dict()


@pytest.mark.parametrize(
    ("changes", "table", "message"),
    [
        ({"covariates.winter.future": "later"}, TABLE, 'covariates.winter.future: must be "past", a number'),
        ({"covariates.winter.future": {"normal": {"mean": "n", "sd": 1}}}, TABLE, "only numbers and parameters"),
        ({"equations.winter": "1"}, TABLE, "'winter' is already defined under covariates"),
        ({"states.n.error": {"normal": {"sd": "winter"}}}, TABLE, "its spread must be constant"),
        ({}, TABLE.drop(columns="winter"), "no column 'winter'"),
        ({}, TABLE.assign(winter=np.nan), "covariates.winter: its future is drawn from the table's years"),
        ({}, TABLE.assign(winter=[1, "cold", 2, 3]), "column 'winter'"),
    ],
)
def test_faults(changes, table, message):
    with pytest.raises(ahm.InputError, match=message):
        ahm.recommend(planned(changes, table))


@pytest.mark.parametrize(
    ("harvest", "is_the_kill"),
    [
        ("min(quota, 0.8 * (n - loss * winter))", True),
        ("min(quota, n + logistic_growth(n, 0.3, 2000))", True),
        ("quota * exp(-0.1 * winter)", False),
        ("quota * n / 1000", False),
    ],
)
def test_a_quota_is_the_kill_on_record_unless_winter_or_numbers_move_it(harvest, is_the_kill):
    advice = ahm.recommend(planned({"equations.harvest": harvest}, TABLE.assign(quota=[0, 10, 20, None])))
    assert advice.past_harvests == ({2000: 0, 2001: 10, 2002: 20} if is_the_kill else {})
