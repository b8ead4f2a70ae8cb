"""The advice beside the kills on record, and beside the kill that would hold the population steady."""

import bisect
import functools
from collections.abc import Iterator

import numpy as np

from ahm.belief.belief import Belief
from ahm.belief.projection import belief_after, expected_harvest
from ahm.belief.summaries import population_values
from ahm.decide.outlook import after_running_season
from ahm.decide.situation import Situation
from ahm.monitoring.kills import Kill, kills_on_record
from ahm.monitoring.slips import stray_kills
from ahm.plan.levers import RECENT_SEASONS, along_the_offer, kill_lever, levels_under, only_lever
from ahm.plan.naming import season_named
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation, at_levels
from ahm.support.notices import warning
from ahm.support.phrases import to_digits, trimmed
from ahm.support.quantiles import weighted_quantiles

# What a first plan's limit on a rise allows. Past it, the models are used where no count has tested them.
_FAR_BEYOND = 1.5
# Beyond the highest level, the steady kill is sought at up to this many times it.
_BEYOND_LEVELS = (1.5, 2, 3, 5, 10)
# With crossed levers it is sought at these multiples of the recent levels.
_TIMES = (0, 0.25, 0.5, 0.75, 1, 1.25, *_BEYOND_LEVELS)
# A harvest at exactly the limit may pass it by this share.
_ROUNDING = 1e-6


def past_kills(situation: Situation) -> list[Kill]:
    return kills_on_record(situation.plan, situation.record, before=situation.season)


def recent_harvest(situation: Situation) -> float | None:
    recent = [kill.size for kill in past_kills(situation)[-RECENT_SEASONS:]]
    return float(np.mean(recent)) if recent else None


def recent_season(situation: Situation) -> Regulation | None:
    """The recent kill as a season, where a lever sets the kill; or the recent mean of each crossed lever."""
    plan = situation.plan
    if family := plan.regulations.crossed:
        recent = situation.past_seasons[-RECENT_SEASONS:]
        if not recent:
            return None
        means = {lever: levels_under(recent, lever).mean() for lever in family.levers}
        if np.isnan(list(means.values())).any():
            return None
        return at_levels(family, {lever: _in_round_numbers(mean) for lever, mean in means.items()})
    kill = recent_harvest(situation)
    lever = kill_lever(plan)
    if lever is None or kill is None:
        return None
    return season_named(plan, f"{lever}={_in_round_numbers(kill):.6f}", "seasons")


def _in_round_numbers(level: float) -> float:
    return round(level) if level >= 10 else to_digits(level, 2)


def steady_harvest(situation: Situation) -> float | None:
    """The kill after which the population is as likely to rise as to fall.

    It is 0 if a fall is likelier even with no hunt, and None if no regulation lies on each side of it.
    """
    plan = situation.plan
    belief = after_running_season(situation)
    if plan.harvest is None:
        return None
    harvest_of = functools.cache(functools.partial(expected_harvest, plan, belief))
    change_under = functools.cache(functools.partial(_median_change, plan, belief))
    seasons = sorted(_lighter_and_heavier(situation), key=harvest_of)
    if change_under(seasons[0]) <= 0:
        return 0.0 if harvest_of(seasons[0]) == 0 else None
    if change_under(seasons[-1]) > 0:
        seasons += _beyond_the_levels(plan)
    first_fall = bisect.bisect_left(seasons, True, key=lambda season: change_under(season) <= 0)
    if first_fall == len(seasons):
        return None
    either_side = [seasons[first_fall], seasons[first_fall - 1]]
    return float(np.interp(0, list(map(change_under, either_side)), list(map(harvest_of, either_side))))


def _lighter_and_heavier(situation: Situation) -> list[Regulation]:
    """The plan's regulations. Crossed levers are raised together, in their recent proportions if those are known."""
    plan = situation.plan
    recent = recent_season(situation) if plan.regulations.crossed else None
    if recent is None or not all(recent.levels.values()):
        return along_the_offer(plan)
    return [recent.with_inputs({lever: times * level for lever, level in recent.levels.items()}) for times in _TIMES]


def _beyond_the_levels(plan: Plan) -> Iterator[Regulation]:
    lever = kill_lever(plan)
    if not lever or lever != only_lever(plan):
        return
    highest = plan.regulations[-1]
    for times in _BEYOND_LEVELS:
        yield highest.with_inputs({highest.family: times * (highest.level or 0)})


def _median_change(plan: Plan, belief: Belief, season: Regulation) -> float:
    following = belief_after(plan, belief, season)
    after, probabilities = population_values(plan, following)
    before, _ = following.pooled(
        lambda model, _: plan.population_of(belief.particles[model].values, plan.models[model], season)
    )
    return float(weighted_quantiles(after - before, probabilities, (0.5,))[0])


def beyond_the_record(situation: Situation, advised: Regulation, subject: str, remedy: str = "") -> Iterator[str]:
    """Says so if a season takes far more than any kill on record. A kill that may be a slip sets no record."""
    plan = situation.plan
    kills = past_kills(situation)
    if plan.harvest is None or len(kills) < RECENT_SEASONS:
        return
    slips = [kill for kill, _ in stray_kills(kills)]
    greatest = max(kill.size for kill in kills if kill not in slips)
    harvest = expected_harvest(plan, after_running_season(situation), advised)
    if harvest <= _FAR_BEYOND * greatest * (1 + _ROUNDING) or _is_one_step_above(plan, advised, greatest):
        return
    if plan.regulations.crossed and _is_near_each_record(situation, advised):
        return
    is_greatest_of_all = greatest == max(kill.size for kill in kills)
    record = "the greatest kill on record" if is_greatest_of_all else "the greatest undoubted kill"
    yield warning(
        "harvest_beyond_record",
        f"{subject} takes about {trimmed(harvest, 3)}, far beyond {record}, {trimmed(greatest, 6)}. No count shows how "
        "the population bears so much, so this rests on the plan's assumptions.",
        remedy,
    )


def _is_near_each_record(situation: Situation, advised: Regulation) -> bool:
    """Levers may have had their greatest levels in different years, and each has then been tested."""
    assert situation.record
    years = (*situation.record.earlier, *situation.record.years)
    for lever, level in advised.levels.items():
        greatest = max(year.measured.get(lever, 0) for year in years)
        if level > _FAR_BEYOND * greatest * (1 + _ROUNDING):
            return False
    return bool(advised.levels)


def _is_one_step_above(plan: Plan, advised: Regulation, kill: float) -> bool:
    """Among small numbers, one more animal is a large share."""
    if advised.family != kill_lever(plan) or advised.level is None:
        return False
    levels = advised.compiled.levers[advised.family]
    return len(levels) > 1 and bool(advised.level <= kill + np.diff(levels).min())
