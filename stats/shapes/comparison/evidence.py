"""How well each shape fits, and the tests, gathered for the choice between them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cutlens.errors import NotEstimableError
from cutlens.stats.adjustment.pooling import regress_pooled
from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import HINGE_HEAP_SHARE, STURDY_HINGE_SHARE
from cutlens.stats.execution.resampling import Resampling
from cutlens.stats.inference import Test, untested
from cutlens.stats.measurement_error.deconvolution import TrueMarker
from cutlens.stats.numerics.ranks import Ranks, bounded_score
from cutlens.stats.sample import Sample, refuse_excess_error
from cutlens.stats.shapes.base import Shape, ThresholdModel
from cutlens.stats.shapes.comparison.any_shape import AnyShapeTests
from cutlens.stats.shapes.comparison.curve import SmoothFit
from cutlens.stats.shapes.comparison.turn import Turn, find_turn
from cutlens.stats.shapes.hinge import HINGE
from cutlens.stats.shapes.hinge_below import HINGE_BELOW
from cutlens.stats.shapes.step import STEP
from cutlens.stats.threshold.design import Design
from cutlens.stats.threshold.fit import fit_threshold
from cutlens.stats.threshold.fitted import Rivals
from cutlens.stats.threshold.latent.search import point_fit, true_marker_density
from cutlens.stats.threshold.latent.significance import latent_curves, latent_tests
from cutlens.stats.threshold.latent.stages import is_perfect_split
from cutlens.stats.threshold.measured import refuse_unsuitable
from cutlens.stats.threshold.significance.rivals import SMOOTH_NULL, SmoothCurves
from cutlens.stats.threshold.significance.search_tests import ScoreTests


@dataclass(frozen=True)
class Contender:
    """A threshold at its best cut. If it could not be fitted, `problem` says why."""

    model: ThresholdModel
    cut: float = math.nan
    loglik: float = -math.inf
    problem: str = ""
    is_perfect: bool = False  # whether it parts some patients perfectly, so that its effect is infinite


@dataclass(frozen=True)
class Evidence:
    """How well each shape fits, and the tests between them.

    All log-likelihoods are of the same patients, and with an error all are in the true marker.
    """

    rivals: Rivals
    hinges: tuple[Contender, Contender]  # above and below
    step: Contender
    ranked_hinge_loglik: float  # of the better hinge in the marker's ranks; -inf with an error
    curve: SmoothFit
    turn: Turn | None
    second_arm: float  # see `_second_arm`
    tests: dict[str, Test]

    @property
    def hinge(self) -> Contender:
        """The hinge, above or below, that has the higher likelihood."""
        return max(self.hinges, key=lambda hinge: hinge.loglik)

    @property
    def smooth_loglik(self) -> float:
        """The log-likelihood of the better spline, in the ranks or on the marker's own scale.

        With an error, the first alone has a likelihood that compares.
        """
        if self.curve.true is not None:
            return self.rivals.flexible
        return max(self.rivals.flexible, self.curve.regression.loglik)

    @property
    def closest(self) -> Contender:
        """The threshold that fits best."""
        return max(self.hinge, self.step, key=lambda contender: contender.loglik)


def _rests_on_one_value(design: Design, cuts: Floats) -> bool:
    """Whether a hinge slopes over little but a heap of ties, such as zeros. It is then a step in disguise."""
    marker, shape = design.sample.marker, design.shape
    counts = np.unique(marker[shape.basis(marker, cuts[0]) > 0], return_counts=True)[1]
    return shape.continuous and bool(counts.max(initial=0) > HINGE_HEAP_SHARE * counts.sum())


def _contender(sample: Sample, model: ThresholdModel, resampling: Resampling) -> Contender:
    design = Design(sample, model)
    try:
        model.shape.refuse_unsuitable(design)
        if not sample.needs_correcting:
            cuts = model.shape.locate(design)
            if _rests_on_one_value(design, cuts):
                return Contender(model)
            fit = regress_pooled(sample, design.columns(cuts))
            is_perfect = not fit.estimable[design.threshold_block].all()
            return Contender(model, float(cuts[0]), fit.loglik, is_perfect=is_perfect)
        ordinary = fit_threshold(sample.as_measured, model)
        cut, _, search = point_fit(sample, model, ordinary, resampling)
        state = search.steadied(cut)
        if not state.converged:
            return Contender(model, problem="Its correction for error did not converge.")
        return Contender(model, cut, state.loglik, is_perfect=is_perfect_split(sample, state, cut, ordinary))
    except NotEstimableError as problem:
        return Contender(model, problem=str(problem))


def _ranked_hinge_loglik(sample: Sample, hinges: tuple[Contender, ...], resampling: Resampling) -> float:
    if sample.needs_correcting:
        return -math.inf
    ranked = replace(sample, markers=Ranks(sample.marker, sample.share).normal_scores[None], error=None)
    return max(_contender(ranked, hinge.model, resampling).loglik for hinge in hinges)


def _second_arm(turn: Turn | None, closest: Contender) -> float:
    """In standard errors, the arm of a U that the `closest` threshold lacks, when it is added to that.

    A spline overshoots beside a bend or a jump, and so can turn where the data do not.
    """
    if turn is None:
        return 0.0
    sample = replace(turn.curve.sample.as_measured, markers=turn.curve.marker[None])
    shape, place = closest.model.shape, turn.place.estimate
    has_high_arm = shape.direction == "above" if shape.continuous else closest.cut >= place
    ranks, lacking = Ranks(sample.marker, sample.share), HINGE_BELOW if has_high_arm else HINGE
    arm = lacking.basis(ranks.bounded_scores, bounded_score(ranks.percentile_of(np.array(place))))
    fit = regress_pooled(
        sample, np.vstack([Design(sample, closest.model).columns(np.array([closest.cut])), arm])
    )
    return float(np.nan_to_num(turn.sign * fit.estimates[-1] / np.sqrt(fit.covariance[-1, -1])))


def _own_tests(sample: Sample, contender: Contender, true: TrueMarker | None) -> ScoreTests:
    design = Design(sample, contender.model)
    return ScoreTests(design) if true is None else latent_tests(design, true, contender.cut)


def _any_shape_tests(step: Design, closest: ScoreTests, resampling: Resampling) -> dict[str, Test]:
    """The tests of the marker's effect, its interaction and its nonlinearity, over every shape at once.

    With an error, the nulls take the frailty that the `closest` threshold implies.
    """
    every = AnyShapeTests(step, closest.true, closest.periods)
    tests = {"marker_effect": every.test("marker_effect", resampling)}
    if step.sample.treatment is not None:
        tests["interaction"] = replace(every, least_share=STURDY_HINGE_SHARE).test("interaction", resampling)
    return tests | {"nonlinearity": every.test("nonlinearity", resampling)}


def gather(sample: Sample, min_share: float | None, resampling: Resampling) -> Evidence:
    """Fit both hinges, a step and smooth curves, and run the tests. Raises if no threshold can be fitted."""

    def contender(shape: Shape) -> Contender:
        return _contender(sample, shape.model(min_share=min_share or shape.min_share), resampling)

    refuse_unsuitable(Design(sample, STEP.model()))
    refuse_excess_error(sample)
    hinges, step = (contender(HINGE), contender(HINGE_BELOW)), contender(STEP)
    closest = max(*hinges, step, key=lambda fitted: fitted.loglik)
    if closest.loglik == -math.inf:
        raise NotEstimableError(step.problem)

    true = true_marker_density(sample)[1] if sample.needs_correcting else None
    tests = _any_shape_tests(Design(sample, step.model), _own_tests(sample, closest, true), resampling)
    step_tests = _own_tests(sample, closest if step.problem else step, true)
    curves = SmoothCurves(step_tests) if true is None else latent_curves(step_tests)
    tests["smooth_effect"] = curves.effect_test()
    tests["jump"] = untested(SMOOTH_NULL, "no step could be fitted" if step.problem else "resampling is off")
    if resampling.for_tests and not step.problem:
        tests["jump"] = curves.jump_test(resampling)
    curve = SmoothFit(sample, true)
    turn = find_turn(curve)
    return Evidence(
        rivals=curves.rivals(),
        hinges=hinges,
        step=step,
        ranked_hinge_loglik=_ranked_hinge_loglik(sample, hinges, resampling),
        curve=curve,
        turn=turn,
        second_arm=_second_arm(turn, closest),
        tests=tests,
    )
