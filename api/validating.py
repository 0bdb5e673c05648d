"""A locked cutoff in other patients: `validate`, and its result."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from cutlens.api.analysis import make_analysis, refuse_foreign
from cutlens.api.results import Presentable, coefficients, patients_json, strict
from cutlens.api.rule import Rule
from cutlens.components.results.validation.presenter import ValidationPresenter
from cutlens.components.words import rule_sides
from cutlens.errors import SettingsError
from cutlens.intake.cohort import Cohort
from cutlens.intake.formats.reader import Data, read_table
from cutlens.intake.settings import StudySettings, as_list, as_text
from cutlens.intake.study import Study
from cutlens.methods.inheritance import inherited_roles
from cutlens.methods.validation import ValidationFit, run_validation, validation_json
from cutlens.stats.execution.threads import serial_blas
from cutlens.stats.inference import Notice

_OF_THE_ERROR = {"error_sd", "error_covariance", "error_distribution"}
VALIDATE_SETTINGS = set(StudySettings.model_fields) - {"other_markers", *_OF_THE_ERROR} | {"horizon"}


@dataclass(frozen=True, repr=False, eq=False)
class Validation(Presentable):
    """What `validate` returns. Printing it, or showing it in Jupyter, gives the verdict.

    `to_dict()`, `tables()`, `figures()` and `warnings` are as for a `Result`.
    """

    fit: ValidationFit

    @cached_property
    def presenter(self) -> ValidationPresenter:
        """Not public: the validation in words, tables and charts."""
        return ValidationPresenter(self.fit)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """All that the reader must know about the validation, each with a `code` and a `message`."""
        return self.fit.notices

    def to_dict(self) -> dict[str, Any]:
        """Every number, in plain JSON types. None stands for what is unbounded or not estimable."""
        own = validation_json(self.fit, rule_sides(self.fit.rule, self.fit.study.marker_label))
        return strict(patients_json(self.fit.study, self.warnings) | own)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables by title, as text, and "Coefficients": the model's terms as numeric log ratios."""
        return super().tables() | {"Coefficients": coefficients(self.fit.terms, "")}

    def __repr__(self) -> str:
        return f"<cutlens.Validation: {self.fit.conclusion}, {self.fit.cohort.n} patients>"


def validate_in(rule: Rule, study: Study, horizon: float | None = None) -> Validation:
    """Not public: `validate` for a study that is already read."""
    with serial_blas():
        return Validation(run_validation(rule, study, horizon))


def validate(rule: Rule, data: Data, **settings: Any) -> Validation:
    """Apply a `rule`, unchanged, to other patients, and test what is claimed of it.

    `rule` is a result's `rule`, or comes from `Rule.from_json`. `data` is as for `analyze`. The `settings`
    are those of `analyze` that read the file and name its columns, and `horizon`. A column that is not named
    is looked for under the name that it had where the rule was found. The rule's recipe, restrictions and
    landmark apply unless others are given. To use some of the rows, give `cohort` and `cohort_value`.

    >>> import cutlens
    >>> both = "demo_data/rotterdam_gbsg.csv"
    >>> roles = {"time": "days", "event": "status", "marker": "pgr", "cohort": "study"}
    >>> found = cutlens.analyze(both, "step", **roles, cohort_value="Rotterdam")
    >>> cutlens.validate(found.rule, both, **roles, cohort_value="GBSG").to_dict()["verdict"]["replicated"]
    True
    """
    if not isinstance(rule, Rule):
        raise SettingsError(
            "validate needs a rule: the `rule` of a result that has a cutoff in one marker. For a gradual "
            "marker, use step or decision."
        )
    refuse_foreign("validate", settings, VALIDATE_SETTINGS)
    given = {name: value for name, value in settings.items() if value is not None}
    if "covariates" in given:
        given["covariates"] = [as_text(name) for name in as_list(given["covariates"])]
    first_look = make_analysis(method="step", **{"marker": rule.marker} | given)
    table = read_table(data, first_look, first_look.columns)
    analysis = make_analysis(method="step", **inherited_roles(rule, table, given))
    return validate_in(rule, Cohort(table, analysis).study(), analysis.horizon)
