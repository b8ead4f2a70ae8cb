"""The ways in which a public call may be given its plan."""

from ahm.inference.areas import Areas, work_of_one
from ahm.inference.work import Work
from ahm.plan.loading import PlanLike, load_plan
from ahm.plan.plan import Plan
from ahm.support.docstrings import documented
from ahm.support.errors import InputError, keyword_fault
from ahm.support.notices import Keyword, Notice
from ahm.support.phrases import counted, listing


@documented
class Analysis:
    """A plan with its monitoring table, held so that many questions share the work.

    Pass it to any call in place of the plan. The table is read now, and never again. The weights are worked out and
    the plan is solved when a call first needs them, and are then kept. So is what a plan's areas learn from each other.
    Several threads may share one.

    Examples
    --------
    >>> analysis = ahm.Analysis(ahm.init("herd").plan)
    >>> [ahm.recommend(analysis, state={"population": size}).regulation for size in (30, 100)]
    ['closed', 'liberal']
    """

    def __init__(self, plan: PlanLike) -> None:
        self._held = held_by(plan)

    def __repr__(self) -> str:
        if isinstance(self._held, Areas):
            extent = counted(len(self._held.names), "area")
        else:
            record = self._held.record
            extent = f"{record.years[0].year} to {record.years[-1].year}" if record else "no table"
        return f"<Analysis of {self._held.plan.name!r}: {extent}>"


PlanOrAnalysis = PlanLike | Analysis | Work | Areas


def held_by(plan: PlanOrAnalysis) -> Work | Areas:
    if isinstance(plan, Work | Areas):
        return plan
    if isinstance(plan, Analysis):
        return plan._held
    loaded = load_plan(plan)
    if loaded.has_areas:
        return Areas(loaded)
    return work_of_one(loaded) if loaded.areas else Work.read(loaded)


def one_or_all(plan: PlanOrAnalysis, area: str | None, year: int | None = None) -> Work | Areas:
    """The work of the one population or of the area that is named; or else all of the plan's areas."""
    held = held_by(plan)
    if area is None:
        return held
    if isinstance(held, Work):
        raise keyword_fault("area", f"{held.plan.source} is for one population, and has no [areas] to choose from")
    return held.work(area, year)


def work_of(plan: PlanOrAnalysis, area: str | None = None, year: int | None = None) -> Work:
    """For a call that takes one population at a time."""
    held = one_or_all(plan, area, year)
    if isinstance(held, Areas):
        raise needs_an_area(held, "this")
    return held


def needs_an_area(areas: Areas, what: str | Keyword) -> InputError:
    cause = f" is for one area at a time. The plan has {listing(areas.names, most=8)}; choose one, as in "
    choice = Keyword("area", areas.names[0])
    return InputError(Notice("needs_an_area", None, what, cause, choice, source=areas.plan.source))


def unread(plan: PlanOrAnalysis, area: str | None = None) -> Work | Plan:
    """For a call that may do without the table, which is then opened only for an area or the past of a covariate."""
    if isinstance(plan, Analysis | Work | Areas):
        return work_of(plan, area)
    loaded = load_plan(plan)
    return work_of(loaded, area) if loaded.draws_from_past or loaded.has_areas or area is not None else loaded


def as_truth(plan: PlanOrAnalysis | None, area: str | None) -> Work | Plan | None:
    """A plan whose models are the truth may have the manager's areas, or none."""
    if plan is None:
        return None
    loaded = held_by(plan).plan if isinstance(plan, Analysis | Work | Areas) else load_plan(plan)
    return unread(plan, area if loaded.has_areas else None)
