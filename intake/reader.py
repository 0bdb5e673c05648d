"""Any supported file as a Table. The format is told by the content, not by the name."""

import io
import os
import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyreadstat

from cutlens.errors import FileError
from cutlens.intake.delimited import read_delimited
from cutlens.intake.settings import ReadSettings, as_text
from cutlens.intake.table import Table, from_frame, refuse_oversize
from cutlens.intake.workbooks import read_workbook

EXTENSIONS = ("csv", "tsv", "txt", "xlsx", "xlsm", "xls", "ods", "sav", "zsav", "dta", "sas7bdat", "xpt")
Data: TypeAlias = pd.DataFrame | Table | str | os.PathLike[str]

_PACKAGES = (
    (rb"\$FL[23]", "SPSS", pyreadstat.read_sav),
    (rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01", "Stata", pyreadstat.read_dta),
    (rb"\x00{12}\xc2\xea\x81\x60", "SAS", pyreadstat.read_sas7bdat),
    (rb"HEADER RECORD\*{7}LIB", "SAS transport", pyreadstat.read_xport),
)


def _read_package(content: bytes) -> Table | None:
    """Values that the file declares missing come back empty, and its value labels name the levels."""
    for signature, package, read in _PACKAGES:
        if not re.match(signature, content):
            continue
        try:
            shape = read(io.BytesIO(content), metadataonly=True)[1]
            rows, columns = shape.number_rows or 0, shape.number_columns or 0
            refuse_oversize(8 * rows * columns, rows, columns)
            frame, meta = read(io.BytesIO(content))
        except FileError:
            raise
        except Exception as error:
            raise FileError(
                f"The {package} file cannot be read: it is damaged or of an unknown version. Export it as "
                "CSV."
            ) from error
        labels = {
            name: {as_text(code): as_text(label) for code, label in own.items()}
            for name, own in meta.variable_value_labels.items()
        }
        descriptions = {name: label for name, label in meta.column_names_to_labels.items() if label}
        return replace(from_frame(frame), value_labels=labels, descriptions=descriptions)
    return None


def read_bytes(content: bytes, settings: ReadSettings | None = None, needed: Collection[str] = ()) -> Table:
    settings = settings or ReadSettings()
    refuse_oversize(size=len(content))
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(content, settings, needed)
    return _read_package(content) or read_delimited(content, settings)


def read_table(data: Data, settings: ReadSettings | None = None, needed: Collection[str] = ()) -> Table:
    if isinstance(data, Table):
        return data
    if isinstance(data, pd.DataFrame):
        return from_frame(data)
    if not isinstance(data, str | os.PathLike):
        raise FileError(
            f"The data must be a pandas DataFrame or the path of a file, not a {type(data).__name__}."
        )
    try:
        refuse_oversize(size=Path(data).stat().st_size)
        content = Path(data).read_bytes()
    except (OSError, ValueError) as error:
        raise FileError(
            f"The file “{data}” cannot be opened: {getattr(error, 'strerror', error)}. Check the path."
        ) from None
    return read_bytes(content, settings, needed)
