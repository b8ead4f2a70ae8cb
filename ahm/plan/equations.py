"""The equations that hold under one model and one regulation, evaluated on arrays.

Variables come as columns, with a row for each case. Draws of the noise run along the last axis.
"""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ahm.plan.dependencies import NOTHING, Dependencies
from ahm.plan.distributions import RandomVariable
from ahm.plan.expressions import Expression
from ahm.support.arrays import Array, Columns, Numeric, in_shape
from ahm.support.cache import Cache
from ahm.support.errors import InputError

Definition = Expression | RandomVariable
Targets = tuple[str, ...]
Inputs = Mapping[str, Numeric]
"""What a year is given from outside, by variable: the levers' levels, and measured values."""

Program = tuple[dict[str, Numeric], list[tuple[str, Definition]]]
"""The variables on the way to some targets: the values of the constant ones, and the others in order."""


@dataclass(frozen=True, eq=False)
class Domain:
    """The states on which a plan's equations are used.

    `near_zero` is each state's stand-in for 0, where a plan written for a living population has no value.
    Quadrature is tried at the `sample` of states, and a solver can afford `most_nodes` of it. `chosen_nodes` keeps what
    those trials have chosen.
    """

    near_zero: dict[str, float]
    sample: dict[str, Array]
    most_nodes: int
    chosen_nodes: Cache = field(default_factory=Cache)


class CompiledEquations:
    """One model's equations with one family's. What is worked out here rests on names alone, and so is finite."""

    def __init__(self, definitions: Mapping[str, Definition], dependencies: Dependencies, domain: Domain) -> None:
        self.definitions = definitions
        self.dependencies = dependencies
        self.domain = domain
        self._programs: dict[tuple[Any, ...], Program] = {}
        self._folded: dict[tuple[Any, ...], Expression] = {}

    def program(self, targets: Targets, given: Iterable[str]) -> Program:
        key = (targets, *given)
        if key not in self._programs:
            self._programs[key] = self._compile(targets, frozenset(given))
        return self._programs[key]

    def _compile(self, targets: Targets, given: frozenset[str]) -> Program:
        constants: dict[str, Numeric] = {}
        steps = []
        for name in self.dependencies.order(targets, given):
            definition = self.definitions[name]
            if isinstance(definition, Expression):
                definition = self._with_constants(definition, constants)
                if definition.constant is not None:
                    constants[name] = definition.tree
                    continue
            steps.append((name, definition))
        return constants, steps

    def _with_constants(self, expression: Expression, constants: Mapping[str, Numeric]) -> Expression:
        """Most programs have most of their steps in common."""
        used = {name: constants[name] for name in expression.names if name in constants}
        key = (expression, *used.items())
        if key not in self._folded:
            self._folded[key] = expression.with_constants(used)
        return self._folded[key]

    @functools.cached_property
    def expected_terms(self) -> frozenset[str]:
        """The objective's expected(...) parts."""
        return frozenset(name for name in self.definitions if name.startswith("expected("))


