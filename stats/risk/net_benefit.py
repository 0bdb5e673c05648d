"""Decision curves: Vickers & Elkin's for a risk, and Vickers, Kattan & Sargent's for a benefit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cutlens.stats.adjustment.pooling import spread_between
from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.inference import Estimate, widening
from cutlens.stats.risk.clinical import Predicting, optimism_at
from cutlens.stats.risk.model import Averaged, RiskModel
from cutlens.stats.survey.design import Survey

OPTIMISM_RESAMPLES = 200
_CELLS_AT_ONCE = 250_000


@dataclass(frozen=True)
class Stakes:
    """Acting on a patient is worth `gain - level * cost`, both (rows,), before `scale`."""

    gain: Floats
    cost: Floats
    by_odds: bool  # whether a needless action weighs the level's odds, rather than any action the level
    cases: Bools | None = None  # (rows,) if patients were chosen by their outcome, so that its count is fixed
    # (rows, imputations): how the imputations differ in `gain`, by `spread_between`.
    gaps: Floats | None = None
    survey: Survey | None = None

    def scale(self, level: float) -> float:
        """The factor that turns the stakes at this `level` into events caught or prevented, per patient."""
        return 1 / (1 - level) if self.by_odds else 1.0

    def by_chance(self, values: Floats) -> Floats:
        """`values` (..., rows) less their mean: that of the cases or the controls, if those are set."""
        mean = values.mean(axis=-1, keepdims=True)
        centred = values - (mean * self.survey.weights if self.survey else mean)
        for rows in () if self.cases is None else (self.cases, ~self.cases):
            centred[..., rows] -= centred[..., rows].mean(axis=-1, keepdims=True)
        return centred

    def extra(self, counts: Floats) -> Floats:
        """How many times more than in the data each resample counts each row, at the data's own size."""
        if self.survey is None:
            return self.by_chance(counts)
        return counts / np.average(counts, axis=-1, weights=self.survey.weights, keepdims=True) - 1

    def variance(self, values: Floats) -> float:
        """The variance of the sum of `values` (imputations, rows), widened for any survey's few clusters."""
        centred = self.by_chance(values)
        if self.survey:
            return float(self.survey.variance(centred).mean()) * widening(self.survey.df) ** 2
        return float(np.sum(centred**2) / len(values))


def _cases(model: RiskModel) -> Bools | None:
    return model.sample.event > 0 if model.sample.outcome.odds_shift else None


def pooled_stakes(each: list[Stakes]) -> Stakes:
    """One set of stakes from that of every imputation. Only the gains can differ."""
    gains = np.array([stakes.gain for stakes in each])
    return replace(each[0], gain=gains.mean(axis=0), gaps=spread_between(gains) if len(each) > 1 else None)


def _known_outcomes(model: RiskModel) -> tuple[Floats, list[Floats]]:
    """Who had the event by the horizon and, by arm, the weights that make its rows stand for everyone."""
    sample = model.sample
    had = np.zeros(sample.rows)
    weights: list[Floats] = []
    for arm in sample.arms:
        weights.append(np.zeros(sample.rows))
        had[arm], within = sample.outcome.take(np.flatnonzero(arm)).known_by(model.horizon)
        weights[-1][arm] = within / arm.mean()
    return had, weights


def risk_stakes(model: RiskModel) -> Stakes:
    """Vickers & Elkin's stakes of acting on a risk, from the outcomes of the controls if there are arms."""
    had, (weights, *_) = _known_outcomes(model)
    return Stakes(
        weights * had, weights, by_odds=True, cases=_cases(model), survey=model.sample.outcome.survey
    )


def benefit_stakes(model: RiskModel, sign: int) -> Stakes:
    """The stakes of treating: the model's benefit, put right by each arm's weighted residuals.

    `sign` is -1 if the event is good.
    """
    had, weights = _known_outcomes(model)
    risks, stands_for = [model.own_risks(arm) for arm in (0, 1)], model.sample.outcome.population_weights
    pairs = zip(risks, weights, strict=True)
    control, treated = (stands_for * risk + weight * (had - risk) for risk, weight in pairs)
    return Stakes(
        sign * (control - treated),
        stands_for,
        by_odds=False,
        cases=_cases(model),
        survey=model.sample.outcome.survey,
    )


@dataclass(frozen=True)
class Resampled:
    """A decision's bootstrap resamples, as (resamples, points): each one's curve, and by how much more than
    in the data its stakes near each point add up."""

    curves: Floats
    gains: Floats
    costs: Floats
    of_models: Floats  # (models, 2, levels): the mean `stakes_by_level` of any rivals, per patient

    def optimism(self, level: float) -> float:
        """How much better a resample's own rule does in the resample than in the data, on average."""
        return float(np.sum((self.curves > level) * (self.gains - level * self.costs)) / len(self.curves))


