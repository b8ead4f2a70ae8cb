"""The draws from a user's own fit, read against a plan."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ahm.arrays import Array
from ahm.errors import InputError
from ahm.phrases import suggestion
from ahm.plain import is_pandas
from ahm.plan.expressions import compile_expression
from ahm.plan.plan import Plan

if TYPE_CHECKING:
    from ahm.tables.draws import DrawsTable

MODEL_COLUMN = ".model"
_LOG_WEIGHT = ".log_weight"


@dataclass(frozen=True, eq=False)
class Draws:
    """Joint values of parameters, and of states in the year `through`. `models` gives each row's, if the file does."""

    source: str
    values: dict[str, Array]
    log_weights: Array
    models: Array | None
    through: int | None

    def rows_of(self, model: int) -> Array:
        return np.arange(len(self.log_weights)) if self.models is None else np.flatnonzero(self.models == model)


def with_draws(plan: Plan) -> tuple[Plan, Draws | None]:
    """The draws, and the plan with their columns named and their medians as its parameters."""
    spec, key = plan.draws, f"{plan.source}: draws"
    if spec is None:
        return plan, None
    # It needs pandas, which is slow to import.
    from ahm.tables.draws import read_draws

    files = spec.file if isinstance(spec.file, list) else [spec.file]
    if not files or not all(isinstance(file, str | Path) or is_pandas(file, "DataFrame") for file in files):
        raise InputError(f"{key}.file: must be a file's name in quotes, or a list with one for each chain")
    tables = [read_draws(plan.origin.beside(file)) for file in files]
    fixed = dict(plan.origin.changes)
    own = [name for name in (*plan.parameters, *plan.state_names) if tables[0].heading(name) and name not in fixed]
    columns = spec.columns or {name: name for name in own}
    if not columns:
        raise InputError(f"{key}.columns: no heading of {tables[0].source} is a parameter or a state; say which are")
    values = {
        name: np.concatenate([_column(t, heading, f"{key}.columns.{name}") for t in tables])
        for name, heading in columns.items()
    }
    for state in (state for state in plan.states if state.name in values):
        if spec.through is None:
            raise InputError(f"{key}.through: is missing; it gives the year of the draws of {state.name}")
        if values[state.name].min() < state.floor:
            raise InputError(f"{key}.columns.{state.name}: {columns[state.name]!r} has draws below zero")
    size = len(next(iter(values.values())))
    has_weights = all(_LOG_WEIGHT in table.cells for table in tables)
    log_weights = np.concatenate([table.numbers(_LOG_WEIGHT) for table in tables]) if has_weights else np.zeros(size)
    draws = Draws(tables[0].source, values, log_weights, _models(plan, tables), spec.through)
    return with_values_of(plan, draws), draws


def with_values_of(plan: Plan, draws: Draws) -> Plan:
    assert plan.draws
    medians = {name: float(np.median(column)) for name, column in draws.values.items() if name in plan.parameters}
    return replace(
        plan,
        draws=plan.draws.model_copy(
            update={"columns": {name: plan.draws.columns.get(name, name) for name in draws.values}}
        ),
        parameters=plan.parameters | medians,
        shared=plan.shared
        | {n: compile_expression(v, f"{plan.source}: draws.columns.{n}") for n, v in medians.items()},
    )


def _column(table: "DrawsTable", wanted: str, place: str) -> Array:
    heading = table.heading(wanted)
    if heading is None:
        raise InputError(
            f"{place}: {table.source} has no column {wanted!r}{suggestion(wanted, map(str, table.cells.columns))}"
        )
    return table.numbers(heading)


def _models(plan: Plan, tables: list["DrawsTable"]) -> Array | None:
    if not all(MODEL_COLUMN in table.cells for table in tables):
        return None
    # An apostrophe keeps a spreadsheet from running a name as a formula.
    names = [str(cell).removeprefix("'") for table in tables for cell in table.cells[MODEL_COLUMN]]
    numbers = {name: plan.model_index(name, f"{tables[0].source}: column {MODEL_COLUMN!r}") for name in set(names)}
    return np.array([numbers[name] for name in names])
