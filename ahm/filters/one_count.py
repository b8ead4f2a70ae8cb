"""Bayes' rule for one count, where what it measures is normal on the scale of its link.

With mean m and variance v before the count, each function gives the shift of the mean, the variance that is left, and
the count's log likelihood. Draws run along the last axis.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from ahm.plan.quadrature import gauss_hermite
from ahm.science.scales import Link
from ahm.science.survey_errors import GaussianError, Lognormal, Normal, StudentError, SurveyError
from ahm.support.arrays import Array, Numeric

# A count whose variance on its link is below this is so nearly normal that a few nodes will do.
_NEARLY_NORMAL = 0.06
_FEW_NODES = 3
_NODES = 7
_PRECISION_NODES = 9
# The nodes of a precision are spread a little wider than its posterior.
_PRECISION_MARGIN = 1.3

OneCount = tuple[Array, Array, Array]


def given_count(error: SurveyError, count: float, mean: Array, variance: Array) -> OneCount:
    if isinstance(error, GaussianError):
        return _as_normal(error, count, mean, variance)
    if isinstance(error, StudentError):
        return _as_mixture_of_normals(error, count, mean, variance)
    return _by_quadrature(error, count, mean, variance)


def _as_normal(error: GaussianError, count: float, mean: Array, variance: Array) -> OneCount:
    total = variance + error.sd**2
    gain = variance / total
    logs = replace(error, sd=np.sqrt(total)).log_density(count, error.link.inverse(mean))
    return gain * (error.link.of(count) - mean), (1 - gain) * variance, logs


def _as_mixture_of_normals(error: StudentError, count: float, mean: Array, variance: Array) -> OneCount:
    """Student's t is a normal whose precision is a gamma variable. The nodes are on the log of that precision."""
    half_df = error.df / 2
    surprise = error.link.of(count) - mean
    likeliest = (error.df + 1) / (error.df + surprise**2 / (error.sd**2 + variance))
    width = _PRECISION_MARGIN * np.sqrt(2 / (error.df + 1))
    scores, weights = (part[:, None] for part in gauss_hermite(_PRECISION_NODES))
    log_precisions = np.log(likeliest) + width * scores
    precisions = np.exp(log_precisions)
    log_gamma = half_df * (np.log(half_df) + log_precisions - precisions) - special.gammaln(half_df)
    log_chances = np.log(weights * width * np.sqrt(2 * np.pi)) + scores**2 / 2 + log_gamma
    normal = (Lognormal if error.link is Link.LOG else Normal)(error.sd / np.sqrt(precisions))
    shifts, variances, logs = _as_normal(normal, count, mean, variance)
    return _weighed(shifts, log_chances + logs, variances)


def _by_quadrature(error: SurveyError, count: float, mean: Array, variance: Array) -> OneCount:
    """The nearest normal is only near the truth, so it places the nodes."""
    seen, noise = error.nearest_normal(count)
    gain = variance / (variance + noise)
    nodes = _FEW_NODES if np.max(noise) < _NEARLY_NORMAL else _NODES
    scores, weights = (part[:, None] for part in gauss_hermite(nodes))
    moves = gain * (seen - mean) + np.sqrt(gain * noise) * scores
    # The log of the prior's density over that of the nodes' normal, but for the ratio of their widths.
    reweighting = np.log(weights) + scores**2 / 2 - moves**2 / (2 * variance)
    shift, variance_left, total = _weighed(
        moves, error.log_density(count, error.link.inverse(mean + moves)) + reweighting
    )
    return shift, variance_left, total + np.log1p(-gain) / 2


def _weighed(moves: Array, logs: Array, variances: Numeric = 0.0) -> OneCount:
    """From nodes by draws, with any variance about each node."""
    top = logs.max(axis=0)
    weights = np.exp(logs - top)
    total = weights.sum(axis=0)
    shift = np.sum(weights * moves, axis=0) / total
    variance = np.sum(weights * ((moves - shift) ** 2 + variances), axis=0) / total
    return shift, variance, np.log(total) + top
