"""Which of a table's columns hold a herd's kills, tags, classifications and collars."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ahm.monitoring.standard_errors import error_columns
from ahm.starting.facts import Options
from ahm.starting.headings import (
    COUNT_WORDS,
    ERROR_HEADINGS,
    Selection,
    asked_heading,
    columns_of_the_kill,
    could_count,
    errors_of_count,
    is_allowance,
    names_a_kill,
    numeric_columns,
    refuse_kill_as_count,
    selection_of,
    the_one,
)
from ahm.starting.herd.options import HerdOptions
from ahm.starting.questions import Answers, Choice, Question, literal_choices
from ahm.starting.roles import PLAN_NAMES
from ahm.support.errors import InputError, keyword_fault
from ahm.support.notices import Keyword, Notice, warning
from ahm.support.phrases import listing
from ahm.tables import cells
from ahm.tables.table import Table

HERD_ON_OFFER = (
    "One quota is for all the animals. For advice on each sex, name the kill of each with the options harvest-males "
    "and harvest-females."
)
CLASS_WORDS = {
    "males": r"(^|_)(males?|m|bucks?|bulls?|stags?|rams?|antlered)(?=_|$)",
    "females": r"(^|_)(females?|f|does?|cows?|hinds?|ewes?|antlerless)(?=_|$)",
    "young": r"(^|_)(young|juveniles?|fawns?|cal(f|ves)|lambs?)(?=_|$)",
}
_RATIO = r"(^|_)(ratio|per|100)(_|$)"
_TAGS = r"(^|_)(tags?|licen[cs]es|permits)(_|$)"
_EITHER = r"(^|_)(either|any)(_|$)"
_CLASSIFIED = r"(^|_)(classified|sample)(_|$)"
_SURVIVAL = r"(^|_)survival(_|$)"
_RATES = r"(^|_)(rate|percent|pct|success|hunters|days)(_|$)"
_OF_THE_SEXES = ("males", "females")
_RAW_COUNTS = ("classified_males", "classified_females", "classified_young")
_KEYWORDS = ("harvest_males", "harvest_females", *PLAN_NAMES)
_WITH_ERRORS = ("males_per_100", "young_per_100", "collars_males", "collars_females", "collars_young")


@dataclass(frozen=True)
class HerdColumns:
    """`by_keyword` has the columns under the keywords of `init`, and `by_name` under the plan's names."""

    by_keyword: dict[str, Selection]
    by_name: dict[str, Selection]
    warnings: list[str]


def is_for_a_herd(tables: list[Table], given: Options, herd: HerdOptions, answers: Answers) -> bool:
    """Only if that is asked for, by an option or an answer."""
    if herd.given:
        for keyword in ("harvest", "effort"):
            if getattr(given, keyword) is not None:
                raise keyword_fault(keyword, "is for a plan with one lever, and can't go with ", Keyword(herd.given[0]))
        return True
    kills = kills_by_sex(tables)
    if not kills or given.harvest or given.effort:
        return False
    one_quota = Choice("One quota for all the animals", False)
    choices = (Choice("A quota or tags for each sex", True), one_quota)
    text = f"The kill comes by sex, in {listing(map(repr, kills))}. What should the plan advise?"
    return answers.to(Question("by_sex", text, choices, one_quota, ignores_other_text=True)) is True


def kills_by_sex(tables: list[Table]) -> list[str]:
    """The headings of the kill of males and of females; or none, unless both are plain to see."""
    guesses = _guesses(tables)
    kills = [guesses.get(f"harvest_{sex}", []) for sex in _OF_THE_SEXES]
    return [each[0] for each in kills] if all(len(each) == 1 for each in kills) else []


def herd_columns(tables: list[Table], count: str | None, herd: HerdOptions, answers: Answers) -> HerdColumns:
    chosen = {key: selection_of(tables, getattr(herd, key), key) for key in _KEYWORDS if key in herd.given}
    if count:
        chosen["count"] = selection_of(tables, count, "count")
    kills = [selection for keyword, selection in chosen.items() if keyword.startswith("harvest")]
    guesses = _guesses(tables, like=[heading for selection in kills for heading in selection.headings])
    for sex in _OF_THE_SEXES:
        keyword = f"harvest_{sex}"
        if keyword not in chosen:
            chosen[keyword] = selection_of(tables, _kill_of(sex, tables, guesses, chosen, answers), keyword)
    warnings: list[str] = []
    for keyword, heading in _plain_to_see(guesses, chosen, answers, warnings):
        chosen[keyword] = selection_of(tables, heading, keyword)
    killed = _whole_kill(chosen)
    if "count" not in chosen and (total := _total_heading(tables, killed, chosen, answers)):
        chosen["count"] = selection_of(tables, total, "count")
    _refuse_clashes(chosen, killed)
    if chosen.keys().isdisjoint(["count", "males_per_100", "classified_males"]):
        raise keyword_fault(
            "count",
            f"{tables[0].source} has neither a total nor males for 100 females, and the kill alone can't tell how many "
            "animals there are. If a column has the total, give its heading; or give ",
            Keyword("males_per_100"),
        )
    return HerdColumns(chosen, _by_plan_name(tables, chosen), warnings)


