"""Messages name settings as Python and the command line do. On a page, they name the controls instead."""

import re
from dataclasses import dataclass

from cutlens.api.registry import METHODS
from cutlens.components.questions import LISTED, QUESTIONS


@dataclass(frozen=True)
class Control:
    """Where a setting is made: its label, its page, and any folded section that holds it."""

    label: str
    route: str = "data"
    section: str = ""


def _under(route: str, section: str, **labels: str) -> dict[str, Control]:
    return {name: Control(label, route, section) for name, label in labels.items()}


DESIGN_SECTION = "How was the study done?"
SHAPING_SECTION = "A ratio or a change, or only some patients"
CONTROLS = {
    **_under(
        "data",
        DESIGN_SECTION,
        randomised="Was treatment randomised?",
        case_control="Were patients chosen by their outcome?",
        prevalence="Share of the population with the outcome",
        landmark="When was the marker measured?",
        missing="Patients who lack a covariate",
        weights="Sampling weights",
        clusters="Clusters",
        survey_strata="Survey strata",
    ),
    **_under(
        "data",
        SHAPING_SECTION,
        divide_by="Then divide by",
        **dict.fromkeys(("only", "at_least", "at_most"), "Restrict the patients by"),
    ),
    **_under(
        "data",
        "",
        event_value="Value that means the event",
        competing_value="Competing events",
        competing_is="For the patient, a competing event is",
        outcome_type="Outcome",
        outcome_is="For the patient, yes is",
        treated_value="Treated arms",
        control_value="Control arms",
        time_unit="Time unit",
        start_date="Start date",
        end_date="End date",
    ),
    **_under(
        "data",
        "More roles",
        centres="Numbered centres enter as",
        replicates="Repeat measurements",
        cohort_value="Cohorts to analyse",
        second_time="A further column of follow-up",
        entry="Entry time",
        patient_id="Patient id",
    ),
    **_under(
        "data",
        "How the file is read",
        header_row="Row with the column names",
        missing_codes="Values that mean missing",
        join_on=QUESTIONS["join_on"].topic,
        **{name: question.topic for name, question in LISTED.items()},
    ),
    **_under("threshold", "", error_sd="Assay error"),
    **_under(
        "threshold",
        "Model settings",
        min_share="Cutoffs searched",
        other_markers="Further markers",
        single_index="Combine the markers into a single index",
        resamples="Resamples",
    ),
    **_under("accuracy", "Model settings", positive_if="Which readings are positive"),
    **_under("added_value", "", by="Compare groups by"),
    **_under("subgroup_test", "", candidate_count="How many"),
    **_under("measurement_error", "", error_covariance="Further noisy markers"),
    **_under(
        "measurement_error",
        "Model settings",
        error_distribution="Error distribution",
        estimator="Estimator",
        subset="Its further equations",
    ),
}
_ANY = "|".join(CONTROLS)
# Those that are also plain words count as settings only in brackets, or with a value.
_COMPOUND = "|".join(name for name in CONTROLS if "_" in name)
_QUOTED = re.compile("(“[^“”]*”)")  # the user's own words
_CHOICES = re.compile(rf"Set ({_ANY}) \(--[\w-]+\) to one of: [^“”]*$")
_FLAG = re.compile(r" \(--[\w-]+\)| or from --\w+")
_BRACKETED = re.compile(rf" \(({_ANY})\)")
_WITH_VALUE = re.compile(rf"\b({_ANY})(=|(?<=[a-z]) to )([\w-]+)")
_BARE = re.compile(rf"\b({_COMPOUND})\b")
_METHOD = re.compile(rf"(?:The method )?\b({'|'.join(name for name in METHODS if '-' in name)})\b")
_OTHER_METHOD = re.compile(rf"The method ({'|'.join(METHODS)})\b")


def _label(match: re.Match[str]) -> str:
    return f"“{CONTROLS[match[1]].label}”"


def _with_value(match: re.Match[str]) -> str:
    name, link, value = match.groups()
    answers = QUESTIONS[name].answers if name in QUESTIONS else {}
    if link == "=":
        return f"“{CONTROLS[name].label}: {answers.get(value, value)}”"
    return f"{_label(match)} to “{answers[value]}”" if value in answers else match[0]


def without_brackets(text: str) -> str:
    """The text without the settings that it names in brackets, for a programmer's sake."""
    return _BRACKETED.sub("", text)


def _reworded(text: str) -> str:
    text = _CHOICES.sub(lambda match: f"Answer that under {_label(match)}.", text)
    text = without_brackets(_FLAG.sub("", text))
    text = _BARE.sub(_label, _WITH_VALUE.sub(_with_value, text))
    for pattern in (_METHOD, _OTHER_METHOD):
        text = pattern.sub(lambda match: f"“{METHODS[match[1]].title}”", text)
    return text


def in_page_words(message: str) -> str:
    """The message with controls' labels in place of settings and flags. What it quotes is left alone."""
    parts = _QUOTED.split(message)
    return "".join(part if k % 2 else _reworded(part) for k, part in enumerate(parts))


def settings_named(message: str) -> list[str]:
    """The settings that a message names and that have a control, in the order in which it names them."""
    unquoted = _QUOTED.sub("", message)
    found = [match for pattern in (_BARE, _BRACKETED, _CHOICES) for match in pattern.finditer(unquoted)]
    found += [match for match in _WITH_VALUE.finditer(unquoted) if match[2] == "="]
    return list(dict.fromkeys(match[1] for match in sorted(found, key=re.Match.start)))
