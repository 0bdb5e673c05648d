"""A screen of many markers: from a table to each marker's result."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cutlens.errors import DataError, NotEstimableError, SettingsError
from cutlens.intake.checks.cautions import outcome_notices
from cutlens.intake.checks.design_cautions import design_cautions
from cutlens.intake.checks.timing import late_marker_notices
from cutlens.intake.cohort import Cohort
from cutlens.intake.roles.panel import Panel
from cutlens.intake.roles.role_reader import RoleReader
from cutlens.intake.study import Study
from cutlens.intake.table import Matching, Table
from cutlens.methods.base import CutpointSettings, Json
from cutlens.methods.harm import harm_notices
from cutlens.methods.support import SURVEY
from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import SCREEN_LEAST_EVENTS
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.groups.harm import Harm, find_harm
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import LEVEL, Notice
from cutlens.stats.screen.search import Screened, screen_markers
from cutlens.stats.shapes.step import STEP

_TELLING_MARKERS = 20  # whose values tell one patient from another
_CHECKED = 20  # of the strongest, for readings that look like mistakes


@dataclass(frozen=True)
class ScreenFit:
    """The result of a screen, marker by marker. `study` holds the patients; its marker is only a stand-in."""

    study: Study
    interaction: bool
    min_share: float
    markers: dict[str, Screened]  # the strongest first
    skipped: dict[str, str]
    matching: Matching | None
    notices: tuple[Notice, ...]
    harm: Harm | None  # looked at only where the treatment's effect is in question

    @property
    def survivors(self) -> list[str]:
        """The names of the markers significant at a false discovery rate of 5%, the strongest first."""
        return [name for name, result in self.markers.items() if result.q <= LEVEL]

    @property
    def counts(self) -> dict[str, int]:
        """How many markers were screened, and how many are significant at each stage of correction."""
        results = self.markers.values()
        return {
            "screened": len(results),
            "uncorrected": sum(result.uncorrected_p <= LEVEL for result in results),
            "search_corrected": sum(result.p <= LEVEL for result in results),
            "surviving": len(self.survivors),
            "surviving_trends": sum(result.trend_q <= LEVEL for result in results),
        }


def _fingerprints(panel: Panel) -> Floats:
    """(table rows,): a number that is the same for two rows only if their markers are."""
    rows = np.arange(len(panel.table.frame))
    columns = panel.read(panel.markers[:_TELLING_MARKERS], rows)
    return sum(
        (
            np.nan_to_num(column) * np.sqrt(k + 2)
            for k, column in enumerate(columns)
            if not isinstance(column, str)
        ),
        np.zeros(len(rows)),
    )


def _reading_notices(panel: Panel, names: Sequence[str]) -> list[Notice]:
    reader = RoleReader(panel.table, panel.settings)
    for name in names:
        reader.numbers(name, required=False)
    return reader.notices


def run_screen(
    table: Table, settings: CutpointSettings, chosen: Sequence[str], interaction: bool, resampling: Resampling
) -> ScreenFit:
    """Screen the `chosen` markers or, if none are, all of the table's. The `settings` name no marker."""
    if interaction and settings.treatment is None:
        raise SettingsError("A screen for the interaction needs a treatment column. Name one.")
    if settings.survey_columns:
        raise SettingsError(f"A screen does not support {SURVEY.name}. {SURVEY.remedy}")
    resampling.progress("Reading the markers", 0.0)
    cohort = Cohort(table, settings)
    panel = Panel(table, settings, chosen, cohort.frame.outcome)
    if not panel.markers:
        raise DataError("No column is left to screen. Name the markers, or add a file of them.")
    study = cohort.patients(_fingerprints(panel))
    sample, min_share = study.sample, settings.min_share or STEP.min_share
    if sample.patients < sample.rows:
        raise SettingsError("A screen needs one row for each patient. Use each one's first reading.")
    if sample.outcome.limiting_events < SCREEN_LEAST_EVENTS:
        raise NotEstimableError(
            f"A screen needs at least {SCREEN_LEAST_EVENTS} {sample.outcome.counted}s. Check the outcome."
        )

    def read(places: slice) -> list[Floats | str]:
        return panel.read(panel.markers[places], sample.source_rows)

    results = screen_markers(sample, read, len(panel.markers), interaction, min_share, resampling)
    named = dict(zip(panel.markers, results, strict=True))
    tested = {name: result for name, result in named.items() if isinstance(result, Screened)}
    ranked = sorted(tested, key=lambda name: (tested[name].p, -abs(tested[name].signed_statistic)))
    skipped = {name: reason for name, reason in named.items() if isinstance(reason, str)}
    readings = zip(ranked[:_CHECKED], panel.read(ranked[:_CHECKED], sample.source_rows), strict=True)
    strongest = {name: values for name, values in readings if not isinstance(values, str)}
    standing_out = {name: values for name, values in strongest.items() if tested[name].q <= LEVEL}
    harm = find_harm(sample, Partition(())) if interaction else None
    notices = (
        *harm_notices(study, harm),
        *sample.outcome.scarcity_notices(len(sample.adjusters) + 1 + interaction),
        *outcome_notices(study),
        *design_cautions(study, list(strongest.values())),
        *late_marker_notices(settings, standing_out, sample.outcome, list(standing_out)),
        *_reading_notices(panel, ranked[:_CHECKED]),
        *study.notices,
    )
    markers = {name: tested[name] for name in ranked}
    return ScreenFit(
        study, interaction, min_share, markers, skipped | panel.passed_over, table.matching, notices, harm
    )


def marker_rows(fit: ScreenFit) -> list[Json]:
    """One flat record for each marker, the strongest first."""
    return [
        {
            "marker": name,
            "n": result.n,
            "cutpoint": result.cutpoint,
            "statistic": abs(result.signed_statistic),
            "p": result.p,
            "q": result.q,
            "uncorrected_p": result.uncorrected_p,
            "n_high": result.n_high,
            **vars(result.effect),
            "trend_statistic": result.trend,
            "trend_p": result.trend_p,
            "trend_q": result.trend_q,
        }
        for name, result in fit.markers.items()
    ]


def screen_json(fit: ScreenFit) -> Json:
    """A screen's own keys of `Screen.to_dict`. Patients' ids are left out: the matching is in counts."""
    matching = fit.matching and {
        "column": fit.matching.column,
        "marker_column": fit.matching.marker_column,
        "matched": fit.matching.matched,
        **{name: len(ids) for name, ids in fit.matching.unmatched.items()},
    }
    return {
        "interaction": fit.interaction,
        "counts": fit.counts,
        "markers": marker_rows(fit),
        "skipped": fit.skipped,
        "matching": matching,
    }
