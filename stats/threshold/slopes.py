"""The slope on each side of a segmented hinge. Its own coefficient is only the change between them."""

from dataclasses import dataclass, replace

import numpy as np

from cutlens.stats.arrays import Floats
from cutlens.stats.inference import Label, Term, combine, wald_term
from cutlens.stats.threshold.design import Design


@dataclass(frozen=True)
class Slopes:
    """The slope on each side of a cutpoint, in one arm: log ratios per unit rise in one marker, with any
    covariates that modify them at their means."""

    marker: int
    arm: int | None
    below: Term
    above: Term


def _term(label: Label, weights: Floats, estimates: Floats, covariance: Floats, df: float) -> Term:
    used = np.flatnonzero(weights)
    variance = weights[used] @ covariance[np.ix_(used, used)] @ weights[used]
    return wald_term(
        label, combine(estimates, weights[:, None])[0], float(np.sqrt(np.maximum(variance, 0))), df
    )


def side_slopes(design: Design, terms: tuple[Term, ...], covariance: Floats) -> tuple[Slopes, ...]:
    """The slopes below and above the cutpoint, by marker and arm; empty unless the model is segmented."""
    if not design.model.segmented:
        return ()
    estimates, found = np.array([term.estimate for term in terms]), []
    df = design.sample.outcome.df
    for j, modifiers in enumerate(design.modifiers):
        label = replace(terms[design.block(j).start].label, falling=False)
        below_label = replace(label, qualifier=", slope below the {cut}")
        above_label = replace(label, qualifier=", slope above the {cut}")
        for arm in (None,) if design.sample.treatment is None else (0, 1):
            typical = modifiers.mean(axis=1)
            if arm is not None:
                typical[1] = arm
            line, change = np.zeros((2, len(terms)))
            line[design.line_block(j)] = typical
            change[design.block(j)] = typical
            # A hinge below counts a fall in the marker, so its coefficient comes off the slope.
            below, above = (
                (line, line + change) if design.shape.direction == "above" else (line - change, line)
            )
            below_term = _term(below_label, below, estimates, covariance, df)
            found.append(Slopes(j, arm, below_term, _term(above_label, above, estimates, covariance, df)))
    return tuple(found)
