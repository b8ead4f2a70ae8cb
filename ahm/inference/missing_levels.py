"""A level that is not on record, such as a year's kill, as an unknown near its neighbours."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ahm.monitoring.record import Year
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation, at_levels

# Neighbours that happen to agree don't make the year between them certain.
_LEAST_CV = 0.15
_NEAREST = 7


class Guess(NamedTuple):
    lever: str
    mean: float
    sd: float


def guessed_levels(plan: Plan, years: Sequence[Year], year: Year) -> list[Guess]:
    """For each lever that the year lacks. There are none if the levers are rivals, or if one can't be guessed."""
    families = [family for family in plan.families if family.levers]
    if len(families) != 1:
        return []
    guesses = [_guess(plan, years, year.year, lever) for lever in families[0].levers if lever not in year.measured]
    return list(filter(None, guesses)) if all(guesses) else []


def _guess(plan: Plan, years: Sequence[Year], year: int, lever: str) -> Guess | None:
    """Its mean is on the line between the levels on either side, and its sd is the usual change among the nearest.

    None unless the seasons on either side set the lever.
    """
    on_record = {}
    for each in years:
        if season := each.season(plan):
            on_record[each.year] = season.fixed_value(lever)
        elif lever in each.measured:
            on_record[each.year] = each.measured[lever]
    levels = np.array(list(on_record.values()), float)
    dates = np.array(list(on_record))
    mean = float(np.interp(year, dates, levels)) if on_record else np.nan
    if np.isnan(mean):
        return None
    nearest = np.sort(np.argsort(np.abs(dates - year), kind="stable")[:_NEAREST])
    changes = np.diff(levels[nearest])
    changes = changes[np.isfinite(changes)]
    usual_change = float(np.sqrt(np.mean(changes**2))) if len(changes) else 0.0
    return Guess(lever, mean, max(usual_change, _LEAST_CV * abs(mean)))


def guessed_season(plan: Plan, guesses: Sequence[Guess], measured: Mapping[str, float]) -> Regulation:
    """The season, with its other `measured` values."""
    family = next(family for family in plan.families if family.levers)
    means = {guess.lever: round(guess.mean, 6) for guess in guesses}
    season = at_levels(family, {**measured, **means}).with_inputs(measured)
    for guess in guesses:
        if guess.sd > 0:
            can_be_negative = plan.regulations.levels_of(guess.lever)[0] < 0
            season = season.with_estimate(guess.lever, guess.sd, low=-np.inf if can_be_negative else 0.0)
    return season
