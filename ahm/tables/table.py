"""Named columns from a user's sheet: the header found, notes set aside, and faults placed by row and column."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ahm.arrays import Array
from ahm.errors import Faults, InputError
from ahm.phrases import listing, suggestion
from ahm.tables import cells
from ahm.tables.settings import TableSettings
from ahm.tables.sheets import Book, Sheet, check_quotes, open_book

_HEADER_ROWS = 100
_MARK_NAMES = {".": "point", ",": "comma"}
Headings = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Row:
    number: int
    cells: list[Any]


class Table:
    """The rows under a header. `headings` gives, for each column wanted, the headings that it may have."""

    def __init__(
        self, file: Any, headings: Headings, required: Sequence[str], settings: TableSettings, words: Iterable[str] = ()
    ) -> None:
        wanted = {**headings, **{name: [heading] for name, heading in settings.columns.items()}}
        wanted |= {f"filter {heading}": [heading] for heading in settings.filter}
        required = [*required, *settings.columns, *(f"filter {heading}" for heading in settings.filter)]
        expected = [*words, *map(str, settings.filter.values()), *(h for names in wanted.values() for h in names)]
        self.book = open_book(file, settings, expected)
        self.settings = settings
        self.faults = Faults()
        self.warnings = list(self.book.warnings)
        self.sheet, header_index = _find_header(self.book, wanted, required)
        self.source = self.book.source + (f", sheet {self.sheet.name!r}" if self.sheet.name else "")
        check_quotes(self.sheet, self.source)
        self.header = [cells.text_of(cell) for cell in self.sheet.rows[header_index]]
        self.header_row = header_index + 1
        self.columns = self._match_columns(wanted, required)
        self.rows = self._filtered(self._body())
        self._decimal = settings.decimal

    def _match_columns(self, wanted: Headings, required: Sequence[str]) -> dict[str, int]:
        columns = {}
        place = f"{self.source}: row {self.header_row}"
        matches = _matches(self.header, wanted)
        for name, found in matches.items():
            columns[name] = found[0]
            if len(found) > 1:
                twins = listing(f"{index + 1} ({self.header[index]!r})" for index in found)
                self.faults.add(f"{place}: columns {twins} could each be {name!r}; rename or remove all but one")
            elif cells.key_of(self.header[found[0]]) not in map(cells.key_of, wanted[name]):
                self.warnings.append(f"Column {self.header[found[0]]!r} of {self.source} was read as {name!r}.")
        unused = [heading for index, heading in enumerate(self.header) if heading and index not in columns.values()]
        for name in required:
            if name not in columns:
                self.faults.add(f"{place}: there is no column {wanted[name][0]!r}{suggestion(wanted[name][0], unused)}")
        self.faults.raise_any()
        return columns

    def _body(self) -> list[Row]:
        rows = []
        for number, row in enumerate(self.sheet.rows[self.header_row :], self.header_row + 1):
            texts = [cells.text_of(cell) for cell in row]
            if any(texts) and texts != self.header:
                rows.append(Row(number, row))
        return rows

    def _filtered(self, rows: list[Row]) -> list[Row]:
        for heading, value in self.settings.filter.items():
            name = f"filter {heading}"
            kept = []
            for row in rows:
                if self.text(row, name).casefold() == cells.text_of(value).casefold():
                    kept.append(row)
                elif not self.text(row, name) and sum(map(bool, map(cells.readings, row.cells))) > 1:
                    self.fault(row, name, "is empty, so the filter can't tell whether the row belongs; fill it in")
            if not kept:
                seen = dict.fromkeys(self.text(row, name) for row in rows)
                raise InputError(f"{self.source}: no row has {heading} {value!r}{suggestion(str(value), seen)}")
            rows = kept
        return rows

    def drop_notes(self, is_data: Callable[[Row], bool]) -> None:
        """Set aside rows of words, and totals under the table. Any other row that isn't data stays, to be faulted."""
        last = max((row.number for row in self.rows if is_data(row)), default=math.inf)
        kept = []
        for row in self.rows:
            opening = next(filter(None, map(cells.text_of, row.cells)))
            has_numbers = any(cells.readings(self.cell(row, name)) for name in self.columns)
            is_total = row.number > last and not opening[0].isdigit() and cells.text_of(row.cells[0]) == opening
            if is_data(row) or (has_numbers and not is_total):
                kept.append(row)
            elif has_numbers or (row.number < last and opening[0].isdigit()):
                self.warnings.append(f"Row {row.number} of {self.source} ({opening[:40]!r}) was left out as a note.")
        self.rows = kept
        if not kept:
            raise InputError(f"{self.source}: has no rows of data under its header in row {self.header_row}")
        width = max(index for index, heading in enumerate(self.header) if heading) + 1
        for row in kept if self.sheet.delimiter else ():
            if len(row.cells) > len(self.header) and any(map(cells.text_of, row.cells[width:])):
                self.faults.add(
                    f"{self.source}: row {row.number}: has {len(row.cells)} cells under {len(self.header)} headings; "
                    f"a {self.sheet.delimiter!r} inside a number or a note needs quotes around the cell"
                )

    def cell(self, row: Row, name: str) -> Any:
        index = self.columns.get(name, len(row.cells))
        return row.cells[index] if index < len(row.cells) else ""

    def text(self, row: Row, name: str) -> str:
        return cells.text_of(self.cell(row, name))

    def place(self, row: Row, name: str) -> str:
        return f"{self.source}: row {row.number}, column {self.header[self.columns[name]]!r}"

    def fault(self, row: Row, name: str, cause: str) -> None:
        self.faults.add(f"{self.place(row, name)}: {cause}")

    def settle_decimal(self, names: Iterable[str], plausible: Callable[[str, float], bool]) -> None:
        """Decide the decimal mark: by cells that only one mark can read, or else by which values are plausible."""
        if self._decimal:
            return
        read = [(name, cells.readings(self.cell(row, name))) for name in names for row in self.rows]
        votes = Counter(next(iter(values)) for _, values in read if len(values) == 1)
        doubtful = [(name, values) for name, values in read if len(set(values.values())) == 2]
        fitting = [mark for mark in _MARK_NAMES if all(plausible(name, values[mark]) for name, values in doubtful)]
        only_points = all(values["."] < values[","] or values["."] < 0 for _, values in doubtful)
        if votes:
            self._decimal = "," if votes[","] > votes["."] else "."
        elif only_points and self.sheet.delimiter != ";" and fitting != [","]:
            self._decimal = "."
        elif len(fitting) == 1:
            self._decimal = "," if fitting == [","] else "."
            if doubtful:
                meant, other = (doubtful[0][1][mark] for mark in sorted(_MARK_NAMES, key=self._decimal.__ne__))
                self.warnings.append(
                    f"A number in {self.source} could be {meant:g} or {other:g}. It was read as {meant:g}, and the "
                    "others likewise, because that alone fits. If that is wrong, remove the thousands separators."
                )

    def number(self, row: Row, name: str) -> float:
        """The cell's number, or NaN where it is missing or has been faulted."""
        cell = self.cell(row, name)
        if cells.is_missing(cell):
            return math.nan
        values, text = cells.readings(cell), cells.text_of(cell)
        if not values:
            self.fault(row, name, f"{text[:40]!r} is not a number; leave the cell empty if there is none")
        elif self._decimal is None and len(set(values.values())) == 2:
            self.fault(
                row,
                name,
                f"{text!r} could be {values['.']:g} or {values[',']:g}; remove the thousands separators, or say "
                'which is the decimal mark (in a plan, `decimal = "."` or `","` under [monitoring])',
            )
        elif self._decimal and self._decimal not in values:
            self.fault(row, name, f"{text!r} doesn't fit the table's decimal {_MARK_NAMES[self._decimal]}")
        else:
            return values[self._decimal] if self._decimal else next(iter(values.values()))
        return math.nan

    def numbers(self, name: str, *, least: float = -math.inf, needed: bool = False, whole: bool = False) -> Array:
        values = []
        for row in self.rows:
            value = self.number(row, name)
            if needed and cells.is_missing(self.cell(row, name)):
                self.fault(row, name, "is empty, and a number is needed")
            elif value < least:
                self.fault(row, name, f"{value:g} is {'negative' if least == 0 else f'below {least:g}'}")
            elif whole and value % 1 > 0:
                self.fault(row, name, f"{value:g} is not a whole number")
            values.append(value)
        return np.array(values)


