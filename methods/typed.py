"""Lists of cutoffs as people type them. A comma that could mean two things is asked about, never guessed."""

import re
from typing import Any

from cutlens.intake.settings import as_list

_ONE_COMMA = re.compile(r"[-+]?\d+,\d+")
_THOUSANDS = re.compile(r"[-+]?\d{1,3}(,\d{3})+(\.\d+)?")
_LEADING_ZERO = re.compile(r"0\d+")  # as in the second half of 10 000


def _refuse_ambiguous(word: str) -> None:
    if _ONE_COMMA.fullmatch(word) or _THOUSANDS.fullmatch(word):
        raise ValueError(
            f"Is “{word}” one number or several? For several, put a space after each comma: "
            f"“{word.replace(',', ', ')}”. Write one number without commas, and decimals with a point"
        )


def _number(word: str) -> float:
    if _LEADING_ZERO.fullmatch(word):
        raise ValueError(f"Is “{word}” part of the number before it? Write each number without gaps")
    try:
        return float(word.replace("−", "-"))
    except ValueError:
        raise ValueError(f"“{word}” is not a number. Type the values alone, such as “10, 20, 100”") from None


def typed_numbers(text: str) -> list[float]:
    """The numbers in a `text`, parted by spaces, semicolons or commas.

    If it is ambiguous or not numbers, raises a ValueError that says what to type instead.
    """
    words = [word.strip(",") for word in text.replace(";", " ").split()]
    numbers = []
    for word in words:
        _refuse_ambiguous(word)
        numbers += [_number(part) for part in word.split(",") if part]
    return numbers


def as_numbers(value: Any) -> list[Any]:
    """One value or several as a flat list, in which each text is replaced by its `typed_numbers`."""
    numbers: list[Any] = []
    for item in as_list(value):
        numbers += typed_numbers(item) if isinstance(item, str) else [item]
    return numbers
