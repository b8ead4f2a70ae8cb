"""Band recoveries: a row for each year of banding, and a column for each year of recovery."""

import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ahm.support.arrays import Array
from ahm.support.errors import InputError, file_fault, keyword_fault
from ahm.support.notices import Keyword, phrase
from ahm.support.phrases import listing, suggestion
from ahm.tables import cells, dates
from ahm.tables.faults import rows_named
from ahm.tables.studies import Reading, keep_rows_with_values, open_study, warn_of_likely_columns
from ahm.tables.table import Row, Table, Usage

_MARKED = ("released", "banded", "ringed", "marked", "tagged")
_HEADINGS = {
    "year": [
        *("year", "band_year", "banding_year", "occasion", "ringing_year", "release_year", "year_of_banding"),
        *(f"year_{word}" for word in _MARKED),
        "season",
    ],
    "released": [
        *_MARKED,
        *("bands", "releases", "bandings"),
        *(f"{number}_{word}" for number in ("number", "no", "n", "birds", "total") for word in _MARKED),
    ],
    "age": ["age", "cohort", "age_class", "age_at_banding"],
    "reporting_rate": ["reporting_rate"],
    "never_recovered": ["never_recovered", "not_recovered"],
}
# What may stand before the year in the heading of a column of recoveries. R puts an X there.
_RECOVERIES = re.compile(
    r"^(?:(?:year of |hunting )?(?:r|rec|recover\w+?|season|year|yr|x)(?: in| years?)?[ _.]*)?(?=\d)"
)
_MOST_YEARS = 200


@dataclass(frozen=True, eq=False)
class Cohorts:
    """One age's releases by year, and its recoveries by year of banding and year of recovery."""

    released: Array
    recovered: Array


@dataclass(frozen=True, eq=False)
class Bands:
    years: Array
    adults: Cohorts
    young: Cohorts | None
    reporting_rates: Array | None = None
    warnings: tuple[str, ...] = ()


class _Release(NamedTuple):
    """One row: the birds of one age that were banded in a year, and their recoveries by year."""

    row: Row
    banded: float
    recovered: Array


def read_bands(
    file: Any, adults: str | None, young: str | None, years: tuple[int, int] | None, reading: Reading
) -> tuple[Bands, Usage]:
    table = open_study(file, _HEADINGS, ["year", "released"], reading)
    recovery_years = _recovery_columns(table)
    names = [f"recovered {year}" for year in recovery_years]
    keep_rows_with_values(table, "year", "released")
    ages = _rows_by_age(table, adults, young)
    table.rows = [row for rows in ages for row in rows]
    table.settle_decimal(
        ["released", *names, "reporting_rate"], lambda name, v: v <= 1 if name == "reporting_rate" else v % 1 == 0
    )
    first, last = years or (-np.inf, np.inf)
    kept = [year for year in recovery_years if first <= year <= last]
    by_age = [_by_year(table, rows, recovery_years, names) for rows in ages]
    table.faults.raise_any()
    banded = [year for year in sorted(by_age[0]) if first <= year <= last]
    if len(banded) < 2:
        within = phrase(" within ", Keyword("years")) if years else ""
        raise file_fault(table.source, "survival needs at least two years of banding", within)
    _refuse_gaps(table.source, by_age, banded)
    columns = slice(recovery_years.index(banded[0]), recovery_years.index(kept[-1]) + 1)
    cohorts = [_cohorts([releases[year] for year in banded], columns) for releases in by_age]
    table.rows = [by_age[0][year].row for year in banded]
    for row, recovered in zip(table.rows, cohorts[0].recovered, strict=True):
        if not recovered.any():
            cause = "none of these adults was recovered, so survival can't be estimated; use "
            table.fault(row, "released", cause, Keyword("years"))
    rates = _reporting_rates(table)
    table.faults.raise_any()
    warn_of_likely_columns(table, {"age": "(^|_)(age|class)", "reporting_rate": "report"})
    unused = [
        release.row.name
        for releases in by_age[1:]
        for year, release in releases.items()
        if year not in banded and first <= year <= last
    ]
    if unused:
        text = f"The young in {rows_named(unused, 30)} are not used: no adults were banded in that year."
        table.warn("young_without_adults", text)
    young_bands = cohorts[1] if len(cohorts) > 1 else None
    bands = Bands(np.array(banded), cohorts[0], young_bands, rates, tuple(table.all_warnings()))
    return bands, _usage(table, len(banded) * len(by_age), names)


def _refuse_gaps(source: str, by_age: list[dict[int, _Release]], banded: list[int]) -> None:
    for age, releases in zip(("adults", "young"), by_age, strict=False):
        if gaps := [year for year in range(banded[0], banded[-1] + 1) if year not in releases]:
            cause = f"no {age} were banded in {listing(gaps)}; choose an unbroken run with "
            raise file_fault(source, cause, Keyword("years"))


