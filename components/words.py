"""One way to write each kind of number and name, for sentences, tables and figures alike."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cutlens.intake.study import Study
from cutlens.intake.values.names import words as name_words
from cutlens.methods.locked_rule import LockedRule
from cutlens.stats.calibration import WALD_PATIENTS
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import LEVEL, Cutpoint, Estimate, Label, Term
from cutlens.stats.numerics.decimals import as_recorded
from cutlens.stats.outcomes.classification import Rate
from cutlens.stats.outcomes.scale import EffectScale
from cutlens.stats.threshold.fitted import ThresholdFit

_ENDPOINTS = ("death", "relapse", "recurrence", "progression", "metastasis")
_ENDPOINT_WORDS = {word: word for word in _ENDPOINTS} | dict.fromkeys(("dead", "died", "deceased"), "death")
_SLACK = 1e-5  # so that a reach of 9.999999 counts as 10
_MOST_NAMED = 6
_WIDE_SPREAD = 40  # a covariate with a larger SD has a ratio per unit that rounds to 1.00
_MOST_FIGURES = 8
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
    "interaction": "Does the difference between the arms depend on it?",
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
    """A number to `digits` significant figures, without an exponent where that is readable."""
    if not math.isfinite(value):
        return NOT_ESTIMABLE if math.isnan(value) else "unbounded"
    if value and not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    if abs(value) >= 10**digits:
        return f"{value:.0f}"
    return np.format_float_positional(value + 0.0, digits, fractional=False, trim="-")


def exact(value: float) -> str:
    """A number that someone typed or that was made short already, with all its figures."""
    return number(value, 12)


def fixed(value: float, decimals: int) -> str:
    """A number to so many `decimals`, and never as minus zero; a dash if it is not finite."""
    return f"{round(value, decimals) + 0.0:.{decimals}f}" if math.isfinite(value) else "–"


def effect(scale: EffectScale, coefficient: float) -> str:
    """A coefficient as the effect that it stands for on this `scale`, such as a hazard ratio."""
    if math.isnan(coefficient) or not scale.is_logarithmic:
        return number(coefficient)
    if math.isinf(coefficient):
        return "0" if coefficient < 0 else "infinity"
    if abs(coefficient) > math.log(10_000):
        return "under 0.0001" if coefficient < 0 else "over 10,000"
    ratio = scale.shown(coefficient)
    return f"{ratio:.2f}" if 0.1 <= ratio < 100 else number(ratio, 2)


def effect_limits(scale: EffectScale, coefficient: Term | Estimate, size: float = 1.0) -> str:
    """The 95% interval of an effect, such as "1.20 to 1.90", for a rise of `size` in its column."""
    return f"{effect(scale, coefficient.lower * size)} to {effect(scale, coefficient.upper * size)}"


def _without_rounding(own: Term | Estimate | Rate) -> float:
    """The estimate, or zero if only rounding keeps it from being zero."""
    width = own.upper - own.lower
    return 0.0 if math.isfinite(width) and abs(own.estimate) < 1e-9 * width else own.estimate


def effect_with_interval(
    scale: EffectScale, coefficient: Term | Estimate, size: float = 1.0, prefix: str = ""
) -> str:
    """An effect with its 95% interval, such as "1.51 (1.20 to 1.90)", for a rise of `size` in its column.

    `prefix` goes just inside the opening bracket.
    """
    estimate = effect(scale, _without_rounding(coefficient) * size)
    if math.isnan(coefficient.estimate):
        return estimate
    if math.isnan(coefficient.lower) or math.isnan(coefficient.upper):
        return f"{estimate} (no interval)"
    return f"{estimate} ({prefix}{effect_limits(scale, coefficient, size)})"


def p_value(p: float) -> str:
    """A p-value to the precision that a reader can use, such as "0.42", "0.031" or "< 0.001"."""
    if math.isnan(p):
        return "–"
    if p < 0.001:
        return "< 0.001"
    # A p just over the level must not be rounded down onto it.
    return f"{max(p, LEVEL + 0.001) if p > LEVEL else p:.3f}" if p < 0.1 else f"{p:.2f}"


def p_phrase(p: float, kind: str = "", letter: str = "p") -> str:
    """A p-value as a phrase, such as "corrected p = 0.030"; "it could not be tested" if it is NaN."""
    if math.isnan(p):
        return "it could not be tested"
    return f"{kind} {letter} {'' if p < 0.001 else '= '}{p_value(p)}".strip()


def in_100(value: float) -> str:
    """A share as so many of 100: whole, unless that would hide a small one."""
    if math.isnan(value):
        return NOT_ESTIMABLE
    count = 100 * value
    return number(round(count, 1 if min(abs(count), 100 - count) < 2 else 0))


def share(value: float) -> str:
    """A share as a percentage, such as "35%" for 0.35."""
    return NOT_ESTIMABLE if math.isnan(value) else f"{in_100(value)}%"


def percent(rate: Rate | Estimate) -> str:
    """A share as a percentage with its interval, such as "35% (28% to 42%)"."""
    if math.isnan(rate.estimate):
        return NOT_ESTIMABLE
    return f"{share(rate.estimate)} ({share(rate.lower)} to {share(rate.upper)})"


def points(value: Estimate) -> str:
    """A share, or a difference of two, as so many of 100 with its interval, such as "12 (5 to 19)"."""
    if math.isnan(value.estimate):
        return NOT_ESTIMABLE
    return f"{in_100(value.estimate)} ({in_100(value.lower)} to {in_100(value.upper)})"


def estimator_in_prose(estimator: str) -> str:
    """An estimator's name as it stands in the middle of a sentence, such as "the corrected score"."""
    return _ESTIMATORS_IN_PROSE.get(estimator, f"the {estimator} score")


