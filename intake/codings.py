"""Which of a column's levels mean "event", and which "treated"."""

import re
from collections.abc import Iterable

from cutlens.errors import ChoiceNeededError, DataError
from cutlens.intake.categories import Levels
from cutlens.intake.names import words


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
_YES_NO = _words("yes y no n true false ja nein oui non")
_CODED = re.compile(r"\d+\s*[:_=.)-]\s*(\D.*)")  # as in 1:DECEASED
_SELF_EXPLAINING = re.compile(r"dead|died|death|deceased|alive|living|censored|event", re.IGNORECASE)
# Under such a name a 1 or a "yes" may be the opposite of the event, and files disagree on that.
_OPPOSITE = re.compile(r"cens|cnsr|zensi|alive|living|survived|surviving|survivor|free$")
_OPPOSITE_OF_AN_END = re.compile(
    r"\b(lebt|lebend|am leben|viv[ao]|vivante?|en vie|ned|in remission|no (event|death|relapse|recurrence))\b"
)
_SURVIVAL = re.compile(r"\bsurv(ival|ive|ie)?\b|überleb|supervivencia")
_OF_STATUS = re.compile(r"stat|event|death|dead|indicator|flag")
_WITHOUT_EVENT = re.compile(r"\b(no|not|non|without|free|alive|living|survi\w+|censor\w*|healthy|well)\b")
_WITH_EVENT = re.compile(r"dead|died|death|deceased|event|relaps|recur|progress|metasta|fail")
_CODE_FIRST = re.compile(r"(?<![^\W_])(\d)[\s=:_.–-]*([^\W\d_][^\d,;/|()\[\]=]*)")
_CODE_LAST = re.compile(r"([^\W\d_][^\d,;/|()\[\]=:]*?)[\s=:_.]*(\d)(?![^\W_])")


def _meaning(label: str, yes: frozenset[str], no: frozenset[str]) -> bool | None:
    word = (coded[1] if (coded := _CODED.fullmatch(label)) else label).casefold()
    return True if word in yes else False if word in no else None


def _phrase_meaning(phrase: str) -> bool | None:
    """Whether the words that a header gives a code are those of an event."""
    if (plain := _meaning(phrase, _YES, _NO)) is not None:
        return plain
    if _WITHOUT_EVENT.search(phrase):
        return None if re.search(r"dead|died", phrase) and "not" not in phrase else False
    return True if _WITH_EVENT.search(phrase) else None


def _header_coding(header: str, keys: tuple[str, ...]) -> dict[str, str]:
    """The words for each code in a header such as "Status (0=dead)" or "status: dead=0, alive=1"."""
    code_first = re.search(r"\d\s*[=:]\s*[^\W\d]", header) or not re.search(r"\d\W*$", header)
    pairs = _CODE_FIRST.findall(header) if code_first else [pair[::-1] for pair in _CODE_LAST.findall(header)]
    coding = {code: words(phrase) for code, phrase in pairs if code in keys}
    known = {code: phrase for code, phrase in coding.items() if _phrase_meaning(phrase) is not None}
    if "=" in header:
        return coding
    # Without an equals sign, a digit may be part of a name, such as "death_1_year".
    return known if len(known) > 1 or re.search(r"[(\[]\s*\d", header) else {}


def _name_is_doubtful(header: str, labels: Iterable[str], ends_follow_up: bool) -> bool:
    """Whether a 1 or a yes under this name or description might mean that there was no event."""
    name = words(header)
    if _OPPOSITE.search(name):
        return True
    if not ends_follow_up:
        return False
    says_yes = any(label.casefold() in _YES_NO for label in labels)
    return bool(
        _OPPOSITE_OF_AN_END.search(name)
        or (_SURVIVAL.search(name) and (says_yes or not _OF_STATUS.search(name)))
    )


def _conventional(levels: Levels) -> list[bool | None]:
    """A level without a label is the opposite of the one with a label beside it."""
    meanings = [_meaning(label, _YES, _NO) for label in levels.labels]
    bare = [label == key and key.isdecimal() for label, key in zip(levels.labels, levels.keys, strict=True)]
    if sorted(bare) == [False, True] and levels.keys[bare.index(False)].isdecimal():
        labelled = meanings[bare.index(False)]
        meanings[bare.index(True)] = None if labelled is None else not labelled
    return [False, True] if levels.labels == ("1", "2") else meanings


def _by_header(levels: Levels, coding: dict[str, str]) -> list[bool | None]:
    """A level that the header does not explain is the opposite of one that it does."""
    meanings = [_phrase_meaning(coding.get(key, "")) for key in levels.keys]
    if len(meanings) == 2 and meanings.count(None) == 1:
        meanings[meanings.index(None)] = True not in meanings
    return meanings


def event_levels(levels: Levels, description: str, ends_follow_up: bool) -> tuple[list[int], str]:
    """The levels that mean the event, and what that rests on if it is not plain. Otherwise it asks."""
    headers = [levels.name, description if ends_follow_up else ""]
    coding = _header_coding(levels.name, levels.keys) or _header_coding(description, levels.keys)
    if levels.labels != levels.keys:
        coding = {}  # labels on the values say it better
    for phrase in coding.values():
        headers = [words(header).replace(phrase, "") for header in headers]
    meanings = _by_header(levels, coding) if coding else _conventional(levels)
    said = list(coding.values()) or [label for label in levels.labels if not label.isdecimal()]
    self_explaining = bool(said) and all(map(_SELF_EXPLAINING.search, said))
    if not self_explaining and any(_name_is_doubtful(header, said, ends_follow_up) for header in headers):
        reason = "could mark either the event or its absence, going by its name or label"
    elif len(meanings) > 2:
        reason = f"has {len(meanings)} states"
    elif None in meanings or len(set(meanings)) < len(meanings):
        reason = "is not in a coding that Cutlens knows"
    elif self_explaining and not ends_follow_up and meanings != _conventional(levels):
        reason = "has a coding in its header by which either value could be the outcome"
    else:
        basis = "as its header says" if coding else "by convention" * (levels.labels == ("1", "2"))
        return [k for k, meaning in enumerate(meanings) if meaning], basis
    question = f"Column “{levels.name}” {reason}. It holds {levels.described()}. Which means the event?"
    raise ChoiceNeededError(question, "event_value", levels.labels)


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
