"""Tables of many areas, opened once. Each row goes to one area, or is named as a total or as belonging to none."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ahm.monitoring.columns import Columns
from ahm.monitoring.doubts import table_warnings
from ahm.monitoring.entries import prepare_whole
from ahm.monitoring.look_up import LookUp
from ahm.monitoring.parts import Adding, prepared_for_adding
from ahm.monitoring.reading import Source, check_columns, opened_table, record_of
from ahm.monitoring.record import Record
from ahm.monitoring.totals import Total, doubt_as_total, rows_by_year, set_aside, sum_of, sums_of_the_rest
from ahm.plan.plan import Plan, plan_fault
from ahm.support import limits
from ahm.support.errors import Faults, InputError
from ahm.support.notices import Notice, warning
from ahm.support.phrases import counted, listing, percent, suggestion, trimmed
from ahm.tables import dates
from ahm.tables.area_names import in_natural_order, look_alikes, names_a_total
from ahm.tables.faults import CellFaults, rows_named
from ahm.tables.settings import MonitoringSettings, as_toml
from ahm.tables.table import Row, Table

# An area that comes to the sum of fewer others may do so by chance, and is kept with a warning.
_SURELY_A_TOTAL = 4


@dataclass(frozen=True)
class RowsUsed:
    """Where a table's `rows` went: to `areas`, as `totals`, or to `no_area`.

    `sums` has each column of the hunt, by its heading, added up over the rows of the `areas` and of `no_area`.
    """

    source: str
    rows: int
    areas: int
    totals: int
    no_area: int
    sums: dict[str, dict[str, float]]


@dataclass(frozen=True, eq=False)
class _Sorted:
    """One table's rows by area, and the `faults` of any area whose rows are in doubt."""

    table: Table
    by_area: dict[str, list[Row]]
    adding: Adding
    used: RowsUsed
    faults: dict[str, list[str]]


