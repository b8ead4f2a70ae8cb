"""A plan and its table, read once, with the work that has been done on them."""

from collections.abc import Mapping
from dataclasses import replace

from ahm.inference.history import History, run_history
from ahm.monitoring.draws import Draws, with_draws, with_values_of
from ahm.monitoring.reading import read_record
from ahm.monitoring.record import Record
from ahm.plan.loading import PlanLike, load_plan
from ahm.plan.plan import Plan
from ahm.population.first_grid import with_counts_as_scale
from ahm.support.arrays import Array
from ahm.support.cache import Recent
from ahm.support.docstrings import documented
from ahm.support.errors import InputError, keyword_fault


@documented
class Analysis:
    """A plan with its monitoring table, held so that many questions share the work.

    Pass it to any call in place of the plan. The table is read now, and never again. The weights are worked out and
    the plan is solved when a call first needs them, and are then kept.

    Examples
    --------
    >>> analysis = ahm.Analysis(ahm.init("herd").plan)
    >>> [ahm.recommend(analysis, state={"population": size}).regulation for size in (30, 100)]
    ['closed', 'liberal']
    """

    def __init__(self, plan: PlanLike) -> None:
        loaded, draws = with_draws(load_plan(plan))
        self._work = Work(loaded, read_record(loaded), draws)

    def __repr__(self) -> str:
        plan, record = self._work.plan, self._work.record
        years = f"{record.years[0].year} to {record.years[-1].year}" if record else "no table"
        return f"<Analysis of {plan.name!r}: {years}>"


class Work:
    """What an analysis holds."""

    def __init__(self, plan: Plan, record: Record | None, draws: Draws | None) -> None:
        self.plan, self.record, self.draws = plan, record, draws
        self.situations = Recent(4)
        # The first grid, and the wider and finer ones that check it.
        self.solutions = Recent(6)
        self.posteriors = Recent(2)
        self._histories = Recent(2)

    def varied(self, parameters: Mapping[str, float]) -> "Work":
        """The same table under other parameter values."""
        plan = load_plan(self.plan, parameters=parameters)
        if self.draws is None:
            return Work(plan, self.record, None)
        kept = {name: column for name, column in self.draws.values.items() if name not in parameters}
        draws = replace(self.draws, values=kept)
        return Work(with_values_of(plan, draws), self.record, draws)

    def record_until(self, year: int | None) -> Record | None:
        if self.record is None and year is not None:
            raise keyword_fault("year", f"{self.plan.source} has no monitoring table")
        return self.record and self.record.until(year)

    def required_record(self, year: int | None) -> Record:
        if self.record is None:
            raise InputError(
                f"{self.plan.source}: has no monitoring table; set `monitoring` in the plan, or give `data=`"
            )
        return self.record.until(year)

    def history(self, record: Record, priors: Array | None = None) -> History:
        """For this analysis's record up to some year. No grid is needed."""
        key = (record.years[-1].year, None if priors is None else priors.tobytes())
        return self._histories.get(
            key, lambda: run_history(with_counts_as_scale(self.plan, record), record, priors, self.draws)
        )


PlanOrAnalysis = PlanLike | Analysis | Work


def work_of(plan: PlanOrAnalysis) -> Work:
    if isinstance(plan, Work):
        return plan
    return (plan if isinstance(plan, Analysis) else Analysis(plan))._work


def plan_of(plan: PlanOrAnalysis) -> Plan:
    """For a call that needs no table."""
    return work_of(plan).plan if isinstance(plan, Analysis | Work) else load_plan(plan)
