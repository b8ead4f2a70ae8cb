"""What must be said of a table that could be read: columns that went unused, and numbers in other units."""

import difflib
import math
import re
from collections.abc import Iterator

import numpy as np

from ahm.monitoring.columns import ERROR_WORDS, HARVEST_WORDS, Columns, states_by_column
from ahm.monitoring.record import Year
from ahm.plan.plan import Plan
from ahm.support.phrases import counted, listing, rounded
from ahm.tables import cells
from ahm.tables.table import Table


def table_warnings(plan: Plan, columns: Columns, table: Table) -> Iterator[str]:
    yield from table.all_warnings()
    dynamics = plan.dynamics(frozenset())
    for name in (name for name in plan.document.get("equations", {}) if name in table.columns):
        if name not in dynamics:
            yield f"The column {table.heading(name)!r} moves no weight, because no state's `next` rests on it."
        elif name != plan.harvest:
            yield f"The column {table.heading(name)!r} replaces the plan's equation of that name in the years it fills."
    yield from _unused_columns(plan, columns, table)
    if simulated := [row for row in table.rows if any(cells.key_of(c).startswith("simulated") for c in row.cells)]:
        yield f"{table.source} has {counted(len(simulated), 'row')} marked as simulated, not real counts."


def _unused_columns(plan: Plan, columns: Columns, table: Table) -> Iterator[str]:
    absent, likely = [name for name in columns.headings if name not in table.columns], []
    errors = rf"(^|_)({'|'.join(word for words in ERROR_WORDS.values() for word in words)})(_|$)"
    has_errors = any(name in table.columns for name in (*columns.errors, *columns.limits))
    for heading, column in table.idle_columns().items():
        key = cells.key_of(heading)
        if key in plan.model_variables or key in plan.parameters:
            yield f"The column {heading!r} is ignored: a table can't replace a parameter or a hypothesis."
        elif near := difflib.get_close_matches(key, absent, n=1, cutoff=0.85):
            yield f"The column {heading!r} is ignored. If it holds {near[0]!r}, rename it."
        elif re.search(errors, key) and not has_errors:
            yield f"The column {heading!r} is ignored. Name it after its count, as {plan.columns[0]}_se."
        elif any(map(cells.is_number, column)) and (
            re.search(HARVEST_WORDS, key) or any(cells.key_of(name) in key.split("_") for name in columns.counts)
        ):
            likely.append(heading)
        elif "regulation" in absent and sum(map(cells.key_of(column[0]).__eq__, plan.regulation_names)):
            yield f"The column {heading!r} is ignored. If it holds 'regulation', rename it."
    if likely:
        yield (
            f"Not used in {table.source}: {listing(map(repr, likely))}. To use a column, name it in "
            f"{table.settings.spelt('columns')}; to end this warning, list it in `ignore` there."
        )


def unit_warnings(plan: Plan, years: tuple[Year, ...]) -> list[str]:
    warnings = []
    for name, state in states_by_column(plan).items():
        vague = [y.year for y in years if y.standard_errors.get(name, 0) > abs(y.counts.get(name, 0)) > 0]
        if vague and state.floor == 0:
            warnings.append(
                f"The standard error of {plan.labels.of(name)} is larger than the count in {listing(vague, most=4)}. "
                "Check that both are in the plan's units."
            )
        counts = [abs(year.counts[name]) for year in years if year.counts.get(name)]
        typical, top = float(np.median(counts)) if counts else math.nan, np.abs(state.first_grid).max()
        is_tiny = typical < top / 100 and typical < state.declared.get("step", top / 200)
        if "to" in state.declared and (typical > 10 * top or is_tiny):
            factor = 1000.0 ** round(math.log10(top / 2 / typical) / 3)
            factor = factor if factor != 1 else 10.0 ** round(math.log10(top / 2 / typical))
            warnings.append(
                f"The counts of {plan.labels.of(state.name)} are typically {rounded(typical)}, but the grid ends at "
                f"{plan.labels.amount(state.name, top)}. They seem to be in other units than the plan's; if so, add "
                f"scale = {{ {name} = {factor:g} }} under [monitoring]."
            )
    return warnings
