"""The score statistic for a treatment effect beyond each cutpoint, and the tests that search over it."""

import numpy as np

from cutlens.errors import counted
from cutlens.stats.arrays import Floats, thin
from cutlens.stats.calibration import PROCEDURE_A_OVERALL_SHARE, PROCEDURE_B_HEAD_START
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.inference import Test, resampled_p
from cutlens.stats.subgroup.allocation import Allocation
from cutlens.stats.subgroup.estimation import Solved, constant_score, error_variance_term
from cutlens.stats.subgroup.semiparametric import Trial
from cutlens.stats.subgroup.shuffled_sums import shuffled_sums, treated_sums
from cutlens.stats.subgroup.unrandomised import AdjustedProfile
from cutlens.stats.threshold.significance.scores import Supremum

_POINTS = 81
SCORE_CELLS = 3_000_000  # cuts times rows held at once
_DELTA = 1e-6
NO_EFFECT = "The treatment has no effect, overall or in any subgroup"


def profile_cuts(trial: Trial) -> Floats:
    """The cuts to search, on the model's scale: from taking in every patient to leaving the minimum share."""
    marker, model = trial.sample.marker, trial.model
    values, counts = np.unique(marker, return_counts=True)
    low = np.cumsum(counts)
    group = len(marker) - low if model.direction == "above" else low
    cuts = values[group >= model.min_share * len(marker)]
    most = min(_POINTS, max(20, SCORE_CELLS // len(marker)))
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
    """The score statistic for a treatment effect beyond each of the `cuts`, under the `null` of no effect."""

    resample_name = "permutation"
    resampled_what = " of treatment"

    def __init__(self, trial: Trial, null: Solved, cuts: Floats) -> None:
        self.trial, self.null, self.cuts = trial, null, cuts
        knots, self.blend = _knots(trial, trial.standardised(cuts))
        # A study too large for its scores to be held in double precision is also too large to need it.
        precision = np.float32 if len(knots) * len(trial.marker) > SCORE_CELLS else np.float64
        self.if_treated, self.efficient, *self.slopes = np.empty(
            (4, len(knots), len(trial.marker)), precision
        )
        size = max(1, SCORE_CELLS // len(trial.marker))
        for first in range(0, len(knots), size):
            self._fill(slice(first, first + size), knots[first : first + size])
        self.allocation = Allocation(trial.marker, trial.treatment)
        # Where the treated have few events their own scores hardly vary, and the empirical variance
        # collapses. So it may not fall below the variance that the allocation alone brings.
        self.least_variance = self._at_cuts(self.allocation.contrasts(self.if_treated)[1])
        squares = np.einsum("kn,kn->k", self.if_treated, self.if_treated, dtype=float)
        self.floor = 1e-7 * self.blend @ squares + 1e-12
        totals = self.blend @ np.einsum("kn,n->k", self.if_treated, trial.treatment, dtype=float)
        self.statistics = self._statistics(totals, self._at_cuts(self.efficient @ self.efficient.T))

    def _fill(self, some: slice, knots: Floats) -> None:
        """Each row's score if treated, its slopes and its efficient score, at `some` of the knots.

        The slopes are in the intercept and the marker's coefficient. A covariate's is the intercept's, times
        its value.
        """
        checkpoint()
        trial, beta, treated = self.trial, self.null.beta, self.trial.treatment
        score = constant_score(trial, False)
        own = self.if_treated[some] = score.if_treated(beta, knots)
        for slope, step in zip(self.slopes, _DELTA * np.eye(len(beta)), strict=False):
            slope[some] = (score.if_treated(beta + step, knots) - own) / _DELTA
        of_covariates = self.slopes[0][some] * treated @ trial.covariates.T
        summed_slopes = np.column_stack([*(slope[some] @ treated for slope in self.slopes), of_covariates])
        of_error = error_variance_term(
            trial, lambda factor: constant_score(trial, False, factor).if_treated(beta, knots) @ treated
        )
        self.efficient[some] = own * treated + summed_slopes @ self.null.influence + of_error

    def _at_cuts(self, covariance: Floats) -> Floats:
        """The variance at each cut, from the covariance over the knots."""
        return np.sum(self.blend @ covariance * self.blend, axis=1)

    def _statistics(self, totals: Floats, variance: Floats) -> Floats:
        """The squared `totals` over their variance; 0 at a cut beyond which the arms cannot be compared."""
        comparable = self.least_variance > self.floor
        return totals**2 / np.where(comparable, np.maximum(variance, self.least_variance), np.inf)

    @property
    def best(self) -> float:
        """The cut with the largest statistic, on the model's scale."""
        return float(self.cuts[np.argmax(self.statistics)])

    def _linear_terms(self, rows: slice) -> Floats:
        """(sums, rows): at each cut the score, its square, its slope in each coefficient, and its product
        with each coefficient's influence."""
        own, *slopes = (
            (self.blend @ values[:, rows]).astype(np.float32) for values in (self.if_treated, *self.slopes)
        )
        covariates = self.trial.covariates[:, None, rows].astype(np.float32)
        influence = self.null.influence[:, None, rows].astype(np.float32)
        terms = np.concatenate([[own, own**2, *slopes], slopes[0] * covariates, own * influence])
        return terms.reshape(-1, terms.shape[-1])

    def resampled(self, resampling: Resampling) -> tuple[Floats, Floats]:
        """The statistics for the real allocation (cuts,) and for shuffled ones (resamples, cuts).

        The null fit ignores treatment, so every sum that changes is linear in the allocation.
        """
        trial, size = self.trial, len(self.null.beta)
        rows, width, covariance = len(trial.treatment), 2 * (1 + size) * len(self.cuts), self.null.covariance

        def statistics(sums: Floats) -> Floats:
            totals = sums.reshape(len(sums), -1, len(self.cuts))
            slopes, crossed = totals[:, 2 : 2 + size], totals[:, 2 + size :]
            variance = totals[:, 1] + (slopes * (2 * crossed + covariance @ slopes)).sum(axis=1)
            return self._statistics(totals[:, 0], variance)

        real = treated_sums(np.packbits(trial.treatment > 0)[None], rows, self._linear_terms, width)
        shuffled = shuffled_sums(self.allocation, rows, self._linear_terms, width, resampling)
        return statistics(real)[0], np.concatenate([statistics(sums) for sums in shuffled])


def searching_tests(
    profile: ScoreProfile | AdjustedProfile, overall_p: float, resampling: Resampling
) -> tuple[dict[str, Test], float]:
    """The sup-score test and procedures A and B, and the bar that the sup-score must clear.

    All use the profile's resamples. Procedure A's p is the smallest overall error rate at which one of its
    stages rejects.
    """
    observed, shuffled = profile.resampled(resampling)
    supremum = Supremum(
        cuts=profile.cuts,
        statistics=observed,
        df=int(observed.any()),
        null_maxima=shuffled.max(axis=1),
        method=f"{profile.resample_name}s{profile.resampled_what}",
    )
    sup_score = supremum.test(NO_EFFECT)
    whole = 0 if profile.trial.model.direction == "above" else -1
    method = counted(len(shuffled), profile.resample_name) + profile.resampled_what
    first_stage = overall_p / PROCEDURE_A_OVERALL_SHARE
    second_stage = min(sup_score.p / (1 - PROCEDURE_A_OVERALL_SHARE), 1.0)
    a_p = float(np.fmin(first_stage, second_stage))
    source = "the overall test's, by formula" if a_p == first_stage else f"from {method}"
    b = float(max(observed[whole] + PROCEDURE_B_HEAD_START, observed.max()))
    b_p = resampled_p(b, np.maximum(shuffled[:, whole] + PROCEDURE_B_HEAD_START, shuffled.max(axis=1)))
    tests = {
        # Programs know the permutation test under both names.
        **dict.fromkeys(["sup_score", *["sup_score_permuted"] * profile.trial.model.may_shuffle], sup_score),
        "procedure_a": Test(
            float(observed.max()),
            1,
            a_p,
            NO_EFFECT,
            f"overall test at 4%, then the best subgroup at 1%; this p is {source}",
        ),
        "procedure_b": Test(
            b, 1, b_p, NO_EFFECT, f"best subgroup, all the patients given a head start; {method}"
        ),
    }
    return tests, supremum.bar
