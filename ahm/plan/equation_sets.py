"""A plan's equations, compiled once for each model and family of regulations."""

import math
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from ahm.plan.dependencies import Dependencies
from ahm.plan.equations import CompiledEquations, Definition, Domain, Targets
from ahm.plan.parts import Model, State
from ahm.plan.regulations import Family

_SAMPLED_STATES = 24
# Outcomes that a solver builds in a few seconds, and nodes past which a kink gains nothing.
_AFFORDABLE_OUTCOMES = 5e7
_MOST_USEFUL_NODES = 2500
# So small a share of a grid's lowest point changes no digit of any result.
_NEXT_TO_NOTHING = 1e-15


class EquationSets:
    """`shared` are the definitions that no model or regulation owns."""

    def __init__(
        self, shared: Mapping[str, Definition], models: Sequence[Model], families: Sequence[Family], domain: Domain
    ) -> None:
        self.domain = domain
        self._shared = shared
        self._pairs = [(model, family) for model in models for family in families]
        self._compiled: dict[tuple[Model, Family | None], CompiledEquations] = {}
        self._dependencies: dict[Hashable, Dependencies] = {}
        self._reaches: dict[Targets, set[str]] = {}

    def of(self, model: Model, family: Family | None) -> CompiledEquations:
        """With no family, only the variables that no season moves have a value."""
        if (model, family) not in self._compiled:
            definitions = {**self._shared, **model.definitions}
            if family:
                definitions |= family.definitions
            self._compiled[model, family] = CompiledEquations(definitions, self._graph_of(definitions), self.domain)
        return self._compiled[model, family]

    def reach(self, targets: Targets) -> set[str]:
        """Every name that the targets rest on, under any model and regulation."""
        if targets not in self._reaches:
            graphs = {self.of(model, family).dependencies for model, family in self._pairs}
            self._reaches[targets] = set().union(*(graph.reach(targets) for graph in graphs))
        return self._reaches[targets]

    def _graph_of(self, definitions: Mapping[str, Definition]) -> Dependencies:
        reads = {name: definition.names for name, definition in definitions.items()}
        return self._dependencies.setdefault(frozenset(reads.items()), Dependencies(reads))


def domain_of(states: Sequence[State], regulations: int, models: int) -> Domain:
    generator = np.random.default_rng(0)
    sample = {}
    near_zero = {}
    for state in states:
        # Squared, because a quota meets the population, and so makes a kink, where the population is small.
        places = np.linspace(0, 1, _SAMPLED_STATES) ** 2 * (len(state.first_grid) - 1)
        sample[state.name] = generator.permutation(state.first_grid[np.ceil(places).astype(int)])[:, None]
        lowest = state.first_grid[0] if "from" in state.declared else state.first_grid[1]
        near_zero[state.name] = max(0.0, _NEXT_TO_NOTHING * lowest)
    outcomes = math.prod(2 * len(state.first_grid) for state in states) * regulations
    most_nodes = min(_MOST_USEFUL_NODES, int(_AFFORDABLE_OUTCOMES / outcomes / max(1, models)))
    return Domain(near_zero, sample, most_nodes)
