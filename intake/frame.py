"""A Frame: a table's rows in their roles, with missing values kept, before any is left out or sorted."""

from dataclasses import dataclass, field, replace

import numpy as np

from cutlens.errors import DataError
from cutlens.intake.values.categories import Levels, is_missing_in
from cutlens.stats.arrays import Bools, Floats, Ints
from cutlens.stats.measurement_error.model import MeasurementError
from cutlens.stats.outcomes.base import Outcome
from cutlens.stats.sample import Sample

Covariate = Floats | Levels  # a missing number is NaN, and a missing level has the code -1

_MAX_TERMS = 100
_ROW_ARRAYS = ("ids", "row_numbers", "treatment", "patient")


@dataclass(frozen=True)
class MarkerReadings:
    """Every reading of one marker, NaN where it is missing."""

    name: str  # on the model's scale, such as "log(psa)"
    in_units: Floats  # (readings, rows) as the table has them
    on_scale: Floats  # (readings, rows) on the model's scale
    limits: Ints  # (rows,) -1 where the first reading was below a detection limit, 1 above one, else 0
    label: str = ""  # what the user calls it

    def take(self, rows: Ints) -> "MarkerReadings":
        """The readings of these rows, in the order given."""
        in_units, on_scale = self.in_units[:, rows], self.on_scale[:, rows]
        return replace(self, in_units=in_units, on_scale=on_scale, limits=self.limits[rows])


@dataclass(frozen=True)
class Frame:
    """Rows of a table, each array (rows,). Filter with `where`, derive with `replace`, and sort last.

    Whatever is derived from the frame's rows can be traced back to the table by `ids`.
    """

    ids: Ints  # each row's position in the table
    row_numbers: Ints  # as the user sees them in their own file
    outcome: Outcome  # with any survey's design; its event is NaN where the outcome is missing
    markers: tuple[MarkerReadings, ...] = ()
    covariates: dict[str, Covariate] = field(default_factory=dict)  # by the table's column
    treatment: Floats | None = None  # 1 if treated, 0 if a control, NaN in neither arm
    treatment_name: str = "treatment"  # of its term, such as "drug vs placebo"
    patient: Ints | None = None  # whose row it is, where a patient can have several
    # By column: covariates with too many centres for a term each, and centres that are not adjusted for.
    many_centres: dict[str, Levels] = field(default_factory=dict)
    unused_centres: dict[str, Levels] = field(default_factory=dict)
    by: Levels | None = None  # the groups that the finding is broken down by

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: Ints) -> "Frame":
        """A frame of these rows, in the order given."""
        arrays = {name: getattr(self, name) for name in _ROW_ARRAYS}
        return replace(
            self,
            outcome=self.outcome.take(rows),
            markers=tuple(marker.take(rows) for marker in self.markers),
            covariates={name: values.take(rows) for name, values in self.covariates.items()},
            many_centres={name: levels.take(rows) for name, levels in self.many_centres.items()},
            unused_centres={name: levels.take(rows) for name, levels in self.unused_centres.items()},
            by=self.by and self.by.take(rows),
            **{name: values[rows] for name, values in arrays.items() if values is not None},
        )

    def where(self, kept: Bools) -> "Frame":
        """A frame of the rows that are `kept` (rows,), in their present order."""
        return self.take(np.flatnonzero(kept))

    @property
    def has_gaps(self) -> Bools:
        """(rows,): True where any covariate is missing."""
        gaps = [is_missing_in(values) for values in self.covariates.values()]
        return np.any([np.zeros(len(self), dtype=bool), *gaps], axis=0)

    @property
    def terms(self) -> Floats:
        """(terms, rows): the columns of the `blocks`, in one array."""
        columns = [column for block in self.blocks().values() for column in block.values()]
        return np.reshape(columns, (len(columns), len(self)))

    def blocks(self) -> dict[str, dict[str, Floats]]:
        """The model's terms by name, for each covariate, and NaN where it is missing. Only the levels that
        occur in these rows count."""
        blocks = {name: terms_of(name, values) for name, values in self.covariates.items()}
        if (count := sum(map(len, blocks.values()))) > _MAX_TERMS:
            raise DataError(f"The covariates make {count} terms; the limit is {_MAX_TERMS}. Use fewer.")
        return blocks

    def sorted(self, error: MeasurementError | None = None) -> tuple["Frame", Sample]:
        """These rows in the order that a fit needs, as a frame and as a `Sample`.

        Only covariates may be missing, and the sample can be fitted once those are imputed. `error` is that
        of the markers, with its rows in this frame's present order.
        """
        blocks = self.blocks()
        terms = [(source, *term) for source, block in blocks.items() for term in block.items()]
        sample = Sample.sorted(
            self.outcome,
            np.array([np.nanmean(marker.on_scale, axis=0) for marker in self.markers]),
            np.array([column for _, _, column in terms]) if terms else None,
            ties=[levels.codes for levels in self.many_centres.values()],
            patient=self.patient,
            treatment=self.treatment,
            group=None if self.by is None else self.by.codes,
            error=error,
            marker_names=tuple(marker.name for marker in self.markers),
            own_names=tuple(marker.label for marker in self.markers),
            covariate_names=tuple(name for _, name, _ in terms),
            covariate_blocks=tuple(source for source, _, _ in terms),
            treatment_name=self.treatment_name,
        )
        ordered = self.take(sample.source_rows)
        return ordered, replace(sample, source_rows=ordered.ids)


def terms_of(name: str, covariate: Covariate) -> dict[str, Floats]:
    """A number is one term. A factor has an indicator for each level after the first."""
    values, gaps = covariate.codes if isinstance(covariate, Levels) else covariate, is_missing_in(covariate)
    if gaps.all():
        raise DataError(f"Covariate “{name}” is missing for every patient analysed. Remove it.")
    if np.ptp(values[~gaps]) == 0:
        raise DataError(
            f"Covariate “{name}” is constant among the patients analysed, so it is not estimable. Remove it."
        )
    if not isinstance(covariate, Levels):
        return {name: values.astype(float)}
    reference, *others = np.unique(values[~gaps])
    labels = covariate.labels
    return {
        f"{name}: {labels[k]} vs {labels[reference]}": np.where(gaps, np.nan, values == k) for k in others
    }
