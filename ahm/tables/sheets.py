"""A file or a pandas table as grids of cells, before any meaning is given to them."""

import csv
import hashlib
import io
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ahm import limits
from ahm.errors import InputError
from ahm.phrases import suggestion
from ahm.tables.settings import TableSettings
from ahm.tables.text import decode, read_bytes

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheet:
    """One reading of a file: a worksheet, or the text split at one delimiter. Rows count from 1."""

    rows: list[list[Any]]
    name: str | None = None
    delimiter: str | None = None


@dataclass(frozen=True)
class Book:
    source: str
    sheets: list[Sheet]
    sha256: str
    path: Path | None = None
    warnings: tuple[str, ...] = ()


def open_book(file: Any, settings: TableSettings, expected: list[str]) -> Book:
    if isinstance(file, pd.DataFrame):
        return _from_frame(file)
    if not isinstance(file, str | Path):
        raise InputError(f"a table must be a file's path or a pandas table, not {type(file).__name__}")
    path = Path(file)
    content = read_bytes(path, limits.TABLE_BYTES)
    sha256 = hashlib.sha256(content).hexdigest()
    if content.startswith((_ZIP, _OLD_EXCEL)):
        return Book(str(path), _worksheets(content, str(path), settings.sheet), sha256, path)
    text, warnings = decode(content, str(path), settings.encoding, expected)
    delimiters = [delimiter for delimiter in ",;\t|" if delimiter in text] or [","]
    return Book(str(path), [_split(text, delimiter) for delimiter in delimiters], sha256, path, tuple(warnings))


def _from_frame(frame: pd.DataFrame) -> Book:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    rows = [[str(name) for name in frame.columns], *frame.astype(object).where(frame.notna(), "").to_numpy().tolist()]
    return Book("the pandas table", [Sheet(rows)], hashlib.sha256(frame.to_csv().encode()).hexdigest())


def _split(text: str, delimiter: str) -> Sheet:
    rows: list[list[Any]] = []
    try:
        rows.extend(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        # A cell past the csv module's size is an unclosed quote, which is reported if this delimiter is chosen.
        rows.append([f"\n0{delimiter}"])
    return Sheet(rows, delimiter=delimiter)


def check_quotes(sheet: Sheet, source: str) -> None:
    """An unclosed quote swallows the rows after it, which must not pass for a shorter table."""
    if sheet.delimiter:
        swallowed_row = re.compile(
            rf"\n(?:[^\n]*{re.escape(sheet.delimiter)})? *\d[\d./-]*{re.escape(sheet.delimiter)}"
        )
        for number, row in enumerate(sheet.rows, 1):
            if any("\n" in cell and swallowed_row.search(cell) for cell in row):
                raise InputError(f'{source}: row {number}: a quote (") is opened and not closed')


def _worksheets(content: bytes, source: str, wanted: str | int | None) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(_ZIP):
            unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
            if unpacked > limits.UNPACKED_TABLE_BYTES:
                raise InputError(f"{source}: unpacks to {unpacked / 1e6:,.0f} MB; save the one sheet as CSV")
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = workbook.sheet_names
        if wanted is not None:
            chosen = [name for name in names if name.strip().casefold() == str(wanted).strip().casefold()]
            if not chosen and isinstance(wanted, int) and 1 <= wanted <= len(names):
                chosen = [names[wanted - 1]]
            if not chosen:
                raise InputError(f"{source}: has no sheet {wanted!r}{suggestion(str(wanted), names)}")
            names = chosen
        return [Sheet(workbook.get_sheet_by_name(name).to_python(skip_empty_area=False), name) for name in names]
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{source}: can't be read as a spreadsheet ({error}); remove any password, or save it again as xlsx or CSV"
        ) from None
