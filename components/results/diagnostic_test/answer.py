"""What a diagnostic test's answer says: how well the marker separates, and what rules out and in."""

import numpy as np

from cutlens.components import words
from cutlens.components.results.answer import Answer, NextStep, Row, Summary, join
from cutlens.components.results.diagnostic_test.aims import advice, aim_row
from cutlens.components.results.diagnostic_test.names import (
    Crowd,
    area_text,
    cases_name,
    knows_prevalence,
    named_cuts,
    result_side,
)
from cutlens.components.results.rows import BEST_CANDIDATE, NOISE, REPORT, located
from cutlens.errors import counted
from cutlens.intake.study import Study
from cutlens.methods.diagnostic import locked_name
from cutlens.methods.workup import Zones
from cutlens.stats.accuracy.fit import DiagnosticFit
from cutlens.stats.calibration import AREA_GRADES, LEVEL

_BOTH_ENDS = NextStep("threshold", "See whether both low and high readings matter")
_CHECK_CODING = NextStep("data", "Check which value means the outcome, or state the other direction")
_WIDE_GAP = 0.25  # of the marker's SD
_RARE_CHANGE = 0.05


def _grade(fit: DiagnosticFit) -> str:
    """The word for the area as it is printed."""
    return next(word for least, word in AREA_GRADES.items() if round(fit.area.estimate, 2) >= least)


def _comparisons_sentence(study: Study, fit: DiagnosticFit) -> str:
    """Which of the further markers are better, worse, or not shown to differ."""
    kinds: dict[str, list[str]] = {"Better": [], "Worse": [], "Not clearly better or worse": []}
    for name, other in zip(study.marker_labels[1:], fit.comparisons, strict=True):
        kind = "Not clearly better or worse"
        if other.adjusted_p <= LEVEL:
            kind = "Better" if other.difference.estimate > 0 else "Worse"
        kinds[kind].append(f"{name} ({other.area.estimate:.2f})")
    return join(*(f"{kind}: {words.listed(names)}." for kind, names in kinds.items() if names))


def _separation_row(study: Study, fit: DiagnosticFit) -> Row:
    area = f"AUC {area_text(fit.area)}, where 0.5 is a coin toss and 1 is perfect."
    side = "High" if fit.curve.high_is_positive else "Low"
    direction = f"{side} readings {'are' if fit.discriminates else 'were taken as'} positive."
    word = words.sentence_case(_grade(fit)) if fit.discriminates else "Not shown"
    text = join(area, direction, _comparisons_sentence(study, fit))
    return Row("How well does it separate?", "The other way" if fit.is_reversed else word, text)


def _measures_sentence(fit: DiagnosticFit, cut: float) -> str:
    found = fit.at(cut)
    return f"Sensitivity {words.percent(found.sensitivity)}, specificity {words.percent(found.specificity)}."


def _crowd_row(study: Study, fit: DiagnosticFit) -> Row:
    """What happens to 1,000 patients."""
    between = next((zone for zone in fit.zones if zone.name == "between"), None)
    question = "Who is left between?" if fit.meets_both is None else "Who is left undecided?"
    if not knows_prevalence(study):
        shares = [words.share(between.of_cases), words.share(between.of_controls)] if between else []
        left = "{} of the cases and {} of the others.".format(*shares) if shares else ""
        ask = "Give the prevalence to see what happens to 1,000 patients."
        return Row(question, "Some" if between else "No one", join(left, ask))
    crowd, parts = Crowd.of(fit), []
    for name, (cases, others) in crowd.zones.items():
        count = f"{cases + others:,}"
        said = {
            "ruled_out": f"{count} are ruled out ({cases:,} wrongly)",
            "between": f"{count} need another test",
            "ruled_in": f"{count} are ruled in ({others:,} wrongly)",
        }
        parts.append(said[name])
    whose = "as in this study" if study.settings.prevalence is None else "at the stated prevalence"
    text = f"Take {crowd.size:,} patients, {crowd.cases:,} of them cases ({whose}): {words.listed(parts)}."
    return Row(question, words.share(sum(between.of_all(fit.prevalence))) if between else "No one", text)


def _expected_sentence(fit: DiagnosticFit) -> str:
    if fit.corrected is None:
        return "These flatter it, since it was picked from the same patients."
    sensitivity, specificity = map(words.share, fit.corrected)
    return f"In new patients, expect about {sensitivity} and {specificity}."


def place_sentence(study: Study, fit: DiagnosticFit) -> str:
    """Where else the best cutoff could be."""
    youden, values = fit.youden, fit.curve.cuts
    if fit.model.candidates:
        return ""
    following = float(values[values > youden.estimate][0])
    if (youden.lower, youden.upper) == (youden.estimate, following):
        said = "Nearly every resample finds the same two groups."
    else:
        said = located(study, youden)
    # Between two grades of a score there is nothing to choose.
    gap = study.cut_in_units(following) - study.cut_in_units(youden.estimate)
    is_grade = gap <= 1.5 * np.median(np.diff(np.unique(study.measured[0])))
    if is_grade or following - youden.estimate <= _WIDE_GAP * fit.sample.marker.std():
        return said
    return join(
        said, f"Any value short of the next reading, {words.marker_value(study, following)}, fits as well."
    )


