"""Repeat a simulated analysis, and summarise it with Monte Carlo errors."""

import math
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import joblib
import numpy as np

from cutlens.errors import CutlensError, SettingsError
from cutlens.stats.arrays import Floats
from cutlens.stats.execution.resampling import Progress, Resampling, no_progress
from cutlens.stats.execution.stopping import checkpoint
from cutlens.stats.execution.threads import serial_blas
from cutlens.stats.inference import Cutpoint, Term, Test

_ROUNDS = 25


@dataclass(frozen=True)
class Estimated:
    """One run's estimate of something whose true value is known."""

    truth: float
    value: float
    se: float = math.nan
    lower: float = math.nan
    upper: float = math.nan

    @classmethod
    def of(cls, found: Term | Cutpoint, truth: float) -> "Estimated":
        return cls(truth, found.estimate, found.se, found.lower, found.upper)


# A bool counts towards a rate. None, or a NaN estimate, is a failure and is counted as one.
Observations = dict[str, Estimated | bool | None]
Run = Callable[[np.random.Generator], Observations]


def rejection(test: Test, level: float = 0.05) -> bool | None:
    return None if math.isnan(test.p) else test.p <= level


def inner_resampling(rng: np.random.Generator, count: int) -> Resampling:
    """Resampling on one thread for use inside a run, since the runs themselves fill the cores."""
    return Resampling(count, int(rng.integers(2**32)), threads=1)


@dataclass(frozen=True)
class Scenario:
    name: str
    description: str
    cases: dict[str, Run]


@dataclass(frozen=True)
class Figure:
    """A simulated figure and its Monte Carlo standard error."""

    value: float
    error: float


@dataclass(frozen=True)
class QuantitySummary:
    """What the runs of one case showed about one quantity.

    `figures` always holds failures. A yes/no quantity adds rate. An estimate adds bias and median_bias, and
    where they can be computed sd, mean_se, median_se, coverage and width.
    """

    case: str
    quantity: str
    runs: int
    truth: float
    figures: dict[str, Figure]
    estimates: Floats = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        figures = {
            name: {"value": figure.value, "mc_error": figure.error} for name, figure in self.figures.items()
        }
        return {
            "case": self.case,
            "quantity": self.quantity,
            "runs": self.runs,
            "truth": self.truth,
            **figures,
        }


def _share(flags: Sequence[bool] | Any) -> Figure:
    share = float(np.mean(flags))
    return Figure(share, math.sqrt(share * (1 - share) / len(flags)))


def _mean(values: Floats) -> Figure:
    return Figure(
        float(values.mean()),
        float(values.std(ddof=1) / math.sqrt(len(values))) if len(values) > 1 else math.nan,
    )


def _median(values: Floats) -> Figure:
    """The median, with an error from the order statistics one binomial SD either side of the middle."""
    reach = min(0.5 / math.sqrt(len(values)), 0.5)
    lower, middle, upper = np.quantile(values, [0.5 - reach, 0.5, 0.5 + reach], method="nearest").tolist()
    return Figure(float(np.median(values)) if math.isfinite(middle) else middle, (upper - lower) / 2)


def _estimate_figures(found: list[Estimated]) -> dict[str, Figure]:
    truth, value, se, lower, upper = np.array([(e.truth, e.value, e.se, e.lower, e.upper) for e in found]).T
    figures = {"bias": _mean(value - truth), "median_bias": _median(value - truth)}
    if len(value) > 1 and value.std() > 0:
        sd = float(value.std(ddof=1))
        figures["sd"] = Figure(sd, _mean((value - value.mean()) ** 2).error / (2 * sd))
    if np.isfinite(se).any():
        figures |= {"mean_se": _mean(se[np.isfinite(se)]), "median_se": _median(se[np.isfinite(se)])}
    if not np.isnan(lower).all():
        # A run that gave an estimate but no interval has not covered the truth.
        figures |= {
            "coverage": _share((lower <= truth) & (truth <= upper)),
            "width": _median((upper - lower)[~np.isnan(lower)]),
        }
    return figures


def summarise(case: str, runs: list[Observations]) -> list[QuantitySummary]:
    summaries = []
    for quantity in list(dict.fromkeys(name for run in runs for name in run)) or ["every quantity"]:
        seen = [run.get(quantity) for run in runs]
        estimates = [one for one in seen if isinstance(one, Estimated) and math.isfinite(one.value)]
        flags = [one for one in seen if isinstance(one, bool)]
        figures = {"failures": _share(np.arange(len(runs)) >= len(estimates) + len(flags))}
        figures |= _estimate_figures(estimates) if estimates else {"rate": _share(flags)} if flags else {}
        truth = estimates[0].truth if estimates else math.nan
        summaries.append(
            QuantitySummary(
                case, quantity, len(runs), truth, figures, np.array([one.value for one in estimates])
            )
        )
    return summaries


def _batch(run: Run, seed: int, key: int, indices: range) -> list[Observations]:
    observations: list[Observations] = []
    with serial_blas():
        for index in indices:
            checkpoint()
            try:
                observations.append(
                    run(np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(key, index))))
                )
            except (CutlensError, np.linalg.LinAlgError):
                observations.append({})
    return observations


@contextmanager
def _workers(scheduler: str | None, processes: bool) -> Iterator[joblib.Parallel]:
    if scheduler is None:
        with joblib.Parallel(-1 if processes else 1) as parallel:
            yield parallel
        return
    try:
        import distributed
    except ImportError:
        raise SettingsError(
            '--scheduler needs Dask. Install Cutlens with its extra: pip install ".[cluster]".'
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise SettingsError(
            f"No Dask scheduler answers at {scheduler}. Check the address. ({error})"
        ) from None
    with client, joblib.parallel_config(backend="dask"), joblib.Parallel(-1) as parallel:
        yield parallel


def run_study(
    scenario: Scenario,
    runs: int,
    seed: int = 0,
    cases: Sequence[str] = (),
    progress: Progress = no_progress,
    scheduler: str | None = None,
    processes: bool = False,
) -> list[QuantitySummary]:
    """Repeat each case of a scenario `runs` times, and summarise every quantity observed.

    Each run has a seed stream of its own, so the result is the same wherever the runs are made.
    """
    if unknown := [case for case in cases if case not in scenario.cases]:
        raise SettingsError(
            f"{scenario.name} has no case “{unknown[0]}”. Its cases are: {'; '.join(scenario.cases)}."
        )
    if runs < 1 or seed < 0:
        raise SettingsError("The number of runs must be at least 1, and the seed cannot be negative.")
    chosen, summaries = list(cases or scenario.cases), []
    with _workers(scheduler, processes) as parallel:
        width = joblib.effective_n_jobs(parallel.n_jobs)
        size = math.ceil(runs / (_ROUNDS * width))
        batches = [range(first, min(first + size, runs)) for first in range(0, runs, size)]
        for done, case in enumerate(chosen):
            key, observations = zlib.crc32(f"{scenario.name}/{case}".encode()), []
            for first in range(0, len(batches), width):
                tasks = (
                    joblib.delayed(_batch)(scenario.cases[case], seed, key, batch)
                    for batch in batches[first : first + width]
                )
                observations += [run for batch in parallel(tasks) for run in batch]
                progress(case, (done + len(observations) / runs) / len(chosen))
            summaries += summarise(case, observations)
    return summaries
