"""Files written whole or not at all, and never over an input."""

import contextlib
import csv
import json
import os
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ahm.errors import InputError
from ahm.plan.plan import Plan

PathLike = str | os.PathLike[str]


def inputs_of(*plans: Plan) -> list[Path]:
    """The plans' files with their draws and monitoring tables, even one that `data` has replaced."""
    files = [file for plan in plans for file in (plan.origin.path, *plan.origin.replaced_tables)]
    files += [plan.origin.beside(table.file) for plan in plans for table in plan.tables]
    for plan in (plan for plan in plans if plan.draws):
        named = plan.draws and plan.draws.file
        files += map(plan.origin.beside, named if isinstance(named, list) else [named])
    return [Path(file) for file in files if isinstance(file, str | Path)]


def check_targets(targets: Iterable[PathLike | None], inputs: Iterable[Path]) -> None:
    paths, inputs = [Path(target) for target in targets if target is not None], list(inputs)
    for path in paths:
        try:
            if path.is_dir():
                raise InputError(f"{path}: is a folder; give a file's name")
            if path.exists() and not path.is_file():
                raise InputError(f"{path}: is not an ordinary file")
            if path.exists() and any(file.exists() and path.samefile(file) for file in inputs):
                raise InputError(f"{path}: is an input of this run, and won't be overwritten; choose another name")
        except OSError as error:
            raise InputError(f"{path}: can't be written: {error.strerror}") from None
        if [other.resolve() for other in paths].count(path.resolve()) > 1:
            raise InputError(f"{path}: is named for two outputs; give each its own file")


def write_files(contents: Mapping[Path, bytes], inputs: Iterable[Path] = ()) -> None:
    """All are written aside first, so that a full disk leaves the old files as they were."""
    check_targets(contents, inputs)
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path] = path.with_name(f".ahm-{secrets.token_hex(6)}.part")
            drafts[path].write_bytes(content)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: can't be written: {error.strerror}") from None
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()


def _as_text(cell: Any) -> Any:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe goes first."""
    is_formula = isinstance(cell, str) and (cell.startswith(("\t", "\r")) or cell.lstrip().startswith(tuple("=+-@")))
    return f"'{cell}" if is_formula else cell


def csv_bytes(table: pd.DataFrame) -> bytes:
    table = _flattened(table.reset_index() if table.index.name else table)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map({cell: _as_text(cell) for cell in table[name].dropna().unique()})
    # Some spreadsheets also split at semicolons, which would start a new cell inside a name.
    texts = [*table.columns, *(cell for name in table.select_dtypes(exclude="number") for cell in table[name].unique())]
    quoting = csv.QUOTE_NONNUMERIC if any(set(str(text)) & set(";\t\r") for text in texts) else csv.QUOTE_MINIMAL
    text = table.rename(columns=_as_text).to_csv(index=False, lineterminator="\n", quoting=quoting)
    # Excel needs the mark to read anything but ASCII rightly.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _flattened(table: pd.DataFrame) -> pd.DataFrame:
    """A column of dictionaries becomes a column for each key."""
    columns: dict[Any, Any] = {}
    for name, column in table.items():
        if len(column) and isinstance(column.iloc[0], dict):
            columns |= {f"{name}:{key}": [cell[key] for cell in column] for key in column.iloc[0]}
        else:
            columns[name] = column
    return pd.DataFrame(columns, table.index)


def json_text(result: dict[str, Any]) -> str:
    return json.dumps(result, indent=2, allow_nan=False)
