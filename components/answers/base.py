"""An answer in plain words, and the phrases that several kinds share."""

from dataclasses import dataclass
from typing import Literal

from cutlens.components import words
from cutlens.intake.study import Study
from cutlens.stats.inference import Term

Tone = Literal["yes", "no", "caution", "plain"]


@dataclass(frozen=True)
class Answer:
    """`tone` colours the box that it is shown in."""

    headline: str
    detail: str = ""
    tone: Tone = "plain"
    caveats: tuple[str, ...] = ()


def join(*sentences: str) -> str:
    """Those that are not empty, as one paragraph."""
    return " ".join(sentence for sentence in sentences if sentence)


def error_in_words(study: Study) -> str:
    """The SD and reliability of each mismeasured marker."""
    sample = study.sample
    assert sample.error is not None
    pairs = zip(sample.error.sds, sample.reliabilities, strict=True)
    errors = [f"error SD {words.number(sd)}, reliability {reliability:.2f}" for sd, reliability in pairs]
    if len(sample.markers) == 1:
        return errors[0]
    return "; ".join(f"{error} for {name}" for error, name in zip(errors, sample.marker_names, strict=False))


def direction(term: Term) -> int:
    """1 or -1 if the term's interval lies on that side of no effect, and otherwise 0."""
    return (term.lower > 0) - (term.upper < 0)
