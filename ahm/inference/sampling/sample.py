"""An importance sample of one model's unknowns. Draw i comes from a proposal q, and has the weight

    w[i] = L(theta[i]) p(theta[i]) / q(theta[i])

where L is a filter's likelihood of the counts so far, and p the prior. The mean of the weights is the marginal
likelihood. That holds even where L is only an unbiased estimate, as a particle filter's is.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from ahm.filters.filter import ParameterBatch
from ahm.filters.gaussian import GaussianFilter
from ahm.filters.lattice import lattice
from ahm.filters.likelihood import LikelihoodSoFar, Series
from ahm.filters.particle import ParticleFilter
from ahm.filters.particles import Particles
from ahm.filters.resampling import systematic_picks
from ahm.inference.sampling.proposal import Proposal, effective_size
from ahm.inference.sampling.unknowns import Unknowns
from ahm.population.model import StateSpaceModel
from ahm.support.arrays import Array, Columns, log_sum

SamplingFilter = GaussianFilter | ParticleFilter
"""Those that can draw states beside the parameters."""


@dataclass(frozen=True, eq=False)
class Target:
    """The posterior that is sought: one model's unknowns, given a series of counts."""

    model: StateSpaceModel
    unknowns: Unknowns
    series: Series

    def sample_from(
        self, proposal: Proposal, count: int, filter: SamplingFilter, year: int, generator: np.random.Generator
    ) -> "Sample":
        scores = proposal.draw(count, generator)
        return Sample.of(self, filter, year, scores, proposal.log_prior_ratios(scores), generator)


@dataclass(frozen=True, eq=False)
class Sample:
    """`scores` is draws by unknowns, and `parameters` has their values. The `likelihood` includes the factor p / q."""

    target: Target
    filter: SamplingFilter
    scores: Array
    parameters: ParameterBatch
    likelihood: LikelihoodSoFar

    @classmethod
    def of(
        cls,
        target: Target,
        filter: SamplingFilter,
        year: int,
        scores: Array,
        log_ratios: Array,
        generator: np.random.Generator,
        known: Columns | None = None,
    ) -> "Sample":
        """These draws, with their log p / q, filtered up to a year. `known` has any values that need no score."""
        parameters = ParameterBatch(target.unknowns.values(scores, known), len(scores))
        likelihood = LikelihoodSoFar.up_to(year, filter, target.series, parameters, generator, log_ratios)
        return cls(target, filter, scores, parameters, likelihood)

    def __len__(self) -> int:
        return self.parameters.size

    @property
    def year(self) -> int:
        return self.likelihood.year

    def followed_by(self, other: "Sample") -> "Sample":
        return replace(
            self,
            scores=np.vstack([self.scores, other.scores]),
            parameters=self.parameters.followed_by(other.parameters),
            likelihood=self.likelihood.followed_by(other.likelihood),
        )

    def a_year_on(self, generator: np.random.Generator) -> "Sample":
        return replace(self, likelihood=self.likelihood.a_year_on(generator))

    @property
    def log_weights(self) -> Array:
        return self.likelihood.logs

    @functools.cached_property
    def effective(self) -> float:
        return effective_size(self.log_weights)

    @property
    def efficiency(self) -> float:
        return self.effective / len(self)

    @property
    def log_evidence(self) -> float:
        """The log marginal likelihood."""
        return float(log_sum(self.log_weights) - np.log(len(self)))

    @property
    def evidence_error(self) -> float:
        """The standard error of that, from the variance of the weights."""
        if not self.effective:
            return 0.0
        squared_cv = max(len(self) / self.effective - 1, 0)
        return float(np.sqrt(squared_cv / max(len(self) - 1, 1)))

    @property
    def probabilities(self) -> Array:
        """All are alike if the counts are impossible under every draw."""
        total = log_sum(self.log_weights)
        if not np.isfinite(total):
            return np.full(len(self), 1 / len(self))
        return np.exp(self.log_weights - total)

    def resampled(self, count: int) -> ParameterBatch:
        """So many equally likely draws."""
        return self.parameters.of_rows(self.rows(count))

    def particles(self, count: int, generator: np.random.Generator) -> Particles:
        """Equally likely joint values of the parameters and this year's state."""
        state_names = self.target.model.plan.state_names
        unknowns = self.target.unknowns
        rows = self.rows(count)
        states = self._draw_states(rows, generator)
        parameters = {name: column[rows] for name, column in self.parameters.columns.items() if name not in state_names}
        parameters = unknowns.with_idle(parameters, generator.standard_normal((count, len(unknowns.idle))))
        # In no order, so that they can be paired with any evenly spread shocks.
        order = generator.permutation(count)
        values = {}
        for name, drawn in (parameters | states).items():
            row = drawn.ravel()[order][None]
            if not np.isfinite(row).all():
                # Only a model that has been ruled out has such draws.
                row = np.nan_to_num(row)
            is_known_state = name in states and np.ptp(row) == 0
            values[name] = row[:, :1] if is_known_state else row
        return Particles.equally_likely(values, 1, count)

    def rows(self, count: int) -> Array:
        """So many draws' places, picked evenly by their weights."""
        return systematic_picks(self.probabilities[None], count)[0]

    def _draw_states(self, rows: Array, generator: np.random.Generator) -> dict[str, Array]:
        """One state for each of these rows, which are in rising order."""
        names = self.target.model.plan.state_names
        noise = self.target.model.survey_noise(self.target.series.observations[self.year])
        chances = lattice(len(rows), generator.random((len(names) + len(noise), 1)))[:, 0]
        states: dict[str, Array] = {}
        for batch, filter_state in self.likelihood.states:
            first, last = np.searchsorted(rows, [batch.start, batch.stop])
            if last > first:
                drawn = self.filter.draw_states(filter_state, rows[first:last] - batch.start, chances[:, first:last])
                for name, values in drawn.items():
                    states.setdefault(name, np.empty(len(rows)))[first:last] = values
        return states
