"""A situation with the rule that decides it, and the results that carry advice."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ahm.decide.beside_record import beyond_the_record
from ahm.decide.risks import limit_warnings, values_at
from ahm.decide.rules.most_harvest import MostHarvest
from ahm.decide.rules.rule import ValueRule
from ahm.decide.situation import Situation
from ahm.plan.plan import Plan
from ahm.support.arrays import Array
from ahm.support.errors import InputError
from ahm.support.phrases import to_digits
from ahm.support.results import PlanResult


@dataclass(frozen=True, kw_only=True, eq=False)
class AdviceResult(PlanResult):
    """`unsettled` holds those of the warnings that put the advice itself in doubt, each with what to do."""

    unsettled: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class SolvedResult(AdviceResult):
    """`error_bound` bounds the average reward, or else each value, for the problem on its grid.

    `grids` gives each state's grid as it was solved: `from`, `to` and `points`. `edge_probability` is, by state, the
    yearly chance of being held at its lower and upper edge. `weight_steps` is the fineness of an active policy's
    weight grid.
    """

    converged: bool
    error_bound: float
    iterations: int
    average_reward: float | None
    discount: float
    horizon: int | None
    grids: dict[str, dict[str, float]]
    edge_probability: dict[str, dict[str, float]]
    active: bool
    weight_steps: int | None


def require_objective(plan: Plan, purpose: str) -> None:
    if not plan.objective.is_stated:
        raise InputError(
            f"{plan.source}: has risks and no [objective], and {purpose} needs a reward to add up over the years. Add "
            'one, such as maximize = "harvest" with discount = 0.98'
        )


def require_a_choice(plan: Plan, purpose: str) -> None:
    if not plan.chooses:
        raise InputError(
            f"{plan.source}: has no [objective], and no risk has a `limit`, so it chooses no regulation; {purpose} "
            "needs one or the other"
        )


@dataclass(frozen=True, eq=False)
class Decision:
    """This is all that a plan with no objective needs. `Solved` adds a grid, and the doubts that come with one."""

    situation: Situation
    rule: ValueRule

    @property
    def plan(self) -> Plan:
        return self.rule.plan

    @functools.cached_property
    def action_values(self) -> Array:
        """This year's, by regulation; -inf where barred."""
        return values_at(self.situation, self.rule)[:, 0]

    @property
    def choice(self) -> int:
        return int(self.rule.best(self.action_values[:, None])[0])

    @property
    def passive_choice(self) -> int:
        return self.choice

    @property
    def regulation(self) -> str | None:
        """None if the plan chooses nothing, or if something that the choice rests on is not known."""
        return self.plan.regulation_names[self.choice] if self.plan.chooses and self.situation.is_complete else None

    @functools.cached_property
    def choice_without_change_limits(self) -> int:
        if not self.plan.change_limits.is_stated:
            return self.choice
        rule, _ = self._rule_for(self.plan.without_change_limits())
        return int(rule.best(values_at(self.situation, rule))[0])

    @property
    def lead(self) -> float:
        """What the next best falls short by; NaN if there is none."""
        ranked = np.sort(self.action_values[np.isfinite(self.action_values)])
        return float(ranked[-1] - ranked[-2]) if len(ranked) > 1 else np.nan

    @property
    def average_reward(self) -> float | None:
        return None

    def result_fields(self) -> dict[str, Any]:
        """The fields of a `SolvedResult`, but for its plan and its warnings."""
        return {
            "unsettled": self.unsettled,
            "converged": True,
            "error_bound": 0.0,
            "iterations": 0,
            "average_reward": self.average_reward,
            "discount": self.plan.objective.discount,
            "horizon": self.plan.objective.horizon,
            "grids": {},
            "edge_probability": {},
            "active": False,
            "weight_steps": None,
        }

    @functools.cached_property
    def unsettled(self) -> tuple[str, ...]:
        """Why the advice can't be relied on as it stands."""
        return tuple(self._doubts())

    def _doubts(self) -> Iterator[str]:
        history = self.situation.history
        yield from history.doubts if history else ()
        if self.regulation:
            advised = self.plan.regulations[self.choice]
            could_cap = advised.level is not None and self.plan.change_limits.max_rise is None
            remedy = " To rise by steps, write max_rise = 0.5 under [decision]." if could_cap else ""
            yield from (text + remedy for text in beyond_the_record(self.situation, advised, "The advice"))

    @functools.cached_property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self._warnings()))

    def _warnings(self) -> Iterator[str]:
        yield from self.unsettled
        if self.situation.is_complete:
            yield from limit_warnings(self.situation, self.rule, self.choice)
        if self.plan.change_limits.is_stated and not self.situation.past_seasons:
            yield "No earlier season is on record, so the limits on change do not bind this year."
        yield from self.situation.all_warnings()
        yield from self._levels_beyond()

    def _levels_beyond(self) -> Iterator[str]:
        """Says so if the best level is the last on offer, and the next would be better."""
        plan = self.plan
        chosen = plan.regulations[self.choice] if self.regulation else None
        levels = [r.level for r in plan.regulations if chosen and r.family == chosen.family and r.level is not None]
        if chosen is None or len(levels) < 2:
            return
        step, first_step = levels[-1] - levels[-2], levels[1] - levels[0]
        # No level is below zero, and what the plan keeps to fractions of 1 is a share.
        above = min(levels[-1] + step, 1.0) if levels[-1] <= 1 and step < 1 else levels[-1] + step
        below = max(levels[0] - first_step, 0.0) if levels[0] >= 0 else levels[0] - first_step
        for word, key, last, level in (("highest", "to", levels[-1], above), ("lowest", "from", levels[0], below)):
            if chosen.level == last != level:
                beyond = plan.regulations[self.choice].with_inputs({chosen.family: to_digits(level, 12)})
                try:
                    rule, tie = self._rule_for(plan.with_regulation(beyond))
                    values = values_at(self.situation, rule)[:, 0]
                except InputError:
                    continue
                if values[-1] > values[self.choice] + tie:
                    is_listed = isinstance(plan.document["regulations"][chosen.family]["levels"], list)
                    remedy = "add it to" if is_listed else f"move `{key}` in"
                    yield (
                        f"The best level, {plan.labels.of(chosen.name)}, is the {word} on offer, and "
                        f"{plan.labels.of(beyond.name)} would be better. If that is a real option, {remedy} "
                        f"regulations.{chosen.family}.levels."
                    )

    def _rule_for(self, plan: Plan) -> tuple[ValueRule, float]:
        """The same kind of rule for a plan with other regulations, and the least gain that matters."""
        return MostHarvest(plan), 1e-3 * abs(self.action_values[self.choice])
