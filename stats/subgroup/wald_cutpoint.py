"""Ma & Yin's other estimate of the cutpoint: where the Wald statistic of the treatment's effect peaks."""

import math

import numpy as np

from cutlens.stats.arrays import Floats, thin
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.subgroup.estimation import solve_subgroup
from cutlens.stats.subgroup.semiparametric import Trial

_FIRST_CUTS = 9


def wald_statistic(trial: Trial, cut: float) -> float:
    """The squared effect beyond `cut` over its variance; -inf where the model cannot be solved."""
    checkpoint()
    solved = solve_subgroup(trial, float(trial.standardised(np.array(cut))))
    return -math.inf if solved.failure else float(solved.beta[2] ** 2 / solved.covariance[2, 2])


def wald_cutpoint(trial: Trial, cuts: Floats, start: float) -> float:
    """The one of the `cuts` with the largest statistic; NaN if the model can be solved at none.

    Each needs the model solved afresh. So a few are tried, with the cut at which the score peaks, `start`,
    and then the gaps beside the best are halved.
    """
    statistics: dict[int, float] = {}
    wanted = {*thin(np.arange(len(cuts)), _FIRST_CUTS).tolist(), int(np.searchsorted(cuts, start))}
    while wanted:
        statistics |= {k: wald_statistic(trial, cuts[k]) for k in wanted}
        tried = sorted(statistics)
        best = max(tried, key=statistics.__getitem__)
        place = tried.index(best)
        wanted = {(best + other) // 2 for other in tried[max(place - 1, 0) : place + 2]} - statistics.keys()
    return float(cuts[best]) if math.isfinite(statistics[best]) else math.nan
