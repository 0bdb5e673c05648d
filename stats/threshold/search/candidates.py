"""Which cutpoints a search may try."""

from dataclasses import dataclass

import numpy as np

from cutlens.errors import DataError, NotEstimableError
from cutlens.stats.arrays import Bools, Floats, Ints, thin
from cutlens.stats.calibration import MOSTLY_TIED_SHARE
from cutlens.stats.inference import Notice
from cutlens.stats.sample import Sample
from cutlens.stats.tolerances import PATIENT_SLACK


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
    for marker, name in zip(sample.markers, sample.marker_names, strict=True):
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
        f"{share:.0%} of the patients share {value} of “{sample.marker_names[0]}”. No cutpoint can split "
        "them, "
        "so the result mostly compares them with everyone else."
    )
    return [Notice("marker_mostly_tied", message)]


def hinge_grid(marker: Floats, share: Floats | None, name: str, min_share: float, points: int) -> Floats:
    """Observed values at evenly spaced quantiles, and evenly spaced cuts as well where ties leave few."""
    ordered = np.sort(marker)
    patients = np.arange(1.0, len(marker) + 1) if share is None else np.cumsum(share[np.argsort(marker)])
    places = np.linspace(min_share, 1 - min_share, points) * patients[-1] - PATIENT_SLACK
    grid = np.unique(ordered[np.searchsorted(patients, places)])
    if grid[-1] == ordered[-1] and len(grid) > 1:
        # A hinge anywhere in the last gap describes the same model, and one at the maximum is empty.
        grid = np.unique(np.minimum(grid, ordered[np.searchsorted(ordered, ordered[-1]) - 1]))
    if len(grid) < 2:
        raise no_room(marker, name, min_share)
    if len(grid) < points // 2:
        grid = np.union1d(grid, (grid[:-1, None] + np.diff(grid)[:, None] * [1 / 3, 2 / 3]).ravel())
    return grid


def step_candidates(sample: Sample, min_share: float) -> tuple[Floats, int]:
    """Every distinct value that leaves `min_share` on each side, and how many of them had to be
    passed over because one side holds a single arm."""
    marker = sample.marker
    values, group = np.unique(marker, return_inverse=True)
    low = np.cumsum(np.bincount(group, sample.share))
    cuts = values[np.minimum(low, low[-1] - low) >= max(min_share * low[-1] - PATIENT_SLACK, PATIENT_SLACK)]
    if not len(cuts):
        raise no_room(marker, sample.marker_names[0], min_share)
    if sample.treatment is None:
        return cuts, 0
    usable = np.ones(len(cuts), dtype=bool)
    for arm in (marker[sample.treatment == 0], marker[sample.treatment == 1]):
        usable &= (cuts >= arm.min(initial=np.inf)) & (cuts < arm.max(initial=-np.inf))
    if not usable.any():
        raise NotEstimableError(
            f"No cutpoint of “{sample.marker_names[0]}” has both arms on each side: the marker all but "
            "decides "
            "the treatment, so an interaction is not estimable. Analyse the marker without the treatment "
            "column."
        )
    return cuts[usable], int(np.sum(~usable))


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


def pair_candidates(sample: Sample, min_share: float) -> Pairs:
    """The pairs of cuts that leave `min_share` of the patients, and both arms, in each of three groups."""
    cuts, order = step_candidates(sample, min_share)[0], np.argsort(sample.marker, kind="stable")
    last_rows = np.searchsorted(sample.marker[order], cuts, "right") - 1
    patients = np.cumsum(np.ones(sample.rows) if sample.share is None else sample.share[order])
    least = max(min_share * patients[-1] - PATIENT_SLACK, PATIENT_SLACK)
    first_upper = np.searchsorted(patients[last_rows], patients[last_rows] + least)
    for arm in () if sample.treatment is None else (sample.treatment, 1 - sample.treatment):
        in_arm = np.cumsum(arm[order])[last_rows]
        first_upper = np.maximum(first_upper, np.searchsorted(in_arm, in_arm, "right"))
    if first_upper[0] == len(cuts):
        arms = "" if sample.treatment is None else ", and both arms,"
        raise NotEstimableError(
            f"No two cutpoints of “{sample.marker_names[0]}” leave the minimum group size, {min_share:.0%} "
            f"of the patients{arms} in each of three groups. Lower the minimum share (min_share), or use a "
            "single step."
        )
    return Pairs(cuts, first_upper)
