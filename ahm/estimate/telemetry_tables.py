"""Telemetry tables, with a row for each animal or for each period, as numbers at risk and deaths."""

import datetime
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ahm.arrays import Array
from ahm.errors import InputError
from ahm.phrases import listing
from ahm.tables import cells
from ahm.tables.studies import Reading, keep_rows_with_values, open_study
from ahm.tables.table import Row, Table

_HEADINGS = {
    "entry": ["entry", "entry_day", "entry_date", "start", "enter", "tagged"],
    "exit": ["exit", "exit_day", "exit_date", "time", "end", "days", "last_seen"],
    "status": ["status", "fate", "event", "dead", "died"],
    "cause": ["cause"],
    "period": ["period", "week", "month", "day", "time"],
    "at_risk": ["at_risk", "atrisk", "n_at_risk"],
    "dead": ["dead", "deaths", "died"],
    "censored": ["censored"],
    "added": ["added", "new"],
    "hunting": ["hunting", "shot", "harvested"],
}
_CAUSES = {
    **dict.fromkeys(
        (
            "hunting",
            "hunted",
            "hunt",
            "hunter",
            "shot",
            "harvest",
            "harvested",
            "hunter harvest",
            "crippled",
            "crippling loss",
            "wounding loss",
        ),
        "hunting",
    ),
    **dict.fromkeys(("natural", "predation", "predator", "disease", "starvation", "weather"), "natural"),
}
_DEAD = {"1", "dead", "died", "death", "yes", "true", "mortality"}
_ALIVE = {"0", "alive", "censored", "censor", "lost", "survived", "no", "false"}
UNKNOWN = "unknown"
# A spreadsheet shows an unformatted date as its days since this one. The range is about 1955 to 2120.
_SERIAL_ZERO = datetime.date(1899, 12, 30).toordinal()
_SERIAL_DATES = (20_000, 80_000)


@dataclass(frozen=True, eq=False)
class RiskSets:
    """By `time`: `at_risk`, `dead` and `censored`. `causes` splits the deaths. Time 0 is `first_date`, if dated.

    `unwatched` says that for a while no animal was at risk.
    """

    table: pd.DataFrame
    causes: dict[str, Array]
    time_unit: str
    first_date: str | None
    unwatched: bool
    warnings: list[str]


def read_telemetry(file: Any, reading: Reading = None) -> RiskSets:
    table = open_study(file, _HEADINGS, [], reading)
    needed = ("at_risk", "dead") if "at_risk" in table.columns else ("exit", "status")
    if missing := [name for name in needed if name not in table.columns]:
        raise InputError(
            f"{table.source}: row {table.header_row}: there is no column {missing[0]!r}. Give a row for each animal "
            "(exit, status, and optionally entry and cause) or for each period (at_risk, dead), or use `columns=`"
        )
    return _by_period(table) if "at_risk" in table.columns else _by_animal(table)


def _by_period(table: Table) -> RiskSets:
    names = ("at_risk", "dead", "censored", "added", "hunting")
    keep_rows_with_values(table, "at_risk", "dead")
    table.settle_decimal(names, lambda name, value: value % 1 == 0)
    at_risk, dead, censored, added, hunting = (
        np.nan_to_num(table.numbers(name, least=0, needed=name in names[:2], whole=True)) for name in names
    )
    labels = [cells.readings(table.cell(row, "period")) for row in table.rows]
    times = np.array([min(label.values()) for label in labels]) if all(labels) else np.arange(1.0, len(labels) + 1)
    table.faults.raise_any()
    for index, row in enumerate(table.rows):
        if dead[index] > at_risk[index]:
            table.fault(row, "dead", f"{dead[index]:g} deaths are more than the {at_risk[index]:g} animals at risk")
        elif dead[index] + censored[index] > at_risk[index] + added[index]:
            table.fault(row, "censored", f"the dead and censored are more than the {at_risk[index]:g} animals at risk")
        if hunting[index] > dead[index]:
            table.fault(row, "hunting", f"{hunting[index]:g} hunting deaths are more than all {dead[index]:g} deaths")
        if times[index] in times[:index]:
            table.fault(row, "period", f"{times[index]:g} is also in an earlier row")
    table.faults.raise_any()
    order = np.argsort(times)
    carried = (at_risk - dead - censored + added)[order]
    if {"censored", "added"} <= set(table.columns) and len(odd := order[1:][carried[:-1] != at_risk[order][1:]]):
        rows = listing(table.rows[index].number for index in odd)
        table.warnings.append(
            f"The number at risk in row {rows} doesn't follow from the period before; it is used as given."
        )
    frame = pd.DataFrame({"time": times, "at_risk": at_risk, "dead": dead, "censored": censored}).iloc[order]
    causes = {"hunting": hunting[order], "natural": (dead - hunting)[order]} if "hunting" in table.columns else {}
    return RiskSets(frame.reset_index(drop=True), causes, "periods", None, not at_risk.all(), table.warnings)


