"""Tables of a diagnostic test."""

from cutlens.components import words
from cutlens.components.results.answer import join
from cutlens.components.results.by_group.tables import counted_cells
from cutlens.components.results.diagnostic_test.names import (
    ZONES,
    Crowd,
    area_text,
    cases_name,
    chance_with_interval,
    knows_prevalence,
    named_cuts,
    ratio_text,
    result_side,
)
from cutlens.components.results.sheet import Sheet
from cutlens.errors import counted
from cutlens.intake.study import Study
from cutlens.stats.accuracy.fit import DiagnosticFit
from cutlens.stats.accuracy.measures import Measures
from cutlens.stats.by_group.breakdown import Breakdown

MEASURE_NAMES = (
    "Sensitivity",
    "Specificity",
    "Positive predictive value",
    "Negative predictive value",
    "Likelihood ratio if positive",
    "Likelihood ratio if negative",
)


def measure_cells(study: Study, found: Measures) -> list[str]:
    """The measures with their intervals, in the order of `MEASURE_NAMES`."""
    predictive = [
        chance_with_interval(found.positive_predictive),
        chance_with_interval(found.negative_predictive),
    ]
    return [
        words.percent(found.sensitivity),
        words.percent(found.specificity),
        *(predictive if knows_prevalence(study) else ["needs a prevalence"] * 2),
        ratio_text(found.positive_ratio),
        ratio_text(found.negative_ratio),
    ]


def prevalence_note(study: Study) -> str:
    """A sentence on where the predictive values hold; empty if none are given."""
    if not knows_prevalence(study):
        return ""
    given = study.settings.prevalence
    whose = (
        f"the stated prevalence, {words.number(100 * given)}%"
        if given
        else f"this study's share of cases, {words.share(study.sample.event.mean())}"
    )
    return f"Predictive values are for {whose}."


def measures_table(study: Study, fit: DiagnosticFit) -> Sheet:
    """A table of each cutoff's accuracy."""
    rows = [
        [name, result_side(study, fit, cut), *measure_cells(study, fit.at(cut))]
        for name, cut in named_cuts(fit)
    ]
    note = join(
        "With 95% intervals, which do not allow for a cutoff having been picked from these patients.",
        "An assured cutoff does: it meets its target in the next patients, with 95% confidence.",
        prevalence_note(study),
    )
    return Sheet("The accuracy of each cutoff", ["Cutoff", "Positive if", *MEASURE_NAMES], rows, note)


def counts_table(study: Study, fit: DiagnosticFit) -> Sheet:
    """Each cutoff's 2 × 2 table, as one row."""
    rows = [
        [name, result_side(study, fit, cut), *(f"{count:,}" for count in fit.at(cut).counts.values())]
        for name, cut in named_cuts(fit)
    ]
    header = [
        "Cutoff",
        "Positive if",
        "Cases: positive",
        "Cases: negative",
        "Others: positive",
        "Others: negative",
    ]
    return Sheet("The 2 × 2 counts", header, rows, f"Cases are the patients with {cases_name(study)}.")


def crowd_tables(study: Study, fit: DiagnosticFit) -> list[Sheet]:
    """The table of what happens to 1,000 patients; none without a prevalence, or of a useless marker."""
    if not knows_prevalence(study) or not fit.discriminates:
        return []
    crowd = Crowd.of(fit)
    rows = [
        [ZONES[name].capitalize(), f"{cases + others:,}", f"{cases:,}", f"{others:,}"]
        for name, (cases, others) in crowd.zones.items()
    ]
    rows.append(["All", f"{crowd.size:,}", f"{crowd.cases:,}", f"{crowd.size - crowd.cases:,}"])
    note = "If the cutoffs did as well as they do here. In new patients, expect a few more mistakes."
    return [
        Sheet(
            f"What happens to {crowd.size:,} patients", ["Result", "Patients", "Cases", "Others"], rows, note
        )
    ]


def youden_table(study: Study, fit: DiagnosticFit) -> Sheet:
    """The best single cutoff's accuracy as it appears, and corrected for optimism."""
    cut, found = fit.youden.estimate, fit.at(fit.youden.estimate)
    pairs = {"As it appears": (found.sensitivity.estimate, found.specificity.estimate)}
    note = (
        "The index is sensitivity plus specificity, less 1. It takes no account of what each mistake costs."
    )
    if fit.corrected and fit.resampled:
        pairs["Corrected for optimism"] = fit.corrected
        resamples = counted(len(fit.resampled.cuts), "resample")
        note += (
            f" The correction finds the cutoff again in {resamples}, and tries each on the patients left out."
        )
    if interval := words.cut_interval(study, fit.youden):
        note += f" The cutoff's 95% interval is {interval}."
    rows = [[name, *map(words.share, pair), words.fixed(sum(pair) - 1, 2)] for name, pair in pairs.items()]
    title = "The best candidate" if fit.model.candidates else "Youden's cutoff"
    header = [f"Positive if {result_side(study, fit, cut)}", "Sensitivity", "Specificity", "Youden's index"]
    return Sheet(title, header, rows, note)


def comparison_tables(study: Study, fit: DiagnosticFit) -> list[Sheet]:
    """The table of the markers' areas; none for a single marker."""
    if not fit.comparisons:
        return []

    def side(is_high: bool) -> str:
        return "high" if is_high else "low"

    first, *others = study.marker_labels
    rows = [[first, side(fit.curve.high_is_positive), area_text(fit.area), "reference", "–", "–"]]
    for name, other in zip(others, fit.comparisons, strict=True):
        areas = [area_text(other.area), area_text(other.difference, "+")]
        p_values = [words.p_value(other.test.p), words.p_value(other.adjusted_p)]
        rows.append([name, side(other.curve.high_is_positive), *areas, *p_values])
    note = (
        f"In the {study.sample.rows:,} patients who have every marker, by DeLong's paired test. Go by "
        "the last column, which allows for the number of comparisons (Holm); the intervals do not."
    )
    header = ["Marker", "Positive if", "AUC (95% interval)", "Difference", "p", "Adjusted p"]
    return [Sheet("The markers compared", header, rows, note)]


def groups_table(study: Study, fit: DiagnosticFit, found: Breakdown) -> Sheet:
    """A table of the common cutoff's sensitivity and specificity in each group, with the group's own AUC."""
    cut, rows = found.common.cut, []
    for group in found.groups:
        seen, area = fit.among(group.sample, cut), group.own and group.own.fit.area
        shares = [
            words.percent(own) if own.total else "no such patients"
            for own in (seen.sensitivity, seen.specificity)
        ]
        auc = f"{area.estimate:.2f} ({area.lower:.2f} to {area.upper:.2f})" if area else "too small"
        rows.append([*counted_cells(study, group), *shares, auc])
    header = [str(study.settings.by), "Patients", "Cases", "Sensitivity", "Specificity", "AUC"]
    note = f"Positive if {words.rule(study, cut, fit.curve.high_is_positive)}. With 95% intervals."
    return Sheet(f"The common cutoff's accuracy by {study.settings.by}", header, rows, note)
