"""The uncertainty of a fit corrected for error, with that of its first stage and of its cutpoint."""

import math
from collections.abc import Iterator, Sequence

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


def _first_stage_moves(sample: Sample, density: Density, marker: TrueMarker) -> Iterator[TrueMarker]:
    """The true marker as it would be with the density, or an estimated error, moved a little in each
    direction. Each is as large as the study, so they come one at a time."""
    assert sample.error is not None
    for other in density.perturbed(_PERTURBATION):
        yield other.condition(marker.reading, marker.sd)
    if (relative := sample.error.relative_influence) is not None:
        yield true_marker_density(sample, 1 + _PERTURBATION * math.sqrt(relative @ relative))[1]


def _first_stage_effects(
    sample: Sample, density: Density, search: LatentSearch, fits: Sequence[tuple[float, State]]
) -> Floats:
    """(fits, directions, rows): the change in each row's log-likelihood for one SE of the first stage."""
    likelihood = search.likelihood

    def logliks(marker: TrueMarker) -> Floats:
        return np.array([likelihood.row_logliks(likelihood.nodes(marker, cut), state) for cut, state in fits])

    unmoved = logliks(search.marker)
    changes = [logliks(marker) - unmoved for marker in _first_stage_moves(sample, density, search.marker)]
    return np.stack(changes, axis=1) / _PERTURBATION


def latent_covariance(
    sample: Sample, density: Density, search: LatentSearch, cut: float, searched: bool
) -> tuple[Floats, float]:
    """The joint covariance of the standardised coefficients and the cutpoint, by Murphy & Topel's two-stage
    formula; and the factor by which the first stage inflates the cutpoint's variance."""
    likelihood, state = search.likelihood, search.states[cut]
    information, scores = likelihood.derivatives(likelihood.nodes(search.marker, cut), state)
    given_cut = np.pad(invert(information), (0, 1))
    path = _path_covariance(search, cut) if searched else np.zeros_like(given_cut)
    ends = []
    if searched:
        either_side = cut + np.array([-1, 1]) * math.sqrt(path[-1, -1])
        ends = np.clip(either_side, *search.profile.span).tolist()
    refits = [
        (end, likelihood.maximise(likelihood.nodes(search.marker, end), state, EM_LOOSE)) for end in ends
    ]
    at_cut, *at_ends = _first_stage_effects(sample, density, search, [(cut, state), *refits])

    shifts = -np.nan_to_num(given_cut[:, :-1]) @ scores @ at_cut.T
    if searched:
        # Tilting the profile moves the cutpoint, and the coefficients follow it along their path.
        low, high = (effects.sum(axis=1) for effects in at_ends)
        shifts += np.outer(path[-1], (high - low) / (ends[1] - ends[0] or math.inf))
    covariance = given_cut + path
    total = covariance + shifts @ shifts.T
    return total, float(total[-1, -1] / covariance[-1, -1]) if covariance[-1, -1] > 0 else 1.0
