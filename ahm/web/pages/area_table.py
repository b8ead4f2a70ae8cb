"""The table of areas, sorted and filtered as the page's address says."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ahm.tables.area_names import in_natural_order

_NUMBER = re.compile(r"([<>]?)([+-]?\d[\d,]*\.?\d*)")
# "<1%" comes before 1%, and ">99%" after 99%.
_NUDGES = {"<": -0.5, "": 0, ">": 0.5}
_NO_VALUE = ("", "–")
_OF_WORDS = ("Look", "Standing")


@dataclass(frozen=True)
class AreaTable:
    """Its `rows` are those of all the `length` that pass the filter. `kinds` are what it can be filtered by."""

    title: str
    note: str
    columns: list[str]
    left: int
    rows: list[list[str]]
    length: int
    kinds: list[str]
    sorted_by: int | None
    is_falling: bool


def arranged(table: Mapping[str, Any], query: Mapping[str, str]) -> AreaTable:
    """By `find`, a part of the name; `show`, a reason to look or a standing; `sort`, a heading; and `down`."""
    columns = table["columns"]
    places = [columns.index(heading) for heading in _OF_WORDS if heading in columns]

    def kinds_of(row: list[str]) -> list[str]:
        return [kind for place in places for kind in row[place].split("; ") if kind not in _NO_VALUE]

    rows = [row for row in table["rows"] if query.get("find", "").strip().casefold() in row[0].casefold()]
    if kind := query.get("show"):
        rows = [row for row in rows if kind in kinds_of(row)]
    place = columns.index(query["sort"]) if query.get("sort") in columns else None
    if place is not None:
        rows = _sorted(rows, place, "down" in query)
    kinds = sorted({kind for row in table["rows"] for kind in kinds_of(row)})
    title = table["title"] if place is None else "The advice for each area"
    return AreaTable(
        title, table["note"], columns, table["left"], rows, len(table["rows"]), kinds, place, "down" in query
    )


def _sorted(rows: list[list[str]], place: int, is_falling: bool) -> list[list[str]]:
    """Rows with no value come last either way."""
    filled = [row for row in rows if row[place] not in _NO_VALUE]
    is_numeric = place > 0 and all(_NUMBER.match(row[place]) for row in filled)
    key = _number_in if is_numeric else in_natural_order
    filled.sort(key=lambda row: key(row[place]), reverse=is_falling)
    return [*filled, *(row for row in rows if row[place] in _NO_VALUE)]


def _number_in(cell: str) -> Any:
    """The first, if it is a range."""
    found = _NUMBER.match(cell)
    assert found
    return float(found[2].replace(",", "")) + _NUDGES[found[1]]
