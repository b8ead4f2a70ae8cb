"""A level that is not on record, such as a year's kill, as an unknown near its neighbours."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ahm.monitoring.record import Year
from ahm.plan.levers import levels_under, levers_of
from ahm.plan.naming import season_named
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation

# Neighbours that happen to agree don't make the year between them certain.
_LEAST_CV = 0.15
_NEAREST = 7


class Guess(NamedTuple):
    lever: str
    mean: float
    sd: float


def guessed_level(plan: Plan, years: Sequence[Year], year: int) -> Guess | None:
    """Its mean is on the line between the levels on either side, and its sd is the usual change among the nearest.

    None unless the plan has one lever, and the seasons on either side set it.
    """
    levers = levers_of(plan)
    if len(levers) != 1:
        return None
    seasons = {each.year: season for each in years if (season := each.season(plan))}
    levels = levels_under(list(seasons.values()), levers[0])
    dates = np.array(list(seasons))
    mean = float(np.interp(year, dates, levels))
    if np.isnan(mean):
        return None
    nearest = np.sort(np.argsort(np.abs(dates - year), kind="stable")[:_NEAREST])
    changes = np.diff(levels[nearest])
    changes = changes[np.isfinite(changes)]
    usual_change = float(np.sqrt(np.mean(changes**2))) if len(changes) else 0.0
    return Guess(levers[0], mean, max(usual_change, _LEAST_CV * abs(mean)))


def guessed_season(plan: Plan, guess: Guess, measured: Mapping[str, float]) -> Regulation:
    """The season, with its other `measured` values."""
    season = season_named(plan, f"{guess.lever}={guess.mean:.6f}", "regulations").with_inputs(measured)
    if guess.sd == 0:
        return season
    can_be_negative = np.any(levels_under(plan.regulations, guess.lever) < 0)
    return season.with_estimate(guess.lever, guess.sd, low=-np.inf if can_be_negative else 0.0)
