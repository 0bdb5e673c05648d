"""A rule for a yes/no outcome as a test in other patients: its sentences and its table."""

from cutlens.components import words
from cutlens.components.results.answer import Tone, join
from cutlens.components.results.diagnostic_test.tables import MEASURE_NAMES, measure_cells, prevalence_note
from cutlens.components.results.sheet import Sheet
from cutlens.methods.rule_accuracy import collapsed
from cutlens.methods.validation import ValidationFit
from cutlens.stats.accuracy.targets import Measure
from cutlens.stats.claims.accuracy import MEASURES, AccuracyCheck

_ADJECTIVES = {"sensitivity": "sensitive", "specificity": "specific"}


def _less(measures: list[Measure]) -> str:
    return " and ".join(f"less {_ADJECTIVES[name]}" for name in measures)


def accuracy_headline(fit: ValidationFit) -> tuple[str, Tone] | None:
    """The headline's template and tone, if it is the rule's accuracy that decides them."""
    check, stored = fit.accuracy, fit.rule.contents
    if check is None:
        return None
    if not stored.promise:
        # A decision rule promises a level of risk, which can hold while the patients' mix changes.
        if fit.conclusion == "replicated" and not stored.absolute and (fallen := collapsed(stored, check)):
            return (
                f"The groups of the rule {{}} differ here too, but as a test it is far {_less(fallen)}.",
                "caution",
            )
        return None
    if fit.conclusion == "replicated":
        return "Replicated: the rule {} does about as well in these patients as was expected of it.", "yes"
    if fit.conclusion == "contradicted":
        return (
            f"Contradicted: the rule {{}} is {_less(check.fallen)} in these patients than was expected.",
            "no",
        )
    if fit.conclusion != "too_few_events":
        return None
    if check.doubtful:
        seems = f"seems {_less(check.doubtful)} here"
        return f"Not confirmed: the rule {{}} {seems}, but the patients are too few to be sure.", "caution"
    return "Too few patients to tell whether the rule {} holds in them.", "caution"


def _expected_text(fit: ValidationFit, check: AccuracyCheck, name: Measure) -> str:
    """What was expected of a measure, such as "a target of 90%"; empty of an edited rule."""
    if check.expected is None:
        return ""
    share = check.expected[name].estimate
    if check.is_target(name):
        return f"a target of {words.number(100 * share, 6)}%"
    return f"{words.share(share)} {'expected' if fit.rule.contents.promise else 'at first'}"


def accuracy_sentences(fit: ValidationFit) -> str:
    """The rule's sensitivity and specificity here, beside those expected; empty unless it is a test."""
    check = fit.accuracy
    if check is None or fit.rule.contents.predictive:
        return ""
    parts, unproven = [], []
    for name in MEASURES:
        found, expected = getattr(check.found, name), _expected_text(fit, check, name)
        parts.append(f"{name} is {words.percent(found)}" + f", against {expected}" * bool(expected))
        if (
            check.expected
            and check.is_target(name)
            and found.lower < check.expected[name].estimate <= found.estimate
        ):
            unproven.append(
                f"The target is met, but so few patients cannot prove that the true {name} is as high."
            )
    opening = "Here its" if fit.rule.contents.promise else "As a test, its"
    return join(f"{opening} {'; its '.join(parts)}.", *unproven)


def accuracy_tables(fit: ValidationFit) -> list[Sheet]:
    """The table of the rule's accuracy; none unless the outcome is yes or no."""
    check, study = fit.accuracy, fit.study
    if check is None:
        return []
    expected = [_expected_text(fit, check, name) or "not known" for name in MEASURES]
    expected += ["–"] * (len(MEASURE_NAMES) - len(expected))
    rows = [list(row) for row in zip(MEASURE_NAMES, measure_cells(study, check.found), expected, strict=True)]
    cases, others = check.found.sensitivity, check.found.specificity
    sides = words.rule_sides(fit.rule, study.marker_label)
    positive = [side for side, is_positive in zip(sides, check.positive, strict=True) if is_positive]
    note = join(
        f"Positive is {words.listed(positive or ['no one'], 'or')}: "
        f"{cases.count:,} of {cases.total:,} cases, and "
        f"{others.total - others.count:,} of {others.total:,} others. With 95% intervals.",
        "Both arms are taken together." * (study.sample.treatment is not None),
        prevalence_note(study),
    )
    return [Sheet("The rule as a test", ["Measure", "In these patients", "To compare"], rows, note)]
