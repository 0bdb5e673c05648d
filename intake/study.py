"""A Study: the validated arrays, with their names and units, and what was left out and why."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cutlens.intake.checks.balance import unbalanced_columns
from cutlens.intake.frame import Covariate, Frame
from cutlens.intake.roles.role_reader import Reading
from cutlens.intake.settings import StudySettings, TimeUnit
from cutlens.stats.arrays import Floats, Ints
from cutlens.stats.calibration import NEGLIGIBLE_ERROR
from cutlens.stats.inference import Notice
from cutlens.stats.measurement_error.deconvolution import Density, GreyZone, deconvolve, grey_zones
from cutlens.stats.numerics.decimals import recorded_decimals, short_cut, short_time
from cutlens.stats.outcomes.scale import EffectScale
from cutlens.stats.sample import Sample

_A_GAP = -1e100  # stands for a missing value in the digest
_HAIR = 1e-9  # of the marker's SD: too little to matter, but more than rounding takes away


@dataclass(frozen=True)
class Study:
    """The rows analysed, with their names and units. `frame`, `sample` and every array share one order."""

    settings: StudySettings
    frame: Frame
    sample: Sample
    measured: Floats  # (markers, rows) in the data's own units
    arms: tuple[str, str]  # control, treated
    readings: dict[str, tuple[Reading, ...]]
    table_rows: int
    excluded: dict[str, int]
    notices: tuple[Notice, ...]
    described: dict[str, Covariate | None]  # the `baseline_columns`; None if one cannot be summed up
    incomplete: Frame  # the patients who lack only a covariate, be they left out or imputed
    # The first marker's cutoffs that the user gave: from each one's cut on the model's scale to its value.
    typed: dict[float, float] = field(default_factory=dict)
    inclusive: bool = False  # whether a reading at a typed cutoff is in the group above it
    adjusted: "Study | None" = None  # the same with its covariates, if the method reads none

    @property
    def marker_names(self) -> tuple[str, ...]:
        """The markers' column names as the table has them, the main marker first, or else its formula."""
        return (self.settings.marker_formula, *self.settings.other_markers)

    @property
    def marker_label(self) -> str:
        """What the reader calls the first marker."""
        return self.settings.called(self.settings.marker_formula)

    @property
    def label_on_scale(self) -> str:
        """The `marker_label` on the model's scale, such as "log(acid phosphatase)"."""
        return self.settings.name_on_scale(self.marker_label)

    @property
    def marker_labels(self) -> tuple[str, ...]:
        """What the reader calls each marker: the `marker_label`, then the other markers' column names."""
        return (self.marker_label, *self.settings.other_markers)

    @property
    def labels_on_scale(self) -> tuple[str, ...]:
        """The `marker_labels` on the model's scale, where errors and coefficients are stated."""
        return tuple(map(self.settings.name_on_scale, self.marker_labels))

    @cached_property
    def decimals(self) -> tuple[int | None, ...]:
        """How many decimals each marker was recorded to; None for one whose values are not rounded."""
        return tuple(map(recorded_decimals, self.measured))

    @property
    def columns(self) -> dict[str, Covariate]:
        """The markers and covariates by name, in the data's own units."""
        return dict(zip(self.marker_names, self.measured, strict=True)) | self.frame.covariates

    @cached_property
    def imbalance(self) -> tuple[str, ...]:
        """The columns in which the arms differ by far more than randomising would leave; mostly none."""
        return unbalanced_columns(self.frame, self.sample, self.settings, self.described)

    @property
    def imbalance_labels(self) -> list[str]:
        """What the reader calls the columns of the `imbalance`."""
        return [self.settings.called(name) for name in self.imbalance]

    @property
    def is_causal(self) -> bool:
        """Whether a difference between the arms may be called the treatment's doing: it is said to have been
        randomised, or nothing is said and it looks so."""
        randomised = self.settings.randomised
        return not self.imbalance if randomised is None else randomised

    @property
    def scale(self) -> EffectScale:
        """The scale on which the outcome's effects are shown."""
        scale, name = self.sample.outcome.scale, self.settings.event_name or self.settings.outcome
        return replace(scale, name=f"{scale.name} in {name}") if self.is_continuous else scale

    @property
    def is_continuous(self) -> bool:
        """Whether the outcome is a measurement, and so has means in place of events."""
        return not self.sample.outcome.has_events

    @property
    def limits(self) -> Ints:
        """(rows,): -1 where the first marker was below a detection limit, 1 above one, and otherwise 0."""
        return self.frame.markers[0].limits

    @property
    def logged(self) -> bool:
        """Whether the model's scale is the logarithm."""
        return self.settings.transform == "log"

    @property
    def time_unit(self) -> TimeUnit | None:
        """The unit of follow-up: as stated, or days if it comes from two dates; else None."""
        return self.settings.time_unit or ("days" if self.settings.start_date else None)

    def cut_in_units(self, cut: float, marker: int = 0) -> float:
        """A `cut` on the model's scale, in the data's own units.

        A typed or observed value comes back exactly as it was, so a rule splits the data as the model did.
        """
        if not marker and cut in self.typed:
            return self.typed[cut]
        same = np.flatnonzero(self.sample.markers[marker] == cut)
        if len(same):
            return float(self.measured[marker, same].max())
        return float(self.settings.in_units(np.array(cut))) if math.isfinite(cut) else cut

    def cut_on_scale(self, cut: float) -> float:
        """A `cut` in the first marker's units, on the model's scale.

        An observed value lands exactly on the value that the model has for it.
        """
        same = np.flatnonzero(self.measured[0] == cut)
        if len(same):
            return float(self.sample.marker[same].max())
        if not self.logged:
            return cut
        shifted = cut + (self.settings.zero_rule == "add-one")
        # A value with no logarithm lies under all the readings, and under any higher such value.
        return (
            math.log(shifted) if shifted > 0 else float(self.sample.marker.min() - 100 - math.log1p(-shifted))
        )

    def typed_cut(self, value: float) -> float:
        """The cut on the model's scale for a cutoff that the user gave in the data's units.

        The high group is always `marker > cut`, so for "at or above" the cut lies a hair under the value.
        """
        cut, marker = self.cut_on_scale(value), self.sample.marker
        if not self.inclusive:
            return cut
        gap = cut - marker[marker < cut].max(initial=-math.inf)
        return min(float(cut - min(_HAIR * marker.std(), gap / 2)), math.nextafter(cut, -math.inf))

    def with_typed(self, values: Sequence[float], inclusive: bool) -> "Study":
        """A copy of the study that records these cutoffs of the user's, so each is given back as typed."""
        study = replace(
            self, inclusive=inclusive, adjusted=self.adjusted and self.adjusted.with_typed(values, inclusive)
        )
        return replace(study, typed={study.typed_cut(value): value + 0.0 for value in values})

    def includes(self, cut: float, marker: int = 0) -> bool:
        """Whether this cut stands for "at or above" its value, rather than "above"."""
        return self.inclusive and not marker and cut in self.typed

    def time_text(self, time: float) -> str:
        """A `time` as short text, with its unit if that is known, such as "5 years"."""
        time, unit = short_time(time), self.time_unit or ""
        return f"{time:.12g} {unit.removesuffix('s' * (time == 1))}".strip()

    def without_noise(self, value: float, marker: int = 0) -> float:
        """The `value`, in the data's units, or zero if only rounding keeps it from being zero."""
        sizes = np.abs(self.measured[marker])
        return 0.0 if abs(value) < _HAIR * sizes[sizes > 0].min() else value

    def stated(self, cut: float, marker: int = 0) -> float:
        """The one value, in the data's units, under which a cut is printed, drawn and locked: as typed, or
        else a short number that makes the same two groups."""
        value, measured = self.cut_in_units(cut, marker), self.measured[marker]
        if not marker and cut in self.typed:
            return value
        high = self.sample.markers[marker] > cut
        below, above = measured[~high].max(initial=-math.inf), measured[high].min(initial=math.inf)
        return short_cut(self.without_noise(value, marker), below, above, self.decimals[marker])

    def drawn_at(self, cut: float, marker: int = 0) -> float:
        """Where the `stated` value of a `cut` lies on the model's scale."""
        value = self.stated(cut, marker)
        if not self.logged:
            return value
        shifted = value + (self.settings.zero_rule == "add-one")
        return math.log(shifted) if shifted > 0 else cut

    def grey_zones(self, cut: float) -> tuple[GreyZone, ...]:
        """The grey zones around a `cut` on the model's scale: with the readings as they are, and one more.

        Empty if the error is absent, negligible, or as large as the marker's SD.
        """
        error, marker = self.sample.error, self.sample.marker
        if error is None or not NEGLIGIBLE_ERROR <= error.sd / marker.std() < 1:
            return ()
        return grey_zones(self._true_density, error, cut)

    @cached_property
    def _true_density(self) -> Density:
        """The distribution of the marker without its error, which is the same for every cut."""
        sample = self.sample
        assert sample.error is not None
        return deconvolve(sample.marker, sample.error.row_sd, np.empty((0, sample.rows)))

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of the values analysed, which is the same in any file format and row order."""
        sample, digest = self.sample, hashlib.sha256()
        counts = sample.error.counts if self.settings.replicates and sample.error else None
        # As they were read: what is imputed or derived from them is no part of the data.
        covariates = np.nan_to_num(self.frame.terms, nan=_A_GAP)
        centres = [levels.codes for levels in self.frame.many_centres.values()]
        centres += [] if sample.group is None else [sample.group]
        if survey := sample.outcome.survey:
            centres += [survey.cluster, survey.stratum, survey.sizes]
        weights = [survey.weights] if survey else []
        columns = (sample.patient, sample.treatment, self.measured, covariates, counts, *centres, *weights)
        for values in (*sample.outcome.recorded, *columns):
            # Dropping the last bits keeps the digest from depending on a platform's rounding.
            mantissa, exponent = np.frexp(np.asarray([] if values is None else values, dtype=float) + 0.0)
            digest.update(np.ldexp(np.round(mantissa * 2**32), exponent).astype("<f8").tobytes() + b"|")
        return digest.hexdigest()
