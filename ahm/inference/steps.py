"""What is kept of each year of a history. It is small, however many particles made it."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from ahm.belief.bayes import without_nan
from ahm.belief.belief import Belief
from ahm.filters.predictive import CountForecast
from ahm.monitoring.record import Year
from ahm.support.arrays import Array, log_sum

# Points kept of a forecast, which put its quantiles within about a hundredth of its spread.
_KEPT_POINTS = 512
# A tail lighter than this rests on the few points that thinning drops.
_FAR_TAIL = 0.01
# Past beliefs are kept for a replay up to this size in all. Others are worked out again if they are needed.
KEPT_BYTES = 64e6


class ScoredForecast:
    """One model's `forecast` of one count, with its log density and its two tails there."""

    def __init__(self, forecast: CountForecast, count: float) -> None:
        self._count = count
        self._has_no_particles = not forecast.probabilities.any()
        size = forecast.probabilities.size
        if self._has_no_particles:
            # The model has been ruled out. Its forecast is still shown, with every point alike.
            forecast = replace(forecast, probabilities=np.full((1, size), 1 / size))
        self.forecast = forecast
        if size > 2 * _KEPT_POINTS + 1:
            self._thin()

    def _thin(self) -> None:
        """What needs all the points is worked out now, and they are let go."""
        whole = self.forecast
        self.log_score = self._log_score_of(whole)
        with np.errstate(all="ignore"):
            self.forecast = whole.thinned(_KEPT_POINTS)
            if min(self.tails) < _FAR_TAIL:
                self.tails = whole.tails(self._count)

    @functools.cached_property
    def log_score(self) -> float:
        return self._log_score_of(self.forecast)

    @functools.cached_property
    def tails(self) -> tuple[float, float]:
        """The chances of a count at most this one, and at least this one."""
        with np.errstate(all="ignore"):
            return self.forecast.tails(self._count)

    def _log_score_of(self, forecast: CountForecast) -> float:
        if self._has_no_particles:
            return -np.inf
        with np.errstate(all="ignore"):
            densities = without_nan(forecast.log_densities(self._count))
            return float(log_sum(densities + np.log(forecast.probabilities))[0])


@dataclass(frozen=True, eq=False)
class Step:
    """A year's survey, and what was known after it.

    `belief` is None where it was let go to save memory. `forecasts` is by column, then model number.
    `impossible` names the columns whose count no model could give. `log_evidence` is each model's log marginal
    likelihood, with its Monte Carlo standard error `evidence_errors`; `effective` is each model's effective draws.
    """

    year: Year
    weights: Array
    log_weights: Array
    belief: Belief | None
    forecasts: dict[str, dict[int, ScoredForecast]]
    impossible: list[str]
    log_evidence: Array
    evidence_errors: Array
    effective: Array | None = None

    def tails(self, column: str) -> tuple[Array, Array]:
        """By model, the chances of a count at most this year's, and at least this year's."""
        at_most, at_least = np.array([scored.tails for scored in self.forecasts[column].values()]).T
        return at_most, at_least

    @property
    def weight_errors(self) -> Array:
        """The Monte Carlo standard error of each weight, by the delta method."""
        slopes = np.diag(self.weights) - np.outer(self.weights, self.weights)
        return np.sqrt(slopes**2 @ self.evidence_errors**2)

    @property
    def effective_draws(self) -> float | None:
        """How many independent draws from the whole belief would be as good; None if it is exact."""
        if self.effective is None:
            return None
        has_weight = self.weights > 0
        effective = np.maximum(self.effective[has_weight], 1e-9)
        return float(1 / np.sum(self.weights[has_weight] ** 2 / effective))
