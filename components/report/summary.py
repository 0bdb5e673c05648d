"""The first page of a report, which can be read alone."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from cutlens.components import words
from cutlens.components.charts.chart import Chart
from cutlens.components.control_names import without_brackets
from cutlens.components.report.dossier import Dossier
from cutlens.components.report.limits import standing, unwarned, warnings_of
from cutlens.components.report.sections import SECTIONS, validation_title
from cutlens.components.results.answer import Answer, error_in_words, join
from cutlens.components.results.outcomes import view_of
from cutlens.components.results.rows import NATURAL, PROBABLY
from cutlens.components.results.shown import Shown, with_notices
from cutlens.components.results.validation.answer import key_figures
from cutlens.errors import counted

_MOST_CAUTIONS = 4


@dataclass(frozen=True)
class FirstPage:
    """The leading finding's answer, a line on each of the `others`, and how far to rely on them."""

    title: str
    answer: Answer
    others: list[tuple[str, str]]  # each finding's name and headline
    patients: str
    figure: Chart | None
    standing: str


def _headline(shown: Shown) -> str:
    answer = shown.answer()
    if answer.summary is None:
        return answer.headline
    # A headline that names a cutoff leaves it to this row to say how firm that is.
    firmness = [
        f"{row.question} {row.word}."
        for row in answer.summary.rows
        if (row.question, row.word) == (NATURAL, PROBABLY)
    ]
    return join(answer.summary.headline, *firmness)


def _others(dossier: Dossier) -> Iterator[tuple[str, str, str]]:
    """Each finding but the leading one, in the report's order: its section, its name and its headline."""
    lead = dossier.findings[0]
    if dossier.screen and dossier.screen is not lead:
        yield "choice", "Screen", _headline(dossier.screen.presenter)
    for key in SECTIONS:
        for result in dossier.results_on(key):
            if result is not lead:
                yield key, result.method.title, _headline(result.presenter)
    for validation in dossier.validations:
        if validation is not lead:
            patients = counted(validation.fit.study.sample.patients, "patient")
            yield (
                "validation",
                f"{validation_title(validation)}, in {patients}",
                join(_headline(validation.presenter), key_figures(validation.fit)),
            )


def other_findings(dossier: Dossier, left_out: Collection[str] = ()) -> list[tuple[str, str]]:
    """The name and the headline of each further finding, unless its section is `left_out`.

    A validation's verdict always stays, since a report that hid a failed one would mislead.
    """
    return [
        (name, headline)
        for key, name, headline in _others(dossier)
        if key == "validation" or key not in left_out
    ]


def _title(dossier: Dossier) -> str:
    study, lead = dossier.study, dossier.findings[0]
    if lead is dossier.screen:
        return f"A screen of {counted(len(lead.fit.markers), 'marker')} for {words.event(study)}"
    return f"{words.opening(study)} and {words.event(study)}" + ": a validation" * (dossier.main is None)


def _patients(dossier: Dossier) -> str:
    """Sentences that say who was analysed, and how."""
    study = dossier.study
    view = view_of(study)
    sentences = [f"This rests on {study.sample.patients:,} patients ({view.counted()})."]
    if study.excluded:
        sentences.append(f"Rows left out: {words.left_out(study)}.")
    sentences.append(view.follow_up())
    if study.sample.treatment is not None:
        sentences.append(f"The arms are {study.arms[1]} and {study.arms[0]}.")
    if study.sample.noisy:
        sentences.append(f"The assay was taken to have {error_in_words(study)}.")
    return join(*sentences, _adjustment(dossier))


def _adjustment(dossier: Dossier) -> str:
    study, settings = dossier.study, dossier.study.settings
    if study.adjusted:
        return ""  # a note of the answer says which of its figures are adjusted
    is_joint = dossier.main is not None and not dossier.main.method.compares_markers
    others = settings.other_markers if is_joint else ()
    subject = f"The {'main ' * (len(dossier.findings) > 1)}result"
    if settings.covariates or settings.strata or others:
        return f"{subject} is adjusted for {words.adjusted_for(study, *others)}."
    return f"{subject} is not adjusted for other risk factors."


def _answer(dossier: Dossier) -> Answer:
    """The leading answer, cut to a page's length, with the gravest cautions of all the findings."""
    answer = dossier.findings[0].presenter.answer()
    lead, notices = dossier.findings[0].warnings, warnings_of(dossier)
    of_validations = {notice.code for validation in dossier.validations for notice in validation.warnings}
    # Another analysis of the same patients has much the same words for a fault that the leading one names.
    repeated = {notice.code for notice in lead} - of_validations
    notices = [notice for notice in notices if notice in lead or notice.code not in repeated]
    cautions = [*dossier.cautions, *with_notices(answer, notices).caveats, *unwarned(dossier)]
    shown = list(map(without_brackets, cautions[: max(_MOST_CAUTIONS, len(dossier.cautions) + 1)]))
    if rest := len(cautions) - len(shown):
        shown.append(f"The full report has {counted(rest, 'further caution')}.")
    summary = answer.summary
    if summary:
        summary = replace(summary, rows=tuple(row for row in summary.rows if not row.is_idle))
    return replace(answer, caveats=tuple(shown), summary=summary)


def _figure(dossier: Dossier) -> Chart | None:
    shown = dossier.findings[0].presenter
    items = shown.headline_charts() or shown.everything()
    return next((item for item in items if isinstance(item, Chart)), None)


def first_page(dossier: Dossier, left_out: Collection[str]) -> FirstPage:
    """The summary of a report from which the sections with these keys are `left_out`. It names them."""
    omitted = [f"“{section.heading}”" for key, section in SECTIONS.items() if key in left_out]
    omissions = f"The authors left {words.listed(omitted)} out of this report." if omitted else ""
    return FirstPage(
        title=_title(dossier),
        answer=_answer(dossier),
        others=other_findings(dossier, left_out),
        patients=_patients(dossier),
        figure=_figure(dossier),
        standing=join("These data are simulated." * dossier.simulated, standing(dossier), omissions),
    )
