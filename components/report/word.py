"""The report as a Word document, with editable tables and figures fit to print."""

import io
import math
from collections.abc import Sequence

import numpy as np
from docx.document import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.image.image import Image
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Mm, Pt
from docx.text.paragraph import Paragraph

from cutlens.components.charts.chart import Chart
from cutlens.components.report.document import Block, Report, Style
from cutlens.components.report.exports import item_file
from cutlens.components.report.summary import FirstPage
from cutlens.components.report.word_template import MARGIN, PAGE, new_document
from cutlens.components.results.sheet import Sheet
from cutlens.components.spelling import shown_width, without_controls

MIME_TYPE = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"
Rows = Sequence[Sequence[str]]
_STYLES: dict[Style, str] = {
    "part": "Heading 1",
    "section": "Heading 2",
    "passage": "Heading 3",
    "plain": "Normal",
    "caution": "Normal",
    "point": "List Bullet",
    "reference": "Small",
    "code": "Code",
    "note": "Note",
}
# All lengths are in millimetres.
_ACROSS, _DOWN = PAGE[0] - 2 * MARGIN, PAGE[1] - 2 * MARGIN
_FIGURE_WIDTH, _LEAST_FIGURE_WIDTH = 114, 80
_PADDING = 4.5  # of a cell, on both sides together
_POINT = 25.4 / 72
_LETTER, _LEADING = 0.5, 1.17  # an Arial letter's width and a line's height, as shares of its size
_CELL_LETTER, _WIDE_LETTER = 1.6, 1.9  # a word must fit whole, even in capitals
_SPARE = 8  # on the first page, since each program breaks its lines a little differently
_LONGEST_WORD, _SHORT_CELL, _LONGEST_CELL = 16, 20, 200  # characters that count towards a column's width
_SHORT_TABLE = 14  # rows
_RULES = "".join(
    f'<w:{side} w:val="single" w:sz="{size}" w:color="{colour}"/>'
    for side, size, colour in (("top", 8, "1C2026"), ("bottom", 8, "1C2026"), ("insideH", 4, "C9CDD3"))
)


def _column_widths(rows: Rows, has_header: bool) -> list[float]:
    """The widths of a table's columns, which fill the page between its margins.

    Each holds its longest word. The room left goes first to keeping short cells on one line.
    """
    columns = list(zip(*rows, strict=True))
    words = [max(map(shown_width, " ".join(column).split() or [""])) for column in columns]
    cells = [max(map(shown_width, column[has_header:] or column)) for column in columns]
    least = _PADDING + _WIDE_LETTER * np.minimum(words, _LONGEST_WORD)
    widths = least
    for reach in (_SHORT_CELL, _LONGEST_CELL):
        wanted = np.maximum(_PADDING + _CELL_LETTER * np.minimum(cells, reach) - widths, 0)
        room = max(_ACROSS - widths.sum(), 0)
        widths = widths + wanted * min(room / max(wanted.sum(), 1e-9), 1)
    return list(_ACROSS * widths / widths.sum())


