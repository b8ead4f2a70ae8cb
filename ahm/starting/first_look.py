"""A first look at a table for which there is no plan yet: its sheet, its region, and the settings that read it."""

from dataclasses import dataclass
from typing import Any

from ahm.monitoring.columns import YEAR_HEADINGS
from ahm.monitoring.entries import years_of
from ahm.monitoring.joining import regions_of
from ahm.starting.headings import Choice, chosen_columns, numeric_columns
from ahm.starting.questions import Ask
from ahm.support.errors import InputError, keyword_fault
from ahm.support.phrases import listing
from ahm.tables import cells, dates
from ahm.tables.settings import MonitoringSettings, TableSettings
from ahm.tables.sheets import open_book
from ahm.tables.table import Table

ALL_REGIONS = "all, added up"


class _Options(MonitoringSettings):
    """Settings that were given as options, since there is no plan yet."""

    def spelt(self, key: str, example: Any = None) -> str:
        return f"`{key}=`"


@dataclass(frozen=True)
class FirstLook:
    """The `settings` that read each file, and the headings that were taken for the `count` and the `kill`."""

    settings: list[dict[str, Any]]
    count: str
    kill: str
    has_errors: bool
    warnings: list[str]


def look_at(
    files: list[Any], given: MonitoringSettings, count: str | None, kill: str | None, ask: Ask | None
) -> FirstLook:
    tables = [table for file in files for table in _opened(file, given, ask, len(files) > 1)]
    count, kill = count or given.columns.get("count"), kill or given.columns.get("quota")
    choices, warnings = chosen_columns(tables, count, kill, ask)
    settings = []
    for table in tables:
        own = _settings_of(table, {name: each for name, each in choices.items() if each.table is table}, given, ask)
        if len(own["columns"]) > 1:
            settings.append(own)
        else:
            warnings.append(
                f"Nothing in {table.source} is used. Its columns are {listing(map(repr, numeric_columns(table)))}. "
                f"To have one read as the counts' standard error, head it '{choices['count'].headings[0]}_se'."
            )
    has_errors = any(name.startswith("count_") for each in settings for name in each["columns"])
    return FirstLook(settings, str(choices["count"]), str(choices["quota"]), has_errors, warnings)


def _settings_of(
    table: Table, choices: dict[str, Choice], given: MonitoringSettings, ask: Ask | None
) -> dict[str, Any]:
    columns: dict[str, Any] = {"year": table.heading("year")}
    columns |= {name: each.headings[0] if len(each.headings) == 1 else each.headings for name, each in choices.items()}
    for name, heading in given.columns.items():
        if name not in ("year", "count", "quota") and heading in table.header:
            columns[name] = heading
    places = [place for name in ("count", "quota") if name in choices for place in choices[name].places]
    settings = table.settings.model_dump(exclude={"file"}, exclude_defaults=True) | {
        "file": table.settings.file,
        "sheet": table.sheet.name,
        "columns": columns,
        "decimal": _decimal_mark(table, places, ask),
        "ignore": "others",
    }
    return {key: value for key, value in settings.items() if not isinstance(value, list | None) or value}


def _opened(file: Any, given: MonitoringSettings, ask: Ask | None, is_one_of_several: bool) -> list[Table]:
    """The file's table with one row for each year and region, or one for each sheet that has years."""
    columns = {"year": given.columns["year"]} if "year" in given.columns else {}
    settings = _Options.model_validate(given.model_dump(exclude={"file"}) | {"file": file, "columns": columns})
    sheets = (
        _sheets_with_years(settings) if given.sheet is None else [each.sheet for each in settings.one_for_each_table()]
    )
    if len(sheets) > 1 and given.sheet is None:
        sheets = _chosen_sheets(settings, sheets, ask)
    tables = []
    for sheet in sheets:
        own = settings.model_copy(update={"sheet": sheet})
        if is_one_of_several or len(sheets) > 1:
            header = list(map(cells.key_of, _with_years(own.model_copy(update={"filter": {}})).header))
            own = own.model_copy(update={"filter": {h: v for h, v in own.filter.items() if cells.key_of(h) in header}})
        tables.append(_one_region(_with_years(own), ask))
    return tables


