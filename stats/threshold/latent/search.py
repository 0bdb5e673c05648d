"""The search for a cutpoint in the true marker."""

import math

import numpy as np
from scipy import interpolate

from cutlens.errors import NotEstimableError
from cutlens.stats.arrays import Floats, Ints, standardise
from cutlens.stats.calibration import LATENT_INFINITE_COEFFICIENT, SHARP_STEP_CRITICAL
from cutlens.stats.execution.resampling import OFF, Resampling
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.measurement_error.deconvolution import Density, TrueMarker, deconvolve
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.base import Profile, ThresholdModel
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.fitted import ThresholdFit
from cutlens.stats.threshold.latent.likelihood import LatentLikelihood, State
from cutlens.stats.threshold.latent.outcomes import latent_likelihood
from cutlens.stats.threshold.search.profile import best_cut, competitive_cells
from cutlens.stats.tolerances import EM_LOOSE, EM_TIGHT

_GRID_POINTS = 13
_NEGLIGIBLE = 15.0  # below the best log-likelihood


def true_marker_density(sample: Sample, variance_factor: float = 1.0) -> tuple[Density, TrueMarker]:
    """The true marker's distribution, and each patient's given their reading."""
    assert sample.error is not None
    sd = sample.error.row_sd * math.sqrt(variance_factor)
    known = standardise(sample.adjusters[[label.role != "intercept" for label in sample.adjuster_labels]])
    if sample.outcome.strata is not None:
        known = np.vstack([known, sample.outcome.strata == np.unique(sample.outcome.strata)[1:, None]])
    density = deconvolve(sample.marker, sd, known)
    return density, density.condition(sample.marker, sd)


class LatentSearch:
    """Latent fits at any cuts, each started from its neighbours."""

    def __init__(self, likelihood: LatentLikelihood, marker: TrueMarker, resampling: Resampling) -> None:
        self.likelihood, self.marker, self.progress = likelihood, marker, resampling.progress
        self.states: dict[float, State] = {}

    def _start(self, cut: float) -> State | None:
        usable = sorted(
            (abs(c - cut), c)
            for c, s in self.states.items()
            if s.converged and np.abs(s.beta).max() < LATENT_INFINITE_COEFFICIENT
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
            near.baseline + share * (far.baseline - near.baseline),
        )

    def fit(self, cuts: Floats, tolerance: float = EM_LOOSE) -> None:
        """Add the fits at these cuts to `states`."""
        for cut in cuts.tolist():
            checkpoint()
            self.progress(
                "Correcting for measurement error", min(len(self.states) / (2.2 * _GRID_POINTS), 0.95)
            )
            nodes = self.likelihood.nodes(self.marker, cut)
            self.states[cut] = self.likelihood.maximise_near(nodes, self._start(cut), tolerance)

    def steadied(self, cut: float) -> State:
        """The fit at `cut`, penalised if it ran away."""
        return self.likelihood.steadied(self.likelihood.nodes(self.marker, cut), self.states[cut])

    def steady(self) -> None:
        """Penalise the fits that ran away, at the cuts that are likely enough to matter."""
        floor = self.profile.loglik.max() - _NEGLIGIBLE
        for cut, state in self.states.items():
            if state.loglik > floor:
                self.states[cut] = self.steadied(cut)

    @property
    def profile(self) -> Profile:
        """The profile over the cuts fitted so far, leaving out any without a finite likelihood."""
        cuts = sorted(cut for cut, state in self.states.items() if math.isfinite(state.loglik))
        return Profile(np.array(cuts), np.array([self.states[cut].loglik for cut in cuts]))

    def halve(self, cells: Ints, finest: float) -> bool:
        """Fit the middle of each of these cells that is wider than `finest`. Returns whether any was."""
        cuts = self.profile.cuts
        wide = [k for k in cells if cuts[k + 1] - cuts[k] > finest]
        self.fit(np.array([(cuts[k] + cuts[k + 1]) / 2 for k in wide]))
        return bool(wide)


def smooth_profile(profile: Profile) -> Profile:
    """The profile on a finer grid, by modified Akima interpolation between the few cuts that were fitted."""
    cuts = np.unique(
        profile.cuts[:-1, None] + np.diff(profile.cuts)[:, None] * np.linspace(0, 1, 12, endpoint=False)
    )
    cuts = np.append(cuts, profile.cuts[-1])
    return Profile(cuts, interpolate.Akima1DInterpolator(profile.cuts, profile.loglik, method="makima")(cuts))


