"""The checks of the very model that a result shows, for the Diagnostics page and the report."""

from dataclasses import dataclass, replace

from cutlens.components.results.answer import Answer
from cutlens.components.results.contents import Contents, Item
from cutlens.components.results.diagnostics.answer import fit_answer
from cutlens.components.results.diagnostics.tables import shapes_table
from cutlens.components.results.outcomes import view_of
from cutlens.components.results.presenter import Presenter
from cutlens.components.results.rows import VALIDATE
from cutlens.errors import NotEstimableError

_EXPECTED = (
    "The assay error is allowed for by giving each patient their expected true value, which is approximate."
)
_AS_MEASURED = "These checks take the marker as measured, ignoring the assay error."
_FIRST_IMPUTATION = "The residuals and their tests use one of the imputed sets of covariates."
_FADING = "Assay error alone can make an effect seem to fade with time, most of all in a large study."


@dataclass(frozen=True)
class Diagnosis:
    """Whether a model fits, in words, charts and tables. `by_term` has more charts for each term's name."""

    answer: Answer
    contents: Contents
    by_term: dict[str, list[Item]]
    marker_terms: list[str]  # those of `by_term` that are of the marker or the treatment
    is_news: bool = False  # whether a test finds a fault of which the result itself has not warned


def diagnose(shown: Presenter) -> Diagnosis:
    """Check the model behind a result's answer, with any cutoff held where that answer has it."""
    workup, study = shown.workup, shown.study
    if workup.method.rests_on_counts:
        detail = "Its figures are counts of the patients on each side of a cutoff, and assume no shape."
        answer = Answer(
            f"The {shown.title.lower()} has no model whose fit could be checked.",
            detail,
            fallback_step=VALIDATE,
        )
        return Diagnosis(answer, Contents(), {}, [])
    model, subject = workup.checked, shown.checked_subject()
    tables = [
        *shown.own_checks(),
        *([shapes_table(study, workup.rival_shapes)] if workup.rival_shapes else []),
    ]
    try:
        residuals = view_of(study).residuals(model)
    except NotEstimableError as problem:
        answer = Answer(f"The fit of the {subject.name} cannot be checked.", str(problem), "caution")
        return Diagnosis(answer, Contents(main=tables), {}, [])
    was_warned = any(notice.code == "hazards_not_proportional" for notice in shown.warnings)
    answer = fit_answer(
        shown.title, subject, workup.misfit, residuals.steady, was_warned, model.form == "curve"
    )
    if len(study.marker_labels) > 1:
        answer = replace(
            answer, caveats=(f"The charts and the cutoffs in the table are of {study.marker_label} only.",)
        )
    if study.sample.noisy:
        caveats = [*answer.caveats, _EXPECTED if model.true else _AS_MEASURED]
        caveats += [_FADING] * bool(residuals.steady and residuals.steady.rejects)
        answer = replace(answer, caveats=tuple(caveats))
    if study.sample.imputations is not None:
        answer = replace(answer, notes=(_FIRST_IMPUTATION,))
    contents = replace(residuals.contents, main=[*tables, *residuals.contents.main])
    names = [model.name_of(term) for term in model.terms if term.role != "covariate"]
    own = [name for name in names if name in residuals.by_term]
    is_unsteady = bool(residuals.steady and residuals.steady.rejects) and not was_warned
    return Diagnosis(answer, contents, residuals.by_term, own, workup.misfit.rejects or is_unsteady)
