"""The examples in the docs run as they are written, and the usage lines name only real flags."""

import argparse
import re
import shlex
import shutil

import pytest
from folders import ROOT
from markdown_pages import PAGES, blocks, name_of, read

from cutlens.api import cli


def commands(code):
    """The `cutlens` lines of a block, with continued lines joined."""
    lines = [line.strip() for line in code.replace("\\\n", " ").splitlines()]
    return [line for line in lines if line.split()[:1] == ["cutlens"]]


def examples(text):
    """A page's Python blocks and shell commands, in order, each with its language."""
    found = []
    for language, code in blocks(text):
        if language == "python":
            found.append((language, code))
        elif language == "sh":
            found += [(language, line) for line in commands(code)]
    return found


def usages(text):
    return [line for language, code in blocks(text) if language == "text" for line in commands(code)]


def run_command(line, capsys):
    words, output = shlex.split(line, comments=True)[1:], None
    if words[-2:-1] == [">"]:
        *words, _, output = words
    capsys.readouterr()
    try:
        status = cli.main(words)
    except SystemExit as stop:  # argparse's way out, for --help too
        status = stop.code
    printed = capsys.readouterr()
    assert status == 0, f"{line}\n{printed.err}"
    if output:
        with open(output, "w", encoding="utf-8") as file:
            file.write(printed.out)


def unknown_words(usage):
    """The command and the flags of a usage line that the real parser does not have."""
    command = re.match(r"cutlens *([a-z]*)", usage)[1]
    parser = cli._parser([command])
    if command:
        (choice,) = (action for action in parser._actions if isinstance(action, argparse._SubParsersAction))
        if command not in choice.choices:
            return [command]
        parser = choice.choices[command]
    return [flag for flag in re.findall(r"--[\w-]+", usage) if flag not in parser._option_string_actions]


@pytest.fixture
def run_examples(tmp_path, monkeypatch, capsys):
    """Runs a page's examples beside a copy of the demos. They share their files and their variables."""
    shutil.copytree(ROOT / "demo_data", tmp_path / "demo_data", ignore=shutil.ignore_patterns("__*"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cli, "_dashboard", lambda arguments: None)  # parsed, but no server is started

    def run(text):
        variables = {}
        for language, code in examples(text):
            if language == "python":
                exec(compile(code, "<example>", "exec"), variables)
            else:
                run_command(code, capsys)

    return run


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if examples(read(page))], ids=name_of)
def test_the_examples_run(page, run_examples):
    run_examples(read(page))


@pytest.mark.parametrize("usage", [usage for page in PAGES for usage in usages(read(page))])
def test_a_usage_line_names_real_flags(usage):
    assert unknown_words(usage) == []


def test_the_reference_has_examples_and_usage_lines_to_check():
    text = read(ROOT / "docs" / "reference" / "api.md")
    assert examples(text)
    assert len(usages(text)) > len(cli._COMMANDS)


@pytest.mark.parametrize(
    ("code", "complaint"),
    [
        ("cutlens run step demo_data/asah.csv \\\n  --outcome poor_outcome --marker absent", "absent"),
        ("cutlens run step demo_data/asah.csv --no-such-flag", "unrecognized"),
        ("cutlens --port eighty", "invalid int"),
    ],
)
def test_a_broken_command_fails(run_examples, code, complaint):
    with pytest.raises(AssertionError, match=f"\n.*{complaint}"):
        run_examples(f"```sh\n{code}\n```\n")


def test_python_blocks_share_their_variables_and_a_broken_one_fails(run_examples):
    with pytest.raises(ZeroDivisionError):
        run_examples("```python\nzero = 0\n```\n\n1. In a list:\n\n   ```python\n   1 / zero\n   ```\n")


def test_a_broken_usage_line_fails():
    assert unknown_words("cutlens screen FILE [--json] [--save OUT] [--tab OUT]") == ["--save", "--tab"]
    assert unknown_words("cutlens [--port N] [--json]") == ["--json"]
    assert unknown_words("cutlens fit FILE") == ["fit"]
