"""The uncertainty of a fit corrected for error, with that of its first stage and of its cutpoint."""

import math

import numpy as np

from cutlens.stats.arrays import Floats
from cutlens.stats.engine.regression import invert
from cutlens.stats.measurement_error.deconvolution import Density, TrueMarker
from cutlens.stats.sample import Sample
from cutlens.stats.threshold.latent.likelihood import State
from cutlens.stats.threshold.latent.search import LatentSearch, smooth_profile, true_marker_density
from cutlens.stats.tolerances import EM_LOOSE

_PERTURBATION = 0.05  # standard errors


def _path_covariance(search: LatentSearch, cut: float) -> Floats:
    """How coefficients and cutpoint vary together along the profile, weighted by its likelihood.

    For a quadratic profile this is the usual term for an estimated cutpoint; it also copes with a rough one.
    """
    profile = search.profile
    smooth = smooth_profile(profile)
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


def latent_covariance(
    sample: Sample, density: Density, search: LatentSearch, cut: float, searched: bool
) -> tuple[Floats, float]:
    """The joint covariance of the standardised coefficients and the cutpoint, by Murphy & Topel's two-stage
    formula; and the factor by which the first stage inflates the cutpoint's variance."""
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
        fits = [likelihood.maximise(likelihood.nodes(search.marker, end), state, EM_LOOSE) for end in ends]
        low, high = (moves.sum(axis=1) for moves in map(effects, ends, fits))
        shifts += np.outer(path[-1], (high - low) / (ends[1] - ends[0] or math.inf))
    total = covariance + shifts @ shifts.T
    return total, float(total[-1, -1] / covariance[-1, -1]) if covariance[-1, -1] > 0 else 1.0
