"""One model's posterior, carried from year to year, with as much effort as its Monte Carlo error needs.

Every choice rests only on the counts so far and on fixed seeds, so the same table always gives the same numbers.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from ahm.belief.bayes import log_sum
from ahm.filters.check import Referee
from ahm.filters.particle import ParticleFilter
from ahm.inference.sampling.proposal import Proposal, fit_proposal, tempered
from ahm.inference.sampling.sample import NORMAL, Sample, Study
from ahm.monitoring.draws import Draws
from ahm.support.arrays import Array

# Effective draws. With 2,500 a posterior mean is off by 2% of its sd. More are sought only from the normal filter,
# whose draws are cheap.
FULL_EFFORT = 2500
_PILOT_DRAWS = 1024
_MOST_ROUNDS = 40
# Effective draws for each one drawn, from a well-fitted proposal, and from one that is good enough.
_USUAL_YIELD, _GOOD_YIELD = 0.7, 0.3
_MOST_DRAWS = 2**17
# Particle-years for one sample: some ten seconds.
_MOST_WORK = 6e7
_ISLANDS = 8
_LARGEST_ISLAND = 2**16
# The standard error of a log likelihood. This one moves a weight by at most half a percentage point.
_AIMED_ERROR = 0.02
_DRAWN_PARTICLES = 2**17


def _affordable(wanted: float, size: int) -> float:
    return wanted if size == NORMAL else min(wanted, FULL_EFFORT)


class Learner(ABC):
    sample: Sample

    def __init__(self, study: Study) -> None:
        self.study = study
        self.generator = np.random.default_rng(0)

    @abstractmethod
    def improve(self, wanted: float) -> None:
        """Work on this year's sample until it is worth about `wanted` independent draws."""

    def advance(self) -> None:
        self.sample = self.sample.advanced()

    @property
    def effective(self) -> float:
        return self.sample.effective

    @property
    def log_evidence(self) -> float:
        """The log marginal likelihood."""
        return self.sample.log_evidence

    @property
    def evidence_error(self) -> float:
        """The standard error of the log marginal likelihood."""
        size, effective = len(self.sample), self.sample.effective
        return float(np.sqrt(max(size / effective - 1, 0) / max(size - 1, 1))) if effective else 0.0


class KnownParameters(Learner):
    """With nothing to learn but the state, a few large particle filters run side by side. Their spread is the error."""

    def __init__(self, study: Study, size: int) -> None:
        super().__init__(study)
        self.sample = self._islands(size, 0)

    def _islands(self, size: int, year: int) -> Sample:
        return Sample(self.study, size, year, self.generator).add(np.zeros((_ISLANDS, 0)), np.zeros(_ISLANDS))

    def improve(self, wanted: float) -> None:
        wanted = _affordable(wanted, self.sample.size)
        aimed = _AIMED_ERROR * np.sqrt(FULL_EFFORT / wanted)
        while self.evidence_error > aimed or self.effective < wanted:
            size, year = 4 * self.sample.size, self.sample.year
            if size > _LARGEST_ISLAND or _ISLANDS * size * (year + 1) > _MOST_WORK:
                return
            self.sample = self._islands(size, year)

    @property
    def effective(self) -> float:
        """The effective particles, over all islands."""
        squares = [
            np.sum(running.particles.probabilities**2, axis=1)
            for _, running in self.sample.batches
            if isinstance(running, ParticleFilter)
        ]
        return float(1 / (self.sample.probabilities**2 @ np.concatenate(squares))) if self.sample.effective else 0.0


class GivenDraws(Learner):
    """A user's own draws, which later counts can only reweight. Each is repeated for the priors that remain."""

    def __init__(self, study: Study, draws: Draws, rows: Array) -> None:
        super().__init__(study)
        repeats = math.ceil(8 * _PILOT_DRAWS / len(rows)) if study.unknowns.priors else 1
        self.rows = np.repeat(np.arange(len(rows)), repeats)
        known = {name: column[rows[self.rows], None] for name, column in draws.values.items()}
        log_weights = draws.log_weights[rows] - log_sum(draws.log_weights[rows]) + np.log(len(rows))
        size = int(np.clip(2 ** np.ceil(np.log2(_DRAWN_PARTICLES / len(self.rows))), 32, 4096))
        scores = self.generator.standard_normal((len(self.rows), len(study.unknowns.priors)))
        self.sample = Sample(study, size, 0, self.generator).add(scores, log_weights[self.rows], known)

    def improve(self, wanted: float) -> None:
        """No more can be had."""

    @property
    def effective(self) -> float:
        return (
            float(1 / np.sum(np.bincount(self.rows, self.sample.probabilities) ** 2)) if self.sample.effective else 0.0
        )


