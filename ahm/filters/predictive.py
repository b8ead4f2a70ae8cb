"""One model's forecast of one count y: a mixture, over particles or nodes j, of the count's error.

    p(y) = sum over j of w[j] p(y | centre[j])

For a state that is counted directly, p(y | centre) is normal on the scale of the state's error, with the variance of
the yearly error and of the count together.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy import special

from ahm.filters.resampling import systematic_picks
from ahm.plan.parts import State
from ahm.population.model import StateSpaceModel
from ahm.science.scales import Link, Support
from ahm.science.survey_errors import SurveyError
from ahm.support.arrays import TINY, Array, Columns, Numeric, clipped, in_shape
from ahm.support.quantiles import quantile_of, weighted_quantiles, whole_quantile_of

# A location below this stands for a population of 0.
_LOG_OF_NOTHING = np.log(2 * TINY)
# Squares and exponentials of anything larger would overflow.
_VAST_SCORE = 1e100
_VAST_VARIANCE = 1e300
_VAST_LOG = 700
# So many standard deviations off, a lognormal count of 0 is taken as impossible.
_IMPOSSIBLE_SCORE = -10


@dataclass(frozen=True, eq=False)
class GaussianForecast:
    """`centres` is runs by points, with these `probabilities`. About each, the count has spread `sd`.

    `locations` are the centres on the scale of the `link`. The `kalman_gain` is the share of a surprise that is yearly
    error and not counting error. With no spread at all, the forecast is a set of exact values. It is `smoothed` if the
    spread was widened to bridge the gaps between the centres.
    """

    state: State
    centres: Array
    probabilities: Array
    link: Link
    locations: Array
    sd: Numeric
    kalman_gain: Numeric
    smoothed: bool

    @property
    def is_stepped(self) -> bool:
        return not np.any(self.sd)

    def is_mass(self, count: Numeric) -> Numeric:
        """Where the count would be a value with a probability of its own, such as 0, and not a density."""
        return self._is_exact | np.less_equal(count, self.state.lowest_count)

    def log_densities(self, count: Numeric) -> Array:
        """At each point: the log density, or the log probability of a mass."""
        score = self._score(count)
        constant = np.log(np.sqrt(2 * np.pi) * self._divisor)
        if self._is_log:
            constant = constant + self.link.of(count)
        density = -0.5 * score**2 - constant
        at_floor = np.less_equal(count, self.state.lowest_count)
        if at_floor.any():
            density = np.where(at_floor, self._log_chance_of_floor(score), density)
        if self._is_exact.any():
            matches = np.isclose(self.centres, count, rtol=1e-9, atol=self.state.negligible)
            density = np.where(self._is_exact, np.where(matches, 0.0, -np.inf), density)
        return density

    def chance_below(self, count: float) -> float:
        """For one run: the chance of a count at most this."""
        below = special.ndtr(self._score(count))
        if self._is_exact.any():
            is_reached = (self.centres <= count) | (self._is_log & (self.centres == 0))
            below = np.where(self._is_exact, is_reached, below)
        return float((self.probabilities * below).sum())

    def tails(self, count: float) -> tuple[float, float]:
        """For one run: the probabilities of a count at most this, and at least this."""
        score = self._score(count)
        below = special.ndtr(score)
        above = special.ndtr(-score)
        at_floor = count <= self.state.lowest_count
        if at_floor or self._is_exact.any():
            is_hit = np.isclose(self.centres, count) & (np.equal(self.sd, 0) | at_floor)
            below = np.where(is_hit, 1.0, below)
            above = np.where(is_hit | at_floor, 1.0, above)
        return float(np.sum(self.probabilities * below)), float(np.sum(self.probabilities * above))

    def moments(self) -> tuple[Array, Array]:
        """By run, the mean and variance on the scale of the link."""
        mean = np.sum(self.probabilities * self.locations, axis=1)
        squares = (self.locations - mean[:, None]) ** 2 + self.sd**2
        return mean, np.sum(self.probabilities * squares, axis=1)

    def bracket(self, level: float) -> Array:
        """Values among which the quantile lies: those of the mixture's parts."""
        quantiles = self.locations + self.sd * special.ndtri(level)
        if self._is_log:
            quantiles = np.exp(np.minimum(quantiles, _VAST_LOG))
        return np.maximum(quantiles, self.state.lowest_count)

    def thinned(self, size: int) -> "GaussianForecast":
        """For one run: nearly the same forecast from fewer points."""
        picks = _even_picks(self.centres, self.probabilities, size)
        return replace(
            self,
            centres=_at(self.centres, picks),
            locations=_at(self.locations, picks),
            sd=_at(self.sd, picks),
            kalman_gain=1.0,
            probabilities=np.full((1, size), 1 / size),
        )

    def true_state(self, count: Numeric, shocks: Array) -> Array:
        """At each point, a draw of the true state behind a count that has counting error."""
        gain = self.kalman_gain
        mean = self.locations + gain * (self.link.of(count) - self.locations)
        drawn = mean + self.sd * np.sqrt(gain * (1 - gain)) * shocks
        if self._is_log:
            drawn = np.exp(drawn) * np.greater(count, 0)
        return np.maximum(drawn, self.state.floor)

    @property
    def _is_log(self) -> bool:
        return self.link is Link.LOG

    @functools.cached_property
    def _divisor(self) -> Numeric:
        return clipped(self.sd, TINY, np.inf)

    @functools.cached_property
    def _is_exact(self) -> Numeric:
        """Where the count can only be the centre; plain False if nowhere."""
        is_exact = np.equal(self.sd, 0)
        if self._is_log and self.locations.min() < _LOG_OF_NOTHING:
            is_exact = is_exact | (self.centres == 0)
        return is_exact if is_exact.any() else np.False_

    def _score(self, count: Numeric) -> Array:
        with np.errstate(over="ignore"):
            return ((self.link.of(count) - self.locations) / self._divisor).clip(-_VAST_SCORE, _VAST_SCORE)

    def _log_chance_of_floor(self, score: Array) -> Array:
        if not self._is_log:
            return special.log_ndtr(score)
        vanishing = self._score(self.state.negligible)
        return np.where(vanishing > _IMPOSSIBLE_SCORE, special.log_ndtr(vanishing), -np.inf)


