import tomllib

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import stats

import ahm
from ahm.population.model import StateSpaceModel
from tests.plans import CASES, counts, from_file, herd, warned
from tests.studies import MULE_DEER

# Bartmann, White and Carpenter 1992.


def test_fit_matches_the_closed_form():
    values = 50 * np.exp(np.cumsum(np.random.default_rng(0).normal(0.02, 0.15, 25)))
    plan = herd({"states.n.next": "r * n", "parameters.r": 1, "hypotheses": None, "monitoring": counts(values)})
    r, variance = ahm.fit(plan, "r").estimates.itertuples()
    steps = np.diff(np.log(values))
    assert (r.estimate, variance.estimate) == approx((np.exp(steps.mean()), steps.var()), rel=1e-3)
    assert (r.se, variance.se) == approx(
        (r.estimate * steps.std() / np.sqrt(24), steps.var() * np.sqrt(2 / 24)), rel=1e-2
    )


def test_fit_recovers_known_values_ready_for_the_plan():
    truth = herd({"parameters.r": 0.7, "parameters.capacity": 120, "states.n.error.lognormal.sd": 0.05})
    rule = "rule:where(n > 95, heavy, closed)"
    table = ahm.simulate(truth, truth="full", strategies=rule, state="n=20", years=80, runs=1).monitoring()
    result = ahm.fit(herd({"monitoring": table}), ["r", "capacity"])
    found = result.estimates.query("model == 'full'")
    assert list(found["estimate"]) == approx([0.7, 120, 0.0025], rel=0.2)
    assert ((found["lower"] < [0.7, 120, 0.0025]) & (found["upper"] > [0.7, 120, 0.0025])).all()
    assert result.models["aic"].idxmin() == 0
    assert warned(result, "use them twice")
    edits = {"parameters.n_error_variance": 0.01, "states.n.error": {"lognormal": {"variance": "n_error_variance"}}}
    pasted = ahm.load_plan(herd(edits) | tomllib.loads(result.plan_text))
    assert StateSpaceModel.numbered(pasted, 0).error_sd(pasted.states[0]) == approx(
        np.sqrt(found["estimate"].iloc[2]), rel=1e-4
    )


def test_fit_warns_of_what_the_counts_cant_identify():
    table = counts([50, 55, 52, 61, 58, 66, 71, 69])
    plan = herd({"states.n.next": "n * r * capacity / 50", "monitoring": table})
    result = ahm.fit(plan, "r,capacity,goal")
    assert result.estimates.query("identified")["parameter"].unique().tolist() == ["n_error_variance"]
    assert warned(result, "can't identify r, capacity and goal")
    assert "capacity" not in result.plan_text


@pytest.mark.parametrize("by_winter", [False, True])
def test_mule_deer_agree_with_statsmodels(by_winter):
    table = MULE_DEER.assign(winter=[1, 2, 3] * 3 if by_winter else 1)
    design = np.c_[pd.get_dummies(table["winter"]).to_numpy(float), table["density"]]
    theirs = sm.GLM(table["survival"], design, family=sm.families.Binomial()).fit(scale="X2", tol=1e-12)
    a, b = ahm.density_survival(table).estimates.itertuples()
    assert (a.estimate, b.estimate, b.se) == approx(
        (theirs.params[:-1].mean(), theirs.params.iloc[-1], theirs.bse.iloc[-1]), rel=1e-5
    )
    assert (b.upper < 0) == by_winter


def test_density_fit_allows_for_the_kill():
    table = pd.DataFrame({"density": [20, 50, 80, 120], "kill": [0.1, 0.3, 0, 0.2]})
    left = 1 - table["kill"]
    table["survival"] = left / (1 + np.exp(-2 + 0.03 * table["density"] * left))
    assert list(ahm.density_survival(table).estimates["estimate"]) == approx([2, -0.03])
    with pytest.raises(ahm.InputError, match=r"row 2, column 'survival': 45 is more than"):
        ahm.density_survival(table.assign(survival=45))


IN_ANIMALS = CASES / "fit-counts-in-animals"


@pytest.mark.parametrize("curve", ["ricker", "gompertz"])
@pytest.mark.parametrize(("unit", "start"), [(1, {}), (1e-6, {"r": 0, "b": 0}), (1e3, {"r": -3, "b": 5})])
def test_fit_is_least_squares_in_any_units_and_from_any_start(curve, unit, start):
    table = pd.read_csv(IN_ANIMALS / "counts.csv")
    table["N"] *= unit
    size = table["N"][:-1] if curve == "ricker" else np.log(table["N"][:-1])
    theirs = sm.OLS(np.diff(np.log(table["N"])) - np.log(1 - table["h"][:-1]), sm.add_constant(-size)).fit()
    plan = from_file(IN_ANIMALS / f"{curve}.toml", {"monitoring": table, "states.N.grid": None})
    result = ahm.fit(ahm.load_plan(plan, parameters=start), "r,b")
    ours, variance = result.estimates[:2], result.estimates.iloc[2]
    assert ours["identified"].all() and result.warnings == ()
    assert list(ours["estimate"]) == approx(list(theirs.params), rel=1e-4)
    assert list(ours["se"]) == approx(list(theirs.bse * np.sqrt(27 / 29)), rel=1e-3)
    assert ours[["lower", "upper"]].to_numpy() == approx(
        theirs.conf_int().to_numpy(), abs=0.005 * theirs.bse.max(), rel=0.005
    )
    assert list(variance[["lower", "upper"]]) == approx(list(theirs.ssr / stats.chi2.ppf([0.975, 0.025], 27)), rel=1e-3)


@pytest.mark.parametrize("start", [0, 1, 1e12])
def test_fit_finds_a_capacity_from_an_absurd_start(start):
    changes = {"states.N.next": "N * exp(r * (1 - N / b)) * (1 - h)", "parameters": {"r": 0, "b": start}}
    found = ahm.fit(from_file(IN_ANIMALS / "ricker.toml", changes), "r,b").estimates
    assert list(found["estimate"][:2]) == approx([0.53868, 0.53868 / 5.4749e-7], rel=1e-4)
    assert found["identified"].all()


def test_an_impossible_count_gets_words_and_no_number():
    plan = CASES / "fit-prints-minus-one-billion" / "plan.toml"
    result = ahm.fit(plan, "r")
    assert warned(result, "count of 2020 is impossible under additive at any r") and not warned(result, "identify")
    assert [row["log_likelihood"] for row in result.to_dict()["models"]] == [None, approx(-18.0, abs=0.01)]
    assert warned(ahm.weights(plan), "2020 is impossible under additive, whose weight is then 0 for good")


def test_a_surveys_variance_has_the_textbook_interval():
    values = 50 * np.exp(np.random.default_rng(0).normal(0, 0.1, 7))
    state = {"states.n.next": "50", "states.n.error": {"lognormal": {"sd": 1e-4}}}
    survey = {"states.n.survey": {"lognormal": {"variance": "v"}}, "parameters.v": 0.01}
    plan = herd({**state, **survey, "hypotheses": None, "monitoring": counts(values)})
    (found,) = ahm.fit(plan, "v", errors=False).estimates.itertuples()
    squares = np.sum(np.log(values[1:] / 50) ** 2)
    assert [found.lower, found.upper] == approx(squares / stats.chi2.ppf([0.975, 0.025], 6), rel=1e-2)
