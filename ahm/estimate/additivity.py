"""The slope b in S = S0 (1 - b K), from survival and kill rates whose errors are correlated.

`to_kill` turns each year's recovery rate into a kill rate. `inflation` widens the sampling variances for lack of fit.
docs/estimates.md gives each method and how honest its interval is.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from ahm.estimate.band_tables import Bands, Cohorts
from ahm.estimate.brownie import Tallies, adult_rates, tallies
from ahm.support.arrays import Array

# Past these, an interval is reported as unbounded.
_SLOPES = np.linspace(-5, 5, 2001)
_SPLITS = 100
# Of survival about its line, from year to year.
_MOST_SD = 0.25


@dataclass(frozen=True)
class Slope:
    b: float
    lower: float
    upper: float
    s0: float


def _critical(years: int) -> float:
    return float(special.stdtrit(years - 2, 0.975))


class Regressions:
    """Survival against kill rate over the years that have both, with their sampling covariances."""

    def __init__(self, counts: Tallies, to_kill: Array, inflation: float) -> None:
        rates = adult_rates(counts)
        self.years = years = len(rates.survival)
        self.to_kill = to_kill[:years]
        self.survival = rates.survival
        self.kill = rates.recovery[:years] * self.to_kill
        scales = np.r_[np.ones(years), self.to_kill]
        covariance = inflation * rates.covariance[: 2 * years, : 2 * years] * np.outer(scales, scales)
        self.of_survival = covariance[:years, :years]
        self.between = covariance[:years, years:]
        self.of_kill = covariance[years:, years:]
        self.centring = np.eye(years) - 1 / years
        self.spread = self.centring @ self.kill

    def plain(self) -> Slope:
        """Least squares, as if the rates were known. It is biased, and shown for contrast."""
        variation = self.spread @ self.spread
        residuals = self.centring @ self.survival - self.spread * (self.spread @ self.survival) / (variation or 1)
        variance = variation * (residuals @ residuals) / (self.years - 2)
        return self._inverted(self.spread @ self.survival, variation, np.full(len(_SLOPES), variance))

    def corrected(self) -> Slope:
        """The sampling variance and covariance are taken out of the sums of squares."""
        covariation = self.spread @ self.survival - np.sum(self.centring * self.between)
        variation = self.spread @ self.spread - np.sum(self.centring * self.of_kill)
        return self._inverted(covariation, variation, self._variances(_SLOPES))

    def split(self, bands: Bands, generator: np.random.Generator) -> Slope:
        """Kill rates from one half of the bands against both rates from the other, over many random halvings."""
        sums = []
        for _ in range(_SPLITS):
            halves = [tallies(half) for half in _halved(bands, generator)]
            if all(half.ever.all() for half in halves):
                rates = [adult_rates(half) for half in halves]
                kills = [self.centring @ (each.recovery[:-1] * self.to_kill) for each in rates]
                sums.append([(kills[0] @ rates[1].survival + kills[1] @ rates[0].survival) / 2, kills[0] @ kills[1]])
        if len(sums) < _SPLITS / 2:
            return Slope(np.nan, -np.inf, np.inf, np.nan)
        covariation, variation = np.mean(sums, axis=0)
        return self._inverted(covariation, variation, self._variances(_SLOPES))

    def _gradients(self, slopes: Array) -> Array:
        """dS/dK for each b, on a line through the means."""
        return -slopes * self.survival.mean() / np.maximum(1 - slopes * self.kill.mean(), 0.01)

    def _sampling(self, slopes: Array, weights: Array) -> Array:
        """For each b, the weighted sum of the residuals' sampling covariances."""
        gradients = self._gradients(slopes)
        parts = [np.sum(weights * part) for part in (self.of_survival, self.between, self.of_kill)]
        return parts[0] - 2 * gradients * parts[1] + gradients**2 * parts[2]

    def _natural_variance(self, slopes: Array) -> Array:
        """For each b, the yearly variance of survival about its line that sampling doesn't explain."""
        off_line = self.centring - np.outer(self.spread, self.spread) / (self.spread @ self.spread or 1)
        unexplained = self.survival @ off_line @ self.survival - self._sampling(slopes, off_line)
        return np.maximum(unexplained, 0) / (self.years - 2)

    def _variances(self, slopes: Array) -> Array:
        """For each b, the variance of the sum of kill rate times residual."""
        sampling = self._sampling(slopes, np.outer(self.spread, self.spread))
        return sampling + self._natural_variance(slopes) * (self.spread @ self.spread)

    def _inverted(self, covariation: float, variation: float, variances: Array) -> Slope:
        """The interval holds each b that the data don't reject, so it is unbounded if the kill rate hardly varied."""
        fits = (covariation - self._gradients(_SLOPES) * variation) ** 2 <= _critical(self.years) ** 2 * variances
        s0 = self.survival.mean() - covariation / variation * self.kill.mean() if variation > 0 else np.nan
        if not s0 > 0:
            return Slope(np.nan, -np.inf, np.inf, s0)
        b = -covariation / variation / s0
        if not fits.any():
            return Slope(b, -np.inf, np.inf, s0)
        lower = -np.inf if fits[0] else _SLOPES[fits][0]
        upper = np.inf if fits[-1] else _SLOPES[fits][-1]
        return Slope(b, lower, upper, s0)


