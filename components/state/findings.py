"""What has been found in a visitor's data, each with the data, settings and question that it came from.

A model or a rule is never kept: pages ask for it with the present settings, so it cannot go stale. A screen
is too slow for that, so its q-values are kept with their `Basis`, and are given out only while that holds.
"""

import copy
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

from cutlens.api.analysis import Analysis
from cutlens.api.screening import Screen
from cutlens.api.validating import Validation
from cutlens.components.report.tried import Tried, with_settings
from cutlens.components.state.choices import Source
from cutlens.errors import counted
from cutlens.intake.study import Study
from cutlens.methods.base import ScreenQuestion
from cutlens.methods.locked_rule import LockedRule
from cutlens.stats.inference import Direction

OF_A_PICK = ("screened_from", "screened_q", "screened_for")
_WORDING_ONLY = {"event_name", "outcome_is", "competing_is", "time_unit", "baseline_columns"}
_WORDING_ONLY |= {"randomised", "case_control", "prevalence"}
_OF_A_CLAIM = {"marker", "cutpoints", "by_group", "inclusive", "predictive", "level", "roles", "design"}
_SCREENS_KEPT = 8
_SCREEN_TITLES = {"outcome": "Screen for the outcome", "interaction": "Screen for the treatment's effect"}


@dataclass(frozen=True)
class Basis:
    """The files and the settings that a screen's numbers rest on."""

    files: tuple[int, ...]
    settings: str

    @classmethod
    def of(cls, source: Source, screen_settings: Analysis) -> "Basis":
        """The basis of a screen of the `source` with these settings."""
        return cls(source.serials, screen_settings.model_dump_json(exclude=_WORDING_ONLY))


@dataclass(frozen=True)
class ScreenFinding:
    """The q-values of one screen of `size` markers. One from a saved analysis has only its own marker's."""

    basis: Basis
    question: ScreenQuestion | None  # None if a saved analysis does not say
    size: int
    q: dict[str, float]
    unusable: frozenset[str] = frozenset()  # columns that had a role, or could not be screened
    is_whole: bool = True  # whether it took every marker, and not a list of some


@dataclass(frozen=True)
class Pick:
    """That a marker was chosen in the light of a screen. No later screen or setting undoes that."""

    question: ScreenQuestion | None
    least_among: int = 0  # the size of a screen that was run elsewhere


@dataclass(frozen=True)
class Attempt:
    """One rule tried in one set of patients. Other names, or another horizon or groups to describe them by,
    do not make another."""

    method: str
    rule: str
    patients: str

    @classmethod
    def of(cls, rule: LockedRule, study: Study) -> "Attempt":
        """The attempt to validate this `rule` in the `study`."""
        stored = rule.contents
        claim = stored.model_dump_json(include=_OF_A_CLAIM | ({"horizon"} if stored.absolute else set()))
        ungrouped = replace(study, sample=replace(study.sample, group=None))
        return cls(stored.method, claim + stored.cohort.fingerprint, ungrouped.digest)


@dataclass(frozen=True)
class Verdict:
    """How an `Attempt` ended, and its `line` in the list of what was tried."""

    headline: str
    line: Tried
    is_a_try: bool  # one in the rule's own patients cannot succeed, and so costs nothing


