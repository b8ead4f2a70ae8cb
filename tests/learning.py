"""Made-up studies whose truth is known, for the tests and benchmarks of learning."""

import numpy as np
import pandas as pd
from scipy import stats

import ahm
from tests.plans import CASES

TWO_CLASSES = CASES / "two-classes.toml"
TWO_CLASS_TRUTH = {"adult_survival": 0.8, "young_survival": 0.6, "fecundity": 0.5, "breeding_sd": 0.2, "count_sd": 0.1}

PRIORS = {"r": stats.uniform(0.1, 0.5), "yearly_sd": stats.uniform(0.03, 0.17), "count_sd": stats.uniform(0.03, 0.22)}
SHARES_ADDED = {"additive": 1.0, "partial": 0.5}
RICKER = {
    "parameters": {
        name: {"uniform": dict(zip(("low", "high"), map(float, prior.support()), strict=True))}
        for name, prior in PRIORS.items()
    },
    "states": {
        "n": {
            "initial": {"lognormal": {"mean": 6.4, "sd": 0.2}},
            "next": "n * exp(r * (1 - n / 1000)) * (1 - added * rate)",
            "error": {"lognormal": {"sd": "yearly_sd"}},
            "survey": {"lognormal": {"sd": "count_sd"}},
        }
    },
    "equations": {"harvest": "rate * n"},
    "hypotheses": {"hunting": {name: {"added": share} for name, share in SHARES_ADDED.items()}},
    "regulations": {"rate": {"levels": {"from": 0, "to": 0.3, "step": 0.1}}},
    "risks": {"low": {"event": "n < 600", "limit": 0.4}},
}


def two_class_counts(years=25, seed=3):
    generator, truth, young, adults, rows = np.random.default_rng(seed), TWO_CLASS_TRUTH, 300.0, 700.0, []
    for year in range(2000, 2000 + years):
        total = young + adults
        quota, aged = round(total * generator.uniform(0.02, 0.15)), generator.integers(60, 150)
        count = round(total * generator.lognormal(0, truth["count_sd"]))
        rows.append([year, count, generator.binomial(aged, young / total), aged, quota, total])
        survivors = truth["adult_survival"] * adults + truth["young_survival"] * young
        young = truth["fecundity"] * adults * (1 - quota / total) * generator.lognormal(0, truth["breeding_sd"])
        adults = survivors * (1 - quota / total) * generator.lognormal(0, 0.04)
    return pd.DataFrame(rows, columns=["year", "count", "young_seen", "aged", "quota", "truth"])


def ricker_study(seed, years=10):
    """Draw a truth from the priors, count it and assess it. The truth is moved here, by none of ahm's code.

    Returns the share of the posterior below each true value, the weights, and the true model.
    """
    generator = np.random.default_rng(seed)
    truth = {name: prior.rvs(random_state=generator) for name, prior in PRIORS.items()}
    model, rates = generator.choice(list(SHARES_ADDED)), generator.choice([0, 0.1, 0.2, 0.3], years)
    sizes = [generator.lognormal(6.4, 0.2)]
    for rate in rates[:-1]:
        grown = sizes[-1] * np.exp(truth["r"] * (1 - sizes[-1] / 1000))
        sizes.append(grown * (1 - SHARES_ADDED[model] * rate) * generator.lognormal(0, truth["yearly_sd"]))
    counts = sizes * generator.lognormal(0, truth["count_sd"], years)
    table = pd.DataFrame({"year": 2000 + np.arange(years), "n": counts, "rate": rates})
    found = ahm.assess(RICKER | {"monitoring": table})
    below = {name: np.mean(found.draws[name] < value) for name, value in (truth | {"n": sizes[-1]}).items()}
    return below, found.weights, model


def reliability(stated, happened, edges):
    """By band of stated chance: its cases, their mean chance, the share that came about, and that share's error."""
    pairs = pd.DataFrame({"stated": np.ravel(stated), "happened": np.ravel(happened).astype(float)}).dropna()
    pairs["variance"] = pairs["stated"] * (1 - pairs["stated"])
    bands = pairs.groupby(pd.cut(pairs["stated"], edges, include_lowest=True), observed=True)
    return bands.mean().assign(cases=bands.size(), error=lambda table: np.sqrt(table["variance"] / table["cases"]))
