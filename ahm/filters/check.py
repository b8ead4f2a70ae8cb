"""The check on the normal filter: particle filters run beside it on a few posterior draws."""

import numpy as np

from ahm.belief.bayes import log_sum
from ahm.inference.sampling.sample import NORMAL, Sample

# A near miss on so few draws may be chance, and gets a second opinion from more.
_DRAWS, _MORE_DRAWS, _NEAR_MISS = 24, 96, 1.6
# A few particles are enough to agree with the normal filter, and it takes more to overrule it.
_FIRST_SIZE, _SIZE_TO_OVERRULE, _LARGEST_SIZE = 32, 128, 4096
# The variance of a particle filter's log likelihood: small enough to judge by, and small enough to learn with.
_SHARP, _USABLE = 0.03, 0.4
# Errors in the log likelihood. Their spread moves a posterior by at most that share of its sd, and by far less unless
# they run along a parameter. Their mean would move the weights, so it is taken off.
_MOST_SPREAD, _MOST_BIAS = 0.3, 0.5
# Where a count is all but exact, particles fail and the normal filter doesn't. One draw in so many is passed over.
_EXCUSED = 8


class Referee:
    """Each draw has two particle filters, whose disagreement measures their own noise."""

    def __init__(self, sample: Sample, size: int, generator: np.random.Generator) -> None:
        self.year = sample.year
        self._run(sample, _DRAWS, size, generator)
        if not self.agrees and self._is_within(_NEAR_MISS):
            self._run(sample, _MORE_DRAWS, self.particles.size, generator)

    def _run(self, sample: Sample, draws: int, size: int, generator: np.random.Generator) -> None:
        scores, self.excused = sample.scores[sample.rows(draws)], draws // _EXCUSED
        self.normal = Sample(sample.study, NORMAL, sample.year, generator).add(scores, np.zeros(draws))
        size = max(size, _FIRST_SIZE)
        while True:
            self.particles = Sample(sample.study, size, sample.year, generator).add(
                np.tile(scores, (2, 1)), np.zeros(2 * draws)
            )
            self._compare()
            is_clear = self.noise <= (_SHARP if self.agrees else _USABLE)
            if size >= _LARGEST_SIZE or (is_clear and (self.agrees or size >= _SIZE_TO_OVERRULE)):
                break
            size *= 4 if 4 * size <= _LARGEST_SIZE else 2

    def advance(self) -> None:
        self.normal, self.particles = self.normal.advanced(), self.particles.advanced()
        self._compare()

    def _compare(self) -> None:
        pairs = self.particles.log_weights.reshape(2, -1)
        with np.errstate(invalid="ignore"):
            # By draw, of one particle filter's log likelihood. A draw that only one of the two explains is noisy.
            self._variances = np.minimum(np.where(pairs[0] == pairs[1], 0, pairs[0] - pairs[1]) ** 2 / 2, 4)
            errors = log_sum(pairs.T) - np.log(2) - self.normal.log_weights
        judged = (self._variances < np.sort(self._variances)[-self.excused]) | (self._variances < _SHARP)
        self._errors = errors[judged]
        self.noise = float(self._variances[judged].mean()) if judged.any() else 4.0
        self.agrees = self._is_within(1.0)

    def _is_within(self, slack: float) -> bool:
        errors = self._errors
        if len(errors) < len(self.normal) - self.excused or not np.isfinite(errors).all() or self.noise > 1:
            return False
        # The noise of the mean of two is half of this, which leaves room for the chance error of its own estimate.
        is_even = errors.var(ddof=1) <= (slack * _MOST_SPREAD) ** 2 + self.noise
        return bool(is_even and abs(errors.mean()) <= slack * _MOST_BIAS)

    @property
    def correction(self) -> tuple[float, float]:
        """What to add to the normal filter's log marginal likelihood, and its standard error; 0 unless it is clear."""
        if not self.agrees:
            return 0.0, 0.0
        bias, error = self._errors.mean(), self._errors.std(ddof=1) / np.sqrt(len(self._errors))
        return (float(bias), float(error)) if abs(bias) > max(3 * error, 0.03) else (0.0, 0.0)

    @property
    def usable_size(self) -> int:
        """The particles that each draw needs. Noise falls at least as fast as their number rises."""
        if self._variances.mean() < 1e-9:
            return 4
        wanted = self.particles.size * self._variances.mean() / _USABLE
        return int(np.clip(2 ** np.ceil(np.log2(wanted)), 32, _LARGEST_SIZE))
