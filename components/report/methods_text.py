"""A methods paragraph for a manuscript, with its references."""

from cutlens.api.results import Result
from cutlens.components.report.design_text import design_methods
from cutlens.components.results.added_value.answer import added_methods
from cutlens.components.results.answer import error_in_words
from cutlens.components.results.by_group.answer import breakdown_methods
from cutlens.components.results.citations import Cited, Sentence, Work, cite
from cutlens.errors import counted


def _group_methods(result: Result) -> list[Sentence]:
    parts: list[Sentence] = []
    competing = result.analysis.competing_states
    if competing:
        parts.append(
            cite(
                f"A status of {' or '.join(competing)} was a competing event. Groups were described by "
                "cumulative incidence (Aalen & Johansen), and compared by Gray's test and by Fine & Gray's "
                "regression.",
                Work.AALEN_JOHANSEN,
                Work.GRAY,
                Work.FINE_GRAY,
            )
        )
    if result.analysis.horizon is not None:
        source = "" if competing else ", from Kaplan–Meier curves"
        parts.append(
            cite(
                f"Each group's risk and restricted mean survival were taken at the horizon{source}. Accuracy "
                f"by then was estimated with inverse-probability-of-censoring weights (Uno et al.).",
                Work.UNO,
            )
        )
    return parts


def methods_paragraph(result: Result, version: str) -> tuple[str, list[str]]:
    """A manuscript's methods paragraph for the result, and the references that it cites."""
    analysis, study, sample = result.analysis, result.study, result.study.sample
    model = [result.presenter.regression_name]
    if study.settings.covariates:
        model.append(f"adjusted for {', '.join(study.settings.covariates)}")
    if analysis.strata:
        model.append(f"stratified by {', '.join(analysis.strata)}")
    if analysis.entry:
        model.append("allowing for delayed entry")
    complete = " with complete data" * (sample.imputations is None)
    events = f" ({counted(sample.events, 'event')})" * (not study.is_continuous)
    parts: list[Sentence] = [
        f"We related {sample.marker_names[0]} to {analysis.event or analysis.outcome} in "
        f"{sample.patients:,} patients{complete}{events} by "
        f"{', '.join(model)}.",
        *design_methods(study),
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
    if any(notice.code == "error_not_corrected" for notice in result.warnings):
        parts.append("The estimates and tests were not corrected for it.")
    parts += [*result.presenter.methods(), *_group_methods(result)]
    parts += added_methods(result.added) if result.added else []
    parts += breakdown_methods(study, result.breakdown) if result.breakdown else []
    parts.append(
        cite(
            f"The analysis is exploratory, used Cutlens {version} with seed {analysis.seed}, and is reported "
            f"with the {result.presenter.guideline.name} guideline in mind.",
            result.presenter.guideline,
        )
    )
    cited = {work for part in parts if isinstance(part, Cited) for work in part.works}
    return " ".join(map(str, parts)), [work.value for work in Work if work in cited]
