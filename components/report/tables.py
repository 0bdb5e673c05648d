"""Results as tables of text."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cutlens.components import words
from cutlens.intake.categories import Levels
from cutlens.intake.study import Study
from cutlens.stats.arrays import Bools
from cutlens.stats.binary.classification import Roc, accuracy
from cutlens.stats.binary.subgroup_test import SubgroupFit
from cutlens.stats.error.corrected_cox import CorrectedFit
from cutlens.stats.error.views import Attempt, ScoreCurves
from cutlens.stats.inference import Term, Test
from cutlens.stats.subgroups import Group, Subgroups
from cutlens.stats.threshold.checks import ShapeFit, SurvivalChecks
from cutlens.stats.threshold.model import ThresholdFit

_ORDINARY = "Ignoring the error"
_INTERVALS = {"calibrated": "Bootstrap-calibrated", "chi_square": "Chi-square inversion", "wald": "Wald"}


@dataclass(frozen=True)
class Sheet:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""


def _ratio_header(study: Study) -> str:
    return f"{words.sentence_case(words.ratio_name(study))} (95% interval)"


def _per(study: Study, role: str, name: str, step_shape: bool) -> tuple[str, float]:
    """A term's name with the rise that its ratio is quoted for, and that rise."""
    if step_shape or role in ("treatment", "intercept") or name in study.sample.covariate_names:
        return name, 1.0
    for j, marker in enumerate(study.sample.marker_names):
        if (
            name.removesuffix(" above the cutpoint")
            .removesuffix(", slope throughout")
            .endswith((marker, "marker index"))
        ):
            step = words.marker_step(study, j)
            return f"{name.replace(marker, study.marker_names[j])}, {step.phrase}", step.size
    return name, 1.0


def _named(study: Study, term: Term, step_shape: bool = False) -> tuple[str, float]:
    name, size = _per(study, term.role, term.name, step_shape)
    return name.replace(study.sample.marker_names[0], study.settings.marker).replace(
        "cutpoint", "cutoff"
    ), size


def terms_table(study: Study, fit: ThresholdFit | CorrectedFit | SubgroupFit) -> Sheet:
    step_shape = isinstance(fit, ThresholdFit) and fit.model.shape == "step"
    searched = not isinstance(fit, CorrectedFit) and fit.cutpoint.searched is not None
    probit = isinstance(fit, SubgroupFit) and fit.model.link == "probit"
    failed = isinstance(fit, CorrectedFit) and bool(fit.failure)
    ordinary = (
        fit.naive * study.sample.noisy
        if isinstance(fit, CorrectedFit)
        else fit.ordinary.terms
        if fit.ordinary
        else ()
    )
    rows = []
    for k, term in enumerate(fit.terms):
        name, size = _named(study, term, step_shape)
        ratios = [
            "–" if probit or term.role == "intercept" else words.term_ratio(own, size)
            for own in (term, *ordinary[k : k + 1])
        ]
        row = [name, *ratios, words.p_value(term.p), words.number(term.estimate), words.number(term.se)]
        rows.append([name, "failed", *ratios[1:], "–", "–", "–"] if failed else row)
    for weight in fit.index_weights if isinstance(fit, ThresholdFit) else ():
        rows.append(
            [
                weight.name,
                "–",
                words.p_value(weight.p),
                words.number(weight.estimate),
                words.number(weight.se),
            ]
        )
    p = "Uncorrected p" if searched else "Wald p" if isinstance(fit, CorrectedFit) else "p"
    note = "Uncorrected p-values ignore the search for the cutoff and are too small. " if searched else ""
    note += (
        f"Coefficients are {'on the probit scale' if probit else 'log ratios'} per unit of "
        f"{' or '.join(study.sample.marker_names)}."
        if not step_shape
        else ""
    )
    return Sheet(
        "The model's terms",
        ["Term", _ratio_header(study), *[_ORDINARY] * bool(ordinary), p, "Coefficient", "SE"],
        rows,
        note.strip(),
    )


def p_value_table(
    tests: dict[str, Test], searched: bool, ordinary: dict[str, Test] | None = None, primary: str = ""
) -> Sheet:
    rows = [
        [
            words.TESTS[name] + (" (primary)" if name == primary else ""),
            words.p_value(test.p),
            *([words.p_value(ordinary[name].p)] if ordinary else []),
            "–"
            if math.isnan(test.statistic)
            else words.number(test.statistic) + (f" ({test.df} df)" if test.df else ""),
            words.sentence_case(test.method),
        ]
        for name, test in sorted(tests.items(), key=lambda item: item[0] != primary)
    ]
    note = (
        "Only the primary test decides the verdict. Picking the smallest of these p-values would be one "
        "more search."
        if primary
        else ""
    )
    header = [
        "Test",
        "Corrected p" if searched and not primary else "p",
        *[f"p, {_ORDINARY.lower()}"] * bool(ordinary),
        "Statistic",
        "How",
    ]
    return Sheet("Tests that allow for the search" if searched else "Tests", header, rows, note)


