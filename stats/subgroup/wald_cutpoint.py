"""Ma & Yin's other estimate of the cutpoint: where the Wald statistic of the treatment's effect peaks."""

import math

import numpy as np

from cutlens.stats.arrays import Floats
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.subgroup.estimation import solve_subgroup
from cutlens.stats.subgroup.semiparametric import Trial

_STRIDES = (10, 2, 1)


def wald_statistic(trial: Trial, cut: float) -> float:
    """The squared effect beyond `cut` over its variance; -inf where the model cannot be solved."""
    checkpoint()
    solved = solve_subgroup(trial, float(trial.standardised(np.array(cut))))
    return -math.inf if solved.failure else float(solved.beta[2] ** 2 / solved.covariance[2, 2])


def wald_cutpoint(trial: Trial, cuts: Floats) -> float:
    """The one of the `cuts` with the largest statistic; NaN if the model can be solved at none.

    Each needs the model solved afresh, so the search goes from coarse to fine. The statistic ripples with
    the cells of the integral equation, and so each stage tries the whole stretch around the best so far.
    """
    statistics: dict[int, float] = {}
    best, reach = 0, len(cuts)
    for stride in _STRIDES:
        near = range(max(best - reach, 0), min(best + reach + 1, len(cuts)), stride)
        statistics |= {k: wald_statistic(trial, cuts[k]) for k in near if k not in statistics}
        best, reach = max(sorted(statistics), key=statistics.__getitem__), stride
    return float(cuts[best]) if math.isfinite(statistics[best]) else math.nan
