"""Made-up studies whose truth is known, for the tests and benchmarks of learning."""

import numpy as np
import pandas as pd
from scipy import stats

import ahm
from tests.plans import CASES, changed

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


def _ricker_truth(seed, years, **fixed):
    """Draw a truth from the priors, and count it. It is moved here, by none of ahm's code."""
    generator = np.random.default_rng(seed)
    truth = {name: prior.rvs(random_state=generator) for name, prior in PRIORS.items()} | fixed
    model, rates = generator.choice(list(SHARES_ADDED)), generator.choice([0, 0.1, 0.2, 0.3], years)
    sizes = [generator.lognormal(6.4, 0.2)]
    for rate in rates[:-1]:
        grown = sizes[-1] * np.exp(truth["r"] * (1 - sizes[-1] / 1000))
        sizes.append(grown * (1 - SHARES_ADDED[model] * rate) * generator.lognormal(0, truth["yearly_sd"]))
    counts = sizes * generator.lognormal(0, truth["count_sd"], years)
    table = pd.DataFrame({"year": 2000 + np.arange(years), "n": counts, "rate": rates})
    return truth | {"n": sizes[-1]}, model, table


def sound_table(seed, years, **fixed):
    return _ricker_truth(seed, years, **fixed)[2]


def _judged(found, truth, model):
    """The share of the posterior below each true value, the weights, the true model, and the checks that failed."""
    below = {name: np.mean(found.draws[name] < value) for name, value in truth.items()}
    return below, found.weights, model, [check["name"] for check in found.checks if not check["passed"]]


def ricker_study(seed, years=10):
    truth, model, table = _ricker_truth(seed, years)
    return _judged(ahm.assess(RICKER | {"monitoring": table}, workers=1), truth, model)


EFFORT_PRIORS = {
    "r": stats.uniform(0.2, 0.4),
    "catchability": stats.uniform(0.02, 0.04),
    "winter_effect": stats.uniform(-0.15, 0.15),
    "yearly_sd": stats.uniform(0.02, 0.1),
}
EFFORT = {
    "parameters": {
        name: {"uniform": dict(zip(("low", "high"), map(float, prior.support()), strict=True))}
        for name, prior in EFFORT_PRIORS.items()
    },
    "covariates": {"winter": {"future": {"normal": {"mean": 0, "sd": 1}}}},
    "noise": {"luck": {"lognormal": {"mean": 0, "sd": 0.1}}},
    "states": {
        "n": {
            "initial": {"lognormal": {"mean": 6.4, "sd": 0.3}},
            "next": "(n - added * harvest) * exp(r * (1 - n / 1000) + winter_effect * winter)",
            "error": {"lognormal": {"sd": "yearly_sd"}},
            "survey": {"log_student_t": {"df": 4, "sd": 0.1}},
        }
    },
    "surveys": {"shot": {"measures": "harvest", "error": {"poisson": {}}}},
    "equations": {"harvest": "n * (1 - exp(-catchability * days * luck))"},
    "hypotheses": RICKER["hypotheses"],
    "regulations": {"days": {"levels": {"from": 0, "to": 8, "step": 2}}},
    "risks": RICKER["risks"],
}


def effort_study(seed, years=16):
    """The same with a kill each year, a count with outliers every third, and a winter index that has gaps."""
    generator = np.random.default_rng(seed)
    truth = {name: prior.rvs(random_state=generator) for name, prior in EFFORT_PRIORS.items()}
    model = generator.choice(list(SHARES_ADDED))
    size = generator.lognormal(6.4, 0.3)
    rows = []
    for year in range(years):
        truth["n"] = size
        days = generator.uniform(1, 7)
        winter = generator.normal()
        harvest = size * -np.expm1(-truth["catchability"] * days * generator.lognormal(0, 0.1))
        count = size * np.exp(0.1 * generator.standard_t(4)) if year % 3 == 0 else np.nan
        rows.append([2000 + year, count, generator.poisson(harvest), days, np.nan if year % 5 == 4 else winter])
        change = truth["r"] * (1 - size / 1000) + truth["winter_effect"] * winter
        size = (size - SHARES_ADDED[model] * harvest) * generator.lognormal(change, truth["yearly_sd"])
    table = pd.DataFrame(rows, columns=["year", "n", "shot", "days", "winter"])
    return _judged(ahm.assess(EFFORT | {"monitoring": table}, workers=1), truth, model)


def _with_changed_counts(seed, factors, changes=None):
    table = sound_table(seed, len(factors), r=0.4, yearly_sd=0.04, count_sd=0.06)
    return changed(RICKER, {**(changes or {}), "monitoring": table.assign(n=table["n"] * factors)})


def _swinging(seed):
    return _with_changed_counts(seed, np.exp(0.35 * np.sin(np.arange(24) / 2)), {"parameters.yearly_sd": 0.08})


def _with_prior_far_off(seed):
    low_growth = {"r": {"lognormal": {"mean": "log(0.2)", "sd": 0.12}}, "yearly_sd": 0.04, "count_sd": 0.06}
    return _with_changed_counts(seed, np.ones(20), {"parameters": low_growth, "hypotheses.hunting.partial": None})


def _of_unknown_scale(seed):
    scale = {"parameters.seen": {"lognormal": {"mean": -1, "sd": 1}}, "equations.all": "n / seen"}
    return _with_changed_counts(seed, np.ones(12), scale | {"summary.animals": "all"})


def _declining(seed):
    level = {"parameters": {"yearly_sd": 0.1, "count_sd": 0.2}, "states.n.next": "n"}
    return _with_changed_counts(seed, np.exp(-0.3 * np.maximum(np.arange(20) - 13, 0)), level)


def _with_many_modes(seed):
    """An index fits wherever the sine of a parameter is 0."""
    parameters = {"r": 0.4, "yearly_sd": 0.04, "count_sd": 0.06, "phase": {"normal": {"mean": 0, "sd": 1}}}
    index = {"measures": lambda n, phase: n * np.exp(3 * np.sin(20 * phase)), "error": {"lognormal": {"sd": 0.06}}}
    plan = _with_changed_counts(
        seed, np.ones(8), {"parameters": parameters, "surveys.index": index, "hypotheses.hunting.partial": None}
    )
    return plan | {"monitoring": plan["monitoring"].assign(index=plan["monitoring"]["n"])}


def _with_no_error(seed):
    sharp = {"measures": "1 * n", "error": {"lognormal": {"sd": 1e-5}}}
    return _with_changed_counts(seed, np.ones(20), {"states.n.survey": None, "surveys.n": sharp})


# By its title: the check that a made-up table should fail, and the plan with that table, from a seed.
FAILING = {
    "Counts that swing for years on end": ("residuals", _swinging),
    "A prior far from the truth": ("priors", _with_prior_far_off),
    "An index of unknown scale": ("intervals", _of_unknown_scale),
    "A decline that the model lacks": ("retrospective", _declining),
    "A parameter with dozens of modes": ("other_starts", _with_many_modes),
    "An index with next to no error": ("convergence", _with_no_error),
}


def reliability(stated, happened, edges):
    """By band of stated chance: its cases, their mean chance, the share that came about, and that share's error."""
    pairs = pd.DataFrame({"stated": np.ravel(stated), "happened": np.ravel(happened).astype(float)}).dropna()
    pairs["variance"] = pairs["stated"] * (1 - pairs["stated"])
    bands = pairs.groupby(pd.cut(pairs["stated"], edges, include_lowest=True), observed=True)
    return bands.mean().assign(cases=bands.size(), error=lambda table: np.sqrt(table["variance"] / table["cases"]))
