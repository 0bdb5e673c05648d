"""All that is estimated about a result besides its fit. The JSON, the rule and presenters read it here."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic

from cutlens.intake.study import Study
from cutlens.methods.added_value import Added
from cutlens.methods.base import F, Method, S
from cutlens.stats.added.variables import Variables, alone_and_together
from cutlens.stats.arrays import Floats
from cutlens.stats.by_group.breakdown import Breakdown
from cutlens.stats.checks.misfit import misfit_test
from cutlens.stats.checks.model import CheckedModel
from cutlens.stats.checks.shapes import ShapeFit, compare_shapes
from cutlens.stats.claims.claim import Claim
from cutlens.stats.groups.competing import Comparison, compare_incidences
from cutlens.stats.groups.harm import Harm
from cutlens.stats.groups.horizon import AtHorizon, at_horizon
from cutlens.stats.groups.partition import Partition
from cutlens.stats.groups.summaries import Group, split
from cutlens.stats.inference import Curve, Test
from cutlens.stats.measurement_error.deconvolution import GreyZone
from cutlens.stats.shapes.comparison.curve import is_tame
from cutlens.stats.threshold.bands import effect_curve
from cutlens.stats.threshold.fitted import ThresholdFit


@dataclass(frozen=True)
class Zones:
    """A cut's grey zone with the readings as they are, and with one more for each patient."""

    cut: float
    now: GreyZone
    later: GreyZone


@dataclass(frozen=True)
class Workup(Generic[S, F]):
    """All that is estimated about a result besides its fit.

    Each part is worked out when it is first asked for, so a page pays only for what it shows.
    """

    method: Method
    analysis: S
    study: Study
    fit: F
    harm: Harm | None = None
    added: Added | None = None
    breakdown: Breakdown | None = None

    @cached_property
    def claim(self) -> Claim:
        """What the result asserts."""
        return self.method.claim(self.fit)

    @cached_property
    def partition(self) -> Partition:
        """The groups in which patients are described: by the cutoff or, without one, by a stand-in."""
        return self.method.partition(self.study, self.fit)

    @property
    def rule_by_group(self) -> Partition | None:
        """The partition with a cutoff for each group, if the groups' cutoffs differ and make a rule."""
        return self.breakdown.rule if self.breakdown else None

    @property
    def dividing_cuts(self) -> tuple[float, ...]:
        """The fitted cuts that patients are sorted by, and so can be sorted wrongly by; maybe none."""
        return self.partition.cuts if self.method.divides(self.fit) else ()

    @property
    def is_searched(self) -> bool:
        """Whether the cutpoint was searched for, so that the outcome had a say in the groups."""
        return bool(self.fit.cutpoint and self.fit.cutpoint.searched)

    @property
    def threshold(self) -> ThresholdFit | None:
        """The result's threshold model, if it has one."""
        return self.method.threshold(self.fit)

    @cached_property
    def groups(self) -> list[Group]:
        """Each group's outcome and crude effect, from the lowest side up."""
        return split(self.study.sample, self.partition)

    @cached_property
    def at_horizon(self) -> AtHorizon | None:
        """The groups' risks by the horizon, if one is set."""
        if self.analysis.horizon is None:
            return None
        return at_horizon(self.study.sample, self.partition, self.analysis.horizon, bool(self.dividing_cuts))

    @cached_property
    def incidences(self) -> list[Comparison]:
        """The groups compared by rate and by cumulative incidence; empty unless events compete."""
        if not self.analysis.competing_states:
            return []
        return compare_incidences(self.study.sample, self.partition)

    @cached_property
    def grey_zones(self) -> list[Zones]:
        """The grey zones of each of the `dividing_cuts`; empty without an assay error."""
        return self.zones_at(self.dividing_cuts)

    def zones_at(self, cuts: Sequence[float]) -> list[Zones]:
        """The grey zones of these cuts; empty without an assay error."""
        found = {cut: self.study.grey_zones(cut) for cut in cuts}
        return [Zones(cut, *zones) for cut, zones in found.items() if zones]

    def effect_along(self, grid: Floats, arm: int | None = None) -> Curve:
        """The `threshold`'s effect, or an `arm`'s level, along the marker; its band allows for the search."""
        assert self.threshold is not None
        return effect_curve(self.study.sample, self.threshold, grid, arm)

    @cached_property
    def variables(self) -> Variables:
        """Each variable alone and all together, with any threshold held where it was found."""
        assert self.added is not None
        sample, threshold = self.added.study.sample, self.threshold
        is_line = len(sample.markers) > 1 or (not self.added.value.is_bent and is_tame(sample.marker))
        held = (threshold.model, threshold.nonlinear) if threshold else None
        return alone_and_together(sample, held, is_line or self.method.is_straight(self.fit))

    @cached_property
    def checked(self) -> CheckedModel:
        """The fitted model, as the regression whose fit is checked."""
        return self.method.checked(self.study, self.fit)

    @cached_property
    def misfit(self) -> Test:
        """The test of whether the `checked` model misses part of the marker's effect."""
        return misfit_test(self.checked)

    @cached_property
    def rival_shapes(self) -> list[ShapeFit]:
        """The `checked` model beside a line, a curve and the thresholds.

        Empty if they would not compare: they take the marker as measured, and let a treatment act anywhere.
        """
        model = self.checked
        if model.true or model.form == "subgroup":
            return []
        return compare_shapes(model.sample, self.threshold, model.columns if model.form == "curve" else None)
