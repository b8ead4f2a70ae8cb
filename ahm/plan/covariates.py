"""Covariates: columns of the table that equations and surveys read. Where one has no value, it is drawn as noise is."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ahm.plan import schema
from ahm.plan.distributions import DiscreteVariable
from ahm.plan.entries import Entries
from ahm.plan.equations import Definition
from ahm.plan.expressions import compile_expression, derived
from ahm.support.arrays import Array, Numeric
from ahm.support.phrases import listing


@dataclass(frozen=True)
class Covariate:
    """One that is drawn `from_past` takes the value of one of the table's `years`, once that has been read."""

    name: str
    from_past: bool
    years: tuple[int, ...] = ()


def compile_covariates(entries: Entries, table: schema.Table) -> dict[str, Covariate]:
    covariates = {}
    for name, raw in table.items():
        key = f"covariates.{name}"
        entries.declare(name, key, "covariates")
        if name in ("year", "regulation"):
            entries.fault(key, f"{name!r} is a column that ahm reads itself; choose another name")
        spec = entries.section(schema.CovariateSection, raw, key) or schema.CovariateSection()
        covariates[name] = Covariate(name, from_past=spec.future == schema.PAST)
        entries.shared[name] = _future(entries, name, spec.future, f"{key}.future")
    return covariates


def _future(entries: Entries, name: str, raw: Any, key: str) -> Definition:
    """Until the table has been read, any number stands in for its past."""
    stand_in = entries.expression(1, key)
    if isinstance(raw, Mapping):
        return entries.distribution(name, raw, key) or stand_in
    is_parameter = isinstance(raw, str) and raw != schema.PAST and entries.owners.get(raw) == "parameters"
    if is_parameter or (isinstance(raw, int | float) and not isinstance(raw, bool)):
        return entries.expression(raw, key)
    if raw != schema.PAST:
        example = "{ normal = { mean = 0, sd = 1 } }"
        entries.fault(
            key, f'must be "{schema.PAST}", a number without quotes, a parameter, or a distribution such as {example}'
        )
    return stand_in


def drawn_from_past(by_year: Mapping[str, Mapping[int, float]], source: str) -> dict[str, Definition]:
    """Definitions that draw one of the years, from each covariate's values by year.

    Covariates that fill the same rows are drawn together, so that a cold winter stays a snowy one.
    """
    groups: dict[tuple[int, ...], list[str]] = {}
    for name, values in by_year.items():
        groups.setdefault(tuple(values), []).append(name)
    definitions: dict[str, Definition] = {}
    for names in groups.values():
        # In order, so that a middling draw is a middling year.
        rows = np.column_stack([list(by_year[name].values()) for name in names])
        distinct, copies = np.unique(rows, axis=0, return_counts=True)
        place = f"{source}: covariates.{names[0]}"
        draw = f"a past year's {listing(names)}"
        numbers = {f"values.{number + 1}": compile_expression(number, place) for number in range(len(distinct))}
        definitions[draw] = DiscreteVariable(place, draw, numbers, tuple(copies / copies.sum()))
        for name, column in zip(names, distinct.T, strict=True):
            definitions[name] = derived(functools.partial(_in_row, column), [draw], place, "that of a past year")
    return definitions


def _in_row(column: Array, row: Numeric) -> Numeric:
    return column[np.asarray(row, int)]
