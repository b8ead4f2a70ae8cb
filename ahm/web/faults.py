"""Faults in the terminal's words, with the name of a field where the terminal has that of an option."""

from collections.abc import Iterable
from typing import TypedDict

from ahm.starting.roles import ROLES, ROLES_IN_A_HERD
from ahm.support.notices import Keyword, as_notice
from ahm.support.phrases import capital
from ahm.web.commands import flag_for

FIELDS = {
    "missing": "Words that mean no value",
    "decimal": "Decimal mark",
    "encoding": "Code page",
    "area_names": "Other spellings of areas",
    "adult_survival": "Survival of adults",
    "first_breeding": "Age at first breeding",
    "growth": "Growth",
    "state": "The numbers now",
}
_LABELS = ROLES | ROLES_IN_A_HERD | FIELDS | {"ignore": "Not used", "data": "Your table"}


class Fault(TypedDict):
    """The `text` stands beside its `field`, and the `whole` message anywhere else."""

    code: str
    field: str | None
    text: str
    whole: str


def shown(messages: Iterable[str]) -> list[Fault]:
    names = {keyword: f"“{label}”" for keyword, label in _LABELS.items()}
    notices = [as_notice(message, "bad_input") for message in messages]
    return [
        Fault(code=each.code, field=each.field, text=capital(each.text_with(_spelt)), whole=each.worded(names, _spelt))
        for each in notices
    ]


def in_words(messages: Iterable[str]) -> list[str]:
    return [fault["whole"] for fault in shown(messages)]


def _spelt(keyword: Keyword) -> str:
    """An option that the app has no field for keeps its flag."""
    has_value = keyword.value not in (None, True)
    if keyword.name == "columns":
        return "the list under its heading"
    if keyword.name in ROLES | ROLES_IN_A_HERD:
        return f"the role “{_LABELS[keyword.name]}”" + (f" for {keyword.value}" if has_value else "")
    if keyword.name in _LABELS:
        return f"“{_LABELS[keyword.name]}”" + (f" set to {keyword.value}" if has_value else "")
    return flag_for(keyword.name) + (f" {keyword.value}" if has_value else "")
