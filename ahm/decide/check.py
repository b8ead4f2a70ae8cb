"""A plan and its table examined before anyone relies on them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ahm.decide.alike_models import alike_models, alike_warning
from ahm.decide.decision import AdviceResult
from ahm.decide.grid.on_grid import losses, quoted
from ahm.decide.responses import Responses, responses_at
from ahm.decide.situation import Situation, situate
from ahm.decide.solved import Solved, decide
from ahm.inference.work import Work
from ahm.monitoring.draws import with_draws
from ahm.monitoring.reading import read_record
from ahm.monitoring.record import Record
from ahm.optimize.grids import continuous_states, finer
from ahm.optimize.problem import Problem
from ahm.optimize.solver import reward_scale
from ahm.plan.compiler import draft_plan
from ahm.plan.grid import Grid
from ahm.plan.origin import Origin
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.plan.weights import by_model
from ahm.population.biology import return_warnings
from ahm.population.first_grid import with_first_grids
from ahm.support import limits
from ahm.support.errors import Faults, InputError
from ahm.support.notices import Notice, warning
from ahm.support.phrases import listing, percent
from ahm.support.results import NOT_IN_JSON

# A boundary of the policy that moves by one point changes about this share of a usual grid.
_CHANGED_WARNING = 0.02
# A choice that loses less than this share of the rewards' scale has not changed.
_SLIGHT_LOSS = 1e-4


@dataclass(frozen=True, kw_only=True, eq=False)
class Check(AdviceResult):
    """What ahm understood. `finer_grid_change` is the share of the policy that changes when the steps are halved.

    `levers` has each lever's levels. Where they make over 10,000 `regulations`, only a sample is named.
    """

    name: str
    states: dict[str, dict[str, float]]
    priors: dict[str, float]
    unknown_parameters: list[str]
    regulations: list[str]
    levers: dict[str, list[float]]
    monitoring: dict[str, Any] | None
    finer_grid_change: float | None
    alike_models: list[tuple[str, str]]
    _shown: Record | Responses = field(repr=False, metadata=NOT_IN_JSON)


def check_of(document: dict[str, Any], origin: Origin) -> Check:
    return _checked(*_read_all(document, origin))


def check_of_area(work: Work) -> Check:
    return _checked(situate(work), work.record)


def _checked(situation: Situation, record: Record | None) -> Check:
    plan = situation.plan
    decision = decide(situation)
    change = None
    grid_warnings: list[Notice] = []
    if isinstance(decision, Solved):
        change, grid_warnings = _on_finer_grid(decision)
    alike = alike_models(situation)
    warnings = [*decision.warnings, *return_warnings(plan)]
    if record:
        warnings += _counts_off_grid(plan, record)
    warnings += grid_warnings
    if alike:
        warnings.append(alike_warning(situation, alike))
    return Check(
        plan=plan,
        name=plan.name,
        states=Grid.first(plan).summary(),
        priors=by_model(plan, plan.priors),
        unknown_parameters=plan.unknown_names,
        regulations=[regulation.name for regulation in _regulations_to_name(plan)],
        levers={lever: levels.tolist() for family in plan.families for lever, levels in family.levers.items()},
        monitoring=_summary(plan, record) if record else None,
        finer_grid_change=change,
        alike_models=alike,
        _shown=record or responses_at(situation),
        unsettled=decision.unsettled,
        warnings=tuple(warnings),
    )


def _regulations_to_name(plan: Plan) -> Sequence[Regulation]:
    return plan.regulations if len(plan.regulations) <= limits.LISTED_COMBINATIONS else plan.regulations.sample


def _read_all(document: dict[str, Any], origin: Origin) -> tuple[Situation, Record | None]:
    """Raises the faults of the plan, the table and the draws together."""
    faults = Faults()
    record = None
    draws = None
    plan = draft_plan(document, origin, faults)
    is_sound = not faults.found
    with faults.collecting():
        record = read_record(plan)
    with faults.collecting():
        plan, draws = with_draws(plan)
    if is_sound and (draws or not plan.draws):
        with faults.collecting():
            if not plan.unknown_names and plan.counts_are_exact and plan.objective.is_optimised:
                # Built only for the faults that it raises.
                Problem(with_first_grids(plan, record), np.ones(len(plan.models)))
        with faults.collecting():
            situation = situate(Work(plan, record, draws))
    faults.raise_any()
    return situation, record


def _summary(plan: Plan, record: Record) -> dict[str, Any]:
    return {
        "source": record.source,
        "first_year": record.years[0].year,
        "last_year": record.years[-1].year,
        "incomplete_years": [year.year for year in record.years if len(year.counts) < len(record.counted(plan))],
        "columns": record.headings,
        "ignored_columns": record.ignored,
        "tables": list(record.tables),
    }


def _counts_off_grid(plan: Plan, record: Record) -> Iterator[Notice]:
    for state in plan.states:
        low = state.declared.get("from", -np.inf)
        high = state.declared.get("to", np.inf)
        column = plan.count_column(state)
        years = [year.year for year in record.years if not low <= year.counts.get(column, state.middle) <= high]
        if years:
            yield warning(
                "counts_off_grid",
                f"The grid of {plan.labels.of(state.name)}, from {state.first_grid[0]:g} to {state.first_grid[-1]:g}, "
                f"is too narrow for the count in {listing(years, most=6)}. Check the units, or widen the grid.",
            )


def _on_finer_grid(solved: Solved) -> tuple[float | None, list[Notice]]:
    """The share of the first grid's range in which the policy changes when the steps are halved, and any warning."""
    coarse = solved.passive
    try:
        fine = solved.solver.on_grid(coarse, finer(coarse.grid, continuous_states(coarse.plan), 2))
    except InputError as error:
        return None, [warning("finer_grid_fails", "The policy could not be tried on a finer grid: ", quoted(error))]
    grids = {}
    for state in coarse.plan.states:
        points = coarse.grid[state.name]
        grids[state.name] = points[(points >= state.first_grid[0]) & (points <= state.first_grid[-1])]
    lost = losses(coarse.choices_within(grids), fine.choices_within(grids))
    change = float(np.mean(lost > _SLIGHT_LOSS * reward_scale(coarse.process)))
    if change > _CHANGED_WARNING and any("step" in state.declared for state in coarse.plan.states):
        text = f"On a finer grid, with half the steps, the policy changes at {percent(change)} of the states."
        return change, [warning("finer_grid_changes_policy", text)]
    return change, []
