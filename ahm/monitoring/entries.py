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
from ahm.support.notices import Wording
from ahm.tables import dates
from ahm.tables.settings import MonitoringSettings
from ahm.tables.table import Row, Table

# A share this many times any that the plan expects is a percentage.
_TOO_LARGE = 20
# A count within these shares of the grid's top is plausible, which can settle the decimal mark.
_LEAST_OF_TOP = 1 / 200
_MOST_OF_TOP = 5


@dataclass
class Entry:
    """A year's `values` by column, with the regulation's text among them. `origins` gives each one's table and row."""

    year: int
    values: dict[str, float | str]
    origins: dict[str, tuple[Table, Row]]

    @property
    def numbers(self) -> dict[str, float]:
        return {name: value for name, value in self.values.items() if not isinstance(value, str)}

    @property
    def row(self) -> Row:
        """The one that gave the year."""
        _, row = self.origins["year"]
        return row

    def place(self, name: str) -> str:
        table, row, column = self._cell(name)
        return table.place(row, column)

    def fault(self, name: str, *cause: Wording) -> None:
        table, row, column = self._cell(name)
        table.fault(row, column, *cause)

    def _cell(self, name: str) -> tuple[Table, Row, str]:
        """The year's cell stands in for a value that has no column."""
        table, row = self.origins.get(name, self.origins["year"])
        return table, row, name if name in table.columns else "year"


def prepare_whole(plan: Plan, columns: Columns, table: Table, settings: MonitoringSettings) -> None:
    """Settle what must be the same in every area's rows, before those are read apart."""
    _read_serial_dates(table)
    _drop_notes(table)
    _settle_decimal(plan, columns, table, _scales(columns, settings))


def entries_of(plan: Plan, columns: Columns, table: Table, settings: MonitoringSettings) -> list[Entry]:
    years = years_of(table, settings.first_year)
    scales = _scales(columns, settings)
    _settle_decimal(plan, columns, table, scales)
    read = _numbers(plan, columns, table, settings)
    read |= _standard_errors(columns, table, settings, read)
    for name in columns.measurable:
        if name in read and name not in settings.scale and name not in plan.covariates:
            read |= _as_the_plan_has_it(plan, table, name, read)
    entries = []
    for index, (year, row) in enumerate(zip(years, table.rows, strict=True)):
        if year is None:
            continue
        values: dict[str, float | str] = {
            name: float(column[index] * scales[name]) for name, column in read.items() if not math.isnan(column[index])
        }
        if regulation := table.text(row, "regulation"):
            values["regulation"] = regulation
        origins = dict.fromkeys([*table.columns, *values], (table, row))
        entries.append(Entry(year, values, origins))
    return entries


def _scales(columns: Columns, settings: MonitoringSettings) -> dict[str, float]:
    """A standard error has its count's scale, unless it is given its own."""
    scales = {name: settings.scale.get(name, 1.0) for name in columns.numeric}
    for count, error in zip([*columns.counts, *columns.estimable], columns.errors, strict=True):
        scales[error] = settings.scale.get(error, scales[count])
    return scales


def _settle_decimal(plan: Plan, columns: Columns, table: Table, scales: dict[str, float]) -> None:
    states = states_by_column(plan)
    tops = {name: np.abs(state.first_grid).max() for name, state in states.items() if "to" in state.declared}

    def is_plausible(name: str, value: float) -> bool:
        return name not in tops or _LEAST_OF_TOP < abs(value) * scales[name] / tops[name] < _MOST_OF_TOP

    table.settle_decimal(columns.numeric, is_plausible)


def _numbers(plan: Plan, columns: Columns, table: Table, settings: MonitoringSettings) -> dict[str, Array]:
    """Every numeric column but the standard errors, in the table's units."""
    least = _least_values(plan, columns)
    present = [name for name in columns.numeric if name in table.columns and name not in columns.errors]
    read = {name: table.numbers(name, least=least.get(name, -math.inf)) for name in present}
    for name in settings.zero_is_missing:
        if name not in read:
            continue
        is_zero = read[name] == 0
        for row in itertools.compress(table.rows, is_zero):
            table.remark("a zero was read as no value", row, name, code="zero_read_as_missing")
        read[name] = np.where(is_zero, np.nan, read[name])
    return read


def _least_values(plan: Plan, columns: Columns) -> dict[str, float]:
    least = {survey.name: survey.lowest_count for survey in plan.surveys}
    least |= {name: state.lowest_count for name, state in states_by_column(plan).items()}
    least |= dict.fromkeys(columns.trials, 0.0)
    if all(levels[0] >= 0 for family in plan.families for levels in family.levers.values()):
        least |= dict.fromkeys(columns.levels, 0.0)
    return least


