"""The sections of a report, in a paper's order. Each gives its own Methods and its own Results."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

from cutlens.api.registry import METHODS
from cutlens.api.results import Result
from cutlens.api.validating import Validation
from cutlens.components import words
from cutlens.components.report.design_text import design_methods
from cutlens.components.report.dossier import Dossier
from cutlens.components.report.limits import limits_of, unwarned, warnings_of
from cutlens.components.report.methods_text import analysis_methods, marker_methods
from cutlens.components.report.tried import as_tried, tried_table
from cutlens.components.results.added_value.answer import added_methods, added_results
from cutlens.components.results.answer import join
from cutlens.components.results.by_group.answer import breakdown_methods
from cutlens.components.results.citations import Sentence, Work, cite
from cutlens.components.results.contents import Item
from cutlens.components.results.groups.harm import harm_results
from cutlens.components.results.outcomes import view_of
from cutlens.components.results.patients.figures import histogram
from cutlens.components.results.patients.tables import (
    answers_tables,
    baseline_table,
    flow_table,
    gaps_tables,
    readings_tables,
)
from cutlens.components.results.rows import NOISE
from cutlens.components.results.screen.paper import screen_methods, screen_results
from cutlens.components.results.validation.answer import other_outcome
from cutlens.components.results.validation.paper import validation_methods
from cutlens.errors import counted
from cutlens.intake.study import Study

Place = Literal["results", "discussion", "supplement"]
_MARKERS_LISTED = 20
_RECORDED = (
    "These analyses were looked at in the dashboard. Work done before the file was loaded is not listed."
)
_UNRECORDED = "This report is of one command. Cutlens kept no record of any other that was run on the file."
_GREY_ZONE = (
    "The grey zone of a cutoff holds the readings whose chance of being truly above it is between 5% and "
    "95%, given the assay's error and the estimated distribution of the true marker."
)


@dataclass(frozen=True)
class Passage:
    """What a report says of one finding: how it was reached, what it is, and its figures and tables."""

    text: str
    items: Sequence[Item] = ()
    methods: Sequence[Sentence] = ()
    heading: str = ""  # shown if its section has other passages
    cautions: Sequence[str] = ()
    points: Sequence[str] = ()  # a list, under the text


@dataclass(frozen=True)
class Section:
    """A part of the report that can be ticked. `applies` must be quick; `passages` may be slow."""

    heading: str
    applies: Callable[[Dossier], object]
    passages: Callable[[Dossier], Iterator[Passage]]
    place: Place = "results"


def _flow(study: Study, subject: str = "analysis") -> str:
    """Sentences on how many patients were analysed and left out, and how long they were followed."""
    view, sample = view_of(study), study.sample
    analysed = f"The {subject} included {counted(sample.patients, 'patient')} ({view.counted()})."
    left_out = (
        f"Of {study.table_rows:,} rows in the file, we left out {words.left_out(study)}."
        if study.excluded
        else ""
    )
    arms = ""
    if sample.treatment is not None:
        control, treated = (
            f"{name} ({sample.seen_in(rows):,})" for name, rows in zip(study.arms, sample.arms, strict=True)
        )
        arms = f"The arms were {treated} and {control}."
    return join(analysed, left_out, arms, view.follow_up())


def _further_design(study: Study, dossier: Dossier) -> list[Sentence]:
    """What there is to say of the design of this `study`, beyond what is said of the main one's."""
    said = design_methods(dossier.study)
    return [sentence for sentence in design_methods(study) if sentence not in said]


def _patients(dossier: Dossier) -> Iterator[Passage]:
    study, lead = dossier.study, dossier.findings[0]
    items: list[Item] = [flow_table(study), *gaps_tables(study)] if dossier.main else [flow_table(study)]
    methods = design_methods(study)
    if lead is not dossier.screen:
        split = lead.workup.partition if isinstance(lead, Result) else dossier.validations[0].fit.split
        items += [baseline_table(study, None if dossier.is_of_a_test else split), histogram(study)]
        methods = [*marker_methods(study), *methods]
    yield Passage(_flow(study), items, methods)


