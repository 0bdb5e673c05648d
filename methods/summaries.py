"""A cohort under a rule, in figures so coarse that they say nothing of any one patient."""

import hashlib
import math
from collections import Counter
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from cutlens.intake.study import Study
from cutlens.methods.horizon import quoted_times
from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.groups.horizon import useful_follow_up
from cutlens.stats.groups.partition import Partition
from cutlens.stats.inference import Estimate

Share = Annotated[float, Field(ge=0, le=1)]
# Far wider than any study needs, but narrow enough that no sum or square of them overflows.
Count = Annotated[int, Field(ge=0, le=10**9)]
Time = Annotated[float, Field(ge=1e-30, le=1e30)]
MarkerValue = Annotated[float, Field(ge=-1e100, le=1e100)]
# A risk or, of a continuous outcome, a mean: the estimate and its limits. None if it is not estimable.
Risk = tuple[MarkerValue, MarkerValue, MarkerValue] | None
PERCENTILES = np.arange(5, 100, 5)
_LEAST_DESCRIBED = 10  # patients in a group whose curve is kept
_MOST_TIMES = 40
_SLACK = 0.03  # of the patients: the percentiles are of rows, of which a patient can have several


class Stored(BaseModel):
    """The base of each part of a saved rule: frozen, and refusing unknown keys, NaN and infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class GroupSummary(Stored):
    """The counts and risks of one side of a rule, or of one arm within it."""

    side: int = Field(ge=0)
    arm: int | None = Field(ge=0, le=1)
    n: Count
    events: Count
    risks: tuple[Risk, ...]  # at the cohort's `times`; or the one risk or mean of an outcome without times


class CohortSummary(Stored):
    """A cohort's counts, risks and marker percentiles under a rule, to set beside another cohort's."""

    n: Count = Field(gt=0)
    events: Count = Field(gt=0)
    arms: tuple[str, str]
    times: tuple[Time, ...]
    groups: tuple[GroupSummary, ...] = Field(min_length=2)
    percentiles: tuple[MarkerValue, ...] = Field(min_length=len(PERCENTILES), max_length=len(PERCENTILES))
    shares_at_or_below: tuple[Share, ...] = Field(min_length=len(PERCENTILES), max_length=len(PERCENTILES))
    fingerprint: str  # one digest of all the patients' markers and outcomes together

    @property
    def sides(self) -> list[GroupSummary]:
        """The summary of each side with its arms pooled, low first."""
        return [group for group in self.groups if group.arm is None]

    @property
    def pooled_risks(self) -> Floats:
        """(times,): the mean risk, weighted by size, of the sides that have one by then; NaN if none has."""
        risks = np.array([[risk[0] if risk else np.nan for risk in side.risks] for side in self.sides])
        sizes = np.array([side.n for side in self.sides])[:, None] * ~np.isnan(risks)
        return np.nansum(sizes * risks, axis=0) / np.where(sizes.any(axis=0), sizes.sum(axis=0), np.nan)

    def agrees_with(self, cutpoints: tuple[float, ...]) -> bool:
        """Whether these `cutpoints` could make sides of the sizes kept, going by the percentiles."""
        percentiles, shares = np.array(self.percentiles), np.array(self.shares_at_or_below)
        below = np.cumsum([side.n for side in self.sides]) / self.n
        for cut, share in zip(cutpoints, below, strict=False):
            least, most = shares[percentiles <= cut].max(initial=0), shares[percentiles >= cut].min(initial=1)
            if not least - _SLACK <= share <= most + _SLACK:
                return False
        return True

    def risk_at(self, group: GroupSummary, horizon: float | None) -> Risk:
        """A group's risk by the `horizon`, with its limits; None if not estimable or not kept."""
        places = [0] if horizon is None else np.flatnonzero(np.isclose(self.times, horizon)).tolist()
        return group.risks[places[0]] if places and places[0] < len(group.risks) else None