def wald_advice(study: Study) -> str:
    """How far to trust a Wald interval at this sample size: the words that follow "the Wald interval"."""
    if study.sample.rows < WALD_PATIENTS:
        return f"can be too narrow below about {WALD_PATIENTS} patients"
    return "is usually adequate at this sample size"


def time_title(study: Study, what: str = "Follow-up") -> str:
    """A title for times, such as "Follow-up (months)"; the time column's name if the unit is unknown."""
    title = f"{what} ({study.time_unit})" if study.time_unit else str(study.settings.time)
    return f"{title} from the landmark" if study.settings.landmark else title


def time_point(study: Study, time: float) -> str:
    """A time as text, such as "60 months" or, if the unit is unknown, "time 60"."""
    text = study.time_text(time) if study.time_unit else f"time {study.time_text(time)}"
    return f"{text} after the landmark" if study.settings.landmark else text


def event_name(study: Study) -> str:
    """The event's name: as given, or a yes/no outcome's column, or what the status plainly calls it.

    Empty if it is unknown.
    """
    settings = study.settings
    if named := settings.event_name or settings.outcome:
        return named
    values = [
        reading.value for reading in study.readings.get(str(settings.event), ()) if reading.meaning == "event"
    ]
    if name_words(str(settings.event)) in _ENDPOINTS:
        return name_words(str(settings.event))
    found = {_ENDPOINT_WORDS.get(name_words(value).lstrip("0123456789 ")) for value in values}
    return "" if None in found or not found else listed(sorted(filter(None, found)), "or")


def event(study: Study) -> str:
    """The event's name, such as "death", or "the outcome" if it has none."""
    return event_name(study) or "the outcome"


def outcome_name(study: Study) -> str:
    """The event's name or, for a reader who has not seen the file, where it was recorded."""
    return event_name(study) or f"the event recorded as “{study.settings.event}”"


