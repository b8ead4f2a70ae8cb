"""When each animal entered the study and left it, from days, dates or durations."""

import math
from typing import Any

import numpy as np

from ahm.support.arrays import Array
from ahm.support.errors import InputError, file_fault, keyword_fault
from ahm.support.notices import Keyword, phrase
from ahm.tables import cells, dates
from ahm.tables.table import Table

_ORDERS = ("day", "month")


def times_of(table: Table, is_dead: Array, end: Any) -> tuple[Array, Array, int | None]:
    """Entries and exits, and the day number of time 0 if they are dated. With no entry, all are at risk at once."""
    _settle_days(table)
    names: list[str] = [name for name in ("entry", "exit", "death") if name in table.columns]
    is_dated = any(dates.day_readings(table.cell(row, name)) for row in table.rows for name in names)
    if is_dated and "entry" not in names:
        raise InputError(table.lacks({"entry": "entry"}, ". Exits that are dates need the date of each entry"))
    table.settle_decimal([*names, "duration"], lambda name, value: True)
    if is_dated:
        read, last = _dates(table, names, end)
    else:
        read = {name: table.numbers(name, least=-math.inf if "entry" in names else 0) for name in names}
        last = _last_day(end, dates.SERIAL_ZERO)
    nothing = np.full(len(table.rows), np.nan)
    entry = read.get("entry", np.full(len(table.rows), -math.inf))
    lasted = table.numbers("duration", least=0) + read.get("entry", 0)
    leaving = read.get("death", nothing)
    for other in (read.get("exit", nothing), lasted, np.where(is_dead, np.nan, last)):
        leaving = np.where(np.isnan(leaving), other, leaving)
    _check(table, entry, leaving, is_dead)
    first = entry.min()
    if is_dated:
        return entry - first, leaving - first, int(first)
    if dates.SERIAL_DATES[0] < first < dates.SERIAL_DATES[1]:
        text = f"The times in {table.source}, such as {first:g}, were read as a spreadsheet's dates."
        table.warn("serial_dates", text)
        return entry - first, leaving - first, dates.SERIAL_ZERO + int(first)
    if end is not None and dates.day_readings(end):
        raise keyword_fault("end", f"the times in {table.source} are not dates, so give the number of the last day")
    return entry, leaving, None


def _settle_days(table: Table) -> None:
    """Beside an entry, a column "days" or "time" may hold the day of the exit, or the days that it took."""
    if not {"entry", "exit"} <= table.columns.keys() or "exit" in table.settings.columns:
        return
    if cells.key_of(table.heading("exit")) not in ("days", "time") or "duration" in table.columns:
        return
    entry = _least_readings(table, "entry")
    days = _least_readings(table, "exit")
    if not np.any(entry != 0) or np.isnan(days).all():
        return
    # A study ends on one day for all, so the right reading has more animals leave on its last.
    as_exit = _leaving_on_last_day(days)
    as_duration = _leaving_on_last_day(entry + days)
    is_duration = np.isnan(entry).any() or np.any(days < entry) or as_duration > as_exit
    heading = table.heading("exit")
    if not is_duration and as_exit == as_duration and cells.key_of(heading) == "days":
        raise file_fault(
            table.header_place,
            f"{heading!r} could be the day of the exit, or the days since {table.heading('entry')!r}. Say which, by "
            "naming it as the column exit or duration, with ",
            Keyword("columns"),
        )
    if is_duration:
        table.columns["duration"] = table.columns.pop("exit")
    meaning = "the days since entry" if is_duration else "the day of the exit"
    other = "exit" if is_duration else "duration"
    table.warn(
        "exit_or_duration",
        f"The column {heading!r} was read as {meaning}. If it is not, name it as the column {other!r}.",
    )


def _least_readings(table: Table, name: str) -> Array:
    """A column's numbers, before the decimal mark is settled."""
    return np.array([min(cells.readings(table.cell(row, name)).values(), default=np.nan) for row in table.rows])


def _leaving_on_last_day(exits: Array) -> int:
    return int(np.sum(exits == np.nanmax(exits, initial=0)))


def _dates(table: Table, names: list[str], end: Any) -> tuple[dict[str, Array], float]:
    """Day numbers by column, and that of the study's end."""
    read = {name: [dates.day_readings(table.cell(row, name)) for row in table.rows] for name in names}
    typed = [(name, row, date) for name in names for row, date in zip(table.rows, read[name], strict=True)]
    orders = [order for order in _ORDERS if all(order in date for *_, date in typed if date)]
    for name, row, date in typed:
        if not date and not table.is_missing(row, name):
            table.fault(row, name, f"{table.text(row, name)[:40]!r} is not a date, as the other times are")
        elif date and dates.has_short_year(table.cell(row, name)):
            table.warn("two_digit_years", f"{dates.TWO_DIGIT_YEARS} in {table.source}.")
    doubtful = [(n, row) for n, row, date in typed if len(set(date.values())) > 1 or (not orders and len(date) == 1)]
    given = getattr(table.settings, "dates", None)
    orders = [order for order in orders if given in (None, f"{order}-first")]
    if len(orders) != 1 and (doubtful or not orders):
        name, row = (doubtful or [typed[0][:2]])[0]
        cause = f"can't tell if the day or the month comes first in {table.text(row, name)!r}; "
        remedy = "write dates as 2024-03-01"
        if orders:
            remedy = phrase("say which, with ", Keyword("dates", "day-first"), " or ", Keyword("dates", "month-first"))
        table.fault(row, name, cause, remedy)
    table.faults.raise_any()
    if end is not None and not dates.day_readings(end):
        raise keyword_fault("end", f"the times in {table.source} are dates, so give a date such as 2024-03-31")
    days = {name: np.array([date.get(orders[0], np.nan) for date in column]) for name, column in read.items()}
    return days, _last_day(end, 0)


def _last_day(end: Any, day_zero: int) -> float:
    """The study's end: a number as it is, or a date in days since `day_zero`."""
    if end is None:
        return math.nan
    found = {day - day_zero for day in dates.day_readings(end).values()} or set(cells.readings(end).values())
    if len(found) != 1:
        raise keyword_fault("end", f"can't read {cells.text_of(end)!r}; write a day's number, or a date as 2024-03-31")
    return found.pop()


def _check(table: Table, entry: Array, leaving: Array, is_dead: Array) -> None:
    column = next(name for name in ("exit", "duration", "death") if name in table.columns)
    for row, came, went, died in zip(table.rows, entry, leaving, is_dead, strict=True):
        if math.isnan(came) and table.is_missing(row, "entry"):
            table.fault(row, "entry", "is empty; each animal needs its entry")
        elif math.isnan(went) and table.is_missing(row, column):
            if died:
                table.fault(row, column, "is empty, and a death needs its day")
            else:
                cause = "is empty. For animals that are still alive, give the last day of the study with "
                table.fault(row, column, cause, Keyword("end"))
        elif went < came:
            left = table.text(row, column) or table.text(row, "death") or "the study's end"
            table.fault(row, column, f"the exit ({left}) is before the entry ({table.text(row, 'entry')})")
    table.faults.raise_any()
