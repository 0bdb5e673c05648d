"""Every method, with what it supports and how it is shown."""

from dataclasses import replace

from cutlens.components import words
from cutlens.components.results.auto.presenter import AutoPresenter
from cutlens.components.results.corrected_cox.presenter import CorrectedPresenter
from cutlens.components.results.decision.presenter import DecisionPresenter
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
from cutlens.methods.subgroup_test import SubgroupTest
from cutlens.methods.support import (
    LAPLACE_ERROR,
    LATE_ENTRY,
    PATIENT_ID,
    SEVERAL_ROWS,
    STATED_ERROR,
    Correction,
    Support,
    option,
)
from cutlens.methods.threshold import Threshold
from cutlens.methods.two_steps import TwoStep
from cutlens.stats.outcomes.survival import Survival
from cutlens.stats.outcomes.yes_no import YesNo
from cutlens.stats.shapes.hinge import HINGE
from cutlens.stats.shapes.hinge_below import HINGE_BELOW
from cutlens.stats.shapes.step import STEP
from cutlens.stats.shapes.two_steps import TWO_STEPS

_TYPED = ("cutpoint", "candidates", "inclusive")

_OF_A_THRESHOLD = (*_TYPED, "min_share", "interactions", "robust", "horizon")

_LATENT_MARKER = Correction(
    outcomes=(Survival,),
    not_with=(
        option("other_markers"),
        option("segmented"),
        option("robust"),
        option("interval", "wald"),
        option("interval", "bootstrap"),
        LATE_ENTRY,
        LAPLACE_ERROR,
    ),
)
_OF_A_HINGE = (*_OF_A_THRESHOLD, "direction", "segmented", "single_index", "interval", "other_markers")
_OF_A_SUBGROUP_TEST = ("min_share", "spacing", "candidate_count", "proposal", "link", "direction", "primary")
_REGISTRY: list[Method] = [
    Auto(
        name="auto",
        title="Best shape",
        support=Support(("min_share", "horizon"), correction=replace(_LATENT_MARKER, falls_back=True)),
    ),
    Threshold(
        name="hinge",
        title="Hinge threshold",
        shape=HINGE,
        below=HINGE_BELOW,
        support=Support(_OF_A_HINGE, correction=_LATENT_MARKER),
    ),
    Threshold(
        name="step",
        title="Step cutoff",
        shape=STEP,
        support=Support(_OF_A_THRESHOLD, correction=_LATENT_MARKER),
    ),
    TwoStep(
        name="two-step",
        title="Two cutoffs",
        shape=TWO_STEPS,
        support=Support(("min_share", "interactions", "robust", "horizon")),
    ),
    Decision(
        name="decision",
        title="Decision cutoff",
        support=Support(("horizon", "risk", "benefit", "curve"), refuses=(SEVERAL_ROWS,)),
    ),
    CorrectedCox(
        name="corrected-cox",
        title="Cox model corrected for error",
        support=Support(
            ("estimator", "order", "subset", "other_markers", "error_covariance"),
            outcomes=(Survival,),
            needs=(STATED_ERROR,),
            refuses=(PATIENT_ID,),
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


def refuse_foreign_settings(method: str, given: set[str]) -> None:
    """Raise if the method does not take one of the settings `given`, naming those that take them all."""
    foreign = sorted(foreign_settings(method) & given)
    if not foreign:
        return
    others = [name for name in METHODS if not foreign_settings(name) & given]
    remedy = f"Remove that, or use {words.listed(others, 'or')}." if others else "Remove that."
    raise SettingsError(f"The method {method} does not support {', '.join(foreign)}. {remedy}")


def refuse_unsupported(analysis: MethodSettings, study: Study, given: set[str]) -> None:
    """Raise if the method cannot analyse this study, naming those that can. `given` are the settings made."""
    support = METHODS[analysis.method].support
    objection = support.objection(analysis, study)
    if not objection:
        return
    able = [name for name, other in METHODS.items() if not other.support.objection(analysis, study)]
    # Where the trouble is a setting, a method that does not take that setting is no way out.
    if support.correction.obstacles(analysis, study):
        able = [name for name in able if not foreign_settings(name) & given]
    others = f" This study can be analysed by {words.listed(able, 'or')}." if able else ""
    raise SettingsError(f"The method {analysis.method} {objection}{others}")
