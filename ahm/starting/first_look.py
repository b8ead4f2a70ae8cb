"""A first look at a table for which there is no plan yet: its region, its columns, and the settings that read them."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

from ahm.monitoring.joining import regions_of
from ahm.starting.facts import Options
from ahm.starting.headings import Selection, chosen_columns, numeric_columns
from ahm.starting.questions import Answers, Choice, Question
from ahm.starting.user_files import NamedTable, Sheet, UserFile, applicable, chosen_sheets, decimal_mark
from ahm.support.errors import keyword_fault
from ahm.support.notices import Keyword, Notice, warning
from ahm.support.phrases import listing
from ahm.tables import cells
from ahm.tables.settings import MonitoringSettings
from ahm.tables.table import Table

ALL_REGIONS = "all, added up"
EACH_REGION = "each of them, with its own advice"


class ForEachArea(Exception):
    """The answer that asks for a plan of all the areas under this `heading`. The interview then starts anew."""

    def __init__(self, heading: str) -> None:
        super().__init__(heading)
        self.heading = heading


@dataclass(frozen=True)
class FirstLook:
    """The `settings` that read each of the named `tables`, and the headings that were taken.

    With an `effort`, the `count` may be empty.
    """

    tables: list[str]
    settings: list[dict[str, Any]]
    count: str
    kill: str
    effort: str
    has_errors: bool
    warnings: list[str]


class TableSettingsByName(NamedTuple):
    """The `settings` that read each of the tables with these `names`."""

    names: list[str]
    settings: list[dict[str, Any]]
    warnings: list[str]


def opened_tables(files: list[UserFile], answers: Answers) -> list[NamedTable]:
    """Each with one row for a year, or for a year and one of the regions that are added up.

    The table with the fewest rows a year is asked about first. Herds may be counted whole, and their kill kept by
    hunting unit, and it is then a herd that the plan can be for.
    """
    sheets = [each for file in files for each in _sheets_of(file, answers, len(files) > 1)]
    chosen: dict[str, Any] = {}
    tables = {}
    for sheet in sorted(sheets, key=lambda sheet: _rows_a_year(sheet.table())):
        wider = _narrowing(chosen, sheet.table())
        region = _chosen_region(sheet.name, sheet.table(wider), answers, len(sheets) > 1)
        tables[sheet.name] = sheet.table(wider | region)
        chosen |= region
    return [NamedTable(sheet.name, tables[sheet.name]) for sheet in sheets]


def _narrowing(chosen: dict[str, Any], table: Table) -> dict[str, Any]:
    """Of the regions that were chosen in other tables, those that this one's rows are parts of."""
    if _rows_a_year(table) == 1:
        return {}
    own_heading, _ = _open_regions(table)
    return {heading: kept for heading, kept in applicable(chosen, table).items() if heading != own_heading}


def look_at(opened: list[NamedTable], given: MonitoringSettings, options: Options, answers: Answers) -> FirstLook:
    count = options.count or given.columns.get("count")
    kill = options.harvest or given.columns.get("quota")
    chosen, warnings = chosen_columns([each.table for each in opened], count, kill, options.effort, answers)
    used, settings, unused = settings_for(opened, chosen, given, answers)
    has_errors = any(column.startswith("count_") for each in settings for column in each["columns"])
    killed = chosen.get("quota") or chosen["shot"]
    counted, effort = (str(chosen.get(name, "")) for name in ("count", "effort"))
    return FirstLook(used, settings, counted, str(killed), effort, has_errors, [*warnings, *unused])


def settings_for(
    opened: list[NamedTable], chosen: dict[str, Selection], given: MonitoringSettings, answers: Answers
) -> TableSettingsByName:
    """Those that read the chosen columns, which are under the plan's names."""
    found = TableSettingsByName([], [], [])
    for name, table in opened:
        own = {column: selection for column, selection in chosen.items() if selection.table is table}
        columns = _columns_of(table, own, given)
        if len(columns) == 1:
            found.warnings.append(_unused_table(table, chosen.get("count")))
            continue
        places = [place for column, each in own.items() if not column.startswith("count_") for place in each.places]
        decimal = decimal_mark(name, table, places, answers)
        found.names.append(name)
        found.settings.append(_settings_of(table, columns, decimal))
    if answers.transcript:
        answers.transcript.reading = list(found.settings)
    return found


