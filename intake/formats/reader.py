"""Any supported file as a Table. The format is told by the content, not by the name."""

import os
import re
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeAlias, TypeVar

import pandas as pd

from cutlens.errors import ChoiceNeededError, FileError
from cutlens.intake.formats import archives, geo
from cutlens.intake.formats.decoding import decode
from cutlens.intake.formats.delimited import read_delimited
from cutlens.intake.formats.headers import NoHeaderError
from cutlens.intake.formats.layout import find_table
from cutlens.intake.formats.markup import declared_encoding, read_markup
from cutlens.intake.formats.orientation import upright
from cutlens.intake.formats.packages import read_package, read_parquet
from cutlens.intake.formats.r_files import read_r
from cutlens.intake.formats.row_names import ROW_NAMES
from cutlens.intake.formats.unsupported import refuse_binary, refuse_text
from cutlens.intake.formats.workbooks import read_workbook
from cutlens.intake.joining.marker_file import join_markers
from cutlens.intake.settings import ReadSettings
from cutlens.intake.table import Table, from_frame, refuse_oversize
from cutlens.stats.inference import Notice

T = TypeVar("T")
OneTable: TypeAlias = pd.DataFrame | Table | str | os.PathLike[str]
Data: TypeAlias = OneTable | tuple[OneTable, OneTable]  # a pair is the patients, and their markers

# Only to tell the tables in an archive from the other files there.
_EXTENSIONS = {"csv", "tsv", "txt", "tab", "dat", "gz", "xlsx", "xlsm", "xlsb", "xls", "ods", "htm", "html"}
_EXTENSIONS |= {"sav", "zsav", "por", "dta", "sas7bdat", "xpt", "parquet", "rds", "rda", "rdata"}
_WORKBOOK_PART = re.compile(r"xl[/\\]workbook\.(xml|bin)|content\.xml", re.IGNORECASE)


def _read_text(content: bytes, settings: ReadSettings, needed: Collection[str]) -> Table:
    text, notices = decode(content, settings.encoding or declared_encoding(content))
    whole = text.whole()
    if table := read_markup(whole, settings, needed):
        return table.noting(*notices)
    refuse_text(whole)
    if inside := re.search(r"(?<=\w)\0+\w", whole if "\0" in whole else ""):
        line = whole.count("\n", 0, inside.start()) + 1
        message = (
            f"Line {line:,} has an invisible NUL character inside a value. It was dropped: check that value."
        )
        notices.append(Notice("nul_dropped", message))
    is_series = geo.is_series_matrix(whole)
    del whole  # before a large table takes its own memory
    return (geo.read_series_matrix(text) if is_series else read_delimited(text, settings)).noting(*notices)


def _read(content: bytes, settings: ReadSettings, needed: Collection[str], nested: bool) -> Table:
    content = archives.decompressed(content)
    zipped = archives.zip_names(content)
    refuse_binary(content, zipped)
    if content.startswith(b"\xd0\xcf\x11\xe0") or any(map(_WORKBOOK_PART.fullmatch, zipped)):
        return read_workbook(content, settings, needed)
    files = archives.members(content)
    if files is None:
        table = read_package(content) or read_parquet(content) or read_r(content, settings, needed)
        if table and settings.patients_in == "columns":
            return _read_frame(table.frame, settings)
        return table or _read_text(content, settings, needed)
    if nested:
        raise FileError("The archive holds another archive. Unpack it, and use the table inside.")
    names = archives.likely_members(files, _EXTENSIONS)
    name = archives.pick_member(files, names, settings.member, needed)
    return replace(_read(files[name], settings, needed, nested=True), member=name, members=tuple(names))


def read_bytes(content: bytes, settings: ReadSettings | None = None, needed: Collection[str] = ()) -> Table:
    """The table in a file of any supported format. Among several sheets or files, the `needed` columns may
    settle which is meant."""
    refuse_oversize(size=len(content))
    return upright(lambda how: _read(content, how, needed, nested=False), settings or ReadSettings(), needed)


def _read_frame(frame: pd.DataFrame, settings: ReadSettings) -> Table:
    if settings.patients_in != "columns":
        return from_frame(frame)
    cells = frame.astype(object).where(frame.notna(), "")
    return find_table(list(enumerate([list(frame.columns), *cells.to_numpy().tolist()], 1)), settings)


def _with_its_index(data: T) -> T | pd.DataFrame:
    """A DataFrame with its index as the first column, since it may keep its ids or its genes' names there. An
    unnamed index of whole numbers, and anything but a DataFrame, is left as it is."""
    if not isinstance(data, pd.DataFrame) or (data.index.name is None and data.index.dtype.kind in "iu"):
        return data
    return data.rename_axis(data.index.name or ROW_NAMES).reset_index(allow_duplicates=True)


def _read_markers(markers: OneTable | bytes, header_row: int | None = None) -> Table:
    settings = ReadSettings(patients_in="rows", header_row=header_row)  # the join finds out which way it lies
    try:
        if isinstance(markers, bytes):
            return read_bytes(markers, settings)
        return read_table(_with_its_index(markers), settings)
    except NoHeaderError:
        return _read_markers(markers, header_row=1)  # the patients' numbers, along the top


def with_markers(patients: Table, markers: OneTable | bytes, settings: ReadSettings) -> Table:
    """The patients' table joined to a file of `markers`. The `settings` are the patients' file's, so the
    markers' file must read without any."""
    try:
        table = _read_markers(markers)
    except ChoiceNeededError as asked:
        raise FileError(
            "The markers' file could be read in several ways. Save it as one plain table, on a single sheet. "
            f"The doubt was: {asked.question}"
        ) from None
    except FileError as problem:
        raise FileError(f"The markers' file cannot be read. {problem}") from None
    return join_markers(patients, table, settings)


def read_table(data: Data, settings: ReadSettings | None = None, needed: Collection[str] = ()) -> Table:
    """A Table from a DataFrame, a file's path, or a pair of patients and markers, which are joined. Among
    several sheets or files, the `needed` columns may settle which is meant."""
    if isinstance(data, tuple) and len(data) == 2:
        patients = read_table(_with_its_index(data[0]), settings, needed)
        return with_markers(patients, data[1], settings or ReadSettings())
    if isinstance(data, Table):
        return data
    if isinstance(data, pd.DataFrame):
        settings = settings or ReadSettings()
        frame = _with_its_index(data) if settings.patients_in == "columns" else data
        return upright(partial(_read_frame, frame), settings, needed)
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
