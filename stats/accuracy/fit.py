"""A marker as a diagnostic test: how well it separates, what rules out and in, and one best cutoff."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from cutlens.errors import NotEstimableError, SettingsError
from cutlens.stats.accuracy.area import Comparison, area_of, compare_markers, separation_test
from cutlens.stats.accuracy.bootstrap import Resampled, bootstrap, resample_count
from cutlens.stats.accuracy.measures import Measures, measure
from cutlens.stats.accuracy.targets import Aim, aim_at
from cutlens.stats.arrays import Bools, Floats, Ints
from cutlens.stats.calibration import LEAST_RESAMPLES, TELLING_RATIO
from cutlens.stats.claims.validation import group_terms
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import LEVEL, Cutpoint, Estimate, Notice, Term, Test, find_term
from cutlens.stats.outcomes.classification import Roc, roc
from cutlens.stats.sample import Sample
from cutlens.stats.threshold.fitted import HonestEffect

Locked = Literal["cutpoint", "rule-out", "rule-in", "assured-rule-out", "assured-rule-in"]
ZoneName = Literal["ruled_out", "between", "ruled_in"]
Strength = Literal["backwards", "unproven", "weak", "firm"]
_TIED = 1e-12  # of Youden's index


@dataclass(frozen=True)
class DiagnosticModel:
    """What is asked of a diagnostic test. Cuts are on the model's scale."""

    sensitivity: float = 0.9
    specificity: float = 0.9
    high_is_positive: bool | None = None  # None leaves it to the data
    cutpoint: float | None = None  # fixed in advance
    candidates: tuple[float, ...] = ()  # ascending; Youden's cutoff is then the best of these
    prevalence: float | None = None
    locked: Locked = "cutpoint"


@dataclass(frozen=True)
class Zone:
    """The shares of the cases and of the controls whose readings lie in one zone."""

    name: ZoneName
    of_cases: float
    of_controls: float

    def of_all(self, prevalence: float) -> tuple[float, float]:
        """The shares of all patients who are in the zone with the outcome, and without it."""
        return prevalence * self.of_cases, (1 - prevalence) * self.of_controls


