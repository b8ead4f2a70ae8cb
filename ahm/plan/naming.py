"""Models and regulations, from the names that a user gives. `option` is where the name was given, for messages."""

from collections.abc import Mapping
from typing import Any

from ahm.plan.labels import LEVEL
from ahm.plan.levers import place_of
from ahm.plan.plan import Plan
from ahm.plan.regulations import Family, Regulation
from ahm.support.errors import keyword_fault
from ahm.support.phrases import suggestion


def model_index(plan: Plan, name: str, option: str) -> int:
    names = plan.model_names
    if name not in names:
        raise keyword_fault(option, f"{plan.source} has no model {name!r}{suggestion(name, names)}")
    return names.index(name)


def regulation_index(plan: Plan, name: str, option: str) -> int:
    """A level must be one of those on offer."""
    season = season_named(plan, name, option)
    if season not in plan.regulations:
        nearest = plan.regulations[place_of(plan, season)]
        raise keyword_fault(option, f"{plan.source} has no regulation {season.name!r}; did you mean {nearest.name!r}?")
    return plan.regulations.index(season)


def name_of(season: Any) -> str:
    """A level may be given as a number, or as a recommendation's `levels` has it."""
    if isinstance(season, Mapping):
        return ",".join(f"{lever}={level}" for lever, level in season.items())
    return str(season).strip()


def season_named(plan: Plan, name: str, option: str) -> Regulation:
    """A regulation of the plan's, or any level of a lever."""
    index, level = nearest_regulation(plan, name, option)
    return plan.regulations[index].with_inputs(level)


def nearest_regulation(plan: Plan, name: str, option: str) -> tuple[int, dict[str, float]]:
    """A regulation by name; or for any levels, the nearest one and those of its levels that are not as given.

    Levels are written as "quota=450" or "450", or as "male_quota=200,female_quota=350".
    """
    offer = plan.regulations
    if offer.has_named(name):
        return offer.numbers_of(offer.family(name)).start, {}
    stated = {family: levels for family in offer.families if (levels := levels_in(name, family))}
    if len(stated) != 1:
        hint = suggestion(name, [regulation.name for regulation in offer.sample])
        if offer.crossed:
            hint = f"; give a level for each lever, as in {offer.highest(offer.crossed).name}"
        raise keyword_fault(option, f"{plan.source} has no regulation {name!r}{hint}")
    ((family, levels),) = stated.items()
    number = offer.nearest(family.name, levels)
    return number, {} if offer[number].levels == levels else levels


def levels_in(text: str, family: Family) -> dict[str, float]:
    """By lever, if the text gives a level to each of the family's, in any order. One lever alone need not be named."""
    levels = {}
    for part in text.split(","):
        lever, _, number = part.rpartition("=")
        lever = lever.strip() or family.name
        if lever in levels or not LEVEL.fullmatch(number.rstrip()):
            return {}
        levels[lever] = float(number)
    return levels if levels.keys() == family.levers.keys() else {}
