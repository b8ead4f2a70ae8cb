"""A plan's monitoring tables, read into one record."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ahm.monitoring.columns import Columns, required_columns
from ahm.monitoring.doubts import table_warnings, unit_warnings
from ahm.monitoring.entries import Entry, entries_of
from ahm.monitoring.joining import by_year, divide_classified, joined, moved
from ahm.monitoring.parts import Adding, parts_added_up, prepared_for_adding
from ahm.monitoring.record import Record, Year
from ahm.monitoring.seasons import season_of
from ahm.plan.levers import effort_levers
from ahm.plan.plan import Plan, plan_fault
from ahm.support import limits
from ahm.support.errors import Faults, InputError
from ahm.support.phrases import listing
from ahm.tables.settings import MonitoringSettings
from ahm.tables.table import Table


class Source(NamedTuple):
    """The rows of one table that are a population's, and how those of a year are added up."""

    table: Table
    adding: Adding


def read_record(plan: Plan) -> Record | None:
    if not plan.tables:
        return None
    columns = Columns.of(plan)
    sources = []
    for settings in plan.tables:
        table = opened_table(plan, columns, settings)
        sources.append(Source(table, prepared_for_adding(plan, columns, table, settings, [table.rows])))
    return record_of(plan, columns, sources, lambda table: table_warnings(plan, columns, table))


def record_of(
    plan: Plan, columns: Columns, sources: Sequence[Source], warnings_of: Callable[[Table], Iterable[str]]
) -> Record:
    """`sources` has one for each of the plan's tables, which may have no rows."""
    tables = [source.table for source in sources]
    entries: list[Entry] = []
    years_with_rows: set[int] = set()
    for (table, adding), settings in zip(sources, plan.tables, strict=True):
        if not table.rows and plan.areas:
            continue
        found = entries_of(plan, columns, table, settings)
        if adding.headings:
            found = parts_added_up(table, adding, columns.errors, found)
        else:
            found = by_year(plan, columns, table, settings, found)
        years_with_rows.update(entry.year for entry in found)
        for entry in found:
            divide_classified(entry, settings.per_100)
        entries += moved(found, settings)

    found_years = {}
    earlier = []
    for year, entry in joined(entries).items():
        _drop_unrecorded_effort(plan, entry)
        is_surveyed = any(name in entry.values for name in plan.columns if name not in plan.season_columns)
        if year < min(years_with_rows) and not is_surveyed:
            earlier.append(_year(plan, columns, entry))
        else:
            found_years[year] = _year(plan, columns, entry)
    _raise_faults(plan, tables, found_years)
    if _awaits_its_hunt(plan, found_years):
        del found_years[max(found_years)]

    years = tuple(found_years.get(year, Year(year)) for year in range(min(found_years), max(found_years) + 1))
    doubts = tuple(dict.fromkeys(text for table in tables for text in table.doubts))
    warnings = [text for table in tables for text in warnings_of(table)]
    return Record(
        years=years,
        tables=tuple(table.usage() for table in tables),
        digests={file: sha256 for table in tables for file, sha256 in table.book.digest.items()},
        warnings=(*doubts, *warnings, *unit_warnings(plan, years)),
        doubts=doubts,
        earlier=tuple(earlier),
    )


def opened_table(plan: Plan, columns: Columns, settings: MonitoringSettings) -> Table:
    columns.check(plan, settings)
    is_one_of_several = len(plan.tables) > 1
    required = ["year"]
    if not is_one_of_several:
        required += required_columns(plan)
    file = plan.origin.beside(settings.file)
    words = [regulation.name for regulation in plan.regulations.sample]
    return Table(file, columns.headings, required, settings, words, by_year=True, is_one_of_several=is_one_of_several)


def _raise_faults(plan: Plan, tables: list[Table], years: dict[int, Year]) -> None:
    faults = Faults()
    for table in tables:
        with faults.collecting():
            table.faults.raise_any()
    check_columns(plan, tables, faults)
    _check_span(tables[0].source, years, faults)
    faults.raise_any()
    if not years:
        cause = f"{tables[0].source} has no rows from that year on"
        raise InputError(plan_fault(plan, "monitoring.first_year", cause))


def _awaits_its_hunt(plan: Plan, years: dict[int, Year]) -> bool:
    """Whether the last row has only a survey from before its hunt, which is then the one to advise on."""
    last = years[max(years)]
    before = years.get(last.year - 1)
    if last.counts or before is None or before.regulation is not None:
        return False
    return any(plan.years_moved(name) == 1 for name in before.counts if name not in plan.season_columns)


def _drop_unrecorded_effort(plan: Plan, entry: Entry) -> None:
    """Nothing is killed with no effort, so an effort of 0 beside a kill was not recorded."""
    if not any(entry.numbers.get(survey.name) for survey in plan.surveys if plan.counts_harvest(survey)):
        return
    for lever in effort_levers(plan):
        if entry.values.get(lever) == 0:
            del entry.values[lever]
            table, row = entry.origins[lever]
            table.remark("a 0 beside a kill was read as not recorded", row, lever, code="effort_not_recorded")


