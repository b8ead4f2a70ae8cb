"""The monitoring table as a record of surveys and seasons, one entry for every year."""

import difflib
import itertools
import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ahm import limits
from ahm.errors import Faults, InputError
from ahm.phrases import counted, listing, rounded, suggestion
from ahm.plan.parts import State
from ahm.plan.plan import Plan
from ahm.tables import cells
from ahm.tables.table import Row, Table


@dataclass(frozen=True)
class Year:
    """A survey and the season after it. `counts` are by column, and leave out what was missed.

    `measured` replaces variables. `trials` are those of binomial surveys, by survey.
    """

    year: int
    row: int | None = None
    counts: dict[str, float] = field(default_factory=dict)
    standard_errors: dict[str, float] = field(default_factory=dict)
    regulation: int | None = None
    measured: dict[str, float] = field(default_factory=dict)
    trials: dict[str, float] = field(default_factory=dict)

    def level(self, plan: Plan) -> dict[str, float]:
        """The season's true level, by family, if it has one."""
        families = {regulation.family for regulation in plan.regulations if regulation.level is not None}
        return {name: value for name, value in self.measured.items() if name in families}


@dataclass(frozen=True)
class Record:
    source: str
    path: Path | None
    sha256: str
    years: tuple[Year, ...]
    headings: dict[str, str]
    ignored: tuple[str, ...]
    warnings: tuple[str, ...]

    def counted(self, plan: Plan) -> list[str]:
        """The columns that hold any count."""
        return [name for name in plan.columns if any(name in year.counts for year in self.years)]

    def until(self, year: int | None) -> "Record":
        if year is None:
            return self
        first, last = self.years[0].year, self.years[-1].year
        if not first <= year <= last:
            raise InputError(f"year: {self.source} runs from {first} to {last}, and has no {year}")
        return replace(self, years=self.years[: year - first + 1])


def read_record(plan: Plan) -> Record | None:
    file = plan.origin.beside(plan.monitoring.file)
    if file is None:
        return None
    levels = list(dict.fromkeys(r.family for r in plan.regulations if r.level is not None))
    named = {*plan.random_names, *plan.regulation_variables, *plan.document.get("equations", {})}
    trials = {survey.name: survey.trials for survey in plan.surveys if isinstance(survey.trials, str)}
    measurable = sorted(name for name in named - {"year", "regulation", *plan.columns} if name.isidentifier())
    errors = [f"{name}_se" for name in plan.columns]
    numeric = list(dict.fromkeys([*plan.columns, *errors, *trials.values(), *measurable]))
    headings = {name: [name] for name in ("year", "regulation", *numeric)}
    _check_settings(plan, list(headings), numeric)
    table = Table(file, headings, ["year", *_required_columns(plan)], plan.monitoring, plan.regulation_names)
    _check_starts(plan, table)
    table.drop_notes(lambda row: _year(table, row) is not None)
    scales = {name: plan.monitoring.scale.get(name, 1.0) for name in numeric}
    scales |= {f"{name}_se": plan.monitoring.scale.get(f"{name}_se", scales[name]) for name in plan.columns}
    tops = {
        name: np.abs(state.first_grid).max()
        for name, state in _states_by_column(plan).items()
        if "to" in state.declared
    }
    table.settle_decimal(numeric, lambda name, v: name not in tops or 1 / 200 < abs(v) * scales[name] / tops[name] < 5)
    least = {survey.name: 0.0 for survey in plan.surveys if survey.kind != "normal"}
    least |= {name: state.floor for name, state in _states_by_column(plan).items()}
    least |= dict.fromkeys([*errors, *trials.values()], 0.0)
    least |= {name: 0.0 for name in levels if all((r.level or 0) >= 0 for r in plan.regulations)}
    columns = {name: table.numbers(name, least=least.get(name, -math.inf)) * scales[name] for name in numeric}

    by_year: dict[int, Year] = {}
    for index, row in enumerate(table.rows):
        values = {name: float(column[index]) for name, column in columns.items() if not math.isnan(column[index])}
        measured = {name: values[name] for name in measurable if name in values}
        for name in errors:
            if table.text(row, name).endswith("%"):
                table.fault(row, name, "is a percentage; give the standard error in the units of the count")
        regulation, measured = _season(plan, table, row, levels, measured)
        year = _year(table, row, report=True)
        if year in by_year:
            hint = "keep one row a year, or choose a region with `filter` under [monitoring]"
            table.fault(row, "year", f"{year} is also in row {by_year[year].row}; {hint}")
        elif year is not None:
            counts = {name: values[name] for name in plan.columns if name in values}
            sizes = _trials(plan, table, row, counts, values)
            standard_errors = {name: values[f"{name}_se"] for name in counts if f"{name}_se" in values}
            by_year[year] = Year(year, row.number, counts, standard_errors, regulation, measured, sizes)
    _check_span(table, by_year)
    table.faults.raise_any()
    years = tuple(by_year.get(year, Year(year)) for year in range(min(by_year), max(by_year) + 1))
    ignored = tuple(h for index, h in enumerate(table.header) if h and index not in table.columns.values())
    used = {name: table.header[index] for name, index in table.columns.items()}
    warnings = (*table.warnings, *_column_warnings(plan, used, ignored, list(headings)), *_unit_warnings(plan, years))
    if simulated := [row for row in table.rows if any(cells.key_of(c).startswith("simulated") for c in row.cells)]:
        warnings += (f"{table.source} has {counted(len(simulated), 'row')} marked as simulated, not real counts.",)
    return Record(table.source, table.book.path, table.book.sha256, years, used, ignored, warnings)


