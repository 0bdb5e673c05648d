"""Numbers that are written with words or signs: scores such as 2+, units, and limits such as BLQ."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from cutlens.errors import ChoiceNeededError, DataError
from cutlens.intake.values.cells import Cells
from cutlens.intake.values.spelling import ARROWS, DASHES, Spelled, narrow, spell
from cutlens.stats.inference import Notice

_LIMIT = (
    r"(the )?((lower|upper) )?(l?lod|l?loq|llq|ulo?q|mdl|dl|(detection |quantification )?(limit"
    r"|range)( of \w+)?"
    r"|detection)"
)
_BEYOND = {
    -1: re.compile(
        rf"(<|≤|<=|below |under |less than ) ?{_LIMIT}|bl[oq]?[qd]|bql|bdl|blloq|n\.? ?d\.?|n/d|oor ?<"
        r"|tnd|(target )?(not |none |non-?|un)detect(ed|able)?"
    ),
    1: re.compile(rf"(>|≥|>=|above |over ) ?{_LIMIT}|al[o]?q|aql|oor ?>"),
}
# As in "BLQ (<0.5)", "less than 0.5" and "<0.5 (LOD)".
_WITH_LIMIT = re.compile(r"(?P<words>\D+?)[ (<>=]*(?P<number>[\d.,]+)\)?(?: \((?P<name>\D+)\))?")
_SCORE = re.compile(r"(?:ihc |score )?\(?(?:(?P<digit>[0-4]) ?\+|(?P<pluses>\+{1,4}))\)?", re.IGNORECASE)
_HIGHEST_SCORE = 4
_NEGATIVE = {"neg", "neg.", "negative", "(-)", "none", "ihc 0", "score 0"}
_WITH_UNIT = re.compile(r"(?P<number>.*?\d(?:[eE][+-]?\d+)?) ?(?P<unit>(?:[^\W\d_]|[×/°‰]).*)")
_FLAGGED = re.compile(r"(?P<number>.*\d) ?[(\[]?(?P<flag>HH?|LL?|[Hh]igh|[Ll]ow)[)\]]?")
_LONGEST_UNIT = 20


@dataclass
class Worded:
    """What was made of a column's distinct cells, by their place among them."""

    spellings: dict[int, Spelled] = field(default_factory=dict)
    beyond: dict[int, int] = field(default_factory=dict)  # the side of a limit that the cell does not state
    notices: list[Notice] = field(default_factory=list)


def side_of_limit(text: str) -> int:
    """The side of a detection limit that the words name: -1 for such as BLQ, 1 for >ULOQ, and otherwise 0."""
    return next(
        (
            side
            for side, pattern in _BEYOND.items()
            if pattern.fullmatch(narrow(text).casefold().strip("[]()"))
        ),
        0,
    )


def score(text: str) -> int | None:
    """The score that the text spells, such as 2 for 2+ or ++; None if it is no score."""
    match = _SCORE.fullmatch(narrow(text))
    return None if match is None else int(match["digit"] or len(match["pluses"]))


def split_unit(text: str) -> tuple[Spelled, str] | None:
    """The number in a text such as "5 mg", and its unit in a standard spelling; None for any other text."""
    match = _WITH_UNIT.fullmatch(ARROWS.sub(" ", text).strip())
    if match is None or len(match["unit"]) > _LONGEST_UNIT or (number := spell(match["number"])) is None:
        return None
    unit = re.sub(r"^mc(?=g)|[µμ]", "u", match["unit"].casefold().replace(" ", "")).rstrip(".")
    return number, re.sub(r"(?<=day)s$|(?<=week|year)s$|(?<=month)s$", "", unit)


def dash_is_zero(cells: Cells, answer: str | None) -> bool:
    """Whether a dash in this column is the score under +. Beside a 0 it may be either, so then it asks."""
    dashes = [k for k, text in enumerate(cells.texts) if text in DASHES]
    if not dashes or all(score(text) is None for text in cells.texts):
        return False
    if answer or not {"0", *_NEGATIVE} & {text.casefold() for text in cells.texts}:
        return answer != "missing"
    question = f"Column “{cells.name}” holds scores, and {cells.example(dashes[0])}. What does the dash mean?"
    raise ChoiceNeededError(question, "dash", ("zero", "missing"))