class Priors(Learner):
    """Importance sampling. When new counts leave too few effective draws, a new proposal is fitted and drawn from."""

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.dimensions = len(study.unknowns.priors)
        self.sample = self._drawn(Proposal.prior(self.dimensions), 2 * _PILOT_DRAWS, NORMAL, 0)
        self.referee: Referee | None = None
        # What was reached when the limit of work was last met. Trying again before half of it is lost would be waste.
        self.ceiling = np.inf

    @property
    def _correction(self) -> tuple[float, float]:
        return self.referee.correction if self.referee and self.sample.size == NORMAL else (0.0, 0.0)

    @property
    def log_evidence(self) -> float:
        return super().log_evidence + self._correction[0]

    @property
    def evidence_error(self) -> float:
        return math.hypot(super().evidence_error, self._correction[1])

    def _drawn(self, proposal: Proposal, count: int, size: int, year: int, onto: Sample | None = None) -> Sample:
        scores = proposal.draw(count, self.generator)
        sample = Sample(self.study, size, year, self.generator) if onto is None else onto
        return sample.add(scores, proposal.log_prior_ratios(scores))

    def advance(self) -> None:
        super().advance()
        if self.referee:
            self.referee.advance()

    def improve(self, wanted: float) -> None:
        sample, referee = self.sample, self.referee
        is_doubted = sample.size == NORMAL and (
            referee is None or not referee.agrees or sample.year > 3 * referee.year + 3
        )
        is_enough = sample.effective >= min(_affordable(wanted, sample.size), self.ceiling / 2)
        if is_doubted and is_enough:
            self.referee = Referee(sample, referee.particles.size // 4 if referee else 0, self.generator)
            if self.referee.agrees:
                return
            is_doubted = False
        elif is_enough:
            return
        proposal, pilot = self._adapted(sample, sample.size, 2 * wanted)
        if is_doubted or sample.size != NORMAL or not pilot.effective:
            self.referee = Referee(pilot, self.referee.particles.size // 4 if self.referee else 0, self.generator)
        assert self.referee
        size = NORMAL if self.referee.agrees else self.referee.usable_size
        if size != pilot.size:
            pilot = self._drawn(proposal, _PILOT_DRAWS, size, sample.year)
        if pilot.size != sample.size and pilot.efficiency <= _GOOD_YIELD:
            proposal, pilot = self._adapted(pilot, size, 0)
        self.sample = self._enlarged(proposal, pilot, 2 * _affordable(wanted, size))

    def _adapted(self, sample: Sample, size: int, aim: float) -> tuple[Proposal, Sample]:
        """A proposal near the posterior, and a first sample from it. Weights too uneven to fit are flattened first."""
        least, count = 40 + 12 * self.dimensions, _PILOT_DRAWS * (1 + self.dimensions // 6)
        best: tuple[Proposal, Sample] | None = None
        for _ in range(_MOST_ROUNDS):
            if sample.effective:
                log_weights, was_whole = tempered(sample.log_weights, least)
                proposal = fit_proposal(sample.scores, log_weights, self.generator)
            elif best is None:
                proposal, was_whole, count = Proposal.prior(self.dimensions), False, 4 * count
            else:
                break
            # A proposal that is fitted to many draws is likely to be the last, so it is drawn from in full at once.
            is_sure = size == NORMAL and best is None and sample.effective > 4 * least
            sample = self._drawn(proposal, max(count, int(aim / _USUAL_YIELD)) if is_sure else count, size, sample.year)
            has_stalled = best is not None and was_whole and sample.efficiency < 1.25 * best[1].efficiency
            if best is None or sample.efficiency >= best[1].efficiency or not was_whole:
                best = (proposal, sample)
            if has_stalled or sample.efficiency > _GOOD_YIELD:
                break
        assert best
        return best

    def _enlarged(self, proposal: Proposal, sample: Sample, aim: float) -> Sample:
        most = min(_MOST_DRAWS, _MOST_WORK / max(sample.size, 8) / (sample.year + 1))
        while 0 < sample.effective < 0.8 * aim and len(sample) < most:
            lacking = len(sample) * min(aim / sample.effective - 1, 7)
            self._drawn(proposal, int(max(min(lacking, most - len(sample)), 256)), sample.size, sample.year, sample)
        self.ceiling = sample.effective if 0 < sample.effective < aim / 2 else np.inf
        return sample
