"""Named columns from a user's sheet.

One rule holds for every reader: a row or a cell that holds data is used, or is named in a warning or a refusal.
"""

import copy
import itertools
import math
import operator
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ahm.support.arrays import Array
from ahm.support.errors import InputError
from ahm.support.notices import Cell, Notice, Wording, warning
from ahm.support.phrases import counted, listing, suggestion
from ahm.tables import cells, dates
from ahm.tables.faults import CellFaults, rows_named
from ahm.tables.layout import Headings, find_layout, split_by_label, with_position
from ahm.tables.settings import TableSettings
from ahm.tables.sheets import check_quotes, open_book
from ahm.tables.sums import terms_of, total_among
from ahm.tables.workbooks import column_letters

_MARK_NAMES = {".": "point", ",": "comma"}
_NOTE = re.compile(r"[*†‡§]|# |(notes?|sources?|comments?)\b", re.IGNORECASE)
_PERCENT_HEADING = re.compile(r"%|\b(per ?cent(age)?|pct)\b", re.IGNORECASE)
# These begin the names of the columns that pick rows and that label them. No name in a plan has a space.
_FILTER = "filter "
_LABEL = "label "


@dataclass(frozen=True)
class Row:
    """`name` is as the user sees it: "row 5", or "column C" if the years run across."""

    number: int
    name: str
    cells: list[Any]


@dataclass(frozen=True)
class Usage:
    """How a table was read: the `rows` used, each column's heading by what it was taken for, and those `ignored`."""

    source: str
    rows: int
    columns: dict[str, str]
    ignored: list[str]

    def __str__(self) -> str:
        taken = (repr(h) if h == name else f"{h!r} as {name}" for name, h in self.columns.items())
        text = f"Used {counted(self.rows, 'row')} of {self.source}, and the columns {listing(taken, most=20)}."
        if self.ignored:
            text += f" Not used: {listing(map(repr, self.ignored), most=20)}."
        return text