def _states_by_column(plan: Plan) -> dict[str, State]:
    return {name: state for name in plan.columns for state in plan.states if plan.column_counting(state, [name])}


def _required_columns(plan: Plan) -> list[str]:
    """A state's own column is needed unless the plan can do without it, which `_check_starts` then judges."""
    if plan.counts_are_exact and not plan.draws:
        return plan.exact_columns
    names = [survey.name for survey in plan.surveys]
    names += [survey.trials for survey in plan.surveys if isinstance(survey.trials, str)]
    return names + [f"{survey.name}_se" for survey in plan.surveys if survey.uses_standard_errors]


def _check_starts(plan: Plan, table: Table) -> None:
    for state in plan.states:
        is_counted = state.survey or plan.column_counting(state, table.columns)
        is_drawn = plan.draws and (state.name in plan.draws.columns or not plan.draws.columns)
        if not is_counted and not state.initial and not is_drawn:
            table.faults.add(
                f"{plan.source}: states.{state.name}: there is no column that counts it in {table.source}, so it needs "
                "an `initial` distribution for the first year, such as initial = "
                f"{{ uniform = {{ low = 100, high = 2000 }} }}"
            )
    table.faults.raise_any()


def _trials(plan: Plan, table: Table, row: Row, counts: dict[str, float], values: dict[str, float]) -> dict[str, float]:
    """The trials behind the row's binomial counts. With no trials there is no count, so that one is dropped."""
    trials = {}
    for survey in (survey for survey in plan.surveys if survey.trials and survey.name in counts):
        size = values.get(survey.trials) if isinstance(survey.trials, str) else survey.trials
        if size is None:
            table.fault(row, str(survey.trials), f"is empty, and the count of {survey.name} needs its trials")
        elif counts[survey.name] > size:
            table.fault(row, survey.name, f"{counts[survey.name]:g} is more than the {size:g} trials")
        elif size == 0:
            del counts[survey.name]
        else:
            trials[survey.name] = size
    return trials


def _check_settings(plan: Plan, columns: list[str], numeric: list[str]) -> None:
    faults = Faults()
    for key, given, known in (("columns", plan.monitoring.columns, columns), ("scale", plan.monitoring.scale, numeric)):
        for name in given:
            if name not in known:
                faults.add(
                    f"{plan.source}: monitoring.{key}.{name}: the plan has no such column{suggestion(name, known)}"
                )
    faults.raise_any()


def _year(table: Table, row: Row, report: bool = False) -> int | None:
    try:
        return cells.year_of(table.cell(row, "year"))
    except ValueError as error:
        if report:
            table.fault(row, "year", str(error) if table.text(row, "year") else "is empty; each row needs its year")
        return None


def _check_span(table: Table, by_year: dict[int, Year]) -> None:
    years = sorted(by_year)
    for earlier, later in itertools.pairwise(years):
        if later - earlier > limits.YEARS_BETWEEN_COUNTS:
            table.faults.add(
                f"{table.source}: rows {by_year[earlier].row} and {by_year[later].row}, column 'year': nothing lies "
                f"between {earlier} and {later}; mend the year, or remove the rows before a gap of over "
                f"{limits.YEARS_BETWEEN_COUNTS} years"
            )
    if years and years[-1] - years[0] > limits.TABLE_YEARS:
        table.faults.add(f"{table.source}: spans more than the limit of {limits.TABLE_YEARS:,} years; remove some rows")