def resample(
    each: list[tuple[RiskModel, Averaged]],
    points: Floats,
    stakes: list[Stakes],
    rivals: list[Predicting],
    resampling: Resampling,
) -> Resampled | None:
    """Bootstrap the deciding curve and any `rivals`, by one Newton step each. None if resampling is off.

    `each` imputation's model and curve, with its `stakes`, takes the resamples in turn.
    """
    sample = each[0][0].sample
    count = OPTIMISM_RESAMPLES if resampling.count is None else resampling.count
    if not count or not resampling.intervals:
        return None
    nearest = np.searchsorted((points[1:] + points[:-1]) / 2, sample.marker)
    shares = np.full(sample.rows, 1 / sample.rows)
    to_points = sparse.csr_array((shares, (np.arange(sample.rows), nearest)), (sample.rows, len(points)))
    size = max(1, _CELLS_AT_ONCE // sample.rows)
    turns = [range(first, count, len(each)) for first in range(len(each))]
    batches = [turn[first : first + size] for turn in turns for first in range(0, len(turn), size)]

    def work(index: int) -> tuple[Floats, Floats]:
        imputation = batches[index][0] % len(each)
        (model, averaged), own = each[imputation], stakes[imputation]
        counts = [sample.draw_counts(resampling.stream("decision", k)) for k in batches[index]]
        extra = own.extra(np.array(counts, dtype=float))
        curves = averaged.estimate + model.shifts(extra) @ averaged.gradient.T
        excess: list[Floats] = [extra * own.gain, extra * own.cost]
        of_rivals = np.array([rival.stakes_by_level(imputation, extra, excess) for rival in rivals])
        return np.array([curves, *(one @ to_points for one in excess)]), of_rivals

    done = resampling.each("Correcting the decision curve for optimism", work, len(batches))
    of_rule, of_rivals = zip(*done, strict=True)
    curves, gains, costs = np.concatenate(of_rule, axis=1)
    return Resampled(curves, gains, costs, np.sum(of_rivals, axis=0) / (count * sample.rows))


@dataclass(frozen=True)
class Worth:
    """One rule's net benefit per patient at its own level, against acting on no one.

    All from `clinical` on need covariates, and are corrected for optimism if they can be.
    """

    level: float
    everyone: float
    apparent: float
    corrected: float  # NaN without resampling
    advantage: Estimate  # over the better of acting on everyone and on no one; corrected if it can be
    clinical: float | None = None
    combined: float | None = None  # the clinical model with the marker
    apparent_clinical: float | None = None
    apparent_combined: float | None = None
    advantage_over_clinical: Estimate | None = None  # the rule's
    marker_adds: Estimate | None = None  # the combined model's lead over the best policy without the marker

    @property
    def clinical_is_best_rival(self) -> bool:
        """Whether the clinical model does better than acting on everyone and on no one."""
        return self.clinical is not None and self.clinical > max(self.everyone, 0)

    @property
    def lead(self) -> Estimate:
        """The rule's advantage over its best rival."""
        over_clinical = self.advantage_over_clinical
        return over_clinical if over_clinical and self.clinical_is_best_rival else self.advantage


@dataclass(frozen=True)
class _Policy:
    acted_on: Floats  # (imputations or 1, rows), 1 or 0
    optimism: float = 0.0


def _lead(stakes: Stakes, level: float, policy: _Policy, rival: _Policy) -> Estimate:
    """One policy's net benefit less another's. The interval takes both, and any weights, as given."""
    scale, changed = stakes.scale(level), policy.acted_on - rival.acted_on
    differences = scale * (stakes.gain - level * stakes.cost) * changed
    variance = stakes.variance(differences)
    variance += float(np.sum(spread_between(differences.sum(axis=1)) ** 2))
    if stakes.gaps is not None:
        variance += np.sum((scale * changed.mean(axis=0) @ stakes.gaps) ** 2)
    lead = differences.mean() - policy.optimism + rival.optimism
    return Estimate.wald(lead, np.sqrt(variance) / differences.shape[1])


def worth(
    stakes: Stakes,
    acted_on: Bools,
    level: float,
    resampled: Resampled | None,
    predicted: Sequence[Floats] = (),
) -> Worth:
    """The net benefit of acting on these rows, and of going by what the clinical and the combined model have
    `predicted` (imputations, rows), if there are covariates."""
    scale = stakes.scale(level)
    values = scale * (stakes.gain - level * stakes.cost)
    everyone, apparent = float(values.mean()), float(np.mean(values * acted_on))
    rule = _Policy(1.0 * acted_on[None], scale * resampled.optimism(level) if resampled else 0.0)
    blind = _Policy(np.full((1, len(values)), float(everyone > 0)))
    corrected = apparent - rule.optimism if resampled else np.nan
    found = Worth(level, everyone, apparent, corrected, _lead(stakes, level, rule, blind))
    if not predicted:
        return found
    clinical, combined = (
        _Policy(1.0 * (own > level), scale * optimism_at(resampled.of_models[k], level) if resampled else 0.0)
        for k, own in enumerate(predicted)
    )
    seen = [float(np.mean(values * policy.acted_on)) for policy in (clinical, combined)]
    found = replace(
        found,
        clinical=seen[0] - clinical.optimism,
        combined=seen[1] - combined.optimism,
        apparent_clinical=seen[0],
        apparent_combined=seen[1],
        advantage_over_clinical=_lead(stakes, level, rule, clinical),
    )
    return replace(
        found, marker_adds=_lead(stakes, level, combined, clinical if found.clinical_is_best_rival else blind)
    )