def _kept(risk: Estimate) -> Risk:
    return (
        None
        if math.isnan(risk.estimate)
        else (round(risk.estimate, 5), round(risk.lower, 5), round(risk.upper, 5))
    )


def _round_times(study: Study, horizon: float) -> list[float]:
    longest = max(useful_follow_up(study.sample), horizon)
    power = 10.0 ** math.floor(math.log10(longest / _MOST_TIMES))
    step = next(power * multiple for multiple in (1, 2, 5, 10) if longest / (power * multiple) <= _MOST_TIMES)
    evenly = np.round(step * np.arange(1, longest // step + 1), 10)
    return np.union1d(evenly, [horizon, *quoted_times(study, longest)]).tolist()


def _risks(study: Study, rows: Bools, times: list[float]) -> tuple[Risk, ...]:
    if study.is_continuous:
        mean = study.sample.outcome.observed_risk(rows, None)
        is_described = rows.sum() >= _LEAST_DESCRIBED and not math.isnan(mean.lower)
        return ((mean.estimate, mean.lower, mean.upper) if is_described else None,)
    if not times:
        return (_kept(study.sample.outcome.observed_risk(rows, None)),)
    if rows.sum() < _LEAST_DESCRIBED:
        return (None,) * len(times)
    return tuple(map(_kept, map(study.sample.survival.incidence(rows).at, times)))


def _rounded_percentiles(values: Floats) -> Floats:
    percentiles = np.percentile(values, PERCENTILES)
    gaps = np.diff(np.unique(percentiles))
    return np.round(percentiles, 1 - math.floor(math.log10(gaps.min() if len(gaps) else 1)))


def _as_keys(columns: list[Floats]) -> list[bytes]:
    """A key for each row of the `columns`, at a precision that another file of the same data would share."""
    return [row.tobytes() for row in np.array(columns, dtype="<f4").T + np.float32(0)]


def _times(study: Study) -> list[Floats]:
    return [] if study.settings.outcome else [study.sample.survival.time]


def patient_keys(study: Study) -> list[Counter[bytes]]:
    """Counts of the rows under two keys that tell patients apart: marker and outcome, and marker alone.

    The second serves only for a finely measured marker.
    """
    marker = study.measured[0]
    return [Counter(_as_keys([marker, study.sample.event, *_times(study)])), Counter(_as_keys([marker]))]


def _fingerprint(study: Study) -> str:
    """The SHA-256 of all markers and outcomes. Times enter by their order, so their unit does not matter."""
    order = [np.unique(time, return_inverse=True)[1] * 1.0 for time in _times(study)]
    return hashlib.sha256(
        b"".join(sorted(_as_keys([study.measured[0], study.sample.event, *order])))
    ).hexdigest()


def summarise(study: Study, rule: Partition, horizon: float | None) -> CohortSummary:
    """Sum up the study's patients under a `rule`. The `horizon` is None if the outcome has no time."""
    sample, marker = study.sample, study.measured[0]
    times = [] if horizon is None else _round_times(study, horizon)
    sides, groups = rule.sides(sample), []
    for side in range(len(rule.levels)):
        for arm in (None,) if sample.treatment is None else (None, 0, 1):
            rows = (sides == side) & (True if arm is None else sample.arms[arm])
            counts = {
                "n": sample.count(rows),
                "events": int(sample.event[rows].sum()) * (not study.is_continuous),
            }
            groups.append(GroupSummary(side=side, arm=arm, **counts, risks=_risks(study, rows, times)))
    percentiles = _rounded_percentiles(marker)
    return CohortSummary(
        n=sample.patients,
        events=sample.events,
        arms=study.arms,
        times=tuple(times),
        groups=tuple(groups),
        percentiles=tuple(percentiles.tolist()),
        shares_at_or_below=tuple(np.mean(marker <= percentiles[:, None], axis=1).round(3).tolist()),
        fingerprint=_fingerprint(study),
    )
