"""A column read as levels, and which of them mean "event" or "treated"."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from cutlens.errors import ChoiceNeededError, DataError
from cutlens.intake.numbers import distinct_cells
from cutlens.intake.settings import as_text
from cutlens.intake.spelling import MISSING, narrow, spell
from cutlens.intake.table import Table
from cutlens.stats.arrays import Ints

MAX_LEVELS = 30


def _words(text: str) -> frozenset[str]:
    return frozenset(word.replace("_", " ") for word in text.split())


_YES = _words(
    "1 true t yes y ja oui si sí dead died death deceased expired event relapse relapsed recurrence "
    "recurred progressed "
    "progression recurred/progressed responder response responded positive pos + present case"
)
_NO = _words(
    "0 false f no n nein non alive living censored censor survived no_event none diseasefree disease-free "
    "disease_free "
    "non-responder nonresponder non_responder no_response negative neg - absent control"
)
_CONTROL = _words(
    "0 false no n none placebo pbo control ctrl standard soc standard_of_care usual_care untreated "
    "observation sham"
)
_TREATED = _words("1 true yes y treated treatment active experimental intervention drug")
_CENSORING_NAME = re.compile(r"cens|cnsr|zensi", re.IGNORECASE)
_SURVIVING_NAME = re.compile(r"alive|living|survived|surviving|survivor|free$", re.IGNORECASE)
_CODED = re.compile(r"\d+\s*[:_=.)-]\s*(\D.*)")  # as in 1:DECEASED


def _key(text: str) -> str:
    """Levels are the same whatever their letter case, and numbers however they are written."""
    number = spell(text)
    if number and not number.limit:
        return as_text(number.comma if number.point is None else number.point)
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
    name: str
    codes: Ints  # each row's level; -1 where missing
    labels: tuple[str, ...]
    keys: tuple[str, ...]  # as stored, where the file also gives labels

    @property
    def counts(self) -> list[int]:
        return np.bincount(self.codes[self.codes >= 0], minlength=len(self.labels)).tolist()

    def take(self, rows: Ints) -> "Levels":
        """The same levels, for these rows alone."""
        return replace(self, codes=self.codes[rows])

    def described(self) -> str:
        return ", ".join(
            f"“{label}” ({count:,})" for label, count in zip(self.labels, self.counts, strict=True)
        )

    def find(self, values: Iterable[str], option: str) -> list[int]:
        found = []
        for value in values:
            spellings = {_key(value), {"true": "1", "false": "0", "1": "true", "0": "false"}.get(_key(value))}
            matches = [k for k, label in enumerate(self.labels) if spellings & {_key(label), self.keys[k]}]
            if not matches:
                cause = {
                    "event_value": "there are no events",
                    "treated_value": "the treated arm is empty",
                }.get(option, "that arm is empty")
                raise ChoiceNeededError(
                    f"No row of “{self.name}” holds “{value}”, so {cause}. It holds {self.described()}.",
                    option,
                    self.labels,
                )
            found += matches
        return found


def read_levels(
    table: Table, name: str, missing_codes: Iterable[str] = (), most: int | None = MAX_LEVELS
) -> Levels:
    codes, cells = distinct_cells(table.column(name))
    texts = [as_text(cell) for cell in cells]
    missing = (MISSING - {"-"} if "+" in texts else MISSING) | {_key(code) for code in missing_codes}
    keys = [_key(text) for text in texts]
    labelled = table.value_labels.get(table.column(name).name, {})
    spellings = dict(sorted(zip(keys, map(narrow, texts), strict=True), reverse=True))
    labels = {
        key: labelled.get(key, key if spell(key) else text)
        for key, text in spellings.items()
        if key not in missing
    }
    if most is not None and len(labels) > most:
        raise DataError(
            f"Column “{name}” has {len(labels):,} different values, too many to be categories (the limit is "
            f"{most} levels). "
            "If it is an identifier or a measurement, pick another column; otherwise group its values."
        )
    ordered = sorted(labels, key=lambda key: (_natural(key), key))
    place = {key: k for k, key in enumerate(ordered)}
    return Levels(
        name,
        np.array([*(place.get(key, -1) for key in keys), -1])[codes],
        tuple(labels[key] for key in ordered),
        tuple(ordered),
    )


def _meaning(label: str, yes: frozenset[str], no: frozenset[str]) -> bool | None:
    word = (coded[1] if (coded := _CODED.fullmatch(label)) else label).casefold()
    return True if word in yes else False if word in no else None


def event_levels(levels: Levels, chosen: Iterable[str]) -> tuple[list[int], bool]:
    """The levels that mean the event, and whether that reading is only a convention."""
    if chosen := list(chosen):
        return levels.find(chosen, "event_value"), False
    meanings = [_meaning(label, _YES, _NO) for label in levels.labels]
    # "Censored: yes" and "Alive: 1" say the opposite of "Dead: 1", and files disagree on what 1 means there.
    self_explaining = all(
        re.search(r"dead|died|deceased|alive|living|censored|event", label, re.IGNORECASE)
        for label in levels.labels
    )
    if not self_explaining and (_CENSORING_NAME.search(levels.name) or _SURVIVING_NAME.search(levels.name)):
        reason = "could mark either the event or its absence, going by its name"
    elif len(meanings) > 2:
        reason = f"has {len(meanings)} states"
    elif None not in meanings and len(set(meanings)) == len(meanings):
        return [k for k, meaning in enumerate(meanings) if meaning], False
    elif levels.labels == ("1", "2"):
        return [1], True
    else:
        reason = "is not in a coding that Cutlens knows"
    raise ChoiceNeededError(
        f"Column “{levels.name}” {reason}. It holds {levels.described()}. Which means the event?",
        "event_value",
        levels.labels,
    )


def arm_levels(
    levels: Levels, treated: Iterable[str], control: Iterable[str]
) -> tuple[list[int], list[int], bool]:
    """The treated and the control levels, and whether they are only a guess."""
    every = range(len(levels.labels))
    ones, zeros = levels.find(treated, "treated_value"), levels.find(control, "control_value")
    if both := set(ones) & set(zeros):
        raise DataError(
            f"“{levels.labels[min(both)]}” in “{levels.name}” is named as both treated and control. Choose "
            "one."
        )
    guessed = False
    if not ones and not zeros:
        if len(every) > 2:
            question = (
                f"Column “{levels.name}” has {len(every)} arms: {levels.described()}. Which count as treated?"
            )
            raise ChoiceNeededError(question, "treated_value", levels.labels)
        ones, zeros = (
            [k for k in every if _meaning(levels.labels[k], _TREATED, _CONTROL) is side]
            for side in (True, False)
        )
        if levels.labels == ("1", "2") or len(ones) + len(zeros) == 0 or 2 in (len(ones), len(zeros)):
            ones, zeros, guessed = list(every)[1:], list(every)[:1], True
    return ones or [k for k in every if k not in zeros], zeros or [k for k in every if k not in ones], guessed


def likely_controls(levels: Levels) -> list[str]:
    return [label for label in levels.labels if _meaning(label, _TREATED, _CONTROL) is False]
