"""How a table differs from its earlier self. Columns are matched by heading, and rows by year and area."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

from ahm.starting.preview import Preview
from ahm.tables.cells import key_of
from ahm.tables.table import Row


@dataclass(frozen=True)
class Differences:
    """`changed` has each such row, with the earlier text of its changed cells by their places.

    The rows that are `removed` are the earlier table's, with their texts under today's headings.
    """

    new: list[Row]
    changed: list[tuple[Row, dict[int, str]]]
    removed: list[Row]
    new_columns: list[str]
    removed_columns: list[str]


def differences(before: Preview, after: Preview) -> Differences:
    old_places = _places(before)
    new_places = _places(after)
    # For each column that both have: its place now, and its place before.
    shared = {place: old_places[key] for key, place in new_places.items() if key in old_places}
    _, old_rows, new_rows = _paired(before, before.table.rows, after, after.table.rows, shared)
    labels = {place: shared[place] for place in after.labels if place in shared}
    pairs, gone, new = _paired(before, old_rows, after, new_rows, labels)
    changed = []
    for old, row in pairs:
        differing = [place for place in shared if _value(after, row, place) != _value(before, old, shared[place])]
        changed.append((row, {place: before.text(old, shared[place]) for place in differing}))
    removed = []
    for row in gone:
        texts = [before.text(row, shared[place]) if place in shared else "" for place in range(len(after.headings))]
        removed.append(Row(row.number, row.name, texts))
    return Differences(
        new=new,
        changed=changed,
        removed=removed,
        new_columns=[after.headings[place] for key, place in new_places.items() if key not in old_places],
        removed_columns=[before.headings[place] for key, place in old_places.items() if key not in new_places],
    )


def _paired(
    before: Preview, old_rows: list[Row], after: Preview, new_rows: list[Row], places: dict[int, int]
) -> tuple[list[tuple[Row, Row]], list[Row], list[Row]]:
    """The old and new rows that agree in their year and at these places; then the old ones left, and the new."""
    waiting: dict[Hashable, list[Row]] = {}
    for row in old_rows:
        waiting.setdefault(_key(before, row, places.values()), []).append(row)
    pairs = []
    new_left = []
    for row in new_rows:
        if alike := waiting.get(_key(after, row, places)):
            pairs.append((alike.pop(0), row))
        else:
            new_left.append(row)
    old_left = sorted((row for rows in waiting.values() for row in rows), key=lambda row: row.number)
    return pairs, old_left, new_left


def _places(preview: Preview) -> dict[str, int]:
    return {key_of(heading): place for place, heading in enumerate(preview.headings) if heading}


def _value(preview: Preview, row: Row, place: int) -> float | str:
    """So that 2,530 in a text file is the same as 2530 in a workbook."""
    number = preview.number(row, place)
    return preview.text(row, place) if math.isnan(number) else number


def _key(preview: Preview, row: Row, places: Iterable[int]) -> Hashable:
    return preview.year(row), *(_value(preview, row, place) for place in places)
