"""The interval of a cutpoint in the true marker, read off its profile likelihood."""

import math

import numpy as np

from cutlens.stats.calibration import SHARP_STEP_CRITICAL, SHARP_STEP_WIDTHS
from cutlens.stats.inference import CHI2_95, PROFILE_INTERVAL, Cutpoint
from cutlens.stats.shapes.base import Profile
from cutlens.stats.threshold.latent.search import LatentSearch, smooth_profile
from cutlens.stats.threshold.search.profile import crossing_cells, profile_interval


def _critical(search: LatentSearch, is_step: bool) -> float:
    """Twice the fall in log-likelihood at the limits of a 95% interval.

    Noise smooths a step's profile only over the SD of the error. The wider the interval is beside that, the
    rougher the profile within it, and the nearer its critical value is to a sharp step's.
    """
    if not is_step:
        return CHI2_95
    profile = search.profile
    lower, upper = np.clip(profile_interval(profile), *profile.span)
    roughness = (upper - lower) / (upper - lower + SHARP_STEP_WIDTHS * search.marker.sd.mean())
    return float(CHI2_95 + roughness * (SHARP_STEP_CRITICAL - CHI2_95))


def sharpen_limits(search: LatentSearch, is_step: bool) -> None:
    """Fit further cuts where the profile crosses the interval's limits."""
    for _ in range(3):
        floor = search.profile.loglik.max() - _critical(search, is_step) / 2
        search.halve(crossing_cells(search.profile, floor), search.marker.sd.min() / 3)


def searched_cutpoint(
    search: LatentSearch, cut: float, variance: float, inflation: float, is_step: bool
) -> tuple[Cutpoint, Profile]:
    """The cutpoint and its smoothed profile. The interval is widened by the first stage's `inflation`."""
    profile, lower, upper = smooth_profile(search.profile), math.nan, math.nan
    if inflation >= 1:
        lower, upper = profile_interval(profile, _critical(search, is_step) * inflation)
    # The first stage's part is a linear one, which on a level profile can outgrow the range searched.
    se = min(math.sqrt(variance), float(np.ptp(profile.span)) / 2)
    return Cutpoint(cut, se, lower, upper, PROFILE_INTERVAL, profile.span), profile
