"""One entry for each year: regions added up, and several tables joined."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from ahm.monitoring.addable import addable_columns
from ahm.monitoring.columns import Columns
from ahm.monitoring.entries import Entry
from ahm.plan.plan import Plan
from ahm.support.notices import phrase
from ahm.support.phrases import listing
from ahm.tables import cells
from ahm.tables.settings import MonitoringSettings
from ahm.tables.table import Table

# A year's entries, each under its cells in the columns that name regions.
_ByRegion = dict[tuple[str, ...], Entry]
# Of the rows that share a year, this share may share their region too. Regions number at most this share of the rows.
_FEW_REPEATS = 0.1
_RECURRING = 0.7


def by_year(
    plan: Plan, columns: Columns, table: Table, settings: MonitoringSettings, entries: list[Entry]
) -> list[Entry]:
    """A filter with several values names regions, whose rows are added up."""
    headings = [heading for heading in settings.filter if len(settings.kept(heading)) > 1]
    years: dict[int, _ByRegion] = {}
    for entry in entries:
        region = tuple(text.casefold() for text in _region_cells(table, entry, headings))
        by_region = years.setdefault(entry.year, {})
        if region in by_region:
            entry.fault("year", f"{entry.year} is also in {by_region[region].row.name}; ", _remedy(table))
        else:
            by_region[region] = entry
    regions = len({region for by_region in years.values() for region in by_region})
    added = addable_columns(plan, columns, settings)
    if regions > 1:
        _doubt_regions(table, headings, list(years.values()), added.difference(columns.errors))
    return [_total(table, list(by_region.values()), regions, added, columns.errors) for by_region in years.values()]


def _region_cells(table: Table, entry: Entry, headings: list[str]) -> list[str]:
    return [table.filter_text(entry.row, heading) for heading in headings]


def _doubt_regions(table: Table, headings: list[str], years: list[_ByRegion], added: set[str]) -> None:
    """One of the regions may be the table's own total."""
    labels = {
        region: " ".join(_region_cells(table, entry, headings))
        for by_region in years
        for region, entry in by_region.items()
    }
    for name in sorted(added.intersection(table.columns)):
        terms = {}
        for region, label in labels.items():
            entries = [by_region.get(region) for by_region in years]
            terms[label] = np.array([entry.numbers.get(name, np.nan) if entry else np.nan for entry in entries])
        table.doubt_sum(terms)


def regions_of(table: Table) -> tuple[str, list[str]] | None:
    """The heading and the values of an unused column that tells apart the rows of a year, but for a slip or two.

    Numbers of animals may differ in every row of a year by chance, but they don't come again year after year.
    """
    years = [table.text(row, "year") for row in table.rows]
    found = []
    for heading in table.unused:
        labels = [cells.text_of(table.at(row, table.header.index(heading))) for row in table.rows]
        repeats = len(labels) - len(set(zip(years, labels, strict=True)))
        regions = list(dict.fromkeys(labels))
        is_mostly_apart = repeats <= _FEW_REPEATS * (len(years) - len(set(years)))
        if all(labels) and is_mostly_apart and 1 < len(regions) <= _RECURRING * len(labels):
            found.append((len(regions), heading, regions))
    return min(found, key=lambda each: each[0])[1:] if found else None


def _remedy(table: Table) -> str:
    if not (regions := regions_of(table)):
        return "keep one row a year"
    heading, values = regions
    if table.settings.labels:
        return phrase("keep one row a year, or add them up with ", table.settings.spelt("add_up", [heading]))
    one_region = table.settings.spelt("filter", {heading: values[0]})
    return phrase("choose rows with ", one_region, f", or add some up with a list: {values[:2]}")


def _total(table: Table, parts: list[Entry], regions: int, added: set[str], errors: list[str]) -> Entry:
    if regions == 1:
        return parts[0]
    total = Entry(parts[0].year, {}, dict(parts[0].origins))
    for name in dict.fromkeys(name for part in parts for name in part.values):
        holders = [part for part in parts if name in part.values]
        total.origins[name] = holders[0].origins[name]
        if name not in added:
            total.values[name] = holders[0].values[name]
            for part in holders:
                if str(part.values[name]).casefold() != str(total.values[name]).casefold():
                    part.fault(name, "differs between the regions, and can't be added up; give one value for all")
        elif len(holders) < regions:
            rows = listing(part.origins[name][1].name for part in holders)
            table.warn(
                "region_missing",
                f"In {total.year}, {name} is given for only {len(holders)} of the {regions} regions ({rows} of "
                f"{table.source}), so the total is taken as missing.",
            )
        elif name in errors:
            total.values[name] = math.hypot(*(part.numbers[name] for part in parts))
        else:
            total.values[name] = sum(part.numbers[name] for part in parts)
    return total


def divide_classified(entry: Entry, per_100: Mapping[str, str]) -> None:
    """Turn the animals of each class into so many for 100 of another."""
    numbers = entry.numbers
    for name, base in per_100.items():
        if name not in numbers:
            continue
        if base not in numbers:
            entry.fault(base, f"is empty, and {name} is counted for each 100 of it")
        elif numbers[base]:
            entry.values[name] = 100 * numbers[name] / numbers[base]
        else:
            del entry.values[name]
            table, row = entry.origins[base]
            table.remark("a sample was not used, since it gives no ratio", row, base, code="sample_without_ratio")


def moved(entries: list[Entry], settings: MonitoringSettings) -> list[Entry]:
    """What came before its row's count goes with the count before, and a survey after the hunt with the next."""
    earlier = _taken_out(entries, settings.moved_earlier, -1)
    later = _taken_out(entries, settings.after_count, 1)
    return [*entries, *earlier, *later]


def _taken_out(entries: list[Entry], names: list[str], years: int) -> list[Entry]:
    """These columns and their standard errors, as entries of their own that are so many years later."""
    names = [*names, *(f"{name}_se" for name in names)]
    taken = []
    for entry in entries:
        values = {name: entry.values.pop(name) for name in names if name in entry.values}
        if values:
            origins = {name: entry.origins[name] for name in ("year", *values)}
            taken.append(Entry(entry.year + years, values, origins))
    return taken


def joined(entries: Iterable[Entry]) -> dict[int, Entry]:
    years: dict[int, Entry] = {}
    for entry in entries:
        whole = years.setdefault(entry.year, entry)
        for name, value in entry.values.items():
            if whole.values.setdefault(name, value) != value:
                other, row = whole.origins[name]
                entry.fault(name, f"gives another {name} for {entry.year} than {row.name} of {other.source} does")
        whole.origins = entry.origins | whole.origins | {name: entry.origins[name] for name in entry.values}
    return dict(sorted(years.items()))
