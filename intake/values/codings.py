"""Which of a column's levels mean "event", and which "treated"."""

import re
from collections.abc import Iterable
from typing import Literal

from cutlens.errors import ChoiceNeededError, DataError
from cutlens.intake.values import vocabulary
from cutlens.intake.values.categories import Levels
from cutlens.intake.values.header_codes import header_codes, is_marked_as_coding
from cutlens.intake.values.names import words
from cutlens.intake.values.vocabulary import anywhere, folded

Basis = Literal["plain", "header", "convention", "assumed"]

_ENDS = vocabulary.DEAD | vocabulary.RELAPSE
_YES_NO = vocabulary.YES | vocabulary.NO
_YES = _ENDS | vocabulary.YES | {"1", "t", "responder", "response", "responded", "positive", "pos", "+"}
_YES |= {"present", "case"}
_NO = vocabulary.ALIVE | vocabulary.CENSORED | vocabulary.NO | {"0", "f", "none", "negative", "neg", "-"}
_NO |= {"diseasefree", "disease-free", "disease free", "non-responder", "nonresponder", "non responder"}
_NO |= {"no response", "absent", "control"}
_CODED = re.compile(r"\d+\s*[:_=.)-]\s*(\D.*)")  # as in 1:DECEASED
_AN_END, _WELL = anywhere(_ENDS), anywhere(vocabulary.ALIVE | vocabulary.CENSORED)
_NEGATION, _STATE = anywhere(vocabulary.WITHOUT), anywhere(vocabulary.STATE)
_SOUNDS_WELL = re.compile(rf"free|frei\b|alive|living|survi|censor|healthy|well|lost|{_WELL.pattern}")
_SOUNDS_ILL = re.compile(
    rf"dead|died|death|deceased|event|relaps|recur|progress|metasta|fail|{_AN_END.pattern}"
)
_SELF_EXPLAINING = re.compile(rf"{_SOUNDS_WELL.pattern}|{_SOUNDS_ILL.pattern}")
# Under such a name a 1 or a "yes" may be the opposite of the event, and files disagree on that.
_OPPOSITE = re.compile(r"cens|cnsr|zensi|alive|living|survived|surviving|survivor|free$")
_OPPOSITE_OF_AN_END = re.compile(
    rf"\b(ned|in remission|free(?! survival))\b|frei(heit)?\b"
    rf"|^(是否)?({_NEGATION.pattern}) ?((de|d|of) )?({_SOUNDS_ILL.pattern})"
)
_SURVIVAL = re.compile(r"\bsurv(ival|ive|ie)?\b|uberleb|supervivencia")
_OF_STATUS = re.compile(r"stat|event|death|dead|indicator|flag")
_NAMES_AN_END = re.compile(rf"mortal|{anywhere(vocabulary.ENDPOINTS).pattern}|{_SOUNDS_ILL.pattern}")
_ENGLISH = re.compile(r"dea[dt]|died|stat|surv|event\b|relaps|recur|progress|mortal|outcome|^[a-z]{1,4}$")
_SHORT = re.compile(r"[a-z]{1,4}|\w{0,3}stat(us)?|\w{0,3}surv|\d\w*")  # as in "pfs", "fustat" and "5y"
_PLACEBO = re.compile("placebo|安慰剂")  # also beside what both arms get
_ARM_WORDS = re.compile(
    r"\b(arm|group|only|alone|grupo|groupe|gruppe|bras)\b|^(arm )?\w\b(?= \w\w)|[组組群]$"
)


def _meaning(label: str) -> bool | None:
    """Whether a value means the event; None if it is no word that we know."""
    word = folded(coded[1] if (coded := _CODED.fullmatch(label)) else label)
    word = re.sub(r"(?<=\w)(\([ae]\)|/a)$", "", word)  # either sex, as in "vivant(e)"
    for form in (word, word.removesuffix("s") * (len(word) > 4)):
        if form in _YES or form in _NO:
            return form in _YES
    negated = _NEGATION.sub("", word, count=1).strip(" _-")
    return False if negated in _ENDS else None


