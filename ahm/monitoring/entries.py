"""One table's rows as numbers in the plan's units."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ahm.monitoring.columns import Columns, states_by_column
from ahm.monitoring.standard_errors import standard_errors
from ahm.plan.distributions import RandomVariable
from ahm.plan.plan import Plan
from ahm.support import limits
from ahm.support.arrays import Array
from ahm.tables import dates
from ahm.tables.settings import MonitoringSettings
from ahm.tables.table import Row, Table

# A share this many times any that the plan expects is a percentage.
_TOO_LARGE = 20


@dataclass
class Entry:
    """A year's `values` by column, with the regulation's text among them. `origins` gives each one's table and row."""

    year: int
    values: dict[str, float | str]
    origins: dict[str, tuple[Table, Row]]

    @property
    def numbers(self) -> dict[str, float]:
        return {name: value for name, value in self.values.items() if not isinstance(value, str)}

    def place(self, name: str) -> str:
        table, row = self.origins.get(name, self.origins["year"])
        return table.place(row, name if name in table.columns else "year")

    def fault(self, name: str, cause: str) -> None:
        table, row = self.origins.get(name, self.origins["year"])
        table.fault(row, name if name in table.columns else "year", cause)


def entries_of(plan: Plan, columns: Columns, table: Table, settings: MonitoringSettings) -> list[Entry]:
    years = years_of(table, settings.first_year)
    scales = {name: settings.scale.get(name, 1.0) for name in columns.numeric}
    states = states_by_column(plan)
    tops = {name: np.abs(state.first_grid).max() for name, state in states.items() if "to" in state.declared}
    table.settle_decimal(
        columns.numeric, lambda name, v: name not in tops or 1 / 200 < abs(v) * scales[name] / tops[name] < 5
    )
    least = {survey.name: survey.lowest_count for survey in plan.surveys}
    least |= {name: state.floor for name, state in states.items()} | dict.fromkeys(columns.trials, 0.0)
    least |= {name: 0.0 for name in columns.levels if all((r.level or 0) >= 0 for r in plan.regulations)}
    present = [name for name in columns.numeric if name in table.columns and name not in columns.errors]
    read = {name: table.numbers(name, least=least.get(name, -math.inf)) for name in present}
    for name in (name for name in settings.zero_is_missing if name in read):
        for row in itertools.compress(table.rows, read[name] == 0):
            table.remark("a zero was read as no value", row, name)
        read[name] = np.where(read[name] == 0, np.nan, read[name])
    counted = [name for name in columns.counts if name in read]
    for name in counted:
        read[f"{name}_se"] = standard_errors(table, name, read[name], settings.confidence, len(counted) == 1)
        scales[f"{name}_se"] = settings.scale.get(f"{name}_se", scales[name])
        for row in itertools.compress(table.rows, np.isnan(read[name]) & ~np.isnan(read[f"{name}_se"])):
            table.remark("a standard error with no count was not used", row, f"{name}_se")
        for row in itertools.compress(table.rows, table.has_percent_sign(name)):
            table.remark("a count with a percent sign was divided by 100", row, name)
    for name in (name for name in columns.counts if name not in read and f"{name}_se" in table.columns):
        # The count itself is in another table.
        read[f"{name}_se"] = table.numbers(f"{name}_se", least=0, power=2)
        scales[f"{name}_se"] = settings.scale.get(f"{name}_se", scales[name])
    for name in (name for name in columns.measurable if name in read and name not in settings.scale):
        read[name] = _as_the_plan_has_it(plan, table, name, read[name])
    entries = []
    for index, (year, row) in enumerate(zip(years, table.rows, strict=True)):
        values: dict[str, float | str] = {
            name: float(column[index] * scales[name]) for name, column in read.items() if not math.isnan(column[index])
        }
        if table.text(row, "regulation"):
            values["regulation"] = table.text(row, "regulation")
        if year is not None:
            entries.append(Entry(year, values, dict.fromkeys([*table.columns, *values], (table, row))))
    return entries


def years_of(table: Table, first_year: int | None = None) -> list[int | None]:
    """Each row's year, once the table has set aside its notes and any rows before the first year."""
    _read_serial_dates(table)
    table.drop_notes(lambda row: dates.year_or_none(table.cell(row, "year")) is not None)
    years = [table.year(row) for row in table.rows]
    known = sorted(year for year in years if year is not None)
    if known and known[-1] < 100 and max(np.diff(known), default=0) > limits.YEARS_BETWEEN_COUNTS:
        table.warnings.append(f"{dates.TWO_DIGIT_YEARS} in {table.source}.")
        years = [None if year is None else dates.full_year(year) for year in years]
    is_kept = [year is None or first_year is None or year >= first_year for year in years]
    table.rows = list(itertools.compress(table.rows, is_kept))
    return list(itertools.compress(years, is_kept))


def _read_serial_dates(table: Table) -> None:
    column, (low, high) = table.columns["year"], dates.SERIAL_DATES
    serials = [row for row in table.rows if (text := table.text(row, "year")).isdecimal() and low < int(text) < high]
    # One alone is more likely a slip, such as 20221.
    if 2 * len(serials) > len(table.rows) and len(serials) > 1:
        table.warnings.append(f"The years in {table.source} were read as a spreadsheet's day numbers.")
        for row in serials:
            row.cells[column] = dates.date_of_serial(int(table.text(row, "year")))


def _as_the_plan_has_it(plan: Plan, table: Table, name: str, values: Array) -> Array:
    """A measured variable, turned from percentages if the plan has it as a share and the heading says so."""
    usual = _largest_planned(plan, name)
    if (usual or 0) > 1 or not np.any(values > 0):
        return values
    # Under a heading in percent, 0.5 could be either. It is the reading nearer to what the plan expects.
    if table.is_headed_percent(name) and np.nanmax(values) > min(1, 10 * (usual or 1)):
        return table.from_percent(name, values)
    if table.is_headed_percent(name) and not table.has_percent_sign(name).any():
        table.warnings.append(f"The column {table.heading(name)!r} is headed as percentages, and was read as shares.")
    for row in itertools.compress(table.rows, values > max(1, _TOO_LARGE * (usual or np.inf))):
        table.fault(
            row,
            name,
            f"{table.text(row, name)} is far above any {name} in the plan, where the most is about {usual:.2g}. If "
            f"these are percentages, write {table.settings.spelt('scale', {name: 0.01})}",
        )
    return values


def _largest_planned(plan: Plan, name: str) -> float | None:
    """None if the variable rests on more than the parameters, or can be negative as no share can."""
    sizes = [regulation.inputs[name] for regulation in plan.regulations if name in regulation.inputs]
    for definition in filter(None, [plan.shared.get(name), *(r.definitions.get(name) for r in plan.regulations)]):
        if not definition.names <= plan.parameters.keys():
            return None
        if isinstance(definition, RandomVariable):
            sizes += list(definition.at(np.array([-1.0, 2.0]), plan.parameters) * np.ones(2))
        else:
            sizes.append(float(definition(plan.parameters)))
    return float(max(sizes)) if sizes and max(sizes) > 0 and min(sizes) > -max(sizes) / 10 else None
