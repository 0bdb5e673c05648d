"""The profile likelihood over cutpoints: evaluating it, zooming in on its peaks, and reading an interval off
it."""

import math
from collections.abc import Callable

import numpy as np

from cutlens.errors import NotEstimableError, counted
from cutlens.stats.arrays import Floats, Ints, spread, standardise
from cutlens.stats.calibration import TROUGH_DEPTH
from cutlens.stats.engine import kernels
from cutlens.stats.engine.regression import rescale
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.inference import CHI2_95, Notice
from cutlens.stats.sample import Sample
from cutlens.stats.shapes.base import Profile
from cutlens.stats.tolerances import LOOSE

_CELLS_AT_ONCE = 6_000_000  # cuts times columns times rows


class Scanner:
    """Fits `fixed` plus `modifiers` times a step or `hinge` at any cuts, and keeps every fit, by cut."""

    def __init__(
        self,
        sample: Sample,
        fixed: Floats,
        modifiers: Floats,
        marker: Floats,
        hinge: bool = False,
        centre: bool = True,
    ) -> None:
        """Prepare the columns. `centre` keeps the model the same only if the first modifier is constant."""
        self.outcome, self.marker = sample.outcome, np.ascontiguousarray(marker)
        self.modifiers = self.outcome.unit * (standardise(modifiers) if centre else modifiers)
        self.columns = np.vstack([rescale(self.outcome, fixed)[0], self.modifiers])
        self.hinge_scale = 1 / float(spread(marker)) if hinge else 0.0
        self.cuts: Floats = np.empty(0)
        self.loglik: Floats = np.empty(0)
        self.betas: Floats = np.empty((0, len(self.columns)))
        self.status: Ints = np.empty(0, dtype=int)

    def fit(
        self, cuts: Floats, tolerance: float = LOOSE, expected: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Fit at the `cuts`. Returns log-likelihoods, -inf for a failure, and standardised coefficients."""
        if len(self.cuts):
            betas = np.column_stack([np.interp(cuts, self.cuts, path) for path in self.betas.T])
        else:
            betas = np.full((len(cuts), len(self.columns)), np.nan)
        expected = np.empty((1, len(self.marker))) if expected is None else expected
        loglik, status = np.empty(len(cuts)), np.empty(len(cuts), dtype=int)
        # A kernel cannot be stopped, so a large study goes through it a few cuts at a time.
        size = max(1, _CELLS_AT_ONCE // self.columns.size)
        for first in range(0, len(cuts), size):
            checkpoint()
            some = slice(first, first + size)
            if first and np.isnan(betas[first]).all():
                betas[first] = betas[first - 1]
            loglik[some], status[some] = kernels.scan(
                self.outcome.layout,
                self.columns,
                self.modifiers,
                self.marker,
                cuts[some],
                self.hinge_scale,
                tolerance,
                betas[some],
                expected[some] if len(expected) > 1 else expected,
            )
        loglik[status == kernels.FAILED] = -np.inf
        self.cuts, newest = np.unique(np.concatenate([cuts, self.cuts]), return_index=True)
        self.loglik = np.concatenate([loglik, self.loglik])[newest]
        self.betas = np.concatenate([betas, self.betas])[newest]
        self.status = np.concatenate([status, self.status])[newest]
        return loglik, betas

    @property
    def profile(self) -> Profile:
        """The profile log-likelihood over every cut fitted so far."""
        return Profile(self.cuts, self.loglik)

    def notices(self) -> list[Notice]:
        """Warnings that count the cuts at which the fit failed or was singular."""
        return trouble_notices(self.status, "cutpoint")


class PooledScanner(Scanner):
    """A `Scanner` of an imputed sample, whose `fixed` columns begin with its adjusters.

    It fits every imputation at every cut, and keeps their mean log-likelihood.
    """

    def __init__(self, sample: Sample, fixed: Floats, modifiers: Floats, marker: Floats, hinge: bool) -> None:
        super().__init__(sample, fixed, modifiers, marker, hinge)
        self._each = [Scanner(sample, own, modifiers, marker, hinge) for own in sample.completions(fixed)]

    def fit(
        self, cuts: Floats, tolerance: float = LOOSE, expected: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Fit every imputation at the `cuts`. Returns the means of what `Scanner.fit` does."""
        # The expected events only say which cuts are worth fitting, so the last imputation's will do.
        logliks, betas = zip(*(scanner.fit(cuts, tolerance, expected) for scanner in self._each), strict=True)
        self.cuts = self._each[0].cuts
        self.loglik = np.mean([scanner.loglik for scanner in self._each], axis=0)
        statuses = np.array([scanner.status for scanner in self._each])
        self.status = statuses[0]
        for trouble in (kernels.SINGULAR, kernels.FAILED):
            self.status[np.any(statuses == trouble, axis=0)] = trouble
        return np.mean(logliks, axis=0), np.mean(betas, axis=0)

    @property
    def inflation(self) -> float:
        """The factor by which the gaps enlarge the variance of a hinge's cutpoint.

        It follows from what is lost by giving all imputations one cutpoint (Meng & Rubin 1992).
        """
        count = len(self._each)
        loss = np.mean([scanner.loglik.max() for scanner in self._each]) - self.loglik.max()
        return 1 + 2 * float(loss) * (count + 1) / (count - 1)


def scanner_of(sample: Sample, fixed: Floats, modifiers: Floats, marker: Floats, hinge: bool) -> Scanner:
    """The `Scanner` for a sample, which is a pooled one if the sample is imputed."""
    kind = Scanner if sample.imputations is None else PooledScanner
    return kind(sample, fixed, modifiers, marker, hinge)


def trouble_notices(statuses: Ints, tried: str) -> list[Notice]:
    """Warnings that count the fits that failed or were singular; `tried` names what was fitted."""
    trouble = {
        "could not be fitted, and had to be passed over": np.sum(statuses == kernels.FAILED),
        "would leave a term with too little to estimate it from": np.sum(statuses == kernels.SINGULAR),
    }
    return [
        Notice("candidates_failed", f"{count} of {counted(len(statuses), tried)} tried {what}.")
        for what, count in trouble.items()
        if count
    ]


def best_cut(profile: Profile, name: str) -> float:
    """The cut with the highest log-likelihood. Raises, naming the marker, if no cut could be fitted."""
    if not np.isfinite(profile.loglik).any():
        raise NotEstimableError(
            f"The model is not estimable at any cutpoint of “{name}”. The usual cause is separation: the "
            "marker "
            "or a covariate predicts the outcome perfectly. Check that none of them is derived from the "
            "outcome."
        )
    return float(profile.cuts[np.argmax(profile.loglik)])


def subdivide(cuts: Floats, cells: Ints, values: Floats, pieces: int = 4) -> Floats:
    """New cuts inside the given cells of `cuts`: at observed `values` (the kinks) while a cell holds any."""
    lower, upper = cuts[cells, None], cuts[cells + 1, None]
    shares = np.arange(1, pieces) / pieces
    first = np.searchsorted(values, lower, "right")
    inside = np.searchsorted(values, upper, "left") - first
    observed = values[np.minimum(first + (shares * inside).astype(int), len(values) - 1)]
    return np.unique(np.where(inside > 0, observed, lower + shares * (upper - lower)))


def competitive_cells(profile: Profile, margin: float, most: int) -> Ints:
    """The highest cells with an end within `margin` of the best log-likelihood."""
    height = np.maximum(profile.loglik[:-1], profile.loglik[1:])
    highest = np.argsort(-height, kind="stable")[:most]
    return highest[height[highest] >= height.max() - margin]


def crossing_cells(profile: Profile, floor: float) -> Ints:
    """The outermost cells in which the profile passes `floor`."""
    above = np.flatnonzero(profile.loglik >= floor)
    cells = np.array([above[0] - 1, above[-1]])
    return cells[(cells >= 0) & (cells < len(profile.cuts) - 1)]


def profile_interval(profile: Profile, critical: float = CHI2_95) -> tuple[float, float]:
    """From the first to the last cutpoint that the data do not reject; infinite at an end of the range."""
    cuts, height = profile.cuts, profile.loglik - (profile.loglik.max() - critical / 2)
    above = np.flatnonzero(height >= 0)

    def crossing(inner: int, outer: int) -> float:
        return float(
            cuts[inner] + (cuts[outer] - cuts[inner]) * height[inner] / (height[inner] - height[outer])
        )

    lower = -math.inf if above[0] == 0 else crossing(above[0], above[0] - 1)
    upper = math.inf if above[-1] == len(cuts) - 1 else crossing(above[-1], above[-1] + 1)
    return lower, upper


def sharpen_interval(
    current: Callable[[], Profile], fit: Callable[[Floats], object], values: Floats, pieces: int
) -> None:
    """Add cuts where the profile crosses the interval's limit."""
    profile = current()
    cells = crossing_cells(profile, profile.loglik.max() - CHI2_95 / 2)
    if len(cells):
        fit(subdivide(profile.cuts, cells, values, pieces))


def has_gaps(profile: Profile) -> bool:
    """Whether clearly rejected cutpoints lie between plausible ones."""
    height = profile.loglik - (profile.loglik.max() - CHI2_95 / 2)
    above = np.flatnonzero(height >= 0)
    return bool(height[above[0] : above[-1] + 1].min() < -TROUGH_DEPTH)
