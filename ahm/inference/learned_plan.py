"""A plan as the counts have left it."""

from ahm.belief.belief import Belief
from ahm.belief.posterior import at_medians
from ahm.monitoring.record import Record
from ahm.plan.plan import Plan
from ahm.population.first_grid import with_first_grids


def plan_given(plan: Plan, belief: Belief, record: Record) -> Plan:
    """With its parameters at the belief's medians, and with its first grids."""
    return with_first_grids(at_medians(plan, belief), record, sizes_to_hold(plan, belief, record))


def sizes_to_hold(plan: Plan, belief: Belief, record: Record | None = None) -> dict[str, float]:
    """What the first grids must hold beside the table's counts: those given, and the states that have no column."""
    counted = record.counted(plan) if record else []
    values = belief.face_value(plan)
    return {name: value.item() for name, value in values.items() if name in belief.counts or name not in counted}
