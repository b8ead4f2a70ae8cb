"""Random variables.

Each is a function of one shock, a standard normal number. Quadrature, particles and simulation differ only in the
shocks that they supply, and two regulations given the same shocks meet the same year.
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from ahm.plan.expressions import Expression
from ahm.support.arrays import Array, Numeric, is_plain
from ahm.support.cache import Recent

_SUPPORT = {"lognormal": (0, np.inf), "gamma": (0, np.inf), "beta": (0, 1)}
# The quantiles of a beta or a gamma are slow, so for many shocks they are interpolated among these.
_TABLE = np.linspace(-8, 8, 2049)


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
    _tables: Recent = field(default_factory=lambda: Recent(2), init=False, repr=False)

    @functools.cached_property
    def names(self) -> frozenset[str]:
        return frozenset().union(*(parameter.names for parameter in self.parameters.values()))

    @property
    def summed(self) -> frozenset[str]:
        return self.names

    @property
    def text(self) -> str:
        if self.kind == "poisson":
            return "poisson"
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
        if self.kind == "poisson":
            # At a mean of 1. It grows with the root of the mean.
            return 1.0
        if "variance" in self.parameters:
            return np.sqrt(self.parameters["variance"](values))
        sd = self.parameters["sd"](values)
        return sd if is_plain(sd) and np.greater_equal(sd, 0).all() else np.where(np.less(sd, 0), np.nan, sd)

    @property
    def is_cut_off(self) -> bool:
        return self.kind != "uniform" and ("low" in self.parameters or "high" in self.parameters)

    def __call__(self, values: Mapping[str, Numeric]) -> Numeric:
        shock = values[shock_name(self.name)]
        return self._typical(values) if shock is None else self.at(shock, values)

    def at(self, shock: Numeric, values: Mapping[str, Numeric]) -> Numeric:
        """The value at this shock."""
        given = {key: parameter(values) for key, parameter in self.parameters.items()}
        if self.kind in ("normal", "lognormal"):
            normal = self._normal(shock, given, self.sd(values))
            return np.exp(normal) if self.kind == "lognormal" else normal
        is_slow = self.kind in ("beta", "gamma") and np.ndim(shock) == 2 and np.size(shock) > len(_TABLE) / 2
        if is_slow and not any(map(np.ndim, given.values())):
            key = tuple(map(float, given.values()))
            return np.interp(shock, _TABLE, self._tables.get(key, lambda: self.at(_TABLE, values)))
        quantile = np.clip(special.ndtr(shock), 1e-15, 1 - 1e-15)
        if self.kind == "uniform":
            return given["low"] + (given["high"] - given["low"]) * quantile
        if self.kind == "discrete":
            drawn = np.searchsorted(np.cumsum(self.probabilities)[:-1], quantile)
            return sum(value * (drawn == index) for index, value in enumerate(given.values()))
        shape, scale = ((given["a"], given["b"]), 1) if self.kind == "beta" else ((given["shape"],), given["scale"])
        below, inverse = (
            (special.betainc, special.betaincinv) if self.kind == "beta" else (special.gammainc, special.gammaincinv)
        )
        if self.is_cut_off:
            low, high = (below(*shape, np.clip(end / scale, *_SUPPORT[self.kind])) for end in _ends(given))
            quantile = np.where(high > low, low + (high - low) * quantile, np.nan)
        return inverse(*shape, quantile) * scale

    def _normal(self, shock: Numeric, given: Mapping[str, Numeric], sd: Numeric) -> Numeric:
        if not self.is_cut_off:
            return given["mean"] + sd * shock
        low, high = _ends(given) if self.kind == "normal" else (np.log(np.maximum(end, 0)) for end in _ends(given))
        # Chances near 1 have few digits, so a range in the upper tail is worked out as its mirror image.
        side = np.where(low > given["mean"], -1, 1)
        first, last = (special.ndtr(side * (end - given["mean"]) / np.maximum(sd, 1e-300)) for end in (low, high))
        score = side * special.ndtri(first + (last - first) * np.clip(special.ndtr(shock), 1e-15, 1 - 1e-15))
        return np.where(high >= low, np.clip(given["mean"] + np.where(sd == 0, 0, sd * score), low, high), np.nan)

    def support(self, values: Mapping[str, Numeric]) -> tuple[float, float]:
        """The least and the greatest value that it can take."""
        given = {key: float(parameter(values)) for key, parameter in self.parameters.items()}
        if self.kind == "discrete":
            return min(given.values()), max(given.values())
        (low, high), (least, most) = _ends(given), _SUPPORT.get(self.kind, (-np.inf, np.inf))
        return max(low, least), min(high, most)

    def _typical(self, values: Mapping[str, Numeric]) -> Numeric:
        """The value with its randomness off: the mean, or the median if it is discrete or cut off."""
        given = {key: parameter(values) for key, parameter in self.parameters.items()}
        if self.is_cut_off:
            return self.at(0.0, values)
        if self.kind == "lognormal":
            return np.exp(given["mean"] + self.sd(values) ** 2 / 2)
        if self.kind == "beta":
            return given["a"] / (given["a"] + given["b"])
        if self.kind == "gamma":
            return given["shape"] * given["scale"]
        return self.at(0.0, values)


def _ends(given: Mapping[str, Numeric]) -> tuple[Numeric, Numeric]:
    return given.get("low", -np.inf), given.get("high", np.inf)
