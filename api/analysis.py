"""An analysis's settings, and the one way to run it. Pages, command line and Python all come here."""

import inspect
import textwrap
import typing
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np

from cutlens.api.migrations import is_leftover
from cutlens.api.registry import METHODS, PRESENTERS, refuse_unsupported, takers
from cutlens.api.results import Result
from cutlens.errors import NotEstimableError, SettingsError
from cutlens.intake.centres import with_finite_centres
from cutlens.intake.checks.cautions import cautions
from cutlens.intake.checks.survey import thin_group_notices
from cutlens.intake.cohort import Cohort
from cutlens.intake.formats.reader import Data, read_table
from cutlens.intake.settings import OF_THE_ARMS
from cutlens.intake.study import Study
from cutlens.methods.added_value import find_added
from cutlens.methods.base import Method
from cutlens.methods.by_group import breakdown_notices, find_breakdown
from cutlens.methods.corrected_cox import CorrectionSettings
from cutlens.methods.decision import DecisionSettings
from cutlens.methods.diagnostic import DiagnosticSettings
from cutlens.methods.harm import harm_notices
from cutlens.methods.horizon import check_horizon
from cutlens.methods.subgroup_test import SubgroupSettings
from cutlens.methods.threshold import ThresholdSettings
from cutlens.stats.execution.resampling import Progress, Resampling, no_progress
from cutlens.stats.execution.threads import serial_blas
from cutlens.stats.inference import Notice
from cutlens.stats.risk.decision import decide

_OF_ADJUSTING = (
    "covariates",
    "categorical",
    "curved_covariates",
    "centres",
    "missing",
    "imputations",
    *OF_THE_ARMS,
)


class Analysis(DiagnosticSettings, DecisionSettings, SubgroupSettings, CorrectionSettings, ThresholdSettings):
    """Everything that decides a result, apart from the data. It is frozen, and `cutlens.run` runs it.

    The keywords are `method` and the settings that `help(cutlens.analyze)` explains. A bad one raises a
    `SettingsError`, which is also a `pydantic.ValidationError`.
    """

    method: Literal[
        "auto", "hinge", "step", "two-step", "decision", "diagnostic", "corrected-cox", "subgroup-test"
    ]
    """Which analysis to run."""

    def as_read(self) -> Self:
        """Not public: the settings without covariates or arms, if the method uses none. No one is then left
        out for lacking them."""
        if METHODS[self.method].support.adjusts:
            return self
        return self.model_copy(update={name: Analysis.model_fields[name].default for name in _OF_ADJUSTING})


def make_analysis(**settings: Any) -> Analysis:
    """An Analysis, in which a setting of None takes its default."""
    try:
        return Analysis(**{name: value for name, value in settings.items() if value is not None})
    except SettingsError as error:
        raise SettingsError(str(error)) from None


def refuse_foreign(function: str, settings: dict[str, Any], allowed: set[str]) -> None:
    """Raise if a setting that exists is given to a function that does not take it."""
    given = {name for name, value in settings.items() if value is not None}
    if foreign := ", ".join(sorted(given & Analysis.model_fields.keys() - allowed)):
        raise SettingsError(f"{function} does not take {foreign}. Remove that.")


def run(analysis: Analysis, data: Data, progress: Progress = no_progress) -> Result[Analysis]:
    """Run an `Analysis` on `data`, a DataFrame or the path of a file. `progress` is as for `analyze`.

    >>> analysis = cutlens.Analysis(method="step", time="months", event="status", marker="ap")
    >>> result = cutlens.run(analysis, "demo_data/prostate.csv")
    """
    return run_with(analysis, data, analysis.resampling(progress))


def _thin(method: Method, study: Study, fit: Any) -> list[Notice]:
    is_divided = study.sample.outcome.survey and method.divides(fit)
    return thin_group_notices(study, method.partition(study, fit) if is_divided else None)


