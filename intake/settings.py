"""How to read a file, and what its columns mean."""

import unicodedata
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator

from cutlens.stats.arrays import Floats
from cutlens.stats.outcomes.survival import Ties


def as_text(value: Any) -> str:
    """One spelling for a cell's value, so that 1, 1.0 and "1" are the same level."""
    if isinstance(value, bool | np.bool_):
        return str(bool(value))
    if isinstance(value, float | np.floating) and float(value).is_integer() and abs(float(value)) < 1e15:
        return str(int(value))
    return " ".join(unicodedata.normalize("NFC", str(value)).split())


def as_list(value: Any) -> list[Any]:
    """An iterable's items as a list. A string or other single value is one item, and None gives none."""
    if value is None:
        return []
    return [value] if isinstance(value, str) or not np.iterable(value) else list(value)


def _as_texts(value: Any) -> Any:
    if isinstance(value, dict):
        return {as_text(key): _as_texts(own) for key, own in value.items()}
    return [as_text(item) for item in as_list(value)]


def _one_each(value: Any) -> Any:
    """A mapping by column, with a list of one value, as a repeated flag gives it, taken as that value."""
    if not isinstance(value, dict):
        return value
    single = {key: own[0] if isinstance(own, list) and len(own) == 1 else own for key, own in value.items()}
    return {as_text(key): own for key, own in single.items()}


Name = Annotated[str, BeforeValidator(as_text)]
Names = Annotated[tuple[str, ...], BeforeValidator(_as_texts)]
NamesByColumn = Annotated[tuple[str, ...] | dict[str, tuple[str, ...]], BeforeValidator(_as_texts)]
ValuesByColumn = Annotated[dict[str, tuple[str, ...]], BeforeValidator(_as_texts)]
NumberByColumn = Annotated[dict[str, float], BeforeValidator(_one_each)]
NO_COLUMN = "none"
OF_THE_ARMS = ("treatment", "treated_value", "control_value", "randomised")
OF_A_SURVEY = ("weights", "clusters", "survey_strata")
TimeUnit = Literal["days", "weeks", "months", "years"]


def formula(marker: str, subtract: str | None, divide_by: str | None) -> str:
    """The name of a marker that may be made from columns, such as "(after − before) / before"."""
    change = marker if subtract is None else f"{marker} − {subtract}"
    if divide_by is None:
        return change
    return f"{marker} / {divide_by}" if subtract is None else f"({change}) / {divide_by}"


