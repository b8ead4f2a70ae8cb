"""Levers, the variables that regulations with `levels` set, such as a quota; and where past seasons set them."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ahm.plan.distributions import shock_name
from ahm.plan.plan import PLANS_REMEMBERED, Plan
from ahm.plan.regulations import Regulation, SeasonsByRun, at_level
from ahm.support.arrays import Array, as_columns

# So many animals that no quota can run out of them.
_PLENTY = 1e12
# Crowding may kill so many before the hunt, so fewer are tried too. No round rate of these is the level by chance.
_TIMES_THE_LEVEL = (3.7, 37)
_BAD_AND_GOOD = np.array([[-1.0, 1.0]])
RECENT_SEASONS = 3


def levers_of(plan: Plan) -> list[str]:
    return list(dict.fromkeys(regulation.family for regulation in plan.regulations if regulation.level is not None))


def only_lever(plan: Plan) -> str | None:
    """The lever of a plan whose regulations are all levels of that one."""
    families = {regulation.family for regulation in plan.regulations}
    if len(families) == 1 and levers_of(plan):
        return families.pop()
    return None


def levels_under(seasons: Sequence[Regulation], lever: str) -> Array:
    """A named season may set the lever too, as a closed one sets the quota to 0. NaN where it is no fixed number."""
    levels = [season.fixed_value(lever) for season in seasons]
    return np.array(levels, float)


@functools.lru_cache(maxsize=PLANS_REMEMBERED)
def kill_lever(plan: Plan) -> str | None:
    """The lever whose level is the kill itself, as long as there are animals to take."""
    return next((lever for lever in levers_of(plan) if _is_the_kill(plan, lever)), None)


def _is_the_kill(plan: Plan, lever: str) -> bool:
    if plan.harvest is None:
        return False
    highest = [regulation for regulation in plan.regulations if regulation.family == lever][-1]
    equations = plan.equations(plan.models[0], highest)
    if not highest.level:
        return False
    sizes = np.array([_PLENTY, *(times * highest.level for times in _TIMES_THE_LEVEL)])[:, None]
    given = dict.fromkeys(plan.state_names, sizes) | dict.fromkeys(map(shock_name, plan.random_names), _BAD_AND_GOOD)
    harvest = equations.unchecked((plan.harvest,), given)[plan.harvest]
    return bool(np.isclose(np.atleast_2d(harvest), highest.level).all(axis=1).any())


@functools.lru_cache(maxsize=PLANS_REMEMBERED)
def effort_levers(plan: Plan) -> list[str]:
    """Those at whose level of 0 nothing is killed, where the kill is a count that has its own error."""
    if plan.harvest is None or not any(map(plan.counts_harvest, plan.surveys)):
        return []
    plenty = as_columns(dict.fromkeys(plan.state_names, _PLENTY)) | dict.fromkeys(map(shock_name, plan.random_names))
    levers = []
    for family in plan.families:
        if family.name in levers_of(plan):
            equations = plan.equations(plan.models[0], at_level(family, 0.0))
            if np.all(equations.unchecked((plan.harvest,), plenty)[plan.harvest] == 0):
                levers.append(family.name)
    return levers


def place_of(plan: Plan, season: Regulation) -> int:
    """A season's place in the plan's list; for a level that is not on offer, the nearest one's."""
    family = [place for place, regulation in enumerate(plan.regulations) if regulation.family == season.family]
    return min(family, key=lambda place: abs((plan.regulations[place].level or 0) - (season.level or 0)))


@dataclass(frozen=True, eq=False)
class PastSeasons:
    """What the limits on change look back on. NaN stands for what is not on record.

    `places` has each case's last season, as a place in the plan's list. `levels` is by lever, and has cases by the
    recent seasons, with the latest last.
    """

    places: Array
    levels: dict[str, Array]

    @classmethod
    def of(cls, plan: Plan, seasons: Sequence[Regulation], cases: int = 1) -> "PastSeasons":
        """The same seasons, oldest first, in every case."""
        unknown = np.full((cases, RECENT_SEASONS), np.nan)
        past = cls(np.full(cases, np.nan), dict.fromkeys(levers_of(plan), unknown))
        for season in seasons[-RECENT_SEASONS:]:
            past = past.followed_by(plan, SeasonsByRun.same(season, cases))
        return past

    def followed_by(self, plan: Plan, latest: SeasonsByRun) -> "PastSeasons":
        places = np.array([place_of(plan, season) for season in latest.seasons], float)
        levels = {
            lever: np.column_stack([before[:, 1:], levels_under(latest.seasons, lever)[latest.numbers]])
            for lever, before in self.levels.items()
        }
        return PastSeasons(places[latest.numbers], levels)

    def of_runs(self, runs: Array) -> "PastSeasons":
        return PastSeasons(self.places[runs], {lever: levels[runs] for lever, levels in self.levels.items()})