def competing_event(study: Study, kind: int | None = None) -> str:
    """The name of all the competing events, or of one `kind`, such as "death or transplant".

    It is what the status calls them; a mere code gives such as "the competing event (status 2)".
    """
    states = study.settings.competing_states
    states = states if kind is None else (states[kind],)
    if all(len(state) > 2 and any(map(str.isalpha, state)) for state in states):
        return listed(states, "or")
    return f"the competing event ({study.settings.event} {listed(states, 'or')})"


def of_event(study: Study) -> str:
    """The words that follow "risk", such as " of relapse"; empty if the event has no name."""
    return f" of {event_name(study)}" if event_name(study) else ""


def risk_of(study: Study) -> str:
    """`the_risk` without its article."""
    settings, noun = study.settings, "risk"
    if study.is_continuous:
        return f"mean {event(study)}"
    if settings.competing_states:
        noun = "rate"
    elif settings.outcome and settings.outcome_is != "bad":
        noun = "chance"  # a yes/no outcome may be a good one
    return f"{noun} of {event_name(study) or 'the event'}"


def the_risk(study: Study) -> str:
    """What a ratio above 1 means more of, such as "the risk of death" or "the chance of response"."""
    return f"the {risk_of(study)}"


def mean_title(study: Study, start: str = "Mean ") -> str:
    """An axis's title for a continuous outcome, such as "Mean eGFR (higher is better)"."""
    liking = {"good": " (higher is better)", "bad": " (lower is better)", None: ""}
    return f"{start}{event(study)}{liking[study.settings.outcome_is]}"


def under_null(study: Study) -> str:
    """A sentence on how to read a chart of the treatment's effect."""
    meaning = "fewer events"
    if study.is_continuous:
        liking = {"good": ", which is worse,", "bad": ", which is better,", None: ""}
        meaning = f"a lower {risk_of(study)}{liking[study.settings.outcome_is]}"
    return f"For {study.sample.treatment_name}: below {study.scale.null:g} means {meaning} with treatment."


def level(study: Study, own: Rate | Estimate) -> str:
    """A group's risk as a percentage or, for a continuous outcome, its mean; with its interval."""
    if not study.is_continuous:
        return percent(own)
    if not own.upper > own.lower:
        return number(own.estimate)
    # The digits must show the interval's width, however far the mean is from zero.
    size, width = max(abs(own.lower), abs(own.upper)), own.upper - own.lower
    figures = min(max(3, math.ceil(math.log10(size / width)) + 1), _MOST_FIGURES)
    return "{} ({} to {})".format(
        *(number(value, figures) for value in (_without_rounding(own), own.lower, own.upper))
    )


def opening(study: Study) -> str:
    """The marker's name at the start of a sentence. A column's name, or one such as mRNA, keeps its case."""
    name = study.marker_label
    return sentence_case(name) if study.settings.marker_name and name.split()[0].islower() else name


def trend(study: Study, slope: int) -> str:
    """Which way the outcome goes as the marker rises, if it has a `slope`: a sentence, less its stop."""
    if not slope:
        return f"{opening(study)} is linked to {event(study)}"
    return f"Higher {study.marker_label} goes with a {'higher' if slope > 0 else 'lower'} {risk_of(study)}"


def with_unit(study: Study, text: str, j: int = 0) -> str:
    """A value of marker j, and its unit if it has one."""
    unit = study.settings.marker_unit
    if not unit or j:
        return text
    if unit.startswith("10"):  # such as 10^9/L
        return f"{text} × {unit}"
    return f"{text} ({unit})" if unit[0].isdigit() else f"{text} {unit}"


def marker_title(study: Study) -> str:
    """The marker's name and any unit, such as "psa, ng/ml"."""
    return ", ".join(filter(None, [study.marker_label, study.settings.marker_unit]))


@dataclass(frozen=True)
class Increment:
    """The change in a marker for which its ratio is quoted."""

    size: float
    phrase: str


def _power_within(reach: float) -> float:
    """The largest power of ten that is no more than `reach`."""
    return 10.0 ** math.floor(math.log10(reach) + _SLACK)


