"""A frame keeps every row and its missing values, and whatever it holds stays with its row."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cutlens.intake.cohort import Cohort
from cutlens.intake.settings import StudySettings
from cutlens.intake.table import from_frame
from cutlens.stats.survey.design import Survey

TABLE = pd.DataFrame(
    {
        "time": [5.0, 9, 2, 7, 4, 8, 3],
        "status": [1, 0, 1, 1, 0, 1, 1],
        "marker": [1.5, 2.5, np.nan, 4.5, 5.5, 6.5, 7.5],
        "age": [50, np.nan, 70, 55, 65, 45, 61],
        "stage": ["II", "II", "I", "III", "IV", "III", "II"],
    }
)
SETTINGS = StudySettings(time="time", event="status", marker="marker", covariates=["age", "stage"])


def cohort():
    return Cohort(from_frame(TABLE), SETTINGS)


def test_a_cohort_keeps_the_rows_that_a_study_leaves_out():
    read = cohort()
    study = read.study()
    assert np.array_equal(read.frame.covariates["age"], TABLE.age, equal_nan=True)
    assert study.excluded == {"missing marker": 1, "missing age": 1}
    assert study.frame.ids.tolist() == [5, 3, 0, 4, 6]  # the latest time first
    assert np.array_equal(study.sample.marker, TABLE.marker[study.frame.ids])


def test_a_factor_has_terms_for_the_levels_that_are_left():
    read = cohort()
    assert list(read.frame.blocks()["stage"]) == ["stage: II vs I", "stage: III vs I", "stage: IV vs I"]
    sample = read.study().sample
    assert sample.covariate_names == ("age", "stage: III vs II", "stage: IV vs II")
    assert sample.covariate_blocks == ("age", "stage", "stage")


def test_weights_and_clusters_follow_their_rows_through_a_filter_and_the_sort():
    frame = cohort().study().frame
    survey = Survey(1.0 + frame.ids, frame.ids // 2, np.zeros(4, dtype=int), np.array([4]))
    frame = replace(frame, outcome=replace(frame.outcome, survey=survey)).take(np.arange(5)[::-1])
    ordered, sample = frame.where(frame.ids != 3).sorted()
    assert ordered.ids.tolist() == sample.source_rows.tolist() == [5, 0, 4, 6]
    survey = sample.outcome.survey
    assert (survey.weights / survey.weights.min()).round(9).tolist() == [6, 1, 5, 7]
    assert (survey.cluster.tolist(), survey.sizes.tolist()) == ([0, 1, 0, 2], [4])
    assert sample.survival.time.tolist() == [8, 5, 4, 3]
