"""The posterior's peaks, by climbing from many starts at once. Sampling alone can miss a narrow one.

On the scale of the scores z, the log posterior is the sum of the years' log likelihoods less |z|^2 / 2. With g[t] the
slope of year t's, its curvature is taken as H = I + sum over t of g[t] g[t]' (Berndt, Hall, Hall and Hausman 1974).
A climber steps along H^-1 times the whole slope, or by Newton's rule for each score alone if that gains more. A peak is
about normal, with the covariance H^-1.
"""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ahm.filters.filter import ParameterBatch
from ahm.filters.gaussian import GaussianFilter
from ahm.filters.likelihood import log_likelihood
from ahm.inference.sampling.adaptation import Round
from ahm.inference.sampling.proposal import Proposal
from ahm.inference.sampling.sample import Sample
from ahm.support.arrays import TINY, Array

# From a point of the posterior, each score in turn is moved to each of these. Other starts are anywhere.
_OTHER_SCORES = (-3.0, -2.2, -0.8, 0.8, 2.2, 3.0)
_RANDOM_STARTS = 12
_RANDOM_WIDTH = 1.6
_MOST_STEPS = 8
_NUDGE = 1e-4
# A steeper slope is a jump or has no value, and would leave H with no inverse.
_STEEPEST = 1e6
# Far from a peak H is too large, so longer steps are tried too.
_STEP_LENGTHS = np.array([0.3, 1.0, 4.0, 20.0])
_NEWTON_LENGTHS = np.array([0.3, 1.0])
_LONGEST_STEP = 1.5
_LEAST_RISE = 0.1
_MOST_PEAKS = 8
# A peak matters with this share of the mass that is known, and is overlooked if a draw there has so
# many times the mean weight.
_LEAST_MASS = 0.02
_OVERLOOKED = 50
# A climber has come home once it is on high ground where a draw has under so many times the mean weight.
_WELL_DRAWN = 3
_DRAWS_FOR_HEIGHT = 200
# One that is within so many sds of a higher peak is the same.
_SAME_PEAK = 3.0


def overlooked_peaks(found: Round, generator: np.random.Generator) -> Proposal | None:
    """A proposal about any peaks that have weight, and that this round's proposal seldom draws."""
    target = found.sample.target
    year = found.sample.year
    series = replace(target.series, observations=target.series.observations[: year + 1])
    gaussian = GaussianFilter(target.model)

    def by_year(points: Array) -> Array:
        """Points by anything by dimensions, to the same by years."""
        scores = points.reshape(-1, points.shape[-1])
        parameters = ParameterBatch(target.unknowns.values(scores), len(scores))
        return log_likelihood(gaussian, series, parameters, generator).reshape(*points.shape[:-1], -1)

    def log_weights(points: Array, heights: Array) -> Array:
        """That draws there would have, beside the mean weight."""
        log_likelihoods = heights + np.sum(points**2, axis=1) / 2
        return log_likelihoods + found.proposal.log_prior_ratios(points) - found.sample.log_evidence

    high_ground = _high_ground(found)

    def is_home(points: Array, heights: Array) -> Array:
        return (heights > high_ground) & (log_weights(points, heights) < np.log(_WELL_DRAWN))

    with np.errstate(all="ignore"):
        points, heights, curvatures = _climbed(by_year, _starts(found.sample, generator), is_home)
    # The log of each peak's mass, beside all that has been found.
    masses = heights - np.linalg.slogdet(curvatures).logabsdet / 2 - found.sample.log_evidence
    is_overlooked = (masses > np.log(_LEAST_MASS)) & (log_weights(points, heights) > np.log(_OVERLOOKED))
    if not is_overlooked.any():
        return None
    points, heights, curvatures = (each[is_overlooked] for each in (points, heights, curvatures))
    peaks = _distinct(points, heights, curvatures)
    roots = np.linalg.cholesky(np.linalg.inv(curvatures[peaks]))
    return Proposal(np.full(len(peaks), 1 / len(peaks)), points[peaks], roots)


