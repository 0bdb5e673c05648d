"""Every method, with what it supports and how it is shown."""

from dataclasses import replace

from cutlens.components import words
from cutlens.components.results.auto.presenter import AutoPresenter
from cutlens.components.results.corrected_cox.presenter import CorrectedPresenter
from cutlens.components.results.decision.presenter import DecisionPresenter
from cutlens.components.results.diagnostic_test.presenter import DiagnosticPresenter
from cutlens.components.results.presenter import Presenter
from cutlens.components.results.subgroup_test.presenter import SubgroupPresenter
from cutlens.components.results.threshold.presenter import ThresholdPresenter
from cutlens.components.results.two_steps.presenter import TwoStepPresenter
from cutlens.errors import SettingsError
from cutlens.intake.study import Study
from cutlens.methods.auto import Auto
from cutlens.methods.base import Method, MethodSettings
from cutlens.methods.corrected_cox import CorrectedCox
from cutlens.methods.decision import Decision
from cutlens.methods.diagnostic import Diagnostic
from cutlens.methods.horizon import check_horizon
from cutlens.methods.subgroup_test import SubgroupTest
from cutlens.methods.support import (
    BOTH_CLASSES,
    IMPUTED,
    LAPLACE_ERROR,
    LATE_ENTRY,
    NOT_IN_A_SURVEY,
    PATIENT_ID,
    SEVERAL_ROWS,
    STATED_ERROR,
    SURVEY,
    UNKNOWN_PREVALENCE,
    Correction,
    Support,
    groups_with,
    imputed_with,
    option,
)
from cutlens.methods.threshold import Threshold
from cutlens.methods.two_steps import TwoStep
from cutlens.stats.outcomes.base import Outcome
from cutlens.stats.outcomes.survival import Survival
from cutlens.stats.outcomes.yes_no import YesNo
from cutlens.stats.shapes.hinge import HINGE
from cutlens.stats.shapes.hinge_below import HINGE_BELOW
from cutlens.stats.shapes.step import STEP
from cutlens.stats.shapes.two_steps import TWO_STEPS

_TYPED = ("cutpoint", "candidates", "inclusive")

_OF_A_THRESHOLD = (*_TYPED, "min_share", "interactions", "robust", "horizon", "by")

_LATENT_MARKER = Correction(
    outcomes=(Survival, YesNo),
    lenient=(YesNo,),  # released programs make such calls
    not_with=(
        option("other_markers"),
        option("segmented"),
        option("robust"),
        option("interval", "wald"),
        option("interval", "bootstrap"),
        LATE_ENTRY,
        LAPLACE_ERROR,
        IMPUTED,
        SURVEY,
    ),
)
_NOT_WITH_INTERACTIONS = (imputed_with("interactions"), groups_with("interactions"))
_OF_A_HINGE = (*_OF_A_THRESHOLD, "direction", "segmented", "single_index", "interval", "other_markers")
_OF_A_SUBGROUP_TEST = ("min_share", "spacing", "candidate_count", "proposal", "link", "direction", "primary")
_REGISTRY: list[Method] = [
    Auto(
        name="auto",
        title="Best shape",
        support=Support(
            ("min_share", "horizon", "by"),
            refuses=NOT_IN_A_SURVEY,
            correction=replace(_LATENT_MARKER, lenient=(Outcome,)),
        ),
    ),
    Threshold(
        name="hinge",
        title="Hinge threshold",
        shape=HINGE,
        below=HINGE_BELOW,
        support=Support(
            _OF_A_HINGE,
            refuses=(
                *_NOT_WITH_INTERACTIONS,
                imputed_with("other_markers"),
                groups_with("other_markers"),
                *NOT_IN_A_SURVEY,
            ),
            correction=_LATENT_MARKER,
        ),
    ),
    Threshold(
        name="step",
        title="Step cutoff",
        shape=STEP,
        support=Support(
            _OF_A_THRESHOLD, refuses=(*_NOT_WITH_INTERACTIONS, *NOT_IN_A_SURVEY), correction=_LATENT_MARKER
        ),
    ),
    TwoStep(
        name="two-step",
        title="Two cutoffs",
        shape=TWO_STEPS,
        support=Support(("min_share", "interactions", "robust", "horizon"), refuses=(IMPUTED, SURVEY)),
    ),
    Decision(
        name="decision",
        title="Decision cutoff",
        support=Support(
            ("horizon", "risk", "benefit", "curve", "by"),
            outcomes=(Survival, YesNo),
            refuses=(SEVERAL_ROWS, UNKNOWN_PREVALENCE, *NOT_IN_A_SURVEY),
        ),
    ),
    Diagnostic(
        name="diagnostic",
        title="Diagnostic test",
        support=Support(
            (*_TYPED, "sensitivity", "specificity", "positive_if", "lock", "other_markers", "by"),
            outcomes=(YesNo,),
            needs=(BOTH_CLASSES,),
            refuses=(SURVEY,),
            adjusts=False,
        ),
    ),
    CorrectedCox(
        name="corrected-cox",
        title="Cox model corrected for error",
        support=Support(
            ("estimator", "order", "subset", "other_markers", "error_covariance"),
            outcomes=(Survival,),
            needs=(STATED_ERROR,),
            refuses=(PATIENT_ID, IMPUTED, SURVEY),
            needs_finite_terms=True,
            correction=Correction(outcomes=(Survival,)),
        ),
    ),
    SubgroupTest(
        name="subgroup-test",
        title="Subgroup test",
        support=Support(
            (*_TYPED, *_OF_A_SUBGROUP_TEST),
            outcomes=(YesNo,),
            needs_treatment=True,
            refuses=(IMPUTED, SURVEY),
            needs_finite_terms=True,
            correction=Correction(outcomes=(YesNo,), not_with=(LAPLACE_ERROR,)),
        ),
    ),
]
METHODS = {method.name: method for method in _REGISTRY}

