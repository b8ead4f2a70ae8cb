"""Which filter gives a sample its likelihood: the Gaussian one if particles agree with it, and otherwise particles."""

from dataclasses import dataclass

import numpy as np

from ahm.filters.check import LARGEST_SIZE, GaussianCheck, check_gaussian
from ahm.filters.gaussian import GaussianFilter
from ahm.filters.particle import ParticleFilter
from ahm.inference.sampling.effort import Effort
from ahm.inference.sampling.sample import Sample, SamplingFilter
from ahm.support.arrays import next_power_of_two

# The check's filters together may do this share of the work that a sample may.
_SHARE_OF_WORK = 0.1
_FILTERS_IN_CHECK = 48
_SMALLEST_LIMIT = 512
# A check's draws are those of its own year's posterior, so it is stale once the table is so many times as long.
_STALE = 3


@dataclass(frozen=True, eq=False)
class FilterChoice:
    """Where particles fail, as at a count that no parameters explain, the Gaussian filter is used unconfirmed."""

    check: GaussianCheck

    @classmethod
    def at(cls, sample: Sample, effort: Effort, first_size: int, generator: np.random.Generator) -> "FilterChoice":
        """On draws from this sample. The check starts with filters of `first_size`."""
        target = sample.target
        affordable = _SHARE_OF_WORK * effort.work / _FILTERS_IN_CHECK / (sample.year + 1)
        largest = int(np.clip(next_power_of_two(int(affordable)), _SMALLEST_LIMIT, LARGEST_SIZE))
        sizes = (min(first_size, largest), largest)
        return cls(
            check_gaussian(target.model, target.series, sample.year, sample.resampled, sizes, effort.slack, generator)
        )

    @property
    def is_unconfirmed(self) -> bool:
        return not self.check.agrees and self.check.is_blind

    @property
    def is_strained(self) -> bool:
        """Whether neither filter is at ease."""
        return not self.check.agrees and not self.check.is_usable

    @property
    def filter(self) -> SamplingFilter:
        gaussian = self.check.gaussian.filter
        if self.check.agrees or self.is_unconfirmed:
            return GaussianFilter(gaussian.model)
        return ParticleFilter(gaussian.model, self.check.usable_size)

    @property
    def size_to_try_next(self) -> int:
        """A step below what this check needed."""
        return self.check.size // 4

    def is_stale(self, year: int) -> bool:
        return year > _STALE * (self.check.year + 1)
