"""How a count y varies about what it measures, its `mean` m.

    normal              y = m + sd z, with z standard normal
    lognormal           y = m exp(sd z)
    Student's t         y = m + sd t, or m exp(sd t), where t has df degrees of freedom
    Poisson             E y = m, var y = m
    negative binomial   E y = m, var y = m + m^2 / size
    binomial            E y = trials m, so that m is a share

Counts need not be whole: published estimates seldom are.
"""

import functools
from abc import ABC, abstractmethod
from dataclasses import MISSING, dataclass, fields, replace
from enum import Enum, auto
from typing import ClassVar, Self

import numpy as np
from scipy import special

from ahm.science.scales import Link, Support
from ahm.support.arrays import TINY, Numeric, clipped

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
# No real count is finer than this share of itself, and a spread of 0 would have no density.
_LEAST_SPREAD = 1e-9
# Past so many standard deviations, a chance rounds to 1.
_FARTHEST_SHOCK = 7
# Past this mean, Cornish and Fisher's expansion is exact to within the digits of a chance.
_LARGE_MEAN = 1e4
_SMALL_COUNT = 5
_STUDENT_SHOCKS = np.linspace(-_FARTHEST_SHOCK, _FARTHEST_SHOCK, 1401)
# A t's tail is so long that its exponential would overflow.
_LARGEST_LOG = 100


class Column(Enum):
    """What an error can read from the table, beside the count."""

    STANDARD_ERROR = auto()
    """Each year's standard error is added to the parameter `sd`, which may be left out or be a `variance`."""
    TRIALS = auto()
    """The parameter `trials` is a number, or the name of a column."""


@dataclass(frozen=True)
class SurveyError(ABC):
    """One kind of error. Its fields without a default are its keys in a plan, and must be above 0.

    Each holds a number, or an array with a value for each draw of the parameters. A `shock` is standard normal.
    """

    support: ClassVar[Support]
    link: ClassVar[Link]
    columns: ClassVar[tuple[Column, ...]] = ()

    @classmethod
    def keys(cls) -> list[str]:
        return [field.name for field in fields(cls) if field.default is MISSING]

    @abstractmethod
    def log_density(self, count: Numeric, mean: Numeric) -> Numeric:
        """For whole numbers, and for a count of 0 where none can be negative, the log probability."""

    @abstractmethod
    def below(self, count: Numeric, mean: Numeric) -> Numeric:
        """The chance of a count at most this."""

    @abstractmethod
    def drawn(self, mean: Numeric, shock: Numeric) -> Numeric:
        """The count at this shock."""

    @abstractmethod
    def behind(self, count: Numeric, shock: Numeric) -> Numeric:
        """The mean at this shock, given a count and nothing else."""

    @abstractmethod
    def nearest_normal(self, count: Numeric) -> tuple[Numeric, Numeric]:
        """Roughly where a count puts the mean on the scale of the link, and the variance about that."""

    def of_state(self, floor: float, negligible: float) -> Self:
        """The error of a direct count of a state, which stops at its `floor` and is gone below `negligible`."""
        return self

    def has_mass_at(self, count: float) -> bool:
        """Whether the count has a probability of its own, and not a density."""
        return self.support is Support.WHOLE

    def highest(self, mean: Numeric) -> float:
        """For whole numbers, a count above any usual quantile."""
        return float(100 * (np.nanmax(mean) + 1))


def with_standard_error(link: Link, sd: Numeric, count: Numeric, standard_error: Numeric) -> Numeric:
    """An error's own `sd` and a count's standard error together, on the scale of the link."""
    if link is Link.LOG:
        cv = standard_error / np.where(count > 0, count, np.inf)
        return np.sqrt(sd**2 + np.log1p(cv**2) + _LEAST_SPREAD**2)
    least = _LEAST_SPREAD * np.where(count == 0, 1, count)
    return np.sqrt(sd**2 + standard_error**2 + least**2)


