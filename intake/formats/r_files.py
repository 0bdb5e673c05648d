"""R's rds files and workspaces. Nothing in them is run."""

import datetime
import re
import warnings
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cutlens.errors import FileError
from cutlens.intake.formats.packages import as_dates
from cutlens.intake.settings import ReadSettings, as_list, as_text
from cutlens.intake.table import Table, chosen_sheets, from_frame, pick_sheet
from cutlens.stats.inference import Notice

_SIGNATURE = rb"(?P<workspace>RD[XAB][23]\n)?(X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n)"
_DATE_UNITS = {"Date": datetime.timedelta(days=1), "POSIXct": datetime.timedelta(seconds=1)}
_DAY_ZERO = datetime.datetime(1970, 1, 1)


class _Converter:
    """Converts R's objects one at a time, so that a fitted model or an odd column spoils nothing else."""

    def __init__(self, encoding: str | None) -> None:
        # Slow to import, and few files need it.
        from rdata import conversion

        known: dict[Any, Any] = {name: conversion.DEFAULT_CLASS_MAP[name] for name in ("factor", "ordered")}
        self._convert = partial(
            conversion.convert, constructor_dict=known, default_encoding=encoding or "utf-8"
        )

    def attribute(self, owner: Any, name: str) -> Any:
        """An R object's attribute, converted; None if it has no such attribute."""
        found = self.entries(owner.attributes).get(name)
        return None if found is None else self._convert(found)

    def entries(self, pairs: Any) -> dict[str, Any]:
        """The unconverted values, by tag, in a list of tagged pairs, as attributes and workspaces are."""
        entries = {}
        while pairs is not None and pairs.tag is not None:
            entries[str(self._convert(pairs.tag))], pairs = pairs.value
        return entries

    def classes(self, owner: Any) -> list[str]:
        """The names in an R object's class attribute."""
        return as_list(self.attribute(owner, "class"))

    def values(self, column: Any) -> Any:
        """A column's values, with NaN or None where R has NA, or where the column declares a code missing."""
        values = self._convert(column)
        if np.ma.isMaskedArray(values):
            values = np.where(np.ma.getmaskarray(values), np.nan, values.data)
        for name, unit in _DATE_UNITS.items():
            if name in self.classes(column):
                return as_dates(values, _DAY_ZERO, unit)
        if (codes := self.attribute(column, "na_values")) is not None:
            return np.where(np.isin(values, codes), np.nan, values)
        return values if isinstance(values, pd.Categorical) else np.asarray(values)

    def value_labels(self, column: Any) -> dict[str, str]:
        """The labels, by code, of a column that came into R from SPSS, Stata or SAS."""
        labels = self.entries(column.attributes).get("labels")
        if labels is None:
            return {}
        codes, names = np.asarray(self._convert(labels)), as_list(self.attribute(labels, "names"))
        return dict(zip(map(as_text, codes), map(as_text, names), strict=False))


def _table(converter: _Converter, frame: Any) -> Table:
    columns, labels, left_out = dict[str, Any](), {}, []
    names = list(map(as_text, converter.attribute(frame, "names")))
    descriptions = dict(
        zip(names, map(as_text, as_list(converter.attribute(frame, "variable.labels"))), strict=False)
    )
    for name, column in zip(names, frame.value, strict=True):
        try:
            values = converter.values(column)
        except (ValueError, TypeError, NotImplementedError):
            values = None
        if np.ndim(values) == 1:
            columns[name], labels[name] = values, converter.value_labels(column)
            descriptions.setdefault(
                name, " ".join(map(as_text, as_list(converter.attribute(column, "label"))))
            )
        elif np.ndim(values) == 2:  # as a Surv object is
            columns |= {f"{name} {k + 1}": part for k, part in enumerate(values.T)}
        else:
            left_out.append(f"“{name}”")
    value_labels = {name: own for name, own in labels.items() if own}
    table = replace(from_frame(pd.DataFrame(columns)), value_labels=value_labels, descriptions=descriptions)
    message = f"These columns hold no plain values, and were not read: {', '.join(left_out)}."
    return table.noting(Notice("columns_unread", message)) if left_out else table


def _tables(content: bytes, workspace: bool) -> dict[str, Table]:
    from rdata import parser

    parsed = parser.parse_data(content)
    converter, whole = _Converter(parsed.extra.encoding), parsed.object
    objects = converter.entries(whole) if workspace else {"data": whole}
    if not workspace and not converter.classes(whole) and whole.info.type == parser.RObjectType.VEC:
        objects = dict(zip(as_list(converter.attribute(whole, "names")), whole.value, strict=False))
    frames = {str(name): own for name, own in objects.items() if "data.frame" in converter.classes(own)}
    return {name: _table(converter, frame) for name, frame in frames.items()}


def read_r(content: bytes, settings: ReadSettings, needed: Collection[str] = ()) -> Table | None:
    """The table in an rds file or R workspace, which is already decompressed; None for any other file."""
    signature = re.match(_SIGNATURE, content)
    if signature is None:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of each class that is left as a plain vector
            tables = _tables(content, bool(signature["workspace"]))
    except FileError:
        raise
    except Exception as error:
        raise FileError(
            "The R file cannot be read: it is damaged, or holds more than data. Save the data frame alone "
            "with saveRDS, or with write.csv."
        ) from error
    if not tables:
        raise FileError("The R file holds no data frame. Save one with saveRDS(as.data.frame(...)).")
    return pick_sheet({name: tables[name] for name in chosen_sheets(tables, settings.sheet)}, tables, needed)
