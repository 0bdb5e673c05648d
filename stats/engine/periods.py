"""Follow-up cut into periods, so that a null model can let effects change with time."""

from dataclasses import dataclass, replace

import numpy as np

from cutlens.stats.arrays import Floats, Ints
from cutlens.stats.calibration import EVENTS_PER_TREND, MOST_TREND_PERIODS, MOST_TRENDS
from cutlens.stats.sample import Sample


@dataclass(frozen=True)
class Periods:
    """Follow-up cut into periods.

    `sample` has a row for each original row and period at risk, and a stratum for each period.
    """

    sample: Sample
    origin: Ints  # (rows,) the original row behind each
    period: Ints  # (rows,)

    def trends(self) -> Floats:
        """(trends, rows): polynomials in the share of events gone by, as many as the events can carry."""
        if not self.sample.outcome.has_events:
            return np.empty((0, len(self.period)))
        events = np.bincount(self.period, self.sample.event)
        middles = (np.cumsum(events) - events / 2) / events.sum()
        degree = min(_affordable_trends(self.sample), int(np.count_nonzero(events)) - 1)
        polynomials = np.polynomial.legendre.legvander(2 * middles - 1, degree)
        return polynomials.T[1:, self.period]


def _affordable_trends(sample: Sample) -> int:
    return min(len(sample.outcome.event_times) // EVENTS_PER_TREND, MOST_TRENDS)


def split_follow_up(sample: Sample, breaks: Floats) -> Periods:
    """Cut follow-up at the ascending times `breaks`. An event at a break belongs to the period before it."""
    outcome = sample.survival
    edges = np.concatenate([[-np.inf], breaks, [np.inf]])
    starts, ends = edges[:-1, None], edges[1:, None]
    at_risk = (outcome.time > starts) & (ends > starts)
    if outcome.entry is not None:
        at_risk &= outcome.entry < ends
    # Period by period, and each in the sample's order: that is the order that the risk sets need.
    period, origin = np.nonzero(at_risk)
    repeated, end = sample.take(origin), edges[period + 1]
    whole = repeated.survival
    strata = period
    if whole.strata is not None:
        strata = period * (whole.strata.max() + 1) + whole.strata
    event = whole.event * (whole.time <= end)
    cut_short = replace(whole, event=event, time=np.minimum(whole.time, end), strata=strata)
    return Periods(replace(repeated, outcome=cut_short, patient=None, share=None, error=None), origin, period)


def even_periods(sample: Sample) -> Periods:
    """Periods with equal numbers of events. A yes/no outcome, or a handful of events, has only one."""
    trends = _affordable_trends(sample)
    if trends == 0:
        return Periods(sample, np.arange(sample.rows), np.zeros(sample.rows, dtype=int))
    count = min(trends + 2, MOST_TREND_PERIODS)
    breaks = np.quantile(sample.outcome.event_times, np.arange(1, count) / count, method="inverted_cdf")
    return split_follow_up(sample, breaks)
