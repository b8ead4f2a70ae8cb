"""Weighted draws of one model's unknowns, each with its own filter for the state."""

import copy
from dataclasses import dataclass

import numpy as np

from ahm.belief.bayes import log_sum
from ahm.belief.belief import Particles
from ahm.filters.gaussian import NormalFilter
from ahm.filters.lattice import lattice
from ahm.filters.particle import ParticleFilter
from ahm.filters.resampling import systematic_picks
from ahm.inference.sampling.proposal import effective_size
from ahm.inference.sampling.unknowns import Unknowns
from ahm.plan.parts import Model, Regulation
from ahm.plan.plan import Columns, Plan, select
from ahm.population.counting import Observation
from ahm.support.arrays import Array

# Arrays of about this many numbers stay in the processor's cache.
_BATCH_PARTICLES = 2**15
_BATCH_NORMAL_DRAWS = 2**13
NORMAL = 0
"""In place of a number of particles: the normal filter."""


@dataclass(frozen=True, eq=False)
class Study:
    """One model with the counts that it learns from. `observations` may lose a count that no model can give."""

    plan: Plan
    model: Model
    unknowns: Unknowns
    seasons: list[Regulation]
    observations: list[Observation]
    unscored: int

    def new_filter(
        self, values: Columns, draws: int, size: int, generator: np.random.Generator
    ) -> NormalFilter | ParticleFilter:
        if size == NORMAL:
            return NormalFilter(self.plan, self.model, values, draws)
        return ParticleFilter(self.plan, self.model, values, draws, size, generator)

    def advance(self, running: NormalFilter | ParticleFilter, year: int) -> Array:
        """Move a filter to the year of this number, and return by draw the log likelihood that counts as evidence."""
        observation = self.observations[year]
        logs = running.step(self.seasons[year - 1], observation) if year else running.start(observation)
        return logs if year >= self.unscored else np.where(np.isfinite(logs), 0.0, -np.inf)


class Sample:
    """`log_weights` are those of importance sampling, so their mean is the marginal likelihood up to `year`."""

    def __init__(self, study: Study, size: int, year: int, generator: np.random.Generator) -> None:
        self.study, self.size, self.year, self.generator = study, size, year, generator
        self.scores, self.log_weights = np.zeros((0, len(study.unknowns.priors))), np.zeros(0)
        self.values: dict[str, Array] = {}
        self.batches: list[tuple[slice, NormalFilter | ParticleFilter]] = []

    def __len__(self) -> int:
        return len(self.log_weights)

    def add(self, scores: Array, log_weights: Array, known: Columns | None = None) -> "Sample":
        """More draws, each filtered through the years so far."""
        values, first = self.study.unknowns.values(scores, known), len(self)
        log_weights, step = (
            log_weights.copy(),
            max(1, _BATCH_PARTICLES // self.size) if self.size else _BATCH_NORMAL_DRAWS,
        )
        for start in range(0, len(scores), step):
            rows = slice(start, min(start + step, len(scores)))
            running = self.study.new_filter(select(values, rows), rows.stop - start, self.size, self.generator)
            for year in range(self.year + 1):
                log_weights[rows] += self.study.advance(running, year)
            self.batches.append((slice(first + start, first + rows.stop), running))
        self.scores, self.log_weights = np.vstack([self.scores, scores]), np.r_[self.log_weights, log_weights]
        self.values = {name: np.vstack([self.values.get(name, value[:0]), value]) for name, value in values.items()}
        return self

    def advanced(self) -> "Sample":
        """The sample a year on. This one is left as it is."""
        following = copy.copy(self)
        following.year, following.batches = self.year + 1, [(rows, copy.copy(each)) for rows, each in self.batches]
        logs = [self.study.advance(running, following.year) for _, running in following.batches]
        following.log_weights = self.log_weights + np.concatenate(logs)
        return following

    @property
    def effective(self) -> float:
        return effective_size(self.log_weights)

    @property
    def efficiency(self) -> float:
        return self.effective / len(self)

    @property
    def log_evidence(self) -> float:
        return float(log_sum(self.log_weights) - np.log(len(self)))

    @property
    def probabilities(self) -> Array:
        total = log_sum(self.log_weights)
        return np.exp(self.log_weights - total) if np.isfinite(total) else np.full(len(self), 1 / len(self))

    def rows(self, count: int) -> Array:
        """So many draws, picked evenly by their weights."""
        return systematic_picks(self.probabilities[None], count)[0]

    def particles(self, count: int) -> Particles:
        """Equally likely joint values of the parameters and this year's state."""
        plan, unknowns, rows = self.study.plan, self.study.unknowns, self.rows(count)
        generator = np.random.default_rng(self.year)
        chances = lattice(count, len(plan.states), generator.random((len(plan.states), 1)))[:, 0]
        values = {name: value[rows] for name, value in self.values.items() if name not in plan.state_names}
        values = unknowns.values(generator.standard_normal((count, len(unknowns.idle))), values, idle=True)
        states = {name: np.empty(count) for name in plan.state_names}
        for batch, running in self.batches:
            here = slice(*np.searchsorted(rows, [batch.start, batch.stop]))
            if here.stop > here.start:
                for name, drawn in running.states(rows[here] - batch.start, chances[:, here]).items():
                    states[name][here] = drawn
        # In no order, so that they can be paired with any evenly spread shocks.
        order = generator.permutation(count)
        joint = {name: value.ravel()[order][None] for name, value in (values | states).items()}
        joint = {name: value if np.isfinite(value).all() else np.nan_to_num(value) for name, value in joint.items()}
        return Particles(
            {n: v[:, :1] if n in states and np.ptp(v) == 0 else v for n, v in joint.items()},
            np.full((1, count), 1 / count),
        )
