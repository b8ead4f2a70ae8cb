"""Where a table lies in a file: its sheet, its header of one row or two, and whether its years run across."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ahm.support.errors import InputError, file_fault
from ahm.support.notices import warning
from ahm.support.phrases import listing
from ahm.tables import cells, dates
from ahm.tables.area_names import names_a_total
from ahm.tables.settings import TableSettings
from ahm.tables.sheets import Book
from ahm.tables.workbooks import Sheet

_HEADER_ROWS = 100
_SAMPLED_COLUMNS = 500
# Under a heading that spans several columns, one of these is the column that the heading itself means.
_MAIN_COLUMNS = (("total", "all", "sum"), ("estimate", "count", "number", "n", "mean"))

Headings = Mapping[str, Sequence[str]]
"""For each column wanted, the headings that it may have."""


@dataclass(frozen=True)
class Layout:
    """The header is the rows `first` to `last` of `rows`, counted from 0. With the years `across`, `rows` are the
    sheet's columns from its row `top` down.
    """

    sheet: Sheet
    rows: list[list[Any]]
    first: int
    last: int
    across: bool = False
    top: int = 0
    widest: int = Book.widest

    @property
    def header(self) -> list[str]:
        return self._spellings()[0]

    def _spellings(self) -> list[list[str]]:
        """Each column's whole heading; and for two rows, also its lower heading alone and its upper alone."""
        upper = list(map(cells.text_of, self.rows[self.first][: self.widest]))
        lower = list(map(cells.text_of, self.rows[self.last][: self.widest]))
        if self.first == self.last:
            return [upper]
        upper, lower = map(list, zip(*itertools.zip_longest(upper, lower, fillvalue=""), strict=True))
        for index in range(1, len(upper)):
            # A merged cell's text is in the first of its columns.
            if not upper[index] and lower[index] and lower[index - 1]:
                upper[index] = upper[index - 1]
        whole = [f"{above} {below}".strip() for above, below in zip(upper, lower, strict=True)]
        for group in set(upper):
            members = [index for index, text in enumerate(upper) if text == group]
            mains = ([index for index in members if cells.key_of(lower[index]) in words] for words in _MAIN_COLUMNS)
            for index in set(members) - set(next(filter(None, mains), members)):
                upper[index] = ""
        return [whole, lower, upper]

    def matches(self, wanted: Headings) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for texts in self._spellings():
            found = _matches(texts, wanted) | found
        return found


def split_by_label(layout: Layout, heading: str, label: str) -> Layout:
    """With one more column for each value of the `label`: "Bull Harvest" is "Harvest" in the bulls' rows, or else 0."""
    found = layout.matches({"split": [heading], "label": [label]})
    if len(found) < 2:
        return layout
    width = len(layout.header)
    rows = [row + [""] * (width - len(row)) for row in layout.rows]
    body = rows[layout.last + 1 :]
    labels = [cells.text_of(row[found["label"][0]]) for row in body]
    values = [value for value in dict.fromkeys(labels) if value and not names_a_total(value)]
    for row, own in zip(body, labels, strict=True):
        cell = row[found["split"][0]]
        row[width:width] = [cell if own == value else 0 if own in values else "" for value in values]
    rows[layout.last][width:width] = [f"{value} {heading}" for value in values]
    if layout.first != layout.last:
        rows[layout.first][width:width] = [" "] * len(values)
    return replace(layout, rows=rows)


def with_position(heading: str, index: int) -> str:
    """A name for one of several columns with the same heading. It no longer fits if the column is moved."""
    return f"{heading} #{index + 1}"


def _matches(texts: list[str], wanted: Headings) -> dict[str, list[int]]:
    """Columns by name: spelt exactly, or else loosely, or else with a unit in brackets."""
    keys = [cells.key_of(text) for text in texts]
    bare = [cells.key_without_unit(text) for text in texts]
    spelt = {heading for headings in wanted.values() for heading in headings}
    claimed = set(map(cells.key_of, spelt))
    found = {}
    for name, headings in wanted.items():
        for key, heading in zip(map(cells.key_of, headings), headings, strict=True):
            # States named N and n each keep their own column.
            columns = [i for i, text in enumerate(texts) if text == heading or (keys[i] == key and text not in spelt)]
            columns = columns or [i for i, text in enumerate(texts) if heading == with_position(text, i)]
            columns = columns or [i for i in range(len(texts)) if bare[i] == key and keys[i] not in claimed]
            if columns and key:
                found[name] = columns
                break
    return found


def _is_words(row: list[Any]) -> bool:
    texts = [cell for cell in row[:_SAMPLED_COLUMNS] if not cells.is_missing(cell)]
    return bool(texts) and not any(dates.is_value(cell) or cells.is_error(cell) for cell in texts)


def _filled(row: list[Any]) -> list[bool]:
    return [bool(cells.text_of(cell)) for cell in row[:_SAMPLED_COLUMNS]]


