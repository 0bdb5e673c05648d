"""Whether a survey's design leaves enough to estimate a variance from, and what the reader must know."""

import numpy as np

from cutlens.errors import DataError, counted
from cutlens.intake.settings import StudySettings
from cutlens.intake.study import Study
from cutlens.stats.calibration import (
    LEAST_GROUP_CLUSTERS,
    LEAST_SURVEY_DF,
    MOST_CLUSTER_SHARE,
    STEADY_SURVEY_DF,
)
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import Notice
from cutlens.stats.survey.design import Survey


def described(settings: StudySettings, survey: Survey) -> str:
    """The design as a phrase, such as "62 clusters of “psu” in 29 strata of “stratum”"."""
    units = counted(survey.cluster_count, "row")
    if settings.clusters:
        units = f"{counted(survey.cluster_count, 'cluster')} of “{settings.clusters}”"
    if settings.survey_strata is None:
        return units
    return f"{units} in {counted(survey.stratum_count, 'stratum', 'strata')} of “{settings.survey_strata}”"


def _doubts(settings: StudySettings, survey: Survey) -> list[Notice]:
    notices, unit = [], "cluster" if settings.clusters else "row"
    if survey.df < STEADY_SURVEY_DF:
        message = (
            f"With only {described(settings, survey)}, a variance has {survey.df} degrees of freedom. The "
            "tests are weak, and the intervals may be too narrow."
        )
        notices.append(Notice("few_clusters", message))
    if lonely := int(np.sum(survey.sizes == 1)):
        message = (
            f"{counted(lonely, 'stratum', 'strata')} of “{settings.survey_strata}” "
            f"{'has' if lonely == 1 else 'have'} a single {unit}, which gives no variance. It was set "
            "against the whole sample, which errs on the wide side. If rows were deleted from the file, load "
            "it whole and restrict the patients here (only)."
        )
        notices.append(Notice("lonely_cluster", message))
    heaviest = survey.totals(survey.weights).max() / survey.weights.sum()
    if heaviest > max(MOST_CLUSTER_SHARE, 3 / survey.cluster_count):
        message = (
            f"One {unit} stands for {heaviest:.0%} of the whole, so it can decide the result, and the "
            "intervals may be too narrow. Check the design's columns."
        )
        notices.append(Notice("dominant_cluster", message))
    return notices


def thin_group_notices(study: Study, split: Partition | None) -> list[Notice]:
    """A warning if an arm, or a side of the `split` within one, lies in too few of a survey's clusters."""
    sample, survey = study.sample, study.sample.outcome.survey
    if survey is None:
        return []
    sides = split.sides(sample) if split else np.zeros(sample.rows)
    groups = [arm & (sides == side) for arm in sample.arms for side in np.unique(sides)]
    thinnest = min(filter(np.any, groups), key=survey.clusters_behind)
    behind = round(survey.clusters_behind(thinnest))
    if behind >= LEAST_GROUP_CLUSTERS:
        return []
    units = counted(behind, "cluster" if study.settings.clusters else "row")
    message = (
        f"A group of {counted(thinnest.sum(), 'row')} rests in effect on {units}. That is too few to show "
        "how much chance could change it, so the intervals may be far too narrow."
    )
    return [Notice("thin_group", message)]


def check_survey(settings: StudySettings, survey: Survey | None) -> list[Notice]:
    """Raise if the rows analysed lie in too few clusters. Otherwise, what to say of the design."""
    if survey is None:
        return []
    if survey.df < LEAST_SURVEY_DF:
        remedy = "Merge small strata (survey_strata)."
        if settings.survey_strata is None:
            remedy = "If they are a few centres, adjust for them instead. If they are numbered within "
            remedy += "strata, name those too (survey_strata)."
        raise DataError(
            f"There are too few clusters to estimate a variance: {described(settings, survey)}. It takes at "
            f"least {LEAST_SURVEY_DF + survey.stratum_count}. {remedy}"
        )
    weighted = (
        f"Estimates are weighted by “{settings.weights}”, for the population; counts are of the sample. "
    )
    allowed = described(settings, survey) if settings.clusters or settings.survey_strata else "the weights"
    message = f"{weighted * bool(settings.weights)}Tests and intervals allow for {allowed}."
    return [*_doubts(settings, survey), Notice("survey_design", message)]
