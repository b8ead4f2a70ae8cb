"""Tables as a page shows them: drawn, with their columns' roles, their faulty cells and their changes."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ahm.api.previews import tables_of_plan
from ahm.reporting.documents.parts import Picture
from ahm.reporting.documents.templating import items_as_html
from ahm.reporting.figures.tables import Lines, columns_by_year
from ahm.starting.differences import differences
from ahm.starting.preview import Preview
from ahm.starting.roles import OF_ONE_COLUMN, UNUSED, role_in_words
from ahm.support.notices import Cell, Notice, as_notice
from ahm.support.phrases import capital, listing
from ahm.support.progress import Progress
from ahm.tables.table import Row
from ahm.web.faults import in_words, shown
from ahm.web.work.worker import Outcome

# Of a longer table, so many rows are shown from each end, and those that are marked.
_ROWS_AT_AN_END = 100
_MOST_COLUMNS = 60
_MOST_PANELS = 8
_MOST_LINES = 200
_MOST_OTHER_ROWS = 500
_LONGEST_CELL = 60
# Columns with these roles are not worth a panel.
_UNDRAWN = ("count_se", "count_cv", "count_lower", "count_upper", "goal", "goal_low", "goal_high", "classified")


def of_plan(progress: Progress, plan: str) -> Outcome:
    found = tables_of_plan(Path(plan))
    return Outcome(as_shown(found.previews, found.faults, found.faults_of_areas, found.warnings))


def as_shown(
    previews: list[Preview], faults: list[Notice], faults_of_areas: Mapping[str, Sequence[Notice]], warnings: list[str]
) -> dict[str, Any]:
    doubts = [as_notice(text, "warning") for text in warnings]
    marks = _marks("doubtful", doubts) | _marks("faulty", [*faults, *itertools.chain(*faults_of_areas.values())])
    return {
        "tables": [_table(preview, marks) for preview in previews],
        "figure": _figure(previews),
        "sums": [sentence for preview in previews for sentence in _sums(preview)],
        "faults": shown(faults),
        "faults_of_areas": [f"{area}: {' '.join(in_words(own))}" for area, own in faults_of_areas.items()],
        "warnings": in_words(doubts),
    }


def _marks(kind: str, notices: list[Notice]) -> dict[Cell, dict[str, str]]:
    """A doubt's words name all of its cells, so they stand above the table and not in each."""
    texts = [each["text"] if kind == "faulty" else "" for each in shown(notices)]
    return {
        cell: {"kind": kind, "text": text} for each, text in zip(notices, texts, strict=True) for cell in each.cells
    }


def _table(preview: Preview, marks: Mapping[Cell, dict[str, str]]) -> dict[str, Any]:
    source = preview.table.source
    rows = preview.table.rows
    numbers = {row.number for row in (*rows[:_ROWS_AT_AN_END], *rows[-_ROWS_AT_AN_END:])}
    marked = [cell for cell in marks if cell.source == source]
    marked.sort(key=lambda cell: marks[cell]["kind"] != "faulty")
    numbers.update(cell.row for cell in marked[:_MOST_OTHER_ROWS])
    places = _places(preview)
    return {
        "source": source,
        "length": len(rows),
        "hidden_columns": sum(map(bool, preview.headings)) - len(places),
        "columns": [{"heading": preview.headings[place], "role": preview.roles.get(place, UNUSED)} for place in places],
        "rows": [
            {
                "name": {"text": _name_of(row), "mark": marks.get(Cell(source, row.number, None))},
                "cells": [
                    {"text": _text(preview, row, at), "mark": marks.get(Cell(source, row.number, at))} for at in places
                ],
            }
            for row in rows
            if row.number in numbers
        ],
    }


def _places(preview: Preview) -> list[int]:
    headed = [place for place, heading in enumerate(preview.headings) if heading]
    return sorted({*headed[:_MOST_COLUMNS], *preview.roles})


def _name_of(row: Row) -> str:
    """As the spreadsheet has it: a row's number, or a column's letter if the years run across."""
    return row.name.split()[-1]


def _text(preview: Preview, row: Row, place: int) -> str:
    text = preview.text(row, place)
    return text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}…"


def _sums(preview: Preview) -> Iterable[str]:
    headings: dict[str, list[str]] = {}
    numeric = preview.numeric
    for place, role in sorted(preview.roles.items()):
        if place in numeric:
            headings.setdefault(role, []).append(repr(preview.headings[place]))
    for role, own in headings.items():
        if len(own) > 1 and role not in (UNUSED, *OF_ONE_COLUMN):
            yield f"{capital(role_in_words(role))} is the sum of {listing(own)}."


def _figure(previews: list[Preview]) -> str:
    """Of the columns that are used; or while that is not known, of the likeliest."""
    dated = [preview for preview in previews if "year" in preview.table.columns]
    numeric = [(preview, place) for preview in dated for place in preview.numeric]
    used = [
        (preview, place) for preview, place in numeric if preview.roles.get(place, UNUSED) not in (UNUSED, *_UNDRAWN)
    ]
    likely = [(preview, place) for preview in dated for place in preview.likely]
    chosen = (used or likely or numeric)[:_MOST_PANELS]
    drawn = {preview.headings[place]: _lines(preview, place) for preview, place in chosen}
    drawn = {heading: lines for heading, lines in drawn.items() if lines}
    if not drawn:
        return ""
    caption = "The numbers as they were typed."
    if any(len(lines) > 1 for lines in drawn.values()):
        caption += " Each area, or part of one, has a line."
    return items_as_html([Picture("table", columns_by_year(drawn), caption)])


def _lines(preview: Preview, place: int) -> Lines:
    lines: dict[tuple[str, ...], list[tuple[int, float]]] = {}
    labels = preview.labels
    for row in preview.table.rows:
        year = preview.year(row)
        value = preview.number(row, place)
        if year is not None and not math.isnan(value):
            lines.setdefault(tuple(preview.text(row, label) for label in labels), []).append((year, value))
    return [sorted(line) for line in lines.values()][:_MOST_LINES]


def changes(progress: Progress, plan: str, earlier_plan: str) -> Outcome:
    """Tables are paired by their places in the two plans, since a new year's file has a new name."""
    before = tables_of_plan(Path(earlier_plan)).previews
    after = tables_of_plan(Path(plan)).previews
    if len(before) != len(after):
        return Outcome({"tables": [], "is_comparable": False})
    compared = [_changes(old, new) for old, new in zip(before, after, strict=True)]
    return Outcome({"tables": [each for each in compared if each], "is_comparable": True})


def _changes(before: Preview, after: Preview) -> dict[str, Any] | None:
    found = differences(before, after)
    if not any(vars(found).values()):
        return None
    places = _places(after)
    # Changes to earlier rows come first, since they are the ones that may be slips.
    rows = [("changed", row, was) for row, was in found.changed]
    rows += [("removed", row, {}) for row in found.removed]
    rows += [("new", row, {}) for row in found.new]
    return {
        "source": after.table.source,
        "counts": {"new": len(found.new), "changed": len(found.changed), "removed": len(found.removed)},
        "new_columns": found.new_columns,
        "removed_columns": found.removed_columns,
        "columns": [after.headings[place] for place in places],
        "hidden_rows": max(0, len(rows) - _MOST_OTHER_ROWS),
        "rows": [
            {
                "kind": kind,
                "name": _name_of(row),
                "cells": [{"text": _text(after, row, place), "was": was.get(place)} for place in places],
            }
            for kind, row, was in rows[:_MOST_OTHER_ROWS]
        ],
    }
