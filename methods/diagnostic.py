"""The method of a diagnostic test."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from cutlens.errors import SettingsError, counted
from cutlens.intake.study import Study
from cutlens.methods.base import CutpointSettings, Json, Method, cutpoint_json, dropped_notice
from cutlens.methods.rule_accuracy import measures_json
from cutlens.stats.accuracy.area import Comparison
from cutlens.stats.accuracy.fit import (
    DiagnosticFit,
    DiagnosticModel,
    Locked,
    fit_diagnostic,
    usable_candidates,
)
from cutlens.stats.accuracy.measures import Measures, measure
from cutlens.stats.accuracy.targets import Aim, patients_needed
from cutlens.stats.added.models import Split
from cutlens.stats.added.value import best_split
from cutlens.stats.arrays import Floats
from cutlens.stats.by_group import common
from cutlens.stats.by_group.breakdown import Breakdown
from cutlens.stats.by_group.finder import Inquiry
from cutlens.stats.by_group.level_finders import DiagnosticFinder
from cutlens.stats.calibration import LEAST_RESAMPLES
from cutlens.stats.claims.accuracy import MEASURES
from cutlens.stats.claims.claim import Claim, Promise
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import Estimate, Notice
from cutlens.stats.outcomes.classification import Rate
from cutlens.stats.sample import refuse_excess_error
from cutlens.stats.shapes.step import STEP
from cutlens.stats.threshold.fitted import HonestEffect

MOST_MARKERS = 5


class DiagnosticSettings(CutpointSettings):
    """The settings of the method diagnostic."""

    sensitivity: float = Field(default=DiagnosticModel.sensitivity, gt=0, le=1)
    """Share of the cases that the rule-out cutoff must catch, such as 0.95."""
    specificity: float = Field(default=DiagnosticModel.specificity, gt=0, le=1)
    """Share of the others that the rule-in cutoff must clear, such as 0.95."""
    positive_if: Literal["auto", "high", "low"] = "auto"
    """Which readings point to the outcome; auto leaves it to the data."""
    lock: Locked = "cutpoint"
    """Which cutoff becomes the rule. The cutpoint is Youden's, unless one is fixed."""


def _refuse_clashes(analysis: DiagnosticSettings, study: Study) -> None:
    if len(analysis.other_markers) >= MOST_MARKERS:
        raise SettingsError(
            f"Up to {MOST_MARKERS} markers can be compared, the first included. Take some out of "
            "other_markers, or screen them all."
        )
    if analysis.candidates and analysis.cutpoint is not None:
        raise SettingsError("Give a cutpoint fixed in advance, or candidates to choose from, but not both.")
    if analysis.inclusive and analysis.cutpoint in study.measured[0][study.limits < 0]:
        raise SettingsError(
            "Readings below the detection limit are read as that very value, so “at or above” it would take "
            "them too. For any detectable value, use “above”."
        )


def locked_name(fit: DiagnosticFit) -> str:
    """Which cutoff becomes the rule, such as "assured rule-out cutoff"."""
    locked = fit.model.locked
    return "single cutoff" if locked == "cutpoint" else f"{locked.replace('assured-', 'assured ')} cutoff"


def _no_rule_reason(fit: DiagnosticFit) -> str:
    kind = locked_name(fit)
    return f"These data give no useful {kind}, so there is no rule. Lower the target, or lock another."


def _notices(analysis: DiagnosticSettings, study: Study, fit: DiagnosticFit) -> Iterator[Notice]:
    if unused := [*analysis.covariates, *filter(None, [analysis.treatment])]:
        named = ", ".join(f"“{name}”" for name in unused)
        message = f"This is the marker's own accuracy, in all patients together, not adjusted for {named}."
        yield Notice("not_adjusted", message)
    if lost := sum(study.excluded.get(f"missing {name}", 0) for name in analysis.other_markers):
        message = f"Comparing the markers leaves out {counted(lost, 'patient')} for lacking one of them."
        yield Notice("rivals_missing", f"{message} Every figure here is of the rest.")
    if fit.is_reversed:
        stated, other = ("High", "low") if fit.curve.high_is_positive else ("Low", "high")
        message = f"{stated} readings were said to be positive, but here {other} ones are (positive_if)."
        yield Notice("direction_reversed", message)
    usable = usable_candidates(study.sample.marker, fit.model.candidates)
    for cut in set(fit.model.candidates).difference(usable):
        yield dropped_notice(study, cut, "was left out: every patient is on one side of it")
    if fit.tied:
        others = counted(len(fit.tied), "other cutoff")
        message = f"Youden's index is as high at {others}; the most sensitive is given."
        yield Notice("tied_optima", message)
    if 0 < (analysis.resamples or 0) < LEAST_RESAMPLES:
        yield Notice("too_few_resamples", "The resamples are too few for an interval. Use a few hundred.")
    if fit.locked_cut is None:
        yield Notice("nothing_to_lock", _no_rule_reason(fit))