def _high_ground(found: Round) -> float:
    """The log posterior that half of the known posterior's draws exceed."""
    known = found.sample
    rows = known.rows(_DRAWS_FOR_HEIGHT)
    scores = known.scores[rows]
    log_likelihoods = known.log_weights[rows] - found.proposal.log_prior_ratios(scores)
    return float(np.median(_log_posterior(scores, log_likelihoods[:, None])))


def _starts(known: Sample, generator: np.random.Generator) -> Array:
    dimensions = known.scores.shape[1]
    moves = list(itertools.product(range(dimensions), _OTHER_SCORES))
    starts = known.scores[generator.permutation(known.rows(len(moves)))]
    for start, (dimension, score) in zip(starts, moves, strict=True):
        start[dimension] = score
    return np.vstack([starts, _RANDOM_WIDTH * generator.standard_normal((_RANDOM_STARTS, dimensions))])


def _climbed(
    by_year: Callable[[Array], Array], points: Array, is_home: Callable[[Array, Array], Array]
) -> tuple[Array, Array, Array]:
    """Where the climbers got to, with the log posterior and its curvature there.

    Those with no slope are dropped, and so are those that have climbed back to what is known.
    """
    dimensions = points.shape[1]
    nudges = np.vstack([np.zeros(dimensions), _NUDGE * np.eye(dimensions), -_NUDGE * np.eye(dimensions)])
    for steps_left in reversed(range(_MOST_STEPS + 1)):
        logs = by_year(points[:, None] + nudges)
        above, below = np.split(logs[:, 1:] - logs[:, :1], 2, axis=1)
        slopes = (above - below) / (2 * _NUDGE)
        bends = 1 + np.abs((above + below).sum(axis=2)) / _NUDGE**2
        is_sound = (np.abs(slopes) < _STEEPEST).all(axis=(1, 2))
        points, logs, slopes, bends = (each[is_sound] for each in (points, logs, slopes, bends))
        heights = _log_posterior(points, logs[:, 0])
        curvatures = np.eye(dimensions) + slopes @ slopes.swapaxes(1, 2)
        if not steps_left or not len(points):
            break
        whole_slopes = slopes.sum(axis=2) - points
        together = np.linalg.solve(curvatures, whole_slopes[:, :, None])[:, None, :, 0]
        alone = (whole_slopes / bends)[:, None]
        moves = np.hstack([_STEP_LENGTHS[:, None] * together, _NEWTON_LENGTHS[:, None] * alone])
        moves *= np.minimum(1, _LONGEST_STEP / np.maximum(np.abs(moves).max(axis=2, keepdims=True), TINY))
        tried = points[:, None] + moves
        rises = _log_posterior(tried, by_year(tried)) - heights[:, None]
        if not rises.max() > _LEAST_RISE:
            break
        best = tried[np.arange(len(points)), rises.argmax(axis=1)]
        points = np.where(rises.max(axis=1, keepdims=True) > 0, best, points)
        points = points[~is_home(points, heights + np.maximum(rises.max(axis=1), 0))]
        if not len(points):
            return points, np.zeros(0), curvatures[:0]
    return points, heights, curvatures


def _log_posterior(points: Array, by_year: Array) -> Array:
    return by_year.sum(axis=-1) - np.sum(points**2, axis=-1) / 2


def _distinct(points: Array, heights: Array, curvatures: Array) -> list[int]:
    """The places of the separate peaks, the highest first."""
    peaks: list[int] = []
    for place in np.argsort(-heights).tolist():
        gaps = points[place] - points[peaks]
        if np.all(np.einsum("ki,kij,kj->k", gaps, curvatures[peaks], gaps) > _SAME_PEAK**2):
            peaks.append(place)
    return peaks[:_MOST_PEAKS]