@dataclass(frozen=True)
class GaussianError(SurveyError):
    """Exactly normal on the scale of its link, so that a filter can take in a count in closed form."""

    sd: Numeric

    columns = (Column.STANDARD_ERROR,)

    def nearest_normal(self, count: Numeric) -> tuple[Numeric, Numeric]:
        return self.link.of(count), self.sd**2


@dataclass(frozen=True)
class Normal(GaussianError):
    """A count at the `floor` stands for all at or below it."""

    floor: float = -np.inf

    support = Support.REAL
    link = Link.IDENTITY

    def of_state(self, floor: float, negligible: float) -> Self:
        return replace(self, floor=floor)

    def has_mass_at(self, count: float) -> bool:
        return count == self.floor

    def log_density(self, count: Numeric, mean: Numeric) -> Numeric:
        score = clipped(np.divide(count - mean, self.sd), -1e100, 1e100)
        density = -0.5 * score**2 - (np.log(self.sd) + _LOG_ROOT_TWO_PI)
        at_floor = np.less_equal(count, self.floor)
        if at_floor.any():
            return np.where(at_floor, special.log_ndtr(score), density)
        return density

    def below(self, count: Numeric, mean: Numeric) -> Numeric:
        return special.ndtr((count - mean) / self.sd) * (count >= self.floor)

    def drawn(self, mean: Numeric, shock: Numeric) -> Numeric:
        return np.maximum(mean + self.sd * shock, self.floor)

    def behind(self, count: Numeric, shock: Numeric) -> Numeric:
        # A normal cut off at the floor: heaping its tail there would make extinction out of a rough count.
        above_floor = special.ndtr((count - self.floor) / self.sd)
        return count - self.sd * special.ndtri(special.ndtr(-shock) * above_floor)


@dataclass(frozen=True)
class Lognormal(GaussianError):
    """It can only multiply, so a count is 0 if and only if the mean is `negligible`."""

    negligible: float = 0.0

    support = Support.POSITIVE
    link = Link.LOG

    def of_state(self, floor: float, negligible: float) -> Self:
        return replace(self, negligible=negligible)

    def has_mass_at(self, count: float) -> bool:
        return count == 0

    def log_density(self, count: Numeric, mean: Numeric) -> Numeric:
        logged = self.link.of(count)
        density = Normal(self.sd).log_density(logged, self.link.of(mean)) - logged
        if np.greater(count, 0).all() and np.greater(mean, 0).all():
            return density
        of_some = np.where(mean > 0, density, -np.inf)
        of_none = np.where(mean <= self.negligible, 0.0, -np.inf)
        return np.where(count > 0, of_some, of_none)

    def below(self, count: Numeric, mean: Numeric) -> Numeric:
        score = np.log(np.maximum(count, TINY) / np.maximum(mean, TINY)) / self.sd
        return np.where(mean > 0, special.ndtr(score), 1.0)

    def drawn(self, mean: Numeric, shock: Numeric) -> Numeric:
        return mean * np.exp(self.sd * shock)

    def behind(self, count: Numeric, shock: Numeric) -> Numeric:
        return count * np.exp(self.sd * shock)


@dataclass(frozen=True)
class StudentError(SurveyError):
    """Student's t on the scale of its link. It is a normal whose precision is a gamma variable, so it has outliers."""

    df: Numeric
    sd: Numeric

    columns = (Column.STANDARD_ERROR,)

    def log_density(self, count: Numeric, mean: Numeric) -> Numeric:
        constant = -special.betaln(self.df / 2, 0.5) - np.log(self.df) / 2 - np.log(self.sd)
        return constant - (self.df + 1) / 2 * np.log1p(self._score(count, mean) ** 2 / self.df)

    def below(self, count: Numeric, mean: Numeric) -> Numeric:
        return special.stdtr(self.df, self._score(count, mean))

    def drawn(self, mean: Numeric, shock: Numeric) -> Numeric:
        return self.link.inverse(self.link.of(mean) + self.sd * student_score(self.df, shock))

    def behind(self, count: Numeric, shock: Numeric) -> Numeric:
        return self.drawn(count, shock)

    def nearest_normal(self, count: Numeric) -> tuple[Numeric, Numeric]:
        return self.link.of(count), self.sd**2

    def _score(self, count: Numeric, mean: Numeric) -> Numeric:
        return clipped(np.divide(self.link.of(count) - self.link.of(mean), self.sd), -1e100, 1e100)


