"""Aalen & Johansen's cumulative incidence. Where nothing competes, it is one less Kaplan & Meier's curve."""

import math
from functools import cached_property

import numpy as np

from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.inference import LEVEL, NO_ESTIMATE, Z95, Curve, Estimate
from cutlens.stats.outcomes.course import Course, course_of


def risk_band(x: Floats, risk: Floats, se: Floats) -> Curve:
    """A risk with a 95% band that is normal on the scale log(-log(1 - risk)), and so stays within 0 and 1."""
    inside = np.clip(risk, 1e-12, 1 - 1e-12)
    hazard = -np.log1p(-inside)
    factor = np.exp(np.minimum(Z95 * se / ((1 - inside) * hazard), 100))
    return Curve(x, risk, -np.expm1(-hazard / factor), -np.expm1(-hazard * factor))


def just_before(values: Floats, first: float) -> Floats:
    """A step function's values (..., times) an instant before each of its times."""
    return np.concatenate([np.full((*values.shape[:-1], 1), first), values[..., :-1]], axis=-1)


class Incidence:
    """Aalen & Johansen's cumulative incidence, for rows followed from `entry` to `time`.

    Those that `ended` without the `event` had a competing one. Its arrays are (times,), over the rows'
    distinct times or else over the `times` given, which must include them. With `weights`, the
    counts are weighted, in units of the lightest row.
    """

    def __init__(
        self,
        time: Floats,
        event: Floats,
        ended: Floats,
        entry: Floats | None,
        times: Floats | None = None,
        weights: Floats | None = None,
    ) -> None:
        self.times = np.unique(time) if times is None else times
        self.place = np.searchsorted(self.times, time)  # (rows,)
        weights = np.ones(len(time)) if weights is None else weights / weights.min(initial=np.inf)
        self.weights, self._ended = weights, int(np.count_nonzero(ended))
        self.events, self.ends, self.exits = (
            np.bincount(self.place, weights * counted, len(self.times)) for counted in (event, ended, 1)
        )
        self.at_risk = np.cumsum(self.exits[::-1])[::-1].astype(float)
        if entry is not None:
            order = np.argsort(entry)
            to_enter = np.append(np.cumsum(weights[order][::-1])[::-1], 0)
            self.at_risk -= to_enter[np.searchsorted(entry[order], self.times)]
        self._divisor = np.maximum(self.at_risk, 1)
        self.free = np.cumprod(np.maximum(1 - self.ends / self._divisor, 0))  # of every kind of event
        self.mass = just_before(self.free, 1) / self._divisor  # the share that one row at risk stands for
        self.risk = np.cumsum(self.mass * self.events)

    @property
    def is_estimable(self) -> bool:
        """False without rows, or if with delayed entry the first to enter all fail before the others come."""
        return bool(len(self.place)) and not np.any((self.mass == 0) & (self.at_risk > 0))

    def through(self, horizon: float) -> int:
        """How many of the `times` are at or before the `horizon`."""
        return int(np.searchsorted(self.times, horizon, "right"))

    @cached_property
    def _variance_parts(self) -> tuple[Floats, Floats, Floats]:
        """At each time: the variance of log `free`, that of the jump in `risk`, and less their covariance."""
        left = self.at_risk - self.ends
        of_free = np.where(left > 0, self.ends / (self._divisor * np.maximum(left, 1)), 0)
        of_jump = self.mass**2 * self.events * (1 - self.events / self._divisor)
        return of_free, of_jump, self.mass * self.events / self._divisor

    @cached_property
    def band(self) -> Curve:
        """The risk at each time with its 95% band by the delta method: Greenwood's, if nothing competes."""
        of_free, of_jump, shared = self._variance_parts
        risk = self.risk
        # Each earlier time counts by the risk still to come after it; multiplied out, these are running sums.
        variance = risk**2 * np.cumsum(of_free) - 2 * risk * np.cumsum(risk * of_free + shared)
        variance += np.cumsum(risk**2 * of_free + 2 * risk * shared + of_jump)
        # Once everyone has had the event, only rounding is left of the variance.
        return risk_band(self.times, risk, np.sqrt(np.maximum(variance, 0)) * ~np.isclose(risk, 1, 0, 1e-12))

    def reaches(self, horizon: float) -> bool:
        """Whether the risk by `horizon` is known: someone was followed so long, or no one was left."""
        return self.is_estimable and (self.times[-1] >= horizon or self.free[-1] == 0)

    def at(self, horizon: float) -> Estimate:
        """The risk by the `horizon`. One of 0 or 1 has no variance, and takes the exact binomial limit."""
        if not self.reaches(horizon):
            return NO_ESTIMATE
        last = self.through(horizon) - 1
        if last < 0 or not self.risk[last]:
            place = min(int(np.searchsorted(self.times, horizon)), len(self.times) - 1)
            followed = min(self._divisor[place], np.sum(self.place >= place))
            return Estimate(0.0, 0.0, 1 - (LEVEL / 2) ** (1 / followed))
        if math.isclose(self.risk[last], 1):
            return Estimate(1.0, (LEVEL / 2) ** (1 / self._ended), 1.0)
        return self._risk_at(last)

    def _risk_at(self, place: int) -> Estimate:
        return self.band.at(place)

    def _area_error(self, to_come: Floats) -> float:
        """The standard error of an area, from the part of it that is `to_come` after each time."""
        return math.sqrt(to_come**2 @ self._variance_parts[0][: len(to_come)])

    def restricted_mean(self, horizon: float) -> Estimate:
        """The mean time up to the horizon that is free of every kind of event."""
        if not self.reaches(horizon):
            return NO_ESTIMATE
        count = self.through(horizon)
        widths = np.diff([0, *self.times[:count], horizon])
        areas = widths * np.append(1, self.free[:count])
        to_come = areas.sum() - np.cumsum(areas)[:-1]
        return Estimate.wald(areas.sum(), self._area_error(to_come))

    def course(self, censored: Floats, falling: bool = False) -> Course:
        """The incidence curve from time zero or, if `falling`, one less that; thinned for drawing.

        `censored` are the times to mark.
        """
        times = np.append(0, self.times)
        heights = np.pad([self.band.estimate, self.band.lower, self.band.upper], ((0, 0), (1, 0)))
        remaining = 1 - heights[[0, 2, 1]]
        return course_of(times, remaining if falling else heights, censored, remaining)


def kaplan_meier(time: Floats, event: Floats, last: Bools) -> Course | None:
    """Kaplan & Meier's curve of rows that all enter at once; None without any. All are (rows,).

    Only a row marked `last` can end in a censoring; the others go on in another row.
    """
    incidence = Incidence(time, event, event, None)
    return incidence.course(time[(event == 0) & last], falling=True) if incidence.is_estimable else None
