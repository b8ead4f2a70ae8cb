"""Each area's goal: one number or range for all, or columns of a table, which the plan then goes on reading."""

import re
from dataclasses import dataclass, field
from typing import Any

from ahm.plan.area_values import AreaValues
from ahm.starting import facts
from ahm.starting.areas.layout import AreaLayout, heading_in
from ahm.starting.areas.options import AreaOptions
from ahm.starting.headings import numeric_columns
from ahm.starting.questions import Answers, Choice, Question
from ahm.starting.user_files import decimal_mark
from ahm.support.errors import InputError, keyword_fault
from ahm.support.phrases import listing
from ahm.support.ranges import NumberOrRange
from ahm.tables import cells
from ahm.tables.table import Table

_GOAL_WORDS = re.compile(r"(^|_)(goals?|objectives?|obj|targets?)(_|$)")
_NOT_OF_THE_HERD = re.compile(r"(^|_)(harvest|kill|quota|ratio|per|100|bulls?|bucks?|males?|sex)(_|$)")
_ENDS = (r"(^|_)(low(er)?|min(imum)?|from)(_|$)", r"(^|_)(high(er)?|upper|max(imum)?|to)(_|$)")
_BETWEEN_ENDS = re.compile(r"[-–:]| to ")


@dataclass(frozen=True, eq=False)
class Goals:
    """The `ends` that all areas have, or else the `headings` of a `table` that has each one's. With neither, none."""

    ends: list[float] = field(default_factory=list)
    headings: list[str] = field(default_factory=list)
    table: Table | None = None

    @property
    def count(self) -> int:
        return len(self.ends or self.headings)

    def of(self, area: str, names: list[str], values: AreaValues) -> list[float]:
        """`names` are the parameters that the columns stand for. It is empty for an area that has no goal."""
        if not self.table or area not in values.by_area:
            return self.ends
        own = values.by_area[area]
        if own.faults:
            raise InputError(*own.faults)
        ends = [own.numbers[name] for name in names[: self.count] if name in own.numbers]
        if ends and (len(ends) < self.count or ends[0] <= 0 or ends != sorted(set(ends))):
            place = next(own.places[name] for name in names if name in own.places)
            raise InputError(f"{place}: a goal must be above 0, and a range needs a low end and a higher one")
        return ends

    def settings(self, names: list[str], options: AreaOptions, answers: Answers) -> list[dict[str, Any]]:
        """Its entry under `parameters` in [areas], if it is read from a table."""
        table = self.table
        if table is None:
            return []
        columns = dict(zip(names, self.headings, strict=False))
        if "year" in table.columns:
            columns["year"] = table.heading("year")
        places = list(map(table.header.index, self.headings))
        entry = table.settings.model_dump(include={"filter", "missing", "encoding"}, exclude_defaults=True)
        entry |= {"sheet": table.sheet.name, "decimal": decimal_mark("the goals", table, places, answers)}
        entry |= {"area_column": heading_in(table, options.headings), "columns": columns}
        return [{"file": table.settings.file} | {key: value for key, value in entry.items() if value}]


def tables_of(layout: AreaLayout, options: AreaOptions) -> list[Table]:
    tables = [*(sheet.table() for sheet in layout.sheets), *layout.lists]
    return [table for table in tables if heading_in(table, options.headings)]


def goal_headings(tables: list[Table]) -> list[str]:
    """Those that look like any goal, and so count no animals."""
    return [heading for table in tables for heading in table.header if _GOAL_WORDS.search(cells.key_of(heading))]


def goals_of_the_population(given: NumberOrRange | None, tables: list[Table], answers: Answers) -> Goals:
    if given is not None:
        return stated_goals("goal", given, tables)
    hold = Choice("hold each area's present numbers", "")
    choices = [*(Choice(text, text) for text in _plain_to_see(tables)), hold]
    text = "What is each area's goal? Type the heading of its column, or two as LOW-HIGH, or numbers for all."
    answer = answers.to(Question("goal", text, tuple(choices), choices[0]))
    return stated_goals("goal", choices[0].value if answer is None else answer, tables)


def _plain_to_see(tables: list[Table]) -> list[str]:
    """The one column that is headed as a goal, or the pair of them as LOW-HIGH."""
    for table in tables:
        headings = [each for each in goal_headings([table]) if each in numeric_columns(table)]
        headings = [each for each in headings if not _NOT_OF_THE_HERD.search(cells.key_of(each))]
        ends = [[each for each in headings if re.search(words, cells.key_of(each))] for words in _ENDS]
        if len(headings) == 2 and all(len(each) == 1 for each in ends):
            return [f"{ends[0][0]}-{ends[1][0]}"]
        if len(headings) == 1 and not ends[1]:
            return headings
    return []


def stated_goals(keyword: str, given: NumberOrRange | None, tables: list[Table]) -> Goals:
    if given is None or given == "":
        return Goals()
    if isinstance(given, str):
        cuts = [[given[: cut.start()], given[cut.end() :]] for cut in _BETWEEN_ENDS.finditer(given)]
        readings = [[given], *cuts]
    else:
        readings = [list(map(str, given))] if isinstance(given, list | tuple) and len(given) <= 2 else []
    for table in tables:
        for parts in readings:
            headings = [found for part in parts if (found := heading_in(table, [part.strip()]))]
            if headings and len(headings) == len(parts):
                return Goals(headings=headings, table=table)
    if re.search(r"[^\W\d]{3}", str(given)):
        known = listing((repr(heading) for table in tables for heading in numeric_columns(table)), most=20)
        cause = f"{given!r} is no column, nor two of one table as LOW-HIGH. Those with numbers are {known}"
        raise keyword_fault(keyword, cause)
    return Goals(ends=facts.stated_ends(given, keyword))
