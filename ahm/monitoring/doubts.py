"""What must be said of a table that could be read: columns that went unused, and numbers in other units."""

import difflib
import itertools
import math
import re
from collections.abc import Iterator

import numpy as np

from ahm.monitoring.columns import ERROR_WORDS, HARVEST_WORDS, Columns, states_by_column
from ahm.monitoring.record import Year
from ahm.plan.parts import State
from ahm.plan.plan import Plan
from ahm.support.notices import warning
from ahm.support.phrases import counted, listing, rounded
from ahm.tables import cells
from ahm.tables.table import Row, Table

_ANY_ERROR_WORD = rf"(^|_)({'|'.join(itertools.chain(*ERROR_WORDS.values()))})(_|$)"
# A heading this like a column's name is probably a misspelling of it.
_LIKENESS = 0.85


def table_warnings(plan: Plan, columns: Columns, table: Table) -> Iterator[str]:
    yield from table.all_warnings()
    yield from _measured_equations(plan, table)
    yield from _unused_columns(plan, columns, table)
    if simulated := sum(map(_is_simulated, table.rows)):
        yield warning(
            "simulated_rows", f"{table.source} has {counted(simulated, 'row')} marked as simulated, not real counts."
        )


def _is_simulated(row: Row) -> bool:
    return any(cells.key_of(cell).startswith("simulated") for cell in row.cells)


def _measured_equations(plan: Plan, table: Table) -> Iterator[str]:
    read = set().union(*map(plan.counted_inputs, plan.models))
    of_the_kill = {plan.harvest}
    if plan.harvest in plan.shared:
        of_the_kill |= plan.shared[plan.harvest].names
    for name in plan.document.get("equations", {}):
        if name not in table.columns:
            continue
        if name not in read:
            yield _idle_column(table, name)
        elif name not in of_the_kill:
            yield warning(
                "column_replaces_equation",
                f"The column {table.heading(name)!r} replaces the plan's equation of that name in the years it fills.",
            )
    for name in plan.covariates:
        if name in table.columns and name not in read:
            yield _idle_column(table, name)


def _idle_column(table: Table, name: str) -> str:
    return warning(
        "column_moves_no_weight",
        f"The column {table.heading(name)!r} moves no weight, because no state's `next` rests on it, and no survey.",
    )


def _unused_columns(plan: Plan, columns: Columns, table: Table) -> Iterator[str]:
    absent = [name for name in columns.headings if name not in table.columns]
    has_errors = any(name in table.columns for name in (*columns.errors, *columns.limits))
    likely = []
    for heading, column in table.idle_columns().items():
        key = cells.key_of(heading)
        ignored = f"The column {heading!r} is ignored"
        if key in plan.model_variables or key in plan.parameters:
            yield warning("column_names_parameter", f"{ignored}: a table can't replace a parameter or a hypothesis.")
        elif near := difflib.get_close_matches(key, absent, n=1, cutoff=_LIKENESS):
            yield warning("misnamed_column", f"{ignored}. If it holds {near[0]!r}, rename it.")
        elif re.search(_ANY_ERROR_WORD, key) and not has_errors:
            yield warning("misnamed_error_column", f"{ignored}. Name it after its count, as {plan.columns[0]}_se.")
        elif any(map(cells.is_number, column)) and _names_harvest_or_count(key, columns):
            likely.append(heading)
        elif "regulation" in absent and cells.key_of(column[0]) in (each.name for each in plan.regulations.sample):
            yield warning("misnamed_column", f"{ignored}. If it holds 'regulation', rename it.")
    if likely:
        yield warning(
            "unused_columns",
            f"Not used in {table.source}: {listing(map(repr, likely))}. To use a column, name it in ",
            table.settings.spelt("columns"),
            "; to end this warning, list it in `ignore` there.",
        )


def _names_harvest_or_count(key: str, columns: Columns) -> bool:
    words = key.split("_")
    return bool(re.search(HARVEST_WORDS, key)) or any(cells.key_of(name) in words for name in columns.counts)


def unit_warnings(plan: Plan, years: tuple[Year, ...]) -> Iterator[str]:
    for name, state in states_by_column(plan).items():
        if state.floor == 0:
            yield from _errors_above_counts(plan, years, name)
        if "to" in state.declared:
            yield from _counts_off_the_grid(plan, years, name, state)


def _errors_above_counts(plan: Plan, years: tuple[Year, ...], name: str) -> Iterator[str]:
    vague = [year.year for year in years if year.standard_errors.get(name, 0) > abs(year.counts.get(name, 0)) > 0]
    if vague:
        yield warning(
            "standard_error_above_count",
            f"The standard error of {plan.labels.of(name)} is larger than the count in {listing(vague, most=4)}. "
            "Check that both are in the plan's units.",
        )


def _counts_off_the_grid(plan: Plan, years: tuple[Year, ...], name: str, state: State) -> Iterator[str]:
    counts = [abs(year.counts[name]) for year in years if year.counts.get(name)]
    if not counts:
        return
    typical = float(np.median(counts))
    top = np.abs(state.first_grid).max()
    is_huge = typical > 10 * top
    is_tiny = typical < top / 100 and typical < state.declared.get("step", top / 200)
    if is_huge or is_tiny:
        factor = _unit_factor(top / 2 / typical)
        yield warning(
            "counts_in_other_units",
            f"The counts of {plan.labels.of(state.name)} are typically {rounded(typical)}, but the grid ends at "
            f"{plan.labels.amount(state.name, top)}. They seem to be in other units than the plan's; if so, add "
            f"scale = {{ {name} = {factor:g} }} under [monitoring].",
        )


def _unit_factor(ratio: float) -> float:
    """The nearest power of a thousand, as units usually differ by; or of ten, if that would change nothing."""
    digits = math.log10(ratio)
    if thousands := round(digits / 3):
        return 1000.0**thousands
    return 10.0 ** round(digits)