class _Writer:
    """Adds to a document, and keeps a rough count of the `height` that it has filled."""

    def __init__(self, document: Document) -> None:
        self.document, self.height = document, 0.0

    def _height(self, text: str, style: str, width: float = _ACROSS) -> float:
        own = self.document.styles[style]
        size, layout = own.font.size, own.paragraph_format
        if size is None:
            return 0.0  # it takes another's, and is not used on the first page
        letter = size.pt * _POINT * _LETTER * (1.1 if own.font.bold else 1)
        lines = max(math.ceil(shown_width(text) * letter / width), 1)
        return float(lines * size.pt * _POINT * _LEADING + layout.space_before.mm + layout.space_after.mm)

    def text(self, text: str, style: str = "Normal", opening: str = "") -> Paragraph:
        """Add a paragraph, after any `opening` in bold."""
        paragraph = self.document.add_paragraph(style=style)
        if opening:
            paragraph.add_run(opening).bold = True
        paragraph.add_run(without_controls(text))
        self.height += self._height(opening + text, style)
        return paragraph

    def grid(self, rows: Rows, bold_column: int | None = None, has_note: bool = False) -> None:
        """Add a table. Its first row is a header, unless a column is bold. A short one stays on one page."""
        has_header = bold_column is None
        widths = _column_widths(rows, has_header)
        table = self.document.add_table(0, len(widths))
        table.autofit = False
        rules = parse_xml(f"<w:tblBorders {nsdecls('w')}>{_RULES}</w:tblBorders>")
        table._tbl.tblPr.insert_element_before(rules, "w:tblLayout", "w:tblLook")
        for column, width in zip(table.columns, widths, strict=True):
            column.width = Mm(width)
        for k, texts in enumerate(rows):
            row, is_header, is_last = table.add_row(), has_header and not k, k == len(rows) - 1
            for setting in ("w:cantSplit", *["w:tblHeader"] * is_header):
                row._tr.get_or_add_trPr().append(OxmlElement(setting))
            for j, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
                paragraph = cell.paragraphs[0]
                paragraph.style = self.document.styles["Cell"]
                paragraph.add_run(without_controls(text)).bold = is_header or j == bold_column or None
                stays = has_note if is_last else is_header or len(rows) < _SHORT_TABLE
                paragraph.paragraph_format.keep_with_next = stays and has_header
            cells = zip(texts, widths, strict=True)
            self.height += max(self._height(text, "Cell", width - _PADDING) for text, width in cells)

    def picture(self, chart: Chart, picture: bytes, width: float) -> None:
        """Add a chart under its title and above its caption, as this `picture` of it."""
        self.text(chart.title, "Caption")
        paragraph = self.document.add_paragraph()
        paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
        paragraph.paragraph_format.space_after = Pt(0)
        paragraph.paragraph_format.keep_with_next = bool(chart.caption)
        shape = paragraph.add_run().add_picture(io.BytesIO(picture), Mm(width))
        shape._inline.docPr.set("descr", without_controls(chart.description))
        if chart.caption:
            self.text(chart.caption, "Note")

    def picture_if_room(self, chart: Chart) -> None:
        """Add a chart as large as what is left of the page allows; nothing if that would be too small."""
        picture = item_file(chart, "png", _FIGURE_WIDTH)
        image = Image.from_blob(picture)
        words = self._height(chart.title, "Caption") + self._height(chart.caption, "Note")
        width = (_DOWN - _SPARE - self.height - words) * image.px_width / image.px_height
        if width >= _LEAST_FIGURE_WIDTH:
            self.picture(chart, picture, min(width, _FIGURE_WIDTH))

    def block(self, block: Block) -> None:
        if isinstance(block, Chart):
            self.picture(block, item_file(block, "png", _FIGURE_WIDTH), _FIGURE_WIDTH)
        elif isinstance(block, Sheet):
            self.text(block.title, "Caption")
            self.grid([block.header, *block.rows], has_note=bool(block.note))
            if block.note:
                self.text(block.note, "Note")
        else:
            self.text(block.words, _STYLES[block.style], "Take care: " * (block.style == "caution"))


def _first_page(writer: _Writer, page: FirstPage) -> None:
    answer, summary = page.answer, page.answer.summary
    writer.text(page.title, "Title")
    writer.text(summary.headline if summary else answer.headline, "Headline")
    if summary:
        writer.grid([(row.question, row.word, row.text) for row in summary.rows], bold_column=1)
    else:
        writer.text(answer.detail, "Small")
    if page.others:
        writer.text("Other findings", "Caption")
        writer.grid(page.others, bold_column=0)
    for caveat in answer.caveats:
        writer.text(caveat, "Small", "Take care: ")
    writer.text(" ".join([page.patients, *answer.notes]), "Small")
    writer.text("", "Small", page.standing)
    # The figure comes again among the results, so it gives way if the page is full.
    if page.figure:
        writer.picture_if_room(page.figure)


def report_docx(report: Report) -> bytes:
    """The report as a Word file, with the same parts as the web page has."""
    document = new_document(without_controls(report.summary.title), report.imprint, report.made)
    writer = _Writer(document)
    _first_page(writer, report.summary)
    first_page = len(document.paragraphs)
    for block in report.blocks:
        writer.block(block)
    document.paragraphs[first_page].paragraph_format.page_break_before = True
    buffer = io.BytesIO()
    document.save(buffer)
    return buffer.getvalue()
