"""A report as a list of blocks, which `web.py` and `word.py` write out. It names no patient."""

import datetime
import platform
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from importlib import metadata
from typing import Literal

from cutlens.components.charts.chart import Chart
from cutlens.components.control_names import without_brackets
from cutlens.components.report.checklist import checklist, guideline_of
from cutlens.components.report.dossier import Dossier
from cutlens.components.report.exhibits import Exhibits
from cutlens.components.report.exports import python_call
from cutlens.components.report.methods_text import Bibliography, software_methods
from cutlens.components.report.sections import SECTIONS, Passage, Place
from cutlens.components.report.summary import FirstPage, first_page
from cutlens.components.results.answer import join
from cutlens.components.results.contents import Item

CHECKLIST = "checklist"
_LIBRARIES = ("cutlens", "numpy", "scipy", "pandas", "numba")
Style = Literal["part", "section", "passage", "plain", "caution", "point", "reference", "code", "note"]


@dataclass(frozen=True)
class Text:
    """A paragraph, or a heading of one of the three levels: a part, a section or a passage."""

    style: Style
    words: str


Block = Text | Item
Written = dict[str, list[Passage]]  # by the key of their section


@dataclass(frozen=True)
class Report:
    """What a report holds, in any format."""

    summary: FirstPage
    methods: list[Text]
    findings: list[Block]  # the Results, and all that follows them
    made: datetime.datetime

    @property
    def blocks(self) -> list[Block]:
        """All that follows the summary."""
        return [*self.methods, *self.findings]

    @property
    def items(self) -> list[Item]:
        """Every figure and table."""
        return [block for block in self.findings if not isinstance(block, Text)]

    @property
    def figures(self) -> list[tuple[str, Chart]]:
        """Every figure, with the heading that it stands under."""
        heading, figures = "", []
        for block in self.findings:
            if isinstance(block, Chart):
                figures.append((heading, block))
            elif isinstance(block, Text) and block.style in ("part", "section"):
                heading = block.words
        return figures

    @property
    def imprint(self) -> str:
        """Which Cutlens wrote the report, and when."""
        return f"Written by Cutlens {metadata.version('cutlens')} on {self.made:%Y-%m-%d}"


def section_headings(dossier: Dossier) -> dict[str, str]:
    """The heading of each section that these findings can fill, by its key, in the report's order."""
    headings = {key: section.heading for key, section in SECTIONS.items() if section.applies(dossier)}
    return headings | {CHECKLIST: f"{guideline_of(dossier).name} checklist"}


def _methods(dossier: Dossier, written: Written, cited: Bibliography) -> Iterator[Text]:
    yield Text("part", "Methods")
    for key, passages in written.items():
        paragraphs = [cited.paragraph(passage.methods) for passage in passages if passage.methods]
        if paragraphs:
            yield Text("section", SECTIONS[key].heading)
            yield from (Text("plain", paragraph) for paragraph in dict.fromkeys(paragraphs))
    seed = dossier.main.analysis.seed if dossier.main else None
    yield Text("section", "Software and reporting")
    yield Text(
        "plain", cited.paragraph(software_methods(metadata.version("cutlens"), seed, guideline_of(dossier)))
    )


def _in_words(passage: Passage, pointer: str, said: set[str]) -> Iterator[Text]:
    """A passage's text, with those of its cautions that have not been `said` yet."""
    if text := join(passage.text, pointer):
        yield Text("plain", text)
    yield from (
        Text("caution", without_brackets(caution)) for caution in passage.cautions if caution not in said
    )
    yield from (Text("point", without_brackets(point)) for point in passage.points)
    said.update(passage.cautions)


def _results(written: Written) -> tuple[list[Block], list[Block]]:
    """The Results as running text, and their figures and tables, which a manuscript has after it."""
    text, shown = list[Block](), list[Block]()
    exhibits, said = Exhibits(), set[str]()
    for key, passages in _placed(written, "results").items():
        heading = SECTIONS[key].heading
        text.append(Text("section", heading))
        for passage in passages:
            has_others = len(passages) > 1
            text += [Text("passage", passage.heading)] * has_others
            items = exhibits.add(passage.items)
            # A validation is of other patients, so its cautions are new even in the same words.
            text += _in_words(
                passage, exhibits.pointer(passage.items), set() if key == "validation" else said
            )
            shown += [Text("section", passage.heading if has_others else heading), *items] if items else []
    return _part("Results", text), _part("Figures and tables", shown)


def _part(heading: str, blocks: Sequence[Block]) -> list[Block]:
    return [Text("part", heading), *blocks] if blocks else []


def _placed(written: Written, place: Place) -> Written:
    return {key: passages for key, passages in written.items() if SECTIONS[key].place == place}


def _in_place(written: Written, exhibits: Exhibits | None = None) -> Iterator[Block]:
    """Each section as a part of its own, with its figures and tables in it, numbered by any `exhibits`."""
    for key, passages in written.items():
        yield Text("part", SECTIONS[key].heading)
        for passage in passages:
            yield from [Text("section", passage.heading)] * (len(passages) > 1)
            yield from _in_words(passage, "", set())
            yield from exhibits.add(passage.items) if exhibits else passage.items


def _provenance(dossier: Dossier) -> Iterator[Text]:
    yield Text("part", "To run it again")
    for result in dossier.results:
        yield Text("code", python_call(result.analysis, "your-data-file"))
    if dossier.validations:
        yield Text(
            "plain",
            "To repeat a validation, give the saved rule and the patients' file to “cutlens validate”.",
        )
    if dossier.screen:
        yield Text("plain", "To repeat the screen, give the file and the same columns to “cutlens screen”.")
    versions = [f"{name} {metadata.version(name)}" for name in _LIBRARIES]
    digest = (
        ""
        if dossier.findings[0] is dossier.screen
        else f" SHA-256 of the analysed values: {dossier.study.digest}."
    )
    yield Text("note", f"Versions: {', '.join(versions)}, Python {platform.python_version()}.{digest}")


def build_report(dossier: Dossier, left_out: Collection[str] = ()) -> Report:
    """The report of these findings, without the sections whose keys are `left_out`."""
    headings, cited = section_headings(dossier), Bibliography()
    included = [key for key in headings if key not in left_out]
    written = {key: list(SECTIONS[key].passages(dossier)) for key in included if key in SECTIONS}
    methods = list(_methods(dossier, written, cited))
    results, exhibits = _results(written)
    references = [Text("reference", f"{k}. {work.value}") for k, work in enumerate(cited.works, 1)]
    findings = [
        *results,
        *_in_place(_placed(written, "discussion")),
        *_part("References", references),
        *exhibits,
        *_part(headings[CHECKLIST], [checklist(dossier, included)] if CHECKLIST in included else []),
        *_in_place(_placed(written, "supplement"), Exhibits("S")),
        *_provenance(dossier),
    ]
    summary = first_page(dossier, headings.keys() - included)
    return Report(summary, methods, findings, datetime.datetime.now().astimezone())
