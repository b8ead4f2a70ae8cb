"""Whether the counts look like what the models predicted, a year at a time.

If they do, each count's place in its own forecast, u[t] = P(Y[t] <= y[t] | the earlier counts), is uniform and
independent of the others (Dawid 1984). The places are turned into normal scores, and tested for their mean, their
spread and their correlation from year to year.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from ahm.belief.summaries import INTERVAL
from ahm.inference.history import History
from ahm.inference.scores import telling_columns
from ahm.plan.plan import Plan
from ahm.support.arrays import Array

FEWEST_COUNTS = 5
# Of each test. With four of them, a sound model is faulted about one time in twenty-five.
_LEVEL = 0.01
_FARTHEST_PLACE = 1e-9


def goodness_of_fit(plan: Plan, history: History) -> dict[str, dict[str, Any]]:
    """By column: how many `counts` were forecast, how many fell `inside` the 95% interval, and any `faults`."""
    found = {}
    for column in telling_columns(plan):
        places = np.array(list(_places(history, column)))
        if not len(places):
            continue
        inside = int(np.sum((places >= INTERVAL[0]) & (places <= INTERVAL[1])))
        faults = []
        if len(places) >= FEWEST_COUNTS:
            faults = _faults(special.ndtri(places.clip(_FARTHEST_PLACE, 1 - _FARTHEST_PLACE)))
        found[column] = {"counts": len(places), "inside": inside, "faults": faults}
    return found


def _places(history: History, column: str) -> Iterator[float]:
    """A count with a probability of its own is placed in the middle of that."""
    for before, step in itertools.pairwise(history.steps):
        if column in step.forecasts:
            at_most, at_least = np.array([scored.tails for scored in step.forecasts[column].values()]).T
            yield float(before.weights @ (1 + at_most - at_least) / 2)


def _faults(scores: Array) -> list[str]:
    size = len(scores)
    centred = scores - scores.mean()
    squares = centred @ centred
    bias = scores.mean() * np.sqrt(size) / max(scores.std(), 1)
    most_bias = special.ndtri(1 - _LEVEL / 2)
    most_correlation = special.ndtri(1 - _LEVEL) / np.sqrt(size)
    # Wide priors make the first forecasts wide by design.
    later = scores[size // 3 :]
    tests = {
        "higher": bias > most_bias,
        "lower": bias < -most_bias,
        "more variable": special.chdtrc(size - 1, squares) < _LEVEL,
        "less variable": special.chdtr(len(later), later @ later) < _LEVEL,
        "in runs": centred[1:] @ centred[:-1] > most_correlation * squares,
    }
    return [fault for fault, is_found in tests.items() if is_found]
