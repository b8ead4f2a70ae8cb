"""One model's forecast of one count: a mixture, over noise and hidden states, of the count's error."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ahm.filters.resampling import systematic_picks
from ahm.plan.parts import Model, State
from ahm.plan.plan import Columns, Plan
from ahm.science import survey_errors
from ahm.science.survey_errors import CountError
from ahm.support.arrays import Array, Numeric, clipped, in_shape
from ahm.support.quantiles import quantile_of, weighted_quantiles
from ahm.support.reuse import reused

# Stands in for 0 under a logarithm or a division.
_TINY = 1e-300
_LOG_SMALL = np.log(2 * _TINY)
_NEWTON_STEPS = 5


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
            return ((self._scaled(count) - self.locations) / self._divisor).clip(-1e100, 1e100)

    @functools.cached_property
    def _divisor(self) -> Numeric:
        return clipped(self.sd, _TINY, np.inf)

    @functools.cached_property
    def _is_exact(self) -> Numeric:
        """Where the count can only be the centre; plain False if nowhere."""
        is_exact = np.equal(self.sd, 0) | (self.is_log and self.locations.min() < _LOG_SMALL and self.centres == 0)
        return is_exact if is_exact.any() else np.False_

    def is_mass(self, count: Numeric) -> Numeric:
        """Where the count would be a value with a probability of its own, such as 0, and not a density."""
        return self._is_exact | np.less_equal(count, self.state.floor)

    def log_densities(self, count: Numeric) -> Array:
        """At each point: the log density, or the log probability of a mass."""
        score = self._score(count)
        constant = np.log(np.sqrt(2 * np.pi) * self._divisor) + (self._scaled(count) if self.is_log else 0)
        density = -0.5 * score**2 - constant
        if (at_floor := np.less_equal(count, self.state.floor)).any():
            # Ten standard deviations off, a lognormal count of 0 is taken as impossible.
            vanishing = self._score(self.state.negligible)
            mass = np.where(vanishing > -10, special.log_ndtr(vanishing), -np.inf)
            density = np.where(at_floor, mass if self.is_log else special.log_ndtr(score), density)
        if self._is_exact.any():
            matches = np.isclose(self.centres, count, rtol=1e-9, atol=self.state.negligible)
            density = np.where(self._is_exact, np.where(matches, 0.0, -np.inf), density)
        return density

    def tails(self, count: float) -> tuple[float, float]:
        """For one run: the probabilities of a count at most this, and at least this."""
        score = self._score(count)
        if count > self.state.floor and not self._is_exact.any():
            below, above = (self.probabilities * special.ndtr(side * score) for side in (1, -1))
            return float(below.sum()), float(above.sum())
        is_atom = np.isclose(self.centres, count) & (np.equal(self.sd, 0) | (count <= self.state.floor))
        below = np.where(is_atom, 1.0, special.ndtr(score))
        above = np.where(is_atom | (count <= self.state.floor), 1.0, special.ndtr(-score))
        return float(np.sum(self.probabilities * below)), float(np.sum(self.probabilities * above))

    def moments(self) -> tuple[Array, Array]:
        """By run, the mean and variance on the error's scale."""
        mean = np.sum(self.probabilities * self.locations, axis=1)
        return mean, np.sum(self.probabilities * ((self.locations - mean[:, None]) ** 2 + self.sd**2), axis=1)

    def quantiles_of_parts(self, level: float) -> Array:
        return self.unscaled(self.locations + self.sd * special.ndtri(level))

    @property
    def is_stepped(self) -> bool:
        return not np.any(self.sd)

    def thinned(self, size: int) -> "CountForecast":
        """For one run: nearly the same forecast from fewer points."""
        picks = _even_picks(self.centres, self.probabilities, size)
        centres, locations, sd = (_at(part, picks) for part in (self.centres, self.locations, self.sd))
        return replace(
            self,
            centres=centres,
            locations=locations,
            sd=sd,
            kalman_gain=1.0,
            probabilities=np.full((1, size), 1 / size),
        )

    def unscaled(self, scaled: Numeric) -> Numeric:
        return np.maximum(np.exp(np.minimum(scaled, 700)) if self.is_log else scaled, self.state.floor)

    def chance_below(self, count: float) -> float:
        """For one run: the chance of a count at most this."""
        below = special.ndtr(self._score(count))
        if self._is_exact.any():
            below = np.where(self._is_exact, (self.centres <= count) | (self.is_log & (self.centres == 0)), below)
        return float((self.probabilities * below).sum())

    def quantiles_by_newton(self, levels: tuple[float, ...]) -> Array | None:
        """For one run, if they are soon found. As a normal score the distribution function is nearly straight."""
        wanted, chances = special.ndtri(levels), self.probabilities[0]
        with np.errstate(all="ignore"):
            mean, variance = self.moments()
            scaled = mean + np.sqrt(variance) * wanted
            for _ in range(0 if self._is_exact.any() else _NEWTON_STEPS):
                scores = (scaled[:, None] - self.locations) / self.sd
                reached = special.ndtri(special.ndtr(scores) @ chances)
                slope = np.exp(-0.5 * scores**2) / self.sd @ chances * np.exp(0.5 * reached**2)
                scaled = scaled + (wanted - reached) / slope
                # This last step has doubled the digits.
                if np.abs(wanted - reached).max() < 1e-5 and np.isfinite(scaled).all():
                    return self.unscaled(scaled)
        return None

    def true_state(self, count: Numeric, scores: Array) -> Array:
        """At each point, a draw of the true state behind a count that has counting error."""
        mean = self.locations + self.kalman_gain * (self._scaled(count) - self.locations)
        scaled = mean + self.sd * np.sqrt(self.kalman_gain * (1 - self.kalman_gain)) * scores
        return np.exp(scaled) * np.greater(count, 0) if self.is_log else np.maximum(scaled, self.state.floor)


