"""A series matrix of NCBI's Gene Expression Omnibus: a column for each sample, under lines on the samples."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from cutlens.errors import FileError
from cutlens.intake.formats.decoding import Text
from cutlens.intake.formats.delimited import tab_separated
from cutlens.intake.formats.headers import NumberedRow
from cutlens.intake.formats.layout import as_grid
from cutlens.intake.table import Table, from_frame
from cutlens.stats.inference import Notice

_IDS = {
    "!Sample_geo_accession": "geo_accession",
    "!Sample_title": "title",
    "!Sample_source_name_ch1": "source",
}
_TRAITS = "!Sample_characteristics"
_NAMED_TRAIT = re.compile(
    r"((?:[^:=(\[]|[(\[][^()\[\]]*[)\]])+?)\s*[:=]\s*(.*)"
)  # a coding may be in brackets


def is_series_matrix(text: str) -> bool:
    """Whether the text is a GEO series matrix, going by its !Series_ and !Sample_ lines."""
    return text.lstrip('" \r\n').startswith(("!Series_", "!Sample_")) and "!Sample_geo_accession" in text


def _traits_in(cell: str) -> list[tuple[str, str]]:
    """The (name, value) pairs in a cell, which says "age: 67"; or, in older series, "age: 67; sex: F"."""
    parts = [_NAMED_TRAIT.fullmatch(part.strip()) for part in cell.split(";") if part.strip()]
    if not all(parts):
        parts = [_NAMED_TRAIT.fullmatch(cell.strip())]
    return [(part[1], part[2]) for part in parts if part]


def _traits(lines: list[Sequence[str]], samples: int) -> dict[str, list[str]]:
    """Each characteristic's values, one for each sample. Each cell goes by its own name, since a sample that
    lacks one trait has the later ones a line early."""
    columns: dict[str, list[str]] = {}
    for line in lines:
        for sample, cell in enumerate(line[1 : samples + 1]):
            for name, value in _traits_in(cell):
                columns.setdefault(name, [""] * samples)[sample] = value
    return columns


def _probes(rows: list[NumberedRow], accessions: Sequence[str]) -> pd.DataFrame:
    """The probes' readings as (samples, probes), in the order of the `accessions`."""
    if len(rows) < 2:
        return pd.DataFrame(index=range(len(accessions)))  # a sequencing series keeps its values elsewhere
    grid = as_grid(rows, len(rows[0][1]))
    probes = pd.DataFrame(grid[1:, 1:].T, grid[0, 1:], grid[1:, 0], dtype=object)
    if probes.index.has_duplicates or set(probes.index) != set(accessions):
        raise FileError("This GEO series matrix is damaged: its table is not of the samples that it lists.")
    return probes.loc[list(accessions)].reset_index(drop=True)


def read_series_matrix(text: Text) -> Table:
    """A GEO series matrix with one row for each sample: its ids, its characteristics, then the probes."""
    rows = tab_separated(text)
    lines = [cells for _, cells in rows if cells[0].startswith("!Sample_")]
    ids = {_IDS[line[0]]: list(line[1:]) for line in lines if line[0] in _IDS}
    accessions = [accession for accession in ids.get("geo_accession", ()) if accession]
    if not accessions:
        raise FileError("This GEO series matrix lists no samples. Download it again.")
    count = len(accessions)
    described = {name: [*ids[name], *[""] * count][:count] for name in _IDS.values() if name in ids}
    traits = _traits([line for line in lines if line[0].startswith(_TRAITS)], count)
    parts = [pd.DataFrame(columns, index=range(count), dtype=object) for columns in (described, traits)]
    probes = _probes([row for row in rows if not row[1][0].startswith("!")], accessions)
    table = from_frame(pd.concat([*parts, probes], axis=1))
    message = (
        "This GEO series matrix was read with one row for each sample, and its characteristics as columns."
    )
    annotations = frozenset(table.names[: len(described) + len(traits)])
    return replace(table, delimiter="\t", annotations=annotations).noting(
        Notice("patients_in_columns", message)
    )
