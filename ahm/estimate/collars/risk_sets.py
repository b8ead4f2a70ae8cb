"""What every layout of a telemetry table is turned into."""

from dataclasses import dataclass

import numpy as np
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

    @property
    def dead(self) -> Array:
        return self.table["dead"].to_numpy(float)

    @property
    def at_risk(self) -> Array:
        """At least 1, so that it can divide."""
        return np.maximum(self.table["at_risk"].to_numpy(float), 1)

    def hazards(self, deaths: Array) -> tuple[Array, Array]:
        """By time, the share of those at risk that these deaths are, and its term in Greenwood's sum."""
        at_risk = self.at_risk
        return deaths / at_risk, deaths / (at_risk * np.maximum(at_risk - deaths, 1))