def _layouts_at(sheet: Sheet, index: int, widest: int) -> Iterator[Layout]:
    """The ways in which a row could be the header or a part of it, the likeliest first."""
    rows = sheet.rows
    alone = Layout(sheet, rows, index, index, widest=widest)
    above = rows[index - 1] if index else []
    below = rows[index + 1] if index + 1 < len(rows) else []
    keys = [key for key in map(cells.key_of, rows[index]) if key]
    # Years of recovery may head columns too, under a heading that spans them.
    is_spanned = (
        len(_filled(below)) > 2
        and not any(_filled(below)[:2])
        and all(map(dates.is_calendar_year, filter(None, below)))
    )
    if (
        _is_words(rows[index])
        and sum(_filled(rows[index])) > 1
        and any(_filled(below))
        and (is_spanned or (_is_words(below) and not _filled(below)[0]))
    ):
        yield replace(alone, last=index + 1)
    is_grouped = _is_words(above) and any(_filled(above)[1:]) and _is_words(rows[index])
    if is_grouped and (len(set(keys)) < len(keys) or not _filled(above)[0]):
        yield replace(alone, first=index - 1)
    yield alone
    if is_grouped:
        yield replace(alone, first=index - 1)


def _turned(sheet: Sheet, year_heading: str) -> Layout | None:
    """The table with its years across, turned on its side. The cells to the left of the years name each row."""
    for top, row in enumerate(sheet.rows[:_HEADER_ROWS]):
        places = [index for index, cell in enumerate(row) if dates.is_calendar_year(cell)]
        years = [dates.year_of(row[index]) for index in places]
        steps = [abs(later - earlier) for earlier, later in itertools.pairwise(years)]
        if steps and places[0] > 0 and all(steps) and sorted(steps)[len(steps) // 2] <= 5:
            body = sheet.rows[top:]
            labels = [" ".join(filter(None, map(cells.text_of, line[: places[0]]))) for line in body]
            columns = list(map(list, itertools.zip_longest(*body, fillvalue="")))
            columns[places[0] - 1] = [year_heading, *labels[1:]]
            columns[: places[0] - 1] = [[]] * (places[0] - 1)
            return Layout(sheet, columns, places[0] - 1, places[0] - 1, across=True, top=top)
    return None


class _Score(NamedTuple):
    """How well a layout fits. Each field counts for more than those after it."""

    required_columns: int
    heads_a_wanted_column: bool
    wanted_columns: int
    is_table: bool


def _score(layout: Layout, wanted: Headings, required: Sequence[str]) -> _Score:
    found = layout.matches(wanted)
    is_header = layout.across or _is_words(layout.rows[layout.first])
    is_table = is_header and sum(map(bool, layout.header)) > 1 and _holds_anything(layout.rows[layout.last + 1 :])
    return _Score(sum(name in found for name in required), bool(found) and is_header, len(found), is_table)


def _holds_anything(rows: list[list[Any]]) -> bool:
    return any(any(_filled(row)) for row in rows)


def find_layout(
    book: Book, wanted: Headings, required: Sequence[str], settings: TableSettings, may_turn: bool
) -> tuple[Layout, list[str]]:
    """The layout that has most of the columns, and warnings. With none of them, the likeliest header is given."""

    def rank(layout: Layout) -> tuple[_Score, bool]:
        return _score(layout, wanted, required), layout.across and not _has_years_down(layout.sheet)

    best = []
    for sheet in book.sheets:
        if not _holds_anything(sheet.rows):
            continue
        layouts = [
            each
            for index in range(min(len(sheet.rows), _HEADER_ROWS))
            for each in _layouts_at(sheet, index, book.widest)
        ]
        if may_turn and (turned := _turned(sheet, wanted["year"][0])):
            layouts.append(turned)
        layout = max(layouts, key=rank)
        best.append((_score(layout, wanted, required), layout))
    if not best:
        raise InputError(f"{book.source}: is empty")
    complete = [
        each
        for score, each in best
        if each.sheet.name and score.required_columns == len(required) and score.wanted_columns
    ]
    visible = [each for each in complete if not each.sheet.is_hidden]
    rivals = visible or complete
    if len(rivals) > 1:
        names = [each.sheet.name for each in rivals]
        raise file_fault(
            book.source,
            f"sheets {listing(map(repr, names))} each hold such a table; say which, with ",
            settings.spelt("sheet", names[0]),
            ". A list of sheets is joined by year" if may_turn else "",
        )
    if rivals:
        layout = rivals[0]
    else:
        _, layout = max(best, key=lambda pair: (pair[0], not pair[1].sheet.is_hidden))
    return layout, _hidden_sheet_warnings(book.source, layout, complete)


def _hidden_sheet_warnings(source: str, chosen: Layout, complete: list[Layout]) -> list[str]:
    if chosen.sheet.is_hidden:
        text = f"The table in {source} was read from the hidden sheet {chosen.sheet.name!r}."
        return [warning("hidden_sheet_read", text)]
    if hidden := [repr(each.sheet.name) for each in complete if each.sheet.is_hidden]:
        return [warning("hidden_sheet_unread", f"The hidden sheet {listing(hidden)} of {source} was not read.")]
    return []


def _has_years_down(sheet: Sheet) -> bool:
    """Counts near 2,000 in one row can pass for years, so a table that reads as it stands is not turned."""
    columns = itertools.zip_longest(*(row[:_SAMPLED_COLUMNS] for row in sheet.rows[:_HEADER_ROWS]), fillvalue="")
    for column in columns:
        years = sorted({dates.year_of(cell) for cell in column if dates.is_calendar_year(cell)})
        if len(years) > 2 and years[-1] - years[0] < 2 * len(years):
            return True
    return False
