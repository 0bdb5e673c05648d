"""Excel and OpenDocument workbooks."""

import io
import zipfile
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from cutlens.errors import CutlensError, FileError
from cutlens.intake.formats.delimited import SPARE_ROWS
from cutlens.intake.formats.headers import NumberedRow
from cutlens.intake.formats.layout import find_tables, is_blank
from cutlens.intake.formats.sheet_parts import hidden_rows, percent_cells, refuse_oversize_archive
from cutlens.intake.settings import ReadSettings, as_text
from cutlens.intake.table import Table, chosen_sheets, pick_sheet, refuse_oversize
from cutlens.intake.values.spelling import Percent, spell
from cutlens.stats.inference import Notice

_INFLATED = 400  # per cent
_UNCHECKED = Notice(
    "hidden_rows", "Whether this workbook hides any rows could not be told, so all of its rows were read."
)


def _show_percentages(grid: list[list[Any]], formatted: set[tuple[int, int]]) -> None:
    """Multiply the cells `formatted` as percentages by 100, in place. In a column that may be a mix, they
    keep their percent sign, so that the mix shows."""
    for column in {column for _, column in formatted if grid and column <= len(grid[0])}:
        numbers = [k for k, row in enumerate(grid) if isinstance(row[column - 1], int | float)]
        percentages = [k for k in numbers if (k + 1, column) in formatted]
        shown = [float(f"{100 * grid[k][column - 1]:.15g}") for k in percentages]
        typed = any(isinstance(cell := row[column - 1], str) and spell(as_text(cell)) for row in grid)
        is_uniform = len(percentages) == len(numbers) and not typed and max(shown, default=0) < _INFLATED
        for k, value in zip(percentages, shown, strict=True):
            grid[k][column - 1] = value if is_uniform else Percent(value)


def _rows(workbook: CalamineWorkbook, archive: zipfile.ZipFile | None, name: str) -> list[NumberedRow]:
    sheet = workbook.get_sheet_by_name(name)
    refuse_oversize(rows=sheet.height - SPARE_ROWS, columns=sheet.width)
    grid = sheet.to_python(skip_empty_area=False) if sheet.height else []
    if archive:
        _show_percentages(grid, percent_cells(archive, name))
    return [(number, cells) for number, cells in enumerate(grid, 1) if not is_blank(cells)]


def read_workbook(content: bytes, settings: ReadSettings, needed: Collection[str] = ()) -> Table:
    """The table in the workbook's chosen sheet. Without a chosen sheet, takes the only one that holds a table
    with the `needed` columns, or asks."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
        if archive:
            refuse_oversize_archive(archive)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        # A chart or a macro has a sheet of its own, on which the reader can fail.
        worksheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in worksheets]
        sheets = {name: _rows(workbook, archive, name) for name in chosen_sheets(names, settings.sheet)}
    except (CutlensError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the reader is no ordinary exception
        raise FileError(
            "The workbook cannot be opened: it is damaged, protected by a password, or not a workbook. "
            "Save it again as xlsx or CSV."
        ) from error
    unseen = [sheet.name for sheet in worksheets if sheet.visible != SheetVisibleEnum.Visible]
    table = pick_sheet(find_tables(sheets, settings), names, needed, unseen)
    try:
        return replace(table, hidden=hidden_rows(content, archive, str(table.sheet), table.frame.index[-1]))
    except Exception:  # the cells were read, so the file is of use all the same
        return table.noting(_UNCHECKED)
