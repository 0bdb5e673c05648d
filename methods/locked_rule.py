"""A cutoff locked as a rule, which can be saved, sent, and tried in other patients."""

import hashlib
import json
import math
from collections import Counter
from dataclasses import astuple, dataclass, field
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from cutlens.errors import NotEstimableError
from cutlens.intake.settings import OF_A_SURVEY, TimeUnit, formula
from cutlens.intake.study import Study
from cutlens.methods.base import MethodSettings
from cutlens.methods.horizon import starting_horizon
from cutlens.methods.summaries import CohortSummary, MarkerValue, Share, Stored, Time, summarise
from cutlens.stats.claims.claim import Claim, Level, Promise
from cutlens.stats.claims.validation import claimed_terms, events_needed
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import Z95, Term
from cutlens.stats.numerics.decimals import rounded_up
from cutlens.stats.threshold.fitted import HonestEffect

ROLES = (
    "time",
    "start_date",
    "end_date",
    "event",
    "outcome",
    "treatment",
    "covariates",
    "categorical",
    "strata",
    "by",
    *OF_A_SURVEY,
)


_LARGEST_LOG_RATIO, _ERRORS_OF_A_LOG_RATIO = 100, (1e-9, 1e6)


class Effect(Stored):
    """One side's effect against the reference side, where the rule was found.

    It is a log ratio, a difference of means or, for a claim about absolute risks, of risks or of benefits.
    """

    estimate: MarkerValue
    se: float = Field(ge=1e-100, le=1e100)
    expected: MarkerValue  # with the search's optimism taken out; 0 if nothing is then left

    @property
    def was_shown(self) -> bool:
        """Whether the effect's 95% Wald interval excluded zero."""
        return abs(self.estimate) > Z95 * self.se


class StoredLevel(Stored):
    """A decision's `Level`, as a saved rule holds it."""

    value: float = Field(ge=0, lt=1)
    beyond: tuple[bool, ...]
    event_is_good: bool


class StoredPromise(Stored):
    """A diagnostic test's `Promise`, as a saved rule holds it: each measure's estimate and its limits."""

    high_is_positive: bool
    discriminates: bool
    sensitivity: tuple[Share, Share, Share]
    specificity: tuple[Share, Share, Share]

    @classmethod
    def of(cls, promise: Promise) -> "StoredPromise":
        """The stored form of a `promise`."""
        measures = {name: astuple(getattr(promise, name)) for name in ("sensitivity", "specificity")}
        return cls.model_validate(vars(promise) | measures)


class StoredDesign(Stored):
    """How the study behind a rule was done. Each field is the setting of that name."""

    subtract: str | None = None
    divide_by: str | None = None
    only: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    at_least: dict[str, float] = Field(default_factory=dict)
    at_most: dict[str, float] = Field(default_factory=dict)
    landmark: float | None = Field(default=None, ge=0)
    centres: Literal["categories", "as-given"] = "categories"
    curved_covariates: Literal["auto", "none", "all"] = "auto"
    missing: Literal["drop", "impute"] = "drop"
    randomised: bool | None = None
    case_control: bool | None = None
    prevalence: float | None = Field(default=None, gt=0, lt=1)


class StoredNames(Stored):
    """What the first study called its marker and its event. Each field is the setting of that name."""

    marker_name: str | None = None
    marker_unit: str | None = None
    event_name: str | None = None


class StoredGroup(Stored):
    """One group's own cutpoint; or, if it has none, the side that all its patients are on."""

    label: str
    cutpoint: MarkerValue | Literal["low", "high"]

    @property
    def value(self) -> float:
        """The cutpoint as a number, which is infinite if all are on one side."""
        return (
            {"low": math.inf, "high": -math.inf}[self.cutpoint]
            if isinstance(self.cutpoint, str)
            else self.cutpoint
        )


