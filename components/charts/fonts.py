"""Which installed fonts have the letters of a picture. Matplotlib's own lacks Chinese, among others."""

import contextlib
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

_OWN = "DejaVu Sans"  # it comes with Matplotlib, so figures look the same everywhere
_REGULAR = 400


@dataclass(frozen=True)
class Fonts:
    """The `families` to try in turn for each letter, and the letters that none of them has."""

    families: list[str]
    lacking: set[str]

    @property
    def are_borrowed(self) -> bool:
        """Whether any of them is the system's."""
        return len(self.families) > 1


@cache
def _installed() -> dict[str, str]:
    """The file of each installed family's regular face, plain sans-serif ones first."""
    manager = font_manager.fontManager
    # Matplotlib lists the fonts once, and would never see one that was installed later.
    for path in set(font_manager.findSystemFonts()) - {entry.fname for entry in manager.ttflist}:
        with contextlib.suppress(OSError, RuntimeError, NotImplementedError):
            manager.addfont(path)

    def plainness(entry: font_manager.FontEntry) -> tuple[bool, bool, bool, bool, str]:
        name = entry.name
        # A collection for several languages has the same characters in each; simplified Chinese is commonest.
        return entry.weight != _REGULAR, "Sans" not in name, "Mono" in name, not name.endswith("SC"), name

    files: dict[str, str] = {}
    for entry in sorted(manager.ttflist, key=plainness):
        # The font of last resort has a box for every character.
        if entry.style == "normal" and "LastResort" not in entry.name.replace(" ", ""):
            files.setdefault(entry.name, entry.fname)
    return files


def _unknown_to(path: str, letters: Iterable[str]) -> set[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):  # it has been removed, or is damaged
        return set(letters)
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


def fonts_for(texts: Iterable[str]) -> Fonts:
    """The fonts that draw these `texts`: Matplotlib's own, then installed ones for any letters it lacks."""
    drawn = {letter for letter in "".join(texts) if unicodedata.category(letter) not in ("Cc", "Cf")}
    families, lacking = [_OWN], _unknown_to(font_manager.findfont(_OWN), drawn)
    for family, path in _installed().items() if lacking else ():
        still_lacking = _unknown_to(path, lacking)
        if still_lacking != lacking:
            families.append(family)
        lacking = still_lacking
        if not lacking:
            break
    return Fonts(families, lacking)
