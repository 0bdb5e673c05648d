"""The search for the cutpoints of Liu & Chen's hinge model."""

import numpy as np

from cutlens.stats import tolerances
from cutlens.stats.arrays import Bools, Floats, spread
from cutlens.stats.engine import kernels
from cutlens.stats.engine.regression import derivatives, regress, rescale
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.shapes.base import Profile, Search
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.search.candidates import hinge_grid
from cutlens.stats.threshold.search.profile import (
    PooledScanner,
    Scanner,
    best_cut,
    competitive_cells,
    scanner_of,
    sharpen_interval,
    subdivide,
)

GRID_POINTS = 37
# A cell can hide a peak about this far above its ends. Quartering it cuts that eightfold.
_ZOOM_MARGINS = (0.5, 0.06, 0.008)
_ZOOM_CELLS = 6
_PEAK_MARGIN = 0.01


def _grid(design: Design, j: int, nonlinear: Floats) -> Floats:
    sample, index = design.sample, design.index(j, nonlinear)
    return hinge_grid(index, sample.share, sample.shown_names[j], design.model.min_share, GRID_POINTS)


def _scan(design: Design, j: int, nonlinear: Floats) -> Scanner:
    """The profile of cutpoint j with the other nonlinear parameters held, zoomed in on its peaks."""
    others = [design.threshold_columns(k, nonlinear) for k in range(design.cut_count) if k != j]
    index = design.index(j, nonlinear)
    scanner = scanner_of(
        design.sample, np.vstack([design.fixed, *others]), design.modifiers[j], index, hinge=True
    )
    # The more rows, the more nearly quadratic the likelihood, so a looser fit is as accurate.
    scanner.fit(_grid(design, j, nonlinear), tolerances.LOOSE * max(1, design.sample.rows / 4000))
    best_cut(scanner.profile, design.sample.shown_names[j])
    values = np.unique(index)
    for margin in _ZOOM_MARGINS:
        scanner.fit(subdivide(scanner.cuts, competitive_cells(scanner.profile, margin, _ZOOM_CELLS), values))
    return scanner


def _maximise_linear(design: Design, nonlinear: Floats, near: Floats | None = None) -> tuple[float, Floats]:
    checkpoint()
    outcome = design.sample.outcome
    scaled, back = rescale(outcome, design.columns(nonlinear))
    size, rows = scaled.shape
    beta = np.zeros(size) if near is None else np.linalg.solve(back, near)
    loglik, status = kernels.newton(
        outcome.layout, scaled, beta, tolerances.REFINING, np.empty((size, size)), np.empty(rows)
    )
    return (-np.inf if status == kernels.FAILED else loglik), back @ beta


def jacobian(design: Design, beta: Floats, nonlinear: Floats) -> tuple[Floats, Floats, Floats]:
    """The standardised derivative of the predictor, the matrix back to own units, and the coefficients
    that reproduce the predictor from it."""
    columns = np.vstack([design.columns(nonlinear), design.nonlinear_columns(beta, nonlinear)])
    scaled, back = rescale(design.sample.outcome, columns)
    return scaled, back, np.linalg.solve(back, np.concatenate([beta, np.zeros(len(nonlinear))]))


def refine(design: Design, start: Floats, free: Bools, limits: Floats) -> tuple[float, Floats]:
    """Joint Newton steps in the coefficients and the `free` nonlinear parameters, within (2, size) `limits`.

    Steps are halved until they gain, since the likelihood has a kink at every observed value.
    """
    nonlinear, least = start, tolerances.LEAST_GAIN * design.sample.rows
    loglik, beta = _maximise_linear(design, nonlinear)
    for _ in range(40):
        scaled, back, coefficients = jacobian(design, beta, nonlinear)
        scaled[len(beta) :][~free] = 0.0
        score, information, _ = derivatives(design.sample.outcome, scaled, coefficients)
        direction = np.empty(len(score))
        kernels.solve(information, score, tolerances.NO_STEP * design.sample.rows, direction)
        if not score @ direction > least:
            break
        step = np.clip(nonlinear + (back @ direction)[len(beta) :], *limits) - nonlinear
        if not step.any():
            break
        for share in (1, 1 / 2, 1 / 4, 1 / 16, 1 / 64):
            trial = np.clip(nonlinear + share * step, *limits)
            trial_loglik, trial_beta = _maximise_linear(design, trial, beta)
            if trial_loglik > loglik + least:
                nonlinear, loglik, beta = trial, trial_loglik, trial_beta
                break
        else:
            break
    return loglik, nonlinear


