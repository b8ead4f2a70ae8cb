"""One area of many, in a form that is small enough to send to any core."""

from dataclasses import dataclass, replace
from typing import Any

from ahm.inference.work import Work
from ahm.monitoring.draws import with_draws
from ahm.monitoring.record import Record
from ahm.plan.borrowing import Borrowing
from ahm.plan.compiler import compile_plan
from ahm.plan.origin import Origin


@dataclass(frozen=True, eq=False)
class Area:
    """Its own plan, as yet uncompiled, and its rows."""

    document: dict[str, Any]
    origin: Origin
    record: Record

    def work(self, borrowing: Borrowing | None = None) -> Work:
        plan, draws = with_draws(compile_plan(self.document, replace(self.origin, borrowing=borrowing)))
        return Work(plan, self.record, draws)

    def had_begun(self, year: int | None) -> bool:
        return year is None or self.record.years[0].year <= year

    def last_year(self, year: int | None) -> int | None:
        """The year to stop at, for an area whose rows may have ended before then."""
        return None if year is None or year >= self.record.years[-1].year else year
