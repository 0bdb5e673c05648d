"""What every kind of outcome can do."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from cutlens.stats.arrays import Bools, Floats, Ints
from cutlens.stats.engine.concordance import concordances
from cutlens.stats.engine.layout import Layout
from cutlens.stats.inference import Estimate, Notice, few_events_notices
from cutlens.stats.outcomes.classification import Rate, Roc, rate
from cutlens.stats.outcomes.course import Course
from cutlens.stats.outcomes.scale import EffectScale
from cutlens.stats.survey.design import Survey

_LARGEST_SHIFT = 30.0  # of a log ratio


@dataclass(frozen=True)
class ScoreParts:
    """The score taken apart by row. Leading axes, if any, run over models."""

    residuals: Floats  # (size, rows) each row's share of the score: Lin & Wei's, for a Cox model
    information: Floats  # (size, size)
    jumps: Floats  # (size, events) Schoenfeld residuals; for a yes/no outcome, the residuals again
    typical: Floats  # (size, rows) each row's share at its expected size rather than its random one

    def weighted(self, weights: Floats | None) -> "ScoreParts":
        """The parts of a likelihood that is a sum over rows, once each row has its weight."""
        if weights is None:
            return self
        residuals, typical = self.residuals * weights, self.typical * weights
        return ScoreParts(residuals, typical @ self.typical.swapaxes(-1, -2), residuals, typical)


@dataclass(frozen=True)
class Outcome(ABC):
    """What happened in each row. Every array is (rows,), in the order that `sort_keys` gives."""

    event: Floats  # 1 = the event, or "yes"; of a measurement, its value
    entry: Floats | None = field(default=None, kw_only=True)  # when the row came under observation
    strata: Ints | None = field(default=None, kw_only=True)  # rows are compared within these only
    # If rows were chosen by their outcome: the population's log odds of the event less theirs.
    odds_shift: float = field(default=0.0, kw_only=True)
    survey: Survey | None = field(default=None, kw_only=True)
    # The log-likelihood is divided by this, so that a gain in it means about what it does in a plain study.
    dispersion: float = field(default=1.0, kw_only=True)

    described: ClassVar[str] = "any outcome"  # as a refusal and the docs call this kind
    scale: ClassVar[EffectScale]  # on which its models' coefficients are shown
    intercepts: ClassVar[int]  # 1 if its models begin with a constant column, else 0
    has_events: ClassVar[bool] = True  # only then can an effect be infinite
    counted: ClassVar[str] = "event"  # what `limiting_events` counts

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

    def gain_of_shift(self, rows: Ints, expected: Floats, shift: Floats) -> Floats:
        """The log-likelihood that each of these `rows` gains when its predictor moves by `shift`."""
        shift = np.clip(shift, -self.bound(_LARGEST_SHIFT), self.bound(_LARGEST_SHIFT))
        gains = self.event[rows] * shift - self.cost_of_shift(expected, shift)
        return gains if self.weights is None else gains * self.weights[rows]

    @property
    @abstractmethod
    def pairs(self) -> Layout:
        """Which rows can be compared, as risk sets: each event's outcome is beyond that of the rest."""

    def concordance(self, predictor: Floats) -> float:
        """The chance that, of two patients, the higher `predictor` goes with a yes, the earlier event or the
        higher value.

        That is the area under the ROC curve, or Harrell's C within strata.
        """
        return float(
            concordances(self.pairs, predictor[None] / self.unit, np.ones((1, len(predictor))))[0, 0]
        )

    @abstractmethod
    def observed_risk(self, rows: Bools, horizon: float | None) -> Estimate:
        """The share of these rows that have the event: by the `horizon`, if events have a time."""

    @abstractmethod
    def known_by(self, horizon: float | None) -> tuple[Floats, Floats]:
        """Each row's outcome by the `horizon` (1 for the event), and its weight. Both are (rows,).

        The weights have mean 1, and make the rows whose outcome is known by then stand for all.
        """

    @cached_property
    def weights(self) -> Floats | None:
        """(rows,): the weight of each row's log-likelihood; None if all are 1."""
        return self.survey.weights / self.dispersion if self.survey else None

    def weighted(self, by_row: Floats) -> Floats:
        """`by_row` (..., rows) times any `weights`."""
        return by_row if self.weights is None else by_row * self.weights

    @property
    def needs_sandwich(self) -> bool:
        """Whether the likelihood only gives the estimates, so that variances must come from the residuals."""
        return self.weights is not None

    @property
    def df(self) -> float:
        """The degrees of freedom of a variance; infinite if it is as good as known."""
        return self.survey.df if self.survey else math.inf

    @property
    def unit(self) -> float:
        """A moderate change in the linear predictor. Columns of this size keep the information near 1."""
        return 1.0

    def bound(self, log_ratio: float) -> float:
        """A size of effect past which a fit is running off to infinity; none if it cannot."""
        return log_ratio if self.has_events else math.inf

    def scarcity_notices(self, parameters: int) -> list[Notice]:
        """A warning if the study is too small for so many parameters; otherwise empty."""
        return few_events_notices(self.limiting_events, parameters, self.counted)

    def summary(self, rows: Bools, patients: int) -> Rate:
        """The events among the `patients` in these `rows`, with their share in those whom they stand for."""
        return rate(self.event[rows].sum(), patients).shifted(self.odds_shift)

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
        """(rows,), of mean 1: how much of the population each row stands for, if not all the same."""
        return self.survey.weights / self.survey.weights.mean() if self.survey else np.ones(len(self.event))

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
        return replace(self, survey=self.survey and self.survey.take(rows), **taken)
