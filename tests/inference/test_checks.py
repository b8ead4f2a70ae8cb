"""Each check of a fit fails a table that is made to fail it, and the advice then opens with that."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ahm
from tests.learning import FAILING, RICKER, sound_table
from tests.plans import LYNX, changed, run, run_json


def failed(result):
    return [check["name"] for check in result.checks if not check["passed"]]


def test_a_sound_table_passes_all_six():
    found = ahm.assess(RICKER | {"monitoring": sound_table(0, years=20)})
    names = ["residuals", "priors", "intervals", "retrospective", "other_starts", "convergence"]
    assert [(check["name"], check["passed"]) for check in found.checks] == [(name, True) for name in names]
    assert found.reliable
    assert found.retrospective is None


@pytest.mark.slow
@pytest.mark.parametrize(("title", "name"), [(title, name) for title, (name, _) in FAILING.items()])
def test_each_check_fails_its_own_table(title, name):
    _, make_plan = FAILING[title]
    found = ahm.assess(make_plan(0))
    assert name in failed(found)
    assert not found.reliable
    assert repr(found).split("\n\n")[1] == "The fit to the counts is not reliable."


@pytest.mark.slow
def test_the_advice_opens_with_a_failed_check():
    _, make_plan = FAILING["A prior far from the truth"]
    analysis = ahm.Analysis(make_plan(0))
    finding = next(check["finding"] for check in ahm.assess(analysis).checks if check["name"] == "priors")
    assert "the counts pull r " in finding
    report = ahm.report(analysis, runs=4, years=3)
    for result in (report.recommendation, ahm.forecast(analysis, "rate=0.1"), report.simulation):
        assert not result.reliable
        assert finding in result.failed_checks
        assert repr(result).split("\n\n")[1].startswith("The fit to the counts is not reliable.")
    assert report._document.headline.startswith("The fit to the counts is not reliable.")
    assert finding in report._document.front[0].text
    assert {"residuals", "retrospective", "parameters"} <= {picture.name for picture in report._document.pictures}


@pytest.mark.slow
def test_mohns_rho_is_from_the_refits():
    found = run_json("assess", LYNX, "--year", 2008, "--retrospective", 2)
    plan = ahm.load_plan(LYNX)
    revisions = []
    for year in (2006, 2007):
        peeled = ahm.assess(plan, year=year).states
        assert found["retrospective"]["peels"][str(year)]["2000"] == peeled[2000][plan.population]
        full = found["states"][str(year)][plan.population]["median"]
        revisions.append(peeled[year][plan.population]["median"] / full - 1)
    assert found["retrospective"]["mohns_rho"] == approx(np.mean(revisions))


@pytest.mark.parametrize("peels", [0, 10])
def test_too_many_peels(peels):
    done = run("assess", LYNX, "--year", 2003, "--retrospective", peels)
    assert f"--retrospective: must be from 1 to 4, not {peels}" in done.stderr


def test_residuals_of_a_random_walk_are_its_steps():
    steps = np.random.default_rng(0).normal(0, 1, 8)
    table = pd.DataFrame({"year": range(2000, 2009), "n": 500 * np.exp(0.1 * np.r_[0, steps].cumsum()), "rate": 0})
    walk = {"n": {"next": "n * (1 - rate)", "error": {"lognormal": {"sd": 0.1}}}}
    found = ahm.assess(changed(RICKER, {"parameters": None, "states": walk, "monitoring": table}))
    assert list(found.residuals["n"].values()) == approx(list(steps))
