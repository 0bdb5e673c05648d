"""What every method takes for granted: a tame marker, steady hazard ratios and a fair allocation."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from cutlens.stats.arrays import Floats, Ints, independent_rows, standardise
from cutlens.stats.calibration import OUTLIER_FENCE, SLIGHT_FRAILTY
from cutlens.stats.engine.regression import derivatives, regress, rescale
from cutlens.stats.engine.residuals import proportional_hazards
from cutlens.stats.inference import Test, chi_square_test
from cutlens.stats.numerics.ranks import Ranks
from cutlens.stats.outcomes.yes_no import YesNo
from cutlens.stats.sample import Sample
from cutlens.stats.threshold.significance.scores import NullModel


def fences(marker: Floats) -> tuple[float, float]:
    """The limits beyond which a reading is extreme; infinite if nearly all readings are the same."""
    low, high = np.quantile(marker, [0.05, 0.95])
    reach = OUTLIER_FENCE * (high - low) or np.inf
    return float(low - reach), float(high + reach)


def extreme_readings(marker: Floats) -> Ints:
    """The rows that lie far outside the rest, the farthest first."""
    low, high = fences(marker)
    beyond = np.maximum(marker - high, low - marker)
    rows = np.flatnonzero(beyond > 0)
    return rows[np.argsort(-beyond[rows], kind="stable")]


def skewness(marker: Floats) -> float:
    """The marker's skewness, without the end value on each side, so that one typo is no long tail."""
    inner = np.sort(marker)[1:-1]
    centred = inner - inner.mean()
    variance = centred @ centred / len(inner)
    return float(centred**2 @ centred / len(inner) / variance**1.5) if variance > 0 else 0.0


@dataclass(frozen=True)
class TimeTrends:
    """Tests that an effect stays the same over follow-up; None where that cannot be asked."""

    marker: Test | None = None
    treatment: Test | None = None


def time_trends(sample: Sample, ranks: Ranks) -> TimeTrends:
    """Test that the hazard ratios of the marker and the treatment hold throughout follow-up.

    The model is flexible enough that a wrong shape does not pass for a change over time.
    """
    if not len(sample.outcome.event_times):
        return TimeTrends()
    tested = [ranks.percentiles]
    spline = ranks.spline()
    flexible = [spline, sample.covariates]
    if sample.treatment is not None:
        tested.append(sample.treatment)
        flexible.append(standardise(sample.treatment) * ranks.normal_scores)
    columns = standardise(np.vstack([*tested, *flexible]))
    keep = independent_rows(columns @ columns.T)
    if not keep[: len(tested)].all():
        return TimeTrends()
    fit = regress(sample.outcome, columns[keep])
    tests = proportional_hazards(sample, columns[keep], fit.beta, [[j] for j in range(len(tested))])[0]
    # Noise alone makes a strong marker's effect fade, as the patients at high true risk are lost first.
    of_marker = np.isin(np.flatnonzero(keep), [0, *range(len(tested), len(tested) + len(spline))])
    frailty = np.var((fit.beta * of_marker) @ columns[keep]) * (1 / sample.reliabilities[0] - 1)
    return TimeTrends(
        marker=tests[0] if frailty < SLIGHT_FRAILTY else None,
        treatment=None if sample.treatment is None else tests[1],
    )


def allocation_test(sample: Sample, columns: Floats) -> Test:
    """The score test of whether the `columns` (columns, rows) predict the arm. The sample must have arms."""
    assert sample.treatment is not None
    rows = np.flatnonzero(sample.end_rows(last=False))
    offered = standardise(columns[:, rows])
    arms = Sample(YesNo(sample.treatment[rows]), offered, np.empty((0, len(rows))), rows)
    scores = NullModel(arms, arms.adjusters).scores(offered[None])
    return chi_square_test(scores.statistics[0], scores.df, "The arms are alike", "score test")


def differs_between(values: Floats, groups: Ints) -> float:
    """The p-value of a one-way analysis of variance of `values` by `groups`; 1 if none can be made.

    Rows whose value is NaN, or whose group is -1, are left out.
    """
    known = ~np.isnan(values) & (groups >= 0)
    values, groups = values[known], np.unique(groups[known], return_inverse=True)[1]
    count = groups.max(initial=0) + 1
    if not 1 < count < len(values):
        return 1.0
    means = (np.bincount(groups, values) / np.bincount(groups))[groups]
    between = np.sum((means - values.mean()) ** 2) / (count - 1)
    within = np.sum((values - means) ** 2) / (len(values) - count)
    return (
        float(special.fdtrc(count - 1, len(values) - count, between / within))
        if within
        else float(not between > 0)
    )


def follows_group_mean(values: Floats, marker: Floats, groups: Ints) -> float:
    """The p-value that `values` go with their group's mean of the `marker`, given the row's own marker.

    Among many small groups this finds what an analysis of variance misses. Rows are as for that.
    """
    known = ~np.isnan(marker) & (groups >= 0)
    values, marker, groups = values[known], marker[known], np.unique(groups[known], return_inverse=True)[1]
    means = (np.bincount(groups, marker) / np.bincount(groups))[groups]
    own = np.column_stack([np.ones(len(marker)), marker])
    context, rest = (column - own @ np.linalg.lstsq(own, column)[0] for column in (means, values))
    variance = np.sum((context * rest) ** 2)
    return float(special.chdtrc(1, (context @ rest) ** 2 / variance)) if variance > 0 else 1.0


def unexplained_events(sample: Sample) -> Floats:
    """(rows,): each row's event less what the treatment, the covariates and the strata lead one to expect."""
    columns = sample.adjusters if len(sample.adjusters) else np.zeros((1, sample.rows))
    scaled = rescale(sample.outcome, columns)[0]
    return sample.event - derivatives(sample.outcome, scaled, regress(sample.outcome, scaled).beta)[2]
