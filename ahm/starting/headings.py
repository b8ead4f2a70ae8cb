"""Which of a table's columns hold the counts, their errors, the kill and the effort."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ahm.monitoring.columns import ERROR_WORDS, HARVEST_WORDS
from ahm.monitoring.standard_errors import error_columns
from ahm.starting.facts import EFFORT_DANGERS, timing_in
from ahm.starting.questions import Answers, Choice, Question, literal_choices
from ahm.support.arrays import Array
from ahm.support.errors import InputError, keyword_fault
from ahm.support.notices import Keyword, phrase, warning
from ahm.support.phrases import listing
from ahm.tables import cells
from ahm.tables.layout import with_position
from ahm.tables.sums import adds_up, parts_of, terms_of
from ahm.tables.table import Table

COUNT_WORDS = r"(^|_)(counts?|counted|population|pop|abundance|estimated?|census|survey|index|n|bestand)(_|$)"
_NO_ANIMALS = r"(^|_)(rate|percent|pct|ratio|per|share|days|hunters|effort|licen[cs]es|permits|tags|success|limit)(_|$)"
_EFFORT = r"(^|_)(days|hunters|effort|trappers|licen[cs]es|permits)(_|$)"
_RATE = r"(^|_)(rate|percent|pct|per|success)(_|$)"
ERROR_HEADINGS = rf"(^|_)({'|'.join(word for words in ERROR_WORDS.values() for word in words)}|sd)(_|\d|$)"
_CLASSES = r"(^|_)((fe)?males?|m|f|bucks?|does?|fawns?|bulls?|cows?|cal(f|ves)|stags?|hinds?|rams?|ewes?|lambs?|adults?"
_CLASSES += r"|young|juveniles?|yearlings?|antler(ed|less)|drakes?|hens?)(?=_|$)"
# What was allowed, or hoped for, is not what was taken.
_ALLOWED = r"(^|_)(quota|allowed|allowable|tac|target|planned)(_|$)"
_TAKEN = r"(^|_)(filled|used|taken|actual)(_|$)"


@dataclass(frozen=True, eq=False)
class Selection:
    """The columns of one table, by their `places`, that are added up for one of the plan's."""

    table: Table
    places: list[int]

    @property
    def headings(self) -> list[str]:
        return [name_of_column(self.table, place) for place in self.places]

    def __str__(self) -> str:
        return " + ".join(self.headings)


def chosen_columns(
    tables: list[Table], count: Any, kill: Any, effort: Any, answers: Answers
) -> tuple[dict[str, Selection], list[str]]:
    """By the plan's name for each; and warnings. `count`, `kill` and `effort` are any headings that were given."""
    numeric = list(dict.fromkeys(heading for table in tables for heading in numeric_columns(table)))
    source = " and ".join(table.source for table in tables)
    if len(numeric) < 2:
        raise InputError(
            f"{source}: needs a column of counts and one of the kill, in numbers, and has numbers only in "
            f"{listing(map(repr, numeric)) or 'its years'}. If the kill is in another file, give both; if there was no "
            "hunting, add a column of zeros"
        )
    counted = selection_of(tables, count, "count") if count else None
    of_effort = selection_of(tables, effort, "effort").headings if effort else []
    kill = kill or _kill_heading(tables, [each for each in numeric if each not in of_effort], counted, source, answers)
    killed = selection_of(tables, kill, "harvest")
    of_the_kill = columns_of_the_kill(killed)
    others = [heading for heading in numeric if heading not in (*killed.headings, *of_the_kill)]
    if counted is None and effort is None:
        effort = _effort_on_offer(others, source, answers)
    if effort is not None:
        return _with_effort(tables, killed, selection_of(tables, effort, "effort"), counted, of_the_kill, others)
    if counted is None:
        if not others:
            raise InputError(
                f"{source}: no column counts living animals: {listing(map(repr, of_the_kill))} are the same animals as "
                f"the kill, {str(killed)!r}. Add a column of counts or of an index, or give a second file with one"
            )
        counted = selection_of(tables, _count_heading(others, source, answers), "count")
    refuse_kill_as_count(counted, killed, of_the_kill)
    chosen = {"count": counted, "quota": killed} | errors_of_count(tables, counted)
    return chosen, list(_warnings(chosen, numeric))


