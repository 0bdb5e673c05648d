"""What works with what. Each method declares its `Support` once, in the registry.

That declaration decides the refusals, the controls that a page offers, the table in docs/reference/api.md,
and what the sweep in the tests expects. What a method cannot do is refused or warned of, never ignored in
silence.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from cutlens.intake.settings import OF_A_SURVEY
from cutlens.intake.study import Study
from cutlens.stats.calibration import LEAST_OF_EACH
from cutlens.stats.outcomes.base import Outcome


@dataclass(frozen=True)
class Feature:
    """Something that a study or its settings may have, and that some method needs or cannot take."""

    name: str  # as a message and the docs call it
    applies: Callable[[Any, Study], bool]  # to these settings, of every method, and this study
    setting: str = ""  # the one that switches it on, if a page has a control for that
    remedy: str = ""  # for someone whom it stops


# These are named functions, not lambdas, so that a result can be pickled with its method.
def _any_is_set(settings: tuple[str, ...], analysis: Any, study: Study) -> bool:
    return any(getattr(analysis, setting) for setting in settings)


def _has_value(setting: str, value: str, analysis: Any, study: Study) -> bool:
    return getattr(analysis, setting) == value


def _has_several_rows(analysis: Any, study: Study) -> bool:
    return study.sample.patients < study.sample.rows


def _is_imputed(analysis: Any, study: Study) -> bool:
    return study.sample.imputations is not None


def _has_groups_with(setting: str, analysis: Any, study: Study) -> bool:
    return bool(analysis.by and getattr(analysis, setting))


def _is_imputed_with(setting: str, analysis: Any, study: Study) -> bool:
    return _is_imputed(analysis, study) and bool(getattr(analysis, setting))


def _has_survey_with(feature: Feature, analysis: Any, study: Study) -> bool:
    return study.sample.outcome.survey is not None and feature.applies(analysis, study)


def _lacks_prevalence(analysis: Any, study: Study) -> bool:
    return bool(analysis.case_control) and analysis.prevalence is None and analysis.weights is None


def _has_both_classes(analysis: Any, study: Study) -> bool:
    return study.sample.outcome.limiting_events >= LEAST_OF_EACH


def _states_error(analysis: Any, study: Study) -> bool:
    """Whether an error is stated. The naive estimator corrects nothing, so it needs none."""
    return bool(study.sample.error or analysis.error_covariance or analysis.estimator == "naive")


def option(setting: str, value: str = "") -> Feature:
    """The feature of a setting that is switched on or, if a `value` is given, that has it."""
    if value:
        return Feature(f"{setting}={value}", partial(_has_value, setting, value), setting)
    return Feature(setting, partial(_any_is_set, (setting,)), setting)


LAPLACE_ERROR = option("error_distribution", "laplace")
LATE_ENTRY = Feature("entry or patient_id", partial(_any_is_set, ("entry", "patient_id")))
STATED_ERROR = Feature(
    "the size of the error", _states_error, remedy="Give error_sd or replicates, or use estimator=naive."
)
PATIENT_ID = Feature(
    "several rows per patient (patient_id)", partial(_any_is_set, ("patient_id",)), remedy="Use one row each."
)
SEVERAL_ROWS = Feature(
    "several rows per patient",
    _has_several_rows,
    remedy="Use one row each, with the first reading and the whole follow-up.",
)
BOTH_CLASSES = Feature(
    f"at least {LEAST_OF_EACH} patients with the outcome and {LEAST_OF_EACH} without",
    _has_both_classes,
    remedy="With fewer, a sensitivity or a specificity could be almost anything.",
)
COMPETING = Feature("competing events", partial(_any_is_set, ("competing_states",)))
GROUPS = Feature(
    "groups (by)", partial(_any_is_set, ("by",)), remedy="Restrict the patients to each in turn (only)."
)
IMPUTED = Feature("imputed covariates", _is_imputed, remedy="Leave out the patients with gaps (missing).")
UNKNOWN_PREVALENCE = Feature(
    "patients chosen by their outcome, without a prevalence",
    _lacks_prevalence,
    remedy="Their risks are not the population's. For a yes/no outcome, give its share there (prevalence).",
)


SURVEY = Feature(
    "weights, clusters or survey_strata",
    partial(_any_is_set, OF_A_SURVEY),
    remedy="Its figures would ignore how the patients were sampled.",
)


def survey_with(feature: Feature) -> Feature:
    """The feature of a survey's design beside another `feature`, for which no variance allows for it."""
    name = f"{SURVEY.name} with {feature.name}"
    return Feature(name, partial(_has_survey_with, feature), remedy=feature.remedy or "Remove one of them.")


