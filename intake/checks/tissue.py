"""Rows of normal tissue in a table of samples, whose marker is not the tumour's."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cutlens.intake.settings import as_text
from cutlens.intake.table import Table
from cutlens.intake.values import names, vocabulary
from cutlens.intake.values.barcodes import barcode_in
from cutlens.intake.values.spelling import spell
from cutlens.stats.arrays import Bools

_COLUMNS, _GLANCE = 300, 200  # columns, and rows, that are looked at
_MOST_KINDS = 8
_KIND_OF_SAMPLE = re.compile(
    r"^(sample|specimen|tissue|source)( (type|kind|class|source|name|status|definition))?( ch1)?$"
    r"|^(definition|gewebe(typ|art)?|tejido|tissu|组织(类型)?|样本类型)$|^tumou?r (or )?normal$"
)
_NORMAL, _TUMOUR = vocabulary.anywhere(vocabulary.NORMAL_TISSUE), vocabulary.anywhere(vocabulary.TUMOUR)
_BESIDES = re.compile(r"[+&,]|\b(with|and|like)\b", re.IGNORECASE)  # as in "tumour + matched normal"


@dataclass(frozen=True)
class Tissue:
    """Which of the table's rows are of normal tissue, as one `column` says."""

    column: str
    is_normal: Bools
    is_sure: bool  # whether both its name and its values say so; else it only tells a patient's rows apart


def _is_normal(text: str) -> bool:
    said = names.words(text)
    return said == "n" or bool(_NORMAL.search(said) and not (_TUMOUR.search(said) and _BESIDES.search(text)))


def _by_barcodes(name: str, column: pd.Series) -> Tissue | None:
    barcodes = [barcode_in(as_text(cell)) for cell in column]
    kinds = {barcode.is_normal for barcode in barcodes if barcode and barcode.kind}
    is_normal = np.array([bool(barcode and barcode.is_normal) for barcode in barcodes])
    return Tissue(name, is_normal, is_sure=True) if len(kinds) == 2 else None


def _by_words(name: str, column: pd.Series) -> Tissue | None:
    is_named = bool(_KIND_OF_SAMPLE.search(names.words(name)))
    if column.iloc[:_GLANCE].astype(str).nunique() > _MOST_KINDS:
        return None
    texts = column.astype(str)
    normal = [text for text in texts.unique() if _is_normal(text)]
    others = [names.words(text) for text in texts.unique() if text not in normal]
    has_tumour = any(_TUMOUR.search(said) or (said == "t" and is_named) for said in others)
    if not (normal and others and (is_named or has_tumour)):
        return None
    return Tissue(name, texts.isin(normal).to_numpy(), is_sure=is_named and has_tumour)


def find_tissue(table: Table, taken: Collection[str] = ()) -> Tissue | None:
    """The rows of normal tissue. None unless the table has both tumour and normal tissue, and the column that
    says so is not `taken` for a role."""
    found = []
    for name, first in zip(table.names, table.frame.iloc[:1, :_COLUMNS].to_numpy().ravel(), strict=False):
        if isinstance(first, str) and not spell(first):
            found.append((_by_barcodes if barcode_in(first) else _by_words)(name, table.frame[name]))
    tissue = max(filter(None, found), key=lambda tissue: tissue.is_sure, default=None)
    return None if tissue and tissue.column in taken else tissue
