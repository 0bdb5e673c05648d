"""The report as a Word document, with editable tables and figures fit to print."""

import io
import re
from collections.abc import Sequence

import docx
import numpy as np
from docx.document import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.shared import Mm, Pt, RGBColor
from docx.text.paragraph import Paragraph

from cutlens.components.charts.chart import Chart
from cutlens.components.charts.static import to_image
from cutlens.components.report.document import Report
from cutlens.components.results.contents import Item
from cutlens.components.results.sheet import Sheet

MIME_TYPE = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"
_PAGE, _MARGIN = (210, 297), 20  # A4, in millimetres
_FIGURE_WIDTH = 135
_LETTER, _PADDING = 1.9, 4.5  # millimetres
_LONGEST_WORD, _LONGEST_CELL = 16, 42  # characters that count towards a column's width
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _write(paragraph: Paragraph, text: str, bold: bool = False, size: float | None = None) -> Paragraph:
    run = paragraph.add_run(_NOT_XML.sub(" ", text))
    run.bold = bold or None
    run.font.size = Pt(size) if size else None
    return paragraph


def _column_widths(rows: Sequence[Sequence[str]]) -> list[Mm]:
    """The widths of a table's columns, which fill the page between its margins. Each holds its longest word,
    and the room left goes to those with the longest cells."""
    columns = list(zip(*rows, strict=True))
    words = [max(map(len, " ".join(column).split() or [""])) for column in columns]
    least = _PADDING + _LETTER * np.minimum(words, _LONGEST_WORD)
    wanted = np.array([min(max(map(len, column)), _LONGEST_CELL) for column in columns]) + 1
    room = _PAGE[0] - 2 * _MARGIN
    widths = least + max(room - least.sum(), 0) * wanted**2 / np.sum(wanted**2)
    return [Mm(room * width / widths.sum()) for width in widths]


class _Writer:
    def __init__(self) -> None:
        self.document: Document = docx.Document()
        (section,) = self.document.sections
        section.page_width, section.page_height = map(Mm, _PAGE)
        section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Mm(_MARGIN)
        normal = self.document.styles["Normal"]
        normal.font.name, normal.font.size = "Arial", Pt(10)
        normal.paragraph_format.space_after, normal.paragraph_format.line_spacing = Pt(6), 1.0
        # The library's template names an author of its own.
        self.document.core_properties.author = self.document.core_properties.comments = ""
        self.counts = {"Table": 0, "Figure": 0}

    def text(
        self, text: str, style: str | None = None, bold: bool = False, size: float | None = None
    ) -> Paragraph:
        return _write(self.document.add_paragraph(style=style), text, bold, size)

    def note(self, text: str) -> None:
        if text:
            self.text(text, size=9).runs[0].font.color.rgb = RGBColor(0x50, 0x56, 0x5E)

    def _caption(self, kind: str, title: str) -> None:
        self.counts[kind] += 1
        caption = self.text(f"{kind} {self.counts[kind]}. {title}", bold=True)
        caption.paragraph_format.keep_with_next, caption.paragraph_format.space_before = True, Pt(10)

    def grid(self, rows: Sequence[Sequence[str]], has_header: bool, bold_column: int | None = None) -> None:
        """Add a table of these rows. A short one stays on one page."""
        widths = _column_widths(rows)
        table = self.document.add_table(0, len(widths), "Table Grid")
        table.autofit = False
        for column, width in zip(table.columns, widths, strict=True):
            column.width = width
        for k, texts in enumerate(rows):
            row, is_header = table.add_row(), has_header and not k
            if is_header:
                row._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))
            for j, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
                layout = _write(cell.paragraphs[0], text, is_header or j == bold_column, 9).paragraph_format
                layout.space_before = layout.space_after = Pt(1.5)
                layout.keep_with_next = len(rows) < 20 and k < len(rows) - 1
        self.text("", size=2).paragraph_format.space_after = Pt(0)

    def item(self, item: Item) -> None:
        if isinstance(item, Sheet):
            self._caption("Table", item.title)
            self.grid([item.header, *item.rows], has_header=True)
            self.note(item.note)
        else:
            self._caption("Figure", item.title)
            self.picture(item)

    def picture(self, chart: Chart) -> None:
        paragraph = self.document.add_paragraph()
        paragraph.alignment, paragraph.paragraph_format.keep_with_next = (
            WD_ALIGN_PARAGRAPH.CENTER,
            bool(chart.caption),
        )
        paragraph.add_run().add_picture(io.BytesIO(to_image(chart, "png", _FIGURE_WIDTH)), Mm(_FIGURE_WIDTH))
        self.note(chart.caption)


def _first_page(writer: _Writer, report: Report) -> None:
    answer, summary = report.answer, report.answer.summary
    writer.text(report.title, "Heading 1")
    writer.text(summary.headline if summary else answer.headline, bold=True, size=13)
    if summary:
        writer.grid(
            [(row.question, row.word, row.text) for row in summary.rows], has_header=False, bold_column=1
        )
    else:
        writer.text(answer.detail)
    for caveat in answer.caveats:
        writer.text(f"Take care: {caveat}")
    for note in answer.notes:
        writer.text(note)
    writer.text(report.patients)
    writer.text(report.figure.title, bold=True).paragraph_format.keep_with_next = True
    writer.picture(report.figure)
    writer.text(report.standing)


def report_docx(report: Report) -> bytes:
    """The report as a Word file, with the same parts as the HTML report has."""
    writer = _Writer()
    _first_page(writer, report)
    writer.text("The answer in full", "Heading 1").paragraph_format.page_break_before = True
    writer.text(f"{report.answer.headline} {report.answer.detail}")
    writer.text("Warnings", "Heading 1")
    for message in report.warnings or ["None."]:
        writer.text(message, "List Bullet")
    for section in report.sections:
        writer.text(section.heading, "Heading 1")
        if section.text:
            writer.text(section.text)
        for item in section.items:
            writer.item(item)
    writer.text("Methods", "Heading 1")
    writer.text(report.methods)
    for reference in report.references:
        writer.text(reference, "List Number")
    writer.text("To run it again", "Heading 1")
    writer.text(report.call, size=9).runs[0].font.name = "Consolas"
    writer.note(report.provenance)
    buffer = io.BytesIO()
    writer.document.save(buffer)
    return buffer.getvalue()
