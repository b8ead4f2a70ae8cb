"""Areas that learn from each other, against closed forms, quadrature and JAGS."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import special, stats

import ahm
from ahm.inference.areas import Areas
from ahm.inference.pooling import pool
from ahm.inference.pooling.likelihoods import Components, Reference, components_of
from ahm.support.workers import working_with
from tests.made_up_areas import plan_of, plan_with_hypotheses, state_of
from tests.plans import CASES, counts, herd, warned

TWELVE = CASES / "areas" / "twelve-herds"
ENDS = ["lower", "median", "upper"]


@pytest.mark.slow
def test_twelve_herds_are_within_a_tenth_of_the_intervals_of_jags():
    reference = pd.read_csv(TWELVE / "reference.csv", index_col="parameter")[ENDS]
    found = ahm.assess(TWELVE / "plan.toml")
    ours = {"count_sd": found.parameters["count_sd"]}
    for number, area in enumerate(found.areas.values(), 1):
        ours |= {f"{name}[{number}]": area.parameters[name] for name in ("growth", "yearly_sd")}
        assert area.parameters["count_sd"]["median"] == approx(ours["count_sd"]["median"], rel=0.03)
    misses = (pd.DataFrame(ours).T[ENDS] - reference).div(reference["upper"] - reference["lower"], axis=0)
    assert misses.shape == (25, 3) and (misses.abs() < 0.1).all(axis=None)
    assert all(area.reliable for area in found.areas.values())


def test_a_likelihood_is_averaged_over_normal_scores_exactly():
    generator = np.random.default_rng(0)
    root = generator.normal(size=(3, 3))
    component = Components(np.array([0.3]), generator.normal(size=(1, 3)), (root @ root.T)[None])
    centre, spread = np.array([0.2, -0.5, 1.0]), np.array([0.4, 0.0, 0.9])
    nodes, weights = special.roots_hermitenorm(60)
    points = centre + spread * np.stack(np.meshgrid(nodes, [0], nodes), axis=-1).reshape(-1, 3)
    logs = 0.3 + points @ component.slopes[0] - np.einsum("ni,ij,nj->n", points, root @ root.T, points) / 2
    expected = special.logsumexp(logs, b=np.outer(weights, weights).ravel() / (2 * np.pi))
    assert component.log_means(centre[None], spread[None])[0, 0] == approx(expected, abs=1e-6)


def drifting(changes_by_area, pooling):
    """Each yearly change is the area's drift plus a standard normal error, and the drift's prior is standard normal."""
    tables = [
        pd.DataFrame({"unit": name, "year": 2000 + np.arange(len(changes) + 1), "n": 100 + np.cumsum([0, *changes])})
        for name, changes in changes_by_area.items()
    ]
    return {
        "monitoring": pd.concat(tables),
        "areas": {"column": "unit", **pooling},
        "parameters": {"drift": {"normal": {"mean": 0, "sd": 1}}},
        "states": {"n": {"next": "n + drift", "error": {"normal": {"sd": 1}}}},
        "regulations": {"closed": {}},
        "risks": {"few": {"event": "n < 50"}},
    }


CHANGES = {
    name: np.random.default_rng(years).normal(mean, 1, years)
    for name, mean, years in (("A", 1.2, 12), ("B", 0.9, 15), ("C", 1.4, 9), ("D", 0.7, 20), ("Sparse", 0.0, 1))
}


def test_one_value_for_all_has_the_closed_form_of_all_the_counts_together():
    every = np.concatenate(list(CHANGES.values()))
    exact = stats.norm(every.sum() / (len(every) + 1), (len(every) + 1) ** -0.5)
    found = ahm.assess(drifting(CHANGES, {"same": ["drift"]}))
    for summary in (found.parameters["drift"], *(area.parameters["drift"] for area in found.areas.values())):
        assert [summary[end] for end in ENDS] == approx(exact.ppf([0.025, 0.5, 0.975]), abs=0.2 * exact.std())
    shares = {name: area.pooling["borrowed"]["drift"] for name, area in found.areas.items()}
    assert shares == approx({name: 1 - len(own) / len(every) for name, own in CHANGES.items()}, abs=0.04)


def alike_by_quadrature(name):
    """Given tau, the areas' drifts and their mean changes are jointly normal."""
    means = np.array([own.mean() for own in CHANGES.values()])
    errors = np.diag([1 / len(own) for own in CHANGES.values()])
    place = list(CHANGES).index(name)
    weights, centres, variances = [], [], []
    for tau in (np.arange(200) + 0.5) / 200:
        prior = (1 - tau**2) + tau**2 * np.eye(len(means))
        gain = np.linalg.solve(prior + errors, prior[place])
        weights.append(stats.multivariate_normal(cov=prior + errors).pdf(means))
        centres.append(gain @ means)
        variances.append(1 - gain @ prior[place])
    grid = np.linspace(-3, 4, 3000)
    below = np.average(stats.norm.cdf(grid[:, None], centres, np.sqrt(variances)), axis=1, weights=weights)
    return np.interp([0.025, 0.5, 0.975], below, grid)


