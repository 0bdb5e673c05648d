"""Which of the user's own candidate cutpoints a search can try, and which of them fits best."""

import numpy as np

from cutlens.errors import NotEstimableError
from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.engine.regression import regress
from cutlens.stats.threshold.design import Design
from cutlens.stats.tolerances import PATIENT_SLACK


def _objection(design: Design, cut: float, high: Bools) -> str:
    sample, share = design.sample, design.model.min_share
    if high.all() or not high.any():
        return "every patient is on one side of it"
    if not design.has_room(cut):
        return "no patient lies beyond it"
    fewest = min(sample.count(high), sample.count(~high))
    if fewest < share * sample.patients - PATIENT_SLACK:
        return f"it leaves under {share:.0%} of the patients on one side"
    acted_on = [design.shape.basis(sample.marker, cut) > 0] if design.shape.continuous else [high, ~high]
    if not all(np.any(rows & arm) for rows in acted_on for arm in sample.arms):
        return "one side of it holds a single arm"
    return ""


def objections(design: Design) -> dict[float, str]:
    """For each candidate, ascending, why it cannot be tried; empty text if it can."""
    found, sizes = {}, set()
    # Between two readings a hinge still bends elsewhere, and so does a step in a noisy marker's true value.
    by_order = not design.shape.continuous and not design.sample.needs_correcting
    for cut in sorted(design.model.candidates):
        high = design.sample.marker > cut
        found[cut] = _objection(design, cut, high)
        if by_order and not found[cut] and high.sum() in sizes:
            found[cut] = "it makes the same groups as the candidate before it"
        sizes.add(high.sum())
    return found


def usable_cuts(design: Design) -> Floats:
    """The candidates that can be tried, ascending. Raises if none can."""
    found = objections(design)
    cuts = [cut for cut, objection in found.items() if not objection]
    if not cuts:
        reasons = ", or ".join(dict.fromkeys(found.values()))
        raise NotEstimableError(
            f"No candidate cutoff of “{design.sample.shown_names[0]}” can be tried: for each, {reasons}. "
            "Give values inside the range of the readings, in their own units."
        )
    return np.array(cuts)


def best_listed(design: Design) -> Floats:
    """(1,): the candidate with the highest likelihood, for a resample."""
    cuts = usable_cuts(design)[:, None]
    logliks = [regress(design.sample.outcome, design.columns(cut)).loglik for cut in cuts]
    return cuts[np.argmax(logliks)]
