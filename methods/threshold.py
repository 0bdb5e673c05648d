"""The method of a threshold of any one shape."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from cutlens.errors import NotEstimableError, SettingsError
from cutlens.intake.settings import NamesByColumn
from cutlens.intake.study import Study
from cutlens.methods.base import (
    CutpointSettings,
    Fit,
    Json,
    Method,
    cutpoint_json,
    dropped_notice,
    verdict_json,
)
from cutlens.methods.support import Correction
from cutlens.stats.added.models import Split
from cutlens.stats.added.value import best_split
from cutlens.stats.by_group import common
from cutlens.stats.by_group.finder import Inquiry
from cutlens.stats.by_group.shape_finders import ThresholdFinder
from cutlens.stats.calibration import PLAIN_P
from cutlens.stats.claims.claim import Claim
from cutlens.stats.claims.rulebook import judge
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.groups.harm import Harm, find_harm
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import NO_ESTIMATE, Direction, Notice, Test
from cutlens.stats.outcomes.classification import Roc
from cutlens.stats.sample import Sample, refuse_excess_error
from cutlens.stats.shapes.base import Interval, Shape, ThresholdModel
from cutlens.stats.shapes.step import STEP
from cutlens.stats.threshold.fit import fit_threshold
from cutlens.stats.threshold.fitted import ThresholdFit

Fitted = TypeVar("Fitted", bound=Fit)
_AVERAGE = "Averaging repeat readings (replicates) lessens the noise."


class ThresholdSettings(CutpointSettings):
    """The settings of the methods hinge and step, some of which two-step and auto take too."""

    interactions: NamesByColumn = ()
    """Covariates that modify the threshold term: for every marker, or by marker."""
    segmented: bool = False
    """Also fit a slope below the hinge."""
    single_index: bool = False
    """One hinge in a weighted sum of the marker and other_markers."""
    robust: bool = False
    """Sandwich standard errors."""
    interval: Interval = "profile"
    """Kind of interval for a hinge's cutpoint."""


def _refuse_beside_candidates(analysis: ThresholdSettings) -> None:
    clashing = {
        "cutpoint": analysis.cutpoint is not None,
        "other_markers": analysis.other_markers,
        f"interval={analysis.interval}": analysis.interval != "profile",
    }
    if analysis.candidates and (named := ", ".join(name for name, used in clashing.items() if used)):
        raise SettingsError(f"candidates cannot be combined with {named}. Remove one or the other.")


def not_corrected(reason: str, remedy: str) -> Notice:
    """The warning of a fit that ignores the stated error."""
    message = (
        f"This fit takes the marker as measured, since {reason}. Noise blurs a cutoff and weakens its "
        f"effect, but cannot make a useless marker look useful. {remedy}"
    )
    return Notice("error_not_corrected", message)


def uncorrected_notice(correction: Correction, analysis: ThresholdSettings, study: Study) -> Notice | None:
    """Why no shape can be corrected for the study's error, and what can be done; None if one can."""
    if not study.sample.noisy:
        return None
    if not correction.covers(study):
        return not_corrected("the correction for assay error is not made for this outcome", _AVERAGE)
    if named := correction.obstacles(analysis, study):
        reason = f"the correction for assay error does not support {named}"
        # A survey's design is no setting that could be given up.
        remedy = _AVERAGE if analysis.survey_columns else "Remove that setting to have it corrected."
        return not_corrected(reason, remedy)
    return None


def corrected_if_possible(
    method: Method[Any, Fitted], fit: Callable[[Sample], Fitted], study: Study, warning: Notice | None
) -> tuple[Fitted, list[Notice]]:
    """The `fit` with the study's error allowed for, or else to the marker as measured, with a warning.

    `warning` is given if it is known beforehand that no correction can be made.
    """
    if warning is None:
        if not (study.sample.needs_correcting and method.support.correction.falls_back(study)):
            return fit(study.sample), []
        with suppress(NotEstimableError, np.linalg.LinAlgError):
            corrected = fit(study.sample)
            if method.claim(corrected).cutoff != "not_estimable":
                return corrected, []
        remedy = "The marker may have too few distinct values, or the events may be too few for this error."
        warning = not_corrected("the correction for assay error gave no estimate", remedy)
    refuse_excess_error(study.sample)
    return fit(study.sample.as_measured), [warning]