def _search_pooled(design: Design, scanner: PooledScanner) -> Search:
    """The peak of the imputations' mean profile, which is flattened by as much as the gaps leave unknown."""
    values = np.unique(design.sample.marker)
    scanner.fit(subdivide(scanner.cuts, competitive_cells(scanner.profile, _PEAK_MARGIN, 2), values, 8))
    inflation, top = scanner.inflation, scanner.loglik.max()

    def flattened() -> Profile:
        return Profile(scanner.cuts, top + (scanner.loglik - top) / inflation)

    sharpen_interval(flattened, scanner.fit, values, 6)
    best = scanner.cuts[[np.argmax(scanner.loglik)]]
    return Search(best, (flattened(),), tuple(scanner.notices()), inflation=inflation)


def _search_one(design: Design) -> Search:
    scanner = _scan(design, 0, np.zeros(1))
    if isinstance(scanner, PooledScanner):
        return _search_pooled(design, scanner)
    cuts, loglik = scanner.cuts, scanner.loglik
    padded = np.concatenate([[-np.inf], loglik, [-np.inf]])
    peaks = np.flatnonzero(
        (loglik >= padded[:-2]) & (loglik >= padded[2:]) & (loglik > loglik.max() - _PEAK_MARGIN)
    )
    refined = [
        refine(
            design, cuts[[k]], np.ones(1, dtype=bool), cuts[[[max(k - 1, 0)], [min(k + 1, len(cuts) - 1)]]]
        )
        for k in peaks[np.argsort(-loglik[peaks], kind="stable")[:3]]
    ]
    nonlinear = max(refined, key=lambda peak: peak[0])[1]
    scanner.fit(nonlinear, tolerances.PEAK)
    sharpen_interval(lambda: scanner.profile, scanner.fit, np.unique(design.sample.marker), 6)
    return Search(nonlinear, (scanner.profile,), tuple(scanner.notices()))


def _starts(design: Design) -> list[Floats]:
    sample = design.sample
    if not design.model.single_index:
        return [np.quantile(sample.markers, share, axis=1) for share in (0.5, 0.25, 0.75)]
    slopes = regress(sample.outcome, np.vstack([design.fixed, sample.markers])).beta[len(design.fixed) :]
    balanced = spread(sample.markers)[0] / spread(sample.markers)[1:]
    weights = [slopes[1:] / slopes[0] if slopes[0] else balanced, 0 * balanced, balanced, -balanced]
    return [np.concatenate([[np.median(sample.marker)], start]) for start in weights]


def _limits(design: Design, nonlinear: Floats) -> Floats:
    limits = np.outer([-np.inf, np.inf], np.ones(len(nonlinear)))
    for j in range(design.cut_count):
        limits[:, j] = _grid(design, j, nonlinear)[[0, -1]]
    return limits


def _climb(design: Design, start: Floats) -> tuple[float, Floats]:
    """Alternate a global scan of each cutpoint with joint refinement, until neither gains."""
    best = -np.inf, start
    for _ in range(10):
        nonlinear = best[1].copy()
        for j in range(design.cut_count):
            nonlinear[j] = best_cut(_scan(design, j, nonlinear).profile, design.sample.shown_names[j])
        climbed = refine(design, nonlinear, np.ones(len(nonlinear), dtype=bool), _limits(design, nonlinear))
        if climbed[0] < best[0] + tolerances.NO_CLIMB:
            break
        best = climbed
    return best


def _joint_profile(design: Design, j: int, best: Floats) -> tuple[Profile, Floats]:
    """The profile of cutpoint j with all else refitted, walking outwards from the best fit; and its top."""
    cuts = np.union1d(_grid(design, j, best), best[j])
    points, loglik = np.tile(best, (len(cuts), 1)), np.empty(len(cuts))
    middle, limits = int(np.searchsorted(cuts, best[j])), _limits(design, best)
    limits[:, j] = cuts[[0, -1]]
    for walk in (range(middle, len(cuts)), range(middle - 1, -1, -1)):
        nonlinear = best
        for k in walk:
            held = np.arange(len(best)) == j
            loglik[k], nonlinear = refine(design, np.where(held, cuts[k], nonlinear), ~held, limits)
            points[k] = nonlinear
    return Profile(cuts, loglik), points[np.argmax(loglik)]


def locate_hinge(design: Design) -> Floats:
    """The nonlinear parameters alone, to a sixty-fourth of a grid cell: enough for a resample."""
    if len(design.sample.markers) == 1:
        return np.array([best_cut(_scan(design, 0, np.zeros(1)).profile, design.sample.shown_names[0])])
    return max((_climb(design, start) for start in _starts(design)), key=lambda peak: peak[0])[1]


def search_hinge(design: Design) -> Search:
    """The best nonlinear parameters, and the profile of each cutpoint with all else refitted."""
    if len(design.sample.markers) == 1:
        return _search_one(design)
    best = locate_hinge(design)
    for _ in range(4):
        profiles, tops = zip(*(_joint_profile(design, j, best) for j in range(design.cut_count)), strict=True)
        heights = [profile.loglik.max() for profile in profiles]
        if max(heights) < _maximise_linear(design, best)[0] + tolerances.SAME_PEAK:
            break
        best = tops[int(np.argmax(heights))]
    return Search(best, profiles)
