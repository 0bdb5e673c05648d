"""Which figures and tables belong to a result. The pages and the report pick from the same ones."""

from dataclasses import dataclass, replace

import numpy as np

from cutlens.analysis import correction_inputs
from cutlens.components import words
from cutlens.components.figures import diagnostics, error, groups, subgroup, threshold
from cutlens.components.figures.chart import Chart
from cutlens.components.report import tables
from cutlens.components.report.answers.base import Answer
from cutlens.components.report.answers.diagnostics import fit_answer
from cutlens.components.report.tables import Sheet
from cutlens.errors import NotEstimableError
from cutlens.intake.study import Study
from cutlens.results import Result
from cutlens.stats.arrays import Floats
from cutlens.stats.binary.classification import roc
from cutlens.stats.binary.subgroup_test import SubgroupFit
from cutlens.stats.error import views
from cutlens.stats.error.corrected_cox import CorrectedFit
from cutlens.stats.resampling import Progress, Resampling, no_progress
from cutlens.stats.subgroups import Subgroups, split
from cutlens.stats.threshold import checks
from cutlens.stats.threshold.model import ThresholdFit

Item = Chart | Sheet


def side_names(study: Study, cut: float) -> tuple[str, str]:
    return words.rule(study, cut, False), words.rule(study, cut)


def grouping(result: Result) -> tuple[Floats, float, tuple[str, str]]:
    """What the result's groups are cut on, where, and their names. A model with no cutoff takes the
    median."""
    study, fit = result.study, result.fit
    if isinstance(fit, ThresholdFit) and fit.model.single_index:
        cut = words.number(study.cut_in_units(fit.cutpoint.estimate))
        return (
            fit.index(study.sample),
            fit.cutpoint.estimate,
            (f"marker index ≤ {cut}", f"marker index > {cut}"),
        )
    place = (
        float(np.quantile(study.sample.marker, 0.5, method="lower"))
        if isinstance(fit, CorrectedFit)
        else fit.cutpoint.estimate
    )
    place = fit.split if isinstance(fit, SubgroupFit) else place
    return study.sample.marker, place, side_names(study, place)


def result_groups(result: Result) -> tuple[Subgroups, tuple[str, str]]:
    index, cut, sides = grouping(result)
    return split(result.study.sample, cut, index), sides


@dataclass(frozen=True)
class Contents:
    """`lead` goes on the first screen, `main` under it, and `details` folded away."""

    lead: list[Item]
    main: list[Item]
    details: list[Item]

    @property
    def everything(self) -> list[Item]:
        return [*self.lead, *self.main, *self.details]


def threshold_contents(result: Result) -> Contents:
    study, fit = result.study, result.fit
    assert isinstance(fit, ThresholdFit)
    subgroups, sides = result_groups(result)
    searched = bool(fit.profiles)
    lead: list[Item] = [
        *(threshold.profile(study, fit, j) for j in range(len(fit.profiles))),
        threshold.effect(study, fit),
    ]
    main: list[Item] = [
        *groups.outcome_charts(study, subgroups, sides),
        tables.terms_table(study, fit),
        tables.p_value_table(fit.tests, searched),
    ]
    main += [tables.honest_table(study, fit)] if fit.honest_effects else []
    details: list[Item] = [
        tables.cutpoint_table(study, fit),
        tables.groups_table(study, subgroups, sides, searched),
    ]
    if fit.bootstrap_cutpoints is not None and len(fit.bootstrap_cutpoints):
        main.append(threshold.stability(study, fit.cutpoint, fit.bootstrap_cutpoints))
    if not study.survival:
        curve = roc(study.sample.marker, study.sample.event)
        main += [
            threshold.roc_chart(study, curve, fit.cutpoint.estimate),
            tables.accuracy_table(study, curve, fit.cutpoint.estimate),
        ]
    return Contents(lead, main, details)


def subgroup_contents(result: Result) -> Contents:
    study, fit = result.study, result.fit
    assert isinstance(fit, SubgroupFit)
    searched = fit.cutpoint.searched is not None
    lead: list[Item] = [
        subgroup.responses(study, fit),
        *([subgroup.score_profile(study, fit)] if searched else []),
    ]
    main: list[Item] = [
        subgroup.candidate_histogram(study, fit),
        subgroup.candidate_effects(study, fit),
        tables.candidates_table(study, fit),
        tables.sides_table(study, fit),
    ]
    tests = tables.p_value_table(
        fit.tests, searched, fit.ordinary.tests if fit.ordinary else None, fit.primary
    )
    return Contents(lead, main, [tests, tables.terms_table(study, fit)])


