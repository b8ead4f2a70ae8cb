"""Random variables.

Each is a function of one standard normal score. Quadrature, quasi-random points and simulation differ only in
the scores that they supply, and two regulations given the same score have the same luck.
"""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from ahm import limits
from ahm.arrays import Array, Numeric
from ahm.errors import InputError
from ahm.phrases import listing
from ahm.plan.expressions import Expression


def score_name(variable: str) -> str:
    """The key under which a random variable finds its score. No plan can spell it."""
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
        if self.kind == "discrete":
            pairs = zip(self.parameters.values(), self.probabilities, strict=True)
            return "discrete(" + ", ".join(f"{value.text}: {chance:.6g}" for value, chance in pairs) + ")"
        return f"{self.kind}(" + ", ".join(f"{key} = {value.text}" for key, value in self.parameters.items()) + ")"

    def sd(self, values: Mapping[str, Numeric]) -> Numeric:
        """The standard deviation of a normal variable, or of a lognormal's logarithm; NaN if it is negative."""
        if "variance" in self.parameters:
            return np.sqrt(self.parameters["variance"](values))
        sd = self.parameters["sd"](values)
        return np.where(np.less(sd, 0), np.nan, sd)

    def __call__(self, values: Mapping[str, Numeric]) -> Numeric:
        score = values[score_name(self.name)]
        if score is None:
            return self._typical(values)
        given = {key: parameter(values) for key, parameter in self.parameters.items()}
        if self.kind in ("normal", "lognormal"):
            normal = given["mean"] + self.sd(values) * score
            return np.exp(normal) if self.kind == "lognormal" else normal
        quantile = np.clip(special.ndtr(score), 1e-15, 1 - 1e-15)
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
        return self({**values, score_name(self.name): 0.0})


@dataclass(frozen=True)
class Nodes:
    """Joint scores of some random variables, and the probability of each combination."""

    scores: dict[str, Array]
    probabilities: Array

    def average(self, values: Numeric) -> Numeric:
        """The mean over nodes, which lie along the last axis."""
        return np.sum(values * self.probabilities, axis=-1, keepdims=True) if self.scores else values


@functools.cache
def gauss_hermite(count: int) -> tuple[Array, Array]:
    scores, weights = special.roots_hermitenorm(count)
    return scores, weights / weights.sum()


def _rule(variable: RandomVariable, count: int, sliced: bool, fine: bool) -> tuple[Array, Array]:
    if variable.kind == "discrete":
        chances = np.array([chance for chance in variable.probabilities if chance > 0])
        return special.ndtri(np.cumsum(chances) - chances / 2), chances
    if sliced:
        return special.ndtri((np.arange(count) + 0.5) / count), np.full(count, 1 / count)
    if variable.kind == "uniform":
        points, weights = special.roots_legendre(count)
        return special.ndtri((points + 1) / 2), weights / 2
    if fine and count > 20:
        # Even spacing resolves a narrow likelihood better than Gauss-Hermite, which spends nodes far out.
        scores = np.linspace(-6, 6, count)
        density = np.exp(-(scores**2) / 2)
        return scores, density / density.sum()
    return gauss_hermite(count)


def node_count(continuous: int, fineness: int) -> int:
    """Nodes for each of so many continuous variables."""
    counts = ({1: 7, 2: 7, 3: 5, 4: 5}, {1: 65, 2: 25, 3: 11, 4: 7, 5: 5}, {1: 1025, 2: 61, 3: 11, 4: 7, 5: 5})
    return counts[fineness].get(continuous, 3)


def quadrature(variables: list[RandomVariable], thresholded: frozenset[str], fineness: int = 0) -> Nodes:
    """The product rule for independent variables. `fineness` is 1 or 2 for a likelihood, which is sharper than a value.

    A Gauss rule misjudges a step, so a variable that meets a comparison is cut into equally likely slices.
    """
    continuous = [variable.name for variable in variables if variable.kind != "discrete"]
    sliced, fine = thresholded.intersection(continuous), fineness > 0
    slices = {1: 100, 2: 20}.get(len(sliced), 10)
    if fine and len(variables) <= 2:
        slices = 2000 if len(variables) == 1 else 500 if len(sliced) == 1 else 100
    rules = []
    for variable in variables:
        count = slices if variable.name in sliced else node_count(len(continuous), fineness)
        count = max(count, variable.nodes or 0) if fine else variable.nodes or count
        rules.append(_rule(variable, count, variable.name in sliced, fine))
    size = math.prod(len(scores) for scores, _ in rules)
    if size > limits.NOISE_NODES:
        raise InputError(
            f"{variables[0].place}: the random variables {listing(v.name for v in variables)} combine into {size:,} "
            f"noise nodes, and the limit is {limits.NOISE_NODES:,}; use fewer variables, or fewer `nodes` in each"
        )
    meshed = np.meshgrid(*(scores for scores, _ in rules), indexing="ij")
    probabilities = np.ravel(np.prod(np.meshgrid(*(weights for _, weights in rules), indexing="ij"), axis=0))
    return Nodes({score_name(v.name): mesh.ravel() for v, mesh in zip(variables, meshed, strict=True)}, probabilities)
