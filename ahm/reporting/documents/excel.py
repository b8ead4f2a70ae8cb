"""A table as an Excel workbook, in which text stays text."""

import datetime
import io
import math
import numbers
from typing import TYPE_CHECKING

from ahm.reporting.documents.files import flattened
from ahm.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 1_048_575
_WIDEST_COLUMN = 60
_SAMPLED_ROWS = 1000
# Headings of shares: whole ones, and the start of each risk's.
_SHARES = ("change", "risk", "borrowed")
_CHANCE = "chance:"
# Numbers from this size up are shown without decimals.
_LARGE = 100
# A fixed date, so that the same table has the same bytes.
_DATE = datetime.datetime(2000, 1, 1)


def excel_bytes(table: "pd.DataFrame") -> bytes:
    import xlsxwriter

    if len(table) > _MOST_ROWS:
        raise InputError(f"The table has {len(table):,} rows, and a worksheet holds {_MOST_ROWS:,}; write it as CSV")
    table = flattened(table)
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"created": _DATE})
        sheet = book.add_worksheet("Results")
        # Centred headings stay clear of their filter buttons, and indented text of the numbers to its left.
        of_headings = book.add_format({"bold": True, "align": "center"})
        of_text = book.add_format({"indent": 1})
        for place, (heading, column) in enumerate(table.items()):
            cells = column.astype(object).where(column.notna(), None).tolist()
            look = book.add_format({"num_format": _number_format(str(heading), cells)})
            sheet.write_string(0, place, str(heading), of_headings)
            for row, cell in enumerate(cells, 1):
                if isinstance(cell, bool):
                    sheet.write_boolean(row, place, cell)
                elif isinstance(cell, numbers.Real) and math.isfinite(cell):
                    sheet.write_number(row, place, cell, look)
                elif cell is not None:
                    sheet.write_string(row, place, str(cell), of_text)
            texts = [str(heading), *(cell for cell in cells[:_SAMPLED_ROWS] if isinstance(cell, str))]
            sheet.set_column(place, place, min(max(8, *map(len, texts)) + 5, _WIDEST_COLUMN))
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
    return file.getvalue()


def _number_format(heading: str, cells: list[object]) -> str:
    """The cell keeps all of its digits."""
    values = [abs(cell) for cell in cells if isinstance(cell, float) and math.isfinite(cell)]
    if heading in _SHARES or heading.startswith(_CHANCE):
        return "0%"
    if all(value.is_integer() for value in values):
        return "General"
    return "#,##0" if max(values) >= _LARGE else "0.000"
