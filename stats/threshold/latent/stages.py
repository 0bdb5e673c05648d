"""A threshold in the true value of a noisy marker. See docs/methods/measurement-error.md."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg

from cutlens.errors import counted
from cutlens.stats.arrays import Bools, Floats, spread
from cutlens.stats.calibration import LATENT_INFINITE_COEFFICIENT, WEAK_RELIABILITY_FOR_DECONVOLUTION
from cutlens.stats.engine.firth import PERFECT_SPLIT
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.inference import Cutpoint, Notice, not_estimable_notices, wald_terms
from cutlens.stats.measurement_error.corrected_cox import reliability_notices
from cutlens.stats.measurement_error.deconvolution import Density
from cutlens.stats.sample import Sample, refuse_excess_error
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.fitted import HeldFit, ThresholdFit
from cutlens.stats.threshold.latent.covariance import latent_covariance
from cutlens.stats.threshold.latent.interval import searched_cutpoint, sharpen_limits
from cutlens.stats.threshold.latent.likelihood import State
from cutlens.stats.threshold.latent.search import LatentSearch, point_fit
from cutlens.stats.threshold.latent.significance import latent_curves, latent_tests
from cutlens.stats.threshold.significance.rivals import SmoothCurves

_CARRIED_OVER = ("few_events", "marker_mostly_tied", "uncorrected_p")
_STEADIED = Notice(
    "correction_penalised",
    "With the noise allowed for, the data hardly limit the size of the effect, so a penalised ratio is "
    "given. Do not rely on its size or its interval.",
)


def convergence_notices(density: Density, search: LatentSearch, cut: float) -> list[Notice]:
    """Warnings of whatever did not converge: the fit at `cut`, the density, or the fits at other cuts."""
    notices = []
    if not search.states[cut].converged:
        message = "The corrected fit did not converge. Do not rely on it; try a smaller error."
        notices.append(Notice("fit_failed", message))
    if not density.residual.converged:
        message = "The true marker's distribution could not be estimated, so the correction is unreliable."
        notices.append(Notice("fit_failed", message))
    if unsettled := sum(not state.converged for state in search.states.values()):
        tried = len(search.states)
        message = f"The corrected fit did not converge at {unsettled} of {counted(tried, 'cutpoint')} tried."
        notices.append(Notice("candidates_failed", message))
    return notices


def _path(design: Design, search: LatentSearch, cut: float, joint: Floats) -> tuple[HeldFit, ...]:
    """The fits at every cut tried, given the `joint` covariance of the coefficients and the best `cut`.

    Their covariance is not worked out afresh, which is slow. The threshold terms' SEs are scaled by the
    spread of what the readings say of the basis.
    """
    given_cut = joint[:-1, :-1] - np.outer(joint[-1, :-1], joint[-1, :-1]) / (joint[-1, -1] or math.inf)
    cuts = np.array([cut, *search.profile.cuts])
    at_best, *spreads = spread(design.shape.expected(search.marker, cuts))
    fits = []
    for other, other_spread in zip(cuts[1:].tolist(), spreads, strict=True):
        factors = np.ones(len(given_cut))
        factors[design.block(0)] = at_best / other_spread
        estimates = search.likelihood.back @ search.states[other].beta
        fits.append(HeldFit(other, estimates, given_cut * np.outer(factors, factors)))
    return tuple(fits)


def _estimable(design: Design, beta: Floats, variances: Floats) -> Bools:
    """Which standardised coefficients have neither run away nor been left all but unconstrained."""
    limits, sample = np.full(len(beta), LATENT_INFINITE_COEFFICIENT), design.sample
    if design.shape.continuous and sample.error:
        # A long tail swells the SD, and with it any slope per SD. The bulk's spread is the fairer unit.
        bulk = max(float(np.ptp(np.quantile(sample.marker, [0.16, 0.84]))) / 2, sample.error.sd)
        limits[design.block(0)] *= max(1.0, design.shape.scale(sample.marker) / bulk)
    return (np.abs(beta) < limits) & (variances < limits**2)


def _estimate(design: Design, density: Density, search: LatentSearch, cut: float) -> ThresholdFit:
    sample, model = design.sample, design.model
    is_step = not model.shape.continuous
    if model.searched:
        sharpen_limits(search, is_step)
    search.steady()
    covariance, inflation = latent_covariance(sample, density, search, cut, model.searched)

    state, back = search.states[cut], linalg.block_diag(search.likelihood.back, 1.0)
    estimable = _estimable(design, state.beta, np.diag(covariance)[:-1])
    covariance = back @ np.nan_to_num(covariance) @ back.T
    covariance[:-1][~estimable] = np.nan
    beta = search.likelihood.back @ state.beta
    terms = wald_terms(design.labels_at(np.array([cut])), np.where(estimable, beta, np.nan), covariance)

    cutpoint, profiles = Cutpoint(cut, interval="fixed"), []
    if model.searched:
        cutpoint, profile = searched_cutpoint(search, cut, covariance[-1, -1], inflation, is_step)
        profiles = [profile]
    weak = reliability_notices(sample, WEAK_RELIABILITY_FOR_DECONVOLUTION)
    return ThresholdFit(
        model=model,
        terms=terms,
        beta=beta,
        nonlinear=np.array([cut]),
        covariance=covariance if model.searched and model.shape.continuous else covariance[:-1, :-1],
        cutpoints=(cutpoint,),
        profiles=tuple(profiles),
        loglik=state.loglik,
        notices=(
            *not_estimable_notices(terms, sample.shown_names),
            *weak,
            *convergence_notices(density, search, cut),
        ),
        path=_path(design, search, cut, covariance) if model.searched else (),
    )


def is_perfect_split(sample: Sample, state: State, cut: float, ordinary: ThresholdFit) -> bool:
    """Whether a step ran away at `cut`, and that cut parts the readings themselves perfectly."""
    is_same_split = np.array_equal(sample.marker > cut, sample.marker > ordinary.cutpoint.estimate)
    return state.penalty == "firth" and ordinary.penalised and is_same_split


class Latent:
    """The stages of `fit_threshold` when the marker is noisy, started from the `ordinary` fit."""

    def __init__(self, design: Design, ordinary: ThresholdFit, resampling: Resampling) -> None:
        refuse_excess_error(design.sample)
        cut, density, search = point_fit(design.sample, design.model, ordinary, resampling)
        carried_over = [notice for notice in ordinary.notices if notice.code in _CARRIED_OVER]
        fit = replace(_estimate(design, density, search, cut), ordinary=ordinary)
        state = search.states[cut]
        if is_perfect_split(design.sample, state, cut, ordinary):
            fit = replace(fit, penalised=True).noting(PERFECT_SPLIT)
        else:
            fit = replace(fit, latent_penalty=state.penalty).noting(*[_STEADIED] * state.is_unbounded)
        self.fit = fit.noting(*carried_over)
        self.tests = latent_tests(design, search.marker, cut)

    def tested(self, names: Sequence[str], resampling: Resampling) -> ThresholdFit:
        """The corrected fit, with the score tests that are listed in `names`."""
        return replace(self.fit, tests={name: self.tests.test(name, resampling) for name in names})

    def curves(self) -> SmoothCurves:
        """The smooth curves that the threshold is set against, in the true marker."""
        return latent_curves(self.tests)
