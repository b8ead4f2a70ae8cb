"""The note by which a simulated monitoring table is told from a real one."""

import csv
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ahm.tables.settings import MonitoringSettings

_START = "simulated: "


def simulated_note(run: int, seed: int, truth: str) -> str:
    return f"{_START}run {run}, seed {seed}, true model {truth}"


def is_simulated(file: Path) -> bool:
    """Whether every row of the file has that note, so that no real count would be lost with it."""
    if not file.is_file():
        return False
    try:
        with file.open(encoding="utf-8-sig", newline="") as stream:
            rows = [row for row in csv.reader(stream) if any(row)]
    except (OSError, UnicodeError, csv.Error):
        return False
    is_one_line_of_text = len(rows) == 1
    return not is_one_line_of_text and all(any(cell.startswith(_START) for cell in row) for row in rows[1:])


def as_the_user_keeps_it(columns: dict[str, Any], settings: MonitoringSettings) -> pd.DataFrame:
    """From columns by the plan's names and years, a table that these settings read back to the same."""
    blanks = {name: np.nan for name in settings.columns if name not in columns}
    table = pd.DataFrame(columns | blanks)
    for name, base in settings.per_100.items():
        table[name] *= table[base] / 100
    for names, years in ((settings.moved_earlier, 1), (settings.after_count, -1)):
        moved = [name for name in table if name.removesuffix("_se") in names]
        table[moved] = table[moved].shift(years)
    # Two of the plan's columns may be read from one of the user's, as a kill is with tags.
    by_heading: dict[str, pd.Series] = {}
    for name, values in table.items():
        heading = settings.heading(str(name))
        if heading not in by_heading or by_heading[heading].isna().all():
            by_heading[heading] = values
    return pd.DataFrame(by_heading)
