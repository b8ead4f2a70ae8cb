"""A situation with the rule that decides it, and the results that carry advice."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ahm.belief.belief import Belief
from ahm.belief.risks import futures_of
from ahm.decide.beside_record import beyond_the_record
from ahm.decide.risks import chances_at, limit_warnings, unlimited_values_at, values_at
from ahm.decide.rules.most_harvest import MostHarvest
from ahm.decide.rules.rule import ValueRule
from ahm.decide.situation import Situation
from ahm.inference.checks import CHECK_FAILED
from ahm.optimize.constraints import Constraints, choose
from ahm.plan.levers import PastSeasons
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.support.arrays import Array
from ahm.support.errors import InputError, file_fault
from ahm.support.notices import Notice, warning
from ahm.support.phrases import to_digits
from ahm.support.results import PlanResult

# With no objective, a level that adds less than this share to the harvest is no better.
SLIGHT_GAIN = 1e-3


@dataclass(frozen=True, kw_only=True, eq=False)
class AdviceResult(PlanResult):
    """`unsettled` holds those of the warnings that put the advice itself in doubt, each with what to do.

    It is `reliable` unless the fit that it rests on has `failed_checks`.
    """

    unsettled: tuple[str, ...] = ()
    reliable: bool = field(init=False)
    failed_checks: tuple[str, ...] = field(init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        failed = tuple(text for text in self.warnings if isinstance(text, Notice) and text.code == CHECK_FAILED)
        object.__setattr__(self, "failed_checks", failed)
        object.__setattr__(self, "reliable", not failed)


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
        raise file_fault(
            plan.source,
            f"has risks and no [objective], and {purpose} needs a reward to add up over the years. Add "
            'one, such as maximize = "harvest" with discount = 0.98',
        )
    require_a_policy(plan, purpose)


def require_a_policy(plan: Plan, purpose: str) -> None:
    if plan.objective.hold_years:
        raise file_fault(
            plan.source,
            f"chooses by hold_years, which solves no policy, and {purpose} needs one. For the advice at other numbers, "
            "give recommend other counts; for a small plan, remove hold_years",
        )


def require_a_choice(plan: Plan, purpose: str) -> None:
    if not plan.chooses:
        raise file_fault(
            plan.source,
            f"has no [objective], and no risk has a `limit`, so it chooses no regulation; {purpose} "
            "needs one or the other",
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
    def compared(self) -> Array:
        """The numbers of the regulations that are set side by side, rising. The arrays below go by these."""
        return np.arange(len(self.plan.regulations))

    @functools.cached_property
    def chances(self) -> Array:
        """By regulation and risk."""
        if not self.plan.risks:
            return np.zeros((len(self.compared), 0))
        return chances_at(self.situation, self.situation.plan)[:, :, 0]

    @functools.cached_property
    def unlimited_values(self) -> Array:
        """This year's; -inf only where the law bars a regulation."""
        return unlimited_values_at(self.situation, self.rule)[:, 0]

    @functools.cached_property
    def action_values(self) -> Array:
        """This year's; -inf where the law or a limit bars a regulation."""
        return values_at(self.situation, self.rule)[:, 0]

    @functools.cached_property
    def past(self) -> PastSeasons:
        return PastSeasons.of(self.plan, self.situation.past_seasons)

    @property
    def constraints(self) -> Constraints:
        chances = self.chances[:, :, None] if self.plan.limited_risks else None
        return Constraints(self.plan, chances, self.past, self.compared)

    @property
    def choice(self) -> int:
        """Its number in the plan."""
        return int(self.rule.best(self.action_values[:, None])[0])

    @property
    def place(self) -> int:
        """That of the choice, among those compared."""
        return int(np.searchsorted(self.compared, self.choice))

    @property
    def advised(self) -> Regulation:
        return self.plan.regulations[self.choice]

    def choice_in(self, situation: Situation, belief: Belief | None = None) -> Regulation:
        """What the same rule chooses in another situation, or from another belief."""
        past = PastSeasons.of(self.plan, situation.past_seasons)
        choice = self.rule.choose_by(futures_of, belief or situation.belief, situation.running_in_one_run, past)
        return self.plan.regulations[choice.numbers[0]]

    @property
    def passive_choice(self) -> int:
        return self.choice

    @property
    def regulation(self) -> str | None:
        """None if the plan chooses nothing, or if something that the choice rests on is not known."""
        if not self.plan.chooses or not self.situation.is_complete:
            return None
        return self.advised.name

    @functools.cached_property
    def choice_without_change_limits(self) -> int:
        if not self.plan.change_limits.is_stated:
            return self.choice
        if not self.plan.change_limits.max_steps:
            # No rule plans for the other limits on change, so the values are the same without them.
            constraints = replace(self.constraints, past=None)
            return int(choose(self.unlimited_values[:, None], constraints, self.rule.tie)[0])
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
        if self.situation.history:
            yield from self.situation.history.doubts
        if self.regulation:
            advised = self.advised
            could_cap = advised.levels and self.plan.change_limits.max_rise is None
            remedy = " To rise by steps, write max_rise = 0.5 under [decision]." if could_cap else ""
            yield from beyond_the_record(self.situation, advised, "The advice", remedy)

    @functools.cached_property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self._warnings()))

    def _warnings(self) -> Iterator[str]:
        yield from self.unsettled
        if self.situation.is_complete and self.plan.limited_risks:
            yield from limit_warnings(
                self.situation, self.constraints, self.unlimited_values, self.rule.tie, self.place
            )
        if self.plan.change_limits.is_stated and not self.situation.past_seasons:
            yield warning(
                "no_earlier_season", "No earlier season is on record, so the limits on change do not bind this year."
            )
        yield from self.situation.all_warnings()
        yield from self._levels_beyond()

    def _levels_beyond(self) -> Iterator[Notice]:
        """Says so if the best level is the last on offer, and the next would be better."""
        for lever, levels in self.advised.compiled.levers.items() if self.regulation else ():
            if len(levels) > 1:
                yield from self._levels_beyond_on(lever, levels.tolist())

    def _levels_beyond_on(self, lever: str, levels: list[float]) -> Iterator[Notice]:
        plan = self.plan
        chosen = self.advised
        ends = (
            ("highest", "to", levels[-1], _level_above(levels)),
            ("lowest", "from", levels[0], _level_below(levels)),
        )
        for word, key, last, next_level in ends:
            if chosen.levels[lever] != last or next_level == last:
                continue
            beyond = chosen.with_inputs({lever: to_digits(next_level, 12)})
            if self._would_be_better(beyond):
                is_listed = isinstance(plan.document["regulations"][lever]["levels"], list)
                remedy = "add it to" if is_listed else f"move `{key}` in"
                yield warning(
                    "better_level_not_on_offer",
                    f"The best level, {plan.labels.of(f'{lever}={last:.12g}')}, is the {word} on offer, and "
                    f"{plan.labels.of(beyond.name)} would be better. If that is a real option, {remedy} "
                    f"regulations.{lever}.levels.",
                )

    def _would_be_better(self, added: Regulation) -> bool:
        """Whether a regulation that is not on offer would beat the choice."""
        try:
            rule, tie = self._rule_for(self.plan.with_regulation(added))
            values = values_at(self.situation, rule)[:, 0]
        except InputError:
            return False
        return bool(values[-1] > values[self.choice] + tie)

    def _rule_for(self, plan: Plan) -> tuple[ValueRule, float]:
        """The same kind of rule for a plan with other regulations, and the least gain that matters."""
        return MostHarvest(plan), SLIGHT_GAIN * abs(self.action_values[self.choice])


def _level_above(levels: list[float]) -> float:
    """One step past the highest. What the plan keeps to fractions of 1 is a share, and stops there."""
    step = levels[-1] - levels[-2]
    if levels[-1] <= 1 and step < 1:
        return min(levels[-1] + step, 1.0)
    return levels[-1] + step


def _level_below(levels: list[float]) -> float:
    """One step past the lowest, but not below zero unless the levels already are."""
    step = levels[1] - levels[0]
    if levels[0] >= 0:
        return max(levels[0] - step, 0.0)
    return levels[0] - step
