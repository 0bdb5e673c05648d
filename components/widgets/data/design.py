"""The questions on how the study was done. Each is asked only of a file that it can apply to."""

from collections.abc import Callable, Iterable
from typing import Any

import streamlit as st

from cutlens.components import words
from cutlens.components.control_names import DESIGN_SECTION
from cutlens.components.results.patients.tables import gaps_tables
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.routes import current_route, page
from cutlens.components.widgets.session import current
from cutlens.errors import SettingsError
from cutlens.intake.checks.design_cautions import lost_share, sign_of_sampling
from cutlens.intake.checks.timing import IMMORTAL_TIME
from cutlens.intake.roles.survey import recognised_survey
from cutlens.intake.study import Study
from cutlens.stats.calibration import NOTABLE_LOSS
from cutlens.stats.inference import Notice

_ANSWERS = {"yes": "Yes", "no": "No", "unsure": "Not sure"}
_STORED = {"yes": True, "no": False, "unsure": None}
_MOST_NAMED = 4
_MOST_CENTRES = 4  # columns offered
_SURVEY_BOXES = {
    "weights": ("Sampling weights", "How many people each row stands for."),
    "clusters": (
        "Clusters",
        "A survey's primary sampling units, or the id of a patient who has two eyes here.",
    ),
    "survey_strata": ("Survey strata", "The strata within which the clusters were drawn."),
}
_IMPUTING_HELP = (
    "Each gap is filled many times with the value of a similar patient, and the results are pooled, so the "
    "intervals allow for what is not known. The marker, the outcome and the arm are never filled in."
)


def _choice(
    label: str, key: str, options: dict[str, str], value: str, store: Callable[[str], None], **extra: Any
) -> None:
    """Draw a row of buttons whose `value` stands for more than one setting, or for none."""
    bound = controls.binding(f"design-{key}", value, store)
    st.segmented_control(
        label, list(options), default=value, required=True, format_func=options.__getitem__, **bound, **extra
    )


def _answer(stated: bool | None) -> str:
    return next(answer for answer, stored in _STORED.items() if stored is stated)


def _randomised(study: Study | None) -> None:
    stated = controls.chosen("randomised")

    def store(answer: str) -> None:
        current().change(randomised=_STORED[answer])

    _choice("Was treatment randomised?", "randomised", _ANSWERS, _answer(stated), store)
    if study is None or stated is False:
        return
    if study.imbalance:
        differ = f"the arms differ in {words.listed(study.imbalance_labels)} by far more than chance"
        display.note(f"Taken on your word, though {differ}." if stated else f"⚠ Our guess is no: {differ}.")
    elif stated is None:
        checked = words.listed([study.marker_label, *study.settings.covariates[:_MOST_NAMED]])
        further = (
            "and more" if len(study.settings.covariates) > _MOST_NAMED else "but nothing else was checked"
        )
        display.note(f"It is assumed so until you say. The arms look alike in {checked}, {further}.")


def prevalence_box(label: str, **extra: Any) -> None:
    """Draw the box for the population's share with the outcome, in percent."""

    def store(percent: float | None) -> None:
        if percent is not None and not 0 < percent < 100:
            raise SettingsError("The share must be above 0% and below 100%.")
        current().change(prevalence=percent and round(percent / 100, 12))

    prevalence = controls.chosen("prevalence")
    percent = prevalence and round(100 * prevalence, 10)
    bound = controls.binding("design-prevalence", percent, store)
    st.session_state[bound["key"]] = percent
    st.number_input(label, value=None, step=1.0, format="%g", **bound, **extra)


def _sampling(study: Study | None) -> None:
    prevalence = controls.chosen("prevalence")
    stated = controls.chosen("case_control")

    def store(answer: str) -> None:
        # One that was given for a case–control study goes with that answer.
        current().change(case_control=_STORED[answer], prevalence=None if stated else prevalence)

    help_text = (
        "As in a case–control study, where those with the outcome and those without are recruited apart."
    )
    _choice(
        "Were patients chosen by their outcome?", "sampling", _ANSWERS, _answer(stated), store, help=help_text
    )
    if stated or prevalence:
        prevalence_box("Share of the population with the outcome (%)", placeholder="such as 3", width=320)
        if prevalence:
            display.note(f"That is 1 person in {words.number(1 / prevalence)}.")
    elif stated is None and study:
        sign = sign_of_sampling(study)
        display.note(f"⚠ Our guess is yes: {sign}." if sign else "Our guess is no.")


def _late_notices(study: Study | None) -> list[Notice]:
    return [notice for notice in study.notices if notice.code == "marker_known_later"] if study else []


def _timing(study: Study | None) -> None:
    landmark = controls.chosen("landmark")
    is_later = bool(landmark) or controls.chosen("measured_later", None if landmark is None else False)
    when = {True: "later", False: "start", None: "unsure"}[is_later]

    def store(answer: str) -> None:
        current().change(landmark=None, measured_later={"later": True, "start": False}.get(answer))

    def store_landmark(time: float | None) -> None:
        current().change(landmark=time, measured_later=True)

    options = {"start": "At the start", "later": "Later", "unsure": "Not sure"}
    _choice("When was the marker measured?", "timing", options, when, store)
    if when == "later":
        unit = controls.chosen("time_unit") or ("days" if controls.chosen("start_date") else "as in the data")
        bound = controls.binding("design-landmark", landmark, store_landmark)
        st.session_state[bound["key"]] = landmark
        label = f"Landmark: the time by which it was known ({unit})"
        st.number_input(label, 0.0, None, None, 1.0, "%g", width=380, **bound)
        chosen = " Only those still at risk then are analysed; the marker must use no reading after it."
        display.note(
            IMMORTAL_TIME + (chosen if landmark else " ⚠ Until you give a time, that is not allowed for.")
        )
    else:
        guess = "⚠ Our guess is later." if _late_notices(study) else "Our guess is at the start."
        display.note(f"{guess * (when == 'unsure')} {IMMORTAL_TIME}")


