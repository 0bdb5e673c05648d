"""What the corrected tests, taken together, allow one to say of a cutoff."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from cutlens.stats.inference import CHI2_95, Notice, Term, Test
from cutlens.stats.threshold.fitted import Rivals, ThresholdFit

Cutoff = Literal[
    "not_estimable", "untested", "no_evidence", "gradual", "other_shape", "one_cutpoint", "supported"
]


@dataclass(frozen=True)
class Verdict:
    cutoff: Cutoff
    predictive: bool | None  # None without a treatment, or without the test


def interaction_evidence(fit: ThresholdFit) -> Test | None:
    """The test that decides whether the marker is predictive; None without a treatment."""
    return fit.tests.get("interaction_given_curve") or fit.tests.get("interaction")


def _holds_up(fit: ThresholdFit, rivals: Rivals) -> bool:
    """Whether the threshold describes the data better than a gradual change does."""
    if fit.penalised and fit.model.shape.cut_count == 1 and rivals.lose_to_perfect_split(fit.loglik):
        return True
    if not fit.tests["nonlinearity"].rejects or rivals.spline_beats(fit.loglik, rivals.spare):
        return False
    # A spline can follow a bend too closely for a test to part them, so there the simpler curves decide.
    beats_spline = fit.model.shape.continuous or fit.tests["jump"].rejects
    return beats_spline and fit.loglik > rivals.monotone + fit.model.shape.least_lead


def _cutoff(fit: ThresholdFit, rivals: Rivals) -> Cutoff:
    if not fit.tests["marker_effect"].rejects:
        return "other_shape" if fit.tests["smooth_effect"].rejects else "no_evidence"
    if "second_cutpoint" in fit.tests and not fit.tests["second_cutpoint"].rejects:
        return "one_cutpoint"
    if _holds_up(fit, rivals):
        return "supported"
    no_better_than_line = fit.tests["nonlinearity"].rejects and fit.loglik < rivals.line + CHI2_95 / 2
    # A spline can match a perfect split by running away, so there a narrow lead means nothing.
    leads = rivals.spline_beats(fit.loglik, rivals.spare) if fit.penalised else rivals.flexible > fit.loglik
    turns = leads and rivals.spline_beats(rivals.monotone, rivals.spare + 1)
    return "other_shape" if no_better_than_line or turns else "gradual"


def has_failed(terms: Sequence[Term], notices: Sequence[Notice]) -> bool:
    """Whether the fit broke down, or left the marker without an estimate."""
    broken = any(math.isnan(term.estimate) for term in terms if term.role in ("marker", "interaction"))
    return broken or any(notice.code == "fit_failed" for notice in notices)


def is_predictive(interaction: Test | None) -> bool | None:
    """None without a treatment, or without a p-value."""
    return None if interaction is None or math.isnan(interaction.p) else interaction.rejects


def judge(fit: ThresholdFit) -> Verdict:
    """A cutoff is supported only if the marker matters and the threshold holds up against smooth curves."""
    if has_failed(fit.terms, fit.notices):
        return Verdict("not_estimable", None)
    too_few = any(notice.code == "too_few_resamples" for notice in fit.notices)
    if fit.rivals is None or math.isnan(fit.tests["marker_effect"].p) or too_few:
        return Verdict("untested", None)
    return Verdict(_cutoff(fit, fit.rivals), is_predictive(interaction_evidence(fit)))
