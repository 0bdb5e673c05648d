"""The project's Markdown pages, and their fenced blocks."""

import re

from folders import ROOT

PAGES = [ROOT / "README.md", ROOT / "demo_data" / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
_FENCED = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def read(path):
    return path.read_text(encoding="utf-8")


def blocks(text):
    """Each fenced block's language and code, in order. One inside a list loses the list's indent."""
    return [
        (language, re.sub(rf"^{indent}", "", code, flags=re.MULTILINE))
        for indent, language, code in _FENCED.findall(text)
    ]


def outside_blocks(text):
    return _FENCED.sub("", text)