@dataclass(frozen=True, eq=False)
class SurveyForecast:
    """`centres` are what the survey measures, as runs by points with these `probabilities`."""

    error: CountError
    centres: Array
    probabilities: Array
    smoothed = False

    @property
    def is_stepped(self) -> bool:
        return not isinstance(self.error, survey_errors.Normal | survey_errors.Lognormal)

    def is_mass(self, count: Numeric) -> Numeric:
        return np.False_

    def log_densities(self, count: Numeric) -> Array:
        return self.error.log_density(count, self.centres)

    def chance_below(self, count: float) -> float:
        return float(np.nansum(self.probabilities * self.error.below(count, self.centres)))

    def tails(self, count: float) -> tuple[float, float]:
        is_atom = self.is_stepped or count == getattr(self.error, "floor", 0)
        return self.chance_below(count), 1 - self.chance_below(np.ceil(count) - 1 if is_atom else count)

    def moments(self) -> tuple[Array, Array]:
        """By run, a mean and variance of the count, from the two points one standard deviation out."""
        counts = np.array([self.error.drawn(self.centres, shock) for shock in (-1.0, 1.0)])
        counts = np.log(np.maximum(counts, _TINY)) if isinstance(self.error, survey_errors.Lognormal) else counts
        mean = np.sum(self.probabilities * counts.mean(axis=0), axis=1)
        return mean, np.sum(self.probabilities * np.mean((counts - mean[:, None]) ** 2, axis=0), axis=1)

    def quantiles_of_parts(self, level: float) -> Array:
        if self.is_stepped:
            # Only a bracket is needed, and these hold any usual level.
            top = getattr(self.error, "trials", 100 * (np.nanmax(self.centres) + 1))
            return np.array([[0.0, np.max(top)]])
        return self.error.drawn(self.centres, special.ndtri(level))

    def thinned(self, size: int) -> "SurveyForecast":
        picks = _even_picks(self.centres, self.probabilities, size)
        error = type(self.error)(*(_at(part, picks) for part in vars(self.error).values()))
        return SurveyForecast(error, _at(self.centres, picks), np.full((1, size), 1 / size))


