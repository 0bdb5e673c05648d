"""The method that compares every shape, and names the best."""

from dataclasses import replace
from functools import partial

from cutlens.intake.study import Study
from cutlens.methods.base import Json, Method, cutpoint_json, verdict_json
from cutlens.methods.threshold import ThresholdSettings, corrected_if_possible, uncorrected_notice
from cutlens.stats.added.models import Split
from cutlens.stats.added.value import best_split
from cutlens.stats.by_group import common
from cutlens.stats.by_group.finder import Inquiry
from cutlens.stats.by_group.shape_finders import finder_for_groups, finder_of
from cutlens.stats.checks.model import CheckedModel, of_curve, of_threshold
from cutlens.stats.claims.claim import Claim
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.groups.harm import Harm, find_harm
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import Test
from cutlens.stats.shapes.comparison.choice import shortfalls
from cutlens.stats.shapes.comparison.fit import FoundShape, find_shape
from cutlens.stats.threshold.fitted import ThresholdFit


def _cutpoint_json(study: Study, fit: FoundShape) -> Json | None:
    if fit.cutpoint is None:
        return None
    direction = fit.threshold.model.shape.direction if fit.threshold else None
    return cutpoint_json(study, fit.cutpoint, Partition((fit.cutpoint.estimate,))) | {"direction": direction}


def _turn_json(study: Study, fit: FoundShape) -> Json | None:
    if fit.turn is None:
        return None
    lower, upper = map(study.cut_in_units, fit.turn.near)
    return {"kind": "lowest" if fit.turn.sign > 0 else "highest", "near": {"lower": lower, "upper": upper}}


class Auto(Method[ThresholdSettings, FoundShape]):
    """The method auto, which weighs no effect, a smooth curve, a bend on either side, a jump and a U."""

    def run(self, analysis: ThresholdSettings, study: Study, resampling: Resampling) -> FoundShape:
        """Find the best shape, corrected for any error, or else with a warning that says what can be done."""
        to_sample = partial(find_shape, min_share=analysis.min_share, resampling=resampling)
        warning = uncorrected_notice(self.support.correction, analysis, study)
        fit, warnings = corrected_if_possible(self, to_sample, study, warning)
        return replace(fit, notices=(*fit.notices, *warnings))

    def to_json(self, study: Study, fit: FoundShape) -> Json:
        """The shapes' keys of `Result.to_dict`. A shape that could not be estimated is given no kind."""
        shape: Json = {"kind": fit.kind, "compatible": fit.compatible, "shortfall": shortfalls(fit.evidence)}
        if fit.claim.cutoff == "not_estimable":
            shape |= {"kind": None, "compatible": []}
        compared = fit.comparisons.values()
        keys: Json = {
            "shape": shape,
            "cutpoint": _cutpoint_json(study, fit),
            "turn": _turn_json(study, fit),
            "terms": fit.terms,
            "compared": [[study.cut_in_units(value) for value in values] for values in compared],
            "tests": fit.evidence.tests,
            "verdict": verdict_json(fit.claim),
            "honest_effects": fit.threshold.honest_effects if fit.threshold else [],
        }
        if fit.ordinary:
            keys["ordinary"] = self.to_json(study, fit.ordinary)
        return keys

    def partition(self, study: Study, fit: FoundShape) -> Partition:
        """The groups made by the cutoff, by the range near a U's turn, or else by thirds."""
        return fit.rule()

    def divides(self, fit: FoundShape) -> bool:
        """Whether a bend or a jump was found. A U's turning point divides no one."""
        return fit.threshold is not None

    def threshold(self, fit: FoundShape) -> ThresholdFit | None:
        """The hinge or step, if a bend or a jump was found."""
        return fit.threshold

    def checked(self, study: Study, fit: FoundShape) -> CheckedModel:
        """The hinge or step if a bend or a jump was found, and otherwise the smooth curve that is shown."""
        return of_threshold(study.sample, fit.threshold) if fit.threshold else of_curve(fit.curve)

    def marker_test(self, fit: FoundShape) -> Test | None:
        """The test over every shape at once, if there were the resamples for it."""
        return fit.evidence.tests["marker_effect"] if fit.tested else None

    def split(self, study: Study, fit: FoundShape) -> Split | None:
        """The step that was among the shapes compared."""
        step = fit.evidence.step
        cut = fit.threshold.cutpoint.estimate if fit.threshold and fit.kind == "jump" else step.cut
        return best_split(study.sample, step.model, cut)

    def inquiry(self, analysis: ThresholdSettings, study: Study, fit: FoundShape) -> Inquiry:
        """The threshold's effect, the arms of a U, or else a slope. The groups may show another shape."""
        predictive, sample = bool(fit.claim.predictive), study.sample
        if fit.threshold:
            effect = common.of_threshold(fit.threshold, predictive)
        elif fit.turn and len(fit.near_range().cuts) == 2:
            effect = common.of_sides(sample, fit.near_range(), (True, False, True), predictive)
        else:
            effect = common.of_slope(sample, predictive)
        return Inquiry(
            effect, finder_of(fit, sample), choose=partial(finder_for_groups, sample, analysis.min_share)
        )

    def harm(self, study: Study, fit: FoundShape) -> Harm | None:
        """The treatment's effect on competing events: overall, where it seems to help most, and elsewhere."""
        return find_harm(study.sample, fit.rule())

    def claim(self, fit: FoundShape) -> Claim:
        """What the comparison of shapes allows the result to claim."""
        return fit.claim
