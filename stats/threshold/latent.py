"""Hinge and step cutpoints for survival, corrected for error in the marker. See docs/noisy-cutpoints.md."""

import math
from dataclasses import replace

import numpy as np

from cutlens.errors import CutlensError, SettingsError
from cutlens.stats.error.corrected_cox import reliability_notices
from cutlens.stats.error.deconvolution import Density
from cutlens.stats.error.model import NEGLIGIBLE
from cutlens.stats.error.views import with_error_sd
from cutlens.stats.inference import CHI2_95, Cutpoint, Notice, not_estimable_notices, wald_terms
from cutlens.stats.outcomes.survival import Survival
from cutlens.stats.resampling import OFF, Progress, Resampling
from cutlens.stats.sample import Sample, refuse_excess_error
from cutlens.stats.threshold.fit import fit_threshold, with_interval_notices
from cutlens.stats.threshold.latent_covariance import latent_covariance
from cutlens.stats.threshold.latent_search import (
    RUNAWAY,
    Search,
    point_fit,
    smooth_profile,
    true_marker_density,
)
from cutlens.stats.threshold.latent_tests import latent_curves, latent_cuts, latent_tests
from cutlens.stats.threshold.model import Design, ThresholdFit, ThresholdModel
from cutlens.stats.threshold.profile import crossing_cells, profile_interval
from cutlens.stats.threshold.rivals import with_rivals
from cutlens.stats.threshold.verdict import judge

WEAK_RELIABILITY = 0.7
_CARRIED_OVER = ("few_events", "marker_mostly_tied", "uncorrected_p")


def _refuse_unsupported(sample: Sample, model: ThresholdModel) -> None:
    assert sample.error is not None
    if not isinstance(sample.outcome, Survival):
        raise SettingsError(
            "A step model for a yes/no outcome cannot be corrected for error (error_sd, replicates). "
            "Use the method subgroup-test, which can."
        )
    unsupported = {
        "other_markers": len(sample.markers) > 1,
        "segmented": model.segmented,
        "robust": model.robust,
        f"interval={model.interval}": model.interval != "profile",
        "entry or patient_id": sample.outcome.entry is not None or sample.patient is not None,
        "error_distribution=laplace": sample.error.distribution != "normal",
    }
    if named := [name for name, used in unsupported.items() if used]:
        raise SettingsError(
            f"The correction for measurement error does not support {', '.join(named)}. Remove that "
            "setting, or the error."
        )


def calibration_preview(sample: Sample, model: ThresholdModel) -> ThresholdFit:
    """Regression calibration: the ordinary fit to each patient's expected true value. Quick, but
    approximate."""
    _refuse_unsupported(sample, model)
    refuse_excess_error(sample)
    return fit_threshold(
        replace(sample, markers=true_marker_density(sample)[1].mean[None], error=None), model
    )


def _notices(sample: Sample, density: Density, search: Search, cut: float) -> list[Notice]:
    notices = reliability_notices(sample, WEAK_RELIABILITY)
    if not search.states[cut].converged:
        notices.append(
            Notice(
                "fit_failed", "The corrected fit did not converge. Do not rely on it; try a smaller error."
            )
        )
    if not density.converged:
        notices.append(
            Notice(
                "fit_failed",
                "The true marker's distribution could not be estimated, so the correction is unreliable.",
            )
        )
    if unsettled := sum(not state.converged for state in search.states.values()):
        notices.append(
            Notice(
                "candidates_failed",
                f"The corrected fit did not converge at {unsettled} of the {len(search.states)} cutpoints "
                "tried.",
            )
        )
    return notices


def fit_latent_threshold(sample: Sample, model: ThresholdModel, resampling: Resampling = OFF) -> ThresholdFit:
    assert sample.error is not None
    _refuse_unsupported(sample, model)
    if sample.error.sd < NEGLIGIBLE * sample.marker.std():
        return fit_threshold(sample, model, resampling)
    ordinary = fit_threshold(sample, model)
    refuse_excess_error(sample)
    cut, density, search = point_fit(sample, model, ordinary, resampling)
    design, searched = Design(sample, model), model.cutpoint is None
    if searched:
        for _ in range(2):
            profile = search.profile
            search.halve(crossing_cells(profile, profile.loglik.max() - CHI2_95 / 2), sample.error.sd / 3)
    covariance, inflation = latent_covariance(sample, density, search, cut, searched)

    state, scale = search.states[cut], np.append(search.likelihood.scale, 1.0)
    # A coefficient that has run away, or that the likelihood hardly constrains, is infinite in all but name.
    estimable = (np.abs(state.beta) < RUNAWAY) & (np.diag(covariance)[:-1] < RUNAWAY**2)
    covariance = covariance * np.outer(scale, scale)
    covariance[:-1][~estimable] = np.nan
    beta = state.beta * scale[:-1]
    terms = wald_terms(design.labels, np.where(estimable, beta, np.nan), covariance)

    cutpoint, profiles = Cutpoint(cut, interval="fixed"), ()
    if searched:
        profile = smooth_profile(search.profile)
        limits = profile_interval(profile, CHI2_95 * inflation) if inflation >= 1 else (math.nan, math.nan)
        cutpoint = Cutpoint(
            cut,
            math.sqrt(covariance[-1, -1]),
            *limits,
            "profile likelihood",
            (float(profile.cuts[0]), float(profile.cuts[-1])),
        )
    fit = ThresholdFit(
        model,
        terms,
        beta,
        np.array([cut]),
        covariance if searched and model.shape == "hinge" else covariance[:-1, :-1],
        (cutpoint,),
        (profile,) if searched else profiles,
        state.loglik,
        (
            *not_estimable_notices(terms),
            *_notices(sample, density, search, cut),
            *(resampling.notices if searched else ()),
            *(n for n in ordinary.notices if n.code in _CARRIED_OVER),
        ),
        latent_tests(design, search.marker, cut, resampling),
        ordinary=ordinary,
    )
    if resampling.for_tests or not searched:
        line = search.likelihood.from_scratch(search.likelihood.line_nodes(search.marker))
        cuts = latent_cuts(design) if searched else np.array([cut])
        curves = latent_curves(design, search.marker)
        fit = with_rivals(replace(fit, line_loglik=line.loglik), curves, cuts, resampling)
    return with_interval_notices(fit, sample)


def cutpoint_by_error(
    sample: Sample, model: ThresholdModel, progress: Progress
) -> dict[float, Cutpoint | None]:
    """The cutpoint at a range of error SDs; None where the fit is refused or breaks down."""
    assert sample.error is not None
    sds = np.union1d(
        sample.marker.std(ddof=1) * np.sqrt(1 - np.array([1, 0.97, 0.9, 0.8, 0.7, 0.6])), sample.error.sd
    ).tolist()
    found: dict[float, Cutpoint | None] = {}

    def report(stage: str, share: float) -> None:
        progress("Trying other sizes of error", (len(found) + share) / len(sds))

    for sd in sds:
        try:
            fit = fit_latent_threshold(with_error_sd(sample, sd), model, Resampling(0, progress=report))
            found[sd] = None if judge(fit).cutoff == "not_estimable" else fit.cutpoint
        except CutlensError:
            found[sd] = None
    return found