Forecast = CountForecast | SurveyForecast


def _even_picks(centres: Array, probabilities: Array, size: int) -> Array:
    order = reused(np.argsort, centres)[0]
    return order[systematic_picks(probabilities[:, order], size)[0]]


def _at(values: Numeric, picks: Array) -> Numeric:
    return values[..., picks] if np.size(values) > 1 else values


def mixture_quantiles(forecasts: Sequence[Forecast], weights: Array, levels: tuple[float, ...]) -> Array:
    """For one run: the exact quantiles of forecasts mixed by weight."""
    parts = [(weight, forecast) for weight, forecast in zip(weights, forecasts, strict=True) if weight > 0]
    if all(isinstance(forecast, CountForecast) and forecast.is_stepped for _, forecast in parts):
        probabilities = np.hstack([weight * forecast.probabilities for weight, forecast in parts])
        return weighted_quantiles(np.hstack([forecast.centres for _, forecast in parts]), probabilities, levels)

    parts = _merged(parts)
    whole = parts[0][1]
    if (
        len(parts) == 1
        and isinstance(whole, CountForecast)
        and (found := whole.quantiles_by_newton(levels)) is not None
    ):
        return found

    def chance_below(count: float) -> float:
        return sum(weight * forecast.chance_below(count) for weight, forecast in parts)

    quantiles = []
    for level in levels:
        # A mixture's quantile lies among those of its parts.
        each = np.hstack([forecast.quantiles_of_parts(level) for _, forecast in parts])
        quantiles.append(quantile_of(chance_below, level, float(np.nanmin(each)), float(np.nanmax(each))))
    if all(forecast.is_stepped for _, forecast in parts):
        return np.rint(quantiles)
    return np.where(np.abs(quantiles) > 2 * _TINY, quantiles, 0.0)


def _merged(parts: list[tuple[float, Forecast]]) -> list[tuple[float, Forecast]]:
    """Forecasts of one form as a single mixture, which is much quicker to search."""
    alike = [(weight, each) for weight, each in parts if isinstance(each, CountForecast)]
    if len(alike) < len(parts):
        return parts
    joined: dict[str, Any] = {
        name: np.hstack([in_shape(getattr(each, name), each.centres.shape) for _, each in alike])
        for name in ("centres", "locations", "sd")
    }
    probabilities = np.hstack([weight * each.probabilities for weight, each in alike])
    return [(1.0, replace(alike[0][1], probabilities=probabilities, **joined))]


def forecast_count(
    plan: Plan,
    model: Model,
    state: State,
    centres: Array,
    probabilities: Array,
    resolution: float,
    given: Columns,
    observation_sd: Numeric = 0.0,
) -> Forecast:
    """The forecast of a state's count, from its predictions. An observation error must be of its own error's kind.

    `resolution` is the gap between neighbouring centres, as a share of their spread; 0 if they are exact values.
    """
    predictions, kind = np.atleast_2d(centres), state.error and state.error.kind
    centres = in_shape(predictions, probabilities.shape)
    if kind == "poisson":
        return SurveyForecast(survey_errors.Poisson(), centres, probabilities)
    is_log, observation = kind == "lognormal", observation_sd**2
    # An error of a few factors has no density, so it is taken as normal about the prediction.
    process = (plan.error_sd(state.error, model, given) * (centres if kind == "factors" else 1)) ** 2
    locations = np.log(clipped(predictions, _TINY, np.inf)) if is_log else predictions
    smoothed = False
    # No variance is over a quarter of the squared range, which settles most cases at little cost.
    if resolution and np.any(
        resolution * np.ptp(locations, axis=1, keepdims=True) / 2 > np.sqrt(process + observation)
    ):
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
