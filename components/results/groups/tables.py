"""Tables of the groups of any cutoff: by a horizon, and when events compete."""

import math
from collections.abc import Sequence

from cutlens.components import words
from cutlens.components.results.sheet import Sheet, statistic_text
from cutlens.intake.study import Study
from cutlens.stats.groups.competing import Comparison
from cutlens.stats.groups.harm import Harm
from cutlens.stats.groups.horizon import AtHorizon, Difference, GroupRisk
from cutlens.stats.inference import Estimate

_PICKED = "The cutoff was picked from these data, and nothing here is corrected for that."


def _time(value: Estimate) -> str:
    if math.isnan(value.estimate):
        return words.NOT_ESTIMABLE
    return f"{words.number(value.estimate)} ({words.number(value.lower)} to {words.number(value.upper)})"


def _horizon_row(name: str, group: GroupRisk, difference: Difference | None) -> list[str]:
    followed = f"{group.at_risk:,}" + " (few)" * group.is_thin
    risks = [words.percent(group.risk), words.points(difference.risk) if difference else "reference"]
    times = [_time(group.restricted_mean), _time(difference.restricted_mean) if difference else "reference"]
    return [name, f"{group.patients:,}", followed, *risks, *times]


def horizon_table(study: Study, summary: AtHorizon, sides: Sequence[str], searched: bool) -> Sheet:
    """A table of the risk and event-free time by the horizon, for each side and, under it, each arm."""
    rows = []
    for name, side in zip(sides, summary.sides, strict=True):
        rows.append(_horizon_row(name, side.pooled, side.difference))
        for arm, group, difference in zip(study.arms, side.arms, (None, side.of_treatment), strict=False):
            rows.append(_horizon_row(f"– on {arm}", group, difference))
    when = words.time_point(study, summary.time)
    notes = [
        "With 95% intervals, and not adjusted for covariates.",
        f"The event-free time is the mean up to {when}: the restricted mean survival.",
    ]
    if study.settings.competing_states:
        notes.append(
            "The risk is the cumulative incidence, and a competing event also ends the event-free time."
        )
    if searched:
        notes.append(_PICKED)
    header = ["Group", "Patients", "Still followed", "Risk", "Difference, per 100"]
    header += [
        words.time_title(study, "Event-free time") if study.time_unit else "Event-free time",
        "Difference",
    ]
    return Sheet(f"Risk{words.of_event(study)} by {when}", header, rows, " ".join(notes))


def timed_accuracy_table(study: Study, summary: AtHorizon, sides: Sequence[str], searched: bool) -> Sheet:
    """A table of the marker's accuracy as a test for the event by the horizon."""
    curve, at_cut = summary.roc, summary.accuracy
    title = f"The marker as a test for the event by {words.time_point(study, summary.time)}"
    if curve is None:
        return Sheet(title, ["Problem"], [["Not estimable: every patient had the event by then."]])
    lower, upper = curve.area_limits
    rows = [["Area under the ROC curve", f"{curve.area:.2f} ({lower:.2f} to {upper:.2f})"]]
    if at_cut:
        rows += [
            ["Positive if", sides[curve.high_is_positive]],
            ["Sensitivity", words.percent(at_cut.sensitivity)],
            ["Specificity", words.percent(at_cut.specificity)],
            ["Positive predictive value", words.percent(at_cut.positive_predictive)],
            ["Negative predictive value", words.percent(at_cut.negative_predictive)],
        ]
    note = "Censoring is allowed for by weights that are the same in all groups"
    note += ", so the predictive values can differ a little from the groups' risks." if at_cut else "."
    if study.settings.competing_states:
        note += " Patients with a competing event count as not having the event."
    return Sheet(
        title, ["Measure", "Value (95% interval)"], rows, f"{note} {_PICKED}" if searched and at_cut else note
    )


def competing_table(
    study: Study, comparisons: Sequence[Comparison], sides: Sequence[str], searched: bool
) -> Sheet:
    """A table of the event's rate (cause-specific ratio) beside the share who have it (Fine–Gray)."""
    rows, reference = [], sides[(len(sides) - 1) // 2]
    for comparison in comparisons:
        name, test = f"{sides[comparison.side]} vs {reference}", comparison.gray
        if comparison.by_arm:
            name = f"{study.sample.treatment_name}, with {sides[comparison.side]}"
        ratios = [
            words.effect_with_interval(study.scale, term)
            for term in (comparison.cause_specific, comparison.fine_gray)
        ]
        rows.append(
            [
                name,
                *ratios,
                "–" if math.isnan(test.p) else statistic_text(test, 4),
                words.p_value(test.p),
            ]
        )
    notes = [
        "The cause-specific ratio compares how fast the event comes to those still free of any event. The "
        "Fine–Gray ratio and Gray's test compare how many ever have it, which competing events also decide."
    ]
    if study.settings.covariates or study.sample.treatment is not None:
        notes.append("The ratios are adjusted as the model is; Gray's test is not.")
    reasons = dict.fromkeys(
        comparison.gray.method for comparison in comparisons if math.isnan(comparison.gray.p)
    )
    notes += [f"Where Gray's test is missing, {reason}." for reason in reasons]
    if searched:
        notes.append(_PICKED)
    kind = ", uncorrected" * searched
    header = [
        "Comparison",
        "Cause-specific hazard ratio",
        f"Fine–Gray ratio{kind}",
        "Gray's statistic",
        f"p{kind}",
    ]
    return Sheet("Allowing for the competing events", header, rows, " ".join(notes))


def harm_table(study: Study, harm: Harm) -> Sheet:
    """A table of the competing event by arm: in all patients, and on the sides a rule would treat or not."""
    has_kinds, rows = any(group.kind is not None for group in harm.groups), []
    for group in harm.groups:
        sides = [chosen == (group.among == "would_treat") for chosen in harm.chosen]
        name = "All" if group.among == "all" else words.sides_named(study, harm.rule, sides)
        name += f": {words.competing_event(study, group.kind)}" * has_kinds
        counts = [
            f"{events:,} of {size:,}" for events, size in zip(group.events, group.patients, strict=True)
        ]
        rows.append([name, *counts, words.effect_with_interval(study.scale, group.ratio)])
    header = ["Patients", *(f"On {arm}" for arm in study.arms), "Hazard ratio (95% interval)"]
    note = (
        f"How many had {words.competing_event(study)} first. Judge harm by the ratio, which is of the rate "
        "among those still free of any event, adjusted for the marker and any covariates. The counts also "
        "rise with a harmless treatment that prevents the event."
    )
    return Sheet("The competing event by arm", header, rows, note)
