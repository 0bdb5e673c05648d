"""The subgroup's cutpoint and its interval, from the likelihood. See docs/methods/subgroup-test.md.

Where the score statistic peaks depends on the proposal, so under noise that peak is not the cutpoint.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cutlens.stats.arrays import Floats, thin
from cutlens.stats.calibration import SHARP_STEP_CRITICAL
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.inference import PROFILE_INTERVAL, Cutpoint, Direction, Notice
from cutlens.stats.measurement_error.deconvolution import CELL_WIDTH, OFFSETS, Density, TrueMarker
from cutlens.stats.shapes.base import Nodes, Profile
from cutlens.stats.subgroup.semiparametric import Trial, inside
from cutlens.stats.threshold.latent.covariance import latent_covariance
from cutlens.stats.threshold.latent.interval import searched_cutpoint, sharpen_limits
from cutlens.stats.threshold.latent.likelihood import LatentTerms, State
from cutlens.stats.threshold.latent.search import LatentSearch, first_cuts, highest_cuts, refine
from cutlens.stats.threshold.latent.stages import convergence_notices
from cutlens.stats.threshold.latent.yes_no import LatentYesNo
from cutlens.stats.threshold.search.profile import best_cut
from cutlens.stats.tolerances import SUBGROUP_PROFILE

_ANCHORS = 21
_ROUNDS = 6
_FEW = 0.005  # a subgroup that leaves out this share of the patients stands for everyone


@dataclass(frozen=True)
class Located:
    """The cutpoint that maximises the likelihood, with the profile behind it."""

    cutpoint: Cutpoint
    profile: Profile
    notices: tuple[Notice, ...] = ()


def _likelihood(trial: Trial) -> LatentYesNo:
    fixed = np.vstack([np.ones(trial.sample.rows), trial.covariates])
    terms = LatentTerms(fixed, trial.treatment[None], partial(_split_cells, trial))
    return LatentYesNo(trial.sample.outcome, terms, trial.model.link == "probit", has_line=True)


def _split_cells(trial: Trial, marker: TrueMarker, cut: float) -> Nodes:
    """Each patient's cells, and whether the treatment acts in each. The last node is the part below the cut
    of the cell that holds it."""
    count, rows = len(OFFSETS), np.arange(len(marker.reading))
    place = np.clip((cut - marker.reading) / (marker.sd * CELL_WIDTH) + count / 2, 0, count)
    holding = np.minimum(place.astype(int), count - 1)
    weights = np.column_stack([marker.weights, marker.weights[rows, holding] * (place - holding)])
    weights[rows, holding] -= weights[:, -1]
    cells = trial.standardised(marker.cells)
    is_above = np.append(np.arange(count), -1) >= holding[:, None]
    acts = is_above if trial.model.direction == "above" else ~is_above
    return Nodes(acts.astype(float), weights, line=np.column_stack([cells, cells[rows, holding]]))


class _ExactSearch:
    """The profile at every one of the `cuts`, for a marker without error, from fits at a few of them.

    With the coefficients held, a move of the cut only changes which patients the treatment acts on. So each
    fit gives a running sum that bounds the profile from below, and meets it near its own cut.
    """

    def __init__(self, trial: Trial, cuts: Floats) -> None:
        self.trial, self.cuts, self.likelihood = trial, cuts, _likelihood(trial)
        self.order = np.argsort(trial.sample.marker, kind="stable")
        self.low_counts = np.searchsorted(trial.sample.marker[self.order], cuts, "right")
        self.loglik = np.full(len(cuts), -np.inf)
        self.states: dict[int, State] = {}

    def _nodes(self, cut: float) -> Nodes:
        acts = inside(self.trial.sample.marker, 0.0, np.array([cut]), self.trial.model.direction)
        column = acts.reshape(-1, 1)
        return Nodes(column, np.ones_like(column), line=self.trial.marker.reshape(-1, 1))

    def fit(self, k: int) -> None:
        """Fit at cut number `k`, and raise the bound by what that fit reaches at every other cut."""
        likelihood, nearest = self.likelihood, min(self.states, key=lambda j: abs(j - k), default=None)
        start = None if nearest is None else self.states[nearest]
        nodes = self._nodes(self.cuts[k])
        state = self.states[k] = likelihood.maximise_near(nodes, start, SUBGROUP_PROFILE)
        if_high, if_low = (likelihood.row_logliks(self._nodes(cut), state) for cut in (-np.inf, np.inf))
        changes = np.append(0.0, np.cumsum((if_low - if_high)[self.order]))
        self.loglik = np.maximum(self.loglik, if_high.sum() + changes[self.low_counts])

    @property
    def plausible(self) -> tuple[int, int]:
        """The numbers of the first and the last cut that the data do not reject."""
        within = np.flatnonzero(self.loglik >= self.loglik.max() - SHARP_STEP_CRITICAL / 2)
        return int(within[0]), int(within[-1])

    def run(self) -> None:
        """Fit evenly spread cuts, and then the highest and the interval's ends until they stay put."""
        wanted = thin(np.arange(len(self.cuts)), _ANCHORS).tolist()
        for _ in range(_ROUNDS):
            for k in wanted:
                self.fit(k)
            highest = np.argsort(-self.loglik, kind="stable")[:3].tolist()
            wanted = sorted({*highest, *self.plausible} - self.states.keys())


