"""Symbols spelled out, for a terminal or a file whose encoding lacks them."""

import codecs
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
    """`text` with the characters that `encoding` lacks spelled out in ASCII; unchanged if that is None."""
    return text.encode(encoding, HANDLER).decode(encoding) if encoding else text
