"""The kills on record, each in the year that the table gives it."""

import math
from typing import NamedTuple

import numpy as np

from ahm.monitoring.record import Record, Year
from ahm.plan.levers import kill_lever, levels_under, with_plenty
from ahm.plan.plan import Plan

# Animals in every class, at which no kill should run out of them.
_TIMES_THE_KILL = np.array([20.0, 50.0])


class Kill(NamedTuple):
    """`survey` is the year of the count before the hunt, and `place` the table's cell."""

    season: int
    survey: int
    size: float
    place: str


def kills_on_record(plan: Plan, record: Record | None, before: int | None = None) -> list[Kill]:
    """Oldest first. With a season to come `before`, only the earlier ones."""
    if record is None:
        return []
    kills = filter(None, (_kill_after(plan, year) for year in (*record.earlier, *record.years)))
    return [kill for kill in kills if before is None or kill.season < before]


def _kill_after(plan: Plan, year: Year) -> Kill | None:
    season = plan.season_after(year.year)
    lever = kill_lever(plan)
    for name in (plan.harvest, lever):
        if name in year.measured:
            return Kill(season, year.year, year.measured[name], year.places.get(name, ""))
    for survey in plan.surveys:
        if survey.name in year.counts and plan.counts_harvest(survey):
            return Kill(season, year.year, year.counts[survey.name], year.places[survey.name])
    of_the_harvest = plan.reach(plan.harvest).difference(plan.covariates) if plan.harvest else ()
    parts = [name for name in year.measured if name in of_the_harvest]
    if len(parts) > 1 and (size := value_on_record(plan, year, str(plan.harvest))) is not None:
        return Kill(season, year.year, size, _place_of_largest(year, parts))
    if lever is None or year.regulation is None:
        return None
    # A named season, such as a closed one.
    (level,) = levels_under([plan.regulations[year.regulation]], lever)
    if math.isnan(level):
        return None
    return Kill(season, year.year, float(level), year.row or "")


def value_on_record(plan: Plan, year: Year, name: str) -> float | None:
    """A variable of the hunt, if it follows from the row alone, as the harvest does from the kill of each sex."""
    season = (year.season(plan) or plan.regulations[0]).with_inputs(year.measured)
    read = plan.equations(plan.models[0], season).reach([name])
    # The animals may be read, since a kill is held to those that there are. Nothing else may be in doubt.
    in_doubt = {*season.levels, *plan.covariates, *plan.state_names} - plan.reach(plan.population)
    if not in_doubt.isdisjoint(read.difference(year.measured)):
        return None
    parts = [abs(value) for each, value in year.measured.items() if each in read]
    values = with_plenty(plan, season, name, _TIMES_THE_KILL * (sum(parts) or 1))
    return float(values[0, 0]) if np.allclose(values, values[0, 0]) else None


def _place_of_largest(year: Year, parts: list[str]) -> str:
    in_cells = [name for name in parts if name in year.places]
    return year.places[max(in_cells, key=year.measured.__getitem__)] if in_cells else year.row or ""