class AreaTables:
    """`names` are the areas, in the order of their first rows. The `warnings` are of no one area."""

    def __init__(self, plan: Plan) -> None:
        if not plan.tables:
            raise InputError(plan_fault(plan, "areas", "needs a monitoring table, which names the areas"))
        assert plan.areas
        self._plan = plan
        self._areas = plan.areas
        self._columns = Columns.of(plan)
        self.digests: dict[Path | str, str] = dict(plan.area_values.digests)
        self._look_ups: list[LookUp] = []
        self._tables = [self._sorted(settings) for settings in plan.tables]
        faults = Faults()
        check_columns(plan, [each.table for each in self._tables], faults)
        every_name = list(dict.fromkeys(area for each in self._tables for area in each.by_area))
        self._check_names(every_name, faults)
        faults.raise_any()
        self.names = [name for name in every_name if name not in self._areas.skip]
        self.spellings = self._unsettled_spellings([*every_name, *plan.area_values.by_area])
        self.used = [each.used for each in self._tables]
        self.usage = tuple(each.table.usage() for each in self._tables)
        self.warnings = list(dict.fromkeys(self._warnings(every_name)))

    def record(self, plan: Plan, area: str) -> Record:
        """`plan` is that area's own."""
        faults = [fault for each in self._tables for fault in each.faults.get(area, [])]
        faults += [self._spelling_fault(pair) for pair in self.spellings if area in pair]
        if faults:
            raise InputError(*faults)
        sources = [Source(each.table.of_rows(each.by_area.get(area, [])), each.adding) for each in self._tables]
        self._require_rows(area, sources)
        record = record_of(plan, self._columns, sources, Table.all_warnings)
        return replace(record, digests=self.digests)

    def _sorted(self, settings: MonitoringSettings) -> _Sorted:
        plan = self._plan
        look_up = None
        if settings.look_up:
            look_up = LookUp(settings.look_up, self._areas.column, plan.origin, self._areas.area_named)
            self._look_ups.append(look_up)
            self.digests |= look_up.table.book.digest
        elif not settings.area_column:
            settings = settings.model_copy(update={"area_column": self._areas.column})
        table = opened_table(plan, self._columns, settings)
        table.faults.raise_any()
        self.digests |= table.book.digest
        prepare_whole(plan, self._columns, table, settings)
        # A fault in a row is its own area's, and is found again there.
        table.faults = CellFaults()
        every_row = len(table.rows)
        by_area, faults = self._rows_by_area(table, settings, look_up)
        unplaced = by_area.pop("", [])
        _refuse_unfilled_names(table, settings, by_area, unplaced)
        adding = prepared_for_adding(plan, self._columns, table, settings, by_area.values())
        by_area = _still_in(table, by_area)
        summed = [name for name in adding.columns if name not in self._columns.errors]
        _set_aside_totals_of_areas(table, settings, by_area, unplaced, summed)
        by_area = _still_in(table, by_area)
        placed = [row for rows in by_area.values() for row in rows]
        sums = {
            table.heading(name): {"areas": sum_of(table, placed, name), "no_area": sum_of(table, unplaced, name)}
            for name in adding.of_the_hunt
        }
        totals = every_row - len(placed) - len(unplaced)
        used = RowsUsed(table.source, every_row, len(placed), totals, len(unplaced), sums)
        _warn_of_unplaced(table, settings, look_up, unplaced, used)
        return _Sorted(table, by_area, adding, used, faults)

    def _rows_by_area(
        self, table: Table, settings: MonitoringSettings, look_up: LookUp | None
    ) -> tuple[dict[str, list[Row]], dict[str, list[str]]]:
        """Those of no area go under an empty name. With them, any faults of the look-up, by area."""
        by_area: dict[str, list[Row]] = {}
        faults: dict[str, list[str]] = {}
        for row in table.rows:
            label = table.label(row, _naming_column(settings))
            area = self._areas.area_named(label)
            if look_up and not _is_total(settings, label):
                rivals = look_up.areas_of(area, dates.year_or_none(table.cell(row, "year")))
                area = next(iter(rivals), "")
                if len(rivals) > 1:
                    faults |= {rival: [look_up.fault_of_rivals(label, rivals)] for rival in rivals}
            by_area.setdefault(area, []).append(row)
        return by_area, faults

    def _check_names(self, names: list[str], faults: Faults) -> None:
        plan = self._plan
        if len(names) > limits.AREAS:
            cause = f"{len(names):,} areas are more than the limit of {limits.AREAS:,}; check the column, or filter"
            faults.add(plan_fault(plan, "areas.column", cause))
        if not set(names).difference(self._areas.skip):
            faults.add(plan_fault(plan, "areas.column", f"no row of {self._tables[0].table.source} names an area"))
        for key in ("skip", "apart"):
            for name in getattr(self._areas, key):
                if name not in names:
                    faults.add(plan_fault(plan, f"areas.{key}", f"no row is of {name!r}{suggestion(name, names)}"))

    def _unsettled_spellings(self, names: list[str]) -> list[tuple[str, str]]:
        """Pairs that may be one area. Two that have a row each for the same year, in one table, are not."""
        settled = {*self._areas.skip, *(name for name, area in self._areas.names.items() if name == area)}
        pairs = [pair for pair in look_alikes(names) if settled.isdisjoint(pair)]
        return [pair for pair in pairs if not any(_stand_side_by_side(each, pair) for each in self._tables)]

    def _spelling_fault(self, pair: tuple[str, str]) -> Notice:
        first, other = pair
        cause = (
            f"{first!r} and {other!r} may be one area. If they are, write names = {as_toml({other: first})}; if not, "
            f"names = {as_toml({other: other})}"
        )
        return plan_fault(self._plan, "areas.names", cause)

    def _require_rows(self, area: str, sources: list[Source]) -> None:
        """An area may lack a survey that others have, but not the hunt, nor every count."""
        present = {name for table, _ in sources if table.rows for name in table.columns}
        lacks_counts = present.isdisjoint(self._columns.counts)
        for table, adding in sources:
            of_the_hunt = {*adding.of_the_hunt, *self._columns.levels, "regulation"}.intersection(table.columns)
            has_counts = not table.columns.keys().isdisjoint(self._columns.counts)
            if not table.rows and (of_the_hunt - present or (has_counts and lacks_counts)):
                raise InputError(
                    f"{table.source}: has no row for {area}. If the area is no more, write skip = {as_toml([area])} "
                    "under [areas]"
                )

    def _warnings(self, names: list[str]) -> Iterator[str]:
        values = self._plan.area_values
        for each in self._tables:
            yield from table_warnings(self._plan, self._columns, each.table)
        for look_up in self._look_ups:
            yield from look_up.table.warnings
        yield from values.warnings
        if strangers := [name for name in values.by_area if name not in names]:
            files = listing(dict.fromkeys(values.sources.values()))
            yield warning("area_without_rows", f"The table has no rows for {listing(strangers)}, of {files}.")
        if self._areas.skip:
            yield warning("areas_skipped", f"The plan skips the rows of {listing(self._areas.skip)}.")


