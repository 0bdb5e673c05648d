"""On a page, a message names a control that is there, and no setting or flag."""

import ast
import re

import pandas as pd
import pytest
from folders import ROOT

import cutlens
from cutlens.components.control_names import CONTROLS, in_page_words, settings_named
from cutlens.components.questions import QUESTIONS

CODE = re.compile(
    "|".join([r" \(?--[a-z]", *(rf"\b{name}\b" for name in cutlens.Analysis.model_fields if "_" in name)])
)


def sentences(*folders):
    """Every string of several words in the source, but for docstrings; 0 stands for what is filled in."""
    for path in sorted(path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        apart = {node.value for node in nodes if isinstance(node, ast.Expr)}
        apart |= {part for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
        for node in nodes:
            if isinstance(node, ast.JoinedStr | ast.Constant) and node not in apart:
                parts = node.values if isinstance(node, ast.JoinedStr) else [node]
                text = "".join(str(part.value) if isinstance(part, ast.Constant) else "0" for part in parts)
                if " " in text:
                    yield text


def test_no_message_reaches_a_page_with_a_setting_or_flag_in_it():
    naming = list(filter(CODE.search, sentences("intake", "methods", "stats", "components/results")))
    assert len(naming) > 20
    (left,) = filter(CODE.search, map(in_page_words, naming))
    assert left.startswith("There is no setting")  # only a program can misspell one


def test_every_control_that_is_named_has_that_label_on_a_page():
    source = " ".join(
        path.read_text("utf-8")
        for folder in ("pages", "components/widgets")
        for path in (ROOT / folder).rglob("*.py")
        if path.name != "control_names.py"
    )
    labels = [control.label for name, control in CONTROLS.items() if name not in QUESTIONS]
    assert [label for label in labels if f'"{label}' not in source] == []


@pytest.mark.parametrize("column", ["limit_rule", "x (--limit-rule)"])
def test_the_users_own_words_are_left_alone(column):
    message = f"The column “{column}” has readings beyond a limit."
    assert (in_page_words(message), settings_named(message)) == (message, [])


def test_a_question_of_the_command_line_becomes_one_of_the_page():
    frame = {"time": range(1, 41), "status": [0, 1] * 20, "marker": ["<1", *map(str, range(2, 41))]}
    with pytest.raises(cutlens.ChoiceNeededError, match="--limit-rule") as asked:
        cutlens.analyze(pd.DataFrame(frame), "step", time="time", event="status", marker="marker")
    assert in_page_words(str(asked.value)).endswith(f"Answer that under “{CONTROLS['limit_rule'].label}”.")
    assert settings_named(str(asked.value)) == ["limit_rule"]
