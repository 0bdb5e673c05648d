"""Tables of a decision cutoff."""

import math

from cutlens.components import words
from cutlens.components.results.sheet import Sheet
from cutlens.intake.study import Study
from cutlens.stats.inference import Estimate
from cutlens.stats.risk.decision import DecisionFit


def _arm_suffixes(study: Study) -> list[str]:
    return [""] if study.sample.treatment is None else [f", {arm}" for arm in study.arms]


def hundred_table(study: Study, fit: DecisionFit) -> Sheet:
    """What the curve gives for 100 patients beyond the level and 100 short of it, and what was seen."""
    sample, rows = study.sample, []
    for beyond, expected, members in ((True, fit.beyond, fit.acted_on), (False, fit.rest, ~fit.acted_on)):
        name = words.sides_named(study, fit.rule, [side == beyond for side in fit.crossings.beyond])
        for suffix, arm, risk in zip(_arm_suffixes(study), sample.arms, expected.risks, strict=True):
            observed = sample.outcome.observed_risk(members & arm, fit.curves.question.horizon)
            if members.any():
                rows.append(
                    [name + suffix, f"{(members & arm).sum():,}", words.in_100(risk), words.points(observed)]
                )
    note = f"How many of 100 have the event{words.of_population(study)}."
    if study.settings.prevalence:
        note += " The numbers of patients are those in the study."
    if fit.curves.model.sample.is_adjusted:
        note += " The curve compares the arms at the same covariates, and the observed figures do not."
    header = ["Patients", "Number", "By the curve", "Observed (95% interval)"]
    return Sheet("What happens to 100 patients", header, rows, note)


def _per_100(net_benefit: float) -> str:
    return "not computed" if math.isnan(net_benefit) else words.fixed(100 * net_benefit, 1)


def _with_limits(lead: Estimate) -> str:
    return f"{_per_100(lead.estimate)} ({_per_100(lead.lower)} to {_per_100(lead.upper)})"


def _clinical_rows(fit: DecisionFit) -> list[list[str]]:
    worth = fit.worth
    if worth.clinical is None or worth.combined is None or worth.advantage_over_clinical is None:
        return []
    corrected = ", corrected" if fit.curves.resampled else ", as it appears"
    rows = [
        [f"Go by the covariates (the clinical model){corrected}", _per_100(worth.clinical)],
        [f"Go by both, in one model{corrected}", _per_100(worth.combined)],
    ]
    lead = ["The rule's lead over the clinical model", _with_limits(worth.advantage_over_clinical)]
    return [*rows, lead] if fit.crossings.kept else rows


def worth_table(fit: DecisionFit) -> Sheet:
    """A table of the net benefit of each policy at the level chosen, per 100 patients."""
    worth, advantage = fit.worth, fit.worth.advantage
    rows = [["Act on no one", "0"], ["Act on everyone", _per_100(worth.everyone)]]
    if fit.crossings.kept:
        rows += [
            ["Follow the rule, as it appears", _per_100(worth.apparent)],
            ["Follow the rule, corrected for optimism", _per_100(worth.corrected)],
            ["Its lead over the better of the first two", _with_limits(advantage)],
        ]
    note = "Net benefit counts the events caught, less the needless actions at the price that the level sets."
    if fit.curves.question.target == "benefit":
        note = "Net benefit counts the patients helped, less each treatment at the price that the level sets."
    if fit.curves.question.is_only_a_gap:
        note = "These figures would hold only if the treatment caused the whole gap between the arms."
    if fit.any_event:
        note += " It does not count the competing events that the treatment brings on."
    return Sheet(
        "Net benefit at this level",
        ["Policy", "Per 100 patients"],
        [*rows, *_clinical_rows(fit)],
        f"{note} The 95% interval is approximate.",
    )


def bins_table(study: Study, fit: DecisionFit) -> Sheet:
    """A table of the model's risks beside those observed, in bins along the marker."""
    sample, rows = study.sample, []
    for part in fit.curves.bins:
        values = sample.marker[part.rows]
        ends = dict.fromkeys(words.marker_value(study, end) for end in (values.min(), values.max()))
        for suffix, arm, observed, expected in zip(
            _arm_suffixes(study), sample.arms, part.observed, part.expected, strict=True
        ):
            count = f"{(part.rows & arm).sum():,}"
            rows.append([" to ".join(ends) + suffix, count, words.share(expected), words.percent(observed)])
    note = "About one interval in twenty misses the model's risk by chance."
    if not study.settings.outcome:
        note += " An observed risk is not estimable if no one in the group was followed to the horizon."
    if study.settings.weights:
        note += " The risks are weighted, and the counts are not."
    if fit.curves.model.sample.is_adjusted:
        note = f"The model's risk here uses each patient's own covariates. {note}"
    header = ["Marker values", "Patients", "Model's risk", "Observed (95% interval)"]
    return Sheet("The model against the observed risks", header, rows, note)
