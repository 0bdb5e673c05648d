"""A locked rule applied, unchanged, to other patients."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cutlens.errors import SettingsError
from cutlens.intake.dates import DAYS_IN
from cutlens.intake.study import Study
from cutlens.intake.table import Table
from cutlens.methods.base import Json
from cutlens.methods.horizon import check_horizon, starting_horizon
from cutlens.methods.locked_rule import Rule
from cutlens.methods.summaries import PERCENTILES, CohortSummary, GroupSummary, patient_keys, summarise
from cutlens.stats import rule as splits
from cutlens.stats.cox.firth import PERFECT_SPLIT
from cutlens.stats.inference import Notice, Term, not_estimable_notices
from cutlens.stats.validation import Claim, Conclusion, claimed_terms, conclude, group_terms

OUTCOME_ROLES = ("time", "start_date", "end_date", "event", "outcome")
_SHIFTED = 0.25  # of the patients: the gap between two cumulative distributions
_BEYOND_CHANCE = 1.63  # Kolmogorov's 1% point
_OTHER_SCALE = 2.0  # times, in the upper percentiles
_OTHER_CLOCK = 6.0  # times, in the length of follow-up
_TELLING = 0.3  # values by which more patients than this share match tell no one apart
_SHARED = 0.05  # of the patients, beyond those who would match by chance


@dataclass(frozen=True)
class ValidationFit:
    """Times are in the new cohort's units; `clock` takes the first cohort's to those."""

    rule: Rule
    study: Study
    split: splits.Rule
    cohort: CohortSummary
    horizon: float | None
    clock: float
    terms: tuple[Term, ...]
    claims: list[Term]
    conclusion: Conclusion
    notices: tuple[Notice, ...]

    @property
    def first_horizon(self) -> float | None:
        """In the first cohort's units."""
        return self.horizon and self.horizon / self.clock


def inherited_roles(rule: Rule, table: Table, given: dict[str, Any]) -> dict[str, Any]:
    """The rule's columns, for the roles not `given`. Those that only adjust are left out if the table lacks
    them. How a column is coded is never carried over."""
    roles: dict[str, Any] = {"marker": rule.marker}
    named = [role for role in OUTCOME_ROLES if role in given]
    for role, columns in rule.contents.roles.items():
        if role not in OUTCOME_ROLES:
            present = [name for name in np.atleast_1d(columns).tolist() if table.has([name])]
            if present or (role == "treatment" and rule.contents.predictive):
                roles[role] = columns if isinstance(columns, str) else present
        elif set(named) <= rule.contents.roles.keys():
            roles[role] = columns
    if "covariates" in given:
        roles["categorical"] = [name for name in roles.get("categorical", ()) if name in given["covariates"]]
    return roles | given


def _refuse_other_kind(rule: Rule, study: Study) -> None:
    if (rule.contents.horizon is None) != (study.settings.outcome is not None):
        kind = "a yes/no outcome" if rule.contents.horizon is None else "a time to an event"
        raise SettingsError(f"The rule is for {kind}, so these patients need one too. Name its columns.")
    if rule.contents.predictive and study.sample.treatment is None:
        raise SettingsError(
            "The rule says who gains from a treatment, so these patients need a treatment column."
        )


def _horizon(
    rule: Rule, study: Study, wanted: float | None, clock: float
) -> tuple[float | None, list[Notice]]:
    """The one `wanted`, or the rule's, or else the latest kept with the rule that these patients reach."""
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
                f"The rule is about the risk by its horizon, which these data cannot give. {refusal}"
            ) from None
        latest = starting_horizon(study)
        earlier = max(
            (time * clock for time in rule.contents.cohort.times if time * clock <= latest), default=latest
        )
        message = (
            f"These data cannot give risks at the rule's horizon of {own:g}, so they are given at "
            f"{earlier:g}."
        )
        return earlier, [Notice("horizon_changed", message)] * rule.contents.horizon_was_chosen
    return own, []


def _shared(first: Counter[bytes], second: Counter[bytes]) -> int:
    """How many patients two cohorts share, going by these keys; 0 unless that is plainly no accident."""
    # Good & Turing: a stranger matches someone about as often as the first patients match each other.
    chance = 1 - sum(count == 1 for count in first.values()) / first.total()
    matched, fewer = (first & second).total(), min(first.total(), second.total())
    expected = chance * second.total()
    plain = chance < _TELLING and matched > expected + 4 * math.sqrt(2 * expected + 1) + _SHARED * fewer
    return matched * plain


def _shared_notices(rule: Rule, study: Study, cohort: CohortSummary) -> Iterator[Notice]:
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


