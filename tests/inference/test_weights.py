import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import ahm
from tests.plans import MALLARD, MALLARD_2012, counts, herd, warned

SLOPES = {"low": 0.9, "middle": 1.0, "high": 1.1}


def growing(table, order=SLOPES, **changes):
    """Linear on the log scale, so that every likelihood has a closed form."""
    rivals = {"hypotheses": {"growth": {name: {"slope": SLOPES[name]} for name in order}}}
    return herd({"states.n.next": "slope * n * (1 - rate)", "monitoring": table, **rivals, **changes})


def latest(plan):
    return ahm.weights(plan).weights.iloc[-1]


def normalised(likelihoods):
    return np.array(likelihoods) / np.sum(likelihoods)


def test_2010_weights():
    assert list(latest(MALLARD_2012)) == approx([0.512, 0.025, 0.452, 0.011], abs=5e-4)


def test_2026_weights_bridge_the_missed_surveys():
    result = ahm.weights(MALLARD)
    leaders = ["additive/weak", "compensatory/weak", "partial/weak"]
    assert list(result.weights.loc[2026, leaders]) == approx([0.343, 0.309, 0.347], abs=5e-4)
    assert result.weights.loc[2026].drop(leaders).max() < 0.001
    assert result.missed == [2020, 2021]
    assert result.weights.loc[2021].to_numpy() == approx(result.weights.loc[2019].to_numpy())


@pytest.mark.parametrize("years", [1, 2, 5])
def test_a_gap_is_judged_by_the_several_year_prediction(years):
    table = counts([50, *[None] * (years - 1), 58], "closed")
    exact = [stats.norm.pdf(np.log(58 / 50), years * np.log(s), 0.1 * np.sqrt(years)) for s in SLOPES.values()]
    assert list(latest(growing(table))) == approx(normalised(exact), abs=1e-3)


def test_counting_error_matches_the_kalman_filter():
    values, exact = np.array([50, 58, 52, np.nan, 66, 61, 70]), []
    for slope in SLOPES.values():
        mean, variance, likelihood = np.log(50), 0.15**2, 1.0
        for count in np.log(values[1:]):
            mean, variance = mean + np.log(slope), variance + 0.1**2
            if np.isfinite(count):
                likelihood *= stats.norm.pdf(count, mean, np.sqrt(variance + 0.15**2))
                gain = variance / (variance + 0.15**2)
                mean, variance = mean + gain * (count - mean), (1 - gain) * variance
        exact.append(likelihood)
    plan = growing(counts(values, "closed"), **{"states.n.survey": {"lognormal": {"sd": 0.15}}})
    assert list(latest(plan)) == approx(normalised(exact), abs=2e-3)


@pytest.mark.parametrize(("error", "tolerance"), [(3.0, 1e-6), (0.0, 0.005)])
def test_noise_is_integrated_out(error, tolerance):
    changes = {
        "regulations.heavy.rate": {"normal": {"mean": 0.3, "sd": 0.1}},
        "states.n.error": {"normal": {"sd": error}},
    }
    exact = [stats.norm.pdf(39, 35 * slope, np.hypot(5 * slope, error)) for slope in SLOPES.values()]
    assert list(latest(growing(counts([50, 39]), **changes))) == approx(normalised(exact), abs=tolerance)


def test_a_measured_variable_or_level_replaces_the_plans():
    exact = normalised([stats.norm.pdf(np.log(39 / 50 / 0.77 / slope), 0, 0.1) for slope in SLOPES.values()])
    assert list(latest(growing(counts([50, 39], rate=[0.23, None])))) == approx(exact)
    levels = {"rate": {"levels": {"from": 0, "to": 0.5, "step": 0.1}}}
    assert list(latest(growing(counts([50, 39], None, rate=[0.23, None]), regulations=levels))) == approx(exact)


def test_weights_ignore_the_grid_standard_errors_and_shared_states():
    weather = {"grid": {"from": 0, "to": 5, "step": 1}, "next": "2", "error": {"normal": {"sd": 1}}}
    table = counts([50, 39, 30], n_se=[5, 1, 9], rain=[1, 1e12, 3])
    varied = growing(table, **{"states.n.grid.step": 40, "states.rain": weather})
    assert list(latest(varied)) == approx(list(latest(growing(counts([50, 39, 30])))), abs=1e-12)


@pytest.mark.slow
@given(st.permutations(list(SLOPES)), st.lists(st.floats(1e-3, 1e4) | st.none(), min_size=1, max_size=4))
def test_weights_sum_to_one_in_any_order_of_models(order, values):
    table = counts([50, *values])
    shuffled = latest(growing(table, order))
    assert shuffled.sum() == approx(1)
    assert shuffled[list(SLOPES)].to_numpy() == approx(latest(growing(table)).to_numpy(), abs=1e-9)


