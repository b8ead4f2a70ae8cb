"""The equations that hold under one model and one regulation, evaluated on arrays.

States come as columns, one row a case; noise nodes run along the last axis.
"""

import graphlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ahm.arrays import Array, Numeric
from ahm.errors import InputError
from ahm.plan import quadrature
from ahm.plan.distributions import RandomVariable
from ahm.plan.expressions import Expression
from ahm.plan.quadrature import Nodes, Rule, RuleTrial

Definition = Expression | RandomVariable
Targets = tuple[str, ...]
NOTHING: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class Domain:
    """The states on which equations are used.

    `near_zero` is each state's stand-in for 0, where a plan written for a living population has no value.
    Quadrature is tried at the `sample` of states, and a solver can afford `most_nodes` of it.
    """

    near_zero: dict[str, float]
    sample: dict[str, Array]
    most_nodes: int


class Equations:
    """`setting` names the model and the regulation, for messages.

    `scenarios` are joint values of the unknown parameters. Averages take them in as more noise, unless they are given.
    """

    def __init__(
        self, definitions: Mapping[str, Definition], domain: Domain, setting: str, scenarios: Nodes | None = None
    ) -> None:
        self.scenarios = scenarios
        self.definitions = definitions
        self.domain = domain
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

    def nodes(self, targets: Targets, given: frozenset[str] = NOTHING) -> Nodes:
        """Nodes for the noise that `targets` rest on. The expected(...) terms inside them are always given."""
        key = ("nodes", targets, given)
        if key not in self._cache:
            rules = self._tried_rules(targets)[0]
            variables = self.random_variables(targets, given | self._expectations(targets))
            nodes = quadrature.combined({variable: rules[variable] for variable in variables})
            read = self.reach(targets, given | self._expectations(targets)) - given
            if self.scenarios and not read.isdisjoint(self.scenarios.shocks):
                nodes = nodes.with_each(self.scenarios)
            self._cache[key] = nodes
        return self._cache[key]

    def is_rough(self, targets: Targets) -> bool:
        """Whether the nodes for `targets` failed their trial."""
        return not self._tried_rules(targets)[1]

    def likelihood_nodes(self, targets: Targets, given: Mapping[str, Numeric], fineness: int) -> tuple[Nodes, int]:
        """Finer nodes, chosen at the given states and not on the grid; and how many each main variable has."""
        names = frozenset(given)
        variables, thresholded = self.random_variables(targets, names), self.thresholded(targets, names)
        continuous, minor = sum(variable.kind != "discrete" for variable in variables), []
        if continuous > 2:
            few = {name: value[:8] if np.ndim(value) else value for name, value in given.items()}
            minor = self._trial(targets, few).minor_variables(thresholded)
        key = ("likelihood nodes", targets, names, fineness, tuple(minor))
        if key not in self._cache:
            self._cache[key] = quadrature.combined(quadrature.likelihood_rules(variables, thresholded, fineness, minor))
        return self._cache[key], quadrature.node_count(continuous - len(minor), fineness)

    def mean(self, name: str, given: Mapping[str, Numeric], nodes: Nodes | None = None) -> Numeric:
        """A variable's mean over the year's noise."""
        nodes = nodes or self.nodes((name,), frozenset(given))
        return nodes.average(self.evaluate((name,), {**nodes.shocks, **given})[name])

    def with_expectations(self, name: str, states: Mapping[str, Numeric]) -> dict[str, Numeric]:
        """The states, with the expected(...) terms that a variable rests on, as if this model were sure."""
        given = dict(states)
        for term in filter(self._expectations((name,)).__contains__, self.order((name,))):
            nodes = self.nodes((term,), frozenset(given))
            given[term] = nodes.average(self.unchecked((term,), {**nodes.shocks, **given})[term])
        return given

    def _expectations(self, targets: Targets) -> frozenset[str]:
        return frozenset(name for name in self.order(targets) if name.startswith("expected(")) - set(targets)

    def _trial(self, targets: Targets, given: Mapping[str, Numeric]) -> RuleTrial:
        cases = max(len(value) for value in given.values() if np.ndim(value))

        def outcomes(scores: Mapping[str, Array]) -> Array:
            values, shape = self.unchecked(targets, {**given, **scores}), (cases, len(next(iter(scores.values()))))
            return np.array([np.broadcast_to(values[target], shape) for target in targets])

        carried = {f"next_{state}" for state in self.domain.sample}.issuperset(targets)
        return RuleTrial(self.random_variables(targets, frozenset(given)), outcomes, carried)

    def _tried_rules(self, targets: Targets) -> tuple[dict[RandomVariable, Rule], bool]:
        key = ("rules", targets)
        if key not in self._cache:
            inner = self._expectations(targets)
            if self.random_variables(targets, inner):
                trial = self._trial(targets, self.with_expectations(targets[0], self.domain.sample))
                self._cache[key] = trial.best_rules(self.thresholded(targets, inner), self.domain.most_nodes)
            else:
                self._cache[key] = ({}, True)
        return self._cache[key]

    def unchecked(self, targets: Targets, given: Mapping[str, Numeric]) -> dict[str, Numeric]:
        """Like `evaluate`, but a value may be infinite or not a number."""
        values = dict(given)
        with np.errstate(all="ignore"):
            for name in self.order(targets, frozenset(given)):
                values[name] = self.definitions[name](values)
        return values

    def evaluate(self, targets: Targets, given: Mapping[str, Numeric]) -> dict[str, Numeric]:
        """The targets and all on the way to them. A given value replaces its variable's definition."""
        values, near_zero = self.unchecked(targets, given), self.domain.near_zero
        for name in targets:
            value = values[name]
            if isinstance(value, np.ndarray | float) and name not in given and not np.isfinite(value).all():
                extinct = [s for s, least in near_zero.items() if least and np.any(given.get(s, 1) == 0)]
                if not extinct:
                    raise self._not_finite(name, values, given)
                return self.evaluate(targets, {**given, **{s: np.maximum(given[s], near_zero[s]) for s in extinct}})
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
        states = self.domain.near_zero
        shown = [*(state for state in states if state in given), *sorted(definition.names - set(states))]
        where = ", ".join(f"{variable} = {at_case(variable):.6g}" for variable in shown)
        what = "NaN (not a number)" if np.isnan(at_case(name)) else "infinite"
        return InputError(
            f"{definition.place}: is {what}{' at ' + where if where else ''}{self.setting}. Look for a division "
            "by zero, an overflow, or a log, root or spread of a negative number"
        )
