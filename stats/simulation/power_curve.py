"""The size of study that has a chosen power, from simulated trials that each succeed or not.

See docs/methods/planner.md. Only whether a trial succeeded is used, so nothing is assumed about its
statistic.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import optimize, special

from cutlens.errors import SettingsError
from cutlens.stats.arrays import Floats
from cutlens.stats.execution.resampling import Progress, no_progress
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.inference import Z95, Curve, Estimate

FEWEST_PATIENTS = 100  # the tests' false-positive rates are not checked in smaller studies

# Trials are pooled at these sizes, each about a quarter above the last, so that their rates can be shown.
_SIZES = (100, 125, 160, 200, 250, 320, 400, 500, 640, 800, 1000, 1250, 1600, 2000, 2500, 3200, 4000, 5000)
_PILOT_SHARE = 0.05  # of the trials, at each size of the pilot
_ROUND_SHARE = 0.04  # of the trials, at each size of a later round
_AROUND = (1.0, 1.35, 0.7)  # a round's sizes over the estimate; the outer two hold the slope
_NEAR = 2.2  # the last fit leaves out studies smaller than the estimate over this
_EDGE_SHARE = 0.25  # of the trials, at an end of the range, before the search may stop there
_CLEAR = 3.0  # standard errors; more than 1.96, since every round looks

# These bounds keep a fit finite when every trial fails up to some size, and succeeds from there.
_STEEPEST = 1.0  # from 5% to 95% power between 100 and 180 patients
_SUREST = 6.0  # a probit

Trial = Callable[[int, int], bool]  # whether the trial of this size, and this number at that size, succeeds


@dataclass(frozen=True)
class PowerCurve:
    """probit(power) = intercept + slope * sqrt(patients), with a slope that is not negative.

    At each of the `sizes`, in rising order, so many `trials` were simulated and so many were `successes`.
    """

    sizes: Floats
    trials: Floats
    successes: Floats
    intercept: float
    slope: float

    @classmethod
    def fitted(cls, sizes: Floats, trials: Floats, successes: Floats) -> "PowerCurve":
        """The curve of greatest likelihood."""
        roots = np.sqrt(sizes)
        centre = float(np.average(roots, weights=trials))
        # Centred and scaled, the two parameters are of one order and nearly independent.
        offsets = roots / centre - 1
        best = optimize.minimize(
            lambda pair: _deviance(pair[0] + pair[1] * offsets, trials, successes),
            [0.0, 2.0 if len(sizes) > 1 else 0.0],
            method="L-BFGS-B",
            bounds=[(None, None), (0.0, _STEEPEST * centre)],
        )
        level, rise = best.x.tolist()
        return cls(sizes, trials, successes, level - rise, rise / centre)

    def _probit(self, size: float) -> float:
        return self.intercept + self.slope * math.sqrt(size)

    def excess(self, size: float, probit: float) -> float:
        """By how many standard errors the power at `size` exceeds the one whose `probit` is given.

        It is the signed root of the likelihood ratio, with the slope profiled out.
        """
        roots = np.sqrt(self.sizes)
        offsets = roots - math.sqrt(size)
        held = optimize.minimize_scalar(
            lambda slope: _deviance(probit + slope * offsets, self.trials, self.successes),
            bounds=(0.0, _STEEPEST),
            method="bounded",
        )
        free = _deviance(self.intercept + self.slope * roots, self.trials, self.successes)
        return math.copysign(math.sqrt(max(held.fun - free, 0.0)), self._probit(size) - probit)

    def power_at(self, size: float) -> Estimate:
        """The power of a study of this size, with its 95% profile-likelihood interval."""

        def limit(errors: float) -> float:
            probit = _crossing(lambda probit: errors - self.excess(size, probit), -_SUREST, _SUREST)
            return float(special.ndtr(probit))

        return Estimate(float(special.ndtr(self._probit(size))), limit(Z95), limit(-Z95))

    def band(self, points: int = 25) -> Curve:
        """The curve and its pointwise 95% band, over the sizes simulated. All three lines never fall."""
        sizes = np.unique(np.geomspace(self.sizes[0], self.sizes[-1], points))
        powers = [self.power_at(size) for size in sizes.tolist()]
        estimate, lower, upper = np.array([(one.estimate, one.lower, one.upper) for one in powers]).T
        return Curve(sizes, estimate, lower, upper)

    def reaches(self, power: float) -> float:
        """The size at which the curve reaches `power`: -inf or inf if below or above the sizes simulated."""
        probit = float(special.ndtri(power))
        return _crossing(lambda size: self._probit(size) - probit, self.sizes[0], self.sizes[-1])

    def size_for(self, power: float) -> Estimate:
        """The size that has this `power`, with its 95% profile-likelihood interval.

        Nothing is extrapolated: a value below the sizes simulated is -inf, and one above them inf.
        """
        probit = float(special.ndtri(power))

        def limit(errors: float) -> float:
            return _crossing(lambda size: self.excess(size, probit) - errors, self.sizes[0], self.sizes[-1])

        return Estimate(self.reaches(power), limit(-Z95), limit(Z95))


def _deviance(probits: Floats, trials: Floats, successes: Floats) -> float:
    failures = trials - successes
    return -2 * float(successes @ special.log_ndtr(probits) + failures @ special.log_ndtr(-probits))


def _crossing(function: Callable[[float], float], lowest: float, highest: float) -> float:
    """Where a function turns from negative to positive: -inf or inf if it does so outside the range."""
    if function(lowest) >= 0:
        return -math.inf
    if function(highest) < 0:
        return math.inf
    return float(optimize.brentq(function, lowest, highest, xtol=1e-4, rtol=1e-4))


class _Tally:
    """The trials simulated so far, out of about `runs`."""

    def __init__(self, trial: Trial, runs: int, report: Callable[[float], None]) -> None:
        self._trial, self._runs, self._report = trial, runs, report
        self.trials: Counter[int] = Counter()
        self.successes: Counter[int] = Counter()

    def add(self, size: int, share: float) -> None:
        """Simulate this `share` of the runs at one size."""
        for _ in range(math.ceil(share * self._runs)):
            checkpoint()
            self.successes[size] += self._trial(size, self.trials[size])
            self.trials[size] += 1
            self._report(min(self.trials.total() / self._runs, 1.0))

    def curve(self, smallest: float = 0.0) -> PowerCurve:
        """The curve fitted to the trials of at least the `smallest` size."""
        sizes = sorted(size for size in self.trials if size >= smallest)
        rows = [(size, self.trials[size], self.successes[size]) for size in sizes]
        return PowerCurve.fitted(*np.array(rows, dtype=float).T)


def _nearest(sizes: list[int], wanted: float) -> int:
    return min(sizes, key=lambda size: abs(math.log(size / wanted)))


def _is_out_of_range(curve: PowerCurve, power: float, most: int, runs: int) -> bool:
    """Whether the fewest patients clearly suffice, or the `most` clearly do not."""
    probit = float(special.ndtri(power))
    is_well_tried = curve.trials >= _EDGE_SHARE * runs
    if is_well_tried[0] and curve.excess(FEWEST_PATIENTS, probit) > _CLEAR:
        return True
    return bool(is_well_tried[-1]) and curve.sizes[-1] == most and curve.excess(most, probit) < -_CLEAR


def _local_curve(tally: _Tally, power: float, sizes: list[int]) -> PowerCurve:
    """The curve near the answer, widened until the answer's interval closes or the `sizes` run out.

    Far smaller trials would set the slope, and make the interval too narrow if the curve has another form.
    """
    centre = np.clip(tally.curve().reaches(power), FEWEST_PATIENTS, max(tally.trials))
    smallest = float(centre) / _NEAR
    while True:
        curve = tally.curve(smallest)
        needed = curve.size_for(power)
        smaller = [size for size in sizes if size < curve.sizes[0]]
        larger = [size for size in sizes if size > curve.sizes[-1]]
        if needed.lower == -math.inf and smaller:
            smallest = smaller[-1]
            tally.add(smaller[-1], _PILOT_SHARE)
        elif needed.upper == math.inf and larger:
            tally.add(larger[0], _PILOT_SHARE)
        else:
            return curve


def search_size(
    trial: Trial, power: float, most: int, runs: int, progress: Progress = no_progress, stage: str = ""
) -> PowerCurve:
    """Simulate about `runs` trials, most of them near the size that has this `power`, and fit their curve.

    The curve's sizes span the answer's interval, which is open only at `FEWEST_PATIENTS` or at the `most`.
    """
    if not 0 < power < 1 or most <= FEWEST_PATIENTS or runs < 1:
        raise SettingsError(
            f"A plan needs a power between 0 and 1, room for over {FEWEST_PATIENTS} patients, and some runs."
        )
    sizes = [size for size in _SIZES if size < most] + [most]
    tally = _Tally(trial, runs, partial(progress, stage))

    # The pilot doubles the size until it passes the target. Small trials are the quick ones.
    for size in dict.fromkeys([*sizes[::3], most]):
        tally.add(size, _PILOT_SHARE)
        if size > FEWEST_PATIENTS and tally.successes[size] >= power * tally.trials[size]:
            break

    curve = tally.curve()
    while tally.trials.total() < runs and not _is_out_of_range(curve, power, most, runs):
        centre = float(np.clip(curve.reaches(power), FEWEST_PATIENTS, curve.sizes[-1] * max(_AROUND)))
        for factor in _AROUND:
            tally.add(_nearest(sizes, centre * factor), _ROUND_SHARE)
        curve = tally.curve()
    return _local_curve(tally, power, sizes)
