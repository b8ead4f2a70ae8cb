"""The potential take level: what a species with no series of counts can bear, from its life history alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from ahm.belief.summaries import INTERVAL
from ahm.plan.quadrature import even_scores
from ahm.science.life_history import crowding_shape, long_lived_growth, short_lived_growth
from ahm.support import limits
from ahm.support.arrays import Array
from ahm.support.notices import warning
from ahm.support.ranges import NumberOrRange, ends_of
from ahm.support.results import Result

# These put the ends of an interval within about a thousandth of themselves.
_DRAWS = 2**14
_QUANTITIES = ("growth", "theta", "take_level")


@dataclass(frozen=True, kw_only=True, eq=False)
class TakeLevel(Result):
    """Each is a median, with a 95% interval from `_lower` to `_upper`.

    `growth` is the greatest yearly growth, and `theta` the shape of crowding. `take_level` is the yearly kill, from all
    human causes, that is the share `factor` of the most that the `population` could bear.
    """

    growth: float
    growth_lower: float
    growth_upper: float
    theta: float
    theta_lower: float
    theta_upper: float
    take_level: float
    take_level_lower: float
    take_level_upper: float
    population: float
    factor: float
    short_lived: bool

    @property
    def table(self) -> pd.DataFrame:
        rows = [[name, *(getattr(self, name + end) for end in ("", "_lower", "_upper"))] for name in _QUANTITIES]
        return pd.DataFrame(rows, columns=["quantity", "median", "lower", "upper"])


def potential_take(
    adult_survival: NumberOrRange,
    first_breeding: NumberOrRange,
    population: NumberOrRange,
    short_lived: bool,
    factor: float,
) -> TakeLevel:
    survivals = ends_of(adult_survival, "adult_survival")
    ages = ends_of(first_breeding, "first_breeding")
    sizes = ends_of(population, "population")
    for end in (0, -1):
        limits.require_life_history(survivals[end], ages[end])
        limits.require_above("population", sizes[end], 0)
    limits.require_between("factor", factor, 1e-3, 2)
    # With each draw's mirror image and the centre, the median of what rests on one of them is exact.
    scores = [np.r_[0, each, -each] for each in even_scores(_DRAWS, 4)]
    survival = special.expit(_drawn(special.logit(survivals), scores[0]))
    age = np.exp(_drawn(np.log(ages), scores[1]))
    size = np.exp(_drawn(np.log(sizes), scores[2]))
    greatest_growth = short_lived_growth if short_lived else long_lived_growth
    growth = greatest_growth(survival, age)
    theta = crowding_shape(growth, scores[3])
    take = factor * growth * theta / (1 + theta) * size
    found = {}
    for name, draws in zip(_QUANTITIES, (growth, theta, take), strict=True):
        found[name], found[f"{name}_lower"], found[f"{name}_upper"] = np.quantile(draws, (0.5, *INTERVAL)).tolist()
    warnings = []
    if factor > 1:
        warnings.append(warning("take_above_yield", "A factor above 1 takes more than the greatest sustained yield."))
    return TakeLevel(
        **found,
        population=math.sqrt(sizes[0] * sizes[-1]),
        factor=factor,
        short_lived=short_lived,
        warnings=tuple(warnings),
    )


def _drawn(ends: Sequence[float] | Array, scores: Array) -> Array:
    """Normal, with these as the ends of its 95% interval; or the one value."""
    return (ends[0] + ends[-1]) / 2 + scores * (ends[-1] - ends[0]) / (2 * special.ndtri(INTERVAL[1]))
