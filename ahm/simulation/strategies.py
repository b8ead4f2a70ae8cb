"""The strategies that a simulation can compare, each built from decision rules."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from ahm.belief.belief import Belief
from ahm.belief.risks import chances_to_choose_by, managers_futures
from ahm.decide.decision import Decision, require_a_choice, require_objective
from ahm.decide.grid.widening import widen_for_each_model, with_room_to_grow
from ahm.decide.rules.any_weights import SolvingAnew, WeightGridRule
from ahm.decide.rules.control_rules import ControlRule, UsersRule, compile_rule
from ahm.decide.rules.few_levels import FewLevels, can_value_few_levels
from ahm.decide.rules.most_harvest import MostHarvest
from ahm.decide.rules.rule import Always, Choice, DecisionRule, FaceValue, ValueRule
from ahm.decide.rules.searching import QUICK, SearchRule
from ahm.decide.situation import Situation
from ahm.decide.solved import Solved, decide, solve_situation
from ahm.optimize.constraints import Constraints, choose
from ahm.optimize.problem import Problem
from ahm.optimize.simplex import MOST_STEPS, point_count, steps_within
from ahm.optimize.space import Space
from ahm.plan.levers import PastSeasons
from ahm.plan.plan import Plan
from ahm.plan.regulations import SeasonsByRun
from ahm.simulation.operating_model import OperatingModel
from ahm.simulation.trial import Trial
from ahm.support import limits
from ahm.support.arrays import Array, as_columns
from ahm.support.errors import keyword_fault
from ahm.support.notices import warning
from ahm.support.phrases import suggestion
from ahm.support.progress import Progress

StrategyLike = str | UsersRule
# Steps of 1/4 for eight models, or 1/10 for four, at which interpolation loses nothing that can be measured.
_MOST_POINTS = 330
# Steps of 1/2 for four models. No policy is solved anew for the parameters that a run learns, which matter more.
_POINTS_WITH_UNKNOWNS = 10
# Weight points times stored transitions: about ten seconds of solving.
_WORK = 1.2e8
# Each point of a passive grid is solved alone, so it can be finer than an active one.
_MOST_PASSIVE_STEPS = 10 * MOST_STEPS


@dataclass(frozen=True, eq=False)
class Strategy:
    """A manager. `first_rule`, if there is one, serves in the first year. One who `knows_truth` is told the model.

    One who `learns` updates the weights, and one who `reads_belief` needs the true numbers estimated. A rule that
    `is_users` own reads the latest counts, and is held to no limit.
    """

    name: str
    rule: DecisionRule
    first_rule: DecisionRule | None = None
    learns: bool = True
    reads_belief: bool = True
    is_users: bool = False
    knows_truth: bool = False
    weight_steps: int | None = None
    policies: WeightGridRule | None = None
    solved_on: Space | None = None


@dataclass(frozen=True, eq=False)
class _OnTruePlan:
    """A rule for the operating model's plan, held to the regulations and the limits on change of the manager's."""

    plan: Plan
    rule: ValueRule
    operating_model: OperatingModel

    def choose(self, belief: Belief, running: SeasonsByRun | None, past: PastSeasons) -> Choice:
        true_plan = self.rule.plan
        if running is not None:
            running = SeasonsByRun(self.operating_model.seasons, running.numbers)
        if isinstance(self.rule, SearchRule) and true_plan.regulations.crossed:
            return self.rule.choose(belief, running, past)
        values = self.rule.action_values(belief, running)
        if true_plan.limited_risks:
            chances = chances_to_choose_by(true_plan, managers_futures(true_plan, belief), running)
            values = Constraints(true_plan, chances).applied_to(values)
        if self.operating_model.regulations is not None:
            values = values[self.operating_model.regulations]
        return Choice(choose(values, Constraints(self.plan, None, past), self.rule.tie))


def _rule_with_no_grid(plan: Plan) -> ValueRule:
    return SearchRule(plan, QUICK) if plan.is_searched else MostHarvest(plan)


def fixed_levels(strategies: Iterable[StrategyLike]) -> list[str]:
    return [each.removeprefix("always:") for each in strategies if isinstance(each, str) and each.startswith("always:")]


def users_strategy(name: str, rule: ControlRule, follows_weights: bool) -> Strategy:
    learns = follows_weights or rule.reads_weights or rule.reads_estimates
    return Strategy(name, rule, learns=learns, reads_belief=rule.reads_estimates, is_users=True)


class StrategyMaker:
    """Solves what the strategies need, once.

    `decisions` is how many come after the first year's. With `follows_weights`, even a manager who has no use for the
    weights updates them, so that the learning can be measured.
    """

    def __init__(
        self,
        situation: Situation,
        trial: Trial,
        weight_steps: int | None,
        decisions: int,
        progress: Progress,
        follows_weights: bool = True,
    ) -> None:
        self.situation = situation
        self.plan = situation.plan
        self.trial = trial
        self.weight_steps = weight_steps
        self.decisions = decisions
        self.progress = progress
        self.follows_weights = follows_weights
        self.solutions: list[Decision] = []
        self.warnings: list[str] = []
        self._weight_grids: dict[int, WeightGridRule] = {}

    def prepare(self, given: StrategyLike | Strategy) -> Callable[[], Strategy]:
        """Check a strategy now, and return what builds it, so that a slip doesn't wait on a long solve."""
        if isinstance(given, Strategy):
            return lambda: given
        if callable(given):
            name = getattr(given, "__name__", "rule").replace("<lambda>", "rule")
            return self._prepare_rule(name, given)
        if given.startswith("rule:"):
            return self._prepare_rule(given, given.removeprefix("rule:"))
        if given.startswith("always:"):
            always = Always(self.trial.seasons.number_of_name(given.removeprefix("always:")))
            return lambda: Strategy(given, always, learns=self.follows_weights, reads_belief=False, is_users=True)
        builders = {
            "passive": self._passive,
            "active": self._active,
            "known": self._known,
            "fixed": self._fixed,
            "passive:exact": self._exact,
            "face-value": self._face_value,
        }
        if given not in builders:
            choices = [*builders, "always:REGULATION", "rule:EXPRESSION"]
            raise keyword_fault("strategies", f"unknown strategy {given!r}{suggestion(given, choices)}")
        require_a_choice(self.plan, f"the strategy {given}")
        if given == "active":
            require_objective(self.plan, "an active policy")
        if "model" in self.trial.without and given != "face-value":
            return functools.partial(self._known, given)
        return functools.partial(builders[given], given)

    def _prepare_rule(self, name: str, given: StrategyLike) -> Callable[[], Strategy]:
        rule = compile_rule(self.plan, given, list(self.trial.counts))
        return lambda: users_strategy(name, rule, self.follows_weights)

    def _noted(self, solved: Solved) -> Solved:
        self.solutions.append(solved)
        return solved

    @functools.cached_property
    def _at_start(self) -> Solved:
        return self._noted(solve_situation(self.situation))

    def _for_any_weights(self, solved: Solved, weights: Array) -> Problem:
        grid = with_room_to_grow(solved.passive)
        problem, warnings = widen_for_each_model(solved.situation.with_weights(weights), grid, weights)
        self.warnings += warnings
        return problem

    @functools.cached_property
    def _problem(self) -> Problem:
        return self._for_any_weights(self._at_start, self.trial.belief.weights[0])

    def _with_no_grid(self, name: str) -> Strategy:
        decision = decide(self.situation)
        self.solutions.append(decision)
        return Strategy(name, _rule_with_no_grid(self.plan), self._first_choice(decision))

    def _first_choice(self, decision: Decision) -> DecisionRule:
        """The first year's is the recommendation itself, unless the manager is given more to go by."""
        return self._for_many_runs(decision) if "survey" in self.trial.without else Always(decision.choice)

    def _for_many_runs(self, decision: Decision) -> DecisionRule:
        return decision.rule if isinstance(decision, Solved) else _rule_with_no_grid(self.plan)

    def _face_value(self, name: str) -> Strategy:
        passive = self._known(name) if "model" in self.trial.without else self._passive(name)
        first = None
        if passive.first_rule:
            first = FaceValue(self.plan, self._for_many_runs(decide(self.situation)))
        return replace(passive, rule=FaceValue(self.plan, passive.rule), first_rule=first)

    def _passive(self, name: str) -> Strategy:
        if not self.plan.objective.is_optimised:
            return self._with_no_grid(name)
        steps = self.weight_steps
        if steps is None:
            steps = self._affordable_steps()
            if steps == 1 and self.decisions <= _MOST_POINTS:
                return self._exact(name)
            if steps == 1:
                text = (
                    f"With {self.trial.models} models, the passive policy after the first year is a blend of each "
                    "model's own, which is rough. The strategy passive:exact solves it anew each year."
                )
                self.warnings.append(warning("blended_policies", text))
        limits.require_between("weight_steps", steps, 1, _MOST_PASSIVE_STEPS)
        if steps not in self._weight_grids:
            self._weight_grids[steps] = WeightGridRule(self._problem, steps)
        later = self._weight_grids[steps]
        first = self._first_choice(self._at_start)
        rule = FewLevels(later) if can_value_few_levels(self.plan) else later
        return Strategy(name, rule, first, weight_steps=steps, policies=later, solved_on=later.space)

    def _affordable_steps(self) -> int:
        """For the grid of weights. With one step, it has only each model's own policy."""
        models = self.trial.models
        transitions = self._problem.process().moves.nnz
        most_points = _POINTS_WITH_UNKNOWNS if self.plan.unknown_names else _MOST_POINTS
        steps = steps_within(models, min(most_points, _WORK / transitions))
        if point_count(models, 2) > _MOST_POINTS:
            return 1
        return max(steps, 2)

    def _exact(self, name: str) -> Strategy:
        if not self.plan.objective.is_optimised:
            return self._with_no_grid(name)
        return Strategy(name, SolvingAnew(self._problem), solved_on=self._problem.space)

    def _active(self, name: str) -> Strategy:
        solved = self._noted(solve_situation(self.situation, "native", True, self.weight_steps, self.progress))
        steps = solved.result_fields()["weight_steps"]
        return Strategy(name, solved.rule, weight_steps=steps, solved_on=solved.rule.space)

    def _known(self, name: str) -> Strategy:
        operating_model = self.trial.operating_model
        true_plan = operating_model.plan
        if true_plan.decision_lag != self.plan.decision_lag:
            raise keyword_fault("truth_plan", "the `known` strategy needs both plans to have the same decision_lag")
        if not true_plan.objective.is_optimised:
            with_own_limits = true_plan.with_change_limits(self.plan.change_limits)
            held = _OnTruePlan(self.plan, _rule_with_no_grid(with_own_limits), operating_model)
            return Strategy(name, held, knows_truth=True)
        if self.trial.truth_is_in_plan:
            solved = self._at_start
        else:
            solved = self._noted(solve_situation(self._situation_on_true_plan()))
        rule = WeightGridRule(self._for_any_weights(solved, operating_model.probabilities), 1)
        held = _OnTruePlan(self.plan, rule, operating_model)
        return Strategy(name, held, knows_truth=True, policies=rule, solved_on=rule.space)

    def _situation_on_true_plan(self) -> Situation:
        operating_model = self.trial.operating_model
        running = None
        if self.trial.running is not None:
            running = operating_model.seasons[self.trial.running]
        return replace(
            self.situation,
            plan=operating_model.plan,
            posterior=operating_model.posterior,
            belief=Belief.certain(operating_model.probabilities[None], as_columns(self.situation.state)),
            running=running,
        )

    def _fixed(self, name: str) -> Strategy:
        if not self.plan.objective.is_optimised:
            return replace(self._with_no_grid(name), learns=False)
        return Strategy(name, self._at_start.rule, learns=False, solved_on=self._at_start.rule.space)