def _locate_exactly(trial: Trial, span: tuple[float, float]) -> Located:
    """The cutpoint of a marker that is taken as measured, among its values within the `span`."""
    values = np.unique(trial.sample.marker)
    cuts = np.union1d(span, values[(values > span[0]) & (values < span[1])])
    search = _ExactSearch(trial, cuts)
    search.run()
    profile, (first, last) = Profile(cuts, search.loglik), search.plausible
    cut = best_cut(profile, trial.sample.shown_names[0])
    weights = np.exp(profile.loglik - profile.loglik.max())
    se = math.sqrt(np.average((cuts - cut) ** 2, weights=weights))
    # Any cut short of the next value makes the same groups.
    upper = math.inf if last == len(cuts) - 1 else float(cuts[last + 1])
    lower = -math.inf if first == 0 else float(cuts[first])
    return Located(Cutpoint(cut, se, lower, upper, PROFILE_INTERVAL, span), profile)


def _locate_latent(
    trial: Trial, first_stage: tuple[Density, TrueMarker], ordinary: Located, resampling: Resampling
) -> Located:
    """The cutpoint in the true marker, whose distribution is the `first_stage`."""
    sample, least, (density, marker) = trial.sample, trial.model.min_share, first_stage
    shares = (_FEW, 1 - least) if trial.model.direction == "above" else (least, 1 - _FEW)
    # The profile is level through a thin tail, whose length would only swell the standard error.
    ends = np.sort(sample.marker)[[math.ceil(_FEW * sample.rows), -1 - math.ceil(_FEW * sample.rows)]]
    lowest, highest = np.clip(ordinary.profile.span, *ends).tolist()
    if lowest == highest:
        return ordinary
    grid = first_cuts(marker, (lowest, highest), shares)
    search = LatentSearch(_likelihood(trial), marker, resampling)
    peaks = highest_cuts(ordinary.profile, sample.marker, is_step=True)
    cut = refine(search, grid, peaks, sample.shown_names[0])
    sharpen_limits(search, is_step=True)
    covariance, inflation = latent_covariance(sample, density, search, cut, searched=True)
    cutpoint, profile = searched_cutpoint(search, cut, covariance[-1, -1], inflation, is_step=True)
    return Located(cutpoint, profile, tuple(convergence_notices(density, search, cut)))


def locate(
    trial: Trial,
    span: tuple[float, float],
    first_stage: tuple[Density, TrueMarker] | None,
    resampling: Resampling,
) -> Located:
    """The likeliest cutpoint within the `span`: in the true marker if its distribution is given."""
    ordinary = _locate_exactly(trial, span)
    return ordinary if first_stage is None else _locate_latent(trial, first_stage, ordinary, resampling)


def opened(located: Located, direction: Direction, has_cutpoint: bool, spares_some: bool) -> Cutpoint:
    """The cutpoint, with its interval opened as far as the data leave the subgroup itself in doubt.

    Unless there is an effect that this model describes, so that it `has_cutpoint`, any value will do. And the
    treatment may act in everyone, unless both the likelihood and the other evidence say it `spares_some`.
    """
    cutpoint, loglik = located.cutpoint, located.profile.loglik
    if not has_cutpoint:
        return replace(cutpoint, lower=-math.inf, upper=math.inf)
    in_everyone = loglik[0] if direction == "above" else loglik[-1]
    if spares_some and 2 * (loglik.max() - in_everyone) > SHARP_STEP_CRITICAL:
        return cutpoint
    return replace(cutpoint, lower=-math.inf) if direction == "above" else replace(cutpoint, upper=math.inf)
