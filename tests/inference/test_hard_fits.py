"""Tables that are hard to fit, against JAGS and against a Kalman filter on a grid."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ahm
from ahm.filters.particle import ParticleFilter
from ahm.inference.sampling import one_model
from ahm.inference.sampling.filter_choice import FilterChoice
from tests.plans import CASES, LYNX, from_file, run, warned

HARD = CASES / "inference"


def case(name, changes=None):
    return from_file(HARD / name / "plan.toml", changes)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["die-off", "year-effects", "kill-and-effort"])
def test_the_posterior_is_that_of_jags(name):
    found = ahm.assess(case(name))
    for row in pd.read_csv(HARD / name / "reference.csv").itertuples():
        width = row.upper - row.lower
        summary = found.parameters[row.parameter]
        assert summary["median"] == approx(row.median, abs=0.025 * width), row.parameter
        assert [summary["lower"], summary["upper"]] == approx([row.lower, row.upper], abs=0.07 * width), row.parameter
    assert found.effective_draws > 15_000
    assert found.reliable


@pytest.mark.slow
def test_a_herd_classified_after_the_hunt_has_the_posterior_of_jags(monkeypatch):
    """By particles. The Gaussian filter is up to an eighth of an sd off here, as docs/methods.md says."""
    particles = property(lambda choice: ParticleFilter(choice.check.gaussian.filter.model, 64))
    monkeypatch.setattr(FilterChoice, "filter", particles)
    found = ahm.assess(case("two-sexes"), workers=1)
    for row in pd.read_csv(HARD / "two-sexes" / "reference.csv").itertuples():
        assert found.parameters[row.parameter]["median"] == approx(row.median, abs=0.025 * (row.upper - row.lower))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_vague_priors_with_two_modes(seed, monkeypatch):
    monkeypatch.setattr(one_model, "_SEED", seed)
    found = ahm.assess(case("two-modes"), workers=1)
    assert (found.draws["capacity"] < 5000).mean() == approx(0.62, abs=0.025)
    assert [found.parameters["r"][end] for end in ("lower", "median", "upper")] == approx([0.07, 0.35, 0.68], abs=0.025)
    assert found.two_answers["capacity"]["chance_below"] == approx(0.63, abs=0.04)
    assert "two different answers for capacity" in " ".join(repr(found).split())
    assert found.reliable


def test_an_effect_that_is_stopped_at_zero():
    clipped = ahm.assess(case("negative-effect"), year=1998)
    assert warned(clipped, "states.effect often falls below zero, and is stopped there, at its floor")
    mended = ahm.assess(case("negative-effect", {"states.effect.minimum": -np.inf}))
    assert [mended.parameters["r"][end] for end in ("lower", "median", "upper")] == approx([-0.06, 0, 0.06], abs=0.01)
    assert not mended.warnings


def test_a_slip_in_a_kill_is_refused_with_its_year():
    done = run("assess", HARD / "kill-typo-stalls" / "plan.toml")
    assert done.returncode == 2
    assert "row 12: no values of the parameters can explain the counts of 2018" in done.stderr
    assert "the season of 2017 (quota 1,490)" in done.stderr


@pytest.mark.slow
def test_so_is_a_slip_in_a_count():
    table = pd.read_csv(HARD / "kill-typo-stalls" / "deer.csv").replace(1490, 149)
    table.loc[table["year"] == 2013, "seen"] *= 10
    try:
        found = ahm.assess(case("kill-typo-stalls", {"monitoring": table}))
    except ahm.InputError as error:
        assert "the counts of 2013" in str(error)
    else:
        assert not found.reliable
        assert warned(found, "in 2013 (303) is implausible")


@pytest.mark.slow
@pytest.mark.parametrize("changes", [None, {"equations.nights": None, "covariates.nights": {"future": 12}}])
def test_a_survey_reads_its_own_effort(changes):
    standardised = ahm.Analysis(case("effort-ignored", {"monitoring": HARD / "effort-ignored/deer-standardised.csv"}))
    with_effort = ahm.Analysis(case("effort-ignored", changes))
    found = ahm.recommend(with_effort)
    assert found.regulation == ahm.recommend(standardised).regulation == "quota=180"
    assert found.estimate["deer"] == approx(ahm.recommend(standardised).estimate["deer"], rel=0.005)
    assert not warned(found, "moves no weight")


def test_a_past_year_rests_on_the_counts_up_to_it():
    table = pd.read_csv(HARD / "kill-and-effort" / "counts.csv").head(12)
    rivals = {"hypotheses.winter_matters": {"yes": {"felt": 1}, "no": {"felt": 0}}}
    rivals["states.deer.next"] = "left * exp(r * (1 - left / capacity) + felt * winter_effect * winter)"
    changed = table.assign(shot=table["shot"] * np.where(table["year"] > 2010, 0.8, 1))
    first, second = (ahm.weights(case("kill-and-effort", rivals | {"monitoring": each})) for each in (table, changed))
    assert first.weights.loc[:2010].equals(second.weights.loc[:2010])
    assert not first.weights.loc[2011].equals(second.weights.loc[2011])


def test_a_fit_says_how_far_it_has_come():
    news = []
    ahm.assess(LYNX, year=2005, progress=lambda *told: news.append(told))
    years = [done for stage, done, total in news if stage == "Learning from the counts" and total == 10]
    assert years == list(range(1, 10))
    assert news[-1] == ("Sampling the posterior", 1, 1)
