"""How people spell a number, or its absence, in one cell."""

import re
from dataclasses import dataclass

DASHES = frozenset("-–—−－")
_MISSING = DASHES | (
    {"", ".", "--", "'--", "---", "?"}
    | {"na", "n/a", "n.a.", "nan", "nat", "null", "<na>", "missing"}
    | {"#n/a", "#value!", "#div/0!", "#num!", "#null!", "#ref!", "#name?"}
)
_UNKNOWN = (
    r"unknown( ?/ ?not \w+)?|unk|unavailable|missing( value| data)?|refused|declined|pending"
    r"|test failed|insufficient( \w+)?|no (data|answer|result|sample)|(don.?t|do not) know"
    r"|not (done|known|available|applicable|evaluated|evaluable|reported|recorded|measured|assessed"
    r"|assessable|tested|performed|determined|specified|stated|collected|allowed to collect)"
)
_SAYS_UNKNOWN = re.compile(_UNKNOWN)
# Registries set their codes for a missing value in brackets.
_BRACKETED = re.compile(
    rf"[\[(<]({_UNKNOWN}|not (?!detect)[a-z ]+|n/?a|null|blank|empty|discrepancy|completed|redacted)[\])>]"
)

_DRESSED = re.compile(r"(?P<limit>[<>]=?|[≤≥])?\s*(?P<number>.*?)\s*(?P<percent>%)?")
# A laboratory's mark on a reading outside the normal range.
ARROWS = re.compile(r"\s*[(（]?[↑↓⇑⇓⬆⬇▲▼△▽][↑↓\ufe0f]*[)）]?\s*")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_WITH_POINT = re.compile(r"[+-]?((\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_PLAIN = re.compile(r"-?\d+(\.\d{1,2}|\.\d{4,})?", re.ASCII)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_SWAP_MARKS = str.maketrans(",.", ".,")


@dataclass(frozen=True, slots=True)
class Spelled:
    """A cell's value if its decimal mark is a point, and if it is a comma; None where that makes no
    number."""

    point: float | None
    comma: float | None
    limit: int = 0  # -1 for "<", 1 for ">"
    percent: bool = False

    @property
    def value(self) -> float:
        """The number as read with a decimal point if it can be, and otherwise with a comma."""
        return float(self.comma or 0) if self.point is None else self.point


@dataclass(frozen=True)
class Percent:
    """A workbook's cell that shows a percent sign, in a column where others do not."""

    value: float

    def __str__(self) -> str:
        return f"{self.value:.15g}%"


def is_missing(text: str) -> bool:
    """Whether a cell stands for no value, in a column of any kind."""
    folded = text.casefold()
    return folded in _MISSING or bool(_BRACKETED.fullmatch(folded.replace("_", " ")))


def says_unknown(text: str) -> bool:
    """Whether a cell says in words that its value is unknown. That can be a covariate's category, but no
    number, status or arm."""
    return bool(_SAYS_UNKNOWN.fullmatch(text.casefold().replace("_", " ")))


def narrow(text: str) -> str:
    """The text with ASCII characters in place of the full-width twins that East Asian keyboards type."""
    return text.translate(_FULL_WIDTH)


def spell(text: str) -> Spelled | None:
    """The number that `text` spells with a decimal point and with a comma; None if it is none either way.
    `text` must have single spaces, and none at its ends."""
    if _PLAIN.fullmatch(text):
        return Spelled(float(text), None if "." in text else float(text))
    dressed = _DRESSED.fullmatch(text if text.isascii() else narrow(ARROWS.sub(" ", text).strip()))
    if dressed is None:
        return None
    number = _SPACED_THOUSANDS.sub("", dressed["number"].replace("−", "-").replace("–", "-"))
    point, comma = (
        float(form.replace(",", "")) if _WITH_POINT.fullmatch(form) else None
        for form in (number, number.translate(_SWAP_MARKS))
    )
    if point is None and comma is None:
        return None
    limit = 0 if not dressed["limit"] else -1 if dressed["limit"][0] in "<≤" else 1
    return Spelled(point, comma, limit, bool(dressed["percent"]))
