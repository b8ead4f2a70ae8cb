"""A first look at a table for which there is no plan yet: which columns hold the years, the counts and the kill."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ahm.errors import InputError
from ahm.monitoring.columns import ERROR_WORDS, HARVEST_WORDS, YEAR_HEADINGS
from ahm.monitoring.entries import years_of
from ahm.monitoring.joining import regions_of
from ahm.monitoring.standard_errors import error_columns
from ahm.phrases import listing
from ahm.tables import cells, dates
from ahm.tables.settings import MonitoringSettings, TableSettings
from ahm.tables.sheets import open_book
from ahm.tables.table import Table

Ask = Callable[[str, list[str], str | None], str]
"""From a question, its choices and the default, to one of the choices or other text."""

ALL_REGIONS = "all, added up"
_COUNT_WORDS = r"(^|_)(counts?|counted|population|pop|abundance|estimated?|census|survey|index|n|bestand)(_|$)"
_NO_ANIMALS = r"(^|_)(rate|percent|pct|ratio|per|share|days|hunters|effort|licen[cs]es|permits|tags|success|limit)(_|$)"
_ERRORS = rf"(^|_)({'|'.join(word for words in ERROR_WORDS.values() for word in words)}|sd)(_|\d|$)"
_CLASSES = r"(^|_)((fe)?males?|m|f|bucks?|does?|fawns?|bulls?|cows?|cal(f|ves)|stags?|hinds?|rams?|ewes?|lambs?|adults?"
_CLASSES += r"|young|juveniles?|yearlings?|antler(ed|less)|drakes?|hens?)(?=_|$)"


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


def look_at(
    files: list[Any], given: MonitoringSettings, count: str | None, kill: str | None, ask: Ask | None
) -> FirstLook:
    tables = [table for file in files for table in _opened(file, given, ask, len(files) > 1)]
    numeric = {heading: table for table in tables for heading in _numeric_columns(table)}
    source = " and ".join(table.source for table in tables)
    if len(numeric) < 2:
        raise InputError(
            f"{source}: needs a column of counts and one of the kill, in numbers, and has numbers only in "
            f"{listing(map(repr, numeric)) or 'its years'}. If the kill is in another file, give both; if there was no "
            "hunting, add a column of zeros"
        )
    kill = kill or given.columns.get("quota") or _kill(numeric, count, source, ask)
    count = count or given.columns.get("count") or _count(numeric, kill, source, ask)
    homes = {
        name: _home(tables, heading, option)
        for name, heading, option in (("count", count, "count"), ("quota", kill, "harvest"))
    }
    if shared := set(homes["count"][1]) & set(homes["quota"][1]):
        raise InputError(f"harvest: {listing(map(repr, shared))} can't be both the count and the kill")
    errors = _errors(*homes["count"])
    settings = []
    for table in tables:
        columns: dict[str, Any] = {"year": table.heading("year")}
        for name, (home, headings) in homes.items():
            columns |= {name: headings[0] if len(headings) == 1 else headings} if home is table else {}
        columns |= errors if homes["count"][0] is table else {}
        columns |= {name: h for name, h in given.columns.items() if name not in columns and h in table.header}
        own = table.settings.model_dump(exclude={"file"}, exclude_defaults=True) | {
            "file": table.settings.file,
            "sheet": table.sheet.name,
            "columns": columns,
            "decimal": _decimal_mark(
                table, [h for home, headings in homes.values() if home is table for h in headings], ask
            ),
            "ignore": "others",
        }
        if len(columns) > 1:
            settings.append({key: value for key, value in own.items() if not isinstance(value, list | None) or value})
    has_errors = any(name.startswith("count_") for each in settings for name in each["columns"])
    return FirstLook(settings, " + ".join(homes["count"][1]), " + ".join(homes["quota"][1]), has_errors)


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
            found += (
                [name]
                if _numeric_columns(_with_years(settings.model_copy(update={"sheet": name, "filter": {}})))
                else []
            )
        except InputError:
            continue
    return found or [None]


def _chosen_sheets(settings: MonitoringSettings, sheets: list[Any], ask: Ask | None) -> list[Any]:
    """Sheets with different columns are joined. Those with the same ones are rivals, such as regions."""
    headings = [
        set(_numeric_columns(_with_years(settings.model_copy(update={"sheet": name, "filter": {}})))) for name in sheets
    ]
    if sum(map(len, headings)) == len(set().union(*headings)):
        return sheets
    if ask is None:
        raise InputError(f"sheet: {settings.file} has a table in each of {listing(map(repr, sheets))}; say which")
    return [ask("Which sheet holds the counts?", sheets, None)]


def _one_region(table: Table, ask: Ask | None) -> Table:
    years = [table.text(row, "year") for row in table.rows]
    has_list = any(len(table.settings.kept(heading)) > 1 for heading in table.settings.filter)
    if len(set(years)) == len(years) or has_list or not (regions := regions_of(table)):
        return table
    heading, values = regions
    parts = [value for value in values if not cells.is_total(value)]
    if ask is None:
        raise InputError(
            f"filter: {table.source} has a row for each {heading} in a year: {listing(values)}. Choose one, as in "
            f"`filter={heading}={values[0]}`; several are added up"
        )
    answer = ask(f"The table has a row for each {heading}. Which is the plan for?", [*values, ALL_REGIONS], None)
    chosen = table.settings.filter | {heading: parts if answer == ALL_REGIONS else answer}
    return _with_years(table.settings.model_copy(update={"filter": chosen}))


def _numeric_columns(table: Table) -> list[str]:
    columns = table.idle_columns().items()
    return [heading for heading, column in columns if 2 * sum(map(cells.is_number, column)) > len(column)]


def _of_animals(headings: dict[str, Table]) -> dict[str, str]:
    """By heading, its key; for the columns that could be numbers of animals."""
    keys = {heading: cells.key_of(heading) for heading in headings if "%" not in heading}
    return {heading: key for heading, key in keys.items() if not re.search(f"{_NO_ANIMALS}|{_ERRORS}", key)}


def _the_one(keys: dict[str, str]) -> str | None:
    """The only column, or the total among them, or the sum of classes that are alike in all else."""
    totals = [heading for heading, key in keys.items() if re.search("(^|_)(total|all)(_|$)", key)]
    if len(keys) == 1 or len(totals) == 1:
        return (totals or list(keys))[0]
    stems = {re.sub(_CLASSES, "", key).strip("_") for key in keys.values()}
    is_split = len(stems) == 1 and all(re.search(_CLASSES, key) for key in keys.values())
    return " + ".join(keys) if is_split else None


def _kill(numeric: dict[str, Table], count: str | None, source: str, ask: Ask | None) -> str:
    keys = {h: key for h, key in _of_animals(numeric).items() if count is None or key != cells.key_of(count)}
    named = {heading: key for heading, key in keys.items() if re.search(HARVEST_WORDS, key)}
    # What was allowed is not what was taken.
    taken = {heading: key for heading, key in named.items() if not re.fullmatch("(total_)?quota", key)}
    others = [heading for heading, key in keys.items() if not re.search(_CLASSES, key)]
    classes = {heading: key for heading, key in keys.items() if heading not in others}
    guess = _the_one(taken or named)
    if guess is None and not named and (count or (len(others) == 1 and re.search(_COUNT_WORDS, keys[others[0]]))):
        guess = _the_one(classes if count is None else keys)
    return guess or _asked("harvest", "the kill, in numbers", list(named or keys or numeric), numeric, source, ask)


def _count(numeric: dict[str, Table], kill: str, source: str, ask: Ask | None) -> str:
    used = set(map(cells.key_of, [kill, *kill.split("+")]))
    keys = {h: key for h, key in _of_animals(numeric).items() if key not in used and not re.search(HARVEST_WORDS, key)}
    named = {heading: key for heading, key in keys.items() if re.search(_COUNT_WORDS, key)}
    alive = {heading: key for heading, key in keys.items() if not re.search("dead|death|mortalit", key)}
    guess = _the_one(named) or _the_one(alive)
    return guess or _asked("count", "the counts", list(keys or numeric), numeric, source, ask)


def _asked(option: str, what: str, likely: list[str], numeric: dict[str, Table], source: str, ask: Ask | None) -> str:
    choices = list(dict.fromkeys([*likely, *numeric]))
    if ask is None:
        raise InputError(
            f"{option}: can't tell which column of {source} holds {what}: {listing(map(repr, choices), 'or')}. "
            "Give its heading, or several joined by +"
        )
    return ask(f"Which column holds {what}? To add some up, type A + B.", choices, None)


def _home(tables: list[Table], wanted: Any, option: str) -> tuple[Table, list[str]]:
    """The table that has this heading, or all the parts of this sum; and those as the table spells them."""
    parts = wanted if isinstance(wanted, list) else re.split(r" \+ " if " + " in wanted else r"\+", wanted)
    for table in tables:
        for spelt in ([wanted] if isinstance(wanted, str) else [], parts):
            found = table.layout.matches({part: [part.strip()] for part in spelt})
            if spelt and all(len(found.get(part, [])) == 1 for part in spelt):
                return table, [table.header[found[part][0]] for part in spelt]
    headings = listing((repr(h) for table in tables for h in table.header if h), most=20)
    raise InputError(f"{option}: there is no column {wanted!r} in {tables[0].source}. The headings are {headings}")


def _decimal_mark(table: Table, headings: list[str], ask: Ask | None) -> str | None:
    """The mark, if a number such as 1,450 needs one to be set and no other cell settles it."""
    typed = [cells.unmarked(table.at(row, table.header.index(heading))) for heading in headings for row in table.rows]
    doubtful = [cell for cell in typed if len(set(cells.readings(cell).values())) == 2]
    if table.settings.decimal or not doubtful or any(len(cells.readings(cell)) == 1 for cell in typed):
        return table.settings.decimal
    if table.sheet.delimiter == ",":
        # Whoever puts commas between cells has a decimal point.
        return "."
    meanings = {f"{value:g}": mark for mark, value in cells.readings(doubtful[0]).items()}
    if ask is None:
        raise InputError(f"decimal: {doubtful[0]!r} in {table.source} could be {listing(meanings, 'or')}; give . or ,")
    return meanings.get(ask(f"Which number is {doubtful[0]}?", list(meanings), None))


def _errors(table: Table, headings: list[str]) -> dict[str, Any]:
    """The columns that give the count's standard error, by the plan's names for them."""
    found = [error_columns(_numeric_columns(table), heading, len(headings) == 1) for heading in headings]
    if len(found) > 1:
        return {"count_se": [each["se"] for each in found]} if all("se" in each for each in found) else {}
    kinds = next((kinds for kinds in (["se"], ["cv"], ["lower", "upper"]) if set(kinds) <= set(found[0])), [])
    return {f"count_{kind}": found[0][kind] for kind in kinds}
