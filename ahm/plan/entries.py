"""A plan's single entries, compiled. A faulty one is noted and gets a stand-in, so that it doesn't hide the next."""

import itertools
import math
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np

from ahm.plan import schema
from ahm.plan.distributions import RandomVariable, VariableWithSpread
from ahm.plan.equations import Definition
from ahm.plan.expressions import Expression, compile_expression
from ahm.support.errors import Faults
from ahm.support.notices import Notice
from ahm.support.phrases import suggestion
from ahm.support.sections import Section, validated

_NUMBER = int | float | np.number


class Entries:
    """`shared` holds the definitions so far, and `owners` the table that each name belongs to.

    `aliases` are names that hold only where the plan doesn't use them for something else.
    """

    def __init__(self, source: str, faults: Faults) -> None:
        self.source = source
        self.faults = faults
        self.shared: dict[str, Definition] = {}
        self.aliases: dict[str, Expression] = {}
        self.owners: dict[str, str] = {}
        self.labels: dict[str, schema.Label] = {}

    def fault(self, key: str, cause: str) -> None:
        self.faults.add(Notice("bad_plan", key, cause, source=self.source))

    def section(self, kind: type[Section], raw: Any, key: str) -> Any:
        return validated(kind, raw, self.source, key, self.faults)

    def within_limit(self, key: str, size: int, limit: int, things: str, remedy: str) -> None:
        if size > limit:
            self.fault(key, f"{size:,} {things} are more than the limit of {limit:,}; {remedy}")
            self.faults.raise_any()

    def number(self, value: Any, key: str) -> float:
        if isinstance(value, _NUMBER) and not isinstance(value, bool):
            return float(self.expression(value, key).constant or 0)
        self.fault(key, "must be a number without quotes, or a prior; an expression belongs under [equations]")
        return 1.0

    def expression(self, raw: Any, key: str, expectations: dict[str, Expression] | None = None) -> Expression:
        with self.faults.collecting():
            return compile_expression(raw, f"{self.source}: {key}", expectations)
        return compile_expression(1, f"{self.source}: {key}")

    def declare(self, name: str, key: str, owner: str) -> None:
        if not name.isidentifier() or name in ("and", "or", "not") or unicodedata.normalize("NFKC", name) != name:
            self.fault(key, "a variable's name is plain letters, digits and underscores, and starts with a letter")
        elif self.owners.setdefault(name, owner) != owner:
            self.fault(key, f"{name!r} is already defined under {self.owners[name]}")

    def definitions(self, table: Mapping[str, Any], key: str, owner: str) -> dict[str, Definition]:
        found: dict[str, Definition] = {}
        for name, raw in table.items():
            self.declare(name, f"{key}.{name}", owner)
            if isinstance(raw, Mapping):
                found[name] = self.distribution(name, raw, f"{key}.{name}") or self.expression(1, f"{key}.{name}")
            else:
                found[name] = self.expression(raw, f"{key}.{name}")
        return found

    def distribution(self, name: str, raw: Mapping[str, Any], key: str) -> RandomVariable | None:
        kind = next(iter(raw), "")
        if len(raw) != 1:
            self.fault(key, "must name one distribution, such as { normal = { mean = 0, sd = 1 } }")
            return None
        if kind not in schema.DISTRIBUTIONS:
            self.fault(key, f"unknown distribution {kind!r}{suggestion(kind, schema.DISTRIBUTIONS)}")
            return None
        keys, variable = schema.DISTRIBUTIONS[kind]
        inner_key = f"{key}.{kind}"
        spec = self.section(keys, raw[kind], inner_key)
        if spec is None:
            return None
        given = {part: value for part, value in spec if value is not None and part != "nodes"}
        probabilities: tuple[float, ...] = ()
        if variable.is_discrete:
            values, probabilities = self._discrete(spec, inner_key)
            given = {f"values.{index + 1}": value for index, value in enumerate(values)}
        parts = {part: self.expression(value, f"{inner_key}.{part}") for part, value in given.items()}
        numbers = {part: value for part, value in given.items() if isinstance(value, _NUMBER)}
        self._check_numbers(variable, numbers, inner_key)
        return variable(f"{self.source}: {key}", name, parts, probabilities, spec.nodes)

    def _check_numbers(self, variable: type[RandomVariable], numbers: Mapping[str, Any], key: str) -> None:
        """Those of a distribution's keys that are plain numbers."""
        for part, value in numbers.items():
            if part not in variable.positive_keys:
                continue
            if issubclass(variable, VariableWithSpread) and part != "df":
                if value < 0:
                    self.fault(f"{key}.{part}", "can't be negative")
            elif value <= 0:
                self.fault(f"{key}.{part}", "must be above 0")
        high = numbers.get("high", math.inf)
        if numbers.get("low", -math.inf) > high:
            self.fault(key, "`high` is below `low`")
        elif high <= variable.natural_support[0]:
            self.fault(f"{key}.high", f"must be above 0, as every value of a {variable.label} is")

    def _discrete(self, spec: schema.Discrete, key: str) -> tuple[list[Any], tuple[float, ...]]:
        """The values within `low` and `high`, and their probabilities."""
        is_kept = self._within_ends(spec, key)
        probabilities = np.array(spec.probabilities)[is_kept]
        return list(itertools.compress(spec.values, is_kept)), tuple(probabilities / probabilities.sum())

    def _within_ends(self, spec: schema.Discrete, key: str) -> list[bool]:
        """By value. Faulty ends cut nothing off."""
        everything = [True] * len(spec.values)
        if spec.low is None and spec.high is None:
            return everything
        low = -math.inf if spec.low is None else spec.low
        high = math.inf if spec.high is None else spec.high
        if not all(isinstance(value, _NUMBER) for value in (low, high, *spec.values)):
            self.fault(key, "`low` and `high` can cut off a discrete distribution only if all are numbers")
            return everything
        is_kept = [
            low <= value <= high and probability > 0
            for value, probability in zip(spec.values, spec.probabilities, strict=True)
        ]
        if not any(is_kept):
            self.fault(key, "no value lies between `low` and `high`")
            return everything
        return is_kept

    def split(self, kind: type[Section], raw: Mapping[str, Any], key: str) -> tuple[Any, dict[str, Any]]:
        """A table's own keys, and the variables that it sets."""
        header = self.section(kind, {name: raw[name] for name in raw if name in kind.model_fields}, key)
        return header, {name: raw[name] for name in raw if name not in kind.model_fields}
