"""One level, spelled several ways. Throughout, a key is a level's text in lower case."""

import difflib
import itertools
import re
import unicodedata
from collections.abc import Collection, Mapping


def _family(*levels: str) -> dict[str, str]:
    return {word: level.split()[0] for level in levels for word in level.split()}


# These mean the same in any column.
_PLAIN = _family(
    "positive pos +ve positiv positif positivo",
    "negative neg -ve negativ negatif negativo",
    "dead died death deceased expired",
    "alive living survived",
    "censored censor cens",
    "relapse relapsed recurrence recurred",
    "progression progressed",
    "responder responded",
    "placebo pbo",
    "control ctrl",
    "male man men",
    "female woman women",
    "yes ja oui si",
    "no nein non",
    "unknown unk",
    "wildtype wt",
    "mutated mutant mut",
)
# These could be something else, so they count only where the other levels show the family.
_SHORT = (
    _family("yes y true t 1", "no n false f 0", "unknown"),
    _family("positive p + 1", "negative n - 0", "unknown"),
    _family("male m", "female f w", "unknown u"),
    _family("left l", "right r", "unknown"),
    _family("dead d", "alive a", "unknown"),
)
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_GRADED = re.compile(r"(?:stage|grade|g(?=\d))?(iv|i{1,3}|[0-4])([abc]?)")
_ALIKE = 0.85
_CONTRASTS = re.compile(r"(non|not|un|in|a|ab|pre|peri|post|hyper|hypo|micro|macro|intra|inter|extra|uni|bi)")


def _squeezed(key: str) -> str:
    """A key in the form in which synonyms are equal: without accents, and without the spaces and marks that
    join words. Marks that are signs stay."""
    plain = "".join(c for c in unicodedata.normalize("NFD", key) if not "\u0300" <= c <= "\u036f")
    joined = re.sub(r"(?<=[^\W_])[ _.-]+(?=[^\W\d_])|(?<=[^\W\d_])[ _]+(?=\d)|(?<=[^\W\d_])\.$", "", plain)
    if graded := _GRADED.fullmatch(joined):
        return _ROMAN.get(graded[1], graded[1]) + graded[2]
    if joined in _PLAIN:
        return _PLAIN[joined]
    return re.sub(r"neg(ative)?$", "-", re.sub(r"pos(itive)?$", "+", joined))  # as in ER positive


def same_levels(keys: Collection[str]) -> dict[str, str]:
    """For each key, the one that stands for all that mean the same: the longest of them."""
    meanings = {key: _squeezed(key) for key in keys}
    for family in _SHORT:
        present = set(meanings.values())
        if present <= family.keys() or set(family.values()) - {"unknown"} <= present:
            meanings = {key: family.get(meaning, meaning) for key, meaning in meanings.items()}
            break
    fullest = {meanings[key]: key for key in sorted(keys, key=lambda key: (len(key), key))}
    return {key: fullest[meaning] for key, meaning in meanings.items()}


def _is_misspelling(rare: str, usual: str) -> bool:
    """Whether `rare` looks like a misspelling of `usual`. Only words can: levels that differ in a number, a
    sign, a prefix or a last letter are meant to."""
    if len(usual) < 6 or any(
        word[0] != usual[0] or not word.replace(" ", "").isalpha() for word in (rare, usual)
    ):
        return False
    if any(re.search(r"\b\w{1,3}$", word) for word in (rare, usual)):
        return False
    prefixes = {match and match[0] for match in map(_CONTRASTS.match, (rare, usual))}
    return len(prefixes) == 1 and difflib.SequenceMatcher(None, rare, usual).ratio() >= _ALIKE


def _is_abbreviation(short: str, full: str) -> bool:
    short = short.rstrip(".")
    return len(short) >= 3 and full.isalpha() and full.startswith(short) and len(full) >= len(short) + 2


def similar_levels(counts: Mapping[str, int]) -> dict[str, str]:
    """The keys that look like a slip for another, or its abbreviation; each with that other."""
    similar: dict[str, str] = {}
    for one, other in itertools.permutations(sorted(counts), 2):
        is_rare = 4 * counts[one] <= counts[other] or one.endswith(".")
        is_slip = is_rare and (_is_misspelling(one, other) or _is_abbreviation(one, other))
        if is_slip and other not in similar and one not in similar.values():
            similar.setdefault(one, other)
    return similar
