"""Which ids two files share. A wrong choice gives patients each other's markers, and shows no other sign."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cutlens.errors import DataError
from cutlens.intake import names
from cutlens.intake.barcodes import barcode_in
from cutlens.intake.dates import looks_like_date
from cutlens.intake.row_names import ROW_NAMES
from cutlens.intake.settings import as_text
from cutlens.intake.spelling import is_missing, spell
from cutlens.intake.table import Table

_COLUMNS, _FIRST_COLUMNS = 300, 5  # in which ids are looked for; past the first, only by name
_LEAST_MATCHES = 3
_SPARSE = 5  # whole numbers that reach this many times their count seldom match by accident
_UNIQUE, _NAMED_UNIQUE = 0.9, 0.3  # the share of a column's rows that must be distinct
_SEPARATOR = re.compile(r"[-._:|/ ()]+")


def id_key(text: str) -> str:
    """R turns hyphens into dots and puts an X before a number; a spreadsheet drops leading zeros."""
    if re.fullmatch(r"\d+\.0", text):
        text = text[:-2]
    key = re.sub(r"[._ ]", "-", text.casefold())
    return (key.removeprefix("x").lstrip("0") or "0") if re.fullmatch(r"x?\d+", key) else key


def texts_of(column: Iterable[object]) -> list[str]:
    """Empty where a cell is."""
    return ["" if pd.isna(cell) else as_text(cell) for cell in column]


@dataclass(frozen=True)
class Ids:
    """Where one file has its ids. For genes in rows, `column` is None and the ids are in the header.

    There, `measures` holds what else each column's name says, such as "signal".
    """

    column: str | None
    texts: list[str]
    measures: list[str] | None = None

    @cached_property
    def keys(self) -> list[str]:
        """Empty for a missing one."""
        return ["" if is_missing(text) else id_key(text) for text in self.texts]

    @cached_property
    def places(self) -> dict[str, list[int]]:
        """By key. A TCGA sample also answers to its shorter barcodes, a primary tumour before any other."""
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
    def _numbers(self) -> list[int]:
        return [int(key) for key in self.keys if key.isascii() and key.isdecimal() and len(key) < 19]

    @property
    def counts_from_one(self) -> bool:
        """Whether they are 1…n, in any order and perhaps with gaps: numbers that any other list has too."""
        numbers = self._numbers
        return len(numbers) > len(self.keys) / 2 and float(np.median(numbers)) < _SPARSE * len(set(numbers))

    @property
    def is_running(self) -> bool:
        """Whether they rise by one, row by row."""
        return len(self._numbers) > 1 and bool(np.all(np.diff(self._numbers) == 1))

    @property
    def is_named(self) -> bool:
        """Whether the column's name is that of an id."""
        name = self.column or ROW_NAMES
        return name == ROW_NAMES or _names_an_id(name)

    @property
    def is_of_patients(self) -> bool:
        """Whether the name says so."""
        return bool(names.PATIENT.search(names.words(self.column or "")))

    @cached_property
    def are_numbers(self) -> bool:
        """Going by the first few."""
        return any(map(spell, self.texts[:20]))

    @property
    def are_unique(self) -> bool:
        """Nearly so: a batch or a hospital is no id, though both files have it."""
        given = [key for key in self.keys if key]
        return len(set(given)) >= (_NAMED_UNIQUE if self.is_named else _UNIQUE) * len(given)


@dataclass(frozen=True)
class Pairing:
    """The ids of the patients' file, and those of the markers' file."""

    ours: Ids
    theirs: Ids

    @cached_property
    def samples(self) -> list[list[int]]:
        """For each patient, the places of their samples, the likeliest first."""
        places, found = self.theirs.places, []
        for key in self.ours.keys:
            barcode = None if key in places else barcode_in(key)
            # The patients' file may have the longer barcode.
            shorter = f"{barcode.patient}-{barcode.kind}" if barcode else key
            found.append(places.get(shorter, []))
        return found

    @cached_property
    def matches(self) -> int:
        """How many samples find a patient."""
        return len({samples[0] for samples in self.samples if samples})

    @property
    def is_same_name(self) -> bool:
        """But for letter case and punctuation."""
        ours, theirs = (_squeezed(ids.column or "") for ids in (self.ours, self.theirs))
        return ours == theirs != ""

    @property
    def is_by_count(self) -> bool:
        """Whether the ids would match even if they were only each file's own row numbers."""
        return self.ours.counts_from_one or self.theirs.counts_from_one or self._both_run

    @property
    def _both_run(self) -> bool:
        return self.ours.is_running and self.theirs.is_running and not self.ours.is_of_patients

    @property
    def is_possible(self) -> bool:
        """Numbers are ids only under such a name, or the same one, since ages would match by accident."""
        unnamed = [ids for ids in (self.ours, self.theirs) if ids.are_numbers and not ids.is_named]
        is_vouched = not unnamed or (self.theirs.are_unique and (self.is_same_name or self._is_telling))
        return is_vouched and self.matches >= _LEAST_MATCHES

    @property
    def _is_telling(self) -> bool:
        """Long numbers that mostly match are no accident."""
        fewer = min(len(set(self.ours.keys)), len(set(self.theirs.keys)))
        return not self.is_by_count and self.ours.are_unique and self.matches > fewer / 2

    @property
    def rank(self) -> tuple[int, ...]:
        """Higher is likelier. Between ids that cannot match by accident, the matches decide."""
        sides = self.ours, self.theirs
        if not self.theirs.are_unique and self.theirs.column:
            return (0, self.matches)
        if not self.is_by_count:
            is_measure = any(ids.are_numbers and not ids.is_named for ids in sides) and not self._is_telling
            return (1 if is_measure else 3, self.matches)
        is_shared_id = self.is_same_name and not all(ids.is_running for ids in sides)
        of_patients, shuffled = (
            sum(ids.is_of_patients for ids in sides),
            sum(not ids.is_running for ids in sides),
        )
        return (2, of_patients + is_shared_id, self.is_same_name, shuffled, self.matches)


