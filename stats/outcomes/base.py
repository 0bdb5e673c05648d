"""What every kind of outcome can do."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from cutlens.stats.arrays import Bools, Floats, Ints
from cutlens.stats.engine.concordance import concordances
from cutlens.stats.engine.layout import Layout
from cutlens.stats.inference import Estimate
from cutlens.stats.outcomes.classification import Roc
from cutlens.stats.outcomes.kaplan_meier import Course
from cutlens.stats.outcomes.scale import EffectScale


@dataclass(frozen=True)
class ScoreParts:
    """The score taken apart by row. Leading axes, if any, run over models."""

    residuals: Floats  # (size, rows) each row's share of the score: Lin & Wei's, for a Cox model
    information: Floats  # (size, size)
    jumps: Floats  # (size, events) Schoenfeld residuals; for a yes/no outcome, the residuals again
    typical: Floats  # (size, rows) each row's share at its expected size rather than its random one


@dataclass(frozen=True)
class Outcome(ABC):
    """What happened in each row. Every array is (rows,), in the order that `sort_keys` gives."""

    event: Floats  # 1 = the event, or "yes"
    entry: Floats | None = field(default=None, kw_only=True)  # when the row came under observation
    strata: Ints | None = field(default=None, kw_only=True)  # rows are compared within these only
    # If rows were chosen by their outcome: the population's log odds of the event less theirs.
    odds_shift: float = field(default=0.0, kw_only=True)

    described: ClassVar[str] = "any outcome"  # as a refusal and the docs call this kind
    scale: ClassVar[EffectScale]  # on which its models' coefficients are shown
    intercepts: ClassVar[int]  # 1 if its models begin with a constant column, else 0

    @property
    @abstractmethod
    def regression_name(self) -> str:
        """The name of this outcome's regression, as a methods section would give it."""

    @property
    @abstractmethod
    def layout(self) -> Layout:
        """The likelihood, in the form that the kernels take."""

    @property
    @abstractmethod
    def limiting_events(self) -> int:
        """The count that limits precision: the events, or the rarer of yes and no."""

    @abstractmethod
    def information_by_row(self, columns: Floats, predictor: Floats) -> Floats:
        """The information in the linear `predictor` (rows,), applied to `columns` and shaped like them.

        Its product with any other column is the information that the two share.
        """

    @abstractmethod
    def score_parts(self, columns: Floats, predictor: Floats) -> ScoreParts:
        """Each row's share of the score, and the information, at the linear `predictor`.

        `columns` is (..., size, rows) and `predictor` (..., rows), so many models go through at once.
        """

    @abstractmethod
    def loglik_by_row(self, predictor: Floats) -> Floats:
        """(rows,): the derivative of the log-likelihood in each row's weight."""

    @abstractmethod
    def cost_of_shift(self, expected: Floats, shift: Floats) -> Floats:
        """The log-likelihood that a row with `expected` events loses when its predictor moves by `shift`,
        apart from its own event's term."""

    @property
    @abstractmethod
    def pairs(self) -> Layout:
        """Which rows can be compared, as risk sets: each event's outcome is beyond that of the rest."""

    def concordance(self, predictor: Floats) -> float:
        """The chance that, of two patients, the higher `predictor` goes with a yes or the earlier event.

        That is the area under the ROC curve, or Harrell's C within strata.
        """
        return float(concordances(self.pairs, predictor[None], np.ones((1, len(predictor))))[0, 0])

    @abstractmethod
    def observed_risk(self, rows: Bools, horizon: float | None) -> Estimate:
        """The share of these rows that have the event: by the `horizon`, if events have a time."""

    @abstractmethod
    def known_by(self, horizon: float | None) -> tuple[Floats, Floats]:
        """Each row's outcome by the `horizon` (1 for the event), and its weight. Both are (rows,).

        The weights have mean 1, and make the rows whose outcome is known by then stand for all.
        """

    @property
    def sort_keys(self) -> list[Floats | Ints | None]:
        """The keys for `np.lexsort` that put rows in the order the layout needs, the weakest first."""
        return [self.event]

    @property
    def ended(self) -> Floats:
        """(rows,) 1 for the event, or for anything else that rules it out."""
        return self.event

    @property
    def states(self) -> Floats:
        """(rows,) 1 for the event and 0 for none; higher for other ends."""
        return self.event

    @property
    def recorded(self) -> list[Floats | Ints | None]:
        """Every array, in the order in which a saved analysis digests them: states, time, entry, strata."""
        return [self.states, None, self.entry, self.strata]

    @property
    def population_weights(self) -> Floats:
        """(rows,), of mean 1: how much of the population each row stands for, if chosen by its outcome."""
        return np.ones(len(self.event))

    def other_causes(self) -> list["Outcome"]:
        """The events that can forestall this one, as outcomes of the same rows; empty if there are none."""
        return []

    @property
    def event_times(self) -> Floats:
        """(events,): the time of each event; empty if events have no time."""
        return np.empty(0)

    def log_rank_scores(self) -> Floats | None:
        """(rows,): the scores of which a group's log-rank statistic is the plain sum; None if it is not."""
        return None

    def curve(self, rows: Bools, last: Bools) -> Course | None:
        """The course of these rows over time, if they have one. `last` marks each patient's final row."""
        return None

    def roc(self, marker: Floats) -> Roc | None:
        """The ROC curve of the `marker` for the outcome; None unless that is known for every patient."""
        return None

    def take(self, rows: Ints) -> Self:
        """The outcome of these rows alone."""
        values = {part.name: getattr(self, part.name) for part in fields(self)}
        taken: dict[str, Any] = {name: v[rows] for name, v in values.items() if isinstance(v, np.ndarray)}
        return replace(self, **taken)
