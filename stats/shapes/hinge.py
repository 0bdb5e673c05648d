"""The hinge (ReLU) of Liu & Chen: level up to the cutpoint, and a straight line above it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cutlens.errors import SettingsError
from cutlens.stats.arrays import Counts, Floats, Ints, spread
from cutlens.stats.calibration import HIGHEST_TESTED_BEND, HINGE_LEAST_LEAD
from cutlens.stats.engine.regression import Regression, derivatives, invert, regress, sandwich
from cutlens.stats.inference import PROFILE_INTERVAL, Z95, Cutpoint, Notice, widening
from cutlens.stats.measurement_error.deconvolution import CELL_WIDTH, OFFSETS, TrueMarker
from cutlens.stats.numerics.ranks import Ranks, bounded_score
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.base import Features, Nodes, Profile, Search, Shape
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.resampling.hinge_refits import HingeRefits
from cutlens.stats.threshold.resampling.stability import percentile_interval
from cutlens.stats.threshold.search.candidates import hinge_grid, refuse_two_values
from cutlens.stats.threshold.search.hinge_search import jacobian, locate_hinge, search_hinge
from cutlens.stats.threshold.search.profile import has_gaps, profile_interval

_TESTED_CUTS = 50  # its score changes smoothly with the cutpoint, so few will do


class Hinge(Shape):
    """The shape max(marker - cut, 0). Each of several markers may have a cutpoint of its own."""

    name = "hinge"
    button = "Hinge above"
    explained = "A hinge above has no effect up to the cutoff, and a growing one beyond it."
    described = "a hinge, flat up to a cutpoint and linear above it (Liu & Chen)"
    min_share = 0.05
    continuous = True
    one_step = True
    least_lead = HINGE_LEAST_LEAD

    def basis(self, marker: Floats, cut: Floats | float) -> Floats:
        """How far the marker is above the cut, and 0 at or below it."""
        return np.maximum(marker - cut, 0.0)

    def gradient(self, marker: Floats, cut: float) -> Floats:
        """The hinge's derivative in the marker: 1 above the cut, and otherwise 0."""
        return (marker > cut).astype(float)

    def scale(self, marker: Floats) -> float:
        """The marker's SD, which brings the hinge to a size near 1."""
        return float(spread(marker))

    def refuse_unsuitable(self, design: Design) -> None:
        """Raise if a marker has only two values, or if a single index is segmented or has one marker."""
        if design.model.single_index and (len(design.sample.markers) == 1 or design.model.segmented):
            raise SettingsError("single_index needs other_markers, and cannot be combined with segmented.")
        refuse_two_values(design.sample)

    def candidates(self, sample: Sample, min_share: float) -> Floats:
        """The ascending cuts for the tests, at evenly spaced quantiles of the marker."""
        return hinge_grid(sample.marker, sample.share, sample.shown_names[0], min_share, _TESTED_CUTS)

    def search(self, design: Design) -> Search:
        """The best cutpoints and their profiles: from a grid, zoomed in on its peaks, then Newton steps."""
        search = search_hinge(design)
        if design.sample.outcome.needs_sandwich:
            search = _flattened(design, search)
        if not any(map(has_gaps, search.profiles)):
            return search
        message = "Well-separated cutpoints fit about equally well; the interval spans them all."
        return replace(search, notices=(*search.notices, Notice("several_peaks", message)))

    def locate(self, design: Design) -> Floats:
        """The best nonlinear parameters, for a resample. With one marker, from the zoomed grid alone."""
        return locate_hinge(design)

    def refits(self, design: Design) -> Callable[[Counts], Floats] | None:
        """The compiled search of resamples, which takes one marker."""
        return HingeRefits(design) if len(design.sample.markers) == 1 else None

    def covariance(self, design: Design, nonlinear: Floats, regression: Regression) -> Floats:
        """Liu & Chen's joint covariance of the coefficients and then the nonlinear parameters."""
        if not regression.estimable[len(design.fixed) :].all():
            # An infinite slope carries no information on the cutpoint's variance.
            return np.pad(regression.covariance, (0, len(nonlinear)), constant_values=np.nan)
        covariance = _joint_covariance(design, regression.beta, nonlinear)
        lost = np.flatnonzero(~regression.estimable)
        covariance[lost] = covariance[:, lost] = np.nan
        return covariance

    def with_interval(self, design: Design, cutpoint: Cutpoint, profile: Profile) -> Cutpoint:
        """The cutpoint with its 95% interval by profile likelihood, or Wald's if the model asks for that."""
        if design.model.interval == "wald":
            reach = Z95 * widening(design.sample.outcome.df) * cutpoint.se
            lower, upper = cutpoint.estimate - reach, cutpoint.estimate + reach
            return replace(cutpoint, lower=lower, upper=upper, interval="Wald")
        lower, upper = profile_interval(profile)
        return replace(cutpoint, lower=lower, upper=upper, interval=PROFILE_INTERVAL)

    def with_draws(self, design: Design, cutpoint: Cutpoint, draws: Floats) -> Cutpoint:
        """The cutpoint with the percentile interval of its `draws`, if the model asks for the bootstrap."""
        if design.model.interval != "bootstrap":
            return cutpoint
        return percentile_interval(cutpoint, draws, "bootstrap")

    def sturdy_basis(
        self, features: Features, ranks: Ranks, cuts: Floats, rows: Ints, searched: bool
    ) -> Floats:
        """(cuts, 1, rows): hinges in a bounded score of the marker's rank, for the test of interaction."""
        bends = np.minimum(ranks.percentile_of(cuts), HIGHEST_TESTED_BEND if searched else 1.0)
        return self.terms(ranks.bounded_scores[rows], bounded_score(bends))

    def expected(self, marker: TrueMarker, cuts: Floats) -> Floats:
        """(cuts, rows): the mean of max(true value - cut, 0) for each patient."""
        return marker.expected_hinge(cuts)

    def nodes(self, marker: TrueMarker, cut: float, scale: float) -> Nodes:
        """Each patient's distribution of the true hinge divided by `scale`, zero first.

        The cell that holds the cut is split there, so the likelihood is smooth in the cut.
        """
        width = marker.sd[:, None] * CELL_WIDTH
        top = (marker.reading - cut)[:, None] + marker.sd[:, None] * (OFFSETS + CELL_WIDTH / 2)
        reach = np.clip(top, 0, width)
        values, weights = np.zeros((2, len(top), len(OFFSETS) + 1))
        values[:, 1:] = (top - reach / 2) / scale
        weights[:, 1:] = marker.weights * (reach / width)
        weights[:, 0] = 1 - weights.sum(axis=1)
        return Nodes(values, weights, blur=float(marker.sd.mean()) / scale)


