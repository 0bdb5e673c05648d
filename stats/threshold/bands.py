"""A threshold's effect along the marker, with its band."""

from dataclasses import replace
from functools import partial

import numpy as np

from cutlens.stats.arrays import Floats, thin
from cutlens.stats.engine.regression import Regression, regress
from cutlens.stats.inference import CHI2_95, Curve, Estimate, combine, contrast_curve
from cutlens.stats.sample import Sample
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.fitted import HeldFit, ThresholdFit

_HELD_CUTS = 25


def _with_cut(fit: ThresholdFit, cut: float) -> Floats:
    return np.concatenate([[cut], fit.nonlinear[1:]])


def _columns(sample: Sample, fit: ThresholdFit, marker: Floats, arm: float, nonlinear: Floats) -> Floats:
    """(terms, points): the model's columns for a typical patient at each value of the `marker`."""
    medians, ones = np.median(sample.markers[1:], axis=1), np.ones(len(marker))
    probe = replace(
        sample,
        outcome=replace(sample.outcome, event=ones),
        markers=np.vstack([marker, np.outer(medians, ones)]),
        covariates=np.outer(sample.typical_covariates, ones),
        treatment=None if sample.treatment is None else arm * ones,
    )
    return Design(probe, fit.model, medians).columns(nonlinear)


def adjusted_outcomes(sample: Sample, fit: ThresholdFit) -> Floats:
    """(rows,): each row's measurement, had it the covariates and further markers of a typical patient."""
    own = fit.beta @ Design(sample, fit.model).columns(fit.nonlinear)
    typical = [
        predictor_along(sample, fit, sample.marker, arm) * rows for arm, rows in enumerate(sample.arms)
    ]
    return sample.event - own + np.sum(typical, axis=0)


def predictor_along(sample: Sample, fit: ThresholdFit, marker: Floats, arm: int) -> Floats:
    """The fitted log ratio at each value of the `marker`, up to a constant."""
    return fit.beta @ _columns(sample, fit, marker, arm, fit.nonlinear)


def _contrasts(
    sample: Sample, fit: ThresholdFit, grid: Floats, nonlinear: Floats, arm: int | None = None
) -> Floats:
    """(terms, points): the weights that turn the coefficients into the curve, or an `arm`'s own level."""
    if arm is not None:
        return _columns(sample, fit, grid, arm, nonlinear)
    controls = _columns(sample, fit, grid, 0, nonlinear)
    if sample.treatment is not None:
        return _columns(sample, fit, grid, 1, nonlinear) - controls
    reference = np.array([fit.model.shape.reference(grid, fit.nonlinear)])
    return controls - _columns(sample, fit, reference, 0, nonlinear)


def _held_curve(sample: Sample, fit: ThresholdFit, grid: Floats, held: HeldFit, arm: int | None) -> Curve:
    contrasts = _contrasts(sample, fit, grid, _with_cut(fit, held.cut), arm)
    return contrast_curve(
        grid, combine(held.estimates, contrasts), contrasts, held.covariance, sample.outcome.df
    )


def _fit_held(nonlinear: Floats, design: Design) -> tuple[Regression, Floats]:
    regression = regress(design.sample.outcome, design.columns(nonlinear))
    return regression, design.conditional_covariance(nonlinear, regression)


def _plausible_fits(sample: Sample, fit: ThresholdFit) -> list[HeldFit]:
    """The fits held at the best cutpoint, and at a spread of others that the profile does not reject."""
    if fit.path:
        return list(fit.path)
    profile, design, fits = fit.profiles[0], Design(sample, fit.model), []
    plausible = profile.cuts[2 * (profile.loglik.max() - profile.loglik) < CHI2_95]
    for cut in np.union1d(thin(plausible, _HELD_CUTS), fit.cutpoint.estimate).tolist():
        regression, covariance = design.pooled(partial(_fit_held, _with_cut(fit, cut)))
        fits.append(HeldFit(cut, regression.estimates, covariance))
    return fits


def curve_at_cutpoint(sample: Sample, fit: ThresholdFit, grid: Floats, arm: int | None = None) -> Curve:
    """The curve of `effect_curve`, with a band that takes the cutpoint as given, and so needs no refit."""
    size, estimates = len(fit.terms), np.array([term.estimate for term in fit.terms])
    best = HeldFit(fit.cutpoint.estimate, estimates, fit.covariance[:size, :size])
    return _held_curve(sample, fit, grid, best, arm)


def effect_curve(sample: Sample, fit: ThresholdFit, grid: Floats, arm: int | None = None) -> Curve:
    """The log ratio along the first marker: of treatment if there is one, else against the shape's reference.

    Further markers stand at their medians and covariates at their means. A searched hinge's band is by
    profile likelihood: it holds every curve that the data allow, whatever its cutpoint. The delta method
    would make it leap at the estimate, where the curve has no derivative. Given an `arm`, it is that
    arm's own linear predictor.
    """
    curve = curve_at_cutpoint(sample, fit, grid, arm)
    if not (fit.model.searched and fit.model.shape.continuous):
        return curve

    profile, lower, upper = fit.profiles[0], curve.estimate, curve.estimate
    for held in _plausible_fits(sample, fit):
        # What the cutpoint's misfit leaves of the critical value is there for the coefficients to spend.
        misfit = 2 * (profile.loglik.max() - np.interp(held.cut, profile.cuts, profile.loglik))
        if misfit < CHI2_95:
            other = _held_curve(sample, fit, grid, held, arm)
            reach = np.sqrt(1 - misfit / CHI2_95) * (other.upper - other.estimate)
            # A plausible cutpoint with an infinite slope leaves the band unbounded there.
            lower = np.minimum(lower, np.where(np.isnan(reach), -np.inf, other.estimate - reach))
            upper = np.maximum(upper, np.where(np.isnan(reach), np.inf, other.estimate + reach))
    return Curve(grid, curve.estimate, lower, upper)


def candidate_effects(sample: Sample, fit: ThresholdFit) -> list[Estimate]:
    """The log ratios that sum up a fit at one cutpoint, for a patient with the mean covariates.

    Without arms, its step or slope. With arms, the treatment's in the low and the high group, or its slope.
    """
    design = Design(sample, fit.model)
    block, estimates = design.block(0), np.array([term.estimate for term in fit.terms])
    weights: Floats = np.zeros((len(estimates), 1))
    if sample.treatment is None:
        weights[block, 0] = design.modifiers[0].mean(axis=1)
    elif design.shape.continuous:
        weights[block.start + 1] = 1.0
    else:
        weights = _contrasts(sample, fit, np.array([sample.marker.min(), sample.marker.max()]), fit.nonlinear)
    curve = contrast_curve(
        weights[0], combine(estimates, weights), weights, fit.covariance, sample.outcome.df
    )
    return [curve.at(k) for k in range(len(curve.x))]