@pytest.mark.parametrize("kind", ["normal", "lognormal"])
@pytest.mark.parametrize("count", [1e-200, 1e6, 1e200])
def test_a_wild_count_warns_and_gives_no_nan(kind, count):
    result = ahm.weights(growing(counts([50, count, 40]), **{"states.n.error": {kind: {"sd": 0.1}}}))
    assert result.weights.sum(axis=1).to_numpy() == approx(1)
    assert warned(result, "implausible under every model")


def test_plausible_counts_give_no_warning():
    assert ahm.weights(MALLARD).warnings == ()


def test_a_count_of_zero():
    table = counts([2, 0], "closed")
    with pytest.raises(ahm.InputError, match=r"row 3, column 'n': a count of 0 is impossible with the lognormal"):
        ahm.weights(growing(table))
    exact = normalised([stats.norm.cdf(0, 2 * slope, 1) for slope in SLOPES.values()])
    assert list(latest(growing(table, **{"states.n.error": {"normal": {"sd": 1}}}))) == approx(exact)


def test_a_season_is_never_guessed_from_nothing():
    with pytest.raises(ahm.InputError, match="row 2, column 'regulation': the season of 2000 is needed"):
        ahm.weights(growing(counts([50, 40], None)))


def test_hidden_stages_match_the_kalman_filter():
    seen, exact = [100, 112, 95, 118, 124, 109], []
    for slope in SLOPES.values():
        moves = np.array([[0.3, 0, 0.7 * slope], [1, 0, 0], [0, 1, 0]])
        mean, covariance, likelihood = np.full(3, 100.0), np.diag([0, 100.0, 0]), 1.0
        for count in seen[1:]:
            mean, covariance = moves @ mean, moves @ covariance @ moves.T + np.diag([9, 0, 0])
            likelihood *= stats.norm.pdf(count, mean[1], np.sqrt(covariance[1, 1] + 100))
            gain = covariance[1] / (covariance[1, 1] + 100)
            mean, covariance = mean + gain * (count - mean[1]), covariance - np.outer(gain, covariance[1])
        exact.append(likelihood)
    grid, first_only = {"from": 0, "to": 300, "step": 100}, [100, *[None] * 5]
    states = {
        "a": {"grid": grid, "next": "0.3 * a + 0.7 * slope * c", "error": {"normal": {"sd": 3}}},
        "n": {"grid": grid, "next": "a", "survey": {"normal": {"sd": 10}}},
        "c": {"grid": grid, "next": "n"},
    }
    plan = growing(counts(seen, a=first_only, c=first_only), states=states)
    assert list(latest(plan)) == approx(normalised(exact), abs=0.01)


def test_a_hidden_discrete_state_keeps_its_levels():
    changes = {
        "states.n.next": "n * where(wet == 1, slope, 0.5)",
        "states.wet": {"grid": {"from": 0, "to": 1, "step": 1}, "next": "rain"},
        "noise.rain": {"discrete": {"values": [0, 1], "probabilities": [0.5, 0.5]}},
        "states.n.survey": {"lognormal": {"sd": 1e-4}},
    }
    exact = [stats.norm.pdf(np.log(1.1 / slope), 0, 0.1) for slope in SLOPES.values()]
    table = counts([100, 50, 55], wet=[0, None, 1])
    assert list(latest(growing(table, **changes))) == approx(normalised(exact), abs=1e-3)


def test_a_rare_event_behind_a_threshold():
    changes = {"states.n.next": "n * where(u < slope / 100, 0.3, 1)", "noise.u": {"uniform": {"low": 0, "high": 1}}}
    assert list(latest(growing(counts([100, 30]), **changes))) == approx(normalised(list(SLOPES.values())))


def test_states_that_share_their_noise():
    state = {"grid": {"from": 0, "to": 200, "step": 50}, "error": {"normal": {"sd": 0.5}}}
    states = {"n": state | {"next": "n + e + 10 * slope"}, "m": state | {"next": "m + e"}}
    plan = growing(counts([100, 115.4], m=[100, 105]), states=states, noise={"e": {"normal": {"mean": 0, "sd": 10}}})
    exact = [stats.multivariate_normal.pdf([15.4 - 10 * s, 5], cov=100 + 0.25 * np.eye(2)) for s in SLOPES.values()]
    assert list(latest(plan)) == approx(normalised(exact), abs=1e-4)


def test_an_exact_prediction_outweighs_any_density():
    plan = growing(counts([50, 50], "closed"), **{"states.n.error": {"normal": {"sd": "abs(slope - 1) / 100"}}})
    plan["states"]["n"]["next"] = "n"
    assert list(latest(plan)) == [0, 1, 0]


def test_a_first_count_may_carry_the_weights_from_an_initial():
    table = counts([None, 43, 55, 67, 78], ["heavy", "closed", "closed", "closed", "closed"])
    changes = {
        "states.n.initial": {"lognormal": {"mean": 3.9, "sd": 0.05}},
        "states.n.survey": {"lognormal": {"sd": 0.03}},
        "states.n.error.lognormal.sd": 0.05,
    }
    found = ahm.weights(herd({**changes, "monitoring": table}))
    assert warned(found, "from the starting numbers of 2000 to the count of 2001")
