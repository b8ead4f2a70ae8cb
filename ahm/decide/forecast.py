"""One model's forecast of one count: a mixture, over noise and hidden states, of the count's error."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ahm.arrays import Array, Numeric
from ahm.plan.parts import Model, State
from ahm.plan.plan import Plan

_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class CountForecast:
    """`centres` is runs by points, with these `chances`. About each, the count has spread `sd`.

    `locations` are the centres on the error's scale. `trust` is the share of a surprise that is real change and not
    counting error. With no spread at all, the forecast is a set of exact values.
    """

    state: State
    centres: Array
    chances: Array
    is_log: bool
    locations: Array
    sd: Numeric
    trust: Numeric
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
            vanishing = self._score(self.state.negligible)
            mass = np.where(vanishing > -10, special.log_ndtr(vanishing), -np.inf)
            density = np.where(at_floor, mass if self.is_log else special.log_ndtr(score), density)
        if np.any(is_exact := np.equal(self.sd, 0) | (self.is_log and self.centres == 0)):
            matches = np.isclose(self.centres, count, rtol=1e-9, atol=self.state.negligible)
            density = np.where(is_exact, np.where(matches, 0.0, -np.inf), density)
        return density

    def tails(self, count: float) -> tuple[float, float]:
        """For one run: the chances of a count at most this, and at least this."""
        score = self._score(count)
        is_atom = np.isclose(self.centres, count) & (np.equal(self.sd, 0) | (count <= self.state.floor))
        below = np.where(is_atom, 1.0, special.ndtr(score))
        above = np.where(is_atom | (count <= self.state.floor), 1.0, special.ndtr(-score))
        return float(np.sum(self.chances * below)), float(np.sum(self.chances * above))

    def draws(self, scores: Array) -> tuple[Array, Array]:
        """For one run: points by `scores` of possible counts, and their chances."""
        scaled = self.locations.reshape(-1, 1) + np.reshape(self.sd, (-1, 1)) * scores
        counts = np.exp(scaled) * (self.centres.reshape(-1, 1) > 0) if self.is_log else scaled
        return np.maximum(counts, self.state.floor), self.chances.reshape(-1, 1) / scores.shape[-1]

    def true_state(self, count: Numeric, scores: Array) -> Array:
        """At each point, a draw of the true state behind a count that has counting error."""
        mean = self.locations + self.trust * (self._scaled(count) - self.locations)
        scaled = mean + self.sd * np.sqrt(self.trust * (1 - self.trust)) * scores
        return np.exp(scaled) * np.greater(count, 0) if self.is_log else np.maximum(scaled, self.state.floor)


def has_mixed_errors(state: State) -> bool:
    return bool(state.error and state.survey and state.error.kind != state.survey.kind)


def forecast_count(
    plan: Plan, model: Model, state: State, centres: Array, chances: Array, resolution: float, counting_error: bool
) -> CountForecast:
    """`resolution` is the gap between neighbouring centres, as a share of their spread; 0 if they are exact values."""
    survey = state.survey if counting_error else None
    kinds = {error.kind for error in (state.error, survey) if error}
    is_log = kinds == {"lognormal"}
    change: Numeric = plan.error_sd(state.error, model) ** 2
    miscount: Numeric = plan.error_sd(survey, model) ** 2
    if len(kinds) == 2:
        # No closed form joins the two kinds, so the lognormal one is taken as normal about the prediction.
        is_error_log = state.error is not None and state.error.kind == "lognormal"
        change, miscount = (change * centres**2, miscount) if is_error_log else (change, miscount * centres**2)
    locations = np.log(np.maximum(centres, _TINY)) if is_log else centres
    smoothed = False
    if resolution and centres.shape[1] > 1:
        alive = chances * (centres > 0) if is_log else chances
        alive = alive / np.maximum(alive.sum(axis=1, keepdims=True), _TINY)
        mean = np.sum(alive * locations, axis=1, keepdims=True)
        with np.errstate(over="ignore"):
            variance = np.minimum(np.sum(alive * np.minimum((locations - mean) ** 2, 1e300), 1, keepdims=True), 1e300)
        # An error narrower than the gaps would make a comb of the density. Widen it, and keep the total variance.
        added = np.maximum(resolution**2 * variance - change - miscount, 0) * (variance > (1e-12 * mean) ** 2)
        if smoothed := bool(added.any()):
            locations = mean + (locations - mean) * np.sqrt(1 - added / np.maximum(variance, _TINY))
            change = change + added
    total = change + miscount
    trust = change / np.maximum(total, _TINY)
    return CountForecast(state, centres, chances, is_log, locations, np.sqrt(total), trust, smoothed)
