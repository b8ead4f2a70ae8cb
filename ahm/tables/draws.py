"""Posterior draws as R's coda and posterior packages or CmdStan write them: a column for each variable."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ahm import limits
from ahm.arrays import Array
from ahm.errors import InputError
from ahm.tables.cells import text_of
from ahm.tables.settings import TableSettings
from ahm.tables.sheets import open_book
from ahm.tables.text import decode, read_bytes


@dataclass(frozen=True, eq=False)
class DrawsTable:
    """`lines` gives each row's line in its file, for messages."""

    source: str
    cells: pd.DataFrame
    lines: Array
    decimal: str = "."

    def heading(self, wanted: str) -> str | None:
        """N[24] is N.24 to CmdStan, and N.24. once R has read it back."""
        headings = list(map(str, self.cells.columns))
        alike = [heading for heading in headings if re.findall(r"\w+", heading) == re.findall(r"\w+", wanted)]
        return wanted if wanted in headings else alike[0] if len(alike) == 1 else None

    def numbers(self, heading: str) -> Array:
        column = self.cells.iloc[:, list(map(str, self.cells.columns)).index(heading)]
        texts = column.str.replace(",", ".") if self.decimal == "," else column
        numbers = pd.to_numeric(texts, errors="coerce").to_numpy(float)
        if not np.isfinite(numbers).all():
            row = int(np.argmin(np.isfinite(numbers)))
            raise InputError(
                f"{self.source}: row {self.lines[row]}, column {heading!r}: {str(column.iloc[row])[:40]!r} is not a "
                "number, and every draw needs one"
            )
        return numbers


def read_draws(file: Any) -> DrawsTable:
    if isinstance(file, pd.DataFrame):
        table = DrawsTable("the table of draws", file, np.arange(len(file)) + 1)
    elif Path(file).suffix.lower() in (".xlsx", ".xls", ".ods"):
        header, *rows = open_book(file, TableSettings(), []).sheets[0].rows or [[]]
        table = DrawsTable(str(file), pd.DataFrame(rows, columns=list(map(text_of, header))), np.arange(len(rows)) + 2)
    elif Path(file).suffix.lower() in (".rds", ".rda", ".rdata"):
        raise InputError(f"{file}: is R's own format; save the draws with write.csv(as.matrix(samples), ...)")
    else:
        table = _from_text(decode(read_bytes(Path(file), limits.DRAWS_BYTES), str(file))[0], str(file))
    if table.cells.empty:
        raise InputError(f"{table.source}: has no draws under its header")
    return table


def _from_text(text: str, source: str) -> DrawsTable:
    every = text.split("\n")
    # CmdStan's comments start with #, and so do a spreadsheet's errors.
    comment = re.compile(r"#(?![A-Z/0]+[!?]|N/A)")
    lines = [(number, line) for number, line in enumerate(every, 1) if line.strip(' ,;\t"') and not comment.match(line)]
    # With save_warmup, CmdStan's first rows come from before the chain had settled.
    warm = next((number for number, line in enumerate(every, 1) if line.startswith("# Adaptation terminated")), 0)
    lines = [*lines[:1], *(each for each in lines[1:] if each[0] > warm and each[1] != lines[0][1])]
    if len(lines) < 2:
        raise InputError(f"{source}: has no draws under its header")
    delimiter = next((mark for mark in (";", "\t", "|", ",") if mark in lines[1][1]), " ")
    header, *rows = csv.reader((line.strip(" ") for _, line in lines), delimiter=delimiter, skipinitialspace=True)
    # R's write.table gives the row names no heading.
    header = ["", *header] if len(rows[0]) == len(header) + 1 else [heading.strip() for heading in header]
    for (number, _), row in zip(lines[1:], rows, strict=False):
        if len(row) != len(header):
            raise InputError(f"{source}: row {number}: has {len(row)} cells under {len(header)} headings")
    numbers = np.array([number for number, _ in lines[1:]])
    return DrawsTable(source, pd.DataFrame(rows, columns=header), numbers, "." if delimiter == "," else ",")
