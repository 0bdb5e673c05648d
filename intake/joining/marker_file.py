"""A second file of markers, with genes in its rows or in its columns, joined to the patients by their ids."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from cutlens.errors import ChoiceNeededError, DataError, counted
from cutlens.intake.checks.tissue import Tissue, find_tissue
from cutlens.intake.joining.ids import id_columns, texts_of
from cutlens.intake.joining.shared_ids import Pairing, pair_ids
from cutlens.intake.settings import ReadSettings
from cutlens.intake.table import Matching, Table, refuse_oversize, with_names
from cutlens.intake.values import names
from cutlens.intake.values.barcodes import barcode_in
from cutlens.intake.values.plain_numbers import plain_numbers
from cutlens.intake.values.spelling import is_missing
from cutlens.stats.inference import Notice

_ANNOTATION = re.compile(r"entrez|gene|symbol|descr|cytoband|locus|chrom|\bname\b")
# Such a column says how good a reading is, or what it is of, and is no reading itself.
_ABOUT_A_READING = re.compile(
    rf"\b(p|pval|pvalue|detection|sd|se|stdev|stderr|call|flag|quality|qc|n?beads|coordinate)\b|{_ANNOTATION.pattern}"
)
_UNNAMED = "the one with the id alone"
_FIRST_COLUMNS = 5  # which may hold the laboratory's own running numbers
_FEW = 0.05  # further samples, for each patient
_USUAL = 0.25  # of the samples have a kind of column, if it is part of the layout


def _chosen_measure(pairing: Pairing, markers: Table, wanted: str | None) -> str | None:
    """Which of each sample's columns is read; None if there is nothing to choose."""
    measures = pairing.theirs.measures or []
    claimed = sorted({place for places in pairing.samples for place in places}) if measures else []
    counts = Counter(measures[place] for place in claimed)
    usual = [name for name, count in counts.items() if count >= _USUAL * max(counts.values())]
    is_several = any(len({measures[place] for place in places}) > 1 for places in pairing.samples if claimed)
    if wanted is None and not (is_several and len(usual) > 1):
        return usual[0] if is_several else None
    if len(usual) < 2 and wanted not in usual:
        raise DataError(
            f"The markers' file has one column for each sample, and none is “{wanted}”. Remove measure."
        )
    named = {name or _UNNAMED: name for name in usual}
    readings = [label for label, name in named.items() if not _ABOUT_A_READING.search(names.words(name))]
    if wanted in named or (wanted is None and len(readings) == 1):
        return named[wanted or readings[0]]
    listed = ", ".join(f"“{name}”" for name in named)
    question = f"The markers' file has several columns for each sample: {listed}. Which holds the readings?"
    shown = markers.names[: 1 + 2 * len(named)]
    raise ChoiceNeededError(question, "measure", list(named)).beside([shown, *markers.first_rows(4, shown)])


def _usable_samples(pairing: Pairing, tissue: Tissue | None, measure: str | None) -> list[list[int]]:
    """The places of each patient's samples: of the chosen measure, or a tumour before normal tissue."""
    samples, measures = pairing.samples, pairing.theirs.measures
    if measures and measure is not None:
        return [[place for place in places if measures[place] == measure] for places in samples]
    if tissue:
        return [sorted(places, key=lambda place: bool(tissue.is_normal[place])) for places in samples]
    return samples


def _annotation_count(markers: Table, matched: set[int]) -> int:
    """How many leading columns describe the genes."""
    for place, name in enumerate(markers.names):
        if place in matched or (place and not _ANNOTATION.search(names.words(name))):
            return place
    return len(markers.names)


def _gene_names(markers: Table, annotations: int) -> list[str]:
    """Each row's gene name, from the first column or, where that is blank, the next that is not."""
    if not annotations:
        raise DataError("The markers have no names. Put each gene's name in the first column.")
    columns = [texts_of(markers.frame.iloc[:, place]) for place in range(annotations)]
    rows = zip(markers.frame.index, *columns, strict=True)
    return [
        next((text for text in texts if not is_missing(text)), f"row {number}") for number, *texts in rows
    ]


