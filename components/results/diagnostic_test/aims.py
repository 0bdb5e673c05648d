"""What the answer says of ruling out and of ruling in: which readings do it, how firmly, and how surely."""

from cutlens.components.results.answer import Row, join
from cutlens.components.results.diagnostic_test.names import (
    chance_text,
    chance_with_interval,
    deciding_side,
    knows_prevalence,
    ratio_text,
    result_side,
    target_text,
)
from cutlens.intake.study import Study
from cutlens.stats.accuracy.fit import DiagnosticFit, Strength
from cutlens.stats.accuracy.targets import Aim, patients_needed
from cutlens.stats.calibration import RULED_IN_CHANCE, RULED_OUT_CHANCE
from cutlens.stats.inference import Estimate
from cutlens.stats.outcomes.classification import Rate

_WAYS = {"sensitivity": "out", "specificity": "in"}
_PEOPLE = {"sensitivity": "cases", "specificity": "others"}
_QUALIFIERS = {"firm": "", "weak": ", weakly", "unproven": ", unproven"}
_CLAUSES = {
    "firm": "rules it {}",
    "weak": "rules it {}, but weakly",
    "unproven": "is not shown to rule it {}",
}


def _chance_after(fit: DiagnosticFit, aim: Aim, cut: float) -> Rate | Estimate:
    found = fit.at(cut)
    return found.chance_if_negative if aim.measure == "sensitivity" else found.positive_predictive


def strength_of(study: Study, fit: DiagnosticFit, aim: Aim, cut: float) -> Strength:
    """The result's strength, which is weak too if the chance that it leaves is too near the middle."""
    strength, after = fit.strength(aim, cut), _chance_after(fit, aim, cut).estimate
    decides = after <= RULED_OUT_CHANCE if aim.measure == "sensitivity" else after >= RULED_IN_CHANCE
    return "weak" if strength == "firm" and knows_prevalence(study) and not decides else strength


def _chance_sentence(study: Study, fit: DiagnosticFit, aim: Aim, cut: float) -> str:
    """What the result does to the chance of the outcome."""
    if not knows_prevalence(study):
        found = fit.at(cut)
        ratio = found.negative_ratio if aim.measure == "sensitivity" else found.positive_ratio
        return f"Its likelihood ratio is {ratio_text(ratio)}."
    after = chance_with_interval(_chance_after(fit, aim, cut))
    return f"It takes the chance from {chance_text(fit.prevalence)} to {after}."


def _at_the_far_end(fit: DiagnosticFit, aim: Aim) -> str:
    """A clause on how many of those whom a cutoff must get right have the very worst reading for that."""
    marker, is_case = fit.sample.marker, aim.measure == "sensitivity"
    end, value = (
        ("lowest", marker.min()) if is_case == fit.curve.high_is_positive else ("highest", marker.max())
    )
    count = int(((marker == value) & (fit.sample.event == is_case)).sum())
    return f"{count:,} of the {_PEOPLE[aim.measure]} had the {end} reading of all"


def assurance(study: Study, fit: DiagnosticFit, aim: Aim, cut: float) -> str:
    """Whether this cut keeps the aim's target in the next patients, or which does, or why none can."""
    goal = f"{target_text(aim)} {aim.measure} in the next patients"
    if fit.assures(aim, cut):
        return f"It assures {goal} too, with 95% confidence."
    if (safe := fit.if_useful(aim, aim.assured)) is not None:
        side = deciding_side(study, fit, aim, safe)
        return f"To assure {goal} with 95% confidence, rule {_WAYS[aim.measure]} only at {side}."
    if aim.assured is not None:
        return f"A cutoff far enough back to assure {goal} tells nothing."
    if aim.target == 1:
        return f"No study can assure {goal}."
    if aim.is_short_of_patients:
        needed = f"{patients_needed(aim.target):,} {_PEOPLE[aim.measure]}"
        return f"To assure {goal} would take {needed}, not {aim.patients:,}."
    return f"No cutoff assures {goal}, because {_at_the_far_end(fit, aim)}."


def why_nothing(study: Study, fit: DiagnosticFit, aim: Aim) -> str:
    """Why no cutoff serves this aim."""
    if aim.cut is None:
        return f"No cutoff reaches {target_text(aim)} {aim.measure}, because {_at_the_far_end(fit, aim)}."
    side, way = deciding_side(study, fit, aim, aim.cut), "lower" if aim.measure == "sensitivity" else "raise"
    useless = f"A reading {side} meets the target, but does not {way} the chance."
    return join(useless, _chance_sentence(study, fit, aim, aim.cut))


def aim_row(study: Study, fit: DiagnosticFit, aim: Aim) -> Row:
    """The row on what rules the outcome out, or in."""
    question, cut = f"What rules it {_WAYS[aim.measure]}?", fit.zone_cut(aim)
    if cut is None:
        pointer = "The Threshold page shows whether the risk turns back there." * (aim.cut is not None)
        return Row(question, "Nothing", join(why_nothing(study, fit, aim), pointer))
    share, verb = getattr(fit.at(cut), aim.measure), "misses" if aim.measure == "sensitivity" else "flags"
    mistakes = f"That {verb} {share.total - share.count:,} of the {share.total:,} {_PEOPLE[aim.measure]}."
    text = join(mistakes, _chance_sentence(study, fit, aim, cut), assurance(study, fit, aim, cut))
    qualifier = _QUALIFIERS.get(strength_of(study, fit, aim, cut), "")
    return Row(question, deciding_side(study, fit, aim, cut) + qualifier, text)


def advice(study: Study, fit: DiagnosticFit) -> str:
    """A sentence for the headline, on the values that meet the targets."""
    aims = fit.rule_out, fit.rule_in
    if (both := fit.meets_both) is not None:
        weak = [_WAYS[aim.measure] for aim in aims if strength_of(study, fit, aim, both) != "firm"]
        weakly = f", though it rules {' and '.join(weak)} only weakly" * bool(weak)
        return f"One value meets both targets here: positive at {result_side(study, fit, both)}{weakly}."
    parts = []
    for aim in aims:
        cut, way = fit.zone_cut(aim), _WAYS[aim.measure]
        if cut is None:
            parts.append(f"no value rules it {way}")
        else:
            clause = _CLAUSES[strength_of(study, fit, aim, cut)].format(way)
            parts.append(f"{deciding_side(study, fit, aim, cut)} {clause}")
    return f"At your targets, {'; '.join(parts)}."
