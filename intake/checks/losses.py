"""Rows that are lost in step with the outcome or the arm."""

import numpy as np
from scipy import special

from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.calibration import PLAIN_P
from cutlens.stats.inference import Notice

_SHARP = 0.15  # a difference in the share left out


def _differs_sharply(lost: list[int], sizes: list[int]) -> bool:
    """Whether the shares `lost` from two groups differ by `_SHARP` or more, and by more than chance going by
    Yates's chi-square."""
    total, share = sum(sizes), sum(lost) / max(sum(sizes), 1)
    if not min(sizes) or share in (0, 1):
        return False
    gap, inverse = abs(lost[0] / sizes[0] - lost[1] / sizes[1]), total / (sizes[0] * sizes[1])
    statistic = max(gap - inverse / 2, 0) ** 2 / (share * (1 - share) * inverse)
    return gap >= _SHARP and bool(special.chdtrc(1, statistic) < PLAIN_P)


def uneven_loss_notices(lost: Bools, group: Floats, counted: Bools, groups: tuple[str, str]) -> list[Notice]:
    """A warning if, among the `counted` rows, one group has `lost` a far larger share than the other. `group`
    is 0 or 1 in each row, and `groups` completes "patients ..." for each."""
    sizes = [int(np.sum(counted & (group == k))) for k in (0, 1)]
    counts = [int(np.sum(counted & lost & (group == k))) for k in (0, 1)]
    if not _differs_sharply(counts, sizes):
        return []
    first, second = (f"{counts[k]:,} of {sizes[k]:,} patients {groups[k]}" for k in (0, 1))
    message = (
        f"Rows were left out unevenly: {first}, but {second}. That can bias every result. Look for values "
        "that are blank for one group only."
    )
    return [Notice("uneven_exclusions", message)]


def blank_status_notices(name: str, blank: Bools, followed: Bools) -> list[Notice]:
    """A warning if many rows `followed` up have no status, which no comparison by status can show."""
    count = int(np.sum(blank & followed))
    if count <= _SHARP * followed.sum():
        return []
    message = (
        f"{count:,} of the {followed.sum():,} rows with a follow-up have no “{name}”, and were left out. "
        "That can bias every result. If an empty cell means no event, set blank_status to no-event."
    )
    return [Notice("status_often_blank", message)]
