"""One linear model with normal errors through every filter, against the exact answer.

n' = 200 + 0.99 (n - 200) + drift - kill + weather + error. All the years are jointly normal, so the likelihood and the
last state follow from their mean and covariance, with no filter at all.
"""

import copy

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import ahm
from ahm.filters.filter import ParameterBatch
from ahm.filters.gap import GapFilter
from ahm.filters.gaussian import GaussianFilter
from ahm.filters.likelihood import LikelihoodSoFar, Series, filtered, log_likelihood
from ahm.filters.liu_west import LiuWestFilter
from ahm.filters.particle import ParticleFilter
from ahm.filters.quadrature import QuadratureFilter
from ahm.filters.stretches import log_likelihood_by_stretch
from ahm.population.model import StateSpaceModel
from ahm.population.observation import Observation
from tests.plans import changed, counts

GAPS = [1, 2, 5, 20, 59, 61, 100]
SLOPE, WEATHER_SD, ERROR_SD, COUNT_SD = 0.99, 3, 2, 4
DRIFTS = np.array([1.5, 2.5])
EXACT = {
    "parameters": {"drift": 2},
    "states": {
        "n": {
            "grid": {"from": -400, "to": 800, "step": 20},
            "next": f"200 + {SLOPE} * (n - 200) + drift - kill + weather",
            "error": {"normal": {"sd": ERROR_SD}},
        }
    },
    "noise": {"weather": {"normal": {"mean": 0, "sd": WEATHER_SD}}},
    "regulations": {"kill": {"levels": [0, 4]}},
    "risks": {"low": {"event": "n < 150"}},
}
ROUGH = changed(EXACT, {"states.n.survey": {"normal": {"sd": COUNT_SD}}})


def table(gap):
    """Three counts, the gap, and two more. Most of the kills are no level of the plan's."""
    after = 203 + 3 * np.sqrt(gap)
    sizes = np.r_[200, 204, 203, np.full(gap - 1, np.nan), after, after - 3]
    return sizes, np.resize([1.0, 4.0, 0.5, 2.5], len(sizes))


def exactly(gap, drift, count_sd):
    """The log likelihood of the counts after the first, and the mean and sd of the last state."""
    sizes, kills = table(gap)
    years = np.arange(len(sizes))
    # How much of what is added in each year is left in each later one.
    left = np.tril(SLOPE ** np.subtract.outer(years, years).clip(0))
    mean = 200 + left @ np.r_[sizes[0] - 200, drift - kills[:-1]]
    covariance = left * np.r_[count_sd**2, np.full(len(years) - 1, WEATHER_SD**2 + ERROR_SD**2)] @ left.T
    seen = np.flatnonzero(np.isfinite(sizes))[1:]
    of_counts = covariance[np.ix_(seen, seen)] + count_sd**2 * np.eye(len(seen))
    gain = np.linalg.solve(of_counts, covariance[seen, -1])
    last_sd = np.sqrt(max(covariance[-1, -1] - gain @ covariance[seen, -1], 0))
    log_density = stats.multivariate_normal(mean[seen], of_counts).logpdf(sizes[seen])
    return log_density, mean[-1] + gain @ (sizes[seen] - mean[seen]), last_sd


def problem(document, gap):
    plan = ahm.load_plan(document)
    sizes, kills = table(gap)
    seasons = [plan.regulations[0].with_inputs({"kill": kill}) for kill in kills[:-1]]
    observations = [Observation({"n": size} if np.isfinite(size) else {}) for size in sizes]
    return StateSpaceModel.numbered(plan, 0), Series(seasons, observations)


def draws(drifts=DRIFTS):
    return ParameterBatch({"drift": drifts[:, None]}, len(drifts))


# Each with the error that it is allowed in the log likelihood. An error of 0.04 moves a weight by at most 0.01.
FILTERS = {
    "gaussian": (GaussianFilter, 1e-9),
    "particle": (lambda model: ParticleFilter(model, 16_384), 0.04),
    "liu-west": (lambda model: LiuWestFilter(model, 16_384), 0.04),
    "gap": (lambda model: GapFilter(model, 32_768), 0.04),
}
CASES = [(name, count_sd) for name in FILTERS for count_sd in (0, COUNT_SD) if (name, count_sd) != ("gap", COUNT_SD)]