def _aim_json(study: Study, fit: DiagnosticFit, aim: Aim) -> Json:
    keys: Json = {"target": aim.target, "cutpoint": None, "sensitivity": None, "specificity": None}
    if aim.cut is not None:
        keys |= {"cutpoint": study.cut_in_units(aim.cut)} | measures_json(fit.at(aim.cut))
    keys |= {"assured_cutpoint": None, "assured": None, "patients_needed": patients_needed(aim.target)}
    if aim.assured is not None:
        keys |= {
            "assured_cutpoint": study.cut_in_units(aim.assured),
            "assured": measures_json(fit.at(aim.assured)),
        }
    return keys


def _youden_json(study: Study, fit: DiagnosticFit) -> Json:
    cut = fit.youden.estimate
    corrected = dict(zip(MEASURES, fit.corrected, strict=True)) if fit.corrected else None
    return {
        "cutpoint": cutpoint_json(study, fit.youden, Partition((cut,))),
        "index": fit.at(cut).youden,
        "tied": [study.cut_in_units(other) for other in fit.tied],
        "corrected": corrected and corrected | {"index": sum(corrected.values()) - 1},
    }


def _comparison_json(name: str, other: Comparison) -> Json:
    estimates = {"auc": other.area, "difference": other.difference}
    return {
        "marker": name,
        **{key: own.estimate for key, own in estimates.items()},
        "p": other.test.p,
        "adjusted_p": other.adjusted_p,
        "high_is_positive": other.curve.high_is_positive,
        "intervals": {key: [own.lower, own.upper] for key, own in estimates.items()},
    }


def _around(expected: float, seen: Rate) -> Estimate:
    """The `expected` share, with an interval as wide as that of the share `seen`."""
    down, up = seen.estimate - seen.lower, seen.upper - seen.estimate
    return Estimate(expected, max(expected - down, 0), min(expected + up, 1))


def _optimism(fit: DiagnosticFit) -> Floats:
    """By how much the locked cutoff's sensitivity and specificity are flattered."""
    if fit.locked_correction is None:
        return np.zeros(len(MEASURES))
    seen = fit.at(fit.youden.estimate)
    return np.array([getattr(seen, name).estimate for name in MEASURES]) - fit.locked_correction


def _promise(fit: DiagnosticFit, found: Measures, optimism: Floats) -> Promise:
    """What a rule that has `found` this accuracy, less the `optimism`, should do in other patients."""
    seen = [getattr(found, name) for name in MEASURES]
    shares = np.maximum([own.estimate for own in seen] - optimism, 0).tolist()
    expected = dict(zip(MEASURES, map(_around, shares, seen), strict=True))
    if aim := fit.locked_aim:
        expected[aim.measure] = Estimate(aim.target, aim.target, aim.target)
    return Promise(
        fit.curve.high_is_positive, fit.discriminates, expected["sensitivity"], expected["specificity"]
    )


