"""One model's forecast of one count: a mixture, over noise and hidden states, of the count's error."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ahm.arrays import Array, Numeric
from ahm.plan.distributions import RandomVariable
from ahm.plan.parts import Model, State
from ahm.plan.plan import Columns, Plan
from ahm.quantiles import weighted_quantiles

# Stands in for 0 under a logarithm or a division.
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class CountForecast:
    """`centres` is runs by points, with these `probabilities`. About each, the count has spread `sd`.

    `locations` are the centres on the error's scale. The `kalman_gain` is the share of a surprise that is process
    error and not observation error. With no spread at all, the forecast is a set of exact values.
    """

    state: State
    centres: Array
    probabilities: Array
    is_log: bool
    locations: Array
    sd: Numeric
    kalman_gain: Numeric
    smoothed: bool

    def _scaled(self, count: Numeric) -> Numeric:
        return np.log(np.maximum(count, _TINY)) if self.is_log else count

    def _score(self, count: Numeric) -> Array:
        with np.errstate(over="ignore"):
            return np.clip((self._scaled(count) - self.locations) / np.maximum(self.sd, _TINY), -1e100, 1e100)

    def is_mass(self, count: Numeric) -> Numeric:
        """Where the count would be a value with a probability of its own, such as 0, and not a density."""
        return np.equal(self.sd, 0) | np.less_equal(count, self.state.floor) | (self.is_log and self.centres == 0)

    def log_densities(self, count: Numeric) -> Array:
        """At each point: the log density, or the log probability of a mass."""
        score = self._score(count)
        density = -0.5 * score**2 - np.log(np.sqrt(2 * np.pi) * np.maximum(self.sd, _TINY))
        if self.is_log:
            density -= self._scaled(count)
        if np.any(at_floor := np.less_equal(count, self.state.floor)):
            # Ten standard deviations off, a lognormal count of 0 is taken as impossible.
            vanishing = self._score(self.state.negligible)
            mass = np.where(vanishing > -10, special.log_ndtr(vanishing), -np.inf)
            density = np.where(at_floor, mass if self.is_log else special.log_ndtr(score), density)
        if np.any(is_exact := np.equal(self.sd, 0) | (self.is_log and self.centres == 0)):
            matches = np.isclose(self.centres, count, rtol=1e-9, atol=self.state.negligible)
            density = np.where(is_exact, np.where(matches, 0.0, -np.inf), density)
        return density

    def tails(self, count: float) -> tuple[float, float]:
        """For one run: the probabilities of a count at most this, and at least this."""
        score = self._score(count)
        is_atom = np.isclose(self.centres, count) & (np.equal(self.sd, 0) | (count <= self.state.floor))
        below = np.where(is_atom, 1.0, special.ndtr(score))
        above = np.where(is_atom | (count <= self.state.floor), 1.0, special.ndtr(-score))
        return float(np.sum(self.probabilities * below)), float(np.sum(self.probabilities * above))

    def unscaled(self, scaled: Numeric) -> Numeric:
        return np.maximum(np.exp(np.minimum(scaled, 700)) if self.is_log else scaled, self.state.floor)

    def chance_below(self, count: float) -> float:
        """For one run: the chance of a count at most this."""
        below = np.where(np.equal(self.sd, 0), self.centres <= count, special.ndtr(self._score(count)))
        return float(np.sum(self.probabilities * np.where(self.is_log & (self.centres == 0), 1.0, below)))

    def true_state(self, count: Numeric, scores: Array) -> Array:
        """At each point, a draw of the true state behind a count that has counting error."""
        mean = self.locations + self.kalman_gain * (self._scaled(count) - self.locations)
        scaled = mean + self.sd * np.sqrt(self.kalman_gain * (1 - self.kalman_gain)) * scores
        return np.exp(scaled) * np.greater(count, 0) if self.is_log else np.maximum(scaled, self.state.floor)


def mixture_quantiles(forecasts: Sequence[CountForecast], weights: Array, levels: tuple[float, ...]) -> Array:
    """For one run: the exact quantiles of forecasts mixed by weight."""
    from scipy.optimize import brentq

    parts = [(weight, forecast) for weight, forecast in zip(weights, forecasts, strict=True) if weight > 0]
    if not any(np.any(forecast.sd) for _, forecast in parts):
        probabilities = np.hstack([weight * forecast.probabilities for weight, forecast in parts])
        return weighted_quantiles(np.hstack([forecast.centres for _, forecast in parts]), probabilities, levels)

    def excess(count: float, level: float) -> float:
        return sum(weight * forecast.chance_below(count) for weight, forecast in parts) - level

    quantiles = []
    for level in levels:
        # A mixture's quantile lies among those of its parts.
        each = np.hstack([f.unscaled(f.locations + f.sd * special.ndtri(level)) for _, f in parts])
        low, high = each.min(), each.max()
        if excess(low, level) >= 0 or excess(high, level) <= 0:
            quantiles.append(low if excess(low, level) >= 0 else high)
        else:
            quantiles.append(brentq(excess, low, high, (level,), xtol=_TINY, rtol=1e-10, maxiter=2000))
    return np.where(np.abs(quantiles) > 2 * _TINY, quantiles, 0.0)


def has_mixed_errors(state: State) -> bool:
    return bool(state.error and state.survey and state.error.kind != state.survey.kind)


def forecast_count(
    plan: Plan,
    model: Model,
    state: State,
    centres: Array,
    probabilities: Array,
    resolution: float,
    given: Columns,
) -> CountForecast:
    """`resolution` is the gap between neighbouring centres, as a share of their spread; 0 if they are exact values."""
    survey, centres = state.survey, np.broadcast_to(centres, probabilities.shape)
    kinds = {error.kind for error in (state.error, survey) if error}
    is_log = kinds == {"lognormal"}

    def variance(error: RandomVariable | None) -> Numeric:
        # No closed form joins other kinds, so an error that multiplies is then taken as normal about the prediction.
        is_relative = error is not None and error.kind != "normal" and not is_log
        return (plan.error_sd(error, model, given) * (centres if is_relative else 1)) ** 2

    process, observation = variance(state.error), variance(survey)
    locations = np.log(np.maximum(centres, _TINY)) if is_log else centres
    smoothed = False
    if resolution and centres.shape[1] > 1:
        alive = probabilities * (centres > 0) if is_log else probabilities
        alive = alive / np.maximum(alive.sum(axis=1, keepdims=True), _TINY)
        mean = np.sum(alive * locations, axis=1, keepdims=True)
        with np.errstate(over="ignore"):
            spread = np.minimum(np.sum(alive * np.minimum((locations - mean) ** 2, 1e300), 1, keepdims=True), 1e300)
        # An error narrower than the gaps would make a comb of the density. Widen it, and keep the total variance.
        added = np.maximum(resolution**2 * spread - process - observation, 0) * (spread > (1e-12 * mean) ** 2)
        if smoothed := bool(added.any()):
            locations = mean + (locations - mean) * np.sqrt(1 - added / np.maximum(spread, _TINY))
            process = process + added
    total = process + observation
    kalman_gain = process / np.maximum(total, _TINY)
    return CountForecast(state, centres, probabilities, is_log, locations, np.sqrt(total), kalman_gain, smoothed)
