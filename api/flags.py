"""Each setting as a flag of the command. Its name, kind and help follow from the field in `Analysis`."""

import argparse
import json
import typing
from collections.abc import Collection
from typing import Any

from cutlens.api.analysis import SETTINGS, Analysis, setting_help
from cutlens.errors import SettingsError

_IRREGULAR_SINGULARS = {"strata": "stratum"}
_COLUMN_FORMS = {"interactions": "COVARIATE or MARKER=COVARIATE"}
_ALWAYS_BY_COLUMN = ("only", "at_least", "at_most")
_COLUMN_FORMS |= dict.fromkeys(_ALWAYS_BY_COLUMN, "COLUMN=VALUE")
_MATRIX = "error_covariance"


def _may_be(container: type, annotation: Any) -> bool:
    if typing.get_origin(annotation) is container:
        return True
    return any(_may_be(container, part) for part in typing.get_args(annotation))


def _is_list(name: str) -> bool:
    """Whether the setting is given by repeating its flag."""
    is_tuple = name != _MATRIX and _may_be(tuple, Analysis.model_fields[name].annotation)
    return is_tuple or _is_by_column(name)


def _is_by_column(name: str) -> bool:
    """Whether each of the setting's values may be for one column alone."""
    return _may_be(dict, Analysis.model_fields[name].annotation)


def _flags(name: str) -> list[str]:
    """The flags of a setting. For a list, the singular comes first and its own name is taken too."""
    singular = _IRREGULAR_SINGULARS.get(name, name.removesuffix("s")) if _is_list(name) else name
    return ["--" + flag.replace("_", "-") for flag in dict.fromkeys((singular, name))]


def _help(name: str) -> str:
    meaning = setting_help(name)
    if _is_by_column(name):
        meaning += f" As {_COLUMN_FORMS.get(name, 'VALUE or COLUMN=VALUE')}."
    if name == _MATRIX:
        meaning += " As JSON."
    if _is_list(name):
        meaning += " Repeat the flag for more."
    return meaning.replace("%", "%%")  # argparse reads help as a format string


def add_settings(parser: argparse.ArgumentParser, allowed: Collection[str] = SETTINGS) -> None:
    """Give the parser a flag for each of the `allowed` settings, and those that every analysis has."""
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")
    parser.add_argument("--marker-file", metavar="FILE", help="join a second file of markers by patient id")
    for name in (name for name in SETTINGS if name in allowed):
        annotation = Analysis.model_fields[name].annotation
        if annotation is bool:
            parser.add_argument(*_flags(name), dest=name, action="store_true", default=None, help=_help(name))
        elif annotation == bool | None:
            # Such a question has three answers: yes, no, and not stated.
            (flag,) = _flags(name)
            parser.add_argument(flag, dest=name, nargs="?", const=True, metavar="VALUE", help=_help(name))
            opposite, meaning = flag.replace("--", "--no-"), f"The same as {flag} false."
            parser.add_argument(opposite, dest=name, action="store_const", const=False, help=meaning)
        else:
            action = "append" if _is_list(name) else "store"
            parser.add_argument(*_flags(name), dest=name, action=action, metavar="VALUE", help=_help(name))


def _by_column(name: str, values: list[str]) -> list[str] | dict[str, list[str]]:
    paired = [value.rpartition("=") for value in values]
    if name in _ALWAYS_BY_COLUMN and not all(column for column, _, _ in paired):
        raise SettingsError(f"Give {_flags(name)[0]} as COLUMN=VALUE.")
    if not any(column for column, _, _ in paired):
        return values
    if not all(column for column, _, _ in paired):
        raise SettingsError(f"Give every {_flags(name)[0]} as COLUMN=VALUE, or none of them.")
    return {column: [value for own, _, value in paired if own == column] for column, _, _ in paired}


def given_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    """The settings whose flags were given, as `analyze` takes them."""
    settings = {name: value for name in SETTINGS if (value := getattr(arguments, name, None)) is not None}
    for name in filter(_is_by_column, settings):
        settings[name] = _by_column(name, settings[name])
    if _MATRIX in settings:
        try:
            settings[_MATRIX] = json.loads(settings[_MATRIX])
        except ValueError:
            raise SettingsError(
                "--error-covariance must be a JSON matrix, such as [[0.2, 0], [0, 0.1]]."
            ) from None
    return settings