class Diagnostic(Method[DiagnosticSettings, DiagnosticFit]):
    """The method diagnostic. It fits no model, but counts the patients on each side of a cutoff."""

    compares_markers = True
    rests_on_counts = True

    def run(self, analysis: DiagnosticSettings, study: Study, resampling: Resampling) -> DiagnosticFit:
        """Find the cutoffs and their accuracy. The marker is taken as measured, noise and all."""
        _refuse_clashes(analysis, study)
        refuse_excess_error(study.sample)
        model = DiagnosticModel(
            sensitivity=analysis.sensitivity,
            specificity=analysis.specificity,
            high_is_positive={"auto": None, "high": True, "low": False}[analysis.positive_if],
            cutpoint=analysis.fixed_cut(study),
            candidates=tuple(sorted(set(map(study.typed_cut, analysis.candidates)))),
            prevalence=analysis.prevalence,
            locked=analysis.lock,
        )
        fit = fit_diagnostic(study.sample.as_measured, model, resampling)
        return replace(fit, notices=tuple(_notices(analysis, study, fit)))

    def to_json(self, study: Study, fit: DiagnosticFit) -> Json:
        """The test's keys of `Result.to_dict`. `accuracy` is at the `cutpoint`."""
        cut, is_high, both = fit.cutpoint.estimate, fit.curve.high_is_positive, fit.meets_both
        keys: Json = {
            "auc": fit.area,
            "tests": {"separation": fit.test},
            "verdict": {"discriminates": fit.discriminates},
            "cutpoint": cutpoint_json(study, fit.cutpoint, Partition((cut,)))
            | {"direction": "above" if is_high else "below"},
            "accuracy": {"auc": fit.area.estimate, "high_is_positive": is_high} | measures_json(fit.at(cut)),
            "youden": _youden_json(study, fit),
            "rule_out": _aim_json(study, fit, fit.rule_out),
            "rule_in": _aim_json(study, fit, fit.rule_in),
            "meets_both": None if both is None else study.cut_in_units(both),
            "prevalence": fit.prevalence,
            "zones": fit.zones,
            "terms": fit.terms,
            "comparisons": list(map(_comparison_json, study.marker_names[1:], fit.comparisons)),
        }
        if fit.model.candidates:
            tried = usable_candidates(study.sample.marker, fit.model.candidates).tolist()
            keys["candidates"] = [
                {"cutpoint": study.cut_in_units(own)} | measures_json(fit.at(own)) for own in tried
            ]
        return keys

    def partition(self, study: Study, fit: DiagnosticFit) -> Partition:
        """The two sides of the cutoff that is locked or, if that does not exist, of the one cutoff."""
        return Partition((fit.cutpoint.estimate if fit.locked_cut is None else fit.locked_cut,))

    def divides(self, fit: DiagnosticFit) -> bool:
        """Whether the cutoff that is to be locked exists."""
        return fit.locked_cut is not None

    def why_no_rule(self, fit: DiagnosticFit) -> str:
        """That the cutoff to be locked does not exist."""
        return _no_rule_reason(fit)

    def honest_effects(self, fit: DiagnosticFit) -> tuple[HonestEffect, ...]:
        """Youden's index as it appears, and in patients left out. The rule's effect shrinks as it does."""
        return fit.honest_index

    def split(self, study: Study, fit: DiagnosticFit) -> Split | None:
        """The fixed cutoff or, with the covariates allowed for, the best of any candidates or of all."""
        return best_split(
            study.sample, STEP.model(cutpoint=fit.model.cutpoint, candidates=fit.model.candidates)
        )

    def claim(self, fit: DiagnosticFit) -> Claim:
        """The claim that the rule has its sensitivity and specificity in other patients too."""
        cut = fit.locked_cut
        return Claim(promise=None if cut is None else _promise(fit, fit.at(cut), _optimism(fit)))

    def inquiry(self, analysis: DiagnosticSettings, study: Study, fit: DiagnosticFit) -> Inquiry:
        """The two sides of the locked cutoff. Each group finds its own, but a fixed one stays the rule."""
        effect = common.of_sides(study.sample, self.partition(study, fit), (False, True), predictive=False)
        is_fixed = fit.model.cutpoint is not None and fit.locked_aim is None
        return Inquiry(effect, DiagnosticFinder(fit), may_lock=self.divides(fit) and not is_fixed)

    def claim_by_group(self, fit: DiagnosticFit, found: Breakdown) -> Claim:
        """The accuracy of the groups' cutoffs together, less each one's part of the optimism."""
        assert found.rule is not None
        sample, optimism = fit.sample, np.zeros(len(MEASURES))
        totals = np.array([sample.events, sample.rows - sample.events])
        for own in found.owns:
            counts = np.array([own.sample.events, own.sample.rows - own.sample.events])
            optimism += _optimism(own.fit) * counts / totals * (not math.isnan(own.cut))
        positive = (found.rule.sides(sample) > 0) == fit.curve.high_is_positive
        promise = _promise(fit, measure(positive, sample.event, None), optimism)
        return Claim(promise=replace(promise, discriminates=True))
