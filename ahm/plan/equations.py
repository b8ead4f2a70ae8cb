"""The equations that hold under one model and one regulation, evaluated on arrays.

States come as columns, one row a case; noise nodes run along the last axis.
"""

import functools
import graphlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ahm.arrays import Array, Numeric, is_plain
from ahm.errors import InputError
from ahm.plan import quadrature
from ahm.plan.distributions import RandomVariable, shock_name
from ahm.plan.expressions import Expression
from ahm.plan.quadrature import Nodes, Rule, RuleTrial
from ahm.plan.scenarios import Scenarios
from ahm.reuse import open_store, reused

Definition = Expression | RandomVariable
Targets = tuple[str, ...]
NOTHING: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class Domain:
    """The states on which equations are used.

    `near_zero` is each state's stand-in for 0, where a plan written for a living population has no value.
    Quadrature is tried at the `sample` of states, and a solver can afford `most_nodes` of it. `trials` keeps the
    outcomes by the definitions tried, which many models share.
    """

    near_zero: dict[str, float]
    sample: dict[str, Array]
    most_nodes: int
    trials: dict[tuple[Any, ...], tuple[dict[RandomVariable, Rule], bool]] = field(default_factory=dict)


class _Step(NamedTuple):
    """One variable to work out. Its value follows from its `job`, which holds the constants, and its `inputs`."""

    name: str
    definition: Definition
    job: tuple[Any, ...]
    inputs: list[str]


