"""Which of a column's levels mean "event", and which "treated"."""

import re
from collections.abc import Iterable

from cutlens.errors import ChoiceNeededError, DataError
from cutlens.intake.categories import Levels
from cutlens.intake.header_codes import header_codes, is_marked_as_coding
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
_SELF_EXPLAINING = re.compile(
    r"dead|died|death|deceased|alive|living|censored|event|relaps|recur|progress|free", re.IGNORECASE
)
# Under such a name a 1 or a "yes" may be the opposite of the event, and files disagree on that.
_OPPOSITE = re.compile(r"cens|cnsr|zensi|alive|living|survived|surviving|survivor|free$")
_OPPOSITE_OF_AN_END = re.compile(
    r"\b(lebt|lebend|am leben|viv[ao]|vivante?|en vie|ned|in remission|free(?! survival))\b"
    r"|^not? (event|dea[dt]|relaps|recur|progress)"
)
_SURVIVAL = re.compile(r"\bsurv(ival|ive|ie)?\b|überleb|supervivencia")
_OF_STATUS = re.compile(r"stat|event|death|dead|indicator|flag")
_NEGATION = re.compile(r"\b(no|not|non|never|without|absence)\b")
_SOUNDS_WELL = re.compile(r"free|alive|living|survi|censor|healthy|well|lost")
_SOUNDS_ILL = re.compile(r"dead|died|death|deceased|event|relaps|recur|progress|metasta|fail")


def _meaning(label: str, yes: frozenset[str], no: frozenset[str]) -> bool | None:
    word = (coded[1] if (coded := _CODED.fullmatch(label)) else label).casefold()
    return True if word in yes else False if word in no else None


def _phrase_meaning(phrase: str) -> bool | None:
    """Of a header's words for a code, if they are known exactly: "dead", "relapse or death", "no relapse"."""
    if (plain := _meaning(phrase, _YES, _NO)) is not None:
        return plain
    if all(word in _YES - _YES_NO for word in phrase.removeprefix("no ").split(" or ")):
        return not phrase.startswith("no ")
    return None


def _sounds_like(phrase: str) -> bool | None:
    """Whether other words sound like an event. That is enough for a question, but never for an answer."""
    if _NEGATION.search(phrase):
        return None
    return False if _SOUNDS_WELL.search(phrase) else True if _SOUNDS_ILL.search(phrase) else None


def _name_is_doubtful(header: str, says_yes: bool, ends_follow_up: bool, is_name: bool) -> bool:
    """Whether a 1 or a yes under this name or description might mean that there was no event."""
    if _OPPOSITE.search(header) or (ends_follow_up and _OPPOSITE_OF_AN_END.search(header)):
        return True
    # "Overall survival" describes many a column of deaths, but "Survival: yes" is no death.
    bare_name = is_name and not _OF_STATUS.search(header)
    return ends_follow_up and bool(_SURVIVAL.search(header)) and (says_yes or bare_name)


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


def _codings(levels: Levels, description: str, ends_follow_up: bool) -> tuple[dict[str, str], dict[str, str]]:
    """The header's words for each code: all of them, and those sure enough to follow."""
    header = next((text for text in (levels.name, description) if header_codes(text, levels.keys)), "")
    if levels.labels != levels.keys:
        return {}, {}  # labels on the values say it better
    stated = header_codes(header, levels.keys)
    known = {code: phrase for code, phrase in stated.items() if _phrase_meaning(phrase) is not None}
    if not ends_follow_up:
        # Whatever a yes/no outcome's 1 stands for is the outcome, unless it stands for "no".
        return {}, {code: phrase for code, phrase in known.items() if phrase in _YES_NO}
    return stated, known if len(known) > 1 or is_marked_as_coding(header) else {}


def event_levels(levels: Levels, description: str, ends_follow_up: bool) -> tuple[list[int], str]:
    """The levels that mean the event, and what that rests on if it is not plain. Otherwise it asks."""
    stated, followed = _codings(levels, description, ends_follow_up)
    meanings = _by_header(levels, followed) if followed else _conventional(levels)
    said = list(followed.values()) or [label for label in levels.labels if not label.isdecimal()]
    name, label = words(levels.name), words(description) * ends_follow_up
    for phrase in stated.values():
        name, label = (re.sub(rf"\b{phrase}\b", "", text).strip(" 0123456789") for text in (name, label))
    says_yes = any(word.casefold() in _YES_NO for word in said)
    doubtful = any(_name_is_doubtful(text, says_yes, ends_follow_up, text is name) for text in (name, label))
    sounds = [_sounds_like(stated.get(key, "")) for key in levels.keys]
    contradicted = any(sound not in (None, meaning) for sound, meaning in zip(sounds, meanings, strict=True))
    if contradicted or (doubtful and not (said and all(map(_SELF_EXPLAINING.search, said)))):
        reason = "could mark either the event or its absence, going by its name or label"
    elif len(meanings) > 2:
        reason = f"has {len(meanings)} states"
    elif None in meanings or len(set(meanings)) < len(meanings):
        reason = "is not in a coding that Cutlens knows"
    else:
        unsure = levels.labels == ("1", "2") or (
            stated and is_marked_as_coding(f"{levels.name} {description}")
        )
        basis = "as its header says" if followed else "by convention" * bool(unsure)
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
