"""Formulas that were never calculated, in an xls file. The libraries give only a formula's stored value."""

import io
import struct
from collections.abc import Iterator

# The numbers of the file's records, and of what they hold, are those of Microsoft's [MS-XLS].
_FORMULA, _SHEET, _START, _CALCULATED_BY = 0x0006, 0x0085, 0x0809, 0x01C1
_WORKSHEET, _CALCULATE_ON_LOAD = 0, 0b11
_FORMULA_FIELDS = struct.Struct("<HHH8sH")


def uncalculated_formulas(content: bytes, sheet: int) -> list[tuple[int, int]]:
    """The cells of a worksheet's formulas, if none in the file has a value, and no program has calculated it."""
    from xlrd.compdoc import CompDoc

    stream = CompDoc(content, logfile=io.StringIO()).get_named_stream("Workbook") or b""
    starts = []
    current = None
    cells = []
    for position, kind, data in _records(stream):
        if kind == _CALCULATED_BY:
            return []
        if kind == _SHEET and len(data) > 5 and data[5] == _WORKSHEET:
            starts.append(int.from_bytes(data[:4], "little"))
        elif kind == _START and position in starts:
            current = starts.index(position)
        elif kind == _FORMULA and len(data) >= _FORMULA_FIELDS.size:
            row, column, _, value, flags = _FORMULA_FIELDS.unpack_from(data)
            is_empty_text = value[0] == 3 and value[6:] == b"\xff\xff"
            is_stand_in_zero = not any(value) and flags & _CALCULATE_ON_LOAD
            if not is_empty_text and not is_stand_in_zero:
                return []
            if current == sheet:
                cells.append((row, column))
    return cells


def _records(stream: bytes) -> Iterator[tuple[int, int, bytes]]:
    position = 0
    while position + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, position)
        yield position, kind, stream[position + 4 : position + 4 + length]
        position += 4 + length
