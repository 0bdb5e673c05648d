"""An answer in plain words, and the phrases that several kinds share."""

from dataclasses import dataclass
from typing import Literal

from cutlens.components import words
from cutlens.intake.study import Study
from cutlens.stats.inference import Term

Tone = Literal["yes", "no", "caution", "plain"]


@dataclass(frozen=True)
class Answer:
    headline: str
    detail: str = ""
    tone: Tone = "plain"
    caveats: tuple[str, ...] = ()


def join(*sentences: str) -> str:
    return " ".join(sentence for sentence in sentences if sentence)


def error_in_words(study: Study) -> str:
    sample = study.sample
    assert sample.error is not None
    each = [
        f"error SD {words.number(sd)}, reliability {reliability:.2f}"
        for sd, reliability in zip(sample.error.sds, sample.reliabilities, strict=True)
    ]
    return (
        each[0]
        if len(sample.markers) == 1
        else "; ".join(f"{own} for {name}" for own, name in zip(each, sample.marker_names, strict=False))
    )


def direction(term: Term) -> int:
    return (term.lower > 0) - (term.upper < 0)
