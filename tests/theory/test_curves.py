"""Survival curves, yield curves and the timing of a hunt."""

import numpy as np
import pytest
from pytest import approx

import ahm
from ahm.science import growth, survival
from ahm.science.timing import apparent_b
from tests.plans import MALLARD_2012, SEASON_DATES, herd, warned


def test_default_curves_cover_every_survival_function():
    result = ahm.compensation_curves(s0=0.7)
    table = result.table.set_index("function")
    assert list(table.index) == list(survival.SURVIVAL_FUNCTIONS)
    assert table["s0"].to_numpy() == approx(0.7, abs=1e-5)
    assert (table.loc["compensatory", "threshold"], table.loc["partial", "kink"]) == approx((0.3, 0.3), abs=2e-5)
    assert result.curves["natural_mortality"].min() > -1e-9


@pytest.mark.parametrize("theta", [1, 0.5, 3])
def test_maximum_sustained_yield_is_the_peak_of_growth(theta):
    sizes = np.linspace(0, 1000, 100_001)
    increase = growth.theta_logistic_growth(sizes, 0.4, 1000, theta)
    result = ahm.sustained_yield(0.4, 1000, theta)
    assert (result.msy, result.population) == approx((increase.max(), sizes[increase.argmax()]), rel=1e-4)
    assert result.harvest_rate == approx(0.4 * theta / (1 + theta))
    curve = result.curve
    assert list(curve["overharvest"]) == list(~growth.pareto_optimal(*curve[["harvest", "population"]].to_numpy().T))


def test_logistic_yield_and_winters():
    result = ahm.sustained_yield(0.4, 1000)
    assert (result.msy, result.population, result.harvest_rate) == approx((100, 500, 0.2))
    assert (growth.beverton_holt(200, 0.005), growth.ricker(200, 0.005)) == approx((0.5, np.exp(-1)))


def test_a_plans_yield_curve_matches_the_closed_form():
    plan = herd({"states.n.next": "n + logistic_growth(n, r, capacity) - n * (1 - survival)"})
    result = ahm.yield_curves(plan, up_to=1)
    assert result.table[["pressure", "harvest", "population"]].to_numpy() == approx(
        np.array([[0.25, 12.5, 50], [0.5, 25, 50]]), rel=1e-4
    )
    curve = result.curves.query("model == 'full'")
    assert list(curve["overharvest"]) == list(curve["pressure"] > 0.2501)
    assert set(curve["outcome"][curve["pressure"] > 0.51]) == {"extinct"}


def test_yield_curves_say_when_there_is_no_equilibrium():
    assert warned(ahm.yield_curves(herd({"states.n.next": "1.2 * n * survival"})), "grows without limit")
    assert warned(ahm.yield_curves(herd({"parameters.r": 2.4})), "cycles")


def test_yield_curves_of_bundled_plans():
    assert ahm.yield_curves(MALLARD_2012, up_to=0.3).table["outcome"].eq("settles").all()
    additive = ahm.yield_curves(SEASON_DATES).curves.query("model == 'additive'").set_index("pressure")
    assert additive.loc["closed", "population"] == approx(np.log(1.4 / (1 / 0.6 - 1)) / 0.006)
    assert additive.loc["delayed", "population"] == approx(additive.loc["medium", "population"])
    assert additive.loc["delayed", "harvest"] == approx(additive.loc["medium", "harvest"] * 0.6 ** (120 / 300))


def test_kokkos_equilibria():
    populations = ahm.seasonal_harvest().table["population"]
    assert list(populations) == approx([800, 786.42, 435.08, 321.89, 340.08, 0], abs=0.005)


def test_a_hunt_after_a_fifth_have_died_looks_superadditive():
    day = 300 * np.log(0.8) / np.log(0.4)
    assert apparent_b(0.25, 0.4, 0.3) == approx(1.25)
    row = ahm.season_timing(s0=0.4, kill=0.3, opens=day, closes=day).table.iloc[0]
    assert (row["survival"], row["b"]) == approx((0.25, 1.25), abs=0.001)


def test_daily_model():
    table = ahm.season_timing(s0=0.6, kill=0.3).table
    b = table.pivot(index="timing", columns=["hunt", "response"], values="b").loc[table["timing"].unique()]
    assert list(b["quota", "additive"]) == approx([1.00, 1.14, 1.30, 1.47, 1.67], abs=0.005)
    assert list(b.loc["start", "quota"]) == approx([1, 0, 0], abs=1e-6)
    assert (b.diff().iloc[1:] > 0).all(axis=None)
    assert np.ptp(b.loc["end"]) < 1e-6
    assert (b["quota"] - b["effort"]).abs().max(axis=None) < 0.12


def test_lengthening_costs_more_than_its_kill():
    longer = ahm.season_timing(opens=0, closes=60, extend=30).lengthening
    assert longer["extra_kill"][0] == approx(0.15)
    by_day = 0.6 ** (-np.arange(90) / 300)
    assert longer["timing_cost"][0] == approx(0.6 * 0.45 * (by_day.mean() - by_day[:60].mean()))
    assert (longer["timing_cost"] > 0).all()


def test_a_kill_out_of_reach_is_flagged():
    result = ahm.season_timing(s0=0.3, kill=0.5)
    assert result.table.query("timing == 'end'")["b"].isna().all()
    assert warned(result, "Too few animals")
