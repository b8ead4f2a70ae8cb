"""Chances found by halving, beside a closed form and beside simulating every level."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import ahm
from ahm.optimize.grid_risks import chances_on_grid
from ahm.optimize.space import Space
from ahm.plan.grid import Grid
from ahm.population.posterior import NOTHING_LEARNED
from ahm.population.risk_curves import between_knots, chances_by_halving, has_steady_risks, interpolated
from ahm.support.cache import Cache
from tests.plans import herd

RATES = np.linspace(0, 0.6, 61)


def with_event(event, levels=RATES):
    changes = {
        "hypotheses": None,
        "states.n.next": "n * (1 - rate)",
        "regulations": {"rate": {"levels": [round(float(level), 2) for level in levels]}},
        "risks.bad": {"event": event, "limit": 0.25},
    }
    return ahm.load_plan(herd(changes))


LOW = with_event("n < 50")


@given(st.integers(0, 10_000))
def test_each_level_is_on_the_right_side_of_the_limit_after_few_trials(seed):
    generator = np.random.default_rng(seed)
    rising = np.sort(generator.random((61, 5)) ** generator.uniform(0.2, 8, 5), axis=0)
    true = rising[:: generator.choice([1, -1])]
    tried = []

    def simulate(seasons, cases):
        tried.extend(cases)
        return true[seasons.numbers, cases][None]

    found = chances_by_halving(LOW, 5, simulate)[:, 0]
    assert np.array_equal(found > 0.25, true > 0.25)
    assert np.bincount(tried).max() <= 8


def test_the_chances_on_a_grid_are_those_of_the_lognormal():
    space = Space(LOW, Grid({"n": np.linspace(2, 160, 633)}), NOTHING_LEARNED)
    true = norm.cdf(np.log(50 / (space.grid["n"] * (1 - RATES[:, None]))) / 0.1)
    assert chances_on_grid(space, space.models, Cache())[0, :, 0] == pytest.approx(true, abs=0.01)


def test_only_risks_that_go_one_way_with_rising_levels_are_halved():
    assert has_steady_risks(LOW) and has_steady_risks(with_event("n > 70"))
    assert not has_steady_risks(with_event("n < 50 or n > 70"))
    assert not has_steady_risks(with_event("n < 50", RATES[:5]))


def test_a_safe_stretch_between_two_dangers_is_found():
    plan = with_event("n < 50 or n > 70")
    space = Space(plan, Grid.first(plan), NOTHING_LEARNED)
    at_100 = chances_on_grid(space, space.models, Cache())[0, :, 0, 49]
    assert min(at_100[0], at_100[-1]) > 0.95 and at_100[41] == pytest.approx(0.093, abs=0.01)


def test_interpolation_is_exact_for_a_normal_curve_and_keeps_what_is_certain():
    positions = np.array([-2, -1.5, 0.2, 1, 3])
    known = np.array([norm.cdf(positions), np.zeros(5), np.ones(5)]).T
    with_gaps = np.where([[True], [False], [False], [True], [True]], known, np.nan)
    assert interpolated(positions, with_gaps) == pytest.approx(known, abs=1e-12)
    knots = np.array([0, 3, 4])
    assert between_knots(positions, knots, known[knots]) == pytest.approx(known, abs=1e-12)
