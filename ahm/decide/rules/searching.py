"""The rule of a plan with `hold_years`, or with crossed levers and no objective: the one that earns most if held.

The search is made three times at most, each dearer than the last and only in the runs that need it:

1. Within the limits on change, taking every combination to be safe. That will do if the best one is.
2. Within the limits on change, with the risks.
3. Among all the levels, since a limit on risk outranks one on change.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ahm.belief.belief import Belief
from ahm.belief.held_reward import HeldReward
from ahm.belief.risks import Futures, FuturesFor, chances_of_choices, chances_of_seasons, futures_of
from ahm.decide.rules.rule import Choice, ValueRule
from ahm.optimize.constraints import excess_change, marks_of
from ahm.optimize.lever_search import Cells, Thoroughness, Trials, search
from ahm.plan.law import allowed_by_run, has_laws, require_a_lawful_choice
from ahm.plan.levers import PastSeasons
from ahm.plan.plan import Plan
from ahm.plan.regulations import Family, Regulation, SeasonsByRun
from ahm.support.arrays import Array, batches, select

# Each copies its run's particles.
_TRIALS_AT_ONCE = 1024


class Effort(NamedTuple):
    """The futures from each run for a value, and at least so many for a risk; and how far the search goes."""

    value_futures: int
    risk_futures: int
    thoroughness: Thoroughness


# For advice. Two levers are first tried at nine levels each.
CAREFUL = Effort(2048, 2**14, Thoroughness(64, 96))
# For ranking the assumptions, and for a past year's advice.
ROUGH = Effort(128, 512, Thoroughness(16, 8))
# For a simulated manager, who decides thousands of times.
QUICK = Effort(32, 256, Thoroughness(16, 4))


class SearchRule(ValueRule):
    def __init__(self, plan: Plan, effort: Effort) -> None:
        self.plan = plan
        self.effort = effort
        self.tie = 0.0

    def values(self, belief: Belief, running: SeasonsByRun | None, wanted: Array) -> Array:
        numbers, runs = np.indices(wanted.shape).reshape(2, -1)
        reward = HeldReward(self.plan, belief, running, self.effort.value_futures)
        return reward.of(runs, SeasonsByRun(self.plan.regulations, numbers)).reshape(wanted.shape)

    def choose_by(
        self, futures_for: FuturesFor, belief: Belief, running: SeasonsByRun | None, past: PastSeasons
    ) -> Choice:
        """A search follows as many futures as its own effort allows."""
        return Choice(Weighing(self.plan, self.effort, belief, running).best(past))


class Weighing:
    """The regulations' values and risks from one belief. With a single run, the risks that are worked out are kept."""

    def __init__(self, plan: Plan, effort: Effort, belief: Belief, running: SeasonsByRun | None) -> None:
        self.plan = plan
        self._effort = effort
        self._belief = belief
        self._running = running
        self._reward = HeldReward(plan, belief, running, effort.value_futures)
        self._known_chances: dict[str, Array] = {}

    @functools.cached_property
    def _futures(self) -> Futures:
        return futures_of(self.plan, self._belief, self._effort.risk_futures)

    @functools.cached_property
    def _as_counted(self) -> dict[str, Array]:
        return self._belief.as_counted(self.plan)

    def values(self, runs: Array, seasons: SeasonsByRun) -> Array:
        return self._reward.of(runs, seasons)

    def allowed(self, runs: Array, seasons: SeasonsByRun) -> Array:
        if not has_laws(self.plan):
            return np.ones(len(runs), bool)
        return allowed_by_run(self.plan, seasons, select(self._as_counted, runs))

    def chances(self, runs: Array, seasons: SeasonsByRun) -> Array:
        """Trials by risks."""
        if not self.plan.risks:
            return np.zeros((len(runs), 0))
        if self._belief.runs == 1:
            return self._chances_in_one_run([seasons.seasons[number] for number in seasons.numbers])
        parts = []
        for batch in batches(len(runs), _TRIALS_AT_ONCE):
            running = self._running and self._running.of_runs(runs[batch])
            tried = SeasonsByRun(seasons.seasons, seasons.numbers[batch])
            parts.append(chances_of_choices(self.plan, self._futures.of_runs(runs[batch]), running, tried).T)
        return np.vstack(parts)

    def _chances_in_one_run(self, seasons: Sequence[Regulation]) -> Array:
        if new := [season for season in seasons if season.name not in self._known_chances]:
            chances = chances_of_seasons(self.plan, self._futures, self._running, new)[:, :, 0]
            self._known_chances.update(zip((season.name for season in new), chances, strict=True))
        return np.array([self._known_chances[season.name] for season in seasons])

    def best(self, past: PastSeasons) -> Array:
        """For each run, the number of the regulation to choose."""
        plan = self.plan
        runs = np.arange(self._belief.runs)
        as_if_safe = Trials(plan, functools.partial(self._marks, past, False))
        chosen, _ = self._best_of(as_if_safe, runs, past)
        trials = Trials(plan, functools.partial(self._marks, past, True))
        trials.marks(runs, chosen)
        _, _, keys = trials.best()
        for limited_by in (past, None):
            # The first two keys are the law and the excess over the limits on risk.
            if np.any(keys[:, :2]):
                chosen, keys = self._best_of(trials, np.flatnonzero(keys[:, :2].any(axis=1)), limited_by)
        if keys[:, 0].any():
            require_a_lawful_choice(plan, keys[:, 0] == 0, self._as_counted)
        return chosen

    def _best_of(self, trials: Trials, runs: Array, past: PastSeasons | None) -> tuple[Array, Array]:
        """Each run's best number and its keys, after a search in these runs. With no `past`, it is of all levels."""
        offer = self.plan.regulations
        trials.marks(runs[:, None], np.array(offer.uncrossed, int))
        if family := offer.crossed:
            search(self.plan, family, trials, self._first_cells(family, runs, past), self._effort.thoroughness)
        _, numbers, keys = trials.best()
        return numbers, keys

    def _first_cells(self, family: Family, runs: Array, past: PastSeasons | None) -> Cells:
        """One for each run, with the levels that keep to the limits on change, or that come nearest."""
        low = np.zeros((len(runs), len(family.shape)), int)
        high = low + np.array(family.shape) - 1
        if past is None or not self.plan.change_limits.is_stated:
            return Cells(runs, low, high)
        for axis, size in enumerate(family.shape):
            places: list[Array | int] = [0] * len(family.shape)
            places[axis] = np.arange(size)[:, None]
            excess = excess_change(self.plan, past.of_runs(runs), self.plan.regulations.number_at(family, places))
            low[:, axis] = excess.argmin(axis=0)
            high[:, axis] = size - 1 - excess[::-1].argmin(axis=0)
        return Cells(runs, low, high)

    def _marks(self, past: PastSeasons, with_risks: bool, runs: Array, numbers: Array) -> Array:
        plan = self.plan
        seasons = SeasonsByRun(plan.regulations, numbers)
        chances = np.zeros((len(runs), len(plan.risks)))
        if with_risks and plan.limited_risks:
            chances = self.chances(runs, seasons)
        change = np.zeros(len(runs))
        if plan.change_limits.is_stated:
            change = excess_change(plan, past.of_runs(runs), numbers)
        return marks_of(~self.allowed(runs, seasons), chances, change, self.values(runs, seasons))
