"""The check of the Gaussian filter: particle filters are run beside it, on a few draws from the posterior.

Each draw has two particle filters, with likelihoods L1 and L2, and the Gaussian filter's is G. Then

    error = log((L1 + L2) / 2) - log G        noise = (log L1 - log L2)^2 / 2

The filters agree if the errors' mean is small, and so is their variance beyond what the particles' own noise explains.

With several states, particles lose track of the counts at some draws, where they give errors of -10 and worse. Such a
draw can lose no more than its own weight. So there it is enough that the ratios exp(error) are fairly even: their
coefficient of variation is the most, in sds, by which any posterior mean can be off.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ahm.filters.filter import ParameterBatch
from ahm.filters.gaussian import GaussianFilter
from ahm.filters.likelihood import LikelihoodSoFar, Series
from ahm.filters.particle import ParticleFilter
from ahm.population.model import StateSpaceModel
from ahm.support.arrays import Array, log_sum

_DRAWS = 24
# A near miss on so few draws may be chance, and gets a second opinion, from more if they are cheap.
_NEAR_MISS = 1.6
_MORE_DRAWS = 96
# A few particles are enough to agree with the Gaussian filter, and it takes more to overrule it.
_FIRST_SIZE = 32
_SIZE_TO_OVERRULE = 128
LARGEST_SIZE = 4096
# Particle-years for each filter past which a sharper agreement is not worth the wait.
_ENOUGH_TO_AGREE = 8000
# Past so many particles, twice the noise is the better bargain.
_MANY_PARTICLES = 256
# The noise: small enough to judge by, small enough to learn with, too large to judge by, and as good as infinite.
_SHARP = 0.03
_USABLE = 0.4
_TOO_NOISY = 1.0
_HOPELESS = 4.0
# The errors' spread moves a posterior by at most that share of its sd, and by far less unless they run along a
# parameter. Their mean would move the weights, so it is taken off.
_MOST_SPREAD = 0.3
_MOST_BIAS = 0.5
# The ratios may spread wider, since such a model needs a thousand particles to do better. docs/validation.md has how
# far that moves the fits of real herds.
_SEVERAL_STATES = 3
_MOST_RATIO_SPREAD = 0.7
_NEAR_ENOUGH_TO_GUIDE = 2.0
# A smaller bias moves a weight by under a percentage point.
_LEAST_BIAS = 0.03
# Where a count is all but exact, particles fail and the Gaussian filter doesn't. One draw in so many is passed over.
_EXCUSED = 8
# With no noise at all there is nothing for more particles to find.
_SIZE_WITHOUT_NOISE = 4


@dataclass(frozen=True, eq=False)
class GaussianCheck:
    """`particles` has each draw twice over, with `size` particles each. The draws are the posterior's of `year`.

    The filters may differ by `slack` times what is usually allowed.
    """

    year: int
    size: int
    gaussian: LikelihoodSoFar
    particles: LikelihoodSoFar
    slack: float = 1.0

    def a_year_on(self, generator: np.random.Generator) -> "GaussianCheck":
        return replace(self, gaussian=self.gaussian.a_year_on(generator), particles=self.particles.a_year_on(generator))

    @functools.cached_property
    def agrees(self) -> bool:
        return self.is_within(self.slack)

    @property
    def is_a_guide(self) -> bool:
        """Whether a proposal that suits the Gaussian filter's posterior will suit the particles' too."""
        return self._ratios_are_within(_NEAR_ENOUGH_TO_GUIDE)

    def is_within(self, slack: float) -> bool:
        return self._logs_are_within(slack) or self._ratios_are_within(slack)

    def _ratios_are_within(self, slack: float) -> bool:
        if not self._has_several_states:
            return False
        first, second = self._ratios
        mean = self._ratios.mean()
        if not 0 < mean < np.inf:
            return False
        # The two filters' noises are independent, so this leaves them out.
        variance = np.cov(first, second)[0, 1] / mean**2
        noise = np.mean((first - second) ** 2) / 2 / mean**2
        most = slack * _MOST_RATIO_SPREAD
        return bool(noise <= slack * _TOO_NOISY and variance <= most**2 and abs(np.log(mean)) <= most)

    def _logs_are_within(self, slack: float) -> bool:
        errors = self._errors
        are_enough = len(errors) >= len(self.gaussian.logs) - self._excused
        if not are_enough or not np.isfinite(errors).all() or self.noise > _TOO_NOISY:
            return False
        # The noise of the mean of two is half of this, which leaves room for the chance error of its own estimate.
        is_even = errors.var(ddof=1) <= (slack * _MOST_SPREAD) ** 2 + self.noise
        return bool(is_even and abs(errors.mean()) <= slack * _MOST_BIAS)

    @property
    def is_blind(self) -> bool:
        """Whether the particles are too noisy to judge by or to learn with, where the Gaussian filter has an answer."""
        return self.noise > _TOO_NOISY and bool(np.isfinite(self.gaussian.logs).any())

    @property
    def is_conclusive(self) -> bool:
        if self.agrees:
            return self.noise <= _SHARP * self.slack**2
        return self.is_usable and self.size >= _SIZE_TO_OVERRULE

    @property
    def is_dear(self) -> bool:
        return self.size * (self.year + 1) * (_SEVERAL_STATES if self._has_several_states else 1) >= _ENOUGH_TO_AGREE

    @property
    def _has_several_states(self) -> bool:
        return len(self.gaussian.filter.model.plan.driven_states) >= _SEVERAL_STATES

    @property
    def is_usable(self) -> bool:
        return self.noise <= _USABLE

    @property
    def correction(self) -> tuple[float, float]:
        """What to add to the Gaussian filter's log marginal likelihood, and its standard error; 0 unless clear."""
        if not self.agrees:
            return 0.0, 0.0
        # The log of the mean ratio, which is what a marginal likelihood takes.
        if self._logs_are_within(self.slack):
            bias = float(self._errors.mean() + self._errors.var(ddof=1) / 2)
            standard_error = float(self._errors.std(ddof=1) / np.sqrt(len(self._errors)))
        else:
            ratios = self._ratios.mean(axis=0)
            bias = float(np.log(ratios.mean()))
            standard_error = float(ratios.std(ddof=1) / ratios.mean() / np.sqrt(len(ratios)))
        if abs(bias) <= max(3 * standard_error, _LEAST_BIAS):
            return 0.0, 0.0
        return bias, standard_error

    @property
    def usable_size(self) -> int:
        """The particles that each draw needs. Noise falls at least as fast as their number rises."""
        noise = self._noises.mean()
        if noise < 1e-9:
            return _SIZE_WITHOUT_NOISE
        wanted = self.size * noise / _USABLE
        if wanted > _MANY_PARTICLES:
            wanted = max(wanted / 2, _MANY_PARTICLES)
        return int(np.clip(2 ** np.ceil(np.log2(wanted)), _FIRST_SIZE, LARGEST_SIZE))

    @functools.cached_property
    def noise(self) -> float:
        """The variance of one particle filter's log likelihood."""
        if not self._is_judged.any():
            return _HOPELESS
        return float(self._noises[self._is_judged].mean())

    @property
    def _excused(self) -> int:
        return len(self.gaussian.logs) // _EXCUSED

    @functools.cached_property
    def _noises(self) -> Array:
        """By draw. One that only one of the two filters explains is as noisy as can be."""
        first, second = self.particles.logs.reshape(2, -1)
        with np.errstate(invalid="ignore"):
            differences = np.where(first == second, 0, first - second)
        return np.minimum(differences**2 / 2, _HOPELESS)

    @functools.cached_property
    def _is_judged(self) -> Array:
        least_excused = np.sort(self._noises)[-self._excused]
        return (self._noises < least_excused) | (self._noises < _SHARP)

    @functools.cached_property
    def _ratios(self) -> Array:
        """Of each particle filter's likelihood to the Gaussian one's, as the two filters by draws."""
        with np.errstate(invalid="ignore", over="ignore"):
            return np.exp(self.particles.logs.reshape(2, -1) - self.gaussian.logs)

    @functools.cached_property
    def _errors(self) -> Array:
        pairs = self.particles.logs.reshape(2, -1)
        with np.errstate(invalid="ignore"):
            errors = log_sum(pairs.T) - np.log(2) - self.gaussian.logs
        return errors[self._is_judged]


def check_gaussian(
    model: StateSpaceModel,
    series: Series,
    year: int,
    posterior_draws: Callable[[int], ParameterBatch],
    sizes: tuple[int, int],
    slack: float,
    generator: np.random.Generator,
) -> GaussianCheck:
    """On the counts up to a year. The particles grow from the first of the `sizes` to the second, until they tell."""

    first_size, largest_size = sizes

    def checked(draws: ParameterBatch, size: int) -> GaussianCheck:
        gaussian = LikelihoodSoFar.up_to(year, GaussianFilter(model), series, draws, generator)
        twice = draws.followed_by(draws)
        while True:
            particles = LikelihoodSoFar.up_to(year, ParticleFilter(model, size), series, twice, generator)
            check = GaussianCheck(year, size, gaussian, particles, slack)
            if check.is_conclusive or size >= largest_size or (check.agrees and check.is_dear):
                return check
            size = min(4 * size, largest_size)

    check = checked(posterior_draws(_DRAWS), max(first_size, _FIRST_SIZE))
    if not check.agrees and check.is_within(_NEAR_MISS * slack):
        return checked(posterior_draws(_DRAWS if check.is_dear else _MORE_DRAWS), check.size)
    return check
