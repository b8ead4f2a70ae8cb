"""Model weights through the years."""

from dataclasses import dataclass

import pandas as pd

from ahm.inference.history import History
from ahm.inference.learned_plan import plan_given
from ahm.inference.work import PlanOrAnalysis, work_of
from ahm.plan.doubts import plan_warnings
from ahm.plan.plan import Plan
from ahm.plan.weights import WeightsLike, by_model, membership, stated_weights
from ahm.support.results import PlanResult, public


@dataclass(frozen=True, kw_only=True, eq=False)
class Weights(PlanResult):
    """`weights` is years by models; `hypotheses` has such a table for each group. `missed` years had no count.

    `weight_errors` are the Monte Carlo standard errors of the latest weights, which are 0 where all is exact.
    """

    weights: pd.DataFrame
    hypotheses: dict[str, pd.DataFrame]
    missed: list[int]
    weight_errors: dict[str, float]


@public
def weights(
    plan: PlanOrAnalysis,
    *,
    year: int | None = None,
    prior: WeightsLike = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Weights:
    """The weight of each model after each survey.

    Parameters
    ----------
    prior
        Weights to start from in place of the plan's priors: by model or by hypothesis, as a dictionary or as
        text such as `'additive=0.7'`.

    Examples
    --------
    >>> ahm.weights(ahm.init("herd").plan).weights.loc[2012].tolist()
    [0.25, 0.25, 0.25, 0.25]
    """
    work = work_of(plan)
    record = work.required_record(year)
    history = work.history(record, None if prior is None else stated_weights(work.plan, prior, "prior"))
    return weights_of(plan_given(work.plan, history.belief, record), history)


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
