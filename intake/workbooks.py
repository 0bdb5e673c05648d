"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from collections.abc import Collection
from dataclasses import replace
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from cutlens.errors import ChoiceNeededError, FileError
from cutlens.intake.delimited import SPARE_ROWS
from cutlens.intake.layout import Row, find_table, is_blank
from cutlens.intake.settings import ReadSettings, as_text
from cutlens.intake.table import Table, refuse_oversize

_BUILT_IN_PERCENT = {"9", "10"}
_LEAST_ROWS = 5  # a sheet with fewer holds notes, not patients


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))


def _refuse_oversize_archive(archive: zipfile.ZipFile) -> None:
    """The reader allocates a sheet's whole rectangle, so one stray far cell must be caught before it runs."""
    refuse_oversize(size=sum(member.file_size for member in archive.infolist()))
    for name in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
            xml = archive.read(name)
            last = re.search(
                rb'<c r="[A-Z]+(\d+)"', xml[max(xml.rfind(b"<c ", 0, max(xml.rfind(b"</c>"), 0)), 0) :][:200]
            )
            wide = {match[1] for match in re.finditer(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>', xml)}
            refuse_oversize(
                rows=int(last[1]) - SPARE_ROWS if last else 0,
                columns=max(map(_column_number, wide), default=26),
            )


def _percent_cells(archive: zipfile.ZipFile, sheet: str) -> set[tuple[int, int]]:
    """(row, column) of the xlsx cells that store 0.12 and show 12%."""
    if not {"xl/styles.xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    custom = styles.iterfind("{*}numFmts/{*}numFmt")
    formats = _BUILT_IN_PERCENT | {
        f.get("numFmtId") for f in custom if "%" in re.sub(r'"[^"]*"|\\.', "", f.get("formatCode", ""))
    }
    percent = [
        str(k)
        for k, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if style.get("numFmtId") in formats
    ]
    if not percent:
        return set()
    listed = next(
        s
        for s in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        if s.get("name") == sheet
    )
    link = next(value for key, value in listed.attrib.items() if key.endswith("}id"))
    target = next(
        r.attrib["Target"]
        for r in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        if r.get("Id") == link
    )
    xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    pattern = rf'<c r="([A-Z]+)(\d+)"[^>]*? s="(?:{"|".join(percent)})"'.encode()
    return {(int(row), _column_number(letters)) for letters, row in re.findall(pattern, xml)}


def _sheets(content: bytes, wanted: str | None) -> tuple[tuple[str, ...], dict[str, list[Row]]]:
    archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
    if archive:
        _refuse_oversize_archive(archive)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    names = tuple(workbook.sheet_names)
    # A setting loses its stray spaces, so the names are compared without theirs.
    chosen = [name for name in names if wanted is None or as_text(name) == wanted]
    if wanted is not None and not chosen:
        raise ChoiceNeededError(f"The workbook has no sheet “{wanted}”.", "sheet", names)
    sheets = {}
    for name in [wanted] if wanted in names else chosen:
        sheet = workbook.get_sheet_by_name(name)
        refuse_oversize(rows=sheet.height - SPARE_ROWS, columns=sheet.width)
        grid = sheet.to_python(skip_empty_area=False) if sheet.height else []
        for row, column in _percent_cells(archive, name) if archive else ():
            if (
                row <= len(grid)
                and column <= len(grid[0])
                and isinstance(value := grid[row - 1][column - 1], int | float)
            ):
                grid[row - 1][column - 1] = float(f"{100 * value:.15g}")
        sheets[name] = [(number, list(cells)) for number, cells in enumerate(grid, 1) if not is_blank(cells)]
    return names, sheets  # type: ignore[return-value]


def read_workbook(content: bytes, settings: ReadSettings, needed: Collection[str] = ()) -> Table:
    """Without a chosen sheet, takes the only one that holds a table with the `needed` columns, or asks."""
    try:
        names, sheets = _sheets(content, settings.sheet)
    except (FileError, ChoiceNeededError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the reader is no ordinary exception
        raise FileError(
            "The workbook cannot be opened: it is damaged, protected by a password, or not a workbook. "
            "Save it again as xlsx or CSV."
        ) from error

    tables, problems = {}, []
    for name, rows in sheets.items():
        try:
            tables[name] = find_table(rows, settings.header_row)
        except FileError as problem:
            problems.append(problem)
    if not tables:
        raise problems[0] if problems else FileError("The workbook has no sheets.")
    tables = {
        name: table
        for name, table in tables.items()
        if len(table.frame) >= _LEAST_ROWS and len(table.names) > 1
    } or tables
    tables = {name: table for name, table in tables.items() if set(needed) <= set(table.names)} or tables
    if len(tables) > 1:
        raise ChoiceNeededError(
            "Several sheets hold a table. Which one has the patients?", "sheet", list(tables)
        )
    name, table = tables.popitem()
    return replace(table, sheet=name, sheets=names)