def _phrase_meaning(phrase: str) -> bool | None:
    """Whether a header's words for a code mean the event; None unless they are known exactly, as "dead",
    "relapse or death" and "no relapse" are."""
    if (plain := _meaning(phrase)) is not None:
        return plain
    if all(word in _YES - _YES_NO for word in re.split(r" (?:or|oder|ou|o) |或", phrase.removeprefix("no "))):
        return not phrase.startswith("no ")
    return None


def _sounds_like(phrase: str) -> bool | None:
    """Whether a phrase sounds like an event, or None if that cannot be told. That is enough for a question,
    but never for an answer."""
    if _NEGATION.search(phrase):
        return None
    return False if _SOUNDS_WELL.search(phrase) else True if _SOUNDS_ILL.search(phrase) else None


def _name_is_doubtful(header: str, says_yes: bool, ends_follow_up: bool, is_name: bool) -> bool:
    """Whether a 1 or a yes under this name or description might mean that there was no event."""
    if _OPPOSITE.search(header) or (ends_follow_up and _OPPOSITE_OF_AN_END.search(header)):
        return True
    if ends_follow_up and _WELL.search(header) and (says_yes or not _STATE.search(header)):
        return True
    # "Overall survival" describes many a column of deaths, but "Survival: yes" is no death.
    bare_name = is_name and not _OF_STATUS.search(header)
    return ends_follow_up and bool(_SURVIVAL.search(header)) and (says_yes or bare_name)


def _is_readable(header: str) -> bool:
    """Whether a header names an end, or is an English name for a status."""
    if _NAMES_AN_END.search(header):
        return not _WELL.search(header)
    said = header.split()
    is_english = all(word in vocabulary.OF_FOLLOW_UP or _SHORT.fullmatch(word) for word in said)
    return header in ("d", "e", "y") or (is_english and bool(re.search(r"stat|surv|vital", header)))


def _basis(levels: Levels, headers: tuple[str, ...], stated: dict[str, str], ends_follow_up: bool) -> Basis:
    """What a reading rests on that follows no coding in the header. `headers` are the name and any label."""
    is_stated = bool(stated) and is_marked_as_coding(" ".join(headers))
    is_bare = all(label.isdecimal() or folded(label) in _YES_NO for label in levels.labels)
    is_unread = is_stated and all(_sounds_like(phrase) is None for phrase in stated.values())
    # In English, 1 and 2 follow R. Elsewhere they are as often yes and no.
    is_unread |= levels.labels == ("1", "2") and not any(_ENGLISH.search(words(text)) for text in headers)
    if ends_follow_up and is_bare and (is_unread or not any(map(_is_readable, map(words, headers)))):
        return "assumed"
    return "convention" if levels.labels == ("1", "2") or is_stated else "plain"


def _conventional(levels: Levels) -> list[bool | None]:
    """Whether each level means the event by convention; None if unknown. A level without a label is the
    opposite of the one with a label beside it."""
    meanings = [_meaning(label) for label in levels.labels]
    bare = [label == key and key.isdecimal() for label, key in zip(levels.labels, levels.keys, strict=True)]
    if sorted(bare) == [False, True] and levels.keys[bare.index(False)].isdecimal():
        labelled = meanings[bare.index(False)]
        meanings[bare.index(True)] = None if labelled is None else not labelled
    return [False, True] if levels.labels == ("1", "2") else meanings


def _by_header(levels: Levels, coding: dict[str, str]) -> list[bool | None]:
    """Whether each level means the event by the header's `coding`; None if unknown. Of two levels, one that
    the header does not explain is the opposite of the other."""
    meanings = [_phrase_meaning(coding.get(key, "")) for key in levels.keys]
    if len(meanings) == 2 and meanings.count(None) == 1:
        meanings[meanings.index(None)] = True not in meanings
    return meanings


