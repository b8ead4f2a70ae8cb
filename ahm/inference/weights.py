"""Model weights through the years."""

from dataclasses import dataclass

import pandas as pd

from ahm.inference.history import History
from ahm.plan.doubts import plan_warnings
from ahm.plan.plan import Plan
from ahm.plan.weights import by_model, membership
from ahm.support.results import PlanResult


@dataclass(frozen=True, kw_only=True, eq=False)
class Weights(PlanResult):
    """`weights` is years by models; `hypotheses` has such a table for each group. `missed` years had no count.

    `weight_errors` are the Monte Carlo standard errors of the latest weights, which are 0 where all is exact.
    """

    weights: pd.DataFrame
    hypotheses: dict[str, pd.DataFrame]
    missed: list[int]
    weight_errors: dict[str, float]


def weights_of(plan: Plan, history: History) -> Weights:
    years = pd.Index([step.year.year for step in history.steps], name="year")
    table = pd.DataFrame([step.weights for step in history.steps], years, plan.model_names)
    hypotheses = {
        group: pd.DataFrame(table.to_numpy() @ membership(plan, group).T, years, [h.name for h in members])
        for group, members in plan.groups.items()
    }
    missed = [step.year.year for step in history.steps if not step.year.counts]
    warnings = (*plan_warnings(plan), *history.warnings)
    return Weights(
        plan=plan,
        weights=table,
        hypotheses=hypotheses,
        missed=missed,
        weight_errors=by_model(plan, history.steps[-1].weight_errors),
        warnings=warnings,
    )
