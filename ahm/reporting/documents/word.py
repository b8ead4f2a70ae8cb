"""The report as a Word file, with Word's own headings, captions and tables, so that it can be edited."""

import datetime
import io
import re
import zipfile
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt, RGBColor
from docx.table import Table
from docx.text.paragraph import Paragraph

from ahm.reporting.documents.parts import Document, Listing, Lookup, Picture, Point, Print
from ahm.reporting.figures.style import INK, ink_on
from ahm.reporting.text.blocks import Bullets, Headline, TextTable
from ahm.reporting.text.policy_grid import PolicyGrid

# A4.
_PAGE_CM = (21.0, 29.7)
_MARGIN_CM = 1.8
_TEXT_CM = _PAGE_CM[0] - 2 * _MARGIN_CM
_PICTURE_CM = 13.5
_FRONT_PICTURE_CM = 13.0
_TALLEST_CM = 20.0
# By style: its size in points, and the space before and after.
_STYLES = {
    "Normal": (10, 0, 5),
    "Title": (13, 0, 2),
    "Heading 1": (14, 10, 3),
    "Heading 2": (10.5, 5, 1),
    "Caption": (9, 4, 3),
    "List Bullet": (9.5, 0, 1),
    "Note": (8.5, 2, 5),
    "Table Text": (8.5, 1, 1),
}
# A bold digit, in the wide font that stands in for Calibri where that is missing.
_LETTER_CM = 0.215
# A cell's two margins.
_PADDING_CM = 0.24
# A word longer than any number may be broken.
_LONGEST_WORD = 20
# Behind headings and a marked row, as in the style sheet.
_WASH = "#f3f6f8"
# A fixed date, so that the same report has the same bytes.
_DATE = datetime.datetime(2000, 1, 1)


def word_bytes(document: Document) -> bytes:
    writer = _Writer(document)
    writer.paragraph(document.title, "Title")
    writer.paragraph(document.description, "Note")
    writer.paragraph(document.headline, "Heading 1")
    for item in (document.meaning, *document.front):
        writer.add(item, _FRONT_PICTURE_CM)
    for number, section in enumerate(document.sections):
        heading = writer.word.add_heading(_clean(section.heading))
        if document.is_paged or number == 0:
            heading.paragraph_format.page_break_before = True
        for item in section.items:
            writer.add(item, _PICTURE_CM)
    saved = io.BytesIO()
    writer.word.save(saved)
    return _with_fixed_dates(saved)


def _with_fixed_dates(saved: io.BytesIO) -> bytes:
    fixed = io.BytesIO()
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(fixed, "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name, _DATE.timetuple()[:6]), source.read(name), zipfile.ZIP_DEFLATED)
    return fixed.getvalue()


def _clean(text: str) -> str:
    """Without the control codes that a Word file can't hold."""
    return re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): value for name, value in attributes.items()})


def _add_field(paragraph: Paragraph, instruction: str, shown: str) -> None:
    """A number that Word keeps up to date."""
    field = _element("fldSimple", instr=instruction)
    field.append(paragraph.add_run(shown)._r)
    paragraph._p.append(field)


def _set_properties(about: Any, title: str) -> None:
    # The longest that a property may be.
    about.title = _clean(title)[:255]
    about.author = about.comments = ""
    about.created = about.modified = _DATE


def _set_up_page(page: Any) -> None:
    page.page_width, page.page_height = map(Cm, _PAGE_CM)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(_MARGIN_CM)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    page.footer_distance = Cm(0.8)
    _add_field(footer, "PAGE", "1")


def _set_styles(styles: Any) -> None:
    for name, (size, before, after) in _STYLES.items():
        style = styles[name] if name in styles else styles.add_style(name, styles["Normal"].type)
        style.font.name = "Calibri"
        style.font.size = Pt(size)
        style.font.color.rgb = RGBColor.from_string(INK[1:])
        style.paragraph_format.space_before = Pt(before)
        style.paragraph_format.space_after = Pt(after)
        style.paragraph_format.line_spacing = 1
    styles["Caption"].font.bold = False


