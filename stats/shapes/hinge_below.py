"""The hinge in a mirror: level above the cutpoint, and a straight line below it.

Each part is that of the hinge above on the negated marker, so the two always agree.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cutlens.errors import NotEstimableError
from cutlens.stats.arrays import Counts, Floats, Ints
from cutlens.stats.measurement_error.deconvolution import TrueMarker
from cutlens.stats.numerics.ranks import Ranks
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.base import Features, Nodes, Profile, Search
from cutlens.stats.shapes.hinge import HINGE, Hinge
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.search.candidates import hinge_grid, no_room


def _negated(sample: Sample) -> Sample:
    return replace(sample, markers=-sample.markers)


def _mirrored(design: Design) -> Design:
    return Design(_negated(design.sample), replace(design.model, shape=HINGE), -design.medians)


def _reflected(design: Design, nonlinear: Floats) -> Floats:
    """The nonlinear parameters in the mirror: cutpoints change sign, and a single index's weights do not."""
    return np.concatenate([-nonlinear[: design.cut_count], nonlinear[design.cut_count :]])


class HingeBelow(Hinge):
    """The shape max(cut - marker, 0), whose coefficient is per unit fall in the marker."""

    button = "Hinge below"
    explained = "A hinge below has no effect above the cutoff, and a growing one under it."
    described = "a hinge, flat above a cutpoint and linear below it (Liu & Chen)"
    qualifiers = (" below the {cut}",)
    direction = "below"
    compared_with = "the highest values"

    def basis(self, marker: Floats, cut: Floats | float) -> Floats:
        """How far the marker is below the cut, and 0 at or above it."""
        return HINGE.basis(-marker, -cut)

    def gradient(self, marker: Floats, cut: float) -> Floats:
        """The hinge's derivative in the marker: -1 below the cut, and otherwise 0."""
        return -HINGE.gradient(-marker, -cut)

    def refuse_unsuitable(self, design: Design) -> None:
        """Raise as `Hinge` does, and also if ties leave no room for a search.

        Those are refused here, since the mirror would blame the wrong end of the marker.
        """
        super().refuse_unsuitable(design)
        sample, share = design.sample, design.model.min_share
        if not design.model.searched or design.model.single_index:
            return
        for marker, name in zip(sample.markers, sample.shown_names, strict=True):
            try:
                hinge_grid(-marker, sample.share, name, share, 2)
            except NotEstimableError:
                raise no_room(marker, name, share) from None

    def candidates(self, sample: Sample, min_share: float) -> Floats:
        """The ascending cuts for the tests, at evenly spaced quantiles of the marker."""
        return -HINGE.candidates(_negated(sample), min_share)[::-1]

    def search(self, design: Design) -> Search:
        """The best cutpoints and profiles: those of a hinge above on the negated marker, turned back."""
        search = HINGE.search(_mirrored(design))
        profiles = tuple(Profile(-profile.cuts[::-1], profile.loglik[::-1]) for profile in search.profiles)
        return replace(search, nonlinear=_reflected(design, search.nonlinear), profiles=profiles)

    def locate(self, design: Design) -> Floats:
        """The best nonlinear parameters, for a resample: those of a hinge above on the negated marker."""
        return _reflected(design, HINGE.locate(_mirrored(design)))

    def refits(self, design: Design) -> Callable[[Counts], Floats] | None:
        """The compiled search of resamples, in the mirror."""
        above = HINGE.refits(_mirrored(design))
        return None if above is None else lambda counts: -above(counts)

    def sturdy_basis(
        self, features: Features, ranks: Ranks, cuts: Floats, rows: Ints, searched: bool
    ) -> Floats:
        """(cuts, 1, rows): hinges below in a bounded score of the marker's rank, to test the interaction."""
        return HINGE.sturdy_basis(features, ranks.negated, -cuts, rows, searched)

    def expected(self, marker: TrueMarker, cuts: Floats) -> Floats:
        """(cuts, rows): the mean of max(cut - true value, 0) for each patient."""
        return HINGE.expected(marker.negated, -cuts)

    def nodes(self, marker: TrueMarker, cut: float, scale: float) -> Nodes:
        """Each patient's distribution of the true hinge divided by `scale`; first zero, for above the cut."""
        return HINGE.nodes(marker.negated, -cut, scale)


HINGE_BELOW = HingeBelow()
