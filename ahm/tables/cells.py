"""Numbers and words as people type them."""

import functools
import math
import numbers
import re
import unicodedata
from typing import Any

from ahm.support.errors import InputError

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "#n/a n/a", "nan", "null", "<na>", "-", "--", "–", "—", "."}
_NO_VALUE = re.compile(
    r"no_(survey|count|data|estimate|flight|census)(_\w+)?|not_(surveyed|counted|flown|done|available|conducted)"
    r"|(survey_)?cancell?ed|missing|missed|unknown|unavailable|pending|none|tbd|n_?[ds]"
)
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᶠ"
# Letters stop at j, because k and m stand for thousands and millions.
_FOOTNOTE_MARK = re.compile(rf"(?<=[\d%]) ?(?:[*†‡§#{_SUPERSCRIPTS}]+|[a-j]|\([a-z*]\)|\[\w{{1,2}}\])$|^[*†‡]+ ?(?=\d)")
_ERROR = re.compile(r"#(?!N/A)[A-Z/0_]+[!?]|#{3,}|Err:\d+|=.+")
_TOTAL = re.compile(
    r"(grand_|sub_?|overall_|long_term_|\d+_y(ea)?r_)?(totals?|totalt|sum|summe|mean|average|avg|median)(_.*)?"
)
_NUMBER_UNDER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{2,3}})*[{group} '’]\d{{3}})(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:e[+-]?\d+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}


class Percentage(float):
    """A spreadsheet's number that is shown as a percentage, so 0.15 is 15%."""


def text_of(cell: Any) -> str:
    """A cell as plain text, without stray spaces or the marks that spreadsheets use to force text."""
    if isinstance(cell, Percentage):
        return f"{100 * cell:.12g}%"
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = str(cell)
    if not text.isascii():
        text = re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFC", text))
    text = " ".join(text.split())
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def key_of(cell: Any) -> str:
    """A name with case, spacing, punctuation and footnote marks set aside."""
    return _key_of_text(cell if isinstance(cell, str) else text_of(cell))


def key_without_unit(heading: str) -> str:
    """The key of what comes before any bracket, as in "Count (thousands)"."""
    return key_of(re.sub(r"\s*[(\[].*", "", heading))


@functools.lru_cache(maxsize=4096)
def _key_of_text(text: str) -> str:
    return re.sub(r"[\W_]+", "_", text_of(text).casefold().rstrip(_SUPERSCRIPTS)).strip("_")


def says_no_value(cell: Any) -> bool:
    """Whether the cell is words such as "no survey"."""
    return bool(_NO_VALUE.fullmatch(re.sub(r"_[a-j]$(?<!n_d)", "", key_of(cell))))


def is_missing(cell: Any) -> bool:
    return text_of(cell).casefold() in _MISSING or says_no_value(cell)


def is_error(cell: Any) -> bool:
    """Whether the cell is a spreadsheet's error, such as #REF!, or a formula in place of its value."""
    return bool(_ERROR.fullmatch(text_of(cell)))


def is_total(cell: Any) -> bool:
    return bool(_TOTAL.fullmatch(key_of(cell)))


def unmarked(cell: Any) -> Any:
    """The cell without a footnote mark, as in 1,530a or 2023*."""
    if not isinstance(cell, str):
        return cell
    bare = _FOOTNOTE_MARK.sub("", text_of(cell))
    return cell if bare == text_of(cell) else bare


def readings(cell: Any) -> dict[str, float]:
    """The cell's value under each decimal mark that can read it: none for text, two that differ for 1,234."""
    if isinstance(cell, numbers.Real) and not isinstance(cell, bool):
        return dict.fromkeys(".,", float(cell)) if math.isfinite(cell) else {}
    text = text_of(cell).lower().replace("−", "-")
    scale = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").strip()
    values = {
        mark: float(re.sub(rf"[^\de+\-{mark}]", "", text).replace(",", ".")) / scale
        for mark, pattern in _NUMBER_UNDER.items()
        if pattern.fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def is_number(cell: Any) -> bool:
    return bool(readings(unmarked(cell)))


def typed_number(text: str) -> float:
    """A form's field. A point is a decimal point, and a comma is taken wherever it can mean only one thing."""
    values = readings(text)
    if not values:
        raise InputError(f"{text[:40]!r} is not a number" if text.strip() else "is empty, and a number is needed")
    if "," in text and len(set(values.values())) == 2:
        raise InputError(f"{text!r} could be {values['.']:g} or {values[',']:g}; remove the thousands separators")
    return values["."] if "." in values else values[","]
