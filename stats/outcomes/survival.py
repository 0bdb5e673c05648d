"""A time to an event, with Cox's partial likelihood."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from cutlens.stats.arrays import Bools, Floats, Ints
from cutlens.stats.calibration import EXPECTED_VARIANCE_PARTS
from cutlens.stats.engine import kernels
from cutlens.stats.engine.layout import Layout, survival_layout
from cutlens.stats.inference import Estimate
from cutlens.stats.outcomes.base import Outcome, ScoreParts
from cutlens.stats.outcomes.course import Course
from cutlens.stats.outcomes.incidence import Incidence
from cutlens.stats.outcomes.scale import HAZARD_RATIO
from cutlens.stats.survey.incidence import SurveyIncidence

Ties = Literal["efron", "breslow"]


@dataclass(frozen=True)
class Survival(Outcome):
    """A time to an event. Each row is at risk from `entry`, or from the start, until `time`."""

    time: Floats
    ties: Ties = "efron"

    described = "a time to an event"
    scale = HAZARD_RATIO
    intercepts = 0

    @property
    def regression_name(self) -> str:
        """The model's name with its handling of ties, such as "Cox regression (Efron ties)"."""
        return f"Cox regression ({self.ties.capitalize()} ties)"

    @cached_property
    def layout(self) -> Layout:
        """The risk sets of Cox's partial likelihood, in the form that the kernels take."""
        return survival_layout(
            self.time, self.event, self.entry, self.strata, self.ties == "efron", self.weights
        )

    @property
    def limiting_events(self) -> int:
        """The number of events, which limits precision, since censored patients add little."""
        return int(self.event.sum())

    @property
    def sort_keys(self) -> list[Floats | Ints | None]:
        """The keys for `np.lexsort`: by stratum, then latest time first, censored rows before tied events."""
        return [self.event, -self.time, self.strata]

    @property
    def recorded(self) -> list[Floats | Ints | None]:
        """The arrays that a saved analysis digests, in order: states, time, entry, strata."""
        return [self.states, self.time, self.entry, self.strata]

    @property
    def event_times(self) -> Floats:
        """(events,): the time of each event, in the order of the rows."""
        return self.time[self.event > 0]

    def sum_at_risk(self, values: Floats) -> Floats:
        """(..., rows) -> (..., events): the sum over each event's risk set."""
        flat = np.ascontiguousarray(values).reshape(-1, values.shape[-1])
        return kernels.risk_sums(self.layout, flat).reshape(*values.shape[:-1], len(self.layout.event_rows))

    def sum_exposed(self, per_event: Floats) -> Floats:
        """(..., events) -> (..., rows): the sum over the events at which each row is at risk."""
        flat = np.ascontiguousarray(per_event).reshape(-1, per_event.shape[-1])
        return kernels.exposure(self.layout, flat).reshape(*per_event.shape[:-1], len(self.event))

    @cached_property
    def tie_groups(self) -> tuple[Ints, Ints]:
        """The first event and the size of each group of tied events."""
        starts = np.flatnonzero(np.diff(self.layout.before.astype(np.int64), prepend=-1))
        return starts, np.diff(starts, append=len(self.layout.before))

    def tie_means(self, per_event: Floats) -> Floats:
        """Replace each event's value (last axis) by the mean over the events tied with it."""
        starts, sizes = self.tie_groups
        if len(starts) == per_event.shape[-1]:
            return per_event
        return np.repeat(np.add.reduceat(per_event, starts, axis=-1) / sizes, sizes, axis=-1)

    def by_event_weight(self, per_event: Floats) -> Floats:
        """`per_event` (..., events) times each event's weight, which tied events share."""
        return per_event if self.weights is None else per_event * self.layout.event_weights

    def _weight_and_hazard(self, predictor: Floats) -> tuple[Floats, Floats]:
        """Each row's part in a risk set (..., 1, rows), and one over each risk set's sum (..., 1, events)."""
        weight = self.weighted(relative_risks(predictor))[..., None, :]
        events = self.layout.event_rows.astype(np.intp)
        # With delayed entry a risk set is a difference of sums, which rounding can take below its own event.
        least = weight[..., events] * (1 - self.layout.fraction) / len(events)
        return weight, 1 / np.maximum(self.sum_at_risk(weight), least)

    def information_by_row(self, columns: Floats, predictor: Floats) -> Floats:
        """Cox's information in the linear `predictor`, applied to `columns` and shaped like them.

        Each row is set against the mean of every risk set that it is in.
        """
        weight, hazard = self._weight_and_hazard(predictor)
        means, hazard = self.sum_at_risk(weight * columns) * hazard, self.by_event_weight(hazard)
        return weight * (columns * self.sum_exposed(hazard) - self.sum_exposed(means * hazard))

    def score_parts(self, columns: Floats, predictor: Floats) -> ScoreParts:
        """Lin & Wei's score residuals and the information, for `columns` (..., size, rows).

        A row's residual is its part in others' events, and then in its own.
        """
        weight, hazard = self._weight_and_hazard(predictor)
        events = self.layout.event_rows.astype(np.intp)
        means, hazard = self.sum_at_risk(weight * columns) * hazard, self.by_event_weight(hazard)
        expected = weight * self.sum_exposed(hazard)
        weighted = columns * expected
        information = weighted @ columns.swapaxes(-1, -2) - self.by_event_weight(means) @ means.swapaxes(
            -1, -2
        )
        residuals = self.sum_exposed(means * hazard)
        residuals *= weight
        residuals -= weighted
        blend = EXPECTED_VARIANCE_PARTS * expected + self.weighted(self.event)
        usual_size = np.sqrt(self.weighted(np.abs(blend)) / (EXPECTED_VARIANCE_PARTS + 1))
        typical = residuals * (-usual_size / np.where(expected > 0, expected, np.inf))
        schoenfeld = columns[..., events] - self.tie_means(means)
        if self.weights is not None:
            schoenfeld *= self.weights[events]
        residuals[..., events] += schoenfeld
        return ScoreParts(residuals=residuals, information=information, jumps=schoenfeld, typical=typical)

    def loglik_by_row(self, predictor: Floats) -> Floats:
        """(rows,): the derivative of the partial log-likelihood in each row's weight.

        A row adds its own event's term, and enlarges every risk set that it is in.
        """
        weight, hazard = self._weight_and_hazard(predictor)
        events = self.layout.event_rows.astype(np.intp)
        parts = -(weight * self.sum_exposed(self.by_event_weight(hazard)))[0]
        own = np.zeros(len(parts))
        own[events] = np.log(relative_risks(predictor)[events]) + self.tie_means(np.log(hazard))[0]
        return parts + self.weighted(own)

    def cost_of_shift(self, expected: Floats, shift: Floats) -> Floats:
        """The log-likelihood that a row with `expected` events loses when its predictor moves by `shift`.

        The baseline hazard is held, and the row's own event's term is left out.
        """
        return expected * np.expm1(shift)

    @property
    def pairs(self) -> Layout:
        """The risk sets: an event is compared with all who are known to have lasted longer."""
        return self.layout

    def log_rank_scores(self) -> Floats | None:
        """(rows,): Hothorn & Lausen's log-rank scores, in which tied times all take the highest rank.

        None with delayed entry, strata or a survey.
        """
        if self.entry is not None or self.strata is not None or self.survey:
            return None
        tie = np.unique(self.time, return_inverse=True)[1]
        hazard = np.bincount(tie, self.event) / (len(tie) - np.cumsum(np.bincount(tie)) + 1)
        return self.event - np.cumsum(hazard)[tie]

    def curve(self, rows: Bools, last: Bools) -> Course | None:
        """Kaplan & Meier's curve of these `rows`, ignoring strata. `last` marks each patient's final row."""
        incidence, censored = self.incidence(rows), self.time[rows & last & (self.event == 0)]
        return incidence.course(censored, falling=True) if incidence.is_estimable else None

    def incidence(self, rows: Bools) -> Incidence:
        """Aalen & Johansen's cumulative incidence of the event in these `rows`, ignoring strata."""
        group = self.take(np.flatnonzero(rows))
        if group.survey:
            return SurveyIncidence(group.time, group.event, group.entry, group.survey)
        return Incidence(group.time, group.event, group.ended, group.entry)

    def observed_risk(self, rows: Bools, horizon: float | None) -> Estimate:
        """The risk of these `rows` by the `horizon`, allowing for censoring: Aalen & Johansen's estimate."""
        assert horizon is not None
        return self.incidence(rows).at(horizon)

    def known_by(self, horizon: float | None) -> tuple[Floats, Floats]:
        """Both (rows,): 1 for the event by the `horizon`; and inverse probability of censoring weights.

        The weights have mean 1, and are got as each row's share in the product-limit curve.
        """
        assert horizon is not None
        incidence = self.incidence(np.ones(len(self.event), dtype=bool))
        ended = (self.ended > 0) & (self.time <= horizon)
        weights = np.where(ended, incidence.mass[incidence.place] * incidence.weights, 0.0)
        free = ~ended & (self.time >= horizon) & (True if self.entry is None else self.entry < horizon)
        # By convention the event-free are those followed past the horizon, unless the study stops there.
        if np.sum(free & (self.time > horizon)) > free.sum() / 2:
            free &= self.time > horizon
        weights[free] = (
            max(1 - weights.sum(), 0) * incidence.weights[free] / max(incidence.weights[free].sum(), 1)
        )
        return self.event * ended, weights * len(weights)

    def at_risk(self, rows: Bools, times: Iterable[float]) -> list[int]:
        """How many of these rows are at risk at each time. Those who enter at zero count from zero."""
        entry = -np.inf if self.entry is None else np.where(self.entry > 0, self.entry, -np.inf)
        return [int(np.sum(rows & (entry < time) & (self.time >= time))) for time in times]


def relative_risks(predictor: Floats) -> Floats:
    """exp(predictor) up to a common factor, without overflow and without an empty risk set."""
    return np.exp(np.maximum(predictor - predictor.max(axis=-1, keepdims=True), -300))