def _cohorts(releases: list[_Release], columns: slice) -> Cohorts:
    return Cohorts(
        released=np.array([release.banded for release in releases]),
        recovered=np.array([release.recovered[columns] for release in releases]),
    )


def _reporting_rates(table: Table) -> Array | None:
    if "reporting_rate" not in table.columns:
        return None
    rates = table.shares("reporting_rate", needed=True)
    for row, rate in zip(table.rows, rates, strict=True):
        if rate <= 0 or rate > 1:
            table.fault(row, "reporting_rate", f"{rate:g} is not above 0 and at most 1")
    return rates


def _usage(table: Table, rows: int, recoveries: list[str]) -> Usage:
    """With the columns of recoveries named as one span."""
    usage = table.usage(rows)
    columns = {name: heading for name, heading in usage.columns.items() if name not in recoveries}
    columns["recoveries"] = f"{table.heading(recoveries[0])} to {table.heading(recoveries[-1])}"
    return replace(usage, columns=columns)


def _recovery_columns(table: Table) -> list[int]:
    labels = (_RECOVERIES.sub("", heading.lower()).replace("_", "-") for heading in table.header)
    found = [(year, index) for index, label in enumerate(labels) if (year := dates.year_or_none(label)) is not None]
    years = sorted(year for year, _ in found)
    if not 0 < len(years) <= _MOST_YEARS or years != list(range(years[0], years[0] + len(years))):
        raise InputError(
            f"{table.header_place}: needs one column for each year of recovery, with none left out, "
            f"headed like rec_2005, 2005 or 2005-06, and at most {_MOST_YEARS}. The headings are "
            f"{listing(map(repr, filter(None, table.header)), most=15)}"
        )
    table.columns |= {f"recovered {year}": index for year, index in found}
    return years


def _rows_by_age(table: Table, adults: str | None, young: str | None) -> list[list[Row]]:
    """The adults' rows, and the young's if there are any to use."""
    if "age" not in table.columns:
        if adults or young:
            raise file_fault(table.header_place, Keyword("adults"), " and ", Keyword("young"), " need a column 'age'")
        return [table.rows]
    labels = {cells.key_of(table.cell(row, "age")): table.text(row, "age") for row in table.rows}
    grown = [label for key, label in labels.items() if key.startswith(("adult", "ahy"))]
    juvenile = [label for key, label in labels.items() if key.startswith(("young", "juv", "hy"))]
    recognised_ages = 2 if juvenile else 1
    is_unclear = len(grown) != 1 or (young is None and len(labels) != recognised_ages)
    if adults is None and is_unclear:
        heading = table.header[table.columns["age"]]
        raise file_fault(
            table.source,
            f"column {heading!r} holds {listing(map(repr, labels.values()))}; say which rows to use with ",
            Keyword("adults"),
            ", and with ",
            Keyword("young"),
            " if you want them too",
        )
    if not adults:
        adults = grown[0]
        young = young or next(iter(juvenile), None)
    chosen = [adults, young]
    for label in filter(None, chosen):
        if cells.key_of(label) not in labels:
            raise InputError(f"{table.source}: no row has the age {label!r}{suggestion(label, labels.values())}")
    keys = [cells.key_of(label) for label in chosen if label]
    if len(set(keys)) < len(keys):
        raise keyword_fault("young", "must name other rows than ", Keyword("adults"))
    return [[row for row in table.rows if cells.key_of(table.cell(row, "age")) == key] for key in keys]


def _by_year(table: Table, rows: list[Row], recovery_years: list[int], names: list[str]) -> dict[int, _Release]:
    table.rows = rows
    released = table.numbers("released", least=1, needed=True, whole=True)
    never = table.numbers("never_recovered")
    recovered = np.stack([table.numbers(name, least=0, whole=True) for name in names], axis=1)
    found: dict[int, _Release] = {}
    for row, bands, left, counts in zip(rows, released, never, recovered, strict=True):
        if (year := table.year(row)) is None:
            continue
        for name, when, count in zip(names, recovery_years, counts, strict=True):
            if when < year and count > 0:
                table.fault(row, name, f"{count:g} recoveries come before the banding in {year}")
            elif when >= year and table.is_missing(row, name):
                table.fault(row, name, "is empty; write 0 if no band was recovered")
        total = np.nansum(counts)
        if year not in recovery_years:
            table.fault(
                row,
                "year",
                f"{year} has no column of recoveries; they run from {recovery_years[0]} to {recovery_years[-1]}",
            )
        elif year in found:
            cause = f"{year} is also in {found[year].row.name}; choose one set of rows with "
            table.fault(row, "year", cause, Keyword("filter"))
        elif total > bands:
            table.fault(row, "released", f"{total:g} recoveries are more than the {bands:g} bands")
        elif abs(bands - total - left) > 0:
            table.fault(row, "never_recovered", f"{left:g} is not the {bands:g} bands less the {total:g} recoveries")
        found.setdefault(year, _Release(row, bands, np.nan_to_num(counts)))
    return found
