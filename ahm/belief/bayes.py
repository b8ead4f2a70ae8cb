"""Bayes' rule: from a belief, a season and a survey, to the next belief.

Every updater forecasts each count under each model, and weighs the models by those forecasts in the same way. They
differ in how they forecast, and in what they then know of the state. None knows the grid, and none needs a seed.
"""

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from ahm.belief.belief import Belief, Particles
from ahm.filters.predictive import Forecast
from ahm.filters.propagation import Moved
from ahm.plan.parts import Model, Regulation
from ahm.plan.plan import Columns, Plan
from ahm.population.counting import Observation
from ahm.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Update:
    """`forecasts` is by column, then model number. `log_likelihoods` is runs by models.

    `is_possible` says, by column and run, whether any model could give the count.
    """

    belief: Belief
    forecasts: dict[str, dict[int, Forecast]]
    log_likelihoods: Array
    is_possible: dict[str, Array]

    @property
    def impossible(self) -> list[str]:
        return [name for name, runs in self.is_possible.items() if not runs.all()]


class Updater(ABC):
    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    @abstractmethod
    def move(self, model: Model, season: Regulation, particles: Particles, age: int, observation: Observation) -> Moved:
        """One model's particles a year on, with its forecast of each count."""

    @abstractmethod
    def renew(self, belief: Belief) -> Belief:
        """The belief after a survey, made ready for another year."""

    def update(self, belief: Belief, season: Regulation, observation: Observation) -> Update:
        """The belief a year on. The observation may lack any count."""
        models, counts = list(belief.particles), observation.counts
        moved = [self.move(self.plan.models[m], season, belief.particles[m], belief.age, observation) for m in models]
        posteriors, offset, is_possible = _weigh_points(moved, counts, belief.log_weights[:, models])
        relative, particles = np.full(belief.weights.shape, -np.inf), {}
        for model, each, logs in zip(models, moved, posteriors, strict=True):
            probabilities, relative[:, model] = normalised(logs)
            particles[model] = Particles(each.particles.values, probabilities)
        log_weights = belief.log_weights + (relative - np.max(relative, axis=1, keepdims=True))
        log_weights -= log_sum(log_weights)[:, None]
        following = self.renew(Belief.from_logs(log_weights, particles, counts, belief.age + 1))
        forecasts = {name: {m: each.forecasts[name] for m, each in zip(models, moved, strict=True)} for name in counts}
        return Update(following, forecasts, relative + offset[:, None], is_possible)


def at_counts(belief: Belief) -> Belief:
    """After a full and exact survey, one particle says all."""
    certain = np.ones((belief.runs, 1))
    particles = {model: Particles(each.values, certain) for model, each in belief.particles.items()}
    return replace(belief, particles=particles, age=0)


def log_sum(logs: Array) -> Array:
    """The log of the sum of exponentials along the last axis."""
    top = logs.max(axis=-1, keepdims=True)
    top = np.where(np.isfinite(top), top, 0.0)
    with np.errstate(divide="ignore"):
        return np.log(np.exp(logs - top).sum(axis=-1)) + top[..., 0]


def normalised(logs: Array) -> tuple[Array, Array]:
    """From runs by points of logs, their shares and the log of their sum. A run with none possible gets even shares."""
    top = logs.max(axis=1, keepdims=True)
    is_possible = np.isfinite(top)
    shares = np.exp(logs - top if is_possible.all() else np.where(is_possible, logs, 0) - np.where(is_possible, top, 0))
    total = shares.sum(axis=1, keepdims=True)
    return shares / total, (np.log(total) + top)[:, 0]


def without_nan(logs: Array) -> Array:
    return np.fmax(logs, -np.inf) if np.isnan(logs).any() else logs


def _weigh_points(
    moved: list[Moved], counts: Columns, log_weights: Array
) -> tuple[list[Array], Array, dict[str, Array]]:
    """Each model's log of chance times likelihood at each point, less an offset by run; and which counts are possible.

    The offset keeps a wild count of one state from drowning, in rounding, what the others say.
    """
    with np.errstate(divide="ignore"):
        logs = [np.log(each.particles.probabilities) for each in moved]
    by_model = [each.forecasts for each in moved]
    offset, possible = np.zeros(len(log_weights)), {}
    for name, count in counts.items():
        with np.errstate(all="ignore"):
            densities = [without_nan(forecasts[name].log_densities(count)) for forecasts in by_model]
        masses = [forecasts[name].is_mass(count) for forecasts in by_model]
        if any(mass.any() for mass in masses):
            densities = _masses_first(
                densities, masses, [so_far + w[:, None] for so_far, w in zip(logs, log_weights.T, strict=True)]
            )
        top = functools.reduce(np.maximum, (density.max(axis=1) for density in densities))
        top = np.where(np.isfinite(top), top, 0.0)
        updated = [so_far + (density - top[:, None]) for so_far, density in zip(logs, densities, strict=True)]
        is_alive = np.stack([(each > -np.inf).any(axis=1) for each in updated], axis=1)
        is_possible = possible[name] = (is_alive & np.isfinite(log_weights)).any(axis=1)
        if not is_possible.all():
            updated = [np.where(is_possible[:, None], new, old) for new, old in zip(updated, logs, strict=True)]
        logs, offset = updated, offset + top * is_possible
    return logs, offset, possible


def _masses_first(densities: list[Array], masses: list[Array], log_chances: list[Array]) -> list[Array]:
    """A count that some point gives a probability of its own is infinitely likelier there than under any density."""
    parts = zip(densities, masses, log_chances, strict=True)
    is_hit = np.any([np.any(mass & np.isfinite(density + chance), axis=1) for density, mass, chance in parts], axis=0)
    return [np.where(is_hit[:, None] & ~mass, -np.inf, d) for d, mass in zip(densities, masses, strict=True)]
