"""Kaplan & Meier's curve in a survey: weighted, with variances from each row's influence on it."""

import math
from functools import cached_property

import numpy as np

from cutlens.stats.arrays import Floats, Ints, thin
from cutlens.stats.inference import Curve, Estimate, widening
from cutlens.stats.outcomes.incidence import Incidence, risk_band
from cutlens.stats.survey.design import Survey

_BAND_TIMES = 80  # at which a drawn band is worked out


class SurveyIncidence(Incidence):
    """The risk of an event with which nothing competes, in the population that the rows stand for."""

    def __init__(self, time: Floats, event: Floats, entry: Floats | None, survey: Survey) -> None:
        super().__init__(time, event, event, entry, weights=survey.weights)
        self._survey, self._event = survey, event
        self._entered = 0 * self.place if entry is None else np.searchsorted(self.times, entry, "right")

    def _error(self, effects: Floats) -> float:
        """The standard error, widened for the design's degrees of freedom, of a quantity that changes by
        `effects` (times,) for a unit of hazard at each time."""
        left = self.at_risk - self.ends
        per_event = effects / np.where(left > 1e-9 * self.at_risk, left, np.inf)
        met = np.append(0, np.cumsum(per_event * self.ends / self._divisor))
        influence = self._event * per_event[self.place] - (met[self.place + 1] - met[self._entered])
        variance = self._survey.variance(self.weights * influence)
        return math.sqrt(variance) * widening(self._survey.df)

    def _band_at(self, places: Ints) -> Curve:
        order = np.arange(len(self.times))
        errors = [self.free[place] * self._error(1.0 * (order <= place)) for place in places]
        return risk_band(self.times[places], self.risk[places], np.array(errors))

    @cached_property
    def band(self) -> Curve:
        """The risk at each time. Its band is exact at some of the events, and interpolated between them."""
        places = thin(np.flatnonzero(self.events), _BAND_TIMES)
        if not len(places):
            return Curve(self.times, self.risk, self.risk, self.risk)
        exact = self._band_at(places)
        limits = (np.interp(self.risk, exact.estimate, limit, left=0) for limit in (exact.lower, exact.upper))
        return Curve(self.times, self.risk, *limits)

    def _risk_at(self, place: int) -> Estimate:
        return self._band_at(np.array([place])).at(0)

    def _area_error(self, to_come: Floats) -> float:
        return self._error(np.pad(to_come, (0, len(self.times) - len(to_come))))
