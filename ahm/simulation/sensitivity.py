"""How this year's choice depends on a parameter."""

import functools
import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ahm.belief.summaries import INTERVAL
from ahm.decide.decision import AdviceResult, Decision, require_a_choice
from ahm.decide.situation import Situation, StateLike, situate
from ahm.decide.solved import decide
from ahm.inference.work import Work
from ahm.monitoring.draws import Draws
from ahm.monitoring.record import Record
from ahm.plan.doubts import is_used
from ahm.plan.plan import Plan
from ahm.plan.weights import WeightsLike
from ahm.support import limits
from ahm.support.errors import InputError
from ahm.support.notices import Notice, warning
from ahm.support.phrases import listing, suggestion, to_digits, trimmed
from ahm.support.progress import Progress
from ahm.support.quantiles import weighted_quantiles
from ahm.support.results import Row
from ahm.support.workers import run_all

# Places a flip within 0.4% of the gap between two values.
_HALVINGS = 8
# A known parameter is tried at these multiples of its value.
_USUAL_FACTORS = np.linspace(0.75, 1.25, 11)
# Each value of an unknown one means learning the other parameters anew, so there are fewer.
_VALUES_OF_AN_UNKNOWN = 5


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
    draws: Draws | None
    parameter: str
    state: StateLike
    weights: WeightsLike
    current: str | None

    def decision_at(self, value: float) -> Decision:
        try:
            work = Work(self.plan, self.record, self.draws).varied({self.parameter: value})
            return decide(situate(work, None, self.state, self.weights, self.current))
        except InputError as error:
            setting = f"with {self.parameter} = {value:g}: "
            raise InputError(*(Notice(fault.code, None, setting, fault) for fault in error.faults)) from None

    def answer(self, value: float) -> Row:
        decision = self.decision_at(value)
        return {
            "value": value,
            "regulation": decision.advised.name,
            "lead": decision.lead,
            "average_reward": decision.average_reward,
            "settled": not decision.unsettled,
            "warnings": decision.warnings,
        }

    def flips(self, low: Row, high: Row, halvings: int = _HALVINGS) -> list[tuple[Any, ...]]:
        if low["regulation"] == high["regulation"]:
            return []
        middle = (low["value"] + high["value"]) / 2
        # Crossed levers step at nearly every value, and each step would take as many more decisions to place.
        if not halvings or self.plan.regulations.crossed:
            return [(middle, low["value"], high["value"], low["regulation"], high["regulation"])]
        between = {"value": middle, "regulation": self.decision_at(middle).advised.name}
        return self.flips(low, between, halvings - 1) + self.flips(between, high, halvings - 1)


def sweep_of(
    work: Work,
    parameter: str,
    values: Iterable[float] | None,
    year: int | None,
    state: StateLike,
    weights: WeightsLike,
    current: str | None,
    progress: Progress,
) -> Sweep:
    plan = work.plan
    if parameter not in plan.parameters:
        raise InputError(f"{plan.source} has no parameter {parameter!r}{suggestion(parameter, plan.parameters)}")
    require_a_choice(plan, "a sweep")
    situation = situate(work, year, state, weights, current)
    if values is None:
        values = _usual_values(situation, parameter)
    points = sorted({float(value) for value in values})
    limits.require_how_many("values", "values", len(points), 2, limits.SWEEP_VALUES)
    situation.require_state()
    question = _Question(plan, situation.record, work.draws, parameter, state, weights, current)
    rows = run_all([functools.partial(question.answer, value) for value in points], True, "Sweeping", progress)
    flips = _flips(question, rows, progress)
    decision = decide(situation)
    return Sweep(
        plan=plan,
        unsettled=decision.unsettled,
        parameter=parameter,
        present_value=situation.plan.parameters[parameter],
        table=pd.DataFrame(rows).drop(columns="warnings"),
        flips=flips,
        warnings=tuple(_warnings(plan, parameter, decision, rows)),
    )


def _flips(question: _Question, rows: list[Row], progress: Progress) -> pd.DataFrame:
    tasks = [
        functools.partial(question.flips, low, high)
        for low, high in itertools.pairwise(rows)
        if low["regulation"] != high["regulation"]
    ]
    flips = [flip for found in run_all(tasks, True, "Finding flips", progress) for flip in found]
    return pd.DataFrame(flips, columns=["value", "lower", "upper", "before", "after"])


def _warnings(plan: Plan, parameter: str, decision: Decision, rows: list[Row]) -> list[str]:
    warnings = list(decision.warnings)
    if not is_used(plan, parameter):
        text = f"Nothing in the plan uses {parameter}, so setting it changes nothing."
        warnings.append(warning("unused_parameter", text))
    others = [(row["value"], text) for row in rows for text in row["warnings"] if text not in warnings]
    if others:
        values, texts = zip(*others, strict=True)
        where = listing(dict.fromkeys(map(trimmed, values)))
        opening = f"There are warnings with {plan.labels.of(parameter)} at {where}. The first: "
        warnings.append(warning("warnings_in_sweep", opening, texts[0]))
    return warnings


def _usual_values(situation: Situation, parameter: str) -> Iterable[float]:
    plan = situation.plan
    if parameter not in plan.unknown_names:
        return plan.parameters[parameter] * _USUAL_FACTORS
    low, high = weighted_quantiles(*situation.belief.pooled_variable(plan, parameter), INTERVAL)
    return [to_digits(value, 3) for value in np.linspace(low, high, _VALUES_OF_AN_UNKNOWN)]
