"""One effect estimated in each group, and the tests of whether it, or the whole curve, differs.

All groups are in one model. Each has its own baseline risk and its own effect of any treatment, and they
share the covariates' effects, so a small group can bear many covariates.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from cutlens.stats.adjustment.pooling import regress_pooled
from cutlens.stats.arrays import Floats
from cutlens.stats.by_group.samples import subsample, within_groups
from cutlens.stats.calibration import RISK_KNOT_SHARES
from cutlens.stats.inference import Label, Term, Test, untested, wald_term
from cutlens.stats.numerics.smoothing import landmarks, natural_spline
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.comparison.curve import tame_scale
from cutlens.stats.threshold.significance.nested import likelihood_ratio_test, score_test

Basis = Callable[[Sample], Floats]  # (columns, rows); the last is the effect, and any others go with it
_SAME_EFFECT = "The effect is the same in every group"
_SAME_CURVE = "The marker's curve is the same in every group"
TOO_FEW_GROUPS = "fewer than two groups can be judged"
_MOST_KNOTS = 5


@dataclass(frozen=True)
class _Joint:
    """The groups' patients together, with the columns that every model of them has."""

    sample: Sample
    members: Floats  # (groups, rows), 1 or 0
    base: Floats

    @classmethod
    def of(cls, sample: Sample, codes: Sequence[int]) -> "_Joint":
        assert sample.group is not None
        chosen = subsample(sample, np.isin(sample.group, codes))
        assert chosen.group is not None
        joint = within_groups(chosen, chosen.group)
        members = np.array([joint.group == code for code in codes], dtype=float)
        arms = [] if joint.treatment is None else members[1:] * joint.treatment
        return cls(joint, members, np.vstack([joint.adjusters, *arms]))

    def in_each(self, columns: Floats) -> Floats:
        """Each of the `columns` times each group's indicator."""
        return (columns[:, None] * self.members).reshape(-1, self.sample.rows)


@dataclass(frozen=True)
class Effects:
    """An effect in `each` of some groups, by code; the one that they share `within` them; and `overall`, when
    the same patients are compared regardless of group."""

    each: dict[int, Term]
    differs: Test
    within: Term
    overall: Term

    def against(self, way: float) -> list[int]:
        """The groups whose effect is clearly of the other sign than `way`, if the groups differ at all."""
        opposed = [code for code, term in self.each.items() if term.excludes_zero and term.estimate * way < 0]
        return opposed if self.differs.rejects else []

    @property
    def are_confounded(self) -> bool:
        """Whether a clear overall effect is gone, or reversed, once patients are compared within groups."""
        within, overall = self.within, self.overall
        stays = within.excludes_zero and within.estimate * overall.estimate > 0
        is_ruled_out = overall.estimate < within.lower or overall.estimate > within.upper
        return overall.excludes_zero and is_ruled_out and not stays


def _columns(sample: Sample, basis: Basis, predictive: bool) -> Floats:
    columns = basis(sample)
    return np.vstack([columns, columns * sample.by_arm[1]]) if predictive else columns


def _last_terms(sample: Sample, columns: list[Floats], label: Label) -> tuple[Term, ...]:
    """The terms of the last of these blocks of columns."""
    fit, last = regress_pooled(sample, np.vstack(columns)), slice(-len(columns[-1]), None)
    return fit.terms((label,) * len(columns[-1]), last)


def group_effects(
    sample: Sample, codes: Sequence[int], basis: Basis, label: Label, predictive: bool
) -> Effects:
    """The effect in each of the groups with these `codes`, and the test of whether it differs.

    If `predictive`, the effect is the basis's interaction with the treatment.
    """
    differs, unknown = untested(_SAME_EFFECT, TOO_FEW_GROUPS), wald_term(label, math.nan, math.nan)
    if not codes:
        return Effects({}, differs, unknown, unknown)
    joint = _Joint.of(sample, codes)
    columns = _columns(joint.sample, basis, predictive)
    null, own = np.vstack([joint.base, joint.in_each(columns[:-1])]), joint.in_each(columns[-1:])
    if len(codes) > 1:
        test = score_test(joint.sample, np.vstack([null, columns[-1]]), own[1:], _SAME_EFFECT)
        differs = differs if math.isnan(test.p) else test
    mixed = subsample(sample, np.isin(np.asarray(sample.group), codes))
    *others, effect = _columns(mixed, basis, predictive)
    return Effects(
        each=dict(zip(codes, _last_terms(joint.sample, [null, own], label), strict=True)),
        differs=differs,
        within=_last_terms(joint.sample, [null, columns[-1:]], label)[0],
        overall=_last_terms(mixed, [mixed.adjusters, *others, effect[None]], label)[0],
    )


def knots_for(events: int) -> tuple[float, ...]:
    """The quantiles of the knots of a spline that is compared between groups with so many events."""
    ladder = [shares for least, shares in RISK_KNOT_SHARES.items() if events >= least]
    return next(shares for shares in ladder if len(shares) <= _MOST_KNOTS)


def curves_differ(sample: Sample, codes: Sequence[int], fewest_events: int, predictive: bool) -> Test:
    """Whether a spline in the marker differs between these groups; or, if `predictive`, its interaction with
    the treatment. The smallest group's `fewest_events` decide the number of knots."""
    if len(codes) < 2:
        return untested(_SAME_CURVE, TOO_FEW_GROUPS)
    joint = _Joint.of(sample, codes)
    values = tame_scale(joint.sample.marker)(joint.sample.marker)
    knots = landmarks(values, knots_for(fewest_events))
    spline, base = natural_spline(knots, values) if len(knots) > 2 else values[None], joint.base
    if predictive:
        spline, base = spline * joint.sample.by_arm[1], np.vstack([base, joint.in_each(spline)])
    added = (spline[:, None] * joint.members[1:]).reshape(-1, joint.sample.rows)
    return likelihood_ratio_test(joint.sample, np.vstack([base, spline]), added, _SAME_CURVE)
