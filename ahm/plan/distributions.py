"""Random variables: priors, noise and first-year states.

Each is x = F^-1(Phi(z)), where F is its distribution function and the shock z is a standard normal number. Quadrature,
particles and simulation differ only in the shocks that they supply, and two regulations given the same shocks meet the
same year. Cut off at `low` and `high`, F is rescaled to run from 0 to 1 between them.
"""

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from ahm.plan.expressions import Expression
from ahm.science.scales import Link
from ahm.science.survey_errors import student_score
from ahm.support.arrays import TINY, Array, Columns, Numeric, is_plain

# The quantiles of a beta or a gamma are slow, so for many shocks they are interpolated among these.
_TABLE_SHOCKS = np.linspace(-8, 8, 2049)
# A chance of 0 or 1 would give an infinite value.
_LEAST_CHANCE = 1e-15


def shock_name(variable: str) -> str:
    """The key under which a random variable finds its shock. No plan can spell it."""
    return f"{variable}~"


@dataclass(frozen=True, eq=False)
class Spread:
    """A standard deviation, which the plan may give as a variance. `place` is that of the distribution."""

    place: str
    expression: Expression
    is_variance: bool = False

    @property
    def names(self) -> frozenset[str]:
        return self.expression.names

    @property
    def text(self) -> str:
        key = "variance" if self.is_variance else "sd"
        return f"{key} = {self.expression.text}"

    def __call__(self, values: Columns) -> Numeric:
        """NaN where it is negative."""
        given = self.expression(values)
        if self.is_variance:
            return np.sqrt(given)
        if is_plain(given) and np.greater_equal(given, 0).all():
            return given
        return np.where(np.less(given, 0), np.nan, given)


@dataclass(frozen=True, eq=False)
class RandomVariable(ABC):
    """`parameters` are by their keys in the plan, and `nodes` is how many the plan wants for its quadrature."""

    place: str
    name: str
    parameters: dict[str, Expression]
    probabilities: tuple[float, ...] = ()
    nodes: int | None = None

    label: ClassVar[str]
    # The values that it can take before any cutting off, and the keys that can't be negative.
    natural_support: ClassVar[tuple[float, float]] = (-np.inf, np.inf)
    positive_keys: ClassVar[tuple[str, ...]] = ()
    is_discrete: ClassVar[bool] = False
    is_uniform: ClassVar[bool] = False
    # As for an expression, the names that a comparison reads.
    compared: ClassVar[frozenset[str]] = frozenset()

    @functools.cached_property
    def names(self) -> frozenset[str]:
        return frozenset().union(*(parameter.names for parameter in self.parameters.values()))

    @property
    def summed(self) -> frozenset[str]:
        return self.names

    @property
    def text(self) -> str:
        parts = [f"{key} = {value.text}" for key, value in self.parameters.items()]
        return f"{self.label}({', '.join(parts)})"

    @property
    def is_cut_off(self) -> bool:
        return not self.is_uniform and ("low" in self.parameters or "high" in self.parameters)

    def __call__(self, values: Columns) -> Numeric:
        """A shock of None switches the randomness off. That leaves the mean, or the median if it is cut off."""
        shock = values[shock_name(self.name)]
        if shock is not None:
            return self.at(shock, values)
        if self.is_cut_off:
            return self.at(0.0, values)
        return self.typical(values)

    @abstractmethod
    def at(self, shock: Numeric, values: Columns) -> Numeric:
        """The value at this shock."""

    def typical(self, values: Columns) -> Numeric:
        return self.at(0.0, values)

    def support(self, values: Columns) -> tuple[float, float]:
        """The least and the greatest value that it can take."""
        low, high = _cut_ends(self._given(values))
        least, most = self.natural_support
        return max(float(low), least), min(float(high), most)

    def _given(self, values: Columns) -> dict[str, Numeric]:
        return {key: parameter(values) for key, parameter in self.parameters.items()}


class VariableWithSpread(RandomVariable):
    """It has an `sd` or a `variance`, which may be 0."""

    positive_keys: ClassVar[tuple[str, ...]] = ("sd", "variance")
    link: ClassVar[Link] = Link.IDENTITY

    @functools.cached_property
    def spread(self) -> Spread:
        if "variance" in self.parameters:
            return Spread(self.place, self.parameters["variance"], is_variance=True)
        return Spread(self.place, self.parameters["sd"])


class GaussianVariable(VariableWithSpread):
    """Normal, or normal on the log scale."""


class NormalVariable(GaussianVariable):
    label = "normal"

    def at(self, shock: Numeric, values: Columns) -> Numeric:
        given = self._given(values)
        sd = self.spread(values)
        if self.is_cut_off:
            return _truncated_normal(shock, given["mean"], sd, *_cut_ends(given))
        return given["mean"] + sd * shock


class LognormalVariable(GaussianVariable):
    label = "lognormal"
    natural_support = (0, np.inf)
    link = Link.LOG

    def at(self, shock: Numeric, values: Columns) -> Numeric:
        given = self._given(values)
        sd = self.spread(values)
        if self.is_cut_off:
            low, high = (np.log(np.maximum(end, 0)) for end in _cut_ends(given))
            return np.exp(_truncated_normal(shock, given["mean"], sd, low, high))
        return np.exp(given["mean"] + sd * shock)

    def typical(self, values: Columns) -> Numeric:
        return np.exp(self.parameters["mean"](values) + self.spread(values) ** 2 / 2)


