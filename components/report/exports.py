"""Tables, figures and data as files."""

import csv
import io
import math
import re
import zipfile
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.worksheet import Worksheet

from cutlens.api.analysis import Analysis
from cutlens.api.results import Result
from cutlens.components import words
from cutlens.components.charts.chart import Chart
from cutlens.components.results.contents import Item
from cutlens.components.results.sheet import Sheet
from cutlens.intake.table import Table
from cutlens.intake.values.numbers import with_numbers_read

SHEET_COLUMNS = 16_384  # Excel's limit
_USUAL_WIDTH = 132  # millimetres
_NUMBER = re.compile(r"[+-]?[\d.,]*\d([eE][+-]?\d+)?%?|[-+]")
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?")


def _defused(cell: object) -> object:
    """The cell made safe for a CSV file: empty if missing, and with an apostrophe before any text that a
    spreadsheet would run as a formula."""
    if (
        isinstance(cell, str)
        and cell.lstrip().startswith(("=", "+", "-", "@"))
        and not _NUMBER.fullmatch(cell.strip())
    ):
        return f"'{cell}"
    return "" if pd.isna(cell) else cell


def to_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """The rows as a CSV file in UTF-8, with a byte-order mark, without which Excel misreads it."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_defused, header))
    writer.writerows(map(_defused, row) for row in rows)
    return text.getvalue().encode("utf-8-sig")


def frame_csv(frame: pd.DataFrame) -> bytes:
    """The DataFrame as a CSV file, without its index."""
    return to_csv(list(frame.columns), frame.itertuples(index=False))


def _write_cells(sheet: Worksheet, number: int, row: Sequence[object]) -> None:
    for j, cell in enumerate(row):
        if isinstance(cell, int | float) and not isinstance(cell, bool) and math.isfinite(cell):
            sheet.write_number(number, j, cell)
        elif not pd.isna(cell):
            sheet.write_string(number, j, str(cell))


def to_xlsx(header: Sequence[str], rows: Iterable[Sequence[object]], note: str = "") -> bytes:
    """A workbook in which text stays text. Columns that one sheet cannot hold go on in the next."""
    buffer, rows = io.BytesIO(), list(rows)
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        bold = workbook.add_format({"bold": True})
        for first in range(0, max(len(header), 1), SHEET_COLUMNS):
            sheet = workbook.add_worksheet(f"Columns from {first + 1}" if first else None)
            columns = slice(first, first + SHEET_COLUMNS)
            for j, name in enumerate(header[columns]):
                sheet.write_string(0, j, name, bold)
            for number, row in enumerate(rows, 1):
                _write_cells(sheet, number, row[columns])
            sheet.autofit()
            if note:
                sheet.write_string(len(rows) + 2, 0, note)
    return buffer.getvalue()


def file_stem(title: str) -> str:
    """A title made safe for a file's name."""
    return re.sub(r"[^a-z0-9]+", "-", title.lower()).strip("-")[:60] or "item"


def item_file(item: Item, kind: str, width: float = _USUAL_WIDTH) -> bytes:
    """A table as a csv or xlsx file, or a chart as a picture that is `width` millimetres wide."""
    if isinstance(item, Chart):
        # Matplotlib is slow to import, and the first page need not wait for it.
        from cutlens.components.charts.static import to_image

        return to_image(item, kind, width)
    if kind == "csv":
        return to_csv(item.header, item.rows)
    rows = [[float(cell) if _PLAIN_NUMBER.fullmatch(cell) else cell for cell in row] for row in item.rows]
    return to_xlsx(item.header, rows, item.note)


def kinds_of(item: Item) -> tuple[str, str]:
    """The two formats that an item is exported in: csv and xlsx for a table, svg and png for a chart."""
    return ("csv", "xlsx") if isinstance(item, Sheet) else ("svg", "png")


def bundle(items: Iterable[Item], width: float = _USUAL_WIDTH) -> bytes:
    """A zip of every item in both its formats, with the charts `width` millimetres wide."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for k, item in enumerate(items, 1):
            for kind in kinds_of(item):
                archive.writestr(f"{k:02}-{file_stem(item.title)}.{kind}", item_file(item, kind, width))
    return buffer.getvalue()


def data_with_subgroups(table: Table, result: Result) -> tuple[list[str], list[list[object]]]:
    """The table's header and every row as it was read, with a last column for its side of the cutoff."""
    study, rule = result.study, result.workup.rule_by_group or result.workup.partition
    subgroup = np.full(len(table.frame), "not analysed", dtype=object)
    subgroup[study.frame.ids] = np.array(words.side_names(study, rule))[rule.sides(study.sample)]
    if rule.by_group:
        cuts = rule.own_cuts(study.sample)
        named = {
            cut: words.cut_text(study, cut) if math.isfinite(cut) else "none" for cut in set(cuts.tolist())
        }
        subgroup[study.frame.ids] += [f" ({named[cut]})" for cut in cuts.tolist()]
    name = "subgroup"
    while name in table.names:
        name = f"cutlens_{name}"
    return [*table.names, name], np.column_stack([table.frame.to_numpy(dtype=object), subgroup]).tolist()


def subgroup_file(table: Table, result: Result, kind: str) -> bytes:
    """The table with each row's side of the cutoff (`data_with_subgroups`), as a csv or xlsx file."""
    header, rows = data_with_subgroups(table, result)
    if kind == "xlsx":
        # A workbook has no decimal mark of its own, so its numbers must be numbers.
        columns = [with_numbers_read(table, name, result.study.settings) for name in table.names]
        rows = [[*cells, row[-1]] for *cells, row in zip(*columns, rows, strict=True)]
    if len(header) > SHEET_COLUMNS:
        # A spreadsheet would not reach the last column.
        header, rows = [header[-1], *header[:-1]], [[row[-1], *row[:-1]] for row in rows]
    return (to_csv if kind == "csv" else to_xlsx)(header, rows)


def python_call(analysis: Analysis, file_name: str) -> str:
    """The source of a Python program that repeats the analysis on the file `file_name`."""
    settings = analysis.model_dump(mode="json", exclude_defaults=True, exclude={"method"})
    arguments = [repr(file_name), repr(analysis.method)]
    arguments += [f"{name}={value!r}" for name, value in settings.items()]
    lines = "".join(f"    {', '.join(arguments[k : k + 3])},\n" for k in range(0, len(arguments), 3))
    return f"import cutlens\n\nresult = cutlens.analyze(\n{lines})\nprint(result)"
