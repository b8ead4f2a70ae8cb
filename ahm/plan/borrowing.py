"""What one area takes from the others: priors for its parameters and its models."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ahm.support.arrays import Array

# Standard normal scores, between which a pooled prior is interpolated. No draw lies beyond the outermost.
KNOTS = np.r_[-1000, np.linspace(-3, 3, 49), 1000]


@dataclass(frozen=True, eq=False)
class PooledPrior:
    """A joint prior for some parameters, on the scale on which each one's written prior is standard normal.

    `quantiles` is parameters by `KNOTS`, and the `correlation` is that of a Gaussian copula.
    """

    names: tuple[str, ...]
    quantiles: Array
    correlation: Array

    def written_scores(self, scores: Mapping[str, Array]) -> dict[str, Array]:
        """From independent standard normal scores, by parameter. Those that are not pooled stay as they are."""
        places = [place for place, name in enumerate(self.names) if name in scores]
        written = dict(scores)
        if not places:
            return written
        variances, axes = np.linalg.eigh(self.correlation[np.ix_(places, places)])
        # Of all roots, the symmetric one leaves each score nearest to its own parameter.
        root = axes * np.sqrt(np.maximum(variances, 0)) @ axes.T
        correlated = root @ np.array([scores[self.names[place]] for place in places])
        for place, row in zip(places, correlated, strict=True):
            written[self.names[place]] = np.interp(row, KNOTS, self.quantiles[place])
        return written


@dataclass(frozen=True, eq=False)
class Borrowing:
    """`priors` and `weights` are by model number, and come from so many `lenders`.

    By parameter, `variances` are those of the pooled priors, where a written one has 1, and `common_shares` say how
    much of that doubt all areas have in common. `weights_alone` are the models' by this area's table alone, if it lends
    too. `misfits` say how it differs from the others.
    """

    priors: list[PooledPrior]
    weights: Array
    lenders: int = 0
    variances: dict[str, float] = field(default_factory=dict)
    common_shares: dict[str, float] = field(default_factory=dict)
    weights_alone: Array | None = None
    misfits: tuple[str, ...] = ()
