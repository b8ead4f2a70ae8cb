"""Each area's own fixed parameters, such as its goal, from the files under [areas]."""

import functools
import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ahm.plan.origin import Origin
from ahm.plan.schema import AreasSection
from ahm.support.errors import Faults, InputError
from ahm.support.phrases import listing
from ahm.support.sections import validated
from ahm.tables import cells, dates
from ahm.tables.area_names import names_a_total
from ahm.tables.settings import AreaFileSettings, table_settings
from ahm.tables.table import Row, Table, is_auxiliary

FIRST_YEAR = "first_year"
NOTE = "note"
_YEAR = "year"


@dataclass
class OwnValues:
    """One area's `numbers` by parameter, with the `places` of their cells."""

    numbers: dict[str, float] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    note: str = ""
    faults: list[str] = field(default_factory=list)


@dataclass
class AreaValues:
    """`sources` names the file that has each parameter's column, and `digests` each file's SHA-256."""

    by_area: dict[str, OwnValues] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    digests: dict[Path | str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @functools.cached_property
    def medians(self) -> dict[str, float]:
        """These stand in while the plan is checked, so that no one area's slip is a fault of the whole."""
        found = {}
        for name in self.sources:
            numbers = [own.numbers[name] for own in self.by_area.values() if name in own.numbers]
            if numbers and name != FIRST_YEAR:
                found[name] = statistics.median(numbers)
        return found


def read_area_values(areas: AreasSection, origin: Origin, faults: Faults) -> AreaValues:
    values = AreaValues()
    for raw in table_settings(areas.parameters):
        if settings := validated(AreaFileSettings, raw, origin.source, "areas.parameters", faults):
            with faults.collecting():
                _read_file(areas, origin, settings, values)
    return values


def names_of_area_values(document: Mapping[str, Any], origin: Origin) -> list[str]:
    """The parameters that a plan's files bring. Any fault is raised when the plan is compiled."""
    if origin.area or not document.get("areas"):
        return []
    areas = validated(AreasSection, document["areas"], origin.source, "areas", Faults())
    return list(read_area_values(areas, origin, Faults()).sources) if areas else []


def _read_file(areas: AreasSection, origin: Origin, settings: AreaFileSettings, values: AreaValues) -> None:
    column = settings.area_column or areas.column
    table = Table(origin.beside(settings.file), {}, [], settings.model_copy(update={"area_column": column}))
    if not settings.columns:
        _take_every_column(table)
    names = [name for name in table.columns if not is_auxiliary(name) and name not in (_YEAR, NOTE)]
    table.settle_decimal(names, lambda name, value: True)
    rows: dict[str, list[Row]] = {}
    for row in table.rows:
        label = table.label(row, column)
        if label and not names_a_total(label):
            rows.setdefault(areas.area_named(label), []).append(row)
    for area, own_rows in rows.items():
        own = values.by_area.setdefault(area, OwnValues())
        try:
            _read_area(table.of_rows(own_rows), names, own)
        except InputError as error:
            own.faults += error.faults
    values.sources = dict.fromkeys(names, table.source) | values.sources
    values.digests |= table.book.digest
    values.warnings += table.all_warnings()


def _take_every_column(table: Table) -> None:
    """Each under its own heading. One of words, such as the areas' full names, is passed over."""
    of_words = []
    for heading, filled in table.idle_columns().items():
        name = heading if heading.isidentifier() else cells.key_of(heading)
        if name.lower() in (NOTE, _YEAR):
            table.columns[name.lower()] = table.header.index(heading)
        elif any(map(cells.is_number, filled)):
            table.columns[name] = table.header.index(heading)
        else:
            of_words.append(heading)
    if repeated := [heading for heading in table.header if heading and table.header.count(heading) > 1]:
        raise InputError(f"{table.header_place}: the heading {repeated[0]!r} is repeated; keep one such column")
    if of_words:
        table.warn(
            "unused_columns", f"Not used in {table.source}, for want of numbers: {listing(map(repr, of_words))}."
        )


def _read_area(table: Table, names: list[str], own: OwnValues) -> None:
    for name in names:
        filled = [(row, number) for row in table.rows if not math.isnan(number := table.number(row, name))]
        if not filled:
            continue
        latest = max(_year_of(table, row) for row, _ in filled)
        (row, number), *others = [pair for pair in filled if _year_of(table, pair[0]) == latest]
        for other_row, other in others:
            if other != number:
                table.fault(other_row, name, f"gives {other:g}, and {row.name} gives {number:g} for the same area")
        if own.numbers.setdefault(name, number) != number:
            table.fault(row, name, f"gives another {name} than {own.places[name]}; empty one of the two")
        own.places[name] = table.place(row, name)
    own.note = " ".join(filter(None, [own.note, *(table.text(row, NOTE) for row in table.rows)]))
    table.faults.raise_any()


def _year_of(table: Table, row: Row) -> int:
    """In a file with years, such as the monitoring table itself, the latest value holds."""
    return dates.year_or_none(table.cell(row, _YEAR)) or 0