class RuleContents(Stored):
    """All that a saved rule holds. One upgraded from format 1 has no level, longest follow-up or seal."""

    marker: str
    names: StoredNames
    cutpoints: tuple[MarkerValue, ...] = Field(min_length=1)
    by_group: tuple[StoredGroup, ...]  # of the role `by`; any other patient takes the common cutpoint
    inclusive: bool
    method: str
    predictive: bool
    absolute: bool
    level: StoredLevel | None
    promise: StoredPromise | None
    optimism_corrected: bool  # also true of a cutoff that has no optimism
    screened: bool  # whether the marker was picked from many, and that is corrected for too
    effects: tuple[Effect, ...]
    roles: dict[str, str | tuple[str, ...]]
    design: StoredDesign
    competing: bool
    continuous: bool  # if so, every patient counts among the cohort's events
    horizon: Time | None
    horizon_was_chosen: bool
    longest_follow_up: Time | None
    time_unit: TimeUnit | None
    cohort: CohortSummary
    seal: str | None  # the `digest` when it was locked

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        cuts, cohort, sides = self.cutpoints, self.cohort, len(self.cutpoints) + 1
        agreements = [
            list(cuts) == sorted(set(cuts)),
            len(self.effects) == len(cuts),
            [side.side for side in cohort.sides] == list(range(sides)),
            all(group.side < sides and group.n <= cohort.n for group in cohort.groups),
            all(len(group.risks) == max(len(cohort.times), 1) for group in cohort.groups),
            list(cohort.times) == sorted(cohort.times),
            self.horizon in cohort.times if cohort.times else self.horizon is None,
            self.longest_follow_up is None or self.horizon is not None,
            self.level is None or (self.absolute and len(self.level.beyond) == sides),
            not self.absolute or all(abs(effect.estimate) <= 2 for effect in self.effects),
            self.promise is None or (sides == 2 and self.horizon is None),
            not (self.horizon or self.absolute or self.promise) if self.continuous else self._is_of_risks,
            self.roles.keys() <= set(ROLES),
            isinstance(self.roles.get("by"), str) and sides == 2 if self.by_group else "by" not in self.roles,
            len({group.label for group in self.by_group}) == len(self.by_group),
        ]
        if not all(agreements):
            raise ValueError("its parts do not agree")
        return self

    @property
    def _is_of_risks(self) -> bool:
        """Whether its figures could be risks and log ratios."""
        risks = [end for group in self.cohort.groups for risk in group.risks for end in risk or ()]
        sizes = [abs(size) for effect in self.effects for size in (effect.estimate, effect.expected)]
        least, most = _ERRORS_OF_A_LOG_RATIO
        has_errors = all(least <= effect.se <= most for effect in self.effects)
        return (
            all(0 <= risk <= 1 for risk in risks)
            and max(sizes, default=0) <= _LARGEST_LOG_RATIO
            and has_errors
        )

    @property
    def digest(self) -> str:
        """The SHA-256 of all that decides which patients the figures are about.

        It catches an edit, not a forgery.
        """
        parts = self.model_dump(include={"cutpoints", "inclusive", "level", "horizon"})
        # Only those that are set count, so that the seals of earlier formats still match.
        parts |= self.design.model_dump(include={"subtract", "divide_by", "landmark"}, exclude_none=True)
        parts |= self.model_dump(include={"promise"}, exclude_none=True)
        parts |= self.model_dump(include={"by_group"}) if self.by_group else {}
        return hashlib.sha256(
            json.dumps([parts, self.cohort.fingerprint], sort_keys=True).encode()
        ).hexdigest()

    @property
    def is_edited(self) -> bool:
        """Whether the saved figures are those of another cutoff. Without a seal, only a large edit shows."""
        return self.seal != self.digest if self.seal else not self.cohort.agrees_with(self.cutpoints)

    @property
    def has_finding(self) -> bool:
        """Whether there is anything to confirm: the rule is unedited, and each of its effects was shown.

        For a diagnostic test, that is its marker's power to separate.
        """
        was_shown = (
            self.promise.discriminates if self.promise else all(effect.was_shown for effect in self.effects)
        )
        return was_shown and not self.is_edited

    @property
    def claim(self) -> Claim:
        """The rule's claim, which other patients must bear out."""
        level = Level(**dict(self.level)) if self.level else None
        return Claim(predictive=self.predictive, absolute=self.absolute, level=level)


@dataclass(frozen=True, repr=False)
class LockedRule:
    """A cutoff with its claim and a summary of its cohort. The public `Rule` adds its file format."""

    contents: RuleContents
    # Held in memory only, to tell whether another cohort has some of the same patients.
    patients: list[Counter[bytes]] = field(default_factory=list, compare=False)

    @property
    def marker(self) -> str:
        """The marker's column name in the table where the rule was found."""
        return self.contents.marker

    @property
    def formula(self) -> str:
        """The `marker` or, if it was made from columns, how: such as "kappa / lambda"."""
        design = self.contents.design
        return formula(self.marker, design.subtract, design.divide_by)

    @property
    def label(self) -> str:
        """Not public: what the first study called the marker."""
        return self.contents.names.marker_name or self.formula

    @property
    def cutpoints(self) -> tuple[float, ...]:
        """The cutpoints in the data's own units, low to high."""
        return self.contents.cutpoints

    @property
    def by(self) -> str | None:
        """The column whose groups have cutpoints of their own; None if one cutoff serves all."""
        return str(self.contents.roles["by"]) if self.contents.by_group else None

    @property
    def group_cutpoints(self) -> dict[str, float]:
        """The cutpoint of each group that has its own. It is infinite if all of a group are on one side."""
        return {group.label: group.value for group in self.contents.by_group}

    @property
    def inclusive(self) -> bool:
        """Whether the high group is "at or above" the cutpoint."""
        return self.contents.inclusive

    @property
    def events_needed(self) -> float:
        """The events that a confirming study of like patients needs for 80% power at the 5% level.

        For a continuous outcome it is the patients. Infinite if no effect is expected, or if it was edited.
        """
        if self.contents.is_edited:
            return math.inf
        events = self.contents.cohort.events
        return max(events_needed(events, effect.se, effect.expected) for effect in self.contents.effects)


