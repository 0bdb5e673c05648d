"""What the commands run, screen, validate and simulate do."""

import argparse
import itertools
import json
import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from numba.core import event

import cutlens
from cutlens.api.analysis import analyze, make_analysis
from cutlens.api.flags import add_settings, given_settings
from cutlens.api.registry import METHODS
from cutlens.api.results import Presentable, Result, strict
from cutlens.api.saved import SavedAnalysis
from cutlens.api.screening import SCREEN_SETTINGS
from cutlens.api.validating import VALIDATE_SETTINGS
from cutlens.audit.catalogue import SCENARIOS
from cutlens.components.questions import QUESTIONS
from cutlens.components.results.simulation.tables import study_items, study_table
from cutlens.components.results.text import sheet_as_text
from cutlens.components.spelling import without_controls
from cutlens.errors import CutlensError, SettingsError
from cutlens.intake.formats.reader import Data
from cutlens.stats.execution import warm_up
from cutlens.stats.execution.resampling import Progress
from cutlens.stats.execution.stopping import run_watched
from cutlens.stats.simulation.study import run_study


def add_arguments(commands: dict[str, argparse.ArgumentParser]) -> None:
    """Give the parser of each command its arguments."""
    run, screen, validate, simulate = (commands[name] for name in ("run", "screen", "validate", "simulate"))
    run.usage = "cutlens run METHOD FILE [settings]\n       cutlens run --analysis SAVED.json FILE"
    run.add_argument(
        "targets", nargs="*", metavar="METHOD FILE", help=f"METHOD is one of: {', '.join(METHODS)}"
    )
    run.add_argument("--analysis", type=Path, metavar="SAVED.json", help="repeat a saved analysis")
    for command in (run, screen, validate):
        help_text = "write the report: in Word if OUT ends in .docx, else in HTML"
        command.add_argument("--report", type=Path, metavar="OUT", help=help_text)
    run.add_argument("--save", type=Path, metavar="OUT.json", help="write the saved analysis")
    run.add_argument("--rule", type=Path, metavar="OUT.json", help="write the cutoff as a rule, to validate")
    add_settings(run)

    screen.add_argument("file", metavar="FILE")
    screen.add_argument(
        "--marker",
        "--markers",
        dest="markers",
        action="append",
        metavar="COLUMN",
        help="screen only this (repeat for more)",
    )
    screen.add_argument(
        "--interaction", action="store_true", help="screen for a change in the treatment's effect"
    )
    screen.add_argument("--table", type=Path, metavar="OUT.csv", help="write every marker's numbers")
    add_settings(screen, SCREEN_SETTINGS)

    validate.add_argument("saved", type=Path, metavar="RULE.json", help="from run --rule")
    validate.add_argument("file", metavar="FILE")
    add_settings(validate, VALIDATE_SETTINGS)

    simulate.add_argument("scenario", nargs="?")
    simulate.add_argument(
        "--list", action="store_true", help="list the scenarios, or the cases of the one named"
    )
    simulate.add_argument("--case", action="append", default=[], help="run this case only (repeat for more)")
    simulate.add_argument("--runs", type=int, default=200)
    simulate.add_argument("--seed", type=int, default=0)
    simulate.add_argument("--json", action="store_true", help="print JSON instead of text")
    simulate.add_argument("--figures", type=Path, metavar="OUT.zip", help="write the tables and Q–Q plots")
    simulate.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def _progress(stage: str, share: float) -> None:
    if sys.stderr.isatty():
        print(f"\r\033[K[{'#' * round(20 * share):<20}] {stage[:55]}", end="", file=sys.stderr, flush=True)


def _clear_progress() -> None:
    if sys.stderr.isatty():
        print("\r\033[K", end="", file=sys.stderr, flush=True)


class _CompileNotice(event.Listener):
    told = False

    def on_start(self, _: event.Event) -> None:
        """Say on stderr, the first time only, that the kernels are being compiled."""
        if not self.told:
            self.told = True
            _clear_progress()
            print(warm_up.NOTICE, file=sys.stderr, flush=True)

    def on_end(self, _: event.Event) -> None:
        """Do nothing when a kernel has been compiled."""


def _data(arguments: argparse.Namespace, path: str, *outputs: Path | None) -> Data:
    """The data's `path`, paired with any file of markers. Raises if either would be overwritten, by the
    report or by the other `outputs`."""
    inputs = [Path(name).resolve() for name in (path, arguments.marker_file) if name]
    for output in (arguments.report, *outputs):
        if output and output.resolve() in inputs:
            raise SettingsError(f"Writing “{output}” would overwrite the data. Choose another name.")
    return (path, arguments.marker_file) if arguments.marker_file else path


def _preview(quick: Result) -> None:
    """Say what was estimated, since checking the interval of a large model can take a minute."""
    _clear_progress()
    headline = without_controls(quick.presenter.finding().headline)
    print(f"Before its interval is checked: {headline}", file=sys.stderr, flush=True)