def _effort_on_offer(others: list[str], source: str, answers: Answers) -> str | None:
    """Where no column could count animals, and one holds hunters or their days."""
    efforts = [
        heading for heading, key in _keys(others).items() if re.search(_EFFORT, key) and not re.search(_RATE, key)
    ]
    if not efforts or could_count(others):
        return None
    text = f"The table has no count of living animals. Which column holds the hunters' effort? {EFFORT_DANGERS}"
    choices = (*literal_choices(efforts), Choice("None: one of the columns is a count or an index", None))
    refusal = keyword_fault(
        "count",
        f"{source} has no count of living animals. A plan can be made from the kill and the effort alone, with ",
        Keyword("effort", efforts[0]),
        f". {EFFORT_DANGERS} If a column is a count or an index after all, give its heading",
    )
    return answers.to(Question("effort", text, choices), refusal)


def _with_effort(
    tables: list[Table],
    killed: Selection,
    effort: Selection,
    counted: Selection | None,
    of_the_kill: list[str],
    others: list[str],
) -> tuple[dict[str, Selection], list[str]]:
    if effort.table is killed.table and not set(effort.headings).isdisjoint([*killed.headings, *of_the_kill]):
        raise keyword_fault("effort", f"{str(effort)!r} is the kill, or a part of it; give the hunters or their days")
    chosen = {"shot": killed, "effort": effort}
    if counted:
        refuse_kill_as_count(counted, killed, of_the_kill)
        if counted.table is effort.table and not set(counted.headings).isdisjoint(effort.headings):
            raise keyword_fault("effort", f"{str(effort)!r} can't be both the count and the effort")
        return chosen | {"count": counted} | errors_of_count(tables, counted), []
    unused = [heading for heading, key in could_count(others).items() if re.search(COUNT_WORDS, key)]
    if not unused:
        return chosen, []
    text = f"{unused[0]!r} is not used. Even one real count is worth much here; to use it, give "
    return chosen, [warning("count_unused", text, Keyword("count", unused[0]), ".")]


def _keys(headings: list[str]) -> dict[str, str]:
    return {heading: cells.key_of(heading) for heading in headings}


def could_count(headings: list[str]) -> dict[str, str]:
    """By heading, its key; for the columns that could be numbers of living animals."""
    keys = _of_animals(headings)
    return {heading: key for heading, key in keys.items() if not names_a_kill(key) and not is_allowance(key)}


def name_of_column(table: Table, place: int) -> str:
    heading = table.header[place]
    return with_position(heading, place) if table.header.count(heading) > 1 else heading


def numeric_columns(table: Table) -> dict[str, int]:
    """The place of each unused column that holds mostly numbers, by its heading."""
    found = {}
    for place, heading in enumerate(table.header):
        if heading and place not in table.columns.values() and not table.settings.ignores(heading):
            filled = [cell for row in table.rows if not cells.is_missing(cell := table.at(row, place))]
            # Errors and formulas with no value count too, so that their column is refused and not passed over.
            if 2 * sum(cells.is_number(cell) or cells.is_error(cell) for cell in filled) > len(filled):
                found[name_of_column(table, place)] = place
    return found


def rough_numbers(table: Table, place: int) -> Array:
    """Near enough to compare columns by. Where the decimal mark is in doubt, these are whole animals."""
    readings = (cells.readings(cells.unmarked(table.at(row, place))) for row in table.rows)
    return np.array([max(each.values(), default=np.nan) for each in readings])


def _of_animals(headings: list[str]) -> dict[str, str]:
    """By heading, its key; for the columns that could be numbers of animals."""
    keys = _keys([heading for heading in headings if "%" not in heading])
    return {heading: key for heading, key in keys.items() if not re.search(f"{_NO_ANIMALS}|{ERROR_HEADINGS}", key)}


