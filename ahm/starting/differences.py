"""How a table differs from its earlier self. Columns are matched by heading, and rows by year and area."""

import math
from collections.abc import Hashable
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
    earlier_place = {place: old_places[key] for key, place in new_places.items() if key in old_places}
    labels = [place for place in after.labels if place in earlier_place]
    old_labels = [earlier_place[place] for place in labels]
    old_by_values: dict[Hashable, list[Row]] = {}
    for row in before.table.rows:
        old_by_values.setdefault(_values(before, row, list(earlier_place.values())), []).append(row)
    unmatched = [row for row in after.table.rows if not _taken(old_by_values, _values(after, row, list(earlier_place)))]
    old_by_owner: dict[Hashable, list[Row]] = {}
    for row in (row for rows in old_by_values.values() for row in rows):
        old_by_owner.setdefault((before.year(row), _values(before, row, old_labels)), []).append(row)
    new = []
    changed = []
    for row in unmatched:
        old = _taken(old_by_owner, (after.year(row), _values(after, row, labels)))
        if old is None:
            new.append(row)
            continue
        pairs = earlier_place.items()
        texts = {
            now: before.text(old, then) for now, then in pairs if _value(after, row, now) != _value(before, old, then)
        }
        changed.append((row, texts))
    removed = []
    for row in (row for rows in old_by_owner.values() for row in rows):
        under_new = [
            before.text(row, earlier_place[place]) if place in earlier_place else ""
            for place in range(len(after.headings))
        ]
        removed.append(Row(row.number, row.name, under_new))
    return Differences(
        new=new,
        changed=changed,
        removed=sorted(removed, key=lambda row: row.number),
        new_columns=[after.headings[place] for key, place in new_places.items() if key not in old_places],
        removed_columns=[before.headings[place] for key, place in old_places.items() if key not in new_places],
    )


def _places(preview: Preview) -> dict[str, int]:
    return {key_of(heading): place for place, heading in enumerate(preview.headings) if heading}


def _value(preview: Preview, row: Row, place: int) -> float | str:
    """So that 2,530 in a text file is the same as 2530 in a workbook."""
    number = preview.number(row, place)
    return preview.text(row, place) if math.isnan(number) else number


def _values(preview: Preview, row: Row, places: list[int]) -> Hashable:
    return tuple(_value(preview, row, place) for place in places)


def _taken(rows: dict[Hashable, list[Row]], key: Hashable) -> Row | None:
    """The first under this key, which is then no longer there."""
    return rows[key].pop(0) if rows.get(key) else None
