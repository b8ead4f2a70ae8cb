"""The sheets of an xlsx, xls or ods file.

Calamine reads the values. It gives an error or an uncalculated formula as an empty cell, and 15% as 0.15, so each
kind of file is also searched for those. A program that writes a formula without calculating it stores nothing in
place of its value, or a 0.
"""

import contextlib
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

from ahm.support import limits
from ahm.support.errors import InputError
from ahm.support.phrases import suggestion
from ahm.tables.cells import Percentage
from ahm.tables.xls_formulas import uncalculated_formulas

SIGNATURES = _ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_PERCENT = "%"
# Excel's own numbers for its two percentage formats.
_PERCENT_FORMATS = ("9", "10")

Remark = tuple[int, int, str]
"""A filled cell's row and column, from 0; and its error or formula, or "%", or nothing."""


@dataclass(frozen=True)
class Sheet:
    """One reading of a file: a worksheet, or the text split at one delimiter."""

    rows: list[list[Any]]
    name: str | None = None
    delimiter: str | None = None
    is_hidden: bool = False


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _column_index(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def worksheets(content: bytes, source: str, wanted: Any) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        if content.startswith(_ZIP):
            unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
            if unpacked > limits.UNPACKED_TABLE_BYTES:
                raise InputError(f"{source}: unpacks to {unpacked / 1e6:,.0f} MB; save the one sheet as CSV")
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = _chosen(workbook.sheet_names, wanted, source)
        sheets = []
        for each in workbook.sheets_metadata:
            if each.name in names and each.typ == SheetTypeEnum.WorkSheet:
                place = f"{source}, sheet {each.name!r}"
                remarks = _within_limits(_remarks(content, each.name), place)
                rows = _values(workbook.get_sheet_by_name(each.name, load_merged_cells=False), place)
                is_hidden = wanted is None and each.visible != SheetVisibleEnum.Visible
                sheets.append(Sheet(_amended(rows, remarks), each.name, is_hidden=is_hidden))
        return sheets
    except (CalamineError, zipfile.BadZipFile, ElementTree.ParseError) as error:
        raise InputError(
            f"{source}: can't be read as a spreadsheet ({error}); remove any password, or save it again as xlsx or CSV"
        ) from None


def _values(sheet: Any, place: str) -> list[list[Any]]:
    try:
        return sheet.to_python(skip_empty_area=False)
    except OverflowError:
        row = 1
        with contextlib.suppress(OverflowError):
            for _ in sheet.iter_rows():
                row += 1
    raise InputError(
        f"{place}: row {row}: a cell is formatted as a time, and its number is too large for one. Change its format "
        "to General, or save the sheet as CSV"
    )


def _chosen(names: list[str], wanted: Any, source: str) -> list[str]:
    if wanted is None:
        return names
    chosen = [name for name in names if name.strip().casefold() == str(wanted).strip().casefold()]
    if not chosen and isinstance(wanted, int) and 1 <= wanted <= len(names):
        chosen = [names[wanted - 1]]
    if not chosen:
        raise InputError(f"{source}: has no sheet {wanted!r}{suggestion(str(wanted), names)}")
    return chosen


def _within_limits(remarks: Iterator[Remark], source: str) -> list[Remark]:
    """A sheet is held as a full rectangle, so one stray cell far from the rest could fill the memory."""
    kept = []
    rows = columns = 0
    for row, column, remark in remarks:
        rows = max(rows, row + 1)
        columns = max(columns, column + 1)
        if rows * columns > limits.SHEET_CELLS:
            raise InputError(
                f"{source}: cell {column_letters(column)}{row + 1} makes the sheet larger than the limit of "
                f"{limits.SHEET_CELLS:,} cells; delete any stray cell far from the table"
            )
        if remark:
            kept.append((row, column, remark))
    return kept


def _amended(rows: list[list[Any]], remarks: list[Remark]) -> list[list[Any]]:
    for row, column, remark in remarks:
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        if remark != _PERCENT:
            rows[row][column] = remark
        elif isinstance(rows[row][column], int | float):
            rows[row][column] = Percentage(rows[row][column])
    return rows


def _remarks(content: bytes, sheet: str) -> Iterator[Remark]:
    if content.startswith(_OLD_EXCEL):
        yield from _of_xls(content, sheet)
        return
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "xl/workbook.xml" in archive.namelist():
        yield from _of_xlsx(archive, sheet)
    elif "content.xml" in archive.namelist():
        yield from _of_ods(archive, sheet)


def _is_percent_format(code: str) -> bool:
    """A sign in quotes or brackets, or after a backslash, is only shown. After _ or * it only sets the padding."""
    return "%" in re.sub(r'"[^"]*"|\[[^\]]*\]|[\\_*].', "", code)


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _part(archive: zipfile.ZipFile, path: str, pattern: str) -> list[dict[str, str]]:
    """The attributes of the elements that match, or none if the file lacks that part."""
    if path not in archive.namelist():
        return []
    return [_attributes(element) for element in ElementTree.fromstring(archive.read(path)).iterfind(pattern)]


def _path_of_sheet(archive: zipfile.ZipFile, sheet: str) -> str:
    links = {each["name"]: each.get("id") for each in _part(archive, "xl/workbook.xml", ".//{*}sheet")}
    targets = {each["Id"]: each["Target"] for each in _part(archive, "xl/_rels/workbook.xml.rels", "{*}Relationship")}
    return posixpath.join("xl", targets.get(links.get(sheet) or "", "")).lstrip("/")


def _percent_styles(archive: zipfile.ZipFile) -> set[str]:
    """Their numbers, as a cell gives its own."""
    codes = {f["numFmtId"]: f.get("formatCode", "") for f in _part(archive, "xl/styles.xml", "{*}numFmts/{*}numFmt")}
    formats = [style.get("numFmtId", "0") for style in _part(archive, "xl/styles.xml", "{*}cellXfs/{*}xf")]
    return {str(i) for i, f in enumerate(formats) if f in _PERCENT_FORMATS or _is_percent_format(codes.get(f, ""))}


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    settings = next(iter(_part(archive, "xl/workbook.xml", "{*}calcPr")), {})
    return settings.get("fullCalcOnLoad") in ("1", "true") or settings.get("calcOnSave") in ("0", "false")


def _xlsx_cells(archive: zipfile.ZipFile, sheet: str) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """Each with its row and column. A row or a cell that doesn't give its place follows the one before."""
    path = _path_of_sheet(archive, sheet)
    if path not in archive.namelist():
        return
    row = -1
    for _, line in ElementTree.iterparse(archive.open(path)):
        if line.tag.rpartition("}")[2] != "row":
            continue
        row = int(line.attrib["r"]) - 1 if "r" in line.attrib else row + 1
        column = -1
        for cell in line:
            letters = re.sub("[^A-Z]", "", cell.get("r", ""))
            column = _column_index(letters) if letters else column + 1
            yield row, column, cell
        line.clear()


def _of_xlsx(archive: zipfile.ZipFile, sheet: str) -> Iterator[Remark]:
    percent_styles = _percent_styles(archive)
    zeros = []
    calculated_columns = set()
    for row, column, cell in _xlsx_cells(archive, sheet):
        value = cell.findtext("{*}v")
        element = cell.find("{*}f")
        formula = "" if element is None else f"={element.text or '…'}"
        if formula and value == "0":
            zeros.append((row, column, formula))
        elif formula and value:
            calculated_columns.add(column)
        is_empty_text = cell.get("t") == "str" and value == ""
        if cell.get("t") == "e":
            yield row, column, value or "#VALUE!"
        elif formula and not value and not is_empty_text:
            yield row, column, formula
        elif len(cell):
            yield row, column, _PERCENT if cell.get("s") in percent_styles else ""
    if _awaits_calculation(archive):
        yield from ((row, column, formula) for row, column, formula in zeros if column not in calculated_columns)


def _of_ods(archive: zipfile.ZipFile, sheet: str) -> Iterator[Remark]:
    """A row or a cell may stand for a run of equal ones."""
    tables = ElementTree.fromstring(archive.read("content.xml")).iterfind(".//{*}table")
    lines = (line for t in tables if _attributes(t).get("name") == sheet for line in t.iterfind(".//{*}table-row"))
    row = 0
    for line in lines:
        rows = int(_attributes(line).get("number-rows-repeated", 1))
        column = 0
        for cell in line:
            given = _attributes(cell)
            shown = "".join("".join(paragraph.itertext()) for paragraph in cell.iterfind("{*}p"))
            columns = int(given.get("number-columns-repeated", 1))
            remark = ""
            if "formula" in given and (given.get("value-type") in (None, "error") or shown.startswith(("#", "Err:"))):
                remark = shown or ("" if len(cell) else f"={given['formula'].partition('=')[2]}")
            elif given.get("value-type") == "percentage":
                remark = _PERCENT
            # The run's far corner comes first, so that one which is too large is refused before it is listed.
            if shown or remark:
                yield row + rows - 1, column + columns - 1, ""
            if remark:
                yield from ((row + r, column + c, remark) for r in range(rows) for c in range(columns))
            column += columns
        row += rows


def _of_xls(content: bytes, sheet: str) -> Iterator[Remark]:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO(), on_demand=True)
        rows = book.sheet_by_name(sheet).get_rows()
        uncalculated = uncalculated_formulas(content, book.sheet_names().index(sheet))
    except (xlrd.XLRDError, xlrd.compdoc.CompDocError):
        # Calamine reads some files that xlrd can't, and a release has read those.
        return
    for row, line in enumerate(rows):
        for column, cell in enumerate(line):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                yield row, column, xlrd.error_text_from_code.get(cell.value, "#VALUE!")
            elif cell.ctype == xlrd.XL_CELL_NUMBER:
                style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
                yield row, column, _PERCENT if style and _is_percent_format(style.format_str or "") else ""
    yield from ((row, column, "=…") for row, column in uncalculated)