def _interactions(analysis: ThresholdSettings, study: Study) -> tuple[tuple[int, ...], ...]:
    """For each marker, which of the sample's covariates modify it."""
    listed = analysis.interactions
    markers = (analysis.marker, *analysis.other_markers)
    by_marker = listed if isinstance(listed, dict) else dict.fromkeys(markers, listed)
    stray = [name for name in by_marker if name not in markers]
    stray += [name for names in by_marker.values() for name in names if name not in analysis.covariates]
    if stray:
        raise SettingsError(
            f"interactions names “{stray[0]}”, which is not among the covariates or markers. Add it there "
            "too."
        )
    modifying = {name for names in by_marker.values() for name in names}
    if many := sorted(modifying & study.frame.many_centres.keys()):
        raise SettingsError(
            f"“{many[0]}” has too many levels to modify the effect. Take it out of interactions."
        )
    return tuple(
        tuple(k for k, name in enumerate(study.sample.covariate_blocks) if name in by_marker.get(marker, ()))
        for marker in markers
    )


def _roc_json(study: Study, curve: Roc, cut: float) -> Json:
    lower, upper = curve.area_limits
    keys: Json = {"area": curve.area, "lower": lower, "upper": upper}
    keys["high_is_positive"] = curve.high_is_positive
    for name, place in (("at_cutpoint", cut), ("at_youden", curve.youden)):
        rates = study.sample.accuracy_at(place, curve.high_is_positive)
        keys[name] = vars(rates) | {"cut": study.cut_in_units(place)}
    return keys


def _candidates_json(study: Study, fit: ThresholdFit) -> list[Json]:
    """A record for each candidate, low to high. One that was not tried has the reason, and no estimates."""
    fits, sample, records = {own.cutpoint.estimate: own for own in fit.candidate_fits}, study.sample, []
    for cut in fit.model.candidates:
        own, high = fits.get(cut), sample.marker > cut
        record: Json = {"cutpoint": study.cut_in_units(cut)}
        record |= {"n_low": sample.count(~high), "n_high": sample.count(high)}
        record |= vars(own.threshold_term.limits if own else NO_ESTIMATE)
        record |= {"loglik": own.loglik if own else math.nan, "terms": own.terms if own else ()}
        record |= {"warnings": [notice.code for notice in own.notices] if own else ()}
        records.append(record | {"best_in_resamples": fit.wins(cut), "dropped": fit.untried.get(cut)})
    return records


def _slopes_json(study: Study, fit: ThresholdFit) -> Json:
    """The first marker's slopes, in the controls if there are arms. If there are more, `each` has all."""
    every = [
        {
            "marker": study.marker_names[slopes.marker],
            "arm": None if slopes.arm is None else study.arms[slopes.arm],
            "below": slopes.below.limits,
            "above": slopes.above.limits,
        }
        for slopes in fit.slopes
    ]
    first = {side: every[0][side] for side in ("below", "above")}
    return first | {"each": every} if len(every) > 1 else first


def shared_json(fit: ThresholdFit) -> Json:
    """The keys of `Result.to_dict` that a threshold of any shape has."""
    errors = zip(fit.terms, fit.least_squares_se, strict=False)
    plain = {term.name: se for term, se in errors if not term.label.is_auxiliary}
    return {
        "loglik": fit.loglik,
        "terms": fit.terms,
        "tests": fit.tests,
        "verdict": verdict_json(judge(fit)),
        "smooth_loglik": fit.rivals and {"monotone": fit.rivals.monotone, "spline": fit.rivals.flexible},
        "honest_effects": fit.honest_effects,
    } | ({"least_squares_se": plain} if plain else {})


