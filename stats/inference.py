"""The pieces that every fit reports. NaN means not estimable; an infinite limit means open on that side."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import special

from cutlens.errors import counted
from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import EVENTS_PER_PARAMETER, LEVEL
from cutlens.stats.tolerances import RESAMPLED_TIE
from cutlens.warning_codes import WARNING_CODES

Z95 = float(special.ndtri(1 - LEVEL / 2))
CHI2_95 = Z95**2


def widening(df: float) -> float:
    """How many times wider a 95% interval is if its variance has only `df` degrees of freedom."""
    return 1.0 if math.isinf(df) else float(special.stdtrit(max(df, 1), 1 - LEVEL / 2)) / Z95


# How a cutpoint's interval was made. These are values of the JSON, so they must not be reworded.
IntervalKind = Literal[
    "none",
    "fixed",
    "profile likelihood",
    "Wald",
    "bootstrap",
    "m-out-of-n bootstrap",
    "Fieller",
    "pointwise band",
    "order statistics",
]
# Those that the presenters tell apart.
PROFILE_INTERVAL: IntervalKind = "profile likelihood"
SUBSAMPLED_INTERVAL: IntervalKind = "m-out-of-n bootstrap"

Role = Literal["marker", "treatment", "interaction", "covariate", "intercept"]
Direction = Literal["above", "below"]  # a side of a cutpoint


@dataclass(frozen=True)
class Notice:
    """Something the reader must know; `code` is stable, `message` is for people."""

    code: str
    message: str
    column: str = field(default="", repr=False, compare=False)  # for a page's remedy; not in the JSON

    def __post_init__(self) -> None:
        assert self.code in WARNING_CODES, f"list {self.code} in warning_codes.py"


@dataclass(frozen=True)
class Label:
    """What a coefficient is of, in parts, so that each place can word it without parsing."""

    role: Role
    subject: str  # a column, or a marker on the model's scale
    marker: int | None = None  # which marker the subject is, if it is one
    per_marker: int | None = None  # the marker per unit of which the coefficient is, if any
    falling: bool = False  # whether that unit is a fall in the marker
    reach: float = math.inf  # how far the patients extend, in those units, where the coefficient applies
    modifier: str = ""  # what the subject is multiplied by
    qualifier: str = ""  # our own words after the subject, with {cut} for "cutpoint"
    is_auxiliary: bool = False  # whether it only shapes an adjustment, and so means nothing on its own

    def worded(self, subject: str, cut: str) -> str:
        """The coefficient's name, with these words for its `subject` and for the cutpoint."""
        modifier = f"{self.modifier} × " if self.modifier else ""
        return f"{modifier}{subject}{self.qualifier.format(cut=cut)}"

    def shown(self, marker_names: Sequence[str]) -> str:
        """The coefficient's name for a reader, who calls the markers by these names."""
        return self.worded(self.subject if self.marker is None else marker_names[self.marker], "cutoff")

    @property
    def name(self) -> str:
        """The coefficient's name as the JSON gives it."""
        return self.worded(self.subject, "cutpoint")


@dataclass(frozen=True)
class Term:
    """One coefficient on the log scale, with its 95% interval."""

    label: Label
    estimate: float
    se: float
    lower: float
    upper: float
    p: float

    @property
    def role(self) -> Role:
        """What the coefficient is of: marker, treatment, interaction, covariate or intercept."""
        return self.label.role

    @property
    def name(self) -> str:
        """The coefficient's name as the JSON gives it."""
        return self.label.name

    @property
    def limits(self) -> "Estimate":
        """The estimate and its interval alone."""
        return Estimate(self.estimate, self.lower, self.upper)

    @property
    def excludes_zero(self) -> bool:
        """Whether the 95% interval lies wholly on one side of zero, which is a ratio of 1."""
        return self.lower > 0 or self.upper < 0


@dataclass(frozen=True)
class Test:
    """A test with its null hypothesis. Where it has no p-value, `method` gives the reason."""

    statistic: float
    df: int | None
    p: float
    null: str
    method: str

    @property
    def rejects(self) -> bool:
        """Whether the null is rejected at the 5% level; False without a p-value."""
        return self.p <= LEVEL


@dataclass(frozen=True)
class Cutpoint:
    """A cutpoint on the model's scale. `searched` is the range looked at; None if fixed in advance."""

    estimate: float
    se: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    interval: IntervalKind = "none"
    searched: tuple[float, float] | None = None
    marker: int = 0  # which marker it cuts


@dataclass(frozen=True)
class Estimate:
    """A number with its 95% interval."""

    estimate: float
    lower: float
    upper: float

    @classmethod
    def wald(cls, estimate: float, se: float) -> "Estimate":
        """An estimate with the normal 95% interval, 1.96 standard errors to either side."""
        return cls(float(estimate), float(estimate - Z95 * se), float(estimate + Z95 * se))

    @property
    def negated(self) -> "Estimate":
        """Minus the estimate, with its interval mirrored."""
        return Estimate(-self.estimate, -self.upper, -self.lower)

    def minus(self, other: "Estimate") -> "Estimate":
        """This estimate less an independent one. Newcombe's method keeps each interval's lopsidedness."""
        difference = self.estimate - other.estimate
        down = math.hypot(self.estimate - self.lower, other.upper - other.estimate)
        up = math.hypot(self.upper - self.estimate, other.estimate - other.lower)
        return Estimate(difference, difference - down, difference + up)