def _codings(levels: Levels, description: str, ends_follow_up: bool) -> tuple[dict[str, str], dict[str, str]]:
    """The header's words for each code: all of them, and those sure enough to follow."""
    header = next((text for text in (levels.name, description) if header_codes(text, levels.keys)), "")
    if tuple(map(str.casefold, levels.labels)) != levels.keys:
        return {}, {}  # labels on the values say it better
    stated = header_codes(header, levels.keys)
    known = {code: phrase for code, phrase in stated.items() if _phrase_meaning(phrase) is not None}
    if not ends_follow_up:
        # Whatever a yes/no outcome's 1 stands for is the outcome, unless it stands for "no".
        return {}, {code: phrase for code, phrase in known.items() if phrase in _YES_NO}
    return stated, known if len(known) > 1 or is_marked_as_coding(header) else {}


def event_levels(levels: Levels, description: str, ends_follow_up: bool) -> tuple[list[int], Basis]:
    """The codes of the levels that mean the event, and what that rests on. Asks if it cannot be told."""
    stated, followed = _codings(levels, description, ends_follow_up)
    meanings = _by_header(levels, followed) if followed else _conventional(levels)
    said = list(followed.values()) or [label for label in levels.labels if not label.isdecimal()]
    name, label = words(levels.name), words(description) * ends_follow_up
    for phrase in stated.values():
        name, label = (
            anywhere(frozenset([phrase])).sub("", text).strip(" 0123456789") for text in (name, label)
        )
    says_yes = any(folded(word) in _YES_NO for word in said)
    doubtful = any(_name_is_doubtful(text, says_yes, ends_follow_up, text is name) for text in (name, label))
    sounds = [_sounds_like(stated.get(key, "")) for key in levels.keys]
    contradicted = any(sound not in (None, meaning) for sound, meaning in zip(sounds, meanings, strict=True))
    if contradicted or (
        doubtful and not (said and all(_SELF_EXPLAINING.search(folded(word)) for word in said))
    ):
        reason = "could mark either the event or its absence, going by its name or label"
    elif len(meanings) > 2:
        reason = f"has {len(meanings)} states"
    elif None in meanings or len(set(meanings)) < len(meanings):
        reason = "is not in a coding that Cutlens knows"
    else:
        basis = "header" if followed else _basis(levels, (levels.name, description), stated, ends_follow_up)
        return [k for k, meaning in enumerate(meanings) if meaning], basis
    event = "the event, such as death or relapse" if ends_follow_up else "the event"
    question = f"Column “{levels.name}” {reason}. It holds {levels.described()}. Which means {event}?"
    raise ChoiceNeededError(question, "event_value", levels.labels)


def _arm_rank(label: str) -> float:
    """How much an arm's label sounds like a treatment: from 0 for a plain control, and 1 for no treatment, to
    3 for a plain treatment. 2 is unknown."""
    name = re.sub(r"(?<=\w) ?\(.*\)$", "", coded[1] if (coded := _CODED.fullmatch(label)) else label)
    said = _ARM_WORDS.sub("", words(name)).strip()
    if _PLACEBO.search(said):
        return 0
    if _NEGATION.match(said):
        return 1
    kinds = {0: vocabulary.CONTROLS, 1: vocabulary.UNTREATED, 3: vocabulary.TREATED}
    unknown = 1.5 if re.search(r"\balone\b", words(name)) else 2  # as in "surgery alone"
    return next((rank for rank, entries in kinds.items() if said in entries), unknown)


def arm_levels(
    levels: Levels, treated: Iterable[str], control: Iterable[str]
) -> tuple[list[int], list[int], bool]:
    """The codes of the treated levels and of the control levels, and whether they are only a guess."""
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
        ranks = [_arm_rank(label) for label in levels.labels]
        control_place = ranks.index(min(ranks))
        zeros = [control_place] * (len(every) > 1 or ranks[0] < 2)
        ones = [k for k in every if k not in zeros]
        guessed = levels.labels == ("1", "2") or max(ranks) < 2 or (len(every) > 1 and ranks[0] == ranks[1])
        if levels.labels == ("1", "2"):
            ones, zeros = [1], [0]
    return ones or [k for k in every if k not in zeros], zeros or [k for k in every if k not in ones], guessed


def likely_controls(levels: Levels) -> list[str]:
    """The labels of the arms that sound like a control, or like no treatment."""
    return [label for label in levels.labels if _arm_rank(label) <= 1]