def _kept_shares(honest: tuple[HonestEffect, ...], claim: Claim) -> list[float]:
    """For each cutpoint, the share of its effect that is not the search's optimism."""
    role = "interaction" if claim.predictive else "marker"
    effects = [effect for effect in honest if effect.label.role == role and effect.apparent]
    return [effect.corrected / effect.apparent for effect in effects if not math.isnan(effect.corrected)]


def _screened_q(analysis: MethodSettings, term: Term) -> float:
    """A picked marker's q or, if that is not known, Bonferroni's bound from the term's own p."""
    if analysis.screened_q is not None:
        return analysis.screened_q
    return min((analysis.screened_from or 1) * 2 * float(special.ndtr(-abs(term.estimate) / term.se)), 1.0)


def _effect(term: Term, kept_share: float, q: float | None) -> Effect:
    size = abs(term.estimate) * float(np.clip(kept_share, 0, 1))
    if q is not None:
        # The winner of a screen is flattered again: at most what its q would be worth as an ordinary p.
        size = min(size, abs(float(special.ndtri(q / 2))) * term.se)
    return Effect(estimate=term.estimate, se=term.se, expected=math.copysign(size, term.estimate))


def group_cutpoints(study: Study, split: Partition) -> dict[str, float]:
    """The stated cutpoint of each group that has patients, by its label; empty if one cutoff serves all."""
    levels = study.frame.by
    if levels is None or not split.by_group:
        return {}
    present = [
        (label, cut)
        for label, cut, count in zip(levels.labels, split.by_group, levels.counts, strict=False)
        if count
    ]
    return {label: study.stated(cut) if math.isfinite(cut) else cut for label, cut in present}


def _stored_group(label: str, cutpoint: float) -> StoredGroup:
    if math.isfinite(cutpoint):
        return StoredGroup(label=label, cutpoint=cutpoint)
    return StoredGroup(label=label, cutpoint="low" if cutpoint > 0 else "high")


def lock(
    analysis: MethodSettings,
    study: Study,
    split: Partition,
    claim: Claim,
    honest: tuple[HonestEffect, ...] | None,
) -> RuleContents:
    """The sealed contents of a rule that cuts at `split`: its effects, claim and a summary of the cohort.

    `honest` is None if the cutoff was not chosen for its effect, so that there is no optimism.
    """
    horizon = None if analysis.outcome else analysis.horizon or starting_horizon(study)
    terms = claimed_terms(study.sample, split, claim, horizon)
    if not all(term.se > 0 for term in terms):
        raise NotEstimableError(
            "This cutoff cannot be locked as a rule, since the difference between its groups is not "
            "estimable." + " The usual cause is a group without events." * (not study.is_continuous)
        )
    shares = _kept_shares(honest or (), claim)
    is_corrected = len(shares) == len(terms)
    shares = shares if is_corrected else [1.0] * len(terms)
    was_picked = analysis.was_picked_for(claim)
    effects = [
        _effect(term, share, _screened_q(analysis, term) if was_picked else None)
        for term, share in zip(terms, shares, strict=True)
    ]
    roles = [role for role in ROLES if role != "by" or split.by_group]
    contents = RuleContents(
        marker=analysis.marker,
        names=StoredNames(**analysis.model_dump(include=set(StoredNames.model_fields))),
        cutpoints=tuple(map(study.stated, split.cuts)),
        by_group=tuple(_stored_group(*pair) for pair in group_cutpoints(study, split).items()),
        inclusive=study.includes(split.cuts[0]),
        level=StoredLevel(**vars(claim.level)) if claim.level else None,
        promise=StoredPromise.of(claim.promise) if claim.promise else None,
        method=analysis.method,
        predictive=bool(claim.predictive),
        absolute=claim.absolute,
        optimism_corrected=is_corrected or honest is None,
        screened=was_picked,
        effects=tuple(effects),
        roles={role: getattr(study.settings, role) for role in roles if getattr(study.settings, role)},
        design=StoredDesign(**study.settings.model_dump(include=set(StoredDesign.model_fields))),
        competing=bool(analysis.competing_states),
        continuous=study.is_continuous,
        horizon=horizon,
        horizon_was_chosen=analysis.horizon is not None,
        time_unit=study.time_unit,
        # Rounded, since it is one patient's.
        longest_follow_up=horizon and rounded_up(study.sample.survival.time.max()),
        cohort=summarise(study, split, horizon),
        seal=None,
    )
    return contents.model_copy(update={"seal": contents.digest})
