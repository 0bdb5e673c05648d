"""The score statistic for a treatment effect beyond each cutpoint, and the tests that search over it."""

from collections.abc import Callable

import numpy as np

from cutlens.stats.arrays import Floats, Ints, thin
from cutlens.stats.binary.allocation import Allocation
from cutlens.stats.binary.estimation import Solved, constant_score, error_variance_term
from cutlens.stats.binary.semiparametric import Trial
from cutlens.stats.inference import Test, resampled_p
from cutlens.stats.resampling import Resampling
from cutlens.stats.stopping import checkpoint
from cutlens.stats.threshold.model import Profile
from cutlens.stats.threshold.profile import Scanner
from cutlens.stats.threshold.scores import Supremum
from cutlens.stats.threshold.searches import STAGE

_POINTS = 81
_SCORE_CELLS = 3_000_000  # cuts times rows held at once
_DELTA = 1e-6
# Jiang, Freidlin & Simon: the share of the error rate spent on the overall test, and that test's head start.
OVERALL_SHARE = 0.8
HEAD_START = 2.2
NO_EFFECT = "The treatment has no effect, overall or in any subgroup"


def profile_cuts(trial: Trial) -> Floats:
    """On the model's scale: from a cut that takes in every patient to one that leaves the minimum share."""
    marker, model = trial.sample.marker, trial.model
    values, counts = np.unique(marker, return_counts=True)
    low = np.cumsum(counts)
    group = len(marker) - low if model.direction == "above" else low
    cuts = values[group >= model.min_share * len(marker)]
    most = min(_POINTS, max(20, _SCORE_CELLS // len(marker)))
    if trial.sample.noisy and len(cuts) > 1:
        return np.linspace(cuts[0], cuts[-1], most)
    # Nothing observed lies below the lowest value, so only a cut under it takes in every patient.
    everyone = [2 * values[0] - values[1]] if model.direction == "above" else []
    return np.concatenate([everyone, thin(cuts, most)])


def _knots(trial: Trial, places: Floats) -> tuple[Floats, Floats]:
    """Where to compute the scores, and the (places, knots) weights that carry them to `places`.

    On cells they are exactly linear in the cut between the cells' edges, which are usually far fewer.
    """
    grids = [cells for cells in trial.cells.values() if cells]
    if len(grids) == len(trial.cells):
        edges = np.unique(
            np.concatenate([c.centres[0] + c.width * (np.arange(len(c.centres) + 1) - 0.5) for c in grids])
        )
        if len(edges) < len(places):
            return edges, np.column_stack([np.interp(places, edges, unit) for unit in np.eye(len(edges))])
    return places, np.eye(len(places))


class ScoreProfile:
    """Under the null of no treatment effect."""

    def __init__(self, trial: Trial, null: Solved, cuts: Floats) -> None:
        self.trial, self.null, self.cuts = trial, null, cuts
        knots, self.blend = _knots(trial, trial.standardised(cuts))
        score, treated = constant_score(trial, False), trial.treatment
        self.if_treated = score.if_treated(null.beta, knots)
        steps = np.eye(len(null.beta)) * _DELTA
        self.slopes = np.array(
            [(score.if_treated(null.beta + step, knots) - self.if_treated) / _DELTA for step in steps]
        )
        efficient = self.if_treated * treated + (self.slopes @ treated).T @ null.influence
        efficient += error_variance_term(
            trial,
            lambda factor: constant_score(trial, False, factor).if_treated(null.beta, knots) @ treated,
        )
        self.efficient = efficient
        self.allocation = Allocation(trial.marker, treated)
        # Where the treated have few events their own scores hardly vary, and the empirical variance
        # collapses. So it may not fall below the variance that the allocation alone brings.
        self.least_variance = self._at_cuts(self.allocation.contrasts(self.if_treated)[1])
        self.floor = 1e-7 * self.blend @ np.square(self.if_treated).sum(axis=1) + 1e-12
        totals = self.blend @ (self.if_treated @ treated)
        self.statistics = self._statistics(totals, self._at_cuts(efficient @ efficient.T))

    def _at_cuts(self, covariance: Floats) -> Floats:
        """The variance at each cut, from the covariance over the knots."""
        return np.sum(self.blend @ covariance * self.blend, axis=1)

    def _statistics(self, totals: Floats, variance: Floats) -> Floats:
        """0 at a cut beyond which the arms cannot be compared."""
        comparable = self.least_variance > self.floor
        return totals**2 / np.where(comparable, np.maximum(variance, self.least_variance), np.inf)

    @property
    def best(self) -> float:
        return float(self.cuts[np.argmax(self.statistics)])

    def best_in_resamples(self, counts: Callable[[int], Ints], resampling: Resampling) -> Floats:
        """The best cut of each bootstrap resample, whose `counts` of each row are asked for by its number.

        No null model is refitted: the efficient scores already hold its first-order change.
        """
        own, efficient = self.blend @ self.if_treated, self.blend @ self.efficient
        squares = np.square(own) / np.maximum(np.square(own).sum(axis=1, keepdims=True), 1e-300)
        flat = np.concatenate([efficient, np.square(efficient), squares], dtype=np.float32).T
        count, size = resampling.for_bootstrap, max(1, _SCORE_CELLS // own.shape[1])
        best = []
        for first in range(0, count, size):
            checkpoint()
            resampling.progress(STAGE, first / count)
            weights = np.array([counts(k) for k in range(first, min(first + size, count))], np.float32)
            totals, variance, growth = np.hsplit(weights @ flat, 3)
            variance = np.maximum(variance, growth * self.least_variance)
            comparable = (self.least_variance > self.floor) & (variance > 0)
            best += self.cuts[np.argmax(totals**2 / np.where(comparable, variance, np.inf), axis=1)].tolist()
        return np.array(best)

    def permuted(self, resampling: Resampling) -> tuple[Floats, Floats]:
        """The statistics for the real allocation (cuts,) and for shuffled ones (resamples, cuts).

        The null fit ignores treatment, so every sum that changes is linear in the allocation.
        """
        influence, size = self.null.influence, len(self.null.beta)
        own = self.blend @ self.if_treated
        sums = np.concatenate(
            [[own, own**2], self.blend @ self.slopes, own * influence[:, None]], dtype=np.float32
        )
        flat = sums.reshape(-1, sums.shape[-1]).T

        def statistics(allocations: Floats) -> Floats:
            totals = (allocations @ flat).reshape(len(allocations), -1, len(self.cuts))
            slopes, crossed = totals[:, 2 : 2 + size], totals[:, 2 + size :]
            variance = totals[:, 1] + (slopes * (2 * crossed + self.null.covariance @ slopes)).sum(axis=1)
            return self._statistics(totals[:, 0], variance)

        rng, treated = resampling.stream("allocation"), self.trial.treatment
        shuffled = [
            statistics(self.allocation.shuffled(rng, count))
            for count in resampling.blocks("Permuting the treatment", len(treated))
        ]
        return statistics(treated[None].astype(np.float32))[0], np.concatenate(shuffled)


def searching_tests(
    profile: ScoreProfile, overall_p: float, resampling: Resampling
) -> tuple[dict[str, Test], float]:
    """The sup-score test and procedures A and B, and the bar that the sup-score must clear.

    All permute the treatment. Procedure A's p is the smallest overall error rate at which one of its stages
    rejects.
    """
    observed, shuffled = profile.permuted(resampling)
    supremum = Supremum(
        cuts=profile.cuts,
        statistics=observed,
        df=int(observed.any()),
        null_maxima=shuffled.max(axis=1),
        method="permutations of treatment",
    )
    sup_score = supremum.test(NO_EFFECT)
    whole = 0 if profile.trial.model.direction == "above" else -1
    method = f"{len(shuffled):,} permutations of treatment"
    a_p = float(np.fmin(overall_p / OVERALL_SHARE, min(sup_score.p / (1 - OVERALL_SHARE), 1.0)))
    b = float(max(observed[whole] + HEAD_START, observed.max()))
    b_p = resampled_p(b, np.maximum(shuffled[:, whole] + HEAD_START, shuffled.max(axis=1)))
    tests = {
        "sup_score": sup_score,
        "sup_score_permuted": sup_score,  # the name under which programs know this test too
        "procedure_a": Test(
            float(observed.max()),
            1,
            a_p,
            NO_EFFECT,
            f"overall test at 4%, then the best subgroup at 1% by {method}",
        ),
        "procedure_b": Test(
            b, 1, b_p, NO_EFFECT, f"best subgroup, the whole trial given a head start; {method}"
        ),
    }
    return tests, supremum.bar


def likelihood_profile(trial: Trial, cuts: Floats) -> Profile:
    """The logistic profile likelihood of the cutpoint, for a marker without error."""
    sample, above = trial.sample, trial.model.direction == "above"
    fixed = np.vstack([np.ones(sample.rows), sample.marker, sample.covariates])
    scanner = Scanner(
        sample, fixed, trial.treatment[None], sample.marker if above else -sample.marker, centre=False
    )
    # A marker is at or below c exactly when its negative is above the double just under -c.
    return Profile(cuts, scanner.fit(cuts if above else np.nextafter(-cuts, -np.inf), 1e-6)[0])
