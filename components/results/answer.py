"""An answer in plain words, and the phrases that several kinds share."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cutlens.components import words
from cutlens.intake.study import Study
from cutlens.stats.inference import Estimate, Term
from cutlens.stats.measurement_error.model import equivalents

Tone = Literal["yes", "no", "caution", "plain", "problem"]
_MOST_ROWS = 5


@dataclass(frozen=True)
class Row:
    """One question, answered in a `word`; the `text` has the number and its caveat."""

    question: str
    word: str
    text: str = ""
    claims_benefit: bool = False  # whether it says that the marker predicts who benefits
    is_idle: bool = False  # whether it only says that something was not asked


@dataclass(frozen=True)
class NextStep:
    """What to do now, and on which page."""

    route: str
    text: str


@dataclass(frozen=True)
class Summary:
    """An answer as a clinician reads it first."""

    headline: str
    rows: tuple[Row, ...]
    next_step: NextStep

    @property
    def first_rows(self) -> list[Row]:
        """The rows that a page shows at once, in their order. If they are too many, idle ones go first."""
        kept = sorted(self.rows, key=lambda row: row.is_idle)[:_MOST_ROWS]
        return [row for row in self.rows if row in kept]


@dataclass(frozen=True)
class Answer:
    """What a result says, in words: `headline` and `detail` are the answer in full.

    A `summary` is shown before them, or in their place. `tone` colours the box that it is shown in.
    """

    headline: str
    detail: str = ""
    tone: Tone = "plain"
    caveats: tuple[str, ...] = ()
    summary: Summary | None = None
    fallback_step: NextStep | None = None  # for an answer that has no summary
    notes: tuple[str, ...] = ()  # whom it is about and how it was reached, where that is not plain
    names_harm: bool = False  # whether its headlines already say that the treatment does harm

    @property
    def next_step(self) -> NextStep | None:
        """The one thing to do now."""
        return self.summary.next_step if self.summary else self.fallback_step


def join(*sentences: str) -> str:
    """The sentences that are not empty, joined into one paragraph."""
    return " ".join(sentence for sentence in sentences if sentence)


def error_in_words(study: Study) -> str:
    """The assay error of each mismeasured marker, such as "error SD 0.5, reliability 0.80"."""
    sample = study.sample
    assert sample.error is not None
    pairs = zip(sample.error.sds, sample.reliabilities, strict=True)
    errors = [f"error SD {words.number(sd)}, reliability {reliability:.2f}" for sd, reliability in pairs]
    if len(sample.markers) == 1 and study.logged:
        cv = equivalents(sample.error.sd, float(sample.marker.var(ddof=1))).cv_percent
        return f"{errors[0]}, CV {words.number(cv, 2)}%"
    if len(sample.markers) == 1:
        return errors[0]
    each = [f"{error} for {name}" for error, name in zip(errors, study.labels_on_scale, strict=False)]
    is_correlated = np.triu(sample.error.covariance, 1).any()
    return "; ".join([*each, *["the errors correlated as stated"] * int(is_correlated)])


def direction(term: Term | Estimate) -> int:
    """1 or -1 if the term's interval lies on that side of no effect, and otherwise 0."""
    return (term.lower > 0) - (term.upper < 0)
