"""Everything Cutlens raises on purpose. Each message names the cause and the remedy."""

from collections.abc import Sequence


class CutlensError(Exception):
    """Base class: the input cannot be analysed as asked."""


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
        super().__init__(f"{question} Set {option} ({flag}) to one of: {', '.join(choices)}.")
        self.question = question
        self.option = option
        self.choices = tuple(choices)

    def beside(self, first_rows: Sequence[Sequence[str]]) -> "ChoiceNeededError":
        """Not public: the same question, with rows to show."""
        self.first_rows = first_rows
        return self

    def __reduce__(self) -> tuple[type, tuple[str, str, tuple[str, ...]]]:
        return type(self), (self.question, self.option, self.choices)
