"""How often rows agree, and whether chance would explain that."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy
from scipy import special

from cutlens.intake.table import Table
from cutlens.stats.arrays import Floats, Ints

_TELLING_COLUMNS = 5  # more are seldom independent
TELLING_SHARE = 0.25  # of all pairs of rows, that agree in a telling column by chance
_DEPENDENCE = 10  # how many times more often than independent columns real ones may match
_BEYOND_CHANCE = 1e-4
_LEAST_COMPARED = 10


def joined(columns: Sequence[Ints | Floats]) -> Ints:
    """(rows,): a code from 0 up for each row, equal for rows that agree in all the `columns`."""
    who = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        who = pd.factorize(who * len(distinct) + codes)[0]
    return who


def pairs(who: Ints) -> float:
    """How many pairs of rows have the same code in `who`, which is (rows,) and never negative."""
    counts = np.bincount(who).astype(float)
    return float(np.sum(counts * (counts - 1)) / 2)


def beyond_chance(columns: Sequence[Ints | Floats]) -> bool:
    """Whether more rows match in all these columns than different patients would."""
    matching, every = pairs(joined(columns)), math.comb(len(columns[0]), 2)
    if not matching:
        return False
    shares = [pairs(joined([column])) / every for column in columns]
    telling = np.argsort(shares)[:_TELLING_COLUMNS].tolist()
    expected = _DEPENDENCE * every * math.prod(shares[k] for k in telling)
    if special.pdtrc(matching - 1, expected) >= _BEYOND_CHANCE:
        return False
    # Columns that repeat each other, as days and months do, also match too often. But then some third
    # column agrees in those rows no more often than in any.
    for k in telling if len(telling) > 1 else ():
        clearly_more = min(2 * shares[k], (1 + shares[k]) / 2)
        if matching < clearly_more * pairs(joined([columns[other] for other in telling if other != k])):
            return False
    return True


def cell_codes(table: Table, name: str) -> Ints:
    """(table rows,): a code from 0 up for each row of a column, equal for equal cells, empty ones too."""
    column = table.frame[name]
    try:
        return pd.factorize(column, use_na_sentinel=False)[0]
    except TypeError:  # lists, or other objects
        return pd.factorize(column.astype(str))[0]


def rank_correlation(values: Floats, other: Floats | Ints) -> float:
    """Spearman's correlation over the rows that have both; 0 if they are too few, or either is constant."""
    both = np.array([values, other])[:, ~np.isnan(values + other)]
    if both.shape[1] < _LEAST_COMPARED or not np.ptp(both, axis=1).all():
        return 0.0
    return float(np.corrcoef(scipy.stats.rankdata(both, axis=1))[0, 1])
