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

from ahm.plan.area_values import names_of_area_values
from ahm.plan.assumptions import restated
from ahm.plan.compiler import compile_plan
from ahm.plan.origin import Origin
from ahm.plan.plan import Plan
from ahm.support import limits
from ahm.support.arguments import blaming_misfits
from ahm.support.docstrings import documented
from ahm.support.errors import file_fault, keyword_fault
from ahm.support.notices import Keyword
from ahm.support.phrases import suggestion
from ahm.support.plain import as_argument, as_plain
from ahm.tables.settings import listed, merged_settings, table_settings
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
    parameters = as_plain(parameters)
    discount = as_plain(discount)
    horizon = as_argument(horizon, int)
    if isinstance(plan, Plan) and data is None and not parameters and discount is None and horizon is None:
        return plan
    with blaming_misfits(load_plan, {"plan": plan, "parameters": parameters}):
        return compile_plan(*read_document(plan, data=data, parameters=parameters, discount=discount, horizon=horizon))


def read_document(
    plan: PlanLike, *, data: Any = None, parameters: Mapping[str, float] | None = None, **criterion: float | None
) -> tuple[dict[str, Any], Origin]:
    """A plan's unchecked keys, with the caller's replacements in place."""
    document, origin = _as_written(plan)
    if data is not None:
        origin = replace(origin, replaced_tables=(*origin.replaced_tables, *_own_tables(document, origin)))
        files = [Path(each) if isinstance(each, str) else each for each in listed(data)]
        document["monitoring"] = merged_settings(document.get("monitoring")) | {"file": files}
    changes = dict(origin.changes)
    if parameters:
        _check_replaceable(document, parameters, origin)
        _replace_parameters(document, parameters)
        changes |= parameters
    for key, value in criterion.items():
        if value is not None and isinstance(document.get("objective"), Mapping):
            document["objective"] = {**document["objective"], key: value}
            changes[key] = value
    return document, replace(origin, changes=tuple(changes.items()))


def _as_written(plan: PlanLike) -> tuple[dict[str, Any], Origin]:
    if isinstance(plan, Plan):
        return dict(plan.document), plan.origin
    if isinstance(plan, Mapping):
        return {"format": 1, **as_plain(plan)}, Origin("the plan")
    return _read_toml(Path(plan))


def _table_at(document: Mapping[str, Any], *keys: str) -> Mapping[str, Any]:
    """Empty if there is none, or if something else stands there, which is faulted later."""
    table = document
    for key in keys:
        inner = table.get(key)
        if not isinstance(inner, Mapping):
            return {}
        table = inner
    return table


def _own_tables(document: Mapping[str, Any], origin: Origin) -> list[Path]:
    files = [file for settings in table_settings(document.get("monitoring")) for file in listed(settings.get("file"))]
    return [Path(origin.beside(file)) for file in files if isinstance(file, str)]


def _replace_parameters(document: dict[str, Any], parameters: Mapping[str, float]) -> None:
    before = document.get("parameters", {})
    if document.get("assumptions"):
        document["assumptions"] = restated(document["assumptions"], before, parameters)
    document["parameters"] = {**before, **parameters}
    if drawn := _table_at(document, "draws", "columns"):
        still_drawn = {name: heading for name, heading in drawn.items() if name not in parameters}
        document["draws"] = {**document["draws"], "columns": still_drawn}


def _check_replaceable(document: Mapping[str, Any], parameters: Mapping[str, float], origin: Origin) -> None:
    source = origin.source
    drawn = [name for name in _table_at(document, "draws", "columns") if name not in document.get("states", {})]
    known = dict.fromkeys([*drawn, *_table_at(document, "parameters"), *names_of_area_values(document, origin)])
    models = _table_at(document, "models")
    for name, value in parameters.items():
        if name not in known:
            raise keyword_fault("parameters", f"{source} has no parameter {name!r}{suggestion(name, known)}")
        if isinstance(value, float) and not math.isfinite(value):
            raise keyword_fault("parameters", f"{name} must be a finite number")
        if any(name in _table_at(models, model) for model in models):
            raise keyword_fault(
                "parameters", f"{source} gives models their own {name!r} under [models]; change it there"
            )


def _read_toml(path: Path) -> tuple[dict[str, Any], Origin]:
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls", ".ods"):
        cause = "is a table, not a plan; give the plan's .toml file, and the table with "
        raise file_fault(str(path), cause, Keyword("data"))
    content = read_bytes(path, limits.PLAN_BYTES)
    document, warnings = parsed_plan(content, str(path))
    return document, Origin(str(path), path, hashlib.sha256(content).hexdigest(), tuple(warnings))


def parsed_plan(content: bytes, source: str) -> tuple[dict[str, Any], list[str]]:
    """Its unchecked keys, and any warning about its code page."""
    text, warnings = decode(content, source)
    try:
        return tomllib.loads(text), warnings
    except RecursionError:
        raise file_fault(source, "its tables or lists are nested too deeply") from None
    except ValueError as error:
        hint = _toml_hint(text, str(error))
        if warnings:
            hint += ". The file is not UTF-8, which may be the cause"
        raise file_fault(source, f"is not valid TOML: {error}{hint}") from None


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