def cutpoint_table(study: Study, fit: ThresholdFit) -> Sheet:
    sample, rows = study.sample, []
    for j, cutpoint in enumerate(fit.cutpoints):
        index = fit.index(sample, j)
        high = index > cutpoint.estimate
        rows.append(["Rule", words.fit_rule(study, fit, j)])
        if high.any() and not fit.model.single_index:
            rows.append(["Next value up", words.cut_text(study, float(index[high].min()), j)])
        rows.append(["Group sizes", f"{sample.count(~high):,} at or below, {sample.count(high):,} above"])
        if cutpoint.searched:
            interval = words.cut_interval(study, cutpoint, j)
            rows.append(
                ["95% interval", f"{interval} ({cutpoint.interval})" if interval else "not available"]
            )
            rows.append(
                [
                    "Range searched",
                    " to ".join(words.number(study.cut_in_units(end, j)) for end in cutpoint.searched),
                ]
            )
    if fit.tied_cutpoints:
        rows.append(
            ["Fit equally well", ", ".join(words.cut_text(study, cut) for cut in fit.tied_cutpoints[:20])]
        )
    if not math.isnan(fit.log_rank_cutpoint):
        rows.append(["Best log-rank split", words.rule(study, fit.log_rank_cutpoint)])
    rows.append(["Log-likelihood", f"{fit.loglik:.3f}"])
    note = (
        "In simulations with 500 patients this kind of 95% interval covered the true cutoff in STEPCOVER "
        "of trials."
        if cutpoint.interval.startswith("m-out")
        else ""
    )
    return Sheet("The cutoff", ["Item", "Value"], rows, note)


def honest_table(study: Study, fit: ThresholdFit) -> Sheet:
    rows = []
    for effect in fit.honest_effects:
        name, size = _named(
            study,
            next(term for term in fit.terms if term.name == effect.label.name),
            fit.model.shape == "step",
        )
        rows.append(
            [
                name,
                *(
                    words.ratio(value * size)
                    for value in (effect.apparent, effect.corrected, effect.cross_validated)
                ),
            ]
        )
    note = (
        "A search picks the cutoff that flatters the effect. The last two columns estimate what a new "
        "study would find; cross-validation errs towards 1."
    )
    return Sheet(
        f"The {words.ratio_name(study)} without the search's optimism",
        ["Term", "Apparent", "Optimism-corrected", "Cross-validated"],
        rows,
        note,
    )


def _median(group: Group) -> str:
    if group.survival is None:
        return words.NOT_ESTIMABLE
    estimate, lower, upper = (
        words.number(value) if math.isfinite(value) else "not reached" for value in group.survival.median
    )
    return estimate if lower == "not reached" else f"{estimate} ({lower} to {upper})"


def groups_table(study: Study, subgroups: Subgroups, sides: tuple[str, str], searched: bool = True) -> Sheet:
    rows = []
    for group in subgroups.groups:
        compared = group.high if group.arm is None else group.arm == 1
        effect = (
            words.term_ratio(subgroups.effects[0 if group.arm is None else group.high])
            if compared
            else "reference"
        )
        name = sides[group.high] + ("" if group.arm is None else f", {study.arms[group.arm]}")
        rows.append(
            [
                name,
                f"{group.rate.total:,}",
                f"{group.rate.count:,}",
                _median(group) if study.survival else words.percent(group.rate),
                effect,
            ]
        )
    summary = (
        f"Median {words.time_title(study).replace('Follow-up', 'time to event')}"
        if study.survival
        else "Rate (95% interval)"
    )
    note = "Not adjusted for covariates." + (
        " The intervals do not allow for the cutoff having been picked from these data." if searched else ""
    )
    return Sheet("The groups", ["Group", "Patients", "Events", summary, _ratio_header(study)], rows, note)