@dataclass(frozen=True)
class Threshold(Method[ThresholdSettings, ThresholdFit]):
    """A method that finds the cutpoint of one `shape`, such as a hinge or a step, and tests it."""

    shape: Shape = field(kw_only=True)
    below: Shape | None = field(default=None, kw_only=True)  # its mirror image, if that is another model

    @property
    def shapes(self) -> tuple[Shape, ...]:
        """The method's shapes, one for each direction that it takes."""
        return (self.shape,) if self.below is None else (self.shape, self.below)

    def shape_towards(self, direction: Direction) -> Shape:
        """The shape whose effect lies on this side of the cutpoint, or the only one if it has no mirror."""
        return self.below if self.below and direction == "below" else self.shape

    def model(self, analysis: ThresholdSettings, study: Study) -> ThresholdModel:
        """The model that the settings ask for, with cutoffs on the model's scale. Raises if they clash."""
        if analysis.interval == "bootstrap" and analysis.resamples == 0:
            raise SettingsError(
                "A bootstrap interval needs resampling. Raise resamples, or choose another interval."
            )
        _refuse_beside_candidates(analysis)
        shape = self.shape_towards(analysis.direction)
        return ThresholdModel(
            shape=shape,
            min_share=analysis.min_share or (0.0 if analysis.candidates else shape.min_share),
            cutpoint=analysis.fixed_cut(study),
            candidates=tuple(sorted(set(map(study.typed_cut, analysis.candidates)))),
            inclusive=analysis.inclusive,
            interactions=_interactions(analysis, study),
            segmented=analysis.segmented,
            single_index=analysis.single_index,
            robust=analysis.robust,
            interval=analysis.interval,
        )

    def run(self, analysis: ThresholdSettings, study: Study, resampling: Resampling) -> ThresholdFit:
        """Fit the threshold, corrected for any error, or else with a warning that says what can be done."""
        to_sample = partial(fit_threshold, model=self.model(analysis, study), resampling=resampling)
        warning = self.uncorrected(analysis, study)
        fit, warnings = corrected_if_possible(self, to_sample, study, warning)
        untried = [dropped_notice(study, cut, f"was left out: {why}") for cut, why in fit.untried.items()]
        return fit.noting(*warnings, *untried)

    def uncorrected(self, analysis: ThresholdSettings, study: Study) -> Notice | None:
        """The warning of a fit that has to ignore the study's error; None if there is no such error."""
        return uncorrected_notice(self.support.correction, analysis, study)

    def to_json(self, study: Study, fit: ThresholdFit) -> Json:
        """The fit's keys of `Result.to_dict`. If corrected for error, `ordinary` has those ignoring it."""
        sample = study.sample
        first, *others = (cutpoint_json(study, cut, fit.rule(sample, cut.marker)) for cut in fit.cutpoints)
        keys = shared_json(fit) | {
            "cutpoint": first | {"direction": fit.model.shape.direction},
            "other_cutpoints": others,
            "index_weights": fit.index_weights,
            "tied_cutpoints": [study.cut_in_units(cut) for cut in fit.tied_cutpoints],
            "max_logrank_cutpoint": study.cut_in_units(fit.log_rank_cutpoint),
        }
        if fit.model.candidates:
            keys["candidates"] = _candidates_json(study, fit)
        if fit.slopes:
            keys["slopes"] = _slopes_json(study, fit)
        if curve := sample.outcome.roc(sample.marker):
            keys["roc"] = _roc_json(study, curve, fit.cutpoint.estimate)
        if fit.ordinary:
            keys["ordinary"] = self.to_json(study, fit.ordinary)
        return keys

    def partition(self, study: Study, fit: ThresholdFit) -> Partition:
        """The groups made by the first marker's cutpoints, or by the single index."""
        return fit.rule(study.sample)

    def threshold(self, fit: ThresholdFit) -> ThresholdFit:
        """The threshold model within the fit, which for this method is the fit itself."""
        return fit

    def marker_test(self, fit: ThresholdFit) -> Test | None:
        """The test of this shape, unless it misses a link that a flexible curve plainly finds."""
        own, smooth = fit.tests["marker_effect"], fit.tests.get("smooth_effect")
        if smooth and smooth.p <= PLAIN_P and not own.rejects:
            return smooth
        return None if math.isnan(own.p) else own

    def split(self, study: Study, fit: ThresholdFit) -> Split | None:
        """A step's own cut. For another shape, the best of the user's own cutoffs, or else of all."""
        model = fit.model
        if model.shape == STEP:
            return best_split(study.sample, model, fit.cutpoint.estimate)
        return best_split(study.sample, STEP.model(cutpoint=model.cutpoint, candidates=model.candidates))

    def inquiry(self, analysis: ThresholdSettings, study: Study, fit: ThresholdFit) -> Inquiry:
        """The threshold's effect. Each group searches for its own, but a fixed cutoff stays the rule."""
        model = replace(fit.model, cutpoint=None)
        effect = common.of_threshold(fit, bool(self.claim(fit).predictive))
        return Inquiry(effect, ThresholdFinder(model), may_lock=fit.model.searched)

    def by_order(self, study: Study) -> bool:
        """Whether only the order of the marker's values matters.

        That is true of a jump, unless an error makes the distances between values matter.
        """
        return not self.shape.continuous and not study.sample.noisy

    def harm(self, study: Study, fit: ThresholdFit) -> Harm | None:
        """The treatment's effect on competing events: overall, where it seems to help most, and elsewhere."""
        return find_harm(study.sample, fit.rule(study.sample))

    def claim(self, fit: ThresholdFit) -> Claim:
        """What the tests and the smooth curves allow the threshold to claim."""
        return judge(fit)