def first_cuts(marker: TrueMarker, span: tuple[float, float], shares: tuple[float, float]) -> Floats:
    """The first cuts to fit: quantiles of the true marker between two `shares`, within the readings' `span`.

    Noise spreads the readings beyond those quantiles, to cuts that split no one.
    """
    places = np.linspace(*span, 25)
    below = 1 - marker.chance_above(places).mean(axis=1)
    grid = np.unique(np.interp(np.linspace(*shares, _GRID_POINTS), below, places))
    return np.linspace(*span, _GRID_POINTS) if len(grid) < _GRID_POINTS - 3 else grid


def highest_cuts(ordinary: Profile, readings: Floats, is_step: bool) -> Floats:
    """Where the profile that ignores the error is highest. A step lies half way to the next reading, and
    its profile is so rough that the outermost plausible cuts are added."""
    peaks = ordinary.cuts[np.argsort(-ordinary.loglik, kind="stable")[:8]]
    if not is_step:
        return peaks
    plausible = ordinary.cuts[ordinary.loglik >= ordinary.loglik.max() - SHARP_STEP_CRITICAL / 2]
    peaks = np.append(peaks, plausible[[0, -1]])
    return np.array([(cut + readings[readings > cut].min(initial=readings.max())) / 2 for cut in peaks])


def _vertex(profile: Profile) -> Floats:
    """The top of the parabola through the best cut and its neighbours; empty if that is nothing new."""
    first = min(max(int(np.argmax(profile.loglik)) - 1, 0), len(profile.cuts) - 3)
    if first < 0:
        return np.empty(0)
    cuts, heights = profile.cuts[first : first + 3], profile.loglik[first : first + 3]
    slopes, middles = np.diff(heights) / np.diff(cuts), (cuts[:-1] + cuts[1:]) / 2
    if slopes[0] <= slopes[1]:
        return np.empty(0)
    top = middles[0] + (middles[1] - middles[0]) * slopes[0] / (slopes[0] - slopes[1])
    is_new = cuts[0] < top < cuts[2] and np.abs(cuts - top).min() > 0.002 * np.ptp(cuts)
    return np.array([top] if is_new else [])


def refine(search: LatentSearch, grid: Floats, peaks: Floats, name: str) -> float:
    """The best cut of the marker `name`, from a `grid` and the `peaks` of the ordinary profile.

    The error smooths the profile on the scale of its SD, so the search is refined to that.
    """
    sd = float(search.marker.sd.min())
    search.fit(grid)
    best_cut(search.profile, name)
    if sd < np.median(np.diff(grid)) / 2:
        # Peaks narrower than the grid survive a small error.
        search.fit(np.clip(peaks, grid[0], grid[-1]))
    for _ in range(8):
        if not search.halve(competitive_cells(search.profile, 0.5, 3), sd / 3):
            break
    # The heights at the top differ by less than a loose fit's tolerance.
    search.fit(np.array([best_cut(search.profile, name)]), EM_TIGHT)
    for _ in range(2):
        search.fit(_vertex(search.profile), EM_TIGHT)
    cut = best_cut(search.profile, name)
    search.fit(np.array([cut]), EM_TIGHT)
    return cut


def _locate(search: LatentSearch, sample: Sample, ordinary: ThresholdFit) -> float:
    span, least, name = ordinary.cutpoint.searched, ordinary.model.min_share, sample.shown_names[0]
    assert span is not None
    if span[0] == span[1]:
        raise NotEstimableError(f"“{name}” has too few distinct values to correct a cutpoint for error.")
    grid = first_cuts(search.marker, span, (least, 1 - least))
    peaks = highest_cuts(ordinary.profiles[0], sample.marker, not ordinary.model.shape.continuous)
    return refine(search, grid, peaks, name)


def point_fit(
    sample: Sample, model: ThresholdModel, ordinary: ThresholdFit, resampling: Resampling = OFF
) -> tuple[float, Density, LatentSearch]:
    """The corrected cutpoint, with the distribution and the search behind it."""
    density, marker = true_marker_density(sample)
    search = LatentSearch(latent_likelihood(Design(sample, model)), marker, resampling)
    if model.cutpoint is None:
        return _locate(search, sample, ordinary), density, search
    search.fit(np.array([model.cutpoint]), EM_TIGHT)
    return model.cutpoint, density, search
