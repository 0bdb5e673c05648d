"""A quick look at each column, for guessing its role."""

import re
from dataclasses import dataclass

import numpy as np

from cutlens.intake.formats.row_names import ROW_NAMES
from cutlens.intake.settings import as_text
from cutlens.intake.table import Table
from cutlens.intake.values import names
from cutlens.intake.values.cells import is_missing_number, spell_cell
from cutlens.intake.values.dates import looks_like_date
from cutlens.intake.values.number_words import score, side_of_limit, split_unit
from cutlens.stats.execution.stopping import checkpoint

COLUMNS, ROWS = 300, 500  # that are looked at
# What a time or a status can be of. A lone letter is how R's cohorts say it: ptime, pstat.
ENDPOINTS = {
    "progression": r"progress|\b(pf[si]|ttp|p ?(time|stat))",
    "recurrence": r"recur|relaps|disease free|\b([dr]f[si]|r ?time)",
    "event-free": r"\befs|event free",
    "metastasis": r"metasta|\b(d?mfs)",
    "cause-specific": r"\b([dc]ss)\b|specific",
    "death": r"death|dead|died|alive|vital|overall|\b(os|d ?time|fu ?(time|stat))\b|last (follow|contact)",
}


@dataclass(frozen=True)
class Glance:
    """What a column's name, description and first rows show."""

    name: str
    place: int
    distinct: int
    numbers: list[float]  # empty unless most cells are numbers
    dates: bool
    description: str

    def says(self, pattern: str | re.Pattern[str]) -> bool:
        """Whether the `pattern` is found in the words of the column's name or description."""
        return any(re.search(pattern, names.words(text)) for text in (self.name, self.description))

    @property
    def endpoint(self) -> str | None:
        """Which of the `ENDPOINTS` the column is about, if any. Its name counts before its description."""
        for text in map(names.words, (self.name, self.description)):
            if found := [endpoint for endpoint, pattern in ENDPOINTS.items() if re.search(pattern, text)]:
                return found[0]
        return None

    @property
    def is_calendar(self) -> bool:
        """Whether the column holds calendar years, or a spreadsheet's numbers for days."""
        values = np.array(self.numbers)
        spans = ((1900, 2100), (30_000, 56_000))
        return (
            bool(len(values))
            and bool(np.all(values == np.round(values)))
            and any(a <= values.min() and values.max() <= b for a, b in spans)
        )

    @property
    def is_duration(self) -> bool:
        """Whether the column could be a follow-up, going by its name or description and by its numbers."""
        timed = self.says(names.DURATION) and not self.says(names.NOT_FOLLOW_UP)
        return timed and self.distinct > 2 and bool(self.numbers) and not self.is_calendar


def _number(cell: object) -> float | None:
    text = as_text(cell)
    with_unit = split_unit(text)
    if spelled := spell_cell(cell) or (with_unit and not looks_like_date(cell) and with_unit[0]):
        return spelled.value
    return score(text)


def _glance(table: Table, place: int, name: str) -> Glance:
    checkpoint()
    given = [cell for cell in table.frame[name].iloc[:ROWS].dropna().tolist() if not is_missing_number(cell)]
    cells = [cell for cell in given if not side_of_limit(as_text(cell))]
    numbers = [number for number in map(_number, cells) if number is not None]
    numeric = len(numbers) > 0.8 * len(cells)
    dates = bool(cells) and not numeric and all(map(looks_like_date, cells[:30]))
    distinct = len({as_text(cell).casefold() for cell in given})
    return Glance(name, place, distinct, numbers if numeric else [], dates, table.descriptions.get(name, ""))


def glances(table: Table) -> list[Glance]:
    """A `Glance` at each of the table's first `COLUMNS` columns, except those named as identifiers."""
    named = [(k, name) for k, name in enumerate(table.names[:COLUMNS]) if name != ROW_NAMES]
    ids = {
        name for _, name in named if names.IDENTIFIER.search(name) or names.PATIENT.search(names.words(name))
    }
    return [_glance(table, place, name) for place, name in named if name not in ids]