def _by_animal(table: Table) -> RiskSets:
    keep_rows_with_values(table, "entry", "exit")
    entry, leaving, first_day = _times(table)
    fates = [_fate(table, row) for row in table.rows]
    for row, came, went in zip(table.rows, entry, leaving, strict=True):
        if went < came:
            table.fault(
                row, "exit", f"the exit ({table.text(row, 'exit')}) is before the entry ({table.text(row, 'entry')})"
            )
    table.faults.raise_any()
    followed = leaving > entry
    if not followed.any():
        raise InputError(f"{table.source}: every animal leaves as it enters, so none is ever at risk")
    if not followed.all():
        rows = listing(row.number for row, kept in zip(table.rows, followed, strict=True) if not kept)
        table.warnings.append(f"Row {rows}: the animal leaves as it enters, so it is never at risk and is left out.")
    entry, leaving, causes = entry[followed], leaving[followed], np.array(fates, dtype=object)[followed]
    times, place = np.unique(leaving, return_inverse=True)

    def tally(animals: Array) -> Array:
        return np.bincount(place, animals, len(times))

    at_risk = np.searchsorted(np.sort(entry), times) - np.searchsorted(np.sort(leaving), times)
    frame = pd.DataFrame(
        {"time": times, "at_risk": at_risk, "dead": tally(causes != ""), "censored": tally(causes == "")}
    )
    named = sorted(set(causes) - {""}, key=lambda cause: (cause != "hunting", cause != "natural", cause))
    by_cause = {cause: tally(causes == cause) for cause in named} if set(named) - {UNKNOWN} else {}
    if other := [repr(cause) for cause in by_cause if cause not in ("hunting", "natural", UNKNOWN)]:
        table.warnings.append(
            f"The causes {listing(other)} count as neither hunting nor natural. Rename any that should."
        )
    first_date = None if first_day is None else datetime.date.fromordinal(first_day).isoformat()
    unwatched = bool(np.any(np.sort(entry)[1:] > np.sort(leaving)[:-1]))
    return RiskSets(frame, by_cause, "days", first_date, unwatched, table.warnings)


def _times(table: Table) -> tuple[Array, Array, int | None]:
    """Entries and exits. With no entry column, every animal is at risk from the start."""
    names = [name for name in ("entry", "exit") if name in table.columns]
    dates = {name: [cells.day_readings(table.cell(row, name)) for row in table.rows] for name in names}
    if not any(any(column) for column in dates.values()):
        table.settle_decimal(names, lambda name, value: True)
        entry = table.numbers("entry", needed=True) if "entry" in names else np.full(len(table.rows), -math.inf)
        leaving = table.numbers("exit", least=-math.inf if "entry" in names else 0, needed=True)
        if not _SERIAL_DATES[0] < entry.min() < _SERIAL_DATES[1]:
            return entry, leaving, None
        table.warnings.append(
            f"The times in {table.source}, such as {entry.min():g}, were read as a spreadsheet's dates."
        )
        return entry - entry.min(), leaving - entry.min(), _SERIAL_ZERO + int(entry.min())
    if "entry" not in names:
        raise InputError(f"{table.source}: row {table.header_row}: exits given as dates need a column 'entry'")
    read = [(name, row, date) for name in names for row, date in zip(table.rows, dates[name], strict=True)]
    orders = [order for order in ("day", "month") if all(order in date for *_, date in read if date)]
    for name, row, date in read:
        if not date:
            table.fault(row, name, f"{table.text(row, name)[:40]!r} is not a date, as the other times are")
    doubtful = [
        (name, row) for name, row, date in read if len(set(date.values())) > 1 or (not orders and len(date) == 1)
    ]
    if len(orders) != 1 and doubtful:
        name, row = doubtful[0]
        table.fault(
            row,
            name,
            f"can't tell if the day or the month comes first in {table.text(row, name)!r}; write dates as 2024-03-01",
        )
    table.faults.raise_any()
    entry, leaving = (np.array([date[orders[0]] for date in dates[name]]) for name in names)
    return entry - entry.min(), leaving - entry.min(), int(entry.min())


def _fate(table: Table, row: Row) -> str:
    """The cause of death, or "" for an animal that was alive when last seen."""
    status = cells.key_of(table.cell(row, "status")).removesuffix("_0").removesuffix("_00")
    cause = "" if cells.is_missing(table.cell(row, "cause")) else table.text(row, "cause").casefold()
    if table.text(row, "status").startswith("-") or status not in {*_DEAD, *_ALIVE, *_CAUSES}:
        table.fault(row, "status", f"{table.text(row, 'status')[:40]!r} is no fate; write 1 or dead, or 0 or censored")
    elif status in _ALIVE and cause in _CAUSES:
        table.fault(row, "cause", f"{cause!r} is a cause of death, but the animal's status is alive or censored")
    return "" if status in _ALIVE else _CAUSES.get(cause, cause) or _CAUSES.get(status, UNKNOWN)
