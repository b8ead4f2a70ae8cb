"""A state's yearly `error`: how its true value x varies about the equations' prediction m.

    normal      x = m + sd z, with z standard normal
    lognormal   x = m exp(sd z)
    Student     x = m + sd t, or m exp(sd t), where t is Student's
    Poisson     x is a whole number with mean m
    factors     x = m f, with f one of a few equally likely numbers

The optimiser shares x linearly among grid points, for which it needs P(X > g) and E[max(X - g, 0)] at each point g.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from ahm.plan.distributions import Spread
from ahm.plan.quadrature import evenly_spaced, gauss_hermite
from ahm.science.scales import Link, Support
from ahm.science.survey_errors import LogStudentT, Poisson, StudentError, StudentT, SurveyError
from ahm.support.arrays import TINY, Array, Columns, Numeric

# The shocks that stand for a t on a grid. They leave out one year in 2,000.
_STUDENT_POINTS = 57
_FARTHEST_STUDENT_SHOCK = 3.5

FewValues = tuple[Array, Array]
"""Predictions by values that an error can lead to, and the probability of each."""


@dataclass(frozen=True, eq=False)
class ProcessError(ABC):
    place: str

    label: ClassVar[str]
    support: ClassVar[Support]
    link: ClassVar[Link]
    has_few_values: ClassVar[bool] = False

    @property
    def names(self) -> frozenset[str]:
        return frozenset()

    @property
    def text(self) -> str:
        return self.label

    @property
    def only_multiplies(self) -> bool:
        """Whether it is continuous on the log scale, so that it never leads to 0."""
        return self.support is Support.POSITIVE and not self.has_few_values

    @property
    def points(self) -> int | None:
        """How many values stand for the error on a grid; None if it is integrated exactly."""
        return None

    @abstractmethod
    def sd(self, values: Columns) -> Numeric:
        """The spread that the other methods are given."""

    @abstractmethod
    def applied(self, prediction: Numeric, sd: Numeric, shock: Numeric) -> Numeric:
        """The state at this shock, before its floor."""

    def as_survey_error(self, sd: Numeric) -> SurveyError | None:
        """The same distribution, for one that is not taken as normal when the state is counted exactly."""
        return None

    def variance_on_link(self, mean_on_link: Numeric, sd: Numeric) -> Numeric:
        return sd**2

    def reach(self, prediction: Array, sd: float, shock: Numeric) -> Array:
        """At least as far from the prediction as a shock of this size leads."""
        return self.applied(prediction, sd, shock)

    def few_values(self, predictions: Array, sd: float, exact: bool) -> FewValues | None:
        """The `points`, if there are any. `exact` sets aside those that are only the plan's choice."""
        return None

    def tail(self, predictions: Array, sd: float, grid: Array) -> tuple[Array, Array]:
        """For an error without `few_values`: P(X > g) and E[max(X - g, 0)] at each point g."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class ErrorWithSpread(ProcessError):
    """The plan gives its `spread`, on the scale of its link."""

    spread: Spread
    nodes: int | None = None

    @property
    def names(self) -> frozenset[str]:
        return self.spread.names

    @property
    def text(self) -> str:
        return f"{self.label}({self.spread.text})"

    @property
    def points(self) -> int | None:
        return self.nodes

    def sd(self, values: Columns) -> Numeric:
        return self.spread(values)


class GaussianProcessError(ErrorWithSpread):
    """Exactly normal on the scale of its link."""

    def few_values(self, predictions: Array, sd: float, exact: bool) -> FewValues | None:
        if exact or not self.nodes:
            return None
        shocks, probabilities = gauss_hermite(self.nodes)
        return self.applied(predictions, sd, shocks), probabilities


class NormalProcessError(GaussianProcessError):
    label = "normal"
    support = Support.REAL
    link = Link.IDENTITY

    def applied(self, prediction: Numeric, sd: Numeric, shock: Numeric) -> Numeric:
        return prediction + sd * shock

    def tail(self, predictions: Array, sd: float, grid: Array) -> tuple[Array, Array]:
        score = np.clip((predictions - grid) / sd, -1e100, 1e100)
        above = special.ndtr(score)
        density = np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
        return above, sd * (score * above + density)


class LognormalProcessError(GaussianProcessError):
    label = "lognormal"
    support = Support.POSITIVE
    link = Link.LOG

    def applied(self, prediction: Numeric, sd: Numeric, shock: Numeric) -> Numeric:
        return prediction * np.exp(sd * shock)

    def tail(self, predictions: Array, sd: float, grid: Array) -> tuple[Array, Array]:
        # The grid's zero is put below the predictions', so that the score of one against the other is a number.
        score = (np.log(np.maximum(predictions, TINY)) - np.log(np.maximum(grid, TINY / 1e5))) / sd
        above = special.ndtr(score)
        return above, predictions * np.exp(sd**2 / 2) * special.ndtr(score + sd) - grid * above


@dataclass(frozen=True, eq=False, kw_only=True)
class StudentProcessError(ErrorWithSpread):
    """On a grid it is a set of evenly spaced shocks, since on the log scale it has no mean to integrate."""

    df: float

    label = "student_t"
    support = Support.REAL
    link = Link.IDENTITY
    error_class: ClassVar[type[StudentError]] = StudentT

    @property
    def text(self) -> str:
        return f"{self.label}(df = {self.df:g}, {self.spread.text})"

    @property
    def points(self) -> int:
        return self.nodes or _STUDENT_POINTS

    def as_survey_error(self, sd: Numeric) -> SurveyError:
        return self.error_class(self.df, np.maximum(sd, TINY))

    def applied(self, prediction: Numeric, sd: Numeric, shock: Numeric) -> Numeric:
        return self.as_survey_error(sd).drawn(prediction, shock)

    def variance_on_link(self, mean_on_link: Numeric, sd: Numeric) -> Numeric:
        # With 2 degrees of freedom or fewer it has no variance, and that of 3 stands in.
        df = max(self.df, 3)
        return sd**2 * df / (df - 2)

    def few_values(self, predictions: Array, sd: float, exact: bool) -> FewValues:
        shocks, probabilities = evenly_spaced(self.points, _FARTHEST_STUDENT_SHOCK)
        return self.applied(predictions, sd, shocks), probabilities


class LogStudentProcessError(StudentProcessError):
    label = "log_student_t"
    support = Support.POSITIVE
    link = Link.LOG
    error_class = LogStudentT


class PoissonProcessError(ProcessError):
    label = "poisson"
    support = Support.WHOLE
    link = Link.IDENTITY

    def sd(self, values: Columns) -> Numeric:
        """At a mean of 1. It grows with the root of the mean."""
        return 1.0

    def applied(self, prediction: Numeric, sd: Numeric, shock: Numeric) -> Numeric:
        return Poisson().drawn(prediction, shock)

    def as_survey_error(self, sd: Numeric) -> SurveyError:
        return Poisson()

    def variance_on_link(self, mean_on_link: Numeric, sd: Numeric) -> Numeric:
        return mean_on_link

    def reach(self, prediction: Array, sd: float, shock: Numeric) -> Array:
        # The tail of a small mean is longer than a normal's.
        return prediction + shock * (np.sqrt(prediction) + 2)

    def tail(self, predictions: Array, sd: float, grid: Array) -> tuple[Array, Array]:
        whole = np.floor(grid)
        above = special.pdtrc(whole, predictions)
        at_least = np.where(whole > 0, special.pdtrc(np.maximum(whole - 1, 0), predictions), 1.0)
        return above, predictions * at_least - grid * above


@dataclass(frozen=True, eq=False)
class FactorsProcessError(ProcessError):
    factors: Array

    label = "factors"
    support = Support.POSITIVE
    link = Link.LOG
    has_few_values = True

    @property
    def text(self) -> str:
        return "one of the factors " + ", ".join(f"{factor:.12g}" for factor in self.factors)

    @property
    def points(self) -> int:
        return len(self.factors)

    def sd(self, values: Columns) -> Numeric:
        """As a share of the prediction."""
        return self.factors.std()

    def applied(self, prediction: Numeric, sd: Numeric, shock: Numeric) -> Numeric:
        place = np.minimum(special.ndtr(shock) * self.points, self.points - 1).astype(int)
        return prediction * np.sort(self.factors)[place]

    def few_values(self, predictions: Array, sd: float, exact: bool) -> FewValues:
        return predictions * self.factors, np.full(self.points, 1 / self.points)
