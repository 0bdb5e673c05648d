"""The best description of a marker's effect, and the others that the data allow."""

import math
from typing import Literal, get_args

from cutlens.stats.calibration import ALLOWED_SHORTFALL, CLEAR_TURN, HINT_OF_A_TURN, OVERWHELMING_LEAD
from cutlens.stats.claims.rulebook import Contest, picks_bend, picks_jump
from cutlens.stats.inference import Z95
from cutlens.stats.shapes.comparison.evidence import Contender, Evidence

Kind = Literal["none", "gradual", "bend", "jump", "u_shape"]
KINDS: tuple[Kind, ...] = get_args(Kind)


def _matters(evidence: Evidence, tested: bool) -> bool:
    return evidence.tests["marker_effect" if tested else "smooth_effect"].rejects


def _turns(evidence: Evidence, clearness: float = CLEAR_TURN) -> bool:
    return evidence.turn is not None and evidence.turn.clearness > clearness


def _spline_score(evidence: Evidence) -> float:
    """The spline's log-likelihood, less a point for each parameter it has over a threshold, as in AIC."""
    return evidence.smooth_loglik - evidence.rivals.spare


def _is_u(evidence: Evidence) -> bool:
    """Whether the curve turns, and beats the best threshold or has a second arm that adds overwhelmingly."""
    closest, second_arm = evidence.closest, evidence.second_arm
    # Beside a step the spline overshoots most, so there the second arm has to be seen as well.
    leads = evidence.smooth_loglik > closest.loglik and (closest.model.shape.continuous or second_arm > Z95)
    return _turns(evidence) and (leads or second_arm > math.sqrt(2 * OVERWHELMING_LEAD))


def _contest(contender: Contender, evidence: Evidence, tested: bool) -> Contest:
    shape = contender.model.shape
    return Contest(shape, contender.loglik, contender.is_perfect, evidence.rivals, evidence.tests, tested)


def best_kind(evidence: Evidence, tested: bool) -> Kind:
    """The best description of the effect. Unless `tested`, likelihoods stand in for the resampled tests."""
    if not _matters(evidence, tested):
        return "none"
    if _is_u(evidence):
        return "u_shape"
    step = _contest(evidence.step, evidence, tested)
    hinge = _contest(evidence.hinge, evidence, tested)
    if picks_jump(step, hinge):
        return "jump"
    return "bend" if picks_bend(hinge, step) else "gradual"


def shortfalls(evidence: Evidence) -> dict[Kind, float]:
    """How far each shape's log-likelihood is behind the best. Infinite for one that could not be fitted, and
    for a U where the curve does not turn."""
    spline, hinge = _spline_score(evidence), evidence.hinge.loglik
    # A spline that only traces a hinge or a U is no gradual change.
    wanders = spline > hinge and not _turns(evidence)
    scores: dict[Kind, float] = {
        "gradual": max(evidence.rivals.monotone, spline) if wanders else evidence.rivals.monotone,
        # A wild reading can spoil the hinge on the marker's own scale, though the effect does bend.
        "bend": max(hinge, evidence.ranked_hinge_loglik),
        "jump": evidence.step.loglik,
        "u_shape": spline if _turns(evidence, HINT_OF_A_TURN) else -math.inf,
    }
    best = max(evidence.rivals.monotone, spline, evidence.closest.loglik)
    return {kind: max(best - score, 0.0) for kind, score in scores.items()}


def compatible_kinds(evidence: Evidence, best: Kind) -> tuple[Kind, ...]:
    """The kinds that the data allow, `best` first. If no effect shows, a weak one of any kind is allowed."""
    if best == "none":
        return KINDS
    allowed = {kind for kind, behind in shortfalls(evidence).items() if behind < ALLOWED_SHORTFALL}
    if best != "u_shape" and evidence.tests["jump"].rejects:
        allowed.add("jump")  # on top of a slope, which a plain step does not follow
    return best, *(kind for kind in KINDS if kind in allowed and kind != best)
