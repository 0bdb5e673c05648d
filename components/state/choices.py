"""What a visitor has chosen besides the settings, and which choices lapse when another changes."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from cutlens.intake.formats.reader import read_bytes, with_markers
from cutlens.intake.settings import ReadSettings
from cutlens.intake.table import Table, from_frame

SERIALS = itertools.count(1)  # to tell files, and workspaces, apart without holding on to them
_ON_THE_MARKERS_SCALE = ("error_sd", "error_kind", "further_sds", "error_correlations")
_IN_THE_MARKERS_UNITS = (
    "cutpoint",
    "candidates",
    "inclusive",
    "candidate_rule",
    "candidate_text",
    "explore_cut",
    "explore_inclusive",
)
_OF_A_QUANTITY = (*_ON_THE_MARKERS_SCALE, *_IN_THE_MARKERS_UNITS, "marker_name", "marker_unit", "replicates")
# Another table may code the same columns in another way.
_OF_A_TABLE = (
    *("header_row", "first_column", "hidden_rows", "repeats", "patients_in", "normal_tissue"),
    *("event_value", "competing_value", "blank_status", "treated_value", "control_value"),
    *("only", "at_least", "at_most", "restricting", "compared_markers"),
)
# A choice that is made in terms of another lapses when that one changes.
DEPENDENTS = {
    "event": (
        "figure_labels",
        "event_name",
        "event_value",
        "competing_value",
        "competing_is",
        "blank_status",
    ),
    "outcome": (
        "figure_labels",
        "event_name",
        "event_value",
        "competing_value",
        "blank_status",
        "outcome_is",
        "prevalence",
        "outcome_type",
    ),
    "event_value": ("competing_value", "prevalence", "figure_labels"),
    "competing_value": ("competing_is",),
    "time": ("second_time", "horizon", "landmark"),
    "end_date": ("second_time", "horizon", "landmark"),
    "time_unit": ("horizon",),
    "landmark": ("horizon",),
    "cohort": ("cohort_value", "validated_values"),
    "treatment": ("treated_value", "control_value", "screen_interaction", "randomised"),
    "marker": (
        *_ON_THE_MARKERS_SCALE,
        *_IN_THE_MARKERS_UNITS,
        "subtract",
        "divide_by",
        "measured_later",
        "positive_if",
        "marker_is_made",
        "marker_name",
        "marker_unit",
        "transform",
        "replicates",
        "zero_rule",
        "fractions",
        "dash",
    ),
    "subtract": (*_OF_A_QUANTITY, "transform", "zero_rule"),
    "divide_by": _OF_A_QUANTITY,
    "transform": _ON_THE_MARKERS_SCALE,
    "zero_rule": _ON_THE_MARKERS_SCALE,
    "other_markers": ("single_index",),
    "covariates": ("categorical",),
    "member": ("sheet", *_OF_A_TABLE),
    "sheet": _OF_A_TABLE,
    "patients_in": ("header_row", "first_column"),
}


@dataclass(frozen=True)
class Source:
    """Where the data came from: a file's bytes, or a demo's table."""

    name: str
    content: bytes | pd.DataFrame
    description: str = ""
    demo: str | None = None
    simulated: bool = False
    markers: "Source | None" = None  # a second file, to be joined by patient id
    serial: int = field(default_factory=SERIALS.__next__, kw_only=True)

    @property
    def serials(self) -> tuple[int, ...]:
        """What tells these files from all others that have been loaded."""
        return (self.serial, self.markers.serial) if self.markers else (self.serial,)

    @property
    def is_own(self) -> bool:
        """Whether the data are a file that the visitor supplied."""
        return isinstance(self.content, bytes)

    def read(self, settings: ReadSettings) -> Table:
        """The data as a table, joined to any file of markers. A demo's table needs no settings."""
        content = self.content
        table = read_bytes(content, settings) if isinstance(content, bytes) else from_frame(content)
        return with_markers(table, self.markers.content, settings) if self.markers else table


@dataclass(frozen=True)
class View:
    """What the pages' widgets hold that is no setting of an analysis. None is each one's default."""

    shape: str | None = None
    explore_cut: float | None = None  # in the data's units
    explore_inclusive: bool | None = None
    screen_markers: list[str] | None = None
    screen_interaction: bool | None = None
    rule_method: str | None = None
    validated_values: list[str] | None = None  # of the cohort column
    target: str | None = None  # of a decision: risk or benefit
    wide_roots: bool | None = None
    report_subject: str | None = None
    report_left_out: frozenset[str] | None = None  # the keys of the sections that are not ticked
    figure_title: str | None = None
    figure_labels: dict[str, str] | None = None  # by the words that they replace
    figure_width: int | None = None
    figure_hides_bands: bool | None = None
    error_kind: str | None = None
    noisy_markers: Sequence[str] | None = None  # the corrected Cox model's further markers, not a hinge's
    further_sds: dict[str, float] | None = None  # of their errors
    error_correlations: dict[frozenset[str], float] | None = None
    compared_markers: Sequence[str] | None = None  # a diagnostic test's rivals
    outcome_kind: str | None = None
    roles_aside: dict[str, Any] | None = None  # those of other kinds of outcome, in case the user comes back
    restricting: list[str] | None = None  # columns whose boxes are open, though they restrict nothing yet
    marker_is_made: bool | None = None  # whether a column is the finished form of a rule's ratio or change
    codes_column: str | None = None
    diagnostic_term: str | None = None
    candidate_rule: str | None = None  # "typed" once the subgroup test's box for candidates is open
    candidate_text: str | None = None
