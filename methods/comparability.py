"""How a second cohort differs from the one in which a rule was found, and what the rule cannot tell."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from cutlens.intake.checks.design_cautions import sign_of_sampling
from cutlens.intake.study import Study
from cutlens.methods.horizon import starting_horizon
from cutlens.methods.locked_rule import LockedRule
from cutlens.methods.summaries import PERCENTILES, CohortSummary, patient_keys, summarise
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import Notice

_SHIFTED = 0.25  # of the patients: the gap between two cumulative distributions
_BEYOND_CHANCE = 1.63  # Kolmogorov's 1% point
_OTHER_SCALE = 2.0  # times, in the upper percentiles
# Other units make both follow-up and the time that events take longer in one cohort: each by at least the
# first factor, and together by the second. A longer study of patients at lower risk seldom comes near that.
_OTHER_CLOCK, _BOTH_CLOCKS = 2.0, 16.0
_OTHER_SPREAD = 3.0  # times, in a continuous outcome's SD
_TELLING = 0.3  # values by which more patients than this share match tell no one apart
_SHARED = 0.05  # of the patients, beyond those who would match by chance


def _shared(first: Counter[bytes], second: Counter[bytes]) -> int:
    """How many patients two cohorts share, going by these keys; 0 unless that is plainly no accident."""
    # Good & Turing: a stranger matches someone about as often as the first patients match each other.
    chance = 1 - sum(count == 1 for count in first.values()) / first.total()
    matched, fewer = (first & second).total(), min(first.total(), second.total())
    expected = chance * second.total()
    plain = chance < _TELLING and matched > expected + 4 * math.sqrt(2 * expected + 1) + _SHARED * fewer
    return matched * plain


def shared_notices(rule: LockedRule, study: Study, cohort: CohortSummary) -> Iterator[Notice]:
    """Yield a warning if the `study` has patients in common with the cohort where the rule was found."""
    consequence = "A cutoff always looks good where it was found, so this confirms nothing."
    if cohort.fingerprint == rule.contents.cohort.fingerprint:
        yield Notice(
            "same_patients", f"These are the very patients in whom the cutoff was found. {consequence}"
        )
    elif shared := max(map(_shared, rule.patients, patient_keys(study)), default=0):
        message = (
            f"About {shared:,} of these patients have exactly the values of one in whom the cutoff was found."
        )
        yield Notice("same_patients", f"{message} {consequence} Leave them out.")


def shift_notices(rule: LockedRule, study: Study, cohort: CohortSummary) -> Iterator[Notice]:
    """Yield a warning if the marker is distributed quite otherwise than where the rule was found."""
    first, marker = rule.contents.cohort, study.measured[0]
    shares = np.mean(marker <= np.array(first.percentiles)[:, None], axis=1)
    gap = np.abs(shares - first.shares_at_or_below).max()
    upper = np.isin(PERCENTILES, (75, 90))
    ours, theirs = np.array(cohort.percentiles)[upper], np.array(first.percentiles)[upper]
    positive = min(first.percentiles) >= 0 and theirs.all()
    rescaled = positive and (np.all(ours > _OTHER_SCALE * theirs) or np.all(theirs > _OTHER_SCALE * ours))
    if gap > _BEYOND_CHANCE * math.sqrt(1 / first.n + 1 / cohort.n) and (gap > _SHIFTED or rescaled):
        quartiles = np.isin(PERCENTILES, (25, 75))
        here, there = (
            "{:g} to {:g}".format(*np.array(side.percentiles)[quartiles]) for side in (cohort, first)
        )
        message = (
            f"The middle half of “{study.marker_label}” runs from {here} here, against {there} where the "
            "cutoff was found. That suggests other units or another assay, so the cutoff may not mean the "
            "same."
        )
        yield Notice("marker_shifted", message)


def _spread(cohort: CohortSummary) -> float:
    """In proportion to the SD of a continuous outcome within the sides; 0 if no side's mean was kept."""
    means = [(side.n, side.risks[0]) for side in cohort.sides]
    return max(((mean[2] - mean[1]) * math.sqrt(size) for size, mean in means if mean), default=0.0)


def outcome_scale_notices(rule: LockedRule, cohort: CohortSummary) -> Iterator[Notice]:
    """Yield a warning if a continuous outcome is many times more spread out in one of the cohorts."""
    least, most = sorted(map(_spread, (rule.contents.cohort, cohort)))
    if rule.contents.continuous and 0 < _OTHER_SPREAD * least < most:
        message = (
            f"The outcome varies about {most / least:.0f} times as much in one cohort as in the other. That "
            "suggests other units, and the sizes of the two effects then do not compare."
        )
        yield Notice("outcome_shifted", message)


def _time_to(cohort: CohortSummary, risk: float) -> float:
    """The time by which the cohort's pooled risk reaches `risk`, interpolated between the times kept."""
    risks = np.fmax.accumulate(np.append(0, cohort.pooled_risks))
    later = int(np.searchsorted(risks, risk))
    return float(
        np.interp(risk, risks[later - 1 : later + 1], np.append(0, cohort.times)[later - 1 : later + 1])
    )


def units_seem_to_differ(rule: LockedRule, study: Study) -> bool:
    """Whether follow-up and time to events are both many times longer in one cohort than in the other.

    False for a yes/no outcome, and if both cohorts state their units.
    """
    first = rule.contents
    if first.horizon is None or (first.time_unit and study.time_unit):
        return False
    cohorts = first.cohort, summarise(study, Partition.thirds(study.sample), starting_horizon(study))
    length = cohorts[1].times[-1] / cohorts[0].times[-1]
    common = min(np.nan_to_num(cohort.pooled_risks).max() for cohort in cohorts) / 2
    # Without a risk in common, the follow-up speaks alone.
    pace = _time_to(cohorts[1], common) / _time_to(cohorts[0], common) if common else math.sqrt(length)
    if length < 1:
        length, pace = 1 / length, 1 / pace
    return min(length, pace) > _OTHER_CLOCK and length * pace > _BOTH_CLOCKS


