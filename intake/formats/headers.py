"""Which rows of a grid name its columns, and what the names are."""

import itertools
import operator
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cutlens.errors import FileError
from cutlens.intake.settings import as_text
from cutlens.intake.values.spelling import is_missing, spell

NumberedRow = tuple[int, Sequence[Any]]  # its number in the file, and its cells
_LOOKED_AT = 60  # rows
_CELLS_LOOKED_AT = 120_000
_SPELLED = 1000  # cells of a row; enough to tell names from numbers


class NoHeaderError(FileError):
    """The numbers begin in the first row."""


@dataclass(frozen=True)
class Header:
    """The columns' names. The header runs from `first` to `last`, inclusive, among the rows not blank."""

    names: list[str]
    first: int
    last: int
    descriptions: list[str] = field(default_factory=list)
    single_rows: list[list[str]] = field(default_factory=list)  # of a header of two


def filled(cells: Sequence[Any]) -> list[str]:
    """The texts of the cells that are not empty."""
    return [text for cell in cells if (text := as_text(cell))]


def _texts(row: NumberedRow, width: int = 0) -> list[str]:
    return [*map(as_text, row[1]), *[""] * (width - len(row[1]))]


def _numbers_in(texts: list[str]) -> int:
    """How many of the texts are numbers; for a very wide row, an estimate from some of them."""
    stride = 1 + len(texts) // _SPELLED
    return stride * sum(spell(text) is not None for text in texts[::stride])


def _has_numbers(row: NumberedRow) -> bool:
    return _numbers_in(filled(row[1])) > 0


def _looked_at(rows: list[NumberedRow]) -> list[NumberedRow]:
    """The first rows, and fewer of them if they are very wide."""
    cells = 0
    for count, (_, row) in enumerate(rows[:_LOOKED_AT], 1):
        cells += len(row) - operator.countOf(row, "")
        if cells > _CELLS_LOOKED_AT:
            return rows[:count]
    return rows[:_LOOKED_AT]


def _fullest_row(rows: list[NumberedRow]) -> int:
    """The position of the likely header: the fullest row before the numbers begin, the first of equals."""
    texts = [filled(cells) for _, cells in _looked_at(rows)]
    widest = max(map(len, texts))
    wide = [k for k, cells in enumerate(texts) if len(cells) > 0.6 * widest]
    numeric = {k: _numbers_in(texts[k]) for k in wide}
    typical = float(np.median(list(numeric.values())))
    first_data = next((k for k in wide if numeric[k] and numeric[k] >= typical / 2), len(texts))
    if leading := [k for k in wide if k < first_data]:
        return max(leading, key=lambda k: len(texts[k]))
    if numeric[wide[0]] < typical:
        return wide[0]
    if wide[0] >= 2 and _two_rows(rows, wide[0] - 2):
        return wide[0] - 1  # neither row of the header is full enough alone
    raise NoHeaderError(
        f"No header row was found: row {rows[wide[0]][0]} already holds numbers. Put a name above each "
        "column, or set header_row (--header-row) to the row that holds the names. If each patient has a "
        "column, set patients_in to columns."
    )


def _after_comments(rows: list[NumberedRow]) -> Header | None:
    """The header under lines that begin with #, the first of which describes the columns, as cBioPortal
    writes it. None if the file is not so."""
    count = len(list(itertools.takewhile(lambda row: as_text(row[1][0]).startswith("#"), rows)))
    if not 0 < count < len(rows) - 1 or _has_numbers(rows[count]):
        return None
    names, first = _texts(rows[count]), _texts(rows[0])
    if len(filled(names)) < 0.6 * len(filled(rows[count + 1][1])):
        return None
    if len(first) != len(names):
        return Header(names, count, count)
    # A lone "#" can also head a column of row numbers, above a row of units.
    return Header(names, count, count, [first[0].lstrip("# "), *first[1:]]) if count > 1 else None


def _two_rows(rows: list[NumberedRow], top: int) -> Header | None:
    """The header made by a row of groups, at `top`, over a row of names, as merged cells leave them. None if
    these two rows are not that."""
    if top < 0 or top + 2 >= len(rows) or rows[top + 1][0] != rows[top][0] + 1 or _has_numbers(rows[top]):
        return None
    width = max(len(rows[top][1]), len(rows[top + 1][1]))
    upper, lower = _texts(rows[top], width), _texts(rows[top + 1], width)
    groups = upper.copy()
    for j in range(1, width):
        groups[j] = upper[j] or groups[j - 1]
    spanned = [j for j in range(width) if lower[j] and groups[j] and not upper[j]]
    counts = Counter(lower)
    needed = [j for j in range(width) if upper[j] and (not lower[j] or counts[lower[j]] > 1)]
    # An export may repeat a group's name over each of its columns.
    filled_in = all(lower) and len({upper[j] for j in range(1, width) if upper[j] == upper[j - 1] != ""}) > 1
    if len(filled(upper)) < 2 or not (filled_in or (spanned and needed)) or _has_numbers(rows[top + 1]):
        return None
    later = _looked_at(rows[top : top + _LOOKED_AT])[2:]
    below = {(j, as_text(cell)) for _, cells in later for j, cell in enumerate(cells)}
    if any(text and (is_missing(text) or (j, text) in below) for j, text in enumerate(lower)):
        return None  # the lower row is a patient's
    names = [
        f"{group} {name}".strip() if name and counts[name] > 1 else name or own
        for own, group, name in zip(upper, groups, lower, strict=True)
    ]
    described = [f"{group} {name}".strip() for group, name in zip(groups, lower, strict=True)]
    return Header(names, top, top + 1, described, [upper, lower])


def find_header(rows: list[NumberedRow], header_row: int | None) -> Header:
    """The header among `rows`, which holds no blank row: the row numbered `header_row` in the file, or else
    the one or two rows that look like a header."""
    if header_row is not None:
        numbers = [number for number, _ in rows]
        if header_row not in numbers:
            raise FileError(f"Row {header_row} is empty or past the end, so it cannot hold the column names.")
        place = numbers.index(header_row)
        return Header(_texts(rows[place]), place, place)
    if commented := _after_comments(rows):
        return commented
    place = _fullest_row(rows)
    return _two_rows(rows, place) or _two_rows(rows, place - 1) or Header(_texts(rows[place]), place, place)
