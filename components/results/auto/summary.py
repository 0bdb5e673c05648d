"""The plain headline and rows of the comparison of shapes. They say no more than the full answer does."""

from cutlens.components import words
from cutlens.components.results import rows
from cutlens.components.results.answer import Row, Summary, join
from cutlens.components.results.auto import answer as auto
from cutlens.components.results.rows import MATTERS, NATURAL, evidence
from cutlens.components.results.threshold.answer import effects_in_words
from cutlens.components.results.threshold.summary import (
    WEAK_EFFECT,
    at_cutoff,
    located_cutoffs,
    no_link,
    with_arms,
)
from cutlens.intake.study import Study
from cutlens.stats.shapes.comparison.fit import FoundShape


def _shape_noise(study: Study, fit: FoundShape) -> Row:
    ordinary = fit.ordinary
    if ordinary is None:
        return rows.noise_row(study, None)
    ignoring, changes = auto.kind_name(ordinary, ordinary.kind), ordinary.kind != fit.kind
    if ordinary.cutpoint:
        ignoring += f" at {auto.place_text(study, ordinary)}"
        changes = changes or bool(fit.cutpoint and rows.has_moved(fit.cutpoint, ordinary.cutpoint))
    return rows.noise_row(study, changes, ignoring if changes or ordinary.cutpoint else f"{ignoring} too")


def _shape_row(study: Study, fit: FoundShape) -> Row:
    doubts = join(auto.more_to_it(fit), auto.unfitted(fit))
    others = [auto.kind_name(fit, kind) for kind in fit.compatible[1:]]
    also = f"The data also allow {words.listed(others, 'or')}." if others else ""
    if fit.threshold:
        word = rows.PROBABLY if "gradual" in fit.compatible else "Yes"
        return Row(
            NATURAL,
            word,
            join(
                f"{auto.kind_name(fit, fit.kind).capitalize()}:",
                located_cutoffs(study, fit.threshold),
                also,
                doubts,
            ),
        )
    if fit.turn:
        return Row(
            NATURAL,
            "No, a turning point",
            join(rows.located(study, fit.turn.place), auto.near_sentence(study, fit), also, doubts),
        )
    word = "No clear one" if {"bend", "jump"} & {*fit.compatible, *fit.unfitted} else "No"
    return Row(NATURAL, word, join("A gradual change describes the data best.", also, doubts))


def _shape_headline(study: Study, fit: FoundShape) -> str:
    if fit.threshold:
        return at_cutoff(study, fit.threshold)
    if fit.turn:
        extreme, sides = ("lowest", "higher") if fit.turn.sign > 0 else ("highest", "lower")
        place = words.with_unit(study, words.marker_value(study, fit.turn.place.estimate))
        risk = words.sentence_case(words.the_risk(study))
        return f"{risk} is {extreme} when {study.marker_label} is near {place}, and {sides} on both sides"
    found = auto.trend(fit)
    if found.only_at:
        return f"{words.sentence_case(words.the_risk(study))} is {auto.half_trend(study, found)}"
    return words.trend(study, found.sign)


def shape_summary(study: Study, fit: FoundShape) -> Summary | None:
    """The comparison of shapes as a plain headline and a row for each question.

    None where there is no verdict, and the full answer says why.
    """
    claim, tests = fit.claim, fit.evidence.tests
    if not claim.has_verdict:
        return None
    effects = effects_in_words(study, fit.threshold) if fit.threshold else auto.curve_effects(study, fit)
    link, noise = evidence(tests["marker_effect"]), _shape_noise(study, fit)
    benefit = rows.benefit_rows(study, tests.get("interaction"), claim, effects)
    if fit.kind == "none":
        unfound = Row(NATURAL, "None found", "There is no cutoff to use.")
        return Summary(
            no_link(study),
            (Row(MATTERS, "No evidence", join(link, WEAK_EFFECT)), unfound, *benefit, noise),
            rows.REPORT,
        )
    headline = with_arms(study, _shape_headline(study, fit), claim)
    if claim.predictive and not fit.cutpoint and (clause := auto.arms_clause(study, fit)):
        headline = f"{_shape_headline(study, fit)}, and {clause}."
    # Without an interaction, a curve's ratios are the marker's own even in a trial.
    own = effects * (study.sample.treatment is None or not (fit.threshold or claim.predictive))
    found = (Row(MATTERS, "Yes", join(link, own)), _shape_row(study, fit), *benefit, noise)
    return Summary(headline, found, rows.VALIDATE if fit.threshold else rows.without_cutoff(study))
