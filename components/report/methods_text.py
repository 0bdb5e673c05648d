"""A methods paragraph for a manuscript, with its references."""

from cutlens.components import words
from cutlens.components.report.answers.base import error_in_words
from cutlens.results import Result
from cutlens.stats.binary.subgroup_test import SubgroupFit
from cutlens.stats.error.corrected_cox import CorrectedFit
from cutlens.stats.resampling import Resampling
from cutlens.stats.threshold.model import ThresholdFit

REFERENCES = {
    "Liu & Chen": (
        "Liu SS, Chen BE. Continuous threshold models with two-way interactions in survival analysis. "
        "Canadian Journal of Statistics 2020."
    ),
    "Zhu & Huang": (
        "Zhu M, Huang Y. Trend-constrained corrected score for proportional hazards model with covariate "
        "measurement error. Contemporary Clinical Trials Communications 2015."
    ),
    "Ma & Yin": (
        "Ma Y, Yin G. Testing overall and subpopulation treatment effects with measurement errors. "
        "Statistica Sinica 2013."
    ),
    "Jiang, Freidlin & Simon": (
        "Jiang W, Freidlin B, Simon R. Biomarker-adaptive threshold design. Journal of the National Cancer "
        "Institute 2007."
    ),
    "Lausen & Schumacher": "Lausen B, Schumacher M. Maximally selected rank statistics. Biometrics 1992.",
    "REMARK": (
        "McShane LM, Altman DG, Sauerbrei W, et al. Reporting recommendations for tumor marker prognostic "
        "studies (REMARK). Journal of the National Cancer Institute 2005."
    ),
}


def _threshold(result: Result, fit: ThresholdFit, resampling: Resampling) -> list[str]:
    model, sample = fit.model, result.study.sample
    form = (
        "a hinge, flat up to a cutpoint and linear above it (Liu & Chen)"
        if model.shape == "hinge"
        else "a step at a cutpoint"
    )
    if model.segmented:
        form = "two straight lines that meet at a cutpoint (Liu & Chen)"
    parts = [
        f"The marker entered as {form}{'' if sample.treatment is None else ', with a treatment interaction'}."
    ]
    if len(sample.markers) > 1:
        parts.append(
            f"The markers were {', '.join(sample.marker_names)}, "
            f"{'combined in a single index' if model.single_index else 'each with its own cutpoint'}."
        )
    if result.analysis.interactions:
        parts.append("Chosen covariates also interacted with it.")
    if fit.ordinary:
        parts.append(
            "The true marker was treated as latent, its distribution estimated by penalised log-spline "
            "deconvolution, and the likelihood maximised "
            "by EM. This combination is Cutlens's own, checked by simulation; its intervals allow for the "
            "estimated distribution."
        )
    if model.robust:
        parts.append("Standard errors are sandwich estimates.")
    if fit.rivals and sample.treatment is not None:
        parts.append(
            "The interaction was tested on the marker's ranks, against a null model with a natural spline in "
            "its normal scores and, for survival, with effects that may change over follow-up."
        )
    if fit.rivals:
        parts.append(
            "A cutpoint was called supported only if it held up against a natural spline and against a "
            "family of smooth monotone curves."
        )
    if not fit.profiles:
        return [
            *parts,
            "The cutpoint was declared as fixed in advance, and tested by the "
            f"{fit.tests['marker_effect'].method}.",
        ]
    interval = "" if fit.cutpoint.interval == "none" else f"; its 95% interval is by {fit.cutpoint.interval}"
    parts.append(
        f"The cutpoint maximised the likelihood over values that leave at least {model.min_share:.0%} of "
        f"patients on each side{interval}."
    )
    if resampling.for_tests and len(sample.markers) == 1:
        parts.append(
            "To allow for the search, each test took the supremum of score statistics over candidate "
            f"cutpoints, with p-values from {resampling.for_tests:,} permutations or multiplier resamples."
        )
    if "max_logrank" in fit.tests:
        parts.append("The maximally selected log-rank statistic is also given (Lausen & Schumacher).")
    if fit.honest_effects:
        parts.append(
            "Effects were corrected for optimism by repeating the search in bootstrap resamples, and by "
            "repeated 10-fold cross-validation."
        )
    return parts


