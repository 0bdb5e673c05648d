"""Any method's fitted model, as the regression whose fit is checked."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import optimize

from cutlens.stats.arrays import Floats
from cutlens.stats.engine.regression import regress, rescale
from cutlens.stats.inference import Label, Term
from cutlens.stats.measurement_error.deconvolution import TrueMarker
from cutlens.stats.outcomes.base import Outcome
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.comparison.curve import SmoothFit
from cutlens.stats.subgroup.fit import SubgroupFit
from cutlens.stats.subgroup.semiparametric import Link, chances, inside
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.fitted import ThresholdFit
from cutlens.stats.threshold.latent.search import true_marker_density

Form = Literal["threshold", "curve", "line", "subgroup"]


@dataclass(frozen=True)
class CheckedModel:
    """A model's columns (terms, rows) and coefficients, with any cutpoint held where the result has it.

    The first columns are its `terms`. The rest make `curves`, whose own coefficients mean nothing singly. If
    the result is corrected for error, the columns are expectations over each patient's `true` marker.
    """

    form: Form
    sample: Sample  # whose rows the columns are of; a decision's may be in another order than its study's
    columns: Floats
    beta: Floats
    terms: tuple[Term, ...]
    is_estimable: bool
    curves: dict[str, list[int]] = field(default_factory=dict)  # the columns of each, by name
    true: TrueMarker | None = None
    link: Link = "logit"  # of a yes/no outcome

    @property
    def parts(self) -> dict[str, list[int]]:
        """The columns of each term and of each curve, by name."""
        return {self.name_of(term): [j] for j, term in enumerate(self.terms)} | self.curves

    def name_of(self, term: Term) -> str:
        """One of the `terms`, as the reader is to see it named."""
        return term.label.shown(self.sample.shown_names)


def fit_probit(outcome: Outcome, columns: Floats) -> tuple[Floats, float]:
    """The coefficients and log-likelihood of a probit regression. The first column is the intercept."""
    scaled, back = rescale(outcome, columns)
    observed = outcome.event.astype(int), np.arange(columns.shape[1])

    def deviance(beta: Floats) -> tuple[float, Floats]:
        probability, slope = chances("probit", beta @ scaled)
        return -np.log(probability[observed]).sum(), -scaled @ slope[observed]

    found = optimize.minimize(deviance, np.zeros(len(scaled)), jac=True, method="BFGS")
    return back @ found.x, -float(found.fun)


def _refitted(
    form: Form, sample: Sample, columns: Floats, labels: tuple[Label, ...], true: TrueMarker | None = None
) -> CheckedModel:
    fit = regress(sample.outcome, columns)
    terms = fit.terms(labels)
    return CheckedModel(form, sample, columns, fit.beta, terms, bool(fit.estimable.all()), true=true)


def _true_marker(sample: Sample, is_corrected: bool) -> TrueMarker | None:
    return true_marker_density(sample)[1] if is_corrected and sample.needs_correcting else None


def of_threshold(sample: Sample, fit: ThresholdFit) -> CheckedModel:
    """A hinge or steps, at the cutpoints of the `fit`."""
    design, true = Design(sample, fit.model), _true_marker(sample, fit.ordinary is not None)
    if true is None:
        is_estimable = not any(math.isnan(term.estimate) for term in fit.terms)
        return CheckedModel(
            "threshold", sample, design.columns(fit.nonlinear), fit.beta, fit.terms, is_estimable
        )
    expected = design.shape.expected(true, fit.nonlinear)
    columns = np.vstack([design.fixed, design.modifiers[0] * expected])
    return _refitted("threshold", sample, columns, design.labels, true)


def of_curve(curve: SmoothFit) -> CheckedModel:
    """A smooth curve in each arm or, if it has one term, a straight line."""
    sample, fit, first = curve.sample, curve.regression, len(curve.sample.adjusters)
    terms = fit.terms(sample.adjuster_labels, slice(first))
    form: Form = "curve" if curve.size > 1 else "line"
    name = f"{sample.shown_names[0]}, the whole {form}"
    names = [name] if sample.treatment is None else [name, f"{sample.treatment_name} × {name}"]
    places = np.arange(first, len(curve.columns)).reshape(len(names), curve.size).tolist()
    curves = dict(zip(names, places, strict=True))
    return CheckedModel(
        form, sample, curve.columns, fit.beta, terms, bool(fit.estimable.all()), curves, curve.true
    )


def of_line(sample: Sample) -> CheckedModel:
    """A straight line in each marker as measured."""
    columns = np.vstack([sample.adjusters, sample.markers])
    return _refitted("line", sample, columns, (*sample.adjuster_labels, *sample.marker_labels))


def of_subgroup(sample: Sample, fit: SubgroupFit) -> CheckedModel:
    """Ma & Yin's model: a straight line in the marker, and a treatment that acts on one side of the cut."""
    assert sample.treatment is not None
    cut, true = np.array([fit.cutpoint.estimate]), _true_marker(sample, is_corrected=True)
    marker, above = sample.marker, inside(sample.marker, 0.0, cut, "above")
    if true:
        marker, above = true.mean, true.chance_above(cut)
    acts = above if fit.model.direction == "above" else 1 - above
    columns = np.vstack([np.ones(sample.rows), marker, acts * sample.treatment, sample.covariates])
    logit = regress(sample.outcome, columns)
    beta = logit.beta if fit.model.link == "logit" else fit_probit(sample.outcome, columns)[0]
    is_estimable = bool(logit.estimable.all())
    return CheckedModel("subgroup", sample, columns, beta, (), is_estimable, true=true, link=fit.model.link)