@dataclass(frozen=True)
class StudentT(StudentError):
    """`floor` is that of a state which it counts directly. It bounds the truth behind a count, and not the count."""

    floor: float = -np.inf

    support = Support.REAL
    link = Link.IDENTITY

    def of_state(self, floor: float, negligible: float) -> Self:
        return replace(self, floor=floor)

    def behind(self, count: Numeric, shock: Numeric) -> Numeric:
        above_floor = special.stdtr(self.df, (count - self.floor) / self.sd)
        return count - self.sd * special.stdtrit(self.df, _chance_of(-shock) * above_floor)


@dataclass(frozen=True)
class LogStudentT(StudentError):
    support = Support.POSITIVE
    link = Link.LOG

    def has_mass_at(self, count: float) -> bool:
        return count == 0

    def log_density(self, count: Numeric, mean: Numeric) -> Numeric:
        of_some = np.where(mean > 0, super().log_density(count, mean) - self.link.of(count), -np.inf)
        of_none = np.where(mean > 0, -np.inf, 0.0)
        return np.where(count > 0, of_some, of_none)

    def drawn(self, mean: Numeric, shock: Numeric) -> Numeric:
        return mean * np.exp(np.minimum(self.sd * student_score(self.df, shock), _LARGEST_LOG))


@dataclass(frozen=True)
class Poisson(SurveyError):
    support = Support.WHOLE
    link = Link.LOG

    def log_density(self, count: Numeric, mean: Numeric) -> Numeric:
        return _times_log(count, mean) - mean - special.gammaln(count + 1)

    def below(self, count: Numeric, mean: Numeric) -> Numeric:
        return np.where(count < 0, 0.0, special.pdtr(np.floor(np.maximum(count, 0)), mean))

    def drawn(self, mean: Numeric, shock: Numeric) -> Numeric:
        """Cornish and Fisher's expansion is off by one at most, but for the smallest means. Steps mend that."""
        mean, shock = np.broadcast_arrays(np.asarray(mean, float), shock)
        shape = mean.shape
        mean = mean.ravel()
        shock = shock.ravel()
        root = np.sqrt(mean)
        expansion = mean + root * shock + (shock * shock - 1) / 6
        count = np.maximum(np.rint(expansion), 0)
        # Exact chances are slow, and are needed only where the expansion's error could change its rounding.
        with np.errstate(all="ignore"):
            error = (1 + np.abs(shock * shock * shock)) / (10 * root)
        is_clear = (np.abs(expansion - count) + error < 0.5) & (count > _SMALL_COUNT)
        too_low = too_high = np.flatnonzero((mean < _LARGE_MEAN) & ~is_clear)
        chance = np.zeros(len(count))
        chance[too_low] = special.ndtr(np.minimum(shock[too_low], _FARTHEST_SHOCK))
        while too_low.size:
            too_low = too_low[self.below(count[too_low], mean[too_low]) < chance[too_low]]
            count[too_low] += 1
        while too_high.size:
            one_less_will_do = self.below(count[too_high] - 1, mean[too_high]) >= chance[too_high]
            too_high = too_high[(count[too_high] > 0) & one_less_will_do]
            count[too_high] -= 1
        return count.reshape(shape)

    def behind(self, count: Numeric, shock: Numeric) -> Numeric:
        """From Jeffreys' prior."""
        return special.gammaincinv(count + 0.5, special.ndtr(shock))

    def nearest_normal(self, count: Numeric) -> tuple[Numeric, Numeric]:
        return np.log(count + 0.5), 1 / (count + 0.5)


