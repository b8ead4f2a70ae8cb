"""A table of posterior draws, with a column for each variable."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ahm.support import limits
from ahm.support.arrays import Array
from ahm.support.errors import InputError, file_fault
from ahm.support.notices import phrase, warning
from ahm.support.phrases import listing
from ahm.tables import cells
from ahm.tables.layout import Headings
from ahm.tables.sampler_output import sampler_sheets
from ahm.tables.settings import DrawsSettings
from ahm.tables.sheets import Book, open_book
from ahm.tables.table import Row, Table
from ahm.tables.text import decode, read_bytes
from ahm.tables.workbooks import SIGNATURES, Sheet, worksheets

MODEL_COLUMN = ".model"
LOG_WEIGHT = ".log_weight"
_DRAW_NUMBERS = ("draw", "iteration", "iter", "sample")
_MOST_VARIABLES = 1_000_000


class DrawsTable(Table):
    """Its `columns` are those of the `wanted` headings that it has, under the names that were asked for."""

    def __init__(self, file: Any, wanted: Sequence[str], settings: DrawsSettings) -> None:
        book = replace(_book(file, wanted, settings), widest=_MOST_VARIABLES)
        super().__init__(book, {name: [name] for name in (*wanted, MODEL_COLUMN, LOG_WEIGHT)}, [], settings)
        self._numeric = [name for name in (*wanted, LOG_WEIGHT) if name in self.columns]
        self._name_near_misses(wanted)
        if self._numeric:
            self._drop_notes_and_totals()
            self._keep_one_row_for_each_draw()

    def _match_columns(self, wanted: Headings, required: Sequence[str]) -> dict[str, int]:
        """A sampler's names are exact: N is not n, nor N[1]. But N[24] is N.24 to CmdStan, and N.24. to R."""
        places = defaultdict(list)
        for index, heading in enumerate(self.header):
            places[_words(heading)].append(index)
        columns = {}
        for name, (heading, *_) in wanted.items():
            alike = places[_words(heading)]
            exact = [index for index in alike if self.header[index] == heading]
            if len(exact) > 1:
                twins = listing(str(index + 1) for index in exact)
                raise InputError(f"{self.header_place}: columns {twins} are each {heading!r}; remove all but one")
            if exact or (len(alike) == 1 and name not in (MODEL_COLUMN, LOG_WEIGHT)):
                columns[name] = (exact or alike)[0]
            elif name in required:
                raise InputError(self.lacks({name: heading}))
        return columns

    def _name_near_misses(self, wanted: Sequence[str]) -> None:
        absent = {cells.key_of(name): name for name in wanted if name not in self.columns}
        for heading in self.unused:
            if name := absent.get(cells.key_of(heading)):
                self.warn(
                    "unused_column",
                    f"The column {heading!r} of {self.source} is not used. If it holds the draws of {name}, say so "
                    "with ",
                    self.settings.spelt("columns", {name: heading}),
                    ".",
                )

    def _drop_notes_and_totals(self) -> None:
        """Only below the last draw. Any other row that is no draw is a fault."""
        if not self.rows:
            raise InputError(f"{self.source}: has no draws under its header")
        last = next((row for row in reversed(self.rows) if self._is_draw(row)), self.rows[-1])
        labels = {cells.text_of(row.cells[0]) for row in self.rows}
        has_totals = any(cells.is_total(label) for label in labels if any(map(str.isalpha, label)))
        if has_totals or last is not self.rows[-1]:
            self.drop_notes(lambda row: row.number <= last.number)
        if self.sheet.delimiter:
            self._refuse_ragged_rows()

    def _refuse_ragged_rows(self) -> None:
        width = self._headed_width
        for row in self.rows:
            if len(row.cells) < width or any(map(cells.text_of, row.cells[len(self.header) :])):
                raise InputError(f"{self.source}: {row.name}: has {len(row.cells)} cells under {width} headings")

    def _is_draw(self, row: Row) -> bool:
        """One that failed is a draw too, and no note."""
        given = [self.cell(row, name) for name in self._numeric if self.text(row, name)]
        return any(cells.is_number(cell) or cells.is_missing(cell) or cells.key_of(cell) == "inf" for cell in given)

    def _keep_one_row_for_each_draw(self) -> None:
        """A table in long form repeats each draw, once for every year or class. Pooling those would mix them up."""
        keys = [cells.key_of(heading) for heading in self.header]
        numbering = [index for index, key in enumerate(keys) if key in _DRAW_NUMBERS]
        if len({tuple(self.at(row, index) for index in numbering) for row in self.rows}) < 2:
            return
        naming = [*numbering, *(index for index, key in enumerate(keys) if key in ("chain", "model"))]
        draws = defaultdict(list)
        for row in self.rows:
            draws[tuple(self.at(row, index) for index in naming)].append(row)
        for first, *others in draws.values():
            values = [self.cell(first, name) for name in self._numeric]
            for other in others:
                if [self.cell(other, name) for name in self._numeric] != values:
                    self._doubt_long_form(first, other, "chain" in keys or "draw" in keys)
                    return
        # Draws that are repeated unequally were resampled, and the repeats are their weights.
        if len({len(rows) for rows in draws.values()}) == 1:
            self.rows = [rows[0] for rows in draws.values()]

    def _doubt_long_form(self, first: Row, other: Row, is_sure: bool) -> None:
        """With only an iteration to go by, the rows may just be from two chains."""
        spare = [
            index for index in range(len(self.header)) if self.header[index] and index not in self.columns.values()
        ]
        differing = [index for index in spare if self.at(first, index) != self.at(other, index)]
        example = None
        if differing:
            index = min(differing, key=lambda index: len({self.at(row, index) for row in self.rows}))
            example = {self.header[index]: cells.text_of(self.at(self.rows[-1], index))}
        remedy = phrase(
            "Give each variable a column of its own, or pick rows with ", self.settings.spelt("filter", example)
        )
        if is_sure:
            cause = f"{other.name} is the same draw as {first.name}, with other values, as in a table in long form. "
            raise file_fault(self.source, cause, remedy)
        self.warn(
            "repeated_iteration",
            f"In {self.source}, {other.name} has the same iteration as {first.name}, and was taken for another "
            "chain's. If the table is in long form, that mixes up its years or classes. ",
            remedy,
            ".",
        )

    def values(self) -> dict[str, Array]:
        try:
            # Most files hold plain numbers alone, and far too many to look at one by one.
            plain = {name: np.array([self.cell(row, name) for row in self.rows], float) for name in self._numeric}
            if self.decimal != "," and all(np.isfinite(column).all() for column in plain.values()):
                return plain
        except (ValueError, TypeError):
            pass
        self.settle_decimal(self._numeric, lambda name, value: True)
        for row in self.rows:
            for name in self._numeric:
                if not cells.is_number(self.cell(row, name)):
                    self.fault(row, name, f"{self.text(row, name)[:40]!r} is not a number, and every draw needs one")
        self.faults.raise_any()
        values = {name: self.numbers(name) for name in self._numeric}
        self.faults.raise_any()
        return values


