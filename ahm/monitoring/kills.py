"""The kills on record, each in the year that the table gives it."""

import math
from typing import NamedTuple

from ahm.monitoring.record import Record, Year
from ahm.plan.levers import kill_lever, levels_under
from ahm.plan.plan import Plan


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
    if lever is None or year.regulation is None:
        return None
    # A named season, such as a closed one.
    (level,) = levels_under([plan.regulations[year.regulation]], lever)
    if math.isnan(level):
        return None
    return Kill(season, year.year, float(level), year.row or "")
