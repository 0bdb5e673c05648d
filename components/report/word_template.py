"""An empty Word document with the report's page, styles and properties."""

import datetime

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt, RGBColor

PAGE, MARGIN = (210, 297), 20  # A4, in millimetres
_INK, _GREY = RGBColor(0x1C, 0x20, 0x26), RGBColor(0x50, 0x56, 0x5E)
# Each style's size, whether it is bold, and the space before and after it, in points.
_STYLES = {
    "Normal": (10, False, 0, 6),
    "Title": (16, True, 0, 6),
    "Heading 1": (14, True, 18, 4),
    "Heading 2": (11.5, True, 12, 3),
    "Heading 3": (10, True, 10, 3),
    "Caption": (9.5, True, 10, 3),
    "Headline": (12, True, 2, 6),
    "Small": (9, False, 4, 0),
    "Cell": (8.5, False, 1.5, 1.5),
    "Note": (8.5, False, 3, 6),
    "Code": (8.5, False, 0, 8),
    "Footer": (8, False, 0, 0),
}
_WORD_2013 = "15"  # the newest mode; with any lower one, Word opens a file in compatibility mode


def _set_styles(document: Document) -> None:
    for name, (size, is_bold, before, after) in _STYLES.items():
        if name not in document.styles:
            document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = document.styles["Normal"]
        style = document.styles[name]
        # The template's headings take their font from its theme, which would overrule ours.
        for themed in style.element.xpath(".//w:rFonts | .//w:pBdr"):
            themed.getparent().remove(themed)
        style.font.name = "Consolas" if name == "Code" else "Arial"
        style.font.size, style.font.bold = Pt(size), is_bold
        style.font.color.rgb = _GREY if name in ("Note", "Footer") else _INK
        layout = style.paragraph_format
        layout.space_before, layout.space_after, layout.line_spacing = Pt(before), Pt(after), 1.0
    document.styles["Caption"].paragraph_format.keep_with_next = True
    for language in document.styles.element.xpath(".//w:lang"):
        language.set(qn("w:val"), "en-GB")


def _set_mode(document: Document) -> None:
    for setting in document.settings.element.xpath(".//w:compatSetting[@w:name='compatibilityMode']"):
        setting.set(qn("w:val"), _WORD_2013)


def _set_properties(document: Document, title: str, made: datetime.datetime) -> None:
    """Replace all that the library's template says of itself: an author, a date, a program and a picture."""
    properties = document.core_properties
    properties.author = properties.comments = properties.last_modified_by = ""
    properties.title = title[:255]
    properties.created = properties.modified = made.astimezone(datetime.UTC)
    relations = document.part.package.rels
    for key, relation in list(relations.items()):
        if relation.reltype in (RELATIONSHIP_TYPE.THUMBNAIL, RELATIONSHIP_TYPE.EXTENDED_PROPERTIES):
            del relations[key]


def new_document(title: str, imprint: str, made: datetime.datetime) -> Document:
    """An empty document, whose pages have the `imprint` and their number at the foot."""
    document = docx.Document()
    (section,) = document.sections
    section.page_width, section.page_height = map(Mm, PAGE)
    section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Mm(MARGIN)
    section.footer_distance = Mm(MARGIN / 2)
    _set_styles(document)
    _set_mode(document)
    _set_properties(document, title, made)
    foot = section.footer.paragraphs[0]
    foot.add_run(f"{imprint} · Page ")
    foot._p.append(
        parse_xml(f'<w:fldSimple {nsdecls("w")} w:instr="PAGE"><w:r><w:t>1</w:t></w:r></w:fldSimple>')
    )
    return document