class ReadSettings(BaseModel):
    """How to get a table out of a file. Each setting's docstring is its help everywhere."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    member: Name | None = None
    """File within a zip or tar archive."""
    sheet: Name | None = None
    """Sheet of a workbook, table of a web page, or data frame of an R workspace."""
    header_row: int | None = Field(default=None, ge=1)
    """Row that holds the column names, counting from 1."""
    encoding: str | None = None
    """Text encoding, such as cp1251."""
    delimiter: str | None = Field(default=None, min_length=1, max_length=1)
    """Character between the columns."""
    first_column: Literal["row-names", "data"] | None = None
    """What the first column holds, where the header is one name short."""
    patients_in: Literal["rows", "columns"] | None = None
    """Whether each patient has a row or a column."""
    join_on: Name | None = None
    """Column of patient ids by which a second file of markers is joined; by default the one that matches."""
    measure: Name | None = None
    """Which to use, where a file of markers has several columns for each sample."""


class StudySettings(ReadSettings):
    """What the table's columns mean."""

    marker: Name
    """Column of the biomarker."""
    subtract: Name | None = None
    """Column to take from the marker, which makes a change."""
    divide_by: Name | None = None
    """Column to divide by, after any subtract, which makes a ratio or a relative change."""
    time: Name | None = None
    """Column of follow-up time."""
    event: Name | None = None
    """Column saying whether follow-up ended in the event."""
    outcome: Name | None = None
    """Column of a yes/no or a continuous outcome, in place of time and event."""
    outcome_type: Literal["yes-no", "continuous"] | None = None
    """What kind of outcome that column holds. By default, more than ten different numbers are continuous."""
    treatment: Name | None = None
    """Column of the treatment arm."""
    covariates: Names = ()
    """Columns to adjust for."""
    categorical: Names = ()
    """Covariates whose numbers are category codes. A numbered centre or batch is one without being listed."""
    strata: Names = ()
    """Columns whose levels get separate baseline hazards."""
    by: Name | None = None
    """Column of categories, such as sex, stage or centre, in each of which the finding is checked."""
    weights: Name | None = None
    """Column of sampling weights: how many people each row stands for."""
    clusters: Name | None = None
    """Column of the clusters in which rows were sampled, such as a survey's PSUs or a patient's two eyes."""
    survey_strata: Name | None = None
    """Column of a survey's sampling strata. Clusters may be numbered afresh within each."""
    entry: Name | None = None
    """Column of delayed-entry time, or the start of (start, stop] rows."""
    patient_id: Name | None = None
    """Column that ties a patient's (start, stop] rows together."""
    cohort: Name | None = None
    """Column that says which cohort a row belongs to."""
    cohort_value: Names = ()
    """Values of that column whose rows are analysed."""
    only: ValuesByColumn = {}
    """Analyse only the patients who have one of these values, by column."""
    at_least: NumberByColumn = {}
    """Analyse only the patients who have this value or more, by column."""
    at_most: NumberByColumn = {}
    """Analyse only the patients who have this value or less, by column."""
    other_markers: Names = ()
    """Columns of further, different markers."""
    replicates: Names = ()
    """Columns of further readings of the same marker. Their mean is analysed, and they give the error."""
    transform: Literal["none", "log"] = "none"
    """Scale on which the markers are analysed: the model's scale."""
    ties: Ties = "efron"
    """Handling of tied event times."""

    randomised: bool | None = None
    """Whether treatment was randomised: true or false. If that is not stated, the arms' balance decides how
    the answer is worded."""
    case_control: bool | None = None
    """Whether patients were chosen by their outcome: true or false."""
    prevalence: float | None = None
    """Share of the population who have the outcome, such as 0.03, if patients were chosen by it. Risks,
    predictive values and net benefit are then the population's."""
    measured_later: bool | None = None
    """Whether the marker was known only after follow-up began: true or false. If so, give a landmark."""
    landmark: float | None = Field(default=None, ge=0)
    """Time by which the marker was known, in the units of the follow-up. Only those still at risk then
    are analysed, and the clock restarts."""
    curved_covariates: Literal["auto", "none", "all"] = "auto"
    """Which numeric covariates enter as a spline; auto takes those that a straight line fits badly."""
    centres: Literal["categories", "as-given"] = "categories"
    """How to adjust for a covariate that is named like a centre or a batch; as-given takes its numbers as a
    slope, like any other covariate's."""
    missing: Literal["drop", "impute"] = "drop"
    """Whether to leave out the patients who lack a covariate, or to fill the gaps by multiple imputation."""
    imputations: int = Field(default=20, ge=5, le=200)
    """How many times the gaps are filled."""
    seed: int = Field(default=0, ge=0)
    """Seed of all resampling and imputing."""

    marker_name: Name | None = None
    """What to call the marker in sentences and figures, in place of its column's name."""
    marker_unit: Name | None = None
    """Unit of the marker, such as g/dL."""
    event_name: Name | None = None
    """What to call the event, the yes or a continuous outcome: such as death."""
    baseline_columns: Names = ()
    """Further columns to describe in the table of baseline characteristics. They leave no patient out."""

    event_value: Names = ()
    """Values that mean the event, or yes."""
    competing_value: Names = ()
    """Values of the status that rule the event out, such as death before a relapse; or none."""
    competing_is: Literal["good", "bad"] | None = None
    """Whether a competing event is good, as discharge is. By default it is bad, unless its name is good."""
    treated_value: Names = ()
    """Values that mean treated; several are pooled."""
    control_value: Names = ()
    """Values that mean control; arms named nowhere are then left out."""
    outcome_is: Literal["good", "bad"] | None = None
    """Whether yes, or a high value, is good or bad, for the wording."""
    start_date: Name | None = None
    """Column of the date on which follow-up began, in place of time."""
    end_date: Name | None = None
    """Column of the date on which follow-up ended."""
    date_order: Literal["day-first", "month-first"] | None = None
    """How to read 01/02/2024."""
    time_unit: TimeUnit | None = None
    """Unit of time, for the axes; dates are converted to it."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where 1,234 is ambiguous."""
    missing_codes: NamesByColumn = ()
    """Values that mean missing: in every column, or by column."""
    limit_rule: Literal["limit", "half", "exclude"] | None = None
    """What to do with <0.1 and >100."""
    zero_rule: Literal["half-minimum", "add-one", "exclude"] | None = None
    """What to do with zeros under a log."""
    second_time: Name | None = None
    """Column that shares the follow-up with time or end_date, as a date of death does with that of last
    contact; or none."""
    blank_status: Literal["no-event", "event", "missing"] | None = None
    """What an empty status or outcome means."""
    repeats: Literal["first", "first-reading", "keep"] | None = None
    """Where patients have several rows: use the first usable row of each, or its reading with the patient's
    last follow-up, or keep them all."""
    normal_tissue: Literal["exclude", "include"] | None = None
    """What to do with rows of normal tissue among those of tumours. By default they are left out."""
    hidden_rows: Literal["exclude", "include"] | None = None
    """What to do with rows that a workbook hides or filters out."""
    fractions: Literal["percent", "as-is"] | None = None
    """Whether 0.16 among percentages means 16%."""
    dash: Literal["zero", "missing"] | None = None
    """What a dash means among scores such as 2+."""
    swapped_dates: Literal["mend", "keep"] | None = None
    """What to do with dates whose day and month a spreadsheet seems to have swapped."""
    similar_levels: Literal["merge", "separate"] | None = None
    """What to do with levels that look like a misspelling or an abbreviation of another."""

    error_sd: float | None = Field(default=None, ge=0, le=1e100)
    """SD of the error in the analysed value, on the model's scale."""
    error_covariance: tuple[tuple[float, ...], ...] | None = None
    """Covariance matrix of the errors in the marker and other_markers, on the model's scale."""
    error_distribution: Literal["normal", "laplace"] = "normal"
    """Distribution of the error."""

    @field_validator("prevalence")
    @classmethod
    def _is_a_share(cls, value: float | None) -> float | None:
        if value is not None and not 0 < value < 1:
            meant = f": {value:g}% is {value / 100:g}" if 1 <= value < 100 else ""
            raise ValueError(f"It must be a share between 0 and 1{meant}")
        return value

    def as_read(self) -> Self:
        """The settings by which the table is read, which for some methods are not all that were given."""
        return self

    def with_unread_covariates(self) -> "StudySettings | None":
        """If `as_read` leaves out covariates: its settings with those back, for the first marker alone."""
        if self.as_read().covariates == self.covariates:
            return None
        given = self.model_dump(include=set(StudySettings.model_fields) - set(OF_THE_ARMS))
        return StudySettings.model_validate(given | {"other_markers": (), "by": None})

    @property
    def columns(self) -> list[str]:
        """Every column that is read: those with a role, and those that derive, restrict, group or weight."""
        roles = self.role_columns
        grouping = [*filter(None, [self.by]), *self.survey_columns]
        further = dict.fromkeys([*self.recipe_columns, *self.restricting_columns, *grouping])
        return [*roles, *(name for name in further if name not in roles)]

    @property
    def survey_columns(self) -> list[str]:
        """The columns that say how the rows were sampled."""
        return [name for role in OF_A_SURVEY if (name := getattr(self, role)) is not None]

    @property
    def recipe_columns(self) -> list[str]:
        """The columns that the marker's own is combined with."""
        return [name for name in (self.subtract, self.divide_by) if name is not None]

    @property
    def restricting_columns(self) -> list[str]:
        """The columns by which the patients are restricted."""
        return list(dict.fromkeys([*self.only, *self.at_least, *self.at_most]))

    @property
    def restriction(self) -> str:
        """What the patients were restricted to, such as "sex = f and age ≥ 50"; empty if to nothing."""
        parts = [f"{name} = {' or '.join(values)}" for name, values in self.only.items()]
        parts += [f"{name} ≥ {value:.12g}" for name, value in self.at_least.items()]
        parts += [f"{name} ≤ {value:.12g}" for name, value in self.at_most.items()]
        return " and ".join(parts)

    @property
    def marker_formula(self) -> str:
        """The marker's column or, if it is made from several, how: such as "kappa / lambda"."""
        return formula(self.marker, self.subtract, self.divide_by)

    @property
    def outcome_columns(self) -> list[str]:
        """The columns that say what happened to a patient, and when."""
        named = (self.time, self.start_date, self.end_date, self.second_column, self.event, self.outcome)
        return [name for name in named if name is not None]

    @property
    def role_columns(self) -> list[str]:
        """Every column that has a role, once for each."""
        others = (*self.outcome_columns, self.treatment, self.entry, self.patient_id, self.cohort)
        single = [name for name in others if name is not None]
        marker = [self.marker] if self.marker else []  # a screen names none
        return [*marker, *single, *self.other_markers, *self.replicates, *self.covariates, *self.strata]

    @property
    def ungroupable_columns(self) -> list[str]:
        """The columns whose role keeps them from being `by`."""
        others = filter(None, [self.marker, self.treatment, self.entry, self.patient_id])
        return [*others, *self.outcome_columns, *self.other_markers, *self.replicates]

    @property
    def second_column(self) -> str | None:
        """The column that `second_time` names, if it names one."""
        return None if self.second_time == NO_COLUMN else self.second_time

    @property
    def competing_states(self) -> tuple[str, ...]:
        """The values that `competing_value` names, if it names any."""
        return tuple(value for value in self.competing_value if value != NO_COLUMN)

    def codes_for(self, column: str) -> tuple[str, ...]:
        """The values that mean missing in `column`."""
        if isinstance(self.missing_codes, dict):
            return self.missing_codes.get(column, ())
        return self.missing_codes

    def called(self, column: str) -> str:
        """What a sentence calls a column: the user's name for the marker or the outcome, or else its own."""
        names = {self.outcome: self.event_name, self.marker_formula: self.marker_name}
        return names.get(column) or column

    def name_on_scale(self, marker: str) -> str:
        """A marker's name on the model's scale, such as log(ap)."""
        if self.transform == "none":
            return marker
        return f"log({marker} + 1)" if self.zero_rule == "add-one" else f"log({marker})"

    def in_units(self, values: Floats) -> Floats:
        """A marker's values, taken from the model's scale back to the data's own units."""
        if self.transform == "none":
            return values
        return np.exp(np.minimum(values, 700)) - (self.zero_rule == "add-one")