def _headings(tables: list[Table]) -> list[str]:
    return list(dict.fromkeys(heading for table in tables for heading in numeric_columns(table)))


def _free(headings: list[str], chosen: dict[str, Selection]) -> list[str]:
    taken = {heading for selection in chosen.values() for heading in selection.headings}
    return [heading for heading in headings if heading not in taken]


def _guesses(tables: list[Table], like: Sequence[str] = ()) -> dict[str, list[str]]:
    """By keyword, the headings that suggest it. One that is `like` a kill's but for its class is a kill's too."""
    headings = _headings(tables)
    stems = set(map(_without_class, like))
    parts = [heading for heading in headings if _without_class(heading) in stems]
    for table in tables:
        for heading, place in numeric_columns(table).items():
            if names_a_kill(cells.key_of(heading)):
                parts += columns_of_the_kill(Selection(table, [place]))
    found: dict[str, list[str]] = {}
    for heading in headings:
        if keyword := _suggested(heading, is_part_of_kill=heading in parts):
            found.setdefault(keyword, []).append(heading)
    return found


def _without_class(heading: str) -> str:
    return re.sub("|".join(CLASS_WORDS.values()), "", cells.key_of(heading)).strip("_")


def _suggested(heading: str, is_part_of_kill: bool) -> str | None:
    key = cells.key_of(heading)
    places = {name: match.start() for name, words in CLASS_WORDS.items() if (match := re.search(words, key))}
    classes = sorted(places, key=places.__getitem__)
    if re.search(ERROR_HEADINGS, key) or is_allowance(key):
        return None
    if re.search(_SURVIVAL, key):
        return f"collars_{classes[0]}" if len(classes) == 1 else None
    if re.search(_RATES, key) or "%" in heading:
        return None
    if re.search(_TAGS, key):
        if re.search(_EITHER, key):
            return "tags_either"
        return f"tags_{classes[0]}" if classes in (["males"], ["females"]) else None
    if classes in (["males", "females"], ["young", "females"]) and re.search(f"{_RATIO}|[:/]", f"{key}_{heading}"):
        return f"{classes[0]}_per_100"
    if classes in (["males"], ["young"]) and re.search("(^|_)(ratio|per_100)(_|$)", key):
        return f"{classes[0]}_per_100"
    if re.search(_CLASSIFIED, key) and len(classes) < 2:
        return "_".join(["classified", *classes])
    if len(classes) == 1 and (names_a_kill(key) or is_part_of_kill):
        return f"harvest_{classes[0]}"
    return None


def _kill_of(
    sex: str, tables: list[Table], guesses: dict[str, list[str]], chosen: dict[str, Selection], answers: Answers
) -> str:
    likely = _free(guesses.get(f"harvest_{sex}", []), chosen)
    if len(likely) == 1:
        return likely[0]
    candidates = [*likely, *_free(_headings(tables), chosen)]
    if not candidates:
        raise keyword_fault(f"harvest_{sex}", f"{tables[0].source} has no column left for the kill of {sex}")
    return asked_heading(f"harvest_{sex}", f"the kill of {sex}", candidates, tables[0].source, answers)


def _plain_to_see(
    guesses: dict[str, list[str]], chosen: dict[str, Selection], answers: Answers, warnings: list[str]
) -> Iterator[tuple[str, str]]:
    """Keywords that were not given, each with the one heading that suggests it. Tags change the advice's kind."""
    free = {key: _free(headings, chosen) for key, headings in guesses.items() if key not in chosen}
    offered = {key: headings[0] for key, headings in free.items() if len(headings) == 1}
    has_ratios = any(key.endswith("per_100") for key in (*chosen, *offered))
    has_raw_counts = "classified_females" in (*chosen, *offered) and not has_ratios
    if has_raw_counts or not chosen.keys().isdisjoint(_RAW_COUNTS):
        unneeded: tuple[str, ...] = ("males_per_100", "young_per_100", "classified")
    else:
        unneeded = _RAW_COUNTS if has_ratios else (*_RAW_COUNTS, "classified")
    tags = [heading for key, heading in offered.items() if key.startswith("tags")]
    takes_tags = any(key.startswith("tags") for key in chosen) or (bool(tags) and _wants_tags(tags, answers))
    for keyword, headings in free.items():
        if keyword in unneeded or not headings:
            continue
        if keyword in offered and (takes_tags or not keyword.startswith("tags")):
            yield keyword, headings[0]
        elif "tags" not in answers or keyword not in offered:
            warnings.append(_unused(keyword, headings))


