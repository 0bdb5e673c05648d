"""The record of everything that was tried on a file, in words."""

import math
from collections.abc import Sequence

from cutlens.api.analysis import Analysis
from cutlens.api.results import Result
from cutlens.components import words
from cutlens.components.questions import QUESTIONS
from cutlens.components.results.sheet import Sheet
from cutlens.intake.study import Study
from cutlens.methods.locked_rule import group_cutpoints

Tried = tuple[str, str, str]  # marker, model, cutoff
# Settings that the list of trials gives elsewhere, or that make no new analysis.
_NOT_A_TRIAL = {"method", "marker", "transform", "cutpoint", "risk", "benefit", "resamples", "sheet"}
_NOT_A_TRIAL |= {"horizon", "time_unit", "sensitivity", "specificity", "lock", "subtract", "divide_by"}
_NOT_A_TRIAL |= {"outcome_is", "competing_is", "marker_name", "marker_unit", "event_name", "baseline_columns"}
_NOT_A_TRIAL |= {"screened_from", "screened_q", "screened_for", "prevalence"}
# The words before a setting's value, where its own name would not do.
_WORDS = {name: f"{question.topic.lower()}:" for name, question in QUESTIONS.items()} | {
    "time": "follow-up in",
    "event": "event in",
    "outcome": "outcome in",
    "treatment": "arms in",
    "covariates": "adjusted for",
    "categorical": "as categories:",
    "strata": "stratified by",
    "by": "in groups by",
    "weights": "weighted by",
    "cohort": "cohorts in",
    "other_markers": "together with",
    "min_share": "least share on each side:",
    "error_sd": "assay error SD",
    "error_covariance": "assay errors' covariance",
    "case_control": "patients chosen by outcome:",
    "inclusive": "at or above the cutoff:",
    "missing": "missing covariates:",
    "direction": "effect",
    "robust": "robust standard errors:",
    "positive_if": "positive readings:",
    "primary": "primary test:",
}


def _value(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{_value(own)} in {column}" for column, own in value.items())
    if isinstance(value, list):
        return ", ".join(map(_value, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return words.number(value) if isinstance(value, float) else str(value)


def with_settings(title: str, analysis: Analysis) -> str:
    """A model as the list of what was tried names it: its `title`, and the settings that tell it apart."""
    settings = analysis.model_dump(mode="json", exclude_defaults=True, exclude=_NOT_A_TRIAL)
    if "primary" in settings:
        settings["primary"] = words.TESTS[settings["primary"]]
    phrases = [
        f"{_WORDS.get(name, name.replace('_', ' ') + ':')} {_value(value)}"
        for name, value in settings.items()
    ]
    return f"{title} ({'; '.join(phrases)})"


def as_tried(result: Result) -> Tried:
    """The result as a line in the list of what was tried."""
    model = with_settings(result.method.title, result.analysis.as_read())
    study, split = result.study, result.workup.rule_by_group
    own = [
        f"{words.exact(cut)} in {label}"
        for label, cut in (group_cutpoints(study, split) if split else {}).items()
        if math.isfinite(cut)
    ]
    cutoffs = f"{words.listed(own)} (searched)" if own else result.presenter.cutoff_tried()
    return study.sample.marker_names[0], model, cutoffs


def tried_table(tried: Sequence[Tried], study: Study) -> Sheet:
    """The table of what was tried: one row for each marker and model, with its cutoffs.

    The record holds columns' names, so that naming the `study`'s marker anew is not counted as a new try.
    """
    column, label = study.settings.marker_formula, study.marker_label
    called = {form.format(column): form.format(label) for form in ("{}", "log({})", "log({} + 1)")}
    merged: dict[tuple[str, str], list[str]] = {}
    for marker, model, cutoff in dict.fromkeys(tried):
        merged.setdefault((called.get(marker, marker), model), []).append(cutoff)
    rows = [[*key, ", ".join(cutoffs)] for key, cutoffs in merged.items()]
    note = (
        "The p-values allow for the search over one marker's cutoffs, not for trying several markers, "
        "models or groupings."
    )
    return Sheet("Everything tried on this file", ["Marker", "Model", "Cutoffs"], rows, note)


def groupings_caution(columns: Sequence[str]) -> str:
    """A caution if the results have been broken down by more than one of these `columns`; else empty."""
    if len(columns) < 2:
        return ""
    return (
        f"{len(columns)} groupings were tried: {words.listed(columns)}. The p-values allow for one. The more "
        "are tried, the likelier it is that one differs by chance."
    )