PRESENTERS: dict[type[Method], type[Presenter]] = {
    Auto: AutoPresenter,
    Threshold: ThresholdPresenter,
    TwoStep: TwoStepPresenter,
    Decision: DecisionPresenter,
    Diagnostic: DiagnosticPresenter,
    CorrectedCox: CorrectedPresenter,
    SubgroupTest: SubgroupPresenter,
}


def thresholds_for(study: Study) -> dict[str, Threshold]:
    """The methods of a single shape that suit the study."""
    suited = {name: method for name, method in METHODS.items() if method.suits(study)}
    return {name: method for name, method in suited.items() if isinstance(method, Threshold)}


def takers(setting: str) -> list[str]:
    """The names of the methods that take a `setting` which not all do; empty for one that all share."""
    return [name for name, method in METHODS.items() if setting in method.support.settings]


def foreign_settings(method: str) -> set[str]:
    """The settings that belong to other methods only."""
    every = {name for other in METHODS.values() for name in other.support.settings}
    return every - set(METHODS[method].support.settings)


def _bears_horizon(analysis: MethodSettings, study: Study) -> bool:
    try:
        if analysis.horizon is not None:
            check_horizon(study, analysis.horizon)
    except SettingsError:
        return False
    return True


def _way_out(analysis: MethodSettings, study: Study, given: set[str]) -> str:
    """A sentence that names the methods which take this study with the settings `given`; empty if none do."""
    suited = [method for method in METHODS.values() if not method.support.objection(analysis, study)]
    able = [method for method in suited if not foreign_settings(method.name) & given]
    if not able or not _bears_horizon(analysis, study):
        return ""
    # One that would drop the covariates and the arms is named only if no other will do.
    able = [method for method in able if method.support.adjusts] or able
    correcting = [method for method in able if method.support.correction.corrects(analysis, study)]
    names = words.listed([method.name for method in correcting or able], "or")
    is_lost = study.sample.noisy and not correcting
    return f"As it stands, it can be run by {names}{', which would not correct for the error' * is_lost}."


def refuse_unsupported(analysis: MethodSettings, study: Study, given: set[str]) -> None:
    """Raise if the method does not take this study or the settings `given`, and name what would work."""
    name = analysis.method
    method = METHODS[name]
    objection = method.support.objection(analysis, study)
    if method.suits(study) and (foreign := sorted(foreign_settings(name) & given)):
        objection = f"does not support {', '.join(foreign)}. Remove that."
    if not objection:
        return
    way_out = _way_out(analysis, study, given)
    if not way_out and not method.suits(study):
        others = [other.name for other in METHODS.values() if other.suits(study)]
        way_out = f"The methods for this study are {words.listed(others)}, each with its own settings."
    raise SettingsError(f"The method {name} {objection} {way_out}".strip())
