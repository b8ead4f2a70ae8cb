"""Plans that are legal but probably not what was meant, such as a percentage in place of a share."""

import contextlib
from collections.abc import Iterator, Mapping

import numpy as np

from ahm.plan.distributions import RandomVariable, shock_name
from ahm.plan.expressions import Expression
from ahm.plan.parts import ALLOWED
from ahm.plan.plan import Plan
from ahm.support.arrays import as_columns
from ahm.support.errors import InputError
from ahm.support.phrases import listing, trimmed

_SHARES = ("kill", "s0", "threshold")


def plan_warnings(plan: Plan) -> list[str]:
    warnings = [*plan.origin.warnings, *share_warnings(plan, {})]
    if (discount := plan.objective.discount) < 0.5:
        warnings.append(
            f"A discount of {discount:g} makes next year worth only {discount:.0%} of this one. For a rate of "
            f"{discount:.0%} a year, use {1 - discount:g}."
        )
    if (rise := plan.change_limits.max_rise or 0) >= 10:
        warnings.append(f"A max_rise of {rise:g} lets a level rise by {rise:,.0%}. Write {rise:g}% as {rise / 100:g}.")
    if plan.goal is not None and plan.population in plan.state_names:
        state = plan.states[plan.state_names.index(plan.population)]
        grid = state.first_grid
        if plan.goal and state.has_range and not grid[0] <= plan.goal <= grid[-1]:
            warnings.append(
                f"The goal, {plan.goal:g}, is off the grid from {grid[0]:g} to {grid[-1]:g}. Check its units."
            )
    if idle := [name for name, _ in plan.origin.changes if name in plan.parameters and not is_used(plan, name)]:
        warnings.append(f"Nothing in the plan uses {listing(idle, 'or')}, so setting it changes nothing.")
    return warnings


def is_used(plan: Plan, parameter: str) -> bool:
    """Whether a parameter moves the population, the reward, what is allowed, or what results speak of."""
    ends = [
        *plan.objective.terms,
        ALLOWED,
        *(name for _, name in plan.summary if isinstance(name, str)),
        *(name for name in plan.goal_settings if isinstance(name, str)),
        "goal",
        "harvest",
    ]
    # A counting error of 0 leaves no survey behind.
    surveys = str([state.get("survey") for state in plan.document["states"].values()])
    return f"'{parameter}'" in surveys or parameter in plan.reach(*ends, *(risk.variable for risk in plan.risks)).union(
        *map(plan.counted_inputs, plan.models)
    )


def share_warnings(plan: Plan, measured: Mapping[str, float]) -> list[str]:
    """For each kind of share, the first that a survival function is given outside 0 to 1, in an ordinary year."""
    first: dict[str, str] = {}
    # An equation that fails here is reported, with its place, when the plan is solved.
    with contextlib.suppress(InputError):
        for function, argument, value in _shares(plan, measured):
            if not 0 <= value <= 1:
                first.setdefault(
                    argument,
                    f"The function {function} is given {argument} = {trimmed(value)}, which is not a share from "
                    "0 to 1, so it is cut off. Write 85% as 0.85.",
                )
    return list(first.values())


def _shares(plan: Plan, measured: Mapping[str, float]) -> Iterator[tuple[str, str, float]]:
    # The top of the grid, where a quota is the smallest share.
    given = {
        **as_columns({s.name: s.first_grid[-1] for s in plan.states}),
        **dict.fromkeys(map(shock_name, plan.random_names)),
    }
    targets = tuple(state.next_name for state in plan.states)
    for equations in plan.every_equations(plan.models_in_play):
        values = equations.evaluate(targets, {**given, **measured})
        for name in equations.order(targets, frozenset(measured)):
            if isinstance(definition := equations.definitions[name], Expression):
                for function, argument, value in definition.arguments(_SHARES, values):
                    yield function, argument, float(np.ravel(value)[0])


def slicing_warnings(plan: Plan) -> Iterator[str]:
    targets = (*(state.next_name for state in plan.states), *plan.objective.terms)
    compared = (
        e.definitions.get(name) for e in plan.every_equations(plan.models_in_play) for name in e.thresholded(targets)
    )
    if sliced := {d.name for d in compared if isinstance(d, RandomVariable) and not d.is_discrete and not d.nodes}:
        yield (
            f"A comparison reads {listing(map(plan.labels.of, sorted(sliced)))}, which is cut into equally likely slices, "
            "so a rare event may be missed. A discrete distribution is exact, and more `nodes` come closer."
        )
