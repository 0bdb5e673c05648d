"""Effects of every shape, each in several kinds of study."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from cutlens.audit.designs import HardTrial, TrueEffect, no_effect
from cutlens.stats.arrays import Floats


@dataclass(frozen=True)
class Truth:
    """The log ratio along a marker x of mean 0 and SD 1. If `exponentiated`, the table holds exp(x)."""

    kind: str
    effect: TrueEffect
    exponentiated: bool = False


TRUTHS = {
    "no effect": Truth("none", no_effect),
    "a line": Truth("gradual", lambda x: 0.5 * x),
    "a logarithm": Truth("gradual", lambda x: 0.6 * x, exponentiated=True),
    "an exponential": Truth("gradual", lambda x: 0.45 * np.exp(0.7 * x)),
    "saturation": Truth("gradual", lambda x: 2 * special.expit(x), exponentiated=True),
    "a sigmoid": Truth("gradual", lambda x: 1.6 * special.expit(2 * x)),
    "a step of ratio 2": Truth("jump", lambda x: math.log(2) * (x > 0.3)),
    "a step of ratio 3": Truth("jump", lambda x: math.log(3) * (x > 0.3)),
    "a hinge above": Truth("bend", lambda x: np.maximum(x - 0.2, 0)),
    "a hinge below": Truth("bend", lambda x: np.maximum(-0.3 - x, 0)),
    "a parabola": Truth("u_shape", lambda x: 0.3 * x**2),
}


def skewed_and_rounded(rng: np.random.Generator, n: int) -> Floats:
    """A gamma marker of skewness 1, rounded to a fifth of its SD."""
    return (np.round(rng.gamma(4, 2.5, n)) - 10) / 5


_SURVIVAL = HardTrial(treated=None, hazard=0.5, follow_up=5)
STUDIES = {
    "survival": _SURVIVAL,
    "yes/no": replace(_SURVIVAL, log_odds=0.0),
    "a covariate": replace(_SURVIVAL, covariate=True),
    "skewed and rounded": replace(_SURVIVAL, marker=skewed_and_rounded),
}


def trial_of(truth: Truth, study: HardTrial) -> HardTrial:
    """The design of `study`, with the effect and the marker's scale of `truth`."""
    if not truth.exponentiated:
        return replace(study, effect=truth.effect)

    def marker(rng: np.random.Generator, n: int) -> Floats:
        return np.exp(study.marker(rng, n))

    return replace(study, marker=marker, effect=lambda values: truth.effect(np.log(values)))
