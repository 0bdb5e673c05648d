"""Cutlens: where a biomarker's cutoff is, whether it is real, and whether assay noise changes the answer.

The names in `__all__` are public. Everything in the sub-packages may change.
"""

from importlib import import_module, metadata
from typing import TYPE_CHECKING

from cutlens.errors import (
    ChoiceNeededError,
    CutlensError,
    DataError,
    FileError,
    NotEstimableError,
    SettingsError,
)
from cutlens.warning_codes import WARNING_CODES

if TYPE_CHECKING:
    from cutlens.api.analysis import Analysis, analyze, run
    from cutlens.api.results import Result
    from cutlens.api.rule import Rule
    from cutlens.api.saved import SavedAnalysis
    from cutlens.api.screening import Screen, screen
    from cutlens.api.validating import Validation, validate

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
# These are imported when first used, so that `cutlens --help` need not wait for the statistics.
_MODULE_OF = {
    "Analysis": "analysis",
    "Result": "results",
    "Rule": "rule",
    "SavedAnalysis": "saved",
    "Screen": "screening",
    "Validation": "validating",
    "analyze": "analysis",
    "run": "analysis",
    "screen": "screening",
    "validate": "validating",
}


def __getattr__(name: str) -> object:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'cutlens' has no attribute {name!r}")
    return getattr(import_module(f"cutlens.api.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
