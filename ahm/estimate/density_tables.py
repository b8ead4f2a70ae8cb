"""Tables of survival by density."""

from typing import Any

import pandas as pd

from ahm.support.arrays import Array
from ahm.tables.studies import Reading, keep_rows_with_values, open_study, warn_of_likely_columns
from ahm.tables.table import Table, Usage

_HEADINGS = {
    "density": ["density", "population"],
    "survival": ["survival"],
    "kill": ["kill", "kill_rate"],
    "animals": ["animals"],
    "year": ["year", "winter"],
}
_DEFAULTS = {"kill": 0.0, "animals": 1.0}
_SHARES = ("survival", "kill")
_LEAST = {"density": 0, "animals": 1}


def read_density(file: Any, reading: Reading) -> tuple[Usage, pd.DataFrame, list[str]]:
    """How the file was read, a table with every column, and warnings."""
    table = open_study(file, _HEADINGS, ["density", "survival"], reading)
    keep_rows_with_values(table, "density", "survival")
    numeric = ["density", "survival", "kill", "animals"]
    table.settle_decimal(numeric, lambda name, value: name not in _SHARES or value <= 1)
    read = {name: _column(table, name) for name in numeric if name in table.columns}
    frame = pd.DataFrame({"year": [table.text(row, "year") for row in table.rows], **_DEFAULTS, **read})
    for row, entry in zip(table.rows, frame.itertuples(), strict=True):
        if entry.kill >= 1:
            table.fault(row, "kill", f"{entry.kill:g} is not a share below 1")
        elif entry.survival > 1 - entry.kill + 1e-9:
            table.fault(row, "survival", f"{entry.survival:g} is more than the share not killed, {1 - entry.kill:g}")
        if "year" in table.columns and not entry.year:
            table.fault(row, "year", "is empty; each row needs its year")
    table.faults.raise_any()
    warn_of_likely_columns(table, {"kill": "kill|harvest|shot", "animals": "^n$|sample|collared", "year": "year"})
    return table.usage(), frame[["year", *numeric]], table.all_warnings()


def _column(table: Table, name: str) -> Array:
    if name in _SHARES:
        return table.shares(name, needed=True)
    return table.numbers(name, least=_LEAST[name], needed=True)
