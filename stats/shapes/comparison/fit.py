"""The one pipeline that finds a marker's shape: weigh them all, choose, and describe the one chosen."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from cutlens.stats.adjustment.pooling import regress_pooled
from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import (
    CURVE_END_QUANTILES,
    LEAST_RESAMPLES,
    PLAIN_P,
    WEAK_RELIABILITY_FOR_DECONVOLUTION,
)
from cutlens.stats.claims.claim import Claim, Cutoff
from cutlens.stats.claims.rulebook import has_failed, spline_wanders, tested_claim
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import Cutpoint, Notice, Term, chi_square_test, not_estimable_notices
from cutlens.stats.measurement_error.corrected_cox import reliability_notices
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.comparison.choice import Kind, best_kind, compatible_kinds
from cutlens.stats.shapes.comparison.curve import SmoothFit
from cutlens.stats.shapes.comparison.evidence import Evidence, gather
from cutlens.stats.shapes.comparison.turn import Turn, with_interval
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.fit import fit_threshold, with_stability
from cutlens.stats.threshold.fitted import ThresholdFit
from cutlens.stats.threshold.search.candidates import tied_marker_notices

Comparisons = dict[str, tuple[float, float]]  # by name: a marker value, and the one that it is set against

_CUTOFFS: dict[Kind, Cutoff] = {
    "none": "no_evidence",
    "gradual": "gradual",
    "bend": "supported",
    "jump": "supported",
    "u_shape": "other_shape",
}


@dataclass(frozen=True)
class FoundShape:
    """The kind of shape that best describes a marker's effect, with its evidence and its terms.

    A bend or a jump has its `threshold`. The terms of any other kind are `comparisons` along the curve.
    """

    kind: Kind
    compatible: tuple[Kind, ...]  # `kind` first
    tested: bool
    evidence: Evidence
    terms: tuple[Term, ...] = ()
    notices: tuple[Notice, ...] = ()
    threshold: ThresholdFit | None = None
    turn: Turn | None = None  # of a U
    comparisons: Comparisons = field(default_factory=dict)
    uneven: bool = False  # whether the effect plainly has more to it than two levels, or one steady slope
    ordinary: "FoundShape | None" = None  # for a fit corrected for error, the one that ignores it

    @property
    def cutpoint(self) -> Cutpoint | None:
        """Where a threshold stands or a U turns, on the model's scale; None for any other shape."""
        if self.threshold:
            return self.threshold.cutpoint
        return self.turn.place if self.turn else None

    @property
    def curve(self) -> SmoothFit:
        """The smooth curve to show."""
        return self.turn.curve if self.turn else self.evidence.curve

    @property
    def compared_values(self) -> Floats:
        """Every marker value in the `comparisons`, ascending."""
        return np.unique(list(self.comparisons.values()))

    @property
    def claim(self) -> Claim:
        """What the comparison of shapes may claim, in the same terms as a single threshold."""
        # An arm with few events, or a perfect split, leaves part of the curve unknown, but the tests hold.
        is_partial = self.curve.sample.treatment is not None or self.evidence.step.is_perfect
        is_excused = self.kind == "none" or (self.kind == "gradual" and is_partial)
        if not is_excused and has_failed(self.terms, self.notices):
            return Claim("not_estimable")
        if not self.tested:
            return Claim("untested")
        return tested_claim(_CUTOFFS[self.kind], self.evidence.tests)

    @property
    def unfitted(self) -> list[Kind]:
        """The kinds that could not be fitted, and so are neither allowed nor ruled out."""
        evidence = self.evidence
        failed: dict[Kind, bool] = {
            "bend": all(hinge.problem for hinge in evidence.hinges),
            "jump": bool(evidence.step.problem),
        }
        return [kind for kind, missing in failed.items() if missing and kind not in self.compatible]

    def near_range(self) -> Partition:
        """The partition into a U's patients near its turn, and those beyond on either side that has any."""
        assert self.turn is not None
        marker = self.curve.sample.marker
        limits = [limit for limit in self.turn.near if marker.min() <= limit < marker.max()]
        return Partition(tuple(sorted({float(marker[marker <= limit].max()) for limit in limits})))

    def rule(self) -> Partition:
        """The groups that describe the patients: by the cutoff, the range near a U's turn, or else thirds."""
        sample = self.curve.sample
        if self.threshold:
            return self.threshold.rule(sample)
        if self.turn and self.near_range().cuts:
            return self.near_range()
        return Partition.thirds(sample)


