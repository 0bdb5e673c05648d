"""One study in the dashboard: its data, settings and findings. It knows nothing of Streamlit."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from cutlens.api.analysis import Analysis, at_level, make_analysis, run_with
from cutlens.api.registry import METHODS, foreign_settings
from cutlens.api.results import Result
from cutlens.api.rule import Rule
from cutlens.api.saved import SavedAnalysis
from cutlens.api.screening import SCREEN_SETTINGS, Screen, screen_with
from cutlens.components.report.tried import as_tried
from cutlens.components.results.contents import Contents
from cutlens.components.state.aside import COLUMN_ROLES, Aside
from cutlens.components.state.assumptions import ask_what_was_assumed, which_marker
from cutlens.components.state.choices import DEPENDENTS, SERIALS, Source, View
from cutlens.components.state.findings import Basis, Findings
from cutlens.components.state.further_markers import compared_markers, further_errors, interactions_in_use
from cutlens.components.state.memo import Memo
from cutlens.errors import CutlensError
from cutlens.intake.centres import centre_columns
from cutlens.intake.cohort import MARKER_SETTINGS, Cohort
from cutlens.intake.roles.groups import group_columns
from cutlens.intake.roles.guess import guess_roles
from cutlens.intake.settings import ReadSettings, StudySettings
from cutlens.intake.study import Study
from cutlens.intake.table import Table
from cutlens.intake.values.categories import MAX_LEVELS, Levels, read_levels
from cutlens.methods.threshold import Threshold
from cutlens.stats.execution.resampling import Progress
from cutlens.stats.execution.stopping import checkpoint

_OF_A_STUDY = set(StudySettings.model_fields)
_OF_A_READING = set(ReadSettings.model_fields)
_OF_THE_DIGEST = _OF_A_STUDY - {"error_sd", "error_covariance"} | {"noisy_markers"}
_OF_THE_DIGEST -= {"seed", "imputations", "randomised", "case_control", "prevalence", "measured_later"}
_LISTS_OF_COLUMNS = ("other_markers", "replicates", "covariates", "categorical", "strata")
_OF_ALL_COLUMNS = {"member", "sheet", "time_unit"}


def draft(**settings: Any) -> Analysis:
    """Valid settings, though the marker may be blank as yet. Each page puts in a method of its own."""
    return make_analysis(**settings | {"method": "step", "marker": settings.get("marker") or ""})


def _reading_key(analysis: Analysis, settings: set[str]) -> str:
    """These `settings` as given and as read, which together decide a study."""
    return "".join(own.model_dump_json(include=settings) for own in (analysis, analysis.as_read()))


@dataclass(eq=False)
class Workspace(Memo):
    """One study's data, settings and findings. `settings` holds those of every method at once, and
    `analysis` picks one method's out of them."""

    source: Source
    settings: Analysis = field(default_factory=draft)
    view: View = field(default_factory=View)
    findings: Findings = field(default_factory=Findings)
    aside: Aside = field(default_factory=Aside)
    saved: SavedAnalysis | None = None
    other: "Workspace | None" = None  # of a second file, in whose patients a rule is validated
    following: Rule | None = None  # the rule that these patients are to validate
    is_worked_on: bool = False  # whether the visitor has changed a setting, or seen a result
    # The rest is not carried into a copy.
    serial: int = field(default_factory=SERIALS.__next__, init=False)
    twin: "tuple[str, Workspace] | None" = field(default=None, init=False)  # see `validating.own_patients`
    _table: tuple[ReadSettings, Table | CutlensError] | None = field(default=None, init=False)
    _cohort: tuple[str, Cohort] | None = field(default=None, init=False)

    @property
    def holds_own_data(self) -> bool:
        """Whether the visitor supplied any of the workspace's files."""
        return self.source.is_own or bool(self.source.markers or self.other)

    def copy(self, keep_table: bool = False) -> "Workspace":
        """A workspace with the same data, choices and findings, which has computed nothing yet."""
        other = self.other and self.other.copy()
        copied = replace(self, findings=self.findings.copy(), aside=self.aside.copy(), other=other)
        if keep_table:
            copied._table = self._table
        return copied

    def get(self, name: str) -> Any:
        """A setting or a part of the view, for a widget that is bound to it by name."""
        return getattr(self.settings if name in Analysis.model_fields else self.view, name)

    def _with(self, changes: dict[str, Any]) -> tuple[Analysis, View]:
        of_settings = {name: value for name, value in changes.items() if name in Analysis.model_fields}
        of_view = {name: value for name, value in changes.items() if name not in of_settings}
        return draft(**dict(self.settings) | of_settings), replace(self.view, **of_view)

    def change(self, **changes: Any) -> None:
        """Set settings or parts of the view; None resets one. A bad value raises, and changes nothing.

        What depended on the old values lapses. What was said of a column comes back with the column.
        """
        settings, view = self._with(changes)
        wanted = dict(settings) | vars(view)
        altered = {name for name in changes if wanted[name] != self.get(name)}
        implied = {dependent: None for name in altered for dependent in DEPENDENTS.get(name, ())}
        for role in altered.intersection(COLUMN_ROLES):
            implied |= self.aside.of_column(role, wanted[role])
        if "transform" in altered and not altered & {"marker", "subtract", "divide_by"}:
            implied |= self.aside.of_column(f"scale {settings.transform}", settings.marker)
        settings, view = self._with(implied | changes)
        self._put_aside(altered)
        self.settings, self.view = settings, view
        self.is_worked_on |= bool(altered)
        if "marker" in changes:
            self.findings.note_choice(settings.marker)
        if altered & _OF_THE_DIGEST:
            self.saved = None  # other values will be analysed, so its digest says nothing

    def _put_aside(self, altered: set[str]) -> None:
        """Keep the present choices that are about to lapse, since these settings are being `altered`."""
        for role in altered.intersection(COLUMN_ROLES):
            if column := self.get(role):
                self.aside.keep_column(role, column, {name: self.get(name) for name in DEPENDENTS[role]})
        if "transform" in altered:
            error = {name: self.get(name) for name in DEPENDENTS["transform"]}
            self.aside.keep_column(f"scale {self.settings.transform}", self.settings.marker, error)
        if altered & {"subtract", "divide_by"} and "marker" not in altered:
            for scale in ("none", "log"):  # it is another quantity now
                self.aside.keep_column(f"scale {scale}", self.settings.marker, {})
        if "zero_rule" in altered:
            self.aside.keep_column("scale log", self.settings.marker, {})  # it is another log now
        for name in altered & _OF_ALL_COLUMNS:
            self.aside.lapse(DEPENDENTS[name])
        if altered & _OF_A_READING and self._table:
            reading, table = self._table
            if reading == self._reading and isinstance(table, Table):
                self.aside.keep_table(table, self.settings, self.view)

    @property
    def _reading(self) -> ReadSettings:
        return ReadSettings(**self.settings.model_dump(include=_OF_A_READING))

    def table(self) -> Table:
        """The source's table, read once for each choice of reading settings.

        If it lacks a column that the settings name, the choices once made for this very table come back.
        Failing that, a missing marker or covariate is cleared. For any other column, roles are guessed.
        """
        reading = self._reading
        if self._table is None or self._table[0] != reading:
            self._table = reading, self._attempt(("table", reading), partial(self._read, reading))
        table = self._table[1]
        if isinstance(table, CutlensError):
            raise table
        return table

    def _read(self, reading: ReadSettings, progress: Progress) -> Table:
        progress("Reading the table", 0.0)
        table = self.source.read(reading)
        checkpoint()  # a reading that was abandoned must not overwrite later choices
        settings, earlier = self.settings, self.aside.take_table(table)
        if settings.marker and table.has(settings.columns):
            return table
        lists = {role: self.get(role) for role in _LISTS_OF_COLUMNS}
        of_marker = [settings.marker, *settings.recipe_columns]
        essential = set(settings.columns).difference(of_marker, *lists.values(), [settings.by])
        if earlier:
            self.settings, self.view = draft(**dict(earlier[0]) | dict(reading)), earlier[1]
        elif essential and table.has(essential):
            # They went with their file; the study is still the same.
            if not table.has(of_marker):
                self.change(marker=None)
            if settings.by and not table.has([settings.by]):
                self.change(by=None)
            self.change(**{role: [name for name in self.get(role) if table.has([name])] for role in lists})
        else:
            progress("Guessing the columns' roles", 0.8)
            roles = guess_roles(table)
            checkpoint()
            self.settings, self.view, self.following = draft(**dict(reading), **roles), View(), None
        return table

    def labels(self, column: str | None, most: int = MAX_LEVELS) -> tuple[str, ...]:
        """A coded column's distinct values; empty if it cannot be read as codes."""
        try:
            return read_levels(self.table(), column, self.settings, most).labels if column else ()
        except CutlensError:
            return ()  # the page's answer names the problem

    def centres(self) -> dict[str, Levels]:
        """The table's columns of centres or batches, found once."""
        table, settings = self.table(), self.settings
        key = ("centres", settings.model_dump_json(include=_OF_A_READING | {"missing_codes"}))
        return self.now(key, partial(centre_columns, table, settings))

    def grouped(self, analysis: Analysis) -> Analysis:
        """The `analysis` with the column of groups that the visitor has chosen, if it can take that."""
        by = self.settings.by
        is_taken = "by" not in foreign_settings(analysis.method) and by not in analysis.ungroupable_columns
        is_taken &= not analysis.survey_columns
        return analysis.model_copy(update={"by": by}) if by and is_taken else analysis

    def groupable(self) -> list[str]:
        """The columns that could make groups: those with few values, and no role that rules it out."""
        table, settings = self.table(), self.settings
        key = ("groupable", settings.model_dump_json(include=_OF_A_READING | {"missing_codes"}))
        found = self.now(key, partial(group_columns, table, settings))
        return [name for name in found if name not in settings.ungroupable_columns]

    def analysis(self, method: str) -> Analysis:
        """The settings that `method` takes. Raises a `ChoiceNeededError` if no marker is chosen.

        They have no `by`, which is slow and which only some pages show.
        """
        table = self.table()  # which may guess the marker
        if not self.settings.marker:
            raise which_marker(table, self.settings.columns, self.following)
        unused = foreign_settings(method) | {"by"}
        if not self.settings.typed_values:
            unused.add("inclusive")  # it waits for the next value that is typed
        own = self.settings.model_dump(exclude=unused) | self.findings.picked(
            self.settings.marker, self.basis
        )
        if self.settings.recipe_columns:
            own["screened_q"] = None  # it was of the column alone
        if "interactions" in own:
            own["interactions"] = interactions_in_use(own)
        if METHODS[method].compares_markers:
            own["other_markers"] = compared_markers(self.settings, self.view)
        if "error_covariance" in own:
            own |= further_errors(self.settings, self.view)
        return make_analysis(**own | {"method": method})

    def study(self, analysis: Analysis | None = None) -> Study:
        """The study that `analysis` describes, read once; by default, that of the first marker alone."""
        table = self.table()
        analysis = analysis or self.analysis("step")
        key = ("study", _reading_key(analysis, _OF_A_STUDY))
        study = self.now(key, lambda: self._take_study(table, analysis))
        # A saved analysis must still run without an answer, so it gets a warning in place of the question.
        if self.saved is None:
            ask_what_was_assumed(study, table)
        return study

    def _take_study(self, table: Table, analysis: Analysis) -> Study:
        """The study, from a cohort that is kept, so that another marker or error reads no other column."""
        key = _reading_key(analysis, _OF_A_STUDY - MARKER_SETTINGS)
        if self._cohort is None or self._cohort[0] != key:
            self._cohort = key, Cohort(table, analysis)
        return self._cohort[1].study(**analysis.model_dump(include=MARKER_SETTINGS))

    def _job(self, analysis: Analysis) -> tuple[Hashable, Callable[[Progress], Result]]:
        study = self.drawing.study = self.study(analysis)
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

    def at_once(self, analysis: Analysis) -> Result:
        """The result of `analysis` with its resampling, for a method quick enough to follow a slider."""
        return self._checked(self.remember(*self._job(analysis)))

    def decision(self, analysis: Analysis) -> Result:
        """The result of a decision analysis. Its curves are fitted once, whatever the risk or benefit."""
        any_level = {"risk": 0.5} if analysis.benefit is None else {"benefit": 0.5}
        fitted = self.remember(*self._job(analysis.model_copy(update=any_level)))
        return self._checked(at_level(fitted, analysis))

    def join(self, markers: Source | None) -> None:
        """Add a file of markers, in place of any before; None only removes that."""
        self.source = replace(self.source, markers=markers)
        self._table, self._cohort, self.twin, self.saved = None, None, None, None
        self._memo.clear()
        self.change(join_on=None, measure=None, screen_markers=None)  # they were about the last file

    def screen_settings(self) -> Analysis:
        """The settings that a screen takes, which name no marker."""
        return draft(**self.settings.model_dump(include=SCREEN_SETTINGS - {"transform", "seed", "resamples"}))

    @property
    def basis(self) -> Basis:
        """What a screen's numbers would rest on, if it were run now."""
        return Basis.of(self.source, self.screen_settings())

    def _screen_question(self) -> tuple[tuple[str, ...], bool]:
        """The markers chosen for a screen, and whether it is for the interaction."""
        settings = self.screen_settings()
        markers = [name for name in self.view.screen_markers or () if name not in settings.role_columns]
        return tuple(markers), bool(self.view.screen_interaction and settings.treatment)

    @property
    def has_current_screen(self) -> bool:
        """Whether the visitor has been shown the very screen that the present settings would give."""
        return (self.basis, self._screen_question()) in self.findings.screens_shown

    def screen(self) -> Screen | None:
        """The screen of the chosen markers, which is added to the `findings`; None until it is ready."""
        table, settings = self.table(), self.screen_settings()
        markers, interaction = question = self._screen_question()
        key = ("screen", settings.model_dump_json(), question)
        found = self.later(key, partial(screen_with, settings, table, list(markers), interaction))
        if found:
            ask_what_was_assumed(found.fit.study, table)
            self.drawing.study, self.is_worked_on = found.fit.study, True
            self.findings.add_screen(found, self.source, settings, is_whole=not markers)
        if found and len(found.fit.markers) > 1:  # one marker is no choice to report
            self.findings.screens_shown[self.basis, question] = None
        return found

    def set_to_rescreen(self) -> None:
        """Set the screen to the one that brings the picked marker's q up to date."""
        picks, marker = self.findings.picks, self.settings.marker
        interaction = picks[marker].question == "interaction" and self.settings.treatment is not None
        picks[marker] = replace(picks[marker], question="interaction" if interaction else "outcome")
        markers = self.findings.markers_to_rescreen()
        present = markers and [name for name in markers if self.table().has([name])]
        self.change(screen_markers=present, screen_interaction=interaction)

    def _checked(self, result: Result) -> Result:
        # The saved digest covers any groups, so it says nothing of an analysis without them.
        is_as_saved = self.saved is not None and self.saved.analysis.by == result.analysis.by
        return self.saved.compared(result) if self.saved and is_as_saved else result

    def contents(self, result: Result) -> Contents:
        """The result's charts and tables, made once."""
        return self.now(("contents", result.analysis.model_dump_json()), result.presenter.contents)

    def note_tried(self, result: Result) -> None:
        """Add this result, and any groups in it, to the record of what was tried."""
        self.findings.tried[as_tried(result)] = None
        self.findings.sides[result.analysis.method] = result.analysis.direction
        if by := result.analysis.by:
            self.findings.groupings[by] = None

    def record(self, result: Result, leads: bool = True) -> None:
        """Note that this result has been shown. If it `leads`, the rule and the report then follow it."""
        self.note_tried(result)
        analysis, shown = result.analysis, self.findings.shown
        key = analysis.marker_formula, analysis.method
        shown[key] = shown.get(key, frozenset()).union(filter(None, [analysis.by]))
        self.is_worked_on = True
        if leads or self.findings.model is None:
            self.choose_model(analysis.method)
        else:
            self.findings.glanced = analysis.method

    def choose_model(self, method: str) -> None:
        """Make this the method that the checks and the report are about, and the Threshold page if it can."""
        self.findings.glanced = None
        if method != self.findings.model:
            self.findings.model = method
            self.change(rule_method=None)
        chosen = METHODS[method]
        shapes = [shape.full_name for shape in chosen.shapes] if isinstance(chosen, Threshold) else []
        if method == "auto":
            self.change(shape=method)
        elif isinstance(chosen, Threshold) and self.view.shape not in shapes:
            self.change(shape=chosen.shape_towards(self.findings.sides.get(method, "above")).full_name)


def without_error(analysis: Analysis) -> Analysis:
    """The analysis of the same patients and values, with the marker taken as free of measurement error."""
    return analysis.model_copy(
        update={"error_sd": 0.0 if analysis.replicates else None, "error_covariance": None}
    )
