"""How a user's tables name their areas: by a column or a look-up, and in how many rows a year."""

import contextlib
import itertools
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

from ahm.starting.areas.options import AreaOptions
from ahm.starting.headings import names_a_kill, numeric_columns, the_one
from ahm.starting.herd.columns import CLASS_WORDS
from ahm.starting.questions import Answers, Choice, Question
from ahm.starting.user_files import NamedTable, Sheet, UserFile, applicable, chosen_sheets
from ahm.support.errors import InputError, keyword_fault
from ahm.support.notices import Keyword
from ahm.support.phrases import listing
from ahm.tables import cells
from ahm.tables.area_names import listed_in, names_a_total
from ahm.tables.settings import LookUpSettings
from ahm.tables.table import Row, Table

# Headings under which rows are surely parts of a whole, and not other estimates of it.
_OF_PARTS = re.compile(
    r"(^|_)((sub_?)?units?|[gwd]mus?|zones?|districts?|count(y|ies)|areas?|regions?|municipality|block|hunt(_code)?"
    r"|sex|gender|class|age|residen\w+|hunters?_?(type|group)|weapon|method|manner|season)(_|$)"
)
_MOST_PARTS = 3
# Of the rows that share an area and a year, this share may be slips that no column tells apart.
_FEW_REPEATS = 0.1
# A column of hunting units has at least this share of its values in the look-up.
_MOSTLY_LISTED = 0.6


@dataclass(frozen=True, eq=False)
class AreaLayout:
    """`column` is the plan's heading for the areas. `lists` are tables with no years, such as of goals."""

    column: str
    sheets: list[Sheet]
    lists: list[Table]
    notes: list[str]

    def opened(self, ignored: list[str], by_sex: bool) -> list[NamedTable]:
        """If it is `by_sex`, a kill whose sex is in the rows gets a column for each."""
        tables = []
        for sheet in self.sheets:
            more: dict[str, Any] = {"ignore": [*sheet.file.settings.ignore, *ignored]}
            if by_sex and (split := _split_by_sex(sheet.table(**more), sheet.settings.get("add_up", []))):
                more["split"] = split
            tables.append(NamedTable(sheet.name, sheet.table(**more)))
        return tables


def heading_in(table: Table, wanted: list[str]) -> str | None:
    """The first of these that the table has, as it is spelt there."""
    for heading in wanted:
        if places := table.layout.matches({heading: [heading]}).get(heading):
            return table.header[places[0]]
    return None


def texts_under(table: Table, heading: str, rows: list[Row] | None = None) -> list[str]:
    place = table.header.index(heading)
    found = (table.at(row, place) for row in (table.rows if rows is None else rows))
    return ["" if cells.is_missing(cell) else cells.text_of(cell) for cell in found]


def layout_of(files: list[UserFile], options: AreaOptions, answers: Answers) -> AreaLayout:
    sheets: list[Sheet] = []
    lists: list[Table] = []
    for file in files:
        with_years = _sheets_with_years(file, answers, is_only_file=len(files) == 1)
        sheets += with_years
        lists += _lists_in(file, [each.sheet for each in with_years], options)
    tables = [sheet.table() for sheet in sheets]
    if not tables:
        raise InputError(lists[0].lacks({"year": "year"}))
    sources = [table for table in (*lists, *tables) if heading_in(table, options.headings)]
    if not sources:
        raise _no_such_column(tables[0], options)
    for part in options.parts:
        if not any(heading_in(table, [part]) for table in tables):
            raise keyword_fault("add_up", f"there is no column {part!r} in {tables[0].source}")
    column = heading_in(sources[0], options.headings[:1]) or options.headings[0]
    notes: list[str] = []
    for sheet, table in zip(sheets, tables, strict=True):
        if heading := heading_in(table, options.headings):
            sheet.settings["area_column"] = heading
        else:
            look_up, source = _look_up_for(table, sources, options)
            sheet.settings["look_up"] = look_up
            heading = look_up.by
            notes.append(f"Each {heading} of {table.source} is in the {column} that {source} gives it.")
        if parts := _headings_to_add_over(sheet.name, table, heading, options, answers):
            sheet.settings["add_up"] = parts
            notes.append(f"In {table.source}, the rows of an area and a year are added up over {listing(parts)}.")
    return AreaLayout(column, sheets, lists, notes)


def _sheets_with_years(file: UserFile, answers: Answers, is_only_file: bool) -> list[Sheet]:
    found = []
    for sheet in chosen_sheets(file, answers):
        try:
            table = file.table(sheet, {})
        except InputError as error:
            if is_only_file or error.faults[0].code != "missing_column":
                raise
            continue
        row_filter = file.settings.filter if is_only_file else applicable(file.settings.filter, table)
        found.append(Sheet(file, sheet, row_filter))
    return found


def _lists_in(file: UserFile, with_years: list[Any], options: AreaOptions) -> list[Table]:
    """A file of its own must name the areas. A workbook's other sheets are passed over if they don't."""
    sheets: list[Any] = [name for name in file.visible_sheets if name not in (*with_years, *file.sheets_with_years)]
    if len(file.visible_sheets) < 2:
        sheets = [] if with_years else [None]
    found = []
    for sheet in sheets:
        settings = file.settings.model_copy(update={"sheet": sheet, "filter": {}, "columns": {}, "ignore": []})
        with contextlib.suppress(InputError):
            found.append(Table(settings.file, {"area": options.headings}, ["area"], settings))
    if not found and not with_years:
        cause = f"{file.book.source} has neither years nor a column {options.headings[0]!r}, so it can't be used"
        raise keyword_fault("data", cause)
    return found


