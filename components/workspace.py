"""One visitor's data, settings and results, in memory. It knows nothing of Streamlit."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

import pandas as pd

from cutlens.analysis import METHODS, Analysis, at_level, foreign_settings, make_analysis, run_with
from cutlens.components.contents import Contents
from cutlens.components.report.document import Trial, as_tried
from cutlens.errors import ChoiceNeededError, CutlensError
from cutlens.intake.cohort import MARKER_SETTINGS, Cohort
from cutlens.intake.guess import guess_roles, likely_markers
from cutlens.intake.reader import read_bytes
from cutlens.intake.settings import NO_COLUMN, ReadSettings, StudySettings
from cutlens.intake.study import Study
from cutlens.intake.table import Table, from_frame
from cutlens.methods.threshold import Threshold
from cutlens.results import Result
from cutlens.saved import SavedAnalysis
from cutlens.stats.resampling import Progress, no_progress
from cutlens.stats.stopping import checkpoint
from cutlens.stats.threads import serial_blas

T = TypeVar("T")
Job = Callable[[Progress], Any]
_REMEMBERED = 32
_OF_A_STUDY = set(StudySettings.model_fields)
_ON_THE_MARKERS_SCALE = ("error_sd", "error_covariance", "error_kind")
_IN_THE_MARKERS_UNITS = ("cutpoint", "candidates", "candidate_rule", "candidate_text", "explore_cut")
# A choice that is made in terms of another is forgotten when that one changes.
_DEPENDENTS = {
    "event": ("event_value", "competing_value", "blank_status"),
    "outcome": ("event_value", "competing_value", "blank_status", "outcome_is"),
    "event_value": ("competing_value",),
    "time": ("second_time", "horizon"),
    "end_date": ("second_time", "horizon"),
    "time_unit": ("horizon",),
    "treatment": ("treated_value", "control_value"),
    "marker": (
        *_ON_THE_MARKERS_SCALE,
        *_IN_THE_MARKERS_UNITS,
        "replicates",
        "zero_rule",
        "fractions",
        "dash",
    ),
    "transform": _ON_THE_MARKERS_SCALE,
    "zero_rule": _ON_THE_MARKERS_SCALE,
    "other_markers": ("single_index", "error_covariance", "interactions"),
    "covariates": ("interactions", "categorical"),
    "member": ("sheet", "header_row", "first_column", "hidden_rows", "repeats"),
    "sheet": ("header_row", "first_column", "hidden_rows", "repeats"),
}


@dataclass(frozen=True)
class Source:
    """Where the data came from: a file's bytes, or a demo's table."""

    name: str
    content: bytes | pd.DataFrame
    description: str = ""
    demo: str | None = None
    simulated: bool = False

    @property
    def is_own(self) -> bool:
        """Whether the visitor supplied it."""
        return isinstance(self.content, bytes)

    def read(self, settings: ReadSettings) -> Table:
        """A demo's table needs no settings."""
        return (
            read_bytes(self.content, settings)
            if isinstance(self.content, bytes)
            else from_frame(self.content)
        )


@dataclass(frozen=True)
class View:
    """What the pages' widgets hold that is no setting of an analysis. None is each one's default."""

    shape: str | None = None
    report_method: str | None = None
    explore_cut: float | None = None  # in the data's units
    target: str | None = None  # of a decision: risk or benefit
    error_kind: str | None = None
    outcome_kind: str | None = None
    roles_aside: dict[str, Any] | None = None  # those of other kinds of outcome, in case the user comes back
    codes_column: str | None = None
    diagnostic_term: str | None = None
    candidate_rule: str | None = None
    candidate_text: str | None = None
    candidate_count: int | None = None
    long_work: str | None = None  # the settings for which the visitor has asked for it


def _draft(**settings: Any) -> Analysis:
    """Valid settings, though the marker may be blank as yet. Each page puts in a method of its own."""
    return make_analysis(**settings | {"method": "step", "marker": settings.get("marker") or ""})