class Table:
    """The rows under a header. `columns` gives each name's place, and `parts` the names that one is the sum of.

    A table that `is_one_of_several` need not have every column that its settings name. One `by_year` may have its
    years across. `words` are expected in the file, and help to tell its code page. `doubts` say why the numbers,
    though they could be read, are probably wrong.
    """

    def __init__(
        self,
        file: Any,
        headings: Headings,
        required: Sequence[str],
        settings: TableSettings,
        words: Iterable[str] = (),
        by_year: bool = False,
        is_one_of_several: bool = False,
    ) -> None:
        wanted = {**headings, **{name: [settings.heading(name)] for name in settings.columns}}
        selecting = {_FILTER + heading: [heading] for heading in settings.filter}
        selecting |= {_LABEL + heading: [heading] for heading in settings.labels}
        wanted |= selecting
        self.parts = {name: parts for name, given in settings.columns.items() if (parts := _named_terms(name, given))}
        wanted |= {part: [heading] for parts in self.parts.values() for part, heading in parts.items()}
        required = list(required)
        if not is_one_of_several:
            required += settings.columns
        required += selecting
        kept = [str(value) for heading in settings.filter for value in settings.kept(heading)]
        self.book = open_book(file, settings, [*words, *kept, *(h for names in wanted.values() for h in names)])
        self.settings = settings
        self.faults = CellFaults()
        needed = list(dict.fromkeys(part for name in required for part in self.terms(name)))
        self.layout, warnings = find_layout(self.book, wanted, needed, settings, by_year)
        for heading, label in settings.splits.items():
            self.layout = split_by_label(self.layout, heading, label)
        self.warnings = [*self.book.warnings, *warnings]
        self.doubts: list[str] = []
        self.sheet = self.layout.sheet
        self.header = self.layout.header
        self.source = self.book.source
        if self.sheet.name:
            self.source += f", sheet {self.sheet.name!r}"
        check_quotes(self.sheet, self.source)
        self.header_place = f"{self.source}: {self._row(self.layout.first).name}"
        self.columns = self._match_columns(wanted, required)
        self.rows = self._filtered(self._body())
        self.decimal = settings.decimal
        self._missing = {word.casefold() for word in settings.missing}
        self._remarks: dict[tuple[str, str], dict[Cell, str]] = {}

    def of_rows(self, rows: Iterable[Row]) -> "Table":
        """A part of the table, with faults and warnings of its own."""
        part = copy.copy(self)
        part.rows = list(rows)
        part.columns = dict(self.columns)
        part.faults = CellFaults()
        part.warnings = []
        part.doubts = []
        part._remarks = {}
        return part

    def label(self, row: Row, heading: str) -> str:
        """The row's cell in one of the settings' `labels`."""
        name = _LABEL + heading
        return "" if cells.is_missing(self.cell(row, name)) else self.text(row, name)

    def label_place(self, row: Row, heading: str) -> str:
        return self.place(row, _LABEL + heading)

    def filter_text(self, row: Row, heading: str) -> str:
        """The row's cell in a column of the settings' `filter`."""
        return self.text(row, _FILTER + heading)

    def terms(self, name: str) -> list[str]:
        """The names of the columns that are added up to give this one, or else its own alone."""
        return list(self.parts[name]) if name in self.parts else [name]

    def _is_named_by_user(self, name: str) -> bool:
        return name in self.settings.columns or is_auxiliary(name)

    def warn(self, code: str, *wording: Wording) -> None:
        self.warnings.append(warning(code, *wording))

    def _row(self, index: int) -> Row:
        name = f"column {column_letters(index)}" if self.layout.across else f"row {index + 1}"
        return Row(index + 1, name, self.layout.rows[index])

    def _match_columns(self, wanted: Headings, required: Sequence[str]) -> dict[str, int]:
        matches = self.layout.matches(wanted)
        columns = {}
        for name, parts in list(self.parts.items()):
            # A heading may itself have a plus in it, as "Age 1+" does.
            if name in matches or matches.keys().isdisjoint(parts):
                matches = {key: found for key, found in matches.items() if key not in parts}
                del self.parts[name]
        for name, found in matches.items():
            is_named = name == "year" or self._is_named_by_user(name)
            if not is_named and self.settings.ignores(self.header[found[0]]):
                continue
            columns[name] = found[0]
            if len(found) > 1:
                self.faults.add(self._ambiguity(name, found))
            elif not self._is_as_wanted(found[0], wanted[name]):
                self.warn("column_guessed", f"Column {self.header[found[0]]!r} of {self.source} was read as {name!r}.")
        self.columns = columns
        needed = [part for name in dict.fromkeys([*required, *self.parts]) for part in self.terms(name)]
        if absent := {name: wanted[name][0] for name in needed if name not in columns}:
            self.faults.add(self.lacks(absent))
        self.faults.raise_any()
        return columns | {name: columns[next(iter(parts))] for name, parts in self.parts.items()}

    def _ambiguity(self, name: str, found: list[int]) -> Notice:
        """The fault of having several columns that could be this one."""
        headings = [self.header[index] for index in found]
        if len(set(headings)) == len(headings):
            remedy = "say which, with "
            example = headings[0]
        else:
            remedy = "rename or remove all but one, or say which, with "
            example = with_position(headings[0], found[0])
        twins = listing(f"{index + 1} ({self.header[index]!r})" for index in found)
        cause = f"columns {twins} could each be {name!r}; "
        setting = self.settings.spelt("columns", {name: example})
        return Notice("ambiguous_column", None, cause, remedy, setting, source=self.header_place)

    def _is_as_wanted(self, index: int, headings: Sequence[str]) -> bool:
        spellings = (self.header[index], with_position(self.header[index], index))
        return not set(map(cells.key_of, spellings)).isdisjoint(map(cells.key_of, headings))

    def lacks(self, absent: dict[str, str], *ending: Wording) -> Notice:
        """The fault of having no column for these names, under the headings that were looked for."""
        name, heading = next(iter(absent.items()))
        sought = listing(map(repr, absent.values()), "or")
        present = listing(map(repr, filter(None, self.header)), most=15) or "missing"
        wording: list[Wording] = [f"there is no column {sought}. The headings are {present}"]
        if not self._is_named_by_user(name):
            wording += ["; say which it is, with ", self.settings.spelt("columns", {name: "YOUR HEADING"})]
        elif (nearest := suggestion(heading, self.unused)).endswith("?"):
            wording.append(nearest)
        return Notice("missing_column", None, *wording, *ending, source=self.header_place)

    @property
    def _headed_width(self) -> int:
        return max(index for index, heading in enumerate(self.header) if heading) + 1

    @property
    def unused(self) -> list[str]:
        return [heading for index, heading in enumerate(self.header) if heading and index not in self.columns.values()]

    def _body(self) -> list[Row]:
        layout = self.layout
        header = [list(map(cells.text_of, layout.rows[index])) for index in (layout.first, layout.last)]
        above = self.sheet.rows[: layout.top if layout.across else layout.first]
        if early := [f"row {n}" for n, row in enumerate(above, 1) if sum(map(dates.is_value, row)) > 1]:
            self.warn(
                "numbers_above_header", f"{self.source} has numbers above its header, in {rows_named(early)}: not used."
            )
        rows = map(self._row, range(layout.last + 1, len(layout.rows)))
        return [row for row in rows if any(map(cells.text_of, row.cells)) and not _repeats(row, header)]

    def _filtered(self, rows: list[Row]) -> list[Row]:
        for heading in self.settings.filter:
            name = _FILTER + heading
            values = list(map(cells.text_of, self.settings.kept(heading)))
            seen = {self.text(row, name).casefold(): self.text(row, name) for row in rows}
            # A table that ahm wrote has the sum of the regions, under all their names.
            together = " + ".join(values).casefold()
            unseen = [value for value in values if value.casefold() not in seen]
            if unseen and together not in seen:
                hint = suggestion(unseen[0], seen.values())
                raise InputError(f"{self.source}: no row has {heading} {unseen[0]!r}{hint}")
            for row in rows:
                if not self.text(row, name) and sum(map(cells.is_number, row.cells)) > 1:
                    self.fault(row, name, "is empty, so the filter can't tell whether the row belongs; fill it in")
            rows = [row for row in rows if self.text(row, name).casefold() in (together, *map(str.casefold, values))]
        return rows

    def drop_notes(self, is_data: Callable[[Row], bool]) -> None:
        """Set aside notes and totals, and name any that may hold data. Another odd row stays, to be faulted."""
        last = max((row.number for row in self.rows if is_data(row)), default=math.inf)
        labels = [name for name in self.columns if name.startswith(_LABEL)]
        with_data = {self.text(row, name) for name in labels for row in self.rows if is_data(row)}
        kept = []
        left_out = []
        for row in self.rows:
            first = next(filter(None, map(cells.text_of, row.cells)))
            used = [self.cell(row, name) for name in self.columns if not name.startswith((_FILTER, _LABEL))]
            is_labelled = cells.text_of(row.cells[0]) == first
            is_summary = row.number > last and is_labelled and not first[0].isdigit() and first not in with_data
            is_odd = any(map(cells.is_error, used)) or (not is_summary and any(map(cells.is_number, used)))
            if not self._is_total(row, first) and (is_data(row) or is_odd):
                kept.append(row)
            elif _may_hold_data(row, used):
                left_out.append(f"{row.name} ({first[:30]!r})")
        if not kept:
            raise InputError(f"{self.header_place}: has no rows of data under this header")
        if left_out:
            self.warn(
                "rows_left_out", f"In {self.source}, left out as a note or a total: {listing(left_out, most=30)}."
            )
        self.rows = kept
        if self.sheet.delimiter and not self.layout.across:
            self._fault_long_rows()
        self._warn_of_unheaded_columns()

    def _is_total(self, row: Row, first_text: str) -> bool:
        year = self.cell(row, "year")
        is_called_total = any(map(cells.is_total, (first_text, self.cell(row, "period"), year)))
        return is_called_total and dates.year_or_none(year) is None

    def _fault_long_rows(self) -> None:
        width = self._headed_width
        for row in self.rows:
            if len(row.cells) > len(self.header) and any(map(cells.text_of, row.cells[width:])):
                cause = (
                    f"has {len(row.cells)} cells under {len(self.header)} headings; a {self.sheet.delimiter!r} inside "
                    "a number or a note needs quotes around the cell"
                )
                self.faults.add_cell("", row.name, row.name, Cell(self.source, row.number, None), cause)

    def _warn_of_unheaded_columns(self) -> None:
        # R and pandas write their row numbers in a first column with no heading.
        for index in range(1, max(len(row.cells) for row in self.rows)):
            if any(self.header[index : index + 1]):
                continue
            rows = [row.name for row in self.rows if cells.is_number(self.at(row, index))]
            if not rows:
                continue
            where = f"Row {self.layout.top + index + 1}" if self.layout.across else f"Column {column_letters(index)}"
            self.warn(
                "unheaded_column", f"{where} of {self.source} has no heading, and is not used ({rows_named(rows)})."
            )

    def at(self, row: Row, index: int) -> Any:
        return row.cells[index] if index < len(row.cells) else ""

    def cell(self, row: Row, name: str) -> Any:
        return self.at(row, self.columns[name]) if name in self.columns else ""

    def text(self, row: Row, name: str) -> str:
        return cells.text_of(self.cell(row, name))

    def heading(self, name: str) -> str:
        return " + ".join(self.header[self.columns[part]] for part in self.terms(name))

    def place(self, row: Row, name: str) -> str:
        return f"{self.source}: {self._place_in_sheet(row, name)}"

    def _place_in_sheet(self, row: Row, name: str) -> str:
        if self.layout.across:
            return f"row {self.layout.top + self.columns[name] + 1} ({self.heading(name)!r}), {row.name}"
        return f"{row.name}, column {self.heading(name)!r}"

    def _cell_at(self, row: Row, name: str) -> Cell:
        return Cell(self.source, row.number, self.columns[name])

    def fault(self, row: Row, name: str, *cause: Wording) -> None:
        text = self.text(row, name)
        if cells.is_error(text):
            cause = (_spreadsheet_error(text),)
        cell = self._cell_at(row, name)
        self.faults.add_cell(name, self._place_in_sheet(row, name), row.name, cell, *cause)

    def remark(self, what: str, row: Row, name: str, code: str = "cell_reinterpreted") -> None:
        """Note a cell that was not read quite as it was typed. Those of a kind make one warning."""
        places = self._remarks.setdefault((code, what), {})
        places[self._cell_at(row, name)] = f"{self.text(row, name)[:30]!r} in {row.name}"

    def is_missing(self, row: Row, name: str) -> bool:
        return all(
            cells.is_missing(self.cell(row, part)) or self.text(row, part).casefold() in self._missing
            for part in self.terms(name)
        )

    def settle_decimal(self, names: Iterable[str], plausible: Callable[[str, float], bool]) -> None:
        """Decide the decimal mark: by cells that only one mark can read, or else by which values are plausible."""
        if self.decimal:
            return
        read = [
            (name, cells.readings(cells.unmarked(self.cell(row, part))))
            for name in names
            for part in self.terms(name)
            for row in self.rows
        ]
        votes = Counter(next(iter(values)) for _, values in read if len(values) == 1)
        doubtful = [(name, values) for name, values in read if len(set(values.values())) == 2]
        fitting = [mark for mark in _MARK_NAMES if all(plausible(name, values[mark]) for name, values in doubtful)]
        # 1.234 is smaller under a decimal point than under a comma, and 1,234 is larger.
        only_points = all(values["."] < values[","] or values["."] < 0 for _, values in doubtful)
        if votes:
            self.decimal = "," if votes[","] > votes["."] else "."
        elif only_points and self.sheet.delimiter != ";" and fitting != [","]:
            self.decimal = "."
        elif len(fitting) == 1:
            self.decimal = "," if fitting == [","] else "."
            if doubtful:
                _, example = doubtful[0]
                self._warn_of_guessed_mark(example, self.decimal)

    def _warn_of_guessed_mark(self, readings: dict[str, float], mark: str) -> None:
        meant = readings[mark]
        other = readings["." if mark == "," else ","]
        self.warn(
            "guessed_decimal_mark",
            f"A number in {self.source} could be {meant:g} or {other:g}. It was read as {meant:g}, and the others "
            "likewise, because that alone fits. If that is wrong, remove the thousands separators.",
        )

    def number(self, row: Row, name: str) -> float:
        """The cell's number, or NaN where it is missing or has been faulted."""
        cell = self.cell(row, name)
        text = self.text(row, name)
        if self.is_missing(row, name):
            if (cells.says_no_value(cell) or text.startswith("#")) and text.casefold() not in self._missing:
                self.remark("read as no value, and not as 0", row, name, "read_as_missing")
            return math.nan
        values = cells.readings(cells.unmarked(cell))
        if not values:
            cause = f"{text[:40]!r} is not a number. If it means that there is none, empty the cell or list it in "
            self.fault(row, name, cause, self.settings.spelt("missing"))
        elif self.decimal is None and len(set(values.values())) == 2:
            self.fault(
                row,
                name,
                f"{text!r} could be {values['.']:g} or {values[',']:g}; remove the thousands separators, or say "
                "which is the decimal mark, with ",
                self.settings.spelt("decimal", "."),
            )
        elif self.decimal and self.decimal not in values:
            self.fault(row, name, f"{text!r} doesn't fit the table's decimal {_MARK_NAMES[self.decimal]}")
        else:
            if not cells.readings(cell):
                self.remark("read without the footnote mark", row, name, "footnote_mark")
            return values[self.decimal] if self.decimal else next(iter(values.values()))
        return math.nan

    def numbers(
        self, name: str, *, least: float = -math.inf, needed: bool = False, whole: bool = False, power: int = 1
    ) -> Array:
        """The column. The parts of a sum are added at this `power`, which is 2 for standard errors."""
        if name in self.parts:
            parts = [self.numbers(part, least=least, needed=needed, whole=whole) for part in self.parts[name]]
            for row, part in itertools.product(self.rows, self.parts[name]):
                if self.is_missing(row, part) and not self.is_missing(row, name):
                    self.fault(row, part, f"is empty, so {self.heading(name)!r} can't be added up; write 0 for none")
            self.doubt_sum(dict(zip(map(self.heading, self.parts[name]), parts, strict=True)))
            return np.sum(np.power(parts, power), axis=0) ** (1 / power)
        values = []
        for row in self.rows:
            value = self.number(row, name)
            if needed and self.is_missing(row, name):
                self.fault(row, name, "is empty, and a number is needed")
            elif value < least:
                self.fault(row, name, f"{value:g} is {'negative' if least == 0 else f'below {least:g}'}")
            elif whole and value % 1 > 0:
                self.fault(row, name, f"{value:g} is not a whole number")
            values.append(value)
        return np.array(values)

    def doubt_sum(self, terms: dict[str, Array]) -> None:
        if found := total_among(terms):
            total, parts = found
            counted_twice = warning(
                "total_added_to_parts",
                f"In {self.source}, {total!r} is the sum of {listing(map(repr, parts))}, so adding them all up counts "
                "those animals twice. Use the total or its parts, and not both.",
            )
            self.doubts.append(counted_twice)

    def is_headed_percent(self, name: str) -> bool:
        return name in self.columns and bool(_PERCENT_HEADING.search(self.heading(name).replace("_", " ")))

    def has_percent_sign(self, name: str) -> Array:
        return np.array([cells.text_of(cells.unmarked(self.cell(row, name))).endswith("%") for row in self.rows])

    def from_percent(self, name: str, values: Array) -> Array:
        """A column of percentages as shares. A cell with its own sign is one already."""
        self.warn("read_as_percentages", f"The column {self.heading(name)!r} of {self.source} was read as percentages.")
        return np.where(self.has_percent_sign(name), values, values / 100)

    def shares(self, name: str, needed: bool = False) -> Array:
        values = self.numbers(name, least=0, needed=needed)
        if self.is_headed_percent(name) and np.any(values > 1):
            return self.from_percent(name, values)
        return values

    def year(self, row: Row) -> int | None:
        """The row's year, or None where that has been faulted."""
        cell = self.cell(row, "year")
        try:
            year = dates.year_of(cell)
        except ValueError as error:
            cause = str(error) if self.text(row, "year") else "is empty; each row needs its year"
            self.fault(row, "year", cause)
            return None
        if cells.unmarked(cell) is not cell:
            self.remark("read without the footnote mark", row, "year", "footnote_mark")
        if dates.has_short_year(cell):
            self.warn("two_digit_years", f"{dates.TWO_DIGIT_YEARS} in {self.source}.")
        return year

    def idle_columns(self) -> dict[str, list[Any]]:
        """By heading, the cells of each unused column that holds anything and that the settings don't ignore."""
        filled = {
            heading: [cell for row in self.rows if not cells.is_missing(cell := self.at(row, index))]
            for index, heading in enumerate(self.header)
            if heading in self.unused and not self.settings.ignores(heading)
        }
        return {heading: column for heading, column in filled.items() if column}

    def all_warnings(self) -> list[str]:
        remarks = [
            Notice(code, None, f"In {self.source}, {what}: {_listed(places)}.", cells=tuple(places))
            for (code, what), places in self._remarks.items()
        ]
        return list(dict.fromkeys([*self.warnings, *remarks]))

    def usage(self, rows: int | None = None) -> Usage:
        parts = {part for each in self.parts.values() for part in each}
        columns = {name: self.heading(name) for name in self.columns if name not in parts}
        columns = {name.removeprefix(_LABEL): heading for name, heading in columns.items()}
        return Usage(self.source, len(self.rows) if rows is None else rows, columns, self.unused)


