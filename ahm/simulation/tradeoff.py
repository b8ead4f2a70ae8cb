"""Yield against population size, over strategies or goals."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from ahm.decide.decision import AdviceResult
from ahm.inference.work import Work
from ahm.science.growth import pareto_optimal
from ahm.simulation.simulate import Simulation, Strategies
from ahm.support.errors import file_fault, keyword_fault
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
        raise file_fault(plan.source, "a trade-off needs a variable `harvest`, or `harvest` under [summary]")
    parameter = plan.summary.goal if isinstance(plan.summary.goal, str) else "goal"
    goals = [] if goals is None else list(dict.fromkeys(goals))
    if goals and parameter not in plan.parameters:
        raise keyword_fault(
            "goals", f"{plan.source} has no parameter `goal`; name the goal's parameter under [summary]"
        )
    if not strategies:
        strategies = ["passive"]
        if not goals:
            strategies += [f"always:{regulation.name}" for regulation in plan.regulations.sample]

    tables = []
    warnings: list[str] = []
    unsettled: list[str] = []
    each_goal: Sequence[float | None] = goals or [None]
    for goal in each_goal:
        varied = work if goal is None else work.varied({parameter: goal})
        simulation = simulate(varied, strategies=strategies)
        names = simulation.results["strategy"]
        labels = names if goal is None else names + f", goal {trimmed(goal)}"
        options = pd.DataFrame({"option": labels, "strategy": names, "goal": varied.plan.goal})
        tables.append(options.join(simulation.results[_MEASURES]))
        warnings += simulation.warnings
        unsettled += simulation.unsettled
    table = pd.concat(tables, ignore_index=True)
    table["dominated"] = ~pareto_optimal(table["mean_harvest"].to_numpy(), table["mean_population"].to_numpy())
    return Tradeoff(
        plan=plan,
        seed=simulation.seed,
        runs=simulation.runs,
        years=simulation.years,
        table=table,
        unsettled=tuple(dict.fromkeys(unsettled)),
        warnings=tuple(warnings),
    )
