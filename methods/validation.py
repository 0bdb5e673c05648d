"""A locked rule applied, unchanged, to other patients."""

from dataclasses import dataclass

import numpy as np

from cutlens.errors import SettingsError
from cutlens.intake.checks.cautions import outcome_notices
from cutlens.intake.checks.design_cautions import design_cautions
from cutlens.intake.checks.survey import thin_group_notices
from cutlens.intake.study import Study
from cutlens.intake.values.dates import DAYS_IN
from cutlens.methods import comparability
from cutlens.methods.base import Json
from cutlens.methods.harm import harm_json, harm_notices
from cutlens.methods.horizon import check_horizon, starting_horizon
from cutlens.methods.inheritance import with_rule_names, with_rule_time_unit
from cutlens.methods.locked_rule import LockedRule
from cutlens.methods.rule_accuracy import accuracy_json, accuracy_notices, check_accuracy
from cutlens.methods.rule_groups import RuleByGroup, applied, rule_by_group, rule_groups_json
from cutlens.methods.summaries import CohortSummary, GroupSummary, summarise
from cutlens.methods.support import NOT_IN_A_SURVEY, SURVEY, UNKNOWN_PREVALENCE, refused
from cutlens.stats.claims.accuracy import AccuracyCheck
from cutlens.stats.claims.validation import (
    Conclusion,
    LevelCheck,
    check_level,
    claimed_terms,
    conclude,
    group_terms,
    up_to,
)
from cutlens.stats.engine.firth import PERFECT_SPLIT
from cutlens.stats.groups.harm import Harm, any_event_benefit, find_harm
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import Estimate, Notice, Term, not_estimable_notices
from cutlens.stats.numerics.decimals import short_time
from cutlens.stats.outcomes.measurement import Measurement
from cutlens.stats.outcomes.survival import Survival
from cutlens.stats.outcomes.yes_no import YesNo


@dataclass(frozen=True)
class ValidationFit:
    """A locked rule's effects, checks and conclusion in a new cohort.

    Times are in the new cohort's units; `clock` is the factor that takes the first cohort's to those.
    """

    rule: LockedRule
    study: Study
    split: Partition
    cohort: CohortSummary
    horizon: float | None
    clock: float
    terms: tuple[Term, ...]
    claims: list[Term]
    compared_up_to: float | None  # the time at which the ratios' follow-up was cut off, if it was
    compared_events: int
    level: LevelCheck | None  # None if the rule has none, or the units of time or the sampling are in doubt
    accuracy: AccuracyCheck | None  # None unless the outcome is yes or no
    by_group: RuleByGroup | None
    harm: Harm | None
    any_event: Estimate | None  # with harm and a rule for treating: the benefit in any event, by the horizon
    # False of a claim by a set time or from a landmark, if the units of time are in doubt.
    is_comparable: bool
    conclusion: Conclusion
    notices: tuple[Notice, ...]

    @property
    def first_horizon(self) -> float | None:
        """The `horizon` in the first cohort's units of time; None for a yes/no outcome."""
        return self.horizon and self.horizon / self.clock


def _refuse_other_kind(rule: LockedRule, study: Study) -> None:
    stored = rule.contents
    kind = Survival if stored.horizon else Measurement if stored.continuous else YesNo
    if not isinstance(study.sample.outcome, kind):
        raise SettingsError(
            f"The rule is for {kind.described}, so these patients need one too. Name its columns."
        )
    if refusal := refused((SURVEY,) if stored.promise else NOT_IN_A_SURVEY, study.settings, study):
        raise SettingsError(f"The validation of this rule {refusal}")
    if rule.contents.absolute and UNKNOWN_PREVALENCE.applies(study.settings, study):
        raise SettingsError(
            "The rule is about risks, which patients who were chosen by their outcome do not show. For a "
            "yes/no outcome, give its share in the population (prevalence)."
        )
    if rule.contents.predictive and study.sample.treatment is None:
        raise SettingsError(
            "The rule says who gains from a treatment, so these patients need a treatment column."
        )


