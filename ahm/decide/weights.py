"""Model weights through the years."""

from dataclasses import dataclass

import pandas as pd

from ahm.decide.first_grid import with_first_grids
from ahm.decide.history import History, run_history
from ahm.errors import InputError
from ahm.monitoring.record import Record, read_record
from ahm.plan.doubts import plan_warnings
from ahm.plan.loading import PlanLike, load_plan
from ahm.plan.plan import Plan
from ahm.plan.weights import WeightsLike, membership, stated_weights
from ahm.results import PlanResult, announced


@dataclass(frozen=True, kw_only=True, eq=False)
class Weights(PlanResult):
    """`weights` is years by models; `hypotheses` has such a table for each group. `missed` years had no count."""

    weights: pd.DataFrame
    hypotheses: dict[str, pd.DataFrame]
    missed: list[int]


def required_record(plan: Plan) -> Record:
    record = read_record(plan)
    if record is None:
        raise InputError(f"{plan.source}: has no monitoring table; set `monitoring` in the plan, or give --data")
    return record


@announced
def weights(plan: PlanLike, *, year: int | None = None, prior: WeightsLike = None) -> Weights:
    """The weight of each model after each survey up to `year`, from the plan's priors or from `prior`."""
    plan = load_plan(plan)
    priors = None if prior is None else stated_weights(plan, prior)
    record = required_record(plan).until(year)
    plan = with_first_grids(plan, record)
    return weights_of(plan, run_history(plan, record, priors))


def weights_of(plan: Plan, history: History) -> Weights:
    years = pd.Index([step.year.year for step in history.steps], name="year")
    table = pd.DataFrame([step.belief.weights[0] for step in history.steps], years, plan.model_names)
    hypotheses = {
        group: pd.DataFrame(table.to_numpy() @ membership(plan, group).T, years, [h.name for h in members])
        for group, members in plan.groups.items()
    }
    missed = [step.year.year for step in history.steps if not step.year.counts]
    warnings = (*plan_warnings(plan), *history.warnings)
    return Weights(plan=plan, weights=table, hypotheses=hypotheses, missed=missed, warnings=warnings)
