"""A count's standard error: as it is given, or from a CV or from confidence limits."""

import re

import numpy as np
from scipy import special

from ahm.monitoring.columns import ERROR_WORDS
from ahm.support.arrays import Array
from ahm.tables import cells
from ahm.tables.faults import CellFaults
from ahm.tables.table import Table

_LEVEL = r"(?<!\d)(80|90|95|99)(?!\d)"
_NUMBER_WORDS = r"(^|_)(n|nhat|hat|no|number|count|est|estimated?|mean|size|abundance)(?=_|$)"


def error_columns(headings: list[str], count: str, is_only_count: bool) -> dict[str, str]:
    """By kind, the heading that holds this count's error. The only count of a table may have a bare one, as "LCL"."""
    own = cells.key_of(re.sub(r"\s*[(\[].*", "", count))
    # The error of Total_N may be headed Total_se.
    stems = [own, re.sub(_NUMBER_WORDS, "", own).strip("_")] if is_only_count else [own]
    found = {}
    for kind, words in ERROR_WORDS.items():
        spellings = {spelt for stem in stems for word in words for spelt in (f"{stem}_{word}", f"{word}_{stem}")}
        spellings |= {word for word in words if is_only_count and word not in ("lo", "low", "hi", "high")}
        fitting = [h for h in headings if cells.key_of(re.sub(rf"{_LEVEL}|percent|pct", " ", h.lower())) in spellings]
        if len(fitting) == 1:
            found[kind] = fitting[0]
    return found


def standard_errors(table: Table, name: str, counts: Array, confidence: float | None, is_only_count: bool) -> Array:
    """In the units of the table's counts. Columns that the settings don't name are used only if they are sound."""
    named = {kind for kind in ERROR_WORDS if f"{name}_{kind}" in table.columns}
    if named or name not in table.columns:
        return _from_columns(table, name, counts, confidence)
    found = error_columns(list(table.idle_columns()), table.heading(name), is_only_count)
    kinds = next((kinds for kinds in (["se"], ["cv"], ["lower", "upper"]) if set(kinds) <= set(found)), [])
    columns, faults, table.faults = dict(table.columns), table.faults, CellFaults()
    table.columns |= {f"{name}_{kind}": table.header.index(found[kind]) for kind in kinds}
    errors = _from_columns(table, name, counts, confidence)
    headings = " and ".join(repr(found[kind]) for kind in kinds)
    if not table.faults.is_empty:
        table.columns, errors = columns, np.full(len(counts), np.nan)
        table.warnings.append(
            f"{headings} in {table.source} did not make sense as the error of {name}, and went unused. To see why, "
            f"write {table.settings.spelt('columns', {f'{name}_{kind}': found[kind] for kind in kinds})}."
        )
    elif kinds:
        table.warnings.append(f"The standard error of {name} was taken from {headings} in {table.source}.")
    table.faults = faults
    return errors


def _from_columns(table: Table, name: str, counts: Array, confidence: float | None) -> Array:
    se, cv, lower, upper = (f"{name}_{kind}" for kind in ERROR_WORDS)
    errors = table.numbers(se, least=0, power=2)
    if table.is_headed_percent(se):
        errors = table.from_percent(se, errors) * counts
    else:
        for row in np.array(table.rows)[table.has_percent_sign(se)]:
            table.remark("a standard error was read as a share of its count", row, se)
        errors = np.where(table.has_percent_sign(se), errors * counts, errors)
    if cv in table.columns:
        shares = table.numbers(cv, least=0)
        is_percent = np.any(shares > 1) and (table.is_headed_percent(cv) or np.nanmedian(shares) > 1)
        errors = np.where(np.isnan(errors), (table.from_percent(cv, shares) if is_percent else shares) * counts, errors)
    if (lower in table.columns) != (upper in table.columns):
        table.faults.add(f"{table.header_place}: confidence limits need both columns, {lower} and {upper}")
    elif lower in table.columns:
        errors = np.where(np.isnan(errors), _from_limits(table, lower, upper, counts, confidence), errors)
    return errors


def _from_limits(table: Table, lower: str, upper: str, counts: Array, confidence: float | None) -> Array:
    low, high = table.numbers(lower), table.numbers(upper)
    for row, *ends, count in zip(table.rows, low, high, counts, strict=True):
        if ends[0] > count or ends[1] < count or np.isnan(ends).sum() == 1:
            table.fault(row, lower, f"the limits {ends[0]:g} and {ends[1]:g} don't enclose the count, {count:g}")
    stated = re.search(_LEVEL, table.heading(lower))
    if confidence is None and not stated:
        table.warnings.append(
            f"The confidence limits in {table.source} were taken to be 95% ones. If they are not, write "
            f"{table.settings.spelt('confidence', 0.9)}."
        )
    level = confidence or (int(stated[1]) / 100 if stated else 0.95)
    return (high - low) / (2 * special.ndtri(0.5 + level / 2))
