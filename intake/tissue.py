"""Rows of normal tissue in a table of samples, whose marker is not the tumour's."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from cutlens.intake import names, vocabulary
from cutlens.intake.barcodes import barcode_in
from cutlens.intake.settings import as_text
from cutlens.intake.table import Table
from cutlens.stats.arrays import Bools

_COLUMNS = 300  # that are looked at
_KIND_OF_SAMPLE = re.compile(
    r"^(sample|specimen|tissue|source)( (type|kind|class|source|name|status|definition))?( ch1)?$"
    r"|^(definition|gewebe|tejido|tissu|组织类型|样本类型)$|^tumou?r (or )?normal$"
)
_NORMAL, _TUMOUR = vocabulary.anywhere(vocabulary.NORMAL_TISSUE), vocabulary.anywhere(vocabulary.TUMOUR)


@dataclass(frozen=True)
class Tissue:
    """What a `column` says of each of the table's rows."""

    column: str
    is_normal: Bools


def _by_barcode(text: str) -> bool | None:
    barcode = barcode_in(text)
    return barcode.is_normal if barcode and barcode.kind else None


def _by_words(text: str) -> bool | None:
    said = names.words(text)
    if _NORMAL.search(said) or said == "n":
        return True
    return False if _TUMOUR.search(said) or said == "t" else None


def find_tissue(table: Table, taken: Collection[str] = ()) -> Tissue | None:
    """None unless it has both tumour and normal tissue, and the column that says so is not `taken`."""
    listed, joined = table.names[:_COLUMNS], table.frame.iloc[:1, :_COLUMNS].to_numpy().ravel()
    for name, first in zip(listed, joined, strict=False):
        has_barcodes = isinstance(first, str) and barcode_in(first)
        if not (has_barcodes or _KIND_OF_SAMPLE.search(names.words(name))):
            continue
        texts = table.frame[name].map(as_text)
        read = {text: (_by_barcode if has_barcodes else _by_words)(text) for text in texts.unique()}
        if {True, False} <= set(read.values()):
            return None if name in taken else Tissue(name, np.array([bool(read[text]) for text in texts]))
    return None
