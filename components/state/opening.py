"""A saved analysis opened on a workspace's data."""

from dataclasses import dataclass, replace
from typing import Literal

from cutlens.api.registry import METHODS, foreign_settings
from cutlens.api.saved import SavedAnalysis
from cutlens.components.state.aside import Aside
from cutlens.components.state.choices import View
from cutlens.components.state.findings import OF_A_PICK
from cutlens.components.state.further_markers import with_further_errors
from cutlens.components.state.workspace import Workspace, draft
from cutlens.errors import ChoiceNeededError, CutlensError
from cutlens.methods.threshold import Threshold

# Of the data: the very values that it was saved with; its columns; all of them but its markers; or fewer.
Match = Literal["same", "columns", "outcome", "none"]


@dataclass(frozen=True)
class Opening:
    """How well some data `match` a saved analysis, and which of its columns they lack."""

    saved: SavedAnalysis  # with any answers that an older file leaves open
    match: Match
    lacking: tuple[str, ...] = ()


def _has_same_values(workspace: Workspace, saved: SavedAnalysis) -> bool:
    trial = Workspace(workspace.source, draft(**dict(saved.analysis)), saved=saved, runner=workspace.runner)
    try:
        return trial.study(saved.analysis).digest == saved.digest
    except CutlensError:
        return False


def try_on(workspace: Workspace, saved: SavedAnalysis) -> Opening:
    """Set a saved analysis against the workspace's data. Nothing is changed."""
    saved = saved.with_old_answers(workspace.source.read)
    analysis = saved.analysis
    try:
        table = workspace.source.read(analysis)
    except ChoiceNeededError:
        return Opening(saved, "columns")  # for all that is known until the question is answered
    except CutlensError:
        return Opening(saved, "none")
    lacking = tuple(name for name in analysis.columns if not table.has([name]))
    if not lacking:
        return Opening(saved, "same" if _has_same_values(workspace, saved) else "columns")
    markers = {analysis.marker, *analysis.recipe_columns, *analysis.other_markers, *analysis.replicates}
    return Opening(saved, "outcome" if markers.issuperset(lacking) else "none", lacking)


def opened(workspace: Workspace, opening: Opening) -> Workspace:
    """A copy of the workspace, with the saved analysis's settings in place of its own."""
    analysis, method = opening.saved.analysis, METHODS[opening.saved.analysis.method]
    # Those of other methods can only be leftovers, which must not reach their pages.
    settings = dict(analysis) | dict.fromkeys([*foreign_settings(method.name), *OF_A_PICK])
    view = View(shape=method.name)
    if isinstance(method, Threshold):
        # A hinge's side is held by the choice of shape, so that the subgroup test keeps its own.
        view = View(shape=method.shape_towards(analysis.direction).full_name)
        settings["direction"] = None
    if method.compares_markers:
        view, settings["other_markers"] = replace(view, compared_markers=analysis.other_markers), None
    if "error_covariance" in method.support.settings:
        changes, view = with_further_errors(analysis, view)
        settings |= changes
    copy = workspace.copy()
    copy.settings, copy.view, copy.aside, copy.saved = draft(**settings), view, Aside(), opening.saved
    copy.findings.model = method.name
    copy.findings.adopt_pick(analysis, copy.basis if opening.match == "same" else None)
    return copy