class Equations:
    """`setting` names the model and the regulation, for messages.

    `scenarios` are joint values of the unknown parameters. Averages take them in as more noise, unless they are given.
    """

    def __init__(
        self, definitions: Mapping[str, Definition], domain: Domain, setting: str, scenarios: Scenarios | None = None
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
            needed = self.reach(targets, given) - given
            self._cache[key] = [name for name in self._whole_order if name in needed]
        return self._cache[key]

    @functools.cached_property
    def _whole_order(self) -> list[str]:
        graph = {name: sorted(self.definitions[name].names) for name in sorted(self.definitions)}
        return [name for name in graphlib.TopologicalSorter(graph).static_order() if name in graph]

    def _steps(self, targets: Targets, given: frozenset[str]) -> tuple[dict[str, Numeric], list[_Step]]:
        """The variables on the way to `targets`: the values of the constant ones, and a step for each other."""
        constants: dict[str, Numeric] = {}
        steps = []
        for name in self.order(targets, given):
            definition = self.definitions[name]
            inputs = list(definition.names.difference(constants))
            inputs += [shock_name(name)] if isinstance(definition, RandomVariable) else []
            if not inputs and np.ndim(value := definition(constants)) == 0:
                constants[name] = value
            else:
                known = frozenset((each, float(constants[each])) for each in definition.names if each in constants)
                steps.append(_Step(name, definition, (definition, known), sorted(inputs)))
        return constants, steps

    def random_variables(self, targets: Targets, given: frozenset[str] = NOTHING) -> list[RandomVariable]:
        key = ("random", targets, given)
        if key not in self._cache:
            used = (self.definitions[name] for name in sorted(self.order(targets, given)))
            self._cache[key] = [definition for definition in used if isinstance(definition, RandomVariable)]
        return self._cache[key]

    def thresholded(self, targets: Targets, given: frozenset[str] = NOTHING) -> frozenset[str]:
        """The names that reach `targets` through a comparison."""
        compared = [name for used in self.order(targets, given) for name in self.definitions[used].compared]
        return frozenset(self.reach(compared, given))

    def varies_continuously(self, target: str, given: frozenset[str] = NOTHING) -> bool:
        """Whether a continuous random variable reaches `target` other than through a comparison."""
        if not self.random_variables((target,), given):
            return False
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
            read = self.reach(targets, given | self._expectations(targets)) - given if self.scenarios else NOTHING
            if self.scenarios and not read.isdisjoint(self.scenarios.draws):
                nodes = self._cache.setdefault(("with scenarios", nodes), nodes.with_each(self.scenarios.nodes))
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

    def mean(self, name: str, given: Mapping[str, Numeric]) -> Numeric:
        """A variable's mean over the year's noise."""
        nodes = self.nodes((name,), frozenset(given))
        return nodes.average(self.over_nodes((name,), given, nodes)[0])

    def over_nodes(self, targets: Targets, given: Mapping[str, Numeric], nodes: Nodes) -> list[Numeric]:
        """Each target as cases by nodes, or in a shape that broadcasts to that."""
        if store := open_store.get():
            job = (self, targets, nodes, *given)
            return store.get(job, list(given.values()), self._over_nodes, targets, given, nodes)
        return self._over_nodes(targets, given, nodes)

    def _over_nodes(self, targets: Targets, given: Mapping[str, Numeric], nodes: Nodes) -> list[Numeric]:
        if not all(value is None or is_plain(value) for value in given.values()):
            values = self.evaluate(targets, {**nodes.shocks, **given})
            return [values[target] for target in targets]
        # Worked out as nodes by cases, because NumPy is several times slower along a short last axis.
        values = self.evaluate(targets, nodes.columns | {name: _turned(value) for name, value in given.items()})
        return [_turned(values[target]) for target in targets]

    def with_expectations(self, name: str, states: Mapping[str, Numeric]) -> dict[str, Numeric]:
        """The states, with the expected(...) terms that a variable rests on, as if this model were sure."""
        given = dict(states)
        for term in filter(self._expectations((name,)).__contains__, self.order((name,))):
            nodes = self.nodes((term,), frozenset(given))
            given[term] = nodes.average(self.unchecked((term,), {**nodes.shocks, **given})[term])
        return given

    def _expectations(self, targets: Targets) -> frozenset[str]:
        return self._expected_terms.intersection(self.order(targets)) - set(targets)

    @functools.cached_property
    def _expected_terms(self) -> frozenset[str]:
        return frozenset(name for name in self.definitions if name.startswith("expected("))

    def _trial(self, targets: Targets, given: Mapping[str, Numeric]) -> RuleTrial:
        cases = max(len(value) for value in given.values() if np.ndim(value))

        def outcomes(scores: Mapping[str, Array]) -> Array:
            values, shape = self.unchecked(targets, {**given, **scores}), (cases, len(next(iter(scores.values()))))
            return np.array([np.broadcast_to(values[target], shape) for target in targets])

        carried = {f"next_{state}" for state in self.domain.sample}.issuperset(targets)
        return RuleTrial(self.random_variables(targets, frozenset(given)), outcomes, carried)

    def _tried_rules(self, targets: Targets) -> tuple[dict[RandomVariable, Rule], bool]:
        key, tried = (targets, *map(self.definitions.get, self.order(targets))), self.domain.trials
        if key not in tried:
            inner = self._expectations(targets)
            if self.random_variables(targets, inner):
                trial = self._trial(targets, self.with_expectations(targets[0], self.domain.sample))
                tried[key] = trial.best_rules(self.thresholded(targets, inner), self.domain.most_nodes)
            else:
                tried[key] = ({}, True)
        return tried[key]

    def unchecked(self, targets: Targets, given: Mapping[str, Numeric]) -> dict[str, Numeric]:
        """Like `evaluate`, but a value may be infinite or not a number."""
        key, store = (targets, *given), open_store.get()
        with np.errstate(all="ignore"):
            if key not in self._cache:
                self._cache[key] = self._steps(targets, frozenset(given))
            constants, steps = self._cache[key]
            values = {**constants, **given}
            for name, definition, job, inputs in steps:
                if store:
                    values[name] = store.get(job, [values[each] for each in inputs], definition, values)
                else:
                    values[name] = definition(values)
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


def _turned(value: Numeric) -> Numeric:
    return reused(np.ndarray.transpose, value) if isinstance(value, np.ndarray) else value