def units_notice(rule: LockedRule) -> Notice:
    """The warning that two cohorts may count time in different units, for when `units_seem_to_differ`."""
    unchecked = "the ratios were compared over all of it"
    if rule.contents.absolute or rule.contents.design.landmark:
        unchecked = "the rule was not judged"
    message = (
        "Follow-up is many times longer in one cohort than in the other, and its events as much slower, so "
        f"it may be in other units. Risks by a set time then do not compare, and {unchecked}. State the unit "
        "of each (time_unit)."
    )
    return Notice("time_units_differ", message)


def rule_notices(rule: LockedRule, study: Study, clock: float) -> Iterator[Notice]:
    """Yield a warning if the rule was edited, and one if it comes from an older file that lacks a seal.

    `clock` is the factor that takes the rule's times to the study's.
    """
    stored = rule.contents
    if stored.is_edited:
        message = (
            "The figures saved with this rule are not those of its cutoff, which seems to have been edited, "
            "so they are left out. To confirm another cutoff, fix it in the first patients and save that."
        )
        yield Notice("rule_edited", message)
    if stored.seal:
        return
    unchecked = ["whether its cutoff has been edited a little"]
    if stored.absolute:
        unchecked.insert(0, "whether each group is still on its side of the level to act on")
    elif stored.horizon and np.any(study.sample.outcome.event_times > clock * stored.cohort.times[-1]):
        unchecked.insert(0, "whether the ratios cover the same length of follow-up")
    message = f"This rule was saved by an earlier Cutlens, so it cannot check {', or '.join(unchecked)}."
    if stored.absolute and stored.roles.keys() & {"covariates", "strata"}:
        message += " Its cutoff came from a standardised curve, which need not describe real patients."
    yield Notice("rule_incomplete", f"{message} If you can, save it again from the first patients.")


def adjustment_notices(rule: LockedRule, study: Study) -> Iterator[Notice]:
    """Yield a warning if the two cohorts differ in covariates, strata, arms or competing events.

    A claim about absolute risks is never adjusted, so for it covariates and strata do not count.
    """
    stored, settings = rule.contents, study.settings
    adjusters = () if stored.absolute else ("covariates", "strata")
    differences = [
        name for name in adjusters if len(stored.roles.get(name, ())) != len(getattr(settings, name))
    ]
    differences += ["treatment"] * (("treatment" in stored.roles) != bool(settings.treatment))
    is_reversed = any(stored.cohort.arms) and stored.cohort.arms == study.arms[::-1]
    differences += ["choice of the treated arm"] * is_reversed
    differences += ["competing events"] * (stored.competing != bool(settings.competing_states))
    differences += [
        role for role in ("weights", "clusters") if (role in stored.roles) != bool(getattr(settings, role))
    ]
    if differences:
        message = (
            f"The two cohorts are not analysed alike, in their {' and '.join(differences)}, so their effects "
            "may differ for that reason alone."
        )
        yield Notice("adjustment_differs", message)


def selection_notices(rule: LockedRule, study: Study, clock: float) -> Iterator[Notice]:
    """Yield a warning if the patients are not restricted as the first were, or have another landmark."""
    first, settings = rule.contents.design, study.settings
    differences = []
    if any(getattr(first, name) != getattr(settings, name) for name in ("only", "at_least", "at_most")):
        restricted = settings.model_copy(update=first.model_dump(include={"only", "at_least", "at_most"}))
        there, here = (
            f"patients with {one.restriction}" if one.restriction else "all patients"
            for one in (restricted, settings)
        )
        differences.append(f"The rule was found in {there}, and is tried in {here}")
    if not math.isclose((first.landmark or 0) * clock, settings.landmark or 0):
        times = f"time {(first.landmark or 0) * clock:g}, and here from time {settings.landmark or 0:g}"
        differences.append(f"The rule's follow-up was counted from {times}")
    for difference in differences:
        yield Notice("adjustment_differs", f"{difference}. The results may differ for that reason alone.")


def sampling_is_in_doubt(rule: LockedRule, study: Study) -> bool:
    """Whether the first patients were chosen by their outcome, and nothing is said of these."""
    first, settings = rule.contents.design, study.settings
    is_unstated = settings.case_control is None and settings.prevalence is None
    return bool(first.case_control or first.prevalence) and is_unstated


def design_notices(rule: LockedRule, study: Study) -> Iterator[Notice]:
    """Yield a warning if the marker is made otherwise here, and for what only the first study states."""
    first, settings = rule.contents.design, study.settings
    if (bool(first.subtract), bool(first.divide_by)) != (bool(settings.subtract), bool(settings.divide_by)):
        message = (
            f"The rule's marker was made as “{rule.formula}”, and here it is “{settings.marker_formula}”. "
            "Unless that is the same quantity, the verdict means nothing."
        )
        yield Notice("marker_made_otherwise", message)
    if sampling_is_in_doubt(rule, study) and not sign_of_sampling(study):
        message = (
            "The first patients were chosen by their outcome. If these were too, their risks are not the "
            "population's. Say whether they were (case_control), and give the prevalence."
        )
        yield Notice("case_control", message)
    if first.randomised is False and settings.treatment and settings.randomised is None and study.is_causal:
        message = (
            "Treatment was not randomised where the rule was found. Unless it was here, a difference between "
            "the arms is only an association. Say whether it was (randomised)."
        )
        yield Notice("treatment_not_randomised", message)
