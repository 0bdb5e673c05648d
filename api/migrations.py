"""All that is known of earlier releases: how to read what they stored, and what they computed otherwise.

A format's version rises when a stored setting changes its meaning. The methods' revision rises when the same
settings give other results. docs/reference/api.md lists both.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cutlens.intake.settings import as_list, as_text
from cutlens.intake.study import Study
from cutlens.intake.values.names import is_a_centre
from cutlens.intake.values.precision import as_typed
from cutlens.methods.base import Fit, Json
from cutlens.stats.calibration import NORMAL_DRAWS_ROWS
from cutlens.stats.risk.decision import DecisionFit
from cutlens.stats.shapes.comparison.fit import FoundShape
from cutlens.stats.subgroup.fit import SubgroupFit
from cutlens.stats.threshold.fitted import ThresholdFit

Upgrade = Callable[[Json], Json]  # of a document, from one version of its format to the next
Changes = dict[str, bool]  # a part of a result, and whether it changed for this study


def _analysis_2(document: Json) -> Json:
    """Take a saved analysis from format 1 to 2.

    In format 1, a subgroup test without candidates or a cutpoint spaced five equally, whatever the marker.
    """
    settings = dict(document["analysis"])
    is_spaced = not settings.get("candidates") and settings.get("cutpoint") is None
    if settings.get("method") == "subgroup-test" and is_spaced:
        settings = {"spacing": "equal"} | settings
    return document | {"analysis": settings}


def _rule_2(document: Json) -> Json:
    """Take a saved rule from format 1 to 2.

    What format 1 did not keep is left empty, and a validation then says what it cannot check.
    """
    unkept = {"inclusive": False, "level": None, "longest_follow_up": None, "seal": None}
    rule = unkept | dict(document["rule"])
    # A cutoff that was a reading in single precision must still hold the patients who have that reading.
    typed = as_typed(np.array([rule["cutpoints"]], dtype=float))[0]
    return document | {"rule": rule | {"cutpoints": typed.tolist()}}


def _straight_adjustment(roles: Json) -> Json:
    """The settings that adjust as formats up to 2 did: each numeric covariate as a slope, even a centre."""
    covariates = [as_text(name) for name in as_list(roles.get("covariates"))]
    settings = {"curved_covariates": "none"} if covariates else {}
    return settings | {"centres": "as-given"} if any(map(is_a_centre, covariates)) else settings


def _analysis_3(document: Json) -> Json:
    """Take a saved analysis from format 2 to 3, which curves covariates and makes centres categories."""
    settings = dict(document["analysis"])
    return document | {"analysis": _straight_adjustment(settings) | settings}


def _rule_3(document: Json) -> Json:
    """Take a saved rule from format 2 to 3, which keeps how the study was done, and a test's accuracy."""
    rule = dict(document["rule"])
    return document | {"rule": {"design": _straight_adjustment(dict(rule["roles"])), "promise": None} | rule}


def _rule_4(document: Json) -> Json:
    """Take a saved rule from format 3 to 4, which can have a cutoff for each group, or be about means."""
    return document | {"rule": {"by_group": (), "continuous": False} | dict(document["rule"])}


def _rule_5(document: Json) -> Json:
    """Take a saved rule from format 4 to 5, which keeps the user's names for the marker and the event."""
    return document | {"rule": {"names": {}} | dict(document["rule"])}


# Entry k takes a document of version k + 1 to the next.
_ANALYSIS_UPGRADES: list[Upgrade] = [_analysis_2, _analysis_3]
_RULE_UPGRADES: list[Upgrade] = [_rule_2, _rule_3, _rule_4, _rule_5]
ANALYSIS_VERSION = len(_ANALYSIS_UPGRADES) + 1
RULE_VERSION = len(_RULE_UPGRADES) + 1


def _upgraded(document: Json, upgrades: list[Upgrade]) -> Json:
    version = document["format_version"]
    if version not in range(1, len(upgrades) + 2):
        raise ValueError("no such version")
    for upgrade in upgrades[int(version) - 1 :]:
        document = upgrade(document)
    return document


