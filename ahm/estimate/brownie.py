"""Brownie's band-recovery models with a survival and a recovery rate for each year: Model 1, and H1 with young.

The likelihood factors into independent binomials, so the maximum is in closed form. For each year i there is `ever`,
the chance that an adult banded in i is ever recovered, and `now`, the share of the recoveries still to come from
birds adult in i that fall in i. Then f = ever now, and S = ever (1 - now) / next year's ever.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ahm.estimate.band_tables import Bands
from ahm.support.arrays import Array

_LEAST_EXPECTED = 2


@dataclass(frozen=True, eq=False)
class Tallies:
    """The binomials, by year: `ever` of `released`, and `now` of `to_come`."""

    released: Array
    ever: Array
    to_come: Array
    now: Array


@dataclass(frozen=True, eq=False)
class Rates:
    """`survival` has no last year. `covariance` is of the survival rates and then the recovery rates."""

    survival: Array
    recovery: Array
    covariance: Array


def _entering(bands: Bands) -> list[Array]:
    """Years by recovery years: the recoveries of the birds that join the adults in each year, by age at banding."""
    if bands.young is None:
        return [bands.adults.recovered]
    grown = np.triu(bands.young.recovered, 1)
    return [bands.adults.recovered, np.vstack([np.zeros(grown.shape[1]), grown[:-1]])]


def tallies(bands: Bands) -> Tallies:
    waiting = np.triu(np.cumsum(sum(_entering(bands)), axis=0))
    return Tallies(bands.adults.released, bands.adults.recovered.sum(axis=1), waiting.sum(axis=1), np.diag(waiting))


def adult_rates(counts: Tallies) -> Rates:
    ever = counts.ever / counts.released
    now = counts.now / counts.to_come
    survival = ever[:-1] * (1 - now[:-1]) / ever[1:]
    # The delta method: the slopes are of the survival and then the recovery rates, by `ever` and then by `now`.
    this_year = np.eye(len(ever))[:-1]
    next_year = np.eye(len(ever))[1:]
    by_ever = (survival / ever[:-1])[:, None] * this_year - (survival / ever[1:])[:, None] * next_year
    by_now = -(ever[:-1] / ever[1:])[:, None] * this_year
    slopes = np.block([[by_ever, by_now], [np.diag(now), np.diag(ever)]])
    variances = np.r_[ever * (1 - ever) / counts.released, now * (1 - now) / counts.to_come]
    return Rates(survival, ever * now, slopes * variances @ slopes.T)


def young_rates(bands: Bands, counts: Tallies) -> dict[str, Array]:
    assert bands.young is not None
    released = bands.young.released
    ever = (counts.ever / counts.released)[1:]
    direct = np.diag(bands.young.recovered) / released
    later = np.triu(bands.young.recovered, 1).sum(axis=1) / released
    survival = later[:-1] / ever
    variance = (later * (1 - later) / released)[:-1] / ever**2 + survival**2 * (1 - ever) / counts.ever[1:]
    return {
        "survival": np.r_[survival, np.nan],
        "survival_se": np.r_[np.sqrt(variance), np.nan],
        "recovery": direct,
        "recovery_se": np.sqrt(direct * (1 - direct) / released),
    }


def goodness_of_fit(bands: Bands) -> tuple[float, int, float]:
    """Chi-square, degrees of freedom and p: do the birds that join in a year come back like those banded before?"""
    entering = _entering(bands)
    earlier = np.cumsum(sum(entering), axis=0)
    statistic, freedom = 0.0, 0
    for year in range(1, len(earlier)):
        groups = np.array([earlier[year - 1], *(recovered[year] for recovered in entering)])[:, year:]
        groups = _pooled(groups[groups.any(axis=1)])
        expected = np.outer(groups.sum(axis=1), groups.sum(axis=0)) / groups.sum()
        statistic += float(np.sum((groups - expected) ** 2 / expected))
        freedom += (groups.shape[0] - 1) * (groups.shape[1] - 1)
    p_value = float(special.chdtrc(freedom, statistic)) if freedom else np.nan
    return statistic, freedom, p_value


def _pooled(groups: Array) -> Array:
    """Years are joined, from the last, until every cell expects a few recoveries."""
    needed = _LEAST_EXPECTED * groups.sum() / groups.sum(axis=1).min()
    columns: list[Array] = []
    pool = np.zeros(len(groups))
    for column in groups.T[::-1]:
        pool = pool + column
        if pool.sum() >= needed:
            columns.append(pool)
            pool = np.zeros(len(groups))
    # What is left over is too little to stand alone.
    if columns:
        pool = pool + columns.pop()
    return np.array([*columns, pool]).T
