"""Plans from files and dictionaries, and variations on a plan."""

import hashlib
import math
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ahm.plan.assumptions import restated
from ahm.plan.compiler import compile_plan
from ahm.plan.plan import Origin, Plan
from ahm.support import limits
from ahm.support.arguments import blaming_misfits
from ahm.support.docstrings import documented
from ahm.support.errors import InputError, keyword_fault
from ahm.support.phrases import suggestion
from ahm.support.plain import as_argument, as_plain
from ahm.tables.settings import merged_settings, table_settings
from ahm.tables.text import decode, read_bytes

PlanLike = Plan | str | os.PathLike[str] | Mapping[str, Any]


@documented
def load_plan(
    plan: PlanLike,
    *,
    data: Any = None,
    parameters: Mapping[str, float] | None = None,
    discount: float | None = None,
    horizon: int | None = None,
) -> Plan:
    """Check and compile a plan, with any changes.

    Parameters
    ----------
    plan
        A TOML file, a `Plan` to vary, or a dictionary with the file's keys. In a dictionary a function can stand
        for any expression; its arguments are named after variables.
    data
        A file or a pandas table, or a list of them, in place of the plan's monitoring table.
    parameters
        Values in place of the plan's, such as `{'goal': 80}`.
    discount
        Each year's worth beside the one before, such as 0.98.
    horizon
        Plan for this many years.

    Examples
    --------
    >>> ahm.load_plan(ahm.init("herd").plan, parameters={"goal": 80}, discount=0.98)
    <Plan 'My population': 4 models, 4 regulations>
    """
    parameters, discount, horizon = as_plain(parameters), as_plain(discount), as_argument(horizon, int)
    if isinstance(plan, Plan) and data is None and not parameters and discount is None and horizon is None:
        return plan
    with blaming_misfits(load_plan, {"plan": plan, "parameters": parameters}):
        return compile_plan(*read_document(plan, data=data, parameters=parameters, discount=discount, horizon=horizon))


def read_document(
    plan: PlanLike, *, data: Any = None, parameters: Mapping[str, float] | None = None, **criterion: float | None
) -> tuple[dict[str, Any], Origin]:
    """A plan's unchecked keys, with the caller's replacements in place."""
    if isinstance(plan, Plan):
        document, origin = dict(plan.document), plan.origin
    elif isinstance(plan, Mapping):
        document, origin = {"format": 1, **as_plain(plan)}, Origin("the plan")
    else:
        document, origin = _read_toml(Path(plan))
    if data is not None:
        own = [each.get("file") for each in table_settings(document.get("monitoring"))]
        names = [name for files in own for name in (files if isinstance(files, list) else [files])]
        paths = [Path(origin.beside(name)) for name in names if isinstance(name, str)]
        origin = replace(origin, replaced_tables=(*origin.replaced_tables, *paths))
        file = [Path(each) if isinstance(each, str) else each for each in (data if isinstance(data, list) else [data])]
        document["monitoring"] = merged_settings(document.get("monitoring")) | {"file": file}
    changes = dict(origin.changes)
    if parameters:
        _check_replaceable(document, parameters, origin.source)
        if document.get("assumptions"):
            document["assumptions"] = restated(document["assumptions"], document.get("parameters", {}), parameters)
        document["parameters"] = {**document.get("parameters", {}), **parameters}
        if isinstance(draws := document.get("draws"), Mapping) and isinstance(draws.get("columns"), Mapping):
            document["draws"] = {**draws, "columns": {n: c for n, c in draws["columns"].items() if n not in parameters}}
        changes |= parameters
    for key, value in criterion.items():
        if value is not None and isinstance(document.get("objective"), Mapping):
            document["objective"] = {**document["objective"], key: value}
            changes[key] = value
    return document, replace(origin, changes=tuple(changes.items()))


def _check_replaceable(document: Mapping[str, Any], parameters: Mapping[str, float], source: str) -> None:
    known, models = (
        table if isinstance(table, Mapping) else {} for table in (document.get("parameters"), document.get("models"))
    )
    if isinstance(draws := document.get("draws"), Mapping) and isinstance(draws.get("columns"), Mapping):
        known = {**{name: None for name in draws["columns"] if name not in document.get("states", {})}, **known}
    for name, value in parameters.items():
        if name not in known:
            raise keyword_fault("parameters", f"{source} has no parameter {name!r}{suggestion(name, known)}")
        if isinstance(value, float) and not math.isfinite(value):
            raise keyword_fault("parameters", f"{name} must be a finite number")
        if any(isinstance(table, Mapping) and name in table for table in models.values()):
            raise keyword_fault(
                "parameters", f"{source} gives models their own {name!r} under [models]; change it there"
            )


def _read_toml(path: Path) -> tuple[dict[str, Any], Origin]:
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".ods"):
        raise InputError(f"{path}: is a table, not a plan; give the plan's .toml file, and the table with `data=`")
    content = read_bytes(path, limits.PLAN_BYTES)
    text, warnings = decode(content, str(path))
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: its tables or lists are nested too deeply") from None
    except ValueError as error:
        hint = _toml_hint(text, str(error))
        if warnings:
            hint += ". The file is not UTF-8, which may be the cause"
        raise InputError(f"{path}: is not valid TOML: {error}{hint}") from None
    return document, Origin(str(path), path, hashlib.sha256(content).hexdigest(), tuple(warnings))


def _toml_hint(text: str, message: str) -> str:
    line = next((line for number, line in enumerate(text.split("\n"), 1) if f"line {number}," in message), "")
    if set(line) & set("“”‘’"):
        return '. Use straight quotes ("), not curly ones'
    if "\xa0" in line:
        return ". The line holds a no-break space; type a plain one"
    if re.search(r"= *-?\d+,\d", line):
        return f". Write numbers with a decimal point and no thousands separator. The line is: {line.strip()[:100]}"
    if "\\" in line:
        return ". Write a path with / in place of each backslash (\\)"
    return f". The line is: {line.strip()[:100]}" if line.strip() else ""
