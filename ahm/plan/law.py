"""Where each regulation is `allowed`. The law is the same under every model, and is judged on the counts."""

import numpy as np

from ahm.plan.parts import ALLOWED
from ahm.plan.plan import Plan
from ahm.plan.regulations import Regulation
from ahm.support.arrays import Array, Columns, Numeric
from ahm.support.errors import InputError


def is_allowed_at(plan: Plan, regulation: Regulation, states: Columns) -> Numeric:
    if ALLOWED not in regulation.definitions:
        return np.True_
    given = {**plan.unknowns_at_medians, **states}
    values = plan.equations(plan.models[0], regulation).evaluate((ALLOWED,), given)
    return np.not_equal(values[ALLOWED], 0)


def allowed_at(plan: Plan, states: Columns) -> Array:
    """Regulations by cases: whether each may be chosen. A case with no choice is a fault of the plan."""
    shape = np.shape(states[plan.states[0].name])
    rows = [np.broadcast_to(is_allowed_at(plan, regulation, states), shape)[:, 0] for regulation in plan.regulations]
    allowed = np.array(rows)
    has_choice = allowed.any(axis=0)
    if not has_choice.all():
        case = np.argmin(has_choice)
        where = ", ".join(f"{name} = {states[name][case, 0]:g}" for name in plan.state_names)
        raise InputError(f"{plan.source}: regulations: no regulation is allowed at {where}; widen an `allowed`")
    return allowed
