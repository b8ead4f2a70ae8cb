"""A plan for many areas: what it may pool, and the plan of each one."""

import difflib
import inspect
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ahm.plan.area_values import FIRST_YEAR, OwnValues
from ahm.plan.origin import Origin
from ahm.plan.plan import Plan, plan_fault
from ahm.support.errors import Faults, InputError
from ahm.support.notices import warning
from ahm.support.phrases import listing, suggestion
from ahm.tables.settings import table_settings

# An idle column whose heading is this like a parameter's name was meant for that.
_LIKENESS = 0.7


def check_areas(plan: Plan, faults: Faults) -> None:
    if not plan.areas:
        for table in plan.tables:
            for key in ("area_column", "look_up"):
                if getattr(table, key):
                    faults.add(plan_fault(plan, f"monitoring.{key}", "is for a plan with [areas]"))
        return
    if not plan.has_areas:
        return
    for key in ("alike", "same"):
        for name in getattr(plan.areas, key):
            if cause := _why_not_pooled(plan, key, name):
                faults.add(plan_fault(plan, f"areas.{key}", cause))
    written = plan.document.get("parameters", {})
    for name in idle_columns(plan):
        lacking = [each for each in written if each not in plan.area_values.sources]
        if near := difflib.get_close_matches(name.lower(), lacking, n=1, cutoff=_LIKENESS):
            cause = f"nothing uses the column {name!r} of {plan.area_values.sources[name]}; did you mean {near[0]!r}?"
            faults.add(plan_fault(plan, "areas.parameters", cause))


def _why_not_pooled(plan: Plan, key: str, name: str) -> str | None:
    assert plan.areas
    if key == "same" and name in plan.areas.alike:
        return f"{name!r} is under alike too; choose one"
    if plan.draws:
        return "a plan with [draws] can't pool, since draws can't be fitted again"
    if name in plan.groups and name not in plan.unknown_names:
        return None if key == "same" else f"{name!r} is a group of hypotheses, which can only be under same"
    priors = [model.unknowns[name] for model in plan.models if name in model.unknowns]
    if not priors and name in dict(plan.origin.changes):
        return None
    if not priors and name in plan.parameters:
        return f"{name!r} is a fixed number, and only a parameter with a prior can be learned from other areas"
    if not priors:
        return f"unknown parameter or group {name!r}{suggestion(name, [*plan.unknown_names, *plan.groups])}"
    if any(prior.is_discrete for prior in priors):
        return f"{name!r} has a discrete prior; make its values a group of hypotheses, and put that under same"
    varying = {*plan.unknown_names, *plan.area_values.sources}.difference(plan.areas.same)
    if key == "same" and (parents := sorted(varying & set().union(*(prior.names for prior in priors)))):
        return f"{name!r} can't be the same everywhere, since its prior rests on {parents[0]!r}, which is not"
    return None


def idle_columns(plan: Plan) -> list[str]:
    """Those of the areas' files that the plan neither declares nor mentions."""
    mentioned = set(_words_in({key: value for key, value in plan.document.items() if key != "areas"}))
    mentioned |= {FIRST_YEAR, "goal"}
    return [name for name in plan.area_values.sources if name not in mentioned]


def _words_in(entry: Any) -> Iterator[str]:
    if isinstance(entry, Mapping):
        yield from map(str, entry)
        entry = list(entry.values())
    if isinstance(entry, list):
        for each in entry:
            yield from _words_in(each)
    elif isinstance(entry, str):
        yield from re.findall(r"\w+", entry)
    elif callable(entry):
        yield from inspect.signature(entry).parameters


def document_of_area(plan: Plan, area: str) -> tuple[dict[str, Any], Origin]:
    """With the area's own values in place. One that was set for this run holds in every area."""
    values = plan.area_values
    own = values.by_area.get(area, OwnValues())
    if own.faults:
        raise InputError(*own.faults)
    written = plan.document.get("parameters", {})
    unwanted = {*idle_columns(plan), *dict(plan.origin.changes)}
    wanted = [name for name in values.medians if name not in unwanted]
    lacking = [name for name in wanted if name not in own.numbers]
    if needed := [name for name in lacking if name not in written]:
        why = f" Its note says: {own.note}" if own.note else ""
        raise InputError(
            f"{values.sources[needed[0]]}: gives no {listing(needed, 'or', most=3)} for {area}; fill in its row, or "
            f"write the plan again.{why}"
        )
    warnings = list(plan.origin.warnings)
    if lacking:
        text = f"{values.sources[lacking[0]]} gives no {listing(lacking, 'or')} for {area}, so the plan's own is used."
        warnings.append(warning("area_value_missing", text))
    if own.note:
        warnings.append(warning("area_note", own.note))
    document = plan.document | {
        "name": f"{plan.name}: {area}",
        "parameters": {**written, **{name: own.numbers[name] for name in wanted if name in own.numbers}},
    }
    if FIRST_YEAR in own.numbers:
        start = {FIRST_YEAR: int(own.numbers[FIRST_YEAR])}
        document["monitoring"] = [each | start for each in table_settings(document["monitoring"])]
    return document, replace(plan.origin, area=area, warnings=tuple(warnings))