def _analyse(arguments: argparse.Namespace, progress: Progress) -> Result:
    settings, targets = given_settings(arguments), arguments.targets
    if len(targets) != (1 if arguments.analysis else 2):
        raise SettingsError(
            "Use: cutlens run METHOD FILE [settings], or cutlens run --analysis SAVED.json FILE."
        )
    data = _data(arguments, targets[-1], arguments.save, arguments.rule)
    if not arguments.analysis:
        if targets[0] == "corrected-cox" and sys.stderr.isatty():
            quick: dict[str, Any] = settings | {"resamples": 0}
            _preview(analyze(data, targets[0], progress=progress, **quick))
        return analyze(data, targets[0], progress=progress, **settings)
    saved = SavedAnalysis.from_json(arguments.analysis.read_bytes())
    # New data can raise a question that the saved analysis never met.
    if refused := [name for name in settings if name not in QUESTIONS or getattr(saved.analysis, name)]:
        raise SettingsError(
            f"A saved analysis brings its own settings. Remove {', '.join(refused)}, or drop --analysis."
        )
    return replace(saved, analysis=make_analysis(**dict(saved.analysis) | settings)).run(data, progress)


def _run_with_bar(arguments: argparse.Namespace) -> str:
    """Run the command in another thread, and return its text or JSON.

    The bar is drawn from this thread, so it is there also while the work reports nothing.
    """
    latest = [("Working", 0.0)]

    def report(stage: str, share: float) -> None:
        latest[0] = stage, share

    def work() -> str:
        found = _COMMANDS[arguments.command](arguments, report)
        if arguments.report:
            _write_report(found, arguments.report)
        return json.dumps(found.to_dict(), indent=2, allow_nan=False) if arguments.json else str(found)

    return run_watched([work], lambda: _progress(*latest[0]))[0]


def _write_report(found: Presentable, path: Path) -> None:
    # Word's library is slow to import, and only a report needs it.
    from cutlens.components.report.document import build_report
    from cutlens.components.report.dossier import Dossier
    from cutlens.components.report.web import report_html
    from cutlens.components.report.word import report_docx

    report = build_report(Dossier.of(found))
    if path.suffix.lower() == ".docx":
        path.write_bytes(report_docx(report))
    else:
        path.write_text(report_html(report), encoding="utf-8")


def _run(arguments: argparse.Namespace, progress: Progress) -> Presentable:
    result = _analyse(arguments, progress)
    if arguments.rule:
        if result.rule is None:
            raise SettingsError(result.method.why_no_rule(result.fit))
        arguments.rule.write_text(result.rule.to_json(), encoding="utf-8")
    if arguments.save:
        arguments.save.write_text(SavedAnalysis.of(result).to_json(), encoding="utf-8")
    return result


def _screen(arguments: argparse.Namespace, progress: Progress) -> Presentable:
    data, asked = _data(arguments, arguments.file, arguments.table), given_settings(arguments)
    found = cutlens.screen(
        data, markers=arguments.markers, interaction=arguments.interaction, progress=progress, **asked
    )
    if arguments.table:
        from cutlens.components.report.exports import frame_csv

        arguments.table.write_bytes(frame_csv(found.to_frame()))
    return found


def _validate(arguments: argparse.Namespace, progress: Progress) -> Presentable:
    if arguments.report and arguments.report.resolve() == arguments.saved.resolve():
        raise SettingsError(f"Writing “{arguments.report}” would overwrite the rule. Choose another name.")
    rule = cutlens.Rule.from_json(arguments.saved.read_bytes())
    return cutlens.validate(rule, _data(arguments, arguments.file), **given_settings(arguments))


_COMMANDS = {"run": _run, "screen": _screen, "validate": _validate}


def _simulate(arguments: argparse.Namespace) -> str:
    if arguments.list and not arguments.scenario:
        return "\n".join(f"{name:<22} {scenario.description}" for name, scenario in SCENARIOS.items())
    if arguments.scenario not in SCENARIOS:
        raise SettingsError(f"Name a scenario, one of: {', '.join(SCENARIOS)}.")
    scenario = SCENARIOS[arguments.scenario]
    if arguments.list:
        return "\n".join(scenario.cases)
    plan = scenario, arguments.runs, arguments.seed, arguments.case
    summaries = run_study(*plan, _progress, arguments.scheduler, processes=True)
    cases = {case: list(own) for case, own in itertools.groupby(summaries, lambda summary: summary.case)}
    if arguments.figures:
        from cutlens.components.report.exports import bundle

        arguments.figures.write_bytes(
            bundle(item for case in cases for item in study_items(case, cases[case]))
        )
    if arguments.json:
        document = {
            "scenario": scenario.name,
            "runs": arguments.runs,
            "seed": arguments.seed,
            "results": [one.to_dict() for one in summaries],
        }
        return json.dumps(strict(document), indent=2, allow_nan=False)
    return "\n\n".join([scenario.description, *(sheet_as_text(study_table(*case)) for case in cases.items())])


def execute(arguments: argparse.Namespace) -> int:
    """Do the command that the `arguments` name, print its result or refusal, and return the exit status."""
    try:
        with event.install_listener("numba:compile", _CompileNotice()):
            output = _run_with_bar(arguments) if arguments.command in _COMMANDS else _simulate(arguments)
    except (CutlensError, OSError) as error:
        _clear_progress()
        cause = (
            f"“{error.filename}” cannot be opened: {error.strerror}." if isinstance(error, OSError) else error
        )
        print(without_controls(f"cutlens: {cause}"), file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    _clear_progress()
    try:
        print(output, flush=True)
    except BrokenPipeError:
        # The reader, such as head, has had enough. Python would complain again as it closes the stream.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
