"""A table as it was typed, with what each column is taken for. It can be shown even when it can't be used."""

import contextlib
import functools
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ahm.monitoring.columns import YEAR_HEADINGS
from ahm.starting.headings import COUNT_WORDS, name_of_column, names_a_kill, numeric_columns
from ahm.starting.roles import role_of
from ahm.starting.user_files import column_of_years
from ahm.support.errors import Faults, InputError
from ahm.tables import cells, dates
from ahm.tables.settings import TableSettings, listed, settings_from_options
from ahm.tables.sheets import open_book
from ahm.tables.sums import terms_of
from ahm.tables.table import Row, Table

# The roles of columns that say whose a row is.
_LABELS = ("by", "look_up", "add_up", "filter")
# The settings that a preview follows. The last are the first to be given up.
_READING = ("sheet", "decimal", "encoding", "filter")
_MOST_SHEETS = 8


@dataclass(frozen=True, eq=False)
class Preview:
    """`roles` are by the place of the column."""

    table: Table
    roles: dict[int, str]

    @functools.cached_property
    def headings(self) -> list[str]:
        """A repeated one has its position."""
        return [name_of_column(self.table, place) if text else "" for place, text in enumerate(self.table.header)]

    @property
    def labels(self) -> list[int]:
        """A column that lists an area's hunting units adds nothing to the area's own."""
        roles = set(_LABELS) - ({"look_up"} if "by" in self.roles.values() else set())
        return [place for place, role in self.roles.items() if role in roles]

    @functools.cached_property
    def _with_numbers(self) -> list[int]:
        return list(numeric_columns(self.table).values())

    @property
    def numeric(self) -> list[int]:
        return [place for place in self._with_numbers if self.roles.get(place) not in _LABELS]

    @property
    def likely(self) -> list[int]:
        """The columns whose headings suggest a count or a kill."""
        keys = {place: cells.key_of(self.table.header[place]) for place in self.numeric}
        return [place for place, key in keys.items() if names_a_kill(key) or re.search(COUNT_WORDS, key)]

    @functools.cached_property
    def _decimal(self) -> str:
        """The mark that is set, or else that of most of the cells which only one mark can read."""
        readings = (cells.readings(cell) for row in self.table.rows for cell in row.cells)
        marks = Counter(mark for values in readings if len(values) == 1 for mark in values)
        return self.table.decimal or ("," if marks[","] > marks["."] else ".")

    def year(self, row: Row) -> int | None:
        return dates.year_or_none(self.table.cell(row, "year"))

    def text(self, row: Row, place: int) -> str:
        return cells.text_of(self.table.at(row, place))

    def number(self, row: Row, place: int) -> float:
        """NaN if it is none."""
        values = cells.readings(cells.unmarked(self.table.at(row, place)))
        return values.get(self._decimal, next(iter(values.values()), math.nan))

    def take(self, headings: Any, role: str) -> None:
        """Give the role to the column with this heading, or to the parts of this sum."""
        for heading in map(str, listed(headings)):
            places = self._places(heading) or [place for term in terms_of(heading) for place in self._places(term)]
            for place in places:
                self.roles.setdefault(place, role)

    def _places(self, heading: str) -> list[int]:
        return self.table.layout.matches({heading: [heading.strip()]}).get(heading, [])[:1]

    def take_columns(self, columns: Mapping[str, Any]) -> None:
        """By the plan's name for each."""
        for name, headings in columns.items():
            self.take(headings, role_of(name, columns))

    def take_settings(self, settings: Mapping[str, Any], area_column: str | None) -> None:
        """Those of a table in a plan, which may be faulty."""
        if "look_up" not in settings and (heading := settings.get("area_column", area_column)):
            self.take(heading, "by")
        self.take(settings.get("units") or settings.get("by", []), "look_up")
        self.take(_table(settings, "look_up").get("by", []), "look_up")
        self.take(settings.get("add_up", []), "add_up")
        self.take(list(_table(settings, "filter")), "filter")
        self.take(list(_table(settings, "split")), "split")
        self.take_columns(_table(settings, "columns"))


def _table(settings: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    found = settings.get(key)
    return found if isinstance(found, Mapping) else {}


def previews_of(file: Any, settings: Mapping[str, Any]) -> Iterator[Preview]:
    """One for each sheet that the settings name; or failing that, for the first few."""
    named = _tables(file, settings, listed(settings.get("sheet") or []))
    tables = named or _tables(file, settings, _first_sheets(file))
    for table in tables:
        if "year" not in table.columns:
            with contextlib.suppress(InputError):
                table.columns["year"] = column_of_years(table)
        yield Preview(table, {table.columns["year"]: "year"} if "year" in table.columns else {})


def _first_sheets(file: Any) -> list[str | None]:
    try:
        sheets = open_book(file, TableSettings(), []).sheets
    except InputError:
        return []
    # A text file has one reading for each delimiter, and none has a name.
    return list(dict.fromkeys(sheet.name for sheet in sheets if not sheet.is_hidden))[:_MOST_SHEETS]


def _tables(file: Any, settings: Mapping[str, Any], sheets: list[Any]) -> list[Table]:
    return [table for sheet in sheets if (table := _opened(file, {**settings, "sheet": sheet}))]


def _opened(file: Any, settings: Mapping[str, Any]) -> Table | None:
    """With as many of the settings as will work."""
    named = _table(settings, "columns").get("year")
    years = [named, *YEAR_HEADINGS] if isinstance(named, str) else YEAR_HEADINGS
    for count in range(len(_READING), 0, -1):
        options = {key: settings[key] for key in _READING[:count] if key in settings}
        checked = settings_from_options(TableSettings, options, Faults())
        for headings in ({"year": years}, {}):
            with contextlib.suppress(InputError):
                return Table(file, headings, [], checked, by_year=bool(headings))
    return None
