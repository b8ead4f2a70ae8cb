"""Which of a plan's random variables belong to which kind of uncertainty."""

from collections.abc import Iterable

import numpy as np

from ahm.plan.distributions import shock_name
from ahm.plan.plan import Plan
from ahm.population.shocks import error_shock, no_shocks, survey_shock
from ahm.support.errors import keyword_fault
from ahm.support.phrases import suggestion

UNCERTAINTIES = ("environment", "control", "survey", "model")


def switched_off(plan: Plan, without: Iterable[str]) -> dict[str, dict[str, str]]:
    """By uncertainty, the shocks that it stands for, each with what a reader would call it."""
    for name in (without := list(without)):
        if name not in UNCERTAINTIES:
            raise keyword_fault("without", f"unknown uncertainty {name!r}{suggestion(name, UNCERTAINTIES)}")
    control = _control_variables(plan) if without else set()
    noise = {name: plan.labels.of(name) for name in plan.random_names}
    shocks = {
        "environment": {error_shock(s): f"the yearly error of {plan.labels.of(s.name)}" for s in plan.states if s.error}
        | {shock_name(name): label for name, label in noise.items() if name not in control},
        "control": {shock_name(name): label for name, label in noise.items() if name in control},
        "survey": {survey_shock(s): f"the count of {plan.labels.of(s.name)}" for s in plan.surveys},
        "model": {},
    }
    return {name: shocks[name] for name in without}


def _control_variables(plan: Plan) -> set[str]:
    """The random variables that reach the population only through a regulation or the harvest."""
    hunting = plan.regulation_variables | frozenset(filter(None, [plan.harvest]))
    natural = plan.dynamics(hunting) - hunting
    through_hunting = plan.reach(*sorted(hunting)) - natural
    return {name for name in plan.random_names if name in through_hunting or _needs_hunting(plan, name)}


def _needs_hunting(plan: Plan, name: str) -> bool:
    """Whether a variable, such as hunters' success, changes the kill and has no effect where nobody hunts."""
    if plan.harvest and name not in plan.reach(plan.harvest):
        return False
    targets = tuple(state.next_name for state in plan.states)
    given = {**plan.domain.sample, **no_shocks(plan), shock_name(name): np.array([-2.0, 0.0, 2.0])}

    def moves_a_state(regulation: dict[str, float]) -> bool:
        each = (equations.unchecked(targets, given | regulation) for equations in plan.every_equations())
        return any(np.any(np.ptp(np.atleast_1d(values[target]), axis=-1) > 0) for values in each for target in targets)

    return moves_a_state({}) and not moves_a_state(dict.fromkeys(plan.regulation_variables, 0.0))