def run_with(analysis: Analysis, data: Data | Study, resampling: Resampling) -> Result[Analysis]:
    """Run an `Analysis` with this `resampling`: read the data, refuse what is unsupported, fit and warn.

    A page hands it a study already read, and a simulation lighter resampling.
    """
    method, given = METHODS[analysis.method], analysis.model_dump(exclude_defaults=True)
    changed = {name for name, value in given.items() if not is_leftover(name, value)}
    if not analysis.marker:
        raise SettingsError("The setting “marker” is needed. Give it.")
    if not isinstance(data, Study):
        data = Cohort(read_table(data, analysis, analysis.columns), analysis).study()
    refuse_unsupported(analysis, data, changed)
    data = analysis.typed_into(data)
    if method.support.needs_finite_terms:
        sample, merged = with_finite_centres(data.frame, data.sample)
        data = replace(data, sample=sample, notices=(*data.notices, *merged))
    if analysis.horizon is not None:
        check_horizon(data, analysis.horizon)
    try:
        with serial_blas():
            fit = method.run(analysis, data, resampling)
            harm, added = method.harm(data, fit), find_added(method, data, fit, resampling)
            breakdown = find_breakdown(method, analysis, data, fit, resampling)
            warnings = (
                *harm_notices(data, harm),
                *analysis.picked_notices(),
                *cautions(data, method.by_order(data), method.rests_on_counts),
                *_thin(method, data, fit),
                *fit.notices,
                *(added.value.notices if added else ()),
                *breakdown_notices(data, breakdown),
                *data.notices,
            )
    except np.linalg.LinAlgError as error:
        raise NotEstimableError(
            f"The model for “{data.marker_label}” is not estimable: its equations are singular. "
            "The usual cause is too few patients or events for so many terms. Simplify the model."
        ) from error
    return Result(analysis, data, fit, warnings, method, PRESENTERS[type(method)], harm, added, breakdown)


def at_level(result: Result[Analysis], analysis: Analysis) -> Result[Analysis]:
    """A decision's `result` at the risk or benefit of `analysis`, without refitting its curves.

    The two analyses must differ in that level alone, and have no `by`.
    """
    fit = decide(result.fit.curves, analysis.level)
    method, study = result.method, result.study
    of_the_level = (*result.fit.notices, *harm_notices(study, result.harm), *_thin(method, study, result.fit))
    others = [notice for notice in result.warnings if notice not in of_the_level]
    warnings = (*harm_notices(study, fit.harm), *others, *_thin(method, study, fit), *fit.notices)
    return replace(result, analysis=analysis, fit=fit, warnings=warnings, harm=fit.harm)


