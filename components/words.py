"""One way to write each kind of number and name, for sentences, tables and figures alike."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context, Decimal

import numpy as np

from cutlens.intake.study import Study
from cutlens.stats.binary.classification import Rate
from cutlens.stats.inference import LEVEL, Cutpoint, Estimate, Term
from cutlens.stats.rule import Rule
from cutlens.stats.threshold.fitted import ThresholdFit

NOT_ESTIMABLE = "not estimable"
ESTIMATORS = {
    "naive": "Ignoring the error",
    "calibration": "Regression calibration",
    "simex": "SIMEX",
    "conditional": "Conditional score",
    "corrected": "Corrected score",
    "augmented": "Augmented score",
}
_ESTIMATORS_IN_PROSE = {
    "naive": "the ordinary fit",
    "calibration": "regression calibration",
    "simex": "SIMEX",
}
TESTS = {
    "marker_effect": "Does the marker matter?",
    "interaction": "Does the treatment effect depend on it?",
    "interaction_given_line": "The same, allowing for a slope in the marker",
    "interaction_given_curve": "The same, allowing for any curve in the marker (this one decides)",
    "nonlinearity": "Is it better than a straight line?",
    "smooth_effect": "Does it matter in any smooth shape?",
    "jump": "Is there a jump on top of a smooth curve?",
    "second_cutpoint": "Are two cutoffs better than one?",
    "max_logrank": "Maximally selected log-rank",
    "overall": "Overall effect",
    "joint_wald": "Joint Wald test",
    "sup_score": "Sup-score test",
    "procedure_a": "Procedure A",
    "procedure_b": "Procedure B",
    "curve_varies": "Does the curve change along the marker?",
    "goodness_of_fit": "Goodness of fit",
}


def number(value: float, digits: int = 3) -> str:
    """To `digits` significant figures, without an exponent where that is readable."""
    if not math.isfinite(value):
        return NOT_ESTIMABLE if math.isnan(value) else "unbounded"
    if value and not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    if abs(value) >= 10**digits:
        return f"{value:.0f}"
    return np.format_float_positional(value + 0.0, digits, fractional=False, trim="-")


def ratio(log_ratio: float) -> str:
    """The ratio itself."""
    if math.isnan(log_ratio):
        return NOT_ESTIMABLE
    if abs(log_ratio) > 12:
        return "0" if log_ratio < 0 else "infinity"
    value = math.exp(log_ratio)
    return f"{value:.2f}" if 0.1 <= value < 100 else number(value, 2)


def ratio_interval(estimate: float, lower: float, upper: float, prefix: str = "") -> str:
    """From three log ratios."""
    if math.isnan(estimate):
        return NOT_ESTIMABLE
    if math.isnan(lower) or math.isnan(upper):
        return f"{ratio(estimate)} (no interval)"
    return f"{ratio(estimate)} ({prefix}{ratio(lower)} to {ratio(upper)})"


def p_value(p: float) -> str:
    """To the precision that a reader can use."""
    if math.isnan(p):
        return "–"
    if p < 0.001:
        return "< 0.001"
    # A p just over the level must not be rounded down onto it.
    return f"{max(p, LEVEL + 0.001) if p > LEVEL else p:.3f}" if p < 0.1 else f"{p:.2f}"


def p_phrase(p: float, kind: str = "") -> str:
    """Such as "corrected p = 0.03"."""
    return f"{kind} p {'' if p < 0.001 else '= '}{p_value(p)}".strip()


def in_100(value: float) -> str:
    """A share as so many of 100: whole, unless that would hide a small one."""
    if math.isnan(value):
        return NOT_ESTIMABLE
    count = 100 * value
    return number(round(count, 1 if min(abs(count), 100 - count) < 2 else 0))


def share(value: float) -> str:
    """As a percentage."""
    return NOT_ESTIMABLE if math.isnan(value) else f"{in_100(value)}%"


def percent(rate: Rate | Estimate) -> str:
    """With its interval."""
    if math.isnan(rate.estimate):
        return NOT_ESTIMABLE
    return f"{share(rate.estimate)} ({share(rate.lower)} to {share(rate.upper)})"


def points(value: Estimate) -> str:
    """As so many of 100, with its interval."""
    return percent(value).replace("%", "")


def estimator_in_prose(estimator: str) -> str:
    """As it stands in the middle of a sentence."""
    return _ESTIMATORS_IN_PROSE.get(estimator, f"the {estimator} score")


def wald_advice(study: Study) -> str:
    """In Zhu & Huang's simulations the Wald interval reaches its coverage at about 800 patients."""
    if study.sample.rows < 800:
        return "can be too narrow below about 800 patients"
    return "is usually adequate at this sample size"


def time_title(study: Study, what: str = "Follow-up") -> str:
    """`what` with its unit or, if that is unknown, the column's own name."""
    return f"{what} ({study.time_unit})" if study.time_unit else str(study.settings.time)


def time_point(study: Study, time: float) -> str:
    """Such as "60 months" or, if the unit is unknown, "time 60"."""
    if not study.time_unit:
        return f"time {number(time, 6)}"
    return f"{number(time, 6)} {study.time_unit.removesuffix('s' * (time == 1))}"


def of_event(study: Study) -> str:
    """Such as " of relapse", where events compete and the status names them in words; otherwise empty."""
    values = study.settings.event_value
    named = study.settings.competing_states and values and not any(value[:1].isdigit() for value in values)
    return f" of {listed(values, 'or')}" if named else ""


