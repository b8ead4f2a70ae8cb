"""Random walks, whose answers have closed forms."""

import numpy as np
from scipy import stats

from tests.plans import changed, counts

HUNTED_WALK = {
    "states": {"n": {"next": "n * (1 - rate) * 1.1", "error": {"lognormal": {"sd": 0.1}}}},
    "equations": {"harvest": "rate * n"},
    "regulations": {"rate": {"levels": {"from": 0, "to": 0.3, "step": 0.05}}},
    "risks": {"low": {"event": "n < 0.9 * now_n", "limit": 0.2}},
}
WALK = {
    "parameters": {"drift": {"normal": {"mean": 0, "sd": 3}}},
    "states": {
        "n": {
            "initial": {"normal": {"mean": 200, "sd": 10}},
            "next": "n + drift - kill",
            "error": {"normal": {"sd": 4}},
            "survey": {"normal": {"sd": 6}},
        }
    },
    "regulations": {"kill": {"levels": {"from": 0, "to": 4, "step": 2}}},
    "risks": {"low": {"event": "n < 210"}},
}
WALK_COUNTS = np.array([195, 204, 199, np.nan, 215, 211, 222, 218, 216, 229])


def walk_exactly(kill=2.0, drift_sd=3.0):
    """All is jointly normal: the posterior of (drift, every year's n), and the log marginal likelihood."""
    years, seen = np.arange(len(WALK_COUNTS)), np.isfinite(WALK_COUNTS)
    mean, loading = np.r_[0, 200 - kill * years], np.r_[1, years]
    covariance = drift_sd**2 * np.outer(loading, loading)
    covariance[1:, 1:] += 100 + 16 * np.minimum.outer(years, years)
    rows = np.r_[False, seen]
    of_counts = covariance[np.ix_(rows, rows)] + 36 * np.eye(seen.sum())
    gain = np.linalg.solve(of_counts, covariance[rows]).T
    return (
        mean + gain @ (WALK_COUNTS[seen] - mean[rows]),
        covariance - gain @ covariance[rows],
        stats.multivariate_normal(mean[rows], of_counts).logpdf(WALK_COUNTS[seen]),
    )


def walk(changes=None):
    return changed(WALK, changes) | {"monitoring": counts(WALK_COUNTS, None, kill=2).drop(columns="regulation")}
