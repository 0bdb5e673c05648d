"""Seeded resampling whose results do not depend on the number of threads."""

import itertools
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from cutlens.errors import counted
from cutlens.stats.arrays import Floats
from cutlens.stats.calibration import LEAST_RESAMPLES, ONE_STEP_EVENTS, ONE_STEP_PATIENTS
from cutlens.stats.execution.stopping import checkpoint, run_watched
from cutlens.stats.execution.threads import serial_blas, thread_count
from cutlens.stats.inference import Notice

T = TypeVar("T")
Progress = Callable[[str, float], None]

TEST_RESAMPLES = 2000
BOOTSTRAP_RESAMPLES = 500
_BLOCK_CELLS = 250_000
_LEAST_BLOCK = 32


def no_progress(stage: str, share: float) -> None:
    """The default progress callback. A caller's own may raise to interrupt the work."""


def is_large_study(patients: int, events: int) -> bool:
    """Whether a study is so large that its resamples stay close to the data."""
    return patients >= ONE_STEP_PATIENTS and events >= ONE_STEP_EVENTS


@dataclass(frozen=True)
class Resampling:
    """How to resample. A `count` of None takes each purpose's default, and 0 turns resampling off."""

    count: int | None = None
    seed: int = 0
    progress: Progress = no_progress
    threads: int | None = None
    intervals: bool = True  # False leaves out the bootstraps, on which no verdict of a cutoff rests
    refit: bool = False  # True refits every resample of a large study too, as a check

    @property
    def for_tests(self) -> int:
        """How many resamples each test draws."""
        return TEST_RESAMPLES if self.count is None else self.count

    @property
    def for_bootstrap(self) -> int:
        """How many resamples a bootstrap draws; 0 if `intervals` is off."""
        if not self.intervals:
            return 0
        return BOOTSTRAP_RESAMPLES if self.count is None else self.count

    @property
    def notices(self) -> list[Notice]:
        """A warning if the tests have some resamples, but too few for a p-value to reach 0.05."""
        message = (
            f"With {counted(self.for_tests, 'resample')} no resampled p-value can reach 0.05. Use a few "
            "hundred."
        )
        return [Notice("too_few_resamples", message)] if 0 < self.for_tests < LEAST_RESAMPLES else []

    def takes_one_step(self, patients: int, events: int) -> bool:
        """Whether a study of this size may take one Newton step for each resample in place of a refit."""
        return not self.refit and is_large_study(patients, events)

    def light(self, rows: int) -> "Resampling":
        """A copy with one thread unless `rows` is large, for tasks that would only queue for the GIL."""
        return self if rows > 5000 else replace(self, threads=1)

    def stream(self, name: str, index: int = 0) -> np.random.Generator:
        """A random generator that depends only on the seed, the stream's `name` and the `index`."""
        key = (zlib.crc32(name.encode()), index)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def repeat(self, name: str, stage: str, task: Callable[[np.random.Generator], T], count: int) -> list[T]:
        """Run `task` `count` times, each with a random stream of its own."""
        return self.each(stage, lambda index: task(self.stream(name, index)), count)

    def each(self, stage: str, task: Callable[[int], T], count: int) -> list[T]:
        """Run `task` on every number under `count`, in threads."""
        results: dict[int, T] = {}
        turns = itertools.count()

        def work() -> None:
            with serial_blas():
                while (index := next(turns)) < count:
                    checkpoint()
                    results[index] = task(index)

        def report() -> None:
            self.progress(stage, len(results) / max(count, 1))

        run_watched([work] * (self.threads or thread_count()), report)
        report()
        return [results[index] for index in range(count)]

    def blocks(self, stage: str, rows: int) -> Iterator[int]:
        """Split a test's resamples into block sizes that bound the memory used."""
        size = max(_LEAST_BLOCK, _BLOCK_CELLS // rows)
        for first in range(0, self.for_tests, size):
            checkpoint()
            self.progress(stage, first / self.for_tests)
            yield min(size, self.for_tests - first)


OFF = Resampling(0)


def multipliers(rng: np.random.Generator, count: int, rows: int) -> Floats:
    """(count, rows) triangular weights of mean 0 and variance 1.

    All choices agree in large samples. In small ones random signs make a test liberal and normal weights
    make it conservative; these lie between.
    """
    weights = rng.random((count, rows), dtype=np.float32)
    weights -= rng.random((count, rows), dtype=np.float32)
    weights *= np.float32(6**0.5)
    return weights


def permutations(rng: np.random.Generator, values: Floats, count: int) -> Floats:
    """(count, rows) shuffles of `values`."""
    shuffled = np.tile(values, (count, 1))
    return rng.permuted(shuffled, axis=1, out=shuffled).astype(np.float32)


def failure_notices(failed: int, count: int, purpose: str) -> list[Notice]:
    """A warning that `failed` of the `count` resamples for `purpose` were left out, if any were."""
    if not failed:
        return []
    message = (
        f"{failed} of {counted(count, 'resample')} for {purpose} could not be fitted, and had to be left out."
    )
    return [Notice("resamples_failed", message)]
