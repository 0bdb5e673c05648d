"""What the corrected tests, taken together, allow one to say of a cutoff."""

import math
from dataclasses import dataclass
from typing import Literal

from scipy import special

from cutlens.stats.inference import CHI2_95, LEVEL, Test
from cutlens.stats.threshold.fitted import Rivals, ThresholdFit

Cutoff = Literal["not_estimable", "untested", "no_evidence", "gradual", "other_shape", "supported"]


@dataclass(frozen=True)
class Verdict:
    cutoff: Cutoff
    predictive: bool | None  # None without a treatment, or without the test


def interaction_evidence(fit: ThresholdFit) -> Test | None:
    """The test that decides whether the marker is predictive; None without a treatment."""
    return fit.tests.get("interaction_given_curve") or fit.tests.get("interaction")


def _spline_beats(rivals: Rivals, loglik: float, spare: int) -> bool:
    """By more than its `spare` parameters would gain by chance."""
    return 2 * (rivals.flexible - loglik) > special.chdtri(spare, LEVEL)


def _holds_up(fit: ThresholdFit, rivals: Rivals) -> bool:
    """Whether the threshold describes the data better than a gradual change does."""
    if not fit.tests["nonlinearity"].rejects or _spline_beats(rivals, fit.loglik, rivals.spare):
        return False
    # A spline can follow a bend too closely for a test to part them, so there the simpler curves decide.
    beats_spline = fit.model.shape.continuous or fit.tests["jump"].rejects
    return beats_spline and fit.loglik > rivals.monotone + fit.model.shape.least_lead


def _cutoff(fit: ThresholdFit, rivals: Rivals) -> Cutoff:
    if not fit.tests["marker_effect"].rejects:
        return "other_shape" if fit.tests["smooth_effect"].rejects else "no_evidence"
    if _holds_up(fit, rivals):
        return "supported"
    no_better_than_line = fit.tests["nonlinearity"].rejects and fit.loglik < rivals.line + CHI2_95 / 2
    turns = rivals.flexible > fit.loglik and _spline_beats(rivals, rivals.monotone, rivals.spare + 1)
    return "other_shape" if no_better_than_line or turns else "gradual"


def judge(fit: ThresholdFit) -> Verdict:
    """A cutoff is supported only if the marker matters and the threshold holds up against smooth curves."""
    broken = any(math.isnan(term.estimate) for term in fit.terms if term.role in ("marker", "interaction"))
    if broken or any(notice.code == "fit_failed" for notice in fit.notices):
        return Verdict("not_estimable", None)
    marker, interaction = fit.tests["marker_effect"], interaction_evidence(fit)
    too_few = any(notice.code == "too_few_resamples" for notice in fit.notices)
    if fit.rivals is None or math.isnan(marker.p) or too_few:
        return Verdict("untested", None)
    predictive = None if interaction is None or math.isnan(interaction.p) else interaction.rejects
    return Verdict(_cutoff(fit, fit.rivals), predictive)
