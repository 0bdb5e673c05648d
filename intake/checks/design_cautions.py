"""What a reader must be told of how the study was done: its arms, its sampling, its centres and its gaps."""

from collections.abc import Iterator, Sequence

import numpy as np

from cutlens.intake.study import Study
from cutlens.intake.values import names
from cutlens.intake.values.categories import MAX_LEVELS, is_missing_in
from cutlens.stats.arrays import Floats, Ints
from cutlens.stats.assumptions import differs_between, follows_group_mean, unexplained_events
from cutlens.stats.calibration import (
    CENTRE_MARKER_P,
    HEAVY_LOSS,
    LEAST_TELLING_RATIO,
    LEVEL,
    MOST_CONTROLS_PER_CASE,
    NOTABLE_LOSS,
)
from cutlens.stats.inference import Notice
from cutlens.stats.numerics.ranks import Ranks

_MOST_NAMED = 3


def _quoted(columns: Sequence[str]) -> str:
    named = [f"“{name}”" for name in columns[:_MOST_NAMED]] + ["more"] * (len(columns) > _MOST_NAMED)
    return " and ".join(filter(None, [", ".join(named[:-1]), named[-1]]))


def _allocation_notices(study: Study) -> Iterator[Notice]:
    if study.sample.treatment is None or study.is_causal:
        return
    consequence = "may reflect who was given which, not what the treatment does"
    if study.settings.randomised is False:
        message = (
            f"Treatment was not randomised, so a difference between the arms {consequence}. Adjusting "
            "removes only what was recorded."
        )
    else:
        message = (
            f"Going by {_quoted(study.imbalance_labels)}, the arms do not look randomised, so a difference "
            f"between them {consequence}. Say whether they were (randomised)."
        )
    yield Notice("treatment_not_randomised", message)


def sign_of_sampling(study: Study) -> str:
    """Why a yes/no outcome looks as if patients were chosen by it, as a clause; empty if it does not."""
    name = study.settings.outcome
    if name is None or study.is_continuous or study.settings.weights:
        return ""
    readings = [one for column in study.readings.values() for one in column if one.meaning in ("yes", "no")]
    has_label = any(names.CASE_OR_CONTROL.search(names.words(reading.value)) for reading in readings)
    if has_label or names.OF_CASES.search(names.words(name)):
        return f"“{name}” speaks of cases or controls"
    # A round ratio is no rarity where about half respond, and those who have arms were seldom so chosen.
    if study.sample.treatment is not None:
        return ""
    in_file = [sum(one.count for one in readings if one.meaning == meaning) for meaning in ("yes", "no")]
    for yes, no in (in_file, (study.sample.events, study.sample.rows - study.sample.events)):
        if yes >= LEAST_TELLING_RATIO and no % yes == 0 and 1 <= no // yes <= MOST_CONTROLS_PER_CASE:
            return f"the {yes:,} with “{name}” and the {no:,} without stand exactly 1 to {no // yes}"
    return ""


def _sampling_notices(study: Study) -> Iterator[Notice]:
    settings = study.settings
    if settings.weights:
        return  # they undo any choosing by outcome
    if settings.prevalence is not None:
        message = (
            "Chances, and all that follows from them, are for a population in which "
            f"{100 * settings.prevalence:.3g}% have “{settings.called(str(settings.outcome))}”; of these "
            f"patients, {study.sample.event.mean():.0%} do."
        )
        if settings.restriction:
            message += f" That share must be the one among those with {settings.restriction}."
        yield Notice("population_risks", message)
    elif settings.case_control and study.is_continuous:
        message = (
            "Patients were chosen by their outcome, so its means and differences are not the population's."
        )
        yield Notice("case_control", message)
    elif settings.case_control and settings.outcome is None:
        message = (
            "Patients were chosen by their outcome, which an analysis of time to an event cannot allow for "
            "here. The risks and curves are not the population's, and hazard ratios are biased too."
        )
        yield Notice("case_control", message)
    elif settings.case_control:
        message = (
            "Patients were chosen by their outcome, so the rates and predictive values here are not the "
            "population's, though odds ratios hold. Give the share who have it there (prevalence)."
        )
        yield Notice("case_control", message)
    elif settings.case_control is None and (sign := sign_of_sampling(study)):
        message = (
            f"This looks like a case–control study: {sign}. If so, risks and predictive values here may be "
            "many times the population's. Say whether it is (case_control), and give the prevalence."
        )
        yield Notice("case_control", message)


def _normal_scores(marker: Floats) -> Floats:
    known, scores = ~np.isnan(marker), np.full(len(marker), np.nan)
    scores[known] = Ranks(marker[known]).normal_scores
    return scores


