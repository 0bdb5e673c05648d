"""What may be asked about a file, and how each answer is worded."""

from dataclasses import dataclass, field

from cutlens.intake.settings import NO_COLUMN


@dataclass(frozen=True)
class Question:
    """How a question is worded. `answers` words the setting's values; any other is one of the user's own."""

    topic: str
    answers: dict[str, str] = field(default_factory=dict)
    asked: str = "{}"  # an answer in full, where a bare one could be misread

    def worded(self, value: str) -> str:
        """The setting's `value` as a reader sees it; one with no wording comes back as it is."""
        return self.answers.get(value, value)


_LEAVE_OUT = "Leave those patients out"
# By the setting that holds the answer. These have a fixed list of answers.
LISTED = {
    "repeats": Question(
        "Patients in several rows",
        {
            "first": "One row each: the first usable one",
            "first-reading": "One row each: the first reading, with the last follow-up",
            "keep": "Keep every row: they are different patients",
        },
    ),
    "normal_tissue": Question(
        "Samples of normal tissue", {"exclude": "Leave them out", "include": "Analyse them with the tumours"}
    ),
    "patients_in": Question("Each patient has", {"rows": "A row", "columns": "A column"}),
    "hidden_rows": Question(
        "Hidden or filtered rows", {"exclude": "Leave them out", "include": "Analyse them too"}
    ),
    "blank_status": Question(
        "An empty status",
        {
            "no-event": "There was no event",
            "event": "There was an event",
            "missing": "It is unknown: leave those out",
        },
    ),
    "decimal": Question("Decimal mark", {"point": "A point: 1,234.5", "comma": "A comma: 1.234,5"}),
    "date_order": Question(
        "Dates", {"day-first": "Day first: 31/01/2024", "month-first": "Month first: 01/31/2024"}
    ),
    "swapped_dates": Question(
        "Dates that a spreadsheet swapped",
        {"mend": "Swap day and month back", "keep": "Keep them as they are"},
    ),
    "limit_rule": Question(
        "Values such as <0.1 or BLQ",
        {
            "limit": "Use the limit itself",
            "half": "Use half of a lower limit, and an upper limit itself",
            "exclude": _LEAVE_OUT,
        },
    ),
    "zero_rule": Question(
        "Zeros on the log scale",
        {
            "half-minimum": "Use half the smallest positive value",
            "add-one": "Add 1 to every value",
            "exclude": _LEAVE_OUT,
        },
    ),
    "fractions": Question(
        "Fractions among percentages", {"percent": "0.16 means 16%", "as-is": "0.16 means 0.16%"}
    ),
    "dash": Question("A dash among scores", {"zero": "Negative, a score of 0", "missing": "Not measured"}),
    "similar_levels": Question(
        "Levels that look alike", {"merge": "They are the same", "separate": "They differ"}
    ),
    "first_column": Question(
        "The first column, under a short header",
        {"row-names": "R's row names: move the names one to the right", "data": "Data: the names are right"},
    ),
}
QUESTIONS = LISTED | {
    "member": Question("File in the archive"),
    "sheet": Question("Sheet"),
    "join_on": Question("Column that joins the files", asked="Yes: “{}” means the same patient in both"),
    "measure": Question("Column read for each sample"),
    "second_time": Question("Further column of follow-up", {NO_COLUMN: "None: use the one column as it is"}),
    "event_value": Question("Value that means the event"),
    "competing_value": Question("Competing events", {NO_COLUMN: "None of them"}),
    "cohort_value": Question("Cohort analysed"),
    "treated_value": Question("Treated arms"),
    "control_value": Question("Control arms"),
}
