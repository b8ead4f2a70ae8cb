"""The names of areas as people type them: other spellings of one area, and words for a total."""

import itertools
import re
from collections.abc import Iterable

from ahm.support.phrases import listing
from ahm.tables import cells

_EVERYTHING = re.compile(
    r"(.+_)?(sub_?)?totals?|all(_.+)?|both(_.+)?|(state|province|nation|region|country)_?wide|state|province"
    r"|(.+_)?combined|overall|residents?_(and_)?non_?residents?"
)
# Letters, a number without its leading zeros, and the rest: "E-020a" is e, 20 and a.
_NUMBERED = re.compile(r"([^\W\d]*?)_*0*(\d+)_*(.*)")


def names_a_total(label: str) -> bool:
    """Such as "Total", "E-20 subtotal", "Statewide" or "All hunters"."""
    return cells.is_total(label) or bool(_EVERYTHING.fullmatch(cells.key_of(label)))


def _prefix_and_rest(name: str) -> tuple[str, str]:
    key = cells.key_of(name)
    if numbered := _NUMBERED.fullmatch(key):
        return numbered[1].replace("_", ""), f"{numbered[2]} {numbered[3]}"
    return "", key.replace("_", "")


def look_alikes(names: Iterable[str]) -> list[tuple[str, str]]:
    """Pairs that may be one area, such as "E-20" and "020", in the order given. "A1" and "B1" are no pair."""
    by_rest: dict[str, list[tuple[str, str]]] = {}
    for name in dict.fromkeys(names):
        prefix, rest = _prefix_and_rest(name)
        by_rest.setdefault(rest, []).append((prefix, name))
    pairs = []
    for spellings in by_rest.values():
        for (prefix, name), (other_prefix, other) in itertools.combinations(spellings, 2):
            if prefix == other_prefix or not prefix or not other_prefix:
                pairs.append((name, other))
    return pairs


def in_natural_order(name: str) -> list[tuple[int, str]]:
    """A key that sorts E-2 before E-10."""
    return [(int(digits or 0), letters) for digits, letters in re.findall(r"(\d{0,18})(\D*)", name.casefold())]


def listed_in(cell: str) -> list[str]:
    """The hunting units in a cell such as "3, 301, 4"."""
    return [part.strip() for part in re.split("[,;]", cell) if part.strip()]


def areas_in_words(column: str, names: Iterable[str], most: int = 12) -> str:
    """Bare numbers get the column's heading: "region 1 and 2", but "North and South"."""
    names = list(names)
    return f"{column} {listing(names, most=most)}" if names[0][0].isdigit() else listing(names, most=most)