NO_ESTIMATE = Estimate(math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class Curve:
    """An estimate along `x` with its pointwise 95% band."""

    x: Floats
    estimate: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def wald(cls, x: Floats, estimate: Floats, se: Floats) -> "Curve":
        """A curve with the normal 95% band, 1.96 standard errors to either side."""
        return cls(x, estimate, estimate - Z95 * se, estimate + Z95 * se)

    def at(self, place: int) -> Estimate:
        """The estimate and its interval at `x[place]`."""
        return Estimate(float(self.estimate[place]), float(self.lower[place]), float(self.upper[place]))


def side_in_words(high: bool, inclusive: bool) -> str:
    """Where the `high` group, or the low one, lies against a cutpoint."""
    above, below = ("at or above", "below") if inclusive else ("above", "at or below")
    return above if high else below


def wald_term(label: Label, estimate: float, se: float, df: float = math.inf) -> Term:
    """A coefficient with its 95% interval and two-sided Wald p-value: normal, or by t on `df`."""
    estimate, se = float(estimate), float(se)
    deviate = -abs(estimate) / se if se > 0 else math.nan
    tail = special.ndtr(deviate) if math.isinf(df) else special.stdtr(max(df, 1), deviate)
    reach = Z95 * widening(df) * se
    return Term(label, estimate, se, lower=estimate - reach, upper=estimate + reach, p=float(2 * tail))


def standard_errors(covariance: Floats) -> Floats:
    """The square roots of a covariance matrix's diagonal; NaN where a variance is missing or negative."""
    variance = np.diag(covariance)
    return np.sqrt(np.where(variance >= 0, variance, np.nan))


def wald_terms(
    labels: tuple[Label, ...], estimates: Floats, covariance: Floats, df: float = math.inf
) -> tuple[Term, ...]:
    """A `wald_term` for each label. Any further parameters at the end of `covariance` are ignored."""
    errors = standard_errors(covariance)[: len(labels)]
    return tuple(wald_term(*parts, df) for parts in zip(labels, estimates, errors, strict=True))


def reported(terms: Iterable[Term]) -> list[Term]:
    """The terms that a reader is given: all but those that only shape an adjustment."""
    return [term for term in terms if not term.label.is_auxiliary]


def find_term(terms: tuple[Term, ...], role: Role) -> Term:
    """The first of the `terms` that has this `role`. There must be one."""
    return next(term for term in terms if term.role == role)


def combine(estimates: Floats, weights: Floats) -> Floats:
    """`estimates @ weights`, in which a term that is not estimable spoils only the sums that use it."""
    return np.where(weights != 0, estimates[:, None] * weights, 0).sum(axis=0)


def contrast_curve(
    x: Floats, estimate: Floats, gradient: Floats, covariance: Floats, df: float = math.inf
) -> Curve:
    """A curve with its 95% band by the delta method, from the `gradient` (parameters, points).

    Parameters that the gradient never uses may have a NaN `covariance`.
    """
    variance = np.einsum("ak,ab,bk->k", gradient, np.nan_to_num(covariance), gradient)
    return Curve.wald(
        x,
        estimate,
        widening(df) * np.sqrt(np.maximum(variance, 0)) + combine(0 * np.diag(covariance), gradient),
    )


def chi_square_test(
    statistic: float | Floats, df: int, null: str, method: str, variance_df: float = math.inf
) -> Test:
    """Refer `statistic` to the chi-square distribution or, if its variance has only `variance_df`, to
    Hotelling's. One below zero is rounding, and counts as zero."""
    statistic, spare = float(np.maximum(statistic, 0)), variance_df - df + 1
    if spare < 1:
        return untested(null, "there are too few clusters for so many terms")
    if df and math.isfinite(spare):
        p = special.fdtrc(df, spare, statistic * spare / (variance_df * df))
        return Test(statistic, df, float(p), null, method)
    return Test(statistic, df, float(special.chdtrc(df, statistic)) if df else math.nan, null, method)


def untested(null: str, reason: str) -> Test:
    """A test that has no p-value, and why."""
    return Test(math.nan, None, math.nan, null, reason)


def resampled_p(observed: float, resampled: Floats) -> float:
    """The share of the resamples, and the data themselves, that reach the `observed` statistic."""
    return float((1 + np.sum(resampled >= observed * (1 - RESAMPLED_TIE))) / (1 + len(resampled)))


def few_events_notices(events: int, parameters: int, noun: str = "event") -> list[Notice]:
    """A warning if the events, or whatever else limits precision, are too few for so many parameters."""
    if events >= EVENTS_PER_PARAMETER * parameters:
        return []
    quantities = counted(parameters, "estimated quantity", "estimated quantities")
    message = (
        f"Only {counted(events, f'{noun} supports', f'{noun}s support')} {quantities} (at least "
        f"{EVENTS_PER_PARAMETER} each is usual), so the estimates are unstable and the intervals approximate."
    )
    return [Notice("few_events", message)]


def not_estimable_notices(
    terms: tuple[Term, ...], marker_names: Sequence[str], of_events: bool = True
) -> list[Notice]:
    """A warning that names every term without an estimate; empty if there is none."""
    names = [f"“{term.label.shown(marker_names)}”" for term in terms if math.isnan(term.estimate)]
    if not names:
        return []
    cause = "separation: in one group every patient, or none, had the event, so the ratio is infinite"
    cause = cause if of_events else "a group that is empty, or that another term already stands for"
    message = (
        f"Not estimable: {', '.join(names)}. The usual cause is {cause}. Merge small groups or drop the term."
    )
    return [Notice("not_estimable", message)]
