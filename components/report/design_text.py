"""The sentences of a methods paragraph on how the study was done."""

from collections.abc import Iterator

from cutlens.components import words
from cutlens.components.results.citations import Sentence, Work, cite
from cutlens.errors import counted
from cutlens.intake.checks.survey import described
from cutlens.intake.study import Study
from cutlens.intake.values.categories import Levels
from cutlens.intake.values.names import is_a_centre


def _patients(study: Study) -> Iterator[Sentence]:
    settings = study.settings
    if settings.restriction:
        yield f"The analysis was restricted to patients with {settings.restriction}."
    if settings.landmark:
        when = (
            f"{settings.landmark:g} {study.time_unit}" if study.time_unit else f"time {settings.landmark:g}"
        )
        yield cite(
            f"Only patients still at risk at a landmark of {when} were included, and follow-up was counted "
            "from there (Anderson et al.).",
            Work.ANDERSON,
        )
    elif settings.measured_later:
        yield "The marker was known only after follow-up began, which the analysis did not allow for."
    elif settings.landmark == 0 or settings.measured_later is False:
        yield "The marker was known at the start of follow-up."
    if settings.prevalence is not None:
        yield cite(
            "Patients were sampled by outcome. "
            * bool(settings.case_control)
            + "Absolute risks and predictive values were corrected to a "
            f"prevalence of {100 * settings.prevalence:.3g}%, taken as known (Prentice & Pyke).",
            Work.PRENTICE_PYKE,
        )
    elif settings.case_control is not None:
        yield (
            "Patients were sampled by outcome, and the rates given are those of the sample."
            if settings.case_control
            else "Patients were not selected by outcome."
        )


def _variances(study: Study) -> Iterator[Sentence]:
    settings, survey = study.settings, study.sample.outcome.survey
    if survey:
        weighted = f"Models, curves and summaries were weighted by {settings.weights}. " * bool(
            settings.weights
        )
        yield cite(
            f"{weighted}Variances were by linearisation (Binder), from {described(settings, survey)}, on "
            f"{survey.df:,} degrees of freedom; rows that were left out stayed in the design. Likelihoods "
            "were scaled by the design effect (Rao & Scott), and any bootstrap redrew the sampling units "
            "(Rao & Wu).",
            Work.BINDER,
            Work.RAO_SCOTT,
            Work.RAO_WU,
        )
    elif study.is_continuous:
        yield cite(
            "Tests and intervals used sandwich variances (HC3 for the coefficients; MacKinnon & White), so "
            "they assume neither a normal outcome nor an even spread.",
            Work.MACKINNON_WHITE,
        )


def _arms(study: Study) -> str:
    if study.settings.randomised:
        return "Treatment was randomised."
    if study.settings.randomised is False:
        return "Treatment was not randomised, so differences between the arms are associations."
    if study.imbalance:
        return (
            f"The arms differed in {words.listed(study.imbalance_labels)} more than randomisation would "
            "leave, so differences between them were taken as associations."
        )
    return "The analysis assumed that treatment was randomised."


def _adjustment(study: Study) -> Iterator[Sentence]:
    settings, frame, sample = study.settings, study.frame, study.sample
    factors = [name for name, values in frame.covariates.items() if isinstance(values, Levels)]
    if centres := list(filter(is_a_centre, factors)):
        yield f"We adjusted for {words.listed(centres)} as categories."
    if frame.many_centres and settings.outcome is None:
        yield f"Having many levels, {words.listed(list(frame.many_centres))} entered as strata."
    elif frame.many_centres:
        yield cite(
            f"Having many levels, {words.listed(list(frame.many_centres))} entered through each level's mean "
            "of a spline in the marker, to compare patients within levels (Neuhaus & Kalbfleisch).",
            Work.NEUHAUS_KALBFLEISCH,
        )
    if settings.curved_covariates == "auto" and len(factors) < len(frame.covariates):
        which = f"that held for {words.listed(sample.curved)}" if sample.curved else "none did"
        yield (
            "A numeric covariate entered as a natural spline with up to four knots if that fitted better "
            f"than a line at p < 0.05, in a model without the marker; {which}."
        )
    elif sample.curved:
        yield f"We adjusted for {words.listed(sample.curved)} by natural splines with up to four knots."
    if sample.imputations is not None:
        yield cite(
            f"Missing covariates, in {counted(frame.has_gaps.sum(), 'patient')}, were imputed "
            f"{len(sample.imputations)} times by chained equations with predictive mean matching, from the "
            "other covariates, the marker, any arm and the outcome (White & Royston), assuming that they "
            "were missing at random. Estimates and score statistics were pooled by Rubin's rules.",
            Work.WHITE_ROYSTON,
            Work.RUBIN,
        )


def design_methods(study: Study) -> list[Sentence]:
    """Who was analysed, how they came to be treated, and how the covariates were handled."""
    arms = [] if study.sample.treatment is None else [_arms(study)]
    return [*_patients(study), *_variances(study), *arms, *_adjustment(study)]
