"""Following a profile whose refit fails or jumps."""

import numpy as np
import pytest

from cutlens.stats.measurement_error.roots import confirmed_roots, trace
from cutlens.stats.numerics.following import Follower

EDGE = 0.3


def follower(other):
    """Follows the sum of both coefficients, where the second is `other(first)`."""

    def refit(start):
        point = np.array([start[0], other(start[0])])
        return point, point.sum(keepdims=True)

    return Follower(refit, np.array([[0.0, other(0.0)]]), (-1.0, 1.0))


def test_a_jump_is_not_joined_and_is_no_crossing():
    jumping = follower(lambda x: float(x > EDGE))
    (line,) = jumping.lines((-2, 2), 0.05)
    assert (line.has_jump, line.has_gap) == (True, False)
    assert line.coefficients[np.isnan(line.values)] == pytest.approx([EDGE], abs=1e-3)
    assert np.isnan(jumping.crossing(0.8, (0.0, 1.0)))
    assert jumping.crossing(1.5, (0.0, 1.0)) == pytest.approx(0.5, abs=1e-4)


def test_a_steep_curve_is_joined():
    (line,) = follower(lambda x: np.tanh(100 * (x - EDGE))).lines((-2, 2), 0.05)
    between = np.linspace(-1, 1, 5000)
    truth = between + np.tanh(100 * (between - EDGE))
    assert np.interp(between, line.coefficients, line.values) == pytest.approx(truth, abs=0.008)


def test_a_line_runs_up_to_failed_refits_and_resumes_after_them():
    (line,) = follower(lambda x: np.nan if EDGE < x < 0.6 else 0.0).lines((-2, 2), 0.05)
    assert (line.has_jump, line.has_gap) == (False, True)
    assert line.coefficients[np.isnan(line.values)][[0, -1]] == pytest.approx([EDGE, 0.6], abs=1e-3)


def test_a_change_of_sign_at_a_pole_is_not_a_root():
    def score(b):
        return (1.05 - b) / (b - 3.05 + 1e-13)

    found = trace(score, np.zeros(1), 1)
    assert [root.value for root in found.roots] == pytest.approx([1.05, 3.05])
    assert [root.value for root in confirmed_roots(score, found, 1)] == pytest.approx([1.05])
