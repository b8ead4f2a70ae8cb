"""What a regulation earns if it is held for some seasons, by projection from a belief:

    W(a) = sum over seasons t of discount^t E[reward(x[t], a)]

Every regulation meets the same futures, so W is smooth in the levels. An expected(...) term is the mean over all of a
run's futures in that season. Futures run down the columns here, since NumPy is slow along a short last axis.
"""

import itertools

import numpy as np

from ahm.belief.belief import Belief
from ahm.filters.particles import PARTICLES_AT_ONCE
from ahm.filters.resampling import resampled
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation, SeasonsByRun
from ahm.population.model import StateSpaceModel
from ahm.population.projection import project
from ahm.population.rewards import reward_over_futures
from ahm.population.shocks import Shocks, even_shocks, lasting
from ahm.support.arrays import Array, batches, last_power_of_two

_FEWEST_FUTURES = 4


class HeldReward:
    """So many `futures` are followed from each run, shared among the models. With a lag, `running` comes first."""

    def __init__(self, plan: Plan, belief: Belief, running: SeasonsByRun | None, futures: int) -> None:
        self._plan = plan
        numbers = belief.models_with_weight
        self._models = [StateSpaceModel.numbered(plan, number) for number in numbers]
        self._weights = belief.weights[:, numbers]
        self._size = max(_FEWEST_FUTURES, futures // last_power_of_two(len(numbers)))
        self._shocks = [self._shocks_of(place) for place in range(len(numbers))]
        self._starts = [self._start(place, belief, number, running) for place, number in enumerate(numbers)]

    def _shocks_of(self, place: int) -> list[Shocks]:
        """By season, from the running one. Each model has its own stretch of the evenly spread shocks."""
        plan = self._plan
        own = slice(place * self._size, (place + 1) * self._size)
        years = range(plan.objective.held_seasons + 1)
        by_year = (even_shocks(plan, self._size * len(self._models), year) for year in years)
        return [{name: shock[own, None] for name, shock in shocks.items()} for shocks in by_year]

    def _start(self, place: int, belief: Belief, number: int, running: SeasonsByRun | None) -> dict[str, Array]:
        """Each value as futures by runs, at the start of the season that is being chosen."""
        plan = self._plan
        particles = belief.particles[number]
        if particles.size > 1:
            particles = resampled(plan, particles, self._size)
        start = {name: particles.spread_out(name).T for name in particles.values}
        if running is None:
            return start
        following = {name: np.empty((self._size, belief.runs)) for name in plan.state_names}
        for season, runs in running.groups():
            values = {name: value[:, runs] for name, value in start.items()}
            states, _ = self._models[place].transition(values, season.turned(), self._shocks[place][0])
            for name, value in following.items():
                value[:, runs] = states[name]
        return lasting(plan, start) | following

    def of(self, runs: Array, seasons: SeasonsByRun) -> Array:
        """For each of these runs, which may repeat, under its own one of the seasons."""
        totals = np.empty(len(runs))
        for season, cases in seasons.groups():
            for batch in batches(len(cases), PARTICLES_AT_ONCE // self._size):
                totals[cases[batch]] = self._total(runs[cases[batch]], season.of_runs(batch).turned())
        return totals

    def _total(self, runs: Array, season: Regulation) -> Array:
        plan = self._plan
        projections = []
        for model, start, shocks in zip(self._models, self._starts, self._shocks, strict=True):
            values = {name: value.take(runs, axis=1) for name, value in start.items()}
            projections.append(project(model, values, itertools.repeat(season), shocks[1:], *plan.linear_terms))
        weights = list(self._weights[runs].T)
        total = np.zeros(len(runs))
        for elapsed, by_model in enumerate(zip(*projections, strict=True)):
            variables = [year.variables for year in by_model]
            total += plan.objective.discount**elapsed * reward_over_futures(self._models, weights, season, variables)
        return total
