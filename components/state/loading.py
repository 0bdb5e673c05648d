"""Every way to put other data, or a saved file, before a visitor.

Each tries the new files on a copy first. So one that fails has changed nothing, and the workspace that one
replaces is whole, for `undo`.
"""

import contextlib
import re
from dataclasses import replace
from typing import Any

from cutlens.api import rule as saved_rules
from cutlens.api import saved as saved_analyses
from cutlens.api.rule import Rule
from cutlens.api.saved import SavedAnalysis
from cutlens.components import words
from cutlens.components.state.choices import Source
from cutlens.components.state.findings import OF_A_PICK
from cutlens.components.state.opening import Opening, opened, try_on
from cutlens.components.state.visits import OpenRule, Replaced, Visit
from cutlens.components.state.workspace import Workspace
from cutlens.demo_data import DEFAULT_DEMO, DEMOS
from cutlens.errors import ChoiceNeededError, CutlensError, FileError

_STORED = re.compile(rb'"format"\s*:\s*"(cutlens-\w+)"')


class UnreadError(FileError):
    """A file that gave no table, but might with other reading settings."""


def _started(visit: Visit, source: Source, choices: dict[str, Any]) -> Workspace:
    workspace = Workspace(source, runner=visit.runner)
    workspace.change(**choices)
    workspace.findings.adopt_pick(workspace.settings, None)
    workspace.change(**dict.fromkeys(OF_A_PICK))
    workspace.is_worked_on = False
    return workspace


def _demo(visit: Visit, name: str) -> Workspace:
    demo = DEMOS[name]
    return _started(
        visit, Source(demo.title, demo.load(), demo.description, name, demo.simulated), demo.settings
    )


def workspace_of(visit: Visit) -> Workspace:
    """The visitor's workspace; a new visitor's holds a demo."""
    workspace = visit.workspace = visit.workspace or _demo(visit, DEFAULT_DEMO)
    return workspace


def _refuse_unread(workspace: Workspace, new: Source) -> None:
    """Raise if the `new` file leaves the workspace without a table. A question about it is no failure."""
    if isinstance(new.content, bytes) and not new.content.strip():
        raise FileError("It is empty. A table needs a row of column names, and then a row for each patient.")
    try:
        table = workspace.table()
    except ChoiceNeededError:
        return
    except CutlensError as problem:
        raise UnreadError(str(problem)) from None
    if len(table.names) < 2:
        raise UnreadError("It has only one column, where a marker and an outcome need at least two.")


def _worth(workspace: Workspace) -> tuple[bool, bool]:
    """What it would cost to lose a workspace, for comparing two."""
    return workspace.holds_own_data, workspace.is_worked_on


def _take(visit: Visit, workspace: Workspace, undone: str | None, only_other: bool = False) -> None:
    """Make this the visitor's workspace. `undone` says what going back would restore; None if nothing."""
    leaving, kept = visit.workspace, visit.replaced
    # However many demos or wrong files the visitor then tries, the way back still leads to their own work.
    has_better = kept and leaving and _worth(kept.workspace) > _worth(leaving)
    if undone and leaving and visit.shows_chosen_data and not has_better:
        visit.replaced = Replaced(leaving.copy(), undone, only_other)
    visit.workspace, visit.ending, visit.has_chosen = workspace, None, True


def _replace_data(visit: Visit, workspace: Workspace) -> None:
    _take(visit, workspace, visit.workspace.source.name if visit.workspace else None)


def undo(visit: Visit) -> None:
    """Bring back the workspace that was last replaced. One with the visitor's own data takes its place."""
    if visit.replaced is None:
        return
    leaving, returning, only_other = workspace_of(visit), visit.replaced.workspace, visit.replaced.only_other
    is_same_file = leaving.source.serial == returning.source.serial
    if is_same_file and only_other:
        returning = replace(leaving.copy(), other=returning.other)
    elif is_same_file:
        # What has been seen of these patients cannot be unseen.
        returning.findings = replace(leaving.findings.copy(), model=returning.findings.model)
    undone = "what was undone" if is_same_file else leaving.source.name
    visit.replaced = Replaced(leaving.copy(), undone, only_other) if leaving.holds_own_data else None
    visit.workspace, visit.waiting = returning, None


def load_demo(visit: Visit, name: str) -> None:
    """Start afresh with a demo's data, and the roles that the demo gives its columns."""
    workspace = _demo(visit, name)
    opening = visit.waiting and try_on(workspace, visit.waiting.saved)
    _replace_data(visit, opened(workspace, opening) if opening and opening.match == "same" else workspace)
    visit.waiting = None


