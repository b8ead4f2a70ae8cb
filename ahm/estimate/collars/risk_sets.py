"""What every layout of a telemetry table is turned into."""

from dataclasses import dataclass

import pandas as pd

from ahm.support.arrays import Array


@dataclass(frozen=True, eq=False)
class RiskSets:
    """By `time`: `at_risk`, `dead` and `censored`. `causes` splits the deaths.

    The study begins at the time `start`, and time 0 is `first_date` if it is dated. `year_length` is in the units of
    the time, if it is known. `unwatched` has the start and end of each spell with no animal at risk.
    """

    table: pd.DataFrame
    causes: dict[str, Array]
    time_unit: str
    start: float
    first_date: str | None
    year_length: float | None
    unwatched: list[tuple[float, float]]
