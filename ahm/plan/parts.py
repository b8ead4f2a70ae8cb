"""The parts of a compiled plan."""

import functools
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ahm.plan.distributions import RandomVariable
from ahm.plan.equations import Definition
from ahm.plan.expressions import Expression
from ahm.plan.scenarios import Scenarios
from ahm.support.arrays import Array, Numeric

REWARD = "(reward)"
ALLOWED = "(allowed)"


@dataclass(frozen=True, eq=False)
class Survey:
    """A column of the table, and what it says of the truth.

    `measure` is the variable that it estimates: a state's name if it counts that `state` directly. `spread` is a
    normal or lognormal error's own part, `size` a negative binomial's, and `trials` a binomial's number or column.
    """

    name: str
    place: str
    kind: str
    measure: str
    state: str | None
    spread: RandomVariable | None = None
    uses_standard_errors: bool = False
    size: Expression | None = None
    trials: float | str | None = None

    @property
    def names(self) -> frozenset[str]:
        """The names that its error rests on."""
        return frozenset().union(*(part.names for part in (self.spread, self.size) if part))

    @property
    def text(self) -> str:
        parts = [
            f"{key} = {e.text}" for key, e in (self.spread.parameters.items() if self.spread else ()) if key != "mean"
        ]
        parts += ["each year's standard error"] if self.uses_standard_errors else []
        parts += [f"size = {self.size.text}"] if self.size else []
        parts += [f"trials = {self.trials}"] if self.trials else []
        return f"{self.kind}({', '.join(parts)})"


@dataclass(frozen=True, eq=False)
class Risk:
    """`variable` is the event's key among the plan's definitions. `now` names the variables that it reads as now_X."""

    name: str
    description: str
    variable: str
    now: tuple[str, ...]
    years: int
    ever: bool
    limit: float | None


@dataclass(frozen=True, eq=False)
class State:
    """`declared` holds those of `from`, `to` and `step` that the plan gives. `first_grid` follows from them, and from
    the counts and the dynamics where they are left out. `grid` is that, after any widening or refining.
    `unfloored` is its `next` as written, before it is stopped at zero. `survey` is the first that counts it directly.
    """

    name: str
    declared: dict[str, float]
    first_grid: Array
    grid: Array
    unfloored: Expression
    error: RandomVariable | None
    survey: Survey | None
    initial: RandomVariable | None

    @functools.cached_property
    def next_name(self) -> str:
        return f"next_{self.name}"

    @property
    def has_range(self) -> bool:
        return "from" in self.declared and "to" in self.declared

    @functools.cached_property
    def floor(self) -> float:
        return 0.0 if self.first_grid[0] >= 0 else -np.inf

    @property
    def middle(self) -> float:
        if "step" in self.declared:
            return float(self.first_grid[len(self.first_grid) // 2])
        return float(self.first_grid[np.searchsorted(self.first_grid, self.first_grid[[0, -1]].mean())])

    @property
    def negligible(self) -> float:
        """A lognormal error never reaches zero, but a billionth of a grid step is no population."""
        return 1e-9 * float(self.first_grid[1] - self.first_grid[0])

    def is_discrete(self, values: Array) -> bool:
        """Whether these are levels, such as wet or dry, between which nothing lies."""
        if self.error or self.survey:
            return False
        # One value is nearly always enough to say no.
        return all(np.isin(some, self.first_grid).all() for some in (np.ravel(values)[:1], values))

    def disturbed(self, value: Numeric, error: RandomVariable | None, deviation: Numeric) -> Numeric:
        """`value` after its error or counting error has come out as `deviation`."""
        if error is None:
            return value
        return np.maximum(value * np.exp(deviation) if error.kind == "lognormal" else value + deviation, self.floor)


@dataclass(frozen=True, eq=False)
class Hypothesis:
    group: str
    name: str
    description: str
    prior: float | None
    definitions: dict[str, Definition]


@dataclass(frozen=True, eq=False)
class Model:
    """`unknowns` are the priors of its parameters, each after those that it rests on.

    Once they have been learned, `definitions` holds their medians, `scenarios` a few joint values that stand for their
    posterior, `draws` many equally likely ones, and `spreads` a few values of each error's spread that rests on them.
    """

    name: str
    hypotheses: tuple[Hypothesis, ...]
    prior: float
    definitions: dict[str, Definition]
    unknowns: dict[str, RandomVariable] = field(default_factory=dict)
    scenarios: Scenarios | None = None
    draws: dict[str, Array] = field(default_factory=dict)
    spreads: dict[str, tuple[float, ...]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Regulation:
    """`family` is the plan's table. With `levels` it is also a variable, and `level` is its value."""

    name: str
    family: str
    level: float | None
    description: str
    definitions: dict[str, Definition]


@dataclass(frozen=True)
class Objective:
    """`terms` are the expected(...) parts, innermost first, and last the reward itself.

    A plan that states none has one season's harvest in its place.
    """

    terms: tuple[str, ...]
    discount: float
    horizon: int | None
    is_stated: bool = True

    @property
    def is_average(self) -> bool:
        return self.discount == 1 and self.horizon is None


@dataclass(frozen=True, eq=False)
class Running:
    """The season that runs in each case, as a number among `seasons`, which need not be on offer in the plan."""

    seasons: Sequence[Regulation]
    numbers: Array

    def of_runs(self, runs: Array) -> "Running":
        return Running(self.seasons, self.numbers[runs])

    def groups(self) -> Iterator[tuple[Regulation, Array, dict[str, Array]]]:
        """Seasons that can be worked out together, each with its cases.

        Those that differ only in their level are one season, with a column that gives the level.
        """
        alike: dict[Hashable, list[int]] = {}
        for number in np.unique(self.numbers).tolist():
            season = self.seasons[number]
            rest = tuple(item for item in season.definitions.items() if item[0] != season.family)
            alike.setdefault(number if season.level is None else (season.family, rest), []).append(number)
        for first, *others in alike.values():
            if not others:
                yield self.seasons[first], np.flatnonzero(self.numbers == first), {}
                continue
            cases = np.flatnonzero(np.isin(self.numbers, [first, *others]))
            levels = np.array([season.level or 0.0 for season in self.seasons])[self.numbers[cases], None]
            yield self.seasons[first], cases, {self.seasons[first].family: levels}
