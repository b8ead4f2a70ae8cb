"""Years and dates as people type them, and as spreadsheets show them."""

import datetime
import re
from typing import Any

from ahm.tables.cells import is_number, text_of, unmarked

# A spreadsheet shows an unformatted date as its days since this one. The range is about 1955 to 2120.
SERIAL_ZERO = datetime.date(1899, 12, 30).toordinal()
SERIAL_DATES = (20_000, 80_000)
TWO_DIGIT_YEARS = "Years with two digits were read as 1950 to 2049"

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_WEEKDAY = r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? "
_TIME = r"[ t]\d{1,2}:\d\d.*"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DATES = [
    re.compile(pattern)
    for pattern in (
        r"(?P<year>\d{4})[-/.]\d{1,2}[-/.]\d{1,2}",
        rf"\d{{1,2}}[-/.] ?\d{{1,2}}[-/.] ?{_YEAR}",
        rf"\d{{1,2}}\.?[-/ ]?{_MONTH}[-/ ]?{_YEAR}",
        rf"{_MONTH}[- ]\d{{1,2}},?[- ]{_YEAR}",
        rf"{_MONTH}(?:-| (?=\d{{4}})){_YEAR}",
    )
]
# A heading can't start with a digit in R or a database, so those write Y2016 or X2016.
_PERIOD = r"^(?:fy|by|fiscal year|spring|summer|autumn|fall|winter) ?'?|^(?:y|yr|year|x)[ _.]?(?=\d{4})"


def full_year(two_digits: int) -> int:
    return two_digits + (2000 if two_digits < 50 else 1900)


def _written_year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else full_year(int(digits))


def _date_of(cell: Any) -> re.Match[str] | None:
    text = re.sub(f"{_WEEKDAY}|{_TIME}", "", text_of(unmarked(cell)).lower())
    return next(filter(None, (pattern.fullmatch(text) for pattern in _DATES)), None)


def has_short_year(cell: Any) -> bool:
    """Whether the century of a date or a season had to be guessed."""
    date = _date_of(cell)
    return len(date["year"]) == 2 if date else bool(re.fullmatch(r"\D+\d\d|\D*\d\d ?[-–—/] ?\d\d", text_of(cell)))


def year_of(cell: Any) -> int:
    """The year of a number or a date, or the first year of a season such as 2019-20. A ValueError gives the cause."""
    if isinstance(cell, datetime.date):
        return cell.year
    typed = re.sub(r"(?<=\d{4}) ?\(\d\)$", "", text_of(unmarked(cell)).lower())
    text = re.sub(f"{_PERIOD}|^[‘’]", "", typed)
    if match := re.fullmatch(r"(\d{1,4})(?:[.,]0{1,2})?|(\d{4})[.,]0+|([12])[,. '’]([09]\d\d)", text):
        year = int("".join(filter(None, match.groups())))
        return full_year(year) if text != typed and len(text) == 2 else year
    if re.fullmatch(r"[12]\.\d{3}0*e\+?0?3", text):
        return round(float(text))
    if match := re.fullmatch(r"(\d{4}|\d\d) ?[-–—/] ?(\d{2}|\d{4})", text):
        first = _written_year(match[1])
        if int(match[2]) in (first + 1, (first + 1) % 100):
            return first
        raise ValueError(f"{text_of(cell)!r} is not one season; write {first} or {first}-{(first + 1) % 100:02}")
    if date := _date_of(cell):
        return _written_year(date["year"])
    raise ValueError(f"{text_of(cell)[:40]!r} is not a year, a season such as 2019-20, or a date")


def year_or_none(cell: Any) -> int | None:
    try:
        return year_of(cell)
    except ValueError:
        return None


def is_calendar_year(cell: Any) -> bool:
    return 1800 <= (year_or_none(cell) or 0) <= 2200


def is_value(cell: Any) -> bool:
    """Whether the cell is a number, a year or a date."""
    return is_number(cell) or year_or_none(cell) is not None


def day_readings(cell: Any) -> dict[str, float]:
    """A date as a day number, read day first and month first. Empty if the cell is no date."""
    orders = ("day", "month")
    if isinstance(cell, datetime.date):
        return dict.fromkeys(orders, cell.toordinal())
    if not (date := _date_of(cell)):
        return {}
    text = date.string[: date.start("year")] + f" {year_of(cell)} " + date.string[date.end("year") :]
    parts = " ".join(part if part.isdigit() else part[:3] for part in re.findall(r"\d+|[a-z]+", text))
    found = {}
    for order, numeric in zip(orders, ("%d %m %Y", "%m %d %Y"), strict=True):
        for layout in (numeric, "%Y %m %d", "%d %b %Y", "%b %d %Y"):
            try:
                found[order] = float(datetime.datetime.strptime(parts, layout).toordinal())
                break
            except ValueError:
                continue
    return found


def date_of_serial(days: int) -> datetime.date:
    return datetime.date.fromordinal(SERIAL_ZERO + days)
