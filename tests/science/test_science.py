import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import ahm
from ahm.science import survival
from ahm.science.timing import hunt_season

shares = st.floats(0, 1)
kills = st.floats(-0.5, 1.5)


def test_threshold_functions_follow_their_formulas():
    assert survival.additive(0.3, 0.6) == approx(0.42)
    assert survival.compensatory(np.array([0.3, 0.4, 0.7]), 0.6) == approx([0.6, 0.6, 0.3])
    assert survival.compensatory(0.5, 0.6, 0.2) == approx(0.6 * 0.5 / 0.8)
    assert survival.partial(np.array([0.2, 0.7]), 0.6, 0.5) == approx([0.54, 0.6 * 0.8 * 0.3 / 0.6])
    assert survival.competing_risks(0.2, 0.3) == approx(np.exp(-0.5))
    assert survival.logistic_theta(0.2, 50, 2, -0.05) == approx(0.8 * 0.5)


def test_partial_matches_williams_nichols_and_conroys_natural_mortality():
    kill = np.array([0.1, 0.3])
    assert 1 - kill - survival.partial(kill, 0.5, b=0.5) == approx(0.5 - 0.75 * kill)


@given(kills, kills, shares)
def test_more_kill_never_raises_additive_survival(first, second, s0):
    assert survival.additive(max(first, second), s0) <= survival.additive(min(first, second), s0)


@given(shares, shares)
def test_partial_spans_compensatory_to_additive(kill, s0):
    assert survival.partial(kill, s0, 1) == approx(survival.additive(kill, s0), abs=1e-9)
    assert survival.logistic_theta(kill, 10, 0.4, 0) == approx(survival.additive(kill, survival.logistic(0.4)))


@given(kills, shares, st.floats(-5, 5), st.floats(0, 200))
def test_survival_stays_within_what_the_kill_leaves(kill, s0, b, size):
    for value in (
        survival.partial(kill, s0, b),
        survival.logistic_theta(kill, size, 1, b),
        survival.linear_density(kill, size, s0, b),
        survival.power_density(kill, size, b, 1e-8, 4),
    ):
        assert 0 <= value <= 1 - np.clip(kill, 0, 1) + 1e-12


def test_published_density_curves():
    texts = ["linear_density(kill, 90, 0.8333, 0.0055556)", "power_density(kill, 90, -1.79175, 2.2e-8, 4)"]
    linear, power = ahm.compensation_curves(texts, crippling_loss=0.2).table.itertuples()
    assert 90 * survival.linear_density(np.array([0, 1 / 3]), 90, 0.8333, 0.0055556) == approx(30, abs=0.005)
    assert (linear.peak_kill, linear.peak_harvest_rate) == approx((0.1667, 0.8 * 0.1667), abs=5e-5)
    assert (power.s0, power.peak_survival, power.peak_kill) == approx((0.2941, 0.5592, 0.2020), abs=5e-5)
    assert power.threshold == approx(0.6454, abs=5e-5)


@given(st.floats(0, 0.95), st.floats(0.1, 0.95), st.sampled_from([1, 2]))
def test_hunting_at_the_start_gives_the_textbook_curves(kill, s0, compensation):
    assert hunt_season(kill, s0, 0, 0)[0] == approx(survival.additive(kill, s0))
    assert hunt_season(kill, s0, 0, 0, compensation)[0] == approx(survival.compensatory(kill, s0))