@dataclass(frozen=True)
class DiagnosticFit:
    """A marker's accuracy. `youden` is the best single cutoff, among any candidates that could be tried."""

    model: DiagnosticModel
    sample: Sample
    curve: Roc
    area: Estimate
    test: Test
    youden: Cutpoint
    tied: tuple[float, ...]  # other cuts with the same index
    resampled: Resampled | None
    rule_out: Aim
    rule_in: Aim
    comparisons: list[Comparison]
    terms: tuple[Term, ...] = ()  # of a logistic regression on the two sides of the `cutpoint`
    notices: tuple[Notice, ...] = ()

    @property
    def discriminates(self) -> bool:
        """Whether the marker is shown to tell cases from controls, in its direction."""
        return self.test.rejects and self.area.lower > 0.5

    @property
    def is_reversed(self) -> bool:
        """Whether the marker clearly goes against the direction that was stated."""
        return self.test.rejects and self.area.upper < 0.5

    @property
    def corrected(self) -> tuple[float, float] | None:
        """The sensitivity and specificity to expect of Youden's cutoff in other patients, if resampled.

        The resamples choose other cutoffs, which trade one measure for the other, so only their sum speaks
        for this one. Its optimism is shared between the two by how much chance each is open to.
        """
        if self.resampled is None or np.isnan(self.resampled.index):
            return None
        seen = self.at(self.youden.estimate)
        shares = seen.sensitivity, seen.specificity
        spreads = np.array([share.upper - share.lower for share in shares]) ** 2
        optimism = max(seen.youden - self.resampled.index, 0) * spreads / spreads.sum()
        sensitivity, specificity = np.maximum([share.estimate for share in shares] - optimism, 0).tolist()
        return sensitivity, specificity

    @property
    def cutpoint(self) -> Cutpoint:
        """The one cutoff: that fixed in advance, or else Youden's."""
        fixed = self.model.cutpoint
        return self.youden if fixed is None else Cutpoint(fixed, interval="fixed")

    @property
    def prevalence(self) -> float:
        """The share with the outcome: as given, or else that of the patients analysed."""
        return self.model.prevalence or float(self.sample.event.mean())

    @property
    def locked_cut(self) -> float | None:
        """The cut that a rule takes; None if the one that was asked for does not exist, or is of no use."""
        return {
            "cutpoint": self.cutpoint.estimate,
            "rule-out": self.zone_cut(self.rule_out),
            "rule-in": self.zone_cut(self.rule_in),
            "assured-rule-out": self.if_useful(self.rule_out, self.rule_out.assured),
            "assured-rule-in": self.if_useful(self.rule_in, self.rule_in.assured),
        }[self.model.locked]

    @property
    def locked_aim(self) -> Aim | None:
        """The target that the locked cutoff is for; None for the single cutoff."""
        if self.model.locked == "cutpoint":
            return None
        return self.rule_out if self.model.locked in ("rule-out", "assured-rule-out") else self.rule_in

    @property
    def locked_correction(self) -> tuple[float, float] | None:
        """If the rule is Youden's cutoff, its sensitivity and specificity as `corrected` for optimism."""
        is_youdens = self.model.locked == "cutpoint" and self.model.cutpoint is None
        return self.corrected if is_youdens else None

    @property
    def honest_index(self) -> tuple[HonestEffect, ...]:
        """Youden's index as it appears, and in patients left out; empty without a `locked_correction`."""
        if self.locked_correction is None:
            return ()
        label, apparent = find_term(self.terms, "marker").label, self.at(self.youden.estimate).youden
        return (HonestEffect(label, apparent, sum(self.locked_correction) - 1, math.nan),)

    def positive(self, cut: float) -> Bools:
        """(rows,): who tests positive at this cut."""
        return (self.sample.marker > cut) == self.curve.high_is_positive

    def at(self, cut: float) -> Measures:
        """The accuracy at this cut."""
        return self.among(self.sample, cut)

    def among(self, some: Sample, cut: float) -> Measures:
        """The accuracy at this cut in `some` of the patients."""
        return measure((some.marker > cut) == self.curve.high_is_positive, some.event, self.model.prevalence)

    def strength(self, aim: Aim, cut: float) -> Strength:
        """How far the result that this cut is for moves the odds, the way that the `aim` wants."""
        found = self.at(cut)
        ratio, least = found.positive_ratio.estimate, found.positive_ratio.lower
        if aim.measure == "sensitivity":
            with np.errstate(divide="ignore"):
                ratio, least = 1 / np.array([found.negative_ratio.estimate, found.negative_ratio.upper])
        if not ratio > 1:
            return "backwards"
        if not least > 1:
            return "unproven"
        return "firm" if ratio >= TELLING_RATIO else "weak"

    def if_useful(self, aim: Aim, cut: float | None) -> float | None:
        """The cut, unless its result moves the odds the wrong way, as at the far end of a U."""
        return None if cut is None or self.strength(aim, cut) == "backwards" else cut

    def zone_cut(self, aim: Aim) -> float | None:
        """Where the aim's zone ends: at the value that meets both targets, or else at its own cut."""
        both = self.meets_both
        return self.if_useful(aim, aim.cut) if both is None else both

    def assures(self, aim: Aim, cut: float) -> bool:
        """Whether this cut is the aim's assured one, or lies on the safe side of it."""
        if aim.assured is None:
            return False
        lower_is_safer = (aim.measure == "sensitivity") == self.curve.high_is_positive
        return cut <= aim.assured if lower_is_safer else cut >= aim.assured

    @cached_property
    def meets_both(self) -> float | None:
        """If the rule-out and the rule-in cuts meet or cross, the best of those that meet both targets."""
        out, into = (self.if_useful(aim, aim.cut) for aim in (self.rule_out, self.rule_in))
        curve = self.curve
        if out is None or into is None or (out != into and (out < into) == curve.high_is_positive):
            return None
        return _best_of(
            curve, np.flatnonzero((curve.cuts >= min(out, into)) & (curve.cuts <= max(out, into)))
        )[0]

    @property
    def zones(self) -> list[Zone]:
        """Those ruled out, between and ruled in. A zone that no one can be in is left out."""
        out, into = self.zone_cut(self.rule_out), self.zone_cut(self.rule_in)
        no_one = np.zeros(self.sample.rows, dtype=bool)
        ruled_out = no_one if out is None else ~self.positive(out)
        ruled_in = no_one if into is None else self.positive(into)
        cases = self.sample.event > 0
        members: dict[ZoneName, Bools] = {
            "ruled_out": ruled_out,
            "between": ~ruled_out & ~ruled_in,
            "ruled_in": ruled_in,
        }
        return [
            Zone(name, float(rows[cases].mean()), float(rows[~cases].mean()))
            for name, rows in members.items()
            if rows.any()
        ]