def _standard_errors(
    columns: Columns, table: Table, settings: MonitoringSettings, read: dict[str, Array]
) -> dict[str, Array]:
    counted = [name for name in columns.counts if name in read]
    errors = {}
    for name in counted:
        se = f"{name}_se"
        errors[se] = standard_errors(table, name, read[name], settings.confidence, is_only_count=len(counted) == 1)
        for row in itertools.compress(table.rows, np.isnan(read[name]) & ~np.isnan(errors[se])):
            table.remark("a standard error with no count was not used", row, se, code="standard_error_without_count")
        for row in itertools.compress(table.rows, table.has_percent_sign(name)):
            table.remark("a count with a percent sign was divided by 100", row, name, code="count_with_percent_sign")
    for se in columns.errors:
        if se not in errors and se in table.columns:
            # That of a kill, or of a count that is in another table.
            errors[se] = table.numbers(se, least=0, power=2)
    return errors


def years_of(table: Table, first_year: int | None = None) -> list[int | None]:
    """Each row's year, once the table has set aside its notes and any rows before the first year."""
    _read_serial_dates(table)
    _drop_notes(table)
    years = [table.year(row) for row in table.rows]
    known = sorted(year for year in years if year is not None)
    longest_gap = max(np.diff(known), default=0)
    # Such as 98, 99, 00 and 01, which are no count of years from the start of a study.
    if known and known[-1] < 100 and longest_gap > limits.YEARS_BETWEEN_COUNTS:
        table.warn("two_digit_years", f"{dates.TWO_DIGIT_YEARS} in {table.source}.")
        years = [None if year is None else dates.full_year(year) for year in years]
    is_kept = [year is None or first_year is None or year >= first_year for year in years]
    table.rows = list(itertools.compress(table.rows, is_kept))
    return list(itertools.compress(years, is_kept))


def _drop_notes(table: Table) -> None:
    table.drop_notes(lambda row: dates.year_or_none(table.cell(row, "year")) is not None)


def _read_serial_dates(table: Table) -> None:
    serials = [row for row in table.rows if _is_serial_date(table.text(row, "year"))]
    # One alone is more likely a slip, such as 20221.
    if 2 * len(serials) > len(table.rows) and len(serials) > 1:
        table.warn("serial_dates", f"The years in {table.source} were read as a spreadsheet's day numbers.")
        for row in serials:
            row.cells[table.columns["year"]] = dates.date_of_serial(int(table.text(row, "year")))


def _is_serial_date(text: str) -> bool:
    low, high = dates.SERIAL_DATES
    return text.isdecimal() and low < int(text) < high


def _as_the_plan_has_it(plan: Plan, table: Table, name: str, read: dict[str, Array]) -> dict[str, Array]:
    """A measured variable, and any standard error of it on the same scale."""
    found = {name: _as_share_if_meant(plan, table, name, read[name])}
    se = f"{name}_se"
    if se in read and found[name] is not read[name]:
        found[se] = table.from_percent(se, read[se])
    return found


def _as_share_if_meant(plan: Plan, table: Table, name: str, values: Array) -> Array:
    """A measured variable, turned from percentages if the plan has it as a share and the heading says so."""
    usual = _largest_planned(plan, name)
    if (usual or 0) > 1 or not np.any(values > 0):
        return values
    if table.is_headed_percent(name):
        # Under a heading in percent, 0.5 could be either. It is the reading nearer to what the plan expects.
        if np.nanmax(values) > min(1, 10 * (usual or 1)):
            return table.from_percent(name, values)
        if not table.has_percent_sign(name).any():
            table.warn(
                "read_as_shares",
                f"The column {table.heading(name)!r} is headed as percentages, and was read as shares.",
            )
    if usual is None:
        return values
    for row in itertools.compress(table.rows, values > max(1, _TOO_LARGE * usual)):
        table.fault(
            row,
            name,
            f"{table.text(row, name)} is far above any {name} in the plan, where the most is about {usual:.2g}. If "
            "these are percentages, write ",
            table.settings.spelt("scale", {name: 0.01}),
        )
    return values


def _largest_planned(plan: Plan, name: str) -> float | None:
    """None if the variable rests on more than the parameters, or can be negative as no share can."""
    sizes = [level for family in plan.families for level in family.levers.get(name, ())]
    definitions = [plan.shared.get(name), *(family.definitions.get(name) for family in plan.families)]
    for definition in filter(None, definitions):
        if not definition.names <= plan.parameters.keys():
            return None
        if isinstance(definition, RandomVariable):
            low_and_high_scores = np.array([-1.0, 2.0])
            sizes += list(definition.at(low_and_high_scores, plan.parameters) * np.ones(2))
        else:
            sizes.append(float(definition(plan.parameters)))
    largest = max(sizes, default=0)
    if largest > 0 and min(sizes) > -largest / 10:
        return float(largest)
    return None