def _relative_step(reach: float, falling: bool) -> Increment:
    if reach > math.log(2) - _SLACK:
        return Increment(math.log(2), "per halving" if falling else "per doubling")
    if falling:
        part = _power_within(-math.expm1(-reach))
        return Increment(-math.log1p(-part), f"per {number(100 * part)}% lower")
    part = _power_within(math.expm1(reach))
    return Increment(math.log1p(part), f"per {number(100 * part)}% higher")


def unit_step(size: float, falling: bool = False) -> Increment:
    """An increment of `size` units, worded such as "per 10 units" or, if `falling`, "per 10 units lower"."""
    phrase = "per unit" if size == 1 else f"per {number(size)} units"
    return Increment(size, f"{phrase} lower" if falling else phrase)


def marker_step(study: Study, j: int = 0, falling: bool = False, reach: float = math.inf) -> Increment:
    """The change in marker j that its effect is quoted for: a doubling on the log scale, and otherwise
    a power of ten near its SD. It is made smaller where the patients span less than that, in all or within
    the slope's `reach`."""
    marker = study.sample.markers[j]
    bulk = np.ptp(np.quantile(marker, [0.05, 0.95], method="nearest")) or np.ptp(marker)
    reach = min(reach, float(bulk))
    if study.logged:
        return _relative_step(reach, falling)
    usual = 10.0 ** round(math.log10(marker.std()) - 0.2)
    return unit_step(min(usual, _power_within(reach)), falling)


def term_step(study: Study, label: Label) -> Increment:
    """The increment that a term's effect is quoted for; with no phrase for a group or a covariate's unit."""
    if label.per_marker is not None:
        return marker_step(study, label.per_marker, label.falling, label.reach)
    values = study.frame.covariates.get(label.subject) if label.role == "covariate" else None
    if isinstance(values, np.ndarray):
        span, spread = float(np.nanmax(values) - np.nanmin(values)), float(np.nanstd(values))
        if span < 1 - _SLACK or spread > _WIDE_SPREAD:
            return unit_step(_power_within(span if span < 1 else spread))
    return Increment(1.0, "")


def marker_value(study: Study, value: float, j: int = 0) -> str:
    """A value of marker j, from the model's scale, as text in the data's units.

    It has the digits that it takes to tell the marker's values apart.
    """
    in_units, resolution = study.cut_in_units(value, j), study.measured[j].std() / 10
    if not math.isfinite(in_units) or abs(in_units) <= resolution:
        return number(study.without_noise(in_units, j))
    figures = math.ceil(math.log10(abs(in_units) / resolution))
    return number(in_units, min(max(3, figures), _MOST_FIGURES))


def limit_text(study: Study, limit: float, j: int = 0) -> str:
    """An end of a cutoff's interval, no finer than the data or than `marker_value`."""
    text, decimals = marker_value(study, limit, j), study.decimals[j]
    if decimals is None or len(text.partition(".")[2]) <= decimals:
        return text
    return number(as_recorded(study.cut_in_units(limit, j), decimals), 9)


def open_beyond_data(study: Study, cutpoint: Cutpoint) -> tuple[float, float]:
    """The limits of a cutpoint's interval, with any that lies past every reading made infinite.

    Such a limit, as a Wald interval's can be, is open in all but name.
    """
    marker = study.sample.markers[cutpoint.marker]
    lower = -math.inf if cutpoint.lower < marker.min() else cutpoint.lower
    return lower, math.inf if cutpoint.upper > marker.max() else cutpoint.upper


def stretch(study: Study, ends: tuple[float, float], j: int = 0) -> str:
    """A range of marker j whose ends may be open, such as "from 10 to 20", "up to 20" or "from 10 up"."""
    lower, upper = (limit_text(study, end, j) for end in ends)
    if math.isinf(ends[0]):
        return "at any value" if math.isinf(ends[1]) else f"up to {upper}"
    return f"from {lower} up" if math.isinf(ends[1]) else f"from {lower} to {upper}"


