"""The real cohorts that the tests read: from CUTLENS_REFERENCE_DATA, or rebuilt from data that we have.

A rebuilt cohort has the patients, column names and codes of the reference file. Its docstring says what
differs.
"""

import pandas as pd
import pytest

from cutlens.demo_data import DEMOS


def _gbsg():
    """GBSG2 from lifelines, coded as R's survival::gbsg. It lacks `pid`, and has another row order."""
    source = DEMOS["gbsg2"].load()
    return pd.DataFrame(
        {
            "age": source.age,
            "meno": source.menostat.map({"Pre": 0, "Post": 1}),
            "size": source.tsize,
            "grade": source.tgrade.map({"I": 1, "II": 2, "III": 3}),
            "nodes": source.pnodes,
            "pgr": source.progrec,
            "er": source.estrec,
            "hormon": source.horTh.map({"no": 0, "yes": 1}),
            "rfstime": source.time,
            "status": source.cens,
        }
    )


def _rotterdam_node_positive():
    """The Rotterdam rows of the demo of two studies. It lacks `meno`, `size` and `grade`."""
    source = DEMOS["rotterdam_gbsg"].load().query("study == 'Rotterdam'")
    frame = source.rename(columns={"hormone_therapy": "hormon", "days": "rfstime"})
    frame["rfs"] = source.status.map({"censored": 0, "event": 1})
    return frame[["age", "nodes", "pgr", "er", "hormon", "rfstime", "rfs"]]


def _mgus2():
    """The demo of progression and death, which has every column."""
    source = DEMOS["mgus2"].load()
    frame = source.rename(columns={"haemoglobin": "hgb", "creatinine": "creat", "months": "etime"})
    frame["cause"] = source.status.map({"censored": 0, "progression": 1, "death": 2})
    return frame[["age", "sex", "hgb", "creat", "mspike", "etime", "cause"]]


def _nki70():
    """The demo of 70 genes. It is rounded, lacks the clinical columns, and has _ for . in six names."""
    source = DEMOS["nki70"].load()
    frame = source.rename(columns={"years": "time", "status": "event"})
    frame["event"] = source.status.map({"censored": 0, "event": 1})
    return frame


REBUILT = {
    "gbsg.csv": _gbsg,
    "rotterdam_node_positive.csv": _rotterdam_node_positive,
    "mgus2.csv": _mgus2,
    "nki70.csv": _nki70,
}


class ReferenceData:
    """Used like a folder: `reference_data / "gbsg.csv"` is that file's path, or else the test is skipped."""

    def __init__(self, folder, scratch):
        self.folder = folder  # None unless CUTLENS_REFERENCE_DATA names a folder
        self.scratch = scratch

    def __truediv__(self, name):
        if self.folder is not None:
            return self.folder / name
        if name not in REBUILT:
            pytest.skip(f"{name} cannot be shipped; set CUTLENS_REFERENCE_DATA to the folder that holds it")
        path = self.scratch / name
        if not path.exists():
            REBUILT[name]().to_csv(path, index=False)
        return path
