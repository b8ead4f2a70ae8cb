"""A telemetry table with a row for each period."""

import itertools

import numpy as np
import pandas as pd

from ahm.estimate.collars.risk_sets import RiskSets
from ahm.support.arrays import Array
from ahm.tables import cells
from ahm.tables.faults import rows_named
from ahm.tables.studies import keep_rows_with_values, warn_of_likely_columns
from ahm.tables.table import Table

_IN_A_YEAR = {"month": 12, "week": 52, "day": 365}


def by_period(table: Table) -> RiskSets:
    names = ("at_risk", "dead", "censored", "added", "hunting")
    keep_rows_with_values(table, "at_risk", "dead")
    table.settle_decimal(names, lambda name, value: value % 1 == 0)
    at_risk = _animals(table, "at_risk", needed=True)
    dead = _animals(table, "dead", needed=True)
    censored = _animals(table, "censored")
    added = _animals(table, "added")
    hunting = _animals(table, "hunting")
    times = _times(table)
    warn_of_likely_columns(table, {"hunting": "hunt|shot|harvest|kill", "period": "period|week|month|day"})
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
    odd = order[1:][carried[:-1] != at_risk[order][1:]]
    if {"censored", "added"} <= set(table.columns) and len(odd):
        rows = rows_named([table.rows[index].name for index in odd])
        table.warn(
            "inconsistent_at_risk",
            f"The number at risk in {rows} doesn't follow from the period before; it is used as given.",
        )
    frame = pd.DataFrame({"time": times, "at_risk": at_risk, "dead": dead, "censored": censored}).iloc[order]
    causes = {}
    if "hunting" in table.columns:
        causes = {"hunting": hunting[order], "natural": (dead - hunting)[order]}
    shortest_period = np.diff(times[order]).min() if len(times) > 1 else 1
    start = times.min() - shortest_period
    spells = itertools.pairwise([start, *times[order]])
    unwatched = list(itertools.compress(spells, at_risk[order] == 0))
    return RiskSets(frame.reset_index(drop=True), causes, "periods", start, None, _year_length(table), unwatched)


def _animals(table: Table, name: str, needed: bool = False) -> Array:
    """A column of whole animals, in which an empty cell is none."""
    return np.nan_to_num(table.numbers(name, least=0, needed=needed, whole=True))


def _times(table: Table) -> Array:
    """Numbered periods are put in order, unless their numbers start again at New Year."""
    labels = [cells.readings(cells.unmarked(table.cell(row, "period"))) for row in table.rows]
    if not all(labels):
        return np.arange(1.0, len(labels) + 1)
    times = np.array([min(label.values()) for label in labels])
    year = _year_length(table) or next((n for n in _IN_A_YEAR.values() if times.max() <= n + (n > 12)), None)
    if year is None or len(times) < 2:
        return times
    # The year of weeks may have 53, and that of days 366.
    year = max(year, times.max())
    steps = np.diff(times)
    runs_forward = np.all((steps % year > 0) & ((steps > 0) | (steps % year <= year / 4)))
    if (steps < 0).any() and runs_forward:
        table.warn(
            "periods_past_new_year",
            f"The periods in {table.source} run past New Year. They were kept in the file's order, and numbered "
            "from 1.",
        )
        return np.cumsum(np.r_[1, steps % year])
    if (steps < 0).any() and (steps > 0).any():
        table.warn("periods_sorted", f"The periods in {table.source} were not in order, and were sorted.")
    elif _year_length(table) and steps.max() > year / 4 and np.ptp(times) >= 0.9 * (year - 1):
        table.warn(
            "periods_jump",
            f"The periods in {table.source} jump from {times[steps.argmax()]:g} to {times[steps.argmax() + 1]:g}. If "
            "the study ran past New Year, put the rows in the order in which they happened.",
        )
    return times


def _year_length(table: Table) -> int | None:
    if "period" not in table.columns:
        return None
    heading = cells.key_of(table.heading("period"))
    return next((length for unit, length in _IN_A_YEAR.items() if unit in heading), None)