@pytest.mark.parametrize("gap", GAPS)
@pytest.mark.parametrize(("name", "count_sd"), CASES)
def test_the_likelihood(name, count_sd, gap):
    make, allowed = FILTERS[name]
    model, series = problem(ROUGH if count_sd else EXACT, gap)
    found = log_likelihood(make(model), series, draws(), np.random.default_rng(1)).sum(axis=1)
    assert found == approx([exactly(gap, drift, count_sd)[0] for drift in DRIFTS], abs=allowed)


def test_quadrature_from_one_exact_count_to_the_next():
    model, series = problem(EXACT, gap=1)
    found = log_likelihood(QuadratureFilter(model), series, draws(), np.random.default_rng(1)).sum(axis=1)
    assert found == approx([exactly(1, drift, 0)[0] for drift in DRIFTS], abs=1e-6)


@pytest.mark.parametrize("gap", [1, 20, 100])
@pytest.mark.parametrize("name", ["gaussian", "particle", "liu-west"])
def test_the_last_state(name, gap):
    model, series = problem(ROUGH, gap)
    *_, (state, _) = filtered(FILTERS[name][0](model), series, draws(DRIFTS[:1]), np.random.default_rng(1))
    if name == "gaussian":
        mean, variance = state.moments.mean.item(), state.moments.covariance.item()
    else:
        sizes, chances = state.particles.values["n"][0], state.particles.probabilities[0]
        mean = chances @ sizes
        variance = chances @ (sizes - mean) ** 2
    _, true_mean, true_sd = exactly(gap, DRIFTS[0], COUNT_SD)
    assert (mean, np.sqrt(variance)) == approx((true_mean, true_sd), abs=true_sd / 20)


@pytest.mark.slow
@pytest.mark.parametrize("gap", GAPS)
@pytest.mark.parametrize("count_sd", [0, COUNT_SD])
def test_the_weights_of_rival_models(count_sd, gap):
    sizes, kills = table(gap)
    rivals = {"slow": {"drift": DRIFTS[0]}, "fast": {"drift": DRIFTS[1]}}
    plan = changed(ROUGH if count_sd else EXACT, {"parameters": None, "hypotheses": {"growth": rivals}})
    found = ahm.weights(plan | {"monitoring": counts(sizes, None, kill=kills).drop(columns="regulation")})
    likelihoods = np.exp([exactly(gap, drift, count_sd)[0] for drift in DRIFTS])
    assert list(found.weights.iloc[-1]) == approx(likelihoods / likelihoods.sum(), abs=0.01)


@pytest.mark.parametrize("name", FILTERS)
def test_a_step_changes_nothing_that_it_is_given(name):
    model, series = problem(EXACT, gap=2)
    each = FILTERS[name][0](model)
    state, _ = each.start(draws(), series.observations[0], np.random.default_rng(1))
    for season, observation in zip(series.seasons, series.observations[1:], strict=True):
        kept = copy.deepcopy(state)
        following, logs = each.step(state, season, observation, np.random.default_rng(2))
        assert np.array_equal(each.step(state, season, observation, np.random.default_rng(2))[1], logs)
        np.testing.assert_equal(arrays_in(state), arrays_in(kept))
        state = following


def arrays_in(state):
    if hasattr(state, "particles"):
        return [state.particles.values, state.particles.probabilities]
    return [state.moments.mean, state.moments.covariance]


@pytest.mark.parametrize("gap", [1, 3])
def test_every_way_to_the_likelihood_gives_the_same(gap):
    model, series = problem(EXACT, gap)
    # More draws than go in one batch.
    gap_filter, many, generator = GapFilter(model, 2**15), draws(np.linspace(1, 3, 20)), np.random.default_rng(1)
    by_year = log_likelihood(gap_filter, series, many, generator)
    assert log_likelihood_by_stretch(gap_filter, series, many, generator) == approx(by_year, abs=1e-9)
    so_far = LikelihoodSoFar.up_to(2, gap_filter, series, many, generator).a_year_on(generator)
    assert so_far.logs == approx(by_year[:, :4].sum(axis=1), abs=1e-9)