def _year(plan: Plan, columns: Columns, entry: Entry) -> Year:
    values = entry.numbers
    measured = {name: values[name] for name in columns.measurable if name in values}
    regulation, measured = season_of(plan, entry, measured)
    counts = {name: values[name] for name in plan.columns if name in values}
    trials = _trials(plan, entry, counts) | _sample_trials(plan, entry, counts)
    errors = {name: values[f"{name}_se"] for name in counts if f"{name}_se" in values}
    places = {name: entry.place(name) for name in (*counts, *measured)}
    measured_errors = {name: values[f"{name}_se"] for name in columns.estimable if f"{name}_se" in values}
    for name in measured_errors.keys() - measured.keys():
        entry.fault(f"{name}_se", f"is a standard error, and the row has no {name} for it")
    return Year(entry.year, entry.row.name, counts, errors, regulation, measured, trials, places, measured_errors)


def _trials(plan: Plan, entry: Entry, counts: dict[str, float]) -> dict[str, float]:
    """The trials behind the row's binomial counts. With no trials there is no count, so that one is dropped."""
    trials = {}
    for survey in plan.surveys:
        if not survey.trials or survey.name not in counts:
            continue
        size = entry.numbers.get(survey.trials) if isinstance(survey.trials, str) else survey.trials
        if size is None:
            entry.fault(str(survey.trials), f"is empty, and the count of {survey.name} needs its trials")
        elif counts[survey.name] > size:
            entry.fault(survey.name, f"{counts[survey.name]:g} is more than the {size:g} trials")
        elif size == 0:
            del counts[survey.name]
        else:
            trials[survey.name] = size
    return trials


def _sample_trials(plan: Plan, entry: Entry, counts: dict[str, float]) -> dict[str, float]:
    """The same for the columns of multinomial surveys. A sample of no animals is dropped."""
    trials: dict[str, float] = {}
    for sample in dict.fromkeys(survey.sample for survey in plan.surveys):
        filled = [name for name in sample if name in counts]
        if filled and len(filled) < len(sample):
            empty = next(name for name in sample if name not in filled)
            entry.fault(empty, f"is empty, and {listing(filled)} of the same sample is not; write 0 if there were none")
        elif any(counts[name] for name in filled):
            trials |= {name: sum(counts[each] for each in sample[index:]) for index, name in enumerate(sample)}
        else:
            for name in filled:
                del counts[name]
    return trials


def check_columns(plan: Plan, tables: list[Table], faults: Faults) -> None:
    """Those that some table must have."""
    present = {name for table in tables for name in table.columns}
    if absent := _absent_columns(plan, present):
        others = [f"{table.source} has only {listing(map(repr, filter(None, table.header)))}" for table in tables[1:]]
        faults.add(tables[0].lacks(absent, *(f". {other}" for other in others)))
        return
    sources = " and ".join(table.source for table in tables)
    for state in plan.states:
        is_counted = state.survey or plan.column_counting(state, present)
        is_drawn = plan.draws and (state.name in plan.draws.columns or not plan.draws.columns)
        if not is_counted and not state.initial and not is_drawn:
            cause = (
                f"there is no column that counts it in {sources}, so it needs an `initial` distribution for the first "
                "year, such as initial = { uniform = { low = 100, high = 2000 } }"
            )
            faults.add(plan_fault(plan, f"states.{state.name}", cause))


def _absent_columns(plan: Plan, present: set[str]) -> dict[str, str]:
    """By name, the heading that was looked for."""
    needed = {name: name for name in required_columns(plan)}
    needed |= {name: settings.heading(name) for settings in plan.tables for name in settings.columns}
    for survey in plan.surveys:
        has_stand_in = f"{survey.name}_cv" in present or f"{survey.name}_lower" in present
        if survey.uses_standard_errors and not has_stand_in:
            needed[f"{survey.name}_se"] = f"{survey.name}_se"
    return {name: heading for name, heading in needed.items() if name not in present}


def _check_span(source: str, years: dict[int, Year], faults: Faults) -> None:
    for earlier, later in itertools.pairwise(years.values()):
        if later.year - earlier.year > limits.YEARS_BETWEEN_COUNTS:
            faults.add(
                f"{source}: {earlier.row} and {later.row}: nothing lies between {earlier.year} and {later.year}; mend "
                f"the year, or remove the rows before a gap of over {limits.YEARS_BETWEEN_COUNTS} years"
            )
    if years and max(years) - min(years) > limits.TABLE_YEARS:
        faults.add(f"{source}: spans more than the limit of {limits.TABLE_YEARS:,} years; remove some rows")