@dataclass(frozen=True)
class NegativeBinomial(SurveyError):
    size: Numeric

    support = Support.WHOLE
    link = Link.LOG

    def log_density(self, count: Numeric, mean: Numeric) -> Numeric:
        ways = -special.betaln(self.size, count + 1) - np.log(self.size + count)
        return ways - self.size * np.log1p(mean / self.size) + _times_log(count, mean / (mean + self.size))

    def below(self, count: Numeric, mean: Numeric) -> Numeric:
        chance = special.betainc(self.size, np.floor(np.maximum(count, 0)) + 1, self.size / (self.size + mean))
        return np.where(count < 0, 0.0, chance)

    def drawn(self, mean: Numeric, shock: Numeric) -> Numeric:
        from scipy.stats import nbinom

        return np.maximum(nbinom.ppf(_chance_of(shock), self.size, self.size / (self.size + mean)), 0)

    def behind(self, count: Numeric, shock: Numeric) -> Numeric:
        """From Jeffreys' prior, under which mean / (mean + size) is a beta."""
        share = special.betaincinv(count + 0.5, self.size, special.ndtr(np.minimum(shock, 5)))
        return self.size * share / np.maximum(1 - share, 1e-12)

    def nearest_normal(self, count: Numeric) -> tuple[Numeric, Numeric]:
        return np.log(count + 0.5), 1 / (count + 0.5) + 1 / self.size


@dataclass(frozen=True)
class Binomial(SurveyError):
    trials: Numeric

    support = Support.WHOLE
    link = Link.LOGIT
    columns = (Column.TRIALS,)

    def log_density(self, count: Numeric, mean: Numeric) -> Numeric:
        failures = self.trials - count
        ways = -special.betaln(count + 1, failures + 1) - np.log(self.trials + 1)
        density = ways + _times_log(count, mean) + _times_log(failures, 1 - mean)
        return np.where((mean >= 0) & (mean <= 1), density, -np.inf)

    def below(self, count: Numeric, mean: Numeric) -> Numeric:
        whole = np.floor(np.maximum(count, 0))
        chance = special.betainc(np.maximum(self.trials - whole, TINY), whole + 1, 1 - np.clip(mean, 0, 1))
        return np.where(count < 0, 0.0, np.where(whole >= self.trials, 1.0, chance))

    def drawn(self, mean: Numeric, shock: Numeric) -> Numeric:
        from scipy.stats import binom

        return np.maximum(binom.ppf(_chance_of(shock), np.rint(self.trials), np.clip(mean, 0, 1)), 0)

    def behind(self, count: Numeric, shock: Numeric) -> Numeric:
        """From Jeffreys' prior."""
        return special.betaincinv(count + 0.5, self.trials - count + 0.5, special.ndtr(shock))

    def nearest_normal(self, count: Numeric) -> tuple[Numeric, Numeric]:
        successes = count + 0.5
        failures = self.trials - count + 0.5
        return np.log(successes / failures), 1 / successes + 1 / failures

    def highest(self, mean: Numeric) -> float:
        return float(np.max(self.trials))


def student_score(df: Numeric, shock: Numeric) -> Numeric:
    """The value of Student's t that is as far out as this standard normal shock."""
    if np.ndim(df) or np.size(shock) < len(_STUDENT_SHOCKS):
        return special.stdtrit(df, _chance_of(shock))
    return np.sinh(np.interp(shock, _STUDENT_SHOCKS, _student_table(float(df))))


@functools.lru_cache(maxsize=16)
def _student_table(df: float) -> Numeric:
    """The quantiles are slow. Their inverse sinh is smooth enough to interpolate, even far out."""
    return np.arcsinh(special.stdtrit(df, _chance_of(_STUDENT_SHOCKS)))


def _chance_of(shock: Numeric) -> Numeric:
    return special.ndtr(np.clip(shock, -_FARTHEST_SHOCK, _FARTHEST_SHOCK))


def _times_log(count: Numeric, value: Numeric) -> Numeric:
    """As `special.xlogy`, which is several times slower and is needed only where the count is 0."""
    if np.any(np.equal(count, 0)):
        return special.xlogy(count, value)
    with np.errstate(divide="ignore", invalid="ignore"):
        return count * np.log(value)
