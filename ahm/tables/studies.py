"""What the tables of field studies share: the options for reading them."""

import re
from collections.abc import Mapping
from typing import Any

from ahm.support.errors import Faults
from ahm.support.notices import Notice
from ahm.support.phrases import listing
from ahm.tables import cells, dates
from ahm.tables.layout import Headings
from ahm.tables.settings import StudySettings, settings_from_options
from ahm.tables.table import Table

Reading = Mapping[str, Any] | None
"""`sheet`, `columns`, `filter`, `ignore`, `missing`, `decimal` and `encoding`, as under a plan's [monitoring]."""


def open_study(file: Any, headings: Headings, required: list[str], reading: Reading) -> Table:
    faults = Faults()
    settings = settings_from_options(StudySettings, reading, faults)
    for name in settings.columns.keys() - headings.keys():
        cause = f"{name!r} is no column of this analysis; the choices are {', '.join(headings)}"
        faults.add(Notice("bad_keyword", "columns", cause))
    if isinstance(settings.sheet, list):
        faults.add(Notice("bad_keyword", "sheet", "a study is read from one sheet"))
    faults.raise_any()
    # A heading that the user has given to one column can't also be taken for another.
    taken = {cells.key_of(settings.heading(name)) for name in settings.columns}
    headings = {name: [h for h in usual if h not in taken] or [f"({name})"] for name, usual in headings.items()}
    return Table(file, headings, required, settings)


def keep_rows_with_values(table: Table, *names: str) -> None:
    """Set aside titles and notes: rows where none of these columns holds a digit."""
    table.drop_notes(
        lambda row: any(
            dates.is_value(table.cell(row, name)) or re.match(r"\d+[-/.]\w", table.text(row, name)) for name in names
        )
    )


def warn_of_likely_columns(table: Table, likely: Mapping[str, str]) -> None:
    """`likely` gives, for each column that the table lacks, a pattern for the headings that may stand for it."""
    for name, pattern in likely.items():
        headings = [repr(heading) for heading in table.idle_columns() if re.search(pattern, cells.key_of(heading))]
        if headings and name not in table.columns:
            table.warn(
                "unused_column",
                f"The column {listing(headings)} of {table.source} is not used. If it holds the "
                f"{name.replace('_', ' ')}, name it as the column {name!r}.",
            )
