"""Does a treatment work in a subgroup defined by a noisy marker? The front end to Ma & Yin's method."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cutlens.errors import NotEstimableError, SettingsError
from cutlens.stats.arrays import Floats, independent_rows
from cutlens.stats.binary.estimation import Solved, solve_both_sides, solve_constant, solve_subgroup, unsolved
from cutlens.stats.binary.score_profile import (
    OVERALL_SHARE,
    ScoreProfile,
    likelihood_profile,
    procedures,
    profile_cuts,
)
from cutlens.stats.binary.semiparametric import Direction, SubgroupModel, Trial, chances, inside
from cutlens.stats.cox.regression import refuse_collinear, rescale
from cutlens.stats.error.corrected_cox import WEAK_RELIABILITY, reliability_notices
from cutlens.stats.inference import (
    LEVEL,
    Cutpoint,
    Label,
    Notice,
    Term,
    Test,
    chi_square_test,
    few_events_notices,
    untested,
    wald_term,
    wald_terms,
)
from cutlens.stats.resampling import OFF, Resampling, failure_notices
from cutlens.stats.sample import Sample, refuse_excess_error
from cutlens.stats.threshold.candidates import tied_marker_notices
from cutlens.stats.threshold.search_tests import multiplier_supremum
from cutlens.stats.threshold.stability import percentile_interval

Verdict = Literal["all", "subgroup", "none", "untested"]
Spacing = Literal["equal", "quantile"]

_NULLS = {
    "overall": "The treatment has no effect in the trial as a whole",
    "joint_wald": "The treatment has no effect beyond any candidate cutpoint",
    "sup_score": "The treatment has no effect beyond any cutpoint",
    "procedure_a": "The treatment has no effect, overall or in any subgroup",
    "procedure_b": "The treatment has no effect, overall or in any subgroup",
    "interaction": "The treatment works equally well at every marker value",
}
_DISTINCT = 1e-4  # share of an estimate's variance that the earlier candidates must leave unexplained


@dataclass(frozen=True)
class Candidate:
    cut: float
    patients: int  # measured on the side where the treatment is taken to act
    responders: int
    effect: Term
    dropped: str | None  # why it is left out of the joint test


@dataclass(frozen=True)
class SubgroupFit:
    model: SubgroupModel
    verdict: Verdict
    primary: str
    tests: dict[str, Test]
    overall: Term
    candidates: tuple[Candidate, ...]
    cutpoint: Cutpoint
    terms: tuple[Term, ...]  # at the cutpoint
    sides: tuple[Term, ...]  # the treatment's effect above the cutpoint, and at or below it
    cuts: Floats
    statistics: Floats
    bar: float  # the critical value of the sup-score test
    loglik: float
    likelihood_cutpoint: float  # procedures A and B's, without error
    notices: tuple[Notice, ...]
    ordinary: "SubgroupFit | None" = None


def spaced_candidates(marker: Floats, count: int, spacing: Spacing, direction: Direction) -> Floats:
    """From the end of the range that takes in the whole trial; the other end would leave an empty group."""
    shares = np.arange(count) / count if direction == "above" else np.arange(1, count + 1) / count
    if spacing == "quantile":
        return np.unique(np.quantile(marker, shares, method="inverted_cdf"))
    return np.minimum(marker.min() + shares * np.ptp(marker), marker.max())


def _effect(label: Label, solved: Solved, index: int = 2) -> Term:
    return wald_term(label, solved.beta[index], math.sqrt(solved.covariance[index, index]))


def joint_wald(trial: Trial, cuts: Floats) -> tuple[tuple[Candidate, ...], Test]:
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
        fits.append(
            unsolved(3, sample.rows, reason)
            if reason
            else solve_subgroup(trial, float(trial.standardised(cut)))
        )
    influence = np.nan_to_num([fit.influence[2] for fit in fits])
    covariance = influence @ influence.T
    keep = independent_rows(covariance, _DISTINCT)
    repeats = "it picks out the same treated patients as the candidates before it"
    found = tuple(
        Candidate(
            float(cut),
            int(group.sum()),
            int(group @ sample.event),
            _effect(label, fit),
            None if kept else fit.failure or repeats,
        )
        for cut, group, fit, kept in zip(cuts, groups, fits, keep, strict=True)
    )
    if not keep.any():
        return found, untested(_NULLS["joint_wald"], "no candidate could be fitted")
    effects = np.array([fit.beta[2] for fit in fits])[keep]
    statistic = effects @ np.linalg.solve(covariance[np.ix_(keep, keep)], effects)
    return found, chi_square_test(
        statistic, int(keep.sum()), _NULLS["joint_wald"], "Wald test over the candidates"
    )


def bootstrap_cutpoint(
    trial: Trial, cutpoint: Cutpoint, cuts: Floats, resampling: Resampling
) -> tuple[Cutpoint, list[Notice]]:
    def draw(rng: np.random.Generator) -> float:
        sample = trial.sample.bootstrap(rng)
        if not np.ptp(sample.marker) or not sample.limiting_events:
            return math.nan
        again = Trial(sample, trial.model)
        null = solve_constant(again, False)
        return math.nan if null.failure else ScoreProfile(again, null, cuts).best

    draws = np.array(
        resampling.repeat("cutpoint", "Searching again in resamples", draw, resampling.for_bootstrap)
    )
    failed = np.isnan(draws)
    return percentile_interval(cutpoint, draws[~failed], "bootstrap"), failure_notices(
        int(failed.sum()), len(draws), "the cutpoint"
    )


def _labels(sample: Sample, direction: Direction) -> tuple[Label, ...]:
    side = "above" if direction == "above" else "at or below"
    return (
        Label("intercept", "intercept"),
        Label("marker", sample.marker_names[0]),
        Label("interaction", f"{sample.treatment_name}, {side} the cutpoint"),
        *(Label("covariate", name) for name in sample.covariate_names),
    )


def terms_at(trial: Trial, cutpoint: Cutpoint) -> tuple[tuple[Term, ...], list[Notice]]:
    """The coefficients at the cutpoint, their variance enlarged by the cutpoint's own if that is known."""
    sample, notices = trial.sample, []
    solved = solve_subgroup(trial, float(trial.standardised(np.array(cutpoint.estimate))))
    covariance = solved.covariance
    if solved.failure:
        notices.append(
            Notice("not_estimable", f"The model is not estimable at the cutpoint: {solved.failure}.")
        )
    elif cutpoint.searched and cutpoint.se > 0:
        # The coefficients jump as the cutpoint passes patients, so their slope is taken over one SE each way.
        ends = np.clip(cutpoint.estimate + np.array([-1, 1]) * cutpoint.se, *cutpoint.searched)
        path = [(cutpoint.estimate, solved.beta)]
        path += [
            (end, fit.beta)
            for end in ends
            if not (fit := solve_subgroup(trial, float(trial.standardised(end)))).failure
        ]
        (low, low_beta), *_, (high, high_beta) = sorted(path * 2, key=lambda point: point[0])
        if high > low:
            slope = (high_beta - low_beta) / (high - low)
            covariance = covariance + cutpoint.se**2 * np.outer(slope, slope)
        else:
            notices.append(
                Notice("fit_failed", "No fit near the cutpoint succeeded, so the intervals take it as known.")
            )
    back = np.eye(len(solved.beta))
    others = np.arange(len(back)) != 2
    back[np.ix_(others, others)] = rescale(
        sample.outcome, np.vstack([np.ones(sample.rows), sample.marker, sample.covariates])
    )[1]
    return wald_terms(
        _labels(sample, trial.model.direction), back @ solved.beta, back @ covariance @ back.T
    ), notices