def analyze(
    data: Data,
    method: str,
    *,
    marker: str | int | None = None,
    subtract: str | int | None = None,
    divide_by: str | int | None = None,
    time: str | int | None = None,
    event: str | int | None = None,
    outcome: str | int | None = None,
    outcome_type: str | None = None,
    treatment: str | int | None = None,
    covariates: Iterable[str | int] | None = None,
    categorical: Iterable[str | int] | None = None,
    strata: Iterable[str | int] | None = None,
    by: str | int | None = None,
    weights: str | int | None = None,
    clusters: str | int | None = None,
    survey_strata: str | int | None = None,
    entry: str | int | None = None,
    patient_id: str | int | None = None,
    cohort: str | int | None = None,
    cohort_value: Any = None,
    only: Mapping[Any, Any] | None = None,
    at_least: Mapping[Any, float] | None = None,
    at_most: Mapping[Any, float] | None = None,
    other_markers: Iterable[str | int] | None = None,
    replicates: Iterable[str | int] | None = None,
    transform: str | None = None,
    ties: str | None = None,
    randomised: bool | None = None,
    case_control: bool | None = None,
    prevalence: float | None = None,
    measured_later: bool | None = None,
    landmark: float | None = None,
    curved_covariates: str | None = None,
    centres: str | None = None,
    missing: str | None = None,
    imputations: int | None = None,
    marker_name: str | None = None,
    marker_unit: str | None = None,
    event_name: str | None = None,
    baseline_columns: Iterable[str | int] | None = None,
    event_value: Any = None,
    competing_value: Any = None,
    competing_is: str | None = None,
    treated_value: Any = None,
    control_value: Any = None,
    outcome_is: str | None = None,
    start_date: str | int | None = None,
    end_date: str | int | None = None,
    date_order: str | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    missing_codes: Any = None,
    limit_rule: str | None = None,
    zero_rule: str | None = None,
    second_time: str | int | None = None,
    blank_status: str | None = None,
    repeats: str | None = None,
    normal_tissue: str | None = None,
    hidden_rows: str | None = None,
    fractions: str | None = None,
    dash: str | None = None,
    swapped_dates: str | None = None,
    similar_levels: str | None = None,
    member: str | None = None,
    sheet: str | int | None = None,
    first_column: str | None = None,
    patients_in: str | None = None,
    join_on: str | int | None = None,
    measure: str | None = None,
    header_row: int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    error_sd: float | None = None,
    error_covariance: Any = None,
    error_distribution: str | None = None,
    resamples: int | None = None,
    seed: int | None = None,
    horizon: float | None = None,
    screened_from: int | None = None,
    screened_q: float | None = None,
    screened_for: str | None = None,
    risk: float | None = None,
    benefit: float | None = None,
    curve: str | None = None,
    sensitivity: float | None = None,
    specificity: float | None = None,
    positive_if: str | None = None,
    lock: str | None = None,
    cutpoint: float | None = None,
    min_share: float | None = None,
    interactions: Any = None,
    segmented: bool | None = None,
    single_index: bool | None = None,
    robust: bool | None = None,
    interval: str | None = None,
    estimator: str | None = None,
    order: int | None = None,
    subset: str | None = None,
    candidates: Any = None,
    inclusive: bool | None = None,
    spacing: str | None = None,
    candidate_count: int | None = None,
    proposal: str | None = None,
    link: str | None = None,
    direction: str | None = None,
    primary: str | None = None,
    progress: Progress = no_progress,
    **unknown: Any,
) -> Result[Analysis]:
    """Find a biomarker's cutoff and test it, or correct its effect for measurement error.

    `data` is a DataFrame or the path of a file; or a pair of them, the patients and then their markers.
    `method` is one of:

    - "auto": compares no effect, a gradual change, a bend, a jump and a U, and names the best. Start here.
    - "hinge": no effect up to a cutpoint, and a growing one above it; or the reverse, with
      `direction="below"`.
    - "step": two groups. It and the hinge search every value, or only your own `candidates`.
    - "two-step": a low, a middle and a high group, in order or U-shaped.
    - "decision": where the `risk` by a `horizon`, or the `benefit` of treatment, reaches a level to act on.
    - "diagnostic": what value rules a yes/no outcome out, or in, at a target `sensitivity` and `specificity`.
    - "corrected-cox": a straight line's hazard ratio, corrected for error. For survival.
    - "subgroup-test": whether a treatment works on one side of a cutpoint. For a yes/no outcome.

    Name the `marker`, and either `time` and `event` or an `outcome`, which is yes/no or continuous. A setting
    left as None takes its default, and one that is a list also takes a single value. `progress(stage, share)`
    is called as the work goes on, and may raise to stop it. Bad input, or an unknown keyword, raises a
    `CutlensError`.

    >>> import cutlens
    >>> result = cutlens.analyze(
    ...     "demo_data/prostate.csv", "step", time="months", event="status", marker="ap", resamples=200
    ... )
    >>> result.to_dict()["n"]
    501
    >>> terms = result.tables()["Coefficients"]
    >>> figure = result.figures()["Which cutoff of ap fits best"]

    `print(result)` gives the answer in words; see `Result`.
    """
    # The keywords are spelled out so that editors can complete them; Analysis defines them.
    settings = {name: value for name, value in locals().items() if name in Analysis.model_fields}
    return run(make_analysis(**settings, **unknown), data, progress)


def _choices(annotation: Any) -> list[str]:
    """The words that a setting of this type allows, if it is limited to some."""
    if typing.get_origin(annotation) is Literal:
        return list(typing.get_args(annotation))
    return [choice for part in typing.get_args(annotation) for choice in _choices(part)]


def setting_help(name: str) -> str:
    """What a setting means, its default, and which methods take it."""
    field = Analysis.model_fields[name]
    parts = str(field.description).split()
    if choices := _choices(field.annotation):
        parts.append(f"One of: {', '.join(choices)}.")
    if not field.is_required() and field.default not in (None, (), {}):
        parts.append(f"Default: {field.default}.")
    if methods := takers(name):
        parts.append(f"Only for {', '.join(methods)}.")
    return " ".join(parts)


SETTINGS = [name for name in inspect.signature(analyze).parameters if name in Analysis.model_fields][1:]
_HELP = [textwrap.fill(f"{name}: {setting_help(name)}", 100, subsequent_indent="    ") for name in SETTINGS]
analyze.__doc__ = "\n".join([str(inspect.getdoc(analyze)), "", "Settings", "--------", *_HELP])
