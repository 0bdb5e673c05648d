"""A column read as levels."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from cutlens.errors import ChoiceNeededError, DataError
from cutlens.intake.settings import StudySettings, as_text
from cutlens.intake.table import Table
from cutlens.intake.values.cells import Cells
from cutlens.intake.values.number_words import dash_is_zero
from cutlens.intake.values.precision import is_sas_zero
from cutlens.intake.values.spelling import DASHES, is_missing, narrow, spell
from cutlens.intake.values.synonyms import same_levels, similar_levels
from cutlens.stats.arrays import Bools, Floats, Ints
from cutlens.stats.inference import Notice

MAX_LEVELS = 30
MAX_STRATA = 500
_MOST_COMPARED = 100  # levels, each of whose spellings is set against every other
_EXACT_DIGITS = 15  # that a float holds


def _key(text: str) -> str:
    """The form in which levels are compared: the same in any letter case, and however a number is written."""
    number = spell(text)
    if number and not number.limit and not (text.isdecimal() and len(text) > _EXACT_DIGITS):
        return "0" if is_sas_zero(number.value) else as_text(number.value)
    return narrow(text).casefold()


def _natural(label: str) -> list[tuple[float, str]]:
    if (number := spell(label)) and number.point is not None:
        return [(number.point, "")]
    return [
        (float(part), "") if part.isdecimal() else (np.inf, part)
        for part in re.split(r"(\d+)", label.casefold())
        if part
    ]


@dataclass(frozen=True)
class Levels:
    """The column `name` read as categories. `codes` is (rows,), and indexes both `labels` and `keys`."""

    name: str
    codes: Ints  # each row's level; -1 where missing
    labels: tuple[str, ...]
    keys: tuple[str, ...]  # as stored, where the file also gives labels
    spellings: dict[str, str] = field(default_factory=dict)  # the key of the level that each key was put in
    notices: tuple[Notice, ...] = ()

    @property
    def counts(self) -> list[int]:
        """How many rows have each level."""
        return np.bincount(self.codes[self.codes >= 0], minlength=len(self.labels)).tolist()

    def take(self, rows: Ints) -> "Levels":
        """The same levels, for these rows alone."""
        return replace(self, codes=self.codes[rows])

    def without(self, dropped: Collection[int]) -> "Levels":
        """The levels less the `dropped` ones, whose rows become missing. The rest are numbered afresh."""
        kept = [k for k in range(len(self.labels)) if k not in dropped]
        places = np.full(len(self.labels) + 1, -1)
        places[kept] = np.arange(len(kept))
        labels, keys = (tuple(names[k] for k in kept) for names in (self.labels, self.keys))
        return replace(self, codes=places[self.codes], labels=labels, keys=keys)

    def described(self) -> str:
        """The levels and their counts for a message, such as: “alive” (120), “dead” (80)."""
        return ", ".join(
            f"“{label}” ({count:,})" for label, count in zip(self.labels, self.counts, strict=True)
        )

    def find(self, values: Iterable[str], option: str) -> list[int]:
        """The codes of the levels that the `values` name, in any of their spellings. If one names no level,
        raises a `ChoiceNeededError` about the setting `option`."""
        found = []
        for value in values:
            spellings = {_key(value), {"true": "1", "false": "0", "1": "true", "0": "false"}.get(_key(value))}
            spellings |= {self.spellings.get(key or "") for key in spellings}
            matches = [k for k, label in enumerate(self.labels) if spellings & {_key(label), self.keys[k]}]
            if not matches:
                cause = {
                    "event_value": "there are no events",
                    "competing_value": "it cannot be a competing event",
                    "cohort_value": "that cohort is empty",
                    "only": "no patient would be left",
                    "treated_value": "the treated arm is empty",
                }.get(option, "that arm is empty")
                raise ChoiceNeededError(
                    f"No row of “{self.name}” holds “{value}”, so {cause}. It holds {self.described()}.",
                    option,
                    self.labels,
                )
            found += matches
        return found


def is_missing_in(column: Floats | Levels) -> Bools:
    """(rows,): True where a column of numbers or of levels has no value."""
    return column.codes < 0 if isinstance(column, Levels) else np.isnan(column)


def _merge_notices(name: str, merged: dict[str, str], texts: dict[str, str]) -> list[Notice]:
    pairs = [f"“{texts[key]}” as “{texts[into]}”" for key, into in sorted(merged.items()) if key != into]
    return [
        Notice("levels_merged", f"In “{name}”, one level has several spellings. Read: {', '.join(pairs)}.")
    ] * bool(pairs)


def _similar_notices(name: str, similar: dict[str, str], texts: dict[str, str]) -> list[Notice]:
    pairs = ", ".join(f"“{texts[key]}” and “{texts[other]}”" for key, other in similar.items())
    message = (
        f"In “{name}”, these may be one level spelled in two ways: {pairs}. They are being kept apart; to "
        "join them, set similar_levels to merge."
    )
    return [Notice("similar_levels", message)] * bool(similar)


def _merged(
    name: str, counts: Counter[str], texts: dict[str, str], answer: str | None
) -> tuple[dict[str, str], list[Notice]]:
    """The key of the level that each key belongs to, and notices of merged or similar spellings."""
    merged, sizes = same_levels(counts), Counter[str]()
    for key, count in counts.items():
        sizes[merged[key]] += count
    similar = {} if answer == "separate" or len(sizes) > _MOST_COMPARED else similar_levels(sizes)
    if answer == "merge":
        merged, similar = {key: similar.get(into, into) for key, into in merged.items()}, {}
    return merged, _merge_notices(name, merged, texts) + _similar_notices(name, similar, texts)


def _level_keys(cells: Cells, name: str, settings: StudySettings | None) -> list[str | None]:
    """The level's key for each distinct cell; None where the cell is missing."""
    declared = {_key(code) for code in settings.codes_for(name)} if settings else set()
    dash = settings.dash if settings else "zero"
    dash_counts = "-" not in declared and dash_is_zero(cells, dash)
    # Beside "positive" and nothing for its opposite, a dash can only be that.
    words = {text.casefold() for text in cells.texts if not is_missing(text)}
    dash_counts |= bool(words) and words <= {"pos", "positive"} and dash != "missing"
    keys: list[str | None] = []
    for text in cells.texts:
        key = _key(text)
        if text in DASHES and dash_counts:
            key = "0" if "0" in words else "-"
        elif is_missing(key):
            key = ""
        keys.append(key if key and key not in declared else None)
    return keys


