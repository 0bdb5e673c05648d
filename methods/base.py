"""What every method is, and the settings that all of them take."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Generic, Literal, Protocol, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field, ValidationError

from cutlens.errors import SettingsError, shortened
from cutlens.intake.settings import StudySettings
from cutlens.intake.study import Study
from cutlens.methods.support import Support
from cutlens.methods.typed import as_numbers
from cutlens.stats.added.models import Split
from cutlens.stats.added.value import best_split
from cutlens.stats.by_group.breakdown import Breakdown
from cutlens.stats.by_group.finder import Inquiry
from cutlens.stats.checks.model import CheckedModel, of_line, of_threshold
from cutlens.stats.claims.claim import Claim
from cutlens.stats.execution.resampling import Progress, Resampling, no_progress
from cutlens.stats.groups.harm import Harm, find_harm
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import LEVEL, Cutpoint, Direction, Notice, Term, Test
from cutlens.stats.sample import Sample
from cutlens.stats.threshold.fitted import HonestEffect, ThresholdFit

Json = dict[str, Any]  # may hold dataclasses, arrays and NaN until `results.strict` has been through it
ScreenQuestion = Literal["outcome", "interaction"]
_SCREENED_LINK = {
    None: "it",
    "outcome": "its link to the outcome",
    "interaction": "its link to the treatment's effect",
}


class InvalidSettingsError(SettingsError, ValidationError):
    """A bad setting. It is also pydantic's `ValidationError`, for programs that catch that."""

    def __str__(self) -> str:
        return shortened(self._message())

    def _message(self) -> str:
        problem = self.errors()[0]
        name = problem["loc"][0]
        if problem["type"] == "missing":
            return f"The setting “{name}” is needed. Give it."
        if problem["type"] == "extra_forbidden":
            return f"There is no setting “{name}”. See `cutlens run --help` for the list."
        if problem["type"] == "value_error":
            return f"The setting {name} cannot be read. {problem['msg'].removeprefix('Value error, ')}."
        return f"The setting {name} cannot be {problem['input']!r}. {problem['msg']}."


