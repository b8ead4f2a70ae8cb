"""Kaplan-Meier survival with staggered entry, and deaths by cause (Aalen-Johansen)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ahm.arrays import Array
from ahm.estimate.telemetry_tables import read_telemetry
from ahm.phrases import counted, trimmed
from ahm.results import Result, public
from ahm.tables.studies import Reading

_Z = 1.959964
_FEW_AT_RISK = 10


@dataclass(frozen=True, kw_only=True, eq=False)
class TelemetrySurvival(Result):
    """`table` has `survival` by `time`, with Greenwood's `se` and 95% log-log limits. The fields are its last row.

    `causes` has, by `cause` and `time`, the `probability` of having died of it, with the other causes acting too.
    """

    survival: float
    se: float
    lower: float
    upper: float
    time_unit: str
    first_date: str | None
    table: pd.DataFrame
    causes: pd.DataFrame


@public
def telemetry_survival(data: Any, *, reading: Reading = None) -> TelemetrySurvival:
    """Kaplan-Meier survival of collared animals. One is at risk after its entry, up to and including its exit.

    Parameters
    ----------
    data
        A file or a pandas table, with a row for each animal (`exit`, `status`; optionally `entry`, `cause`) or
        for each period (`at_risk`, `dead`).

    Examples
    --------
    >>> collars = pd.DataFrame({"exit": [30, 60, 90, 90], "status": [1, 0, 1, 0]})
    >>> float(ahm.telemetry_survival(collars).survival)
    0.375
    """
    sets = read_telemetry(data, reading)
    dead, watched = sets.table["dead"].to_numpy(float), sets.table["at_risk"].to_numpy(float)
    at_risk = np.maximum(watched, 1)
    survival = np.cumprod(1 - dead / at_risk)
    hazard_variance = dead / (at_risk * np.maximum(at_risk - dead, 1))
    se = np.where(survival > 0, survival * np.sqrt(np.cumsum(hazard_variance)), np.nan)
    table = sets.table.astype({"at_risk": int, "dead": int, "censored": int}).assign(survival=survival, se=se)
    table["lower"], table["upper"] = _limits(survival, se)
    none = pd.DataFrame(columns=["cause", "time", "deaths", "probability", "se", "lower", "upper"])
    causes = [] if sets.causes else [none]
    for cause, deaths in sets.causes.items():
        probability, error = _incidence(deaths, at_risk, survival, hazard_variance)
        lower, upper = _limits(probability, error)
        columns = {"deaths": np.cumsum(deaths).astype(int), "probability": probability, "se": error}
        causes.append(pd.DataFrame({"cause": cause, "time": table["time"], **columns, "lower": lower, "upper": upper}))
    warnings = list(sets.warnings)
    if len(thin := table[(dead > 0) & (watched < _FEW_AT_RISK)]):
        warnings.append(
            f"At time {trimmed(thin['time'].iloc[0])} there is a death with only "
            f"{counted(int(thin['at_risk'].iloc[0]), 'animal')} "
            "at risk. From there on, the estimate and its limits are unreliable."
        )
    if sets.unwatched:
        warnings.append(
            "For part of the time no animal was followed. Nothing is taken to die then, so survival is too high."
        )
    if not dead.any():
        warnings.append("No animal died, so there are no confidence limits. Survival may still be well below 1.")
    last = table.iloc[-1]
    return TelemetrySurvival(
        survival=last["survival"],
        se=last["se"],
        lower=last["lower"],
        upper=last["upper"],
        time_unit=sets.time_unit,
        first_date=sets.first_date,
        table=table,
        causes=pd.concat(causes, ignore_index=True),
        warnings=tuple(warnings),
    )


def _limits(probability: Array, se: Array) -> tuple[Array, Array]:
    inside = np.where((probability > 0) & (probability < 1), probability, np.nan)
    stretch = np.exp(np.minimum(_Z * se / (inside * -np.log(inside)), 700))
    return inside**stretch, inside ** (1 / stretch)


def _incidence(deaths: Array, at_risk: Array, survival: Array, hazard_variance: Array) -> tuple[Array, Array]:
    """The cumulative incidence, and its standard error by the delta method."""
    before = np.r_[1, survival[:-1]]
    incidence = np.cumsum(before * deaths / at_risk)
    shared = before * deaths / at_risk**2

    def later_rise(weights: Array) -> Array:
        """At each time t, the sum over earlier times u of weights(u) (incidence(t) - incidence(u))."""
        return incidence * np.cumsum(weights) - np.cumsum(weights * incidence)

    variance = incidence * later_rise(hazard_variance) - later_rise(hazard_variance * incidence)
    variance += np.cumsum(before * shared * (at_risk - deaths) / at_risk) - 2 * later_rise(shared)
    return incidence, np.sqrt(np.maximum(variance, 0))
