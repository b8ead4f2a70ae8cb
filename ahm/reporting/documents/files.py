"""Files written whole or not at all, and never over one that must be kept."""

import contextlib
import csv
import json
import os
import secrets
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ahm.plan.plan import Plan
from ahm.support.errors import Faults, InputError
from ahm.support.notices import Notice
from ahm.tables.sampler_output import coda_index
from ahm.tables.settings import table_settings
from ahm.tables.text import encoded_for_excel

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]
Kept = Mapping[Path, str]
"""Files that no output may replace, each with the reason. They need not exist."""
WORKBOOK_SUFFIXES = (".xlsx", ".xls", ".ods")
_NAMED_TWICE = "is named for two outputs; give each its own file"
_OPEN_ELSEWHERE = "is open in another program, such as Excel or Word, or is read-only. Close it, and run this again"


def inputs_of(*plans: Plan) -> list[Path]:
    """The plans' files with their draws and monitoring tables, even one that `data` has replaced."""
    files = [file for plan in plans for file in (plan.origin.path, *plan.origin.replaced_tables)]
    files += [plan.origin.beside(table.file) for plan in plans for table in plan.tables]
    files += [plan.origin.beside(table.look_up.file) for plan in plans for table in plan.tables if table.look_up]
    for plan in plans:
        if plan.areas:
            files += [plan.origin.beside(each.get("file")) for each in table_settings(plan.areas.parameters)]
        if not plan.draws:
            continue
        named = plan.draws.file
        chains = list(map(plan.origin.beside, named if isinstance(named, list) else [named]))
        files += chains
        files += [coda_index(Path(chain)) for chain in chains if isinstance(chain, str | Path)]
    return [Path(file) for file in files if isinstance(file, str | Path)]


def kept_as_inputs(files: Iterable[Path]) -> dict[Path, str]:
    return dict.fromkeys(files, "is an input of this run, and won't be overwritten; choose another name")


def resolved(path: PathLike) -> Path:
    """The file that a path leads to, past any link or "..", even if a folder on the way is still to be made."""
    return Path(os.path.realpath(path))


def check_targets(targets: Iterable[Path], kept: Kept) -> None:
    """The one guard, which every output passes: before the work starts, and again as it is written."""
    faults = Faults()
    seen = set()
    for path in targets:
        try:
            file = resolved(path)
            objection = _NAMED_TWICE if file in seen else _objection(file, kept)
            seen.add(file)
        except OSError as error:
            objection = f"can't be written: {error.strerror}"
        if objection:
            faults.add(Notice("bad_output", None, objection, source=str(path)))
    faults.raise_any()


def _objection(file: Path, kept: Kept) -> str | None:
    if not os.path.lexists(file):
        return None
    if file.is_dir():
        return "is a folder; give a file's name"
    if not file.is_file():
        return "is not an ordinary file"
    for other, reason in kept.items():
        if os.path.exists(resolved(other)) and file.samefile(resolved(other)):
            return reason
    # On Windows a file that is open in Excel or Word can't be written. LibreOffice leaves a lock beside its own.
    try:
        file.open("r+b").close()
    except PermissionError:
        return _OPEN_ELSEWHERE
    if (lock := file.with_name(f".~lock.{file.name}#")).exists():
        return f"is open in LibreOffice. Close it, or if it is closed delete {lock.name}"
    return None


def write_files(contents: Mapping[Path, bytes], kept: Kept, stale: Sequence[Path] = ()) -> None:
    """Write them all, and remove the `stale` ones; or on any failure leave every file as it was.

    A link stays a link, and a file that is replaced keeps its permissions.
    """
    check_targets([*contents, *stale], kept)
    files = {path: resolved(path) for path in (*contents, *stale)}
    drafts: dict[Path, Path] = {}
    set_aside: dict[Path, Path] = {}
    placed = []
    try:
        for path, content in contents.items():
            drafts[path] = _spare_name(files[path])
            _write_draft(drafts[path], content, files[path])
        for path in files:
            if files[path].exists():
                set_aside[files[path]] = files[path].replace(_spare_name(files[path]))
        for path, draft in drafts.items():
            placed.append(draft.replace(files[path]))
    except BaseException as error:
        _remove([*placed, *drafts.values()])
        for home, old in set_aside.items():
            with contextlib.suppress(OSError):
                old.replace(home)
        if not isinstance(error, OSError):
            raise
        is_open = isinstance(error, PermissionError) and files[path].exists()
        cause = _OPEN_ELSEWHERE if is_open else f"can't be written: {error.strerror}"
        raise InputError(Notice("bad_output", None, cause, source=str(path))) from None
    _remove(set_aside.values())


def _write_draft(draft: Path, content: bytes, file: Path) -> None:
    draft.parent.mkdir(parents=True, exist_ok=True)
    with draft.open("xb") as stream:
        if file.exists():
            # Some network drives keep no permissions.
            with contextlib.suppress(OSError):
                shutil.copymode(file, draft)
        stream.write(content)


def _spare_name(path: Path) -> Path:
    return path.with_name(f".ahm-{secrets.token_hex(6)}.part")


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with contextlib.suppress(OSError):
            path.unlink()


def without_folders(plan: Plan, value: Any) -> Any:
    """Text, or lists and dictionaries of it, with each input named alone. A report must not tell where they lay."""
    paths = sorted(inputs_of(plan), key=lambda path: -len(str(path)))

    def cleaned(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: cleaned(each) for key, each in item.items()}
        if isinstance(item, list):
            return list(map(cleaned, item))
        if isinstance(item, str):
            for path in paths:
                item = item.replace(str(path), path.name)
        return item

    return cleaned(value)


def _as_text(cell: Any) -> Any:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe goes first."""
    is_formula = isinstance(cell, str) and (cell.startswith(("\t", "\r")) or cell.lstrip().startswith(tuple("=+-@")))
    return f"'{cell}" if is_formula else cell


def csv_bytes(table: "pd.DataFrame") -> bytes:
    table = flattened(table)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map({cell: _as_text(cell) for cell in table[name].dropna().unique()})
    # Some spreadsheets also split at semicolons, which would start a new cell inside a name.
    texts = [*table.columns, *(cell for name in table.select_dtypes(exclude="number") for cell in table[name].unique())]
    has_separators = any(set(str(text)) & set(";\t\r") for text in texts)
    quoting = csv.QUOTE_NONNUMERIC if has_separators else csv.QUOTE_MINIMAL
    text = table.rename(columns=_as_text).to_csv(index=False, lineterminator="\n", quoting=quoting)
    return encoded_for_excel(text)


def flattened(table: "pd.DataFrame") -> "pd.DataFrame":
    """A named index becomes a column, and a column of dictionaries a column for each key."""
    if table.index.name:
        table = table.reset_index()
    columns: dict[Any, Any] = {}
    for name, column in table.items():
        if len(column) and isinstance(column.iloc[0], dict):
            columns |= {f"{name}:{key}": [cell[key] for cell in column] for key in column.iloc[0]}
        else:
            columns[name] = column
    return type(table)(columns, table.index)


def json_text(result: dict[str, Any]) -> str:
    return json.dumps(result, indent=2, allow_nan=False)