def load_sample(visit: Visit, source: Source, **choices: Any) -> None:
    """Start afresh with simulated patients, and these settings."""
    _replace_data(visit, _started(visit, source, choices))
    visit.waiting = None


def _with_new_file(visit: Visit, workspace: Workspace, new: Source | None) -> tuple[Workspace, str]:
    """The workspace, with the saved analysis that was waiting for just these data; and what to tell.

    One that may yet fit goes on waiting, for the visitor's word or for its file of markers. Raises if the
    `new` file gives no table; None is not checked.
    """
    opening = visit.waiting and try_on(workspace, visit.waiting.saved)
    if opening and opening.match == "same":
        visit.waiting = None
        return opened(workspace, opening), "The saved analysis that was waiting for these data is now in use."
    if new:
        _refuse_unread(workspace, new)
    if opening and opening.match == "none":
        visit.waiting = None
        return (
            workspace,
            "The saved analysis does not fit this table, so it was closed without being applied.",
        )
    visit.waiting = opening
    return workspace, ""


def load_file(visit: Visit, source: Source, anyway: bool = False) -> str:
    """Start afresh with a file, and return anything that the visitor must be told.

    A saved analysis or rule is opened as what it is. Raises if the file gives no table, unless it is wanted
    `anyway`.
    """
    assert isinstance(source.content, bytes)
    stored = _STORED.search(source.content[:200])
    if stored and stored[1].decode() == saved_analyses.FORMAT:
        return open_analysis(visit, source)
    if stored and stored[1].decode() == saved_rules.FORMAT:
        open_rule(visit, source)
        return f"“{source.name}” is a saved rule, not a table. It is open on the Validate page."
    workspace, told = _with_new_file(visit, _started(visit, source, {}), None if anyway else source)
    _replace_data(visit, workspace)
    return told


def load_markers(visit: Visit, markers: Source | None, anyway: bool = False) -> str:
    """Join a file of markers, in place of any before; None only removes that. Else as `load_file`."""
    workspace = workspace_of(visit).copy()
    earlier, had_roles = workspace.source.markers, workspace.settings.columns
    workspace.join(markers)
    with contextlib.suppress(CutlensError):
        workspace.table()  # which clears the roles of columns that have gone
    gone = [f"“{name}”" for name in had_roles if name not in workspace.settings.columns]
    workspace, told = _with_new_file(visit, workspace, None if anyway else markers)
    _take(visit, workspace, earlier.name if earlier else None)
    if earlier and gone and not told:
        return f"With the earlier file of markers gone, the analysis no longer uses {words.listed(gone)}."
    return told


def load_other_patients(visit: Visit, source: Source | None, anyway: bool = False) -> None:
    """Load the patients in whom a rule is validated, in place of any before; None only removes those."""
    workspace = workspace_of(visit)
    other = _started(visit, source, {}) if source else None
    if other and not anyway:
        _refuse_unread(other, other.source)
    if workspace.other:
        _take(visit, workspace, workspace.other.source.name, only_other=True)
    workspace.other = other


def apply_analysis(visit: Visit, opening: Opening) -> None:
    """Take up a saved analysis's settings in place of the workspace's own."""
    _take(visit, opened(workspace_of(visit), opening), "the earlier settings")
    visit.waiting = None


def open_analysis(visit: Visit, source: Source) -> str:
    """Open a saved analysis, and return what to tell. It waits for its data if the loaded ones do not fit.

    It fits the very values that it was saved with, and a file of the visitor's own that has its columns.
    """
    assert isinstance(source.content, bytes)
    workspace, saved = workspace_of(visit), SavedAnalysis.from_json(source.content)
    opening = Opening(saved, "none") if visit.ending else try_on(workspace, saved)
    if opening.match == "same" or (opening.match == "columns" and workspace.source.is_own):
        apply_analysis(visit, opening)
        return f"The settings of “{source.name}” are now in use."
    visit.waiting = opening
    return ""


def open_rule(visit: Visit, source: Source | None) -> None:
    """Open a saved rule in place of any before; None only closes that. It stays open when data are loaded."""
    if source is None:
        visit.rule = None
        return
    assert isinstance(source.content, bytes)
    visit.rule = OpenRule(Rule.from_json(source.content), source.name)
