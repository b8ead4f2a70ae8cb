"""Each kind of survey error against SciPy, and a new kind added as docs/development.md says."""

import re

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats

import ahm
from ahm.plan import schema
from ahm.science import survey_errors
from tests.plans import ROOT, counts, herd

MEAN = 0.4


class Exponentiated:
    def __init__(self, of_log):
        self.ppf = lambda chance: np.exp(of_log.ppf(chance))
        self.cdf = lambda value: of_log.cdf(np.log(value))
        self.logpdf = lambda value: of_log.logpdf(np.log(value)) - np.log(value)


ERRORS = {
    "normal": (survey_errors.Normal(0.3), stats.norm(MEAN, 0.3)),
    "lognormal": (survey_errors.Lognormal(0.3), stats.lognorm(0.3, scale=MEAN)),
    "student_t": (survey_errors.StudentT(4, 0.3), stats.t(4, MEAN, 0.3)),
    "log_student_t": (survey_errors.LogStudentT(4, 0.3), Exponentiated(stats.t(4, np.log(MEAN), 0.3))),
    "poisson": (survey_errors.Poisson(), stats.poisson(MEAN)),
    "negative_binomial": (survey_errors.NegativeBinomial(3), stats.nbinom(3, 3 / (3 + MEAN))),
    "binomial": (survey_errors.Binomial(12), stats.binom(12, MEAN)),
}


@pytest.mark.parametrize("name", schema.SURVEY_ERRORS)
def test_against_scipy(name):
    error, reference = ERRORS[name]
    shocks = np.array([-1.3, 0.2, 2.1])
    drawn = error.drawn(MEAN, shocks)
    assert drawn == approx(reference.ppf(special.ndtr(shocks)))
    assert error.below(drawn, MEAN) == approx(reference.cdf(drawn))
    log_density = reference.logpmf if error.has_mass_at(1) else reference.logpdf
    assert error.log_density(drawn, MEAN) == approx(log_density(drawn))


def test_poisson_counts_are_exact_at_any_mean():
    generator = np.random.default_rng(0)
    means = np.exp(generator.uniform(-3, 9, 100_000))
    shocks = generator.uniform(-5.5, 5.5, len(means))
    assert (survey_errors.Poisson().drawn(means, shocks) == stats.poisson.ppf(special.ndtr(shocks), means)).all()


@pytest.fixture
def laplace(monkeypatch):
    """The class as the page has it, and its line of the schema."""
    page = (ROOT / "docs" / "development.md").read_text(encoding="utf-8")
    code = next(block for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL) if "class Laplace" in block)
    names = {"__name__": survey_errors.__name__}
    exec(code, names)
    monkeypatch.setitem(schema.SURVEY_ERRORS, "laplace", names["Laplace"])
    return names["Laplace"]


def test_a_new_kind_has_its_own_likelihood(laplace):
    plan = {
        "parameters": {"size": {"normal": {"mean": 50, "sd": 10}}},
        "states": {"n": {"next": "size", "initial": {"normal": {"mean": "size", "sd": 0}}}},
        "surveys": {"seen": {"measures": "n", "error": {"laplace": {"scale": 2}}}},
        "regulations": {"closed": {}},
        "risks": {"low": {"event": "n < 40"}},
    }
    seen = np.array([44.5, 46.1, 45.2, 70.3, 43.9])
    found = ahm.assess(plan | {"monitoring": counts(seen, "closed").rename(columns={"n": "seen"})})
    sizes = np.linspace(20, 80, 6001)
    joint = stats.norm(50, 10).pdf(sizes) * stats.laplace(sizes[:, None], 2).pdf(seen).prod(axis=1)
    evidence = integrate.trapezoid(joint, sizes)
    assert found.log_marginal_likelihoods["base"] == approx(np.log(evidence), abs=0.05)
    assert found.parameters["size"]["mean"] == approx(integrate.trapezoid(joint * sizes, sizes) / evidence, abs=0.05)


@pytest.mark.slow
def test_a_new_kind_works_in_every_command(laplace, undrawn):
    table = counts([60.5, 48.2, 55.7, 41.1, 44.9, 52.3, 47.6, 50.4], ["heavy", "light"] * 4)
    plan = herd({"states.n.survey": {"laplace": {"scale": 3}}, "monitoring": table, "objective.discount": 0.9})
    report = ahm.report(plan, runs=4, years=3)
    assert "laplace(scale = 3)" in report.html and report.surveys and report.information
    simulated = report.simulation.trajectories.query("year > 2007")
    assert np.all(simulated["n_count"] % 1) and np.abs(simulated["n_count"] - simulated["n"]).max() < 20
    forecasts = report.replay.forecasts.query("forecaster == '(model set)'")
    assert np.all(forecasts["predicted"] % 1), "taken for whole numbers"
    assert ahm.fit(plan, "r", errors=False).estimates["identified"].all()
    assert ahm.recommend(plan, state={"n": 45.5}).estimate["n"]["mean"] == approx(45.5, abs=5)


@pytest.mark.parametrize(
    ("keys", "words"),
    [({}, "laplace.scale: is missing"), ({"scale": 0}, "above 0"), ({"scale": 1, "sd": 1}, "unknown key")],
)
def test_a_new_kinds_keys_are_checked(laplace, keys, words):
    with pytest.raises(ahm.InputError, match=words):
        ahm.load_plan(herd({"states.n.survey": {"laplace": keys}}))
