"""Which cutpoints a search may try."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cutlens.errors import DataError, NotEstimableError
from cutlens.stats.arrays import Bools, Floats, Ints, thin
from cutlens.stats.calibration import MOSTLY_TIED_SHARE
from cutlens.stats.inference import Notice
from cutlens.stats.sample import Sample
from cutlens.stats.tolerances import PATIENT_SLACK


class Readings(Protocol):
    """As much of a `Sample`, or of a resample, as decides where it may be cut."""

    @property
    def marker(self) -> Floats:
        """(rows,), on the model's scale."""

    @property
    def share(self) -> Floats | None:
        """(rows,): how many patients each row counts for; None if one each."""

    @property
    def treatment(self) -> Floats | None:
        """(rows,): 1 for the treated; None without arms."""

    @property
    def shown_names(self) -> tuple[str, ...]:
        """The names of the markers, for a refusal."""


def _commonest(marker: Floats) -> tuple[float, bool]:
    """The share of the rows at the commonest value, and whether that is the lowest value."""
    counts = np.unique(marker, return_counts=True)[1]
    return counts.max() / len(marker), bool(np.argmax(counts) == 0)


def no_room(marker: Floats, name: str, min_share: float) -> NotEstimableError:
    """The refusal of a marker whose ties leave nothing to search."""
    share, lowest = _commonest(marker)
    value = "its lowest value (often zero or a detection limit)" if lowest else "a single value"
    return NotEstimableError(
        f"No cutpoint of “{name}” leaves the minimum group size, {min_share:.0%} of the patients, on each "
        "side: "
        f"{share:.0%} of them share {value}. Lower the minimum share (min_share), or analyse the patients "
        "with other values on their own."
    )


def refuse_two_values(sample: Sample) -> None:
    """Raise if a marker has no value between its lowest and its highest."""
    for marker, name in zip(sample.markers, sample.shown_names, strict=True):
        if not np.any((marker > marker.min()) & (marker < marker.max())):
            raise DataError(
                f"“{name}” has only two distinct values, so there is no cutpoint to find. "
                "Use it as a covariate, or pick a continuous marker."
            )


def tied_marker_notices(sample: Sample) -> list[Notice]:
    """A warning if the first marker has one and the same value in half or more of the rows."""
    share, lowest = _commonest(sample.marker)
    if share < MOSTLY_TIED_SHARE:
        return []
    value = "the lowest value (often zero or a detection limit)" if lowest else "one value"
    message = (
        f"{share:.0%} of the patients share {value} of “{sample.shown_names[0]}”. No cutpoint can split "
        "them, "
        "so the result mostly compares them with everyone else."
    )
    return [Notice("marker_mostly_tied", message)]


def distinct(ordered: Floats) -> Floats:
    """The values of an ascending array, each once."""
    return ordered[_last_of_each(ordered)]


def _last_of_each(ordered: Floats) -> Ints:
    is_last = np.ones(len(ordered), dtype=bool)
    is_last[:-1] = ordered[1:] != ordered[:-1]
    return is_last.nonzero()[0]


def hinge_grid(marker: Floats, share: Floats | None, name: str, min_share: float, points: int) -> Floats:
    """Observed values at evenly spaced quantiles, and evenly spaced cuts as well where ties leave few."""
    order = marker.argsort()
    ordered, patients = (
        marker[order],
        np.arange(1.0, len(marker) + 1) if share is None else share[order].cumsum(),
    )
    shares = min_share + np.arange(points) * ((1 - 2 * min_share) / (points - 1))
    grid = distinct(ordered[patients.searchsorted(shares * patients[-1] - PATIENT_SLACK)])
    if grid[-1] == ordered[-1] and len(grid) > 1:
        # A hinge anywhere in the last gap describes the same model, and one at the maximum is empty.
        grid = np.unique(np.minimum(grid, ordered[np.searchsorted(ordered, ordered[-1]) - 1]))
    if len(grid) < 2:
        raise no_room(marker, name, min_share)
    if len(grid) < points // 2:
        grid = np.union1d(grid, (grid[:-1, None] + np.diff(grid)[:, None] * [1 / 3, 2 / 3]).ravel())
    return grid


