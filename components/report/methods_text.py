"""A methods paragraph for a manuscript, with its references."""

from cutlens.components.answers.base import error_in_words
from cutlens.results import Result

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


def methods_paragraph(result: Result, version: str) -> tuple[str, list[str]]:
    """The paragraph, and the references that it cites."""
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
        f"{sample.patients:,} patients with complete data ({sample.events:,} events) by {', '.join(model)}."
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
    parts += result.presenter.methods()
    parts.append(
        f"The analysis is exploratory, used Cutlens {version} with seed {analysis.seed}, and is reported "
        "with the REMARK guideline in mind."
    )
    text = " ".join(parts)
    return text, [reference for name, reference in REFERENCES.items() if name in text]
