"""The folder of tables, figures and results beside a report, and which of its files are an earlier export's."""

import hashlib
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ahm.decide.areas.results import AreaAdvice
from ahm.reporting.documents.excel import excel_bytes
from ahm.reporting.documents.files import csv_bytes, json_text, resolved, without_folders
from ahm.support import limits

if TYPE_CHECKING:
    from ahm.api.area_report import AreaReport
    from ahm.api.report import Report

RESULTS = "results.json"
# The key in the results that lists the export's other files, each with its SHA-256.
_EXPORTED = "exported"
# By name, each exported table's part of the findings, and its field there.
_TABLES = {
    "policy": ("policy", "table"),
    "alternatives": ("recommendation", "table"),
    "assessment": ("assessment", "table"),
    "weights": ("weights", "weights"),
    "decisions": ("replay", "decisions"),
    "forecasts": ("replay", "forecasts"),
    "scores": ("replay", "scores"),
    "simulation": ("simulation", "results"),
    "outlook": ("simulation", "by_year"),
    "comparison": ("comparison", "by_year"),
    "surveys": ("surveys", "table"),
    "loss": ("information", "loss"),
}
AREAS_IN_A_PICTURE = 50
# Every name that a report may give a picture. A file of any other is neither guarded nor cleared away.
_PICTURES = [
    *("standing", "risks", "alternatives", "levers", "counts", "assessment", "parameters", "residuals"),
    *("retrospective", "hypotheses", "density", "weights", "forecasts", "policy", "outlook", "learning", "information"),
    *(f"areas-{number + 1}" for number in range(limits.AREAS // AREAS_IN_A_PICTURE)),
]
_AREAS_CSV = "advice.csv"
_AREAS_EXCEL = "advice.xlsx"
_PARTS_OF_EVERY_RELEASE = {"recommendation", "policy", "simulation"}
_PARTS_FOR_AREAS = {"areas", "failed", _EXPORTED}
# An export's files are all written within so many seconds.
_TOGETHER = 60


def export_folder(out: Path) -> Path:
    return out.with_name(f"{out.stem}-files")


def exports_of(result: "Report | AreaReport", out: Path) -> dict[Path, bytes]:
    contents = {}
    if isinstance(result, AreaAdvice):
        table = result.table.assign(warnings=without_folders(result.plan, result.table["warnings"].tolist()))
        contents = {_AREAS_CSV: csv_bytes(table), _AREAS_EXCEL: excel_bytes(table)}
    for name, (part, field) in _TABLES.items():
        if found := getattr(result, part, None):
            contents[f"{name}.csv"] = csv_bytes(getattr(found, field))
    contents |= {f"{picture.name}.svg": picture.svg for picture in result._document.pictures}
    contents |= {f"{picture.name}.png": picture.png for picture in result._document.pictures}
    findings = {name: value for name, value in result.to_dict().items() if name != "files"}
    findings = without_folders(result._plan, findings)
    findings[_EXPORTED] = {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}
    contents[RESULTS] = json_text(findings).encode()
    return {export_folder(out) / name: content for name, content in contents.items()}


def earlier_exports(out: Path) -> list[Path]:
    """The files that the last export wrote, and that nobody has changed since."""
    folder = export_folder(out)
    results = _results_in(resolved(folder))
    if results is None:
        return []
    names = [name for name in _names() if _is_as_exported(resolved(folder), name, results)]
    return [folder / name for name in (*names, RESULTS)]


def kept_from_export(out: Path, earlier: list[Path]) -> dict[Path, str]:
    """Every name that an export may use, except those of the `earlier` export's own files."""
    paths = [export_folder(out) / name for name in (*_names(), RESULTS)]
    reason = "is not as an export left it, and won't be overwritten; move it, or give the report another name"
    return {path: reason for path in paths if path not in earlier}


def _names() -> list[str]:
    pictures = [f"{name}.{kind}" for name in _PICTURES for kind in ("svg", "png")]
    return [*(f"{name}.csv" for name in _TABLES), _AREAS_CSV, _AREAS_EXCEL, *pictures]


def _results_in(folder: Path) -> dict[str, Any] | None:
    try:
        results = json.loads((folder / RESULTS).read_bytes()) if (folder / RESULTS).is_file() else None
    except (OSError, ValueError, RecursionError):
        return None
    if not isinstance(results, dict):
        return None
    return results if results.keys() >= _PARTS_OF_EVERY_RELEASE or results.keys() >= _PARTS_FOR_AREAS else None


def _is_as_exported(folder: Path, name: str, results: dict[str, Any]) -> bool:
    file = folder / name
    try:
        if not file.is_file():
            return False
        if isinstance(listed := results.get(_EXPORTED), dict):
            return listed.get(name) == hashlib.sha256(file.read_bytes()).hexdigest()
        age = (folder / RESULTS).stat().st_mtime - file.stat().st_mtime
    except OSError:
        return False
    # An older release's export has no list, and no areas. It wrote a table for each part, and the results last.
    if name in (_AREAS_CSV, _AREAS_EXCEL):
        return False
    has_its_part = file.suffix != ".csv" or bool(results.get(_TABLES[file.stem][0]))
    return has_its_part and 0 <= age < _TOGETHER
