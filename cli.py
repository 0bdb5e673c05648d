"""The target of the `cutlens` command. An installed command keeps this name, so it does not move."""

from cutlens.api.cli import main

__all__ = ["main"]