def baseline_table(study: Study, subgroups: Subgroups, sides: tuple[str, str]) -> Sheet:
    sample = study.sample
    high = np.any([group.rows for group in subgroups.groups if group.high], axis=0)
    first = np.ones(sample.rows, dtype=bool)
    if sample.patient is not None and sample.time is not None:
        order = np.lexsort((sample.time, sample.patient))
        first[order[1:]] = np.diff(sample.patient[order]) != 0
    columns = [first, first & ~high, first & high]

    def share(flags: Bools) -> list[str]:
        return [
            f"{flags[rows].sum():,} ({flags[rows].mean():.0%})" if rows.any() else "–" for rows in columns
        ]

    rows = [["Patients", *(f"{own.sum():,}" for own in columns)]]
    if sample.treatment is not None:
        rows += [[label, *share(sample.treatment == arm)] for arm, label in enumerate(study.arms)]
    for name, values in (
        dict(zip(study.marker_names, study.measured, strict=True)) | study.covariates
    ).items():
        if isinstance(values, Levels):
            rows += [
                [f"{name}: {values.labels[k]}", *share(values.codes == k)] for k in np.unique(values.codes)
            ]
        else:
            quartiles = [
                map(words.number, np.quantile(values[own], [0.5, 0.25, 0.75])) if own.any() else "–––"
                for own in columns
            ]
            rows.append([name, *("{} ({} to {})".format(*own) for own in quartiles)])
    return Sheet(
        "Baseline characteristics", ["", "All", *sides], rows, "Count (share), or median (quartiles)."
    )


def flow_table(study: Study) -> Sheet:
    sample = study.sample
    rows = [
        ["Rows in the table", f"{study.table_rows:,}"],
        *([f"Left out: {reason}", f"{count:,}"] for reason, count in study.excluded.items()),
    ]
    return Sheet(
        "Patient flow",
        ["Step", "Count"],
        [*rows, ["Patients analysed", f"{sample.patients:,}"], ["Events", f"{sample.events:,}"]],
    )


def readings_table(study: Study) -> Sheet:
    rows = [
        [name, one.value, f"{one.count:,}", one.meaning]
        for name, readings in study.readings.items()
        for one in readings
    ]
    return Sheet("How the codes were read", ["Column", "Value", "Rows", "Read as"], rows)


def accuracy_table(study: Study, curve: Roc, cut: float) -> Sheet:
    rows = []
    for name, place in (("Model's cutoff", cut), ("Youden's cutoff", curve.youden)):
        at = accuracy(study.sample.marker, study.sample.event, place, curve.high_is_positive)
        rates = (at.sensitivity, at.specificity, at.positive_predictive, at.negative_predictive)
        rows.append([name, words.rule(study, place, curve.high_is_positive), *map(words.percent, rates)])
    note = (
        "With 95% intervals. Accuracy at a searched cutoff is flattering, and predictive values hold only "
        "at this study's rate of the outcome."
    )
    if curve.tied:
        note += (
            " Youden's index is as high at "
            f"{', '.join(words.cut_text(study, cut) for cut in curve.tied[:10])}."
        )
    header = [
        "",
        "Positive if",
        "Sensitivity",
        "Specificity",
        "Positive predictive value",
        "Negative predictive value",
    ]
    return Sheet("The marker as a test", header, rows, note)


def shapes_table(shapes: Sequence[ShapeFit]) -> Sheet:
    rows = [
        [
            words.sentence_case(one.name),
            *(
                ["–"] * 4
                if math.isnan(one.loglik)
                else [
                    f"{one.loglik:.2f}",
                    str(one.parameters),
                    f"{one.aic:.1f}",
                    "–" if math.isnan(one.concordance) else f"{one.concordance:.3f}",
                ]
            ),
        ]
        for one in shapes
    ]
    problems = "".join(
        f" {words.sentence_case(one.name)}: {one.problem.rstrip('.')}." for one in shapes if one.problem
    )
    note = (
        "Lower AIC is better; a searched cutoff counts as a parameter. Concordance of 0.5 is chance; it is "
        "not given with delayed entry."
    )
    return Sheet(
        "Line, hinge or step?",
        ["Shape", "Log-likelihood", "Parameters", "AIC", "Concordance"],
        rows,
        note + problems,
    )


def proportional_table(terms: Sequence[Term], checks: SurvivalChecks) -> Sheet:
    named = zip(
        [*(term.name for term in terms), "All terms"],
        [*checks.proportional, checks.proportional_overall],
        strict=True,
    )
    rows = [[name, words.number(test.statistic), words.p_value(test.p)] for name, test in named]
    return Sheet(
        "Proportional hazards",
        ["Term", "Statistic", "p"],
        rows,
        "A small p means that the hazard ratio changes over follow-up.",
    )


