"""The files of SPSS, Stata and SAS, and Parquet files."""

import datetime
import io
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
import pyreadstat

from cutlens.errors import FileError
from cutlens.intake.settings import as_text
from cutlens.intake.table import Table, from_frame, refuse_oversize

_SECOND, _DAY = datetime.timedelta(seconds=1), datetime.timedelta(days=1)
_SPSS_DATES = {r"[AEJS]?DATE|YMDHMS": _SECOND}
_STATA_DATES = {r"%-?t[cC]": _SECOND / 1000, r"%-?t?d": _DAY}
_SAS_DATES = {r"DATETIME|[EB]8601DT": _SECOND, r"DATE|DDMMYY|MMDDYY|YYMMDD|WEEKDATE|[EB]8601DA": _DAY}
_GREGORIAN, _SIXTY = datetime.datetime(1582, 10, 14), datetime.datetime(1960, 1, 1)


@dataclass(frozen=True)
class _Package:
    name: str
    signature: bytes
    read: Callable[..., tuple[pd.DataFrame, Any]]
    day_zero: datetime.datetime
    date_units: dict[str, datetime.timedelta]  # by the pattern of a column's format


_PACKAGES = (
    _Package("SPSS", rb"\$FL[23]", pyreadstat.read_sav, _GREGORIAN, _SPSS_DATES),
    _Package("SPSS portable", rb"(?s).{0,200}SPSS PORT FILE", pyreadstat.read_por, _GREGORIAN, _SPSS_DATES),
    _Package("Stata", rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01", pyreadstat.read_dta, _SIXTY, _STATA_DATES),
    _Package("SAS", rb"\x00{12}\xc2\xea\x81\x60", pyreadstat.read_sas7bdat, _SIXTY, _SAS_DATES),
    _Package("SAS transport", rb"HEADER RECORD\*{7}LIB", pyreadstat.read_xport, _SIXTY, _SAS_DATES),
)


def as_dates(counts: Any, day_zero: datetime.datetime, unit: datetime.timedelta) -> list[object]:
    """Dates from `counts` of a `unit` since `day_zero`, with None where missing. One that no calendar holds
    becomes text, which is refused only if its column is used."""
    dates: list[object] = []
    for count in counts:
        try:
            dates.append(None if pd.isna(count) else (day_zero + float(count) * unit).date())
        except OverflowError:
            dates.append("a date out of range")
    return dates


def _read(package: _Package, content: bytes) -> tuple[pd.DataFrame, Any]:
    shape = package.read(io.BytesIO(content), metadataonly=True)[1]
    rows, columns = shape.number_rows or 0, shape.number_columns or 0
    refuse_oversize(8 * rows * columns, rows, columns)
    try:
        return package.read(io.BytesIO(content))
    except (OverflowError, ValueError):
        frame, meta = package.read(io.BytesIO(content), disable_datetime_conversion=True)
    for name, form in meta.original_variable_types.items():
        if units := [unit for pattern, unit in package.date_units.items() if re.match(pattern, form or "")]:
            frame[name] = as_dates(frame[name], package.day_zero, units[0])
    return frame, meta


def read_package(content: bytes) -> Table | None:
    """The table in an SPSS, Stata or SAS file; None for any other file. Values that the file declares missing
    come back empty, and its value labels name the levels."""
    package = next((package for package in _PACKAGES if re.match(package.signature, content)), None)
    if package is None:
        return None
    try:
        frame, meta = _read(package, content)
    except FileError:
        raise
    except Exception as error:
        raise FileError(
            f"The {package.name} file cannot be read: it is damaged or of an unknown version. Export it as "
            "CSV."
        ) from error
    labels = {
        name: {as_text(code): as_text(label) for code, label in own.items()}
        for name, own in meta.variable_value_labels.items()
    }
    descriptions = {name: label for name, label in meta.column_names_to_labels.items() if label}
    return replace(from_frame(frame), value_labels=labels, descriptions=descriptions)


def read_parquet(content: bytes) -> Table | None:
    """The table in a Parquet file; None for any other file."""
    if not content.startswith(b"PAR1") or b"\0" not in content:
        return None
    # Slow to import, and few files need it.
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        about = file.metadata
        size = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        refuse_oversize(size, about.num_rows, about.num_columns)
        # Without pandas' own notes, an index is a column like any other.
        frame = file.read(use_threads=False).to_pandas(ignore_metadata=True, timestamp_as_object=True)
    except FileError:
        raise
    except Exception as error:
        raise FileError(
            "The Parquet file cannot be read: it is damaged. Export it again, or as CSV."
        ) from error
    return from_frame(frame.drop(columns="__index_level_0__", errors="ignore"))
