"""A situation solved, with all that must be said about the solution. Every command that solves does it here."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ahm.decide.decision import Decision, require_a_policy, require_objective
from ahm.decide.grid.on_grid import GridSolver, OnGrid, losses
from ahm.decide.grid.precision import precision_warnings
from ahm.decide.grid.refining import refine, step_doubts
from ahm.decide.grid.widening import Widening, widen
from ahm.decide.risks import values_at
from ahm.decide.rules.lookahead import ActiveLookAhead, LookAhead
from ahm.decide.rules.most_harvest import MostHarvest
from ahm.decide.rules.rule import ValueRule
from ahm.decide.rules.searching import CAREFUL, SearchRule
from ahm.decide.searched import Searched
from ahm.decide.situation import Situation
from ahm.optimize.active import ActiveSolution, require_an_end, solve_active
from ahm.optimize.closed_sets import refuse_closed_set, trap_at_lower_edge
from ahm.optimize.long_run import VANISHING_DISCOUNT, with_vanishing_discount
from ahm.optimize.solver import Solution
from ahm.optimize.space import SIDES, Edge
from ahm.plan.doubts import slicing_warnings
from ahm.plan.grid import Grid
from ahm.plan.plan import Plan
from ahm.plan.weights import without_slight
from ahm.population.biology import living_states, phantom_harvest_warnings, return_warnings
from ahm.support.arrays import Array
from ahm.support.cache import Shelf
from ahm.support.errors import keyword_fault
from ahm.support.notices import Keyword, Notice, warning
from ahm.support.phrases import rounded
from ahm.support.progress import Progress, no_progress

_A_DISCOUNT = "Give a `discount`, such as 0.98, under [objective]."
_DECISIONS = Shelf("decisions", 4)
# Simulated weights are less precise than this.
_SLIGHT_WEIGHT = 0.0025
# A class is all but gone below a hundredth of its grid's top and a tenth of its present number.
_GONE_BELOW_TOP = 100
_GONE_BELOW_PRESENT = 10
# The chance in one year at which something "may well" happen.
_MAY_WELL = 0.05
# Ten times nearer and ten times farther than the vanishing discount looks.
_OTHER_HORIZONS = (1000, 100_000)


@dataclass(frozen=True, eq=False)
class Solved(Decision):
    """`passive` is on the grid that was settled on. `rule` is its rule, or with `learning` the active one."""

    rule: LookAhead
    widening: Widening
    passive: OnGrid
    learning: ActiveSolution | None
    solver: GridSolver
    are_steps_confirmed: bool

    @property
    def solution(self) -> Solution:
        return self.learning.active if self.learning else self.passive.solution

    @property
    def passive_choice(self) -> int:
        return int(self.passive.rule.best(self.passive.choices_at(self.situation))[0])

    @property
    def average_reward(self) -> float | None:
        if self.solution.gains is not None and self.situation.is_complete:
            return self.passive.worth(self.situation)
        return self.solution.average_reward

    def result_fields(self) -> dict[str, Any]:
        plan = self.plan
        solution = self.solution
        edges = self.passive.edge_probabilities
        return super().result_fields() | {
            "converged": bool(solution.converged),
            "error_bound": solution.error_bound,
            "iterations": solution.iterations,
            "grids": self.passive.grid.summary(),
            "edge_probability": {name: {side: edges[Edge(name, side)] for side in SIDES} for name in plan.state_names},
            "active": self.learning is not None,
            "weight_steps": self.learning.simplex.steps if self.learning else None,
        }

    def _doubts(self) -> Iterator[str]:
        yield from super()._doubts()
        flaws = phantom_harvest_warnings(self.plan)
        if flaws and self._runs_down(np.any):
            yield from flaws
        yield from self.widening.unsettled()
        yield from self._convergence_doubts()
        yield from self._long_run_doubts()
        if not self.are_steps_confirmed:
            yield from step_doubts(self.situation, self.passive, self.solver)

    def _warnings(self) -> Iterator[str]:
        plan = self.plan
        solution = self.solution
        yield from super()._warnings()
        yield from self.widening.warnings()
        if not solution.converged and not any(self._convergence_doubts()):
            yield warning("not_converged_within_lead", f"{self._unconverged()} That is less than this year's lead.")
        if solution.gains is not None:
            yield self._trapped()
        is_counted = plan.harvest or any(state.error for state in living_states(plan))
        if is_counted and return_warnings(plan) and self._runs_down(np.all):
            yield from return_warnings(plan)
        yield from slicing_warnings(plan)
        yield from precision_warnings(self.situation)
        if self.learning:
            yield from self._active_warnings()

    def _active_warnings(self) -> Iterator[Notice]:
        plan = self.plan
        if plan.surveys or any(state.error and state.error.has_few_values for state in plan.states):
            yield warning(
                "active_overrates_learning",
                "The active policy takes counts as exact, so with counting error or an error of a few `factors` it "
                "overrates what a season teaches.",
            )
        if plan.unknown_names:
            yield warning(
                "active_ignores_parameters",
                "The active policy values what a season teaches about the models, and not about their parameters.",
            )

    def _runs_down(self, quantifier: Callable[..., Array]) -> bool:
        """Whether the policy may well meet a year in which `np.any`, or `np.all`, of the classes are all but gone."""
        space = self.passive.space
        states = space.states(np.arange(space.size))
        is_gone = []
        for state in living_states(self.plan):
            lowest, highest = state.first_grid[[0, -1]]
            now = self.situation.state.get(state.name, highest)
            few = min(highest / _GONE_BELOW_TOP, now / _GONE_BELOW_PRESENT)
            is_gone.append(states[state.name] <= max(lowest, few))
        by_state = np.resize(quantifier(is_gone, axis=0), len(self.passive.occupancy))
        return self.passive.outlook(self.situation, by_state) > _MAY_WELL

    def _unconverged(self) -> str:
        solution = self.solution
        return (
            f"The optimiser did not converge in {solution.iterations:,} iterations: values may be off by "
            f"{rounded(solution.error_bound, 2)}."
        )

    def _convergence_doubts(self) -> Iterator[Notice]:
        solution = self.solution
        if solution.converged and solution.error_bound < self.passive.tie:
            return
        remedy = _A_DISCOUNT if self.plan.objective.is_average else "Try a lower `discount`, or a milder penalty."
        if not self.situation.is_complete:
            if not solution.converged:
                yield warning("not_converged", f"{self._unconverged()} The policy may not be the best. {remedy}")
        # The best may be overvalued by the bound, and the next best undervalued by as much.
        elif 2 * solution.error_bound > self.lead:
            yield warning(
                "lead_within_error_bound",
                f"The optimiser's values may be off by {rounded(solution.error_bound, 2)}, and the next best falls "
                f"short by only {rounded(self.lead, 2)}. {remedy}",
            )

    def _trapped(self) -> Notice:
        plan = self.plan
        space = self.passive.space
        gains = self.solution.gains
        assert gains is not None
        is_trap = gains < (gains.max() + gains.min()) / 2
        sizes = np.resize(plan.population_of(space.states(np.arange(space.size))), len(gains))
        where = "From some states"
        if is_trap.any() and sizes[is_trap].mean() < sizes[~is_trap].mean():
            where = f"Below about {rounded(sizes[~is_trap].min(), 2)} {plan.labels.unit(plan.population)}".strip()
        return warning(
            "population_trap",
            f"{where} the population all but never recovers, whatever the regulation, so the long-run average depends "
            f"on where it starts. A discount of {VANISHING_DISCOUNT} stands in for the long run. {_A_DISCOUNT}",
        )

    def _long_run_doubts(self) -> Iterator[Notice]:
        """With a trap, the farther one looks, the more a small risk of falling into it weighs."""
        plan = self.plan
        passive = self.passive
        if self.solution.gains is None or not self.situation.is_complete:
            return
        for years in _OTHER_HORIZONS:
            solution = with_vanishing_discount(passive.process, 1 - 1 / years)
            choices = values_at(self.situation, LookAhead(passive.space, [solution.next_values], solution.tie))
            if losses(self.action_values[:, None], choices)[0] > passive.tie:
                other = plan.labels.of(plan.regulation_names[choices.argmax()])
                yield warning(
                    "choice_depends_on_horizon",
                    "The population can collapse for good, so the choice depends on how far ahead one looks: over "
                    f"{years:,} years, {other} is better. {_A_DISCOUNT}",
                )
                return

    def _rule_for(self, plan: Plan) -> tuple[ValueRule, float]:
        if self.learning and plan.regulations == self.plan.regulations and plan.layers == self.plan.layers:
            rule = self.rule
        else:
            rule = self.solver.solve(plan, self.passive.grid, self.passive.weights).rule
        return rule.under(plan), self.passive.tie


def decide(
    situation: Situation,
    solver: str = "native",
    active: bool = False,
    weight_steps: int | None = None,
    progress: Progress = no_progress,
    grids: GridSolver | None = None,
) -> Decision:
    """Solved on a grid, unless the plan has no objective or has `hold_years`, and so needs none."""
    if situation.plan.objective.is_optimised or active or solver != "native" or weight_steps:
        require_objective(situation.plan, "an active policy" if active or weight_steps else "a solver")
        return solve_situation(situation, solver, active, weight_steps, progress, grids)
    return situation.work.cache.get(_DECISIONS, situation, lambda: _with_no_grid(situation))


def _with_no_grid(situation: Situation) -> Decision:
    plan = situation.plan
    if plan.is_searched:
        return Searched(situation, SearchRule(plan, CAREFUL))
    return Decision(situation, MostHarvest(plan))


def solve_situation(
    situation: Situation,
    solver: str = "native",
    active: bool = False,
    weight_steps: int | None = None,
    progress: Progress = no_progress,
    grids: GridSolver | None = None,
) -> Solved:
    """Solve on a grid whose edges, and whose steps unless the plan gives them, don't decide."""
    require_a_policy(situation.plan, "a table of the policy")
    if active and solver != "native":
        raise keyword_fault("solver", "an active policy needs the native solver")
    if weight_steps is not None and not active:
        raise keyword_fault("weight_steps", "only an active policy has a weight grid; add ", Keyword("active", True))
    if active:
        require_an_end(situation.plan)
    if grids:
        return _solve(situation, solver, active, weight_steps, progress, grids)
    cache = situation.work.cache
    grids = GridSolver(situation.posterior, cache)
    solve = functools.partial(_solve, situation, solver, active, weight_steps, progress, grids)
    return cache.get(_DECISIONS, (situation, solver, active, weight_steps), solve)