def names_a_kill(key: str) -> bool:
    """ "Post-harvest estimate" is a count."""
    return bool(re.search(HARVEST_WORDS, key)) and not timing_in(key)


def is_allowance(key: str) -> bool:
    return bool(re.search(_ALLOWED, key)) and not re.search(_TAKEN, key) and not re.search("_on_quota", key)


def the_one(keys: dict[str, str]) -> str | None:
    """The only column, or the total among them, or the sum of classes that are alike in all else."""
    totals = [heading for heading, key in keys.items() if re.search("(^|_)(total|all)(_|$)", key)]
    if len(keys) == 1 or len(totals) == 1:
        return (totals or list(keys))[0]
    stems = {re.sub(_CLASSES, "", key).strip("_") for key in keys.values()}
    is_split = len(stems) == 1 and all(re.search(_CLASSES, key) for key in keys.values())
    return " + ".join(keys) if is_split else None


def _kill_heading(
    tables: list[Table], numeric: list[str], counted: Selection | None, source: str, answers: Answers
) -> str:
    keys = _of_animals([heading for heading in numeric if not counted or heading not in counted.headings])
    allowances = {heading: key for heading, key in keys.items() if is_allowance(key)}
    rest = {heading: key for heading, key in keys.items() if heading not in allowances}
    named = {heading: key for heading, key in rest.items() if names_a_kill(key)}
    unclassed = [key for key in rest.values() if not re.search(_CLASSES, key)]
    guess = None
    if named:
        guess = the_one(named)
    elif allowances:
        # A quota stands in only where no other column could be the kill.
        guess = the_one(allowances) if len(rest) == (0 if counted else 1) else None
    elif counted:
        guess = the_one(rest)
    elif len(unclassed) == 1 and re.search(COUNT_WORDS, unclassed[0]):
        guess = the_one({heading: key for heading, key in rest.items() if key not in unclassed})
    likely = list(named) or [heading for heading, key in keys.items() if not re.search(COUNT_WORDS, key)]
    if guess:
        return guess
    candidates = [*_sum_on_offer(tables, likely), *likely, *numeric]
    return asked_heading("harvest", "the kill, in numbers", candidates, source, answers)


def _sum_on_offer(tables: list[Table], likely: list[str]) -> list[str]:
    """A second table with nothing but ages or districts is probably the kill, in parts."""
    if len(tables) == 1:
        return []
    for table in tables:
        headings = list(numeric_columns(table))
        if len(headings) > 1 and set(headings) <= set(likely) and not any(map(cells.is_total, headings)):
            return [" + ".join(headings)]
    return []


def _count_heading(others: list[str], source: str, answers: Answers) -> str:
    keys = could_count(others)
    named = {heading: key for heading, key in keys.items() if re.search(COUNT_WORDS, key)}
    alive = {heading: key for heading, key in keys.items() if not re.search("dead|death|mortalit", key)}
    if guess := the_one(named) or the_one(alive):
        return guess
    return asked_heading("count", "the counts", [*keys, *others], source, answers)


def asked_heading(keyword: str, what: str, candidates: list[str], source: str, answers: Answers) -> str:
    headings = list(dict.fromkeys(candidates))
    question = Question(keyword, f"Which column holds {what}? To add some up, type A + B.", literal_choices(headings))
    remedy = "Give its heading, or several joined by +"
    if " + " in headings[0]:
        summed = headings.pop(0)
        remedy = phrase("To add them up, give ", Keyword(keyword, summed))
    cause = f"can't tell which column of {source} holds {what}: {listing(map(repr, headings), 'or')}. "
    return answers.to(question, keyword_fault(keyword, cause, remedy))


