"""Numbers, years and dates as people type them. Each reader raises ValueError with the cause."""

import datetime
import math
import numbers
import re
import unicodedata
from typing import Any

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "#n/a n/a", "nan", "null", "none", "<na>", "-", "--", "–", "—", "."}
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_TIME = r"(?:[ t]\d{1,2}:\d\d.*)?"
_DATES = [
    re.compile(pattern + _TIME)
    for pattern in (
        r"(?P<year>\d{4})[-/.]\d{1,2}[-/.]\d{1,2}",
        r"\d{1,2}[-/.] ?\d{1,2}[-/.] ?(?P<year>\d{4})",
        rf"(?:\d{{1,2}}\.?[- ])?{_MONTH}[- ](?:\d{{1,2}},? )?(?P<year>\d{{4}})",
    )
]
_NUMBER_UNDER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{2,3}})*[{group} '’]\d{{3}})(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:e[+-]?\d+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}


def text_of(cell: Any) -> str:
    """A cell as plain text, without stray spaces or the marks that spreadsheets use to force text."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = " ".join(re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFC", str(cell))).split())
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def key_of(cell: Any) -> str:
    """A name with case, spacing and punctuation set aside."""
    return re.sub(r"[\W_]+", "_", text_of(cell).casefold()).strip("_")


def is_missing(cell: Any) -> bool:
    return text_of(cell).casefold() in _MISSING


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


def year_of(cell: Any) -> int:
    """The year of a number or a date, or the first year of a season such as 2019-20."""
    if isinstance(cell, datetime.date):
        return cell.year
    text = text_of(cell).lower()
    if match := re.fullmatch(r"(\d{1,4})(?:[.,]0{1,2})?|(\d{4})[.,]0+|([12])[,. '’]([09]\d\d)", text):
        return int("".join(filter(None, match.groups())))
    if match := re.fullmatch(r"(\d{4}) ?[-–—/] ?(\d{2}|\d{4})", text):
        first, second = int(match[1]), int(match[2])
        if second in (first + 1, (first + 1) % 100):
            return first
        raise ValueError(f"{text_of(cell)!r} is not one season; write {first} or {first}-{(first + 1) % 100:02}")
    for pattern in _DATES:
        if match := pattern.fullmatch(text):
            return int(match["year"])
    raise ValueError(f"{text_of(cell)!r} is not a year, a season such as 2019-20, or a date with a four-digit year")


def day_readings(cell: Any) -> dict[str, float]:
    """A date as a day number, read day first and month first. Empty if the cell is no date."""
    orders = ("day", "month")
    if isinstance(cell, datetime.date):
        return dict.fromkeys(orders, cell.toordinal())
    text = text_of(cell).lower()
    if not any(pattern.fullmatch(text) for pattern in _DATES):
        return {}
    parts = " ".join(re.findall(r"\d+|[a-z]{3}(?=[a-z]*)", re.sub(r"[ t]\d{1,2}:\d\d.*|(?<=[a-z]{3})[a-z]+", "", text)))
    found = {}
    for order, numeric in zip(orders, ("%d %m %Y", "%m %d %Y"), strict=True):
        for layout in (numeric, "%Y %m %d", "%d %b %Y", "%b %d %Y"):
            try:
                found[order] = float(datetime.datetime.strptime(parts, layout).toordinal())
                break
            except ValueError:
                continue
    return found
