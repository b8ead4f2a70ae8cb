"""A count's standard error: as it is given, or from a CV or from confidence limits."""

import itertools
import re

import numpy as np
from scipy import special

from ahm.monitoring.columns import ERROR_WORDS
from ahm.support.arrays import Array
from ahm.tables import cells
from ahm.tables.faults import CellFaults
from ahm.tables.table import Table

_LEVEL = r"(?<!\d)(80|90|95|99)(?!\d)"
_USUAL_CONFIDENCE = 0.95
# The kinds of column that give a standard error, the most direct first.
_SOURCES = (["se"], ["cv"], ["lower", "upper"])
# Alone, these could head anything, such as a temperature.
_VAGUE_WORDS = ("lo", "low", "hi", "high")
_NUMBER_WORDS = r"(^|_)(n|nhat|hat|no|number|count|est|estimated?|mean|size|abundance)(?=_|$)"


def error_columns(headings: list[str], count: str, is_only_count: bool) -> dict[str, str]:
    """By kind, the heading that holds this count's error. The only count of a table may have a bare one, as "LCL"."""
    without_unit = cells.key_without_unit(count)
    stems = [without_unit]
    if is_only_count:
        # The error of Total_N may be headed Total_se.
        stems.append(re.sub(_NUMBER_WORDS, "", without_unit).strip("_"))
    found = {}
    for kind, words in ERROR_WORDS.items():
        spellings = {spelt for stem in stems for word in words for spelt in (f"{stem}_{word}", f"{word}_{stem}")}
        if is_only_count:
            spellings |= {word for word in words if word not in _VAGUE_WORDS}
        fitting = [heading for heading in headings if _without_level(heading) in spellings]
        if len(fitting) == 1:
            found[kind] = fitting[0]
    return found


def _without_level(heading: str) -> str:
    return cells.key_of(re.sub(rf"{_LEVEL}|percent|pct", " ", heading.lower()))


def standard_errors(table: Table, name: str, counts: Array, confidence: float | None, is_only_count: bool) -> Array:
    """In the units of the table's counts. Columns that the settings don't name are used only if they are sound."""
    is_named = any(f"{name}_{kind}" in table.columns for kind in ERROR_WORDS)
    if is_named or name not in table.columns:
        return _from_columns(table, name, counts, confidence)
    found = error_columns(list(table.idle_columns()), table.heading(name), is_only_count)
    kinds = next((kinds for kinds in _SOURCES if set(kinds) <= set(found)), [])
    guessed = {f"{name}_{kind}": found[kind] for kind in kinds}
    return _from_guessed_columns(table, name, counts, confidence, guessed)


def _from_guessed_columns(
    table: Table, name: str, counts: Array, confidence: float | None, guessed: dict[str, str]
) -> Array:
    """They are read on trial: a fault in them is not the user's, and only undoes the guess."""
    columns_before = dict(table.columns)
    faults_before = table.faults
    table.faults = CellFaults()
    table.columns |= {column: table.header.index(heading) for column, heading in guessed.items()}
    errors = _from_columns(table, name, counts, confidence)
    is_sound = table.faults.is_empty
    table.faults = faults_before

    headings = " and ".join(map(repr, guessed.values()))
    if not is_sound:
        table.columns = columns_before
        table.warn(
            "error_columns_unused",
            f"{headings} in {table.source} did not make sense as the error of {name}, and went unused. To see why, "
            "write ",
            table.settings.spelt("columns", guessed),
            ".",
        )
        return np.full(len(counts), np.nan)
    if guessed:
        table.warn(
            "guessed_error_columns", f"The standard error of {name} was taken from {headings} in {table.source}."
        )
    return errors


def _from_columns(table: Table, name: str, counts: Array, confidence: float | None) -> Array:
    """Each row takes the most direct source that it has."""
    se, cv, lower, upper = (f"{name}_{kind}" for kind in ERROR_WORDS)
    errors = _as_given(table, se, counts)
    if cv in table.columns:
        errors = np.where(np.isnan(errors), _from_cv(table, cv, counts), errors)
    if (lower in table.columns) != (upper in table.columns):
        table.faults.add(f"{table.header_place}: confidence limits need both columns, {lower} and {upper}")
    elif lower in table.columns:
        errors = np.where(np.isnan(errors), _from_limits(table, lower, upper, counts, confidence), errors)
    return errors


def _as_given(table: Table, se: str, counts: Array) -> Array:
    errors = table.numbers(se, least=0, power=2)
    if table.is_headed_percent(se):
        return table.from_percent(se, errors) * counts
    is_share = table.has_percent_sign(se)
    for row in itertools.compress(table.rows, is_share):
        table.remark("a standard error was read as a share of its count", row, se, code="standard_error_as_share")
    return np.where(is_share, errors * counts, errors)


def _from_cv(table: Table, cv: str, counts: Array) -> Array:
    shares = table.numbers(cv, least=0)
    if np.any(shares > 1) and (table.is_headed_percent(cv) or np.nanmedian(shares) > 1):
        shares = table.from_percent(cv, shares)
    return shares * counts


def _from_limits(table: Table, lower: str, upper: str, counts: Array, confidence: float | None) -> Array:
    lows = table.numbers(lower)
    highs = table.numbers(upper)
    for row, low, high, count in zip(table.rows, lows, highs, counts, strict=True):
        lacks_one = np.isnan(low) != np.isnan(high)
        if low > count or high < count or lacks_one:
            table.fault(row, lower, f"the limits {low:g} and {high:g} don't enclose the count, {count:g}")
    level = confidence or _confidence_from_heading(table, lower)
    return (highs - lows) / (2 * special.ndtri(0.5 + level / 2))


def _confidence_from_heading(table: Table, lower: str) -> float:
    if stated := re.search(_LEVEL, table.heading(lower)):
        return int(stated[1]) / 100
    table.warn(
        "assumed_confidence",
        f"The confidence limits in {table.source} were taken to be {_USUAL_CONFIDENCE:.0%} ones. If they are not, "
        "write ",
        table.settings.spelt("confidence", 0.9),
        ".",
    )
    return _USUAL_CONFIDENCE
