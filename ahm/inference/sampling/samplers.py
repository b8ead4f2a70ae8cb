"""One model's posterior, carried from year to year, with as much effort as its Monte Carlo error needs.

Every choice rests only on the counts so far and on the generator, so the same table always gives the same numbers.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ahm.filters.particle import ParticleFilter
from ahm.inference.sampling.effort import ENOUGH_DRAWS, Effort
from ahm.inference.sampling.sample import Sample, SamplingFilter, Target
from ahm.monitoring.draws import Draws
from ahm.support.arrays import Array, log_sum, next_power_of_two

_OUTLINE_DRAWS = 512
_REPLICATES = 8
_FIRST_REPLICATE = 4096
_LARGEST_REPLICATE = 2**16
# The standard error of a log likelihood. This one moves a weight by at most half a percentage point.
_AIMED_ERROR = 0.02

# A user's draws are repeated up to so many, where other parameters are drawn beside them.
_REPEATED_DRAWS = 8192
# Particles for all of a user's draws, and the fewest and most for each.
_PARTICLE_BUDGET = 2**17
_FEWEST_PARTICLES = 32
_MOST_PARTICLES = 4096


class Outline(NamedTuple):
    """Enough of a year's sample to start again from: equally likely `scores`, and what its filter needed."""

    scores: Array
    filter: SamplingFilter
    first_size: int = 0
    is_strained: bool = False


class Sampler(ABC):
    """It starts at the table's first year. `sample` is that of the latest."""

    sample: Sample

    def __init__(self, target: Target, effort: Effort, generator: np.random.Generator) -> None:
        self.target = target
        self.effort = effort
        self.generator = generator

    @abstractmethod
    def advance(self) -> None:
        """Take in the next year's counts."""

    @property
    def effective(self) -> float:
        return self.sample.effective

    @property
    def outline(self) -> Outline:
        rows = self.sample.rows(int(np.clip(self.sample.effective, 1, _OUTLINE_DRAWS)))
        return Outline(self.sample.scores[rows], self.sample.filter)

    @property
    def correction(self) -> tuple[float, float]:
        """What is known to be missing from the sample's log marginal likelihood, and the standard error of that."""
        return 0.0, 0.0


class ReplicatedFilter(Sampler):
    """With nothing to learn but the state, a few large particle filters run side by side. Their spread is the error."""

    def __init__(self, target: Target, effort: Effort, generator: np.random.Generator, year: int = 0) -> None:
        super().__init__(target, effort, generator)
        self._run(min(effort.particles, _FIRST_REPLICATE), year)
        self._grow()

    def advance(self) -> None:
        was_possible = self.sample.effective > 0
        self.sample = self.sample.a_year_on(self.generator)
        if was_possible and self.target.series.observations[self.sample.year].counts:
            self._grow()

    def _run(self, size: int, year: int) -> None:
        self.size = size
        no_scores = np.zeros((_REPLICATES, 0))
        particle_filter = ParticleFilter(self.target.model, size)
        self.sample = Sample.of(self.target, particle_filter, year, no_scores, np.zeros(_REPLICATES), self.generator)

    def _grow(self) -> None:
        wanted = self.effort.draws_under(self.sample.filter)
        aimed_error = _AIMED_ERROR * np.sqrt(ENOUGH_DRAWS / wanted)
        year = self.sample.year
        while self.sample.evidence_error > aimed_error or self.effective < wanted:
            size = 4 * self.size
            if size > _LARGEST_REPLICATE or _REPLICATES * size * (year + 1) > self.effort.work:
                return
            self._run(size, year)

    @property
    def effective(self) -> float:
        """The effective particles, over all the replicates."""
        if not self.sample.effective:
            return 0.0
        squares = [np.sum(state.particles.probabilities**2, axis=1) for _, state in self.sample.likelihood.states]
        return float(1 / (self.sample.probabilities**2 @ np.concatenate(squares)))


class ReweightedDraws(Sampler):
    """A user's own draws. Each is repeated for the priors that remain."""

    def __init__(self, target: Target, effort: Effort, generator: np.random.Generator, draws: Draws) -> None:
        super().__init__(target, effort, generator)
        rows = draws.rows_of_or_all(target.model.plan.models.index(target.model.model))
        repeats = math.ceil(_REPEATED_DRAWS / len(rows)) if target.unknowns.priors else 1
        self.originals = np.repeat(np.arange(len(rows)), repeats)
        known = {name: column[rows[self.originals], None] for name, column in draws.values.items()}
        # The weights are given a mean of 1, as prior ratios have.
        log_weights = draws.log_weights[rows] - log_sum(draws.log_weights[rows]) + np.log(len(rows))
        share = next_power_of_two(math.ceil(_PARTICLE_BUDGET / len(self.originals)))
        particle_filter = ParticleFilter(target.model, int(np.clip(share, _FEWEST_PARTICLES, _MOST_PARTICLES)))
        scores = generator.standard_normal((len(self.originals), len(target.unknowns.priors)))
        self.sample = Sample.of(target, particle_filter, 0, scores, log_weights[self.originals], generator, known)

    def advance(self) -> None:
        """No more can be had: later counts can only reweight them."""
        self.sample = self.sample.a_year_on(self.generator)

    @property
    def effective(self) -> float:
        """The repeats of a draw count as one."""
        if not self.sample.effective:
            return 0.0
        by_original = np.bincount(self.originals, self.sample.probabilities)
        return float(1 / np.sum(by_original**2))
