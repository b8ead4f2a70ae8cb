"""Each area's goal, and a change to it in the file that a first plan keeps for the areas' own numbers."""

import csv
import io
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Literal, NamedTuple

from ahm.plan.plan import Plan
from ahm.support import limits
from ahm.tables.cells import text_of
from ahm.tables.text import decode, read_bytes

AREAS_FILE = "areas.csv"


class AreaGoal(NamedTuple):
    """One that `is_the_plans` stands in the plan's own file. Any other is in a user's spreadsheet."""

    area: str
    name: str
    value: float
    is_the_plans: bool


def area_goals(plan: Plan, names: list[str]) -> Iterator[AreaGoal]:
    own_file = str(plan.origin.beside(AREAS_FILE))
    header = _rows(plan)[0] if own_file in plan.area_values.sources.values() else []
    for area, own in plan.area_values.by_area.items():
        for name in (name for name in names if name in own.numbers):
            assert plan.areas
            is_the_plans = own.places[name].startswith(f"{own_file}: ") and {name, plan.areas.column} <= set(header)
            yield AreaGoal(area, name, own.numbers[name], is_the_plans)


def with_area_goals(plan: Plan, goals: Mapping[tuple[str, str], float]) -> bytes:
    """The plan's own file, with these values by area and parameter."""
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
    text = file.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _rows(plan: Plan) -> list[list[str]]:
    path = Path(plan.origin.beside(AREAS_FILE))
    text, _ = decode(read_bytes(path, limits.TABLE_BYTES), str(path))
    return list(csv.reader(io.StringIO(text)))