def _choice(dossier: Dossier) -> Iterator[Passage]:
    main, screen = dossier.main, dossier.screen
    picked = [notice.message for notice in main.analysis.picked_notices()] if main else []
    if screen is None:
        assert main is not None
        chosen = (
            f"The marker was chosen from {main.analysis.screened_from:,}, in a screen that is not shown here."
        )
        yield Passage(chosen, methods=[chosen], cautions=picked)
        return
    shown, fit = screen.presenter, screen.fit
    strongest = shown.strongest() if fit.markers else ""
    items: list[Item] = [shown.volcano(), shown.markers_table(_MARKERS_LISTED)] if fit.markers else []
    items += shown.skipped_tables(_MARKERS_LISTED)
    patients = f"The screen was of {counted(fit.study.sample.patients, 'patient')}." * bool(main)
    text = join(patients, screen_results(fit), strongest, harm_results(fit.study, fit.harm))
    methods = [*screen_methods(fit), *_further_design(fit.study, dossier)]
    yield Passage(text, items, methods, cautions=[*picked, *shown.answer().caveats])


def _analyses(topic: str, dossier: Dossier) -> Iterator[Passage]:
    for k, result in enumerate(dossier.results_on(topic)):
        shown, patients = result.presenter, result.study.sample.patients
        others = f"This analysis was of {counted(patients, 'patient')}." * (
            patients != dossier.study.sample.patients
        )
        methods = [*analysis_methods(result, is_further=k > 0), *_further_design(result.study, dossier)]
        cautions = [*shown.answer().caveats, *dossier.misfit * (result is dossier.main)]
        yield Passage(join(shown.results(), others), shown.own_items(), methods, shown.title, cautions)


def with_added_value(dossier: Dossier) -> Result | None:
    """The result whose added value is reported. Each analysis has one, and they differ only in its split."""
    return next((result for result in dossier.results if result.added), None)


def _added(dossier: Dossier) -> Iterator[Passage]:
    if (result := with_added_value(dossier)) and result.added:
        added, shown = result.added, result.presenter
        text = join(added_results(added), *(row.text for row in shown.added_rows()))
        methods = [*added_methods(added), *_further_design(added.study, dossier)]
        yield Passage(text, shown.added_items(), methods, "What the marker adds")
    for result in dossier.results:
        if result.breakdown and (groups := result.presenter.by_group):
            heading = f"{result.method.title}, by {result.analysis.by}"
            methods = breakdown_methods(result.study, result.breakdown)
            yield Passage(groups.results(), result.presenter.breakdown_items(), methods, heading)


def _noise_sentence(result: Result) -> str:
    summary = result.presenter.answer().summary
    return join(*(row.text for row in summary.rows if row.question == NOISE)) if summary else ""


def _noise(dossier: Dossier) -> Iterator[Passage]:
    yield from _analyses("noise", dossier)
    for result in dossier.results:
        shown = result.presenter
        if shown.topic == "noise" or not result.study.sample.noisy:
            continue
        zones = shown.grey_zone_sentence() if shown.offers_cutoff else ""
        if text := join(_noise_sentence(result), zones):
            charts, methods = (shown.grey_zone_charts(), [_GREY_ZONE]) if zones else ([], [])
            yield Passage(text, charts, methods, f"Noise and the {shown.title.lower()}")


def _has_noise(dossier: Dossier) -> bool:
    noisy = [result for result in dossier.results if result.study.sample.noisy]
    is_described = any(
        _noise_sentence(one) or (one.workup.grey_zones and one.presenter.offers_cutoff) for one in noisy
    )
    return is_described or bool(dossier.results_on("noise"))


