"""What the tables of field studies share: the options for reading them."""

from collections.abc import Mapping
from typing import Any

from ahm.errors import Faults
from ahm.sections import validated
from ahm.tables import cells
from ahm.tables.settings import TableSettings
from ahm.tables.table import Headings, Table

Reading = Mapping[str, Any] | None
"""`sheet`, `columns`, `filter`, `decimal` and `encoding`, as under a plan's [monitoring]."""


def open_study(file: Any, headings: Headings, required: list[str], reading: Reading) -> Table:
    faults = Faults()
    settings = validated(TableSettings, dict(reading or {}), "the reading options", "", faults) or TableSettings()
    for name in settings.columns.keys() - headings.keys():
        faults.add(f"columns: {name!r} is no column of this analysis; the choices are {', '.join(headings)}")
    if settings.scale:
        faults.add("the reading options: scale: applies to monitoring tables only")
    faults.raise_any()
    return Table(file, headings, required, settings)


def keep_rows_with_values(table: Table, *names: str) -> None:
    """Set aside titles and notes: rows where none of these columns holds a number or a date."""
    table.drop_notes(
        lambda row: any(cells.readings(table.cell(row, n)) or cells.day_readings(table.cell(row, n)) for n in names)
    )