def upgraded_analysis(document: Json) -> Json:
    """A saved analysis in today's format. One without a revision of the methods has the first."""
    return {"methods_revision": 1} | _upgraded(document, _ANALYSIS_UPGRADES)


def upgraded_rule(document: Json) -> Json:
    """A saved rule in today's format."""
    return _upgraded(document, _RULE_UPGRADES)


def is_leftover(name: str, value: Any) -> bool:
    """Whether a setting is one that revision 1 wrote, as its default, into the settings of every method."""
    return (name, value) == ("estimator", "augmented")


def misread_codes(revision: int) -> bool:
    """Whether that `revision` of the methods could read other values from a file than today's does."""
    return revision < 3


def _changed_in_2(study: Study, fit: Fit) -> Changes:
    if isinstance(fit, SubgroupFit):
        return {"the p-values and the verdict": True, "the cutoff, its interval and the effects there": True}
    if not isinstance(fit, ThresholdFit):
        return {}
    interaction = fit.tests.get("interaction")
    is_tested = interaction is not None and not math.isnan(interaction.p)
    return {
        "the test of whether the marker is predictive": is_tested,
        "the verdict on the cutoff, which must now hold up against smooth curves": bool(fit.rivals),
        "the fit corrected for error, whose search could stall on a skewed marker": study.sample.noisy,
        "the bootstrap intervals and corrected effects, which now need no refits": fit.one_step,
        "the last digits of the p-values, which are now drawn faster": study.sample.rows > NORMAL_DRAWS_ROWS,
    }


def _changed_in_3(study: Study, fit: Fit) -> Changes:
    is_perfect = isinstance(fit, ThresholdFit) and fit.penalised
    if isinstance(fit, FoundShape):
        is_perfect = fit.evidence.closest.is_perfect or fit.evidence.step.is_perfect
    is_latent = isinstance(fit, ThresholdFit | FoundShape | SubgroupFit) and fit.ordinary is not None
    is_harmful = isinstance(fit, DecisionFit) and fit.any_event is not None
    is_adjusted = isinstance(fit, DecisionFit) and study.sample.is_adjusted
    return {
        "all figures, a little, since times that differ only by rounding are now tied": any(
            notice.code == "times_tied" for notice in study.notices
        ),
        "the ratios and the verdict at a perfect split, which was called not estimable": is_perfect,
        "the curve and the cutoff, which are now those of the patients who have each reading": is_adjusted,
        "the verdict on the rule, which now counts harm from the competing event": is_harmful,
        "the fit corrected for error, which now follows a marker's edges and tails, and a yes/no outcome": (
            is_latent
        ),
        "the subgroup's cutoff, its interval and the effects there, now found by likelihood": (
            isinstance(fit, SubgroupFit) and fit.cutpoint.searched is not None
        ),
    }


def _changed_in_4(study: Study, fit: Fit) -> Changes:
    is_rivalled = isinstance(fit, DecisionFit) and fit.worth.clinical_is_best_rival
    threshold = fit.threshold if isinstance(fit, FoundShape) else fit
    is_refitted = isinstance(threshold, ThresholdFit) and threshold.is_refitted
    return {
        "the verdict on the rule, which must now beat the covariates alone": is_rivalled,
        "the bootstrap intervals and corrected effects, a little, which are now found faster": is_refitted,
    }


_REVISIONS: dict[int, Callable[[Study, Fit], Changes]] = {
    2: _changed_in_2,
    3: _changed_in_3,
    4: _changed_in_4,
}
METHODS_REVISION = max(_REVISIONS)


def revised_since(revision: int, study: Study, fit: Fit) -> list[str]:
    """The parts of this result that the methods of that `revision` computed in another way."""
    changes = [changed(study, fit) for later, changed in _REVISIONS.items() if later > revision]
    return [part for own in changes for part, applies in own.items() if applies]