def selection_of(tables: list[Table], wanted: Any, option: str) -> Selection:
    """This heading, or all the parts of this sum, in the first table that has them. A bare number is a position."""
    if isinstance(wanted, list):
        readings = [wanted]
    else:
        text = str(wanted)
        # A heading may itself have a plus in it, as "Age 1+" does.
        readings = [[text], terms_of(text)]
    for places_in in (_by_heading, _by_position):
        for table in tables:
            for parts in readings:
                places = [places_in(table, str(part).strip()) for part in parts]
                if all(places):
                    return Selection(table, [_only_one(table, each, option) for each in places])
    headings = listing((repr(h) for table in tables for h in table.header if h), most=20)
    raise keyword_fault(option, f"there is no column {wanted!r} in {tables[0].source}. The headings are {headings}")


def _by_heading(table: Table, heading: str) -> list[int]:
    return table.layout.matches({heading: [heading]}).get(heading, [])


def _by_position(table: Table, text: str) -> list[int]:
    number = re.fullmatch(r"(?:#|column )?(\d{1,3})", text.lower())
    place = int(number[1]) - 1 if number else None
    return [each for each in numeric_columns(table).values() if each == place]


def _only_one(table: Table, places: list[int], option: str) -> int:
    if len(places) > 1:
        numbers = [place + 1 for place in places]
        raise keyword_fault(
            option,
            f"the heading {table.header[places[0]]!r} is repeated in {table.source}, in columns "
            f"{listing(numbers)}. Give the position of the one that you mean, as in ",
            Keyword(option, numbers[0]),
        )
    return places[0]


def columns_of_the_kill(killed: Selection) -> list[str]:
    """The other columns that are the kill's parts, or its total."""
    table = killed.table
    kill = np.sum([rough_numbers(table, place) for place in killed.places], axis=0)
    others = {
        h: rough_numbers(table, place) for h, place in numeric_columns(table).items() if place not in killed.places
    }
    totals = [heading for heading, column in others.items() if adds_up([kill], column)]
    return [*totals, *parts_of(kill, {h: column for h, column in others.items() if h not in totals})]


def refuse_kill_as_count(counted: Selection, killed: Selection, of_the_kill: list[str]) -> None:
    if counted.table is not killed.table:
        return
    if shared := [heading for heading in counted.headings if heading in killed.headings]:
        raise keyword_fault("harvest", f"{listing(map(repr, shared))} can't be both the count and the kill")
    if set(counted.headings) <= set(of_the_kill):
        raise keyword_fault(
            "count",
            f"{str(counted)!r} in {counted.table.source} counts no living animals: "
            f"{listing(map(repr, of_the_kill))} are the same animals as the kill, {str(killed)!r}",
        )


def errors_of_count(tables: list[Table], counted: Selection) -> dict[str, Selection]:
    """Those that give the count's standard error. In another table, only a heading that names the count will do."""
    for table in sorted(tables, key=lambda table: table is not counted.table):
        columns = numeric_columns(table)
        is_only_count = len(counted.places) == 1 and (table is counted.table or len(columns) == 1)
        found = [error_columns(list(columns), heading, is_only_count) for heading in counted.headings]
        if all("se" in each for each in found):
            return {"count_se": Selection(table, [columns[each["se"]] for each in found])}
        if len(found) != 1 or table is not counted.table:
            continue
        for kinds in (["cv"], ["lower", "upper"]):
            if set(kinds) <= set(found[0]):
                return {f"count_{kind}": Selection(table, [columns[found[0][kind]]]) for kind in kinds}
    return {}


def _warnings(chosen: dict[str, Selection], numeric: list[str]) -> Iterator[str]:
    kill = str(chosen["quota"])
    if is_allowance(cells.key_of(kill)):
        yield warning(
            "quota_taken_as_kill",
            f"{kill!r} is taken as the kill. If fewer were killed than allowed, the advice is too high.",
        )
    errors = [heading for heading in numeric if re.search(ERROR_HEADINGS, cells.key_of(heading))]
    uses_errors = any(name.startswith("count_") for name in chosen)
    if errors and not uses_errors:
        counted = chosen["count"]
        yield warning(
            "unused_standard_error",
            f"Not used: {listing(map(repr, errors))}. If one is the standard error of {str(counted)!r}, head "
            f"it '{counted.headings[0]}_se', and write the plan again.",
        )