def _notices(matching: Matching, measure: str | None, is_in_doubt: bool) -> Iterator[Notice]:
    message = f"{matching.joined}: {counted(matching.matched, 'row')} matched"
    if matching.patients_without_markers or matching.samples_without_patient:
        message += (
            f", {counted(len(matching.patients_without_markers), 'has', 'have')} no markers, and "
            f"{counted(len(matching.samples_without_patient), 'sample is', 'samples are')} of no listed "
            "patient, or of normal tissue"
        )
    read = f" Of each sample's columns, “{measure or _UNNAMED}” was read." * (measure is not None)
    yield Notice("markers_joined", f"{message}.{read}")
    if is_in_doubt:
        message = (
            f"{matching.joined}, which only count 1, 2, 3 and so on. If each file numbers its own rows, "
            "patients have been given each other's markers. Check that, and name the column of ids (join_on)."
        )
        yield Notice("joined_by_row_number", message)


def _several_notices(matching: Matching, is_by_tissue: bool) -> list[Notice]:
    if not (unused := len(matching.further_samples)):
        return []
    taken = "The tumour was preferred, and then the first in the file."
    if not is_by_tissue:
        taken = (
            "The first in the file was taken: if they are other tests, visits or tissues, keep only one kind."
        )
    several = f"Some patients have several samples, so {counted(unused, 'was', 'were')} not used. {taken}"
    notices = [Notice("several_samples", several)]
    if not is_by_tissue and unused > _FEW * matching.matched:
        message = "The result depends on which of each patient's samples comes first in the markers' file."
        notices.append(Notice("first_sample_taken", message))
    return notices


def join_markers(patients: Table, markers: Table, settings: ReadSettings) -> Table:
    """The patients' table with the markers added, empty for a patient who has no sample."""
    pairing = pair_ids(patients, markers, settings.join_on)
    ours, theirs, measure = pairing.ours, pairing.theirs, _chosen_measure(pairing, markers, settings.measure)
    tissue = find_tissue(markers) if theirs.column else None
    samples = _usable_samples(pairing, tissue, measure)
    chosen = np.array([places[0] if places else -1 for places in samples])
    claimed, usable = ({place for places in own for place in places} for own in (pairing.samples, samples))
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
    counters = id_columns(markers, markers.names[:_FIRST_COLUMNS]) if theirs.column else ()
    set_apart = markers.annotations | {ids.column for ids in counters if ids.follow_the_rows and ids.is_named}
    matching = Matching(
        column=str(ours.column),
        marker_column=theirs.column,
        within=pairing.within[0].column if pairing.within else None,
        markers=tuple(new for old, new in zip(marker_names, added, strict=True) if old not in set_apart),
        has_sample=chosen >= 0,
        patients_without_markers=tuple(
            text for text, places in zip(ours.texts, samples, strict=True) if not places
        ),
        samples_without_patient=tuple(
            dict.fromkeys(text for k, text in enumerate(theirs.texts) if k >= skipped and k not in claimed)
        ),
        further_samples=tuple(theirs.texts[k] for k in sorted(usable - set(chosen.tolist()))),
    )
    theirs_said = [
        Notice(notice.code, f"In the markers' file: {notice.message}")
        for notice in (*markers.notices, *renamed)
    ]
    frame = pd.concat([patients.frame, added], axis=1, copy=False)
    is_in_doubt = pairing.is_only_a_count and not (settings.join_on and pairing.is_same_name)
    several = _several_notices(matching, bool(tissue) or all(map(barcode_in, matching.further_samples)))
    joined = replace(patients, frame=frame, matching=matching)
    return joined.noting(*_notices(matching, measure, is_in_doubt), *several, *theirs_said)
