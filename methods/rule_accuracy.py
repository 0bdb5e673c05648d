"""Any rule for a yes/no outcome as a diagnostic test in other patients, and the JSON of a test's accuracy."""

from collections.abc import Iterator

import numpy as np

from cutlens.intake.study import Study
from cutlens.methods.base import Json
from cutlens.methods.locked_rule import RuleContents
from cutlens.stats.accuracy.measures import Measures, measure
from cutlens.stats.accuracy.targets import Measure
from cutlens.stats.claims.accuracy import MEASURES, AccuracyCheck
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import Estimate, Notice
from cutlens.stats.outcomes.classification import Rate, rate


def measures_json(measures: Measures) -> Json:
    """A test's measures as plain numbers, with their `intervals` and the four counts."""
    named: dict[str, Rate | Estimate] = {
        "sensitivity": measures.sensitivity,
        "specificity": measures.specificity,
        "ppv": measures.positive_predictive,
        "npv": measures.negative_predictive,
        "lr_positive": measures.positive_ratio,
        "lr_negative": measures.negative_ratio,
    }
    intervals = {name: [own.lower, own.upper] for name, own in named.items()}
    keys: Json = {name: own.estimate for name, own in named.items()}
    return keys | {"youden": measures.youden, "intervals": intervals} | measures.counts


def _positive_sides(stored: RuleContents) -> tuple[bool, ...]:
    """By side: as a test or a decision by risk has it, or else where the outcome was the commoner."""
    if stored.promise:
        return not stored.promise.high_is_positive, stored.promise.high_is_positive
    if stored.level and not stored.predictive:
        return stored.level.beyond
    cohort = stored.cohort
    return tuple(side.events * cohort.n > cohort.events * side.n for side in cohort.sides)


def _expected(stored: RuleContents, positive: tuple[bool, ...]) -> dict[Measure, Estimate] | None:
    """What a test promised or, for any other rule, what it showed in the first patients."""
    if stored.is_edited:
        return None
    if stored.promise:
        return {name: Estimate(*getattr(stored.promise, name)) for name in MEASURES}
    cohort, sides = stored.cohort, list(zip(stored.cohort.sides, positive, strict=True))
    caught = sum(side.events for side, is_positive in sides if is_positive)
    cleared = sum(side.n - side.events for side, is_positive in sides if not is_positive)
    shares = rate(caught, cohort.events), rate(cleared, cohort.n - cohort.events)
    return {
        name: Estimate(own.estimate, own.lower, own.upper) for name, own in zip(MEASURES, shares, strict=True)
    }


def check_accuracy(stored: RuleContents, study: Study, split: Partition) -> AccuracyCheck | None:
    """The rule's accuracy in the `study`, beside that expected; None unless the outcome is yes or no."""
    is_weighted = study.sample.outcome.survey or "weights" in stored.roles  # and counts would then mislead
    if stored.horizon is not None or stored.continuous or is_weighted:
        return None
    positive, sample = _positive_sides(stored), study.sample
    found = measure(np.array(positive)[split.sides(sample)], sample.event, study.settings.prevalence)
    return AccuracyCheck(positive, found, _expected(stored, positive))


def collapsed(stored: RuleContents, check: AccuracyCheck | None) -> list[Measure]:
    """The measures that fell clearly and far, of a rule that is not judged by its accuracy."""
    if check is None or stored.promise or stored.predictive:
        return []
    return [name for name in check.fallen if name in check.doubtful]


def accuracy_notices(stored: RuleContents, check: AccuracyCheck | None) -> Iterator[Notice]:
    """Yield a warning for each measure that has `collapsed`."""
    if check is None or check.expected is None:
        return
    for name in collapsed(stored, check):
        first, here = check.expected[name].estimate, getattr(check.found, name).estimate
        yield Notice(
            "accuracy_fell", f"Used as a test, the rule's {name} fell from {first:.0%} to {here:.0%}."
        )


def accuracy_json(check: AccuracyCheck | None) -> Json | None:
    """The `accuracy` key of a validation."""
    if check is None:
        return None
    expected = {name: own.estimate for name, own in check.expected.items()} if check.expected else None
    return measures_json(check.found) | {
        "positive": check.positive,
        "expected": expected,
        "fallen": check.fallen,
    }
