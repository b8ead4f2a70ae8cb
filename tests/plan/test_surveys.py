"""Samples of several classes, Student's t and a state's minimum, against closed forms and integrals."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, special, stats

import ahm
from ahm.plan.doubts import is_used
from tests.plans import changed

NO_HUNT = {"regulations": {"closed": {}}, "risks": {"low": {"event": "n < 1"}}}
# Gamma priors on the classes' sizes make a Dirichlet prior on their shares.
CLASSES = NO_HUNT | {
    "parameters": {name: {"gamma": {"shape": shape, "scale": 1}} for name, shape in zip("abc", (5, 2, 3), strict=True)},
    "states": {"n": {"next": "n", "initial": {"normal": {"mean": 100, "sd": 1}}}},
    "surveys": {"classified": {"measures": {"cows": "a", "bulls": "b", "calves": "c"}, "error": {"multinomial": {}}}},
}
SAMPLES = pd.DataFrame(
    {
        "year": range(2000, 2005),
        "cows": [30, None, 12, 0, 8],
        "bulls": [5, None, 0, 0, 0],
        "calves": [15, None, 9, 0, 0],
    }
)


def test_a_multinomial_sample_has_the_dirichlet_answer():
    analysis = ahm.Analysis(CLASSES | {"monitoring": SAMPLES})
    found = ahm.assess(analysis)
    counts = SAMPLES[["cows", "bulls", "calves"]].dropna().to_numpy()
    prior = np.array([5, 2, 3])
    posterior = prior + counts.sum(axis=0)

    def log_beta(shapes):
        return special.gammaln(shapes).sum() - special.gammaln(shapes.sum())

    ways = special.gammaln(counts.sum(axis=1) + 1).sum() - special.gammaln(counts + 1).sum()
    assert found.log_marginal_likelihoods["base"] == approx(ways + log_beta(posterior) - log_beta(prior), abs=0.02)
    first = found.surveys.query("year == 2000")
    assert list(first["mean"]) == approx(posterior / posterior.sum(), abs=0.004)
    assert list(first["count"]) == approx([0.6, 0.1, 0.3])
    simulated = ahm.simulate(analysis, strategies="always:closed", runs=200, years=2).trajectories.query("year > 2004")
    classes = simulated[["cows_count", "bulls_count", "calves_count"]]
    assert set(classes.sum(axis=1)) == {21}
    assert list(classes.mean() / 21) == approx(posterior / posterior.sum(), abs=0.02)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"monitoring": SAMPLES.assign(bulls=[None, None, 0, 0, 0])}, "column 'bulls': is empty, and cows and calves"),
        ({"monitoring": SAMPLES.assign(bulls=[-1, None, 0, 0, 0])}, "column 'bulls'"),
        ({"monitoring": SAMPLES.drop(columns="calves")}, "no column 'calves'"),
        ({"surveys.classified.measures": "a"}, "needs two or more columns"),
        ({"surveys.classified.error": {"poisson": {}}}, "it must be { multinomial = {} }"),
        ({"surveys.classified.measures": {"n": "a", "bulls": "b"}}, "'n' already names a state or a survey"),
        ({"surveys.classified.measures.bulls": "bb"}, "measures.bulls: unknown name 'bb'"),
        ({"states.n.survey": {"multinomial": {}}}, "write it under .surveys."),
    ],
)
def test_faults_of_a_sample(changes, message):
    with pytest.raises(ahm.InputError, match=message):
        ahm.assess(changed(CLASSES | {"monitoring": SAMPLES}, changes))


def table_of(counts):
    return pd.DataFrame({"year": 2000 + np.arange(len(counts)), "n": counts})


@pytest.mark.parametrize(("kind", "scale"), [("student_t", np.asarray), ("log_student_t", np.log)])
@pytest.mark.parametrize("is_state", [False, True])
def test_a_t_error_shrugs_off_an_outlier(kind, scale, is_state):
    """The size is a parameter, or else a state that the filter carries."""
    counts = np.array([98.0, 103, 101, 160, 99, 102])
    sd = 3 if kind == "student_t" else 0.03
    prior = {"normal": {"mean": 100, "sd": 5}}
    state = {"next": "n", "initial": prior if is_state else {"normal": {"mean": "size", "sd": 0}}}
    parameters = {"scale": {"normal": {"mean": sd, "sd": sd / 1000}}, "size": 1 if is_state else prior}
    state["survey"] = {kind: {"df": 3, "sd": "scale"}}
    found = ahm.assess(NO_HUNT | {"parameters": parameters, "states": {"n": state}, "monitoring": table_of(counts)})
    sizes = np.linspace(70, 170, 4001)
    densities = stats.t(3, scale(sizes)[:, None], sd).pdf(scale(counts)) / (1 if kind == "student_t" else counts)
    joint = stats.norm(100, 5).pdf(sizes) * densities.prod(axis=1)
    assert found.log_marginal_likelihoods["base"] == approx(np.log(integrate.trapezoid(joint, sizes)), abs=0.15)
    assert found.states[2005]["n"]["mean"] == approx(sizes @ joint / joint.sum(), abs=0.2)


def test_a_t_error_of_a_state():
    walk = {"next": "n * change", "error": {"log_student_t": {"df": 4, "sd": 0.1}}}
    rivals = {"trend": {"level": {"change": 1}, "rising": {"change": 1.1}}}
    counts = np.array([100.0, 104, 50, 56, 60])
    plan = NO_HUNT | {"states": {"n": walk}, "hypotheses": rivals, "monitoring": table_of(counts)}
    level, rising = (stats.t(4, np.log(change), 0.1).pdf(np.diff(np.log(counts))).prod() for change in (1, 1.1))
    assert ahm.weights(plan).weights.iloc[-1]["level"] == approx(level / (level + rising))
    forecast = ahm.forecast(plan, "closed", years=1, weights="level=1").forecasts["closed"][2005]["n"]
    assert forecast["upper"] == approx(60 * np.exp(stats.t(4, 0, 0.1).ppf(0.975)), rel=0.005)
    assert "df = 4" in ahm.fit(plan).plan_text


def test_the_optimiser_feels_a_t_errors_tail():
    state = {"grid": {"from": 0, "to": 200, "step": 0.5}, "next": "100", "error": {"student_t": {"df": 3, "sd": 4}}}
    plan = {"states": {"n": state}, "regulations": {"closed": {}}, "objective": {"maximize": "abs(n - 100)"}}
    assert ahm.recommend(plan, state="n=100").average_reward == approx(stats.t(3, 0, 4).expect(abs), rel=0.015)


@pytest.mark.parametrize("ends", [{}, {"low": 0.5, "high": 3}])
def test_a_t_prior(ends):
    prior = {"log_student_t": {"df": 5, "mean": 0.2, "sd": 0.5, **ends}}
    plan = changed(CLASSES, {"parameters.idle": prior, "monitoring": SAMPLES.head(1)})
    of_log = stats.t(5, 0.2, 0.5)
    low, high = of_log.cdf(np.log([ends["low"], ends["high"]])) if ends else (0, 1)
    expected = np.exp(of_log.ppf(low + (high - low) * np.array([0.025, 0.5, 0.975])))
    assert [ahm.assess(plan).priors["idle"][end] for end in ("lower", "median", "upper")] == approx(expected, rel=0.01)


@pytest.mark.parametrize("minimum", [-np.inf, -5, 0, 20])
def test_a_state_stops_at_its_minimum(minimum):
    state = {"next": "n - 30", "error": {"normal": {"sd": 10}}, "minimum": minimum}
    plan = ahm.load_plan(NO_HUNT | {"states": {"n": state}, "monitoring": table_of([40])})
    expected = np.maximum(stats.norm(max(10, minimum), 10).ppf([0.025, 0.5, 0.975]), minimum)
    assert list(ahm.forecast(plan, "closed", years=1).forecasts["closed"][2001]["n"].values()) == approx(
        expected, abs=0.1
    )
    lowest = ahm.simulate(plan, strategies="always:closed", runs=50, years=4).trajectories["n"].min()
    assert lowest == minimum or (lowest < -50 and minimum == -np.inf)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"minimum": -np.inf, "error": {"lognormal": {"sd": 0.1}}}, "only a normal or a student_t error"),
        ({"minimum": np.nan}, "states.n.minimum"),
        ({"minimum": 50, "grid": {"to": 40}}, "must be below the `to`"),
        ({"error": {"student_t": {"df": "a", "sd": 1}}}, "df: must be a plain number"),
        ({"survey": {"student_t": {"df": 0, "sd": 1}}}, "df: must be above 0"),
    ],
)
def test_faults_of_a_state(state, message):
    with pytest.raises(ahm.InputError, match=message):
        ahm.load_plan(NO_HUNT | {"parameters": {"a": 4}, "states": {"n": {"next": "n", **state}}})


@pytest.mark.parametrize(
    "survey",
    [
        {"states.n.survey": {"normal": {"sd": "count_sd"}}},
        {"surveys.n": {"measures": "n", "error": {"normal": {"sd": "count_sd"}}}},
    ],
)
def test_a_counting_error_that_is_set_to_zero_is_still_used(survey):
    document = changed(NO_HUNT | {"parameters": {"count_sd": 5, "sd": 1}, "states": {"n": {"next": "n"}}}, survey)
    plan = ahm.load_plan(document, parameters={"count_sd": 0})
    assert plan.counts_are_exact
    assert is_used(plan, "count_sd") and not is_used(plan, "sd")
