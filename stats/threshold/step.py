"""Search for the best step cutpoint."""

from dataclasses import dataclass

import numpy as np

from cutlens.stats.arrays import Floats, Ints, thin
from cutlens.stats.inference import Notice
from cutlens.stats.threshold.candidates import step_candidates
from cutlens.stats.threshold.model import Design, Profile
from cutlens.stats.threshold.profile import Scanner, best_cut
from cutlens.stats.tolerances import TIGHT

EXHAUSTIVE_LIMIT = 3000
_EXHAUSTIVE_CELLS = 30_000_000  # candidates times rows
_ANCHORS = 25
_ROUNDS, _PER_ROUND, _MARGIN = 4, 12, 0.6
_TIED = 1e-7


@dataclass(frozen=True)
class StepSearch:
    cutpoint: float
    tied: tuple[float, ...]
    profile: Profile
    notices: tuple[Notice, ...]


def _scanner(design: Design) -> Scanner:
    return Scanner(design.sample, "step", design.fixed, design.modifiers[0], design.sample.marker)


def _screened_scan(scanner: Scanner, cuts: Floats, anchors: int) -> None:
    """Fit a few anchors, then only the cuts that promise to beat the best so far.

    Moving a patient across the cutpoint with the fit held changes the log-likelihood by a known amount, so
    running sums give each cut near an anchor an estimate that refitting can only raise, and only a little.
    """
    outcome, rows = scanner.outcome, len(scanner.marker)
    order = np.argsort(scanner.marker, kind="stable")
    low_count = np.searchsorted(scanner.marker[order], cuts, "right")
    promise = np.full(rows + 1, -np.inf)  # by the size of the low group
    chosen: Ints = thin(np.arange(len(cuts)), anchors)
    reach = np.arange(np.diff(low_count[chosen]).max())
    fitted = np.zeros(len(cuts), dtype=bool)
    for _ in range(_ROUNDS):
        expected = np.empty((len(chosen), rows))
        loglik, betas = scanner.fit(cuts[chosen], expected=expected)
        fitted[chosen] = True
        effects, start = betas[:, -len(scanner.modifiers) :], low_count[chosen, None]
        for sign, places in ((-1, start + reach), (1, start - reach - 1)):
            sizes = places + (sign < 0)
            moved = order[np.clip(places, 0, rows - 1)]
            shift = np.clip(sign * np.einsum("am,mak->ak", effects, scanner.modifiers[:, moved]), -30, 30)
            cost = outcome.cost_of_shift(np.take_along_axis(expected, moved, axis=1), shift)
            gain = outcome.event[moved] * shift - cost
            np.fmax.at(
                promise, np.clip(sizes, 0, rows).ravel(), (loglik[:, None] + gain.cumsum(axis=1)).ravel()
            )
        waiting = np.where(fitted, -np.inf, promise[low_count])
        best = np.argsort(-waiting, kind="stable")[:_PER_ROUND]
        chosen = np.sort(best[waiting[best] > scanner.loglik.max() - _MARGIN])
        if not len(chosen):
            return
    scanner.fit(cuts[chosen])


def locate_step(design: Design) -> Floats:
    """The best cutpoint alone, by the screened search: for resamples."""
    scanner, cuts = _scanner(design), step_candidates(design.sample, design.model.min_share)[0]
    if len(cuts) <= 2 * _ANCHORS:
        scanner.fit(cuts)
    else:
        _screened_scan(scanner, cuts, _ANCHORS)
    return np.array([best_cut(scanner.profile, design.sample.marker_names[0])])


def search_step(design: Design) -> StepSearch:
    sample, scanner = design.sample, _scanner(design)
    cuts, one_armed = step_candidates(sample, design.model.min_share)
    notices = []
    if one_armed:
        message = f"{one_armed} cutpoints were not tried because one side would hold a single arm."
        notices.append(Notice("candidates_failed", message))
    if len(cuts) <= min(EXHAUSTIVE_LIMIT, max(_EXHAUSTIVE_CELLS // sample.rows, 8 * _ANCHORS)):
        scanner.fit(cuts)
    else:
        _screened_scan(scanner, cuts, 4 * _ANCHORS if sample.rows <= 200_000 else _ANCHORS)
        message = (
            f"With {len(cuts):,} possible cutpoints a refined search stood in: all were screened, and "
            f"{len(scanner.cuts)} were fitted in full."
        )
        notices.append(Notice("refined_search", message))
    best_cut(scanner.profile, sample.marker_names[0])
    scanner.fit(scanner.cuts[scanner.loglik > scanner.loglik.max() - 0.05], TIGHT)
    optima = [float(cut) for cut in scanner.cuts[scanner.loglik > scanner.loglik.max() - _TIED]]
    if len(optima) > 1:
        message = (
            f"{len(optima)} cutpoints fit equally well; the lowest is reported and the others are listed."
        )
        notices.append(Notice("tied_optima", message))
    return StepSearch(optima[0], tuple(optima[1:]), scanner.profile, (*notices, *scanner.notices()))
