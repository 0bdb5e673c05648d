"""Find the table in a grid of cells: skip titles, empty rows and columns, and totals or notes at the end."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cutlens.errors import FileError, counted
from cutlens.intake.formats.headers import Header, NumberedRow, filled, find_header
from cutlens.intake.formats.row_names import ROW_NAMES, lacks_row_names
from cutlens.intake.settings import ReadSettings, as_text
from cutlens.intake.table import Table, refuse_oversize, with_names
from cutlens.intake.values.spelling import is_missing, spell
from cutlens.stats.inference import Notice

Grid = NDArray[np.object_]  # (rows, columns) of cells

_SUMMARY = re.compile(
    r"((grand |sub)?totals?|totale|sum|summe|gesamt|mean|average|avg|median|count|min|max|sd|std ?dev|all "
    r"patients)"
    r"\s*(\(.*\)|[:=].*)?|n\s*=.*|(notes?|source|legend)\s*:.*",
    re.IGNORECASE,
)


def is_blank(cells: Sequence[Any]) -> bool:
    """Whether every cell is empty text, or only white space."""
    return not any(not isinstance(cell, str) or cell.strip() for cell in cells)


def _is_footer(cells: Sequence[Any], earlier: list[NumberedRow], width: int) -> bool:
    place, first = next((k, text) for k, cell in enumerate(cells) if (text := as_text(cell)))
    if _SUMMARY.fullmatch(first):
        # "Total" can also be a category, as of a gastrectomy; then it stands in other rows too.
        return not any(place < len(other) and as_text(other[place]) == first for _, other in earlier)
    return width > 1 and len(filled(cells)) == 1 and spell(first) is None


def _is_units(cells: Sequence[Any], later: list[NumberedRow]) -> bool:
    """Whether a row under the header gives units: no number, and no word that its column holds again."""
    texts = {k: text for k, cell in enumerate(cells) if (text := as_text(cell))}
    if any(map(spell, texts.values())):
        return False
    below = [(k, as_text(cell)) for _, other in later for k, cell in enumerate(other)]
    repeats = any(texts.get(k) == text and not is_missing(text) for k, text in below)
    return not repeats and any(spell(text) for _, text in below)


def _rows_notice(code: str, numbers: list[int], what: str) -> list[Notice]:
    if not numbers:
        return []
    rows = f"Row {numbers[0]} was" if len(numbers) == 1 else f"Rows {min(numbers)} to {max(numbers)} were"
    return [Notice(code, f"{rows} taken as {what}, not as patients.")]


def _unit_rows(body: list[NumberedRow], width: int) -> int:
    """How many rows under the header describe the columns. TCGA's have two, the second of element ids."""
    if len(body) > 2 and as_text(body[1][1][0]).startswith("CDE_ID:"):
        return 2
    return int(bool(body) and _is_units(body[0][1], body[1 : 2 + 20_000 // width]))


def _uneven_notices(body: list[NumberedRow], width: int, delimiter: str) -> list[Notice]:
    """A notice of any rows shorter than the header. A longer one raises a `FileError`."""
    for number, cells in body:
        if not is_blank(cells[width:]):
            raise FileError(
                f"Row {number} has {len(cells)} values but the header has {width} names. A value probably "
                f"holds an unquoted “{delimiter}”, as a decimal comma would, or a column lacks its name. "
                "Mend that, or save the file as xlsx."
            )
    short = [number for number, cells in body if len(cells) < width]
    if not short:
        return []
    message = (
        f"{counted(len(short), 'row ends', 'rows end')} early, from row {short[0]}; the last columns were "
        "read as "
    )
    return [Notice("short_rows", f"{message}missing.")]


def as_grid(body: Sequence[NumberedRow], width: int) -> Grid:
    """The rows' cells as a (rows, `width`) array, with short rows padded by empty text."""
    refuse_oversize(rows=len(body), columns=width)
    grid = np.full((len(body), width), "", dtype=object)
    for k, (_, cells) in enumerate(body):
        grid[k, : min(len(cells), width)] = cells[:width]
    return grid


def _named_table(header: Header, body: list[NumberedRow], grid: Grid) -> Table:
    used = [j for j, name in enumerate(header.names) if name or not is_blank(grid[:, j].tolist())]
    # A slice shares the grid's memory, and a list of columns copies it.
    grid = grid[:, used[0] : used[-1] + 1] if used and used[-1] - used[0] < len(used) else grid[:, used]
    cells = pd.DataFrame(grid, index=[number for number, _ in body], dtype=object, copy=False)
    frame, renamed = with_names(cells, [header.names[j] for j in used])
    aliases: dict[str, str] = {}
    for single_row in header.single_rows:
        alone = with_names(cells, [single_row[j] for j in used])[0].columns
        aliases |= {old: new for old, new in zip(alone, frame.columns, strict=True) if old != new}
    descriptions = {}
    if header.descriptions:
        descriptions = {name: header.descriptions[j] for name, j in zip(frame.columns, used, strict=True)}
    return Table(frame, tuple(renamed), descriptions=descriptions, aliases=aliases)


def _turned(rows: list[NumberedRow], settings: ReadSettings, delimiter: str | None) -> Table:
    """The table of a file with a column for each patient, whose numbers then stand in for the rows'."""
    first = next((k for k, (_, cells) in enumerate(rows) if len(filled(cells[:50])) > 1), 0)
    lines = [(number, list(cells)) for number, cells in rows[first:]]
    width = max(len(cells) for _, cells in lines)
    if len(lines) > 1 and len(lines[0][1]) == width - 1 == len(lines[1][1]) - 1:
        lines[0][1].insert(0, ROW_NAMES)  # R leaves the corner out
    refuse_oversize(rows=width, columns=len(lines))
    columns = [(number, cells) for number, cells in enumerate(as_grid(lines, width).T.tolist(), 1)]
    columns = [column for column in columns if not is_blank(column[1])]
    upright = settings.model_copy(update={"patients_in": "rows", "header_row": columns[0][0]})
    message = (
        "The file has a column for each patient, so it was turned. A “row” in any message is its column."
    )
    return find_table(columns, upright, delimiter).noting(Notice("patients_in_columns", message))


def find_table(
    rows: list[NumberedRow], settings: ReadSettings, delimiter: str | None = None, grid: Grid | None = None
) -> Table:
    """The table among `rows`, which holds no blank row, less any titles, units and footers.

    With a `delimiter`, a row longer than the header is an error. A `grid` that already holds these rows,
    padded with empty text, becomes the table's without a copy.
    """
    if not rows:
        raise FileError(
            "The file is empty. It needs a row of column names and then one row for each patient."
        )
    if settings.patients_in == "columns":
        return _turned(rows, settings, delimiter)
    header = find_header(rows, settings.header_row)
    body = rows[header.last + 1 :]
    units = [body.pop(0) for _ in range(_unit_rows(body, len(header.names)))]
    if units and not header.descriptions:
        header = replace(header, descriptions=[*map(as_text, units[0][1]), *[""] * len(header.names)])
    footer = []
    while body and _is_footer(body[-1][1], body[: min(len(body) - 1, 5000)], len(filled(header.names))):
        footer.append(body.pop()[0])
    if not body:
        raise FileError("The file has column names but no rows of data under them.")
    notices = [
        *_rows_notice("title_rows", [number for number, _ in rows[: header.first]], "a title"),
        *_rows_notice("footer_rows", footer, "totals or notes"),
        *_rows_notice("units_row", [number for number, _ in units], "units or descriptions"),
    ]
    if header.single_rows:
        notices += _rows_notice("two_row_header", [rows[header.first][0], rows[header.last][0]], "one header")
    elif lacks_row_names(header.names, body, delimiter, settings.first_column):
        names = [ROW_NAMES, *header.names]
        header = Header(names if names[-1] else names[:-1], header.first, header.last)
        message = "The header is one name short, so the first column was taken as R's row names."
        notices.append(Notice("row_names", message))
    if delimiter:
        notices += _uneven_notices(body, len(header.names), delimiter)
    first, width = header.last + 1 + len(units), len(header.names)
    if grid is None or grid.shape[1] < width:
        grid = as_grid(body, width)
    else:
        grid = grid[first : first + len(body), :width]
    return replace(_named_table(header, body, grid), delimiter=delimiter).noting(*notices)


def find_tables(sheets: Mapping[str, list[NumberedRow]], settings: ReadSettings) -> dict[str, Table]:
    """The table of each sheet that holds one, by name. Raises the first sheet's problem if none does."""
    tables, problems = {}, []
    for name, rows in sheets.items():
        try:
            tables[name] = find_table(rows, settings)
        except FileError as problem:
            problems.append(problem)
    if not tables:
        raise problems[0] if problems else FileError("The file has no sheets or tables.")
    return tables
