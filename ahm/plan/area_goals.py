"""Each area's goal, and a copy of the file of the areas' own numbers with other goals in it."""

import csv
import io
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ahm.plan.named_files import named_files
from ahm.plan.plan import Plan
from ahm.support import limits
from ahm.tables.cells import text_of
from ahm.tables.text import decode, encoded_for_excel, read_bytes

AREAS_FILE = "areas.csv"


class AreaGoal(NamedTuple):
    """One that `can_be_changed` stands in the file of the areas' own numbers. Any other is in a wider spreadsheet."""

    area: str
    name: str
    value: float
    can_be_changed: bool


def file_of_own_numbers(document: Mapping[str, Any]) -> str | None:
    """As the plan writes its path. It is a text file with a column for each parameter, and so needs no settings."""
    bare = [file.path for file in named_files(document) if file.keys[0] == "areas" and not file.settings]
    return next((path for path in bare if path.lower().endswith(".csv")), None)


def area_goals(plan: Plan, names: list[str]) -> Iterator[AreaGoal]:
    path = file_of_own_numbers(plan.document)
    header = _rows(plan)[0] if path else []
    for area, own in plan.area_values.by_area.items():
        for name in (name for name in names if name in own.numbers):
            assert plan.areas
            is_in_the_file = own.places[name].startswith(f"{plan.origin.beside(path)}: ")
            yield AreaGoal(area, name, own.numbers[name], is_in_the_file and {name, plan.areas.column} <= set(header))


def with_area_goals(plan: Plan, goals: Mapping[tuple[str, str], float]) -> bytes:
    """The file of the areas' own numbers, with these values by area and parameter."""
    assert plan.areas
    header, *rows = _rows(plan)
    for row in filter(any, rows):
        row += [""] * (len(header) - len(row))
        area = plan.areas.area_named(text_of(row[header.index(plan.areas.column)]))
        for place, name in enumerate(header):
            if (area, name) in goals:
                row[place] = f"{goals[area, name]:.10g}"
    file = io.StringIO()
    # Some spreadsheets also split at semicolons.
    quoting: Literal[0, 1] = csv.QUOTE_ALL if any(";" in cell for row in rows for cell in row) else csv.QUOTE_MINIMAL
    csv.writer(file, lineterminator="\n", quoting=quoting).writerows([header, *rows])
    return encoded_for_excel(file.getvalue())


def _rows(plan: Plan) -> list[list[str]]:
    path = Path(plan.origin.beside(file_of_own_numbers(plan.document)))
    text, _ = decode(read_bytes(path, limits.TABLE_BYTES), str(path))
    return list(csv.reader(io.StringIO(text)))
