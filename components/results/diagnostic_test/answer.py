"""What a diagnostic test's answer says: how well the marker separates, and what rules out and in."""

from cutlens.components import words
from cutlens.components.results.answer import Answer, Row, Summary, join
from cutlens.components.results.diagnostic_test.names import (
    Crowd,
    area_text,
    cases_name,
    deciding_side,
    knows_prevalence,
    named_cuts,
    ratio_text,
    result_side,
    target_text,
)
from cutlens.components.results.rows import BEST_CANDIDATE, COMPARE_SHAPES, NOISE, VALIDATE, located
from cutlens.errors import counted
from cutlens.intake.study import Study
from cutlens.methods.workup import Zones
from cutlens.stats.accuracy.fit import DiagnosticFit
from cutlens.stats.accuracy.targets import Aim, patients_needed
from cutlens.stats.calibration import AREA_GRADES, LEVEL, TELLING_RATIO

SEPARATES = "How well does it separate?"
_WAYS = {"sensitivity": "out", "specificity": "in"}
_QUESTIONS = {measure: f"What rules it {way}?" for measure, way in _WAYS.items()}
_PEOPLE = {"sensitivity": "cases", "specificity": "non-cases"}


def _grade(fit: DiagnosticFit) -> str:
    """The word for the area as it is printed."""
    return next(word for least, word in AREA_GRADES.items() if round(fit.area.estimate, 2) >= least)


def _comparisons_sentence(study: Study, fit: DiagnosticFit) -> str:
    """Which of the further markers are better, worse, or not shown to differ."""
    kinds: dict[str, list[str]] = {"Better": [], "Worse": [], "Not shown to differ": []}
    for name, other in zip(study.marker_labels[1:], fit.comparisons, strict=True):
        kind = "Not shown to differ"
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
    return Row(SEPARATES, "The other way" if fit.is_reversed else word, text)


def _is_weak(fit: DiagnosticFit, aim: Aim, cut: float) -> bool:
    """Whether the result that this cut is for moves the odds too little, or too unsurely, to decide."""
    found = fit.at(cut)
    if aim.measure == "sensitivity":
        return not (found.negative_ratio.estimate <= 1 / TELLING_RATIO and found.negative_ratio.upper < 1)
    return not (found.positive_ratio.estimate >= TELLING_RATIO and found.positive_ratio.lower > 1)


def _chance_sentence(study: Study, fit: DiagnosticFit, aim: Aim, cut: float) -> str:
    """What the result does to the chance of the outcome."""
    found, is_out = fit.at(cut), aim.measure == "sensitivity"
    if not knows_prevalence(study):
        return (
            f"Its likelihood ratio is {ratio_text(found.negative_ratio if is_out else found.positive_ratio)}."
        )
    after = found.chance_if_negative if is_out else found.positive_predictive
    return f"It takes the chance from {words.share(fit.prevalence)} to {words.percent(after)}."


def _assurance(study: Study, fit: DiagnosticFit, aim: Aim, cut: float) -> str:
    """Whether this cut keeps the aim's target in the next patients, or which does, or why none can."""
    goal, people = f"{target_text(aim)} {aim.measure} in the next patients", _PEOPLE[aim.measure]
    if fit.assures(aim, cut):
        return f"It assures {goal} too."
    if aim.assured is not None:
        safe = deciding_side(study, fit, aim, aim.assured)
        return f"To assure {goal}, rule {_WAYS[aim.measure]} only at {safe}."
    if aim.target == 1:
        return f"No study can assure {goal}."
    if aim.is_short_of_patients:
        return f"To assure {goal} would take {patients_needed(aim.target):,} {people}, not {aim.patients:,}."
    return f"No cutoff assures {goal}, since even the {_far_end(fit, aim)} reading is seen in the {people}."


def _far_end(fit: DiagnosticFit, aim: Aim) -> str:
    return "lowest" if (aim.measure == "sensitivity") == fit.curve.high_is_positive else "highest"


def _aim_row(study: Study, fit: DiagnosticFit, aim: Aim) -> Row:
    question, people = _QUESTIONS[aim.measure], _PEOPLE[aim.measure]
    if aim.cut is None:
        reason = f"Too many {people} have the {_far_end(fit, aim)} reading"
        return Row(question, "Nothing", f"{reason} for any cutoff to reach {target_text(aim)} {aim.measure}.")
    share = getattr(fit.at(aim.cut), aim.measure)
    verb = "misses" if aim.measure == "sensitivity" else "wrongly flags"
    text = join(
        f"That {verb} {share.total - share.count:,} of the {share.total:,} {people}.",
        _chance_sentence(study, fit, aim, aim.cut),
        _assurance(study, fit, aim, aim.cut),
    )
    return Row(
        question, deciding_side(study, fit, aim, aim.cut) + ", weakly" * _is_weak(fit, aim, aim.cut), text
    )


def _measures_sentence(fit: DiagnosticFit, cut: float) -> str:
    found = fit.at(cut)
    return f"Sensitivity {words.percent(found.sensitivity)}, specificity {words.percent(found.specificity)}."


