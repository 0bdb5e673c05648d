"""R's row names, which have no name of their own in the header and so shift all the others by one."""

import re

from cutlens.errors import ChoiceNeededError
from cutlens.intake.formats.headers import NumberedRow, filled
from cutlens.intake.settings import as_text
from cutlens.intake.values.names import IDENTIFIER

ROW_NAMES = "row name"
_COUNTER = re.compile(r"#|n|no\.?|num(ber)?|index|case", re.IGNORECASE)


def _column(body: list[NumberedRow], j: int) -> list[str]:
    return [as_text(cells[j]) for _, cells in body]


def _all_differ(texts: list[str]) -> bool:
    return len(set(texts) - {""}) == len(texts)


def _are_labels(texts: list[str]) -> bool:
    """Whether the texts could name the rows, and could not be measurements."""
    return _all_differ(texts) and not any(re.fullmatch(r"-?\d*[.,]\d+", text) for text in texts)


def _verdict(names: list[str], body: list[NumberedRow], count: int, delimiter: str | None) -> bool | None:
    """Whether the first column holds row names, where the rows have one value beyond the `count` names. None
    if it is in doubt."""
    first, last = _column(body, 0), _column(body, count)
    counts_rows = first == [str(k + 1) for k in range(len(body))]
    # If the first name is an id's, the column after the row names has to be able to hold that id.
    names_rows = bool(IDENTIFIER.search(names[0]) or _COUNTER.fullmatch(names[0]))
    could_shift = not names_rows or _are_labels(_column(body, 1))
    if len(names) > count:
        # A spreadsheet has padded the header, as it would above a column that has no name.
        return None if could_shift and _are_labels(first) and len(filled(last)) >= len(body) / 2 else False
    if not any(last):
        return None if counts_rows and not names_rows else False  # or each row ends in a separator
    if delimiter == ",":
        # A decimal comma also gives one value too many.
        return (counts_rows or None) if could_shift and _are_labels(first) else False
    if not could_shift:
        return None if counts_rows else False
    return _all_differ(first)


def lacks_row_names(
    names: list[str], body: list[NumberedRow], delimiter: str | None, answer: str | None
) -> bool:
    """Whether the header lacks a name for R's row names, and so starts one column early. Asks where that is
    only likely, unless there is an `answer`."""
    count = max((k + 1 for k, name in enumerate(names) if name), default=0)
    if not names[0] or any(len(cells) <= count or filled(cells[count + 1 :]) for _, cells in body):
        return False
    if answer:
        return answer == "row-names"
    if (verdict := _verdict(names, body, count, delimiter)) is not None:
        return verdict
    first, second = (as_text(cell)[:40] for cell in body[0][1][:2])
    question = (
        "The rows have one more value than the header has names. If the first column holds R's row names, "
        f"every name belongs one column to the right: “{names[0]}” would begin with “{second}”, not "
        f"“{first}”. What does the first column hold?"
    )
    shown = [names, *(list(map(as_text, cells)) for _, cells in body[:5])]
    raise ChoiceNeededError(question, "first_column", ("row-names", "data")).beside(shown)
