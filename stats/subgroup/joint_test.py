"""Ma & Yin's Wald tests: of the whole trial, and jointly over a few candidate cutpoints."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cutlens.stats.arrays import Floats, independent_rows
from cutlens.stats.calibration import DISTINCT_CANDIDATE_SHARE
from cutlens.stats.inference import Direction, Label, Term, Test, chi_square_test, untested, wald_term
from cutlens.stats.subgroup.allocation import Allocation
from cutlens.stats.subgroup.estimation import Solved, constant_score, solve_constant, solve_subgroup, unsolved
from cutlens.stats.subgroup.semiparametric import Spacing, Trial, inside
from cutlens.stats.subgroup.unrandomised import adjusted_test

_NULL = "The treatment has no effect beyond any candidate cutpoint"
_NO_OVERALL_EFFECT = "The treatment has no effect in the patients as a whole"


@dataclass(frozen=True)
class Candidate:
    """One cutpoint of the joint Wald test, on the model's scale, with the treatment's effect beyond it."""

    cut: float
    patients: int  # measured on the side where the treatment is taken to act
    responders: int
    effect: Term
    dropped: str | None  # why it is left out of the joint test


def _at_quantiles(marker: Floats, shares: Floats) -> Floats:
    """Observed values at these quantiles. Where a heap of ties at an end swallows some, it keeps one and the
    other values share the rest."""
    cuts = np.unique(np.quantile(marker, shares, method="inverted_cdf"))
    values, counts = np.unique(marker, return_counts=True)
    heap = values[np.argmax(counts)]
    if len(cuts) == len(shares) or heap not in values[[0, -1]]:
        return cuts
    others = np.quantile(marker[marker != heap], shares, method="inverted_cdf")
    # The first share or the last takes in everyone, so that is the one that the heap stands for.
    return np.union1d(heap, others[1:] if heap == values[0] else others[:-1])


def spaced_candidates(marker: Floats, count: int, spacing: Spacing, direction: Direction) -> Floats:
    """Up to `count` cuts, at equal steps or at quantiles of the marker.

    They include the end of the range that takes in the whole trial; the other end would leave an empty group.
    """
    shares = np.arange(count) / count if direction == "above" else np.arange(1, count + 1) / count
    if spacing != "quantile":
        return np.minimum(marker.min() + shares * np.ptp(marker), marker.max())
    cuts = _at_quantiles(marker, shares)
    return cuts[cuts < marker.max()] if direction == "above" else cuts


def effect_term(label: Label, solved: Solved, index: int = 2) -> Term:
    """The coefficient at `index` as a term with a Wald interval; by default the treatment's first effect."""
    return wald_term(label, solved.beta[index], math.sqrt(solved.covariance[index, index]))


def _shuffled_test(trial: Trial, null: Solved, cuts: Floats, hypothesis: str) -> Test:
    """The score test of the effects beyond `cuts`, with the variance that shuffling the treatment gives."""
    scores = constant_score(trial, False).if_treated(null.beta, trial.standardised(cuts))
    excess, covariance = Allocation(trial.marker, trial.treatment).contrasts(scores)
    keep = independent_rows(covariance, DISTINCT_CANDIDATE_SHARE)
    if not keep.any():
        return untested(hypothesis, "no patients with similar marker values are in different arms")
    statistic = excess[keep] @ np.linalg.solve(covariance[np.ix_(keep, keep)], excess[keep])
    return chi_square_test(statistic, int(keep.sum()), hypothesis, "score test")


def checked_by_score(wald: Test, trial: Trial, null: Solved, cuts: Floats) -> Test:
    """A Wald test of the effects beyond `cuts`, with the larger of its own p and that of a score test.

    The Wald statistic is too large where a subgroup has few events, or the marker's own effect is curved.
    The score test has neither fault.
    """
    if trial.model.may_shuffle:
        score = _shuffled_test(trial, null, cuts, wald.null)
    else:
        score = adjusted_test(trial, cuts, wald.null)
    if math.isnan(score.p):
        return score
    if score.p <= wald.p:
        return wald
    method = f"{wald.method}, with the p of a more cautious score test (its own is {wald.p:.2g})"
    return replace(wald, p=score.p, method=method)