def _squeezed(name: str) -> str:
    return names.words(name).replace(" ", "") or name


def _names_an_id(name: str) -> bool:
    said = names.words(name)
    return bool(names.IDENTIFIER.search(name) or names.PATIENT.search(said) or names.MAYBE_AN_ID.search(said))


def _could_be_ids(name: str, column: pd.Series) -> bool:
    """Neither measurements with decimals, nor dates, nor follow-up."""
    if name == ROW_NAMES or _names_an_id(name):
        return True
    head = [text for text in texts_of(column.iloc[:20]) if text]
    has_decimals = any(number and not number.value.is_integer() for number in map(spell, head))
    return not (has_decimals or names.is_follow_up(name) or any(map(looks_like_date, head)))


def _id_columns(table: Table, wanted: Iterable[str]) -> Iterator[Ids]:
    for name in wanted:
        if _could_be_ids(name, table.frame[name]):
            texts = texts_of(table.frame[name])
            if len(set(texts)) > len(texts) / 10:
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


def _header_ids(markers: Table, known: set[str]) -> Ids:
    texts, measures = [], []
    repeats = Counter(re.sub(r" \(\d+\)$", "", name) for name in markers.names)
    for name in markers.names:
        bare = re.sub(r" \(\d+\)$", "", name)
        text, measure = _parted(bare, known)
        # Under a sample's repeated name, the next row says what each column holds.
        texts.append(text)
        measures.append(measure or markers.descriptions.get(name, "") * (repeats[bare] > 1))
    return Ids(None, texts, measures)


def _named(table: Table, name: str | None) -> list[Ids]:
    if name is None or not table.has([name]):
        return []
    column = table.column(name)
    return [Ids(str(column.name), texts_of(column))]


def _refusal(ours: Ids, markers: Table) -> DataError:
    header, first = ", ".join(markers.names[:4]), ", ".join(texts_of(markers.frame.iloc[:3, 0]))
    return DataError(
        f"The two files do not share their patients' ids. “{ours.column}” begins "
        f"“{', '.join(ours.texts[:3])}”; the markers' header begins “{header}”, and their first column "
        f"“{first}”. Check the files, or name the column of ids (join_on)."
    )


def pair_ids(patients: Table, markers: Table, join_on: str | None) -> Pairing:
    """The likeliest. `join_on` holds in whichever of the files has such a column."""
    our_own, their_own = _named(patients, join_on), _named(markers, join_on)
    if join_on and not their_own:
        patients.column(join_on)  # a wrong name is an error
    if our_own and their_own and (stated := Pairing(our_own[0], their_own[0])).matches >= _LEAST_MATCHES:
        return stated
    ours = our_own or list(_id_columns(patients, patients.names[:_COLUMNS]))
    if not ours:
        raise DataError("The patients' table has no column of ids to join the markers by. Name it (join_on).")
    shared = {_squeezed(name) for name in patients.names[:_COLUMNS]}
    later = [
        name
        for name in markers.names[_FIRST_COLUMNS:_COLUMNS]
        if _squeezed(name) in shared or _names_an_id(name)
    ]
    known = {key for ids in ours for key in ids.keys if key}
    theirs = [_header_ids(markers, known), *_id_columns(markers, [*markers.names[:_FIRST_COLUMNS], *later])]
    if their_own and not our_own:
        theirs = their_own
    pairings = [Pairing(one, other) for other in theirs for one in ours]
    possible = [pairing for pairing in pairings if pairing.is_possible or _is_as_stated(pairing, join_on)]
    if our_own and their_own:
        # The named columns disagree, and row numbers must not paper over that.
        possible = [pairing for pairing in possible if not pairing.is_by_count]
    if not possible:
        raise _refusal(max(ours, key=lambda ids: ids.is_named), markers)
    return max(possible, key=lambda pairing: pairing.rank)


def _is_as_stated(pairing: Pairing, join_on: str | None) -> bool:
    """A column that the user names needs no name of an id; the other file's still does."""
    is_named = pairing.ours.is_named or pairing.theirs.is_named
    return bool(join_on) and is_named and pairing.matches >= _LEAST_MATCHES
