"""Faults in a table's cells, each told once however many rows have it."""

import re
from typing import NamedTuple

from ahm.support.errors import Faults
from ahm.support.phrases import listing

# With more different values than this, the fault is the column's and not the cells'.
_MOST_ALIKE = 3


class _Cell(NamedTuple):
    place: str
    row: str
    cause: str


class CellFaults(Faults):
    def __init__(self) -> None:
        super().__init__()
        self._by_kind: dict[tuple[str, str], list[_Cell]] = {}

    def add_cell(self, column: str, place: str, row: str, cause: str) -> None:
        """`column` names the file and the column, and `place` the cell."""
        kind = re.sub(r"""'[^']*'|"[^"]*"|-?\d[\d.,e+]*|; did you mean.*|; the choices.*""", "", cause)
        self._by_kind.setdefault((column, kind), []).append(_Cell(place, row, cause))

    @property
    def is_empty(self) -> bool:
        return not self.found and not self._by_kind

    def raise_any(self) -> None:
        for faulty in self._by_kind.values():
            causes = list(dict.fromkeys(cell.cause for cell in faulty))
            groups = [[cell for cell in faulty if cell.cause == cause] for cause in causes[:_MOST_ALIKE]]
            for first, *others in groups if len(causes) <= _MOST_ALIKE else [faulty]:
                rows = [row for row in dict.fromkeys(cell.row for cell in others) if row != first.row]
                more = f" (likewise in {rows_named(rows)})" if rows else ""
                self.add(f"{first.place}: {first.cause}{more}")
        self._by_kind = {}
        super().raise_any()


def rows_named(rows: list[str], most: int = 6) -> str:
    """From "row 2" and "row 5", "rows 2 and 5"."""
    word = rows[0].split()[0] + ("s" if len(rows) > 1 else "")
    return f"{word} {listing((row.split()[1] for row in rows), most=most)}"
