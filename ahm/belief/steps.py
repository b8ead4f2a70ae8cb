"""What is kept of each year of a history. It is small, however many particles made it."""

from dataclasses import dataclass, replace

import numpy as np

from ahm.arrays import Array
from ahm.belief.belief import Belief
from ahm.belief.forecast import Forecast
from ahm.belief.updater import log_sum
from ahm.monitoring.record import Year

# Points kept of a forecast, which put its quantiles within about a hundredth of its spread.
_KEPT_POINTS = 512


@dataclass(frozen=True, eq=False)
class Scored:
    """One model's forecast of one count, with its log density and its two tails there."""

    forecast: Forecast
    log_score: float
    tails: tuple[float, float]


def scored(forecast: Forecast, count: float) -> Scored:
    with np.errstate(all="ignore"):
        log_score = float(log_sum(np.fmax(forecast.log_densities(count), -np.inf) + np.log(forecast.probabilities))[0])
        if not forecast.probabilities.any():
            forecast = replace(
                forecast, probabilities=np.full(forecast.probabilities.shape, 1 / forecast.probabilities.size)
            )
        small = forecast.thinned(_KEPT_POINTS) if forecast.probabilities.size > 2 * _KEPT_POINTS + 1 else forecast
        tails = small.tails(count)
        # A far tail rests on the few points that thinning drops.
        return Scored(small, log_score, forecast.tails(count) if min(tails) < 0.01 else tails)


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