def _both_rows(study: Study, fit: DiagnosticFit, cut: float) -> list[Row]:
    """The rows on ruling out and in, where one value does both."""
    rows = []
    for aim in (fit.rule_out, fit.rule_in):
        seen = f"{aim.measure.capitalize()} {words.percent(getattr(fit.at(cut), aim.measure))}."
        text = join(seen, _chance_sentence(study, fit, aim, cut), _assurance(study, fit, aim, cut))
        word = deciding_side(study, fit, aim, cut) + ", weakly" * _is_weak(fit, aim, cut)
        rows.append(Row(_QUESTIONS[aim.measure], word, text))
    return rows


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
    whose = "as in this study" if study.settings.prevalence is None else "at your prevalence"
    text = f"Of {crowd.size:,} patients with {crowd.cases:,} cases, {whose}, {words.listed(parts)}."
    return Row(question, words.share(sum(between.of_all(fit.prevalence))) if between else "No one", text)


def _expected_sentence(fit: DiagnosticFit) -> str:
    if fit.corrected is None:
        return "These flatter it, since it was picked from the same patients."
    sensitivity, specificity = map(words.share, fit.corrected)
    return f"In new patients, expect about {sensitivity} and {specificity}."


def _one_cutoff_row(study: Study, fit: DiagnosticFit) -> Row:
    cut = fit.cutpoint.estimate
    side, seen = result_side(study, fit, cut), _measures_sentence(fit, cut)
    if fit.model.cutpoint is not None:
        return Row("And your own cutoff?", side, seen)
    question = BEST_CANDIDATE if fit.model.candidates else "And a single cutoff?"
    return Row(question, side, join(seen, _expected_sentence(fit), located(study, fit.youden)))


def repeat_sentence(study: Study, zones: Zones) -> str:
    """A sentence on how many results would change if the test were done again."""
    changing, cut = words.in_100(zones.now.share_changing), words.cut_with_unit(study, zones.cut)
    return f"On a repeat, about {changing} in 100 of these patients would fall on the other side of {cut}."


def _noise_rows(study: Study, zones: list[Zones]) -> list[Row]:
    if not study.sample.noisy:
        return []
    counted_in = "The accuracy above is of the readings, noise and all."
    if not zones:
        word = "Not known" if study.sample.needs_correcting else "No"
        return [Row(NOISE, word, counted_in)]
    return [
        Row(
            NOISE,
            f"For {words.share(zones[0].now.share_changing)}",
            join(repeat_sentence(study, zones[0]), counted_in),
        )
    ]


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


def _advice(study: Study, fit: DiagnosticFit) -> str:
    """The headline's second sentence: the values that meet the targets."""
    if not fit.discriminates:
        return ""
    aims = fit.rule_out, fit.rule_in
    if (both := fit.meets_both) is not None:
        weakly = ", though it decides only weakly" * any(_is_weak(fit, aim, both) for aim in aims)
        return f"One value meets both targets here{weakly}: positive at {result_side(study, fit, both)}."
    weak = [aim.cut is not None and _is_weak(fit, aim, aim.cut) for aim in aims]
    parts = []
    for aim, is_weak in zip(aims, weak, strict=True):
        who = "no value" if aim.cut is None else deciding_side(study, fit, aim, aim.cut)
        parts.append(f"{who} rules it {_WAYS[aim.measure]}" + " only weakly" * (is_weak and not all(weak)))
    return f"At your targets, {' and '.join(parts)}{', but both only weakly' * all(weak)}."


def diagnostic_summary(study: Study, fit: DiagnosticFit, zones: list[Zones]) -> Summary:
    """The answer in plain words. `zones` are the grey zones of the cutoff that is locked, if any."""
    headline, rows = join(_opening(study, fit), _advice(study, fit)), [_separation_row(study, fit)]
    if not fit.discriminates:
        reason = "The cutoffs below meet their targets here, as those of any column of numbers would."
        rows.append(Row("What rules it out, or in?", "Nothing is shown to", reason))
        rows += [_one_cutoff_row(study, fit)] * (fit.model.cutpoint is not None)
        return Summary(headline, tuple(rows), COMPARE_SHAPES)
    both = fit.meets_both
    if both is None:
        rows += [_aim_row(study, fit, aim) for aim in (fit.rule_out, fit.rule_in)]
    else:
        rows += _both_rows(study, fit, both)
    rows += [_crowd_row(study, fit), _one_cutoff_row(study, fit), *_noise_rows(study, zones)]
    return Summary(headline, tuple(rows), VALIDATE)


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
        f"{counted(sample.rows - sample.events, 'non-case')} "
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
    if fit.corrected:
        apparent, corrected = fit.at(fit.youden.estimate).youden, sum(fit.corrected) - 1
        sentences.append(
            f"Youden's index is {apparent:.2f} as it appears, and {words.fixed(corrected, 2)} out of bag."
        )
    for name, other in zip(study.marker_labels[1:], fit.comparisons, strict=True):
        kind = "Holm-adjusted" * (len(fit.comparisons) > 1)
        sentences.append(
            f"The AUC of {name} is {area_text(other.area)} ({words.p_phrase(other.adjusted_p, kind)})."
        )
    return Answer(headline, join(*sentences), "yes" if fit.discriminates else "no")
