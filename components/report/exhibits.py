"""The numbering of a report's figures and tables, and how its text points to them."""

import itertools
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cutlens.components.charts.chart import Chart
from cutlens.components.results.contents import Item

_KINDS = ("Figure", "Table")


def content_of(item: Item) -> Hashable:
    """What two items have in common only if they show the same."""
    if not isinstance(item, Chart):
        return repr(item)
    parts = [part for one in item.series for part in (one.x, one.y, one.lower, one.upper) if part is not None]
    values = b"".join(np.asarray(part, dtype=float).tobytes() for part in parts)
    return item.title, item.caption, repr((item.drawn_texts, item.rules, item.spans)), values


def unnumbered(chart: Chart) -> Chart:
    """A figure of a report as it was before it got its number."""
    return replace(chart, title=chart.title.partition(". ")[2])


@dataclass
class Exhibits:
    """The figures and tables so far. Each kind is numbered from 1, after any `prefix` such as "S"."""

    prefix: str = ""
    _numbers: dict[Hashable, tuple[str, int]] = field(default_factory=dict)
    _counts: Counter[str] = field(default_factory=Counter)

    def add(self, items: Iterable[Item]) -> list[Item]:
        """The `items` with numbers in their titles, less any that another analysis has already shown."""
        numbered: list[Item] = []
        for item in items:
            if (content := content_of(item)) not in self._numbers:
                kind = _KINDS[not isinstance(item, Chart)]
                self._counts[kind] += 1
                self._numbers[content] = kind, self._counts[kind]
                numbered.append(
                    replace(item, title=f"{kind} {self.prefix}{self._counts[kind]}. {item.title}")
                )
        return numbered

    def _runs(self, numbers: Sequence[int]) -> str:
        """Numbers such as "2, 4–6"."""
        runs = []
        for _, run in itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
            first, *rest = (f"{self.prefix}{number}" for _, number in run)
            runs.append(f"{first}–{rest[-1]}" if rest else first)
        return ", ".join(runs)

    def pointer(self, items: Iterable[Item]) -> str:
        """A sentence that points to `items` which have been added, such as "See Figure 2 and Tables 3–5."."""
        own, parts = {self._numbers[content_of(item)] for item in items}, []
        for kind in _KINDS:
            if numbers := sorted(number for of, number in own if of == kind):
                parts.append(f"{kind}{'s' * (len(numbers) > 1)} {self._runs(numbers)}")
        return f"See {' and '.join(parts)}." if parts else ""