def response_curves(sample: Sample, fit: SubgroupFit, grid: Floats) -> Floats:
    """(2, grid): the fitted chance of "yes" for control and treated patients, averaged over the covariates."""
    intercept, slope, effect, *others = (term.estimate for term in fit.terms)
    acts = inside(grid, 0.0, np.array([fit.cutpoint.estimate]), fit.model.direction)[0]
    offsets = np.quantile(np.array(others) @ sample.covariates, np.linspace(0.01, 0.99, 50))
    predictor = intercept + slope * grid + np.outer([0, effect], acts)
    return chances(fit.model.link, predictor[..., None] + offsets)[0][1].mean(axis=-1)


def _loglik(sample: Sample, model: SubgroupModel, terms: tuple[Term, ...], cut: float) -> float:
    """With error the method has no likelihood."""
    if sample.noisy or sample.treatment is None:
        return math.nan
    acts = inside(sample.marker, 0.0, np.array([cut]), model.direction) * sample.treatment
    predictor = np.array([term.estimate for term in terms]) @ np.vstack(
        [np.ones(sample.rows), sample.marker, acts, sample.covariates]
    )
    no, yes = chances(model.link, predictor)[0]
    return float(np.log(np.where(sample.event > 0, yes, no)).sum())


def _verdict(tests: dict[str, Test], primary: str) -> Verdict:
    """Once the primary test finds an effect, it is called general only if the whole trial shows it and
    there is no sign that it varies with the marker."""
    if math.isnan(tests[primary].p):
        return "untested"
    if not tests[primary].rejects:
        return "none"
    if primary == "procedure_a":
        return "all" if tests["overall"].p <= LEVEL * OVERALL_SHARE else "subgroup"
    return "all" if tests["overall"].rejects and not tests["interaction"].rejects else "subgroup"