def test_alike_agrees_with_quadrature_and_an_area_with_few_counts_borrows_most():
    found = ahm.assess(drifting(CHANGES, {"alike": ["drift"]}))
    for name, area in found.areas.items():
        exact = alike_by_quadrature(name)
        assert [area.parameters["drift"][end] for end in ENDS] == approx(exact, abs=0.05 * np.ptp(exact))
    shares = {name: area.pooling["borrowed"]["drift"] for name, area in found.areas.items()}
    assert shares["Sparse"] > 0.5 > shares["D"]
    assert "This area learns from 4 others" in repr(found.areas["Sparse"])


@pytest.mark.slow
def test_an_area_that_does_not_fit_is_shown_and_can_be_kept_apart():
    changes = CHANGES | {"Odd": np.random.default_rng(0).normal(-1.5, 1, 15)}
    found = ahm.assess(drifting(changes, {"same": ["drift"]}))
    assert warned(found.areas["Odd"], "its own counts point to lower drift") and not found.areas["Odd"].reliable
    apart = ahm.assess(drifting(changes, {"same": ["drift"], "apart": ["Odd"]}))
    assert apart.areas["Odd"].pooling is None and all(area.reliable for area in apart.areas.values())
    assert apart.areas["Odd"].parameters["drift"]["median"] == approx(changes["Odd"].sum() / 16, abs=0.02)


def test_a_year_keeps_the_other_areas_later_counts_out():
    early = {name: own[:4] for name, own in CHANGES.items()}
    then, cut = (
        ahm.assess(drifting(changes, {"same": ["drift"]}), area="A", year=2004).parameters["drift"]
        for changes in (CHANGES, early)
    )
    assert then == cut


def test_with_exact_counts_the_areas_likelihoods_of_a_hypothesis_multiply():
    tables = {"A": counts([60, 52, 50, 47]), "B": counts([40, 42, 39], "light"), "C": counts([80, 70, 58, 55, 50])}
    alone = [ahm.weights(herd({"monitoring": table})).weights.iloc[-1] for table in tables.values()]
    expected = np.prod(alone, axis=0) / np.prod(alone, axis=0).sum()
    whole = pd.concat(table.assign(area=name) for name, table in tables.items())
    analysis = ahm.Analysis(herd({"monitoring": whole, "areas": {"column": "area", "same": ["effect"]}}))
    assert list(ahm.assess(analysis).hypothesis_weights["effect"].values()) == approx(expected)
    for name, own in zip(tables, alone, strict=True):
        advice = ahm.recommend(analysis, area=name)
        assert list(advice.weights.values()) == approx(expected)
        assert advice.pooling["weights_alone"]["effect"] == approx(dict(own))
    assert "so the pooled weights are too sure" in " ".join(repr(advice).split())


@pytest.mark.slow
@pytest.mark.parametrize("truth", ["additive", "compensatory"])
def test_many_areas_find_the_true_mortality(truth):
    areas = Areas(ahm.load_plan(plan_with_hypotheses(state_of(6, 20, 3, truth).table)))
    pool = areas.pool(None)
    alone = [each.weights_alone[["additive", "compensatory"].index(truth)] for each in pool.borrowings.values()]
    assert pool.shared.hypothesis_weights["mortality"][truth] > max(0.9, np.median(alone))


def test_a_slip_in_one_area_does_not_reach_the_others():
    table = state_of(3, 10, 1).table
    slipped = table.assign(count=table["count"].mask((table["unit"] == "U02") & (table["year"] == 2004), 1e5))
    pool, without = (Areas(ahm.load_plan(plan_of(each))).pool(None) for each in (slipped, table.query("unit != 'U02'")))
    assert pool.shared.same == without.shared.same
    assert warned(pool, "learn nothing from U02 (its count of 2004 may be a slip)")


def test_with_nothing_pooled_an_area_is_as_it_would_be_alone():
    table = state_of(2, 6, 2).table
    one = ahm.assess(plan_of(table, {"areas": {"column": "unit"}}), area="U02")
    alone = ahm.assess(plan_of(table.query("unit == 'U02'").drop(columns="unit"), {"areas": None}))
    assert one.to_dict() == alone.to_dict()


def test_one_heavy_draw_does_not_become_a_spike_of_likelihood():
    scores = np.random.default_rng(0).normal(size=(20_000, 3))
    scores[0] = 9
    chances = np.r_[300.0, np.ones(len(scores) - 1)]
    found = components_of(scores, chances / chances.sum(), [0, 1, 2], Reference(np.zeros(3), np.ones(3)), 0.0)
    assert len(found.heights) > 1 and np.linalg.eigvalsh(found.curvatures).max() < 1000


def test_a_calculation_that_breaks_down_in_one_area_stops_no_other(monkeypatch):
    evidence_of = pool.evidence_of

    def breaking(work, *rest):
        if work.plan.origin.area == "B":
            raise np.linalg.LinAlgError("Matrix is not positive definite")
        return evidence_of(work, *rest)

    monkeypatch.setattr(pool, "evidence_of", breaking)
    with working_with(1):
        found = ahm.assess(drifting(CHANGES, {"alike": ["drift"]}))
    assert found.pooled_areas == 4 and len(found.areas) == 5 and warned(found, "learn nothing from B")
