"""A level that is not on record, such as a year's kill, as an unknown near its neighbours."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ahm.monitoring.record import Year
from ahm.plan.distributions import RandomVariable
from ahm.plan.expressions import compile_expression
from ahm.plan.levers import levels_under
from ahm.plan.parts import Regulation
from ahm.plan.plan import Plan

# Neighbours that happen to agree don't make the year between them certain.
_LEAST_CV = 0.15
_NEAREST = 7


def guessed_level(plan: Plan, years: Sequence[Year], lever: str, year: int) -> tuple[float, float] | None:
    """Its mean, on the line between the levels on either side, and its sd, from the changes among the nearest.

    None if the season before it set no level.
    """
    known = [each for each in years if each.regulation is not None]
    levels = levels_under([plan.season_as_run(each.regulation or 0, each.level(plan)) for each in known], lever)
    dates = np.array([each.year for each in known])
    mean = float(np.interp(year, dates, levels))
    if np.isnan(mean):
        return None
    nearest = np.sort(np.argsort(np.abs(dates - year), kind="stable")[:_NEAREST])
    changes = np.diff(levels[nearest])
    changes = changes[np.isfinite(changes)]
    usual_change = float(np.sqrt(np.mean(changes**2))) if len(changes) else 0.0
    return mean, max(usual_change, _LEAST_CV * abs(mean))


def with_unknown_level(plan: Plan, lever: str, measured: dict[str, float], mean: float, sd: float) -> Regulation:
    """The season, with its other `measured` values."""
    nearest, level = plan.season(f"{lever}={mean:.6f}", "regulations")
    season = plan.season_as_run(nearest, measured | level)
    if sd == 0:
        return season
    place = f"{plan.source}: the missing {lever}"
    numbers = {"mean": mean, "sd": sd}
    if not np.any(levels_under(plan.regulations, lever) < 0):
        numbers["low"] = 0.0
    parameters = {key: compile_expression(number, place) for key, number in numbers.items()}
    unknown = RandomVariable(place, lever, "normal", parameters)
    return replace(season, definitions=season.definitions | {lever: unknown})