def _searching_tests(
    profile: ScoreProfile, overall: Solved, overall_p: float, resampling: Resampling
) -> tuple[dict[str, Test], float]:
    names = ("sup_score", "procedure_a", "procedure_b", "interaction")
    if not resampling.for_tests:
        return {name: untested(_NULLS[name], "resampling is off") for name in names}, math.nan
    supremum = multiplier_supremum(profile.cuts, profile.scores(), "sup_score", resampling)
    both = procedures(profile, overall_p, resampling)
    interaction = untested(_NULLS["interaction"], f"the overall model failed: {overall.failure}")
    if not overall.failure:
        trial = profile.trial
        low = np.mean(trial.sample.marker <= profile.cuts[:, None], axis=1)
        cuts = (
            profile.cuts[np.minimum(low, 1 - low) >= trial.model.min_share]
            if len(profile.cuts) > 1
            else profile.cuts
        )
        interaction = untested(_NULLS["interaction"], "no cutpoint leaves the minimum share on each side")
        if len(cuts):
            scores = ScoreProfile(trial, overall, cuts, overall_effect=True).scores()
            interaction = multiplier_supremum(cuts, scores, "interaction", resampling).test(
                _NULLS["interaction"]
            )
    return dict(
        zip(names, (supremum.test(_NULLS["sup_score"]), both.a, both.b, interaction), strict=True)
    ), supremum.bar


def _prepare(sample: Sample, model: SubgroupModel) -> tuple[Trial, Solved]:
    if sample.error and sample.error.distribution != "normal":
        raise SettingsError("subgroup-test supports normal error only. Remove error_distribution.")
    labels = (*sample.adjuster_labels, Label("marker", sample.marker_names[0]))
    refuse_collinear(sample.outcome, np.vstack([sample.adjusters, sample.marker]), labels)
    refuse_excess_error(sample)
    trial = Trial(sample, model)
    null = solve_constant(trial, False)
    if null.failure:
        raise NotEstimableError(
            f"The model of the outcome on “{sample.marker_names[0]}” and the covariates is not estimable: "
            f"{null.failure} (separation, or an error too large for these data). Drop a covariate or lower the error."
        )
    return trial, null


def fit_subgroup_test(sample: Sample, model: SubgroupModel, resampling: Resampling = OFF) -> SubgroupFit:
    trial, null = _prepare(sample, model)
    notices = [
        *few_events_notices(sample.limiting_events, len(null.beta) + 2),
        *reliability_notices(sample, WEAK_RELIABILITY),
        *tied_marker_notices(sample),
    ]
    overall = solve_constant(trial, True)
    overall_term = _effect(Label("treatment", sample.treatment_name), overall)
    tests = {
        "overall": chi_square_test(
            (overall_term.estimate / overall_term.se) ** 2, 1, _NULLS["overall"], "Wald test"
        )
    }
    if overall.failure:
        tests["overall"] = untested(_NULLS["overall"], overall.failure)

    fixed = None if model.cutpoint is None else (model.cutpoint,)
    listed = np.array(
        model.candidates or fixed or spaced_candidates(sample.marker, 5, "equal", model.direction)
    )
    candidates, tests["joint_wald"] = joint_wald(trial, listed)
    profile = ScoreProfile(trial, null, np.array(fixed) if fixed else profile_cuts(trial))
    searching, bar = _searching_tests(profile, overall, overall_term.p, resampling)
    tests |= searching

    cutpoint = Cutpoint(profile.best, interval="fixed")
    if not fixed:
        cutpoint = Cutpoint(profile.best, searched=(float(profile.cuts[0]), float(profile.cuts[-1])))
        message = "Effects at the best cutpoint are overstated and their p-values are not corrected for the search. Rely on the primary test."
        notices.append(Notice("uncorrected_p", message))
        if resampling.for_bootstrap:
            cutpoint, failures = bootstrap_cutpoint(trial, cutpoint, profile.cuts, resampling)
            notices += failures
    terms, trouble = terms_at(trial, cutpoint)
    both_sides = solve_both_sides(trial, float(trial.standardised(np.array(cutpoint.estimate))))
    sides = tuple(
        _effect(Label("treatment", side), both_sides, 2 + k)
        for k, side in enumerate(("above", "at or below"))
    )

    likelihood_cutpoint = math.nan
    if not sample.noisy and not fixed and model.link == "logit":
        likelihood_cutpoint = float(profile.cuts[np.argmax(likelihood_profile(trial, profile.cuts).loglik)])
    primary = model.primary if resampling.for_tests else "joint_wald"
    return SubgroupFit(
        model,
        _verdict(tests, primary),
        primary,
        tests,
        overall_term,
        candidates,
        cutpoint,
        terms,
        sides,
        profile.cuts,
        profile.statistics,
        bar,
        _loglik(sample, model, terms, cutpoint.estimate),
        likelihood_cutpoint,
        (*trouble, *notices),
        fit_subgroup_test(replace(sample, error=None), model, resampling) if sample.noisy else None,
    )
