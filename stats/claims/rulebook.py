"""Is a cutoff real? The one set of rules, for a shape that the user chose and for one that `auto` picked.

A picked shape has won a further contest, so it must pass the same rules and beat the other shapes too.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cutlens.stats.calibration import ALLOWED_SHORTFALL, HINGE_LEAST_LEAD, OVERWHELMING_LEAD
from cutlens.stats.claims.claim import Claim, Cutoff
from cutlens.stats.inference import CHI2_95, Notice, Term, Test
from cutlens.stats.shapes.base import Shape
from cutlens.stats.threshold.fitted import Rivals, ThresholdFit


@dataclass(frozen=True)
class Contest:
    """A fitted threshold, set against smooth curves in the same patients."""

    shape: Shape
    loglik: float
    is_perfect: bool  # whether it parts some patients perfectly, so that its effect is infinite
    rivals: Rivals
    tests: dict[str, Test]
    is_tested: bool = True  # if not, likelihoods stand in for the resampled tests

    @property
    def wins_by_perfect_split(self) -> bool:
        """Whether it is a single perfect split that no smooth curve could have made."""
        is_split = self.is_perfect and self.shape.cut_count == 1
        return is_split and self.rivals.lose_to_perfect_split(self.loglik)

    @property
    def outfits_line(self) -> bool:
        """Whether it would beat a straight line, had its cutpoint not been searched for."""
        return self.loglik > self.rivals.line + CHI2_95 / 2

    @property
    def loses_to_spline(self) -> bool:
        """Whether a spline fits better by more than its further parameters would by chance."""
        return self.rivals.spline_beats(self.loglik, self.rivals.spare)

    @property
    def holds_up(self) -> bool:
        """Whether it describes the data better than a gradual change does."""
        if self.wins_by_perfect_split:
            return True
        beats_line = self.tests["nonlinearity"].rejects if self.is_tested else self.outfits_line
        if not beats_line or self.loses_to_spline:
            return False
        # A spline can follow a bend too closely for a test to part them, so there the simpler curves decide.
        beats_spline = self.shape.continuous or self.tests["jump"].rejects
        return beats_spline and self.loglik > self.rivals.monotone + self.shape.least_lead


def spline_wanders(rivals: Rivals) -> bool:
    """Whether the spline clearly beats every monotone curve, so that the effect is no steady slope."""
    return rivals.spline_beats(rivals.monotone, rivals.spare + 1)


def picks_bend(hinge: Contest, step: Contest) -> bool:
    """Whether `auto` may name a bend: the hinge holds up, and fits better than the step."""
    # An infinite slope is no bend.
    return not hinge.is_perfect and hinge.loglik > step.loglik and hinge.holds_up


def picks_jump(step: Contest, hinge: Contest) -> bool:
    """Whether `auto` may name a jump: the step fits best of all, and adds to a smooth curve.

    This is not `holds_up`: the lead is over the spline and the hinge too, which makes a test against the
    line needless.
    """
    if step.wins_by_perfect_split:
        return True
    lead = step.loglik - max(step.rivals.monotone, step.rivals.flexible, hinge.loglik)
    if not step.is_tested:
        return lead > ALLOWED_SHORTFALL
    # Where one side has no events the spline runs away, and its test with it; the lead then speaks alone.
    return lead > OVERWHELMING_LEAD or (lead > HINGE_LEAST_LEAD and step.tests["jump"].rejects)


def _cutoff(contest: Contest) -> Cutoff:
    tests, rivals = contest.tests, contest.rivals
    if not tests["marker_effect"].rejects:
        return "other_shape" if tests["smooth_effect"].rejects else "no_evidence"
    if "second_cutpoint" in tests and not tests["second_cutpoint"].rejects:
        return "one_cutpoint"
    if contest.holds_up:
        return "supported"
    if tests["nonlinearity"].rejects and not contest.outfits_line:
        return "other_shape"
    # A spline can match a perfect split by running away, so there a narrow lead means nothing.
    spline_leads = contest.loses_to_spline if contest.is_perfect else rivals.flexible > contest.loglik
    return "other_shape" if spline_leads and spline_wanders(rivals) else "gradual"


def interaction_evidence(tests: dict[str, Test]) -> Test | None:
    """The test that decides whether the marker is predictive; None without a treatment."""
    return tests.get("interaction_given_curve") or tests.get("interaction")


def has_failed(terms: Sequence[Term], notices: Sequence[Notice]) -> bool:
    """Whether the fit broke down, or left the marker without an estimate."""
    broken = any(math.isnan(term.estimate) for term in terms if term.role in ("marker", "interaction"))
    return broken or any(notice.code == "fit_failed" for notice in notices)


def tested_claim(cutoff: Cutoff, tests: dict[str, Test]) -> Claim:
    """The claim of this `cutoff`, and that the marker is predictive if its test of interaction rejects."""
    interaction = interaction_evidence(tests)
    if interaction is None or math.isnan(interaction.p):
        return Claim(cutoff)
    return Claim(cutoff, interaction.rejects)


def judge(fit: ThresholdFit) -> Claim:
    """What a threshold of the user's own choice may claim."""
    if has_failed(fit.terms, fit.notices):
        return Claim("not_estimable")
    too_few = any(notice.code == "too_few_resamples" for notice in fit.notices)
    if fit.rivals is None or math.isnan(fit.tests["marker_effect"].p) or too_few:
        return Claim("untested")
    contest = Contest(fit.model.shape, fit.loglik, fit.penalised, fit.rivals, fit.tests)
    return tested_claim(_cutoff(contest), fit.tests)
