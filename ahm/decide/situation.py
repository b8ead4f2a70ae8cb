"""What the manager knows at a decision: the state, the weights and, with a lag, the season now running."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ahm.arrays import Array
from ahm.decide.history import History, run_history
from ahm.errors import InputError
from ahm.monitoring.record import Record, read_record
from ahm.phrases import listing, suggestion
from ahm.plan.doubts import plan_warnings
from ahm.plan.plan import Plan, as_columns
from ahm.plan.weights import WeightsLike, parse_assignments, stated_weights

StateLike = str | Mapping[str, float] | None


@dataclass(frozen=True, eq=False)
class Situation:
    """`sources` says of each state whether it is from the "survey", "predicted" or "given".

    `current` is the plan's nearest regulation to the running season, and `current_level` its true level, by family.
    """

    plan: Plan
    record: Record | None
    history: History | None
    year: int | None
    weights: Array
    weights_source: str
    state: dict[str, float]
    sources: dict[str, str]
    standard_errors: dict[str, float]
    current: int | None
    warnings: tuple[str, ...]
    current_level: dict[str, float] = field(default_factory=dict)

    @property
    def current_name(self) -> str | None:
        return None if self.current is None else self.plan.season_name(self.current, self.current_level)

    def require_state(self) -> None:
        plan = self.plan
        if missing := [name for name in plan.state_names if name not in self.state]:
            example = ",".join(f"{s.name}={s.grid[len(s.grid) // 2]:g}" for s in plan.states)
            raise InputError(
                f"{plan.source}: has no monitoring table to give {listing(missing)}; use --state {example}, or --data"
            )
        if plan.decision_lag and self.current is None:
            where = f"in the {self.year} row of {self.record.source}, or " if self.record else ""
            raise InputError(
                f"{plan.source}: with decision_lag = 1, next season depends on the one now running. Give it {where}"
                f"with --current ({listing(plan.regulation_names, 'or')})"
            )

    def with_assumed_start(self) -> "Situation":
        """With a stand-in, and a warning, for a state or a running season that is not known."""
        plan, filled = self.plan, self
        if missing := {s.name: float(s.grid[len(s.grid) // 2]) for s in plan.states if s.name not in self.state}:
            state = self.state | missing
            warning = f"With no survey to start from, the middle of the grid is assumed: {plan.describe(state)}."
            filled = replace(filled, state=state, warnings=(*filled.warnings, warning))
        if plan.decision_lag and self.current is None:
            past = [y.regulation for y in (self.record.years if self.record else ()) if y.regulation is not None]
            current = past[-1] if past else int(plan.allowed(as_columns(filled.state)).argmax())
            warning = f"The season now running is not given; {plan.label(plan.regulation_names[current])} is assumed."
            filled = replace(filled, current=current, warnings=(*filled.warnings, warning))
        return filled


def situate(
    plan: Plan,
    year: int | None = None,
    state: StateLike = None,
    weights: WeightsLike = None,
    current: str | None = None,
) -> Situation:
    record = read_record(plan)
    if record is None and year is not None:
        raise InputError(f"--year: {plan.source} has no monitoring table")
    return situate_on(plan, record and record.until(year), state, weights, current)


def situate_on(
    plan: Plan, record: Record | None, state: StateLike, weights: WeightsLike, current: str | None
) -> Situation:
    situation = _from_monitoring(plan, record)
    if weights is not None:
        situation = replace(situation, weights=stated_weights(plan, weights), weights_source="given")
    if current is not None:
        if not plan.decision_lag:
            raise InputError(f"--current: {plan.source} has no decision_lag, so the running season doesn't matter")
        index, level = plan.season(current, "--current")
        situation = replace(situation, current=index, current_level=level)
    if situation.current is not None and situation.current_name not in plan.regulation_names:
        warning = (
            f"The season now running, {plan.label(str(situation.current_name))}, is not one of the plan's levels. A "
            "recommendation uses it exactly; policy tables, the look-up and simulations start from "
            f"{plan.label(plan.regulation_names[situation.current])}."
        )
        situation = replace(situation, warnings=(*situation.warnings, warning))
    return situation if state is None else _with_state(situation, state)


def _from_monitoring(plan: Plan, record: Record | None) -> Situation:
    if record is None:
        return Situation(plan, None, None, None, plan.priors, "prior", {}, {}, {}, None, tuple(plan_warnings(plan)))
    history = run_history(plan, record)
    latest = history.steps[-1].year
    return Situation(
        plan=plan,
        record=record,
        history=history,
        year=latest.year,
        weights=history.weights,
        weights_source="monitoring",
        state=history.steps[-1].state(plan),
        sources={name: "survey" if name in latest.counts else "predicted" for name in plan.state_names},
        standard_errors=latest.standard_errors,
        current=latest.regulation if plan.decision_lag else None,
        current_level=latest.level(plan) if plan.decision_lag else {},
        warnings=(*plan_warnings(plan), *history.warnings),
    )


def _with_state(situation: Situation, state: str | Mapping[str, float]) -> Situation:
    plan = situation.plan
    given = parse_assignments(state, "--state") if isinstance(state, str) else dict(state)
    least = {s.name: s.floor for s in plan.states} | {f"{name}_se": 0.0 for name in plan.state_names}
    for name, value in given.items():
        if name not in least:
            raise InputError(f"--state: {plan.source} has no state {name!r}{suggestion(name, plan.state_names)}")
        if not math.isfinite(value) or value < least[name]:
            raise InputError(f"--state: {name} can't be {value:g}")
    counts = {name: float(given[name]) for name in plan.state_names if name in given}
    errors = {name: error for name, error in situation.standard_errors.items() if name not in counts}
    errors |= {name: float(given[f"{name}_se"]) for name in plan.state_names if f"{name}_se" in given}
    sources = situation.sources | dict.fromkeys(counts, "given")
    return replace(situation, state=situation.state | counts, sources=sources, standard_errors=errors)
