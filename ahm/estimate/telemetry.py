"""Kaplan-Meier survival with staggered entry, and deaths by cause (Aalen-Johansen)."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ahm.estimate.collars.annual import by_year, mean_survival, prior_text, years_of
from ahm.estimate.collars.fates import Codes
from ahm.estimate.collars.reading import read_telemetry
from ahm.estimate.collars.risk_sets import RiskSets
from ahm.support.arrays import Array
from ahm.support.notices import warning
from ahm.support.phrases import counted, trimmed
from ahm.support.results import Result
from ahm.tables.studies import Reading
from ahm.tables.table import Usage

_Z = 1.959964
_FEW_AT_RISK = 10


@dataclass(frozen=True, kw_only=True, eq=False)
class TelemetrySurvival(Result):
    """`table` has `survival` by `time`, with Greenwood's `se` and 95% log-log limits. The fields are its last row.

    `causes` has, by `cause` and `time`, the `probability` of having died of it, with the other causes acting too.
    `annual` has `survival` within each `year`. `annual_survival` is the mean of the `whole` years, and `plan_text`
    holds it as a prior. `reading` says which rows and columns were used.
    """

    survival: float
    se: float
    lower: float
    upper: float
    time_unit: str
    first_date: str | None
    table: pd.DataFrame
    causes: pd.DataFrame
    annual: pd.DataFrame
    annual_survival: float
    annual_se: float
    plan_text: str
    reading: Usage


def estimate_from_collars(
    data: Any,
    reading: Reading,
    dead: str | Iterable[object],
    alive: str | Iterable[object],
    hunting: str | Iterable[object],
    end: Any,
    year_starts: str | None,
    periods_per_year: float | None,
) -> TelemetrySurvival:
    sets, source = read_telemetry(data, reading, Codes.of(dead, alive, hunting), end)
    hazard, hazard_variance = sets.hazards(sets.dead)
    survival = np.cumprod(1 - hazard)
    se = np.where(survival > 0, survival * np.sqrt(np.cumsum(hazard_variance)), np.nan)
    table = sets.table.astype({"at_risk": int, "dead": int, "censored": int}).assign(survival=survival, se=se)
    table["lower"], table["upper"] = _limits(survival, se)
    causes = []
    for cause, deaths in sets.causes.items():
        probability, error = _incidence(deaths, sets.at_risk, survival, hazard_variance)
        lower, upper = _limits(probability, error)
        columns = {"deaths": np.cumsum(deaths).astype(int), "probability": probability, "se": error}
        causes.append(pd.DataFrame({"cause": cause, "time": table["time"], **columns, "lower": lower, "upper": upper}))
    if not causes:
        causes.append(pd.DataFrame(columns=["cause", "time", "deaths", "probability", "se", "lower", "upper"]))
    warnings = [*source.all_warnings(), *_sample_warnings(sets)]
    last = table.iloc[-1]
    years = years_of(sets, year_starts, periods_per_year)
    annual = by_year(sets, years, sets.dead)
    annual_survival, annual_se = mean_survival(annual)
    return TelemetrySurvival(
        survival=last["survival"],
        se=last["se"],
        lower=last["lower"],
        upper=last["upper"],
        time_unit=sets.time_unit,
        first_date=sets.first_date,
        table=table,
        causes=pd.concat(causes, ignore_index=True),
        annual=annual,
        annual_survival=annual_survival,
        annual_se=annual_se,
        plan_text=prior_text(sets, years),
        reading=source.usage(),
        warnings=tuple(warnings),
    )


def _sample_warnings(sets: RiskSets) -> Iterator[str]:
    has_death = sets.table["dead"] > 0
    thin = sets.table[has_death & (sets.table["at_risk"] < _FEW_AT_RISK)]
    if len(thin):
        animals = counted(int(thin["at_risk"].iloc[0]), "animal")
        yield warning(
            "few_at_risk",
            f"At time {trimmed(thin['time'].iloc[0])} there is a death with only {animals} at risk. From there on, "
            "the estimate and its limits are unreliable.",
        )
    if sets.unwatched:
        yield warning(
            "none_at_risk",
            "For part of the time no animal was followed. Nothing is taken to die then, so survival over the whole "
            "study is too high. The mean of the years leaves out any with a long gap.",
        )
    if not has_death.any():
        yield warning(
            "no_deaths", "No animal died, so there are no confidence limits. Survival may still be well below 1."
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