def _no_such_column(table: Table, options: AreaOptions) -> InputError:
    return keyword_fault(
        "by",
        f"there is no column {listing(map(repr, options.headings), 'or')} in {table.source}, whose headings are "
        f"{listing(map(repr, filter(None, table.header)), most=15)}. If one of them names the areas, give that too. If "
        "its rows are of hunting units, give one more file that has each unit beside its area",
    )


class _Match(NamedTuple):
    """How well the column `units` of a `source` lists what another table has under `by`."""

    share_listed: float
    is_same_heading: bool
    source: Table
    units: str
    by: str


def _look_up_for(table: Table, sources: list[Table], options: AreaOptions) -> tuple[LookUpSettings, str]:
    """The pair of columns by which another file lists most of this table's hunting units; and that file."""
    found = []
    for source in sources:
        areas = heading_in(source, options.headings)
        for units, by in itertools.product(filter(None, source.header), table.unused):
            is_same_heading = cells.key_of(units) == cells.key_of(by)
            are_both_parts = all(_OF_PARTS.search(cells.key_of(heading)) for heading in (units, by))
            if units != areas and (is_same_heading or are_both_parts):
                listed = {unit for cell in texts_under(source, units) for unit in listed_in(cell)}
                own = set(texts_under(table, by))
                found.append(_Match(len(own & listed) / len(own), is_same_heading, source, units, by))
    usable = [each for each in found if each.share_listed >= _MOSTLY_LISTED]
    if not usable:
        raise _no_such_column(table, options)
    best = max(usable, key=lambda each: (each.share_listed, each.is_same_heading))
    source = best.source
    look_up = LookUpSettings(
        file=source.settings.file,
        sheet=source.sheet.name,
        encoding=source.settings.encoding,
        area_column=heading_in(source, options.headings),
        by=best.by,
        units=None if best.is_same_heading else best.units,
    )
    return look_up, source.source


def _headings_to_add_over(name: str, table: Table, naming: str, options: AreaOptions, answers: Answers) -> list[str]:
    """Those that were given, or else those that are found and confirmed. `naming` heads the areas or their units."""
    if given := [found for heading in options.parts if (found := heading_in(table, [heading]))]:
        return given
    numeric = numeric_columns(table)
    unused = [heading for heading in table.unused if heading != naming]
    kills = [heading for heading in numeric if names_a_kill(cells.key_of(heading))]
    plain = [heading for heading in unused if _OF_PARTS.search(cells.key_of(heading)) and heading not in kills]
    others = [heading for heading in unused if heading not in (*plain, *numeric)]
    parts = _telling_apart(table, naming, [*plain, *others])
    if parts:
        _require_consent(name, table, parts, set(parts) <= set(plain), answers)
    return parts


def _telling_apart(table: Table, naming: str, candidates: list[str]) -> list[str]:
    """The fewest of these that tell apart the rows which have the same year and the same cell under `naming`."""
    keys = [(table.text(row, "year"), area) for row, area in zip(table.rows, texts_under(table, naming), strict=True)]
    counts = Counter(key for key in keys if key[1] and not names_a_total(key[1]))
    rows = [row for row, key in zip(table.rows, keys, strict=True) if counts[key] > 1]
    keys = [key for key in keys if counts[key] > 1]
    if len({year for year, _ in keys}) < 2:
        return []
    labels = {heading: texts_under(table, heading, rows) for heading in candidates}
    # A hunting unit comes again year after year, and a remark or a number of animals does not.
    recurring = [heading for heading, texts in labels.items() if 2 * len(set(texts)) <= len(texts)]
    repeats = len(keys) - len(set(keys))
    for size in range(1, _MOST_PARTS + 1):
        for parts in itertools.combinations(recurring, size):
            distinct = set(zip(keys, *map(labels.get, parts), strict=True))
            if len(keys) - len(distinct) <= _FEW_REPEATS * repeats:
                return list(parts)
    return []


def _require_consent(name: str, table: Table, parts: list[str], is_plain: bool, answers: Answers) -> None:
    """With nobody to ask, it is taken as given only where the headings make it plain that the rows are parts."""
    text = f"{table.source} has several rows for an area in a year, one for each {listing(parts)}."
    yes = Choice("Yes, they are parts of the area's figures", True)
    choices = (yes, Choice("No", False))
    default = yes if is_plain else None
    question = Question("add_up", f"{text} Add them up?", choices, default, table=name, ignores_other_text=True)
    refusal = keyword_fault(
        "add_up",
        f"{text} If they are parts of one whole, add them up with ",
        Keyword("add_up", parts[0]),
        "; if not, choose one with ",
        Keyword("filter"),
    )
    answer = answers.to(question, None if is_plain else refusal)
    if answer is False or (answer is None and not is_plain):
        raise refusal


def _split_by_sex(table: Table, parts: list[str]) -> dict[str, str]:
    kills = {heading: key for heading in numeric_columns(table) if names_a_kill(key := cells.key_of(heading))}
    kill = the_one(kills)
    for heading in parts:
        keys = set(map(cells.key_of, texts_under(table, heading)))
        has_both = all(any(re.search(CLASS_WORDS[sex], key) for key in keys) for sex in ("males", "females"))
        if has_both and kill in kills:
            return {str(kill): heading}
    return {}
