"""A user's files before there is a plan: their sheets, their years and their decimal mark."""

import contextlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from ahm.monitoring.columns import YEAR_HEADINGS
from ahm.monitoring.entries import years_of
from ahm.starting.headings import numeric_columns
from ahm.starting.questions import Answers, Choice, Question, literal_choices
from ahm.support.errors import InputError, keyword_fault
from ahm.support.notices import Keyword, Wording
from ahm.support.phrases import listing
from ahm.tables import cells, dates
from ahm.tables.settings import MonitoringSettings, TableSettings
from ahm.tables.sheets import Book, open_book
from ahm.tables.table import Table


class _OptionSettings(MonitoringSettings):
    """Settings that were given as options, since there is no plan yet."""

    def spelt(self, key: str, example: Any = None) -> Wording:
        return Keyword(key)


class UserFile:
    """A file or a pandas table. It keeps what it has read, since the work starts again after each answer.

    `name` tells it from the others in the names of questions. In one `of_areas`, a row's fault is left to its area.
    """

    def __init__(self, name: str, file: Any, given: MonitoringSettings, of_areas: bool = False) -> None:
        self.name = name
        self._of_areas = of_areas
        columns = {}
        if "year" in given.columns:
            columns["year"] = given.columns["year"]
        options = given.model_dump(exclude={"file"}) | {"file": file, "columns": columns}
        self.settings = _OptionSettings.model_validate(options)
        self._tables: dict[str, Table] = {}

    def table(self, sheet: Any, row_filter: dict[str, Any], **more: Any) -> Table:
        key = repr((sheet, row_filter, more))
        if key not in self._tables:
            table = _with_years(self.settings.model_copy(update={"sheet": sheet, "filter": row_filter, **more}))
            if not self._of_areas:
                table.faults.raise_any()
            self._tables[key] = table
        return self._tables[key]

    @cached_property
    def book(self) -> Book:
        return open_book(self.settings.file, self.settings, [])

    @property
    def visible_sheets(self) -> list[str]:
        return [sheet.name for sheet in self.book.sheets if sheet.name and not sheet.is_hidden]

    @cached_property
    def sheets_with_years(self) -> list[str]:
        """The visible sheets that have years and numbers, if there are several sheets to choose from."""
        if len(self.visible_sheets) < 2:
            return []
        found = []
        for name in self.visible_sheets:
            with contextlib.suppress(InputError):
                if numeric_columns(self.table(name, {})):
                    found.append(name)
        return found


@dataclass(frozen=True, eq=False)
class Sheet:
    """One table with years, and any `settings` that place its rows in areas."""

    file: UserFile
    sheet: Any
    row_filter: dict[str, Any]
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.file.name if self.sheet is None else f"{self.file.name}, sheet {self.sheet}"

    def table(self, further_filter: dict[str, Any] | None = None, **more: Any) -> Table:
        return self.file.table(self.sheet, self.row_filter | (further_filter or {}), **self.settings, **more)


class NamedTable(NamedTuple):
    name: str
    table: Table


def applicable(row_filter: dict[str, Any], table: Table) -> dict[str, Any]:
    """The part of a filter that is for this table's columns."""
    header = set(map(cells.key_of, table.header))
    return {heading: kept for heading, kept in row_filter.items() if cells.key_of(heading) in header}


def _with_years(settings: TableSettings) -> Table:
    """With no usual heading for the years, the first column that holds them."""
    table = Table(settings.file, {"year": YEAR_HEADINGS}, [], settings, by_year=True)
    if "year" not in table.columns:
        table.columns["year"] = column_of_years(table)
    years_of(table)
    return table


def column_of_years(table: Table) -> int:
    for index, heading in enumerate(table.header):
        column = [table.at(row, index) for row in table.rows]
        years = [dates.year_of(cell) for cell in column if dates.is_calendar_year(cell)]
        is_mostly_years = 2 * len(years) > len(column)
        if heading and is_mostly_years and max(years) - min(years) < 3 * len(years):
            return index
    raise InputError(table.lacks({"year": "year"}))


def chosen_sheets(file: UserFile, answers: Answers) -> list[Any]:
    """Sheets with different columns are joined. Those with the same ones are rivals, such as regions."""
    if file.settings.sheet is not None:
        return [each.sheet for each in file.settings.one_for_each_table()]
    sheets = file.sheets_with_years
    if not sheets:
        return [None]
    headings = [heading for sheet in sheets for heading in numeric_columns(file.table(sheet, {}))]
    if len(set(headings)) == len(headings):
        return sheets
    question = Question("sheet", "Which sheet holds the counts?", literal_choices(sheets), table=file.name)
    cause = f"{file.settings.file} has a table in each of {listing(map(repr, sheets))}; say which"
    return [answers.to(question, keyword_fault("sheet", cause))]


def decimal_mark(name: str, table: Table, places: list[int], answers: Answers) -> str | None:
    """The mark, if a number such as 1,450 needs one to be set and no other cell settles it."""
    typed = [cells.unmarked(table.at(row, place)) for place in places for row in table.rows]
    doubtful = [cell for cell in typed if len(set(cells.readings(cell).values())) == 2]
    if table.settings.decimal or not doubtful or any(len(cells.readings(cell)) == 1 for cell in typed):
        return table.settings.decimal
    if table.sheet.delimiter == ",":
        # Whoever puts commas between cells has a decimal point.
        return "."
    cell = doubtful[0]
    marks = {f"{value:g}": mark for mark, value in cells.readings(cell).items()}
    choices = tuple(Choice(number, mark) for number, mark in marks.items())
    question = Question("decimal", f"Which number is {cell}?", choices, table=name, ignores_other_text=True)
    refusal = keyword_fault("decimal", f"{cell!r} in {table.source} could be {listing(marks, 'or')}; give . or ,")
    return answers.to(question, refusal)
