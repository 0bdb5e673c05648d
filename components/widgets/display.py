"""How answers, notes, charts and tables appear on a page. Users' text is escaped here."""

import html
import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import streamlit as st

from cutlens.components import templates
from cutlens.components.charts.chart import Chart
from cutlens.components.charts.interactive import specification, to_plotly
from cutlens.components.control_names import in_page_words, without_brackets
from cutlens.components.report.exports import bundle, file_stem
from cutlens.components.results.answer import Answer, Tone
from cutlens.components.results.contents import Item
from cutlens.components.results.sheet import Sheet
from cutlens.components.widgets import session
from cutlens.components.widgets.live_chart import live_chart
from cutlens.components.widgets.routes import current_route, page
from cutlens.stats.inference import Notice
from cutlens.warning_codes import IMPLIED, NOTES


def _escaped(text: str) -> str:
    return html.escape(" ".join(text.split()))


def text(words: str, style: str = "") -> None:
    """Draw words as they are, in the CSS class `style`; nothing if they are empty.

    They go in a one-line HTML block, inside which Markdown is not parsed.
    """
    if words:
        st.markdown(f'<div class="plain {style}">{_escaped(words)}</div>', unsafe_allow_html=True)


def note(words: str) -> None:
    """Draw words as a small note; nothing if they are empty."""
    text(words, "note")


def caution(words: str) -> None:
    """Draw words as a note with a warning sign; nothing if they are empty."""
    note(words and f"⚠ {words}")


def tagged(tag: str, words: str) -> None:
    """Draw one small line of `words`, with the label `tag` in front."""
    label = f'<span class="tag">{_escaped(tag)}</span>'
    st.html(f'<div class="data-line">{label} {_escaped(words)}</div>')


def _answer_box(found: Answer) -> None:
    found = replace(found, caveats=tuple(map(in_page_words, found.caveats)))
    # On one line, so that Markdown takes it all as HTML and leaves the user's words alone.
    parts = " ".join(templates.render("answer", answer=found, folds=True).split())
    parts = without_brackets(parts)
    st.markdown(f'<div class="answer {found.tone}" role="status">{parts}</div>', unsafe_allow_html=True)


def box(headline: str, detail: str = "", tone: Tone = "plain") -> None:
    """Draw a message in the box that an answer has, coloured by its `tone`."""
    _answer_box(Answer(headline, detail, tone))


def waiting(headline: str, detail: str = "") -> None:
    """Draw what stands in for an answer that is being worked out, or that the visitor has stopped."""
    if session.current().is_stopped:
        box("Stopped before there was an answer.", "Press Resume to go on.", "no")
    else:
        box(headline, detail)


def answer(found: Answer, take_step: Callable[[], None] | None = None, show_step: bool = True) -> None:
    """Draw an answer, and its next step: a button that calls any `take_step`, or else a link to its page."""
    _answer_box(found)
    with st.container(horizontal=True, vertical_alignment="center", key="after-answer"):
        step = found.next_step if show_step else None
        if step and take_step:
            if st.button(f"**Next: {step.text} →**", type="tertiary"):
                take_step()
        elif step and step.route != current_route():
            st.page_link(page(step.route), label=f"**Next: {step.text} →**")
        if found.summary:
            with (
                st.popover("The answer in full, for a statistician", type="tertiary"),
                st.container(width=640),
            ):
                text(without_brackets(f"{found.headline} {found.detail}"), "in-full")


def warnings(notices: Sequence[Notice], said: Answer | None = None) -> None:
    """Draw the warnings in one note, less the `IMPLIED` ones and those that the answer `said` has given."""
    given = (said.detail, *said.caveats, *said.notes) if said else ()
    messages = [
        notice.message for notice in notices if notice.code not in IMPLIED and notice.message not in given
    ]
    plain = {notice.message for notice in notices if notice.code in NOTES}
    note(
        " ".join(
            f"{'⚠ ' * (message not in plain)}{in_page_words(message)}" for message in dict.fromkeys(messages)
        )
    )


def shown() -> dict[str, Item]:
    """The charts and tables that this page has drawn, by title, which its download bundles."""
    return session.kept().setdefault("shown", {})


