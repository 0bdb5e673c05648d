"""The user's own candidate cutoffs of a hinge or a step, side by side."""

import math

from cutlens.components import words
from cutlens.components.results.sheet import Sheet, counting
from cutlens.intake.study import Study
from cutlens.stats.threshold.bands import candidate_effects
from cutlens.stats.threshold.fitted import ThresholdFit


def effect_titles(study: Study, fit: ThresholdFit) -> tuple[list[str], float]:
    """The titles of the `candidate_effects`, and the rise in the marker that a slope is given for."""
    name, shape = study.scale.name, fit.model.shape
    has_arms = study.sample.treatment is not None
    if not shape.continuous:
        by_arm = [f"Treatment's {name}, {group} group" for group in ("low", "high")]
        return by_arm if has_arms else [f"{words.sentence_case(name)}, high vs low"], 1.0
    step = words.term_step(study, fit.threshold_term.label)  # the best one's, as in the answer
    slope = f"{step.phrase} {shape.direction} it"
    if has_arms:
        return [f"Change in the treatment's {name} {slope}"], step.size
    return [f"{'Change of slope' if fit.model.segmented else words.sentence_case(name)} {slope}"], step.size


def _effect_cells(study: Study, own: ThresholdFit, size: float) -> list[str]:
    effects = candidate_effects(study.sample, own)
    if any(notice.code == "fit_failed" for notice in own.notices):
        return ["failed"] * len(effects)
    step, remark = words.term_step(study, own.threshold_term.label), ", penalised" * own.penalised
    if step.size < size:
        size, remark = step.size, f" {step.phrase}"  # its patients reach no further
    return [words.effect_with_interval(study.scale, effect, size) + remark for effect in effects]


def _note(study: Study, fit: ThresholdFit) -> str:
    parts = ["Fit is the log-likelihood less the best one's; a gap under about 2 is slight."]
    if len(fit.candidate_fits) > 1:
        parts.append("Each 95% interval takes its cutoff as fixed, so the best one's is flattered.")
    if any(own.penalised for own in fit.candidate_fits):
        parts.append("A penalised ratio stands in for the infinite one of a perfect split.")
    if fit.ordinary:
        parts.append("The ratios allow for the assay error; the counts are of the readings.")
    if any(fit.model.interactions):
        parts.append("The covariates that modify the effect are at their means.")
    parts += [f"{words.cut_text(study, cut)} was left out: {why}." for cut, why in fit.untried.items()]
    return " ".join(parts)


def candidates_table(study: Study, fit: ThresholdFit) -> Sheet:
    """A table of the user's candidate cutoffs, low to high, with the reason for each that was left out."""
    sample, (titles, size) = study.sample, effect_titles(study, fit)
    is_high, is_resampled = (
        fit.model.shape.direction == "above",
        not math.isnan(fit.wins(fit.cutpoint.estimate)),
    )
    header = ["Candidate", "Patients", "Events", *titles, "Fit", *["Best in resamples"] * is_resampled]
    fits, rows = {own.cutpoint.estimate: own for own in fit.candidate_fits}, []
    for cut in sorted(fit.model.candidates):
        members = (sample.marker > cut) == is_high
        row = [
            words.rule(study, cut, is_high),
            f"{sample.count(members):,}",
            f"{sample.event[members].sum():,.0f}",
        ]
        if own := fits.get(cut):
            gap = "best" if cut == fit.cutpoint.estimate else words.fixed(own.loglik - fit.loglik, 1)
            row += [*_effect_cells(study, own, size), gap, *[words.share(fit.wins(cut))] * is_resampled]
        else:
            row.append("left out")
        rows.append(row + ["–"] * (len(header) - len(row)))
    return counting(study, Sheet("Your candidates, side by side", header, rows, _note(study, fit)))