def _best_of(curve: Roc, places: Ints, cuts: Floats | None = None) -> list[float]:
    """The cuts with the highest Youden index at these `places` of the curve, the most sensitive first."""
    indices = (curve.sensitivity + curve.specificity)[places]
    best = (curve.cuts[places] if cuts is None else cuts)[indices > indices.max() - _TIED].tolist()
    return best if curve.high_is_positive else best[::-1]


def usable_candidates(marker: Floats, candidates: tuple[float, ...]) -> Floats:
    """Those of the `candidates` that have patients on both sides."""
    cuts = np.array(candidates)
    return cuts[(cuts >= marker.min()) & (cuts < marker.max())]


def _with_interval(youden: Cutpoint, resampled: Resampled, values: Floats) -> Cutpoint:
    """The cutpoint with the central 95% of the resamples' own, which reaches to the next reading, as any cut
    short of that makes the same groups."""
    lower = min(float(np.quantile(resampled.cuts, LEVEL / 2, method="lower")), youden.estimate)
    upper = max(float(np.quantile(resampled.cuts, 1 - LEVEL / 2, method="higher")), youden.estimate)
    upper, se = float(values[values > upper].min()), float(resampled.cuts.std(ddof=1))
    return replace(youden, se=se, lower=lower, upper=upper, interval="bootstrap")


def _refuse_unusable(sample: Sample, model: DiagnosticModel) -> None:
    name, marker = sample.shown_names[0], sample.marker
    if model.cutpoint is not None and not len(usable_candidates(marker, (model.cutpoint,))):
        raise SettingsError(
            f"The fixed cutpoint is outside the range of “{name}”, or at its very end, so every patient "
            "would have the same result. Give it in the data's own units."
        )
    if model.candidates and not len(usable_candidates(marker, model.candidates)):
        raise NotEstimableError(
            f"No candidate cutoff of “{name}” has patients on both sides. Give values inside the range of "
            "the readings, in their own units."
        )


def fit_diagnostic(sample: Sample, model: DiagnosticModel, resampling: Resampling) -> DiagnosticFit:
    """Work out the accuracy of the first marker as measured, and compare any others with it."""
    _refuse_unusable(sample, model)
    marker, event = sample.marker, sample.event
    curve = roc(marker, event, high_is_positive=model.high_is_positive)
    cuts = usable_candidates(marker, model.candidates) if model.candidates else curve.cuts[:-1]
    places = np.searchsorted(curve.cuts, cuts, "right") - 1
    best, *tied = _best_of(curve, places, cuts)
    youden, resampled = Cutpoint(best, searched=(float(cuts[0]), float(cuts[-1]))), None
    if resample_count(resampling) >= LEAST_RESAMPLES:
        allowed = np.isin(np.arange(len(curve.cuts)), places)
        is_stated = model.high_is_positive is not None
        resampled = bootstrap(marker, event, allowed, curve.high_is_positive, is_stated, resampling)
        # A few candidates give no interval.
        youden = youden if model.candidates else _with_interval(youden, resampled, curve.cuts)
    fit = DiagnosticFit(
        model=model,
        sample=sample,
        curve=curve,
        area=area_of(curve, event),
        test=separation_test(marker, event),
        youden=youden,
        tied=tuple(tied),
        resampled=resampled,
        rule_out=aim_at(curve, "sensitivity", model.sensitivity, sample.events),
        rule_in=aim_at(curve, "specificity", model.specificity, sample.rows - sample.events),
        comparisons=compare_markers(sample.markers, event, curve),
    )
    return replace(fit, terms=group_terms(sample, Partition((fit.cutpoint.estimate,)), False)[0])
