"""How a screen of many markers is shown."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cutlens.components import words
from cutlens.components.charts.chart import Axis, Chart, Guide, Series, effect_axis
from cutlens.components.results.answer import Answer, NextStep, join
from cutlens.components.results.arms import arm_words
from cutlens.components.results.contents import Item
from cutlens.components.results.groups.harm import with_harm
from cutlens.components.results.patients.tables import flow_table, readings_tables
from cutlens.components.results.sheet import Sheet
from cutlens.components.results.shown import Shown
from cutlens.errors import counted
from cutlens.methods.screen import ScreenFit
from cutlens.stats.arrays import thin
from cutlens.stats.inference import LEVEL, Notice
from cutlens.stats.screen.search import Screened

_NO_SURVIVOR = NextStep("learn", "See why the best of many markers looks good by chance")
_PRINTED = 20  # markers, or reasons for skipping one
_STRONGEST_DRAWN, _OTHERS_DRAWN = 1500, 1500
_WIDEST = 3.0  # log ratio on the volcano's axis
_UNMATCHED = {
    "patients_without_markers": "Patients with no sample",
    "samples_without_patient": "Samples with no patient, or of normal tissue",
    "further_samples": "Further samples of a patient",
}


@dataclass(frozen=True)
class ScreenPresenter(Shown):
    """Presents a screen of many markers, starting with how many survive correction."""

    fit: ScreenFit
    title = "Screen"

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """The warnings about the patients and the strongest markers."""
        return self.fit.notices

    @property
    def effect_title(self) -> str:
        """The title of the effects' column and axis, such as "Hazard ratio, high vs low"."""
        name = self.fit.study.scale.name
        return (
            f"Treatment's {name}, high over low"
            if self.fit.interaction
            else f"{words.sentence_case(name)}, high vs low"
        )

    def strongest(self) -> str:
        """A sentence on the strongest marker."""
        name, result = next(iter(self.fit.markers.items()))
        q = words.p_phrase(result.q, letter="q")
        if result.q > LEVEL:
            return f"Even the strongest, {name}, could be chance ({q})."
        way = "higher" if result.signed_statistic > 0 else "lower"
        what = words.risk(self.fit.study)
        if self.fit.interaction:
            study = self.fit.study
            what = f"the {study.scale.name} {'with' if study.is_continuous else 'of'} {study.arms[1]}"
        return f"The strongest is {name}: {what} is {way} above {words.exact(result.stated)} ({q})."

    def finding(self) -> Answer:
        """The answer on how many markers survive, with what each correction takes away."""
        fit, counts = self.fit, self.fit.counts
        skipped = f"The screen left out {counted(len(fit.skipped), 'column')}." if fit.skipped else ""
        if not fit.markers:
            return Answer(
                "No marker could be screened.", f"{skipped} The table gives each one's reason.", "caution"
            )
        surviving, screened = counts["surviving"], counted(counts["screened"], "marker")
        link = f"changes the {arm_words(fit.study).effect}" if fit.interaction else "is linked to the outcome"
        headline = (
            f"{surviving or 'None'} of {screened} {'survive' if surviving > 1 else 'survives'} correction; "
            f"{counts['uncorrected']:,} would have looked significant with no correction."
        )
        meaning = (
            f"The question is whether a marker {link}. Allowing for the search for each cutoff leaves "
            f"{counts['search_corrected']:,}; allowing also for the number of markers leaves "
            f"{surviving or 'none'}."
        )
        chance = "On average, at most 1 in 20 such finds is false." * bool(surviving)
        trends = f"Tested as a smooth trend, with no cutoff, {counts['surviving_trends']:,} would be left."
        specific = "The tests are of the cause-specific hazard." * bool(fit.study.settings.competing_states)
        detail = join(self.strongest(), meaning, chance, trends, specific, skipped)
        if not surviving:
            return Answer(headline, detail, "no", fallback_step=_NO_SURVIVOR)
        return Answer(
            headline, detail, "yes", fallback_step=NextStep("threshold", "Look at the strongest marker")
        )

    def answer(self) -> Answer:
        """The finding with its caveats, and with any harm from the treatment."""
        return with_harm(self.fit.study, super().answer(), self.fit.harm)

    def _points(self, names: list[str], colour: str, label: str) -> Series:
        results = [self.fit.markers[name] for name in names]
        edges = np.copysign(_WIDEST, [result.signed_statistic for result in results])
        effects = np.array([result.effect.estimate for result in results])
        widest = self.fit.study.sample.outcome.bound(_WIDEST)
        x = np.clip(np.where(np.isnan(effects), edges, effects), -widest, widest)
        y = -np.log10([max(result.p, 1e-300) for result in results])
        return Series(
            "points", x, y, colour, label, symbol="circle" if len(names) < 200 else "dot", labels=names
        )

    def volcano(self) -> Chart:
        """The volcano plot: each marker's effect against its own p-value."""
        ranked, survivors = list(self.fit.markers), set(self.fit.survivors)
        drawn = [
            *ranked[:_STRONGEST_DRAWN],
            *thin(np.array(ranked[_STRONGEST_DRAWN:]), _OTHERS_DRAWN).tolist(),
        ]
        series = [
            self._points([name for name in drawn if name not in survivors], "neutral", "could be chance"),
            self._points([name for name in drawn if name in survivors], "estimate", "stands out"),
        ]
        top = 1.08 * max(2, *(np.max(points.y, initial=0) for points in series))
        powers = range(0, math.floor(top) + 1, math.ceil(top / 7))
        y = Axis("Own p", (0, top), {float(k): words.number(10.0**-k) for k in powers})
        noun = self.fit.study.scale.noun
        caption = f"Higher is stronger evidence. Each {noun} is at the best cutoff, so it is flattered."
        if len(drawn) < len(ranked):
            caption += f" Past the strongest {_STRONGEST_DRAWN:,}, only some markers are drawn."
        if any(np.any(np.abs(points.x) == _WIDEST) for points in series):
            caption += " A ratio that is off the scale, or not estimable, is drawn at the edge."
        x = effect_axis(self.fit.study.scale, self.effect_title, *(points.x for points in series))
        shown = [points for points in series if points.labels]
        return Chart("Every marker's effect and evidence", x, y, shown, [Guide("x", 0)], caption=caption)

    def _row(self, name: str, result: Screened) -> list[str]:
        effect = words.effect_with_interval(self.fit.study.scale, result.effect)
        p_values = map(words.p_value, (result.q, result.p, result.trend_p))
        return [
            name,
            "Stands out" if result.q <= LEVEL else "Could be chance",
            *p_values,
            words.exact(result.stated),
            effect,
            f"{result.n:,}",
        ]

    def markers_table(self, most: int | None = None) -> Sheet:
        """A table of the markers, the strongest first: all of them, or at most `most`."""
        rows = list(itertools.starmap(self._row, itertools.islice(self.fit.markers.items(), most)))
        note = (
            "q, the false discovery rate, decides the verdict. A marker's own p allows for the search over "
            "its cutoffs, but not for the number of markers. The trend is a straight line in the marker's "
            f"ranks. The {self.fit.study.scale.noun}s and their intervals are flattered."
        )
        if len(rows) < len(self.fit.markers):
            note += f" These are the strongest {len(rows)} of {len(self.fit.markers):,}."
        header = ["Marker", "Verdict", "q", "Own p", "Trend p", "Cutoff", self.effect_title, "Patients"]
        return Sheet("The markers", header, rows, note)

    @cached_property
    def lead(self) -> tuple[Chart, Sheet]:
        """The volcano plot and the whole table of markers, made once."""
        return self.volcano(), self.markers_table()

    def skipped_tables(self, most: int | None = None) -> list[Sheet]:
        """A table of up to `most` columns that were not screened, and why; an empty list if all were."""
        rows = list(itertools.islice(self.fit.skipped.items(), most))
        more = len(self.fit.skipped) - len(rows)
        note = f"And {more:,} more, which the full table lists." if more else ""
        return [Sheet("Columns not screened", ["Column", "Why"], rows, note)] if rows else []

    def matching_table(self, most: int | None = None) -> Sheet:
        """A table of who matched between the two files, with up to `most` ids of each unmatched kind.

        It names patients, so it is not among `everything`.
        """
        matching = self.fit.matching
        assert matching is not None
        rows = [["Rows with a sample", f"{matching.matched:,}", ""]]
        for reason, ids in matching.unmatched.items():
            named = ", ".join(ids[:most]) + ", …" * (len(ids[:most]) < len(ids))
            rows.append([_UNMATCHED[reason], f"{len(ids):,}", named])
        return Sheet(f"Who matched, by {matching.column}", ["", "Count", "Ids"], rows)

    def patient_sheets(self) -> list[Sheet]:
        """Tables of who was analysed, and of how the codes were read."""
        return [flow_table(self.fit.study), *readings_tables(self.fit.study)]

    def printed_sheets(self) -> list[Sheet]:
        """The tables that are printed with the answer, with each long list cut to its first entries."""
        matching = [self.matching_table(5)] if self.fit.matching else []
        return [
            self.markers_table(_PRINTED),
            *self.skipped_tables(_PRINTED),
            *matching,
            *self.patient_sheets(),
        ]

    def everything(self) -> list[Item]:
        """The volcano plot and every table but `matching_table`, with the lists whole."""
        return [*self.lead, *self.skipped_tables(), *self.patient_sheets()]