def _solve(
    situation: Situation, solver: str, active: bool, weight_steps: int | None, progress: Progress, grids: GridSolver
) -> Solved:
    weights = situation.weights
    if not situation.plan.is_certain and not active:
        weights = without_slight(weights, _SLIGHT_WEIGHT)
    first = grids.solve(situation.plan, Grid.first(situation.plan), weights, solver)
    _refuse_closed_sets(first)
    widening = widen(situation, first, grids)
    passive, are_steps_confirmed = refine(situation, widening.last, grids)
    if passive is not first and solver != "native":
        passive = grids.solve(passive.plan, passive.grid, weights, solver)
    if not active:
        return Solved(situation, passive.rule, widening, passive, None, grids, are_steps_confirmed)
    learning = solve_active(passive.space, weights, weight_steps, progress)
    problem = learning.problem
    process = problem.process()
    values = list(learning.by_point(learning.active.next_values))
    rule = ActiveLookAhead(problem.space, values, learning.active.tie, learning.simplex)
    passive = OnGrid(problem, weights, process, problem.solve(process))
    return Solved(situation, rule, widening, passive, learning, grids, are_steps_confirmed)


def _refuse_closed_sets(first: OnGrid) -> None:
    """A grid that we chose or widened may reach a trap too, but that is no fault of the plan's."""
    if first.plan.objective.is_average and all("from" in state.declared for state in first.plan.driven_states):
        refuse_closed_set(first.space, trap_at_lower_edge(first.space, first.process))
        if first.solution.closed_set is not None:
            refuse_closed_set(first.space, first.solution.closed_set)
