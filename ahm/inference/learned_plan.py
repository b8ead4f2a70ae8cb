"""A plan as the counts have left it."""

from ahm.belief.belief import Belief
from ahm.belief.posterior import with_posterior
from ahm.monitoring.record import Record
from ahm.plan.plan import Plan
from ahm.population.first_grid import with_first_grids


def sizes_to_hold(plan: Plan, belief: Belief, record: Record | None = None) -> dict[str, float]:
    """What the first grids must hold beside the table's counts: those given, and the states that have no column."""
    counted = {name for year in (record.years if record else ()) for name in year.counts}
    return {
        name: value.item()
        for name, value in belief.face_value(plan).items()
        if name in belief.counts or name not in counted
    }


def plan_given(plan: Plan, belief: Belief, record: Record) -> Plan:
    """The plan with its parameters as the belief has them, and with its first grids."""
    return with_first_grids(with_posterior(plan, belief), record, sizes_to_hold(plan, belief, record))
