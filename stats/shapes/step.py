"""The step: one level up to the cutpoint, and another above it."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cutlens.errors import SettingsError, counted
from cutlens.stats.arrays import Counts, Floats, Ints, thin
from cutlens.stats.calibration import LARGEST_REFIT_GAIN, STEP_LEAST_LEAD, STEP_RESAMPLE_POWER
from cutlens.stats.inference import SUBSAMPLED_INTERVAL, Cutpoint, Notice
from cutlens.stats.measurement_error.deconvolution import TrueMarker
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.base import Nodes, Search, Shape
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.resampling.stability import percentile_interval
from cutlens.stats.threshold.resampling.step_refits import StepRefits
from cutlens.stats.threshold.search.candidates import StepCuts, refuse_two_values
from cutlens.stats.threshold.search.nearby_gains import NearbyGains
from cutlens.stats.threshold.search.profile import Scanner, best_cut, scanner_of
from cutlens.stats.tolerances import TIED, TIGHT

EXHAUSTIVE_LIMIT = 3000
_EXHAUSTIVE_CELLS = 30_000_000  # candidates times rows
_ANCHORS = 25
_ROUNDS, _PER_ROUND = 4, 12


def _scanner(design: Design) -> Scanner:
    return scanner_of(design.sample, design.fixed, design.modifiers[0], design.sample.marker, hinge=False)


def _screened_scan(scanner: Scanner, cuts: Floats, anchors: int) -> None:
    """Fit a few anchors, then only the cuts that promise to beat the best so far."""
    screen, rows = NearbyGains(scanner.outcome, scanner.marker, scanner.modifiers), len(scanner.marker)
    low_count = screen.low_counts(cuts)
    promise = np.full(rows + 1, -np.inf)  # by the size of the low group
    chosen: Ints = thin(np.arange(len(cuts)), anchors)
    reach = int(np.diff(low_count[chosen]).max())
    fitted = np.zeros(len(cuts), dtype=bool)
    for _ in range(_ROUNDS):
        expected = np.empty((len(chosen), rows))
        loglik, betas = scanner.fit(cuts[chosen], expected=expected)
        fitted[chosen] = True
        sizes, gains = screen.gains(low_count[chosen], reach, betas[:, -len(scanner.modifiers) :], expected)
        np.fmax.at(promise, sizes.ravel(), (loglik[:, None] + gains).ravel())
        waiting = np.where(fitted, -np.inf, promise[low_count])
        best = np.argsort(-waiting, kind="stable")[:_PER_ROUND]
        chosen = np.sort(best[waiting[best] > scanner.loglik.max() - LARGEST_REFIT_GAIN])
        if not len(chosen):
            return
    scanner.fit(cuts[chosen])


class Step(Shape):
    """The shape that is 1 where the marker is above the cut, and otherwise 0."""

    name = "step"
    button = "Step"
    explained = "A step jumps at the cutoff, and so makes two groups."
    described = "a step at a cutpoint"
    min_share = 0.1
    continuous = False
    least_lead = STEP_LEAST_LEAD
    one_step = True

    def basis(self, marker: Floats, cut: Floats | float) -> Floats:
        """1 where the marker is above the cut, and otherwise 0."""
        return (marker > cut).astype(float)

    def refuse_unsuitable(self, design: Design) -> None:
        """Raise for several markers, a segmented model, or a search in a marker with only two values."""
        if len(design.sample.markers) > 1 or design.model.segmented:
            raise SettingsError(
                "A step model takes one marker and no slope below it. Use the hinge model for those."
            )
        if design.model.searched:
            refuse_two_values(design.sample)

    def candidates(self, sample: Sample, min_share: float) -> Floats:
        """Every value of the marker that leaves enough patients, and both arms, on each side; ascending."""
        return StepCuts(sample, min_share).cuts

    def locate(self, design: Design) -> Floats:
        """(1,): the best cutpoint alone. Of many cuts, only the promising ones are fitted."""
        scanner, cuts = _scanner(design), StepCuts(design.sample, design.model.min_share).cuts
        if len(cuts) <= 2 * _ANCHORS:
            scanner.fit(cuts)
        else:
            _screened_scan(scanner, cuts, _ANCHORS)
        return np.array([best_cut(scanner.profile, design.sample.shown_names[0])])

    def refits(self, design: Design) -> Callable[[Counts], Floats]:
        """The compiled search of resamples."""
        return StepRefits(design)

    def search(self, design: Design) -> Search:
        """The best cutpoint and its profile. Every cut is fitted, or screened first if they are too many."""
        sample, scanner = design.sample, _scanner(design)
        allowed, notices = StepCuts(sample, design.model.min_share), []
        cuts, one_armed = allowed.cuts, allowed.one_armed
        if one_armed:
            message = (
                f"{counted(one_armed, 'cutpoint')} could not be tried, since one side would hold a single "
                "arm."
            )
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
        best_cut(scanner.profile, sample.shown_names[0])
        scanner.fit(scanner.cuts[scanner.loglik > scanner.loglik.max() - 0.05], TIGHT)
        optima = [float(cut) for cut in scanner.cuts[scanner.loglik >= scanner.loglik.max() - TIED]]
        if len(optima) > 1:
            message = (
                f"{len(optima)} cutpoints fit equally well; the lowest is reported and the others are listed."
            )
            notices.append(Notice("tied_optima", message))
        notices += scanner.notices()
        return Search(np.array(optima[:1]), (scanner.profile,), tuple(notices), tied=tuple(optima[1:]))

    def resample_size(self, patients: int) -> int:
        """How many patients the m-out-of-n bootstrap draws: n to the `STEP_RESAMPLE_POWER`."""
        return round(patients**STEP_RESAMPLE_POWER)

    def with_draws(self, design: Design, cutpoint: Cutpoint, draws: Floats) -> Cutpoint:
        """The cutpoint with the percentile interval of its m-out-of-n `draws`, and their SE scaled to n.

        The interval is not scaled: that holds only for a sharp step, and would make a narrow interval out of
        pure noise. It reaches to the next observed value, as any cutpoint short of that makes the same
        groups.
        """
        marker, patients = design.sample.marker, design.sample.patients
        cutpoint = percentile_interval(cutpoint, draws, SUBSAMPLED_INTERVAL)
        cutpoint = replace(cutpoint, se=cutpoint.se * patients ** (STEP_RESAMPLE_POWER - 1))
        if not math.isfinite(cutpoint.upper):
            return cutpoint
        return replace(cutpoint, upper=float(marker[marker > cutpoint.upper].min()))

    def expected(self, marker: TrueMarker, cuts: Floats) -> Floats:
        """(cuts, rows): each patient's chance of being truly above each cut."""
        return marker.chance_above(cuts)

    def nodes(self, marker: TrueMarker, cut: float, scale: float) -> Nodes:
        """Each patient's two values of the step, 0 and 1, with the chances of being truly below and above."""
        above = marker.chance_above(np.array([cut]))[0]
        return Nodes(np.tile([0.0, 1.0], (len(above), 1)), np.column_stack([1 - above, above]))


STEP = Step()