def overall_test(trial: Trial, null: Solved) -> tuple[Term, Test]:
    """The treatment's effect in the trial as a whole, and its test."""
    solved = solve_constant(trial, True)
    effect = effect_term(Label("treatment", trial.sample.treatment_name), solved)
    if solved.failure:
        return effect, untested(_NO_OVERALL_EFFECT, solved.failure)
    wald = chi_square_test((effect.estimate / effect.se) ** 2, 1, _NO_OVERALL_EFFECT, "Wald test")
    everyone = -math.inf if trial.model.direction == "above" else math.inf
    return effect, checked_by_score(wald, trial, null, np.array([everyone]))


def joint_wald(trial: Trial, null: Solved, cuts: Floats) -> tuple[tuple[Candidate, ...], Test]:
    """Fit at each candidate, and test all the effects at once with their full covariance."""
    sample, label = trial.sample, Label("interaction", trial.sample.treatment_name)
    groups = inside(sample.marker, 0.0, cuts, trial.model.direction)
    fits = []
    for k, cut in enumerate(cuts):
        if cut in cuts[:k]:
            reason = "it is a duplicate"
        elif not groups[k].any():
            reason = "it lies outside the data, with no patient beyond it"
        elif not groups[k] @ trial.treatment:
            reason = "no treated patient lies beyond it"
        else:
            reason = None
        fit = (
            unsolved(3, sample.rows, reason)
            if reason
            else solve_subgroup(trial, float(trial.standardised(cut)))
        )
        # Only the treatment's effect is needed, and every covariate's influence would fill the memory.
        fits.append(replace(fit, beta=fit.beta[:3], influence=fit.influence[:3].copy()))
    influence = np.nan_to_num([fit.influence[2] for fit in fits])
    covariance = influence @ influence.T
    keep = independent_rows(covariance, DISTINCT_CANDIDATE_SHARE)
    repeats = "it picks out the same treated patients as the candidates before it"
    found = tuple(
        Candidate(
            float(cut),
            int(group.sum()),
            int(group @ sample.event),
            effect_term(label, fit),
            None if kept else fit.failure or repeats,
        )
        for cut, group, fit, kept in zip(cuts, groups, fits, keep, strict=True)
    )
    if not keep.any():
        return found, untested(_NULL, "no candidate could be fitted")
    effects = np.array([fit.beta[2] for fit in fits])[keep]
    statistic = effects @ np.linalg.solve(covariance[np.ix_(keep, keep)], effects)
    wald = chi_square_test(statistic, int(keep.sum()), _NULL, "Wald test over the candidates")
    return found, checked_by_score(wald, trial, null, cuts[keep])


def joint_test(trial: Trial, null: Solved) -> tuple[tuple[Candidate, ...], Test]:
    """The joint Wald test at the model's own candidates, at its fixed cutpoint, or else at spaced ones."""
    model = trial.model
    if model.candidates:
        return joint_wald(trial, null, np.array(model.candidates))
    if model.cutpoint is not None and not model.is_spaced_as_asked:
        return joint_wald(trial, null, np.array([model.cutpoint]))

    def spaced(spacing: Spacing) -> tuple[tuple[Candidate, ...], Test]:
        cuts = spaced_candidates(trial.sample.marker, model.candidate_count, spacing, model.direction)
        return joint_wald(trial, null, cuts)

    def usable(tested: tuple[tuple[Candidate, ...], Test]) -> int:
        return sum(not candidate.dropped for candidate in tested[0])

    first = spaced(model.spacing)
    if model.spacing != "auto" or usable(first) == model.candidate_count:
        return first
    # Equal steps put most of a skewed marker's candidates in its thin tail.
    return max(first, spaced("quantile"), key=usable)
