"""Tables of a hinge or step model."""

import math

from cutlens.components import words
from cutlens.components.results.sheet import Sheet, named_term
from cutlens.intake.study import Study
from cutlens.stats.inference import SUBSAMPLED_INTERVAL, side_in_words
from cutlens.stats.outcomes.classification import Roc
from cutlens.stats.threshold.fitted import ThresholdFit


def cutpoint_table(study: Study, fit: ThresholdFit) -> Sheet:
    """A table of each cutpoint's rule, groups and interval, and of how well the model fits."""
    sample, rows = study.sample, []
    names = words.cut_names(fit.model.shape.cut_count) * len(fit.cutpoints)
    for name, cutpoint in zip(names, fit.cutpoints, strict=False):
        marker, index = cutpoint.marker, fit.rule(sample, cutpoint.marker).index(sample)
        high = index > cutpoint.estimate
        title = "Rule" if fit.model.shape.cut_count == 1 else name.capitalize()
        rows.append([title, words.fit_rule(study, fit, cutpoint)])
        inclusive = study.includes(cutpoint.estimate, marker)
        if high.any() and not fit.model.single_index and not inclusive:
            rows.append(["Next value up", words.cut_text(study, float(index[high].min()), marker)])
        sizes = [f"{sample.count(high == side):,} {side_in_words(side, inclusive)}" for side in (False, True)]
        rows.append(["Group sizes", ", ".join(sizes)])
        if fit.model.candidates:
            tried = [words.cut_text(study, own.cutpoint.estimate) for own in fit.candidate_fits]
            rows.append(["Candidates searched", ", ".join(tried)])
        elif cutpoint.searched:
            limits = words.cut_interval(study, cutpoint)
            lowest, highest = (words.marker_value(study, end, marker) for end in cutpoint.searched)
            rows.append(["95% interval", f"{limits} ({cutpoint.interval})" if limits else "not available"])
            rows.append(["Range searched", f"{lowest} to {highest}"])
    if fit.tied_cutpoints:
        rows.append(
            ["Fit equally well", ", ".join(words.cut_text(study, cut) for cut in fit.tied_cutpoints[:20])]
        )
    if not math.isnan(fit.log_rank_cutpoint):
        rows.append(["Best log-rank split", words.rule(study, fit.log_rank_cutpoint)])
    rows.append(["Log-likelihood", words.fixed(fit.loglik, 3)])
    if fit.rivals:
        rows.append(["That of the best smooth, monotone curve", words.fixed(fit.rivals.monotone, 3)])
        rows.append(["That of a flexible curve (spline)", words.fixed(fit.rivals.flexible, 3)])
    note = ""
    if cutpoint.interval == SUBSAMPLED_INTERVAL:
        note = (
            "In simulations this kind of interval covered the true cutoff in more than 95% of trials, so it "
        )
        note += "errs on the wide side."
    return Sheet("The cutoff", ["Item", "Value"], rows, note)


def slopes_table(study: Study, fit: ThresholdFit) -> Sheet:
    """A table of a segmented hinge's slopes below and above the cutoff, for each marker and arm."""
    rows = []
    for slopes in fit.slopes:
        step = words.term_step(study, slopes.below.label)
        arm = "" if slopes.arm is None else f", on {study.arms[slopes.arm]}"
        name = f"{study.marker_labels[slopes.marker]}, {step.phrase}{arm}"
        rows.append(
            [
                name,
                *(
                    words.effect_with_interval(study.scale, term, step.size)
                    for term in (slopes.below, slopes.above)
                ),
            ]
        )
    note = f"The {study.scale.name} as the marker rises, with its 95% interval."
    if any(fit.model.interactions):
        note += " The covariates that modify it are at their means."
    return Sheet("The slope on each side", ["Marker", "Below the cutoff", "Above the cutoff"], rows, note)


def honest_table(study: Study, fit: ThresholdFit) -> Sheet:
    """A table of each threshold term's effect as it appears, and as a new study would find it."""
    rows = []
    for effect in fit.honest_effects:
        name, size = named_term(study, effect.label)
        versions = (effect.apparent, effect.corrected, effect.cross_validated)
        rows.append([name, *(words.effect(study.scale, value * size) for value in versions)])
    note = (
        "A search picks the cutoff that flatters the effect. The last two columns estimate what a new "
        f"study would find; cross-validation errs towards {study.scale.null:g}."
    )
    title = f"The {study.scale.name} without the search's optimism"
    return Sheet(title, ["Term", "Apparent", "Optimism-corrected", "Cross-validated"], rows, note)


def accuracy_table(study: Study, curve: Roc, cut: float) -> Sheet:
    """A table of the marker's accuracy as a test at `cut`, on the model's scale, and at Youden's cutoff."""
    rows = []
    for name, place in (("Model's cutoff", cut), ("Youden's cutoff", curve.youden)):
        at = study.sample.accuracy_at(place, curve.high_is_positive)
        rates = (at.sensitivity, at.specificity, at.positive_predictive, at.negative_predictive)
        rows.append([name, words.rule(study, place, curve.high_is_positive), *map(words.percent, rates)])
    rate = "the prevalence given" if study.settings.prevalence else "this study's rate of the outcome"
    note = (
        "With 95% intervals. Accuracy at a searched cutoff is flattering, and predictive values hold only "
        f"at {rate}."
    )
    if curve.tied:
        tied = ", ".join(words.cut_text(study, cut) for cut in curve.tied[:10])
        note += f" Youden's index is as high at {tied}."
    header = ["", "Positive if", "Sensitivity", "Specificity"]
    header += ["Positive predictive value", "Negative predictive value"]
    return Sheet("The marker as a test", header, rows, note)
