"""A telemetry table with a row for each animal."""

import datetime
import itertools
from typing import Any

import numpy as np
import pandas as pd

from ahm.estimate.collars.fates import UNKNOWN, Codes, fates_of
from ahm.estimate.collars.risk_sets import RiskSets
from ahm.estimate.collars.times import times_of
from ahm.support.arrays import Array
from ahm.support.errors import InputError
from ahm.support.phrases import listing
from ahm.tables.faults import rows_named
from ahm.tables.studies import keep_rows_with_values, warn_of_likely_columns
from ahm.tables.table import Table

_LIKELY = {
    "entry": r"captur|collar(ed|_?d)|deploy|tagg|marked|releas|start|begin|entr|first|date|(^|_)(day|in)$",
    "cause": "cause|reason|agent",
    "death": "(death|mort).*(date|day)|(date|day).*(death|mort)",
}


def by_animal(table: Table, codes: Codes, end: Any) -> RiskSets:
    keep_rows_with_values(table, "entry", "exit", "death", "duration")
    fates = fates_of(table, codes)
    entry, leaving, first_day = times_of(table, np.array(fates) != "", end)
    warn_of_likely_columns(table, _LIKELY)
    followed = leaving > entry
    if not followed.any():
        raise InputError(f"{table.source}: every animal leaves as it enters, so none is ever at risk")
    if not followed.all():
        rows = rows_named([row.name for row in itertools.compress(table.rows, ~followed)], 30)
        table.warn(
            "never_at_risk", f"In {rows}, the animal leaves as it enters, so it is never at risk and is left out."
        )
        table.rows = list(itertools.compress(table.rows, followed))
    entry = entry[followed]
    leaving = leaving[followed]
    causes = np.array(fates, dtype=object)[followed]
    times, place = np.unique(leaving, return_inverse=True)

    def tally(animals: Array) -> Array:
        return np.bincount(place, animals, len(times))

    at_risk = np.searchsorted(np.sort(entry), times) - np.searchsorted(np.sort(leaving), times)
    frame = pd.DataFrame(
        {"time": times, "at_risk": at_risk, "dead": tally(causes != ""), "censored": tally(causes == "")}
    )
    named = sorted(set(causes) - {""}, key=lambda cause: (cause != "hunting", cause != "natural", cause))
    by_cause = {}
    if any(cause != UNKNOWN for cause in named):
        by_cause = {cause: tally(causes == cause) for cause in named}
    if other := [repr(cause) for cause in by_cause if cause not in ("hunting", "natural", UNKNOWN)]:
        table.warn(
            "unclassified_causes",
            f"The causes {listing(other)} count as neither hunting nor natural. You can list them as hunting.",
        )
    first_date = None
    if first_day is not None:
        first_date = datetime.date.fromordinal(first_day).isoformat()
    unwatched = [(went, came) for went, came in zip(np.sort(leaving), np.sort(entry)[1:], strict=False) if came > went]
    start = float(entry.min()) if np.isfinite(entry.min()) else 0.0
    return RiskSets(frame, by_cause, "days", start, first_date, 365, unwatched)
