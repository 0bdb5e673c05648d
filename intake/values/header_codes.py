"""A coding that is written in a column's name or label, as in "Status (0=dead)"."""

import re
from collections.abc import Collection

from cutlens.intake.values.names import words
from cutlens.intake.values.spelling import narrow

_CODE_FIRST = re.compile(r"(?<![A-Za-z0-9])(\d)[\s=:_.–-]*([^\W\d_][^\d,;/|()\[\]=]*)")
_CODE_LAST = re.compile(r"([^\W\d_][^\d,;/|()\[\]=:]*?)[\s=:_.]*(\d)(?![A-Za-z0-9])")
_LETTER_FIRST = re.compile(r"\b([A-Za-z])\s*=\s*([^\W\d_][^\d,;/|()\[\]=]*)")
_SIDE_BY_SIDE = re.compile(r"(\d)\s*/\s*(\d)\s*[=:]?\s*([^\W\d][^/]*)/([^/()]+)")  # as in 0/1 = dead/alive


def _plain(header: str) -> str:
    """The header with East Asian marks as ASCII has them, and = for 为 and 表示, which say "is"."""
    return re.sub("为|表示|代表", "=", narrow(header).replace("、", ","))


def header_codes(header: str, codes: Collection[str]) -> dict[str, str]:
    """The words that follow or precede each of the `codes`. They need not be a coding: "death_1_year"."""
    header = _plain(header)
    if not any(map(str.isdecimal, codes)):
        pairs = [(letter.casefold(), phrase) for letter, phrase in _LETTER_FIRST.findall(header)]
    elif both := _SIDE_BY_SIDE.search(header):
        pairs = [(both[1], both[3]), (both[2], both[4])]
    elif re.search(r"\d\s*[=:]\s*[^\W\d]", header) or not re.search(r"\d\W*$", header):
        pairs = _CODE_FIRST.findall(header)
    else:
        pairs = [pair[::-1] for pair in _CODE_LAST.findall(header)]
    return {code: words(phrase) for code, phrase in pairs if code in codes}


def is_marked_as_coding(header: str) -> bool:
    """Whether a header plainly states a coding, by an equals sign or by a code in brackets."""
    return bool(re.search(r"=|[(\[][^)\]]*(?<![A-Za-z0-9])\d(?![A-Za-z0-9])", _plain(header)))
