"""What every decision rule is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ahm.belief.belief import Belief
from ahm.belief.face_value import at_face_value
from ahm.belief.risks import FuturesFor, chances_of_choices, chances_to_choose_by, managers_futures
from ahm.optimize.constraints import Constraints, choose
from ahm.optimize.solver import best_actions
from ahm.plan.law import allowed_at
from ahm.plan.levers import PastSeasons
from ahm.plan.plan import Plan
from ahm.plan.regulations import SeasonsByRun
from ahm.population.events import excess_over_limits
from ahm.support.arrays import Array


class Choice(NamedTuple):
    """For each run, the number of a regulation; and risks by runs of its `chances`, if the rule worked those out."""

    numbers: Array
    chances: Array | None = None


class DecisionRule(Protocol):
    def choose(self, belief: Belief, running: SeasonsByRun | None, past: PastSeasons) -> Choice:
        """With a lag, `running` is the season already set."""


class ValueRule(ABC):
    """The regulation of most value among those allowed and within the limits. Values within `tie` are equally good."""

    plan: Plan
    tie: float

    @abstractmethod
    def values(self, belief: Belief, running: SeasonsByRun | None, wanted: Array) -> Array:
        """Regulations by runs. Only those `wanted` need be right."""

    def action_values(self, belief: Belief, running: SeasonsByRun | None) -> Array:
        """Regulations by runs, -inf where not allowed. The limits are not yet applied."""
        allowed = allowed_at(self.plan, belief.as_counted(self.plan))
        return np.where(allowed, self.values(belief, running, allowed), -np.inf)

    def best(self, action_values: Array) -> Array:
        return best_actions(action_values, self.tie)

    def choose(self, belief: Belief, running: SeasonsByRun | None, past: PastSeasons) -> Choice:
        return self.choose_by(managers_futures, belief, running, past)

    def choose_by(
        self, futures_for: FuturesFor, belief: Belief, running: SeasonsByRun | None, past: PastSeasons
    ) -> Choice:
        """The best regulation is tried first. Only where it is over a limit are the others' risks worked out."""
        plan = self.plan
        values = self.action_values(belief, running)
        chosen = choose(values, Constraints(plan, None, past), self.tie)
        if not plan.limited_risks:
            return Choice(chosen)
        futures = futures_for(plan, belief)
        of_chosen = chances_of_choices(plan, futures, running, SeasonsByRun(plan.regulations, chosen))
        runs = np.flatnonzero(excess_over_limits(plan, of_chosen[None])[0])
        if len(runs):
            futures = futures.of_runs(runs)
            running = running and running.of_runs(runs)
            constraints = Constraints(plan, chances_to_choose_by(plan, futures, running), past.of_runs(runs))
            chosen[runs] = choose(values[:, runs], constraints, self.tie)
            safer = SeasonsByRun(plan.regulations, chosen[runs])
            of_chosen[:, runs] = chances_of_choices(plan, futures, running, safer)
        return Choice(chosen, of_chosen)


@dataclass(frozen=True)
class Always:
    season: int

    def choose(self, belief: Belief, running: SeasonsByRun | None, past: PastSeasons) -> Choice:
        return Choice(np.full(belief.runs, self.season))


@dataclass(frozen=True)
class FaceValue:
    """Another rule, which is told that the counts are the truth."""

    plan: Plan
    rule: DecisionRule

    def choose(self, belief: Belief, running: SeasonsByRun | None, past: PastSeasons) -> Choice:
        # The chances at face value are not those of the belief.
        return Choice(self.rule.choose(at_face_value(self.plan, belief), running, past).numbers)
