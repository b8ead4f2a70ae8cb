"""What is kept of each year of a history. It is small, however many particles made it."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from ahm.belief.bayes import log_sum, without_nan
from ahm.belief.belief import Belief
from ahm.filters.predictive import Forecast
from ahm.monitoring.record import Year
from ahm.support.arrays import Array

# Points kept of a forecast, which put its quantiles within about a hundredth of its spread.
_KEPT_POINTS = 512
# Past beliefs are kept for a replay up to this size in all. Others are worked out again if they are needed.
KEPT_BYTES = 64e6


class Scored:
    """One model's forecast of one count, with its log density and its two tails there."""

    def __init__(self, forecast: Forecast, count: float) -> None:
        self._count, self._is_lost = count, not forecast.probabilities.any()
        size = forecast.probabilities.size
        self.forecast = replace(forecast, probabilities=np.full((1, size), 1 / size)) if self._is_lost else forecast
        if size > 2 * _KEPT_POINTS + 1:
            # What needs all the points is worked out now, and they are let go.
            self.log_score = _log_score(forecast, count)
            with np.errstate(all="ignore"):
                whole, self.forecast = self.forecast, self.forecast.thinned(_KEPT_POINTS)
                # A far tail rests on the few points that thinning drops.
                self.tails = whole.tails(count) if min(self.tails) < 0.01 else self.tails

    @functools.cached_property
    def log_score(self) -> float:
        return -np.inf if self._is_lost else _log_score(self.forecast, self._count)

    @functools.cached_property
    def tails(self) -> tuple[float, float]:
        with np.errstate(all="ignore"):
            return self.forecast.tails(self._count)


def _log_score(forecast: Forecast, count: float) -> float:
    with np.errstate(all="ignore"):
        return float(log_sum(without_nan(forecast.log_densities(count)) + np.log(forecast.probabilities))[0])


@dataclass(frozen=True, eq=False)
class Step:
    """A year's survey, and what was known after it.

    `belief` is None where it was only rough, or was let go to save memory. `forecasts` is by column, then model number.
    `impossible` names the columns whose count no model could give. `log_evidence` is each model's log marginal
    likelihood, with its Monte Carlo standard error `evidence_errors`; `effective` is each model's effective draws.
    """

    year: Year
    weights: Array
    log_weights: Array
    belief: Belief | None
    forecasts: dict[str, dict[int, Scored]]
    impossible: list[str]
    log_evidence: Array
    evidence_errors: Array
    effective: Array | None = None

    @property
    def weight_errors(self) -> Array:
        """The Monte Carlo standard error of each weight."""
        slopes = np.diag(self.weights) - np.outer(self.weights, self.weights)
        return np.sqrt(slopes**2 @ self.evidence_errors**2)

    @property
    def effective_draws(self) -> float | None:
        """How many independent draws from the whole belief would be as good; None if it is exact."""
        if self.effective is None:
            return None
        has_weight = self.weights > 0
        return float(1 / np.sum(self.weights[has_weight] ** 2 / np.maximum(self.effective[has_weight], 1e-9)))
