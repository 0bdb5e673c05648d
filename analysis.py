"""An analysis as data, and the one way to run it. Pages, command line and Python all come through here."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
import pydantic
from pydantic import BeforeValidator, Field

from cutlens.errors import NotEstimableError, SettingsError
from cutlens.intake.cautions import cautions
from cutlens.intake.cohort import Cohort
from cutlens.intake.reader import Data, read_table
from cutlens.intake.settings import NamesByColumn, StudySettings, as_list
from cutlens.intake.study import Study
from cutlens.results import Fit, Result
from cutlens.stats.binary.semiparametric import Direction, Link, Proposal, SubgroupModel
from cutlens.stats.binary.subgroup_test import SubgroupFit, fit_subgroup_test
from cutlens.stats.error.choice import CorrectionModel, Requested
from cutlens.stats.error.corrected_cox import CorrectedFit, fit_corrected_cox
from cutlens.stats.error.model import MeasurementError
from cutlens.stats.error.moments import Subset
from cutlens.stats.inference import Notice
from cutlens.stats.resampling import Progress, Resampling, no_progress, serial_blas
from cutlens.stats.sample import Sample
from cutlens.stats.threshold.fit import fit_threshold
from cutlens.stats.threshold.latent import fit_latent_threshold
from cutlens.stats.threshold.model import Interval, Shape, ThresholdFit, ThresholdModel, default_model

MethodName = Literal["hinge", "step", "corrected-cox", "subgroup-test"]
Primary = Literal["sup_score", "joint_wald", "procedure_a", "procedure_b"]


class Analysis(StudySettings):
    """Everything that decides a result, apart from the data."""

    method: MethodName
    cutpoint: float | None = Field(
        default=None, description="cutpoint fixed in advance, in the data's own units"
    )
    min_share: float | None = Field(
        default=None,
        gt=0,
        lt=0.5,
        description="least share of patients on each side (hinge 0.05, otherwise 0.1)",
    )
    interactions: NamesByColumn = Field(
        default=(), description="covariate that modifies the hinge, as COVARIATE or MARKER=COVARIATE"
    )
    segmented: bool = Field(default=False, description="also fit a slope below the hinge")
    single_index: bool = Field(
        default=False, description="one hinge in a weighted sum of the marker and other_markers"
    )
    robust: bool = Field(default=False, description="sandwich standard errors")
    interval: Interval = Field(default="profile", description="kind of interval for a hinge's cutpoint")
    estimator: Requested = Field(
        default="auto", description="how corrected-cox allows for the error; auto picks what suits the data"
    )
    order: int = Field(default=2, ge=2, le=4, description="highest order of the augmented score")
    subset: Subset = Field(
        default="all", description="which further estimating functions the augmented score uses"
    )
    candidates: Annotated[tuple[float, ...], BeforeValidator(as_list)] = Field(
        default=(),
        max_length=50,
        description="candidate cutpoint for the joint test, in the data's own units",
    )
    proposal: Proposal = Field(default="uniform", description="working distribution of the true marker")
    link: Link = Field(default="logit", description="link function of the subgroup test")
    direction: Direction = Field(
        default="above", description="side of the cutpoint on which the treatment acts"
    )
    primary: Primary = Field(
        default="sup_score", description="the test that decides the subgroup test's verdict"
    )
    resamples: int | None = Field(
        default=None,
        ge=0,
        le=100_000,
        description="resamples (2,000 for tests and 500 for intervals by default); 0 turns them off",
    )
    seed: int = Field(default=0, ge=0, description="seed of all resampling")

    def resampling(self, progress: Progress = no_progress) -> Resampling:
        return Resampling(self.resamples, self.seed, progress)


def threshold_model(analysis: Analysis, study: Study) -> ThresholdModel:
    shape: Shape = "hinge" if analysis.method == "hinge" else "step"
    listed = analysis.interactions
    by_marker = listed if isinstance(listed, dict) else dict.fromkeys(study.marker_names, listed)
    stray = [name for name in by_marker if name not in study.marker_names]
    stray += [name for names in by_marker.values() for name in names if name not in analysis.covariates]
    if stray:
        raise SettingsError(
            f"interactions names “{stray[0]}”, which is not among the covariates or markers. Add it there "
            "too."
        )
    interactions = tuple(
        tuple(k for k, name in enumerate(study.covariate_sources) if name in by_marker.get(marker, ()))
        for marker in study.marker_names
    )
    return ThresholdModel(
        shape,
        None if analysis.cutpoint is None else study.cut_on_scale(analysis.cutpoint),
        analysis.min_share or default_model(shape).min_share,
        interactions,
        analysis.segmented,
        analysis.single_index,
        analysis.robust,
        analysis.interval,
    )


def _threshold(analysis: Analysis, study: Study, resampling: Resampling) -> ThresholdFit:
    if analysis.method == "hinge" and not study.survival:
        raise SettingsError(
            "The hinge model needs time and event. For a yes/no outcome use step or subgroup-test."
        )
    if analysis.interval == "bootstrap" and analysis.resamples == 0:
        raise SettingsError(
            "A bootstrap interval needs resampling. Raise resamples, or choose another interval."
        )
    fit = fit_latent_threshold if study.sample.noisy else fit_threshold
    return fit(study.sample, threshold_model(analysis, study), resampling)


def correction_inputs(analysis: Analysis, study: Study) -> tuple[Sample, CorrectionModel]:
    sample = study.sample
    if not study.survival:
        raise SettingsError("corrected-cox needs time and event. For a yes/no outcome use subgroup-test.")
    if sample.error is None and analysis.estimator != "naive":
        raise SettingsError(
            "corrected-cox needs the size of the error. Give error_sd or replicates, or use estimator=naive."
        )
    sample = sample if sample.error else replace(sample, error=MeasurementError.known(0, sample.rows))
    return sample, CorrectionModel(analysis.estimator, analysis.order, analysis.subset)


def _corrected_cox(analysis: Analysis, study: Study, resampling: Resampling) -> CorrectedFit:
    return fit_corrected_cox(*correction_inputs(analysis, study), resampling)


def _subgroup_test(analysis: Analysis, study: Study, resampling: Resampling) -> SubgroupFit:
    if study.survival or analysis.treatment is None:
        raise SettingsError(
            "subgroup-test needs a yes/no outcome and a treatment column. For survival use hinge or step."
        )
    model = SubgroupModel(
        analysis.link,
        analysis.proposal,
        analysis.direction,
        tuple(study.cut_on_scale(cut) for cut in analysis.candidates) or None,
        None if analysis.cutpoint is None else study.cut_on_scale(analysis.cutpoint),
        analysis.min_share or SubgroupModel.min_share,
        analysis.primary,
    )
    fit = fit_subgroup_test(study.sample, model, resampling)
    notices = []
    for candidate in fit.candidates:
        named = f"Candidate {study.cut_in_units(candidate.cut):.6g}"
        if candidate.dropped:
            notices.append(
                Notice(
                    "candidate_dropped",
                    f"{named} was left out of the joint test, lowering its degrees of freedom: "
                    f"{candidate.dropped}.",
                )
            )
        elif not study.sample.marker.min() <= candidate.cut <= study.sample.marker.max():
            notices.append(
                Notice(
                    "candidate_outside", f"{named} lies outside the data, so it stands for the whole trial."
                )
            )
    return replace(fit, notices=(*fit.notices, *notices))


@dataclass(frozen=True)
class Method:
    run: Callable[[Analysis, Study, Resampling], Fit]
    settings: tuple[str, ...]  # those that it takes beyond the ones that every method does


METHODS: dict[str, Method] = {
    "hinge": Method(
        _threshold,
        (
            "cutpoint",
            "min_share",
            "interactions",
            "segmented",
            "single_index",
            "robust",
            "interval",
            "other_markers",
        ),
    ),
    "step": Method(_threshold, ("cutpoint", "min_share", "interactions", "robust")),
    "corrected-cox": Method(
        _corrected_cox, ("estimator", "order", "subset", "other_markers", "error_covariance")
    ),
    "subgroup-test": Method(
        _subgroup_test, ("cutpoint", "min_share", "candidates", "proposal", "link", "direction", "primary")
    ),
}


def foreign_settings(method: str) -> set[str]:
    """The settings that belong to other methods only."""
    return {name for other in METHODS.values() for name in other.settings} - set(METHODS[method].settings)


def make_analysis(**settings: Any) -> Analysis:
    """An Analysis, or a SettingsError in plain words. A setting of None takes its default."""
    try:
        return Analysis(**{name: value for name, value in settings.items() if value is not None})
    except pydantic.ValidationError as error:
        problem = error.errors()[0]
        name = problem["loc"][0]
        if problem["type"] == "missing":
            raise SettingsError(f"The setting “{name}” is needed. Give it.") from None
        if problem["type"] == "extra_forbidden":
            raise SettingsError(
                f"There is no setting “{name}”. See `cutlens run --help` for the list."
            ) from None
        raise SettingsError(f"The setting {name} cannot be {problem['input']!r}. {problem['msg']}.") from None


def run(
    analysis: Analysis, data: Data | Study, progress: Progress = no_progress, intervals: bool = True
) -> Result:
    """Without `intervals` the bootstraps are left out, which changes no test and no verdict on a cutoff."""
    changed = analysis.model_dump(exclude_defaults=True)
    if analysis.estimator == "augmented":
        # Release 0.1 wrote this, its default, into the settings of every method.
        del changed["estimator"]
    if foreign := sorted(foreign_settings(analysis.method) & set(changed)):
        raise SettingsError(
            f"The method {analysis.method} does not support {', '.join(foreign)}. Remove that, or choose "
            "another method."
        )
    study = (
        data
        if isinstance(data, Study)
        else Cohort(read_table(data, analysis, analysis.columns), analysis).study()
    )
    try:
        with serial_blas():
            resampling = replace(analysis.resampling(progress), intervals=intervals)
            fit = METHODS[analysis.method].run(analysis, study, resampling)
            doubts = cautions(study, by_order=analysis.method == "step" and not study.sample.noisy)
    except np.linalg.LinAlgError as error:
        raise NotEstimableError(
            f"The model for “{analysis.marker}” is not estimable: its equations are singular. "
            "The usual cause is too few patients or events for so many terms. Simplify the model."
        ) from error
    return Result(analysis, study, fit, cautions=doubts)


def analyze(data: Data, method: str, *, progress: Progress = no_progress, **settings: Any) -> Result:
    """Run `method` on a DataFrame or a file. The keywords are the fields of `Analysis`; see docs/api.md."""
    return run(make_analysis(method=method, **settings), data, progress)
