"""Where a report answers each item of its reporting guideline, and what only the authors can supply.

The items' numbers are the guidelines'. The words are ours, and much shorter.
"""

from collections.abc import Collection
from dataclasses import dataclass

from cutlens.components.report.dossier import Dossier
from cutlens.components.report.sections import SECTIONS, with_added_value
from cutlens.components.results.citations import Work
from cutlens.components.results.sheet import Sheet

_ALL = "All of it"
_FINDINGS = ("choice", "shape", "subgroup", "decision", "accuracy", "validation")


@dataclass(frozen=True)
class _Item:
    number: str
    asks: str
    places: tuple[str, ...] = ()  # the keys of `_places` that answer it, at least in part
    authors: str = ""  # what is left for them even then


_REMARK = (
    _Item(
        "1", "The marker, the aims, and any hypothesis held beforehand", ("summary",), "Aims and hypotheses"
    ),
    _Item(
        "2",
        "Who the patients were, and who was eligible",
        ("patients",),
        "Their source, disease and criteria",
    ),
    _Item("3", "The treatments given, and how they were allotted", ("arms",), "What each treatment was"),
    _Item("4", "The specimens, and how they were kept"),
    _Item(
        "5",
        "The assay, its quality control, and blinding to the outcome",
        ("noise",),
        "All but the size of its error",
    ),
    _Item(
        "6",
        "How and when patients were selected, and for how long followed",
        ("patients",),
        "Dates, and whether prospective",
    ),
    _Item("7", "What counted as the endpoint", ("patients",), "Its clinical definition"),
    _Item("8", "Every variable that was considered", ("choice", "tried"), "Any considered elsewhere"),
    _Item("9", "Why the study has this size"),
    _Item(
        "10",
        "The models, their checks, and the handling of missing data",
        ("methods", "checks"),
        "Why these covariates",
    ),
    _Item("11", "How the marker's values were used, and how any cutoff was reached", ("methods",)),
    _Item(
        "12",
        "How many patients and events there were at each stage",
        ("patients",),
        "Any excluded before this file",
    ),
    _Item(
        "13",
        "Age, sex, known risk factors and the marker, with missing values",
        ("baseline",),
        "Any that the table lacks",
    ),
    _Item("14", "How the marker relates to known risk factors", ("baseline",), "Any that the table lacks"),
    _Item("15", "The marker's effect on its own, with a figure", ("groups", "adjusted")),
    _Item("16", "The effects of all variables in the adjusted model, with intervals", ("adjusted",)),
    _Item(
        "17",
        "The marker's effect beside the standard risk factors",
        ("adjusted",),
        "Whether these are the standard ones",
    ),
    _Item(
        "18",
        "Checks of assumptions, sensitivity analyses and validation",
        ("checks", "by", "noise", "validation"),
    ),
    _Item(
        "19",
        "What the results mean, and the study's limits",
        ("limits",),
        "The meaning, beside other studies",
    ),
    _Item("20", "What follows for research and for care"),
)
_STARD = (
    _Item("1", "A title or abstract that names a measure of accuracy"),
    _Item("2", "A structured abstract", ("summary",), "The abstract itself"),
    _Item("3", "The background, and the role meant for the test"),
    _Item("4", "The aims and hypotheses"),
    _Item("5", "Whether the data were collected by a plan made beforehand"),
    _Item("6", "Who was eligible", ("patients",), "The clinical criteria"),
    _Item("7–9", "How, where and when patients were found, and whether consecutively"),
    _Item(
        "10",
        "The test and the reference standard, in enough detail to repeat",
        ("patients",),
        "All but their names",
    ),
    _Item("11", "Why this reference standard was used"),
    _Item("12a", "The test's cutoffs, and whether they were set beforehand", ("test",), "Why these targets"),
    _Item("12b", "What made the reference standard positive", ("reading",), "Its clinical definition"),
    _Item("13", "What the readers of each knew of the other, and of the patient"),
    _Item("14", "How accuracy was estimated and compared", ("test",)),
    _Item("15", "What was done with results that were neither positive nor negative"),
    _Item("16", "What was done about missing results", ("patients",), "Why they were missing"),
    _Item(
        "17",
        "Any analysis of how accuracy varies, and whether it was planned",
        ("by",),
        "Which were planned",
    ),
    _Item("18", "Why the study has this size"),
    _Item("19", "The flow of patients, as a diagram", ("patients",), "The diagram, from eligibility on"),
    _Item("20", "The patients' characteristics", ("baseline",), "Any that the table lacks"),
    _Item("21", "How ill the cases were, and what the others had instead"),
    _Item("22", "The time, and any treatment, between test and reference standard"),
    _Item("23", "The test's results against the reference standard's", ("test",)),
    _Item("24", "The accuracy, with its intervals", ("test",)),
    _Item("25", "Any harm from the test or the reference standard"),
    _Item("26", "The study's limits", ("limits",), "Bias from the design"),
    _Item("27", "What follows for practice"),
    _Item("28–30", "Registration, where the protocol is, and funding"),
)


def guideline_of(dossier: Dossier) -> Work:
    """STARD if the marker is reported as a diagnostic test, and otherwise REMARK."""
    return Work.STARD if dossier.is_of_a_test else Work.REMARK


def _places(dossier: Dossier, included: Collection[str]) -> dict[str, list[str]]:
    """For each kind of content, the headings under which this report has it."""
    is_screen = dossier.findings[0] is dossier.screen
    tested_again = any(one.fit.accuracy for one in dossier.validations)
    kinds = {key: [key] for key in SECTIONS} | {
        "arms": ["patients"] * (dossier.study.sample.treatment is not None),
        "baseline": ["patients"] * (not is_screen),
        "groups": ["shape", "subgroup", "decision"] if dossier.results else ["validation"],
        "adjusted": ["added"] * bool(with_added_value(dossier)),
        "by": ["added"] * any(result.breakdown for result in dossier.results),
        "test": ["accuracy", *["validation"] * tested_again],
    }
    places = {
        kind: [SECTIONS[key].heading for key in keys if key in included] for kind, keys in kinds.items()
    }
    has_methods = any(key in included for key in (*_FINDINGS, "noise"))
    return places | {"summary": ["Summary"], "methods": ["Methods"] * has_methods}


def checklist(dossier: Dossier, included: Collection[str]) -> Sheet:
    """The guideline's table for a report that has the sections with these keys."""
    guideline, places, rows = guideline_of(dossier), _places(dossier, included), []
    for item in _STARD if guideline is Work.STARD else _REMARK:
        headings = list(dict.fromkeys(heading for kind in item.places for heading in places[kind]))
        left = (item.authors or "–") if headings else _ALL
        rows.append([item.number, item.asks, "; ".join(headings) or "–", left])
    note = "The items are shortened and in our own words. For a submission, fill in the guideline's own form."
    header = ["Item", "What to report", "Where this report has it", "Left to the authors"]
    return Sheet(f"The {guideline.name} items", header, rows, note)
