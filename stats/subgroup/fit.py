"""Does a treatment work in a subgroup defined by a noisy marker? The front end to Ma & Yin's method."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from cutlens.errors import NotEstimableError
from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import (
    LEAST_RESAMPLES,
    PROCEDURE_A_OVERALL_SHARE,
    SHARP_STEP_CRITICAL,
    WEAK_RELIABILITY_FOR_SCORES,
)
from cutlens.stats.engine.regression import refuse_collinear, rescale
from cutlens.stats.execution.resampling import OFF, Resampling
from cutlens.stats.inference import (
    CHI2_95,
    LEVEL,
    Cutpoint,
    Label,
    Notice,
    Term,
    Test,
    few_events_notices,
    side_in_words,
    untested,
    wald_terms,
)
from cutlens.stats.measurement_error.corrected_cox import reliability_notices
from cutlens.stats.sample import Sample, refuse_excess_error
from cutlens.stats.subgroup.cutpoint import locate, opened
from cutlens.stats.subgroup.estimation import Solved, solve_both_sides, solve_constant, solve_subgroup
from cutlens.stats.subgroup.heterogeneity import interaction_test, linearity_notices
from cutlens.stats.subgroup.joint_test import Candidate, effect_term, joint_test, overall_test
from cutlens.stats.subgroup.score_profile import NO_EFFECT, ScoreProfile, profile_cuts, searching_tests
from cutlens.stats.subgroup.semiparametric import SubgroupModel, Trial, chances, inside
from cutlens.stats.subgroup.unrandomised import AdjustedProfile
from cutlens.stats.subgroup.wald_cutpoint import wald_cutpoint
from cutlens.stats.threshold.latent.search import true_marker_density
from cutlens.stats.threshold.search.candidates import tied_marker_notices

WhoBenefits = Literal["all", "subgroup", "some", "none", "untested"]
_UNCORRECTED = Notice(
    "uncorrected_p",
    "Effects at the best cutpoint are overstated and their p-values are not corrected for the search. Rely "
    "on the primary test.",
)


@dataclass(frozen=True)
class SubgroupFit:
    """Ma & Yin's tests and verdict, and the model at the best cutpoint. Effects are log odds or probits."""

    model: SubgroupModel
    verdict: WhoBenefits
    primary: str
    tests: dict[str, Test]
    overall: Term
    candidates: tuple[Candidate, ...]
    cutpoint: Cutpoint  # if searched for, the likelihood's
    terms: tuple[Term, ...]  # at the cutpoint
    split: float  # the cutpoint, or a better division if the model's one-sided effect does not hold
    sides: tuple[Term, ...]  # the treatment's effect above `split`, and at or below it
    cuts: Floats
    statistics: Floats
    bar: float  # the critical value of the sup-score test
    loglik: float
    score_cutpoint: float  # the paper's estimates, where its statistics peak; NaN if the cutpoint is fixed
    wald_cutpoint: float
    notices: tuple[Notice, ...]
    ordinary: "SubgroupFit | None" = None

    @property
    def likelihood_cutpoint(self) -> float:
        """The cutpoint if it was searched for, as procedures A and B would; else NaN."""
        return self.cutpoint.estimate if self.cutpoint.searched else math.nan


