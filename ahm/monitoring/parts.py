"""Rows that are parts of one year's figure, such as hunting units, sexes or kinds of hunter, added up."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ahm.monitoring.addable import addable_columns, names_kill_or_tags
from ahm.monitoring.columns import Columns
from ahm.monitoring.entries import Entry
from ahm.monitoring.totals import (
    doubt_as_total,
    rough_number,
    rows_by_year,
    set_aside,
    sums_of_the_rest,
    totals_of_parts,
)
from ahm.plan.levers import effort_levers
from ahm.plan.plan import Plan
from ahm.support.phrases import listing
from ahm.tables.area_names import in_natural_order
from ahm.tables.settings import MonitoringSettings
from ahm.tables.table import Row, Table

# A column that differs between a year's rows in no more of the years than this is meant to be the same in them.
_FEW_SLIPS = 0.1
Part = tuple[str, ...]


class Adding(NamedTuple):
    """The `headings` that tell a year's rows apart, and the columns that are added over them.

    A kill or an effort may lack a part that had none. The other `columns`, the counts, need them all.
    """

    headings: list[str]
    columns: list[str]
    of_the_hunt: list[str]


def prepared_for_adding(
    plan: Plan, columns: Columns, table: Table, settings: MonitoringSettings, areas: Iterable[list[Row]]
) -> Adding:
    """Set aside the totals of parts, and find what can be added. `areas` has the rows of each, or of the one."""
    addable = {*addable_columns(plan, columns, settings), *effort_levers(plan)}
    names = [name for name in columns.numeric if name in addable and name in table.columns]
    kills = [survey.name for survey in plan.surveys if plan.counts_harvest(survey)]
    hunting = {*kills, plan.harvest, *effort_levers(plan), *filter(names_kill_or_tags, names)}
    of_the_hunt = [name for name in names if name in hunting and name not in columns.errors]
    headings = settings.parts
    if not headings:
        return Adding([], names, of_the_hunt)
    groups = [rows for area in areas for rows in rows_by_year(table, area).values() if len(rows) > 1]
    totals = [total for rows in groups for total in totals_of_parts(table, headings, settings.totals, rows)]
    left_out = {total.row.number for total in totals}
    groups = [[row for row in rows if row.number not in left_out] for rows in groups]
    of_the_whole = [name for name in names if name not in of_the_hunt and _is_of_the_whole(table, groups, name)]
    added = [name for name in names if name not in of_the_whole]
    summed = [name for name in added if name not in columns.errors]
    set_aside(table, totals, summed, f"the sums over {listing(headings)}")
    for heading in headings:
        for label in sums_of_the_rest(table, (_by_label(table, rows, heading) for rows in groups), summed):
            doubt_as_total(table, heading, label)
    return Adding(headings, added, of_the_hunt)


def _by_label(table: Table, rows: list[Row], heading: str) -> dict[str, list[Row]]:
    by_label: dict[str, list[Row]] = {}
    for row in rows:
        by_label.setdefault(table.label(row, heading), []).append(row)
    return by_label


def _is_of_the_whole(table: Table, groups: list[list[Row]], name: str) -> bool:
    """As a herd's count is, when it stands beside the kill of each of its units, or of only one."""
    numbers = [{rough_number(table, row, name) for row in rows} for rows in groups if len(rows) > 1]
    distinct = [sum(not np.isnan(number) for number in each) for each in numbers]
    if sum(count > 1 for count in distinct) > _FEW_SLIPS * sum(map(bool, distinct)) or not any(distinct):
        return False
    table.warn(
        "given_for_the_whole",
        f"In {table.source}, a year's rows agree on {table.heading(name)!r}, so it is taken once and not added up.",
    )
    return True


def parts_added_up(table: Table, adding: Adding, errors: list[str], entries: list[Entry]) -> list[Entry]:
    """One entry for each year."""
    years: dict[int, dict[Part, Entry]] = {}
    for entry in entries:
        part = tuple(table.label(entry.row, heading) for heading in adding.headings)
        first = years.setdefault(entry.year, {}).setdefault(part, entry)
        if first is not entry:
            entry.fault("year", f"{entry.year} is also in {first.row.name}, for {_named(adding, part)}; keep one")
    holders = {name: {part for parts in years.values() for part in _holding(parts, name)} for name in adding.columns}
    _warn_of_absent_parts(table, adding, years)
    return [_sum_of(table, adding, errors, parts, holders) for parts in years.values()]


def _named(adding: Adding, part: Part) -> str:
    return ", ".join(f"{heading} {label}" for heading, label in zip(adding.headings, part, strict=True))


def _holding(parts: dict[Part, Entry], name: str) -> list[Part]:
    return [part for part, entry in parts.items() if name in entry.values]


def _warn_of_absent_parts(table: Table, adding: Adding, years: dict[int, dict[Part, Entry]]) -> None:
    every_part = {part for parts in years.values() for part in parts}
    clauses = []
    for part in sorted(every_part, key=lambda part: in_natural_order(" ".join(part))):
        if absent := sorted(year for year, parts in years.items() if part not in parts):
            clauses.append(f"{_named(adding, part)} in {listing(absent, most=4)}")
    if clauses:
        table.warn(
            "part_absent",
            f"{table.source} has no row for {'; '.join(clauses[:6])}{' and more' * (len(clauses) > 6)}. A kill is then "
            "that of the other rows, and a count that lacks a part is taken as missing.",
        )


def _sum_of(
    table: Table, adding: Adding, errors: list[str], parts: dict[Part, Entry], holders: dict[str, set[Part]]
) -> Entry:
    first = next(iter(parts.values()))
    total = Entry(first.year, {}, dict(first.origins))
    for name in dict.fromkeys(name for entry in parts.values() for name in entry.values):
        filled = [parts[part] for part in _holding(parts, name)]
        total.origins[name] = filled[0].origins[name]
        if name not in adding.columns:
            total.values[name] = filled[0].values[name]
            for entry in filled:
                if entry.values[name] != total.values[name]:
                    entry.fault(name, f"differs from {filled[0].row.name}, and can't be added up; give one value")
            continue
        lacking = holders[name].difference(_holding(parts, name))
        if blank := [entry for part, entry in parts.items() if part in lacking]:
            what = f"a year's {table.heading(name)!r} was taken as missing, since a part of it is empty"
            table.remark(what, blank[0].row, name, code="part_missing")
        elif name in errors:
            total.values[name] = math.hypot(*(entry.numbers[name] for entry in filled))
        elif name in adding.of_the_hunt or not lacking:
            total.values[name] = sum(entry.numbers[name] for entry in filled)
    return total