def _horizon(
    rule: LockedRule, study: Study, wanted: float | None, clock: float
) -> tuple[float | None, list[Notice]]:
    """The horizon to use, and any warning that it is not the rule's.

    It is the one `wanted`, or the rule's, or else the latest kept with the rule that these patients reach.
    """
    if wanted is not None:
        check_horizon(study, wanted)
    if wanted is not None or rule.contents.horizon is None:
        return wanted, []
    own = rule.contents.horizon * clock
    try:
        check_horizon(study, own)
    except SettingsError as refusal:
        if rule.contents.absolute:
            raise SettingsError(
                f"The rule is about the risk by its horizon, which these data cannot give. {refusal} That "
                "makes another rule, which must be found again in the first patients."
            ) from None
        latest = starting_horizon(study)
        earlier = max(
            (time * clock for time in rule.contents.cohort.times if time * clock <= latest), default=latest
        )
        message = (
            f"These data cannot give risks at the rule's horizon of {short_time(own):g}, so they are "
            f"given at {short_time(earlier):g}."
        )
        return earlier, [Notice("horizon_changed", message)] * rule.contents.horizon_was_chosen
    return own, []


def _end_of_comparison(rule: LockedRule, study: Study, clock: float) -> float | None:
    """The first cohort's longest follow-up, if events come later here. A hazard ratio that fades is smaller
    in a longer study, which would then seem to contradict the first."""
    longest = rule.contents.longest_follow_up
    if longest is None or rule.contents.absolute:
        return None
    return longest * clock if np.any(study.sample.outcome.event_times > longest * clock) else None


def _conclusion(
    rule: LockedRule,
    claims: list[Term],
    level: LevelCheck | None,
    accuracy: AccuracyCheck | None,
    is_shared: bool,
) -> Conclusion:
    """The first conclusion that applies. Without `claims` that can be compared, nothing is decided."""
    stored = rule.contents
    if is_shared:
        return "same_patients"
    if not stored.has_finding:
        return "nothing_to_confirm"
    if stored.promise and accuracy:
        return accuracy.conclusion
    if level and level.failing:
        return "level_fails"
    if not claims:
        return "too_few_events"
    conclusion = conclude(claims, [effect.expected or effect.estimate for effect in stored.effects])
    # That the groups differ is not enough for a rule that seems to miss its level.
    return "too_few_events" if conclusion == "replicated" and level and level.missing else conclusion


def _with_groups(conclusion: Conclusion, by_group: RuleByGroup) -> Conclusion:
    """A rule with a cutoff for each group also claims that the marker matters within them, and one way."""
    if conclusion in ("replicated", "too_few_events") and by_group.reversed_in:
        return "contradicted"
    return "too_few_events" if conclusion == "replicated" and not by_group.holds_within else conclusion


def run_validation(rule: LockedRule, study: Study, horizon: float | None) -> ValidationFit:
    """Apply a locked rule to the `study`, and test its claim. Nothing is searched, so tests are ordinary."""
    _refuse_other_kind(rule, study)
    stored, claim = rule.contents, rule.contents.claim
    study, split, of_groups = applied(rule, with_rule_names(rule, study))
    sample = study.sample.as_measured
    has_units = stored.time_unit and study.time_unit
    clock = DAYS_IN[str(stored.time_unit)] / DAYS_IN[str(study.time_unit)] if has_units else 1.0
    horizon, notices = _horizon(rule, study, horizon, clock)
    claim_horizon = stored.horizon and stored.horizon * clock
    end, level = None, None
    units_in_doubt = comparability.units_seem_to_differ(rule, study)
    is_comparable = not (units_in_doubt and (stored.absolute or stored.design.landmark))
    if units_in_doubt:
        notices.append(comparability.units_notice(rule))
    else:
        end, level = _end_of_comparison(rule, study, clock), check_level(sample, split, claim, claim_horizon)
        study = with_rule_time_unit(rule, study)
    if comparability.sampling_is_in_doubt(rule, study):
        level = None
    compared = sample if end is None else up_to(sample, end)
    if end is not None:
        message = f"The ratios count events up to {short_time(end):g}, the first cohort's longest follow-up."
        notices.append(Notice("follow_up_truncated", message))
    claims = claimed_terms(compared, split, claim, claim_horizon)
    terms, is_penalised = group_terms(compared, split, interacting=True)
    cohort = summarise(study, split, horizon)
    harm = find_harm(sample, split, claim.level.beyond if claim.level else None)
    any_event = (
        any_event_benefit(sample, harm, horizon) if harm and harm.raised and claim.predictive else None
    )
    accuracy, by_group = check_accuracy(stored, study, split), rule_by_group(rule, study, split)
    shared = list(comparability.shared_notices(rule, study, cohort))
    thin = thin_group_notices(study, split)
    notices += [
        *harm_notices(study, harm),
        *shared,
        *of_groups,
        *accuracy_notices(stored, accuracy),
        *comparability.rule_notices(rule, study, clock),
        *comparability.shift_notices(rule, study, cohort),
        *comparability.outcome_scale_notices(rule, cohort),
        *outcome_notices(study),
        *thin,
        *comparability.adjustment_notices(rule, study),
        *comparability.selection_notices(rule, study, clock),
        *comparability.design_notices(rule, study),
        *design_cautions(study),
        *[PERFECT_SPLIT] * (is_penalised and not stored.promise),  # whose answer gives no ratio
        *not_estimable_notices(terms, study.marker_labels, sample.outcome.has_events),
    ]
    conclusion = _conclusion(rule, claims if is_comparable else [], level, accuracy, bool(shared))
    if thin and conclusion in ("contradicted", "level_fails"):
        conclusion = "too_few_events"  # both rest on an interval alone
    return ValidationFit(
        rule=rule,
        study=study,
        split=split,
        cohort=cohort,
        horizon=horizon,
        clock=clock,
        terms=terms,
        claims=claims,
        compared_up_to=end,
        compared_events=compared.events,
        level=level,
        accuracy=accuracy,
        by_group=by_group,
        harm=harm,
        any_event=any_event,
        is_comparable=is_comparable,
        conclusion=_with_groups(conclusion, by_group) if rule.by and by_group else conclusion,
        notices=(*notices, *study.notices),
    )


