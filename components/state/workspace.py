"""One visitor's data, settings and results, in memory. It knows nothing of Streamlit."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

from cutlens.api.analysis import Analysis, at_level, make_analysis, run_with
from cutlens.api.registry import METHODS, foreign_settings
from cutlens.api.results import Result
from cutlens.api.rule import Rule
from cutlens.api.saved import SavedAnalysis
from cutlens.api.screening import SCREEN_SETTINGS, Screen, screen_with
from cutlens.components.report.document import Tried, as_tried
from cutlens.components.results.contents import Contents
from cutlens.components.state.assumptions import ask_what_was_assumed
from cutlens.components.state.choices import DEPENDENTS, Source, View
from cutlens.components.state.further_markers import further_errors, interactions_in_use, with_further_errors
from cutlens.errors import ChoiceNeededError, CutlensError
from cutlens.intake.cohort import MARKER_SETTINGS, Cohort
from cutlens.intake.roles.guess import guess_roles, likely_markers
from cutlens.intake.settings import ReadSettings, StudySettings
from cutlens.intake.study import Study
from cutlens.intake.table import Table
from cutlens.methods.threshold import Threshold
from cutlens.methods.validation import OUTCOME_ROLES, inherited_roles
from cutlens.stats.execution.resampling import Progress, no_progress
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.execution.threads import serial_blas

T = TypeVar("T")
Job = Callable[[Progress], Any]
_REMEMBERED = 32
_OF_THE_VALUES = {"join_on", "measure", "sheet", "member"}  # after which a screen's q is of other values
_OF_A_STUDY = set(StudySettings.model_fields)


def _draft(**settings: Any) -> Analysis:
    """Valid settings, though the marker may be blank as yet. Each page puts in a method of its own."""
    return make_analysis(**settings | {"method": "step", "marker": settings.get("marker") or ""})


class StoppedError(Exception):
    """The visitor has stopped this work, and has not resumed it."""


def _run_here(workspace: "Workspace", key: Hashable, job: Job) -> Any:
    return job(no_progress)


@dataclass
class Workspace:
    """One visitor's data, settings and results. `settings` holds those of every method at once, and
    `analysis` picks one method's out of them."""

    source: Source
    settings: Analysis = field(default_factory=_draft)
    view: View = field(default_factory=View)
    saved: SavedAnalysis | None = None
    other: "Workspace | None" = None  # of a second file, in whose patients a rule is validated
    rule: Rule | None = None  # one that was opened from a file, or that these patients are to validate
    screened: dict[str, float] = field(default_factory=dict)  # each marker's q in the last screen
    tried: dict[Tried, None] = field(default_factory=dict)
    pending: dict[Hashable, Job] = field(default_factory=dict)
    stopped: set[Hashable] = field(default_factory=set)
    on_show: Study | None = None  # of the result that the page has last asked for
    runner: Callable[["Workspace", Hashable, Job], Any] = _run_here  # a page's shows a progress bar
    _memo: OrderedDict[Hashable, Any] = field(default_factory=OrderedDict)
    _table: tuple[ReadSettings, Table | CutlensError] | None = None
    _cohort: tuple[str, Cohort] | None = None

    @property
    def holds_own_data(self) -> bool:
        """Whether the visitor supplied any of the workspace's files."""
        return self.source.is_own or bool(self.source.markers or self.other)

    def get(self, name: str) -> Any:
        """A setting or a part of the view, for a widget that is bound to it by name."""
        return getattr(self.settings if name in Analysis.model_fields else self.view, name)

    def change(self, **changes: Any) -> None:
        """Set settings or parts of the view; None resets one. A bad value raises, and changes nothing."""
        if changes.get("marker") in self.screened:
            changes = {
                "screened_from": len(self.screened),
                "screened_q": self.screened[changes["marker"]],
            } | changes
        stale = [dependent for name in changes for dependent in DEPENDENTS.get(name, ())]
        changes = dict.fromkeys(stale) | changes
        if changes.keys() & _OF_THE_VALUES:
            self.screened = {}
        settings = {name: changes.pop(name) for name in changes.keys() & Analysis.model_fields.keys()}
        self.settings, self.view = _draft(**dict(self.settings) | settings), replace(self.view, **changes)
        if settings.keys() & _OF_A_STUDY - {"error_sd", "error_covariance"} or "noisy_markers" in changes:
            self.saved = None  # other values will be analysed, so its digest says nothing

    def _attempt(self, key: Hashable, job: Job) -> Any:
        """Run the job, and return its result or the `CutlensError` that it raised."""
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
        """The job's result, computed once and kept under `key`. A refusal is kept too, and raised again."""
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
        """The result of `compute`, run at once and remembered: for work that the page cannot do without."""
        return self.remember(key, lambda _: compute())

    def later(self, key: Hashable, job: Callable[[Progress], T]) -> T | None:
        """The job's result if it is ready. If not, None: the job runs once the page is drawn, and the page is
        drawn again."""
        if key in self._memo:
            return self.remember(key, job)
        self.pending[key] = job
        return None

    def table(self) -> Table:
        """The source's table, read once for each choice of reading settings. If it lacks a column that the
        settings name, the roles are guessed afresh; if only the marker's, that is cleared."""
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
        named = set(self.settings.columns) - set(self.settings.other_markers)
        if named - {self.settings.marker} and table.has(named - {self.settings.marker}):
            if not table.has(named):
                checkpoint()
                self.change(marker=None)  # it went with its file; the study is still the same
        elif not named or not table.has(named):
            progress("Guessing the columns' roles", 0.8)
            roles = guess_roles(table)
            checkpoint()  # a reading that was abandoned must not overwrite later choices
            self.settings, self.view = _draft(**dict(reading), **roles), View()
        return table

    def analysis(self, method: str) -> Analysis:
        """The settings that `method` takes. Raises a `ChoiceNeededError` if no marker is chosen."""
        table = self.table()  # which may guess the marker
        if not self.settings.marker:
            taken = self.settings.columns
            choices = dict.fromkeys([*likely_markers(table, taken), *table.names])
            question = "Which column is the marker whose cutoff you are looking for?"
            raise ChoiceNeededError(question, "marker", [name for name in choices if name not in taken])
        unused = foreign_settings(method)
        if not self.settings.typed_values:
            unused.add("inclusive")  # it waits for the next value that is typed
        own = self.settings.model_dump(exclude=unused)
        if "interactions" in own:
            own["interactions"] = interactions_in_use(own)
        if "error_covariance" in own:
            own |= further_errors(self.settings, self.view)
        return make_analysis(**own | {"method": method})

    def study(self, analysis: Analysis | None = None) -> Study:
        """The study that `analysis` describes, read once; by default, that of the first marker alone."""
        table = self.table()
        analysis = analysis or self.analysis("step")
        key = ("study", analysis.model_dump_json(include=_OF_A_STUDY))
        study = self.now(key, lambda: self._take_study(table, analysis))
        # A saved analysis must still run without an answer, so it gets a warning in place of the question.
        if self.saved is None:
            ask_what_was_assumed(study, table)
        return study

    def _take_study(self, table: Table, analysis: Analysis) -> Study:
        """The study, from a cohort that is kept, so that another marker or error reads no other column."""
        key = analysis.model_dump_json(include=_OF_A_STUDY - MARKER_SETTINGS)
        if self._cohort is None or self._cohort[0] != key:
            self._cohort = key, Cohort(table, analysis)
        return self._cohort[1].study(**analysis.model_dump(include=MARKER_SETTINGS))

    def _job(self, analysis: Analysis) -> tuple[Hashable, Callable[[Progress], Result]]:
        study = self.on_show = self.study(analysis)
        key = ("result", analysis.model_dump_json())
        return key, lambda progress: run_with(analysis, study, analysis.resampling(progress))

    def quick(self, analysis: Analysis) -> Result:
        """The result of `analysis` without resampling; a bootstrap interval gives way to a profile one."""
        interval = "profile" if analysis.interval == "bootstrap" else analysis.interval
        analysis = analysis.model_copy(update={"resamples": 0, "interval": interval})
        return self._checked(self.remember(*self._job(analysis)))

    def full(self, analysis: Analysis) -> Result | None:
        """The result of `analysis` with its resampling; None until it is ready."""
        result = self.later(*self._job(analysis))
        return result and self._checked(result)

    def decision(self, analysis: Analysis) -> Result:
        """The result of a decision analysis. Its curves are fitted once, whatever the risk or benefit."""
        any_level = {"risk": 0.5} if analysis.benefit is None else {"benefit": 0.5}
        fitted = self.remember(*self._job(analysis.model_copy(update=any_level)))
        return self._checked(at_level(fitted, analysis))

    def join(self, markers: Source | None) -> None:
        """Add a file of markers, in place of any before; None only removes that."""
        self.source = replace(self.source, markers=markers)
        self.change(join_on=None, measure=None, screen_markers=None)  # they were about the last file
        self._table, self._cohort, self._memo = None, None, OrderedDict()

    def screen_settings(self) -> Analysis:
        """The settings that a screen takes, which name no marker."""
        return _draft(
            **self.settings.model_dump(include=SCREEN_SETTINGS - {"transform", "seed", "resamples"})
        )

    def screen(self) -> Screen | None:
        """The screen of the chosen markers, whose q-values are kept in `screened`; None until it is ready."""
        table, settings = self.table(), self.screen_settings()
        markers, interaction = list(self.view.screen_markers or ()), bool(self.view.screen_interaction)
        key = ("screen", settings.model_dump_json(), tuple(markers), interaction)
        found = self.later(key, partial(screen_with, settings, table, markers, interaction))
        if found:
            ask_what_was_assumed(found.fit.study, table)
            self.on_show = found.fit.study
            self.screened = {name: result.q for name, result in found.fit.markers.items()}
        return found

    def pick(self, marker: str) -> None:
        """Analyse this marker. The scale chosen for another does not carry over."""
        self.change(
            marker=marker, transform=self.settings.transform if marker == self.settings.marker else None
        )

    def follow(self, rule: Rule) -> None:
        """Give this file's columns the roles that their namesakes had where the `rule` was found."""
        if self.rule and (self.rule.marker, self.rule.contents.roles) == (rule.marker, rule.contents.roles):
            return
        try:
            table = self.table()
        except CutlensError:
            return  # the page asks about it
        roles = inherited_roles(rule, table, {})
        outcome = {role: roles.pop(role, None) for role in OUTCOME_ROLES}
        if table.has(filter(None, outcome.values())):
            roles |= outcome
        roles = {role: name for role, name in roles.items() if not isinstance(name, str) or table.has([name])}
        # A marker under another name is asked for, since a wrong guess would still give a verdict.
        guessed = {
            "marker": None,
            "treatment": self.settings.treatment if "treatment" in rule.contents.roles else None,
        }
        self.change(**guessed | roles, transform=None)
        self.rule = rule

    def _checked(self, result: Result) -> Result:
        return self.saved.compared(result) if self.saved else result

    def contents(self, result: Result) -> Contents:
        """The result's charts and tables, made once."""
        return self.now(("contents", result.analysis.model_dump_json()), result.presenter.contents)

    def record(self, result: Result) -> None:
        """Add the result to the report's list of what was tried, and make its method the one that the report
        is about unless told otherwise."""
        self.tried[as_tried(result)] = None
        self.view = replace(self.view, report_method=result.analysis.method)

    def apply(self, saved: SavedAnalysis) -> None:
        """Take up a saved analysis's settings in place of the workspace's own."""
        saved = saved.with_old_answers(self.source.read)
        settings, method = dict(saved.analysis), saved.analysis.method
        # Those of other methods can only be leftovers, which must not reach their pages.
        settings |= dict.fromkeys(foreign_settings(method))
        shape: str = method
        if isinstance(threshold := METHODS[method], Threshold):
            # A hinge's side is held by the choice of shape, so that the subgroup test keeps its own.
            shape = threshold.shape_towards(saved.analysis.direction).full_name
            settings["direction"] = None
        view = View(shape=shape, report_method=method)
        if "error_covariance" in METHODS[method].support.settings:
            changes, view = with_further_errors(saved.analysis, view)
            settings |= changes
        self.settings, self.view = _draft(**settings), view
        self.saved, self._table = saved, None

    def try_saved(self, saved: SavedAnalysis) -> bool:
        """Apply a saved analysis if these data have its columns. Returns whether they are the very data that
        it was saved with."""
        trial = Workspace(self.source)
        trial.apply(saved)
        try:
            study = trial.study((trial.saved or saved).analysis)
        except CutlensError:
            return False
        self.apply(saved)
        return study.digest == saved.digest


def without_error(analysis: Analysis) -> Analysis:
    """The analysis of the same patients and values, with the marker taken as free of measurement error."""
    return analysis.model_copy(
        update={"error_sd": 0.0 if analysis.replicates else None, "error_covariance": None}
    )
