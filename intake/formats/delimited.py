"""CSV, TSV and pasted text, with whatever separator they were saved."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import cast

import numpy as np

from cutlens.errors import FileError
from cutlens.intake.formats.decoding import Text
from cutlens.intake.formats.headers import NumberedRow
from cutlens.intake.formats.layout import Grid, find_table, is_blank
from cutlens.intake.settings import ReadSettings
from cutlens.intake.table import MAX_CELLS, Table, refuse_oversize
from cutlens.intake.values.spelling import spell
from cutlens.stats.execution.stopping import checkpoint

_DELIMITERS = ("\t", ";", "|", ",")  # the rarer in running text first, as that one wins a tie
SPARE_ROWS = 100  # for titles and notes around a table of the largest size
_SNIFFED = 2_000_000  # characters
_WIDE = 200  # columns
_FIRST_ROWS = 12  # which say how wide a table is
_SPELLED_ROWS = 40
_MOST_SHARED = 500_000  # distinct cells


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[NumberedRow]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            checkpoint()
            if not is_blank(cells):
                yield number, cells
    except csv.Error:
        raise FileError(
            f"Row {number + 1} cannot be split into columns. Look there for a quotation mark that is never "
            "closed."
        ) from None


def _head(lines: Iterable[str]) -> list[str]:
    head, length = [], 0
    for line in lines:
        head.append(line)
        length += len(line)
        if length > _SNIFFED:
            break
    return head


def _numbers(head: list[str], delimiter: str) -> int:
    """How many of the first cells are numbers, with this separator."""
    rows = itertools.islice(_rows(head, delimiter), _SPELLED_ROWS)
    return sum(spell(cell.strip()) is not None for _, cells in rows for cell in cells[:_WIDE])


def _sniff(head: list[str]) -> str:
    """The separator that gives most rows the same number of columns."""

    def agreement(delimiter: str) -> int:
        try:
            widths = Counter(len(cells) for _, cells in itertools.islice(_rows(head, delimiter), 200))
        except FileError:
            return 0
        return max((count for width, count in widths.items() if width > 1), default=0)

    agreements = {delimiter: agreement(delimiter) for delimiter in _DELIMITERS}
    most = max(agreements.values())
    if not most:
        return " " if agreement(" ") > 1 else ","
    # Decimal commas can be as regular as the real separator, so the comma must win clearly.
    first, *others = (delimiter for delimiter, count in agreements.items() if count > most / 2)
    # But a mark inside the values is not in the header, and leaves the numbers stuck together.
    rivals = [other for other in others if agreements[other] > agreements[first] or not _numbers(head, first)]
    return max([first, *rivals], key=lambda delimiter: _numbers(head, delimiter)) if rivals else first


def _spans_lines(text: str) -> bool:
    return "\n" in text or "\r" in text


def _refuse_open_quote(rows: list[NumberedRow], delimiter: str) -> None:
    """Raise if a quotation mark that was left open has swallowed the following rows into one cell."""
    width = max(len(cells) for _, cells in rows[:50])
    for number, cells in rows:
        if _spans_lines("".join(cells)) and any(
            _spans_lines(cell) and cell.count(delimiter) >= max(width - 1, 1) for cell in cells
        ):
            raise FileError(
                f"Row {number} has a quotation mark that is not closed, so the next rows run into it. "
                "Remove the mark."
            )


def _within_limits(rows: Iterable[NumberedRow]) -> Iterator[NumberedRow]:
    widest = 0
    for count, row in enumerate(rows):
        if len(row[1]) > widest or count % 1000 == 0:
            widest = max(widest, len(row[1]))
            refuse_oversize(rows=count - SPARE_ROWS, columns=widest)
        yield row


def _stored(rows: Iterator[NumberedRow], text: Text) -> tuple[list[NumberedRow], Grid | None]:
    """All the rows in a list and, for a wide table, the grid that they went straight into, in which equal
    cells are one object."""
    first = list(itertools.islice(rows, _FIRST_ROWS))
    width = max((len(cells) for _, cells in first), default=0)
    if width < _WIDE:
        return [*first, *rows], None
    lines = 1 + max(text.content.count(b"\n"), text.content.count(b"\r"))
    # A full row has a separator for each cell, so blank lines cannot make the grid large.
    height = min(lines, len(text.content) // width + _FIRST_ROWS, MAX_CELLS // width)
    grid: Grid = np.empty((height, width), dtype=object)
    stored: list[NumberedRow] = []
    shared: dict[str, str] = {}
    remaining = itertools.chain(first, rows)
    for k, (number, cells) in enumerate(remaining):
        if k == height or len(cells) > width:
            return [*stored, (number, cells), *remaining], None
        share = shared.setdefault if len(shared) < _MOST_SHARED else shared.get
        grid[k, : len(cells)] = np.fromiter(map(share, cells, cells), object, len(cells))
        grid[k, len(cells) :] = ""
        stored.append((number, cast(Sequence[str], grid[k, : len(cells)])))
    return stored, grid


def tab_separated(text: Text) -> list[NumberedRow]:
    """Every row of tab-separated text that is not blank, for a format with a layout of its own."""
    return list(_within_limits(_rows(text.lines(), "\t")))


def read_delimited(text: Text, settings: ReadSettings) -> Table:
    """The table in delimited text. The delimiter is the settings', or a "sep=" line's, or else is guessed."""
    lines, delimiter = text.lines(), settings.delimiter
    head = _head(lines)
    if head and (hint := re.match(r"sep=([^\"\r\n])(?=\r|\n)", head[0])):
        delimiter, head[0] = delimiter or hint[1], ""
    delimiter = delimiter or _sniff(head)
    if delimiter in '"\r\n':
        raise FileError(
            "A quotation mark or line break cannot be the delimiter. Use a comma, semicolon or tab."
        )
    rows, grid = _stored(_within_limits(_rows(itertools.chain(head, lines), delimiter)), text)
    if b'"' in text.content and rows:
        _refuse_open_quote(rows, delimiter)
    return find_table(rows, settings, delimiter, grid)