def _halved(bands: Bands, generator: np.random.Generator) -> tuple[Bands, Bands]:
    def halves(cohorts: Cohorts) -> tuple[Cohorts, Cohorts]:
        fates = np.c_[cohorts.recovered, cohorts.released - cohorts.recovered.sum(axis=1)].astype(np.int64)
        first = generator.binomial(fates, 0.5)
        second = fates - first
        return Cohorts(first.sum(axis=1), first[:, :-1]), Cohorts(second.sum(axis=1), second[:, :-1])

    adults = halves(bands.adults)
    young = halves(bands.young) if bands.young else (None, None)
    return replace(bands, adults=adults[0], young=young[0]), replace(bands, adults=adults[1], young=young[1])


class Likelihood:
    """S = S0 (1 - b K) inside the recovery likelihood, with a recovery rate for each year.

    Survival also varies about the line by itself. Ignoring that biases b, so each year has a normal deviation, whose
    variance is the upper 90% limit that the deviance allows. Its best estimate is often 0, which makes intervals far
    too narrow.
    """

    def __init__(self, counts: Tallies, regressions: Regressions, inflation: float) -> None:
        self.to_kill = regressions.to_kill
        self.years = regressions.years
        self.successes = np.r_[counts.ever, counts.now[:-1]]
        self.trials = np.r_[counts.released, counts.to_come[:-1]]
        freedom = self.years - 2
        recovery = np.maximum(adult_rates(counts).recovery[:-1], 1e-5)
        rates = np.r_[recovery, counts.ever[-1] / counts.released[-1], max(regressions.survival.mean(), 0.05)]
        start = np.r_[np.zeros(self.years), np.log(rates), 0.0]

        @functools.cache
        def fitted(natural_sd: float) -> tuple[Array, float]:
            """The best point with its b at the end, and the deviance."""
            return _least(lambda points: self._residuals(points[:, :-1], points[:, -1:], natural_sd), start)

        def misfit(natural_sd: float) -> float:
            return fitted(natural_sd)[1] - inflation * special.chdtri(freedom, 0.9)

        self._natural_sd = 0.0
        if misfit(0.0) > 0:
            self._natural_sd = optimize.brentq(misfit, 0.0, _MOST_SD, xtol=1e-3) if misfit(_MOST_SD) < 0 else _MOST_SD
        best, self._deviance = fitted(self._natural_sd)
        self._best_point = best[:-1]
        self.b = best[-1]
        self.s0 = np.exp(self._best_point[-1])
        self.dispersion = max(inflation, self._deviance / freedom)

    def _residuals(self, points: Array, b: Array | float, natural_sd: float) -> Array:
        """A point is the years' deviations, then the logs of their recovery rates, the last year's `ever`, and S0."""
        deviations = points[:, : self.years]
        values = np.exp(np.clip(points[:, self.years :], -50, 5))
        recovery = values[:, :-2]
        s0 = values[:, -1:]
        survival = np.clip(s0 * (1 - b * self.to_kill * recovery) + natural_sd * deviations, 0.03, 30)
        alive = np.cumprod(np.hstack([np.ones((len(points), 1)), survival]), axis=1)
        ever = np.cumsum((values[:, :-1] * alive)[:, ::-1], axis=1)[:, ::-1] / alive
        expected = self.trials * np.clip(np.hstack([ever, recovery / ever[:, :-1]]), 1e-12, 1 - 1e-12)
        of_successes = special.kl_div(self.successes, expected)
        of_failures = special.kl_div(self.trials - self.successes, self.trials - expected)
        deviances = 2 * np.maximum(of_successes + of_failures, 0)
        return np.hstack([np.sign(self.successes - expected) * np.sqrt(deviances), deviations])

    def at(self, b: float) -> tuple[float, float]:
        """The scaled deviance of this b beyond the best, and its S0."""
        best, deviance = _least(lambda points: self._residuals(points, b, self._natural_sd), self._best_point)
        return (deviance - self._deviance) / self.dispersion, float(np.exp(best[-1]))

    def slope(self) -> Slope:
        def excess(b: float) -> float:
            return self.at(b)[0] - _critical(self.years) ** 2

        if not _SLOPES[0] < self.b < _SLOPES[-1]:
            return Slope(self.b, -np.inf, np.inf, self.s0)
        ends = [
            optimize.brentq(excess, self.b, end, xtol=2e-3) if excess(end) > 0 else end * np.inf
            for end in _SLOPES[[0, -1]]
        ]
        return Slope(self.b, ends[0], ends[1], self.s0)

    def support(self, slopes: list[float]) -> tuple[Array, Array]:
        """Each b's share of the likelihood, with Student's tails because the dispersion is estimated; and its S0."""
        deviances, s0 = np.array([self.at(b) for b in slopes]).T
        logs = -(self.years - 1) / 2 * np.log1p(np.maximum(deviances, 0) / (self.years - 2))
        return special.softmax(logs), s0


def _least(residuals: Callable[[Array], Array], start: Array) -> tuple[Array, float]:
    """The point with the least sum of squares, and that sum. `residuals` takes many points at once."""
    nudges = 1e-5 * np.eye(len(start))
    found = optimize.least_squares(
        lambda point: residuals(point[None])[0],
        start,
        jac=lambda point: (residuals(point + nudges) - residuals(point - nudges)).T / 2e-5,
        method="lm",
        ftol=1e-6,
    )
    return found.x, 2 * found.cost
