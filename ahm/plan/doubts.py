"""Plans that are legal but probably not what was meant, such as a percentage in place of a share."""

import contextlib
import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ahm.plan.distributions import RandomVariable, shock_name
from ahm.plan.expressions import Expression
from ahm.plan.parts import ALLOWED
from ahm.plan.plan import Plan
from ahm.plan.regulations import Family
from ahm.support.arrays import as_columns
from ahm.support.errors import InputError
from ahm.support.notices import warning
from ahm.support.phrases import listing, trimmed

_SHARES = ("kill", "s0", "threshold")
# Beyond these, a discount was probably meant as a rate, and a rise as a percentage.
_LEAST_LIKELY_DISCOUNT = 0.5
_UNLIKELY_RISE = 10


def plan_warnings(plan: Plan) -> list[str]:
    return [
        *plan.origin.warnings,
        *share_warnings(plan, {}),
        *_unlikely_settings(plan),
        *_goal_off_the_grid(plan),
        *_idle_changes(plan),
        *_idle_levers(plan),
    ]


def _unlikely_settings(plan: Plan) -> Iterator[str]:
    discount = plan.objective.discount
    if discount < _LEAST_LIKELY_DISCOUNT:
        yield warning(
            "discount_looks_like_rate",
            f"A discount of {discount:g} makes next year worth only {discount:.0%} of this one. For a rate of "
            f"{discount:.0%} a year, use {1 - discount:g}.",
        )
    rise = plan.change_limits.max_rise or 0
    if rise >= _UNLIKELY_RISE:
        yield warning(
            "rise_looks_like_percentage",
            f"A max_rise of {rise:g} lets a level rise by {rise:,.0%}. Write {rise:g}% as {rise / 100:g}.",
        )


def _goal_off_the_grid(plan: Plan) -> Iterator[str]:
    goal = plan.goal
    if not goal or plan.population not in plan.state_names:
        return
    state = plan.states[plan.state_names.index(plan.population)]
    low, high = state.first_grid[[0, -1]]
    if state.has_range and not low <= goal <= high:
        yield warning(
            "goal_off_grid", f"The goal, {goal:g}, is off the grid from {low:g} to {high:g}. Check its units."
        )


def _idle_changes(plan: Plan) -> Iterator[str]:
    idle = [name for name, _ in plan.origin.changes if name in plan.parameters and not is_used(plan, name)]
    if idle:
        yield warning(
            "unused_parameter", f"Nothing in the plan uses {listing(idle, 'or')}, so setting it changes nothing."
        )


def _idle_levers(plan: Plan) -> Iterator[str]:
    for family in plan.families:
        for lever, levels in family.levers.items():
            if len(levels) > 1 and not _changes_something(plan, family, lever):
                yield warning(
                    "idle_lever",
                    f"The lever {lever} changes nothing: the population and the harvest come out the same at all its "
                    "levels, so the advice says nothing about it. Check that the equations read it.",
                )


def _changes_something(plan: Plan, family: Family, lever: str) -> bool:
    """Tried at states all over the grid, in a bad, an ordinary and a good year, with the other levers low and high."""
    targets = (*plan.next_names, *plan.linear_terms, *filter(None, [plan.harvest]))
    shocks = dict.fromkeys(map(shock_name, plan.random_names), np.array([-2.0, 0.0, 2.0]))
    levels = family.levers[lever][:, None, None]
    for model, season in itertools.product(plan.models_in_play, (plan.regulations.lowest, plan.regulations.highest)):
        equations = plan.equations(model, season(family))
        if any(lever in equations.reach([term]) for term in plan.objective.terms if term not in plan.linear_terms):
            return True
        values = equations.unchecked(targets, {**plan.domain.sample, **shocks, lever: levels})
        if any(np.ndim(values[name]) == 3 and np.any(values[name] != values[name][0]) for name in targets):
            return True
    return False


def is_used(plan: Plan, parameter: str) -> bool:
    """Whether a parameter moves the population, the reward, what is allowed, or what results speak of."""
    ends = [
        *plan.objective.terms,
        ALLOWED,
        *(name for _, name in plan.summary if isinstance(name, str)),
        *(name for name in plan.goal_settings if isinstance(name, str)),
        *(end for ends in plan.summary.ranges.values() for end in ends if isinstance(end, str)),
        *plan.estimated_variables,
        "goal",
        "harvest",
        *(risk.variable for risk in plan.risks),
    ]
    if parameter in _written_spreads(plan) or parameter in plan.reach(*ends):
        return True
    return any(parameter in plan.counted_inputs(model) for model in plan.models)


def _written_spreads(plan: Plan) -> list[Any]:
    """Those of the surveys, from the document, since a counting error of 0 leaves no survey in the compiled plan."""
    errors = [state.get("survey") for state in plan.document["states"].values()]
    errors += [survey["error"] for survey in plan.document.get("surveys", {}).values()]
    tables = [keys for error in filter(None, errors) for keys in error.values()]
    return [keys.get(key) for keys in tables for key in ("sd", "variance")]


def share_warnings(plan: Plan, measured: Mapping[str, float]) -> list[str]:
    """For each kind of share, the first that a survival function is given outside 0 to 1, in an ordinary year."""
    first: dict[str, str] = {}
    # An equation that fails here is reported, with its place, when the plan is solved.
    with contextlib.suppress(InputError):
        for function, argument, value in _shares(plan, measured):
            if argument not in first and not 0 <= value <= 1:
                first[argument] = warning(
                    "share_out_of_range",
                    f"The function {function} is given {argument} = {trimmed(value)}, which is not a share from "
                    "0 to 1, so it is cut off. Write 85% as 0.85.",
                )
    return list(first.values())


def _shares(plan: Plan, measured: Mapping[str, float]) -> Iterator[tuple[str, str, float]]:
    # The top of the grid, where a quota is the smallest share.
    states = as_columns({state.name: state.first_grid[-1] for state in plan.states})
    no_shocks = dict.fromkeys(map(shock_name, plan.random_names))
    for equations in plan.every_equations(plan.models_in_play):
        values = equations.evaluate(plan.next_names, {**states, **no_shocks, **measured})
        for name in equations.order(plan.next_names, frozenset(measured)):
            if isinstance(definition := equations.definitions[name], Expression):
                for function, argument, value in definition.arguments(_SHARES, values):
                    yield function, argument, float(np.ravel(value)[0])


def slicing_warnings(plan: Plan) -> Iterator[str]:
    targets = (*plan.next_names, *plan.objective.terms)
    sliced = set()
    for equations in plan.every_equations(plan.models_in_play):
        for name in equations.thresholded(targets):
            variable = equations.definitions.get(name)
            if isinstance(variable, RandomVariable) and not variable.is_discrete and not variable.nodes:
                sliced.add(variable.name)
    if sliced:
        names = listing(map(plan.labels.of, sorted(sliced)))
        yield warning(
            "sliced_variable",
            f"A comparison reads {names}, which is cut into equally likely slices, so a rare event may be missed. A "
            "discrete distribution is exact, and more `nodes` come closer.",
        )