@dataclass(frozen=True)
class Step:
    """The change in a marker for which its ratio is quoted."""

    size: float
    phrase: str


def marker_step(study: Study, j: int = 0, falling: bool = False) -> Step:
    """A doubling on the log scale, and otherwise the power of ten nearest to the marker's SD."""
    if study.logged:
        return Step(math.log(2), "per halving" if falling else "per doubling")
    size = 10.0 ** round(math.log10(study.sample.markers[j].std()) - 0.2)
    phrase = "per unit" if size == 1 else f"per {number(size)} units"
    return Step(size, f"{phrase} lower" if falling else phrase)


def subgroup_effect(link: str, term: Term) -> str:
    """A probit coefficient has no ratio, so it is given as it is."""
    if link == "logit" or math.isnan(term.estimate):
        return term_ratio(term)
    return f"{number(term.estimate)} ({number(term.lower)} to {number(term.upper)})"


def term_ratio(term: Term, size: float = 1.0, prefix: str = "") -> str:
    """With its interval, for a rise of `size`."""
    return ratio_interval(term.estimate * size, term.lower * size, term.upper * size, prefix)


def marker_value(study: Study, value: float, j: int = 0) -> str:
    """From the model's scale to the data's units, with the digits that it takes to tell its values apart."""
    in_units, resolution = study.cut_in_units(value, j), study.measured[j].std() / 10
    if not math.isfinite(in_units) or abs(in_units) <= resolution:
        return number(in_units)
    return number(in_units, max(3, math.ceil(math.log10(abs(in_units) / resolution))))


def cut_text(study: Study, cut: float, j: int = 0) -> str:
    """A short decimal that splits the patients exactly as `cut` does; an observed value as it stands, if
    short."""
    value, measured = study.cut_in_units(cut, j), study.measured[j]
    high = study.sample.markers[j] > cut
    if value in measured and len(exact := np.format_float_positional(value, trim="-")) <= 8:
        return exact
    for digits in range(3, 18):
        for rounding in (ROUND_HALF_EVEN, ROUND_CEILING):
            short = float(Context(digits, rounding).plus(Decimal(repr(value))))
            if np.array_equal(measured > short, high):
                return number(short, digits)
    return repr(value)


def rule(study: Study, cut: float, high: bool = True, j: int = 0) -> str:
    """Who is on one side of a cut of marker j, in the data's own units."""
    return f"{study.marker_names[j]} {'>' if high else '≤'} {cut_text(study, cut, j)}"


def side_names(study: Study, split: Rule) -> tuple[str, ...]:
    """Of the groups that a rule makes, low first."""
    name, cuts = study.marker_names[split.marker], [cut_text(study, cut, split.marker) for cut in split.cuts]
    if split.weights:
        name, cuts = "marker index", [marker_value(study, cut) for cut in split.cuts]
    middles = [f"{lower} < {name} ≤ {upper}" for lower, upper in itertools.pairwise(cuts)]
    return f"{name} ≤ {cuts[0]}", *middles, f"{name} > {cuts[-1]}"


def sides_named(study: Study, split: Rule, chosen: Sequence[bool]) -> str:
    """Who is on the `chosen` sides of a rule."""
    if not split.cuts:
        return "All"
    return listed(list(itertools.compress(side_names(study, split), chosen)), "or")


def fit_rule(study: Study, fit: ThresholdFit, cutpoint: Cutpoint) -> str:
    """Who is on the side of a cutpoint that has the effect. A single index is on the model's scale."""
    high = fit.model.shape.direction == "above"
    if not fit.model.single_index:
        return rule(study, cutpoint.estimate, high, cutpoint.marker)
    split, (text, *others) = fit.rule(study.sample), study.sample.marker_names
    for weight, name, centre in zip(split.weights, others, split.centres, strict=True):
        centred = f"{name} {'+' if centre < 0 else '−'} {number(abs(centre))}"
        text += f" {'−' if weight < 0 else '+'} {number(abs(weight))} × ({centred})"
    return f"{text} {'>' if high else '≤'} {number(cutpoint.estimate)}"


def cut_interval(study: Study, cutpoint: Cutpoint) -> str:
    """Empty if there is none."""
    if math.isnan(cutpoint.lower):
        return ""
    limits = (cutpoint.lower, cutpoint.upper)
    lower, upper = (marker_value(study, limit, cutpoint.marker) for limit in limits)
    if math.isinf(cutpoint.lower):
        if math.isinf(cutpoint.upper):
            return "open to the left and to the right, so it could be anywhere"
        return f"up to {upper}, open to the left"
    return f"from {lower}, open to the right" if math.isinf(cutpoint.upper) else f"{lower} to {upper}"


def risk(study: Study) -> str:
    """What a ratio above 1 means more of. A yes/no outcome may be a good one."""
    if study.settings.competing_states:
        return f"the rate{of_event(study) or ' of the event'}"
    return "risk" if study.settings.outcome is None else f"the chance of {study.settings.outcome}"


def cut_names(count: int) -> tuple[str, ...]:
    """What a marker's cutpoints are called, if it has so many."""
    return ("lower cutoff", "upper cutoff") if count == 2 else ("cutoff",) * count


def listed(names: Sequence[str], last: str = "and") -> str:
    """Such as "a, b and c"."""
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def sentence_case(text: str) -> str:
    """With a capital, and all else as it is."""
    return text[:1].upper() + text[1:]
