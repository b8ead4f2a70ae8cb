"""Each area's rows, read before there is a plan; and the spellings of the areas' names."""

from collections import Counter
from dataclasses import replace
from typing import Any

from ahm.monitoring.areas import AreaTables
from ahm.monitoring.record import Record
from ahm.plan.loading import load_plan
from ahm.plan.plan import Plan
from ahm.starting.areas.options import AreaOptions
from ahm.starting.questions import Answers, Choice, Question
from ahm.support.errors import keyword_fault
from ahm.support.notices import Keyword
from ahm.support.phrases import capital, listing
from ahm.tables.cells import text_of

# It reads nothing but the years and the areas.
_NAMES_ALONE = {
    "states": {"animals_": {"next": "animals_ - kill_", "initial": {"uniform": {"low": 0, "high": 1}}}},
    "regulations": {"kill_": {"levels": [0, 1]}},
    "objective": {"maximize": "kill_"},
}


class AreaReader:
    """It opens the tables once. `section` is the plan's [areas] so far, with any files of goals."""

    def __init__(self, section: dict[str, Any], settings: list[dict[str, Any]]) -> None:
        monitoring = [each | {"columns": {"year": each["columns"]["year"]}} for each in settings]
        plan = load_plan(_NAMES_ALONE | {"areas": section, "monitoring": monitoring})
        self.section = section
        self.values = plan.area_values
        self._tables = AreaTables(plan)
        self._has_columns = False

    @property
    def names(self) -> list[str]:
        """Once a first area has been read, they lack any that has turned out to be a total."""
        return self._tables.names

    @property
    def spellings(self) -> list[tuple[str, str]]:
        return self._tables.spellings

    @property
    def warnings(self) -> list[str]:
        return self._tables.warnings

    def read(self, area: str, document: dict[str, Any]) -> tuple[Plan, Record]:
        """Every bare plan that it is given must name the same columns."""
        bare = load_plan(document | {"areas": {**self.section, "parameters": []}})
        if not self._has_columns:
            self._tables = AreaTables(bare)
            self._has_columns = True
        bare = replace(bare, origin=replace(bare.origin, area=area))
        return bare, self._tables.record(bare, area)


def given_names(options: AreaOptions) -> dict[str, str]:
    return {text_of(spelling): text_of(area) for spelling, area in (options.area_names or {}).items()}


def settled_spellings(pairs: list[tuple[str, str]], options: AreaOptions, answers: Answers) -> dict[str, str]:
    """The area for the second name of each pair: the first, or itself. It is never guessed."""
    if not pairs:
        return {}
    # Of three spellings, the last two make a pair too.
    others = {other for _, other in pairs}
    pairs = [pair for pair in pairs if pair[0] not in others] or pairs
    shown = listing((f"{other!r} and {first!r}" for first, other in pairs), most=6)
    if _are_the_same(shown, pairs[0], options, answers):
        rivals = Counter(name for pair in pairs for name in pair[1:])
        if doubtful := [name for name, count in rivals.items() if count > 1]:
            areas = listing((repr(first) for first, other in pairs if other == doubtful[0]), "or")
            raise keyword_fault("area_names", f"{doubtful[0]!r} could be {areas}; say which, as SPELLING=AREA")
        return {other: first for first, other in pairs}
    return {other: other for other in sorted(others)}


def _are_the_same(shown: str, example: tuple[str, str], options: AreaOptions, answers: Answers) -> bool:
    given = options.same_areas
    if given is None:
        text = f"some names may be two spellings of one area: {shown}."
        choices = (Choice("Yes, each pair is one area", "yes"), Choice("No, they are different areas", "no"))
        refusal = keyword_fault(
            "same_areas",
            f"{text} Say whether they are, with ",
            Keyword("same_areas", "yes"),
            " or ",
            Keyword("same_areas", "no"),
            "; or name those that are, as in ",
            Keyword("area_names", f"{example[1]}={example[0]}"),
        )
        given = answers.to(Question("same_areas", f"{capital(text)} Are they?", choices), refusal)
    if given not in ("yes", "no", True, False):
        raise keyword_fault("same_areas", f"must be yes or no, not {given!r}")
    return given in ("yes", True)
