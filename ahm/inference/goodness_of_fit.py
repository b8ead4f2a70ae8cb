"""Whether the counts look like what the models predicted, a year at a time.

If they do, each count's place in its own forecast, u[t] = P(Y[t] <= y[t] | the earlier counts), is uniform and
independent of the others (Dawid 1984). The places are turned into normal scores, and tested for their mean, their
spread and their correlation from year to year.
"""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy import special

from ahm.belief.summaries import INTERVAL
from ahm.inference.history import History
from ahm.inference.scores import telling_columns
from ahm.plan.plan import Plan
from ahm.support.arrays import Array

FEWEST_COUNTS = 5
# Of each test, shared among the columns.
_LEVEL = 0.01
_FARTHEST_PLACE = 1e-9
FAULTS_IN_WORDS = {
    "higher": "have been higher than forecast",
    "lower": "have been lower than forecast",
    "more variable": "vary more than the plan allows for",
    "less variable": "vary less than the plan allows for",
    "in runs": "stay above or below their forecasts for years on end, as if something were missing from the model",
}


def residuals_of(plan: Plan, history: History) -> dict[str, dict[int, float]]:
    """By column and year, each count's place as a normal score."""
    by_column = {column: dict(_residuals(history, column)) for column in telling_columns(plan)}
    return {column: by_year for column, by_year in by_column.items() if by_year}


def goodness_of_fit(residuals: Mapping[str, Mapping[int, float]]) -> dict[str, dict[str, Any]]:
    """By column: how many `counts` were forecast, how many fell `inside` the 95% interval, and any `faults`."""
    tested = sum(len(by_year) >= FEWEST_COUNTS for by_year in residuals.values())
    found = {}
    for column, by_year in residuals.items():
        scores = np.array(list(by_year.values()))
        inside = int(np.sum(np.abs(scores) <= special.ndtri(INTERVAL[1])))
        faults = _faults(scores, _LEVEL / tested) if len(scores) >= FEWEST_COUNTS else []
        found[column] = {"counts": len(scores), "inside": inside, "faults": faults}
    return found


def _residuals(history: History, column: str) -> Iterator[tuple[int, float]]:
    """A count with a probability of its own is placed in the middle of that."""
    for before, step in itertools.pairwise(history.steps):
        if column in step.forecasts:
            at_most, at_least = step.tails(column)
            place = before.weights @ (1 + at_most - at_least) / 2
            year = step.year.year + history.plan.years_moved(column)
            yield year, float(special.ndtri(np.clip(place, _FARTHEST_PLACE, 1 - _FARTHEST_PLACE)))


def _faults(scores: Array, level: float) -> list[str]:
    size = len(scores)
    centred = scores - scores.mean()
    squares = centred @ centred
    bias = scores.mean() * np.sqrt(size) / max(scores.std(), 1)
    most_bias = special.ndtri(1 - level / 2)
    most_correlation = special.ndtri(1 - level) / np.sqrt(size)
    # Wide priors make the first forecasts wide by design.
    later = scores[size // 3 :]
    tests = {
        "higher": bias > most_bias,
        "lower": bias < -most_bias,
        "more variable": special.chdtrc(size - 1, squares) < level,
        "less variable": special.chdtr(len(later), later @ later) < level,
        "in runs": centred[1:] @ centred[:-1] > most_correlation * squares,
    }
    return [fault for fault, is_found in tests.items() if is_found]
