"""Whatever the docs point to exists, and so does whatever the source cites in the docs."""

import os
import re
from collections import Counter
from urllib.parse import unquote

import pytest
from folders import ROOT
from markdown_pages import PAGES, name_of, outside_blocks, read

# Inline links and images, definitions of reference links, and HTML.
LINK = re.compile(r"""\]\(([^)\s]+)(?:\s+"[^"]*")?\)|^\[[^]]+\]: +(\S+)|\b(?:src|href)="([^"]+)\"""", re.M)
DOC_PATH = re.compile(r"(?<![\w/.-])docs/[\w/.-]*\w")
CITATION = re.compile(r"(?<![\w/-])([\w-]+\.md): ([\w-]+)(?: and ([\w-]+))?")
SCRIPT = re.compile(r"(?<![\w/.-])(?:benchmarks|scripts|audit|tests)/[\w/.-]*\w")
NOT_SOURCE = ("build", "dist", "docs", "__pycache__")  # "docs" also leaves out these tests' broken examples


def anchors(text):
    """As GitHub makes them from the headings: a repeated one gets a number."""
    seen = Counter()
    for heading in re.findall(r"^#{1,6} +(.*?) *$", outside_blocks(text), re.MULTILINE):
        shown = re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", heading)
        slug = re.sub(r"[^\w -]", "", shown.lower()).replace(" ", "-")
        yield f"{slug}-{seen[slug]}" if seen[slug] else slug
        seen[slug] += 1


def links(page):
    """Each relative link as it is written, with its file and its anchor."""
    for groups in LINK.findall(re.sub(r"`[^`]*`", "", outside_blocks(read(page)))):
        link = "".join(groups)
        if not re.match(r"[a-z]+:", link):
            path, _, anchor = unquote(link).partition("#")
            yield link, (page.parent / path).resolve() if path else page, anchor


def broken_links(page):
    return [
        link
        for link, target, anchor in links(page)
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(read(target)))
    ]


def reachable(start):
    found, waiting = set(), [start]
    while waiting:
        page = waiting.pop()
        if page not in found and page.suffix == ".md" and page.exists():
            found.add(page)
            waiting += [target for _, target, _ in links(page)]
    return found


def missing_paths(pattern, text):
    return [path for path in pattern.findall(text) if not (ROOT / path).exists()]


def broken_citations(source):
    """Those of the form "verdicts.md: false-cutoff" that name no generated table in docs/evidence."""
    broken = []
    for name, *markers in CITATION.findall(re.sub(r"\s*\n\s*(# )?", " ", source)):
        page = ROOT / "docs" / "evidence" / name
        text = read(page) if page.exists() else ""
        broken += [f"{name}: {marker}" for marker in markers if marker and f"<!-- {marker} -->" not in text]
    return broken


def sources():
    for folder, inner, names in os.walk(ROOT):
        inner[:] = [name for name in inner if not name.startswith(".") and name not in NOT_SOURCE]
        if "pyvenv.cfg" in names:
            inner.clear()
        yield from (ROOT / folder / name for name in names if name.endswith((".py", ".toml", ".js", ".R")))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_images_and_anchors_resolve(page):
    assert broken_links(page) == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_scripts_that_a_page_names_exist(page):
    assert missing_paths(SCRIPT, read(page)) == []


def test_every_page_is_reachable_from_the_readme():
    assert sorted(map(name_of, set(PAGES) - reachable(ROOT / "README.md"))) == []


def test_the_source_cites_only_pages_and_tables_that_exist():
    texts = {name_of(path): read(path) for path in sources()}
    assert len(CITATION.findall(texts["stats/calibration.py"])) > 20
    broken = {name: missing_paths(DOC_PATH, text) + broken_citations(text) for name, text in texts.items()}
    assert {name: found for name, found in broken.items() if found} == {}


def test_anchors_follow_githubs_rules():
    text = "# Ma & Yin\n## A yes/no `outcome`\n## Case–control\n## [Ma](x.md) & Yin\n```sh\n# comment\n```\n"
    assert list(anchors(text)) == ["ma--yin", "a-yesno-outcome", "casecontrol", "ma--yin-1"]


def test_broken_links_and_orphans_are_found(tmp_path):
    start, linked, orphan = (tmp_path.resolve() / f"{name}.md" for name in ("start", "linked", "orphan"))
    sound = "# Top\n[a](linked.md#part) [b](#top) [c](https://example.org) `[d](orphan.md)`\n"
    start.write_text(sound + '[e](gone.md) [f\ng](linked.md#gone) [h](#gone) ![i](a.png) <img src="b.png">')
    linked.write_text("## Part\n[back](start.md)")
    orphan.write_text("[out](start.md)")
    assert broken_links(start) == ["gone.md", "linked.md#gone", "#gone", "a.png", "b.png"]
    assert reachable(start) == {start, linked}


def test_broken_paths_and_citations_are_found():
    assert missing_paths(DOC_PATH, "See docs/README.md, docs/gone.md.") == ["docs/gone.md"]
    commands = "`python benchmarks/gone.py`, `scripts/test --quick` and `scripts/gone`"
    assert missing_paths(SCRIPT, commands) == ["benchmarks/gone.py", "scripts/gone"]
    comment = "# Checked in verdicts.md:\n# false-cutoff and gone. Also gone.md: summary."
    assert broken_citations(comment) == ["verdicts.md: gone", "gone.md: summary"]
