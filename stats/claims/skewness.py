"""A difference between the means of groups, tested with the outcome's skew allowed for (Hall 1992).

A small group with a wide, skewed spread often lacks its rare high values. It then looks both low and steady,
which no variance drawn from that group can correct. The skew of all the groups can.
"""

import numpy as np
from scipy import special

from cutlens.stats.arrays import Floats, Ints
from cutlens.stats.inference import Term


def skew_corrected_p(term: Term, pulls: Floats, residuals: Floats, groups: Ints) -> float:
    """The two-sided p of a `term` that is the sum of each row's outcome times its pull. All are (rows,)."""
    sizes = np.maximum(np.bincount(groups), 1)
    spreads = np.sqrt(np.bincount(groups, residuals**2) / sizes)[groups]
    parts = pulls * spreads
    if not (term.se > 0 and parts.any()):
        return term.p
    skew = np.mean((residuals / np.where(spreads > 0, spreads, np.inf)) ** 3)
    lean, t = skew * np.sum(parts**3) / np.sum(parts**2) ** 1.5, term.estimate / term.se
    corrected = t + lean * t**2 / 3 + lean**2 * t**3 / 27 + lean / 6
    return float(2 * special.ndtr(-abs(corrected)))
