import tomllib

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx

import ahm
from tests.plans import counts, herd, warned

# Bartmann, White and Carpenter 1992.
MULE_DEER = pd.DataFrame(
    {"density": np.repeat([44, 89, 133], 3), "survival": [0.814, 0.455, 0.102, 0.480, 0.353, 0.108, 0.424, 0.104, 0]}
)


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
    assert pasted.error_sd(pasted.states[0].error, pasted.models[0]) == approx(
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