def validation_title(validation: Validation) -> str:
    """What was validated, such as "Validation of the step cutoff"."""
    method = METHODS.get(validation.fit.rule.contents.method)
    return (
        f"Validation of the {method.title.lower()}"
        if method and method.name != "auto"
        else "Validation of the cutoff"
    )


def _validations(dossier: Dossier) -> Iterator[Passage]:
    for validation in dossier.validations:
        fit, answer = validation.fit, validation.presenter.answer()
        text, items, methods = (
            join(answer.headline, answer.detail),
            validation.presenter.everything(),
            validation_methods(fit),
        )
        if fit.study is not dossier.study:
            text = join(_flow(fit.study, "validation"), text)
            items = [*items, baseline_table(fit.study, None if fit.rule.contents.promise else fit.split)]
            methods += design_methods(fit.study)
        cautions = [*answer.caveats, *filter(None, [other_outcome(fit)])]
        yield Passage(text, items, methods, validation_title(validation), cautions)


def _tried(dossier: Dossier) -> Iterator[Passage]:
    tried = [*(dossier.tried or ()), *map(as_tried, dossier.results)]
    items = [tried_table(tried, dossier.study)] if tried else []
    yield Passage(_UNRECORDED if dossier.tried is None else _RECORDED, items)


def _limits(dossier: Dossier) -> Iterator[Passage]:
    yield Passage(limits_of(dossier), heading="What the study cannot show")
    if warnings := [*unwarned(dossier), *(notice.message for notice in warnings_of(dossier))]:
        yield Passage("", points=warnings, heading="Every warning that the analyses gave")


def _checks(dossier: Dossier) -> Iterator[Passage]:
    diagnosis = dossier.diagnosis
    assert diagnosis is not None
    answer = diagnosis.answer
    by_term = [item for name in diagnosis.marker_terms for item in diagnosis.by_term[name]]
    methods: list[Sentence] = []
    if answer.summary:
        methods.append(
            "The fit of the main model was checked by its residuals, and by adding a spline in the marker."
        )
    if answer.summary and dossier.study.settings.outcome is None:
        methods.append(
            cite("Proportional hazards were tested (Grambsch & Therneau).", Work.GRAMBSCH_THERNEAU)
        )
    text = join(answer.headline, answer.detail, *answer.notes)
    yield Passage(text, [*diagnosis.contents.everything, *by_term], methods, cautions=answer.caveats)


def _reading_tables(dossier: Dossier) -> list[Item]:
    return [*readings_tables(dossier.study), *answers_tables(dossier.study)]


def _reading(dossier: Dossier) -> Iterator[Passage]:
    yield Passage("", _reading_tables(dossier))


def _of_analyses(heading: str, topic: str) -> Section:
    return Section(heading, lambda dossier: dossier.results_on(topic), partial(_analyses, topic))


def _is_picked(dossier: Dossier) -> bool:
    return bool(dossier.screen or (dossier.main and dossier.main.analysis.picked_notices()))


def _has_wider(dossier: Dossier) -> bool:
    return any(result.added or result.breakdown for result in dossier.results)


SECTIONS = {
    "patients": Section("Patients and design", bool, _patients),
    "choice": Section("Choice of marker", _is_picked, _choice),
    "shape": _of_analyses("Shape and cutoff", "shape"),
    "subgroup": _of_analyses("Who responds", "subgroup"),
    "decision": _of_analyses("A cutoff to act on", "decision"),
    "accuracy": _of_analyses("Diagnostic accuracy", "accuracy"),
    "added": Section("Added value and groups", _has_wider, _added),
    "noise": Section("Assay noise", _has_noise, _noise),
    "validation": Section("Validation", lambda dossier: dossier.validations, _validations),
    "tried": Section("Everything tried", bool, _tried, "discussion"),
    "limits": Section("Limits", bool, _limits, "discussion"),
    "checks": Section("Checks of the model", lambda dossier: dossier.modelled, _checks, "supplement"),
    "reading": Section("How the file was read", _reading_tables, _reading, "supplement"),
}
