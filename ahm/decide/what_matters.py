"""Which assumptions move this year's choice most, for a plan with risks."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ahm.belief.belief import Belief, joined_beliefs
from ahm.belief.risks import futures_of, risk_chances
from ahm.decide.decision import Decision
from ahm.decide.grid.on_grid import GridSolver
from ahm.decide.rules.searching import ROUGH, SearchRule
from ahm.decide.searched import Searched
from ahm.decide.solved import Solved
from ahm.filters.resampling import resampled
from ahm.optimize.constraints import Constraints, choose
from ahm.plan.levers import PastSeasons, levels_under
from ahm.plan.plan import Plan
from ahm.plan.regulations import SeasonsByRun
from ahm.plan.weights import membership
from ahm.population.model import StateSpaceModel
from ahm.support.arrays import Columns, Numeric, as_columns
from ahm.support.phrases import trimmed
from ahm.support.quantiles import weighted_quantiles

# These put a chance within about 0.01, which is enough to rank the assumptions.
_FUTURES = 2048
_GOAL_CHANGE = 0.1
_MOST_DIGITS = 12
# A hypothesis with less weight than this is no longer worth supposing.
_LEAST_WEIGHT = 0.02
# Outcomes that are built and solved again in about a second.
_MOST_EVALUATIONS = 5e6

# The belief at each extreme of an assumption, under the words for that extreme.
Suppositions = dict[str, Belief]


def what_matters(decision: Decision) -> list[dict[str, Any]]:
    """For each `assumption` that changes the choice, its `choices` at either extreme; the widest first."""
    plan = decision.plan
    if not plan.risks or not decision.regulation:
        return []
    found = []
    for name, choices in _tried(decision):
        pairs = list(itertools.product(sorted(choices, key=choices.__getitem__), repeat=2))
        widths = [_steps_apart(plan, choices[one], choices[other]) for one, other in pairs]
        if width := max(widths):
            at_extremes = {words: plan.regulations[choices[words]].name for words in pairs[widths.index(width)]}
            found.append((width, {"assumption": name, "choices": at_extremes}))
    return [row for _, row in sorted(found, key=lambda pair: -pair[0])]


def _tried(decision: Decision) -> Iterator[tuple[str, dict[str, int]]]:
    if isinstance(decision, Solved):
        return _solved_anew(decision)
    if isinstance(decision, Searched):
        return _searched_anew(decision)
    return _by_limits_alone(decision)


def _steps_apart(plan: Plan, one: int, other: int) -> float:
    """In the plan's list; or for crossed levers, the changes in them added up, each as a share of its range."""
    family = plan.regulations.crossed
    if family is None:
        return abs(one - other)
    seasons = [plan.regulations[one], plan.regulations[other]]
    shares = [np.ptp(levels_under(seasons, lever)) / (np.ptp(levels) or 1) for lever, levels in family.levers.items()]
    return float(np.nan_to_num(shares, nan=1.0).sum())


def _thinned(plan: Plan, belief: Belief, size: int) -> Belief:
    particles = dict(belief.particles)
    for model, each in belief.particles.items():
        if each.size > 1:
            particles[model] = resampled(plan, each, min(each.size, size))
    return replace(belief, particles=particles)


def _by_limits_alone(decision: Decision) -> Iterator[tuple[str, dict[str, int]]]:
    plan = decision.plan
    situation = decision.situation
    running = situation.running_in_one_run
    values = decision.rule.action_values(situation.belief, running)
    for name, suppositions in _suppositions(plan, _thinned(plan, situation.belief, _FUTURES)):
        choices = {}
        for words, belief in suppositions.items():
            chances = risk_chances(plan, belief, running, plan.regulations, _FUTURES)
            choices[words] = int(choose(values, Constraints(plan, chances, decision.past), decision.rule.tie)[0])
        yield name, choices


