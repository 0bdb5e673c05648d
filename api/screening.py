"""Many markers at once: `screen`, and its result."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from cutlens.api.analysis import Analysis, make_analysis, refuse_foreign
from cutlens.api.results import Presentable, patients_json, strict
from cutlens.components.results.screen.presenter import ScreenPresenter
from cutlens.intake.cohort import MARKER_SETTINGS
from cutlens.intake.formats.reader import Data, read_table
from cutlens.intake.settings import StudySettings, as_list, as_text
from cutlens.methods.screen import ScreenFit, marker_rows, run_screen, screen_json
from cutlens.stats.execution.resampling import Progress, no_progress
from cutlens.stats.execution.threads import serial_blas
from cutlens.stats.inference import Notice

# Imputing needs the marker, so a screen would have to do it afresh for each.
SCREEN_SETTINGS = set(StudySettings.model_fields) - MARKER_SETTINGS - {"missing", "imputations", "by"} | {
    "min_share"
}
# These, like the seed, are taken for programs that share settings with `analyze`. They change nothing.
SCREEN_SETTINGS |= {"transform", "resamples"}


@dataclass(frozen=True, repr=False, eq=False)
class Screen(Presentable):
    """What `screen` returns. Printing it, or showing it in Jupyter, says how many markers survive.

    `to_dict()` has every number, and `to_frame()` those of the markers. `tables()`, `figures()` and
    `warnings` are as for a `Result`.
    """

    fit: ScreenFit

    @cached_property
    def presenter(self) -> ScreenPresenter:
        """Not public: the screen in words, tables and charts."""
        return ScreenPresenter(self.fit)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """All that the reader must know about the screen, each with a `code` and a `message`."""
        return self.fit.notices

    def to_dict(self) -> dict[str, Any]:
        """Every number, in plain JSON types. None stands for what is unbounded or not estimable."""
        return strict(patients_json(self.fit.study, self.warnings) | screen_json(self.fit))

    def to_frame(self) -> pd.DataFrame:
        """One row for each marker screened, the strongest first. Effects are log ratios."""
        return pd.DataFrame(marker_rows(self.fit))

    def __repr__(self) -> str:
        return f"<cutlens.Screen: {len(self.fit.survivors)} of {len(self.fit.markers)} markers survive>"


def screen_with(
    settings: Analysis, data: Data, markers: list[str], interaction: bool, progress: Progress
) -> Screen:
    """Not public: `screen` with an `Analysis` for its `settings`. Those of any one marker are ignored."""
    kept = make_analysis(
        method="step", marker="", **settings.model_dump(include=SCREEN_SETTINGS - {"transform"})
    )
    table = read_table(data, kept, [*kept.columns, *markers])
    with serial_blas():
        return Screen(run_screen(table, kept, markers, interaction, kept.resampling(progress)))


def screen(
    data: Data,
    *,
    markers: Iterable[str | int] | None = None,
    interaction: bool = False,
    progress: Progress = no_progress,
    **settings: Any,
) -> Screen:
    """Find each marker's best cutoff, and correct for the search and for the number of markers.

    `data` is as for `analyze`; a pair is the patients, and a table of markers to join to them by id.
    `markers` are by default those of that table or, without one, every numeric column that has no other role
    and looks like no identifier or outcome. With `interaction`, the question is whether a marker changes the
    effect of the `treatment`. The `settings` are those of `analyze` that read the file and name the outcome,
    treatment, covariates and strata, and `min_share`.

    >>> import cutlens
    >>> found = cutlens.screen("demo_data/nki70.csv", time="years", event="status")
    >>> found.to_dict()["markers"][0]["marker"]
    'ZNF533'
    """
    refuse_foreign("screen", settings, SCREEN_SETTINGS)
    chosen = [as_text(name) for name in as_list(markers)]
    return screen_with(
        make_analysis(method="step", marker="", **settings), data, chosen, interaction, progress
    )
