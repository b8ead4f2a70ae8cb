"""One model's posterior, carried from year to year, with as much effort as its Monte Carlo error needs.

Every choice rests only on the counts so far and on the generator, so the same table always gives the same numbers.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from ahm.filters.particle import ParticleFilter
from ahm.inference.sampling.sample import Sample, Target
from ahm.monitoring.draws import Draws
from ahm.support.arrays import Array, log_sum, next_power_of_two

# Effective draws. With so many a posterior mean is off by 2% of its sd.
FULL_EFFORT = 2500
# Particle-years for one sample: some ten seconds.
MOST_WORK = 6e7

_REPLICATES = 8
_LARGEST_REPLICATE = 2**16
# The standard error of a log likelihood. This one moves a weight by at most half a percentage point.
_AIMED_ERROR = 0.02

# A user's draws are repeated up to so many, where other parameters are drawn beside them.
_REPEATED_DRAWS = 8192
# Particles for all of a user's draws, and the fewest and most for each.
_PARTICLE_BUDGET = 2**17
_FEWEST_PARTICLES = 32
_MOST_PARTICLES = 4096


class Sampler(ABC):
    """`sample` is that of the latest year."""

    sample: Sample

    def __init__(self, target: Target, generator: np.random.Generator) -> None:
        self.target = target
        self.generator = generator

    def advance(self) -> None:
        """Take in the next year's counts, by reweighting."""
        self.sample = self.sample.a_year_on(self.generator)

    @abstractmethod
    def improve(self, wanted: float) -> None:
        """Work on this year's sample until it is worth about `wanted` independent draws."""

    @property
    def effective(self) -> float:
        return self.sample.effective

    @property
    def log_evidence(self) -> float:
        return self.sample.log_evidence

    @property
    def evidence_error(self) -> float:
        return self.sample.evidence_error


class ReplicatedFilter(Sampler):
    """With nothing to learn but the state, a few large particle filters run side by side. Their spread is the error."""

    def __init__(self, target: Target, generator: np.random.Generator, size: int) -> None:
        super().__init__(target, generator)
        self._run(size, year=0)

    def _run(self, size: int, year: int) -> None:
        self.size = size
        no_scores = np.zeros((_REPLICATES, 0))
        particle_filter = ParticleFilter(self.target.model, size)
        self.sample = Sample.of(self.target, particle_filter, year, no_scores, np.zeros(_REPLICATES), self.generator)

    def improve(self, wanted: float) -> None:
        wanted = min(wanted, FULL_EFFORT)
        aimed_error = _AIMED_ERROR * np.sqrt(FULL_EFFORT / wanted)
        year = self.sample.year
        while self.evidence_error > aimed_error or self.effective < wanted:
            size = 4 * self.size
            if size > _LARGEST_REPLICATE or _REPLICATES * size * (year + 1) > MOST_WORK:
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
    """A user's own draws, at these `rows` of their file. Each is repeated for the priors that remain."""

    def __init__(self, target: Target, generator: np.random.Generator, draws: Draws, rows: Array) -> None:
        super().__init__(target, generator)
        repeats = math.ceil(_REPEATED_DRAWS / len(rows)) if target.unknowns.priors else 1
        self.originals = np.repeat(np.arange(len(rows)), repeats)
        known = {name: column[rows[self.originals], None] for name, column in draws.values.items()}
        # The weights are given a mean of 1, as prior ratios have.
        log_weights = draws.log_weights[rows] - log_sum(draws.log_weights[rows]) + np.log(len(rows))
        share = next_power_of_two(math.ceil(_PARTICLE_BUDGET / len(self.originals)))
        particle_filter = ParticleFilter(target.model, int(np.clip(share, _FEWEST_PARTICLES, _MOST_PARTICLES)))
        scores = generator.standard_normal((len(self.originals), len(target.unknowns.priors)))
        self.sample = Sample.of(target, particle_filter, 0, scores, log_weights[self.originals], generator, known)

    def improve(self, wanted: float) -> None:
        """No more can be had: later counts can only reweight them."""

    @property
    def effective(self) -> float:
        """The repeats of a draw count as one."""
        if not self.sample.effective:
            return 0.0
        by_original = np.bincount(self.originals, self.sample.probabilities)
        return float(1 / np.sum(by_original**2))
