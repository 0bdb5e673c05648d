"""Find the table in a grid of cells: skip titles, empty rows and columns, and totals or notes at the end."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cutlens.errors import FileError
from cutlens.intake.settings import as_text
from cutlens.intake.spelling import MISSING, spell
from cutlens.intake.table import Table, refuse_oversize, with_names
from cutlens.stats.inference import Notice

Row = tuple[int, Sequence[Any]]  # its number in the file, and its cells
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|totale|sum|summe|gesamt|mean|average|avg|median|count|min|max|sd|std ?dev|all "
    r"patients)"
    r"\s*(\(.*\)|[:=].*)?|n\s*=.*|(notes?|source|legend)\s*:.*",
    re.IGNORECASE,
)


def _filled(cells: Sequence[Any]) -> list[str]:
    return [text for cell in cells if (text := as_text(cell))]


def is_blank(cells: Sequence[Any]) -> bool:
    return not any(not isinstance(cell, str) or cell.strip() for cell in cells)


def _header_position(rows: list[Row]) -> int:
    """The fullest row before the numbers begin, the first of equals."""
    filled = [_filled(cells) for _, cells in rows[:60]]
    widest = max(map(len, filled))
    wide = [k for k, cells in enumerate(filled) if len(cells) > 0.6 * widest]
    numeric = {k: sum(spell(cell) is not None for cell in filled[k]) for k in wide}
    typical = float(np.median(list(numeric.values())))
    first_data = next((k for k in wide if numeric[k] and numeric[k] >= typical / 2), len(filled))
    if leading := [k for k in wide if k < first_data]:
        return max(leading, key=lambda k: len(filled[k]))
    if numeric[wide[0]] < typical:
        return wide[0]
    raise FileError(
        f"No header row was found: row {rows[wide[0]][0]} already holds numbers. Put a name above each "
        "column, "
        "or set header_row (--header-row) to the row that holds the names."
    )


def _is_footer(cells: Sequence[Any], earlier: list[Row], width: int) -> bool:
    place, first = next((k, text) for k, cell in enumerate(cells) if (text := as_text(cell)))
    if _SUMMARY.fullmatch(first):
        # "Total" can also be a category, as of a gastrectomy; then it stands in other rows too.
        return not any(place < len(other) and as_text(other[place]) == first for _, other in earlier)
    return width > 1 and len(_filled(cells)) == 1 and spell(first) is None


def _is_units(cells: Sequence[Any], later: list[Row]) -> bool:
    """A row under the header with no number, and no word that its column holds again."""
    texts = {k: text for k, cell in enumerate(cells) if (text := as_text(cell))}
    below = [(k, as_text(cell)) for _, other in later for k, cell in enumerate(other)]
    repeats = any(texts.get(k) == text and text.casefold() not in MISSING for k, text in below)
    return not repeats and not any(map(spell, texts.values())) and any(spell(text) for _, text in below)


def _rows_notice(code: str, numbers: list[int], what: str) -> list[Notice]:
    if not numbers:
        return []
    rows = f"Row {numbers[0]} was" if len(numbers) == 1 else f"Rows {min(numbers)} to {max(numbers)} were"
    return [Notice(code, f"{rows} taken as {what}, not as patients.")]


def find_table(rows: list[Row], header_row: int | None, delimiter: str | None = None) -> Table:
    """`rows` holds no blank row. With a `delimiter`, a row longer than the header is an error."""
    if not rows:
        raise FileError(
            "The file is empty. It needs a row of column names and then one row for each patient."
        )
    numbers = [number for number, _ in rows]
    if header_row is not None and header_row not in numbers:
        raise FileError(f"Row {header_row} is empty or past the end, so it cannot hold the column names.")
    position = _header_position(rows) if header_row is None else numbers.index(header_row)
    header, body = list(rows[position][1]), rows[position + 1 :]
    units = [body.pop(0)[0]] if body and _is_units(body[0][1], body[1 : 2 + 20_000 // len(header)]) else []
    footer = []
    while body and _is_footer(body[-1][1], body[: min(len(body) - 1, 5000)], len(_filled(header))):
        footer.append(body.pop()[0])
    if not body:
        raise FileError("The file has column names but no rows of data under them.")
    notices = _rows_notice("title_rows", numbers[:position], "a title") + _rows_notice(
        "footer_rows", footer, "totals or notes"
    )
    notices += _rows_notice("units_row", units, "units or descriptions")

    if delimiter:
        for number, cells in body:
            if not is_blank(cells[len(header) :]):
                raise FileError(
                    f"Row {number} has {len(cells)} values but the header has {len(header)} names. A value "
                    "probably "
                    f"holds an unquoted “{delimiter}”, as a decimal comma would, or a column lacks its "
                    "name. Mend that, or save the file as xlsx."
                )
        if short := [number for number, cells in body if len(cells) < len(header)]:
            message = (
                f"{len(short)} rows, the first being row {short[0]}, end early; their last columns were "
                "read as missing."
            )
            notices.append(Notice("short_rows", message))
    refuse_oversize(rows=len(body), columns=len(header))

    grid = np.full((len(body), len(header)), "", dtype=object)
    for k, (_, cells) in enumerate(body):
        grid[k, : min(len(cells), len(header))] = cells[: len(header)]
    used = [j for j, name in enumerate(header) if as_text(name) or not is_blank(grid[:, j].tolist())]
    frame = pd.DataFrame(grid[:, used], index=[number for number, _ in body], dtype=object)
    frame, renamed = with_names(frame, [header[j] for j in used])
    return Table(frame, (*notices, *renamed), delimiter)