def estimators_table(study: Study, attempts: Sequence[Attempt]) -> Sheet:
    named = [_named(study, term) for term in attempts[0].terms]
    rows = [
        [
            words.ESTIMATORS[one.estimator],
            *(
                ["failed"] * len(named)
                if one.failure
                else [words.term_ratio(term, size) for term, (_, size) in zip(one.terms, named, strict=True)]
            ),
        ]
        for one in attempts
    ]
    note = "".join(
        f" {words.ESTIMATORS[one.estimator]} failed: {one.failure.rstrip('.')}."
        for one in attempts
        if one.failure
    )
    return Sheet(
        "Hazard ratios by every estimator",
        ["Estimator", *(name for name, _ in named)],
        rows,
        f"With 95% intervals.{note}",
    )


def intervals_table(study: Study, fit: CorrectedFit) -> Sheet:
    kinds = [kind for kind in _INTERVALS if kind in fit.intervals]
    rows = []
    for k, term in enumerate(fit.terms):
        name, size = _named(study, term)
        rows.append(
            [
                name,
                *(
                    " to ".join(words.ratio(limit * size) for limit in fit.intervals[kind][k])
                    for kind in kinds
                ),
            ]
        )
    wald = words.wald_advice(study)
    missing = "" if "calibrated" in kinds else ", which needs resampling"
    note = (
        f"With {study.sample.rows:,} patients, trust the bootstrap-calibrated interval{missing}. The Wald "
        f"interval {wald}; the chi-square one is too narrow when the error is large."
    )
    return Sheet(
        "The augmented score's intervals", ["Term", *(_INTERVALS[kind] for kind in kinds)], rows, note
    )


def roots_table(study: Study, curves: ScoreCurves) -> Sheet:
    size = words.marker_step(study).size
    rows = [
        [
            f"{words.sentence_case(name)} score",
            words.number(math.exp(min(root.value * size, 700))),
            "Usable: the score falls through zero"
            if root.appropriate
            else "False: the score rises through zero",
        ]
        for name, roots in curves.roots.items()
        for root in roots
    ]
    rows += [
        [f"{words.sentence_case(name)} score", "–", "No usable root"]
        for name, roots in curves.roots.items()
        if not any(root.appropriate for root in roots)
    ]
    lowest, highest = (
        words.number(math.exp(min(end * size, 700)), 2) for end in curves.coefficients[[0, -1]]
    )
    gaps = (
        " The other terms have no solution in part of that window."
        if any(np.isnan(values).any() for values in curves.values.values())
        else ""
    )
    return Sheet(
        "Every root",
        ["Function", "Hazard ratio", "Kind"],
        rows,
        f"Between hazard ratios of {lowest} and {highest}, with the other terms profiled out.{gaps}",
    )


def _effect_header(fit: SubgroupFit) -> list[str]:
    return [
        f"{'Odds ratio' if fit.model.link == 'logit' else 'Probit coefficient'} (95% interval)",
        *[_ORDINARY] * bool(fit.ordinary),
    ]


def candidates_table(study: Study, fit: SubgroupFit) -> Sheet:
    rows = [
        [
            f"{study.settings.marker} {'>' if fit.model.direction == 'above' else '≤'} "
            f"{words.cut_text(study, one.cut)}",
            f"{one.patients:,}",
            f"{one.responders:,}",
            *(
                words.subgroup_effect(fit.model.link, own.candidates[k].effect)
                for own in (fit, fit.ordinary)
                if own
            ),
            f"No: {one.dropped}" if one.dropped else "Yes",
        ]
        for k, one in enumerate(fit.candidates)
    ]
    return Sheet(
        "The candidates",
        ["Subgroup", "Patients", f"With {study.settings.outcome}", *_effect_header(fit), "In the joint test"],
        rows,
    )


def sides_table(study: Study, fit: SubgroupFit) -> Sheet:
    fits, cut = [own for own in (fit, fit.ordinary) if own], fit.split
    rows = [["All patients", *(words.subgroup_effect(fit.model.link, own.overall) for own in fits)]]
    rows += [
        [side, *(words.subgroup_effect(fit.model.link, own.sides[k]) for own in fits)]
        for k, side in enumerate((words.rule(study, cut), words.rule(study, cut, False)))
    ]
    rows.append(
        [
            "The model's cutoff",
            *(
                f"{words.cut_text(study, own.cutpoint.estimate)} "
                f"({words.cut_interval(study, own.cutpoint) or 'no interval'})"
                for own in fits
            ),
        ]
    )
    note = "Each side's interval takes the cutoff as known."
    if fit.ordinary:
        note += f" Ignoring the error, the sides are split at {words.cut_text(study, fit.ordinary.split)}."
    if not math.isnan(fit.likelihood_cutpoint):
        note += (
            f" Procedures A and B would cut at {words.cut_text(study, fit.likelihood_cutpoint)}, by profile "
            "likelihood."
        )
    return Sheet("The treatment effect on each side", ["Patients", *_effect_header(fit)], rows, note)