def cut_text(study: Study, cut: float, j: int = 0) -> str:
    """A cut of marker j, from the model's scale, as the text of its stated value in the data's units."""
    return exact(study.stated(cut, j))


def cut_with_unit(study: Study, cut: float, j: int = 0) -> str:
    """The stated value of a cut of marker j with any unit, such as "20 ng/ml"."""
    return with_unit(study, cut_text(study, cut, j), j)


def sign(high: bool, inclusive: bool) -> str:
    """The sign between the marker and a cutoff: ">" or "≥" for the `high` group, else "≤" or "<"."""
    above, below = ("≥", "<") if inclusive else (">", "≤")
    return above if high else below


def side_of(study: Study, cut: float, high: bool = True, j: int = 0) -> str:
    """One side of a cut of marker j in the data's own units, such as "> 20 ng/ml"."""
    return f"{sign(high, study.includes(cut, j))} {cut_with_unit(study, cut, j)}"


def rule(study: Study, cut: float, high: bool = True, j: int = 0) -> str:
    """Who is on one side of a cut of marker j, such as "psa > 20 ng/ml"."""
    return f"{study.marker_labels[j]} {side_of(study, cut, high, j)}"


def _by(column: str | None) -> str:
    return f"its cutoff by {column}"


def side_names(study: Study, split: Partition) -> tuple[str, ...]:
    """The names of the groups that a rule makes, low first, such as ("psa ≤ 20", "psa > 20")."""
    if split.by_group:
        return ranges_between(study.marker_label, [_by(study.settings.by)], study.inclusive)
    if split.weights:
        return ranges_between("marker index", [marker_value(study, cut) for cut in split.cuts])
    cuts = [cut_text(study, cut, split.marker) for cut in split.cuts]
    return ranges_between(
        study.marker_labels[split.marker], cuts, study.includes(split.cuts[0], split.marker)
    )


def ranges_between(name: str, cuts: Sequence[str], inclusive: bool = False) -> tuple[str, ...]:
    """The names of the groups that these cutoffs of a marker make, low first, such as "10 < psa ≤ 20"."""
    over, under, past = sign(True, inclusive), sign(False, inclusive), sign(False, not inclusive)
    middles = [f"{lower} {past} {name} {under} {upper}" for lower, upper in itertools.pairwise(cuts)]
    return f"{name} {under} {cuts[0]}", *middles, f"{name} {over} {cuts[-1]}"


def sides_named(study: Study, split: Partition, chosen: Sequence[bool]) -> str:
    """Who is on the `chosen` sides of a rule, such as "psa ≤ 10 or psa > 20"; "All" if it parts no one."""
    # Neighbours that are both chosen, or both not, are one group.
    parting = [k for k in range(len(split.cuts)) if chosen[k] != chosen[k + 1]]
    if not parting:
        return "All"
    merged = replace(split, cuts=tuple(split.cuts[k] for k in parting))
    names = itertools.compress(side_names(study, merged), [chosen[0], *(chosen[k + 1] for k in parting)])
    return with_unit(study, listed(list(names), "or"))


def fit_rule(study: Study, fit: ThresholdFit, cutpoint: Cutpoint) -> str:
    """Who is on the side of a cutpoint that has the effect. A single index is on the model's scale."""
    high = fit.model.shape.direction == "above"
    if not fit.model.single_index:
        return rule(study, cutpoint.estimate, high, cutpoint.marker)
    split = fit.rule(study.sample)
    text, *others = study.labels_on_scale
    for weight, name, centre in zip(split.weights, others, split.centres, strict=True):
        centred = f"{name} {'+' if centre < 0 else '−'} {number(abs(centre))}"
        text += f" {'−' if weight < 0 else '+'} {number(abs(weight))} × ({centred})"
    return f"{text} {'>' if high else '≤'} {number(cutpoint.estimate)}"


