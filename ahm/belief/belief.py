"""The belief: what is known about which model is true, and how many animals there are.

It is held for any number of runs at once. A real population is one run, and a simulation has many.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ahm.arrays import Array
from ahm.plan.parts import State
from ahm.plan.plan import Columns, Plan, select


@dataclass(frozen=True, eq=False)
class Particles:
    """Possible values under one model, as runs by particles. A value that a run knows exactly is one column.

    `values` holds the states, and any parameter that differs from the plan's.
    """

    values: dict[str, Array]
    probabilities: Array

    @property
    def size(self) -> int:
        return self.probabilities.shape[1]

    def of_runs(self, runs: Array | slice) -> "Particles":
        return Particles(select(self.values, runs), self.probabilities[runs])


@dataclass(frozen=True, eq=False)
class Belief:
    """`weights` is runs by models, and `log_weights` keeps those too small for a float.

    `particles` is by model number, and may leave out models with no weight. `counts` are the latest survey's, as
    columns. `age` is the number of years for which the particles have been carried, and 0 if the state is known.
    """

    weights: Array
    log_weights: Array
    particles: dict[int, Particles]
    counts: dict[str, Array]
    age: int = 0

    @classmethod
    def certain(cls, weights: Array, counts: Columns) -> "Belief":
        """The simplest belief: the counts are the state."""
        point = Particles(dict(counts), np.ones((len(weights), 1)))
        return cls(weights, _logs(weights), dict.fromkeys(range(weights.shape[1]), point), dict(counts))

    @classmethod
    def from_logs(cls, log_weights: Array, particles: dict[int, Particles], counts: Columns, age: int) -> "Belief":
        weights = np.exp(log_weights)
        return cls(weights / weights.sum(axis=1, keepdims=True), log_weights, particles, dict(counts), age)

    @property
    def runs(self) -> int:
        return len(self.weights)

    def with_weights(self, weights: Array) -> "Belief":
        return replace(self, weights=weights, log_weights=_logs(weights))

    def with_counts(self, counts: Columns) -> "Belief":
        """These states taken as known, and the others as they were."""
        particles = {model: replace(each, values={**each.values, **counts}) for model, each in self.particles.items()}
        return replace(self, particles=particles, counts={**self.counts, **counts})

    def of_runs(self, runs: Array | slice) -> "Belief":
        particles = {model: each.of_runs(runs) for model, each in self.particles.items()}
        return Belief(self.weights[runs], self.log_weights[runs], particles, select(self.counts, runs), self.age)

    def face_value(self, plan: Plan) -> dict[str, Array]:
        """The counts, with a prediction for each that is missing. A state of which nothing is known is left out."""
        known = next(iter(self.particles.values())).values
        return {
            state.name: self.counts[state.name] if state.name in self.counts else self._predicted(state)
            for state in plan.states
            if state.name in known
        }

    def _predicted(self, state: State) -> Array:
        """The state's mean, or its likeliest level if it is discrete."""
        parts = [
            (self.weights[:, [model]], each) for model, each in self.particles.items() if self.weights[:, model].any()
        ]
        probabilities = np.hstack([weight * each.probabilities for weight, each in parts])
        values = np.hstack([np.broadcast_to(each.values[state.name], each.probabilities.shape) for _, each in parts])
        if not state.is_discrete(values):
            return np.sum(probabilities * values, axis=1, keepdims=True)
        levels = np.searchsorted(state.first_grid, values)
        return state.first_grid[[[np.bincount(*run).argmax()] for run in zip(levels, probabilities, strict=True)]]


def _logs(weights: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(weights)


def joined_beliefs(parts: list[Belief], order: Array) -> Belief:
    """Beliefs about separate runs as one, with the runs put in this order."""

    def join(arrays: Iterable[Array]) -> Array:
        return np.concatenate(list(arrays))[order]

    particles = {
        model: Particles(
            {name: join(part.particles[model].values[name] for part in parts) for name in each.values},
            join(part.particles[model].probabilities for part in parts),
        )
        for model, each in parts[0].particles.items()
    }
    counts = {name: join(part.counts[name] for part in parts) for name in parts[0].counts}
    weights, log_weights = join(part.weights for part in parts), join(part.log_weights for part in parts)
    return Belief(weights, log_weights, particles, counts, parts[0].age)
