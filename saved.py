"""A saved analysis: settings, seed and a digest of the data, but no patient data."""

import json
from dataclasses import dataclass, replace
from importlib import metadata

from cutlens.analysis import Analysis, make_analysis, run
from cutlens.errors import SettingsError
from cutlens.intake.reader import Data
from cutlens.intake.study import Study
from cutlens.results import Result
from cutlens.stats.inference import Notice
from cutlens.stats.resampling import Progress, no_progress

FORMAT = "cutlens-analysis"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class SavedAnalysis:
    analysis: Analysis
    digest: str
    patients: int

    @classmethod
    def of(cls, result: Result) -> "SavedAnalysis":
        return cls(result.analysis, result.study.digest, result.study.sample.patients)

    def to_json(self) -> str:
        """Every setting is written out. Changing what a null one means needs a new format version."""
        document = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "cutlens_version": metadata.version("cutlens"),
            "analysis": self.analysis.model_dump(mode="json"),
            "data": {"sha256": self.digest, "patients": self.patients},
        }
        return json.dumps(document, indent=2) + "\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> "SavedAnalysis":
        not_ours = SettingsError(
            "This is not a saved Cutlens analysis. Use the JSON file from the Report page or from --save."
        )
        try:
            document = json.loads(text)
            if document["format"] != FORMAT:
                raise not_ours
            if document["format_version"] > FORMAT_VERSION:
                raise SettingsError(
                    f"This analysis was saved in format version {document['format_version']}, by a newer "
                    "Cutlens. Upgrade to open it."
                )
            return cls(
                make_analysis(**document["analysis"]),
                str(document["data"]["sha256"]),
                int(document["data"]["patients"]),
            )
        except (ValueError, KeyError, TypeError, RecursionError, OverflowError):
            raise not_ours from None

    def differences(self, study: Study) -> tuple[Notice, ...]:
        if study.digest == self.digest:
            return ()
        message = (
            f"These data differ from those that the analysis was saved with ({study.sample.patients:,} "
            "patients now, "
            f"{self.patients:,} then), so the numbers may differ too."
        )
        return (Notice("data_differ", message),)

    def run(self, data: Data, progress: Progress = no_progress) -> Result:
        result = run(self.analysis, data, progress)
        return replace(result, extra_warnings=self.differences(result.study))