def _matches(header: Sequence[Any], wanted: Headings) -> dict[str, list[int]]:
    """Columns by name: spelt exactly, or else loosely, or else with a unit in brackets."""
    texts = [cells.text_of(cell) for cell in header]
    keys = [cells.key_of(text) for text in texts]
    bare = [cells.key_of(re.sub(r"\s*[(\[].*", "", text)) for text in texts]
    spelt = {heading for headings in wanted.values() for heading in headings}
    claimed = set(map(cells.key_of, spelt))
    found = {}
    for name, headings in wanted.items():
        for key, heading in zip(map(cells.key_of, headings), headings, strict=True):
            # States named N and n each keep their own column.
            columns = [i for i, text in enumerate(texts) if text == heading or (keys[i] == key and text not in spelt)]
            columns = columns or [i for i in range(len(texts)) if bare[i] == key and keys[i] not in claimed]
            if columns and key:
                found[name] = columns
                break
    return found


def _find_header(book: Book, wanted: Headings, required: Sequence[str]) -> tuple[Sheet, int]:
    def score(row: list[Any]) -> tuple[int, int]:
        found = _matches(row[:500], wanted)
        return sum(name in found for name in required), len(found)

    candidates = []
    for sheet in book.sheets:
        if scores := [score(row) for row in sheet.rows[:_HEADER_ROWS]]:
            candidates.append((max(scores), sheet, scores.index(max(scores))))
    if not candidates:
        raise InputError(f"{book.source}: is empty")
    complete = [sheet.name for best, sheet, _ in candidates if sheet.name and best[0] == len(required)]
    if len(complete) > 1:
        raise InputError(
            f"{book.source}: sheets {listing(map(repr, complete))} each hold such a table; say which one "
            "(`sheet` under a plan's [monitoring], or `sheet=` for a study)"
        )
    best, sheet, index = max(candidates, key=lambda candidate: candidate[0])
    if best[1] == 0:
        names = listing(repr(wanted[name][0]) for name in required or list(wanted)[:4])
        raise InputError(f"{book.source}: no header with the columns {names} is in its first {_HEADER_ROWS} rows")
    return sheet, index
