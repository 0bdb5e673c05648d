"""A group's curve over time, thinned for drawing."""

import math
from dataclasses import dataclass

import numpy as np

from cutlens.stats.arrays import Floats, thin
from cutlens.stats.inference import Curve

_CURVE_POINTS = 400
_HALF = 0.5 + 1e-12  # a product of fractions may miss one half by rounding


@dataclass(frozen=True)
class Course:
    """A group's curve over time with its 95% band, and the places of the censored patients on it."""

    curve: Curve
    censored_times: Floats
    censored_heights: Floats
    median: tuple[float, ...]  # estimate and limits; infinite if not reached


def course_of(times: Floats, heights: Floats, censored: Floats, remaining: Floats) -> Course:
    """A `Course`, thinned for drawing. Both (3, times) are an estimate, its lower and its upper limit:
    `heights` of what is drawn, and `remaining` of the share that has not had the event."""
    shown = thin(np.arange(len(times)), _CURVE_POINTS)
    censored = thin(np.unique(censored), _CURVE_POINTS // 2)
    return Course(
        curve=Curve(times[shown], *heights[:, shown]),
        censored_times=censored,
        censored_heights=heights[0][np.searchsorted(times, censored, "right") - 1],
        median=tuple(float(times[share <= _HALF].min(initial=math.inf)) for share in remaining),
    )
