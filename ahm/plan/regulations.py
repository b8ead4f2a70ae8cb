"""Regulations, and the yearly inputs that make a season of one."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ahm.plan.distributions import NormalVariable
from ahm.plan.equations import Definition, Inputs
from ahm.plan.expressions import Expression, variable_named
from ahm.support.arrays import Array, Numeric, select


def _estimate_inputs(name: str) -> dict[str, str]:
    """The inputs that describe a value which is only estimated, by the keys of a normal. No plan can spell them."""
    return {key: f"({key} of {name})" for key in ("mean", "sd", "low")}


@dataclass(frozen=True, eq=False)
class Family:
    """One table under [regulations], compiled once for all its levels and for every season on record.

    With `levels`, its name is also a variable: the lever. That is defined as the highest level, and given as an input.
    Crossed tables are one family, which has all their `levers`, each with its levels.
    """

    name: str
    description: str
    definitions: dict[str, Definition]
    levers: dict[str, Array] = field(default_factory=dict)
    _variants: dict[str, "Family"] = field(default_factory=dict, init=False, repr=False)

    @property
    def shape(self) -> tuple[int, ...]:
        """How many levels each lever has."""
        return tuple(map(len, self.levers.values()))

    @property
    def is_crossed(self) -> bool:
        return len(self.levers) > 1

    def with_random(self, name: str, place: str) -> "Family":
        """With a variable that is normal about its estimate. It is made once, so that it is compiled once."""
        if name not in self._variants:
            parameters = {key: variable_named(each, place) for key, each in _estimate_inputs(name).items()}
            variable = NormalVariable(place, name, parameters)
            self._variants[name] = replace(self, definitions=self.definitions | {name: variable})
        return self._variants[name]


@dataclass(frozen=True)
class Regulation:
    """A season: one that the plan offers, one as it was run, or many that are stacked.

    `family` names its table under [regulations], and `compiled` has that table's equations.
    The `inputs` are the `levels`, by lever, and any values that were measured. They replace those variables' equations.
    Each is a number, or a column with a row for each run. Seasons with columns can't be compared.
    `depth` is the number of seasons in one of the `stacks`.
    """

    name: str
    compiled: Family
    levels: Mapping[str, float] = field(default_factory=dict)
    inputs: Inputs = field(default_factory=dict)
    depth: int = 1

    def __hash__(self) -> int:
        return hash((self.name, self.compiled))

    @property
    def family(self) -> str:
        return self.compiled.name

    @property
    def description(self) -> str:
        return self.compiled.description

    @property
    def definitions(self) -> dict[str, Definition]:
        return self.compiled.definitions

    @property
    def level(self) -> float | None:
        """That of a season with just one lever."""
        return self.levels.get(self.family)

    @property
    def unknown_levers(self) -> list[str]:
        return [lever for lever in self.levels if lever not in self.inputs]

    @property
    def has_measured_values(self) -> bool:
        """Whether anything but its levels is given."""
        return any(name not in self.levels for name in self.inputs)

    def fixed_value(self, name: str) -> float | None:
        """What the season sets a variable to, if that is a plain number or an estimate."""
        for key in (name, _estimate_inputs(name)["mean"]):
            if key in self.inputs:
                return float(self.inputs[key])
        definition = self.definitions.get(name)
        return definition.constant if isinstance(definition, Expression) else None

    def with_inputs(self, values: Mapping[str, float]) -> "Regulation":
        """The season with the levels really used, and with measured values in place of the plan's."""
        inputs = {**self.inputs, **{name: np.float64(value) for name, value in values.items()}}
        if inputs == self.inputs:
            return self
        if self.levels.keys().isdisjoint(values):
            return replace(self, inputs=inputs)
        return replace(at_levels(self.compiled, {**self.levels, **values}), inputs=inputs)

    def with_estimate(self, name: str, sd: float, low: float) -> "Regulation":
        """The season with one of its inputs drawn from a normal about the present value, cut off at `low`."""
        inputs = dict(self.inputs)
        normal = {"mean": inputs.pop(name), "sd": sd, "low": low}
        for key, each in _estimate_inputs(name).items():
            inputs[each] = np.float64(normal[key])
        place = f"regulations.{self.family}, where {name} is an estimate"
        return replace(self, compiled=self.compiled.with_random(name, place), inputs=inputs)

    def with_standard_errors(self, errors: Mapping[str, float]) -> "Regulation":
        """Those of its inputs that have one. A kill can't be negative, so no estimate above 0 is let fall below."""
        season = self
        for name, error in errors.items():
            if name in self.inputs and error > 0:
                season = season.with_estimate(name, error, low=0.0 if self.inputs[name] >= 0 else -np.inf)
        return season

    def of_runs(self, runs: Array | slice) -> "Regulation":
        return replace(self, inputs=select(self.inputs, runs))

    def turned(self) -> "Regulation":
        """With the runs along a row, and not down a column."""
        return replace(self, inputs={name: np.transpose(value) for name, value in self.inputs.items()})

    def repeated(self, times: int) -> "Regulation":
        """With each run's inputs so many times in a row."""
        inputs = {
            name: np.repeat(value, times, axis=0) if np.ndim(value) else value for name, value in self.inputs.items()
        }
        return replace(self, inputs=inputs)


def at_levels(family: Family, given: Mapping[str, float]) -> Regulation:
    """A family with no lever has the one season."""
    levels = {lever: float(given[lever]) for lever in family.levers}
    name = ",".join(f"{lever}={level:.12g}" for lever, level in levels.items()) or family.name
    return Regulation(name, family, levels, {lever: np.float64(level) for lever, level in levels.items()})


@dataclass(frozen=True, eq=False)
class SeasonsByRun:
    """Each run's season, as a number among `seasons`, which need not be on offer in the plan."""

    seasons: Sequence[Regulation]
    numbers: Array

    @classmethod
    def same(cls, season: Regulation, runs: int = 1) -> "SeasonsByRun":
        return cls([season], np.zeros(runs, int))

    def of_runs(self, runs: Array) -> "SeasonsByRun":
        return SeasonsByRun(self.seasons, self.numbers[runs])

    def each(self, measure: Callable[[Regulation], Any], kind: type = float) -> Array:
        """A function of every run's season, in the shape of `numbers`. It is worked out once for each season."""
        distinct, places = np.unique(self.numbers, return_inverse=True)
        found: Array = np.array([measure(self.seasons[number]) for number in distinct.tolist()], kind)
        return found[places].reshape(np.shape(self.numbers))

    def groups(self) -> Iterator[tuple[Regulation, Array]]:
        """Seasons that differ only in their inputs are one season with columns of inputs. Each comes with its runs."""
        alike: dict[Hashable, list[int]] = {}
        for number in np.unique(self.numbers).tolist():
            season = self.seasons[number]
            alike.setdefault((season.compiled, *season.inputs), []).append(number)
        for numbers in alike.values():
            runs = np.flatnonzero(np.isin(self.numbers, numbers))
            yield self._stacked(numbers, runs), runs

    def _stacked(self, numbers: list[int], runs: Array) -> Regulation:
        first = self.seasons[numbers[0]]
        if len(numbers) == 1:
            return first
        places = np.searchsorted(numbers, self.numbers[runs])
        inputs: dict[str, Numeric] = {}
        for name in first.inputs:
            by_season = np.array([self.seasons[number].inputs[name] for number in numbers])
            inputs[name] = by_season[places, None]
        # No one level's name would be true of them all, in a message.
        return replace(first, name=first.family, inputs=inputs)
