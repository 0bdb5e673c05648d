"""The horizon: whether a study bears it, one to start from, and the JSON of the groups by then."""

import math

from cutlens.errors import SettingsError
from cutlens.intake.study import Study
from cutlens.methods.base import Json
from cutlens.stats.calibration import LEAST_FOLLOWED
from cutlens.stats.groups.horizon import AtHorizon, Difference, GroupRisk, useful_follow_up
from cutlens.stats.inference import NO_ESTIMATE, Estimate
from cutlens.stats.numerics.decimals import short_time
from cutlens.stats.outcomes.classification import Rate

# Times that clinicians quote, by unit.
_ROUND_TIMES = {
    "days": (7, 30, 90, 180, 365, 730, 1096, 1826, 3652),
    "weeks": (4, 12, 26, 52, 104, 156, 260),
    "months": (1, 3, 6, 12, 24, 36, 60, 120),
    "years": (0.5, 1, 2, 3, 5, 10),
}


def _rounded_down(time: float) -> float:
    power = 10.0 ** (math.floor(math.log10(time)) - 2) if time > 0 else 1.0
    return math.floor(time / power * (1 + 1e-12)) * power


def check_horizon(study: Study, horizon: float) -> None:
    """Raise, with the reason, unless risks by this time can be estimated."""
    sample = study.sample
    if not len(sample.outcome.event_times):
        raise SettingsError(
            f"{sample.outcome.described.capitalize()} has no follow-up, so it takes no horizon. Remove it."
        )
    if sample.patients < sample.rows:
        raise SettingsError(
            "A risk by a horizon is foretold from one reading at the start, but these patients have several "
            "rows. Use one row each, with the first reading and the whole follow-up."
        )
    if not all(sample.survival.incidence(arm).is_estimable for arm in sample.arms):
        raise SettingsError(
            "A risk by a horizon cannot be estimated: the first patients to enter all had the event before "
            "the others entered. Count time from a later start."
        )
    limit = useful_follow_up(sample)
    if horizon > limit:
        fewest = min(sample.survival.at_risk(arm, [horizon])[0] for arm in sample.arms)
        where = "" if sample.treatment is None else " in one arm"
        reason = f"only {fewest} of the patients{where} can still be followed then"
        if not fewest:
            reason = f"no patient{where} was followed that long"
        elif fewest >= LEAST_FOLLOWED:
            reason += ", and over 95% would have been censored"
        raise SettingsError(
            f"A horizon of {study.time_text(horizon)} is past the useful follow-up: {reason}. Choose "
            f"one of at most {study.time_text(_rounded_down(limit))}."
        )
    if horizon < (first := sample.outcome.event_times.min()):
        raise SettingsError(
            f"No patient has had the event by a horizon of {study.time_text(horizon)}: the first is at "
            f"{short_time(first):g}. Choose a later one, in the units of the follow-up."
        )


def quoted_times(study: Study, latest: float) -> list[float]:
    """The times up to `latest` that clinicians quote, such as five years; none if the unit is unknown."""
    return [time for time in _ROUND_TIMES.get(study.time_unit or "", ()) if time <= latest]


def starting_horizon(study: Study) -> float:
    """The latest round time that is well within the useful follow-up."""
    latest = 0.9 * useful_follow_up(study.sample) or 1.0
    power = 10.0 ** math.floor(math.log10(latest))
    times = quoted_times(study, latest)
    return float(max(times or [step * power for step in (1, 2, 3, 5) if step * power <= latest]))


def _group_json(label: str, group: GroupRisk) -> Json:
    risk = {"risk": group.risk.estimate, "lower": group.risk.lower, "upper": group.risk.upper}
    counts = {"label": label, "n": group.patients, "at_risk": group.at_risk}
    return counts | risk | {"restricted_mean": group.restricted_mean}


def _accuracy_json(summary: AtHorizon) -> Json:
    curve, at_cut = summary.roc, summary.accuracy
    measures: dict[str, Estimate | Rate] = dict.fromkeys(
        ("auc", "sensitivity", "specificity", "ppv", "npv"), NO_ESTIMATE
    )
    if curve:
        measures["auc"] = Estimate(curve.area, *curve.area_limits)
    if at_cut:
        measures |= {"sensitivity": at_cut.sensitivity, "specificity": at_cut.specificity}
        measures |= {"ppv": at_cut.positive_predictive, "npv": at_cut.negative_predictive}
    return {
        **{name: measure.estimate for name, measure in measures.items()},
        "intervals": {name: [measure.lower, measure.upper] for name, measure in measures.items()},
        "high_is_positive": curve and curve.high_is_positive,
    }


def horizon_json(study: Study, summary: AtHorizon, labels: tuple[str, ...]) -> Json:
    """The JSON of the groups' risks and the marker's accuracy by the horizon.

    `labels` name the sides, low first.
    """
    groups = []
    for label, side in zip(labels, summary.sides, strict=True):
        keys = _group_json(label, side.pooled) | {"difference": side.difference}
        if isinstance(side.of_treatment, Difference):
            keys |= {"arms": list(map(_group_json, study.arms, side.arms)), "treatment": side.of_treatment}
        groups.append(keys)
    return {"horizon": summary.time, "groups": groups, "accuracy": _accuracy_json(summary)}
