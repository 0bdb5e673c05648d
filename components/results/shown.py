"""What the terminal, a notebook and a page need of any result."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from cutlens.components.results.answer import Answer
from cutlens.components.results.contents import Item
from cutlens.components.results.sheet import Sheet
from cutlens.stats.inference import Notice
from cutlens.warning_codes import CAVEATS, NOTES


def with_notices(answer: Answer, notices: Sequence[Notice]) -> Answer:
    """The answer with those of the `notices` that belong in it, as its caveats and its notes."""

    def messages(codes: Iterable[str]) -> tuple[str, ...]:
        return tuple(notice.message for code in codes for notice in notices if notice.code == code)

    caveats = messages(CAVEATS)
    return replace(answer, caveats=caveats, notes=messages(NOTES), tone="caution" if caveats else answer.tone)


class Shown(ABC):
    """Any result as a reader is shown it: one marker's analysis, a screen, or a validation."""

    if TYPE_CHECKING:
        # Each kind has these as fields or as properties, so here they may not exist at run time.
        @property
        def title(self) -> str:
            """The name of the kind of result, for a reader."""
            ...

        @property
        def warnings(self) -> tuple[Notice, ...]:
            """The warnings that go with the result."""
            ...

    @abstractmethod
    def finding(self) -> Answer:
        """The answer, before the warnings are added."""

    @abstractmethod
    def printed_sheets(self) -> list[Sheet]:
        """The tables that are printed with the answer."""

    @abstractmethod
    def everything(self) -> list[Item]:
        """Every chart and table, the slow ones too."""

    def answer(self) -> Answer:
        """The finding with its notes, and its caveats, the gravest first."""
        return with_notices(self.finding(), self.warnings)

    def headline_charts(self) -> list[Item]:
        """The charts that show the answer best, for a report; empty if the first of `everything` does."""
        return []

    def grey_zone_sentence(self) -> str:
        """Sentences on what an assay's error means for a patient; empty if there is nothing to say."""
        return ""