def _config(chart: Chart) -> dict[str, Any]:
    picture = {"scale": 4, "filename": file_stem(chart.title)}
    return {"displaylogo": False, "modeBarButtons": [["toImage"]], "toImageButtonOptions": picture}


def _described(chart: Chart) -> str:
    return f"Chart: {file_stem(chart.title).replace('-', ' ')}"


@contextmanager
def _framed(chart: Chart) -> Iterator[None]:
    """Draw a chart's title and caption around it, and keep it for the page's download."""
    shown()[chart.title] = chart
    text(chart.title, "title")
    yield
    note(chart.caption)


def item(one: Item, height: int = 310) -> None:
    """Draw a chart or a table, and keep it for the page's download."""
    if isinstance(one, Chart):
        # A key that outlives a change of title lets the browser redraw a chart in place.
        key = f"chart-{next(st.session_state.setdefault('chart_keys', itertools.count()))}"
        with _framed(one):
            live_chart(specification(one, height), _config(one), _described(one), key)
    else:
        shown()[one.title] = one
        st.html(templates.render("sheet", sheet=replace(one, note=in_page_words(one.note))))


def clickable(chart: Chart, key: str, height: int) -> str | None:
    """Draw a chart made of labelled points alone, and return the label of the one clicked, if any."""
    with _framed(chart):
        points = st.plotly_chart(
            to_plotly(chart, height),
            key=key,
            on_select="rerun",
            selection_mode="points",
            config=_config(chart),
            alt=_described(chart),
        ).selection.points
    labelled = [point for point in points if point["curve_number"] < len(chart.series)]
    return chart.series[labelled[0]["curve_number"]].labels[labelled[0]["point_index"]] if labelled else None


def patient_rows(sheet: Sheet, wrap: bool = False) -> None:
    """Draw a table that may name patients. Unlike an `item`, it goes into no download."""
    st.html(f'<div class="{"" if wrap else "rows"}">{templates.render("sheet", sheet=sheet)}</div>')


def restart_chart_keys(first: int = 0) -> None:
    """Number the charts drawn next from `first`, so that each keeps its key from one drawing to the next."""
    st.session_state["chart_keys"] = itertools.count(first)


def items(many: Sequence[Item], height: int = 310, across: int = 2) -> None:
    """Draw charts and tables in rows of up to `across`.

    A wide table has a row to itself, and a row with a table stacks on a tablet.
    """
    rows: list[list[Item]] = []
    for one in many:
        if rows and len(rows[-1]) < across and not _is_wide(rows[-1][0]) and not _is_wide(one):
            rows[-1].append(one)
        else:
            rows.append([one])
    for row in rows:
        stacks = len(row) > 2 or not all(isinstance(one, Chart) for one in row)
        with st.container(key=f"row-{next(st.session_state['chart_keys'])}" if stacks else None):
            for column, one in zip(st.columns(len(row), gap="medium"), row, strict=True):
                with column:
                    item(one, height)


def _is_wide(one: Item) -> bool:
    return (
        not isinstance(one, Chart)
        and sum(min(max(map(len, column)), 40) + 2 for column in zip(one.header, *one.rows, strict=True)) > 92
    )


def download(
    label: str, make: Callable[[], str | bytes], file_name: str, mime: str | None = None, **extra: Any
) -> None:
    """Draw a button that downloads what `make` returns. That is called at the click, in another thread."""
    st.download_button(label, session.download(label, make), file_name, mime, on_click="ignore", **extra)


def quoted(name: str) -> str:
    """The user's own words for a button's label. That is Markdown, of which nothing is read in backticks."""
    return f"`{' '.join(name.replace('`', ' ').split())}`"


def details(many: Sequence[Item], explanation: str) -> None:
    """Draw a result page's foot: `many` folded away, the `explanation` (our own Markdown), and a download."""
    if many:
        with st.expander("Details"):
            items(many)
    with st.expander("How this works"):
        st.markdown(explanation)
    drawn = shown()
    download(
        "Download this page's figures and tables",
        lambda: bundle(list(drawn.values())),
        "cutlens-figures-and-tables.zip",
        "application/zip",
        help="Each figure as SVG and PNG, and each table as CSV and xlsx.",
    )