def _adjusting_for(centre: str, is_wanted: bool) -> dict[str, Any]:
    """The changes that take this column of centres into the model as categories, or out of it."""
    settings = current().settings
    if is_wanted:
        covariates = list(dict.fromkeys([*settings.covariates, centre]))
        return {"covariates": covariates, "categorical": settings.categorical, "centres": "categories"}
    roles = ("covariates", "categorical", "strata")
    return {role: [name for name in getattr(settings, role) if name != centre] for role in roles}


def _centre_counts() -> dict[str, int]:
    """How many levels each column of centres has, of those that are free to be adjusted for."""
    settings, found = current().settings, current().centres()
    taken = set(settings.role_columns) - {*settings.covariates, *settings.strata}
    counts = {name: len(levels.labels) for name, levels in found.items() if name not in taken}
    return dict(list(counts.items())[:_MOST_CENTRES])


def _centres(counts: dict[str, int]) -> None:
    settings = current().settings
    display.text("Are there several centres or batches?", "question")
    for name, count in counts.items():
        is_used = name in (*settings.covariates, *settings.strata)

        def store(is_wanted: bool, name: str = name) -> None:
            current().change(**_adjusting_for(name, is_wanted))

        label = f"Yes, {count:,} in {display.quoted(name)}: compare patients within each"
        st.checkbox(label, is_used, **controls.binding(f"design-centre-{name}", is_used, store))


def _unused_survey() -> dict[str, str]:
    """By role, the columns of NHANES's design that the table has and the settings do not use."""
    found = recognised_survey(current().table(), current().settings)
    return {role: name for role, name in found.items() if controls.chosen(role) is None}


def _offer_survey(key: str) -> None:
    if unused := _unused_survey():
        names = words.listed([display.quoted(name) for name in unused.values()])
        controls.button(f"Use the survey design: {names}", key, **unused)


def _survey() -> None:
    display.text("Is this a survey, or do rows come in clusters?", "question")
    if _unused_survey():
        display.note("⚠ Our guess is yes: these columns look like those of NHANES.")
        _offer_survey("design-use-survey")
    names = current().table().names
    for column, (role, (label, advice)) in zip(st.columns(3), _SURVEY_BOXES.items(), strict=True):
        with column:
            controls.select(label, role, names, optional=True, help=advice)
    if controls.chosen("weights") and controls.chosen("clusters"):
        display.note("If the marker was measured in a subsample, such as those who fasted, use its weights.")


def _gaps(study: Study | None) -> None:
    options = {"drop": "Leave them out", "impute": "Impute the gaps"}
    controls.segments("Patients who lack a covariate", "missing", options, help=_IMPUTING_HELP)
    if study and len(study.incomplete):
        display.note(f"That is {len(study.incomplete):,} patients, or {words.share(lost_share(study))}.")
        for sheet in gaps_tables(study):
            display.item(sheet)


def design_questions(study: Study | None) -> None:
    """Draw the questions that apply. They are folded away unless the data, or an answer, call for them."""
    settings, centres = current().settings, _centre_counts()
    has_gaps = settings.missing == "impute" or bool(study and lost_share(study) > NOTABLE_LOSS)
    has_sign = bool(_late_notices(study) or (study and sign_of_sampling(study)))
    answers = (
        settings.landmark,
        settings.case_control,
        settings.prevalence,
        controls.chosen("measured_later"),
    )
    is_answered = any(answer is not None for answer in answers) or bool(settings.survey_columns)
    has_sign |= bool(_unused_survey())
    is_yes_no = settings.outcome and not settings.survey_columns and not (study and study.is_continuous)
    with st.expander(
        DESIGN_SECTION, bool(settings.treatment or centres or has_gaps or has_sign or is_answered)
    ):
        if settings.treatment:
            _randomised(study)
        if is_yes_no or settings.case_control or settings.prevalence:
            _sampling(study)
        if not settings.outcome or settings.landmark:
            _timing(study)
        if centres:
            _centres(centres)
        if has_gaps:
            _gaps(study)
        _survey()


def offer_design_fixes(study: Study, warnings: Iterable[Notice]) -> None:
    """Draw a button for each warning on the design that one click can remedy, and a link to the questions."""
    is_open, can_adjust = False, current_route() != "accuracy"
    for notice in warnings:
        name = display.quoted(notice.column)
        if notice.code == "centre_ignored" and notice.column != study.settings.cohort and can_adjust:
            controls.button(
                f"Adjust for {name}", f"adjust-{notice.column}", **_adjusting_for(notice.column, True)
            )
        elif notice.code == "survey_unused" and current_route() in ("threshold", "decide", "added_value"):
            _offer_survey("use-survey")
        elif notice.code == "centre_as_slope":
            controls.button(
                f"Take {name} as categories",
                f"unslope-{notice.column}",
                **_adjusting_for(notice.column, True),
            )
        elif (
            notice.code == "covariates_missing"
            and study.settings.missing == "drop"
            and current_route() in ("threshold", "decide")
        ):
            controls.button("Impute the missing covariates", missing="impute")
        is_open |= notice.code in ("case_control", "marker_known_later", "survey_unused")
        is_open |= notice.code == "treatment_not_randomised" and study.settings.randomised is None
    if is_open and current_route() != "data":
        st.page_link(page("data"), label="Say how the study was done →")
