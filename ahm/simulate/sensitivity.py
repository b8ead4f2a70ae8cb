"""How this year's choice depends on a parameter."""

import functools
import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ahm import limits
from ahm.decide.situation import StateLike, situate, situate_on
from ahm.decide.solved import AdviceResult, Solved, solve_situation
from ahm.errors import InputError
from ahm.monitoring.record import Record
from ahm.phrases import listing, suggestion, trimmed
from ahm.plan.doubts import is_used
from ahm.plan.loading import PlanLike, load_plan
from ahm.plan.plan import Plan
from ahm.plan.weights import WeightsLike
from ahm.results import Progress, announced, no_progress
from ahm.simulate.workers import open_pool, run_all

_HALVINGS = 8


@dataclass(frozen=True, kw_only=True, eq=False)
class Sweep(AdviceResult):
    """`table` has, by `value`, the `regulation`, its `lead` over the next best, and whether it is `settled`.

    Each of the `flips` lies between `lower` and `upper`, where the choice goes from `before` to `after`.
    """

    parameter: str
    present_value: float
    table: pd.DataFrame
    flips: pd.DataFrame


@dataclass(frozen=True, eq=False)
class _Question:
    plan: Plan
    record: Record | None
    parameter: str
    state: StateLike
    weights: WeightsLike
    current: str | None

    def solve(self, value: float) -> Solved:
        try:
            plan = load_plan(self.plan, parameters={self.parameter: value})
            return solve_situation(situate_on(plan, self.record, self.state, self.weights, self.current))
        except InputError as error:
            raise InputError(*(f"with {self.parameter} = {value:g}: {fault}" for fault in error.faults)) from None

    def answer(self, value: float) -> dict[str, Any]:
        solved = self.solve(value)
        return {
            "value": value,
            "regulation": self.plan.regulation_names[solved.choice],
            "lead": solved.lead,
            "average_reward": solved.average_reward,
            "settled": not solved.unsettled,
            "warnings": solved.warnings,
        }

    def flips(self, low: dict[str, Any], high: dict[str, Any], halvings: int = _HALVINGS) -> list[tuple[Any, ...]]:
        if low["regulation"] == high["regulation"]:
            return []
        middle = (low["value"] + high["value"]) / 2
        if not halvings:
            return [(middle, low["value"], high["value"], low["regulation"], high["regulation"])]
        between = {"value": middle, "regulation": self.plan.regulation_names[self.solve(middle).choice]}
        return self.flips(low, between, halvings - 1) + self.flips(between, high, halvings - 1)


@announced
def sweep(
    plan: PlanLike,
    parameter: str,
    values: Iterable[float] | None = None,
    *,
    year: int | None = None,
    state: StateLike = None,
    weights: WeightsLike = None,
    current: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Sweep:
    """The recommendation at each value of a parameter (by default, 25% either side), with flips found by bisection.

    Unless `weights` are given, they are worked out anew at each value.
    """
    plan = load_plan(plan)
    if parameter not in plan.parameters:
        raise InputError(f"{plan.source} has no parameter {parameter!r}{suggestion(parameter, plan.parameters)}")
    present = plan.parameters[parameter]
    points = sorted({float(v) for v in (present * np.linspace(0.75, 1.25, 11) if values is None else values)})
    limits.require_between("--values (their number)", len(points), 2, limits.SWEEP_VALUES)
    situation = situate(plan, year, state, weights, current)
    situation.require_state()
    question = _Question(plan, situation.record, parameter, state, weights, current)
    with open_pool(workers, scheduler, len(points), worthwhile=True) as pool:
        rows = run_all(pool, [functools.partial(question.answer, value) for value in points], "Sweeping", progress)
        pairs = [pair for pair in itertools.pairwise(rows) if pair[0]["regulation"] != pair[1]["regulation"]]
        flips = run_all(pool, [functools.partial(question.flips, *pair) for pair in pairs], "Finding flips", progress)
    solved = solve_situation(situation)
    warnings = [*solved.warnings]
    if not is_used(plan, parameter):
        warnings.append(f"Nothing in the plan uses {parameter}, so setting it changes nothing.")
    if troubled := [(row["value"], text) for row in rows for text in row["warnings"] if text not in warnings]:
        where = listing(dict.fromkeys(trimmed(value) for value, _ in troubled))
        warnings.append(f"There are warnings with {plan.label(parameter)} at {where}. The first: {troubled[0][1]}")
    return Sweep(
        plan=plan,
        unsettled=solved.unsettled,
        parameter=parameter,
        present_value=present,
        table=pd.DataFrame(rows).drop(columns="warnings"),
        flips=pd.DataFrame(
            [f for found in flips for f in found], columns=["value", "lower", "upper", "before", "after"]
        ),
        warnings=tuple(warnings),
    )
