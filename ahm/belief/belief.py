"""The belief: what is known about which model is true, its parameters, and how many animals there are.

    p(model m, values v) = weights[m] times particles[m](v)

It is held for any number of runs at once. A real population is one run, and a simulation has many.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from ahm.filters.particles import Particles
from ahm.filters.resampling import resampled
from ahm.plan.parts import State
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.population.model import StateSpaceModel
from ahm.support.arrays import Array, Columns, Numeric, in_shape, logs_of, select, without_copying


@dataclass(frozen=True, eq=False)
class Belief:
    """`weights` is runs by models, and `log_weights` keeps those too small for a float.

    `particles` is by model number, and may leave out models with no weight. `counts` are the latest survey's, by
    column. `age` is 0 if the state is known, and 1 for particles that have just been drawn. It rises with each year
    that they are carried, and picks that year's shocks, so that no two years in a row meet the same.
    `season` is the one that follows, where that is known or supposed. Only a population of the season reads it.
    """

    weights: Array
    log_weights: Array
    particles: dict[int, Particles]
    counts: dict[str, Array]
    age: int = 0
    season: Regulation | None = None

    @classmethod
    def certain(cls, weights: Array, counts: Columns) -> "Belief":
        """The simplest belief: the counts are the state."""
        runs, models = weights.shape
        point = Particles.equally_likely(counts, runs, 1)
        return cls(weights, logs_of(weights), dict.fromkeys(range(models), point), dict(counts))

    @classmethod
    def from_logs(cls, log_weights: Array, particles: dict[int, Particles], counts: Columns, age: int) -> "Belief":
        weights = np.exp(log_weights)
        return cls(weights / weights.sum(axis=1, keepdims=True), log_weights, particles, dict(counts), age)

    @property
    def runs(self) -> int:
        return len(self.weights)

    @property
    def models_with_weight(self) -> list[int]:
        """In any run."""
        return np.flatnonzero(self.weights.any(axis=0)).tolist()

    @property
    def is_exact(self) -> bool:
        """Whether the model is all that is in doubt."""
        return all(particles.size == 1 for particles in self.particles.values())

    def with_weights(self, weights: Array) -> "Belief":
        return replace(self, weights=weights, log_weights=logs_of(weights))

    def with_counts(self, counts: Columns) -> "Belief":
        """These states taken as known, and the others as they were."""
        return replace(self.with_values(counts), counts={**self.counts, **counts})

    def with_values(self, known: Columns) -> "Belief":
        """These variables as given, under every model."""
        particles = {model: replace(each, values={**each.values, **known}) for model, each in self.particles.items()}
        return replace(self, particles=particles)

    def given(self, plan: Plan, likelihood: Callable[[StateSpaceModel, Columns], Numeric]) -> "Belief":
        """For one run, Bayes' rule on something that is supposed, from its likelihood at a model's particles."""
        weights = self.weights.copy()
        particles = dict(self.particles)
        for model, each in self.particles.items():
            probabilities = each.probabilities * likelihood(StateSpaceModel.numbered(plan, model), each.values)
            weights[:, model] *= probabilities.sum()
            if probabilities.any():
                particles[model] = Particles(each.values, probabilities / probabilities.sum())
        return replace(self, particles=particles).with_weights(weights / weights.sum())

    def as_known(self) -> "Belief":
        """After a full and exact count."""
        return replace(self, particles={model: each.as_known() for model, each in self.particles.items()}, age=0)

    def equally_weighted(self, plan: Plan, size: int | None = None) -> "Belief":
        """The models that have weight, each with equally likely particles in order; `size` of them, if given."""
        particles = {}
        for model, each in self.particles.items():
            if self.weights[:, model].any():
                particles[model] = resampled(plan, each, size) if each.size > 1 else each
        return replace(self, particles=particles)

    def of_runs(self, runs: Array | slice) -> "Belief":
        particles = {model: each.of_runs(runs) for model, each in self.particles.items()}
        return Belief(self.weights[runs], self.log_weights[runs], particles, select(self.counts, runs), self.age)

    def repeated(self, runs: int) -> "Belief":
        """One run's belief, for each of many."""
        return self.of_runs(np.zeros(runs, int))

    def knows(self, state: State) -> bool:
        return state.name in next(iter(self.particles.values())).values

    def survey_inputs(self, plan: Plan) -> dict[str, Array]:
        """The covariates and the survey effort that are known for this year."""
        values = next(iter(self.particles.values())).values
        return {name: value for name, value in values.items() if name in plan.survey_inputs}

    def face_value(self, plan: Plan) -> dict[str, Array]:
        """Each state's count, or its estimate if it has none. A state of which nothing is known is left out."""
        values = {}
        for state in filter(self.knows, plan.states):
            column = plan.column_counting(state, self.counts)
            values[state.name] = self.counts[column] if column else self.estimate(state)
        return values

    def as_counted(self, plan: Plan) -> dict[str, Array]:
        """What a law reads: the face values, and each index under its own name and that of what it measures."""
        return self.face_value(plan) | index_values(plan, self.counts)

    def pooled(self, variable: Callable[[int, Columns], Numeric]) -> tuple[Array, Array]:
        """A function of a model's number and its values, over the particles of all models; and their probabilities."""
        values = []
        probabilities = []
        for model, particles in self.particles.items():
            if self.weights[:, model].any():
                values.append(in_shape(variable(model, particles.values), particles.probabilities.shape))
                probabilities.append(self.weights[:, [model]] * particles.probabilities)
        return np.hstack(values), np.hstack(probabilities)

    def pooled_variable(self, plan: Plan, name: str) -> tuple[Array, Array]:
        """A state, a parameter, or an equation of them."""
        return self.pooled(lambda model, values: StateSpaceModel.numbered(plan, model).value_of(name, values))

    def values_of(self, name: str) -> tuple[Array, Array]:
        """A variable that the particles hold."""
        return self.pooled(lambda model, values: values[name])

    def pooled_states(self, plan: Plan) -> Particles:
        """The states' particles, whatever the model."""
        values = {}
        for name in plan.state_names:
            values[name], probabilities = self.values_of(name)
        return Particles(values, probabilities)

    def estimate(self, state: State) -> Array:
        """The state's mean, or its likeliest level if it is discrete."""
        values, probabilities = self.values_of(state.name)
        if not state.is_discrete(values):
            return np.sum(probabilities * values, axis=1, keepdims=True)
        levels = np.searchsorted(state.first_grid, values)
        likeliest = [np.bincount(*run).argmax() for run in zip(levels, probabilities, strict=True)]
        return state.first_grid[likeliest][:, None]


