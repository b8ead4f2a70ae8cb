"""Which filter carries a belief through a year, where it can't be learned anew from the whole table."""

import numpy as np

from ahm.belief.bayes import Update, update_belief
from ahm.belief.belief import Belief, joined_beliefs
from ahm.filters.gap import GapFilter
from ahm.filters.liu_west import LiuWestFilter, SeasonCountsFilter
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation, SeasonsByRun
from ahm.population.model import models_of
from ahm.population.observation import Observation
from ahm.support.arrays import batches

# Across a gap, these put the mallard weights within 0.0001 of those from a million.
GAP_PARTICLES = 32_768


def update_exactly(plan: Plan, belief: Belief, season: Regulation, observation: Observation) -> Update:
    """For a plan whose counts are exact and whose parameters are known."""
    models = models_of(plan)
    return update_belief(belief, lambda number: GapFilter(models[number], GAP_PARTICLES), season, observation)


def update_runs(plan: Plan, belief: Belief, seasons: SeasonsByRun, observation: Observation, size: int) -> Belief:
    """The belief a year on in a simulation, where each run has had its own season, and can afford `size` particles."""
    is_counted = plan.is_certain and len(observation.counts) == len(plan.states)
    if is_counted and belief.age == 0:
        return _from_count_to_count(plan, belief, seasons, observation)
    following = _by_run([LiuWestFilter(model, size) for model in models_of(plan)], belief, seasons, observation)
    return following.as_known() if is_counted else following


def given_season_counts(
    plan: Plan, belief: Belief, seasons: SeasonsByRun, observation: Observation, size: int
) -> Belief:
    """In a simulation, the belief about the start of a season, once that season's own counts are in."""
    filters: list[LiuWestFilter] = [SeasonCountsFilter(model, size) for model in models_of(plan)]
    return _by_run(filters, belief, seasons, observation)


def _from_count_to_count(plan: Plan, belief: Belief, seasons: SeasonsByRun, observation: Observation) -> Belief:
    """Season by season, since each has its own nodes."""
    parts = []
    groups = []
    for number in np.unique(seasons.numbers):
        runs = np.flatnonzero(seasons.numbers == number)
        update = update_exactly(plan, belief.of_runs(runs), seasons.seasons[number], observation.of_runs(runs))
        parts.append(update.belief)
        groups.append(runs)
    return joined_beliefs(parts, groups)


def _by_run(filters: list[LiuWestFilter], belief: Belief, seasons: SeasonsByRun, observation: Observation) -> Belief:
    parts = []
    groups = []
    for season, their_runs in seasons.groups():
        for batch in batches(len(their_runs), filters[0].draws_at_once):
            runs = their_runs[batch]
            before = belief.of_runs(runs)
            update = update_belief(before, filters.__getitem__, season.of_runs(batch), observation.of_runs(runs))
            parts.append(update.belief)
            groups.append(runs)
    return joined_beliefs(parts, groups)
