"""Averages over a year's noise z, by quadrature: E f(x, z) = sum over nodes j of p_j f(x, z_j).

`quadrature.py` has the rules for single variables. Here they are chosen for some equations, combined and applied.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import TypeVar

import numpy as np

from ahm.plan import quadrature
from ahm.plan.dependencies import NOTHING
from ahm.plan.distributions import RandomVariable, shock_name
from ahm.plan.equations import Equations, Targets
from ahm.plan.quadrature import Nodes, Rule, RuleTrial
from ahm.plan.scenarios import Scenarios
from ahm.support.arrays import Array, Columns, Numeric, in_shape, is_plain
from ahm.support.cache import Shelf

_Answer = TypeVar("_Answer")
# A few for each model and regulation of the largest plans. Most are the same few small arrays.
_CHOSEN = Shelf("nodes", 50_000)
# Enough cases to tell which variables hardly matter.
_TRIED_CASES = 8


class Averages:
    """`scenarios` are joint values of the unknown parameters. They count as more noise, unless those are given.

    Choosing nodes is slow, so each choice is kept under all that it rests on: the equations, and the inputs that are
    numbers. Inputs that are arrays belong to one batch of cases, so no noise can be averaged under them.
    """

    def __init__(self, equations: Equations, scenarios: Scenarios | None = None) -> None:
        self.equations = equations
        self.scenarios = scenarios
        self._domain = equations.compiled.domain
        self._expected_terms = equations.compiled.expected_terms
        self._numbers = {name: value for name, value in equations.inputs.items() if not np.ndim(value)}

    def mean(self, name: str, given: Columns) -> Numeric:
        """A variable's mean over the year's noise."""
        name = self._named_by(name)
        (values,), nodes = self.over_nodes((name,), given, self.nodes((name,), frozenset(given)))
        return nodes.average(values)

    def basis_of(self, name: str, given: frozenset[str]) -> Hashable:
        """What a variable's mean rests on. Under one season, models with the same basis have the same mean."""
        definitions = tuple(self.equations.definitions[step] for step in self.equations.order((name,), given))
        if self.scenarios is None or self.equations.reach((name,), given).isdisjoint(self.scenarios.draws):
            return definitions
        return definitions, self.scenarios

    def nodes(self, targets: Targets, given: frozenset[str] = NOTHING) -> Nodes:
        """Nodes for the noise that the targets rest on. The expected(...) terms inside them are always given."""
        return self._kept(("nodes", targets, given, self.scenarios), lambda: self._nodes(targets, given))

    def _nodes(self, targets: Targets, given: frozenset[str]) -> Nodes:
        targets = tuple(map(self._named_by, targets))
        rules, _ = self._tried_rules(targets)
        known = given | self._expectations(targets)
        variables = self.equations.random_variables(targets, known)
        nodes = quadrature.combined({variable: rules[variable] for variable in variables})
        read = self.equations.reach(targets, known) - given
        if self.scenarios is None or read.isdisjoint(self.scenarios.draws):
            return nodes
        others = self.scenarios.nodes
        return self._domain.chosen_nodes.get(_CHOSEN, (nodes, others), lambda: nodes.with_each(others))

    def is_rough(self, targets: Targets) -> bool:
        """Whether the nodes for the targets failed their trial."""
        _, passed = self._tried_rules(targets)
        return not passed

    def likelihood_nodes(self, targets: Targets, given: Columns, fineness: int) -> tuple[Nodes, int]:
        """Finer nodes, chosen at the given states and not on the grid; and how many each main variable has."""
        names = frozenset(given)
        variables = self.equations.random_variables(targets, names)
        thresholded = self.equations.thresholded(targets, names)
        continuous = sum(not variable.is_discrete for variable in variables)
        minor = []
        if continuous > 2:
            cases = {**self.equations.inputs, **given}
            few = {name: value[:_TRIED_CASES] if np.ndim(value) else value for name, value in cases.items()}
            minor = self._trial(targets, few).minor_variables(thresholded)
        nodes = quadrature.combined(quadrature.likelihood_rules(variables, thresholded, fineness, minor))
        return nodes, quadrature.node_count(continuous - len(minor), fineness)

    def over_nodes(self, targets: Targets, given: Columns, nodes: Nodes) -> tuple[list[Numeric], Nodes]:
        """Each target as cases by nodes, or in a shape that broadcasts to that; and the nodes, once `merged`."""
        nodes = self.merged(nodes, targets, given)
        given = {**self.equations.inputs, **given}
        if not all(value is None or is_plain(value) for value in given.values()):
            values = self.equations.evaluate(targets, nodes.shocks | given)
            return [values[target] for target in targets], nodes
        # Worked out as nodes by cases, because NumPy is several times slower along a short last axis.
        turned = {name: _turned(value) for name, value in given.items()}
        values = self.equations.evaluate(targets, nodes.columns | turned)
        return [_turned(values[target]) for target in targets], nodes

    def merged(self, nodes: Nodes, targets: Targets, given: Iterable[str]) -> Nodes:
        """The nodes as values of the variables that rest on them alone, with the nodes that agree in those as one.

        So survival is worked out once for all states, and a compensatory model needs few nodes for the harvest rate.
        """
        if not nodes.shocks:
            return nodes
        return self._kept(("merged", nodes, targets, *given), lambda: self._merged(nodes, targets, frozenset(given)))

    def _merged(self, nodes: Nodes, targets: Targets, given: frozenset[str]) -> Nodes:
        names = self._resting_on_nodes(nodes, targets, given)

        def told_apart() -> Nodes:
            values = self.equations.unchecked(names, nodes.shocks)
            for name in names:
                if np.shape(values[name]) != nodes.probabilities.shape or not np.isfinite(values[name]).all():
                    # A fault is traced to its cause only if all the variables are worked out together.
                    return nodes
            return nodes.told_apart_by({name: values[name] for name in names})

        return self._shared((nodes,), names, told_apart)

    def _resting_on_nodes(self, nodes: Nodes, targets: Targets, given: frozenset[str]) -> Targets:
        """The variables that differ between nodes and not between cases, and that some other kind of variable reads."""
        constants, steps = self.equations.compiled.program(
            targets, sorted(given.union(nodes.shocks, self.equations.inputs))
        )
        fixed = {*constants, *self._numbers} - given
        of_nodes = set(nodes.shocks) - given
        read = set(targets)
        for name, definition in steps:
            varying = set(definition.names) - fixed
            if isinstance(definition, RandomVariable):
                varying.add(shock_name(name))
            if not varying:
                fixed.add(name)
            elif varying <= of_nodes:
                of_nodes.add(name)
            else:
                read |= varying
        return tuple(sorted(of_nodes & read))

    def with_expectations(self, name: str, states: Columns) -> dict[str, Numeric]:
        """The states, with the expected(...) terms that a variable rests on, as if this model were sure."""
        given = dict(states)
        terms = self._expectations((name,))
        for term in self.equations.order((name,)):
            if term in terms:
                nodes = self.nodes((term,), frozenset(given))
                values = self.equations.unchecked((term,), nodes.shocks | given)
                given[term] = nodes.average(values[term])
        return given

    def _expectations(self, targets: Targets) -> frozenset[str]:
        return self._expected_terms.intersection(self.equations.order(targets)) - set(targets)

    def _named_by(self, term: str) -> str:
        """For expected(x), where x is a variable and no such term itself, x; so that the two share their nodes."""
        if term not in self._expected_terms:
            return term
        inside = getattr(self.equations.definitions[term], "tree", None)
        if isinstance(inside, str) and inside not in self._expected_terms:
            return inside
        return term

    def _trial(self, targets: Targets, given: Columns) -> RuleTrial:
        cases = max(len(value) for value in given.values() if np.ndim(value))

        def outcomes(scores: Mapping[str, Array]) -> Array:
            values = self.equations.unchecked(targets, {**given, **scores})
            points = len(next(iter(scores.values())))
            return np.array([in_shape(values[target], (cases, points)) for target in targets])

        are_states = {f"next_{state}" for state in self._domain.sample}.issuperset(targets)
        return RuleTrial(self.equations.random_variables(targets, frozenset(given)), outcomes, are_states)

    def _tried_rules(self, targets: Targets) -> tuple[dict[RandomVariable, Rule], bool]:
        targets = tuple(map(self._named_by, targets))

        def tried() -> tuple[dict[RandomVariable, Rule], bool]:
            inner = self._expectations(targets)
            if not self.equations.random_variables(targets, inner):
                return {}, True
            trial = self._trial(targets, self.with_expectations(targets[0], self._domain.sample))
            return trial.best_rules(self.equations.thresholded(targets, inner), self._domain.most_nodes)

        return self._shared(("rules",), targets, tried)

    def _kept(self, key: Hashable, work: Callable[[], _Answer]) -> _Answer:
        """An answer for these equations with these inputs."""
        own = (self.equations.compiled, *self.equations.inputs, *self._numbers.items())
        return self._domain.chosen_nodes.get(_CHOSEN, (key, own), work)

    def _shared(self, key: Hashable, targets: Targets, work: Callable[[], _Answer]) -> _Answer:
        """An answer for every model and regulation that reaches the targets by the same equations and inputs."""
        definitions = [self.equations.definitions[name] for name in self.equations.order(targets)]
        read = self.equations.reach(targets)
        numbers = [(name, value) for name, value in self._numbers.items() if name in read]
        return self._domain.chosen_nodes.get(_CHOSEN, (key, targets, *definitions, *numbers), work)


def _turned(value: Numeric) -> Numeric:
    return value.mT if np.ndim(value) > 1 else value
