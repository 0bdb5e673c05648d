"""Characters that a terminal, a file or a picture cannot take as they are."""

import codecs
import re
import unicodedata

HANDLER = "cutlens-spell-out"  # what to give as `errors` when encoding
_SPELLED = {
    "≤": "<=",
    "≥": ">=",
    "±": "+/-",
    "×": "x",
    "−": "-",
    "–": "-",
    "—": "-",
    "…": "...",
    "→": "->",
    "“": '"',
    "”": '"',
    "’": "'",
    "⚠": "!",
    "µ": "u",
    "μ": "u",
}
# A terminal would obey these, and XML forbids most of them. Tabs and new lines are left alone.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def without_controls(text: str) -> str:
    """`text` with a replacement mark in the place of each control character."""
    return _CONTROLS.sub("\ufffd", text)


def shown_width(text: str) -> int:
    """How many Latin letters' room the `text` takes. A Chinese character takes that of two."""
    return len(text) + sum(unicodedata.east_asian_width(character) in "WF" for character in text)


def _spelled(character: str) -> str:
    if character in _SPELLED:
        return _SPELLED[character]
    unaccented = unicodedata.normalize("NFD", character)[0]
    if character.isalpha() and unaccented.isascii():
        return unaccented
    # Unlike a question mark, its code keeps two names apart.
    return character.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


codecs.register_error(HANDLER, _spell_out)


def printable(text: str, encoding: str | None) -> str:
    """`text` without control characters, and with those that any `encoding` lacks spelled out in ASCII."""
    text = without_controls(text)
    return text.encode(encoding, HANDLER).decode(encoding) if encoding else text
