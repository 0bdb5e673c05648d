"""What any method's marker adds to the covariates, and the JSON of that."""

from dataclasses import dataclass

import numpy as np

from cutlens.intake.study import Study
from cutlens.methods.base import F, Json, Method
from cutlens.stats.added.value import AddedValue, added_value
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.inference import Test
from cutlens.stats.numerics.ranks import Ranks
from cutlens.stats.sample import Sample
from cutlens.stats.threshold.significance.nested import likelihood_ratio_test, score_test

_ADDS_NOTHING = "The marker is unrelated to the outcome, given the covariates"


@dataclass(frozen=True)
class Added:
    """A marker's added `value`, with the `study` that it is of: the patients who have every covariate."""

    study: Study
    value: AddedValue


def _plain_test(sample: Sample, straight: bool) -> Test:
    """The test of the markers as lines, or as splines in their ranks; in each arm."""
    curves = (
        sample.markers
        if straight
        else np.vstack([Ranks(one, sample.share).spline() for one in sample.markers])
    )
    added = (curves[:, None] * sample.by_arm).reshape(-1, sample.rows)
    test = likelihood_ratio_test if straight else score_test
    return test(sample, sample.adjusters, added, _ADDS_NOTHING)


def find_added(method: Method, study: Study, fit: F, resampling: Resampling) -> Added | None:
    """What the marker adds; None without covariates."""
    study = study.adjusted or study
    sample = study.sample
    if not sample.has_covariates:
        return None
    straight = method.is_straight(fit)
    test = method.marker_test(fit) or _plain_test(sample, straight)
    return Added(study, added_value(sample, test, method.split(study, fit), straight, resampling))


def added_json(added: Added) -> Json:
    """The `added_value` key. A concordance that could not be corrected is None, beside the apparent one."""
    value, study = added.value, added.study
    scores = {"clinical": value.clinical, "combined": value.combined, "cut": value.cut}
    return {
        "p": value.test.p,
        "size": value.size,
        "n": study.sample.patients,
        **{name: score and score.corrected for name, score in scores.items()},
        **{f"apparent_{name}": score and score.apparent for name, score in scores.items()},
        "gain": value.combined.gain,
        "cut_gain": value.cut and value.cut.gain,
        "price_of_cutting": value.cut and value.price,
        "cutpoint": value.split and study.cut_in_units(value.split.cut),
        "curve": "spline" if value.is_bent else "line",
        "resamples": value.resamples,
    }