def cut_interval(study: Study, cutpoint: Cutpoint) -> str:
    """A cutpoint's interval, such as "15 to 28" or "from 15, open to the right"; empty if it has none."""
    if math.isnan(cutpoint.lower):
        return ""
    limits = open_beyond_data(study, cutpoint)
    lower, upper = (limit_text(study, limit, cutpoint.marker) for limit in limits)
    if math.isinf(limits[0]):
        if math.isinf(limits[1]):
            return "open to the left and to the right, so it could be anywhere"
        return f"up to {upper}, open to the left"
    return f"from {lower}, open to the right" if math.isinf(limits[1]) else f"{lower} to {upper}"


def risk(study: Study) -> str:
    """What a ratio above 1 means more of, as in `the_risk`; just "risk" if the event has no name.

    With competing events it is always `the_risk`, which is then a rate.
    """
    return the_risk(study) if event_name(study) or study.settings.competing_states else "risk"


def of_population(study: Study) -> str:
    """The words that follow a rate which is weighted, or corrected to a prevalence; else none."""
    return ", in the population" * bool(study.settings.prevalence or study.settings.weights)


def adjusted_for(study: Study, *further: str) -> str:
    """The covariates, strata and any `further`, such as "age and sex" or, for many, "the 9 covariates"."""
    names = [*study.settings.covariates, *study.settings.strata]
    return listed([*(names if len(names) <= _MOST_NAMED else [f"the {len(names)} covariates"]), *further])


def adjustment(study: Study) -> str:
    """The words that follow an adjusted effect or model, such as ", adjusted for age"; else none."""
    return (
        f", adjusted for {adjusted_for(study)}" if study.settings.covariates or study.settings.strata else ""
    )


def exclusions(study: Study) -> dict[str, int]:
    """How many rows were left out for each reason, with the marker and the outcome by the user's names."""
    settings = study.settings
    columns = filter(None, [settings.marker, settings.outcome])
    reworded = {f"missing {column}": f"missing {settings.called(column)}" for column in columns}
    counts = Counter[str]()
    for reason, count in study.excluded.items():
        counts[reworded.get(reason, reason)] += count
    return counts


def left_out(study: Study) -> str:
    """Who was left out, such as "3 missing psa and 40 in another cohort". Someone must have been."""
    return listed([f"{count:,} {reason}" for reason, count in exclusions(study).items()])


def cut_names(count: int) -> tuple[str, ...]:
    """What a marker's `count` cutpoints are called: "lower cutoff" and "upper cutoff", or else "cutoff"."""
    return ("lower cutoff", "upper cutoff") if count == 2 else ("cutoff",) * count


def listed(names: Sequence[str], last: str = "and") -> str:
    """Names as a list in prose, such as "a, b and c"; `last` is the word before the final one."""
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def sentence_case(text: str) -> str:
    """The text with a capital first letter, and all else as it is."""
    return text[:1].upper() + text[1:]


def rule_sides(locked: LockedRule, marker: str) -> tuple[str, ...]:
    """The names of a locked rule's groups, low first."""
    if locked.by:
        return ranges_between(marker, [_by(locked.by)], locked.inclusive)
    # A rule without a seal may hold its cutoff with every digit of its calculation.
    cuts = [exact(cut) if locked.contents.seal else number(cut, 6) for cut in locked.cutpoints]
    return ranges_between(marker, cuts, locked.inclusive)


def group_cutoffs(locked: LockedRule) -> str:
    """A sentence that lists a rule's cutoff for each group; empty if one serves all."""
    if locked.by is None:
        return ""
    sides = {math.inf: "none (all count as below it)", -math.inf: "none (all count as above it)"}
    each = [f"{sides.get(cut) or exact(cut)} for “{label}”" for label, cut in locked.group_cutpoints.items()]
    return f"The cutoff by {locked.by} is {listed(each)}."
