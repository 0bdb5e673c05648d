"""The demos that ship with Cutlens. README.md in this folder credits their sources."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from cutlens.stats.simulation.designs import NoisyCohort, ResponseTrial, Simulated, ThresholdTrial


@dataclass(frozen=True)
class Demo:
    """A data set to try Cutlens on: `load` gives its table, and `settings` the keywords to analyse it by."""

    title: str
    description: str
    load: Callable[[], pd.DataFrame]
    settings: dict[str, Any]
    simulated: bool = False


def _shipped(name: str) -> pd.DataFrame:
    with resources.files(__name__).joinpath(name).open("rb") as file:
        return pd.read_csv(file)


def _gbsg2() -> pd.DataFrame:
    from lifelines.datasets import load_gbsg2

    return load_gbsg2()


def simulated_frame(data: Simulated) -> pd.DataFrame:
    """The simulated patients as a table, rounded to four decimals, with any arms named in words."""
    frame = pd.DataFrame(data.columns()).round(4)
    if data.treatment is not None:
        frame["treatment"] = np.where(data.treatment > 0, "treated", "control")
    return frame


def simulated_settings(data: Simulated) -> dict[str, Any]:
    """Keywords for analysing `simulated_frame(data)`: its columns' roles, and the marker's error."""
    replicates = [name for name in data.columns() if name.startswith("marker_")]
    return data.outcome_settings | {
        "marker": "marker",
        "treatment": None if data.treatment is None else "treatment",
        "replicates": replicates,
        "measured_later": data.is_measured_later or None,
        "error_sd": None if replicates else data.error_sd or None,
    }


def _simulated(
    title: str, description: str, design: ThresholdTrial | NoisyCohort | ResponseTrial, seed: int
) -> Demo:
    data = design.draw(np.random.default_rng(seed))
    return Demo(
        f"Simulated: {title}",
        f"Simulated data. {description}",
        lambda: simulated_frame(data),
        simulated_settings(data),
        simulated=True,
    )


DEMOS = {
    "prostate": Demo(
        "Prostate cancer trial",
        "Byar & Corle's trial of oestrogen against placebo. Does acid phosphatase (ap) say who benefits?",
        lambda: _shipped("prostate.csv"),
        {
            "time": "months",
            "time_unit": "months",
            "event": "status",
            "marker": "ap",
            "marker_name": "acid phosphatase",
            "marker_unit": "KA units",
            "event_name": "death",
            "transform": "log",
            "treatment": "arm",
            "randomised": True,
        },
    ),
    "gbsg2": Demo(
        "Breast cancer study (GBSG2)",
        "Recurrence-free survival by progesterone receptor level (progrec), with and without hormone "
        "therapy (horTh).",
        _gbsg2,
        {
            "time": "time",
            "time_unit": "days",
            "event": "cens",
            "event_value": ["1"],
            "marker": "progrec",
            "marker_name": "progesterone receptor",
            "marker_unit": "fmol",
            "event_name": "recurrence or death",
            "transform": "log",
            "zero_rule": "add-one",
            "treatment": "horTh",
        },
    ),
    "sodium": Demo(
        "Serum sodium (a U shape)",
        "Seriously ill patients aged 65 or more in the SUPPORT study. Is sodium (mmol/L) dangerous when it "
        "is low, when it is high, or both?",
        lambda: _shipped("support_over_65.csv"),
        {
            "time": "days",
            "time_unit": "days",
            "event": "status",
            "marker": "sodium",
            "marker_unit": "mmol/L",
            "event_name": "death",
        },
    ),
    "haemoglobin": Demo(
        "Haemoglobin (low is bad)",
        "Kyle and colleagues' patients with monoclonal gammopathy. Below what haemoglobin (g/dL) does the "
        "risk of death rise, allowing for age and sex?",
        lambda: _shipped("mgus2.csv"),
        {
            "time": "months",
            "time_unit": "months",
            "event": "status",
            "marker": "haemoglobin",
            "marker_unit": "g/dL",
            "event_name": "death",
            "covariates": ["age", "sex"],
        },
    ),
    "mgus2": Demo(
        "Progression of gammopathy (competing risks)",
        "Kyle and colleagues' patients with monoclonal gammopathy. Does the M-spike (g/dL) foretell "
        "progression to a plasma-cell cancer, when most die of something else first?",
        lambda: _shipped("mgus2_progression.csv"),
        {
            "time": "months",
            "time_unit": "months",
            "event": "status",
            "event_value": ["progression"],
            "competing_value": ["death"],
            "marker": "mspike",
            "marker_name": "M-spike",
            "marker_unit": "g/dL",
        },
    ),
    "nki70": Demo(
        "Seventy genes in breast cancer (a screen)",
        "Van de Vijver and colleagues' patients with positive nodes. Which of 70 genes foretell metastasis "
        "or death? See the Screen page.",
        lambda: _shipped("nki70.csv"),
        {
            "time": "years",
            "time_unit": "years",
            "event": "status",
            "marker": "ZNF533",
            "screened_from": 70,
            "event_name": "metastasis or death",
        },
    ),
    "rotterdam_gbsg": Demo(
        "Rotterdam, then GBSG (a validation)",
        "Two cohorts with node-positive breast cancer. Does the cutoff of progesterone receptor (pgr) "
        "found in Rotterdam hold in the German study? See the Validate page.",
        lambda: _shipped("rotterdam_gbsg.csv"),
        {
            "time": "days",
            "time_unit": "days",
            "event": "status",
            "marker": "pgr",
            "marker_name": "progesterone receptor",
            "marker_unit": "fmol",
            "event_name": "recurrence or death",
            "cohort": "study",
            "cohort_value": ["Rotterdam"],
        },
    ),
    "indo_rct": Demo(
        "Indomethacin trial (yes/no outcome)",
        "Elmunzer and colleagues' trial to prevent pancreatitis after ERCP. Its risk score has only ten "
        "distinct values.",
        lambda: _shipped("indo_rct.csv"),
        {
            "outcome": "pancreatitis",
            "outcome_is": "bad",
            "marker": "risk",
            "marker_name": "risk score",
            "treatment": "arm",
            "randomised": True,
        },
    ),
    "asah": Demo(
        "Subarachnoid haemorrhage (a diagnostic test)",
        "Turck and colleagues' patients with a ruptured aneurysm. What level of the protein S100B rules a "
        "poor outcome at six months in, or out?",
        lambda: _shipped("asah.csv"),
        {
            "outcome": "poor_outcome",
            "outcome_is": "bad",
            "marker": "s100b",
            "marker_name": "S100B",
            "marker_unit": "µg/L",
            "event_name": "a poor outcome",
        },
    ),
    "anaemia": Demo(
        "Anaemia and kidney function (continuous outcome)",
        "Kyle and colleagues' patients with monoclonal gammopathy. How does haemoglobin (g/dL) change "
        "with creatinine?",
        lambda: _shipped("mgus2.csv"),
        {
            "outcome": "haemoglobin",
            "outcome_is": "good",
            "marker": "creatinine",
            "marker_unit": "mg/dL",
            "transform": "log",
            "covariates": ["age", "sex"],
        },
    ),
    "threshold": _simulated(
        "a known threshold",
        "The hazard rises above a marker value of 0.5, half as steeply under treatment.",
        ThresholdTrial(),
        1,
    ),
    "replicates": _simulated(
        "a noisy marker, measured twice",
        "The true hazard ratio is 0.37 per unit, and each reading has an error SD of 0.7.",
        NoisyCohort(600, error_sd=0.7, replicates=2),
        1,
    ),
    "noisy_threshold": _simulated(
        "a threshold under assay noise",
        "The true threshold is 0.5, and each of two readings has an error SD of 1.41.",
        ThresholdTrial(error_sd=math.sqrt(2), replicates=2),
        1,
    ),
    "three_roots": _simulated(
        "three roots",
        "The true hazard ratio is 0.37, and the corrected score has three roots.",
        NoisyCohort(200),
        2,
    ),
    "no_root": _simulated(
        "no appropriate root",
        "The true hazard ratio is 0.37, and the corrected score has no appropriate root.",
        NoisyCohort(200),
        4,
    ),
    "responders": _simulated(
        "who responds? (yes/no outcome)",
        "The treatment multiplies the odds of response by 4.5, but only above a true marker value of 1. "
        "Measured twice.",
        ResponseTrial(effect=1.5, error_sd=0.35, replicates=2),
        1,
    ),
}
DEFAULT_DEMO = "prostate"
