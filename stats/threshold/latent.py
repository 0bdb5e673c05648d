"""Hinge and step cutpoints for survival, corrected for error in the marker. See docs/noisy-cutpoints.md."""

import math
from dataclasses import replace

import numpy as np
from scipy import interpolate

from cutlens.errors import CutlensError, NotEstimableError, SettingsError
from cutlens.stats.arrays import Floats, Ints, standardise
from cutlens.stats.cox.regression import invert
from cutlens.stats.error.corrected_cox import reliability_notices
from cutlens.stats.error.deconvolution import Density, TrueMarker, deconvolve
from cutlens.stats.error.model import NEGLIGIBLE
from cutlens.stats.error.views import with_error_sd
from cutlens.stats.inference import CHI2_95, Cutpoint, Notice, not_estimable_notices, wald_terms
from cutlens.stats.resampling import OFF, Progress, Resampling
from cutlens.stats.sample import Sample, refuse_excess_error
from cutlens.stats.threshold.fit import fit_threshold, with_interval_notices
from cutlens.stats.threshold.latent_likelihood import LatentLikelihood, State
from cutlens.stats.threshold.latent_tests import latent_tests
from cutlens.stats.threshold.model import Design, Profile, ThresholdFit, ThresholdModel
from cutlens.stats.threshold.profile import best_cut, competitive_cells, crossing_cells, profile_interval
from cutlens.stats.threshold.verdict import judge

WEAK_RELIABILITY = 0.7
_GRID_POINTS = 13
_LOOSE, _TIGHT = 2e-3, 1e-7
_RUNAWAY = 12.0
_PERTURBATION = 0.05  # standard errors
_CARRIED_OVER = ("few_events", "marker_mostly_tied", "uncorrected_p")


def _refuse_unsupported(sample: Sample, model: ThresholdModel) -> None:
    assert sample.error is not None
    if sample.time is None:
        raise SettingsError(
            "A step model for a yes/no outcome cannot be corrected for error (error_sd, replicates). "
            "Use the method subgroup-test, which can."
        )
    unsupported = {
        "other_markers": len(sample.markers) > 1,
        "segmented": model.segmented,
        "robust": model.robust,
        f"interval={model.interval}": model.interval != "profile",
        "entry or patient_id": sample.entry is not None or sample.patient is not None,
        "error_distribution=laplace": sample.error.distribution != "normal",
    }
    if named := [name for name, used in unsupported.items() if used]:
        raise SettingsError(
            f"The correction for measurement error does not support {', '.join(named)}. Remove that "
            "setting, or the error."
        )


def true_marker_density(sample: Sample, variance_factor: float = 1.0) -> tuple[Density, TrueMarker]:
    assert sample.error is not None
    sd = sample.error.row_sd * math.sqrt(variance_factor)
    known = standardise(sample.adjusters[[label.role != "intercept" for label in sample.adjuster_labels]])
    if sample.strata is not None:
        known = np.vstack([known, sample.strata == np.unique(sample.strata)[1:, None]])
    density = deconvolve(sample.marker, sd, known)
    return density, density.condition(sample.marker, sd)


def calibration_preview(sample: Sample, model: ThresholdModel) -> ThresholdFit:
    """Regression calibration: the ordinary fit to each patient's expected true value. Quick, but
    approximate."""
    _refuse_unsupported(sample, model)
    refuse_excess_error(sample)
    return fit_threshold(
        replace(sample, markers=true_marker_density(sample)[1].mean[None], error=None), model
    )


