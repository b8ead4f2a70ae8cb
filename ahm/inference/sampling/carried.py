"""A sample of one model's parameters, carried from year to year. It gives each past year's weight and forecast.

Each year's counts reweight it. When that leaves too few effective draws, its proposal is adapted and drawn from anew.
Those years grow rarer as the table grows, so the time is about in proportion to its length.
"""

import numpy as np

from ahm.filters.check import GaussianCheck
from ahm.filters.gaussian import GaussianFilter
from ahm.filters.particle import ParticleFilter
from ahm.inference.sampling.adaptation import Round, adapted, draws_to_add, is_worth_adapting, piloted
from ahm.inference.sampling.effort import Effort
from ahm.inference.sampling.filter_choice import FilterChoice
from ahm.inference.sampling.proposal import Proposal
from ahm.inference.sampling.sample import Target
from ahm.inference.sampling.samplers import Outline, Sampler


class CarriedSample(Sampler):
    def __init__(self, target: Target, effort: Effort, generator: np.random.Generator) -> None:
        super().__init__(target, effort, generator)
        prior = Proposal.about_prior(len(target.unknowns.priors))
        self._proposal, self.sample = piloted(target, prior, GaussianFilter(target.model), 0, effort, generator)
        # What was reached when the limit of work was last met. Trying again before half of it is lost would be waste.
        self._ceiling = np.inf
        self._choice: FilterChoice | None = None
        # While the Gaussian filter is trusted, its check is carried along, so that a count which breaks it is seen.
        self._watch: GaussianCheck | None = None
        self._renew_if_need_be()

    def advance(self) -> None:
        was_possible = self.sample.effective > 0
        self.sample = self.sample.a_year_on(self.generator)
        self._watch = self._watch and self._watch.a_year_on(self.generator)
        if was_possible and self.target.series.observations[self.sample.year].counts:
            self._renew_if_need_be()

    @property
    def outline(self) -> Outline:
        assert self._choice
        return super().outline._replace(first_size=self._choice.size_to_try_next, is_strained=self._choice.is_strained)

    @property
    def correction(self) -> tuple[float, float]:
        return self._watch.correction if self._watch else (0.0, 0.0)

    def _renew_if_need_be(self) -> None:
        is_worn = self.sample.effective < min(self.effort.draws, self._ceiling / 2)
        if is_worn:
            self._adapt()
        needs_particles = isinstance(self.sample.filter, ParticleFilter) or not self.sample.effective
        has_changed = (self._is_in_doubt() or (is_worn and needs_particles)) and self._choose_filter()
        if is_worn or has_changed:
            self._enlarge()

    def _adapt(self) -> None:
        self._proposal, self.sample = adapted([Round(self._proposal, self.sample)], self.effort, self.generator)[-1]

    def _is_in_doubt(self) -> bool:
        if self._choice is None or (self._watch and not self._watch.agrees):
            return True
        return self._choice.is_stale(self.sample.year)

    def _choose_filter(self) -> bool:
        """Whether the choice has changed. The sample is then a pilot under the new filter."""
        first_size = self._choice.size_to_try_next if self._choice else 0
        self._choice = FilterChoice.at(self.sample, self.effort, first_size, self.generator)
        self._watch = self._choice.check if self._choice.check.agrees else None
        if self._choice.filter == self.sample.filter:
            return False
        pilot = piloted(self.target, self._proposal, self._choice.filter, self.sample.year, self.effort, self.generator)
        self.sample = pilot.sample
        if is_worth_adapting(self.sample, self.effort):
            self._adapt()
        return True

    def _enlarge(self) -> None:
        """To twice what is wanted, so that it lasts for some years."""
        sample = self.sample
        while count := draws_to_add(sample, 2 * self.effort.draws, self.effort):
            more = self.target.sample_from(self._proposal, count, sample.filter, sample.year, self.generator)
            sample = sample.followed_by(more)
        self.sample = sample
        self._ceiling = sample.effective if 0 < sample.effective < self.effort.draws else np.inf
