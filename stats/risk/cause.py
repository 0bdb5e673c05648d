"""The regression behind an absolute risk: one for the event, and one for whatever competes with it."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cutlens.stats import tolerances
from cutlens.stats.arrays import Floats, Ints
from cutlens.stats.calibration import EVENTS_PER_PARAMETER, HORIZON_CHANGE_P, RISK_KNOT_SHARES
from cutlens.stats.engine.regression import derivatives, regress, rescale
from cutlens.stats.inference import chi_square_test
from cutlens.stats.outcomes.base import Outcome
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.comparison.curve import SmoothFit, is_skewed

_LINE = RISK_KNOT_SHARES[0]


@dataclass(frozen=True)
class Cause:
    """One cause's regression. It sorts its own rows; `order` gives their places in the study's sample."""

    smooth: SmoothFit
    order: Ints
    to_horizon: bool = False  # whether events after the horizon were left out of the fit
    modelled: bool = True  # if not, every patient is given the same hazard

    @property
    def outcome(self) -> Outcome:
        """The outcome with this cause as the event, in the cause's own order of rows."""
        return self.smooth.sample.outcome

    @property
    def beta(self) -> Floats:
        """(terms,): the coefficients, or zeros if the cause is not `modelled`.

        A covariate's may be huge, for a level without events; the risks are then still right.
        """
        return self.smooth.regression.beta * self.modelled

    @cached_property
    def predictor(self) -> Floats:
        """(rows,): the linear predictor, a log hazard ratio or log odds, in the cause's own order of rows."""
        return self.beta @ self.smooth.columns

    @cached_property
    def covariance(self) -> Floats:
        """(terms, terms): the covariance of `beta`; huge, not missing, where the risks do not change."""
        scaled, back = rescale(self.outcome, self.smooth.columns)
        information = derivatives(self.outcome, scaled, np.linalg.solve(back, self.beta))[1]
        ridge = np.eye(len(scaled)) * tolerances.RIDGE * scaled.shape[1]
        return back @ np.linalg.inv(information + ridge) @ back.T * self.modelled

    @cached_property
    def influence(self) -> Floats:
        """(terms, rows): how the coefficients move if a row is counted once more."""
        return self.covariance @ self.outcome.score_parts(self.smooth.columns, self.predictor).residuals

    def background(self, covariates: Floats) -> Floats:
        """(terms, patients): the model's columns for these covariates, marker and treatment aside."""
        sample = self.smooth.sample
        columns = np.zeros((len(self.beta), covariates.shape[1]))
        columns[: sample.outcome.intercepts] = 1.0
        columns[len(sample.adjusters) - len(covariates) : len(sample.adjusters)] = covariates
        return columns


def is_estimable(smooth: SmoothFit) -> bool:
    """Whether all the terms of the marker and the treatment are estimable. A covariate's need not be."""
    sample = smooth.sample
    needed = [label.role == "treatment" for label in sample.adjuster_labels]
    needed += [True] * (len(smooth.columns) - len(needed))
    return bool(smooth.regression.estimable[needed].all())


def _splines(sample: Sample) -> Iterator[SmoothFit]:
    """The fits of the splines that the events can bear, the richest first."""
    events = min(sample.outcome.take(np.flatnonzero(arm)).limiting_events for arm in sample.arms)
    # A survey's events tell as much as so many fewer would in a plain study.
    ladder = [
        knots for least, knots in RISK_KNOT_SHARES.items() if events / sample.outcome.dispersion >= least
    ]
    for knots, fewer in itertools.pairwise(ladder):
        # In ranks alone, a long tail whose risk keeps climbing would bend the curve for everyone else.
        if is_skewed(sample.marker):
            yield SmoothFit(sample, knots=fewer, scale="both")
        yield SmoothFit(sample, knots=knots)


def richest_spline(sample: Sample) -> SmoothFit:
    """The fit of the richest spline that the events can bear and that is estimable, or else a line's."""
    return next(filter(is_estimable, _splines(sample)), None) or SmoothFit(sample, knots=_LINE)


def _early_part(smooth: SmoothFit, horizon: float) -> Sample | None:
    """The sample without its events after the horizon, if they plainly follow other hazard ratios."""
    sample = smooth.sample
    early = sample.survival.time <= horizon
    # A few late events hardly move the fit, and are too few to test.
    if not sample.event[early].any() or sample.event[~early].sum() < EVENTS_PER_PARAMETER * smooth.size:
        return None
    periods = [replace(sample.outcome, event=sample.event * rows) for rows in (early, ~early)]
    fits = [regress(period, smooth.columns) for period in periods]
    gain = sum(fit.loglik for fit in fits) - smooth.regression.loglik
    df = sum(fit.rank for fit in fits) - smooth.regression.rank
    changes = chi_square_test(2 * gain, df, "", "").p < HORIZON_CHANGE_P
    return replace(sample, outcome=periods[0]) if changes else None


def _fit(sample: Sample, outcome: Outcome, horizon: float | None, straight: bool) -> Cause:
    sample, order = sample.with_outcome(outcome)
    if straight:
        return Cause(SmoothFit(sample, knots=_LINE, scale="own"), order)
    smooth = richest_spline(sample)
    early = None if horizon is None else _early_part(smooth, horizon)
    return Cause(richest_spline(early), order, to_horizon=True) if early else Cause(smooth, order)


def without_marker(cause: Cause) -> Cause:
    """The same cause, on the same events, by the covariates and any treatment alone."""
    return replace(cause, smooth=SmoothFit(cause.smooth.sample, knots=(), scale="own"))


def fit_causes(sample: Sample, horizon: float | None, straight: bool) -> list[Cause]:
    """Fit the event, and then whatever competes with it, each on a spline in the marker.

    A `straight` line in the marker is the textbook model, taken as it is.
    """
    causes = [_fit(sample, sample.outcome, horizon, straight)]
    for outcome in sample.outcome.other_causes():
        cause = _fit(sample, outcome, horizon, straight)
        enough = cause.outcome.limiting_events >= EVENTS_PER_PARAMETER
        causes.append(replace(cause, modelled=enough and is_estimable(cause.smooth)))
    return causes