def _unused_table(table: Table, counted: Selection | None) -> Notice:
    return warning(
        "unused_table",
        f"Nothing in {table.source} is used. Its columns are {listing(map(repr, numeric_columns(table)))}.",
        f" To have one read as the counts' standard error, head it '{counted.headings[0]}_se'." if counted else "",
    )


def _columns_of(table: Table, chosen: dict[str, Selection], given: MonitoringSettings) -> dict[str, Any]:
    columns: dict[str, Any] = {"year": table.heading("year")}
    for name, selection in chosen.items():
        headings = selection.headings
        columns[name] = headings[0] if len(headings) == 1 else headings
    for name, heading in given.columns.items():
        if name not in ("year", "count", "quota") and heading in table.header:
            columns[name] = heading
    return columns


def _settings_of(table: Table, columns: dict[str, Any], decimal: str | None) -> dict[str, Any]:
    settings = table.settings.model_dump(exclude={"file", "look_up"}, exclude_defaults=True) | {
        "file": table.settings.file,
        "sheet": table.sheet.name,
        "columns": columns,
        "decimal": decimal,
        "ignore": "others",
    }
    if look_up := getattr(table.settings, "look_up", None):
        # A pandas table would be taken apart.
        settings["look_up"] = {"file": look_up.file} | look_up.model_dump(exclude={"file"}, exclude_defaults=True)
    return {key: value for key, value in settings.items() if not isinstance(value, list | None) or value}


def _sheets_of(file: UserFile, answers: Answers, is_one_of_several: bool) -> list[Sheet]:
    """The file's one table, or one for each sheet that has years."""
    sheets = chosen_sheets(file, answers)
    found = []
    for sheet in sheets:
        row_filter = file.settings.filter
        if is_one_of_several or len(sheets) > 1:
            row_filter = applicable(row_filter, file.table(sheet, {}))
        found.append(Sheet(file, sheet, row_filter))
    return found


def _rows_a_year(table: Table) -> int:
    """In the year that has the most."""
    return max(Counter(table.text(row, "year") for row in table.rows).values())


def _open_regions(table: Table) -> tuple[str, list[str]]:
    """The heading and the names of the regions that are still to choose from, if any."""
    adds_regions = any(len(table.settings.kept(heading)) > 1 for heading in table.settings.filter)
    if _rows_a_year(table) == 1 or adds_regions:
        return "", []
    return regions_of(table) or ("", [])


def _chosen_region(name: str, table: Table, answers: Answers, is_one_of_several: bool) -> dict[str, Any]:
    """The filter that is still needed for one row a year, if any."""
    heading, regions = _open_regions(table)
    if not regions:
        return {}
    parts = [region for region in regions if not cells.is_total(region)]
    choices = [Choice(region, {heading: region}) for region in regions]
    choices.append(Choice(ALL_REGIONS, {heading: parts}))
    choices.append(Choice(EACH_REGION, ForEachArea(heading)))
    text = f"{table.source if is_one_of_several else 'The table'} has a row for each {heading}. Which is the plan for?"
    refusal = keyword_fault(
        "filter",
        f"{table.source} has a row for each {heading} in a year: {listing(regions)}. Choose one, as in ",
        Keyword("filter", f"{heading}={regions[0]}"),
        "; several are added up. Or advise each of them, with ",
        Keyword("by", heading),
    )
    answer = answers.to(Question("filter", text, tuple(choices), table=name), refusal)
    if isinstance(answer, ForEachArea):
        raise answer
    # The user's own text names a region.
    return answer if isinstance(answer, dict) else {heading: answer}
