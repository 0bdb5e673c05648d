"""Turn log ratios into simulated outcomes: event times, follow-up, and yes/no.

Published tables rest on each design's seeded data. Swapping two draws, or one function here for another of
the same distribution, changes those data.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from cutlens.stats.arrays import Floats, Ints


class FollowUp(NamedTuple):
    """When each patient's follow-up ended, and why."""

    time: Floats
    status: Ints  # 0 for censored, 1 for the event, 2 for a competing event


def draw_event_times(
    rng: np.random.Generator, log_ratio: Floats | float = 0.0, hazard: Floats | float = 1.0
) -> Floats:
    """Exponential times at the rate `hazard * exp(log_ratio)`. One of the two has a value per patient."""
    mean_time = np.exp(-log_ratio) / hazard
    return rng.exponential(mean_time)


def follow_until(censoring: Floats, *event_times: Floats) -> FollowUp:
    """End follow-up at whichever comes first: censoring, the event, or a competing event."""
    ends = [censoring, *event_times]
    return FollowUp(np.min(ends, axis=0), np.argmin(ends, axis=0))


def draw_survival(
    rng: np.random.Generator, log_ratio: Floats | float = 0.0, hazard: Floats | float = 1.0, *, longest: float
) -> FollowUp:
    """Draw exponential event times, and then censoring that is uniform from 0 to `longest`."""
    failure = draw_event_times(rng, log_ratio, hazard)
    censoring = rng.uniform(0, longest, len(failure))
    return follow_until(censoring, failure)


def draw_yes_no(rng: np.random.Generator, log_odds: Floats) -> Ints:
    """1 for yes and 0 for no, from one binomial draw per patient."""
    return rng.binomial(1, special.expit(log_odds))


def draw_yes_no_by_uniform(rng: np.random.Generator, log_odds: Floats) -> Ints:
    """1 where a uniform draw falls below the patient's chance of yes, and 0 elsewhere."""
    is_yes = rng.random(len(log_odds)) < special.expit(log_odds)
    return is_yes.astype(int)