def _one_cutoff_row(study: Study, fit: DiagnosticFit) -> Row:
    cut = fit.cutpoint.estimate
    side, seen = result_side(study, fit, cut), _measures_sentence(fit, cut)
    if fit.model.cutpoint is not None:
        return Row("And your own cutoff?", side, seen)
    question = BEST_CANDIDATE if fit.model.candidates else "And a single cutoff?"
    word = "The same" if cut == fit.meets_both else side
    return Row(question, word, join(seen, _expected_sentence(fit), place_sentence(study, fit)))


def _repeat_sentence(study: Study, zones: list[Zones]) -> str:
    """A sentence on how many results would change if the test were done again; empty without `zones`."""
    parts = [
        f"{words.in_100(own.now.share_changing)} would cross {words.cut_with_unit(study, own.cut)}"
        for own in zones
    ]
    return f"On a repeat in 100 of these patients, about {words.listed(parts)}." if zones else ""


def _noise_rows(study: Study, zones: list[Zones]) -> list[Row]:
    if not study.sample.noisy:
        return []
    word = "Not known" if study.sample.needs_correcting else "No"
    if zones:
        word = "Rarely" if max(own.now.share_changing for own in zones) < _RARE_CHANGE else "For some"
    counted_in = "The accuracy above is of the readings, noise and all."
    return [Row(NOISE, word, join(_repeat_sentence(study, zones), counted_in))]


def _opening(study: Study, fit: DiagnosticFit) -> str:
    """The headline's first sentence."""
    whom = f"the patients with {cases_name(study)} from the others"
    if fit.is_reversed:
        return f"{words.opening(study)} points the other way from the direction that was stated."
    if not fit.discriminates:
        return (
            f"No clear evidence that {study.marker_label} separates {whom}, so no cutoff can be recommended."
        )
    return f"{words.opening(study)} separates {whom} {_grade(fit)}."


def diagnostic_summary(study: Study, fit: DiagnosticFit, zones: list[Zones]) -> Summary:
    """The answer in plain words. `zones` are the grey zones of the cutoffs that it names, if any."""
    rows = [_separation_row(study, fit)]
    if not fit.discriminates:
        reason = "The tables' cutoffs meet their targets here, as those of any column of numbers would."
        rows += [Row("What rules it out, or in?", "Nothing", reason)] * (not fit.is_reversed)
        rows += [_one_cutoff_row(study, fit)] * (fit.model.cutpoint is not None)
        rows += _noise_rows(study, zones)
        return Summary(_opening(study, fit), tuple(rows), _CHECK_CODING if fit.is_reversed else _BOTH_ENDS)
    rows += [aim_row(study, fit, aim) for aim in (fit.rule_out, fit.rule_in)]
    rows += [_crowd_row(study, fit), _one_cutoff_row(study, fit), *_noise_rows(study, zones)]
    step = NextStep("validate", f"Try the {locked_name(fit)} in other patients")
    headline = join(_opening(study, fit), advice(study, fit))
    return Summary(headline, tuple(rows), REPORT if fit.locked_cut is None else step)


def _cut_in_full(study: Study, fit: DiagnosticFit, name: str, cut: float) -> str:
    found = fit.at(cut)
    return (
        f"{name}, positive at {result_side(study, fit, cut)}: "
        f"sensitivity {words.percent(found.sensitivity)}, specificity {words.percent(found.specificity)}."
    )


def diagnostic_answer(study: Study, fit: DiagnosticFit) -> Answer:
    """The answer in full, for a statistician."""
    sample = study.sample
    headline = (
        f"The AUC of {study.marker_label} is {area_text(fit.area)}, in {counted(sample.events, 'case')} and "
        f"{counted(sample.rows - sample.events, 'other')} "
        f"(Mann–Whitney, two-sided: {words.p_phrase(fit.test.p)})."
    )
    chosen = "by the data" if fit.model.high_is_positive is None else "in advance"
    sentences = [
        f"{'High' if fit.curve.high_is_positive else 'Low'} readings are positive, as chosen {chosen}."
    ]
    sentences += [_cut_in_full(study, fit, name, cut) for name, cut in named_cuts(fit) if name != "Candidate"]
    sentences.append(
        "These intervals take each cutoff as given. An assured one meets its target with 95% confidence."
    )
    if fit.locked_cut is not None:
        positive = result_side(study, fit, fit.locked_cut)
        sentences.append(f"The rule is the {locked_name(fit)}: positive at {positive}.")
    if fit.corrected:
        apparent, corrected = fit.at(fit.youden.estimate).youden, sum(fit.corrected) - 1
        sentences.append(
            f"Youden's index is {apparent:.2f} as it appears, and {words.fixed(corrected, 2)} once corrected."
        )
    for name, other in zip(study.marker_labels[1:], fit.comparisons, strict=True):
        kind = "Holm-adjusted" * (len(fit.comparisons) > 1)
        sentences.append(
            f"The AUC of {name} is {area_text(other.area)} ({words.p_phrase(other.adjusted_p, kind)})."
        )
    return Answer(headline, join(*sentences), "yes" if fit.discriminates else "no")
