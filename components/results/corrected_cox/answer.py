"""The answer of a Cox model corrected for error."""

import math

from cutlens.components import words
from cutlens.components.results.answer import Answer, NextStep, Row, Summary, direction, error_in_words, join
from cutlens.components.results.rows import MATTERS, NOISE, SIZE_ONLY
from cutlens.intake.study import Study
from cutlens.methods.corrected_views import CorrectedViews
from cutlens.stats.measurement_error.choice import BACKWARDS
from cutlens.stats.measurement_error.corrected_cox import CorrectedFit

_CI = "95% interval "
_TURNS = "That is only an average slope: at one end of the marker the risk goes the other way."
_LINKS = {
    1: "higher values go with a higher hazard",
    -1: "higher values go with a lower hazard",
    0: "there is no clear link with the hazard",
}


def _conclusion(study: Study, fit: CorrectedFit) -> str:
    """A sentence on whether allowing for the error changes the conclusion.

    Noise in one marker changes the size of its effect, and never whether there is one.
    """
    ignoring, allowing = direction(fit.naive[0]), direction(fit.terms[0])
    if ignoring == allowing:
        return f"The conclusion stands: {_LINKS[allowing]}."
    if len(study.sample.reliabilities) > 1:
        return f"The conclusion changes: allowing for the error, {_LINKS[allowing]}."
    if allowing == 0:
        return (
            f"Ignoring the error, {_LINKS[ignoring]}. Noise cannot create such a link, but the corrected "
            "interval is wide enough to include 1, so its size is uncertain."
        )
    return "The link is borderline: only the corrected interval excludes 1, and correcting adds no evidence."


def _method(study: Study, fit: CorrectedFit) -> str:
    if fit.drifted:
        drifted = words.effect(study.scale, fit.drifted[0].estimate * words.marker_step(study).size)
        return f"With no error at all the augmented score would give {drifted}."
    if fit.reason is None:
        return ""
    return f"The estimator is {words.estimator_in_prose(fit.model.estimator)}, because {fit.reason}."


def _trust(study: Study, fit: CorrectedFit) -> str:
    if math.isinf(fit.terms[0].upper - fit.terms[0].lower):
        return "The interval is unbounded: these data cannot limit the effect."
    if fit.interval == "calibrated":
        return "The width of the 95% interval was set by the bootstrap."
    if fit.mild:
        return ""
    return f"The 95% interval is a Wald interval, which {words.wald_advice(study)}."


def _second_opinion(study: Study, fit: CorrectedFit) -> str:
    doubted = fit.drifted or any(notice.code == "poor_fit" for notice in fit.notices)
    usable = [root for root in fit.roots if root.appropriate]
    if fit.model.estimator != "augmented" or not doubted or not usable:
        return ""
    ratio = words.effect(study.scale, usable[0].value * words.marker_step(study).size)
    return f"The plain corrected score gives {ratio}."


def _turns(views: CorrectedViews, sign: int) -> bool:
    """Whether a flexible curve in the readings clearly goes against the direction `sign`, at either end."""
    low, high = (direction(views.curve_ends.at(k)) for k in (0, 1))
    return bool(sign) and sign in (low, -high)


def corrected_answer(views: CorrectedViews, error_is_doubted: bool = False) -> Answer:
    """The full answer: the marker's hazard ratio with and without the correction, and the estimator."""
    study, fit = views.workup.study, views.workup.fit
    step, naive, term = words.marker_step(study), fit.naive[0], fit.terms[0]
    subject = f"The hazard ratio {step.phrase} of {study.marker_label}"
    if fit.model.estimator == "naive" or not study.sample.noisy:
        headline = f"{subject} is {words.effect_with_interval(study.scale, naive, step.size, _CI)}."
        return Answer(headline, "No measurement error is allowed for.")
    ignoring = f"{subject} is {words.effect_with_interval(study.scale, naive, step.size)} ignoring the error"
    backwards = any(notice.code == "correction_backwards" for notice in fit.notices)
    if fit.failure or backwards:
        estimator = words.sentence_case(words.estimator_in_prose(fit.model.estimator))
        detail = (
            f"{estimator} failed: {fit.failure or BACKWARDS}. Try another estimator, or check the error "
            f"({error_in_words(study)})."
        )
        return Answer(f"{ignoring}; allowing for it gives no usable estimate.", detail, "caution")
    detail = join(
        _conclusion(study, fit) * (not error_is_doubted),
        _TURNS * _turns(views, direction(naive)),
        f"This assumes {error_in_words(study)}.",
        _method(study, fit),
        _second_opinion(study, fit),
        _trust(study, fit),
    )
    headline = f"{ignoring}, and {words.effect_with_interval(study.scale, term, step.size)} allowing for it."
    return Answer(headline, detail, "plain" if direction(term) == direction(naive) else "caution")


def corrected_summary(views: CorrectedViews, error_is_doubted: bool = False) -> Summary | None:
    """The corrected Cox model's answer as a plain headline and a row for each question.

    None if nothing was corrected, or the correction failed.
    """
    study, fit = views.workup.study, views.workup.fit
    failed = fit.failure or any(notice.code == "correction_backwards" for notice in fit.notices)
    if failed or fit.model.estimator == "naive" or not study.sample.noisy:
        return None
    step, naive, term = words.marker_step(study), fit.naive[0], fit.terms[0]
    ignoring, allowing = direction(naive), direction(term)
    turns = _turns(views, ignoring)
    link = words.trend(study, 0 if turns else allowing or ignoring)
    headline = (
        f"With or without the assay's noise, {study.marker_label} has no clear link with "
        f"{words.event(study)}."
    )
    matters, changes = "No evidence", "Same verdict"
    if ignoring == allowing != 0:
        shows = len({words.effect(study.scale, own.estimate * step.size) for own in (term, naive)}) > 1
        is_stronger = abs(term.estimate) > abs(naive.estimate) and shows and not error_is_doubted
        stronger = ", and more so than the noisy readings suggest" * is_stronger
        headline, matters, changes = f"{link}{stronger}.", "Yes", SIZE_ONLY if shows else changes
    elif ignoring != allowing:
        headline = f"{link}, but the assay's noise makes that uncertain."
        matters, changes = "Probably" if ignoring else "Borderline", "Partly"
    allowed, ignored = (words.effect_with_interval(study.scale, own, step.size) for own in (term, naive))
    effect = f"The hazard ratio {step.phrase} is {allowed}, allowing for the noise."
    is_open = "These data cannot limit its size." * math.isinf(term.upper - term.lower)
    noise = f"Ignoring it gives {ignored}. This assumes {error_in_words(study)}."
    unsure = _conclusion(study, fit) * (ignoring != allowing)
    found = (
        Row(MATTERS, matters, join(effect, is_open, _TURNS * turns)),
        Row(NOISE, changes, join(noise, unsure)),
    )
    return Summary(headline, found, NextStep("threshold", "See what the noise does to the cutoff"))
