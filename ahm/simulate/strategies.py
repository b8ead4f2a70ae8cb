"""Ways to choose a regulation from the counts and the weights, on many runs at once."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ahm import limits
from ahm.arrays import Array
from ahm.decide.lookahead import LookAhead, Running
from ahm.decide.situation import Situation
from ahm.decide.solved import Solved, solve_situation
from ahm.decide.widening import widen_for_each_model
from ahm.errors import InputError
from ahm.optimize.problem import Problem
from ahm.optimize.simplex import MOST_STEPS, point_count, steps_within
from ahm.phrases import suggestion
from ahm.plan.parts import Regulation
from ahm.plan.plan import Columns, Plan, select
from ahm.results import Progress
from ahm.simulate.rules import UsersRule, compile_rule
from ahm.simulate.seasons import Seasons
from ahm.simulate.weight_grid import WeightGridRule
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

    def running(self, seasons: Sequence[Regulation], runs: slice = slice(None)) -> Running | None:
        return None if self.current is None else Running(seasons, self.current[runs])


@dataclass(frozen=True, eq=False)
class Strategy:
    name: str
    choose: Callable[[View], Array]
    learns: bool = True
    weight_steps: int | None = None
    policies: WeightGridRule | None = None
    solved_on: Plan | None = None


def _by_rule(seasons: Sequence[Regulation], first_year: LookAhead, later: LookAhead, view: View) -> Array:
    return (first_year if view.year == 0 else later).choose(view.counts, view.weights, view.running(seasons))


def _by_true_model(world: World, rule: LookAhead, view: View) -> Array:
    weights = np.eye(len(world.chances))[view.truths]
    return rule.best(rule.action_values(view.counts, weights, view.running(world.seasons))[world.regulations])


def _by_solving_anew(seasons: Sequence[Regulation], problem: Problem, start: Array, view: View) -> Array:
    chosen, rules = np.empty(len(view.weights), int), {}
    for run, weights in enumerate(view.weights):
        if weights.tobytes() not in rules:
            solution = problem.solve(problem.process(weights), start)
            rules = {weights.tobytes(): LookAhead(problem.space, [solution.next_values], solution.tie)}
        one = slice(run, run + 1)
        chosen[run] = rules[weights.tobytes()].choose(
            select(view.counts, one), weights[None], view.running(seasons, one)
        )[0]
    return chosen


def _always(regulation: int, view: View) -> Array:
    return np.full(len(view.weights), regulation)


def _by_users_rule(rule: Callable[[Columns, Array], Array], view: View) -> Array:
    return rule(view.counts, view.weights)


def note_fixed_levels(seasons: Seasons, strategies: Sequence[StrategyLike]) -> None:
    """Add to the `seasons` each level that a strategy always uses, though the plan doesn't offer it."""
    for strategy in strategies:
        if isinstance(strategy, str) and strategy.startswith("always:"):
            _fixed_season(seasons, strategy)


def _fixed_season(seasons: Seasons, strategy: str) -> int:
    index, level = seasons.plan.season(strategy.removeprefix("always:").strip(), "--strategy")
    return seasons.number(seasons.plan.season_as_run(index, level), level)


class StrategyMaker:
    """Solves what the strategies need, once.

    `knows_model` starts every run with all weight on its truth. `decisions` is how many come after the first year's.
    """

    def __init__(
        self,
        situation: Situation,
        world: World,
        seasons: Seasons,
        knows_model: bool,
        weight_steps: int | None,
        decisions: int,
        progress: Progress,
    ) -> None:
        self.situation, self.world, self.seasons, self.knows_model = situation, world, seasons, knows_model
        self.plan, self.weight_steps, self.decisions, self.progress = situation.plan, weight_steps, decisions, progress
        self.solutions: list[Solved] = []
        self.warnings: list[str] = []

    def prepare(self, given: StrategyLike) -> Callable[[], Strategy]:
        """Check a strategy now, and return what builds it, so that a slip doesn't wait on a long solve."""
        if callable(given) or given.startswith("rule:"):
            name = getattr(given, "__name__", "rule").replace("<lambda>", "rule") if callable(given) else given
            rule = compile_rule(self.plan, given if callable(given) else given.removeprefix("rule:"))
            return lambda: Strategy(name, functools.partial(_by_users_rule, rule))
        if given.startswith("always:"):
            return lambda: Strategy(given, functools.partial(_always, _fixed_season(self.seasons, given)))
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
        self.solutions.append(solved)
        return solved

    @functools.cached_property
    def _at_start(self) -> Solved:
        return self._noted(solve_situation(self.situation))

    def _for_any_weights(self, solved: Solved, weights: Array) -> Problem:
        problem, warnings = widen_for_each_model(replace(solved.situation, weights=weights), solved.plan, weights)
        self.warnings += warnings
        return problem

    @functools.cached_property
    def _problem(self) -> Problem:
        return self._for_any_weights(self._at_start, self.situation.weights)

    def _passive(self, name: str) -> Strategy:
        models, steps = len(self._problem.support), self.weight_steps
        if steps is None:
            steps = steps_within(models, min(_MOST_POINTS, _WORK / self._problem.process().moves.nnz))
            steps = max(steps, 2) if point_count(models, 2) <= _MOST_POINTS else 1
            if steps == 1 and self.decisions <= _MOST_POINTS:
                return self._exact(name)
            if steps == 1:
                self.warnings.append(
                    f"With {models} models, the passive policy after the first year is a blend of each model's own, "
                    "which is rough. The strategy passive:exact solves it anew each year."
                )
        limits.require_between("--weight-steps", steps, 1, 10 * MOST_STEPS)
        later = WeightGridRule(self._problem, steps)
        choose = functools.partial(_by_rule, self.seasons.all, self._at_start.rule, later)
        return Strategy(name, choose, weight_steps=steps, policies=later, solved_on=later.plan)

    def _exact(self, name: str) -> Strategy:
        start = self._problem.solve(self._problem.process()).values
        return Strategy(
            name,
            functools.partial(_by_solving_anew, self.seasons.all, self._problem, start),
            solved_on=self._problem.plan,
        )

    def _active(self, name: str) -> Strategy:
        solved = self._noted(solve_situation(self.situation, "native", True, self.weight_steps, self.progress))
        choose = functools.partial(_by_rule, self.seasons.all, solved.rule, solved.rule)
        return Strategy(name, choose, weight_steps=solved.result_fields()["weight_steps"], solved_on=solved.plan)

    def _known(self, name: str) -> Strategy:
        world, situation = self.world, self.situation
        if world.plan.decision_lag != self.plan.decision_lag:
            raise InputError("--truth-plan: the `known` strategy needs both plans to have the same decision_lag")
        if world.plan is self.plan:
            solved = self._at_start
        else:
            running = situation.running and world.seasons[self.seasons.all.index(situation.running)]
            theirs = replace(situation, plan=world.plan, weights=world.chances, running=running)
            solved = self._noted(solve_situation(theirs))
        rule = WeightGridRule(self._for_any_weights(solved, world.chances), 1)
        return Strategy(name, functools.partial(_by_true_model, world, rule), policies=rule, solved_on=rule.plan)

    def _fixed(self, name: str) -> Strategy:
        rule = self._at_start.rule
        return Strategy(
            name, functools.partial(_by_rule, self.seasons.all, rule, rule), learns=False, solved_on=rule.plan
        )
