"""Faults in a table's cells, each told once however many rows have it."""

import re
from typing import NamedTuple

from ahm.support.errors import Faults
from ahm.support.notices import Cell, Notice, Wording, phrase
from ahm.support.phrases import listing

# With more different values than this, the fault is the column's and not the cells'.
_MOST_ALIKE = 3


# What differs between two faults of one kind: quoted text, numbers and suggestions.
_PARTICULARS = re.compile(r"""'[^']*'|"[^"]*"|-?\d[\d.,e+]*|; did you mean.*|; the choices.*""")


class _FaultyCell(NamedTuple):
    place: str
    row: str
    cell: Cell
    cause: Notice


class CellFaults(Faults):
    def __init__(self) -> None:
        super().__init__()
        self._by_kind: dict[tuple[str, str, str], list[_FaultyCell]] = {}

    def add_cell(self, column: str, place: str, row: str, cell: Cell, *wording: Wording) -> None:
        """`place` names the cell within its file. `column` is empty for a fault of the whole row."""
        cause = phrase(*wording)
        kind = _PARTICULARS.sub("", cause)
        self._by_kind.setdefault((cell.source, column, kind), []).append(_FaultyCell(place, row, cell, cause))

    @property
    def is_empty(self) -> bool:
        return not self.found and not self._by_kind

    def raise_any(self) -> None:
        for faulty in self._by_kind.values():
            for group in _grouped(faulty):
                self.add(_one_notice(group))
        self._by_kind = {}
        super().raise_any()


def _grouped(faulty: list[_FaultyCell]) -> list[list[_FaultyCell]]:
    causes = list(dict.fromkeys(cell.cause for cell in faulty))
    if len(causes) > _MOST_ALIKE:
        return [faulty]
    return [[cell for cell in faulty if cell.cause == cause] for cause in causes]


def _one_notice(group: list[_FaultyCell]) -> Notice:
    """The first cell's fault, with the rows of the others."""
    first, *others = group
    rows = [row for row in dict.fromkeys(cell.row for cell in others) if row != first.row]
    likewise = f" (likewise in {rows_named(rows)})" if rows else ""
    cells = tuple(each.cell for each in group)
    return Notice("bad_cell", first.place, first.cause, likewise, source=first.cell.source, cells=cells)


def rows_named(rows: list[str], most: int = 6) -> str:
    """From "row 2" and "row 5", "rows 2 and 5"."""
    word = rows[0].split()[0] + ("s" if len(rows) > 1 else "")
    return f"{word} {listing((row.split()[1] for row in rows), most=most)}"
