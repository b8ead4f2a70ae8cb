"""Where the population stands against its goal, and the year in which it is likely to reach a range.

Futures are drawn from the belief. Each follows this year's advice, and then the policy at its own true numbers, within
the limits on change. The range is reached when the median of the futures is.
"""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from ahm.belief.summaries import estimates_of
from ahm.decide.decision import Decision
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
# For each model. These put the median within about a twentieth of an sd.
_FUTURES = 512
LaterChoice = Callable[[Columns, PastSeasons], Array]


def standing_of(situation: Situation) -> str | None:
    """Whether the estimate is "below", "within" or "above" the goal."""
    plan = situation.plan
    if plan.goal is None:
        return None
    size = estimates_of(plan, situation.doubted or situation.belief)[plan.population]["median"]
    if size < plan.goal:
        return "below"
    if plan.goal_top is not None and size <= plan.goal_top:
        return "within"
    return "above"


def years_to_goal(decision: Decision) -> int | None:
    """From the latest survey. None if the goal is no range, is already met, or is not likely to be in `HORIZON`."""
    situation = decision.situation
    plan = decision.plan
    standing = standing_of(situation)
    if plan.goal_top is None or plan.goal is None or standing == "within" or decision.regulation is None:
        return None
    models = np.flatnonzero(situation.weights).tolist()
    paths = [_futures_under(decision, model) for model in models]
    for year, sizes in enumerate(zip(*paths, strict=True), 1):
        (median,) = weighted_quantiles(np.array(sizes), situation.weights[models, None], (0.5,))
        if standing == "below" and median >= plan.goal:
            return year
        if standing == "above" and median <= plan.goal_top:
            return year
    return None


def _futures_under(decision: Decision, number: int) -> Iterator[Array]:
    """The population at each later survey."""
    plan = decision.plan
    model = StateSpaceModel.numbered(plan, number)
    particles = decision.situation.belief.equally_weighted(plan, _FUTURES).particles[number]
    start = {name: np.broadcast_to(value, (1, _FUTURES)).T for name, value in particles.values.items()}
    shocks = (
        {name: shock[:, None] for name, shock in even_shocks(plan, _FUTURES, year).items()} for year in range(HORIZON)
    )
    seasons = _Seasons(decision)
    for year in project(model, start, [seasons.next] * HORIZON, shocks):
        yield np.ravel(model.population_by_run(year.values, seasons.latest))


class _Seasons:
    """Each future's seasons in turn. With a lag, each is chosen a year before it is run."""

    def __init__(self, decision: Decision) -> None:
        situation = decision.situation
        self.plan = decision.plan
        self.later_choice = _later_choice(decision)
        self.advice: Array | None = np.full(_FUTURES, decision.choice)
        self.latest = SeasonsByRun(self.plan.regulations, self.advice)
        self.past = PastSeasons.of(self.plan, situation.past_seasons, _FUTURES)
        self.running = SeasonsByRun.same(situation.running, _FUTURES) if situation.running else None

    def next(self, states: Columns) -> SeasonsByRun:
        numbers = self.later_choice(states, self.past) if self.advice is None else self.advice
        self.advice = None
        chosen = SeasonsByRun(self.plan.regulations, numbers)
        self.past = self.past.followed_by(self.plan, chosen)
        self.latest = chosen
        if self.running is None:
            return chosen
        season = self.running
        self.running = chosen
        return season


def _later_choice(decision: Decision) -> LaterChoice:
    """With no objective there is no policy, and the advice is kept."""
    if not isinstance(decision, Solved):
        return lambda states, past: np.full(_FUTURES, decision.choice)
    return functools.partial(_by_policy, decision, decision.passive.choices_within(decision.passive.grid))


def _by_policy(solved: Solved, action_values: Array, states: Columns, past: PastSeasons) -> Array:
    plan = solved.plan
    space = solved.passive.space
    numbers = space.nearest(states)
    if plan.remembers_season:
        numbers += space.size * past.places.astype(int)
    return choose(action_values[:, numbers], Constraints(plan, None, past))
