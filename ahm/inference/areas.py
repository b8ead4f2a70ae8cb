"""A plan's areas, read once, with what they learn from each other."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from ahm.inference.area import Area
from ahm.inference.pooling.pool import Pool, pool_of
from ahm.inference.work import Work
from ahm.monitoring.areas import AreaTables
from ahm.plan.areas import document_of_area, idle_columns
from ahm.plan.compiler import compile_plan
from ahm.plan.plan import Plan
from ahm.support.cache import Cache, Shelf
from ahm.support.errors import InputError, keyword_fault
from ahm.support.notices import warning
from ahm.support.phrases import listing, suggestion
from ahm.support.progress import report_progress
from ahm.tables.cells import text_of

_POOLS = Shelf("pools", 2)
_WORKS = Shelf("areas' work", 4)


class Areas:
    """What an `Analysis` of many areas holds. Each of its `names` is `readable`, or has an error among the `failed`."""

    def __init__(self, plan: Plan) -> None:
        tables = AreaTables(plan)
        self.plan = plan
        self.names = tables.names
        self.used = tables.used
        self.usage = tables.usage
        self.digests = tables.digests
        self.warnings = [*plan.origin.warnings, *tables.warnings]
        if idle := idle_columns(plan):
            text = f"Nothing in the plan uses {listing(map(repr, idle), 'or')}, of {plan.area_values.sources[idle[0]]}."
            self.warnings.append(warning("unused_columns", text))
        self.readable: dict[str, Area] = {}
        self.failed: dict[str, InputError] = {}
        for number, name in enumerate(self.names):
            report_progress("Reading the areas", number, len(self.names))
            try:
                self.readable[name] = _read(plan, tables, name)
            except InputError as error:
                self.failed[name] = InputError(*error.faults)
        if plan.decision_lag:
            self.readable |= _without_lag(plan, self.readable)
        self._cache = Cache()

    def pool(self, year: int | None) -> Pool:
        return self._cache.get(_POOLS, year, lambda: pool_of(self.plan, self.readable, year))

    def named(self, given: object) -> str:
        assert self.plan.areas
        name = self.plan.areas.area_named(text_of(given))
        if name not in self.names:
            raise keyword_fault("area", f"{self.plan.source} has no area {name!r}{suggestion(name, self.names)}")
        return name

    def work(self, given: object, year: int | None) -> Work:
        """One area's, with the others' evidence up to that year, and with the warnings of the whole table."""
        name = self.named(given)
        if name in self.failed:
            raise InputError(*self.failed[name].faults)

        def with_the_others() -> Work:
            pool = self.pool(year)
            area = self.readable[name]
            warnings = (*self.warnings, *pool.warnings, *self._unread(), *area.record.warnings)
            return replace(area, record=replace(area.record, warnings=warnings)).work(pool.borrowings.get(name))

        return self._cache.get(_WORKS, (name, year), with_the_others)

    def _unread(self) -> Iterable[str]:
        if self.failed and self.plan.areas and (self.plan.areas.alike or self.plan.areas.same):
            yield warning("areas_unread", f"Nothing is learned from {listing(self.failed)}, which could not be read.")


def _read(plan: Plan, tables: AreaTables, name: str) -> Area:
    try:
        document, origin = document_of_area(plan, name)
        own = compile_plan(document, origin)
    except InputError:
        # A fault in its rows comes first, since it is why a first plan has no values for an area.
        tables.record(plan, name)
        raise
    return Area(document, origin, tables.record(own, name))


def _without_lag(plan: Plan, areas: Mapping[str, Area]) -> dict[str, Area]:
    """Where most have the season after their last survey on record, the few that don't are advised on that season."""
    lacking = {name: area for name, area in areas.items() if not _knows_its_running_season(plan, area)}
    if 2 * len(lacking) > len(areas):
        return {}
    return {name: replace(area, document=area.document | {"decision_lag": 0}) for name, area in lacking.items()}


def _knows_its_running_season(plan: Plan, area: Area) -> bool:
    """A measured harvest will do in place of the regulation."""
    measured = area.record.years[-1].measured.keys() - plan.covariates
    return area.record.has_its_last_season(plan) or bool(measured)


def work_of_one(plan: Plan) -> Work:
    """For the plan that one area's result holds, which already has what it borrows."""
    assert plan.origin.area
    return Area(plan.document, plan.origin, AreaTables(plan).record(plan, plan.origin.area)).work(plan.origin.borrowing)
