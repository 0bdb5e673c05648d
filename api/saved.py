"""A saved analysis: settings, seed and a digest of the data, but no patient data."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from importlib import metadata
from typing import Any

from cutlens.api import migrations
from cutlens.api.analysis import Analysis, make_analysis, run_with
from cutlens.api.results import Result
from cutlens.errors import ChoiceNeededError, CutlensError, SettingsError
from cutlens.intake.cohort import Cohort
from cutlens.intake.formats.reader import Data, read_table
from cutlens.intake.study import Study
from cutlens.intake.table import Table
from cutlens.stats.execution.resampling import Progress, no_progress
from cutlens.stats.inference import Notice

FORMAT = "cutlens-analysis"
_MOST_QUESTIONS = 5
_NOT_OURS = "This is not a saved Cutlens analysis. Use the JSON file from the Report page or from --save."


def _slip(error: json.JSONDecodeError) -> str:
    """What is wrong with the JSON, and where."""
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :].lstrip()
    if not after or error.msg.startswith("Unterminated"):
        return "it breaks off before its end"
    # Python points at a stray comma or just past it, depending on its version.
    if before.endswith(",") and after[0] in "]}":
        line = before.count("\n") + 1
        return f"there is a stray comma on line {line}"
    if after[0] == ",":
        return f"there is a stray comma on line {error.lineno}"
    return f"it is not valid JSON at line {error.lineno}, column {error.colno} ({error.msg})"


def _document(text: str | bytes) -> dict[str, Any]:
    try:
        # Notepad puts a byte-order mark in front.
        document = json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text)
    except json.JSONDecodeError as error:
        if f'"{FORMAT}"' not in error.doc:
            raise
        raise SettingsError(
            f"This saved analysis is damaged: {_slip(error)}. Mend it in a text editor, or save it again."
        ) from None
    if document["format"] != FORMAT:
        raise SettingsError(_NOT_OURS)
    if document["format_version"] > migrations.ANALYSIS_VERSION:
        raise SettingsError(
            f"This analysis was saved in format version {document['format_version']}, by a newer Cutlens. "
            "Upgrade to open it."
        )
    return migrations.upgraded_analysis(document)


def _analysis(document: dict[str, Any]) -> Analysis:
    settings = dict(document["analysis"])
    try:
        return make_analysis(**settings)
    except SettingsError as problem:
        unknown = [name for name in settings if name not in Analysis.model_fields]
        cause = f"This Cutlens has no setting “{'”, “'.join(unknown)}”." if unknown else problem
        raise SettingsError(
            f"{cause} The saved analysis may come from a newer release: upgrade to open it. If it was edited "
            "by hand, correct that setting."
        ) from None


@dataclass(frozen=True)
class SavedAnalysis:
    """An analysis that can be stored as JSON and run again, and that knows if the data have changed."""

    analysis: Analysis
    digest: str
    patients: int
    methods_revision: int = migrations.METHODS_REVISION
    supplied: tuple[Notice, ...] = ()  # of the answers that `with_old_answers` had to find

    @classmethod
    def of(cls, result: Result) -> "SavedAnalysis":
        """The saved form of the analysis behind a `result`, with the digest of its data."""
        return cls(result.analysis, result.study.digest, result.study.sample.patients)

    def to_json(self) -> str:
        """The analysis as JSON text, which `from_json` and `cutlens run --analysis` read.

        Every setting is written out. Changing what a null one means needs a new format version.
        """
        document = {
            "format": FORMAT,
            "format_version": migrations.ANALYSIS_VERSION,
            "cutlens_version": metadata.version("cutlens"),
            "methods_revision": self.methods_revision,
            "analysis": self.analysis.model_dump(mode="json"),
            "data": {"sha256": self.digest, "patients": self.patients},
        }
        return json.dumps(document, indent=2) + "\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> "SavedAnalysis":
        """Read an analysis from the text that `to_json` wrote. A file in an older format is upgraded."""
        try:
            document = _document(text)
            return cls(
                _analysis(document),
                str(document["data"]["sha256"]),
                int(document["data"]["patients"]),
                int(document["methods_revision"]),
            )
        except (ValueError, KeyError, TypeError, RecursionError, OverflowError):
            raise SettingsError(_NOT_OURS) from None

    def _answering(self, read: Callable[[Analysis], Table], questions: int) -> Iterator["SavedAnalysis"]:
        """A copy for each way of answering up to so many `questions` that gives the saved digest."""
        try:
            if Cohort(read(self.analysis), self.analysis).study().digest == self.digest:
                yield self
        except ChoiceNeededError as asked:
            for choice in asked.choices if questions else ():
                analysis = make_analysis(**dict(self.analysis) | {asked.option: choice})
                message = (
                    f"Cutlens now asks: {asked.question} To repeat the saved analysis, {asked.option} was "
                    f"set to “{choice}”. Check that this is right."
                )
                supplied = (*self.supplied, Notice("answer_supplied", message))
                yield from replace(self, analysis=analysis, supplied=supplied)._answering(read, questions - 1)
        except CutlensError:
            return

    def with_old_answers(self, read: Callable[[Analysis], Table]) -> "SavedAnalysis":
        """Not public: a copy with the answers about reading the data that an older file leaves open.

        They are the first that give the saved digest. If none do, or the file is current, nothing changes.
        """
        if self.methods_revision >= migrations.METHODS_REVISION:
            return self
        return next(self._answering(read, _MOST_QUESTIONS), self)

    def differences(self, study: Study) -> tuple[Notice, ...]:
        """The warning that the `study` has other data than those saved, or else one per answer supplied."""
        if study.digest == self.digest:
            return self.supplied
        message = (
            f"These data differ from those that the analysis was saved with ({study.sample.patients:,} "
            f"patients now, {self.patients:,} then), so the numbers may differ too."
        )
        if migrations.misread_codes(self.methods_revision):
            message += (
                " If the file is the same, Cutlens now reads its codes, arms, ids or decimals in another "
                "way: check how it was read."
            )
        return (Notice("data_differ", message),)

    def compared(self, result: Result) -> Result:
        """The result, with a warning for each reason that it may differ from the one that was saved."""
        notices = self.differences(result.study)
        if revised := migrations.revised_since(self.methods_revision, result.study, result.fit):
            message = (
                "This analysis was saved by an earlier Cutlens, whose methods have been corrected since. "
                f"These may differ from what it gave: {'; '.join(revised)}."
            )
            notices = (*notices, Notice("method_revised", message))
        return replace(result, warnings=(*notices, *result.warnings))

    def run(self, data: Data, progress: Progress = no_progress) -> Result[Analysis]:
        """Run the analysis on a DataFrame or a file's path, and warn if its data or methods differ."""
        saved = self.with_old_answers(lambda analysis: read_table(data, analysis, analysis.columns))
        analysis = saved.analysis
        study = Cohort(read_table(data, analysis, analysis.columns), analysis).study()
        if study.digest != saved.digest:
            analysis = analysis.model_copy(update={"screened_q": None})  # it was of the other data
        return saved.compared(run_with(analysis, study, analysis.resampling(progress)))
