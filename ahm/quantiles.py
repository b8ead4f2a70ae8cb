"""Quantiles of weighted values."""

import numpy as np

from ahm.arrays import Array


def weighted_quantiles(values: Array, weights: Array, levels: tuple[float, ...]) -> Array:
    order = np.argsort(values, axis=None)
    reached = np.cumsum(np.broadcast_to(weights, values.shape).ravel()[order])
    return values.ravel()[order][np.searchsorted(reached, np.multiply(levels, reached[-1]))]