def _read_scores(cells: Cells, numbers: dict[int, Spelled], unread: list[int], dash: str | None) -> Worded:
    scores = {k: value for k in unread if (value := score(cells.texts[k])) is not None}
    if not scores or any(number.point not in range(_HIGHEST_SCORE + 1) for number in numbers.values()):
        return Worded()
    message = (
        f"Column “{cells.name}” was read as scores, so that “{cells.texts[min(scores)]}” is "
        f"{scores[min(scores)]}"
    )
    scores |= {k: 0 for k, text in enumerate(cells.texts) if text.casefold() in _NEGATIVE}
    if dash_is_zero(cells, dash):
        scores |= {k: 0 for k, text in enumerate(cells.texts) if text in DASHES}
        message += " and a dash is 0"
    spellings = {k: Spelled(float(value), float(value)) for k, value in scores.items()}
    return Worded(spellings, notices=[Notice("scores_read", f"{message}.")])


def _side_of_stated(stated: re.Match[str]) -> int:
    words = stated["words"]
    return side_of_limit(words) or side_of_limit(f"{words} {stated['name'] or 'limit'}")


def _read_limits(cells: Cells, unread: list[int], worded: Worded) -> None:
    for k in unread:
        text = cells.texts[k]
        stated = _WITH_LIMIT.fullmatch(text)
        if side := side_of_limit(text):
            worded.beyond[k] = side
        elif stated and (side := _side_of_stated(stated)) and (number := spell(stated["number"])):
            worded.spellings[k] = replace(number, limit=side)
        elif text.endswith("+") and (number := spell(text[:-1].strip())):
            worded.spellings[k] = replace(number, limit=1)  # such as an age of 90+


def _read_flags(cells: Cells, numbers: dict[int, Spelled], unread: list[int], worded: Worded) -> None:
    """Add to `worded` the numbers that bear a laboratory's H or L, if those mark high and low readings.
    Otherwise the letters may be units."""
    matches = {k: match for k in unread if (match := _FLAGGED.fullmatch(cells.texts[k]))}
    flagged = {k: number for k, match in matches.items() if (number := spell(match["number"]))}
    if not flagged or not numbers:
        return
    usual = np.median([number.value for number in numbers.values()])
    in_place = [(flagged[k].value > usual) == (matches[k]["flag"][0] in "Hh") for k in flagged]
    if np.mean(in_place) > 0.9:
        worded.spellings |= flagged
        message = f"In “{cells.name}”, the laboratory's flags were dropped: {cells.example(min(flagged))}."
        worded.notices.append(Notice("units_in_cells", message))


def _read_units(cells: Cells, numbers: dict[int, Spelled], unread: list[int], worded: Worded) -> None:
    """Add to `worded` the numbers that have a unit, but only if most cells have one: a unit on a few suggests
    that the rest are in another."""
    parts = {k: split for k in unread if (split := split_unit(cells.texts[k]))}
    units = {k: unit for k, (_, unit) in parts.items()}
    units |= {k: "%" for k, number in numbers.items() if number.percent}
    bare = int(np.sum(cells.counts[[k for k in numbers if k not in units]]))
    if not parts or bare > np.sum(cells.counts[list(units)]):
        return
    usual = Counter(units.values()).most_common(1)[0][0]
    first = next(k for k, unit in units.items() if unit == usual)
    if others := [k for k, unit in units.items() if unit != usual]:
        raise DataError(
            f"Column “{cells.name}” mixes units: {cells.example(first)}, and {cells.example(others[0])}. "
            "Convert them all to one."
        )
    worded.spellings |= {k: number for k, (number, _) in parts.items()}
    message = f"In “{cells.name}”, the unit typed in the cells was dropped: {cells.example(first)}."
    if bare:
        message += f" {bare:,} cells without one were taken to be in the same unit."
    worded.notices.append(Notice("units_in_cells", message))


def read_words(cells: Cells, numbers: dict[int, Spelled], unread: list[int], dash: str | None) -> Worded:
    """The scores, limits, and numbers with flags or units among the `unread` cells, judged beside those that
    are plain `numbers`. What is still no number is left out."""
    worded = _read_scores(cells, numbers, unread, dash)
    _read_limits(cells, [k for k in unread if k not in worded.spellings], worded)
    _read_flags(cells, numbers, [k for k in unread if k not in worded.spellings], worded)
    settled = {*worded.spellings, *worded.beyond}
    _read_units(cells, numbers, [k for k in unread if k not in settled], worded)
    return worded
