"""Survival year by year, and its mean as a prior for a plan."""

import datetime
import itertools
import math
import re

import numpy as np
import pandas as pd

from ahm.estimate.collars.risk_sets import RiskSets
from ahm.support import limits
from ahm.support.arrays import Array
from ahm.support.errors import keyword_fault
from ahm.support.phrases import counted

# A year counts as whole if animals were followed for this much of it.
_WHOLE = 0.95


def years_of(sets: RiskSets, year_starts: str | None, length: float | None) -> pd.DataFrame:
    """Each `year`'s times, after `start` and up to `end`, and whether the study covered it `whole`."""
    if year_starts is not None and sets.first_date is None:
        raise keyword_fault("year_starts", "needs a table with dates")
    if length is not None:
        limits.require_above("periods_per_year", length, 0)
    last = sets.table["time"].max()
    length = length or sets.year_length
    rows = []
    if sets.first_date:
        first = datetime.date.fromisoformat(sets.first_date)
        month, day = _month_and_day(year_starts) if year_starts else (first.month, first.day)
        for year in range(first.year - 1, min(first.year + int(last / 365) + 2, datetime.MAXYEAR)):
            # From the first of the month, so that 29 February serves in every year.
            start, end = ((datetime.date(each, month, 1) - first).days + day - 1 for each in (year, year + 1))
            rows.append((year, start, end))
    elif length and (last - sets.start) / length < limits.TABLE_YEARS:
        edges = sets.start + length * np.arange(math.ceil((last - sets.start) / length) + 1)
        rows = [(number, *ends) for number, ends in enumerate(itertools.pairwise(edges), 1)]
    years = pd.DataFrame(rows, columns=["year", "start", "end"], dtype=float).astype({"year": int})

    def share_within(start: float, end: float) -> pd.Series:
        return (years["end"].clip(start, end) - years["start"].clip(start, end)) / (years["end"] - years["start"])

    # With no animal to follow none is seen to die, which must not pass for a year of high survival.
    covered = share_within(sets.start, last) - sum(share_within(*spell) for spell in sets.unwatched)
    return years.assign(whole=covered >= _WHOLE)[covered > 1e-9].reset_index(drop=True)


def _month_and_day(text: str) -> tuple[int, int]:
    try:
        day = datetime.date(2000, *map(int, re.split("[-/]", text)))
    except (ValueError, TypeError):
        raise keyword_fault("year_starts", f"can't read {text!r}; write the month and the day, as 06-01") from None
    return day.month, day.day


def by_year(sets: RiskSets, years: pd.DataFrame, dead: Array) -> pd.DataFrame:
    """Kaplan-Meier survival within each year, with Greenwood's standard error."""
    times = sets.table["time"].to_numpy()
    hazard, hazard_variance = sets.hazards(dead)
    rows = []
    for year in years.itertuples():
        here = (times <= year.end) & ((times > year.start) | (year.Index == 0))
        survival = np.prod(1 - hazard[here])
        se = survival * np.sqrt(hazard_variance[here].sum())
        rows.append((year.year, int(dead[here].sum()), survival, se, year.whole))
    return pd.DataFrame(rows, columns=["year", "deaths", "survival", "se", "whole"])


def mean_survival(annual: pd.DataFrame) -> tuple[float, float]:
    """Over the whole years. The error is that of sampling or of the differences between years, whichever is greater."""
    whole = annual[annual["whole"].astype(bool)]
    if whole.empty:
        return math.nan, math.nan
    sampling = math.hypot(*whole["se"]) / len(whole)
    return float(whole["survival"].mean()), float(np.fmax(sampling, whole["survival"].sem()))


def prior_text(sets: RiskSets, years: pd.DataFrame) -> str:
    """Beta distributions with the mean and its standard error."""
    kinds = [("annual_survival", sets.dead, "with every cause of death, hunting included")]
    if "hunting" in sets.causes:
        remark = "with animals shot counted as censored, which takes hunting to be additive"
        kinds.append(("natural_survival", sets.dead - sets.causes["hunting"], remark))
    lines = []
    for name, deaths, remark in kinds:
        mean, se = mean_survival(by_year(sets, years, deaths))
        if se > 0 and (size := mean * (1 - mean) / se**2 - 1) > 0:
            beta = f"a = {mean * size:.4g}, b = {(1 - mean) * size:.4g}"
            lines += [f"# Mean of {counted(int(years['whole'].sum()), 'year')}, {remark}"]
            lines += [f"{name} = {{ beta = {{ {beta} }} }}"]
    return "\n".join(["# Under [parameters]:", *lines, ""]) if lines else ""
