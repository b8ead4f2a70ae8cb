"""When in the year the harvest falls (Kokko 2001).

The daily model has a 300-day winter in which natural survival is s0 if nobody hunts. On each day of the season the
hunt comes first and natural deaths after. `hunting` is the season's total: a quota, as a share of the initial
population, spread evenly over the days; or, with `effort` = 1, an instantaneous rate on those still alive.
`compensation` is 0 (additive), 1 (survivors gain from every kill) or 2 (food already eaten is gone).
"""

import math

import numpy as np

from ahm.support.arrays import Numeric

WINTER_DAYS = 300


def hunt_season(
    hunting: Numeric, s0: Numeric, opens: Numeric, closes: Numeric, compensation: Numeric = 0, effort: Numeric = 0
) -> tuple[Numeric, Numeric]:
    """The shares of the initial population that survive the winter and that are killed; NaN for impossible input."""
    is_possible = (opens >= 0) * 1.0 * (closes >= opens) * (closes <= WINTER_DAYS)
    is_possible = is_possible * np.equal(compensation * (compensation - 1) * (compensation - 2), 0)
    opens = np.where(is_possible, opens, 0.0)
    closes = np.where(is_possible, closes, 0.0)
    hunting = np.maximum(hunting, 0.0)
    s0 = np.minimum(np.maximum(s0, 0.0), 1.0)
    first = math.floor(np.min(opens))
    last = max(math.ceil(np.max(closes)), math.floor(np.max(opens)) + 1)
    alive = np.power(s0, first / WINTER_DAYS)
    killed = 0.0
    # The share of the food that the kill has freed, which raises natural survival over a whole winter.
    relief = 0.0
    winter_survival = s0
    days = np.arange(first, last).reshape(-1, *[1] * np.ndim(opens))
    overlaps = np.maximum(np.minimum(closes, days + 1) - np.maximum(opens, days), 0)
    shares = np.where(closes > opens, overlaps / np.maximum(closes - opens, 1e-300), np.floor(opens) == days)
    reliefs = np.where(np.equal(compensation, 2), 1 - days / WINTER_DAYS, compensation)
    for day, share, relief_per_kill in zip(range(first, last), shares, reliefs, strict=True):
        today = hunting * share
        shot = np.where(effort, alive * -np.expm1(-today), np.minimum(today, alive))
        killed = killed + shot
        relief = relief + shot * relief_per_kill
        winter_survival = np.minimum(s0 / np.maximum(1 - relief, 1e-300), 1.0)
        alive = (alive - shot) * np.power(winter_survival, (day < WINTER_DAYS) / WINTER_DAYS)
    alive = alive * np.power(winter_survival, max(WINTER_DAYS - last, 0) / WINTER_DAYS)
    return np.where(is_possible, alive, np.nan), np.where(is_possible, killed, np.nan)


def season_survival(
    hunting: Numeric, s0: Numeric, opens: Numeric, closes: Numeric, compensation: Numeric = 0, effort: Numeric = 0
) -> Numeric:
    return hunt_season(hunting, s0, opens, closes, compensation, effort)[0]


def season_kill(
    hunting: Numeric, s0: Numeric, opens: Numeric, closes: Numeric, compensation: Numeric = 0, effort: Numeric = 0
) -> Numeric:
    return hunt_season(hunting, s0, opens, closes, compensation, effort)[1]


def apparent_b(survival: Numeric, s0: Numeric, kill: Numeric) -> Numeric:
    """The slope that a study of annual survival against kill rate would report."""
    return (1 - survival / s0) / kill
