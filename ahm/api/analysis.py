"""The ways in which a public call may be given its plan."""

from ahm.inference.work import Work
from ahm.plan.loading import PlanLike, load_plan
from ahm.plan.plan import Plan
from ahm.support.docstrings import documented


@documented
class Analysis:
    """A plan with its monitoring table, held so that many questions share the work.

    Pass it to any call in place of the plan. The table is read now, and never again. The weights are worked out and
    the plan is solved when a call first needs them, and are then kept. Several threads may share one.

    Examples
    --------
    >>> analysis = ahm.Analysis(ahm.init("herd").plan)
    >>> [ahm.recommend(analysis, state={"population": size}).regulation for size in (30, 100)]
    ['closed', 'liberal']
    """

    def __init__(self, plan: PlanLike) -> None:
        self._work = Work.read(load_plan(plan))

    def __repr__(self) -> str:
        record = self._work.record
        years = f"{record.years[0].year} to {record.years[-1].year}" if record else "no table"
        return f"<Analysis of {self._work.plan.name!r}: {years}>"


PlanOrAnalysis = PlanLike | Analysis | Work


def work_of(plan: PlanOrAnalysis) -> Work:
    if isinstance(plan, Work):
        return plan
    if isinstance(plan, Analysis):
        return plan._work
    return Work.read(load_plan(plan))


def unread(plan: PlanOrAnalysis) -> Work | Plan:
    """For a call that may do without the table, which is then opened only for the past of a covariate."""
    if isinstance(plan, Analysis | Work):
        return work_of(plan)
    loaded = load_plan(plan)
    return work_of(loaded) if loaded.draws_from_past else loaded
