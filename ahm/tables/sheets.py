"""A file or a pandas table as grids of cells, before any meaning is given to them."""

import csv
import hashlib
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ahm.support import limits
from ahm.support.errors import InputError
from ahm.support.plain import is_pandas
from ahm.tables.mark import mark_sheets
from ahm.tables.settings import TableSettings
from ahm.tables.text import decode, read_bytes
from ahm.tables.workbooks import SIGNATURES, Sheet, worksheets

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Book:
    """Only the first `widest` columns of a sheet can have headings."""

    source: str
    sheets: list[Sheet]
    sha256: str
    path: Path | None = None
    warnings: tuple[str, ...] = ()
    widest: int = 500

    @property
    def digest(self) -> dict[Path | str, str]:
        """Its SHA-256, under its path if it has one."""
        return {self.path or self.source: self.sha256}


def open_book(file: Any, settings: TableSettings, expected: list[str]) -> Book:
    if isinstance(file, Book):
        return file
    if is_pandas(file, "DataFrame"):
        return _from_frame(file)
    if not isinstance(file, str | Path):
        raise InputError(f"a table must be a file's path or a pandas table, not {type(file).__name__}")
    path = Path(file)
    content = read_bytes(path, limits.TABLE_BYTES)
    sha256 = hashlib.sha256(content).hexdigest()
    if content.startswith(SIGNATURES):
        return Book(str(path), worksheets(content, str(path), settings.sheet), sha256, path)
    text, warnings = decode(content, str(path), settings.encoding, expected)
    if path.suffix.lower() == ".inp":
        sheets, remarks = mark_sheets(text, str(path), settings)
        return Book(str(path), sheets, sha256, path, (*warnings, *remarks))
    delimiters = [delimiter for delimiter in ",;\t|" if delimiter in text] or [","]
    return Book(str(path), [split(text, delimiter) for delimiter in delimiters], sha256, path, tuple(warnings))


def _from_frame(frame: "pd.DataFrame") -> Book:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    rows = [[str(name) for name in frame.columns], *frame.astype(object).where(frame.notna(), "").to_numpy().tolist()]
    return Book("the pandas table", [Sheet(rows)], hashlib.sha256(frame.to_csv().encode()).hexdigest())


def split(text: str, delimiter: str) -> Sheet:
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