def _with_years(settings: TableSettings) -> Table:
    """With no usual heading for the years, the first column that holds them."""
    table = Table(settings.file, {"year": YEAR_HEADINGS}, [], settings, by_year=True)
    if "year" not in table.columns:
        for index, heading in enumerate(table.header):
            years = [dates.year_of(c) for row in table.rows if dates.is_calendar_year(c := table.at(row, index))]
            if heading and 2 * len(years) > len(table.rows) and max(years) - min(years) < 3 * len(years):
                table.columns["year"] = index
                break
        else:
            raise InputError(table.lacks({"year": "year"}))
    years_of(table)
    table.faults.raise_any()
    return table


def _sheets_with_years(settings: MonitoringSettings) -> list[str | None]:
    from_book = [
        each.name for each in open_book(settings.file, settings, []).sheets if each.name and not each.is_hidden
    ]
    found: list[str | None] = []
    for name in from_book if len(from_book) > 1 else ():
        try:
            table = _with_years(settings.model_copy(update={"sheet": name, "filter": {}}))
        except InputError:
            continue
        if numeric_columns(table):
            found.append(name)
    return found or [None]


def _chosen_sheets(settings: MonitoringSettings, sheets: list[Any], ask: Ask | None) -> list[Any]:
    """Sheets with different columns are joined. Those with the same ones are rivals, such as regions."""
    headings = [
        set(numeric_columns(_with_years(settings.model_copy(update={"sheet": name, "filter": {}})))) for name in sheets
    ]
    if sum(map(len, headings)) == len(set().union(*headings)):
        return sheets
    if ask is None:
        raise keyword_fault("sheet", f"{settings.file} has a table in each of {listing(map(repr, sheets))}; say which")
    return [ask("Which sheet holds the counts?", sheets, None)]


def _one_region(table: Table, ask: Ask | None) -> Table:
    years = [table.text(row, "year") for row in table.rows]
    has_list = any(len(table.settings.kept(heading)) > 1 for heading in table.settings.filter)
    if len(set(years)) == len(years) or has_list or not (regions := regions_of(table)):
        return table
    heading, values = regions
    parts = [value for value in values if not cells.is_total(value)]
    if ask is None:
        raise keyword_fault(
            "filter",
            f"{table.source} has a row for each {heading} in a year: {listing(values)}. Choose one, as in "
            f"`filter={heading}={values[0]}`; several are added up",
        )
    answer = ask(f"The table has a row for each {heading}. Which is the plan for?", [*values, ALL_REGIONS], None)
    chosen = table.settings.filter | {heading: parts if answer == ALL_REGIONS else answer}
    return _with_years(table.settings.model_copy(update={"filter": chosen}))


def _decimal_mark(table: Table, places: list[int], ask: Ask | None) -> str | None:
    """The mark, if a number such as 1,450 needs one to be set and no other cell settles it."""
    typed = [cells.unmarked(table.at(row, place)) for place in places for row in table.rows]
    doubtful = [cell for cell in typed if len(set(cells.readings(cell).values())) == 2]
    if table.settings.decimal or not doubtful or any(len(cells.readings(cell)) == 1 for cell in typed):
        return table.settings.decimal
    if table.sheet.delimiter == ",":
        # Whoever puts commas between cells has a decimal point.
        return "."
    meanings = {f"{value:g}": mark for mark, value in cells.readings(doubtful[0]).items()}
    if ask is None:
        raise keyword_fault(
            "decimal", f"{doubtful[0]!r} in {table.source} could be {listing(meanings, 'or')}; give . or ,"
        )
    return meanings.get(ask(f"Which number is {doubtful[0]}?", list(meanings), None))