@dataclass
class Findings:
    """The record of one study: what was tried, which model was last shown, and what screens have found."""

    model: str | None = None  # the method whose answer the visitor saw last
    glanced: str | None = None  # one seen since at its starting values, which no rule or report follows
    tried: dict[Tried, None] = field(default_factory=dict)
    # Each marker and method whose answer was shown, with the columns that it was broken down by.
    shown: dict[tuple[str, str], frozenset[str]] = field(default_factory=dict)
    sides: dict[str, Direction] = field(default_factory=dict)  # of each method, as it was last shown
    validated: dict[Attempt, Verdict] = field(default_factory=dict)
    screens_shown: dict[Hashable, None] = field(default_factory=dict)  # each one's basis and question
    groupings: dict[str, None] = field(default_factory=dict)  # the columns that results were broken down by
    screened: dict[str, ScreenQuestion] = field(default_factory=dict)  # each marker's latest question
    screens: list[ScreenFinding] = field(default_factory=list)
    picks: dict[str, Pick] = field(default_factory=dict)

    def copy(self) -> "Findings":
        """A record that can be added to without changing this one."""
        parts: dict[str, Any] = {name: copy.copy(part) for name, part in vars(self).items()}
        return replace(self, **parts)

    def add_validation(
        self, attempt: Attempt, marker: str, where: str, cutoffs: str, found: Validation
    ) -> None:
        """Record a validation that the visitor has been shown, in place of any earlier wording of it."""
        if earlier := self.validated.get(attempt):
            self.tried.pop(earlier.line, None)
        number = [*self.validated, attempt].index(attempt) + 1
        headline = found.presenter.answer().headline
        line = marker, f"Validation {number}, {where}. {headline}", cutoffs
        self.validated[attempt] = Verdict(headline, line, found.fit.conclusion != "same_patients")
        self.tried[line] = None

    def _keep(self, screen: ScreenFinding) -> None:
        others = [other for other in self.screens if other != screen]
        self.screens = [*others, screen][-_SCREENS_KEPT:]

    def add_screen(self, found: Screen, source: Source, settings: Analysis, is_whole: bool) -> None:
        """Record a screen that the visitor has been shown."""
        question: ScreenQuestion = "interaction" if found.fit.interaction else "outcome"
        q = {name: result.q for name, result in found.fit.markers.items()}
        unusable = frozenset([*found.fit.skipped, *settings.role_columns])
        self._keep(ScreenFinding(Basis.of(source, settings), question, len(q), q, unusable, is_whole))
        self.screened |= dict.fromkeys(q, question)
        self.tried[counted(len(q), "marker"), with_settings(_SCREEN_TITLES[question], settings), "all"] = None

    def note_choice(self, marker: str) -> None:
        """Record that the visitor has chosen this marker, which is a pick if they have seen it screened."""
        if marker in self.screened:
            earlier = self.picks.get(marker, Pick(None))
            self.picks[marker] = replace(earlier, question=self.screened[marker])

    def adopt_pick(self, analysis: Analysis, basis: Basis | None) -> None:
        """Take over what a saved analysis or a demo says of its marker's screen.

        Without a `basis` the data are not those that were screened, so its q is not taken.
        """
        if not analysis.screened_from:
            return
        question = analysis.screened_for if analysis.treatment else analysis.screened_for or "outcome"
        self.picks[analysis.marker] = Pick(question, analysis.screened_from)
        if basis and analysis.screened_q is not None:
            own_q = {analysis.marker: analysis.screened_q}
            self._keep(ScreenFinding(basis, question, analysis.screened_from, own_q))

    def _tried_with(self, screen: ScreenFinding, pick: Pick) -> int:
        """How many markers the picked one has been set against, in this screen and in any other."""
        is_known = len(self.screened.keys() | screen.unusable) >= pick.least_among
        return max(
            screen.size, len(self.screened.keys() - screen.unusable), 0 if is_known else pick.least_among
        )

    def picked(self, marker: str, basis: Basis) -> dict[str, Any]:
        """The settings that say how the marker was picked. They have its q only if that is up to date."""
        pick = self.picks.get(marker)
        if pick is None:
            return dict.fromkeys(OF_A_PICK)
        fitting = [
            screen
            for screen in self.screens
            if (screen.basis, screen.question) == (basis, pick.question)
            and marker in screen.q
            and (screen.is_whole or screen.size == self._tried_with(screen, pick))
        ]
        if not fitting:
            among, q = max(pick.least_among, len(self.screened)), None
        else:
            widest = max(fitting, key=lambda screen: screen.size)
            among = self._tried_with(widest, pick)
            # Markers that are no longer loaded cannot be screened again, so they count as finding nothing.
            q = min(widest.q[marker] * (among / widest.size), 1.0)
        return dict(zip(OF_A_PICK, (among, q, pick.question), strict=True))

    def markers_to_rescreen(self) -> list[str] | None:
        """The markers that a screen must take if its q is to allow for all the picking; None for all."""
        is_listed = not any(screen.is_whole for screen in self.screens)
        is_known = all(pick.least_among <= len(self.screened) for pick in self.picks.values())
        return list(self.screened) if is_listed and is_known else None
