"""Levers, the variables that regulations with `levels` set, such as a quota; and where past seasons set them."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ahm.plan.distributions import shock_name
from ahm.plan.plan import PLANS_REMEMBERED, Plan
from ahm.plan.regulations import Family, Regulation, SeasonsByRun, at_levels
from ahm.support.arrays import Array, as_columns

# So many animals that no quota can run out of them.
_PLENTY = 1e12
# Crowding may kill so many before the hunt, so fewer are tried too. No round rate of these is the level by chance.
_TIMES_THE_LEVEL = (3.7, 37)
_BAD_AND_GOOD = np.array([[-1.0, 1.0]])
RECENT_SEASONS = 3
_STEPS_TOGETHER = 5


def levers_of(plan: Plan) -> list[str]:
    return [lever for family in plan.families for lever in family.levers]


def only_lever(plan: Plan) -> str | None:
    """The lever of a plan whose regulations are all levels of that one."""
    levers = levers_of(plan)
    return levers[0] if len(levers) == len(plan.families) == 1 else None


def offered_levels(plan: Plan) -> Array:
    """By regulation, for a plan with an `only_lever`."""
    return np.array([regulation.level for regulation in plan.regulations])


def has_rising_levels(plan: Plan) -> bool:
    """Whether its regulations are the levels of one lever, from the lowest up."""
    return bool(only_lever(plan) and np.all(np.diff(offered_levels(plan)) > 0))


def levels_under(seasons: Sequence[Regulation], lever: str) -> Array:
    """A named season may set the lever too, as a closed one sets the quota to 0. NaN where it is no fixed number."""
    levels = [season.fixed_value(lever) for season in seasons]
    return np.array(levels, float)


@functools.lru_cache(maxsize=PLANS_REMEMBERED)
def kill_lever(plan: Plan) -> str | None:
    """The lever whose level is the kill itself, as long as there are animals to take."""
    return next((family.name for family in plan.families if _is_the_kill(plan, family)), None)


def _is_the_kill(plan: Plan, family: Family) -> bool:
    if plan.harvest is None:
        return False
    highest = plan.regulations.highest(family)
    if not highest.level:
        return False
    sizes = np.array([_PLENTY, *(times * highest.level for times in _TIMES_THE_LEVEL)])
    return bool(np.isclose(with_plenty(plan, highest, plan.harvest, sizes), highest.level).all(axis=1).any())


def with_plenty(plan: Plan, season: Regulation, name: str, sizes: Array) -> Array:
    """A variable with every state at each of these sizes, by a bad and a good year. It may have fewer of either."""
    states = dict.fromkeys(plan.state_names, sizes[:, None])
    shocks = dict.fromkeys(map(shock_name, plan.random_names), _BAD_AND_GOOD)
    return np.atleast_2d(plan.equations(plan.models[0], season).unchecked((name,), states | shocks)[name])


@functools.lru_cache(maxsize=PLANS_REMEMBERED)
def effort_levers(plan: Plan) -> list[str]:
    """Those at whose level of 0 nothing is killed, where the kill is a count that has its own error."""
    if plan.harvest is None or not any(map(plan.counts_harvest, plan.surveys)):
        return []
    plenty = as_columns(dict.fromkeys(plan.state_names, _PLENTY)) | dict.fromkeys(map(shock_name, plan.random_names))
    levers = []
    for family in plan.families:
        if family.name in levers_of(plan):
            equations = plan.equations(plan.models[0], at_levels(family, {family.name: 0.0}))
            if np.all(equations.unchecked((plan.harvest,), plenty)[plan.harvest] == 0):
                levers.append(family.name)
    return levers


def along_the_offer(plan: Plan) -> list[Regulation]:
    """For an axis of regulations: all of them, or crossed levers raised together from their lowest to their highest."""
    family = plan.regulations.crossed
    if family is None:
        return list(plan.regulations)
    places = [np.linspace(0, size - 1, _STEPS_TOGETHER).round().astype(int) for size in family.shape]
    return [plan.regulations[number] for number in np.unique(plan.regulations.number_at(family, places))]


def place_of(plan: Plan, season: Regulation) -> int:
    """A season's place in the plan's list; for a level that is not on offer, the nearest one's."""
    return plan.regulations.nearest(season.family, season.levels)


def levels_by_run(seasons: SeasonsByRun, lever: str) -> Array:
    """As `levels_under`, in the shape of the seasons' numbers."""
    return seasons.each(lambda season: season.fixed_value(lever))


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
        places = latest.each(functools.partial(place_of, plan))
        levels = {
            lever: np.column_stack([before[:, 1:], levels_by_run(latest, lever)])
            for lever, before in self.levels.items()
        }
        return PastSeasons(places, levels)

    def of_runs(self, runs: Array) -> "PastSeasons":
        return PastSeasons(self.places[runs], {lever: levels[runs] for lever, levels in self.levels.items()})
