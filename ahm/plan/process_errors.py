"""A state's yearly `error`: how its true value x varies about the equations' prediction m.

    normal      x = m + sd z, with z standard normal
    lognormal   x = m exp(sd z)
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
from ahm.plan.quadrature import gauss_hermite
from ahm.science.scales import Link, Support
from ahm.science.survey_errors import Poisson, SurveyError
from ahm.support.arrays import TINY, Array, Columns, Numeric

FewValues = tuple[Array, Array]
"""Predictions by values that an error can lead to, and the probability of each."""


@dataclass(frozen=True, eq=False)
class ProcessError(ABC):
    place: str

    label: ClassVar[str]
    support: ClassVar[Support]
    link: ClassVar[Link]
    # The same distribution as a survey's error, for one that is not taken as normal when the state is counted exactly.
    as_survey_error: ClassVar[SurveyError | None] = None
    has_few_values: ClassVar[bool] = False

    @property
    def names(self) -> frozenset[str]:
        return frozenset()

    @property
    def text(self) -> str:
        return self.label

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
class GaussianProcessError(ProcessError):
    """Exactly normal on the scale of its link."""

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


class PoissonProcessError(ProcessError):
    label = "poisson"
    support = Support.WHOLE
    link = Link.IDENTITY
    as_survey_error = Poisson()

    def sd(self, values: Columns) -> Numeric:
        """At a mean of 1. It grows with the root of the mean."""
        return 1.0

    def applied(self, prediction: Numeric, sd: Numeric, shock: Numeric) -> Numeric:
        return Poisson().drawn(prediction, shock)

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
