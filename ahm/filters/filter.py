"""What every filter is.

A filter holds p(x[t] | y[0..t], theta) for each of a batch of draws of the parameters theta. A year has two steps:

    predict    p(x[t] | y[0..t-1]) = integral of p(x[t] | x[t-1], u[t-1]) p(x[t-1] | y[0..t-1]) over x[t-1]
    update     p(x[t] | y[0..t])   = p(y[t] | x[t]) p(x[t] | y[0..t-1]) / L[t]

L[t] = p(y[t] | y[0..t-1], theta) is the year's likelihood, and their product is that of the whole table.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ahm.plan.regulations import Regulation
from ahm.population.model import StateSpaceModel
from ahm.population.observation import Observation
from ahm.support.arrays import Array, select

FilterState = TypeVar("FilterState")


@dataclass(frozen=True, eq=False)
class ParameterBatch:
    """`size` draws of the parameters, as a column for each. It has no columns if they are all known."""

    columns: dict[str, Array]
    size: int

    def of_rows(self, rows: Array | slice) -> "ParameterBatch":
        return ParameterBatch(select(self.columns, rows), len(np.arange(self.size)[rows]))

    def followed_by(self, other: "ParameterBatch") -> "ParameterBatch":
        columns = {name: np.vstack([column, other.columns[name]]) for name, column in self.columns.items()}
        return ParameterBatch(columns, self.size + other.size)


@dataclass(frozen=True)
class Filter(ABC, Generic[FilterState]):
    """A filter keeps nothing and changes nothing, apart from drawing on the generator that it is given."""

    model: StateSpaceModel

    @property
    @abstractmethod
    def draws_at_once(self) -> int:
        """The size of a batch whose arrays stay in the processor's cache."""

    @abstractmethod
    def start(
        self, parameters: ParameterBatch, observation: Observation, generator: np.random.Generator
    ) -> tuple[FilterState, Array]:
        """The first year's state, and by draw the log likelihood of that year's counts."""

    @abstractmethod
    def step(
        self, state: FilterState, season: Regulation, observation: Observation, generator: np.random.Generator
    ) -> tuple[FilterState, Array]:
        """The same a year on, after the season with its inputs. Any of the counts may be missing."""