@dataclass(frozen=True, eq=False)
class SurveyForecast:
    """`centres` are what the survey measures, as runs by points with these `probabilities`."""

    error: SurveyError
    centres: Array
    probabilities: Array
    smoothed = False

    @property
    def is_stepped(self) -> bool:
        return self.error.support is Support.WHOLE

    def is_mass(self, count: Numeric) -> Numeric:
        """A survey's error is of one kind at every point, so none has to be preferred."""
        return np.False_

    def log_densities(self, count: Numeric) -> Array:
        return self.error.log_density(count, self.centres)

    def chance_below(self, count: float) -> float:
        return float(np.nansum(self.probabilities * self.error.below(count, self.centres)))

    def tails(self, count: float) -> tuple[float, float]:
        just_below = np.ceil(count) - 1 if self.error.has_mass_at(count) else count
        return self.chance_below(count), 1 - self.chance_below(just_below)

    def moments(self) -> tuple[Array, Array]:
        """By run, a mean and variance of the count, from the two points one standard deviation out."""
        counts = np.array([self.error.drawn(self.centres, shock) for shock in (-1.0, 1.0)])
        if self.error.support is Support.POSITIVE:
            counts = Link.LOG.of(counts)
        mean = np.sum(self.probabilities * counts.mean(axis=0), axis=1)
        squares = np.mean((counts - mean[:, None]) ** 2, axis=0)
        return mean, np.sum(self.probabilities * squares, axis=1)

    def bracket(self, level: float) -> Array:
        if self.is_stepped:
            # Quantiles of whole numbers are slow, and a wide bracket costs little.
            return np.array([[0.0, self.error.highest(self.centres)]])
        return self.error.drawn(self.centres, special.ndtri(level))

    def thinned(self, size: int) -> "SurveyForecast":
        picks = _even_picks(self.centres, self.probabilities, size)
        parameters = {each.name: _at(getattr(self.error, each.name), picks) for each in fields(self.error)}
        return SurveyForecast(replace(self.error, **parameters), _at(self.centres, picks), np.full((1, size), 1 / size))


CountForecast = GaussianForecast | SurveyForecast


def _even_picks(centres: Array, probabilities: Array, size: int) -> Array:
    order = np.argsort(centres[0])
    return order[systematic_picks(probabilities[:, order], size)[0]]


def _at(values: Numeric, picks: Array) -> Numeric:
    return values[..., picks] if np.size(values) > 1 else values


def forecast_count(
    model: StateSpaceModel, state: State, predictions: Array, probabilities: Array, gap: float, values: Columns
) -> CountForecast:
    """The forecast of a state's exact count, from its predictions before the yearly error.

    `gap` is that between neighbouring predictions, as a share of their spread; 0 if they are the only values possible.
    """
    if state.error and (error := state.error.as_survey_error(model.error_sd(state, values))):
        centres = in_shape(np.atleast_2d(predictions), probabilities.shape)
        return SurveyForecast(error, centres, probabilities)
    return gaussian_forecast(model, state, predictions, probabilities, gap, values)


