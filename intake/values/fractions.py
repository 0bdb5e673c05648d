"""Percentages mixed with fractions: 16% in one cell, and 0.16 in the next."""

import numpy as np
import pandas as pd

from cutlens.errors import ChoiceNeededError, DataError
from cutlens.intake.values.cells import example
from cutlens.stats.arrays import Bools, Floats
from cutlens.stats.inference import Notice

_LEAST_VALUES = 3
_HUNDREDFOLD = (40, 250)


def _is_hundredfold(small: Floats, large: Floats) -> bool:
    return bool(
        len(small) and len(large) and _HUNDREDFOLD[0] < np.median(large) / np.median(small) < _HUNDREDFOLD[1]
    )


def _two_scales(values: Floats) -> bool:
    """Whether there are two heaps, one a hundred times the other, and little between."""
    small, large = values[(values > 0) & (values < 1)], values[values > 1]
    if min(len(np.unique(small)), len(np.unique(large))) < _LEAST_VALUES or np.nanmin(values) < 0:
        return False
    if large.max() > 100 or not _is_hundredfold(small, large):
        return False
    between = np.mean(small > 0.9) + np.mean(large < 2)
    return bool(between < 0.3)


def _refuse_inflated(column: pd.Series, values: Floats, signed: Bools) -> None:
    """Raise if some percentages are a hundred times the rest: a percent format put on 16 shows 1600%."""
    inflated = signed & (values > 100)
    usual = values[(values > 0) & (values <= 100)]
    if inflated.sum() >= _LEAST_VALUES and _is_hundredfold(usual, values[inflated]):
        raise DataError(
            f"Column “{column.name}” has some percentages a hundred times as large as the rest: "
            f"{example(column, int(np.argmax(inflated)))}. Give all its cells the same format."
        )


def settle_fractions(column: pd.Series, values: Floats, percent: Bools, answer: str | None) -> list[Notice]:
    """Multiply the fractions among percentages by 100, in place, if that is the `answer`. With no answer, ask
    if `percent` signs show a mix, and warn if only the values do."""
    signed, bare = percent & (values > 0), ~percent & (values > 0)
    # A bare 1 is 100% only where every bare number is a fraction.
    fractions = bare & (values < 1) if (values[bare] > 1).any() else bare
    if signed.any():
        _refuse_inflated(column, values, signed)
    if not (values[fractions] < 1).any():
        return []
    if signed.any():
        mixed = np.mean(values[signed] < 1) < fractions.sum() / bare.sum() / 2
    else:
        mixed = _two_scales(values)
    if not mixed or answer == "as-is":
        return []
    if answer == "percent":
        values[fractions] = np.round(100 * values[fractions], 12)
        message = (
            f"In “{column.name}”, {fractions.sum():,} fractions were multiplied by 100, to be percentages."
        )
        return [Notice("fractions_converted", message)]
    other = signed if signed.any() else values > 1
    finding = f"{example(column, int(np.argmax(other)))}, and {example(column, int(np.argmax(fractions)))}"
    if signed.any():
        question = f"Column “{column.name}” mixes percentages with fractions: {finding}. How are those meant?"
        raise ChoiceNeededError(question, "fractions", ("percent", "as-is"))
    message = (
        f"Column “{column.name}” may mix percentages with fractions: {finding}. They are being used as they "
        "stand; to multiply the fractions by 100, set fractions to percent."
    )
    return [Notice("fractions_mixed", message)]