def _corrected(fit: CorrectedFit, resampling: Resampling) -> list[str]:
    estimator = words.estimator_in_prose(fit.model.estimator)
    if fit.model.estimator == "augmented":
        estimator += f" of order {fit.model.order}, which minimises a quadratic inference function"
    parts = [f"The marker entered linearly, and the estimator was {estimator} (see Zhu & Huang)."]
    if fit.reason:
        parts.append(f"It was picked from the data by a fixed rule, because {fit.reason}.")
    if fit.interval == "one_sided":
        return [*parts, "Intervals are of Wald type, with the marker's left open away from no effect."]
    if fit.interval == "wald":
        return [*parts, "Intervals are of Wald type."]
    return [
        *parts,
        "Intervals invert the quadratic inference function at a critical value calibrated in "
        f"{resampling.for_bootstrap:,} bootstrap resamples.",
    ]


def _subgroup(result: Result, fit: SubgroupFit) -> list[str]:
    cuts = ", ".join(words.cut_text(result.study, candidate.cut) for candidate in fit.candidates)
    located = (
        "maximised the score statistic, with a bootstrap interval where resampling was on"
        if fit.cutpoint.searched
        else "was fixed in advance"
    )
    return [
        f"The marker entered linearly, and the treatment acted only {fit.model.direction} a cutpoint, "
        f"estimated by the semiparametric method of Ma & Yin with a {fit.model.proposal} proposal.",
        f"The primary test was: {words.TESTS[fit.primary]} ({fit.tests[fit.primary].method}). The joint "
        f"Wald test used the candidates {cuts}; procedures A and B follow Jiang, Freidlin & Simon.",
        "Treatment was permuted among patients with similar marker values, and each Wald test took the "
        "p-value of the matching score test where that was larger.",
        f"The cutpoint {located}.",
    ]


def methods_paragraph(result: Result, version: str) -> tuple[str, list[str]]:
    analysis, study, fit = result.analysis, result.study, result.fit
    sample, resampling = study.sample, analysis.resampling()
    model = (
        f"Cox regression ({analysis.ties.capitalize()} ties)"
        if study.survival
        else "logistic regression"
        if analysis.link == "logit"
        else "probit regression"
    )
    adjusted = (f", adjusted for {', '.join(analysis.covariates)}" if analysis.covariates else "") + (
        f", stratified by {', '.join(analysis.strata)}" if analysis.strata else ""
    )
    parts = [
        f"We related {sample.marker_names[0]} to {analysis.event or analysis.outcome} in "
        f"{sample.patients:,} patients with complete data "
        f"({sample.events:,} events) by "
        f"{model}{adjusted}{', allowing for delayed entry' if analysis.entry else ''}."
    ]
    if sample.noisy:
        source = (
            "estimated from replicate readings, whose mean was analysed"
            if sample.error and sample.error.squares is not None
            else "taken as known"
        )
        parts.append(
            f"Measurement error was assumed additive and {analysis.error_distribution} "
            f"({error_in_words(study)}), {source}."
        )
    parts += (
        _threshold(result, fit, resampling)
        if isinstance(fit, ThresholdFit)
        else _corrected(fit, resampling)
        if isinstance(fit, CorrectedFit)
        else _subgroup(result, fit)
    )
    parts.append(
        f"The analysis is exploratory, used Cutlens {version} with seed {analysis.seed}, and is reported "
        "with the REMARK guideline in mind."
    )
    text = " ".join(parts)
    return text, [reference for name, reference in REFERENCES.items() if name in text]
