"""The equations that hold under one model and one regulation, evaluated on arrays.

States come as columns, one row a case; noise nodes run along the last axis.
"""

import graphlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ahm.arrays import Numeric
from ahm.errors import InputError
from ahm.plan.distributions import Nodes, RandomVariable, quadrature
from ahm.plan.expressions import Expression

Definition = Expression | RandomVariable
Targets = tuple[str, ...]
NOTHING: frozenset[str] = frozenset()


class Equations:
    """`states` gives each state's stand-in for zero, used where a plan written for a living population fails at 0."""

    def __init__(self, definitions: Mapping[str, Definition], states: Mapping[str, float], setting: str) -> None:
        self.definitions = definitions
        self.states = states
        self.setting = setting
        self._cache: dict[tuple[Any, ...], Any] = {}

    def reach(self, targets: Iterable[str], given: frozenset[str] = NOTHING) -> set[str]:
        """The targets and every name that they rest on, looking no further than the `given` ones."""
        found: set[str] = set()
        waiting = list(targets)
        while waiting:
            name = waiting.pop()
            if name not in found:
                found.add(name)
                if name in self.definitions and name not in given:
                    waiting.extend(self.definitions[name].names)
        return found

    def order(self, targets: Targets, given: frozenset[str] = NOTHING) -> list[str]:
        """The variables to compute for `targets`, each after those that it uses."""
        key = ("order", targets, given)
        if key not in self._cache:
            needed = sorted(self.reach(targets, given).intersection(self.definitions) - given)
            graph = {name: sorted(self.definitions[name].names.intersection(needed)) for name in needed}
            self._cache[key] = list(graphlib.TopologicalSorter(graph).static_order())
        return self._cache[key]

    def random_variables(self, targets: Targets, given: frozenset[str] = NOTHING) -> list[RandomVariable]:
        used = (self.definitions[name] for name in sorted(self.order(targets, given)))
        return [definition for definition in used if isinstance(definition, RandomVariable)]

    def thresholded(self, targets: Targets, given: frozenset[str] = NOTHING) -> frozenset[str]:
        """The names that reach `targets` through a comparison."""
        compared = [name for used in self.order(targets, given) for name in self.definitions[used].compared]
        return frozenset(self.reach(compared, given))

    def varies_continuously(self, target: str, given: frozenset[str] = NOTHING) -> bool:
        """Whether a continuous random variable reaches `target` other than through a comparison."""
        summed = {target}
        for name in reversed(self.order((target,), given)):
            definition = self.definitions[name]
            if name in summed:
                if isinstance(definition, RandomVariable) and definition.kind != "discrete":
                    return True
                summed |= definition.summed
        return False

    def nodes(self, targets: Targets, given: frozenset[str] = NOTHING, fineness: int = 0) -> Nodes:
        key = ("nodes", targets, given, fineness)
        if key not in self._cache:
            variables = self.random_variables(targets, given)
            self._cache[key] = quadrature(variables, self.thresholded(targets, given), fineness)
        return self._cache[key]

    def evaluate(self, targets: Targets, given: Mapping[str, Numeric]) -> dict[str, Numeric]:
        """The targets and all on the way to them. A given value replaces its variable's definition."""
        values = dict(given)
        with np.errstate(all="ignore"):
            for name in self.order(targets, frozenset(given)):
                values[name] = self.definitions[name](values)
        for name in targets:
            value = values[name]
            if isinstance(value, np.ndarray | float) and name not in given and not np.isfinite(value).all():
                extinct = [s for s, least in self.states.items() if least and np.any(given.get(s, 1) == 0)]
                if not extinct:
                    raise self._not_finite(name, values, given)
                return self.evaluate(targets, {**given, **{s: np.maximum(given[s], self.states[s]) for s in extinct}})
        return values

    def _not_finite(self, name: str, values: Mapping[str, Numeric], given: Mapping[str, Numeric]) -> InputError:
        """Trace the first bad value back to the variable where it arose."""
        shape = np.broadcast_shapes(*(np.shape(value) for value in values.values()))
        case = np.unravel_index(np.argmin(np.isfinite(np.broadcast_to(values[name], shape))), shape)

        def at_case(variable: str) -> float:
            return float(np.broadcast_to(values[variable], shape)[case])

        while causes := [n for n in self.definitions[name].names if n not in given and not np.isfinite(at_case(n))]:
            name = min(causes)
        definition = self.definitions[name]
        shown = [*(state for state in self.states if state in given), *sorted(definition.names - set(self.states))]
        where = ", ".join(f"{variable} = {at_case(variable):.6g}" for variable in shown)
        what = "NaN (not a number)" if np.isnan(at_case(name)) else "infinite"
        return InputError(
            f"{definition.place}: is {what}{' at ' + where if where else ''}{self.setting}. Look for a division "
            "by zero, an overflow, or a log, root or spread of a negative number"
        )
