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
    without = list(without)
    for name in without:
        if name not in UNCERTAINTIES:
            raise keyword_fault("without", f"unknown uncertainty {name!r}{suggestion(name, UNCERTAINTIES)}")
    if not without:
        return {}
    shocks: dict[str, dict[str, str]] = {name: {} for name in UNCERTAINTIES}
    for state in plan.states:
        if state.error:
            shocks["environment"][error_shock(state)] = f"the yearly error of {plan.labels.of(state.name)}"
    control = _control_variables(plan)
    for name in plan.random_names:
        kind = "control" if name in control else "environment"
        shocks[kind][shock_name(name)] = plan.labels.of(name)
    for survey in plan.surveys:
        shocks["survey"][survey_shock(survey)] = f"the count of {plan.labels.of(survey.name)}"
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
    targets = plan.next_names
    low_middle_and_high = np.array([-2.0, 0.0, 2.0])
    given = {**plan.domain.sample, **no_shocks(plan), shock_name(name): low_middle_and_high}

    def moves_a_state(regulation: dict[str, float]) -> bool:
        for equations in plan.every_equations():
            values = equations.unchecked(targets, given | regulation)
            for target in targets:
                spread = np.ptp(np.atleast_1d(values[target]), axis=-1)
                if np.any(spread > 0):
                    return True
        return False

    no_hunting = dict.fromkeys(plan.regulation_variables, 0.0)
    return moves_a_state({}) and not moves_a_state(no_hunting)
