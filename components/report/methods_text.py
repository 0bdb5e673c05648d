"""A methods paragraph for a manuscript, with its references."""

from cutlens.api.results import Result
from cutlens.components.results.answer import error_in_words
from cutlens.errors import counted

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
    "(Firth)": "Firth D. Bias reduction of maximum likelihood estimates. Biometrika 1993.",
    "Aalen & Johansen": (
        "Aalen OO, Johansen S. An empirical transition matrix for non-homogeneous Markov chains based on "
        "censored observations. Scandinavian Journal of Statistics 1978."
    ),
    "Gray's test": (
        "Gray RJ. A class of K-sample tests for comparing the cumulative incidence of a competing risk. "
        "Annals of Statistics 1988."
    ),
    "Fine & Gray": (
        "Fine JP, Gray RJ. A proportional hazards model for the subdistribution of a competing risk. Journal "
        "of the American Statistical Association 1999."
    ),
    "Uno et al.": (
        "Uno H, Cai T, Tian L, Wei LJ. Evaluating prediction rules for t-year survivors with censored "
        "regression models. Journal of the American Statistical Association 2007."
    ),
    "Vickers & Elkin": (
        "Vickers AJ, Elkin EB. Decision curve analysis: a novel method for evaluating prediction models. "
        "Medical Decision Making 2006."
    ),
    "Vickers, Kattan & Sargent": (
        "Vickers AJ, Kattan MW, Sargent DJ. Method for evaluating prediction models that apply the results "
        "of randomized trials to individual patients. Trials 2007."
    ),
    "REMARK": (
        "McShane LM, Altman DG, Sauerbrei W, et al. Reporting recommendations for tumor marker prognostic "
        "studies (REMARK). Journal of the National Cancer Institute 2005."
    ),
}


def _group_methods(result: Result) -> list[str]:
    parts, competing = [], result.analysis.competing_states
    if competing:
        parts.append(
            f"A status of {' or '.join(competing)} was a competing event. Groups were described by "
            "cumulative incidence (Aalen & Johansen), and compared by Gray's test and by Fine & Gray's "
            "regression."
        )
    if result.analysis.horizon is not None:
        source = "" if competing else ", from Kaplan–Meier curves"
        parts.append(
            f"Each group's risk and restricted mean survival were taken at the horizon{source}. Accuracy by "
            "then was estimated with inverse-probability-of-censoring weights (Uno et al.)."
        )
    return parts


def methods_paragraph(result: Result, version: str) -> tuple[str, list[str]]:
    """A manuscript's methods paragraph for the result, and the references that it cites."""
    analysis, study, sample = result.analysis, result.study, result.study.sample
    model = [result.presenter.regression_name]
    if analysis.covariates:
        model.append(f"adjusted for {', '.join(analysis.covariates)}")
    if analysis.strata:
        model.append(f"stratified by {', '.join(analysis.strata)}")
    if analysis.entry:
        model.append("allowing for delayed entry")
    parts = [
        f"We related {sample.marker_names[0]} to {analysis.event or analysis.outcome} in "
        f"{sample.patients:,} patients with complete data ({counted(sample.events, 'event')}) by "
        f"{', '.join(model)}."
    ]
    if sample.noisy:
        estimated = sample.error and sample.error.squares is not None
        source = (
            "estimated from replicate readings, whose mean was analysed" if estimated else "taken as known"
        )
        parts.append(
            f"Measurement error was assumed additive and {analysis.error_distribution} "
            f"({error_in_words(study)}), {source}."
        )
    parts += [*result.presenter.methods(), *_group_methods(result)]
    parts.append(
        f"The analysis is exploratory, used Cutlens {version} with seed {analysis.seed}, and is reported "
        "with the REMARK guideline in mind."
    )
    text = " ".join(parts)
    return text, [reference for name, reference in REFERENCES.items() if name in text]
