"""Ways to choose a regulation from the counts and the weights, on many runs at once."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ahm import limits
from ahm.arrays import Array
from ahm.decide.lookahead import LookAhead
from ahm.decide.situation import Situation
from ahm.decide.solved import Solved, solve_plan
from ahm.errors import InputError
from ahm.optimize.problem import Problem
from ahm.optimize.simplex import MOST_STEPS, Simplex, point_count, steps_within
from ahm.optimize.solver import best_actions
from ahm.optimize.space import SHRINK
from ahm.phrases import suggestion
from ahm.plan.plan import Columns, select
from ahm.results import Progress
from ahm.simulate.rules import UsersRule, compile_rule
from ahm.simulate.world import World

StrategyLike = str | UsersRule
_MOST_POINTS = 330
# Weight points times stored transitions: about ten seconds of solving.
_WORK = 1.2e8


@dataclass(frozen=True, eq=False)
class View:
    """What a strategy may look at. Only `known` reads the `truths`."""

    year: int
    counts: Columns
    weights: Array
    current: Array | None
    truths: Array


@dataclass(frozen=True, eq=False)
class Strategy:
    name: str
    choose: Callable[[View], Array]
    learns: bool = True
    weight_steps: int | None = None


def _by_rule(first_year: LookAhead | None, later: LookAhead, view: View) -> Array:
    return (first_year if first_year and view.year == 0 else later).choose(view.counts, view.weights, view.current)


def _by_true_model(world: World, rule: LookAhead, view: View) -> Array:
    weights = np.eye(len(world.chances))[view.truths]
    current = None if view.current is None or not world.plan.decision_lag else world.regulations[view.current]
    return best_actions(rule.action_values(view.counts, weights, current)[world.regulations])


def _by_solving_anew(problem: Problem, start: Array, view: View) -> Array:
    chosen = np.empty(len(view.weights), int)
    for run, weights in enumerate(view.weights):
        rule = LookAhead(problem.space, [problem.solve(problem.process(weights), start).next_values])
        current = None if view.current is None else view.current[[run]]
        chosen[run] = rule.choose(select(view.counts, slice(run, run + 1)), weights[None], current)[0]
    return chosen


def _always(regulation: int, view: View) -> Array:
    return np.full(len(view.weights), regulation)


def _by_users_rule(rule: Callable[[Columns, Array], Array], view: View) -> Array:
    return rule(view.counts, view.weights)


class StrategyMaker:
    """Solves what the strategies need, once. `knows_model` starts every run with all weight on its truth."""

    def __init__(
        self, situation: Situation, world: World, knows_model: bool, weight_steps: int | None, progress: Progress
    ) -> None:
        self.situation, self.world, self.knows_model = situation, world, knows_model
        self.plan, self.weight_steps, self.progress = situation.plan, weight_steps, progress
        self.warnings: list[str] = []

    def prepare(self, given: StrategyLike) -> Callable[[], Strategy]:
        """Check a strategy now, and return what builds it, so that a slip doesn't wait on a long solve."""
        if callable(given) or given.startswith("rule:"):
            name = getattr(given, "__name__", "rule").replace("<lambda>", "rule") if callable(given) else given
            rule = compile_rule(self.plan, given if callable(given) else given.removeprefix("rule:"))
            return lambda: Strategy(name, functools.partial(_by_users_rule, rule))
        if given.startswith("always:"):
            regulation = self.plan.regulation_index(given.removeprefix("always:").strip(), "--strategy")
            return lambda: Strategy(given, functools.partial(_always, regulation))
        builders = {
            "passive": self._passive,
            "active": self._active,
            "known": self._known,
            "fixed": self._fixed,
            "passive:exact": self._exact,
        }
        if given not in builders:
            choices = [*builders, "always:REGULATION", "rule:EXPRESSION"]
            raise InputError(f"--strategy: unknown strategy {given!r}{suggestion(given, choices)}")
        return functools.partial(self._known if self.knows_model else builders[given], given)

    def _noted(self, solved: Solved) -> Solved:
        self.warnings += solved.warnings()
        return solved

    @functools.cached_property
    def _at_start(self) -> Solved:
        return self._noted(solve_plan(self.plan, self.situation.weights))

    def _on_simplex(self, problem: Problem, steps: int) -> LookAhead:
        plan, states = problem.plan, problem.space.size * len(problem.plan.regulations) ** problem.plan.decision_lag
        job = f"{plan.source}: policies at {point_count(len(problem.support), steps):,} weight points"
        limits.require_memory(
            48 * point_count(len(problem.support), steps) * states, job, f"{SHRINK}, or fewer --weight-steps"
        )
        simplex = Simplex(len(plan.models), problem.support, steps)
        solutions = problem.solve_each(simplex.points, self.progress)
        if not all(solution.converged for solution in solutions):
            self.warnings.append("The optimiser did not converge at some weights, so a strategy may not be the best.")
        return LookAhead(problem.space, [solution.next_values for solution in solutions], simplex)

    def _passive(self, name: str) -> Strategy:
        first_year = self._at_start.rule
        problem = Problem(self.plan, self.situation.weights, reweightable=True)
        points = min(_MOST_POINTS, _WORK / problem.process().moves.nnz)
        steps = max(2, steps_within(len(problem.support), points)) if self.weight_steps is None else self.weight_steps
        limits.require_between("--weight-steps", steps, 1, 10 * MOST_STEPS)
        later = self._on_simplex(problem, steps)
        return Strategy(name, functools.partial(_by_rule, first_year, later), weight_steps=steps)

    def _exact(self, name: str) -> Strategy:
        problem = Problem(self.plan, self.situation.weights, reweightable=True)
        return Strategy(name, functools.partial(_by_solving_anew, problem, self._at_start.passive.values))

    def _active(self, name: str) -> Strategy:
        solved = self._noted(
            solve_plan(self.plan, self.situation.weights, "native", True, self.weight_steps, self.progress)
        )
        steps = solved.result_fields()["weight_steps"]
        return Strategy(name, functools.partial(_by_rule, None, solved.rule), weight_steps=steps)

    def _known(self, name: str) -> Strategy:
        if self.world.plan.decision_lag != self.plan.decision_lag:
            raise InputError("--truth-plan: the `known` strategy needs both plans to have the same decision_lag")
        rule = self._on_simplex(Problem(self.world.plan, self.world.chances, reweightable=True), 1)
        return Strategy(name, functools.partial(_by_true_model, self.world, rule))

    def _fixed(self, name: str) -> Strategy:
        return Strategy(name, functools.partial(_by_rule, None, self._at_start.rule), learns=False)
