"""Rows that are the sum of other rows, such as a herd's total beside its hunting units, or the whole state's."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ahm.support.phrases import listing, trimmed
from ahm.tables import cells, dates
from ahm.tables.area_names import names_a_total
from ahm.tables.faults import rows_named
from ahm.tables.sums import adds_up
from ahm.tables.table import Row, Table

# Published totals are sums of figures that were then rounded.
_ROUNDING = 0.005
_FEWEST_PARTS = 2


class Total(NamedTuple):
    """A `row` that is the sum of its `parts`, if those are known."""

    row: Row
    parts: list[Row]


def rough_number(table: Table, row: Row, name: str) -> float:
    """For comparing rows. It is NaN where a cell holds no number, and nothing is faulted."""
    total = 0.0
    for part in table.terms(name):
        readings = cells.readings(cells.unmarked(table.cell(row, part)))
        total += readings.get(table.decimal or "", max(readings.values(), default=np.nan))
    return total


def rows_by_year(table: Table, rows: Iterable[Row]) -> dict[Hashable, list[Row]]:
    """A year that can't be read goes by its text, and is faulted later."""
    by_year: dict[Hashable, list[Row]] = {}
    for row in rows:
        by_year.setdefault(dates.year_or_none(table.cell(row, "year")) or table.text(row, "year"), []).append(row)
    return by_year


def totals_of_parts(table: Table, headings: Sequence[str], listed: Sequence[str], rows: list[Row]) -> list[Total]:
    """Among the rows of one area and year. A total with no parts beside it is all that there is, and is none."""
    labels = {row.number: {(heading, table.label(row, heading)) for heading in headings} for row in rows}
    of_totals = {pair for each in labels.values() for pair in each if pair[1] in listed or names_a_total(pair[1])}
    narrowing = {number: {pair for pair in each - of_totals if pair[1]} for number, each in labels.items()}

    def finer_than(row: Row) -> list[Row]:
        return [other for other in rows if narrowing[row.number] < narrowing[other.number]]

    sums = [row for row in rows if labels[row.number] & of_totals]
    totals = [Total(row, [part for part in finer_than(row) if not finer_than(part)]) for row in sums]
    return [total for total in totals if total.parts]


def sums_of_the_rest(table: Table, groups: Iterable[Mapping[str, list[Row]]], added: list[str]) -> dict[str, int]:
    """The labels whose rows come to those of the other labels in each group, with how many others there are."""
    pairs: dict[str, dict[str, list[tuple[float, float]]]] = {}
    others: dict[str, int] = {}
    for by_label in groups:
        if len(by_label) <= _FEWEST_PARTS:
            continue
        for name in added:
            sums = {label: sum_of(table, rows, name) for label, rows in by_label.items()}
            whole = sum(sums.values())
            parts = sum(map(bool, sums.values())) - 1
            for label, own in sums.items():
                if own and parts >= _FEWEST_PARTS:
                    pairs.setdefault(label, {}).setdefault(name, []).append((whole - own, own))
                    others[label] = max(parts, others.get(label, 0))
    return {
        label: others[label]
        for label, by_name in pairs.items()
        if all(adds_up([rest], own) for rest, own in map(np.transpose, by_name.values()))
    }


def sum_of(table: Table, rows: Iterable[Row], name: str) -> float:
    return float(np.nansum([rough_number(table, row, name) for row in rows]))


def doubt_as_total(table: Table, heading: str, label: str) -> None:
    table.warn(
        "may_be_a_total",
        f"In {table.source}, {heading} {label!r} has the sum of the rows beside it, and is used as well as those. If "
        "it is their total, those animals are counted twice: write ",
        table.settings.spelt("totals", [label]),
        ".",
    )


def set_aside(table: Table, totals: list[Total], added: list[str], what: str) -> None:
    """Leave these rows out, name them, and say where one is not the sum of its parts."""
    if not totals:
        return
    numbers = {total.row.number for total in totals}
    names = [row.name for row in table.rows if row.number in numbers]
    table.rows = [row for row in table.rows if row.number not in numbers]
    table.warn("totals_left_out", f"In {table.source}, left out as totals: {what} ({rows_named(names)}).")
    for name in added:
        if misses := list(_misses(table, totals, name)):
            table.warn(
                "total_differs",
                f"In {table.source}, a total of {table.heading(name)!r} is not the sum of its parts, which are what is "
                f"used: {listing(misses, most=4)}. Check that no row is missing.",
            )


def _misses(table: Table, totals: list[Total], name: str) -> Iterator[str]:
    for row, parts in totals:
        stated = rough_number(table, row, name)
        found = sum_of(table, parts, name)
        if found and abs(stated - found) > max(_ROUNDING * stated, 1):
            yield f"{row.name} has {trimmed(stated, 7)} against {trimmed(found, 7)}"