class _Writer:
    def __init__(self, document: Document) -> None:
        self.word = docx.Document()
        self.colours = document.colours
        self.numbers = {"Figure": 0, "Table": 0}
        _set_properties(self.word.core_properties, document.title)
        _set_up_page(self.word.sections[0])
        styles: Any = self.word.styles
        _set_styles(styles)
        # Looking a style up by its name is slow, and a table needs this one for every cell.
        self.cell_style = styles["Table Text"].style_id

    def paragraph(self, text: str, style: str = "Normal") -> None:
        if text:
            self.word.add_paragraph(_clean(text), style)

    def add(self, item: Any, picture_cm: float) -> None:
        if isinstance(item, Picture):
            self._picture(item.printed(with_png=True), picture_cm)
        elif isinstance(item, Print):
            self._picture(item, picture_cm)
        elif isinstance(item, Headline):
            self.paragraph(item, "Heading 2")
        elif isinstance(item, TextTable):
            self._tables(item)
        elif isinstance(item, PolicyGrid):
            self._policy(item)
        elif isinstance(item, Point):
            paragraph = self.word.add_paragraph()
            paragraph.add_run(f"{item.subject}. ", "Strong")
            paragraph.add_run(_clean(item.text))
        elif isinstance(item, Bullets):
            self.paragraph(item.title, "Heading 2")
            for line in item.items:
                self.paragraph(line, "List Bullet")
        elif not isinstance(item, Lookup):
            self.paragraph(item)

    def _caption(self, kind: str, text: str) -> Paragraph:
        self.numbers[kind] += 1
        paragraph = self.word.add_paragraph(f"{kind} ", "Caption")
        _add_field(paragraph, f"SEQ {kind} \\* ARABIC", str(self.numbers[kind]))
        paragraph.add_run(f". {_clean(text)}")
        return paragraph

    def _picture(self, picture: Print, width_cm: float) -> None:
        paragraph = self.word.add_paragraph()
        paragraph.paragraph_format.keep_with_next = True
        paragraph.paragraph_format.space_after = Pt(0)
        shape = paragraph.add_run().add_picture(
            io.BytesIO(picture.png), Cm(min(width_cm, _TALLEST_CM * picture.aspect))
        )
        shape._inline.docPr.set("descr", _clean(picture.alt))
        self._caption("Figure", picture.caption)

    def _tables(self, block: TextTable, is_centred: bool = False) -> list[Table]:
        """One under the other, if the block is too wide for the page."""
        self._caption("Table", block.title).paragraph_format.keep_with_next = True
        tables: list[Table] = []
        for part in block.parts_that(lambda part: sum(_least_widths(part)) <= _TEXT_CM):
            if tables:
                self.word.add_paragraph("Continued", "Note").paragraph_format.keep_with_next = True
            tables.append(self._table(part, is_centred))
        self.word.add_paragraph(_clean(block.note), "Note")
        return tables

    def _table(self, block: TextTable, is_centred: bool) -> Table:
        header = [block.columns] if any(block.columns) else []
        table = self.word.add_table(0, len(block.columns), "Table Grid")
        table.autofit = False
        _set_cell_margins(table)
        for column, width in zip(table.columns, _widths(block), strict=True):
            column.width = Cm(width)
        for number, texts in enumerate([*header, *block.rows], -len(header)):
            row = table.add_row()
            is_header = number < 0
            stands_out = is_header or number == block.marked
            properties = row._tr.get_or_add_trPr()
            properties.append(_element("cantSplit"))
            if is_header:
                properties.append(_element("tblHeader"))
            for index, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
                paragraph = cell.paragraphs[0]
                paragraph._p.style = self.cell_style
                run = paragraph.add_run(_clean(text))
                run.bold = stands_out or None
                if isinstance(block, Listing) and index:
                    run.font.name = "Consolas"
                if index >= block.left:
                    paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER if is_centred else WD_ALIGN_PARAGRAPH.RIGHT
                if block.is_short and number < len(block.rows) - 1:
                    paragraph.paragraph_format.keep_with_next = True
                if stands_out:
                    _shade(cell, _WASH)
        return table

    def _policy(self, grid: PolicyGrid) -> None:
        bodies = [list(table.rows)[1:] for table in self._tables(grid.table, is_centred=True)]
        for line, regulations in enumerate(grid.cells):
            cells = [cell for rows in bodies for cell in rows[line].cells[1:]]
            for index, (cell, regulation) in enumerate(zip(cells, regulations, strict=True)):
                _shade(cell, self.colours[regulation])
                font = cell.paragraphs[0].runs[0].font
                font.color.rgb = RGBColor.from_string(ink_on(self.colours[regulation])[1:])
                font.bold = font.underline = (line, index) == grid.here or None


def _set_cell_margins(table: Table) -> None:
    margins = _element("tblCellMar")
    margins.extend(_element(side, w=str(Cm(_PADDING_CM / 2).twips), type="dxa") for side in ("left", "right"))
    # Word wants the properties in the order of its schema.
    table._tbl.tblPr.find(qn("w:tblLayout")).addnext(margins)


def _shade(cell: Any, colour: str) -> None:
    cell._tc.get_or_add_tcPr().append(_element("shd", val="clear", color="auto", fill=colour[1:]))


def _least_widths(block: TextTable) -> list[float]:
    """In centimetres, for each column's longest word. The first has the rows' names, and gets more room."""
    widths = []
    for index, texts in enumerate(zip(block.columns, *block.rows, strict=True)):
        unbroken = [*texts[0].split(), *texts[1:]] if index == 0 else [word for text in texts for word in text.split()]
        widths.append(_PADDING_CM + _LETTER_CM * min(max(map(len, [*unbroken, " "])), _LONGEST_WORD))
    return widths


def _widths(block: TextTable) -> list[float]:
    """In centimetres: the least, and a share of the rest by how much longer each column's text is."""
    least = _least_widths(block)
    wanted = [
        _PADDING_CM + _LETTER_CM * min(max(*map(len, [*cells, ""]), min(len(heading) // 2, 18)), 60)
        for heading, *cells in zip(block.columns, *block.rows, strict=True)
    ]
    if sum(wanted) < _TEXT_CM:
        claims = wanted
    else:
        claims = [max(most - fewest, _LETTER_CM) for most, fewest in zip(wanted, least, strict=True)]
    spare = _TEXT_CM - sum(least)
    return [fewest + spare * claim / sum(claims) for fewest, claim in zip(least, claims, strict=True)]
