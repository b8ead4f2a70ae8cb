"""Likelihoods of the pooled parameters in a form that can be averaged over any normal distribution.

On the scale of the scores z, an area's posterior under a normal reference prior g is taken as a mixture of normals.
Divided by g, each component is

    L(z) = exp(height + slope' z - z' curvature z / 2)

For z = a + T e, where e is standard normal and T holds the spreads, let M = I + T curvature T and
r = T (slope - curvature a). Then the mean of L is L(a) exp(r' M^-1 r / 2) / sqrt(det M).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ahm.inference.sampling.proposal import effective_size, normal_mixture
from ahm.support.arrays import Array, batches

# The log likelihood of counts that are impossible. It is finite, so that one area's can be taken out of a sum.
IMPOSSIBLE = -1e4
_MOST_COMPONENTS = 7
# Effective draws for each number in a component's mean and covariance.
_DRAWS_A_NUMBER = 60
_ROUNDS = 60
_BLUR = 0.05
# A component that is wider than the reference grows without bound. Up to this variance, chance alone makes them so,
# and narrowing them all would add up over the areas to knowledge that none has.
_WIDEST = 1.15
# Beyond so many of the reference's sds there were no draws, and a likelihood is taken to stay as it is there.
_TRUSTED = 3.5
_NUMBERS_AT_ONCE = 2**15


class Reference(NamedTuple):
    """Independent normal scores, by pooled parameter."""

    means: Array
    sds: Array


@dataclass(frozen=True, eq=False)
class Components:
    """Each has a row. `slopes` are by parameter, and `curvatures` by two."""

    heights: Array
    slopes: Array
    curvatures: Array

    @classmethod
    def flat(cls, log_likelihood: float, parameters: int) -> "Components":
        height = np.array([max(log_likelihood, IMPOSSIBLE)])
        return cls(height, np.zeros((1, parameters)), np.zeros((1, parameters, parameters)))

    @classmethod
    def joined(cls, parts: Sequence["Components"]) -> "Components":
        """Their sum."""
        heights, slopes, curvatures = zip(
            *((each.heights, each.slopes, each.curvatures) for each in parts), strict=True
        )
        return cls(np.concatenate(heights), np.concatenate(slopes), np.concatenate(curvatures))

    def times(self, factor: float) -> "Components":
        return replace(self, heights=self.heights + np.log(factor))

    def log_means(self, centres: Array, spreads: Array) -> Array:
        """Components by draws. `centres` and `spreads` are draws by parameters."""
        pulled = self.curvatures @ centres.T
        logs = self.heights[:, None] + self.slopes @ centres.T - np.einsum("ckn,nk->cn", pulled, centres) / 2
        varying = np.flatnonzero(spreads.any(axis=0)).tolist()
        slopes = {k: spreads[:, k] * (self.slopes[:, k, None] - pulled[:, k]) for k in varying}
        matrix = {
            (j, k): (j == k) + self.curvatures[:, j, k, None] * (spreads[:, j] * spreads[:, k])
            for j in varying
            for k in varying
            if j <= k
        }
        # Gaussian elimination, which integrates out one parameter at a time.
        for place, k in enumerate(varying):
            pivot = matrix[k, k]
            logs += (slopes[k] ** 2 / pivot - np.log(pivot)) / 2
            later = varying[place + 1 :]
            for index, i in enumerate(later):
                ratio = matrix[k, i] / pivot
                slopes[i] -= ratio * slopes[k]
                for j in later[index:]:
                    matrix[i, j] -= ratio * matrix[k, j]
        return logs


def components_of(
    scores: Array, chances: Array, places: list[int], reference: Reference, log_evidence: float
) -> Components:
    """From a posterior's weighted draws of the parameters at these `places`, on the reference's own scale."""
    parameters = len(reference.means)
    if not places or not np.isfinite(log_evidence):
        return Components.flat(log_evidence, parameters)
    shares, means, covariances = _mixture_of(scores, chances)
    variances, axes = np.linalg.eigh(covariances)
    variances = np.minimum(variances, _WIDEST)
    precisions = axes / variances[:, None] @ axes.swapaxes(1, 2)
    slopes = np.einsum("cjk,ck->cj", precisions, means)
    heights = log_evidence + np.log(shares) - (np.log(variances).sum(axis=1) + np.sum(slopes * means, axis=1)) / 2
    # From the reference's scale, x = (z - mean) / sd, to that of the written priors.
    to_reference = np.eye(parameters)[places] / reference.sds
    slopes = slopes @ to_reference
    curvatures = to_reference.T @ (precisions - np.eye(len(places))) @ to_reference
    pulled = curvatures @ reference.means
    return Components(heights - (slopes + pulled / 2) @ reference.means, slopes + pulled, curvatures)


def _mixture_of(scores: Array, chances: Array) -> tuple[Array, Array, Array]:
    """The shares, means and covariances of its components."""
    dimensions = scores.shape[1]
    with np.errstate(divide="ignore"):
        effective = effective_size(np.log(chances))
    centre = chances @ scores
    root = np.linalg.cholesky((scores - centre).T * chances @ (scores - centre) + 1e-12 * np.eye(dimensions))
    numbers = dimensions * (dimensions + 3) / 2
    count = int(np.clip(effective // (_DRAWS_A_NUMBER * numbers), 1, _MOST_COMPONENTS))
    whitened = np.linalg.solve(root, (scores - centre).T).T
    fitted = normal_mixture(whitened, chances, count, effective, np.random.default_rng(0), _ROUNDS, _BLUR)
    roots = root @ fitted.roots
    return fitted.shares, centre + fitted.means @ root.T, roots @ roots.swapaxes(1, 2)


class AreaLikelihoods:
    """Those of several areas, which were all drawn under one `reference`."""

    def __init__(self, by_area: Sequence[Components], reference: Reference) -> None:
        self.by_area = by_area
        self.reference = reference

    def logs(self, centres: Array, spreads: Array) -> Array:
        """Areas by draws: the log likelihood of a table, for scores that are normal with these centres and spreads."""
        means, sds = self.reference
        centres = np.clip(centres, means - _TRUSTED * sds, means + _TRUSTED * sds)
        logs = np.empty((len(self.by_area), len(centres)))
        at_once = max(1, _NUMBERS_AT_ONCE // (len(centres) * _MOST_COMPONENTS))
        for areas in batches(len(self.by_area), at_once):
            parts = self.by_area[areas]
            sizes = [len(part.heights) for part in parts]
            starts = np.cumsum([0, *sizes[:-1]])
            by_component = Components.joined(parts).log_means(centres, spreads)
            tops = np.maximum.reduceat(by_component, starts)
            logs[areas] = tops + np.log(np.add.reduceat(np.exp(by_component - np.repeat(tops, sizes, axis=0)), starts))
        return logs