NOT_IN_A_SURVEY = tuple(map(survey_with, (IMPUTED, COMPETING, PATIENT_ID, GROUPS)))


def imputed_with(setting: str) -> Feature:
    """The feature of imputed covariates beside a `setting` that the imputing does not allow for."""
    remedy = "Remove that, or leave out the patients with gaps (missing)."
    return Feature(f"imputed covariates with {setting}", partial(_is_imputed_with, setting), remedy=remedy)


def groups_with(setting: str) -> Feature:
    """The feature of a breakdown `by` groups beside a `setting` that leaves no single cutoff to compare."""
    return Feature(
        f"groups (by) with {setting}", partial(_has_groups_with, setting), remedy="Remove one of them."
    )


def _names(features: tuple[Feature, ...], analysis: Any, study: Study) -> str:
    return ", ".join(feature.name for feature in features if feature.applies(analysis, study))


def refused(features: tuple[Feature, ...], analysis: Any, study: Study) -> str:
    """The objection to the first of the `features` that applies, worded to follow a name; or empty."""
    found = [feature for feature in features if feature.applies(analysis, study)]
    return f"does not support {found[0].name}. {found[0].remedy}" if found else ""


@dataclass(frozen=True)
class Correction:
    """Where a method corrects for assay error. For other outcomes it takes the marker as measured."""

    outcomes: tuple[type[Outcome], ...] = ()
    not_with: tuple[Feature, ...] = ()
    lenient: tuple[type[Outcome], ...] = ()  # for these it warns where it cannot correct; else it refuses

    def covers(self, study: Study) -> bool:
        """Whether the study has an error, and a kind of outcome for which that is corrected."""
        return study.sample.noisy and isinstance(study.sample.outcome, self.outcomes)

    def falls_back(self, study: Study) -> bool:
        """Whether an error that cannot be corrected for is warned of and ignored, and not refused."""
        return isinstance(study.sample.outcome, self.lenient)

    def obstacles(self, analysis: Any, study: Study) -> str:
        """The names of the features that keep an error it `covers` from being corrected; empty if none."""
        return _names(self.not_with, analysis, study) if self.covers(study) else ""

    def corrects(self, analysis: Any, study: Study) -> bool:
        """Whether the study has an error that is corrected for with these settings."""
        return self.covers(study) and not self.obstacles(analysis, study)


@dataclass(frozen=True)
class Support:
    """The studies and settings that one method takes."""

    settings: tuple[str, ...] = ()  # those that it takes and some other method does not
    outcomes: tuple[type[Outcome], ...] = (Outcome,)
    needs_treatment: bool = False
    needs: tuple[Feature, ...] = ()
    refuses: tuple[Feature, ...] = ()
    correction: Correction = Correction()
    adjusts: bool = True  # if not, the study is read without its covariates and arms, and the answer says so
    needs_finite_terms: bool = False  # whether a centre without events would stop its fit

    @property
    def study_needed(self) -> str:
        """The kind of study that the method suits, such as "a yes/no outcome and a treatment column"."""
        outcomes = " or ".join(outcome.described for outcome in self.outcomes)
        return f"{outcomes} and a treatment column" if self.needs_treatment else outcomes

    def suits(self, study: Study) -> bool:
        """Whether the method is for this kind of study, whatever the settings."""
        lacks_treatment = self.needs_treatment and study.sample.treatment is None
        return isinstance(study.sample.outcome, self.outcomes) and not lacks_treatment

    def lacking(self, analysis: Any, study: Study) -> list[Feature]:
        """The features that the method `needs` and that these settings and this study do not have."""
        return [feature for feature in self.needs if not feature.applies(analysis, study)]

    def objection(self, analysis: Any, study: Study) -> str:
        """Why the method cannot run, as a sentence that follows its name, with any remedy; else empty."""
        if not self.suits(study):
            return f"needs {self.study_needed}."
        for feature in self.lacking(analysis, study):
            return f"needs {feature.name}. {feature.remedy}"
        if refusal := refused(self.refuses, analysis, study):
            return refusal
        obstacles = self.correction.obstacles(analysis, study)
        if obstacles and not self.correction.falls_back(study):
            return (
                f"corrects for measurement error, but that does not support {obstacles}. Remove that "
                "setting, or the error."
            )
        return ""

    def offers(self, setting: str, analysis: Any, study: Study) -> bool:
        """Whether a page shows the control of one of its `settings`.

        It does not if using it would be refused, unless it is in use already and has to be switched off.
        """
        if setting not in self.settings:
            return False
        correction = self.correction
        if correction.falls_back(study) or not correction.covers(study):
            return True
        barred = tuple(feature for feature in correction.not_with if feature.setting == setting)
        return not barred or bool(_names(barred, analysis, study))