class _Search:
    """Latent fits at any cuts, each started from its neighbours."""

    def __init__(self, design: Design, marker: TrueMarker, resampling: Resampling) -> None:
        self.likelihood, self.marker, self.progress = LatentLikelihood(design), marker, resampling.progress
        self.states: dict[float, State] = {}

    def _start(self, cut: float) -> State | None:
        usable = sorted(
            (abs(c - cut), c)
            for c, s in self.states.items()
            if s.converged and np.abs(s.beta).max() < _RUNAWAY
        )
        if not usable:
            return None
        near = self.states[usable[0][1]]
        if len(usable) == 1:
            return near
        far, share = self.states[usable[1][1]], (cut - usable[0][1]) / (usable[1][1] - usable[0][1])
        share = max(share, -1.0)
        return State(
            near.beta + share * (far.beta - near.beta),
            near.log_hazard + share * (far.log_hazard - near.log_hazard),
        )

    def fit(self, cuts: Floats, tolerance: float = _LOOSE) -> None:
        for cut in cuts.tolist():
            self.progress(
                "Correcting for measurement error", min(len(self.states) / (2.2 * _GRID_POINTS), 0.95)
            )
            nodes = self.likelihood.nodes(self.marker, cut)
            start = self._start(cut) or self.likelihood.start(np.zeros(len(self.likelihood.scale)), nodes)
            self.states[cut] = self.likelihood.maximise(nodes, start, tolerance)

    @property
    def profile(self) -> Profile:
        cuts = sorted(cut for cut, state in self.states.items() if math.isfinite(state.loglik))
        return Profile(np.array(cuts), np.array([self.states[cut].loglik for cut in cuts]))

    def halve(self, cells: Ints, finest: float) -> bool:
        cuts = self.profile.cuts
        wide = [k for k in cells if cuts[k + 1] - cuts[k] > finest]
        self.fit(np.array([(cuts[k] + cuts[k + 1]) / 2 for k in wide]))
        return bool(wide)


def _smooth(profile: Profile) -> Profile:
    cuts = np.unique(
        profile.cuts[:-1, None] + np.diff(profile.cuts)[:, None] * np.linspace(0, 1, 12, endpoint=False)
    )
    cuts = np.append(cuts, profile.cuts[-1])
    return Profile(cuts, interpolate.Akima1DInterpolator(profile.cuts, profile.loglik, method="makima")(cuts))


def _grid(marker: TrueMarker, sample: Sample, ordinary: ThresholdFit) -> Floats:
    """Quantiles of the true marker. Noise spreads the readings beyond them, to cuts that split no one."""
    assert ordinary.cutpoint.searched is not None
    lowest, highest = ordinary.cutpoint.searched
    if highest == lowest:
        raise NotEstimableError(
            f"“{sample.marker_names[0]}” has too few distinct values to correct a cutpoint for error."
        )
    places, share = np.linspace(lowest, highest, 25), ordinary.model.min_share
    below = 1 - marker.chance_above(places).mean(axis=1)
    grid = np.unique(np.interp(np.linspace(share, 1 - share, _GRID_POINTS), below, places))
    return np.linspace(lowest, highest, _GRID_POINTS) if len(grid) < _GRID_POINTS - 3 else grid


def _locate(search: _Search, sample: Sample, ordinary: ThresholdFit) -> float:
    """The error smooths the profile on the scale of its SD, so the search is refined down to that scale."""
    sd, grid = float(search.marker.sd.min()), _grid(search.marker, sample, ordinary)
    search.fit(grid)
    best_cut(search.profile, sample.marker_names[0])
    if sd < np.median(np.diff(grid)) / 2:
        # Peaks narrower than the grid survive a small error; the ordinary profile shows where they are.
        rough = ordinary.profiles[0]
        peaks = rough.cuts[np.argsort(-rough.loglik, kind="stable")[:8]]
        if ordinary.model.shape == "step":
            peaks = np.array([(cut + sample.marker[sample.marker > cut].min()) / 2 for cut in peaks])
        search.fit(np.clip(peaks, grid[0], grid[-1]))
    for _ in range(8):
        if not search.halve(competitive_cells(search.profile, 0.5, 3), sd / 3):
            break
    smooth = _smooth(search.profile)
    search.fit(smooth.cuts[[np.argmax(smooth.loglik)]])
    cut = best_cut(search.profile, sample.marker_names[0])
    search.fit(np.array([cut]), _TIGHT)
    return cut


def point_fit(
    sample: Sample, model: ThresholdModel, ordinary: ThresholdFit, resampling: Resampling = OFF
) -> tuple[float, Density, _Search]:
    density, marker = true_marker_density(sample)
    search = _Search(Design(sample, model), marker, resampling)
    if model.cutpoint is None:
        return _locate(search, sample, ordinary), density, search
    search.fit(np.array([model.cutpoint]), _TIGHT)
    return model.cutpoint, density, search