class Equations:
    """Compiled equations with one year's `inputs`. `setting` names the model and the regulation, for messages.

    In every method, a variable that is an input or is `given` is taken as it is, and its own equation is set aside.
    """

    def __init__(self, compiled: CompiledEquations, inputs: Inputs, setting: str) -> None:
        self.compiled = compiled
        self.definitions = compiled.definitions
        self.inputs = inputs
        self.setting = setting

    def reach(self, targets: Iterable[str], given: frozenset[str] = NOTHING) -> set[str]:
        """The targets and every name that they rest on."""
        return self.compiled.dependencies.reach(targets, given.union(self.inputs))

    def order(self, targets: Targets, given: frozenset[str] = NOTHING) -> list[str]:
        """The variables to compute for the targets, each after those that it uses."""
        return self.compiled.dependencies.order(targets, given.union(self.inputs))

    def random_variables(self, targets: Targets, given: frozenset[str] = NOTHING) -> list[RandomVariable]:
        used = (self.definitions[name] for name in self.order(targets, given))
        variables = [definition for definition in used if isinstance(definition, RandomVariable)]
        return sorted(variables, key=lambda variable: variable.name)

    def thresholded(self, targets: Targets, given: frozenset[str] = NOTHING) -> frozenset[str]:
        """The names that reach the targets through a comparison."""
        compared = [name for used in self.order(targets, given) for name in self.definitions[used].compared]
        return frozenset(self.reach(compared, given))

    def varies_continuously(self, target: str) -> bool:
        """Whether a continuous random variable reaches the target other than through a comparison."""
        summed = {target}
        for name in reversed(self.order((target,))):
            definition = self.definitions[name]
            if name in summed:
                if isinstance(definition, RandomVariable) and not definition.is_discrete:
                    return True
                summed |= definition.summed
        return False

    def unchecked(self, targets: Targets, given: Columns) -> dict[str, Numeric]:
        """The targets and all on the way to them, any of which may be infinite or not a number."""
        given = {**self.inputs, **given}
        constants, steps = self.compiled.program(targets, given)
        values = constants | given
        with np.errstate(all="ignore"):
            for name, definition in steps:
                values[name] = definition(values)
        return values

    def as_far_as_possible(self, targets: Targets, given: Columns) -> dict[str, Numeric]:
        """As `unchecked`, but a state of 0 is taken as just above it where the equations would have no value."""
        values, _ = self._attempt(targets, given)
        return values

    def evaluate(self, targets: Targets, given: Columns) -> dict[str, Numeric]:
        """The targets and all on the way to them. A target with no value is a fault of the plan."""
        values, failed = self._attempt(targets, given)
        if failed:
            raise self._not_finite(failed, values, {**self.inputs, **given})
        return values

    def _attempt(self, targets: Targets, given: Columns) -> tuple[dict[str, Numeric], str | None]:
        """The values, and the first target that has none in some case."""
        values = self.unchecked(targets, given)
        for name in targets:
            value = values[name]
            if name in given or not isinstance(value, np.ndarray | float) or np.isfinite(value).all():
                continue
            if revived := self._just_above_zero(given):
                return self._attempt(targets, {**given, **revived})
            return values, name
        return values, None

    def _just_above_zero(self, given: Columns) -> dict[str, Numeric]:
        """The states that are 0 in some case, with their stand-ins for it."""
        near_zero = self.compiled.domain.near_zero
        extinct = [state for state, least in near_zero.items() if least and np.any(given.get(state, 1) == 0)]
        return {state: np.maximum(given[state], near_zero[state]) for state in extinct}

    def _not_finite(self, name: str, values: Columns, given: Columns) -> InputError:
        """Trace the first bad value back to the variable where it arose."""
        shape = np.broadcast_shapes(*(np.shape(value) for value in values.values()))
        case = np.unravel_index(np.argmin(np.isfinite(in_shape(values[name], shape))), shape)

        def at_case(variable: str) -> float:
            return float(in_shape(values[variable], shape)[case])

        def bad_causes(variable: str) -> list[str]:
            computed = self.definitions[variable].names.difference(given)
            return [cause for cause in computed if not np.isfinite(at_case(cause))]

        while causes := bad_causes(name):
            name = min(causes)
        definition = self.definitions[name]
        states = self.compiled.domain.near_zero
        # The setting can't name a level that differs between the cases.
        levels = {name for name, value in self.inputs.items() if np.ndim(value)}
        shown = [state for state in states if state in given] + sorted((definition.names | levels) - set(states))
        where = ", ".join(f"{variable} = {at_case(variable):.6g}" for variable in shown)
        what = "NaN (not a number)" if np.isnan(at_case(name)) else "infinite"
        if where:
            what += f" at {where}"
        return InputError(
            f"{definition.place}: is {what}{self.setting}. Look for a division by zero, an overflow, or a log, root or "
            "spread of a negative number"
        )