def _group_json(cohort: CohortSummary, group: GroupSummary, horizon: float | None, of_means: bool) -> Json:
    estimate, lower, upper = cohort.risk_at(group, horizon) or (None, None, None)
    own: Json = {"mean": estimate} if of_means else {"events": group.events, "risk": estimate}
    return {"n": group.n, **own, "lower": lower, "upper": upper}


def _groups_json(
    cohort: CohortSummary, labels: tuple[str, ...], horizon: float | None, of_means: bool
) -> list[Json]:
    rows = []
    for side, label in enumerate(labels):
        pooled, *arms = (
            _group_json(cohort, group, horizon, of_means) for group in cohort.groups if group.side == side
        )
        named = [{"label": name, **arm} for name, arm in zip(cohort.arms, arms, strict=False)]
        rows.append({"label": label, **pooled, **({"arms": named} if named else {})})
    return rows


def _original_json(fit: ValidationFit, labels: tuple[str, ...]) -> Json:
    """The JSON of the first cohort. An edited rule's effects and groups are another cutoff's, so left out."""
    stored = fit.rule.contents
    keys: Json = {
        "n": stored.cohort.n,
        "n_events": None if stored.continuous else stored.cohort.events,
        "effects": [],
        "groups": [],
    }
    if not stored.is_edited:
        keys["effects"] = [effect.model_dump() for effect in stored.effects]
        keys["groups"] = _groups_json(stored.cohort, labels, fit.first_horizon, stored.continuous)
    return keys | {"optimism_corrected": stored.optimism_corrected}


def validation_json(fit: ValidationFit, labels: tuple[str, ...]) -> Json:
    """A validation's own keys of `Validation.to_dict`. `labels` name the sides, low first."""
    stored, level = fit.rule.contents, fit.level
    return {
        "cutpoints": stored.cutpoints,
        "inclusive": stored.inclusive,
        "terms": fit.terms,
        "claims": fit.claims,
        "compared_up_to": fit.compared_up_to,
        "horizon": fit.horizon,
        "groups": _groups_json(fit.cohort, labels, fit.horizon, stored.continuous),
        "level": level and {"value": level.level.value, "beyond": level.level.beyond, "sides": level.sides},
        "accuracy": accuracy_json(fit.accuracy),
        "by": rule_groups_json(fit.study, fit.split, fit.by_group),
        "competing_by_arm": harm_json(fit.study, fit.harm),
        "any_event_benefit": fit.any_event,
        "verdict": {
            "replicated": fit.conclusion == "replicated",
            "conclusion": fit.conclusion,
            "level_holds": level and level.holds,
        },
        "events_needed": fit.rule.events_needed,
        "original": _original_json(fit, labels),
    }
