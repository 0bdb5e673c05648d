"""A file's ids: where they may be, and what they are like."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cutlens.intake.checks.identifiers import MOST_ROWS_EACH, has_decimals
from cutlens.intake.formats.row_names import ROW_NAMES
from cutlens.intake.settings import as_text
from cutlens.intake.table import Table
from cutlens.intake.values import names
from cutlens.intake.values.barcodes import barcode_in
from cutlens.intake.values.dates import looks_like_date
from cutlens.intake.values.spelling import is_missing, spell

_SPARSE = 5  # whole numbers that reach this many times their count seldom match by accident
_NEARLY_ALL, _MOST = 0.9, 0.8
_SEPARATOR = re.compile(r"[-._:|/ ()]+")
_NUMBERED = re.compile(r"\D{0,8}([0-9]{1,18})")  # as 7 and S007 are


def id_key(text: str) -> str:
    """An id in the form in which files are compared, whatever its letter case and separators. R turns hyphens
    into dots and puts an X before a number; a spreadsheet drops leading zeros."""
    if re.fullmatch(r"\d+\.0", text):
        text = text[:-2]
    key = re.sub(r"[._ ]", "-", text.casefold())
    return (key.removeprefix("x").lstrip("0") or "0") if re.fullmatch(r"x?\d+", key) else key


def texts_of(column: Iterable[object]) -> list[str]:
    """Each cell as text, which is empty for a missing cell."""
    return ["" if pd.isna(cell) else as_text(cell) for cell in column]


@dataclass(frozen=True)
class Ids:
    """Where one file has its ids. For genes in rows, `column` is None and the ids are in the header.

    There, `measures` holds what else each column's name says, such as "signal".
    """

    column: str | None
    texts: list[str]
    measures: list[str] | None = None
    is_stated: bool = False  # whether the user has named the column

    @cached_property
    def keys(self) -> list[str]:
        """Each id's `id_key`; empty for a missing id."""
        return ["" if is_missing(text) else id_key(text) for text in self.texts]

    @cached_property
    def places(self) -> dict[str, list[int]]:
        """The positions at which each key stands. A TCGA sample also answers to its shorter barcodes, a
        primary tumour before any other."""
        keyed: dict[str, list[int]] = {}
        for key, place in sorted((key, place) for place, key in enumerate(self.keys) if key):
            forms = {key}
            if (barcode := barcode_in(key)) and barcode.kind:
                sample = f"{barcode.patient}-{barcode.kind}"
                forms |= {sample, sample + barcode.vial, *[barcode.patient] * (not barcode.is_normal)}
            for form in forms:
                keyed.setdefault(form, []).append(place)
        return keyed

    @cached_property
    def distinct(self) -> int:
        """How many different ids there are, missing ones aside."""
        return len(set(self.keys) - {""})

    @cached_property
    def _numbers(self) -> list[int]:
        """The numbers in ids such as 7 and S007; empty unless most ids are so numbered."""
        numbers = [int(found[1]) for key in self.keys if (found := _NUMBERED.fullmatch(key))]
        return numbers if len(numbers) > len(self.keys) / 2 else []

    @cached_property
    def are_numbers(self) -> bool:
        """Whether the ids are numbers, going by whether any of the first few is one."""
        return any(map(spell, self.texts[:20]))

    @cached_property
    def are_small(self) -> bool:
        """Whether the ids are such low numbers as any other list has too."""
        numbers = self._numbers if self.are_numbers else []
        return bool(numbers) and float(np.median(numbers)) < _SPARSE * self.distinct

    @property
    def _have_few_gaps(self) -> bool:
        return bool(self._numbers) and self.distinct > _MOST * max(self._numbers)

    @property
    def are_a_count(self) -> bool:
        """Whether the ids are 1…n, in any order and with few gaps."""
        return self.are_numbers and self._have_few_gaps

    @cached_property
    def follow_the_rows(self) -> bool:
        """Whether the ids rise row by row, as a running number does even when some rows have been deleted."""
        steps = np.diff(self._numbers)
        return bool(len(steps) and (np.all(steps == 1) or (self._have_few_gaps and np.all(steps > 0))))

    @cached_property
    def are_unique(self) -> bool:
        """Whether nearly all the ids that are given differ."""
        return self.distinct >= _NEARLY_ALL * sum(map(bool, self.keys))

    @cached_property
    def name(self) -> str:
        """The column's name without letter case and punctuation; empty for ids in the header."""
        return squeezed(self.column or "")

    @cached_property
    def is_named(self) -> bool:
        """Whether the ids stand where ids do: in the header, under an id's name, or where the user says."""
        return self.is_stated or self.column in (None, ROW_NAMES) or names.is_an_id(str(self.column))

    def says(self, pattern: re.Pattern[str]) -> bool:
        """Whether the `pattern` is found in the words of the column's name."""
        return bool(pattern.search(names.words(self.column or "")))


def squeezed(name: str) -> str:
    """A column's name without letter case and punctuation."""
    return names.words(name).replace(" ", "") or name


def _could_be_ids(name: str, column: pd.Series) -> bool:
    """Whether a column has an id's name, or holds no measurements with decimals, dates or follow-up."""
    if name == ROW_NAMES or names.is_an_id(name):
        return True
    head = [text for text in texts_of(column.iloc[:20]) if text]
    return not (has_decimals(head) or names.is_follow_up(name) or any(map(looks_like_date, head)))


def id_columns(table: Table, wanted: Iterable[str]) -> Iterator[Ids]:
    """The `Ids` of each of the `wanted` columns that could hold ids."""
    for name in wanted:
        if _could_be_ids(name, table.frame[name]):
            texts = texts_of(table.frame[name])
            if len(set(texts)) > len(texts) / MOST_ROWS_EACH:
                yield Ids(name, texts)


def _parted(name: str, known: set[str]) -> tuple[str, str]:
    """A column's name as a sample's id and what else it says, such as "P7" and "signal"."""
    if id_key(name) in known:
        return name, ""
    if barcode := barcode_in(name):
        return barcode.text, name.replace(barcode.text, "").strip("-._:|/ ()")
    gaps = list(_SEPARATOR.finditer(name))
    splits = [(name[: gap.start()], name[gap.end() :]) for gap in reversed(gaps)]
    splits += [(name[gap.end() :], name[: gap.start()]) for gap in gaps]
    # A short number is in too many genes' names.
    found = (
        split for split in splits if id_key(split[0]) in known and not re.fullmatch(r"\d{1,3}", split[0])
    )
    return next(found, (name, ""))


def header_ids(markers: Table, known: set[str]) -> Ids:
    """The ids in the header of a file with a column for each sample. `known` holds the keys of the other
    file's ids."""
    texts, measures = [], []
    repeats = Counter(re.sub(r" \(\d+\)$", "", name) for name in markers.names)
    for name in markers.names:
        bare = re.sub(r" \(\d+\)$", "", name)
        text, measure = _parted(bare, known)
        # Under a sample's repeated name, the next row says what each column holds.
        texts.append(text)
        measures.append(measure or markers.descriptions.get(name, "") * (repeats[bare] > 1))
    return Ids(None, texts, measures)
