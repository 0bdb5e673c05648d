"""A second file of markers, with genes in its rows or in its columns, joined to the patients by their ids."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cutlens.errors import DataError, counted
from cutlens.intake import names
from cutlens.intake.plain_numbers import plain_numbers
from cutlens.intake.row_names import ROW_NAMES
from cutlens.intake.settings import as_text
from cutlens.intake.spelling import is_missing, spell
from cutlens.intake.table import Matching, Table, refuse_oversize, with_names
from cutlens.stats.inference import Notice

_PATIENT_COLUMNS, _MARKER_COLUMNS = 300, 5  # in which ids are looked for
# The patient, the kind of sample, and the rest. Kinds from 10 up are normal tissue and controls.
_TCGA = re.compile(r"(tcga-\w\w-\w{4})-(\d\d).*")
_FIRST_NORMAL = "10"
_ANNOTATION = re.compile(r"entrez|gene|symbol|descr|cytoband|locus|chrom|\bname\b")


@dataclass(frozen=True)
class _Side:
    """Where one file has its ids. For genes in rows, `column` is None and the ids are the header."""

    column: str | None
    ids: list[str]


def _key(text: str) -> str:
    """R turns hyphens into dots and puts an X before a number; a spreadsheet drops leading zeros."""
    key = re.sub(r"[._ ]", "-", re.sub(r" \(\d+\)$", "", text).casefold())
    return (key.removeprefix("x").lstrip("0") or "0") if re.fullmatch(r"x?\d+", key) else key


def _samples_by_key(ids: list[str]) -> dict[str, list[int]]:
    """A TCGA sample also answers to its shorter barcodes, a primary tumour before any other."""
    keyed: dict[str, list[int]] = {}
    for key, place in sorted((_key(text), place) for place, text in enumerate(ids) if not is_missing(text)):
        forms = {key}
        if barcode := _TCGA.fullmatch(key):
            patient, kind = barcode.groups()
            forms |= {key[:16], f"{patient}-{kind}", *[patient] * (kind < _FIRST_NORMAL)}
        for form in forms:
            keyed.setdefault(form, []).append(place)
    return keyed


def _texts(column: Iterable[object]) -> list[str]:
    return ["" if pd.isna(cell) else as_text(cell) for cell in column]


def _id_columns(table: Table, count: int) -> Iterator[_Side]:
    """Numbers are ids only under such a name, since ages or row numbers would match by accident."""
    for name in table.names[:count]:
        said, head = names.words(name), [text for text in _texts(table.frame[name].iloc[:20]) if text]
        named = names.IDENTIFIER.search(name) or names.PATIENT.search(said) or names.MAYBE_AN_ID.search(said)
        if named or name == ROW_NAMES or not any(map(spell, head)):
            ids = _texts(table.frame[name])
            if len(set(ids)) > len(ids) / 10:
                yield _Side(name, ids)


def _pair_ids(patients: Table, markers: Table, join_on: str | None) -> tuple[_Side, _Side, list[list[int]]]:
    """The two sets of ids that agree most, and each patient's samples."""
    ours = list(_id_columns(patients, _PATIENT_COLUMNS))
    if join_on:
        ours = [_Side(str(patients.column(join_on).name), _texts(patients.column(join_on)))]
    if not ours:
        raise DataError("The patients' table has no column of ids to join the markers by. Name it (join_on).")
    pairs = []
    for theirs in (_Side(None, markers.names), *_id_columns(markers, _MARKER_COLUMNS)):
        keyed = _samples_by_key(theirs.ids)
        pairs += [(side, theirs, [keyed.get(_key(text), []) for text in side.ids]) for side in ours]
    best = max(pairs, key=lambda pair: len({samples[0] for samples in pair[2] if samples}))
    if sum(map(bool, best[2])) < 3:
        header, first = ", ".join(markers.names[:4]), ", ".join(_texts(markers.frame.iloc[:3, 0]))
        raise DataError(
            f"The two files do not share their patients' ids. “{ours[0].column}” begins “"
            f"{', '.join(ours[0].ids[:3])}”; the markers' header begins “{header}”, and their first column "
            f"“{first}”. Check the files, or name the patients' column of ids (join_on)."
        )
    return best


def _annotation_count(markers: Table, matched: set[int]) -> int:
    """How many leading columns describe the genes."""
    for place, name in enumerate(markers.names):
        if place in matched or (place and not _ANNOTATION.search(names.words(name))):
            return place
    return len(markers.names)


def _gene_names(markers: Table, annotations: int) -> list[str]:
    """From the first column or, where that is blank, the next that is not."""
    if not annotations:
        raise DataError("The markers have no names. Put each gene's name in the first column.")
    columns = [_texts(markers.frame.iloc[:, place]) for place in range(annotations)]
    rows = zip(markers.frame.index, *columns, strict=True)
    return [
        next((text for text in texts if not is_missing(text)), f"row {number}") for number, *texts in rows
    ]


def _notices(matching: Matching) -> Iterator[Notice]:
    message = (
        f"The markers were joined by “{matching.column}”: {matching.matched:,} patients matched, "
        f"{counted(len(matching.patients_without_markers), 'has', 'have')} no markers, and "
        f"{counted(len(matching.samples_without_patient), 'sample is', 'samples are')} of no listed patient, "
        "or of normal tissue."
    )
    if matching.patients_without_markers or matching.samples_without_patient:
        yield Notice("markers_joined", message)
    if matching.further_samples:
        message = (
            f"Some patients have several samples, so {len(matching.further_samples):,} were not used. The "
            "first was taken; of TCGA's barcodes, the primary tumour."
        )
        yield Notice("several_samples", message)


def join_markers(patients: Table, markers: Table, join_on: str | None) -> Table:
    """The patients' table with the markers added, empty for a patient who has no sample."""
    ours, theirs, samples = _pair_ids(patients, markers, join_on)
    chosen = np.array([places[0] if places else -1 for places in samples])
    claimed = {place for places in samples for place in places}
    if theirs.column is None:
        skipped = _annotation_count(markers, claimed)
        marker_names, cells = _gene_names(markers, skipped), markers.frame.iloc[:, chosen].to_numpy().T
    else:
        skipped, rest = 0, markers.frame.iloc[chosen].drop(columns=theirs.column)
        marker_names, cells = list(rest.columns), rest.to_numpy()
    refuse_oversize(rows=len(chosen), columns=len(patients.names) + len(marker_names))

    numbers = plain_numbers(cells, markers.delimiter)
    cells = cells.astype(object) if numbers is None else numbers
    cells[chosen < 0] = np.nan
    taken = set(patients.names)
    header: list[object] = [f"{name} (markers)" if name in taken else name for name in marker_names]
    added, renamed = with_names(
        pd.DataFrame(cells, patients.frame.index, dtype=cells.dtype, copy=False), header
    )
    matching = Matching(
        column=str(ours.column),
        markers=tuple(added.columns),
        has_sample=chosen >= 0,
        patients_without_markers=tuple(
            text for text, places in zip(ours.ids, samples, strict=True) if not places
        ),
        samples_without_patient=tuple(
            text for k, text in enumerate(theirs.ids) if k >= skipped and k not in claimed
        ),
        further_samples=tuple(theirs.ids[k] for k in sorted(claimed - set(chosen.tolist()))),
    )
    theirs_said = [
        Notice(notice.code, f"In the markers' file: {notice.message}")
        for notice in (*markers.notices, *renamed)
    ]
    frame = pd.concat([patients.frame, added], axis=1, copy=False)
    return replace(patients, frame=frame, matching=matching).noting(*_notices(matching), *theirs_said)