def _labels(sample: Sample, model: SubgroupModel) -> tuple[Label, ...]:
    side = side_in_words(model.direction == "above", model.inclusive and model.cutpoint is not None)
    return (
        Label("intercept", "intercept"),
        *sample.marker_labels,
        Label("interaction", sample.treatment_name, qualifier=f", {side} the {{cut}}"),
        *sample.covariate_labels,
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
    return wald_terms(_labels(sample, trial.model), back @ solved.beta, back @ covariance @ back.T), notices


def response_curves(sample: Sample, fit: SubgroupFit, grid: Floats) -> Floats:
    """(2, grid): the fitted chance of "yes" for control and treated patients, averaged over the
    covariates."""
    intercept, slope, effect, *others = (term.estimate for term in fit.terms)
    acts = inside(grid, 0.0, np.array([fit.cutpoint.estimate]), fit.model.direction)[0]
    offsets = np.quantile(np.array(others) @ sample.covariates, np.linspace(0.01, 0.99, 50))
    predictor = intercept + slope * grid + np.outer([0, effect], acts)
    in_sample = chances(fit.model.link, predictor[..., None] + offsets)[0][1].mean(axis=-1)
    return special.expit(special.logit(in_sample) + sample.outcome.odds_shift)


def _loglik(sample: Sample, model: SubgroupModel, terms: tuple[Term, ...], cut: float) -> float:
    """The model's log-likelihood at `cut`; NaN with error, where the method has no likelihood."""
    if sample.noisy or sample.treatment is None:
        return math.nan
    acts = inside(sample.marker, 0.0, np.array([cut]), model.direction) * sample.treatment
    predictor = np.array([term.estimate for term in terms]) @ np.vstack(
        [np.ones(sample.rows), sample.marker, acts, sample.covariates]
    )
    no, yes = chances(model.link, predictor)[0]
    return float(np.log(np.where(sample.event > 0, yes, no)).sum())


def _verdict(tests: dict[str, Test], primary: str) -> WhoBenefits:
    """Who benefits. A subgroup needs the test of interaction, and an average that of the whole trial."""
    if math.isnan(tests[primary].p):
        return "untested"
    if not tests[primary].rejects:
        return "none"
    if primary == "procedure_a" and tests["overall"].p <= LEVEL * PROCEDURE_A_OVERALL_SHARE:
        return "all"
    if tests["interaction"].rejects:
        return "subgroup"
    return "all" if tests["overall"].rejects else "some"


def _has_effect(tests: dict[str, Test], primary: str) -> bool:
    """Whether the primary or the sup-score test finds an effect. Without resamples, a bound stands in."""
    sup_score = tests["sup_score"]
    clears_bound = math.isnan(sup_score.p) and sup_score.statistic > SHARP_STEP_CRITICAL
    return tests[primary].rejects or sup_score.rejects or clears_bound


def _may_vary(tests: dict[str, Test]) -> bool:
    """Whether the test of interaction finds one, or could not be made."""
    return tests["interaction"].rejects or math.isnan(tests["interaction"].p)


def _sides(trial: Trial, cut: float) -> tuple[Term, ...]:
    solved = solve_both_sides(trial, float(trial.standardised(np.array(cut))))
    return tuple(
        effect_term(Label("treatment", side), solved, 2 + k)
        for k, side in enumerate(("above", "at or below"))
    )


def _acts_elsewhere(trial: Trial, cut: float, critical: float = CHI2_95) -> bool:
    """Whether the treatment clearly has an effect on the side of `cut` where the model allows none."""
    effect = _sides(trial, cut)[trial.model.direction == "above"]
    return effect.estimate**2 > critical * effect.se**2


def _hides_division(trial: Trial, best: float, strongest: float) -> bool:
    """Whether the model's `best` cut is no guide to an interaction that is `strongest` at another."""
    model = trial.model
    share = inside(trial.sample.marker, 0.0, np.array([best]), model.direction).mean()
    # That cut was searched for, and if it lies past the true one some effect must show short of it.
    return bool(share > 1 - model.min_share) or _acts_elsewhere(trial, strongest, SHARP_STEP_CRITICAL)


def _prepare(sample: Sample, model: SubgroupModel) -> tuple[Trial, Solved]:
    labels = (*sample.adjuster_labels, *sample.marker_labels)
    refuse_collinear(sample.outcome, np.vstack([sample.adjusters, sample.marker]), labels)
    refuse_excess_error(sample)
    trial = Trial(sample, model)
    null = solve_constant(trial, False)
    if null.failure:
        raise NotEstimableError(
            f"The model of the outcome on “{sample.shown_names[0]}” and the covariates is not estimable: "
            f"{null.failure} (separation, or an error too large for these data). Drop a covariate or lower "
            "the error."
        )
    return trial, null


def fit_subgroup_test(sample: Sample, model: SubgroupModel, resampling: Resampling = OFF) -> SubgroupFit:
    """Test whether the treatment works, overall or beyond a cutpoint, and fit the model at the best one.

    The marker's error, if any, is allowed for; `ordinary` then holds the fit that ignores it.
    """
    trial, null = _prepare(sample, model)
    notices = [
        *few_events_notices(sample.outcome.limiting_events, len(null.beta) + 2),
        *reliability_notices(sample, WEAK_RELIABILITY_FOR_SCORES),
        *tied_marker_notices(sample),
        *linearity_notices(sample),
        *resampling.notices,
    ]
    tests: dict[str, Test] = {}
    overall_term, tests["overall"] = overall_test(trial, null)

    fixed = None if model.cutpoint is None else (model.cutpoint,)
    candidates, tests["joint_wald"] = joint_test(trial, null)
    first_stage = true_marker_density(sample) if sample.needs_correcting else None
    # Before the profile, so that a large study never holds the scores of both.
    interaction, strongest = interaction_test(sample, model, first_stage and first_stage[1], resampling)
    cuts = np.array(fixed) if fixed else profile_cuts(trial)
    profile = ScoreProfile(trial, null, cuts) if model.may_shuffle else AdjustedProfile(trial, cuts)
    searching = {
        name: untested(NO_EFFECT, "resampling is off") for name in ("sup_score", "procedure_a", "procedure_b")
    }
    searching, bar = (
        searching_tests(profile, tests["overall"].p, resampling)
        if resampling.for_tests
        else (searching, math.nan)
    )
    tests |= searching
    for name in {"sup_score", "sup_score_permuted"} & tests.keys():
        tests[name] = replace(tests[name], statistic=float(profile.statistics.max()), df=1)
    tests["interaction"] = interaction
    primary = model.primary if resampling.for_tests >= LEAST_RESAMPLES else "joint_wald"

    statistics, peak = profile.statistics, float(cuts[np.argmax(profile.statistics)])
    del profile  # its scores are the largest arrays of all
    cutpoint, split = Cutpoint(peak, interval="fixed"), peak
    if not fixed:
        located = locate(trial, (float(cuts[0]), float(cuts[-1])), first_stage, resampling)
        best = located.cutpoint.estimate
        split = (
            strongest if tests["interaction"].rejects and _hides_division(trial, best, strongest) else best
        )
        has_cutpoint = _has_effect(tests, primary) and split == best
        spares_some = _may_vary(tests) and not _acts_elsewhere(trial, best)
        cutpoint = opened(located, model.direction, has_cutpoint, spares_some)
        notices += [_UNCORRECTED, *located.notices]
    terms, trouble = terms_at(trial, cutpoint)
    if tests["interaction"].rejects and _acts_elsewhere(trial, split):
        message = (
            "The arms also differ on the side of the cutoff where this model takes them to be alike, so its "
            "fitted curves and cutoff mislead. Try the other direction, or the step model."
        )
        notices.append(Notice("effect_on_other_side", message))

    if tests[primary].rejects and tests["sup_score"].p > LEVEL and resampling.for_tests >= LEAST_RESAMPLES:
        message = "The sup-score test over every cutoff, which assumes the least, is not significant."
        notices.append(Notice("not_confirmed", message))
    same_cuts = replace(model, candidates=tuple(candidate.cut for candidate in candidates))
    return SubgroupFit(
        model=model,
        verdict=_verdict(tests, primary),
        primary=primary,
        tests=tests,
        overall=overall_term,
        candidates=candidates,
        cutpoint=cutpoint,
        terms=terms,
        split=split,
        sides=_sides(trial, split),
        cuts=cuts,
        statistics=statistics,
        bar=bar,
        loglik=_loglik(sample, model, terms, cutpoint.estimate),
        score_cutpoint=math.nan if fixed else peak,
        wald_cutpoint=math.nan if fixed else wald_cutpoint(trial, cuts),
        notices=(*trouble, *notices),
        ordinary=fit_subgroup_test(sample.as_measured, same_cuts, resampling) if sample.noisy else None,
    )
