"""A rule for a yes/no outcome as a test in other patients: its sentences and its table."""

from cutlens.components import words
from cutlens.components.results.answer import Tone, join
from cutlens.components.results.diagnostic_test.names import AIMS
from cutlens.components.results.diagnostic_test.tables import MEASURE_NAMES, measure_cells, prevalence_note
from cutlens.components.results.sheet import Sheet
from cutlens.methods.rule_accuracy import collapsed
from cutlens.methods.validation import ValidationFit
from cutlens.stats.accuracy.targets import Measure
from cutlens.stats.claims.accuracy import MEASURES, AccuracyCheck

_FEWER = {"sensitivity": "it clears fewer of the others", "specificity": "it catches fewer of the cases"}
_ADJECTIVES = {"sensitivity": "sensitive", "specificity": "specific"}


def _less(measures: list[Measure]) -> str:
    return " and ".join(f"less {_ADJECTIVES[name]}" for name in measures)


def accuracy_headline(fit: ValidationFit) -> tuple[str, Tone] | None:
    """The headline's template and tone, if it is the rule's accuracy that decides them."""
    check, stored = fit.accuracy, fit.rule.contents
    if check is None:
        return None
    if not stored.promise:
        fallen = collapsed(stored, check)
        if fit.conclusion != "replicated" or not fallen:
            return None
        held = "The groups of the rule {} differ here too"
        if fit.level and fit.level.holds:
            held = "The rule {} keeps its level of risk here"
        return f"{held}, but as a test it is far {_less(fallen)}.", "caution"
    if fit.conclusion == "replicated":
        return "Replicated: the rule {} keeps its accuracy in these patients.", "yes"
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


def _target_sentence(check: AccuracyCheck, name: Measure) -> str:
    """What these patients say of a rule-out or a rule-in cutoff's own purpose; empty of any other measure."""
    if check.expected is None or not check.is_target(name):
        return ""
    found, target = getattr(check.found, name), check.expected[name].estimate
    kind = f"As a {AIMS[name]} cutoff"
    if name in check.fallen:
        return f"{kind} it misses its target."
    if found.estimate < target:
        return f"{kind} it falls short of its target here, by no more than chance could explain."
    if check.fallen:
        return f"{kind} it still meets its target, but {_FEWER[name]}."
    return f"{kind} it meets its target here{', though the interval allows less' * (found.lower < target)}."


def accuracy_sentences(fit: ValidationFit) -> str:
    """The rule's sensitivity and specificity here, beside those expected; empty unless it is a test."""
    check = fit.accuracy
    if check is None or fit.rule.contents.predictive:
        return ""
    parts = []
    for name in MEASURES:
        found, expected = getattr(check.found, name), _expected_text(fit, check, name)
        parts.append(f"{name} is {words.percent(found)}" + f", against {expected}" * bool(expected))
    opening = "Here its" if fit.rule.contents.promise else "As a test, its"
    return join(f"{opening} {'; its '.join(parts)}.", *(_target_sentence(check, name) for name in MEASURES))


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
