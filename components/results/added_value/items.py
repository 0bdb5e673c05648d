"""The chart and the tables of what the marker adds."""

import math

from cutlens.components import words
from cutlens.components.charts.chart import Axis, Chart, Guide, Series, extent
from cutlens.components.results.added_value.answer import (
    WHY_UNCORRECTED,
    known,
    measure_name,
    split_name,
    three,
    with_limits,
)
from cutlens.components.results.answer import join
from cutlens.components.results.sheet import Sheet, comparisons_note, named_term
from cutlens.methods.added_value import Added
from cutlens.stats.added.value import Score
from cutlens.stats.added.variables import Variables
from cutlens.stats.calibration import USEFUL_GAIN
from cutlens.stats.threshold.fitted import ThresholdFit


def _explained(added: Added) -> str:
    study = added.study
    first = "has it" if study.settings.outcome else "has the event first"
    first = f"has the higher {words.event(study)}" if study.is_continuous else first
    return join(
        f"{words.sentence_case(measure_name(study))} is the chance of picking, of two patients, the one who "
        f"{first}: 0.5 is chance, and 1 is perfect.",
        "Patients are compared within their strata." * (study.sample.outcome.strata is not None),
        "A competing event counts as the end of follow-up." * bool(study.settings.competing_states),
        "The marker is taken as measured, noise and all." * study.sample.noisy,
    )


def gain_chart(added: Added) -> Chart:
    """A chart of the gain from the marker, uncut and cut in two."""
    value, name = added.value, measure_name(added.study)
    gains = {"uncut": value.combined.gain} | ({"cut in two": value.cut.gain} if value.cut else {})
    series = [
        Series("ranges", [gain.estimate], [-k], lower=[gain.lower], upper=[gain.upper])
        for k, gain in enumerate(gains.values())
    ]
    ends = [end for gain in gains.values() for end in vars(gain).values()]
    caption = "With 95% intervals, and corrected for optimism."
    if value.uncorrected:
        caption = f"The gain is flattered: {WHY_UNCORRECTED[value.uncorrected]}."
    return Chart(
        "What the marker adds to the clinical model",
        Axis(f"Gain in {name}, from {three(value.clinical.best_guess)}", extent(ends, [0, USEFUL_GAIN])),
        Axis("", (0.4 - len(gains), 0.6), {-float(k): label for k, label in enumerate(gains)}),
        series,
        [Guide("x", 0, "no gain"), Guide("x", USEFUL_GAIN, "a gain worth having", "additional", "dot")],
        caption=f"{caption} {_explained(added)}",
    )


def _cells(score: Score) -> list[str]:
    return [three(score.apparent), "not corrected" if math.isnan(score.corrected) else three(score.corrected)]


def concordance_table(added: Added) -> Sheet:
    """A table of each model's concordance, as it appears and once corrected, with its gain."""
    value, study = added.value, added.study
    form = "a curve" if value.is_bent else "one steady slope"
    rows = [
        ["The clinical model", *_cells(value.clinical), "–"],
        [f"With the marker as {form}", *_cells(value.combined), with_limits(value.combined.gain)],
    ]
    note = f"The clinical model is of {known(study)}. The correction allows for fitting it to these patients"
    if value.cut:
        rows.append([f"With {split_name(added)}", *_cells(value.cut), with_limits(value.cut.gain)])
        note += ", and for any search for the split"
    header = ["Model", "As it appears", "Corrected", "Gain (95% interval)"]
    title = f"{words.sentence_case(measure_name(study))} with and without the marker"
    return Sheet(
        title, header, rows, f"{note}. The test of the marker, and not this interval, says whether it adds."
    )


def variables_table(added: Added, variables: Variables, threshold: ThresholdFit | None) -> Sheet:
    """The table of each variable's effect alone and with all the others, the marker's at any `threshold`."""
    study, rows = added.study, []
    for alone, together in zip(variables.alone, variables.together, strict=True):
        name, size = named_term(study, together.label)
        cells = [
            (words.effect_with_interval(study.scale, term, size), words.p_value(term.p))
            for term in (alone, together)
        ]
        rows.append([name, *cells[0], *cells[1]])
    cuts = (
        [words.cut_with_unit(study, one.estimate, one.marker) for one in threshold.cutpoints]
        if threshold
        else []
    )
    is_searched = threshold is not None and threshold.model.searched
    note = join(
        f"Each is the {study.scale.name} with its 95% interval, all in the same "
        f"{study.sample.patients:,} patients.",
        f"The marker is cut at {words.listed(cuts)}." if cuts else "",
        "The marker's are flattered by the search for its cutoff, and its p-values are too small."
        * is_searched,
        comparisons_note(study, variables.comparisons),
        "No term here interacts with the treatment." * (study.sample.treatment is not None),
        "The marker is taken as measured." * study.sample.noisy,
    )
    return Sheet(
        "Each variable alone, and all together",
        ["Variable", "Alone", "p, alone", "Together", "p, together"],
        rows,
        note,
    )