def gaussian_forecast(
    model: StateSpaceModel,
    state: State,
    predictions: Array,
    probabilities: Array,
    gap: float,
    values: Columns,
    counting_sd: Numeric = 0.0,
) -> GaussianForecast:
    """The same for a count with an error of its own, which must be on the scale of the yearly one."""
    predictions = np.atleast_2d(predictions)
    centres = in_shape(predictions, probabilities.shape)
    link = state.error.link if state.error else Link.IDENTITY
    yearly_sd = model.error_sd(state, values)
    if state.error and state.error.has_few_values:
        # A few factors have no density, so they are taken as a normal about the prediction.
        link = Link.IDENTITY
        yearly_sd = yearly_sd * centres
    locations = link.of(predictions)
    yearly = yearly_sd**2
    counting = counting_sd**2
    smoothed = False
    if gap:
        alive = probabilities * (centres > 0) if link is Link.LOG else probabilities
        locations, added = _bridged(locations, alive, gap, yearly + counting)
        smoothed = bool(np.any(added))
        yearly = yearly + added
    total = yearly + counting
    kalman_gain = yearly / np.maximum(total, TINY)
    return GaussianForecast(state, centres, probabilities, link, locations, np.sqrt(total), kalman_gain, smoothed)


def _bridged(locations: Array, probabilities: Array, gap: float, variance: Numeric) -> tuple[Array, Numeric]:
    """The locations drawn together, and the variance to add about each, so that the whole variance stays as it was.

    An error narrower than the gaps between the locations would make a comb of the density.
    """
    # No variance is over a quarter of the squared range, which settles most cases at little cost.
    if not np.any(gap * np.ptp(locations, axis=1, keepdims=True) / 2 > np.sqrt(variance)):
        return locations, 0.0
    probabilities = probabilities / np.maximum(probabilities.sum(axis=1, keepdims=True), TINY)
    mean = np.sum(probabilities * locations, axis=1, keepdims=True)
    with np.errstate(over="ignore"):
        squares = np.minimum((locations - mean) ** 2, _VAST_VARIANCE)
        between = np.minimum(np.sum(probabilities * squares, axis=1, keepdims=True), _VAST_VARIANCE)
    is_more_than_rounding = between > (1e-12 * mean) ** 2
    added = np.maximum(gap**2 * between - variance, 0) * is_more_than_rounding
    if not added.any():
        return locations, 0.0
    shrinkage = np.sqrt(1 - added / np.maximum(between, TINY))
    return mean + (locations - mean) * shrinkage, added


def mixture_quantiles(forecasts: Sequence[CountForecast], weights: Array, levels: tuple[float, ...]) -> Array:
    """For one run: the exact quantiles of forecasts mixed by weight."""
    parts = _merged([(weight, each) for weight, each in zip(weights, forecasts, strict=True) if weight > 0])
    are_stepped = all(forecast.is_stepped for _, forecast in parts)
    first = parts[0][1]
    if are_stepped and len(parts) == 1 and isinstance(first, GaussianForecast):
        return weighted_quantiles(first.centres, first.probabilities, levels)

    # The searches for the levels begin alike.
    @functools.cache
    def chance_below(count: float) -> float:
        return sum(weight * forecast.chance_below(count) for weight, forecast in parts)

    are_whole = are_stepped and isinstance(first, SurveyForecast)
    quantiles = []
    for level in levels:
        bracket = np.hstack([forecast.bracket(level) for _, forecast in parts])
        search = whole_quantile_of if are_whole else quantile_of
        quantiles.append(search(chance_below, level, float(np.nanmin(bracket)), float(np.nanmax(bracket))))
    if are_stepped:
        return np.rint(quantiles)
    return np.where(np.abs(quantiles) > 2 * TINY, quantiles, 0.0)


def _merged(parts: list[tuple[float, CountForecast]]) -> list[tuple[float, CountForecast]]:
    """Gaussian forecasts as a single mixture, which is much quicker to search."""
    alike = [(weight, each) for weight, each in parts if isinstance(each, GaussianForecast)]
    if len(alike) < len(parts):
        return parts
    joined: dict[str, Any] = {
        name: np.hstack([in_shape(getattr(each, name), each.centres.shape) for _, each in alike])
        for name in ("centres", "locations", "sd")
    }
    probabilities = np.hstack([weight * each.probabilities for weight, each in alike])
    return [(1.0, replace(alike[0][1], probabilities=probabilities, **joined))]
