"""Where the population stands against its goals, and the year in which it is likely to reach each range.

Futures are drawn from the belief. Each follows this year's advice, and then the policy at its own true numbers, within
the limits on change. The range is reached when the median of the futures is.
"""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from ahm.belief.belief import Belief
from ahm.belief.summaries import estimates_of
from ahm.decide.decision import Decision
from ahm.decide.rules.searching import QUICK, SearchRule
from ahm.decide.situation import Situation
from ahm.decide.solved import Solved
from ahm.optimize.constraints import Constraints, choose
from ahm.plan.levers import PastSeasons
from ahm.plan.regulations import SeasonsByRun
from ahm.population.model import StateSpaceModel
from ahm.population.projection import project
from ahm.population.shocks import even_shocks
from ahm.support.arrays import Array, Columns
from ahm.support.quantiles import weighted_quantiles

HORIZON = 20
# For each model. These put the median within about a twentieth of an sd; or an eighth, where each needs a search.
_FUTURES = 512
_SEARCHED_FUTURES = 32

LaterChoice = Callable[[Columns, SeasonsByRun | None, PastSeasons], Array]


def standings_of(situation: Situation) -> dict[str, str]:
    """By variable, whether its estimate is "below", "within" or "above" its goal."""
    plan = situation.plan
    goals = dict(plan.ranges)
    if plan.goal is not None:
        # A goal that is one number has nothing within it.
        goals.setdefault(plan.population, (plan.goal, -np.inf))
    if not goals:
        return {}
    estimates = estimates_of(plan, situation.belief_with_doubt)
    return {name: _standing(estimates[name]["median"], *ends) for name, ends in goals.items()}


def _standing(size: float, low: float, high: float) -> str:
    if size < low:
        return "below"
    return "within" if size <= high else "above"


def years_to_goals(decision: Decision, standings: dict[str, str]) -> dict[str, int]:
    """By variable, from the latest survey. It leaves out a range that is met, or is not likely to be in `HORIZON`."""
    situation = decision.situation
    plan = decision.plan
    awaited = {name: ends for name, ends in plan.ranges.items() if standings[name] != "within"}
    found: dict[str, int] = {}
    if not awaited or decision.regulation is None:
        return found
    models = np.flatnonzero(situation.weights).tolist()
    paths = [_futures_under(decision, model) for model in models]
    for year, by_model in enumerate(zip(*paths, strict=True), 1):
        for name, ends in awaited.items():
            sizes = np.array([each[name] for each in by_model])
            (median,) = weighted_quantiles(sizes, situation.weights[models, None], (0.5,))
            if _standing(median, *ends) != standings[name]:
                found.setdefault(name, year)
        if len(found) == len(awaited):
            break
    return found


def _futures_under(decision: Decision, number: int) -> Iterator[dict[str, Array]]:
    """Each variable that has a range, at each later survey."""
    plan = decision.plan
    model = StateSpaceModel.numbered(plan, number)
    size = _SEARCHED_FUTURES if plan.objective.hold_years else _FUTURES
    particles = decision.situation.belief.equally_weighted(plan, size).particles[number]
    start = {name: np.broadcast_to(value, (1, size)).T for name, value in particles.values.items()}
    shocks = (
        {name: shock[:, None] for name, shock in even_shocks(plan, size, year).items()} for year in range(HORIZON)
    )
    seasons = _Seasons(decision, _later_choice(decision, number), size)
    for year in project(model, start, [seasons.next] * HORIZON, shocks):
        found = {name: model.value_of(name, year.values) for name in plan.summary.ranges}
        found[plan.population] = model.population_by_run(year.values, seasons.latest)
        yield {name: np.broadcast_to(values, (size, 1))[:, 0] for name, values in found.items()}


class _Seasons:
    """Each future's seasons in turn. With a lag, each is chosen a year before it is run."""

    def __init__(self, decision: Decision, later_choice: LaterChoice, futures: int) -> None:
        situation = decision.situation
        self.plan = decision.plan
        self.later_choice = later_choice
        self.advice: Array | None = np.full(futures, decision.choice)
        self.latest = SeasonsByRun(self.plan.regulations, self.advice)
        self.past = PastSeasons.of(self.plan, situation.past_seasons, futures)
        self.running = SeasonsByRun.same(situation.running, futures) if situation.running else None

    def next(self, states: Columns) -> SeasonsByRun:
        numbers = self.later_choice(states, self.running, self.past) if self.advice is None else self.advice
        self.advice = None
        chosen = SeasonsByRun(self.plan.regulations, numbers)
        self.past = self.past.followed_by(self.plan, chosen)
        self.latest = chosen
        if self.running is None:
            return chosen
        season = self.running
        self.running = chosen
        return season


def _later_choice(decision: Decision, model: int) -> LaterChoice:
    """With no objective there is no policy, and the advice is kept."""
    if isinstance(decision, Solved):
        return functools.partial(_by_policy, decision, decision.passive.choices_within(decision.passive.grid))
    if decision.plan.objective.hold_years:
        return functools.partial(_by_search, SearchRule(decision.plan, QUICK), model)
    return lambda states, running, past: np.full(len(past.places), decision.choice)


def _by_policy(
    solved: Solved, action_values: Array, states: Columns, running: SeasonsByRun | None, past: PastSeasons
) -> Array:
    plan = solved.plan
    space = solved.passive.space
    numbers = space.nearest(states)
    if plan.remembers_season:
        numbers += space.size * past.places.astype(int)
    return choose(action_values[:, numbers], Constraints(plan, None, past))


def _by_search(rule: SearchRule, model: int, values: Columns, running: SeasonsByRun | None, past: PastSeasons) -> Array:
    weights = np.eye(len(rule.plan.models))[np.full(len(past.places), model)]
    return rule.choose(Belief.certain(weights, values), running, past).numbers
