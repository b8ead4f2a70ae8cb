"""The belief: what is known about which model is true, and how many animals there are.

It is held for any number of runs at once. A real population is one run, and a simulation has many.
"""

from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, replace

import numpy as np

from ahm.plan.parts import State
from ahm.plan.plan import Columns, Plan, select
from ahm.support.arrays import Array, Numeric, in_shape
from ahm.support.reuse import reusing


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

    @property
    def nbytes(self) -> int:
        return self.probabilities.nbytes + sum(value.nbytes for value in self.values.values())

    def of_runs(self, runs: Array | slice) -> "Particles":
        return Particles(select(self.values, runs), self.probabilities[runs])


@dataclass(frozen=True, eq=False)
class Belief:
    """`weights` is runs by models, and `log_weights` keeps those too small for a float.

    `particles` is by model number, and may leave out models with no weight. `counts` are the latest survey's, by
    column. `age` is the number of years for which the particles have been carried, and 0 if the state is known.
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
        return replace(self.with_values(counts), counts={**self.counts, **counts})

    def with_values(self, known: Columns) -> "Belief":
        """These variables as given, under every model."""
        particles = {m: Particles({**each.values, **known}, each.probabilities) for m, each in self.particles.items()}
        return replace(self, particles=particles)

    def without_values(self, names: Container[str]) -> "Belief":
        particles = {
            model: Particles(
                {name: value for name, value in each.values.items() if name not in names}, each.probabilities
            )
            for model, each in self.particles.items()
        }
        return replace(self, particles=particles)

    def of_runs(self, runs: Array | slice) -> "Belief":
        with reusing():
            particles = {model: each.of_runs(runs) for model, each in self.particles.items()}
        return Belief(self.weights[runs], self.log_weights[runs], particles, select(self.counts, runs), self.age)

    def knows(self, state: State) -> bool:
        return state.name in next(iter(self.particles.values())).values

    def face_value(self, plan: Plan) -> dict[str, Array]:
        """Each state's count, or its estimate if it has none. A state of which nothing is known is left out."""
        columns = {state: plan.column_counting(state, self.counts) for state in plan.states if self.knows(state)}
        return {
            state.name: self.counts[column] if column else self.estimate(state) for state, column in columns.items()
        }

    def as_counted(self, plan: Plan) -> dict[str, Array]:
        """What a law reads: the face values, and each index under its own name and that of what it measures."""
        return self.face_value(plan) | index_values(plan, self.counts)

    @property
    def is_exact(self) -> bool:
        """Whether the model is all that is in doubt."""
        return all(particles.size == 1 for particles in self.particles.values())

    def repeated(self, runs: int) -> "Belief":
        """One run's belief, for each of many."""
        return self.of_runs(np.zeros(runs, int))

    def pooled(self, variable: Callable[[int, Columns], Numeric]) -> tuple[Array, Array]:
        """A function of a model's number and its values, over the particles of all models; and their probabilities."""
        parts = [(m, self.weights[:, [m]], each) for m, each in self.particles.items() if self.weights[:, m].any()]
        values = [in_shape(variable(model, each.values), each.probabilities.shape) for model, _, each in parts]
        return np.hstack(values), np.hstack([weight * each.probabilities for _, weight, each in parts])

    def values_of(self, state: str) -> tuple[Array, Array]:
        return self.pooled(lambda model, values: values[state])

    def pooled_states(self, plan: Plan) -> Particles:
        """The states' particles, whatever the model."""
        pooled = {name: self.values_of(name) for name in plan.state_names}
        return Particles({name: values for name, (values, _) in pooled.items()}, pooled[plan.states[0].name][1])

    def estimate(self, state: State) -> Array:
        """The state's mean, or its likeliest level if it is discrete."""
        values, probabilities = self.values_of(state.name)
        if not state.is_discrete(values):
            return np.sum(probabilities * values, axis=1, keepdims=True)
        levels = np.searchsorted(state.first_grid, values)
        return state.first_grid[[[np.bincount(*run).argmax()] for run in zip(levels, probabilities, strict=True)]]


def _logs(weights: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(weights)


def joined_beliefs(parts: list[Belief], order: Array) -> Belief:
    """Beliefs about separate runs as one, with the runs put in this order. A single part is in order already."""

    if len(parts) == 1:
        return parts[0]
    joined: dict[tuple[int, ...], Array] = {}

    def join(arrays: Iterable[Array]) -> Array:
        # Models that share a column go on sharing it, so that work on it can be reused.
        key = tuple(map(id, arrays := list(arrays)))
        if key not in joined:
            joined[key] = np.concatenate(arrays)[order]
        return joined[key]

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


def index_values(plan: Plan, counts: Columns) -> dict[str, Array]:
    """The counts that are not of a state. One that measures a named variable stands for that variable too."""
    values: dict[str, Numeric] = {}
    for survey in (each for each in plan.surveys if each.name in counts and each.name not in plan.state_names):
        measured = plan.shared[survey.measure].text if survey.state is None and survey.kind != "binomial" else ""
        names = [survey.name, *([measured] if measured in plan.shared else [])]
        values |= dict.fromkeys(names, counts[survey.name])
    return values
