"""A plan and its table, read once, with the work that has been done on them."""

from collections.abc import Mapping
from dataclasses import replace

from ahm.inference.history import History, run_history
from ahm.monitoring.completed_plan import completed_by
from ahm.monitoring.draws import Draws, with_draws, with_values_of
from ahm.monitoring.reading import read_record
from ahm.monitoring.record import Record
from ahm.plan.compiler import compile_plan
from ahm.plan.loading import read_document
from ahm.plan.plan import Plan
from ahm.population.first_grid import with_counts_as_scale
from ahm.support.arrays import Array
from ahm.support.cache import Cache, Shelf
from ahm.support.errors import InputError, keyword_fault
from ahm.support.notices import Keyword, Notice

_HISTORIES = Shelf("histories", 2)
_EARLIER = Shelf("earlier work", 2)


class Work:
    """What an `Analysis` holds. Every result that is kept for later calls is in its one `cache`."""

    def __init__(self, plan: Plan, record: Record | None, draws: Draws | None) -> None:
        self._uncompleted = plan
        self.plan = completed_by(plan, record)
        self.record = record
        self.draws = draws
        self.cache = Cache()

    @classmethod
    def read(cls, plan: Plan) -> "Work":
        """With the plan's own table, and its draws if it has any."""
        plan, draws = with_draws(plan)
        return cls(plan, read_record(plan), draws)

    def varied(self, parameters: Mapping[str, float]) -> "Work":
        """The same table under other parameter values, which replace any priors or draws of theirs."""
        plan = compile_plan(*read_document(self.plan, parameters=parameters))
        if self.draws is None:
            return Work(plan, self.record, None)
        kept = {name: column for name, column in self.draws.values.items() if name not in parameters}
        draws = replace(self.draws, values=kept)
        return Work(with_values_of(plan, draws), self.record, draws)

    def as_of(self, year: int | None) -> "Work":
        """A covariate that is drawn from the past must not be drawn from later years, nor a season taken from them."""
        if year is None or not (self.plan.draws_from_past or self.plan.latest_season):
            return self
        return self.cache.get(_EARLIER, year, lambda: Work(self._uncompleted, self.record_until(year), self.draws))

    def record_until(self, year: int | None) -> Record | None:
        if self.record:
            return self.record.until(year)
        if year is not None:
            raise keyword_fault("year", f"{self.plan.source} has no monitoring table")
        return None

    def required_record(self, year: int | None) -> Record:
        if self.record is None:
            cause = f"{self.plan.source}: has no monitoring table; set `monitoring` in the plan, or give "
            raise InputError(Notice("no_table", None, cause, Keyword("data")))
        return self.record.until(year)

    def history(self, record: Record, priors: Array | None = None) -> History:
        """For this analysis's record up to some year. No grid is needed."""
        last = record.years[-1]
        key = (last.year, *last.counts, None if priors is None else priors.tobytes())
        return self.cache.get(_HISTORIES, key, lambda: self.passing_history(record, priors))

    def passing_history(self, record: Record, priors: Array | None = None) -> History:
        """The same for one that is needed once, and should not push the latest out of the cache."""
        return run_history(with_counts_as_scale(self.plan, record), record, priors, self.draws)