def _ask_which_compete(study: Study) -> None:
    if all(notice.code != "competing_not_stated" for notice in study.notices):
        return
    name = str(study.settings.event)
    others = [
        reading
        for reading in study.readings[name]
        if reading.meaning == "censored" and reading.value != "empty"
    ]
    listed = ", ".join(f"“{reading.value}” ({reading.count:,} rows)" for reading in others)
    question = (
        f"Besides the event, “{name}” holds {listed}. Which of them, if any, rules the event out, as death "
        "rules out a relapse? Being alive, or lost to follow-up, does not."
    )
    raise ChoiceNeededError(question, "competing_value", [*(reading.value for reading in others), NO_COLUMN])


class StoppedError(Exception):
    """The visitor has stopped this work, and has not resumed it."""


def _run_here(workspace: "Workspace", key: Hashable, job: Job) -> Any:
    return job(no_progress)


@dataclass
class Workspace:
    """`settings` holds those of every method at once, and `analysis` picks one method's out of them."""

    source: Source
    settings: Analysis = field(default_factory=_draft)
    view: View = field(default_factory=View)
    saved: SavedAnalysis | None = None
    tried: dict[Trial, None] = field(default_factory=dict)
    pending: dict[Hashable, Job] = field(default_factory=dict)
    stopped: set[Hashable] = field(default_factory=set)
    on_show: Study | None = None  # of the result that the page has last asked for
    runner: Callable[["Workspace", Hashable, Job], Any] = _run_here  # a page's shows a progress bar
    _memo: OrderedDict[Hashable, Any] = field(default_factory=OrderedDict)
    _table: tuple[ReadSettings, Table | CutlensError] | None = None
    _cohort: tuple[str, Cohort] | None = None

    def get(self, name: str) -> Any:
        """A setting or a part of the view, for a widget that is bound to it by name."""
        return getattr(self.settings if name in Analysis.model_fields else self.view, name)

    def change(self, **changes: Any) -> None:
        """Set settings or parts of the view; None resets one. A bad value raises, and changes nothing."""
        stale = [dependent for name in changes for dependent in _DEPENDENTS.get(name, ())]
        changes = dict.fromkeys(stale) | changes
        settings = {name: changes.pop(name) for name in changes.keys() & Analysis.model_fields.keys()}
        self.settings, self.view = _draft(**dict(self.settings) | settings), replace(self.view, **changes)
        if settings.keys() & _OF_A_STUDY - {"error_sd", "error_covariance"}:
            self.saved = None  # other values are now analysed, so its digest says nothing

    def _attempt(self, key: Hashable, job: Job) -> Any:
        """The job's result, or its refusal."""
        if key in self.stopped:
            raise StoppedError

        def serially(progress: Progress) -> Any:
            with serial_blas():
                return job(progress)

        try:
            return self.runner(self, key, serially)
        except CutlensError as refusal:
            return refusal

    def remember(self, key: Hashable, job: Job) -> Any:
        """The job's result, computed once. A refusal is remembered too."""
        try:
            kept = self._memo.pop(key)
        except KeyError:
            kept = self._attempt(key, job)
        self._memo[key] = kept  # as the newest
        if len(self._memo) > _REMEMBERED:
            self._memo.popitem(last=False)
        if isinstance(kept, CutlensError):
            raise kept
        return kept

    def now(self, key: Hashable, compute: Callable[[], T]) -> T:
        """`remember`, for work that the page cannot be drawn without."""
        return self.remember(key, lambda _: compute())

    def later(self, key: Hashable, job: Callable[[Progress], T]) -> T | None:
        """The result if it is ready. If not, the job runs once the page is drawn, and the page is drawn
        again."""
        if key in self._memo:
            return self.remember(key, job)
        self.pending[key] = job
        return None

    def table(self) -> Table:
        """As read. If it lacks a column that the settings name, the roles are guessed afresh."""
        reading = ReadSettings(**self.settings.model_dump(include=set(ReadSettings.model_fields)))
        if self._table is None or self._table[0] != reading:
            self._table = reading, self._attempt(("table", reading), partial(self._read, reading))
        table = self._table[1]
        if isinstance(table, CutlensError):
            raise table
        return table

    def _read(self, reading: ReadSettings, progress: Progress) -> Table:
        progress("Reading the table", 0.0)
        table = self.source.read(reading)
        if not table.has(set(self.settings.columns) - set(self.settings.other_markers)):
            progress("Guessing the columns' roles", 0.8)
            roles = guess_roles(table)
            checkpoint()  # a reading that was abandoned must not overwrite later choices
            self.settings, self.view = _draft(**dict(reading), **roles), View()
        return table

    def analysis(self, method: str) -> Analysis:
        """The settings that `method` takes."""
        table = self.table()  # which may guess the marker
        if not self.settings.marker:
            taken = self.settings.columns
            choices = dict.fromkeys([*likely_markers(table, taken), *table.names])
            question = "Which column is the marker whose cutoff you are looking for?"
            raise ChoiceNeededError(question, "marker", [name for name in choices if name not in taken])
        return make_analysis(
            **self.settings.model_dump(exclude=foreign_settings(method)) | {"method": method}
        )

    def study(self, analysis: Analysis | None = None) -> Study:
        """By default, of the first marker alone."""
        table = self.table()
        analysis = analysis or self.analysis("step")
        key = ("study", analysis.model_dump_json(include=_OF_A_STUDY))
        study = self.now(key, lambda: self._take_study(table, analysis))
        # A program or a saved analysis that predates the question gets a warning in its place.
        if self.saved is None:
            _ask_which_compete(study)
        return study

    def _take_study(self, table: Table, analysis: Analysis) -> Study:
        """Another marker or error does not make the other columns be read again."""
        key = analysis.model_dump_json(include=_OF_A_STUDY - MARKER_SETTINGS)
        if self._cohort is None or self._cohort[0] != key:
            self._cohort = key, Cohort(table, analysis)
        return self._cohort[1].study(**analysis.model_dump(include=MARKER_SETTINGS))

    def _job(self, analysis: Analysis) -> tuple[Hashable, Callable[[Progress], Result]]:
        study = self.on_show = self.study(analysis)
        key = ("result", analysis.model_dump_json())
        return key, lambda progress: run_with(analysis, study, analysis.resampling(progress))

    def quick(self, analysis: Analysis) -> Result:
        """Without resampling."""
        interval = "profile" if analysis.interval == "bootstrap" else analysis.interval
        analysis = analysis.model_copy(update={"resamples": 0, "interval": interval})
        return self._checked(self.remember(*self._job(analysis)))

    def full(self, analysis: Analysis) -> Result | None:
        """With resampling; None until it is ready."""
        result = self.later(*self._job(analysis))
        return result and self._checked(result)

    def decision(self, analysis: Analysis) -> Result:
        """The curves are fitted once, whatever the level."""
        any_level = {"risk": 0.5} if analysis.benefit is None else {"benefit": 0.5}
        fitted = self.remember(*self._job(analysis.model_copy(update=any_level)))
        return self._checked(at_level(fitted, analysis))

    def _checked(self, result: Result) -> Result:
        return self.saved.compared(result) if self.saved else result

    def contents(self, result: Result) -> Contents:
        """Its charts and tables, made once."""
        return self.now(("contents", result.analysis.model_dump_json()), result.presenter.contents)

    def record(self, result: Result) -> None:
        """For the report's list of what was tried; it is also what the report is about unless told
        otherwise."""
        self.tried[as_tried(result)] = None
        self.view = replace(self.view, report_method=result.analysis.method)

    def apply(self, saved: SavedAnalysis) -> None:
        """Take up its settings in place of these."""
        saved = saved.with_old_answers(self.source.read)
        settings, method = dict(saved.analysis), saved.analysis.method
        # Release 0.1 wrote its default estimator into the settings of every method.
        settings |= dict.fromkeys(foreign_settings(method))
        shape: str = method
        if isinstance(threshold := METHODS[method], Threshold):
            # A hinge's side is held by the choice of shape, so that the subgroup test keeps its own.
            shape = threshold.shape_towards(saved.analysis.direction).full_name
            settings["direction"] = None
        self.settings, self.view = _draft(**settings), View(shape=shape, report_method=method)
        self.saved, self._table = saved, None

    def try_saved(self, saved: SavedAnalysis) -> bool:
        """Apply it if these data have its columns. Returns whether they are the very data that it had."""
        trial = Workspace(self.source)
        trial.apply(saved)
        try:
            study = trial.study((trial.saved or saved).analysis)
        except CutlensError:
            return False
        self.apply(saved)
        return study.digest == saved.digest


def without_error(analysis: Analysis) -> Analysis:
    """The same patients and values, taken as measured."""
    return analysis.model_copy(
        update={"error_sd": 0.0 if analysis.replicates else None, "error_covariance": None}
    )
