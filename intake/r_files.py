"""R's rds files and workspaces. Nothing in them is run."""

import datetime
import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from cutlens.errors import FileError
from cutlens.intake.packages import as_dates
from cutlens.intake.settings import ReadSettings, as_text
from cutlens.intake.table import Table, chosen_sheets, from_frame, pick_sheet

_SIGNATURE = rb"(?P<workspace>RD[XAB][23]\n)?(X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n)"
_DAY_ZERO = datetime.datetime(1970, 1, 1)


@dataclass(frozen=True)
class _Labelled:
    """A column that came into R from SPSS, Stata or SAS."""

    values: Any
    labels: dict[str, str] = field(default_factory=dict)
    description: str = ""


def _plain(values: Any) -> Any:
    """With NaN or None where R has NA."""
    if not np.ma.is_masked(values):
        return np.asarray(values) if isinstance(values, np.ndarray) else values
    return np.where(values.mask, np.nan, values.data)


def _labelled(values: Any, attributes: Mapping[str, Any]) -> _Labelled:
    named, values = attributes.get("labels"), _plain(values)
    labels = {}
    if named is not None and hasattr(named, "coords"):
        labels = dict(
            zip(map(as_text, named.values), map(as_text, named.coords[named.dims[0]].values), strict=True)
        )
    if "na_values" in attributes:
        values = np.where(np.isin(values, attributes["na_values"]), np.nan, values)
    return _Labelled(values, labels, " ".join(map(as_text, attributes.get("label", ()))))


def _table(columns: Mapping[str, Any], attributes: Mapping[str, Any]) -> Table:
    """A column that is itself a matrix, as a Surv object is, gives one for each of its own."""
    flat, labels, descriptions = dict[str, Any](), {}, {}
    for name, column in columns.items():
        if isinstance(column, _Labelled):
            labels[as_text(name)], descriptions[as_text(name)] = column.labels, column.description
            column = column.values
        if getattr(column, "ndim", 1) == 2:
            flat |= {f"{name} {k + 1}": part for k, part in enumerate(np.asarray(column).T)}
        else:
            flat[name] = _plain(column)
    value_labels = {name: own for name, own in labels.items() if own}
    return replace(from_frame(pd.DataFrame(flat)), value_labels=value_labels, descriptions=descriptions)


def _objects(content: bytes, workspace: bool) -> dict[str, Any]:
    # Slow to import, and few files need it.
    import rdata

    def dates(unit: datetime.timedelta) -> Any:
        return lambda counts, _: as_dates(_plain(counts), _DAY_ZERO, unit)

    constructors = dict(rdata.conversion.DEFAULT_CLASS_MAP) | {
        "data.frame": _table,
        "haven_labelled": _labelled,
        "Date": dates(datetime.timedelta(days=1)),
        "POSIXct": dates(datetime.timedelta(seconds=1)),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of each class that it leaves as a plain vector
        parsed = rdata.parser.parse_data(content)
        converted = rdata.conversion.convert(
            parsed, constructors, default_encoding=parsed.extra.encoding or "utf-8"
        )
    return converted if workspace or isinstance(converted, dict) else {"data": converted}


def read_r(content: bytes, settings: ReadSettings, needed: Collection[str] = ()) -> Table | None:
    """`content` is already decompressed. None if it is not R's."""
    signature = re.match(_SIGNATURE, content)
    if signature is None:
        return None
    try:
        objects = _objects(content, bool(signature["workspace"]))
    except FileError:
        raise
    except Exception as error:
        raise FileError(
            "The R file cannot be read: it is damaged, or holds more than data. Save the data frame alone "
            "with saveRDS, or with write.csv."
        ) from error
    tables = {str(name): table for name, table in objects.items() if isinstance(table, Table)}
    if not tables:
        raise FileError("The R file holds no data frame. Save one with saveRDS(as.data.frame(...)).")
    return pick_sheet({name: tables[name] for name in chosen_sheets(tables, settings.sheet)}, tables, needed)
