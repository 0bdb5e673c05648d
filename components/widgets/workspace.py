"""One visitor's data, choices and results. It lives in their session alone, in memory."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pandas as pd
import streamlit as st

from cutlens.analysis import Analysis, foreign_settings, make_analysis, run
from cutlens.components.report.document import Trial, as_tried
from cutlens.demo_data import DEFAULT_DEMO, DEMOS
from cutlens.errors import CutlensError, SettingsError
from cutlens.intake.cohort import Cohort
from cutlens.intake.guess import guess_roles
from cutlens.intake.reader import read_bytes
from cutlens.intake.settings import ReadSettings, StudySettings
from cutlens.intake.study import Study
from cutlens.intake.table import Table, from_frame
from cutlens.results import Result
from cutlens.saved import SavedAnalysis
from cutlens.stats.resampling import Progress, no_progress, serial_blas

T = TypeVar("T")
Job = Callable[[Progress], Any]
_REMEMBERED = 32
_ON_THE_MARKERS_SCALE = ("error_sd", "error_covariance", "error_kind")
# A choice that is made in terms of another is forgotten when that one changes.
_DEPENDENTS = {
    "event": ("event_value",),
    "outcome": ("event_value", "outcome_is"),
    "treatment": ("treated_value", "control_value"),
    "marker": (
        *_ON_THE_MARKERS_SCALE,
        "replicates",
        "cutpoint",
        "candidates",
        "candidate_rule",
        "explore_cut",
        "zero_rule",
    ),
    "transform": _ON_THE_MARKERS_SCALE,
    "zero_rule": _ON_THE_MARKERS_SCALE,
    "other_markers": ("single_index", "error_covariance", "interactions"),
    "covariates": ("interactions", "categorical"),
    "sheet": ("header_row",),
}


@dataclass(frozen=True)
class Source:
    name: str
    content: bytes | pd.DataFrame
    description: str = ""
    demo: str | None = None
    simulated: bool = False


@dataclass
class Workspace:
    """`choices` holds analysis settings by their public names, and the pages' own choices beside them."""

    source: Source
    choices: dict[str, Any]
    saved: SavedAnalysis | None = None
    tried: dict[Trial, None] = field(default_factory=dict)
    pending: dict[Hashable, Job] = field(default_factory=dict)
    stopped: set[Hashable] = field(default_factory=set)
    _memo: OrderedDict[Hashable, Any] = field(default_factory=OrderedDict)
    _table: tuple[ReadSettings, Table] | None = None

    def choose(self, name: str, value: Any) -> None:
        self.choices[name] = value
        if name in StudySettings.model_fields:
            self.saved = None  # it is now another analysis, with nothing to compare its data with
        for dependent in _DEPENDENTS.get(name, ()):
            self.choices.pop(dependent, None)

    def remember(self, key: Hashable, job: Job, progress: Progress = no_progress) -> Any:
        """The job's result, computed once. A refusal is remembered too."""
        if key not in self._memo:
            try:
                with serial_blas():
                    self._memo[key] = job(progress)
            except CutlensError as error:
                self._memo[key] = error
        found = self._memo[key]
        self._memo.move_to_end(key)
        if len(self._memo) > _REMEMBERED:
            self._memo.popitem(last=False)
        if isinstance(found, CutlensError):
            raise found
        return found

    def now(self, key: Hashable, compute: Callable[[], T]) -> T:
        return self.remember(key, lambda _: compute())

    def later(self, key: Hashable, job: Callable[[Progress], T]) -> T | None:
        """The result if it is ready. If not, the job runs once the page is drawn, and the page is drawn
        again."""
        if key in self._memo:
            return self.remember(key, job)
        self.pending[key] = job
        return None

    def table(self) -> Table:
        settings = ReadSettings(**{name: self.choices.get(name) for name in ReadSettings.model_fields})
        if self._table is None or self._table[0] != settings:
            content = self.source.content
            table = read_bytes(content, settings) if isinstance(content, bytes) else from_frame(content)
            self._table = settings, table
            if not self._fits(table):
                self.choices = settings.model_dump() | guess_roles(table)
        return self._table[1]

    def _fits(self, table: Table) -> bool:
        try:
            return set(self.analysis("step").columns) <= set(table.names)
        except SettingsError:
            return False

    def analysis(self, method: str) -> Analysis:
        usable = Analysis.model_fields.keys() - foreign_settings(method)
        settings = {name: value for name, value in self.choices.items() if name in usable}
        if not settings.get("marker"):
            raise SettingsError("Choose the marker's column on the Data page.")
        return make_analysis(**settings | {"method": method})

    def study(self, analysis: Analysis | None = None) -> Study:
        table = self.table()
        analysis = analysis or self.analysis("step")
        key = analysis.model_dump_json(include=set(StudySettings.model_fields))
        return self.now(("study", key), lambda: Cohort(table, analysis).study())

    def _job(self, analysis: Analysis) -> tuple[Hashable, Callable[[Progress], Result]]:
        study = self.study(analysis)
        return ("result", analysis.model_dump_json()), lambda progress: run(analysis, study, progress)

    def quick(self, analysis: Analysis) -> Result:
        """Without resampling."""
        interval = "profile" if analysis.interval == "bootstrap" else analysis.interval
        return self._checked(
            self.remember(*self._job(analysis.model_copy(update={"resamples": 0, "interval": interval})))
        )

    def full(self, analysis: Analysis) -> Result | None:
        result = self.later(*self._job(analysis))
        return result and self._checked(result)

    def _checked(self, result: Result) -> Result:
        return self.saved.compared(result) if self.saved else result

    def record(self, result: Result) -> None:
        """For the report's list of what was tried; it is also what the report is about unless told
        otherwise."""
        self.tried[as_tried(result)] = None
        self.choices["method"] = result.analysis.method

    def apply(self, saved: SavedAnalysis) -> None:
        self.saved, self._table = saved, None
        self.choices = saved.analysis.model_dump(exclude_defaults=True)
        if saved.analysis.method != "corrected-cox":
            self.choices.pop("estimator", None)  # only an earlier release's default
        if saved.analysis.method in ("hinge", "step"):
            self.choices["shape"] = saved.analysis.method


def without_error(analysis: Analysis) -> Analysis:
    """The same patients and values, taken as measured."""
    return analysis.model_copy(
        update={"error_sd": 0.0 if analysis.replicates else None, "error_covariance": None}
    )


def load(source: Source, choices: dict[str, Any] | None = None) -> Workspace:
    st.session_state["workspace"] = loaded = Workspace(source, dict(choices or {}))
    return loaded


def load_demo(name: str) -> Workspace:
    demo = DEMOS[name]
    return load(
        Source(demo.title, demo.load(), demo.description, name, demo.title.startswith("Simulated")),
        demo.settings,
    )


def load_file(name: str, content: bytes) -> None:
    """A saved analysis that was opened before its data is applied to them now."""
    waiting = st.session_state.pop("waiting_analysis", None)
    loaded = load(Source(name, content))
    if waiting:
        loaded.apply(waiting)


def open_saved(saved: SavedAnalysis) -> None:
    """Applied to the loaded data if they have its columns, and kept for the next file unless they are the
    very data."""
    workspace = current()
    trial = Workspace(workspace.source, {})
    trial.apply(saved)
    try:
        study = trial.study(saved.analysis)
    except CutlensError:
        study = None
    if study:
        workspace.apply(saved)
    st.session_state["waiting_analysis"] = None if study and study.digest == saved.digest else saved


def current() -> Workspace:
    return st.session_state.get("workspace") or load_demo(DEFAULT_DEMO)