class StudentVariable(VariableWithSpread):
    """`mean` plus `sd` times Student's t."""

    label = "student_t"
    positive_keys = ("sd", "variance", "df")

    def at(self, shock: Numeric, values: Columns) -> Numeric:
        given = self._given(values)
        sd = self.spread(values)
        if not self.is_cut_off:
            return self.link.inverse(given["mean"] + sd * student_score(given["df"], shock))
        low, high = (special.stdtr(given["df"], (self.link.of(end) - given["mean"]) / sd) for end in _cut_ends(given))
        chance = np.where(high > low, low + (high - low) * _chance_of(shock), np.nan)
        return self.link.inverse(given["mean"] + sd * special.stdtrit(given["df"], chance))


class LogStudentVariable(StudentVariable):
    label = "log_student_t"
    natural_support = (0, np.inf)
    link = Link.LOG


class UniformVariable(RandomVariable):
    label = "uniform"
    is_uniform = True

    def at(self, shock: Numeric, values: Columns) -> Numeric:
        low, high = _cut_ends(self._given(values))
        return low + (high - low) * _chance_of(shock)


class DiscreteVariable(RandomVariable):
    """Its `parameters` are its values."""

    label = "discrete"
    is_discrete = True

    @property
    def text(self) -> str:
        pairs = zip(self.parameters.values(), self.probabilities, strict=True)
        parts = [f"{value.text}: {chance:.6g}" for value, chance in pairs]
        return f"{self.label}({', '.join(parts)})"

    def at(self, shock: Numeric, values: Columns) -> Numeric:
        drawn = np.searchsorted(np.cumsum(self.probabilities)[:-1], _chance_of(shock))
        possible = list(self._given(values).values())
        if all(isinstance(value, float) for value in possible):
            return np.array(possible)[drawn]
        return sum(value * (drawn == index) for index, value in enumerate(possible))

    def support(self, values: Columns) -> tuple[float, float]:
        possible = [float(value) for value in self._given(values).values()]
        return min(possible), max(possible)


class _InvertedNumerically(RandomVariable):
    """A distribution whose quantiles have no closed form."""

    @abstractmethod
    def _below(self, value: Numeric, given: Columns) -> Numeric:
        """The distribution function, before any cutting off."""

    @abstractmethod
    def _quantile(self, chance: Numeric, given: Columns) -> Numeric:
        """Its inverse."""

    def at(self, shock: Numeric, values: Columns) -> Numeric:
        given = self._given(values)
        has_many_shocks = np.ndim(shock) == 2 and np.size(shock) > len(_TABLE_SHOCKS) / 2
        if has_many_shocks and not any(map(np.ndim, given.values())):
            numbers = tuple((key, float(value)) for key, value in given.items())
            return np.exp(np.interp(shock, _TABLE_SHOCKS, _log_quantiles(self, numbers)))
        return self.exactly_at(shock, given)

    def exactly_at(self, shock: Numeric, given: Columns) -> Numeric:
        chance = _chance_of(shock)
        if self.is_cut_off:
            low, high = (self._below(np.clip(end, *self.natural_support), given) for end in _cut_ends(given))
            chance = np.where(high > low, low + (high - low) * chance, np.nan)
        return self._quantile(chance, given)


@functools.lru_cache(maxsize=64)
def _log_quantiles(variable: _InvertedNumerically, given: tuple[tuple[str, float], ...]) -> Array:
    """A vague gamma's quantiles span hundreds of powers of ten."""
    return Link.LOG.of(variable.exactly_at(_TABLE_SHOCKS, dict(given)))


class BetaVariable(_InvertedNumerically):
    label = "beta"
    natural_support = (0, 1)
    positive_keys = ("a", "b")

    def _below(self, value: Numeric, given: Columns) -> Numeric:
        return special.betainc(given["a"], given["b"], value)

    def _quantile(self, chance: Numeric, given: Columns) -> Numeric:
        return special.betaincinv(given["a"], given["b"], chance)

    def typical(self, values: Columns) -> Numeric:
        given = self._given(values)
        return given["a"] / (given["a"] + given["b"])


class GammaVariable(_InvertedNumerically):
    label = "gamma"
    natural_support = (0, np.inf)
    positive_keys = ("shape", "scale")

    def _below(self, value: Numeric, given: Columns) -> Numeric:
        return special.gammainc(given["shape"], np.divide(value, given["scale"]))

    def _quantile(self, chance: Numeric, given: Columns) -> Numeric:
        return special.gammaincinv(given["shape"], chance) * given["scale"]

    def typical(self, values: Columns) -> Numeric:
        given = self._given(values)
        return given["shape"] * given["scale"]


def _cut_ends(given: Columns) -> tuple[Numeric, Numeric]:
    return given.get("low", -np.inf), given.get("high", np.inf)


def _chance_of(shock: Numeric) -> Numeric:
    return np.clip(special.ndtr(shock), _LEAST_CHANCE, 1 - _LEAST_CHANCE)


def _truncated_normal(shock: Numeric, mean: Numeric, sd: Numeric, low: Numeric, high: Numeric) -> Numeric:
    # Chances near 1 have few digits, so a range in the upper tail is worked out as its mirror image.
    side = np.where(low > mean, -1, 1)
    first, last = (special.ndtr(side * (end - mean) / np.maximum(sd, TINY)) for end in (low, high))
    score = side * special.ndtri(first + (last - first) * _chance_of(shock))
    value = np.clip(mean + np.where(sd == 0, 0, sd * score), low, high)
    return np.where(high >= low, value, np.nan)
