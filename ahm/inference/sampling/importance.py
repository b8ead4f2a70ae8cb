"""Adaptive importance sampling of a model's parameters.

Each year's counts reweight the sample. When that leaves too few effective draws, the sample is made anew:

1. A proposal is fitted to the weighted draws and drawn from, in rounds, until it is near the posterior.
2. A filter is chosen: the Gaussian one if particles agree with it, and otherwise enough particles.
3. Draws are added until they are worth twice what is wanted, so that they last for some years.
"""

import math

import numpy as np

from ahm.filters.check import GaussianCheck, check_gaussian
from ahm.filters.filter import ParameterBatch
from ahm.filters.gaussian import GaussianFilter
from ahm.filters.particle import ParticleFilter
from ahm.inference.sampling.proposal import Proposal, fit_proposal, tempered
from ahm.inference.sampling.sample import Sample, SamplingFilter, Target
from ahm.inference.sampling.samplers import FULL_EFFORT, MOST_WORK, Sampler

_PILOT_DRAWS = 1024
_MOST_ROUNDS = 40
# Effective draws for each one drawn, from a well-fitted proposal, and from one that is good enough.
_USUAL_EFFICIENCY = 0.7
_GOOD_EFFICIENCY = 0.3
# A round that multiplies the efficiency by less than this has stalled.
_LEAST_GAIN = 1.25
_MOST_DRAWS = 2**17
# Draws are added at least so many at a time, and at most so many times those that there are.
_FEWEST_ADDED = 256
_MOST_GROWTH = 7
_NEAR_ENOUGH = 0.8
# A draw of the Gaussian filter costs about as much as so many particles.
_GAUSSIAN_COST = 8


class ImportanceSampler(Sampler):
    def __init__(self, target: Target, generator: np.random.Generator) -> None:
        super().__init__(target, generator)
        self.dimensions = len(target.unknowns.priors)
        self.gaussian = GaussianFilter(target.model)
        self.check: GaussianCheck | None = None
        # What was reached when the limit of work was last met. Trying again before half of it is lost would be waste.
        self.ceiling = np.inf
        self.sample = self._draw(Proposal.prior(self.dimensions), 2 * _PILOT_DRAWS, self.gaussian, year=0)

    def advance(self) -> None:
        super().advance()
        if self.check:
            self.check = self.check.a_year_on(self.generator)

    def improve(self, wanted: float) -> None:
        is_checked = not self._check_is_due()
        if self.sample.effective >= min(self._affordable(wanted, self.sample.filter), self.ceiling / 2):
            if is_checked or self._checked_on(self.sample).agrees:
                return
            is_checked = True
        self.sample = self._made_anew(wanted, is_checked)

    @property
    def log_evidence(self) -> float:
        bias, _ = self._correction
        return super().log_evidence + bias

    @property
    def evidence_error(self) -> float:
        _, error_of_bias = self._correction
        return math.hypot(super().evidence_error, error_of_bias)

    @property
    def _correction(self) -> tuple[float, float]:
        if self.check and self.sample.filter == self.gaussian:
            return self.check.correction
        return 0.0, 0.0

    def _affordable(self, wanted: float, filter: SamplingFilter) -> float:
        """More than the full effort is sought only where draws are cheap."""
        return wanted if filter == self.gaussian else min(wanted, FULL_EFFORT)

    def _check_is_due(self) -> bool:
        """A check's draws are those of its own year's posterior, so it goes stale as the table grows."""
        if self.sample.filter != self.gaussian:
            return False
        return self.check is None or not self.check.agrees or self.sample.year > 3 * (self.check.year + 1)

    def _checked_on(self, sample: Sample) -> GaussianCheck:
        """It starts a step below the particles that the last check needed."""
        size = self.check.size // 4 if self.check else 0
        target = self.target

        def posterior_draws(count: int) -> ParameterBatch:
            return ParameterBatch(target.unknowns.values(sample.scores[sample.rows(count)]), count)

        self.check = check_gaussian(target.model, target.series, sample.year, posterior_draws, size, self.generator)
        return self.check

    def _made_anew(self, wanted: float, is_checked: bool) -> Sample:
        before = self.sample.filter
        proposal, pilot = self._adapted(self.sample, 2 * wanted)
        check = self.check
        if not (check and is_checked and before == self.gaussian and pilot.effective):
            check = self._checked_on(pilot)
        chosen = self.gaussian if check.agrees else ParticleFilter(self.target.model, check.usable_size)
        if chosen != before:
            pilot = self._draw(proposal, _PILOT_DRAWS, chosen, pilot.year)
            if pilot.efficiency <= _GOOD_EFFICIENCY:
                proposal, pilot = self._adapted(pilot, 0)
        return self._enlarged(proposal, pilot, 2 * self._affordable(wanted, chosen))

    def _draw(self, proposal: Proposal, count: int, filter: SamplingFilter, year: int) -> Sample:
        scores = proposal.draw(count, self.generator)
        return Sample.of(self.target, filter, year, scores, proposal.log_prior_ratios(scores), self.generator)

    def _adapted(self, sample: Sample, aim: float) -> tuple[Proposal, Sample]:
        """A proposal near the posterior, and a pilot sample from it. Very uneven weights are tempered first."""
        enough_to_fit = 40 + 12 * self.dimensions
        count = _PILOT_DRAWS * (1 + self.dimensions // 6)
        if not sample.effective:
            # No draw can give the counts, so the search starts again from the prior, and with more.
            count *= 4
        first_count = count
        if sample.filter == self.gaussian and sample.effective > 4 * enough_to_fit:
            # A proposal that is fitted to so many is likely to be the last, so it is drawn from in full at once.
            first_count = max(count, int(aim / _USUAL_EFFICIENCY))

        best_proposal = self._fitted_to(sample, enough_to_fit)
        best = sample = self._draw(best_proposal, first_count, sample.filter, sample.year)
        for _ in range(_MOST_ROUNDS - 1):
            if sample.efficiency > _GOOD_EFFICIENCY or not sample.effective:
                break
            is_tempered = sample.effective < enough_to_fit
            proposal = self._fitted_to(sample, enough_to_fit)
            sample = self._draw(proposal, count, sample.filter, sample.year)
            has_stalled = not is_tempered and sample.efficiency < _LEAST_GAIN * best.efficiency
            # While weights are tempered, each round moves nearer the posterior, whatever its efficiency.
            if is_tempered or sample.efficiency >= best.efficiency:
                best_proposal = proposal
                best = sample
            if has_stalled:
                break
        return best_proposal, best

    def _fitted_to(self, sample: Sample, least_effective: float) -> Proposal:
        if not sample.effective:
            return Proposal.prior(self.dimensions)
        return fit_proposal(sample.scores, tempered(sample.log_weights, least_effective), self.generator)

    def _enlarged(self, proposal: Proposal, sample: Sample, aim: float) -> Sample:
        cost = _GAUSSIAN_COST
        if isinstance(sample.filter, ParticleFilter):
            cost = max(cost, sample.filter.size)
        most = min(_MOST_DRAWS, MOST_WORK / cost / (sample.year + 1))
        while 0 < sample.effective < _NEAR_ENOUGH * aim and len(sample) < most:
            lacking = len(sample) * min(aim / sample.effective - 1, _MOST_GROWTH)
            count = int(max(min(lacking, most - len(sample)), _FEWEST_ADDED))
            sample = sample.followed_by(self._draw(proposal, count, sample.filter, sample.year))
        fell_short = 0 < sample.effective < aim / 2
        self.ceiling = sample.effective if fell_short else np.inf
        return sample
