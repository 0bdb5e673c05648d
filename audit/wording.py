"""Every sentence, caption and cell that a result shows, and the slips that should never stand in one."""

import re
from collections.abc import Iterator

from cutlens.components.charts.chart import Chart
from cutlens.components.results.answer import Answer
from cutlens.components.results.contents import Item
from cutlens.components.results.shown import Shown

_PLURALS = (
    "events|patients|rows|resamples|candidates|cutpoints|markers|values|readings|zeros|columns|quantities|"
    "statistics|permutations|months|days|years|weeks|units|pairs|functions"
)
SLIPS = {
    "a value of Python's": r"\b(nan|inf)\b|(of|is|at|to|=) None\b",
    "words in a number's place": r"(of|by|to|at|about|against|and|gives|,) not estimable"
    r"|not estimable( per| with| against| \(\d|%| at -?\d)",
    "an open end as a number": r"\bunbounded to|to unbounded|(?:from|near|about|by|of) unbounded",
    "a dash as a number": r"[=<] –",
    "a run of digits": r"(?<![“.])\b\d{13}|(?<!“)\b\d\.\d{10}",
    "rounding noise": r"(\.\d+|[2-9])e-(1[3-9]|[2-9]\d|\d{3})\b|(\.\d+|[2-9])e\+(1[5-9]|[2-9]\d|\d{3})\b",
    "a long time": r"\d\.\d{4,} (months|days|years|weeks)",
    "minus zero": r"(?<![\w.])[-−]0(\.0+)?(?![\d.])",
    "a plural of one": rf"(?<![\d,.])(?<!per )(?<!= )(?<!and )\b1 (\w+ )?({_PLURALS})\b",
    "a unit run into its value": r"\d \d+\^",
    "stray spaces or stops": r"  | [.,;](?!\d)|(?<!\.)\.\.(?!\.)|\(\)",
}


def _of_answer(answer: Answer) -> Iterator[str]:
    yield from (answer.headline, answer.detail, *answer.caveats, *answer.notes)
    if answer.summary:
        yield answer.summary.headline
        for row in answer.summary.rows:
            yield from (row.question, row.word, row.text)


def _of_item(item: Item) -> Iterator[str]:
    yield item.title
    if isinstance(item, Chart):
        yield item.caption
        yield from (part.name for parts in (item.series, item.rules, item.spans) for part in parts)
        for axis in (item.x, item.y):
            yield from (axis.title, *(axis.ticks or {}).values())
    else:
        yield from (item.note, *item.header)
        yield from (cell for row in item.rows for cell in row)


def texts(answer: Answer, items: list[Item]) -> list[str]:
    """All the words of an answer, and of some charts and tables."""
    return [*_of_answer(answer), *(text for item in items for text in _of_item(item))]


def texts_of(shown: Shown) -> list[str]:
    """All the words of a result."""
    further = [shown.grey_zone_sentence(), *(notice.message for notice in shown.warnings)]
    return [*texts(shown.answer(), shown.everything()), *further]


def slips(text: str) -> list[str]:
    """The kinds of slip that a text holds."""
    text = re.sub(r"variance [\d.]+e-\d+", "variance", text)  # the square of a small unit is rightly tiny
    return [kind for kind, pattern in SLIPS.items() if re.search(pattern, text)]
