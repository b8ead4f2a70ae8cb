"""The equations that hold under one model and one regulation, evaluated on arrays.

States come as columns, one row a case; noise nodes run along the last axis.
"""

import functools
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ahm.plan import quadrature
from ahm.plan.dependencies import NOTHING, Dependencies
from ahm.plan.distributions import RandomVariable, shock_name
from ahm.plan.expressions import Expression
from ahm.plan.quadrature import Nodes, Rule, RuleTrial
from ahm.plan.scenarios import Scenarios
from ahm.support.arrays import Array, Numeric, in_shape, is_plain
from ahm.support.errors import InputError
from ahm.support.reuse import open_store, reused

Definition = Expression | RandomVariable
Targets = tuple[str, ...]
_Answer = TypeVar("_Answer")


@dataclass(frozen=True, eq=False)
class Domain:
    """The states on which equations are used.

    `near_zero` is each state's stand-in for 0, where a plan written for a living population has no value.
    Quadrature is tried at the `sample` of states, and a solver can afford `most_nodes` of it.
    """

    near_zero: dict[str, float]
    sample: dict[str, Array]
    most_nodes: int
    _answers: dict[Hashable, Any] = field(default_factory=dict)

    def shared(self, key: Hashable, work: Callable[[], _Answer]) -> _Answer:
        """What many models and regulations have in common, worked out for the first that asks."""
        if key not in self._answers:
            self._answers[key] = work()
        return self._answers[key]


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
        reads = {name: definition.names for name, definition in definitions.items()}
        dependencies = domain.shared(frozenset(reads.items()), lambda: Dependencies(reads))
        self.reach, self.order = dependencies.reach, dependencies.order

    def _steps(self, targets: Targets, given: Iterable[str]) -> tuple[dict[str, Numeric], list[_Step]]:
        """The variables on the way to `targets`: the values of the constant ones, and a step for each other."""
        key = ("steps", targets, *given)
        if key not in self._cache:
            constants: dict[str, Numeric] = {}
            steps = []
            for name in self.order(targets, frozenset(given)):
                definition = self.definitions[name]
                if isinstance(definition, Expression) and definition.constant is not None:
                    constants[name] = definition.tree
                elif isinstance(step := self._step(name, constants), _Step):
                    steps.append(step)
                else:
                    constants[name] = step
            self._cache[key] = constants, steps
        return self._cache[key]

    def _step(self, name: str, constants: Mapping[str, Numeric]) -> _Step | Numeric:
        """A variable's step, or its value if the constants settle it."""
        definition = self.definitions[name]
        known = definition.names.intersection(constants)
        if (name, known) not in self._cache:
            inputs = [
                *(definition.names - known),
                *([shock_name(name)] if isinstance(definition, RandomVariable) else []),
            ]
            if inputs or np.ndim(value := definition(constants)):
                job = (definition, frozenset([(each, float(constants[each])) for each in known]))
                value = _Step(name, definition, job, sorted(inputs))
            self._cache[name, known] = value
        return self._cache[name, known]

    def random_variables(self, targets: Targets, given: frozenset[str] = NOTHING) -> list[RandomVariable]:
        key = ("random", targets, given)
        if key not in self._cache:
            used = (self.definitions[name] for name in sorted(self.order(targets, given)))
            self._cache[key] = [definition for definition in used if isinstance(definition, RandomVariable)]
        return self._cache[key]

    def thresholded(self, targets: Targets, given: frozenset[str] = NOTHING) -> frozenset[str]:
        """The names that reach `targets` through a comparison."""
        compared = [name for used in self.order(targets, given) for name in self.definitions[used].compared]
        return frozenset(self.reach(compared, given)) if compared else NOTHING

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
        targets = tuple(map(self._named_by, targets))
        key = ("nodes", targets, given)
        if key not in self._cache:
            rules, known = self._tried_rules(targets)[0], given | self._expectations(targets)
            nodes = quadrature.combined(
                {variable: rules[variable] for variable in self.random_variables(targets, known)}
            )
            read = self.reach(targets, known) - given if self.scenarios else NOTHING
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
        name = self._named_by(name)
        (values,), nodes = self.over_nodes((name,), given, self.nodes((name,), frozenset(given)))
        return nodes.average(values)

    def _named_by(self, term: str) -> str:
        """For expected(x), where x is a variable and no such term itself, x; so that the two share their work."""
        tree = getattr(self.definitions.get(term), "tree", None)
        is_name = term in self._expected_terms and isinstance(tree, str) and tree not in self._expected_terms
        return str(tree) if is_name else term

    def over_nodes(self, targets: Targets, given: Mapping[str, Numeric], nodes: Nodes) -> tuple[list[Numeric], Nodes]:
        """Each target as cases by nodes, or in a shape that broadcasts to that; and the nodes, once `merged`."""
        nodes = self.merged(nodes, targets, given)
        if store := open_store.get():
            job = (self, targets, nodes, *given)
            return store.get(job, list(given.values()), self._over_nodes, targets, given, nodes), nodes
        return self._over_nodes(targets, given, nodes), nodes

    def merged(self, nodes: Nodes, targets: Targets, given: Iterable[str]) -> Nodes:
        """The nodes as values of the variables that rest on them alone, with the nodes that agree in those as one.

        So survival is worked out once for all states, and a compensatory model needs few nodes for the harvest rate.
        """
        key = ("merged", nodes, targets, *given)
        if key not in self._cache:
            self._cache[key] = self._merged(nodes, targets, frozenset(given)) if nodes.shocks else nodes
        return self._cache[key]

    def _merged(self, nodes: Nodes, targets: Targets, given: frozenset[str]) -> Nodes:
        of_noise, read = set(nodes.shocks) - given, set(targets)
        with np.errstate(all="ignore"):
            _, steps = self._steps(targets, sorted(given.union(nodes.shocks)))
        for step in steps:
            if step.inputs and of_noise.issuperset(step.inputs):
                of_noise.add(step.name)
            else:
                read.update(step.inputs)
        names = tuple(sorted(of_noise & read))

        def work() -> Nodes:
            values = self.unchecked(names, nodes.shocks)
            is_sound = all(
                np.shape(values[n]) == nodes.probabilities.shape and np.isfinite(values[n]).all() for n in names
            )
            # A fault is traced to its cause only if all the variables are worked out together.
            return nodes.told_apart_by({name: values[name] for name in names}) if is_sound else nodes

        return self.domain.shared((nodes, names, *map(self.definitions.get, self.order(names))), work)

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
            return np.array([in_shape(values[target], shape) for target in targets])

        carried = {f"next_{state}" for state in self.domain.sample}.issuperset(targets)
        return RuleTrial(self.random_variables(targets, frozenset(given)), outcomes, carried)

    def _tried_rules(self, targets: Targets) -> tuple[dict[RandomVariable, Rule], bool]:
        targets = tuple(map(self._named_by, targets))

        def tried() -> tuple[dict[RandomVariable, Rule], bool]:
            inner = self._expectations(targets)
            if not self.random_variables(targets, inner):
                return {}, True
            trial = self._trial(targets, self.with_expectations(targets[0], self.domain.sample))
            return trial.best_rules(self.thresholded(targets, inner), self.domain.most_nodes)

        return self.domain.shared((targets, *map(self.definitions.get, self.order(targets))), tried)

    def unchecked(self, targets: Targets, given: Mapping[str, Numeric]) -> dict[str, Numeric]:
        """Like `evaluate`, but a value may be infinite or not a number."""
        store = open_store.get()
        with np.errstate(all="ignore"):
            constants, steps = self._steps(targets, given)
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
        case = np.unravel_index(np.argmin(np.isfinite(in_shape(values[name], shape))), shape)

        def at_case(variable: str) -> float:
            return float(in_shape(values[variable], shape)[case])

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
