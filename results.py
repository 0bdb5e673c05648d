"""A finished analysis, and its strict JSON form."""

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from cutlens.intake.study import Study
from cutlens.stats.binary.classification import accuracy, roc
from cutlens.stats.binary.subgroup_test import SubgroupFit
from cutlens.stats.error.corrected_cox import CorrectedFit
from cutlens.stats.error.deconvolution import GreyZone
from cutlens.stats.inference import Notice, Term, Test
from cutlens.stats.threshold.model import ThresholdFit
from cutlens.stats.threshold.verdict import judge

if TYPE_CHECKING:
    from cutlens.analysis import Analysis

Fit = ThresholdFit | CorrectedFit | SubgroupFit


def strict(value: Any) -> Any:
    """Plain JSON types, with null for what is unbounded or not estimable."""
    if isinstance(value, dict):
        return {key: strict(own) for key, own in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [strict(own) for own in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """`print(result)` gives the answer in words, and `to_dict()` every number."""

    analysis: "Analysis"
    study: Study
    fit: Fit
    extra_warnings: tuple[Notice, ...] = ()
    cautions: tuple[Notice, ...] = ()

    @property
    def warnings(self) -> tuple[Notice, ...]:
        return (*self.extra_warnings, *self.cautions, *self.fit.notices, *self.study.notices)

    @property
    def grey_zones(self) -> tuple[GreyZone, ...]:
        return () if isinstance(self.fit, CorrectedFit) else self.study.grey_zones(self.fit.cutpoint.estimate)

    def to_dict(self) -> dict[str, Any]:
        study, sample, fit = self.study, self.study.sample, self.fit
        found: dict[str, Any] = {
            "method": self.analysis.method,
            "n": sample.patients,
            "n_events": sample.events,
            "excluded": study.excluded,
            "warnings": [asdict(notice) for notice in self.warnings],
            "readings": {name: [asdict(reading) for reading in own] for name, own in study.readings.items()},
            "error_sd": sample.error.sd if sample.error else None,
        }
        found |= _corrected(fit) if isinstance(fit, CorrectedFit) else _with_cutpoint(study, fit)
        if zones := self.grey_zones:
            found["grey_zone"] = _grey_zone(study, zones[0]) | {
                "with_another_reading": _grey_zone(study, zones[1])
            }
        return strict(found)

    def __str__(self) -> str:
        from cutlens.components.report.text import as_text

        return as_text(self)

    def __repr__(self) -> str:
        return f"<cutlens.Result: {self.analysis.method}, {self.study.sample.patients} patients>"


def _terms(terms: tuple[Term, ...]) -> list[dict[str, Any]]:
    return [asdict(term) for term in terms]


def _tests(tests: dict[str, Test]) -> dict[str, Any]:
    return {name: asdict(test) for name, test in tests.items()}


def _cutpoint(study: Study, fit: ThresholdFit | SubgroupFit, j: int = 0) -> dict[str, Any]:
    sample = study.sample
    cutpoint, marker = (
        (fit.cutpoints[j], fit.index(sample, j))
        if isinstance(fit, ThresholdFit)
        else (fit.cutpoint, sample.marker)
    )
    scaled = {"estimate": cutpoint.estimate, "lower": cutpoint.lower, "upper": cutpoint.upper}
    high = marker > cutpoint.estimate
    return {
        **{name: study.cut_in_units(value, j) for name, value in scaled.items()},
        "model_scale": scaled | {"se": cutpoint.se},
        "marker": study.marker_names[j],
        "interval": cutpoint.interval,
        "searched": cutpoint.searched and [study.cut_in_units(end, j) for end in cutpoint.searched],
        "next_value": study.cut_in_units(marker[high].min(), j) if high.any() else None,
        "n_low": sample.count(~high),
        "n_high": sample.count(high),
    }


def _grey_zone(study: Study, zone: GreyZone) -> dict[str, Any]:
    limits = {"lower": study.cut_in_units(zone.lower), "upper": study.cut_in_units(zone.upper)}
    return limits | {"share_inside": zone.share_inside, "share_misclassified": zone.share_misclassified}


def _with_cutpoint(study: Study, fit: ThresholdFit | SubgroupFit) -> dict[str, Any]:
    found = {
        "loglik": fit.loglik,
        "terms": _terms(fit.terms),
        "cutpoint": _cutpoint(study, fit),
        "tests": _tests(fit.tests),
    }
    found |= _threshold(study, fit) if isinstance(fit, ThresholdFit) else _subgroup(study, fit)
    return found | ({"ordinary": _with_cutpoint(study, fit.ordinary)} if fit.ordinary else {})


def _threshold(study: Study, fit: ThresholdFit) -> dict[str, Any]:
    sample = study.sample
    found: dict[str, Any] = {
        "verdict": asdict(judge(fit)),
        "other_cutpoints": [_cutpoint(study, fit, j) for j in range(1, len(fit.cutpoints))],
        "smooth_loglik": fit.rivals and {"monotone": fit.rivals.monotone, "spline": fit.rivals.flexible},
        "index_weights": _terms(fit.index_weights),
        "tied_cutpoints": [study.cut_in_units(cut) for cut in fit.tied_cutpoints],
        "max_logrank_cutpoint": study.cut_in_units(fit.log_rank_cutpoint),
        "honest_effects": [
            {
                **asdict(effect.label),
                "apparent": effect.apparent,
                "corrected": effect.corrected,
                "cross_validated": effect.cross_validated,
            }
            for effect in fit.honest_effects
        ],
    }
    if not study.survival:
        curve = roc(sample.marker, sample.event)
        at = {
            name: asdict(accuracy(sample.marker, sample.event, cut, curve.high_is_positive))
            | {"cut": study.cut_in_units(cut)}
            for name, cut in (("at_cutpoint", fit.cutpoint.estimate), ("at_youden", curve.youden))
        }
        found["roc"] = {
            "area": curve.area,
            "lower": curve.area_limits[0],
            "upper": curve.area_limits[1],
            "high_is_positive": curve.high_is_positive,
            **at,
        }
    return found


def _subgroup(study: Study, fit: SubgroupFit) -> dict[str, Any]:
    return {
        "verdict": {"works": fit.verdict, "primary": fit.primary, "side_searched": fit.model.direction},
        "overall_effect": asdict(fit.overall),
        "sides": _terms(fit.sides),
        "sides_cutpoint": study.cut_in_units(fit.split),
        "likelihood_cutpoint": study.cut_in_units(fit.likelihood_cutpoint),
        "candidates": [
            asdict(candidate) | {"cut": study.cut_in_units(candidate.cut)} for candidate in fit.candidates
        ],
    }


def _corrected(fit: CorrectedFit) -> dict[str, Any]:
    return {
        "loglik": fit.loglik,
        "terms": _terms(fit.terms),
        "cutpoint": None,
        "tests": _tests(fit.tests),
        "estimator": fit.model.estimator,
        "estimator_reason": fit.reason,
        "failure": fit.failure,
        "interval": fit.interval,
        "intervals": fit.intervals,
        "ordinary": {"terms": _terms(fit.naive)},
        "roots": [asdict(root) for root in fit.roots],
        "root_window": fit.root_window,
    }
