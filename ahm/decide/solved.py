"""A plan solved at given weights, with what must be said about the solution."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ahm.arrays import Array
from ahm.decide.dynamics import slicing_warnings
from ahm.decide.lookahead import ActiveLookAhead, LookAhead
from ahm.errors import InputError
from ahm.optimize.active import ActiveSolution, solve_active
from ahm.optimize.occupancy import edge_probabilities
from ahm.optimize.problem import Problem
from ahm.optimize.solver import Solution
from ahm.phrases import percent, rounded
from ahm.plan.plan import Plan
from ahm.results import PlanResult, Progress, no_progress

EDGE_WARNING = 0.02


@dataclass(frozen=True, kw_only=True, eq=False)
class SolvedResult(PlanResult):
    """`error_bound` bounds the average reward, or else each value, for the problem on its grid.

    `edge_probability` is, by state, the yearly chance of being held at the grid's lower and upper edge.
    `weight_steps` is the fineness of an active policy's weight grid.
    """

    converged: bool
    error_bound: float
    iterations: int
    average_reward: float | None
    discount: float
    horizon: int | None
    edge_probability: dict[str, dict[str, float]]
    active: bool
    weight_steps: int | None


@dataclass(frozen=True, eq=False)
class Solved:
    problem: Problem
    passive: Solution
    passive_rule: LookAhead
    edges: dict[str, dict[str, float]]
    learning: ActiveSolution | None
    rule: LookAhead

    @property
    def solution(self) -> Solution:
        return self.learning.active if self.learning else self.passive

    def result_fields(self) -> dict[str, Any]:
        """The fields of a `SolvedResult`, but for its warnings."""
        plan, solution = self.problem.plan, self.solution
        return {
            "plan": plan,
            "converged": bool(solution.converged),
            "error_bound": solution.error_bound,
            "iterations": solution.iterations,
            "average_reward": solution.average_reward,
            "discount": plan.objective.discount,
            "horizon": plan.objective.horizon,
            "edge_probability": self.edges,
            "active": self.learning is not None,
            "weight_steps": self.learning.simplex.steps if self.learning else None,
        }

    def warnings(self) -> Iterator[str]:
        plan, solution = self.problem.plan, self.solution
        if not solution.converged:
            yield (
                f"The optimiser did not converge in {solution.iterations:,} iterations: values may be off by "
                f"{rounded(solution.error_bound, 2)}, and the policy may not be the best."
            )
        for name, edges in self.edges.items():
            for edge, probability in edges.items():
                if probability > EDGE_WARNING:
                    yield (
                        f"The grid of {plan.label(name)} is too narrow: in {percent(probability)} of years the state "
                        f"is held at its {edge} edge, which distorts the policy. Widen the grid."
                    )
        yield from slicing_warnings(plan)
        if self.learning and any(state.survey for state in plan.states):
            yield "The active policy takes counts as exact, so with counting error it overrates what a season teaches."


def solve_plan(
    plan: Plan,
    weights: Array,
    solver: str = "native",
    active: bool = False,
    weight_steps: int | None = None,
    progress: Progress = no_progress,
) -> Solved:
    if active and solver != "native":
        raise InputError("--solver: an active policy needs the native solver")
    if weight_steps is not None and not active:
        raise InputError("--weight-steps: only an active policy has a weight grid; add --active")
    learning = solve_active(plan, weights, weight_steps, progress) if active else None
    problem = learning.problem if learning else Problem(plan, weights)
    process = problem.process()
    passive = problem.solve(process, solver=solver)
    rule = passive_rule = LookAhead(problem.space, [passive.next_values])
    if learning:
        rule = ActiveLookAhead(problem.space, list(learning.by_point(learning.active.next_values)), learning.simplex)
    edges = edge_probabilities(problem.space, process, passive.policy)
    return Solved(problem, passive, passive_rule, edges, learning, rule)
