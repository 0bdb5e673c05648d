"""Results as tables of text."""

from cutlens.components.report.tables.base import Sheet, p_value_table, terms_table
from cutlens.components.report.tables.corrected import estimators_table, intervals_table, roots_table
from cutlens.components.report.tables.patients import baseline_table, flow_table, groups_table, readings_table
from cutlens.components.report.tables.subgroup import candidates_table, sides_table
from cutlens.components.report.tables.threshold import (
    accuracy_table,
    cutpoint_table,
    honest_table,
    proportional_table,
    shapes_table,
)

__all__ = [
    "ORDINARY",
    "Attempt",
    "Bools",
    "CorrectedFit",
    "Group",
    "Levels",
    "Roc",
    "ScoreCurves",
    "ShapeFit",
    "Sheet",
    "Study",
    "SubgroupFit",
    "Subgroups",
    "SurvivalChecks",
    "Term",
    "Test",
    "ThresholdFit",
    "accuracy",
    "accuracy_table",
    "baseline_table",
    "candidates_table",
    "cutpoint_table",
    "estimators_table",
    "flow_table",
    "groups_table",
    "honest_table",
    "intervals_table",
    "named_term",
    "p_value_table",
    "proportional_table",
    "ratio_header",
    "readings_table",
    "roots_table",
    "shapes_table",
    "sides_table",
    "terms_table",
    "words",
]
