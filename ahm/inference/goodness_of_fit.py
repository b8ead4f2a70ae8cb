"""Whether the counts look like what the models predicted, a year at a time.

If they do, each count's place in its own forecast is uniform and independent of the others (Dawid 1984). The places
are turned into normal scores, and tested for their mean, their spread and their correlation from year to year.
"""

import itertools
from typing import Any

import numpy as np
from scipy import special

from ahm.belief.summaries import INTERVAL
from ahm.inference.history import History
from ahm.plan.plan import Plan
from ahm.support.arrays import Array

FEWEST_COUNTS = 5
# Of each test. With four of them, a sound model is faulted about one time in twenty-five.
_LEVEL = 0.01


def goodness_of_fit(plan: Plan, history: History) -> dict[str, dict[str, Any]]:
    """By column: how many `counts` were forecast, how many fell `inside` the 95% interval, and any `faults`."""
    found = {}
    for column in plan.columns:
        places = np.array(
            [
                sum(before.weights[m] * (1 + each.tails[0] - each.tails[1]) / 2 for m, each in forecasts.items())
                for before, step in itertools.pairwise(history.steps)
                if (forecasts := step.forecasts.get(column))
            ]
        )
        if len(places) and column not in (state.name for state in plan.free_states):
            inside = int(np.sum((places >= INTERVAL[0]) & (places <= INTERVAL[1])))
            faults = _faults(special.ndtri(places.clip(1e-9, 1 - 1e-9))) if len(places) >= FEWEST_COUNTS else []
            found[column] = {"counts": len(places), "inside": inside, "faults": faults}
    return found


def _faults(scores: Array) -> list[str]:
    size, limit = len(scores), special.ndtri(1 - _LEVEL / 2)
    centred = scores - scores.mean()
    # Wide priors make the first forecasts wide by design.
    later = scores[size // 3 :]
    bias = scores.mean() * np.sqrt(size) / max(scores.std(), 1)
    tests = {
        "higher": bias > limit,
        "lower": bias < -limit,
        "more variable": special.chdtrc(size - 1, centred @ centred) < _LEVEL,
        "less variable": special.chdtr(len(later), later @ later) < _LEVEL,
        "in runs": centred[1:] @ centred[:-1] > special.ndtri(1 - _LEVEL) / np.sqrt(size) * (centred @ centred),
    }
    return [fault for fault, is_found in tests.items() if is_found]