def _shifts_outcome(study: Study, scores: Floats, centres: Ints) -> bool:
    """Whether the events that the model leaves unexplained differ by centre."""
    sample = study.sample
    patients = sample.per_row(np.arange(sample.patients))[sample.end_rows(last=False)]
    residuals = sample.per_patient(unexplained_events(sample))[patients]
    p_values = [differs_between(residuals, centres)]
    if len(np.unique(centres)) > MAX_LEVELS:
        p_values.append(follows_group_mean(residuals, scores, centres))
    return min(p_values) * len(p_values) < LEVEL


def _centre_notices(study: Study, markers: Sequence[Floats]) -> Iterator[Notice]:
    """A warning for each unused centre between whose levels the outcome differs, and one of the `markers`."""
    if not (study.frame.unused_centres and markers):
        return
    first = study.sample.end_rows(last=False)
    scores = [_normal_scores(marker[first]) for marker in markers]
    for name, levels in study.frame.unused_centres.items():
        centres = levels.codes[first]
        p_values = [differs_between(own, centres) for own in scores]
        most_shifted = scores[int(np.argmin(p_values))]
        if min(p_values) < min(CENTRE_MARKER_P, LEVEL / len(scores)) and _shifts_outcome(
            study, most_shifted, centres
        ):
            what = "the marker" if study.settings.marker else "the strongest markers"
            message = (
                f"Both {what} and the outcome differ by “{name}”, which is not adjusted for. A useless "
                "marker would then look useful."
            )
            yield Notice("centre_ignored", message, name)


def lost_share(study: Study) -> float:
    """The share of the patients who could be analysed but for a missing covariate."""
    lacking = len(study.incomplete)
    return lacking / (study.sample.patients + lacking * (study.settings.missing == "drop"))


def _lost_differ(study: Study) -> bool:
    """Whether those left out differ from those kept in the outcome, or in how the marker goes with it."""
    lost, kept = study.incomplete, study.frame
    markers = [np.nanmean(frame.markers[0].on_scale, axis=0) for frame in (lost, kept)]
    scores = Ranks(np.concatenate(markers)).normal_scores
    event = np.concatenate([lost.outcome.event, kept.outcome.event])
    groups = np.repeat([0, 1], [len(lost), len(kept)])
    compared = [event, scores, scores * (event - event.mean())] if study.settings.marker else [event]
    return min(differs_between(values, groups) for values in compared) * len(compared) < LEVEL


def _gap_notices(study: Study) -> Iterator[Notice]:
    share = lost_share(study)
    if study.settings.missing != "drop" or share <= NOTABLE_LOSS:
        return
    differ = _lost_differ(study)
    if not differ and share <= HEAVY_LOSS:
        return
    lacking = [name for name, values in study.incomplete.covariates.items() if is_missing_in(values).any()]
    risk = ", and they differ from the rest, which can" if differ else ". If that was not by chance, it can"
    message = (
        f"{len(study.incomplete):,} patients ({share:.0%}) were left out for lack of {_quoted(lacking)}"
        f"{risk} make or hide a link."
    )
    remedy = " Imputing the gaps can keep them (missing)." * bool(study.settings.marker)
    yield Notice("covariates_missing", message + remedy)


def _selection_notices(study: Study) -> Iterator[Notice]:
    settings = study.settings
    if settings.restricting_columns:
        yield Notice("restricted", f"Only patients with {settings.restriction} were analysed.")
    if settings.landmark:
        when = study.time_text(settings.landmark) if study.time_unit else f"time {settings.landmark:g}"
        message = f"This is for patients still at risk at {when}, the landmark, and time counts from there."
        yield Notice("landmark", message)


def _unused_notices(study: Study) -> Iterator[Notice]:
    settings = study.settings
    if settings.randomised is not None and settings.treatment is None:
        yield Notice(
            "setting_unused", "There is no treatment column, so whether it was randomised changes nothing."
        )
    if (
        settings.missing == "drop"
        and settings.imputations != type(settings).model_fields["imputations"].default
    ):
        yield Notice(
            "setting_unused", "The number of imputations changes nothing unless gaps are imputed (missing)."
        )


def design_cautions(study: Study, markers: Sequence[Floats] | None = None) -> list[Notice]:
    """The warnings and notes on how the study was done. A screen gives its strongest `markers`, each (rows,)
    with NaN where it is missing."""
    return [
        *_allocation_notices(study),
        *_sampling_notices(study),
        *_centre_notices(study, list(study.sample.markers) if markers is None else markers),
        *_gap_notices(study),
        *_selection_notices(study),
        *_unused_notices(study),
    ]
