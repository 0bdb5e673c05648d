"""A cutoff locked as a rule, which can be saved, sent, and tried in other patients."""

import json
import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from pydantic import Field, ValidationError, model_validator
from scipy import special

from cutlens.errors import NotEstimableError, SettingsError
from cutlens.intake.settings import TimeUnit
from cutlens.intake.study import Study
from cutlens.methods.base import MethodSettings
from cutlens.methods.horizon import starting_horizon
from cutlens.methods.migrations import RULE_VERSION, upgraded_rule
from cutlens.methods.summaries import CohortSummary, Stored, patient_keys, summarise
from cutlens.stats import rule as splits
from cutlens.stats.inference import Term
from cutlens.stats.threshold.fitted import HonestEffect
from cutlens.stats.validation import Claim, claimed_terms, events_needed

FORMAT = "cutlens-rule"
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
)
_NOT_OURS = "This is not a saved Cutlens rule. Use the file from the Validate page or from --rule."


class Effect(Stored):
    """One side against the reference side, where the rule was found."""

    estimate: float
    se: float = Field(gt=0)
    expected: float  # with the search's optimism taken out; 0 if nothing is then left


class Contents(Stored):
    """All that a saved rule holds."""

    marker: str
    cutpoints: tuple[float, ...] = Field(min_length=1)
    method: str
    predictive: bool
    absolute: bool
    optimism_corrected: bool  # also true of a cutoff that has no optimism
    screened: bool  # whether the marker was picked from many, and that is corrected for too
    effects: tuple[Effect, ...]
    roles: dict[str, str | tuple[str, ...]]
    competing: bool
    horizon: float | None = Field(gt=0)
    horizon_was_chosen: bool
    time_unit: TimeUnit | None
    cohort: CohortSummary

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        cuts, cohort = self.cutpoints, self.cohort
        ordered = list(cuts) == sorted(set(cuts)) and len(self.effects) == len(cuts)
        described = all(
            group.side <= len(cuts) and len(group.risks) == max(len(cohort.times), 1)
            for group in cohort.groups
        )
        if not (ordered and described and self.roles.keys() <= set(ROLES)) or bool(cohort.times) != bool(
            self.horizon
        ):
            raise ValueError("its parts do not agree")
        return self


@dataclass(frozen=True, repr=False)
class Rule:
    """A cutoff, what is claimed of it, and a summary of the cohort that it came from. `Result.rule` gives it.

    `marker` is the column's name there, and `cutpoints` are in the data's units, low to high. A value at a
    cutpoint belongs to the group below it. `to_json()` holds no patient's data.
    """

    contents: Contents
    # Held in memory only, to tell whether another cohort has some of the same patients.
    patients: list[Counter[bytes]] = field(default_factory=list, compare=False)

    @property
    def marker(self) -> str:
        """As the first cohort's table names it."""
        return self.contents.marker

    @property
    def cutpoints(self) -> tuple[float, ...]:
        """In the data's own units."""
        return self.contents.cutpoints

    @property
    def events_needed(self) -> float:
        """For a confirming study of like patients to have 80% power; infinite if no effect is expected."""
        events = self.contents.cohort.events
        return max(events_needed(events, effect.se, effect.expected) for effect in self.contents.effects)

    def to_json(self) -> str:
        """For `Rule.from_json`, or `cutlens validate`."""
        document = {"format": FORMAT, "format_version": RULE_VERSION, "rule": self.contents.model_dump()}
        return json.dumps(document, indent=1) + "\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> "Rule":
        """Read what `to_json` wrote, in this release or any earlier one."""
        try:
            document = json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text)
            if document["format"] != FORMAT:
                raise SettingsError(_NOT_OURS)
            if document["format_version"] > RULE_VERSION:
                raise SettingsError("This rule was saved by a newer Cutlens. Upgrade to open it.")
            return cls(Contents.model_validate(upgraded_rule(document)["rule"]))
        except ValidationError:
            raise SettingsError("This saved rule is damaged. Save it again.") from None
        except (ValueError, KeyError, TypeError, RecursionError):
            raise SettingsError(_NOT_OURS) from None

    def __repr__(self) -> str:
        return f"<cutlens.Rule: {self.marker} at {', '.join(f'{cut:g}' for cut in self.cutpoints)}>"


def _kept_shares(honest: tuple[HonestEffect, ...], claim: Claim) -> list[float]:
    """For each cutpoint, the share of its effect that is not the search's optimism."""
    role = "interaction" if claim.predictive else "marker"
    effects = [effect for effect in honest if effect.label.role == role and effect.apparent]
    return [effect.corrected / effect.apparent for effect in effects if not math.isnan(effect.corrected)]


def _effect(term: Term, kept_share: float, q: float | None) -> Effect:
    size = abs(term.estimate) * float(np.clip(kept_share, 0, 1))
    if q is not None:
        # The winner of a screen is flattered again: at most what its q would be worth as an ordinary p.
        size = min(size, abs(float(special.ndtri(q / 2))) * term.se)
    return Effect(estimate=term.estimate, se=term.se, expected=math.copysign(size, term.estimate))


def lock(
    analysis: MethodSettings,
    study: Study,
    split: splits.Rule,
    claim: Claim,
    honest: tuple[HonestEffect, ...] | None,
) -> Rule:
    """`honest` is None if the cutoff was not chosen for its effect, so that there is no optimism."""
    horizon = None if analysis.outcome else analysis.horizon or starting_horizon(study)
    terms = claimed_terms(study.sample, split, claim, horizon)
    if any(math.isnan(term.se) for term in terms):
        raise NotEstimableError(
            "This cutoff cannot be locked as a rule, since the difference between its groups is not "
            "estimable. The usual cause is a group without events."
        )
    shares = _kept_shares(honest or (), claim)
    is_corrected = len(shares) == len(terms)
    shares = shares if is_corrected else [1.0] * len(terms)
    contents = Contents(
        marker=analysis.marker,
        cutpoints=tuple(map(study.stated, split.cuts)),
        method=analysis.method,
        predictive=claim.predictive,
        absolute=claim.absolute,
        optimism_corrected=is_corrected or honest is None,
        screened=analysis.screened_q is not None,
        effects=tuple(
            _effect(term, share, analysis.screened_q) for term, share in zip(terms, shares, strict=True)
        ),
        roles={role: getattr(analysis, role) for role in ROLES if getattr(analysis, role)},
        competing=bool(analysis.competing_states),
        horizon=horizon,
        horizon_was_chosen=analysis.horizon is not None,
        time_unit=study.time_unit,
        cohort=summarise(study, split, horizon),
    )
    return Rule(contents, patient_keys(study))