def _naming_column(settings: MonitoringSettings) -> str:
    return settings.look_up.by if settings.look_up else str(settings.area_column)


def _is_total(settings: MonitoringSettings, label: str) -> bool:
    return label in settings.totals or names_a_total(label)


def _still_in(table: Table, by_area: dict[str, list[Row]]) -> dict[str, list[Row]]:
    numbers = {row.number for row in table.rows}
    kept = {area: [row for row in rows if row.number in numbers] for area, rows in by_area.items()}
    return {area: rows for area, rows in kept.items() if rows}


def _stand_side_by_side(each: _Sorted, pair: tuple[str, str]) -> bool:
    table = each.table
    first, other = (
        {
            (table.text(row, "year"), *(table.label(row, heading) for heading in each.adding.headings))
            for row in each.by_area.get(name, [])
        }
        for name in pair
    )
    # One year under both spellings is more likely a row that was entered twice.
    return len(first & other) > 1


def _refuse_unfilled_names(
    table: Table, settings: MonitoringSettings, by_area: dict[str, list[Row]], unplaced: list[Row]
) -> None:
    """As when an area is named only at the top of its block."""
    if by_area and len(unplaced) > len(by_area) and all(len(rows) == 1 for rows in by_area.values()):
        place = table.label_place(unplaced[0], _naming_column(settings))
        raise InputError(f"{place}: is empty, and each area is named in only one row; fill in the area on every row")


def _set_aside_totals_of_areas(
    table: Table, settings: MonitoringSettings, by_area: dict[str, list[Row]], unplaced: list[Row], added: list[str]
) -> None:
    labels = [area for area in by_area if _is_total(settings, area)]
    years: dict[object, dict[str, list[Row]]] = {}
    for area, rows in by_area.items():
        if area in labels:
            continue
        for year, own in rows_by_year(table, rows).items():
            years.setdefault(year, {})[area] = own
    for label, others in sums_of_the_rest(table, years.values(), added).items():
        if others >= _SURELY_A_TOTAL:
            labels.append(label)
        else:
            doubt_as_total(table, _naming_column(settings), label)
    parts = rows_by_year(table, [*unplaced, *(row for area in by_area if area not in labels for row in by_area[area])])
    totals = []
    for year, rows in rows_by_year(table, (row for label in labels for row in by_area[label])).items():
        # Of several totals in a year, nothing says which areas each one covers.
        is_of_all = len(rows) == 1 and len(labels) == 1
        totals += [Total(row, parts.get(year, []) if is_of_all else []) for row in rows]
    set_aside(table, totals, added, f"{_naming_column(settings)} {listing(map(repr, labels), most=6)}")


def _warn_of_unplaced(
    table: Table, settings: MonitoringSettings, look_up: LookUp | None, unplaced: list[Row], used: RowsUsed
) -> None:
    if not unplaced:
        return
    lack = f"are in no area of {look_up.table.source}" if look_up else f"have no {settings.area_column}"
    text = f"In {table.source}, {counted(len(unplaced), 'row')} {lack}, and are not used"
    text += f" ({rows_named([row.name for row in unplaced])})."
    if settings.parts:
        heading = settings.parts[0]
        units = sorted({table.label(row, heading) for row in unplaced} - {""}, key=in_natural_order)
        if units:
            text += f" They are of {heading} {listing(units, most=60)}."
        if look_up and (pairs := [pair for pair in look_alikes([*look_up.units, *units]) if pair[1] in units]):
            known, other = pairs[0]
            text += f" If {other!r} is {known!r}, write names = {as_toml({other: known})} under [areas]."
    if used.sums:
        heading, sums = next(iter(used.sums.items()))
        whole = sums["areas"] + sums["no_area"]
        share = percent(sums["no_area"] / (whole or 1))
        text += f" They hold {trimmed(sums['no_area'], 9)} of the {trimmed(whole, 9)} in {heading!r} ({share})."
    table.warn("rows_of_no_area", text)
