"""Cutlens: where a biomarker's cutoff is, whether it is real, and whether assay noise changes the answer.

The names in `__all__` are public. Everything in the sub-packages may change.
"""

from importlib import metadata

from cutlens.api.analysis import Analysis, analyze, run
from cutlens.api.results import Result
from cutlens.api.rule import Rule
from cutlens.api.saved import SavedAnalysis
from cutlens.api.screening import Screen, screen
from cutlens.api.validating import Validation, validate
from cutlens.errors import (
    ChoiceNeededError,
    CutlensError,
    DataError,
    FileError,
    NotEstimableError,
    SettingsError,
)
from cutlens.warning_codes import WARNING_CODES

__version__ = metadata.version("cutlens")
__all__ = [
    "WARNING_CODES",
    "Analysis",
    "ChoiceNeededError",
    "CutlensError",
    "DataError",
    "FileError",
    "NotEstimableError",
    "Result",
    "Rule",
    "SavedAnalysis",
    "Screen",
    "SettingsError",
    "Validation",
    "__version__",
    "analyze",
    "run",
    "screen",
    "validate",
]
