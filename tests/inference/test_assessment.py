"""Learning parameters and true numbers, against JAGS, closed forms and known truths."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import ahm
from tests.learning import TWO_CLASS_TRUTH, TWO_CLASSES, reliability, ricker_study, two_class_counts
from tests.plans import LEARNING_MALLARD, LYNX, counts, from_file, herd, run_json, warned
from tests.walks import walk, walk_exactly


def assert_like(found, distribution, draws):
    """Within four Monte Carlo standard errors."""
    assert found["mean"] == approx(distribution.mean(), abs=4 * distribution.std() / np.sqrt(draws))
    for key, level in (("lower", 0.025), ("median", 0.5), ("upper", 0.975)):
        error = np.sqrt(level * (1 - level) / draws) / distribution.pdf(distribution.ppf(level))
        assert found[key] == approx(distribution.ppf(level), abs=4 * error)


@pytest.fixture(scope="module")
def lynx():
    return ahm.assess(LYNX, year=2021)


@pytest.mark.parametrize(
    ("name", "jags"),
    [
        ("mean_growth", (1.163, 1.220, 1.282)),
        ("growth_sd", (0.019, 0.098, 0.207)),
        ("count_sd", (0.68, 4.94, 8.14)),
        ("families", (59.6, 67.4, 76.0)),
    ],
)
def test_lynx_as_jags_has_them(lynx, name, jags):
    found, sd = (lynx.parameters | lynx.states[2021])[name], (jags[2] - jags[0]) / 4
    # Each has about 3,000 effective draws, which put a median within 0.03 sd of the other's, and an end within 0.07.
    assert found["median"] == approx(jags[1], abs=4 * 0.03 * sd)
    assert (found["lower"], found["upper"]) == approx(jags[::2], abs=4 * 0.07 * sd)


def test_no_forecast_of_family_groups_is_below_zero():
    forecasts = ahm.replay(LYNX, year=1999).forecasts
    assert forecasts["lower"].min() == 0 < forecasts["predicted"].min()


def test_what_the_lynx_counts_teach(lynx):
    assert lynx.unlearned == ["breeding_share"]
    assert [round(r, 0) for *pair, r in lynx.trade_offs if pair == ["growth_sd", "count_sd"]] == [-1]
    assert (lynx.fit["family_groups"]["faults"], lynx.warnings) == ([], ())
    assert lynx.effective_draws > 5000
    assert "taught next to nothing about breeding share" in " ".join(str(lynx).split())


def test_the_command_gives_the_same_numbers_whatever_came_later(lynx, tmp_path):
    pd.read_csv(LYNX.with_suffix(".csv")).query("year <= 2021").to_csv(tmp_path / "then.csv", index=False)
    found = run_json("assess", LYNX, "--data", tmp_path / "then.csv", "--draws-out", tmp_path / "draws.csv")
    assert found["parameters"]["count_sd"] == approx(lynx.parameters["count_sd"], rel=1e-6)
    assert found["states"]["2005"]["families"] == approx(lynx.states[2005]["families"], rel=1e-6)
    assert list(pd.read_csv(tmp_path / "draws.csv")) == [*lynx.parameters, "females"]


def test_a_linear_normal_model_gives_the_kalman_smoother():
    found, (mean, covariance, evidence) = ahm.assess(walk()), walk_exactly()
    exact = [stats.norm(m, sd) for m, sd in zip(mean, np.sqrt(np.diag(covariance)), strict=True)]
    assert_like(found.parameters["drift"], exact[0], found.effective_draws)
    for year, distribution in zip(found.states, exact[1:], strict=True):
        assert_like(found.states[year]["n"], distribution, 1000)
    error = found.log_marginal_likelihood_errors["base"]
    assert 0 < error < 0.02
    assert found.log_marginal_likelihoods["base"] == approx(evidence, abs=4 * error)


def test_weights_are_the_marginal_likelihoods_of_models_that_learn():
    shares = {"states.n.next": "n + drift - share * kill", "hypotheses.kill": {"a": {"share": 1}, "b": {"share": 3}}}
    found, logs = ahm.assess(walk(shares)), [walk_exactly(kill)[2] for kill in (2, 6)]
    assert found.weights["a"] == approx(1 / (1 + np.exp(logs[1] - logs[0])), abs=4 * found.weight_errors["a"])
    assert 0 < found.weight_errors["a"] < 0.01


def test_a_risk_in_a_linear_normal_model():
    mean, covariance, _ = walk_exactly()
    sd = np.sqrt(covariance[0, 0] + covariance[-1, -1] + 2 * covariance[0, -1] + 16)
    found = ahm.recommend(walk({"risks.low.event": "n < 222"}))
    for kill, row in zip((0, 2, 4), found.alternatives.itertuples(), strict=True):
        exact = stats.norm(mean[0] + mean[-1] - kill, sd)
        assert found.risks[row.regulation]["low"] == approx(exact.cdf(222), abs=0.015)
        assert (row.lower, row.upper) == approx(exact.interval(0.95), abs=0.15 * sd)
    assert found.spread["weather"] == approx(16 / sd**2, abs=0.03)
    by_drift = (covariance[0, 0] + covariance[0, -1]) ** 2 / covariance[0, 0]
    assert found.spread_by_parameter["drift"] == approx(by_drift / sd**2, abs=0.03)


def constant(prior, error, **columns):
    """One unknown number, and a survey of it."""
    return {
        "parameters": {"level": prior},
        "states": {"n": {"initial": {"normal": {"mean": 10, "sd": 1}}, "next": "n"}},
        "surveys": {"seen": {"measures": "level", "error": error}},
        "regulations": {"closed": {}},
        "risks": {"low": {"event": "n < 5"}},
        "monitoring": pd.DataFrame({"year": 2000 + np.arange(len(columns["seen"])), **columns}),
    }


def test_poisson_counts_with_a_gamma_prior():
    seen = np.array([2, 0, 1, 4, 0, 3])
    found = ahm.assess(constant({"gamma": {"shape": 2, "scale": 3}}, {"poisson": {}}, seen=seen))
    after = stats.gamma(2 + seen.sum(), scale=1 / (1 / 3 + len(seen)))
    evidence = stats.poisson(1).logpmf(seen).sum() + stats.gamma(2, scale=3).logpdf(1) - after.logpdf(1)
    assert_like(found.parameters["level"], after, found.effective_draws)
    assert found.log_marginal_likelihoods["base"] == approx(
        evidence, abs=4 * found.log_marginal_likelihood_errors["base"]
    )


def test_binomial_counts_with_a_beta_prior():
    seen, aged = np.array([12, 30, 0, 19]), np.array([50, 80, 5, 70])
    found = ahm.assess(constant({"beta": {"a": 2, "b": 2}}, {"binomial": {"trials": "aged"}}, seen=seen, aged=aged))
    after = stats.beta(2 + seen.sum(), 2 + (aged - seen).sum())
    evidence = stats.binom(aged, 0.3).logpmf(seen).sum() + stats.beta(2, 2).logpdf(0.3) - after.logpdf(0.3)
    assert_like(found.parameters["level"], after, found.effective_draws)
    assert found.log_marginal_likelihoods["base"] == approx(
        evidence, abs=4 * found.log_marginal_likelihood_errors["base"]
    )
    assert warned(found, "too few to say much")


@pytest.mark.parametrize(
    ("error", "likelihood"),
    [
        ({"negative_binomial": {"size": 3}}, lambda seen, mean: stats.nbinom(3, 3 / (3 + mean)).pmf(seen)),
        ({"normal": {"standard_errors": True, "sd": 3}}, lambda seen, mean: stats.norm(mean, 5).pdf(seen)),
        ({"lognormal": {"sd": 0.4}}, lambda seen, mean: stats.lognorm(0.4, scale=mean).pdf(seen)),
    ],
)
def test_other_surveys_against_plain_integration(error, likelihood):
    seen, levels = np.array([22, 9, 31, 18]), np.linspace(5, 60, 2001)
    found = ahm.assess(constant({"uniform": {"low": 5, "high": 60}}, error, seen=seen, seen_se=4))
    density = likelihood(seen[:, None], levels).prod(axis=0)
    level = found.parameters["level"]
    assert level["mean"] == approx(np.average(levels, weights=density), abs=4 * level["error"])
    assert found.log_marginal_likelihoods["base"] == approx(
        np.log(density.mean()), abs=4 * found.log_marginal_likelihood_errors["base"]
    )


def test_a_prior_whose_bound_shapes_the_result_is_named():
    found = ahm.assess(walk({"parameters.drift": {"uniform": {"low": -5, "high": 2}}}))
    assert found.pressed_bounds == {"drift": 2}
    assert warned(found, "press drift against its prior's bound of 2")


@pytest.mark.slow
def test_a_model_that_the_counts_contradict_is_named():
    found = ahm.assess(walk({"parameters.drift": -6}))
    assert "higher" in found.fit["n"]["faults"]


@pytest.mark.slow
def test_an_integrated_model_of_two_age_classes():
    table = two_class_counts()
    found = ahm.assess(ahm.load_plan(TWO_CLASSES, data=table))
    for name, value in TWO_CLASS_TRUTH.items():
        assert found.parameters[name]["lower"] < value < found.parameters[name]["upper"]
    totals = found.table.query("state == 'total'").reset_index()
    assert table["truth"].between(totals["lower"], totals["upper"]).mean() > 0.85
    assert (totals["median"] - table["truth"]).std() < 0.7 * (table["count"] - table["truth"]).std()


def test_ten_unknown_parameters():
    """Ten slopes on measured covariates, with exact counts: Bayesian linear regression."""
    generator = np.random.default_rng(0)
    covariates, slopes = generator.normal(size=(30, 10)), generator.normal(size=10)
    changes = covariates @ slopes + generator.normal(0, 1, 30)
    table = pd.DataFrame(covariates).add_prefix("x").reindex(range(31))
    plan = {
        "parameters": {f"b{i}": {"normal": {"mean": 0, "sd": 5}} for i in range(10)},
        "noise": {f"x{i}": {"normal": {"mean": 0, "sd": 1}} for i in range(10)},
        "states": {"n": {"next": "n" + "".join(f" + b{i} * x{i}" for i in range(10)), "error": {"normal": {"sd": 1}}}},
        "regulations": {"closed": {}},
        "risks": {"low": {"event": "n < 5"}},
        "monitoring": table.assign(year=range(1990, 2021), n=500 + np.r_[0, changes.cumsum()]),
    }
    found, covariance = ahm.assess(plan), np.linalg.inv(covariates.T @ covariates + np.eye(10) / 25)
    for name, mean, variance in zip(
        found.parameters, covariance @ covariates.T @ changes, np.diag(covariance), strict=True
    ):
        assert_like(found.parameters[name], stats.norm(mean, np.sqrt(variance)), found.effective_draws)
    assert found.effective_draws > 2000


@pytest.mark.slow
def test_intervals_and_weights_are_calibrated():
    below, weights, models, _ = zip(*(ricker_study(seed, years=5) for seed in range(30)), strict=True)
    assert stats.kstest(pd.DataFrame(below).to_numpy().ravel(), "uniform").pvalue > 0.01
    bands = reliability([w["additive"] for w in weights], np.equal(models, "additive"), [0, 0.5, 1])
    assert ((bands["happened"] - bands["stated"]).abs() < 3 * bands["error"]).all()


@pytest.mark.slow
def test_the_mallards_learn_their_own_error():
    analysis = ahm.Analysis(LEARNING_MALLARD)
    found, advice = ahm.assess(analysis), ahm.recommend(analysis)
    assert list(found.hypothesis_weights["survival"].values()) == approx([0.35, 0.29, 0.31, 0.05], abs=0.02)
    assert found.parameters["yearly_sd"]["median"] == approx(0.085, abs=0.003)
    assert found.parameters["survival_bias"]["median"] == approx(0.98, abs=0.01)
    assert advice.scores.set_index("forecaster")["log_score"]["(model set)"] > -1.40
    assert advice.regulation == "restrictive"


def test_set_fixes_an_unknown():
    assert ahm.assess(ahm.load_plan(walk(), parameters={"drift": 5})).parameters == {}


def test_a_yield_curve_uses_what_was_learned_and_finds_no_peak_where_there_is_none():
    prior = {"parameters.r": {"uniform": {"low": 0.1, "high": 3}}, "hypotheses.effect.half": None}
    sizes = [20.0]
    for _ in range(9):
        sizes.append(sizes[-1] + 0.5 * sizes[-1] * (1 - sizes[-1] / 100))
    plan = herd(prior | {"monitoring": counts(sizes, "closed")})
    learned = herd({"parameters.r": ahm.assess(plan).parameters["r"]["median"], "hypotheses.effect.half": None})
    assert ahm.yield_curves(plan).table["harvest"][0] == approx(ahm.yield_curves(learned).table["harvest"][0], rel=0.02)
    unchecked = ahm.yield_curves(from_file(LYNX, {"monitoring": pd.read_csv(LYNX.with_suffix(".csv")).head(8)}))
    assert unchecked.table["harvest"].isna().all() and warned(unchecked, "no greatest yield")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"parameters.count_sd": {"uniform": {"low": 5, "high": 1}}}, "parameters.count_sd"),
        ({"parameters.count_sd": {"unifrom": {"low": 0, "high": 1}}}, "parameters.count_sd.*uniform"),
        ({"parameters.mean_growth": {"normal": {"mean": "females", "sd": 1}}}, "mean_growth.*only numbers and other"),
        ({"parameters.mean_growth": {"normal": {"mean": 1, "sd": -1}}}, "parameters.mean_growth"),
        ({"surveys.family_groups.measures": "familes"}, "surveys.family_groups.measures.*'families'"),
        ({"surveys.family_groups.error": {"binomial": {}}}, "surveys.family_groups.error.*trials"),
        ({"surveys.family_groups.error": {"normal": {}}}, "surveys.family_groups.error.*needs `sd`"),
        ({"surveys.family_groups.error": {"normal": {"standard_errors": True}}}, "family_groups_se"),
        ({"states.females.initial": None}, "states.females.*initial"),
        ({"risks.below_goal.limit": 33}, "risks.below_goal.limit"),
        ({"risks.below_goal.event": "families < gaol"}, "risks.below_goal.event.*'goal'"),
    ],
)
def test_a_bad_prior_survey_or_risk_is_refused_by_its_key(changes, words):
    with pytest.raises(ahm.InputError, match=words):
        ahm.recommend(from_file(LYNX, changes), year=1998)
