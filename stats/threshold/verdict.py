"""What the corrected tests, taken together, allow one to say of a cutoff."""

import math
from dataclasses import dataclass
from typing import Literal

from cutlens.stats.inference import CHI2_95, Test
from cutlens.stats.threshold.model import ThresholdFit

Cutoff = Literal["not_estimable", "untested", "no_evidence", "gradual", "other_shape", "supported"]


@dataclass(frozen=True)
class Verdict:
    cutoff: Cutoff
    predictive: bool | None  # None without a treatment, or without the test


def interaction_evidence(fit: ThresholdFit) -> Test | None:
    """The test that decides whether the marker is predictive; None without a treatment."""
    return fit.tests.get("interaction_given_curve") or fit.tests.get("interaction")


def judge(fit: ThresholdFit) -> Verdict:
    """A cutoff is supported only if the marker matters and the threshold also beats a straight line.

    Both tests must reject, so noise passes at most one time in twenty.
    """
    broken = any(math.isnan(term.estimate) for term in fit.terms if term.role in ("marker", "interaction"))
    if broken or any(notice.code == "fit_failed" for notice in fit.notices):
        return Verdict("not_estimable", None)
    marker, interaction = fit.tests["marker_effect"], interaction_evidence(fit)
    if math.isnan(marker.p) or any(notice.code == "too_few_resamples" for notice in fit.notices):
        return Verdict("untested", None)
    predictive = None if interaction is None or math.isnan(interaction.p) else interaction.rejects
    if not marker.rejects:
        return Verdict("no_evidence", predictive)
    if not fit.tests["nonlinearity"].rejects:
        return Verdict("gradual", predictive)
    # That test adds the threshold to a line, so it can reject although the threshold alone is no better.
    return Verdict("other_shape" if fit.loglik < fit.line_loglik + CHI2_95 / 2 else "supported", predictive)