def _path_covariance(search: _Search, cut: float) -> Floats:
    """How coefficients and cutpoint vary together along the profile, weighted by its likelihood.

    For a quadratic profile this is the usual term for an estimated cutpoint; it also copes with a rough one.
    """
    profile = search.profile
    smooth = _smooth(profile)
    weights = np.exp(smooth.loglik - smooth.loglik.max()) * np.gradient(smooth.cuts)
    betas = np.array([search.states[c].beta for c in profile.cuts.tolist()]) - search.states[cut].beta
    path = np.array([*(np.interp(smooth.cuts, profile.cuts, beta) for beta in betas.T), smooth.cuts - cut])
    return (path * weights) @ path.T / weights.sum()


def _first_stage_moves(sample: Sample, density: Density, marker: TrueMarker) -> list[TrueMarker]:
    """The true marker as it would be with the density, or an estimated error, moved a little in each
    direction."""
    assert sample.error is not None
    moved = [other.condition(marker.reading, marker.sd) for other in density.perturbed(_PERTURBATION)]
    if (relative := sample.error.relative_influence) is not None:
        moved.append(true_marker_density(sample, 1 + _PERTURBATION * math.sqrt(relative @ relative))[1])
    return moved


def _covariance(
    sample: Sample, density: Density, search: _Search, cut: float, searched: bool
) -> tuple[Floats, float]:
    """Of the standardised coefficients and the cutpoint, by Murphy & Topel's two-stage formula; and the
    factor by which the first stage inflates the cutpoint's variance."""
    likelihood, state = search.likelihood, search.states[cut]
    markers = [search.marker, *_first_stage_moves(sample, density, search.marker)]

    def effects(place: float, fitted: State) -> Floats:
        """(directions, rows): the change in each row's log-likelihood for one SE of the first stage."""
        logliks = np.array(
            [likelihood.row_logliks(likelihood.nodes(marker, place), fitted) for marker in markers]
        )
        return (logliks[1:] - logliks[0]) / _PERTURBATION

    information, scores = likelihood.derivatives(likelihood.nodes(search.marker, cut), state)
    covariance = np.pad(invert(information), (0, 1))
    shifts = -np.nan_to_num(covariance[:, :-1]) @ scores @ effects(cut, state).T
    if searched:
        path = _path_covariance(search, cut)
        covariance += path
        # Tilting the profile moves the cutpoint, and the coefficients follow it along their path.
        ends = np.clip(
            cut + np.array([-1, 1]) * math.sqrt(path[-1, -1]), *search.profile.cuts[[0, -1]]
        ).tolist()
        low, high = (
            effects(end, likelihood.maximise(likelihood.nodes(search.marker, end), state, _LOOSE)).sum(axis=1)
            for end in ends
        )
        shifts += np.outer(path[-1], (high - low) / (ends[1] - ends[0] or math.inf))
    total = covariance + shifts @ shifts.T
    return total, float(total[-1, -1] / covariance[-1, -1]) if covariance[-1, -1] > 0 else 1.0


def _notices(sample: Sample, density: Density, search: _Search, cut: float) -> list[Notice]:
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
    centred = sample.marker - sample.marker.mean()
    if np.abs(centred).max() > 8 * centred.std():
        message = (
            "The marker has extreme values, which the estimate of its true distribution handles poorly. "
            "Try the log transform."
        )
        notices.append(Notice("marker_outliers", message))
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
    covariance, inflation = _covariance(sample, density, search, cut, searched)

    state, scale = search.states[cut], np.append(search.likelihood.scale, 1.0)
    # A coefficient that has run away, or that the likelihood hardly constrains, is infinite in all but name.
    estimable = (np.abs(state.beta) < _RUNAWAY) & (np.diag(covariance)[:-1] < _RUNAWAY**2)
    covariance = covariance * np.outer(scale, scale)
    covariance[:-1][~estimable] = np.nan
    beta = state.beta * scale[:-1]
    terms = wald_terms(design.labels, np.where(estimable, beta, np.nan), covariance)

    cutpoint, profiles = Cutpoint(cut, interval="fixed"), ()
    if searched:
        profile = _smooth(search.profile)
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
    if searched and resampling.for_tests:
        fit = replace(
            fit,
            line_loglik=search.likelihood.from_scratch(search.likelihood.line_nodes(search.marker)).loglik,
        )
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