def joined_beliefs(parts: list[Belief], runs: list[Array]) -> Belief:
    """Beliefs about separate runs as one. `runs` has the numbers of each part's, in rising order."""
    if len(parts) == 1:
        return parts[0]
    order = without_copying(np.argsort(np.concatenate(runs)))

    def join(arrays: Iterable[Array]) -> Array:
        return np.concatenate(list(arrays))[order]

    first = parts[0]
    particles = {}
    for model, each in first.particles.items():
        values = {name: join(part.particles[model].values[name] for part in parts) for name in each.values}
        particles[model] = Particles(values, join(part.particles[model].probabilities for part in parts))
    return Belief(
        weights=join(part.weights for part in parts),
        log_weights=join(part.log_weights for part in parts),
        particles=particles,
        counts={name: join(part.counts[name] for part in parts) for name in first.counts},
        age=first.age,
    )


def index_values(plan: Plan, counts: Columns) -> dict[str, Array]:
    """The counts that are not of a state. One that measures a named variable stands for that variable too."""
    values = {}
    for survey in plan.surveys:
        if survey.name not in counts or survey.name in plan.state_names:
            continue
        values[survey.name] = counts[survey.name]
        if survey.state is None and not survey.is_share:
            measured = plan.shared[survey.measure].text
            if measured in plan.shared:
                values[measured] = counts[survey.name]
    return values