def _season(
    plan: Plan, table: Table, row: Row, levels: list[str], measured: dict[str, float]
) -> tuple[int | None, dict[str, float]]:
    """The row's regulation, and its measured variables with any level that the `regulation` cell gave."""
    text = table.text(row, "regulation")
    families = list(dict.fromkeys(regulation.family for regulation in plan.regulations))
    name, equals, level = text.partition("=")
    if text in plan.regulation_names or not equals:
        name, level = text, ""
    spelt = [f for f in families if f == name] or [
        f for f in families if name and cells.key_of(name) in (cells.key_of(f), cells.key_of(plan.label(f)))
    ]
    if text in plan.regulation_names:
        regulation = plan.regulations[plan.regulation_names.index(text)]
        spelt, level = [regulation.family], "" if regulation.level is None else repr(regulation.level)
    elif not spelt and cells.is_missing(text) and cells.key_of(text) != "none":
        spelt = [family for family in levels if family in measured]
        if not spelt:
            return None, measured
    elif not spelt and len(levels) == 1 and cells.readings(text):
        spelt, level = levels, text
    elif not spelt and cells.key_of(name):
        spelt = [family for family in families if cells.key_of(family).startswith(cells.key_of(name))]
    column = "regulation" if "regulation" in table.columns else spelt[0]
    if len(spelt) != 1:
        cause = (
            f"could be {listing(spelt, 'or')}" if spelt else f"is no regulation of the plan{suggestion(text, families)}"
        )
        table.fault(row, column, f"{text[:40]!r} {cause}" if text else f"levels are given for {listing(spelt)}")
        return None, measured
    family = spelt[0]
    members = [index for index, regulation in enumerate(plan.regulations) if regulation.family == family]
    if family not in levels:
        return members[0], measured
    stated = set(cells.readings(level).values())
    if family not in measured and len(stated) != 1:
        table.fault(row, column, f"{text[:40]!r} needs one clear level, as in {plan.regulations[members[-1]].name}")
        return None, measured
    measured = measured if family in measured else {**measured, family: stated.pop()}
    return min(members, key=lambda index: abs((plan.regulations[index].level or 0) - measured[family])), measured


def _column_warnings(plan: Plan, used: dict[str, str], ignored: tuple[str, ...], known: list[str]) -> list[str]:
    dynamics = plan.dynamics(frozenset())
    warnings = [
        f"The column {used[name]!r} replaces the plan's equation of that name in the years that it fills."
        if name in dynamics
        else f"The column {used[name]!r} moves no weight, because no state's `next` rests on it."
        for name in plan.document.get("equations", {})
        if name in used
    ]
    absent = [name for name in known if name not in used]
    for heading in ignored:
        if cells.key_of(heading) in plan.model_variables or cells.key_of(heading) in plan.parameters:
            warnings.append(f"The column {heading!r} is ignored: a table can't replace a parameter or a hypothesis.")
        elif cells.key_of(heading) in ("se", "standard_error", "std_error"):
            warnings.append(f"The column {heading!r} is ignored. Name it after its count, as {plan.columns[0]}_se.")
        elif near := difflib.get_close_matches(cells.key_of(heading), absent, n=1, cutoff=0.85):
            warnings.append(f"The column {heading!r} is ignored. If it holds {near[0]!r}, rename it.")
    return warnings


def _unit_warnings(plan: Plan, years: tuple[Year, ...]) -> list[str]:
    warnings = []
    for name, state in _states_by_column(plan).items():
        vague = [y.year for y in years if y.standard_errors.get(name, 0) > abs(y.counts.get(name, 0)) > 0]
        if vague and state.floor == 0:
            warnings.append(
                f"The standard error of {plan.label(name)} is larger than the count in {listing(vague, most=4)}. "
                "Check that both are in the plan's units."
            )
        counts = [abs(year.counts[name]) for year in years if year.counts.get(name)]
        typical, top = float(np.median(counts)) if counts else math.nan, np.abs(state.first_grid).max()
        is_tiny = typical < top / 100 and typical < state.declared.get("step", top / 200)
        if "to" in state.declared and (typical > 10 * top or is_tiny):
            factor = 1000.0 ** round(math.log10(top / 2 / typical) / 3)
            factor = factor if factor != 1 else 10.0 ** round(math.log10(top / 2 / typical))
            warnings.append(
                f"The counts of {plan.label(state.name)} are typically {rounded(typical)}, but the grid ends at "
                f"{plan.amount(state.name, top)}. They seem to be in other units than the plan's; if so, add "
                f"scale = {{ {name} = {factor:g} }} under [monitoring]."
            )
    return warnings