def _left_out_notices(evidence: Evidence) -> list[Notice]:
    notices = []
    for contender in (*evidence.hinges, evidence.step):
        if contender.problem:
            name = contender.model.shape.button.lower()
            message = (
                f"A {name} could not be fitted, so it was left out of the comparison. {contender.problem}"
            )
            notices.append(Notice("candidates_failed", message))
    return notices


def _curve_adds(fit: ThresholdFit, curve: SmoothFit) -> bool:
    """Whether the smooth curve plainly adds to a step. Noise makes every step look so, and is left out."""
    if fit.ordinary:
        return False
    design = Design(curve.sample, fit.model)
    both = regress_pooled(
        curve.sample, np.vstack([curve.columns, design.threshold_columns(0, fit.nonlinear)])
    )
    return chi_square_test(2 * (both.loglik - fit.loglik), both.rank - len(fit.terms), "", "").p < PLAIN_P


def _with_threshold(found: FoundShape, sample: Sample, resampling: Resampling) -> FoundShape:
    model = (found.evidence.step if found.kind == "jump" else found.evidence.hinge).model
    fit = fit_threshold(sample, model, resampling, only=[])
    fit = with_stability(Design(sample, model), replace(fit, tests=found.evidence.tests), resampling)
    uneven = found.kind == "jump" and _curve_adds(fit, found.curve)
    return replace(found, threshold=fit, terms=fit.terms, notices=fit.notices, uneven=uneven)


def comparisons_along(curve: SmoothFit, turn: Turn | None = None) -> Comparisons:
    """The named pairs of marker values to compare: each end against the turning point or the median.

    An end that is tied with that is left out.
    """
    name, middle = ("the turning point", turn.place.estimate) if turn else ("the median", curve.median)
    low, high = np.quantile(curve.values, CURVE_END_QUANTILES, method="nearest").tolist()
    if low == high:
        low, high = float(curve.values.min()), float(curve.values.max())
    ends = {"low": low, "high": high}
    return {f"{end} against {name}": (value, middle) for end, value in ends.items() if value != middle}


def _with_curve(found: FoundShape, sample: Sample) -> FoundShape:
    if found.kind == "u_shape" and found.evidence.turn:
        found = replace(found, turn=with_interval(found.evidence.turn))
    comparisons = comparisons_along(found.curve, found.turn)
    terms = found.curve.terms(comparisons)
    notices = [
        *not_estimable_notices(terms, sample.shown_names, sample.outcome.has_events),
        *sample.outcome.scarcity_notices(found.curve.regression.rank),
        *tied_marker_notices(sample),
    ]
    if sample.needs_correcting:
        notices += reliability_notices(sample, WEAK_RELIABILITY_FOR_DECONVOLUTION)
    uneven = found.kind == "gradual" and spline_wanders(found.evidence.rivals)
    return replace(found, terms=terms, comparisons=comparisons, notices=tuple(notices), uneven=uneven)


def find_shape(sample: Sample, min_share: float | None, resampling: Resampling) -> FoundShape:
    """Weigh every shape, choose the best and describe it, corrected for the sample's error if any.

    Without a `min_share`, each threshold takes its own.
    """
    evidence = gather(sample, min_share, resampling)
    tested = resampling.for_tests >= LEAST_RESAMPLES and not math.isnan(evidence.tests["marker_effect"].p)
    kind = best_kind(evidence, tested)
    found = FoundShape(kind, compatible_kinds(evidence, kind), tested, evidence)
    found = (
        _with_threshold(found, sample, resampling) if kind in ("bend", "jump") else _with_curve(found, sample)
    )
    found = replace(found, notices=(*found.notices, *resampling.notices, *_left_out_notices(evidence)))
    if not sample.needs_correcting:
        return found
    ordinary = find_shape(sample.as_measured, min_share, replace(resampling, intervals=False))
    return replace(found, ordinary=ordinary)