HINGE = Hinge()


def _flattened(design: Design, search: Search) -> Search:
    """The search with each profile flattened by as much as its cutpoint varies more than the likelihood says.

    A likelihood interval then allows for an uneven spread, or for a survey's design.
    """
    outcome = design.sample.outcome
    beta = regress(outcome, design.columns(search.nonlinear)).beta
    scaled, _, coefficients = jacobian(design, beta, search.nonlinear)
    inverse = np.nan_to_num(invert(derivatives(outcome, scaled, coefficients)[1]))
    robust = np.diag(sandwich(outcome, scaled, coefficients @ scaled, inverse))
    ratios = robust / np.where(np.diag(inverse) > 0, np.diag(inverse), np.inf)
    profiles = []
    for profile, ratio in zip(search.profiles, ratios[len(beta) :], strict=False):
        top, inflation = profile.loglik.max(), max(ratio, 1.0) * widening(outcome.df) ** 2
        profiles.append(Profile(profile.cuts, top + (profile.loglik - top) / inflation))
    return replace(search, profiles=tuple(profiles))


def _density_at(index: Floats, cut: float, arms: Floats | None) -> Floats:
    """For each row, a Gaussian kernel estimate of the index's density at `cut` within the row's arm."""
    density = np.empty(len(index))
    for arm in [np.ones(len(index), dtype=bool)] if arms is None else [arms == 0, arms == 1]:
        width = 1.06 * float(spread(index[arm])) * arm.sum() ** -0.2
        density[arm] = np.mean(np.exp(-0.5 * ((index[arm] - cut) / width) ** 2)) / (
            width * np.sqrt(2 * np.pi)
        )
    return density


def _curvature(design: Design, beta: Floats, nonlinear: Floats, martingale: Floats) -> Floats:
    """Liu & Chen's V2: the residuals times the predictor's second derivative. Near zero if the model is
    right."""
    size = len(beta)
    curvature = np.zeros((size + len(nonlinear),) * 2)
    for j in range(design.cut_count):
        index, gradient = design.index(j, nonlinear), design.index_gradient(j)
        cross = (design.modifiers[j] * martingale * design.shape.gradient(index, nonlinear[j])) @ gradient.T
        curvature[design.block(j), size:] = cross
        curvature[size:, design.block(j)] = cross.T
        slope = beta[design.block(j)] @ design.modifiers[j]
        density = _density_at(index, nonlinear[j], design.sample.treatment)
        curvature[size:, size:] += (gradient * martingale * slope * density) @ gradient.T
    return curvature


def _joint_covariance(design: Design, beta: Floats, nonlinear: Floats) -> Floats:
    """Covariance of the coefficients and the nonlinear parameters together; NaN where not identified."""
    sample = design.sample
    scaled, back, coefficients = jacobian(design, beta, nonlinear)
    _, information, expected = derivatives(sample.outcome, scaled, coefficients)
    covariance = invert(information)
    known = ~np.isnan(np.diag(covariance))
    if sample.outcome.needs_sandwich:
        covariance = sandwich(sample.outcome, scaled, coefficients @ scaled, np.nan_to_num(covariance))
    elif design.model.robust:
        hessian = information - back.T @ _curvature(design, beta, nonlinear, sample.event - expected) @ back
        scores = sample.per_patient(sample.outcome.score_parts(scaled, coefficients @ scaled).residuals)
        influence = np.linalg.pinv(hessian[np.ix_(known, known)]) @ scores[known]
        covariance[np.ix_(known, known)] = influence @ influence.T
    covariance = back @ np.nan_to_num(covariance) @ back.T
    covariance[~known] = covariance[:, ~known] = np.nan
    return covariance
