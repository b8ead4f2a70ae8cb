"""BiCGSTAB (van der Vorst 1992). SciPy's takes longer to import than a usual plan takes to solve."""

import numpy as np

from ahm.optimize.process import Operator
from ahm.support.arrays import Array


def bicgstab(apply: Operator, wanted: Array, reduction: float, most_steps: int) -> tuple[Array, Array]:
    """The x with apply(x) near `wanted`, and its residual: at best, within `reduction` of that length."""
    solution, residual, direction = np.zeros(len(wanted)), wanted, wanted
    overlap = wanted @ wanted
    enough = reduction**2 * overlap
    for _ in range(most_steps):
        image = apply(direction)
        length = overlap / (wanted @ image)
        if not np.isfinite(length):
            break
        solution += length * direction
        residual = residual - length * image
        if residual @ residual <= enough:
            break
        turned = apply(residual)
        smoothing = (turned @ residual) / (turned @ turned)
        if not np.isfinite(smoothing):
            break
        solution += smoothing * residual
        residual = residual - smoothing * turned
        before, overlap = overlap, wanted @ residual
        if residual @ residual <= enough or not smoothing or not overlap:
            break
        direction = residual + overlap / before * length / smoothing * (direction - smoothing * image)
    return solution, residual
