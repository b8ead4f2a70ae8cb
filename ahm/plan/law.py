"""Where each regulation is `allowed`. The law is the same under every model, and is judged on the counts."""

import numpy as np

from ahm.plan.parts import ALLOWED
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation, SeasonsByRun
from ahm.support.arrays import Array, Columns, Numeric, select
from ahm.support.errors import InputError


def is_allowed_at(plan: Plan, regulation: Regulation, states: Columns) -> Numeric:
    if ALLOWED not in regulation.definitions:
        return np.True_
    given = {**plan.unknowns_at_medians, **states}
    values = plan.equations(plan.models[0], regulation).evaluate((ALLOWED,), given)
    return np.not_equal(values[ALLOWED], 0)


def allowed_by_run(plan: Plan, seasons: SeasonsByRun, states: Columns) -> Array:
    """Whether each run's own season may be chosen at its own states."""
    allowed = np.ones((len(seasons.numbers), 1), bool)
    for season, runs in seasons.groups():
        allowed[runs] = is_allowed_at(plan, season, select(states, runs))
    return allowed[:, 0]


def has_laws(plan: Plan) -> bool:
    return any(ALLOWED in family.definitions for family in plan.families)


def allowed_at(plan: Plan, states: Columns) -> Array:
    """Regulations by cases: whether each may be chosen. A case with no choice is a fault of the plan."""
    shape = np.shape(states[plan.states[0].name])
    rows = [np.broadcast_to(is_allowed_at(plan, regulation, states), shape)[:, 0] for regulation in plan.regulations]
    allowed = np.array(rows)
    require_a_lawful_choice(plan, np.any(allowed, axis=0), states)
    return allowed


def require_a_lawful_choice(plan: Plan, has_choice: Numeric, states: Columns) -> None:
    if not has_choice.all():
        case = np.argmin(has_choice)
        where = ", ".join(f"{name} = {states[name][case, 0]:g}" for name in plan.state_names)
        raise InputError(f"{plan.source}: regulations: no regulation is allowed at {where}; widen an `allowed`")


def first_allowed(plan: Plan, states: Columns) -> Regulation:
    """For one case. Of crossed levers, only a sample is tried."""
    allowed = [regulation for regulation in plan.regulations.sample if np.all(is_allowed_at(plan, regulation, states))]
    require_a_lawful_choice(plan, np.array([bool(allowed)]), states)
    return allowed[0]
