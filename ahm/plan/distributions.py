"""Random variables.

Each is a function of one shock, a standard normal number. Quadrature, particles and simulation differ only in the
shocks that they supply, and two regulations given the same shocks meet the same year.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from ahm.arrays import Array, Numeric
from ahm.plan.expressions import Expression


def shock_name(variable: str) -> str:
    """The key under which a random variable finds its shock. No plan can spell it."""
    return f"{variable}~"


@dataclass(frozen=True, eq=False)
class RandomVariable:
    place: str
    name: str
    kind: str
    parameters: dict[str, Expression]
    probabilities: tuple[float, ...] = ()
    nodes: int | None = None
    compared: frozenset[str] = frozenset()

    @property
    def names(self) -> frozenset[str]:
        return frozenset().union(*(parameter.names for parameter in self.parameters.values()))

    summed = names

    @property
    def text(self) -> str:
        if self.kind == "factors":
            return "one of the factors " + ", ".join(value.text for value in self.parameters.values())
        if self.kind == "discrete":
            pairs = zip(self.parameters.values(), self.probabilities, strict=True)
            return "discrete(" + ", ".join(f"{value.text}: {chance:.6g}" for value, chance in pairs) + ")"
        return f"{self.kind}(" + ", ".join(f"{key} = {value.text}" for key, value in self.parameters.items()) + ")"

    @property
    def factors(self) -> Array:
        """The equally likely values of an error of the kind `factors`."""
        return np.array([value.constant for value in self.parameters.values()])

    def sd(self, values: Mapping[str, Numeric]) -> Numeric:
        """The standard deviation of an error, on the log scale if it is lognormal; NaN if it is negative."""
        if self.kind == "factors":
            return self.factors.std()
        if "variance" in self.parameters:
            return np.sqrt(self.parameters["variance"](values))
        sd = self.parameters["sd"](values)
        return np.where(np.less(sd, 0), np.nan, sd)

    def __call__(self, values: Mapping[str, Numeric]) -> Numeric:
        shock = values[shock_name(self.name)]
        if shock is None:
            return self._typical(values)
        given = {key: parameter(values) for key, parameter in self.parameters.items()}
        if self.kind in ("normal", "lognormal"):
            normal = given["mean"] + self.sd(values) * shock
            return np.exp(normal) if self.kind == "lognormal" else normal
        quantile = np.clip(special.ndtr(shock), 1e-15, 1 - 1e-15)
        if self.kind == "beta":
            return special.betaincinv(given["a"], given["b"], quantile)
        if self.kind == "gamma":
            return special.gammaincinv(given["shape"], quantile) * given["scale"]
        if self.kind == "uniform":
            return given["low"] + (given["high"] - given["low"]) * quantile
        drawn = np.searchsorted(np.cumsum(self.probabilities)[:-1], quantile)
        return sum(value * (drawn == index) for index, value in enumerate(given.values()))

    def _typical(self, values: Mapping[str, Numeric]) -> Numeric:
        """The value with its randomness off: the mean, or the median where a mean may be no possible value."""
        given = {key: parameter(values) for key, parameter in self.parameters.items()}
        if self.kind == "lognormal":
            return np.exp(given["mean"] + self.sd(values) ** 2 / 2)
        if self.kind == "beta":
            return given["a"] / (given["a"] + given["b"])
        if self.kind == "gamma":
            return given["shape"] * given["scale"]
        return self({**values, shock_name(self.name): 0.0})
