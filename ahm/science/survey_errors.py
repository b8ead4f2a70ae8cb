"""How a count varies about what it measures, its `mean`. Counts need not be whole: published estimates seldom are."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from ahm.support.arrays import Numeric, clipped

# Stands in for 0 under a logarithm.
_TINY = 1e-300
_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


class CountError(Protocol):
    def log_density(self, count: Numeric, mean: Numeric) -> Numeric:
        """For whole numbers, and for a count of 0 where none can be negative, the log probability."""

    def below(self, count: Numeric, mean: Numeric) -> Numeric:
        """The chance of a count at most this."""

    def drawn(self, mean: Numeric, shock: Numeric) -> Numeric:
        """The count at this shock."""

    def behind(self, count: Numeric, shock: Numeric) -> Numeric:
        """The mean at this shock, given a count and nothing else."""


def _times_log(count: Numeric, value: Numeric) -> Numeric:
    """As `special.xlogy`, which is several times slower and is needed only where the count is 0."""
    if np.any(np.equal(count, 0)):
        return special.xlogy(count, value)
    with np.errstate(divide="ignore", invalid="ignore"):
        return count * np.log(value)


@dataclass(frozen=True)
class Normal:
    """A count at the `floor` stands for all at or below it."""

    sd: Numeric
    floor: float = -np.inf

    def log_density(self, count: Numeric, mean: Numeric) -> Numeric:
        score = clipped(np.divide(count - mean, self.sd), -1e100, 1e100)
        density = -0.5 * score**2 - (np.log(self.sd) + _LOG_ROOT_TWO_PI)
        at_floor = np.less_equal(count, self.floor)
        return np.where(at_floor, special.log_ndtr(score), density) if at_floor.any() else density

    def below(self, count: Numeric, mean: Numeric) -> Numeric:
        return special.ndtr((count - mean) / self.sd) * (count >= self.floor)

    def drawn(self, mean: Numeric, shock: Numeric) -> Numeric:
        return np.maximum(mean + self.sd * shock, self.floor)

    def behind(self, count: Numeric, shock: Numeric) -> Numeric:
        # A normal cut off at the floor: heaping its tail there would make extinction out of a rough count.
        return count - self.sd * special.ndtri(special.ndtr(-shock) * special.ndtr((count - self.floor) / self.sd))


@dataclass(frozen=True)
class Lognormal:
    """It can only multiply, so a count is 0 if and only if the mean is `negligible`."""

    sd: Numeric
    negligible: float = 0.0

    def log_density(self, count: Numeric, mean: Numeric) -> Numeric:
        logged = np.log(np.maximum(count, _TINY))
        density = Normal(self.sd).log_density(logged, np.log(clipped(mean, _TINY, np.inf))) - logged
        if np.greater(count, 0).all() and np.greater(mean, 0).all():
            return density
        return np.where(
            count > 0, np.where(mean > 0, density, -np.inf), np.where(mean <= self.negligible, 0.0, -np.inf)
        )

    def below(self, count: Numeric, mean: Numeric) -> Numeric:
        return np.where(
            mean > 0, special.ndtr(np.log(np.maximum(count, _TINY) / np.maximum(mean, _TINY)) / self.sd), 1.0
        )

    def drawn(self, mean: Numeric, shock: Numeric) -> Numeric:
        return mean * np.exp(self.sd * shock)

    behind = drawn


@dataclass(frozen=True)
class Poisson:
    def log_density(self, count: Numeric, mean: Numeric) -> Numeric:
        return _times_log(count, mean) - mean - special.gammaln(count + 1)

    def below(self, count: Numeric, mean: Numeric) -> Numeric:
        return np.where(count < 0, 0.0, special.pdtr(np.floor(np.maximum(count, 0)), mean))

    def drawn(self, mean: Numeric, shock: Numeric) -> Numeric:
        """Cornish and Fisher's expansion is off by one at most, but for the smallest means. Steps mend that."""
        mean, shock = np.broadcast_arrays(np.asarray(mean, float), shock)
        shape, mean, chance = mean.shape, mean.ravel(), special.ndtr(np.minimum(shock, 7)).ravel()
        count = np.maximum(np.rint(mean + np.sqrt(mean) * shock.ravel() + (shock.ravel() ** 2 - 1) / 6), 0)
        # Past this mean the expansion is exact to within the digits of the chance.
        small = np.flatnonzero(mean < 1e4)
        for step in (1, -1):
            moving = small
            while moving.size:
                if step > 0:
                    moving = moving[self.below(count[moving], mean[moving]) < chance[moving]]
                else:
                    moving = moving[
                        (count[moving] > 0) & (self.below(count[moving] - 1, mean[moving]) >= chance[moving])
                    ]
                count[moving] += step
        return count.reshape(shape)

    def behind(self, count: Numeric, shock: Numeric) -> Numeric:
        """From Jeffreys' prior."""
        return special.gammaincinv(count + 0.5, special.ndtr(shock))


@dataclass(frozen=True)
class NegativeBinomial:
    """The variance is mean + mean^2 / size."""

    size: Numeric

    def log_density(self, count: Numeric, mean: Numeric) -> Numeric:
        ways = -special.betaln(self.size, count + 1) - np.log(self.size + count)
        return ways - self.size * np.log1p(mean / self.size) + _times_log(count, mean / (mean + self.size))

    def below(self, count: Numeric, mean: Numeric) -> Numeric:
        chance = special.betainc(self.size, np.floor(np.maximum(count, 0)) + 1, self.size / (self.size + mean))
        return np.where(count < 0, 0.0, chance)

    def drawn(self, mean: Numeric, shock: Numeric) -> Numeric:
        from scipy.stats import nbinom

        return np.maximum(nbinom.ppf(special.ndtr(np.clip(shock, -7, 7)), self.size, self.size / (self.size + mean)), 0)

    def behind(self, count: Numeric, shock: Numeric) -> Numeric:
        """From Jeffreys' prior, under which mean / (mean + size) is a beta."""
        share = special.betaincinv(count + 0.5, self.size, special.ndtr(np.minimum(shock, 5)))
        return self.size * share / np.maximum(1 - share, 1e-12)


@dataclass(frozen=True)
class Binomial:
    """Successes in so many `trials`. What it measures is their share."""

    trials: Numeric

    def log_density(self, count: Numeric, mean: Numeric) -> Numeric:
        failures = self.trials - count
        ways = -special.betaln(count + 1, failures + 1) - np.log(self.trials + 1)
        density = ways + _times_log(count, mean) + _times_log(failures, 1 - mean)
        return np.where((mean >= 0) & (mean <= 1), density, -np.inf)

    def below(self, count: Numeric, mean: Numeric) -> Numeric:
        whole = np.floor(np.maximum(count, 0))
        chance = special.betainc(np.maximum(self.trials - whole, _TINY), whole + 1, 1 - np.clip(mean, 0, 1))
        return np.where(count < 0, 0.0, np.where(whole >= self.trials, 1.0, chance))

    def drawn(self, mean: Numeric, shock: Numeric) -> Numeric:
        from scipy.stats import binom

        return np.maximum(binom.ppf(special.ndtr(np.clip(shock, -7, 7)), np.rint(self.trials), np.clip(mean, 0, 1)), 0)

    def behind(self, count: Numeric, shock: Numeric) -> Numeric:
        """From Jeffreys' prior."""
        return special.betaincinv(count + 0.5, self.trials - count + 0.5, special.ndtr(shock))
