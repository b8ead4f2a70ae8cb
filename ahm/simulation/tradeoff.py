"""Yield against population size, over strategies or goals."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import pandas as pd

from ahm.decide.decision import AdviceResult
from ahm.inference.work import Work
from ahm.science.growth import pareto_optimal
from ahm.simulation.simulate import Simulation, Strategies
from ahm.support.errors import InputError, keyword_fault
from ahm.support.phrases import trimmed

_MEASURES = ["mean_harvest", "mean_harvest_se", "mean_population", "mean_population_se", "extinction"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Tradeoff(AdviceResult):
    """`table` has a row for each `option`. It is `dominated` if another gives as much of both and more of one."""

    seed: int
    runs: int
    years: int
    table: pd.DataFrame


def tradeoff_of(
    work: Work, strategies: Strategies | None, goals: Iterable[float] | None, simulate: Callable[..., Simulation]
) -> Tradeoff:
    plan = work.plan
    if plan.harvest is None:
        raise InputError(f"{plan.source}: a trade-off needs a variable `harvest`, or `harvest` under [summary]")
    parameter = plan.summary.goal if isinstance(plan.summary.goal, str) else "goal"
    goals = list(dict.fromkeys(() if goals is None else goals))
    if goals and parameter not in plan.parameters:
        raise keyword_fault(
            "goals", f"{plan.source} has no parameter `goal`; name the goal's parameter under [summary]"
        )
    strategies = strategies or ["passive", *(f"always:{name}" for name in plan.regulation_names if not goals)]
    tables, warnings, unsettled = [], list[str](), list[str]()
    each_goal: list[float | None] = [*goals] or [None]
    for goal in each_goal:
        varied = work if goal is None else work.varied({parameter: goal})
        simulation = simulate(varied, strategies=strategies)
        names = simulation.results["strategy"]
        labels = names if goal is None else names + f", goal {trimmed(goal)}"
        tables.append(
            pd.DataFrame({"option": labels, "strategy": names, "goal": varied.plan.goal}).join(
                simulation.results[_MEASURES]
            )
        )
        warnings += simulation.warnings
        unsettled += simulation.unsettled
    table = pd.concat(tables, ignore_index=True)
    table["dominated"] = ~pareto_optimal(table["mean_harvest"].to_numpy(), table["mean_population"].to_numpy())
    seed, runs, years = simulation.seed, simulation.runs, simulation.years
    return Tradeoff(
        plan=plan,
        seed=seed,
        runs=runs,
        years=years,
        table=table,
        unsettled=tuple(dict.fromkeys(unsettled)),
        warnings=tuple(warnings),
    )
