"""What the workbook reader does not report: a sheet's extent, its hidden rows and its percent formats."""

import io
import re
import struct
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from cutlens.intake.formats.delimited import SPARE_ROWS
from cutlens.intake.table import refuse_oversize

_BUILT_IN_PERCENT = {"9", "10"}
# Record types of the binary workbook, from Microsoft's [MS-XLSB].
_ROW_RECORD, _SHEET_RECORD, _CELL_RECORDS = 0, 156, range(2, 12)
_ZERO_HEIGHT = 0x10
_ROW_OR_CELL = re.compile(rb"<(?:\w+:)?(row|c)\b([^>]*)>")
_PLACE, _STYLE = re.compile(rb"""\sr=["']([A-Z]*)(\d+)"""), re.compile(rb"""\ss=["'](\d+)""")
_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """The type and body of each record of an xlsb part. Both type and length take seven bits a byte."""
    stream = io.BytesIO(part)

    def number(most_bytes: int) -> int:
        value = 0
        for k in range(most_bytes):
            byte = stream.read(1)[0]
            value |= (byte & 0x7F) << 7 * k
            if byte < 0x80:
                break
        return value

    while stream.tell() < len(part):
        kind = number(2)
        yield kind, stream.read(number(4))


def _xml_extent(xml: bytes) -> tuple[int, int]:
    prefix = found[1] if (found := re.search(rb"<(\w+:|)sheetData", xml)) else b""
    opening, closing = b"<%sc " % prefix, b"</%sc>" % prefix
    last_cell = xml[max(xml.rfind(opening, 0, max(xml.rfind(closing), 0)), 0) :][:200]
    last = re.search(opening + rb'r="[A-Z]+(\d+)"', last_cell)
    wide = {match[1] for match in re.finditer(opening + rb'r="([A-Z]{2,3})\d+"[^>/]*>', xml)}
    return int(last[1]) if last else 0, max(map(_column_number, wide), default=26)


def _styled_cells(xml: bytes) -> Iterator[tuple[int, int, int]]:
    """The row and column, counting from 1, and the style of each cell that has one. A row or a cell that does
    not state its place follows the one before."""
    row = column = 0
    for tag in _ROW_OR_CELL.finditer(xml):
        place = _PLACE.search(tag[2])
        if tag[1] == b"row":
            row, column = int(place[2]) if place else row + 1, 0
            continue
        column = _column_number(place[1]) if place else column + 1
        if style := _STYLE.search(tag[2]):
            yield int(place[2]) if place else row, column, int(style[1])


def _binary_extent(part: bytes) -> tuple[int, int]:
    row = rows = columns = 0
    for kind, body in _records(part):
        if kind == _ROW_RECORD:
            row = int.from_bytes(body[:4], "little") + 1
        elif kind in _CELL_RECORDS:
            rows, columns = max(rows, row), max(columns, int.from_bytes(body[:4], "little") + 1)
    return rows, columns


def refuse_oversize_archive(archive: zipfile.ZipFile) -> None:
    """Raise if a zipped workbook, or any sheet in it, is too large. The reader allocates a sheet's whole
    rectangle, so one stray far cell must be caught before it runs."""
    refuse_oversize(size=sum(member.file_size for member in archive.infolist()))
    for name in archive.namelist():
        if sheet := re.fullmatch(r"xl/worksheets/(?!binaryIndex)[^/]+\.(xml|bin)", name):
            extent = _xml_extent if sheet[1] == "xml" else _binary_extent
            rows, columns = extent(archive.read(name))
            refuse_oversize(rows=rows - SPARE_ROWS, columns=columns)