def read_levels(
    table: Table, name: str, settings: StudySettings | None = None, most: int | None = MAX_LEVELS
) -> Levels:
    """A column read as at `most` so many levels, with the spellings of one level merged. Without that limit
    the column is taken for identifiers, whose spellings are never merged."""
    cells = Cells(table.column(name))
    keys, counts, texts = _level_keys(cells, name, settings), Counter[str](), dict[str, str]()
    for key, text, count in zip(keys, map(narrow, cells.texts), cells.counts.tolist(), strict=True):
        if key is not None:
            counts[key] += count
            texts[key] = key if spell(key) or key == "-" else min(text, texts.get(key, text))
    labelled = table.value_labels.get(cells.name, {})
    merged, notices = {key: key for key in counts}, list[Notice]()
    if most is not None and not labelled:
        merged, notices = _merged(name, counts, texts, settings.similar_levels if settings else None)
    ordered = sorted(set(merged.values()), key=lambda key: (_natural(key), key))
    if most is not None and len(ordered) > most:
        raise DataError(
            f"Column “{name}” has {len(ordered):,} different values, too many to be categories (the limit is "
            f"{most} levels). If it is an identifier or a measurement, pick another column; otherwise group "
            "its values."
        )
    place = {key: k for k, key in enumerate(ordered)}
    codes = cells.by_row([-1 if key is None else place[merged[key]] for key in keys], -1)
    labels = tuple(labelled.get(key, texts[key]) for key in ordered)
    return Levels(name, codes, labels, tuple(ordered), merged, tuple(notices))