class MethodSettings(StudySettings):
    """The base of each method's settings."""

    method: str
    """Which analysis to run."""
    resamples: int | None = Field(default=None, ge=0, le=100_000)
    """By default 2,000 for tests, 500 for intervals and 200 for optimism, or 1,000 for a diagnostic test. A
    number sets them all; 0 turns them off."""
    horizon: float | None = Field(default=None, gt=0)
    """Time by which risks are counted, in the units of the follow-up."""
    screened_from: int | None = Field(default=None, ge=1)
    """Number of markers in the screen from which this one was picked, so that the answer says so."""
    screened_q: float | None = Field(default=None, ge=0, le=1)
    """The marker's q in that screen."""
    screened_for: ScreenQuestion | None = None
    """What that screen looked for: a link to the outcome, or an interaction with the treatment."""

    def was_picked_for(self, claim: Claim) -> bool:
        """Whether the marker was picked from a screen that asked the same question as the `claim` does."""
        asked = "interaction" if claim.predictive else "outcome"
        was_picked = self.screened_q is not None or (self.screened_from or 1) > 1
        return was_picked and self.screened_for in (None, asked)

    def picked_notices(self) -> list[Notice]:
        """A warning that the figures flatter the marker, if it was picked from several; else none."""
        if not self.screened_from or self.screened_from == 1:
            return []
        name = self.called(self.marker)
        message = f"“{name}” was picked from {self.screened_from:,} markers, so the figures here flatter it."
        if (q := self.screened_q) is not None:
            verdict = "still stands out" if q <= LEVEL else "may well be chance"
            shown = "q < 0.001" if q < 0.001 else f"q = {q:.3f}"
            link = _SCREENED_LINK[self.screened_for]
            message += f" With that many tries allowed for, {link} {verdict} ({shown})."
        return [Notice("picked_from_screen", f"{message} Confirm it in other patients.")]

    def __init__(self, /, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            problems: Any = error.errors()
            raise InvalidSettingsError.from_exception_data(error.title, problems) from None

    def resampling(self, progress: Progress = no_progress) -> Resampling:
        """How much to resample, and from what seed."""
        return Resampling(self.resamples, self.seed, progress)


class CutpointSettings(MethodSettings):
    """The settings shared by the methods that find a cutpoint."""

    cutpoint: float | None = None
    """Cutpoint fixed in advance, in the data's own units."""
    candidates: Annotated[tuple[float, ...], BeforeValidator(as_numbers)] = Field(default=(), max_length=50)
    """Your own cutpoints, in the data's units. A hinge or a step searches only these, and the subgroup test
    uses them in its joint Wald test."""
    inclusive: bool = False
    """Put a reading that equals cutpoint, or one of the candidates, in the high group: "at or above"."""
    min_share: float | None = Field(default=None, gt=0, lt=0.5)
    """Least share of patients on each side: by default 0.05 for a hinge and otherwise 0.1, but none for your
    own candidates."""
    direction: Direction = "above"
    """Side of the cutpoint on which a hinge slopes, or on which the subgroup test's treatment acts."""

    @property
    def typed_values(self) -> tuple[float, ...]:
        """Every cutoff that the user gave, in the data's units: any `cutpoint`, then the `candidates`."""
        return self.candidates if self.cutpoint is None else (self.cutpoint, *self.candidates)

    def typed_into(self, study: Study) -> Study:
        """The `study` with the user's own cutoffs recorded, so that each is given back as typed."""
        if self.inclusive and not self.typed_values:
            raise SettingsError(
                "inclusive says how your own value is meant. Give cutpoint or candidates, or remove it."
            )
        return study.with_typed(self.typed_values, self.inclusive) if self.typed_values else study

    def fixed_cut(self, study: Study) -> float | None:
        """The cutpoint on the model's scale, if one is fixed."""
        return None if self.cutpoint is None else study.typed_cut(self.cutpoint)


def dropped_notice(study: Study, cut: float, what_happened: str) -> Notice:
    """The warning that the candidate at `cut`, on the model's scale, was dropped, and `what_happened`."""
    return Notice("candidate_dropped", f"Candidate {study.stated(cut):.12g} {what_happened}.")


class Fit(Protocol):
    """What is asked of every method's fit."""

    @property
    def terms(self) -> tuple[Term, ...]:
        """The fitted model's coefficients, with their intervals and p-values."""

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings about all that is doubtful in the fit."""

    @property
    def cutpoint(self) -> Cutpoint | None:
        """The fit's cutpoint, on the model's scale; None if the model has none."""


S = TypeVar("S", bound=MethodSettings)
F = TypeVar("F", bound=Fit)


@dataclass(frozen=True)
class Method(ABC, Generic[S, F]):
    """The base of every method, which turns settings S and a study into a fit F."""

    name: str
    title: str
    support: Support

    has_cutoff: ClassVar[bool] = True  # whether its result can be locked as a rule
    compares_markers: ClassVar[bool] = False  # whether further markers are rivals, and no part of its cutoff
    rests_on_counts: ClassVar[bool] = False  # whether it fits no model, which skew or misfit could spoil

    def suits(self, study: Study) -> bool:
        """Whether the method is for this kind of study."""
        return self.support.suits(study)

    @abstractmethod
    def run(self, analysis: S, study: Study, resampling: Resampling) -> F:
        """Fit a study that its `support` allows. Raises a SettingsError if its own settings clash."""

    @abstractmethod
    def to_json(self, study: Study, fit: F) -> Json:
        """The method's own keys of `Result.to_dict`."""

    def partition(self, study: Study, fit: F) -> Partition:
        """The groups in which the patients are described. Without a cutoff, the median stands in."""
        return Partition((float(np.quantile(study.sample.marker, 0.5, method="lower")),))

    def divides(self, fit: F) -> bool:
        """Whether the `partition` is a finding by which patients could be sorted, and not a stand-in."""
        return fit.cutpoint is not None

    def threshold(self, fit: F) -> ThresholdFit | None:
        """The threshold model within the fit, if it has one."""
        return None

    def why_no_rule(self, fit: F) -> str:
        """What to say if a rule is asked of a result that has none."""
        return "This result has no cutoff in one marker, so it makes no rule. Try step or decision."

    def honest_effects(self, fit: F) -> tuple[HonestEffect, ...]:
        """The effects at the fit's cutoff with the search's optimism taken out; empty if it was not."""
        threshold = self.threshold(fit)
        return threshold.honest_effects if threshold else ()

    def checked(self, study: Study, fit: F) -> CheckedModel:
        """The fitted model, for the checks of its fit: its `threshold`, or else a straight line."""
        threshold = self.threshold(fit)
        return of_threshold(study.sample, threshold) if threshold else of_line(study.sample)

    def marker_test(self, fit: F) -> Test | None:
        """The fit's own test of whether the marker matters; None leaves that to a plain test of a curve."""
        return None

    def is_straight(self, fit: F) -> bool:
        """Whether the marker is meant to enter as a straight line on its own scale."""
        return False

    def split(self, study: Study, fit: F) -> Split | None:
        """The split in two by which the price of cutting is shown: by default, the best of all."""
        return best_split(study.sample)

    def inquiry(self, analysis: S, study: Study, fit: F) -> Inquiry:
        """What to ask of each group, for a method that takes `by`."""
        raise NotImplementedError

    def claim_by_group(self, fit: F, found: Breakdown) -> Claim:
        """What the rule with a cutoff for each group asserts."""
        return self.claim(fit)

    def by_order(self, study: Study) -> bool:
        """Whether the fit depends on nothing but the order of the marker's values."""
        return False

    def harm(self, study: Study, fit: F) -> Harm | None:
        """The treatment's effect on competing events; None without arms or such events.

        By default it is in all patients. A method may add the sides that its finding would treat.
        """
        return find_harm(study.sample, Partition(()))

    def claim(self, fit: F) -> Claim:
        """What a cutoff from this fit asserts, and so what other patients must bear out."""
        return Claim()


def verdict_json(claim: Claim) -> Json:
    """The `verdict` key of a result that tests for a natural cutoff."""
    return {"cutoff": claim.cutoff, "predictive": claim.predictive}


def cutpoint_json(study: Study, cutpoint: Cutpoint, rule: Partition, among: Sample | None = None) -> Json:
    """A cutpoint's JSON, in the data's own units. `rule` says what is cut.

    The sides' sizes are in the whole study, or `among` some of its patients.
    """
    sample, marker = among or study.sample, cutpoint.marker
    index = rule.index(sample)
    scaled = {"estimate": cutpoint.estimate, "lower": cutpoint.lower, "upper": cutpoint.upper}
    high = index > cutpoint.estimate
    return {
        **{name: study.cut_in_units(value, marker) for name, value in scaled.items()},
        "model_scale": scaled | {"se": cutpoint.se},
        "marker": study.marker_names[marker],
        "inclusive": study.includes(cutpoint.estimate, marker),
        "interval": cutpoint.interval,
        "searched": cutpoint.searched and [study.cut_in_units(end, marker) for end in cutpoint.searched],
        "next_value": study.cut_in_units(index[high].min(), marker) if high.any() else None,
        "n_low": sample.count(~high),
        "n_high": sample.count(high),
    }