def score_contents(result: Result, curves: views.ScoreCurves) -> Contents:
    """What a corrected Cox fit can show at once."""
    study, fit = result.study, result.fit
    assert isinstance(fit, CorrectedFit)
    calibrated = fit.critical_values[:1] if fit.model.estimator == "augmented" else ()
    qif = views.qif_curve(*correction_inputs(result.analysis, study), *calibrated)
    missing = Sheet(
        "QIF curve",
        ["Problem"],
        [["The augmented score has no minimum near the naive estimate, so there is no curve."]],
    )
    details: list[Item] = [tables.terms_table(study, fit), tables.roots_table(study, curves)]
    if fit.intervals:
        details += [tables.intervals_table(study, fit), tables.p_value_table(fit.tests, False)]
    if qif is None:
        return Contents([error.root_plot(study, curves), missing], [], details)
    chart = error.qif_chart(study, qif, bool(calibrated))
    if fit.model.estimator != "augmented":
        used = words.estimator_in_prose(fit.model.estimator)
        chart = replace(chart, caption=f"{chart.caption} The answer uses {used} instead.")
    return Contents([error.root_plot(study, curves), chart], [], details)


def compare_estimators(
    result: Result, progress: Progress = no_progress
) -> tuple[list[views.Attempt], list[views.Attempt]]:
    """Every estimator at this error, and the chosen one at other errors."""
    assert isinstance(result.fit, CorrectedFit)
    sample, model = correction_inputs(result.analysis, result.study)[0], result.fit.model
    if result.analysis.estimator == "auto" and not sample.noisy:
        model = replace(model, estimator="corrected")  # what the default takes as soon as there is any error
    resampling = Resampling(0, result.analysis.seed, progress)
    return views.every_estimator(sample, model, resampling), views.sensitivity(sample, model, resampling)


def comparison_items(
    result: Result, estimators: list[views.Attempt], by_error: list[views.Attempt]
) -> list[Item]:
    fit, study = result.fit, result.study
    assert isinstance(fit, CorrectedFit)
    # The chosen estimator is shown with the same interval as in the answer.
    estimators = [
        replace(one, terms=fit.terms) if one.estimator == fit.model.estimator else one for one in estimators
    ]
    return [
        error.forest(study, estimators, fit.model.estimator),
        error.sensitivity_chart(study, by_error),
        tables.estimators_table(study, estimators),
    ]


def result_items(result: Result) -> list[Item]:
    fit, study = result.fit, result.study
    if isinstance(fit, CorrectedFit):
        curves = views.score_curves(correction_inputs(result.analysis, study)[0])
        return [
            *comparison_items(result, *compare_estimators(result)),
            *score_contents(result, curves).everything,
        ]
    items = (threshold_contents if isinstance(fit, ThresholdFit) else subgroup_contents)(result).everything
    zones = result.grey_zones
    return [*items, groups.grey_zone_chart(study, zones, fit.cutpoint.estimate)] if zones else items


@dataclass(frozen=True)
class Diagnosis:
    answer: Answer
    contents: Contents
    by_term: dict[str, list[Item]]


def diagnose(study: Study, fit: ThresholdFit) -> Diagnosis:
    """For the marker as measured: residuals have no counterpart in a fit corrected for error."""
    sample, fit = study.sample, fit.ordinary or fit
    shapes = checks.compare_shapes(sample, fit)
    table = tables.shapes_table(shapes)
    try:
        if not study.survival:
            chances = checks.fitted_chances(sample, fit)
            lead: list[Item] = [
                diagnostics.binned_residuals(study, chances),
                diagnostics.calibration(study, chances),
            ]
            return Diagnosis(fit_answer(shapes, fit.model.shape, None), Contents(lead, [table], []), {})
        found = checks.survival_checks(sample, fit)
    except NotEstimableError as problem:
        return Diagnosis(
            Answer("The model's fit cannot be checked.", str(problem), "caution"),
            Contents([], [table], []),
            {},
        )
    contents = Contents(
        [diagnostics.martingale(study, found), diagnostics.cox_snell(study, found)],
        [table, tables.proportional_table(fit.terms, found)],
        [diagnostics.deviance(found), diagnostics.baseline(study, found)],
    )
    by_term: dict[str, list[Item]] = {
        term.name: [
            diagnostics.schoenfeld(study, found, term, j),
            diagnostics.influence(study, found, term, j),
        ]
        for j, term in enumerate(fit.terms)
    }
    return Diagnosis(fit_answer(shapes, fit.model.shape, found), contents, by_term)