def _shift_notices(rule: Rule, study: Study, cohort: CohortSummary) -> Iterator[Notice]:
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
            f"The middle half of “{study.settings.marker}” runs from {here} here, against {there} where the "
            "cutoff was found. That suggests other units or another assay, so the cutoff may not mean the "
            "same."
        )
        yield Notice("marker_shifted", message)


def _design_notices(rule: Rule, study: Study, clock: float) -> Iterator[Notice]:
    stored, settings = rule.contents, study.settings
    if stored.horizon:
        ratio = starting_horizon(study) / (clock * stored.cohort.times[-1])
        if not 1 / (2 * _OTHER_CLOCK) < ratio < _OTHER_CLOCK:
            message = (
                "Follow-up is many times longer in one cohort than in the other. If it is in other units, "
                "the risks by a set time do not compare: state the unit of each (time_unit)."
            )
            yield Notice("time_units_differ", message)
    differences = [
        name
        for name in ("covariates", "strata")
        if len(stored.roles.get(name, ())) != len(getattr(settings, name))
    ]
    differences += ["treatment"] * (("treatment" in stored.roles) != bool(settings.treatment))
    differences += ["competing events"] * (stored.competing != bool(settings.competing_states))
    if differences:
        message = (
            f"The two cohorts are not analysed alike, in their {' and '.join(differences)}, so their effects "
            "may differ for that reason alone."
        )
        yield Notice("adjustment_differs", message)


def run_validation(rule: Rule, study: Study, horizon: float | None) -> ValidationFit:
    """Nothing is searched, so the tests are ordinary ones."""
    _refuse_other_kind(rule, study)
    stored, sample = rule.contents, study.sample.as_measured
    clock = (
        DAYS_IN[stored.time_unit] / DAYS_IN[study.time_unit] if stored.time_unit and study.time_unit else 1.0
    )
    horizon, notices = _horizon(rule, study, horizon, clock)
    split = splits.Rule(tuple(map(study.cut_on_scale, stored.cutpoints)))
    claim_horizon = stored.horizon and stored.horizon * clock
    claims = claimed_terms(sample, split, Claim(stored.predictive, stored.absolute), claim_horizon)
    terms, is_penalised = group_terms(sample, split, interacting=True)
    notices += [PERFECT_SPLIT] * is_penalised
    cohort = summarise(study, split, horizon)
    shared = list(_shared_notices(rule, study, cohort))
    notices += [*shared, *_shift_notices(rule, study, cohort), *_design_notices(rule, study, clock)]
    conclusion = conclude(claims, [effect.expected or effect.estimate for effect in stored.effects])
    return ValidationFit(
        rule=rule,
        study=study,
        split=split,
        cohort=cohort,
        horizon=horizon,
        clock=clock,
        terms=terms,
        claims=claims,
        conclusion="same_patients" if shared else conclusion,
        notices=(*notices, *not_estimable_notices(terms), *study.notices),
    )


def _risk_json(cohort: CohortSummary, groups: list[GroupSummary], horizon: float | None) -> list[Json]:
    return [
        {"n": group.n, "events": group.events}
        | dict(zip(("risk", "lower", "upper"), cohort.risk_at(group, horizon) or [None] * 3, strict=True))
        for group in groups
    ]


def _groups_json(cohort: CohortSummary, labels: tuple[str, ...], horizon: float | None) -> list[Json]:
    rows = []
    for side, label in enumerate(labels):
        pooled, *arms = _risk_json(cohort, [group for group in cohort.groups if group.side == side], horizon)
        named = [{"label": name, **arm} for name, arm in zip(cohort.arms, arms, strict=False)]
        rows.append({"label": label, **pooled, **({"arms": named} if named else {})})
    return rows


def validation_json(fit: ValidationFit, labels: tuple[str, ...]) -> Json:
    """`labels` name the sides, low first."""
    stored = fit.rule.contents
    return {
        "cutpoints": stored.cutpoints,
        "terms": fit.terms,
        "claims": fit.claims,
        "horizon": fit.horizon,
        "groups": _groups_json(fit.cohort, labels, fit.horizon),
        "verdict": {"replicated": fit.conclusion == "replicated", "conclusion": fit.conclusion},
        "events_needed": fit.rule.events_needed,
        "original": {
            "n": stored.cohort.n,
            "n_events": stored.cohort.events,
            "effects": [effect.model_dump() for effect in stored.effects],
            "optimism_corrected": stored.optimism_corrected,
            "groups": _groups_json(stored.cohort, labels, fit.first_horizon),
        },
    }