def _wants_tags(headings: list[str], answers: Answers) -> bool:
    tags = Choice("Tags, allowing for hunters' success", True)
    choices = (tags, Choice("The number of animals to kill", False))
    text = f"The table has tags, in {listing(map(repr, headings))}. What should the plan advise?"
    return answers.to(Question("tags", text, choices, tags, ignores_other_text=True)) is True


def _unused(keyword: str, headings: list[str]) -> Notice:
    text = f"Not used: {listing(map(repr, headings))}. If you want that used, give "
    return warning("herd_column_unused", text, Keyword(keyword, headings[0]), ".")


def _whole_kill(chosen: dict[str, Selection]) -> Selection:
    table = chosen["harvest_males"].table
    kills = [each for key, each in chosen.items() if key.startswith("harvest") and each.table is table]
    return Selection(table, [place for each in kills for place in each.places])


def _total_heading(
    tables: list[Table], killed: Selection, chosen: dict[str, Selection], answers: Answers
) -> str | None:
    """A herd may have no total, so only a heading that says so is taken for one."""
    of_the_kill = columns_of_the_kill(killed)
    free = [each for each in _free(_headings(tables), chosen) if each not in of_the_kill]
    keys = could_count([heading for heading in free if not _suggested(heading, is_part_of_kill=False)])
    named = {heading: key for heading, key in keys.items() if re.search(f"{COUNT_WORDS}|(^|_)(total|herd)(_|$)", key)}
    if named:
        return the_one(named) or asked_heading("count", "the herd's total", list(named), tables[0].source, answers)
    if not keys:
        return None
    no_total = Choice("None: the herd has not been counted", None)
    return answers.to(
        Question("count", "Which column holds the herd's total?", (*literal_choices(keys), no_total), no_total)
    )


def _refuse_clashes(chosen: dict[str, Selection], killed: Selection) -> None:
    owners: dict[tuple[Table, int], str] = {}
    for keyword, selection in chosen.items():
        for place, heading in zip(selection.places, selection.headings, strict=True):
            owner = owners.setdefault((selection.table, place), keyword)
            if owner != keyword:
                raise keyword_fault(keyword, f"{heading!r} is already taken for ", Keyword(owner))
    if "count" in chosen:
        refuse_kill_as_count(chosen["count"], killed, columns_of_the_kill(killed))
    raw = [keyword for keyword in _RAW_COUNTS if keyword in chosen]
    ratios = [keyword for keyword in ("males_per_100", "young_per_100", "classified") if keyword in chosen]
    if raw and ratios:
        raise keyword_fault(raw[0], "gives the ratios and their sample, so leave out ", Keyword(ratios[0]))
    if raw and "classified_females" not in raw:
        raise keyword_fault(raw[0], "needs ", Keyword("classified_females"), " too")
    if raw == ["classified_females"]:
        raise keyword_fault(raw[0], "needs ", Keyword("classified_males"), " or ", Keyword("classified_young"))
    if ratios == ["classified"]:
        raise keyword_fault(
            "classified", "is the size of the sample behind ", Keyword("males_per_100"), "; give that too"
        )
    if len({chosen[keyword].table for keyword in raw}) > 1:
        sources = listing(dict.fromkeys(chosen[keyword].table.source for keyword in raw))
        raise InputError(f"{sources}: the classes of one sample must be in one table")


def _by_plan_name(tables: list[Table], chosen: dict[str, Selection]) -> dict[str, Selection]:
    columns = {}
    if "count" in chosen:
        columns = {"count": chosen["count"]} | errors_of_count(tables, chosen["count"])
    for sex in _OF_THE_SEXES:
        kill = chosen[f"harvest_{sex}"]
        if f"tags_{sex}" in chosen or "tags_either" in chosen:
            # The kill moves the herd, and is also the evidence on hunters' success.
            columns[f"{sex}_shot"] = kill
            columns[f"{sex[:-1]}_kill"] = kill
        else:
            columns[f"{sex[:-1]}_quota"] = kill
    for keyword, name in PLAN_NAMES.items():
        if keyword in chosen:
            columns[name] = chosen[keyword]
        if keyword in chosen and keyword in _WITH_ERRORS and (error := _standard_error(chosen[keyword])):
            columns[f"{name}_se"] = error
    return columns


def _standard_error(selection: Selection) -> Selection | None:
    columns = numeric_columns(selection.table)
    found = error_columns(list(columns), str(selection), is_only_count=False)
    return Selection(selection.table, [columns[found["se"]]]) if "se" in found else None
