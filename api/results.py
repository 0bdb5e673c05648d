"""A finished analysis, and its strict JSON form."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic

import numpy as np
import pandas as pd

from cutlens.api.rule import Rule
from cutlens.components import templates, words
from cutlens.components.charts.chart import Chart
from cutlens.components.results.contents import Item
from cutlens.components.results.presenter import Presenter
from cutlens.components.results.sheet import TERMS_TITLE, Sheet
from cutlens.components.results.shown import Shown
from cutlens.components.results.text import as_text
from cutlens.intake.settings import OF_A_SURVEY
from cutlens.intake.study import Study
from cutlens.methods.added_value import Added, added_json
from cutlens.methods.base import Json, Method, S
from cutlens.methods.by_group import breakdown_json
from cutlens.methods.harm import harm_json
from cutlens.methods.horizon import horizon_json
from cutlens.methods.locked_rule import lock
from cutlens.methods.summaries import patient_keys
from cutlens.methods.workup import Workup
from cutlens.stats.by_group.breakdown import Breakdown
from cutlens.stats.groups.harm import Harm
from cutlens.stats.inference import Notice, Term, reported
from cutlens.stats.measurement_error.deconvolution import GreyZone

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def strict(value: Any) -> Any:
    """The `value` in plain JSON types, at every depth, with None for what is unbounded or not estimable."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if is_dataclass(value):
        value = {part.name: getattr(value, part.name) for part in fields(value) if part.repr}
        if label := value.pop("label", None):
            value = {"role": label.role, "name": label.name, **value}
    if isinstance(value, dict):
        return {key: strict(part) for key, part in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [strict(part) for part in value if not (isinstance(part, Term) and part.label.is_auxiliary)]
    return strict(value.item()) if isinstance(value, np.generic) else value


def _zone_json(study: Study, zone: GreyZone) -> Json:
    limits = {"lower": study.cut_in_units(zone.lower), "upper": study.cut_in_units(zone.upper)}
    shares = ("share_inside", "share_misclassified", "share_changing")
    return limits | {name: getattr(zone, name) for name in shares}


def _workup_json(workup: Workup) -> Json:
    """The keys that any method gains from covariates, groups, a horizon, competing events and an error."""
    study = workup.study
    keys: Json = {}
    sides = words.side_names(study, workup.partition)
    if workup.added:
        keys["added_value"] = added_json(workup.added)
    if workup.breakdown:
        keys["by"] = breakdown_json(study, workup.breakdown)
    if workup.at_horizon:
        keys |= horizon_json(study, workup.at_horizon, sides)
    if study.settings.competing_states:
        outcome = study.sample.outcome
        keys["competing"] = {
            "n_events": int(np.sum(outcome.ended - outcome.event)),
            "by_arm": harm_json(study, workup.harm),
            "uncorrected": workup.is_searched,
            "comparisons": [
                vars(compared) | {"side": sides[compared.side]} for compared in workup.incidences
            ],
        }
    for key, zones in zip(("grey_zone", "upper_grey_zone"), workup.grey_zones, strict=False):
        keys[key] = _zone_json(study, zones.now) | {"with_another_reading": _zone_json(study, zones.later)}
    return keys


def _survey_json(study: Study) -> Json | None:
    survey = study.sample.outcome.survey
    if survey is None:
        return None
    columns = {role: getattr(study.settings, role) for role in OF_A_SURVEY}
    return columns | {"n_clusters": survey.cluster_count, "n_strata": survey.stratum_count, "df": survey.df}


def _design_json(study: Study) -> Json:
    """How the study was taken to have been done, and what followed from that."""
    settings, sample = study.settings, study.sample
    keys: Json = {name: getattr(settings, name) for name in ("randomised", "prevalence", "landmark")}
    return keys | {
        "causal": None if sample.treatment is None else study.is_causal,
        "continuous": study.is_continuous,
        "survey": _survey_json(study),
        "unbalanced": study.imbalance,
        "curved": sample.curved,
        "n_incomplete": len(study.incomplete),
        "imputations": 0 if sample.imputations is None else len(sample.imputations),
    }


def patients_json(study: Study, warnings: tuple[Notice, ...]) -> Json:
    """The JSON keys that every kind of result has: counts, exclusions, warnings, readings and design."""
    counts = {"n": study.sample.patients, "n_events": None if study.is_continuous else study.sample.events}
    keys = {"excluded": study.excluded, "warnings": warnings, "readings": study.readings}
    return counts | keys | {"design": _design_json(study)}


def coefficients(terms: tuple[Term, ...], note: str) -> pd.DataFrame:
    """The numeric "Coefficients" table: one row for each term, with the `note` in `attrs["note"]`."""
    rows = [{"role": term.role, "name": term.name, **vars(term)} for term in reported(terms)]
    frame = pd.DataFrame(rows).drop(columns="label")
    frame.attrs["note"] = note
    return frame


class Presentable(ABC):
    """The base of every kind of result: it prints as words, and gives its numbers, tables and charts."""

    @property
    @abstractmethod
    def presenter(self) -> Shown:
        """Not public: the result in words, tables and charts."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Every number, in plain JSON types."""

    @cached_property
    def _items(self) -> list[Item]:
        return self.presenter.everything()

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables by title, as text, each with its footnote in `attrs["note"]`."""
        return {sheet.title: sheet.as_frame() for sheet in self._items if isinstance(sheet, Sheet)}

    def figures(self) -> dict[str, "Figure"]:
        """The charts by title, as Plotly figures with their captions beneath."""
        # Plotly is slow to import, and the command line never needs it.
        from cutlens.components.charts.interactive import standalone

        return {chart.title: standalone(chart) for chart in self._items if isinstance(chart, Chart)}

    def __str__(self) -> str:
        return as_text(self.presenter)

    def _repr_html_(self) -> str:
        return templates.render("notebook", shown=self.presenter)


@dataclass(frozen=True, repr=False, eq=False)
class Result(Presentable, Generic[S]):
    """What `analyze` and `run` return. Printing it, or showing it in Jupyter, gives the answer in words.

    `to_dict()` has every number, and `tables()` and `figures()` what the dashboard shows. `analysis` holds
    the settings, and `warnings` all that the reader must know, each with a `code` and a `message`.
    `rule` is its cutoff, to try in other patients.
    """

    analysis: S
    study: Study
    fit: Any  # of the method's own kind
    warnings: tuple[Notice, ...]
    method: Method
    presenter_class: type[Presenter]
    harm: Harm | None = None
    added: Added | None = None
    breakdown: Breakdown | None = None

    @cached_property
    def workup(self) -> Workup:
        """Not public: all that is estimated about the result besides its fit."""
        return Workup(self.method, self.analysis, self.study, self.fit, self.harm, self.added, self.breakdown)

    @cached_property
    def presenter(self) -> Presenter:
        """Not public: the result in words, tables and charts."""
        return self.presenter_class(self.workup, self.warnings)

    def to_dict(self) -> dict[str, Any]:
        """Every number, in plain JSON types. None stands for what is unbounded or not estimable."""
        study, sample = self.study, self.study.sample
        keys = {
            "method": self.analysis.method,
            **patients_json(study, self.warnings),
            "error_sd": sample.error.sd if sample.error else None,
            **self.method.to_json(study, self.fit),
        }
        return strict(keys | _workup_json(self.workup))

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables by title, as text, each with its footnote in `attrs["note"]`.

        "Coefficients" is numeric: the model's terms as log ratios, probits or differences, with p-values
        uncorrected for any search. NaN is not estimable, and an infinite limit is open. It is left out if the
        fit failed.
        """
        frames = super().tables()
        if self.to_dict().get("failure"):
            return frames
        return frames | {"Coefficients": coefficients(self.fit.terms, frames[TERMS_TITLE].attrs["note"])}

    @cached_property
    def rule(self) -> Rule | None:
        """The cutoff, locked for `cutlens.validate`; None unless there is one, in a single marker.

        If the cutoffs of the groups `by` a column differ, it holds one for each.
        """
        workup, found = self.workup, self.breakdown
        is_of_several = len(self.study.marker_names) > 1 and not self.method.compares_markers
        if not (workup.dividing_cuts or workup.rule_by_group) or is_of_several:
            return None
        split, claim, honest = workup.partition, workup.claim, self.method.honest_effects(self.fit)
        if found and found.rule:
            split, claim, honest = found.rule, self.method.claim_by_group(self.fit, found), found.honest
        # A cutoff of risk is placed by its level, however the groups then look.
        is_flattered = (workup.is_searched or split.by_group) and (claim.predictive or not claim.absolute)
        contents = lock(self.analysis, self.study, split, claim, honest if is_flattered else None)
        return Rule(contents, patient_keys(self.study))

    def __repr__(self) -> str:
        return f"<cutlens.Result: {self.analysis.method}, {self.study.sample.patients} patients>"
