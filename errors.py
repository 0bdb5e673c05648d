"""Everything Cutlens raises on purpose. Each message names the cause and the remedy."""

import re
from collections.abc import Sequence
from typing import SupportsInt

_LONGEST_QUOTE = 120
_LONGEST_MESSAGE = 1200
_MOST_LISTED = 30


def _elided(text: str, longest: int) -> str:
    """`text` cut in the middle if it is over `longest` characters. Both ends are kept, since a message starts
    with its cause and ends with its remedy."""
    half = longest // 2
    return text if len(text) <= longest else f"{text[:half]} … {text[-half:]}"


def shortened(message: str) -> str:
    """Not public. The message with its long quotations, and then its whole length, cut in the middle: it
    quotes the user's cells and names, which can be of any length."""
    message = re.sub("(?<=“)[^“”]+(?=”)", lambda quote: _elided(quote[0], _LONGEST_QUOTE), message)
    return _elided(message, _LONGEST_MESSAGE)


def counted(number: SupportsInt, noun: str, plural: str = "") -> str:
    """Not public. A number with its noun, such as "1 event" or "1,200 events"; or, given the `plural`, "1 row
    is" or "2 rows are"."""
    return f"{int(number):,} {noun if int(number) == 1 else plural or f'{noun}s'}"


class CutlensError(Exception):
    """Base class: the input cannot be analysed as asked."""

    def __str__(self) -> str:
        return shortened(super().__str__())


class FileError(CutlensError):
    """The file cannot be read as a table."""


class DataError(CutlensError):
    """A column holds something that its role does not allow."""


class SettingsError(CutlensError):
    """The settings are incomplete, contradictory or not supported."""


class NotEstimableError(CutlensError):
    """The data are valid but cannot identify the model."""


class ChoiceNeededError(DataError):
    """The data can be read in several ways; setting `option` to one of `choices` settles it."""

    # Not public: the file's first rows, for a question that comes before there is a table to show.
    first_rows: Sequence[Sequence[str]] = ()

    def __init__(self, question: str, option: str = "", choices: Sequence[str] = ()) -> None:
        flag = "--" + option.replace("_", "-")
        listed = ", ".join(_elided(choice, _LONGEST_QUOTE) for choice in choices[:_MOST_LISTED])
        if len(choices) > _MOST_LISTED:
            listed += f", and {len(choices) - _MOST_LISTED:,} more"
        super().__init__(f"{question} Set {option} ({flag}) to one of: {listed}.")
        self.question = shortened(question)
        self.option = option
        self.choices = tuple(choices)

    def beside(self, first_rows: Sequence[Sequence[str]]) -> "ChoiceNeededError":
        """Not public. Attach the file's first rows, to be shown with the question, and return this error."""
        self.first_rows = first_rows
        return self

    def __reduce__(self) -> tuple[type, tuple[str, str, tuple[str, ...]]]:
        return type(self), (self.question, self.option, self.choices)