def _words(heading: str) -> tuple[str, ...]:
    return tuple(re.findall(r"\w+", heading))


def _book(file: Any, wanted: Sequence[str], settings: DrawsSettings) -> Book:
    if not isinstance(file, str | Path):
        return replace(open_book(file, settings, []), source="the table of draws")
    path = Path(file)
    if path.suffix.lower() in (".rds", ".rda", ".rdata"):
        raise InputError(f"{file}: is R's own format; save the draws with write.csv(as.matrix(samples), ...)")
    content = read_bytes(path, limits.DRAWS_BYTES)
    if content.startswith(SIGNATURES):
        sheets, warnings = _first_with_draws(worksheets(content, str(path), settings.sheet), wanted, path, settings)
    else:
        text, warnings = decode(content, str(path), settings.encoding, wanted)
        sheets = sampler_sheets(text, path)
    return Book(str(path), sheets, "", path, tuple(warnings))


def _first_with_draws(
    sheets: list[Sheet], wanted: Sequence[str], path: Path, settings: DrawsSettings
) -> tuple[list[Sheet], list[str]]:
    """Of the visible sheets that have a wanted heading, all but the first are set aside, and named."""
    headings = set(map(_words, wanted))
    rivals = [
        sheet
        for sheet in sheets
        if not sheet.is_hidden and any(_words(str(cell)) in headings for row in sheet.rows[:20] for cell in row)
    ]
    if len(rivals) < 2:
        return sheets, []
    first, *others = (sheet.name for sheet in rivals)
    passed_over = warning(
        "several_sheets_of_draws",
        f"The draws in {path} were read from the sheet {first!r}, and not from {listing(map(repr, others), 'or')}. To "
        "choose, write ",
        settings.spelt("sheet", first),
        ".",
    )
    return rivals[:1], [passed_over]
