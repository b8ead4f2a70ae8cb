"""The draws from a user's own fit, read against a plan."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ahm.plan.naming import model_index
from ahm.plan.plan import Plan, plan_fault
from ahm.plan.schema import DrawsSection
from ahm.support.arrays import Array
from ahm.support.errors import Faults, InputError
from ahm.support.notices import warning
from ahm.support.phrases import listing, suggestion
from ahm.support.plain import is_pandas
from ahm.support.sections import validated
from ahm.tables.draws import LOG_WEIGHT, MODEL_COLUMN, DrawsTable
from ahm.tables.settings import DrawsSettings, listed


@dataclass(frozen=True, eq=False)
class Draws:
    """Joint values of parameters, and of states in the year `through`. `models` gives each row's, if the file does."""

    source: str
    values: dict[str, Array]
    log_weights: Array
    models: Array | None
    through: int | None

    def rows_of_or_all(self, model: int) -> Array:
        """A model with no rows of its own has no weight, and any will do for it."""
        if self.models is not None and model in self.models:
            return np.flatnonzero(self.models == model)
        return np.arange(len(self.log_weights))


def with_draws(plan: Plan) -> tuple[Plan, Draws | None]:
    """The draws, and the plan with their columns named and their medians as its parameters."""
    spec = plan.draws
    if spec is None:
        return plan, None
    fixed = dict(plan.origin.changes)
    drawable = [name for name in (*plan.parameters, *plan.state_names) if name not in fixed]
    tables = _tables(plan, spec, list(spec.columns.values()) or drawable)
    columns = spec.columns or {name: name for name in drawable if name in tables[0].columns}
    _require_columns(plan, tables, columns)

    by_table = [table.values() for table in tables]
    values = {name: np.concatenate([each[heading] for each in by_table]) for name, heading in columns.items()}
    _check_states(plan, spec, columns, values)
    if all(LOG_WEIGHT in each for each in by_table):
        log_weights = np.concatenate([each[LOG_WEIGHT] for each in by_table])
    else:
        log_weights = np.zeros(len(next(iter(values.values()))))
    draws = Draws(tables[0].source, values, log_weights, _models(plan, tables), spec.through)

    warnings = [*plan.origin.warnings, *_uneven_columns(tables)]
    for table in tables:
        warnings += table.all_warnings()
    origin = replace(plan.origin, warnings=tuple(dict.fromkeys(warnings)))
    return with_values_of(replace(plan, origin=origin), draws), draws


def with_values_of(plan: Plan, draws: Draws) -> Plan:
    assert plan.draws
    medians = {name: float(np.median(column)) for name, column in draws.values.items() if name in plan.parameters}
    columns = {name: plan.draws.columns.get(name, name) for name in draws.values}
    return replace(plan.with_parameters(medians), draws=plan.draws.model_copy(update={"columns": columns}))


def _tables(plan: Plan, spec: DrawsSection, headings: list[str]) -> list[DrawsTable]:
    files = listed(spec.file)
    if not files or not all(isinstance(file, str | Path) or is_pandas(file, "DataFrame") for file in files):
        cause = "must be a file's name in quotes, or a list with one for each chain"
        raise InputError(plan_fault(plan, "draws.file", cause))
    faults = Faults()
    reading = spec.model_dump(exclude={"file", "columns", "through"})
    settings = validated(DrawsSettings, reading, plan.source, "draws", faults) or DrawsSettings()
    faults.raise_any()
    return [DrawsTable(plan.origin.beside(file), headings, settings) for file in files]


def _require_columns(plan: Plan, tables: list[DrawsTable], columns: dict[str, str]) -> None:
    if not columns:
        headings = listing(map(repr, tables[0].unused), most=10)
        cause = (
            f"no heading of {tables[0].source} is a parameter or a state; say which are. They are {headings}, and "
            "capitals matter"
        )
        raise InputError(plan_fault(plan, "draws.columns", cause))
    for table in tables:
        for name, heading in columns.items():
            if heading not in table.columns:
                nearest = suggestion(heading, filter(None, table.header))
                cause = f"{table.source} has no column {heading!r}{nearest}"
                raise InputError(plan_fault(plan, f"draws.columns.{name}", cause))


def _check_states(plan: Plan, spec: DrawsSection, columns: dict[str, str], values: dict[str, Array]) -> None:
    for state in plan.states:
        if state.name not in values:
            continue
        if spec.through is None:
            cause = f"is missing; it gives the year of the draws of {state.name}"
            raise InputError(plan_fault(plan, "draws.through", cause))
        if values[state.name].min() < state.floor:
            floor = f"the state's minimum, {state.floor:g}" if state.floor else "zero"
            cause = f"{columns[state.name]!r} has draws below {floor}"
            raise InputError(plan_fault(plan, f"draws.columns.{state.name}", cause))


def _uneven_columns(tables: list[DrawsTable]) -> Iterator[str]:
    """The draws' weights and their models are used only if every file gives them."""
    for heading in (LOG_WEIGHT, MODEL_COLUMN):
        lacking = [table.source for table in tables if heading not in table.columns]
        if 0 < len(lacking) < len(tables):
            yield warning(
                "unused_column",
                f"The column {heading!r} is not used, since {lacking[0]} lacks it. Give it in every file of draws.",
            )


def _models(plan: Plan, tables: list[DrawsTable]) -> Array | None:
    if not all(MODEL_COLUMN in table.columns for table in tables):
        return None
    names = [table.text(row, MODEL_COLUMN) for table in tables for row in table.rows]
    numbers = {name: model_index(plan, name, f"{tables[0].source}: column {MODEL_COLUMN!r}") for name in set(names)}
    return np.array([numbers[name] for name in names])
