"""CSV, TSV and pasted text, in whatever encoding and with whatever separator they were saved."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

import charset_normalizer

from cutlens.errors import FileError
from cutlens.intake.headers import Row
from cutlens.intake.layout import find_table, is_blank
from cutlens.intake.settings import ReadSettings
from cutlens.intake.table import Table, refuse_oversize
from cutlens.stats.inference import Notice

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1258)), "cp932", "gb18030", "cp949", "cp950"]
_DELIMITERS = ("\t", ";", "|", ",")  # the rarer in running text first, as that one wins a tie
SPARE_ROWS = 100  # for titles and notes around a table of the largest size


def _guess_code_page(content: bytes) -> str:
    """From the words that are not plain ASCII; the numbers around them would only drown the evidence."""
    found = (
        match[0] for match in re.finditer(rb"[\x40-\xff]+", content[:2_000_000]) if not match[0].isascii()
    )
    sample = b" ".join(itertools.islice(dict.fromkeys(found), 500))
    # Western text has its accented letters singly among plain ones, too few for detection to work on.
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    best = charset_normalizer.from_bytes(
        (sample + b" ") * (1 + 500 // len(sample)), cp_isolation=CODE_PAGES
    ).best()
    return best.encoding if best else "latin-1"


def decode(content: bytes, encoding: str | None) -> tuple[str, list[Notice]]:
    """The text, and a notice if its encoding had to be guessed."""
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head, notices = content[:2000], []
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding is None:
        try:
            return content.decode("utf-8"), []
        except UnicodeDecodeError:
            encoding = _guess_code_page(content)
            message = (
                f"The text is not UTF-8 and was read as {encoding}. If letters look wrong, set the encoding."
            )
            notices = [Notice("encoding_guessed", message)]
    try:
        return content.decode(encoding), notices
    except (UnicodeError, LookupError):
        raise FileError(
            f"The file cannot be read as {encoding} text. Set its encoding, or save it as CSV UTF-8."
        ) from None


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            if not is_blank(cells):
                yield number, cells
    except csv.Error:
        raise FileError(
            f"Row {number + 1} cannot be split into columns. Look there for a quotation mark that is never "
            "closed."
        ) from None


def _sniff(text: str) -> str:
    """The separator that gives most rows the same number of columns."""

    def agreement(delimiter: str) -> int:
        try:
            widths = Counter(
                len(cells) for _, cells in itertools.islice(_rows(text[:2_000_000], delimiter), 200)
            )
        except FileError:
            return 0
        return max((count for width, count in widths.items() if width > 1), default=0)

    agreements = {delimiter: agreement(delimiter) for delimiter in _DELIMITERS}
    most = max(agreements.values())
    if not most:
        return " " if agreement(" ") > 1 else ","
    # Decimal commas can be as regular as the real separator, so the comma must win clearly.
    return next(delimiter for delimiter, count in agreements.items() if count > most / 2)


def _refuse_open_quote(rows: list[Row], delimiter: str) -> None:
    """A quotation mark left open swallows the following rows into one cell."""
    width = max(len(cells) for _, cells in rows[:50])
    for number, cells in rows:
        if any(
            ("\n" in cell or "\r" in cell) and cell.count(delimiter) >= max(width - 1, 1) for cell in cells
        ):
            raise FileError(
                f"Row {number} has a quotation mark that is not closed, so the next rows run into it. "
                "Remove the mark."
            )


def read_delimited(text: str, settings: ReadSettings) -> Table:
    """`text` has no byte-order mark."""
    text = text.rstrip("\x1a")
    delimiter = settings.delimiter
    if hint := re.match(r"sep=([^\"\r\n])(?=\r|\n)", text):
        delimiter, text = delimiter or hint[1], text[hint.end() :]
    delimiter = delimiter or _sniff(text)
    if delimiter in '"\r\n':
        raise FileError(
            "A quotation mark or line break cannot be the delimiter. Use a comma, semicolon or tab."
        )
    rows, widest = [], 0
    for row in _rows(text, delimiter):
        rows.append(row)
        widest = max(widest, len(row[1]))
        if len(rows) % 1000 == 1:
            refuse_oversize(rows=len(rows) - SPARE_ROWS, columns=widest)
    if '"' in text and rows:
        _refuse_open_quote(rows, delimiter)
    return find_table(rows, settings, delimiter)