def _searched_anew(decision: Searched) -> Iterator[tuple[str, dict[str, int]]]:
    """Each supposition is a run, so that one search serves for all that have the same variables."""
    plan = decision.plan
    situation = decision.situation
    supposed = dict(_suppositions(plan, situation.belief))
    by_variables: dict[tuple[str, ...], dict[tuple[str, str], Belief]] = {}
    for name, suppositions in supposed.items():
        for words, belief in suppositions.items():
            variables = tuple(next(iter(belief.particles.values())).values)
            by_variables.setdefault(variables, {})[name, words] = _thinned(plan, belief, ROUGH.value_futures)
    choices: dict[tuple[str, str], int] = {}
    for beliefs in by_variables.values():
        runs = np.arange(len(beliefs))
        running = SeasonsByRun.same(situation.running, len(runs)) if situation.running else None
        together = joined_beliefs(list(beliefs.values()), list(runs[:, None]))
        chosen = SearchRule(plan, ROUGH).choose(together, running, decision.past.of_runs(0 * runs)).numbers
        choices.update(zip(beliefs, chosen.tolist(), strict=True))
    for name, suppositions in supposed.items():
        yield name, {words: choices[name, words] for words in suppositions}


def _solved_anew(solved: Solved) -> Iterator[tuple[str, dict[str, int]]]:
    """Each supposition needs a policy of its own, so only the hypotheses of a small plan are tried."""
    plan = solved.plan
    situation = solved.situation
    if solved.learning or solved.passive.problem.evaluations > _MOST_EVALUATIONS:
        return
    solver = GridSolver(situation.posterior, solved.solver.cache, situation.weights)
    running = situation.running_in_one_run
    past = PastSeasons.of(plan, situation.past_seasons)
    for group, suppositions in _hypotheses_supposed(plan, situation.belief):
        choices = {}
        for words, belief in suppositions.items():
            rule = solver.solve(plan, solved.passive.grid, belief.weights[0], near=solved.passive).rule
            choices[words] = int(rule.choose_by(futures_of, belief, running, past).numbers[0])
        yield group, choices


def _hypotheses_supposed(plan: Plan, belief: Belief) -> Iterator[tuple[str, Suppositions]]:
    for group, members in plan.groups.items():
        rows = membership(plan, group)
        weights = {member.name: belief.weights * row for member, row in zip(members, rows, strict=True)}
        likely = {name: each / each.sum() for name, each in weights.items() if each.sum() > _LEAST_WEIGHT}
        if likely:
            yield group, {plan.labels.of(name): belief.with_weights(each) for name, each in likely.items()}


def _suppositions(plan: Plan, belief: Belief) -> Iterator[tuple[str, Suppositions]]:
    yield from _hypotheses_supposed(plan, belief)
    goal = plan.goal_settings[0] if plan.goal_settings else None
    # An objective aims between a range's two ends, so moving one alone would say little.
    is_free = not (plan.objective.is_stated and plan.ranges)
    if is_free and isinstance(goal, str) and goal in plan.parameters and goal not in plan.unknown_names:
        goals = plan.parameters[goal] * np.array([1 - _GOAL_CHANGE, 1 + _GOAL_CHANGE])
        yield goal, {trimmed(value, 3): belief.with_values(as_columns({goal: value})) for value in goals}
    for name in plan.unknown_names:
        pooled = belief.pooled_variable(plan, name)
        # The lowest and the highest third of the posterior, each named by its median.
        low, lower_tercile, upper_tercile, high = weighted_quantiles(*pooled, (1 / 6, 1 / 3, 2 / 3, 5 / 6))
        if lower_tercile < upper_tercile:
            low_words, high_words = _told_apart(low, high)
            thirds = {
                f"about {low_words}": _within(plan, belief, name, -np.inf, lower_tercile),
                f"about {high_words}": _within(plan, belief, name, upper_tercile, np.inf),
            }
            yield name, thirds


def _told_apart(low: float, high: float) -> tuple[str, str]:
    """To two digits, or as many more as it takes."""
    digits = 2
    while trimmed(low, digits) == trimmed(high, digits) and digits < _MOST_DIGITS:
        digits += 1
    return trimmed(low, digits), trimmed(high, digits)


def _within(plan: Plan, belief: Belief, name: str, low: float, high: float) -> Belief:
    """The belief, given that a parameter lies in this range."""

    def is_within(model: StateSpaceModel, values: Columns) -> Numeric:
        value = model.value_of(name, values)
        return (value >= low) & (value <= high)

    return belief.given(plan, is_within)
