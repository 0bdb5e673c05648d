"""The cutlens command. The statistics take a second to import, so that waits until they are needed."""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

import cutlens
from cutlens.components import spelling

_COMMANDS = {
    "run": "analyse a file",
    "screen": "find the best cutoff of many markers",
    "validate": "try a saved rule in other patients",
    "simulate": "run a simulation study",
}


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    """The parser of the command line `words`. It has the commands' own arguments only if they name one."""
    parser = argparse.ArgumentParser(prog="cutlens", description="With no command, opens the dashboard.")
    parser.add_argument("--version", action="version", version=f"cutlens {cutlens.__version__}")
    parser.add_argument("--port", type=int, help="port of the dashboard")
    parser.add_argument("--headless", action="store_true", help="do not open a browser")
    parser.add_argument("--address", help="address to listen on; this computer only by default")
    commands = parser.add_subparsers(dest="command")
    parsers = {name: commands.add_parser(name, help=purpose) for name, purpose in _COMMANDS.items()}
    if _COMMANDS.keys() & set(words):
        from cutlens.api.commands import add_arguments

        add_arguments(parsers)
    return parser


def _dashboard(arguments: argparse.Namespace) -> None:
    from streamlit.web import cli as streamlit

    import_module("cutlens.components.state.visits")  # now, and not while the first visitor waits
    options = {
        "--server.port": arguments.port,
        "--server.address": arguments.address,
        "--browser.serverAddress": None if arguments.address in ("0.0.0.0", "::") else arguments.address,
        "--server.headless": "true" if arguments.headless else None,
    }
    flags = [f"{flag}={value}" for flag, value in options.items() if value is not None]
    streamlit.main(["run", str(Path(cutlens.__file__).with_name("app.py")), *flags], prog_name="cutlens")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with `argv`, by default the process's arguments, and return its exit status.

    That is 0 on success, 2 for bad input or a file that cannot be opened, and 130 if interrupted.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=spelling.HANDLER)
    parser = _parser(sys.argv[1:] if argv is None else argv)
    arguments, rest = parser.parse_known_args(argv)
    # argparse stops collecting positionals at the first flag, so a FILE after the flags lands in `rest`.
    if rest and (arguments.command != "run" or any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if arguments.command is None:
        _dashboard(arguments)
        return 0
    if rest:
        arguments.targets += rest
    from cutlens.api.commands import execute

    return execute(arguments)
