"""Tables in HTML and in Excel's XML format, which many systems save under the name .xls."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from lxml import etree

from cutlens.errors import FileError
from cutlens.intake.formats.delimited import SPARE_ROWS
from cutlens.intake.formats.headers import NumberedRow
from cutlens.intake.formats.layout import find_tables, is_blank
from cutlens.intake.settings import ReadSettings
from cutlens.intake.table import Table, chosen_sheets, pick_sheet, refuse_oversize

_OFFICE = "{urn:schemas-microsoft-com:office:spreadsheet}"
_LOOKED_AT = 200_000  # characters: styles can come before the first table


@dataclass
class _SpannedCells:
    rows: list[NumberedRow] = field(default_factory=list)
    hidden: set[int] = field(default_factory=set)
    width: int = 0
    is_shown: bool = True

    def add(self, number: int, cells: dict[int, Any], hidden: bool) -> None:
        self.width = max(self.width, max(cells, default=-1) + 1)
        refuse_oversize(rows=len(self.rows) - SPARE_ROWS, columns=self.width)
        row = [cells.get(j, "") for j in range(self.width)]
        if not is_blank(row):
            self.rows.append((number, row))
        if hidden:
            self.hidden.add(number)


def _count(text: str | None, default: int) -> int:
    return int(text) if text and re.fullmatch(r"[0-9]{1,7}", text) else default


def _html_grid(table: Any) -> _SpannedCells:
    """The cells of an HTML table. A merged cell's text goes into its first place, as in a workbook."""
    grid, covered_until = _SpannedCells(), dict[int, int]()
    for number, row in enumerate(table.xpath("./tr | ./*[not(self::table)]/tr"), 1):
        cells, column = {}, 0
        for cell in row.xpath("./td | ./th"):
            while covered_until.get(column, 0) >= number:
                column += 1
            cells[column], end = "".join(cell.itertext()), column + max(_count(cell.get("colspan"), 1), 1)
            refuse_oversize(columns=end)
            if (down := _count(cell.get("rowspan"), 1)) > 1:
                covered_until |= dict.fromkeys(range(column, end), number + down - 1)
            column = end
        unseen = re.search(r"display\s*:\s*none", row.get("style", ""), re.IGNORECASE)
        grid.add(number, cells, bool(unseen) or row.get("hidden") is not None)
    return grid


def _html_grids(content: bytes) -> Iterator[tuple[str, _SpannedCells]]:
    content = re.sub(rb"(?i)<(?=[lu]{1,2}o?[dq]\b|[\d=. ])", b"&lt;", content)  # a limit, left unescaped
    page = etree.fromstring(content, etree.HTMLParser(encoding="utf-8", remove_comments=True, huge_tree=True))
    for line_break in page.iter("br"):
        line_break.text = " "
    for raised in page.iter("sup"):
        raised.text = f"^{raised.text or ''}"  # or a footnote's mark would join the number before it
    # A table that holds another only lays out the page.
    for k, table in enumerate(page.xpath("//table[not(.//table)]"), 1):
        yield f"Table {k}", _html_grid(table)


def _xml_value(cell: Any) -> str | float:
    data = cell.find(f"{_OFFICE}Data")
    text = "" if data is None else "".join(data.itertext())
    return float(text) if text and data.get(f"{_OFFICE}Type") == "Number" else text


def _xml_grids(content: bytes) -> Iterator[tuple[str, _SpannedCells]]:
    book = etree.fromstring(content.lstrip(), etree.XMLParser(encoding="utf-8", resolve_entities=False))
    for sheet in book.iter(f"{_OFFICE}Worksheet"):
        grid, number = _SpannedCells(is_shown="Hidden" not in sheet.findtext(".//{*}Visible", "")), 0
        for row in sheet.iter(f"{_OFFICE}Row"):
            number, cells, column = _count(row.get(f"{_OFFICE}Index"), number + 1), {}, 0
            for cell in row.iter(f"{_OFFICE}Cell"):
                column = _count(cell.get(f"{_OFFICE}Index"), column + 1)
                cells[column - 1] = _xml_value(cell)
                column += _count(cell.get(f"{_OFFICE}MergeAcross"), 0)
            grid.add(number, cells, row.get(f"{_OFFICE}Hidden") == "1")
        yield sheet.get(f"{_OFFICE}Name", "Sheet"), grid


def declared_encoding(content: bytes) -> str | None:
    """The encoding that HTML or XML declares; None if there is none, or it is a UTF, which is told anyway."""
    declared = re.match(rb"""\s*<.*?(?:charset|encoding)=["']?([\w-]+)""", content[:2000], re.S | re.I)
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def read_markup(text: str, settings: ReadSettings, needed: Collection[str] = ()) -> Table | None:
    """The table in HTML or in Excel's XML format; None if the text is not markup with a table in it."""
    if not re.match(r"\s*<", text) or not re.search(r"<(\w+:)?table[\s>]", text[:_LOOKED_AT], re.IGNORECASE):
        return None
    is_workbook = _OFFICE[1:-1] in text[:_LOOKED_AT] and re.search(r"<(\w+:)?Workbook\s", text[:2000])
    try:
        grids = dict((_xml_grids if is_workbook else _html_grids)(text.encode(errors="replace")))
    except (etree.LxmlError, ValueError) as error:
        raise FileError(
            "The file's markup is damaged. Open it in a spreadsheet, and save it as CSV."
        ) from error
    sheets = {name: grids[name].rows for name in chosen_sheets(grids, settings.sheet)}
    unseen = [name for name, grid in grids.items() if not grid.is_shown]
    table = pick_sheet(find_tables(sheets, settings), grids, needed, unseen)
    return replace(table, hidden=frozenset(grids[str(table.sheet)].hidden))