def is_auxiliary(name: str) -> bool:
    """Whether a table made up this name itself, for a filter's column, a label's or a term of a sum."""
    return " " in name


def _listed(places: dict[Cell, str]) -> str:
    return listing(dict.fromkeys(places.values()), most=30)


def _spreadsheet_error(text: str) -> str:
    if text.startswith("="):
        return f"holds the formula {text[:40]!r} and no value; open the file in a spreadsheet, and save it"
    return f"holds the spreadsheet error {text!r}; mend it, or empty the cell"


def _may_hold_data(row: Row, used: list[Any]) -> bool:
    """Whether a row that is set aside is more than a plain note. `used` are its cells in the columns that are read."""
    first, *others = filter(None, map(cells.text_of, row.cells))
    if first[0].isdigit() or any(map(dates.is_value, others)):
        return True
    is_note = _NOTE.match(first) or (not others and cells.text_of(row.cells[0]) == first)
    return not is_note and not all(map(cells.is_missing, used))


def _repeats(row: Row, header: list[list[str]]) -> bool:
    """Whether the row is one of the header's again. The first cell that differs ends the comparison."""
    return any(
        len(texts) == len(row.cells) and all(map(operator.eq, texts, map(cells.text_of, row.cells))) for texts in header
    )


def _named_terms(name: str, given: Any) -> dict[str, str]:
    """The headings that a column is the sum of, each under a name of its own; none if it is no sum."""
    headings = given if isinstance(given, list) else terms_of(str(given))
    if len(headings) < 2 or not all(str(heading).strip() for heading in headings):
        return {}
    return {f"{name} part {number}": str(heading).strip() for number, heading in enumerate(headings, 1)}
