"""How much work a fit may do. It is counted in particle-years, not seconds, so every machine does the same."""

from dataclasses import dataclass

from ahm.filters.particle import ParticleFilter
from ahm.inference.sampling.sample import SamplingFilter
from ahm.support.arrays import next_power_of_two

# For one sample: some ten seconds.
MOST_WORK = 6e7
# A draw of the Gaussian filter costs about as much as so many particles.
_GAUSSIAN_COST = 4
_MOST_DRAWS = 2**17
# Effective draws. With so many a posterior mean is off by 2% of its sd. More are sought only where draws are cheap.
ENOUGH_DRAWS = 2500
_FEW_MODELS = 2
_AMPLE_DRAWS = 40_000
_SHARED_DRAWS = 4000
_FEWEST_DRAWS = 600
# To matter, such a model would have to have a lost mode that is hundreds of times all that was found.
_SLIGHT_WEIGHT = 1e-4
_YEARLY_DRAWS = 400
# The first years' posteriors are wide, and no normal fits them well. The mean of the difference is still taken off.
_YEARLY_SLACK = 3.0
_PARTICLE_BUDGET = 2**14
_FEWEST_PARTICLES = 2**10


@dataclass(frozen=True)
class Effort:
    """The effective `draws` wanted of one model, the `particles` of its belief, and the most `work` for a sample.

    The Gaussian filter may differ from particles by `slack` times what is usually allowed.
    """

    draws: float
    particles: int
    work: float = MOST_WORK
    slack: float = 1.0
    seeks_peaks: bool = True

    def draws_under(self, filter: SamplingFilter) -> float:
        return min(self.draws, ENOUGH_DRAWS) if isinstance(filter, ParticleFilter) else self.draws

    def most_draws(self, filter: SamplingFilter, year: int) -> int:
        cost = max(_GAUSSIAN_COST, filter.size) if isinstance(filter, ParticleFilter) else _GAUSSIAN_COST
        return int(min(_MOST_DRAWS, self.work / cost / (year + 1)))


def yearly_effort(models: int) -> Effort:
    """Enough for a past year's weights and forecasts."""
    return Effort(
        _YEARLY_DRAWS, max(_FEWEST_PARTICLES, _particles_for_each(models) // 4), MOST_WORK / 20, _YEARLY_SLACK
    )


def full_effort(models: int, weight: float) -> Effort:
    """For a year on which advice rests. Many models share the draws by their weights."""
    draws = _AMPLE_DRAWS if models <= _FEW_MODELS else _SHARED_DRAWS
    return Effort(max(_FEWEST_DRAWS, weight * draws), _particles_for_each(models), seeks_peaks=weight > _SLIGHT_WEIGHT)


def _particles_for_each(models: int) -> int:
    return max(_FEWEST_PARTICLES, _PARTICLE_BUDGET // next_power_of_two(models))