class StepCuts:
    """Every distinct value that leaves `min_share` of the patients, and both arms, on each side."""

    def __init__(self, sample: Readings, min_share: float) -> None:
        self.order = sample.marker.argsort()
        ordered = sample.marker[self.order]
        last_rows = _last_of_each(ordered)
        patients = last_rows + 1.0 if sample.share is None else sample.share[self.order].cumsum()[last_rows]
        self.least = max(min_share * patients[-1] - PATIENT_SLACK, PATIENT_SLACK)
        usable = (np.minimum(patients, patients[-1] - patients) >= self.least).nonzero()[0]
        if not len(usable):
            raise no_room(sample.marker, sample.shown_names[0], min_share)
        roomy, arms = len(usable), []
        if sample.treatment is not None:
            treated = sample.treatment[self.order].cumsum()[last_rows]
            arms = [treated, last_rows + 1 - treated]
        for in_arm in arms:
            usable = usable[(in_arm[usable] > 0) & (in_arm[usable] < in_arm[-1])]
        if not len(usable):
            raise NotEstimableError(
                f"No cutpoint of “{sample.shown_names[0]}” has both arms on each side: the marker all but "
                "decides the treatment, so an interaction is not estimable. Analyse the marker without the "
                "treatment column."
            )
        self.one_armed = roomy - len(usable)
        # At or below each cut: the rows, the patients, and the rows of each arm.
        self.rows, self.patients = last_rows[usable] + 1, patients[usable]
        self.arms = [in_arm[usable] for in_arm in arms]
        self.cuts = ordered[self.rows - 1]

    def first_upper(self) -> Ints:
        """For each cut, the first above it that leaves enough patients, and both arms, between them."""
        first = self.patients.searchsorted(self.patients + self.least)
        for in_arm in self.arms:
            first = np.maximum(first, in_arm.searchsorted(in_arm, "right"))
        return first


@dataclass(frozen=True)
class Pairs:
    """The pairs of `cuts` that make three large enough groups. Pairs are given as places among the cuts."""

    cuts: Floats
    first_upper: Ints  # for each lower cut, the first that may go with it; `len(cuts)` if none may

    @property
    def count(self) -> int:
        """How many pairs of cuts are allowed."""
        return int(np.sum(len(self.cuts) - self.first_upper))

    def allow(self, lower: Ints, upper: Ints) -> Bools:
        """Whether the places `lower` and `upper` among the cuts make an allowed pair. They broadcast."""
        return upper >= self.first_upper[lower]

    def spread(self, points: int) -> Ints:
        """(pairs, 2): the allowed pairs on a grid of `points` cuts, and there the smallest middle groups."""
        grid = thin(np.arange(len(self.cuts)), points)
        lower, upper = np.nonzero(self.allow(grid[:, None], grid))
        possible = np.flatnonzero(self.first_upper < len(self.cuts))
        edge = np.union1d(np.intersect1d(grid, possible), possible[-1])
        on_grid, tightest = (grid[lower], grid[upper]), (edge, self.first_upper[edge])
        return np.unique(np.vstack([np.column_stack(on_grid), np.column_stack(tightest)]), axis=0)


def pair_candidates(sample: Readings, min_share: float) -> Pairs:
    """The pairs of cuts that leave `min_share` of the patients, and both arms, in each of three groups."""
    steps = StepCuts(sample, min_share)
    cuts, first_upper = steps.cuts, steps.first_upper()
    if first_upper[0] == len(cuts):
        arms = "" if sample.treatment is None else ", and both arms,"
        raise NotEstimableError(
            f"No two cutpoints of “{sample.shown_names[0]}” leave the minimum group size, {min_share:.0%} "
            f"of the patients{arms} in each of three groups. Lower the minimum share (min_share), or use a "
            "single step."
        )
    return Pairs(cuts, first_upper)