def _links(archive: zipfile.ZipFile, kind: str) -> dict[str, str]:
    """Each sheet's relationship id, by its name."""
    book = archive.read(f"xl/workbook.{kind}")
    links = {}
    if kind == "xml":
        for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet"):
            links[sheet.attrib["name"]] = next(v for key, v in sheet.attrib.items() if key.endswith("}id"))
        return links
    for record, body in _records(book):
        if record == _SHEET_RECORD:
            # Eight bytes of state, and then the id and the name, each as a length and UTF-16 text.
            end = 12 + 2 * struct.unpack_from("<I", body, 8)[0]
            links[body[end + 4 :].decode("utf-16-le")] = body[12:end].decode("utf-16-le")
    return links


def _sheet_part(archive: zipfile.ZipFile, sheet: str, kind: str) -> bytes:
    """The sheet's own xml or bin file; empty if the workbook is not of that kind."""
    relations = f"xl/_rels/workbook.{kind}.rels"
    if relations not in archive.namelist():
        return b""
    targets = {
        link.get("Id"): link.attrib["Target"] for link in ElementTree.fromstring(archive.read(relations))
    }
    target = targets[_links(archive, kind)[sheet]]
    return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")


def percent_cells(archive: zipfile.ZipFile, sheet: str) -> set[tuple[int, int]]:
    """The (row, column), counting from 1, of each xlsx cell that stores 0.12 and shows 12%."""
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats: set[str | None] = set(_BUILT_IN_PERCENT)
    for custom in styles.iterfind("{*}numFmts/{*}numFmt"):
        if "%" in re.sub(r'"[^"]*"|\\.', "", custom.get("formatCode", "")):
            formats.add(custom.get("numFmtId"))
    cell_styles = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    percent = {k for k, style in cell_styles if style.get("numFmtId") in formats}
    if not percent:
        return set()
    cells = _styled_cells(_sheet_part(archive, sheet, "xml"))
    return {(row, column) for row, column, style in cells if style in percent}


def _hidden_in_xlsx(xml: bytes) -> Iterator[int]:
    number = 0
    for row in re.finditer(rb"<(?:\w+:)?row\b([^>]*)>", xml if b"hidden=" in xml else b""):
        stated = re.search(rb'\br="(\d+)"', row[1])
        number = int(stated[1]) if stated else number + 1
        if re.search(rb'\bhidden="(1|true)"', row[1]):
            yield number


def _hidden_in_xlsb(part: bytes) -> Iterator[int]:
    for kind, body in _records(part):
        if kind == _ROW_RECORD and body[11] & _ZERO_HEIGHT:
            yield int.from_bytes(body[:4], "little") + 1


def _hidden_in_ods(xml: bytes, sheet: str, height: int) -> Iterator[int]:
    if b"visibility=" not in xml:
        return
    for table in ElementTree.fromstring(xml).iter(f"{_ODS_TABLE}table"):
        number = 1
        for row in table.iter(f"{_ODS_TABLE}table-row") if table.get(f"{_ODS_TABLE}name") == sheet else ():
            count = int(row.get(f"{_ODS_TABLE}number-rows-repeated", 1))
            if row.get(f"{_ODS_TABLE}visibility") in ("collapse", "filter"):
                yield from range(number, min(number + count, height + 1))
            number += count


def _hidden_in_xls(content: bytes, sheet: str) -> Iterator[int]:
    # Only old workbooks need it.
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, on_demand=True, logfile=io.StringIO()
    )
    return (number + 1 for number, row in book.sheet_by_name(sheet).rowinfo_map.items() if row.hidden)


def hidden_rows(content: bytes, archive: zipfile.ZipFile | None, sheet: str, height: int) -> frozenset[int]:
    """The numbers of the rows that are hidden or filtered out, in a workbook of any format."""
    if archive is None:
        return frozenset(_hidden_in_xls(content, sheet))
    if "content.xml" in archive.namelist():
        return frozenset(_hidden_in_ods(archive.read("content.xml"), sheet, height))
    xml, binary = (_sheet_part(archive, sheet, kind) for kind in ("xml", "bin"))
    return frozenset([*_hidden_in_xlsx(xml), *_hidden_in_xlsb(binary)])
