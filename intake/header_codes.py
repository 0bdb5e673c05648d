"""A coding that is written in a column's name or label, as in "Status (0=dead)"."""

import re
from collections.abc import Collection

from cutlens.intake.names import words

_CODE_FIRST = re.compile(r"(?<![^\W_])(\d)[\s=:_.–-]*([^\W\d_][^\d,;/|()\[\]=]*)")
_CODE_LAST = re.compile(r"([^\W\d_][^\d,;/|()\[\]=:]*?)[\s=:_.]*(\d)(?![^\W_])")
_SIDE_BY_SIDE = re.compile(r"(\d)\s*/\s*(\d)\s*[=:]?\s*([^\W\d][^/]*)/([^/()]+)")  # as in 0/1 = dead/alive


def header_codes(header: str, codes: Collection[str]) -> dict[str, str]:
    """The words that follow or precede each of the `codes`. They need not be a coding: "death_1_year"."""
    if both := _SIDE_BY_SIDE.search(header):
        pairs = [(both[1], both[3]), (both[2], both[4])]
    elif re.search(r"\d\s*[=:]\s*[^\W\d]", header) or not re.search(r"\d\W*$", header):
        pairs = _CODE_FIRST.findall(header)
    else:
        pairs = [pair[::-1] for pair in _CODE_LAST.findall(header)]
    return {code: words(phrase) for code, phrase in pairs if code in codes}


def is_marked_as_coding(header: str) -> bool:
    """By an equals sign, or by a code in brackets."""
    return bool(re.search(r"=|[(\[][^)\]]*\b\d\b", header))
