"""A decision that is found by projection: with `hold_years`, or with crossed levers and no objective."""

import functools
from dataclasses import dataclass

import numpy as np

from ahm.decide.decision import SLIGHT_GAIN, Decision
from ahm.decide.lever_grid import numbers_to_compare
from ahm.decide.rules.searching import SearchRule, Weighing
from ahm.optimize.constraints import Constraints, choose
from ahm.plan.levers import PastSeasons
from ahm.plan.regulations import Regulation, SeasonsByRun
from ahm.support.arrays import Array
from ahm.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Searched(Decision):
    """Only the choice comes from the search. The regulations that are compared with it are picked afterwards."""

    rule: SearchRule

    @functools.cached_property
    def _weighing(self) -> Weighing:
        return Weighing(self.plan, self.rule.effort, self.situation.belief, self.situation.running_in_one_run)

    @functools.cached_property
    def _choice(self) -> int:
        if not self.plan.chooses:
            return 0
        return int(self._weighing.best(self.past)[0])

    @property
    def choice(self) -> int:
        return self._choice

    @functools.cached_property
    def compared(self) -> Array:
        return numbers_to_compare(self.plan, self.choice, self.past)

    @functools.cached_property
    def chances(self) -> Array:
        chances, _ = self._compared_weighed
        return chances

    @functools.cached_property
    def unlimited_values(self) -> Array:
        _, values = self._compared_weighed
        return values

    @functools.cached_property
    def _compared_weighed(self) -> tuple[Array, Array]:
        return self._weighed(SeasonsByRun(self.plan.regulations, self.compared))

    def _weighed(self, seasons: SeasonsByRun) -> tuple[Array, Array]:
        """Their chances, and their values, which are -inf where the law bars one."""
        runs = np.zeros(len(seasons.numbers), int)
        values = np.where(self._weighing.allowed(runs, seasons), self._weighing.values(runs, seasons), -np.inf)
        return self._weighing.chances(runs, seasons), values

    @functools.cached_property
    def action_values(self) -> Array:
        return self.constraints.applied_to(self.unlimited_values[:, None])[:, 0]

    @functools.cached_property
    def choice_without_change_limits(self) -> int:
        if not self.plan.change_limits.is_stated:
            return self.choice
        return int(self._weighing.best(PastSeasons.of(self.plan, []))[0])

    def _would_be_better(self, added: Regulation) -> bool:
        plan = self.plan.with_regulation(added)
        numbers = np.array([self.choice, len(plan.regulations) - 1])
        try:
            chances, values = self._weighed(SeasonsByRun(plan.regulations, numbers))
        except InputError:
            return False
        constraints = Constraints(plan, chances[:, :, None], self.past, numbers)
        is_chosen = choose(values[:, None], constraints)[0] == 1
        return bool(is_chosen and values[1] > values[0] + SLIGHT_GAIN * abs(values[0]))
