"""One area's advice, with what the table of all areas and their totals need of it."""

import math
from dataclasses import dataclass

import numpy as np

from ahm.belief.projection import belief_after
from ahm.decide.areas.totals import Addend, addend_of
from ahm.decide.decision import Decision
from ahm.decide.outlook import after_running_season
from ahm.decide.recommend import Recommendation, recommendation_of
from ahm.decide.situation import Situation
from ahm.inference.goodness_of_fit import residuals_of
from ahm.plan.parts import Risk
from ahm.plan.plan import Plan
from ahm.support.results import Row


@dataclass(frozen=True, eq=False)
class Advised:
    """`addends` are for the `estimate`, any `animals` behind it, and the `forecast`. `residuals` are by year."""

    recommendation: Recommendation
    row: Row
    addends: dict[str, Addend]
    residuals: dict[int, float]


def main_risk(plan: Plan) -> Risk | None:
    """The first that has a limit, or else the first."""
    return next(iter([*plan.limited_risks, *plan.risks]), None)


def advised_by(decision: Decision) -> Advised:
    situation = decision.situation
    plan = situation.plan
    result = recommendation_of(decision)
    belief = situation.belief_with_doubt
    addends = {"estimate": addend_of(situation, belief, plan.population)}
    if plan.summary.animals:
        addends["animals"] = addend_of(situation, belief, plan.summary.animals)
    if decision.regulation:
        after = belief_after(plan, after_running_season(situation), decision.advised)
        addends["forecast"] = addend_of(situation, after, plan.population)
    return Advised(result, _row_of(result), addends, _main_residuals(situation))


def _main_residuals(situation: Situation) -> dict[int, float]:
    """By year, those of the count of the population, or else of the first count."""
    plan = situation.plan
    by_column = residuals_of(plan, situation.history) if situation.history else {}
    if not by_column:
        return {}
    return by_column[max(by_column, key=plan.counts_population)]


def _row_of(result: Recommendation) -> Row:
    plan = result.plan
    estimate = result.estimate[plan.population]
    kill = math.nan
    if result.regulation and plan.harvest:
        kill = float(result.alternatives.set_index("regulation")["harvest"][result.regulation])
    chances = result.risks.get(result.regulation or "", {})
    risk = main_risk(plan)
    borrowed = list(result.pooling["borrowed"].values()) if result.pooling else []
    row: Row = {
        "season": result.season,
        "estimate": estimate["median"],
        "lower": estimate["lower"],
        "upper": estimate["upper"],
        "goal_low": plan.goal,
        "goal_high": plan.goal_top,
        "standing": result.standing,
        "recent_kill": result.recent_harvest,
        "advice": result.regulation,
        **{f"level:{lever}": level for lever, level in result.levels.items()},
        "advised_kill": kill,
        "change": _change(kill, result.recent_harvest),
        "risk": chances.get(risk.name) if risk else None,
        **{f"chance:{name}": chance for name, chance in chances.items()},
    }
    for name, goal in result.other_goals.items():
        row[f"estimate:{name}"] = result.estimate[name]["median"]
        row |= {f"goal_low:{name}": goal["low"], f"goal_high:{name}": goal["high"]}
        row[f"standing:{name}"] = goal["standing"]
    return row | {"borrowed": float(np.mean(borrowed)) if borrowed else None}


def _change(kill: float, recent: float | None) -> float:
    """As a share of the recent kill. A hunt that reopens has none."""
    if recent:
        return kill / recent - 1
    return 0.0 if recent == kill == 0 else math.nan
