"""The lesson on why a cutoff is less accurate in the next patients than in those who chose it."""

import numpy as np

from cutlens.components import words
from cutlens.components.charts.chart import Axis, Chart, Guide, Series, extent
from cutlens.components.results.contents import Item
from cutlens.components.widgets.learn.lesson_frame import Lesson, LessonData, Slider
from cutlens.stats.accuracy.fit import DiagnosticFit
from cutlens.stats.accuracy.targets import aim_at, patients_needed
from cutlens.stats.arrays import Floats
from cutlens.stats.outcomes.classification import roc
from cutlens.stats.simulation.diagnostic import CasesAndControls

_TARGET = 0.9
_STUDIES = 200


def _index_chart(design: CasesAndControls, fit: DiagnosticFit) -> Chart:
    curve = fit.curve
    seen = curve.sensitivity + curve.specificity - 1
    true = design.sensitivity(curve.cuts) + design.specificity(curve.cuts) - 1
    return Chart(
        "The best cutoff sits on a lucky bump",
        Axis("Cutoff"),
        Axis("Sensitivity + specificity − 1"),
        [
            Series("steps", curve.cuts, seen, name="in this sample"),
            Series("line", curve.cuts, true, "truth", "the truth"),
        ],
        [Guide("x", fit.youden.estimate, "the cutoff picked", "chosen")],
        caption="The search stops where chance has helped the most.",
    )


def _true_sensitivities(design: CasesAndControls, seed: int) -> Floats:
    """(2, studies): the true sensitivity of each study's usual rule-out cutoff, and of its assured one."""
    rng, cuts = np.random.default_rng(seed), []
    for _ in range(_STUDIES):
        data = design.draw(rng)
        aim = aim_at(
            roc(data.true_marker, data.event, high_is_positive=True), "sensitivity", _TARGET, design.cases
        )
        cuts.append((aim.cut, aim.assured))
    return design.sensitivity(np.array(cuts, dtype=float).T)


def _studies_chart(usual: Floats, assured: Floats) -> Chart:
    order = np.arange(1, _STUDIES + 1)
    series = [
        Series("points", order, usual, "neutral", "usual cutoff", symbol="cross"),
        Series("points", order, assured, "estimate", "assured cutoff", symbol="open"),
    ]
    return Chart(
        f"{_STUDIES} studies that each aim for {_TARGET:.0%} sensitivity",
        Axis("Study"),
        Axis("True sensitivity", extent(usual, [1.0]), percent=True),
        series,
        [Guide("y", _TARGET, "the target", "chosen", "solid")],
        caption="A mark under the line is a cutoff that misses more cases than it promised.",
    )


def _assured_sentence(design: CasesAndControls, assured: Floats) -> str:
    given = assured[~np.isnan(assured)]
    if design.cases < patients_needed(_TARGET) or not len(given):
        return f"No cutoff can be assured: that takes at least {patients_needed(_TARGET)} cases."
    return (
        "An assured cutoff is set further back, so as to miss it in at most 1 study of 20 in the long run. "
        f"Here it does in {(given < _TARGET).sum()} of the {len(given)} that have one."
    )


def _show(drawn: LessonData) -> tuple[str, list[Item]]:
    design: CasesAndControls = drawn.design
    fit: DiagnosticFit = drawn.analyze("diagnostic", positive_if="high").fit
    cut = fit.youden.estimate
    seen, (usual, assured) = fit.at(cut), _true_sensitivities(design, drawn.seed)
    said = (
        f"Here the best cutoff seems to have {words.share(seen.sensitivity.estimate)} sensitivity and "
        f"{words.share(seen.specificity.estimate)} specificity. The truth is "
        f"{words.share(float(design.sensitivity(cut)))} and {words.share(float(design.specificity(cut)))}. "
        f"Of {_STUDIES} such studies, the usual cutoff for {_TARGET:.0%} sensitivity misses that target in "
        f"{(usual < _TARGET).sum()}. {_assured_sentence(design, assured)}"
    )
    return said, [_index_chart(design, fit), _studies_chart(usual, assured)]


SHRINKING_ACCURACY_LESSON = Lesson(
    "8. Accuracy shrinks",
    "Why does a cutoff do worse in the next patients?",
    "A cutoff is fitted to the luck of its own patients, and the next ones bring other luck.",
    (Slider("cases", "Cases", 10, 300, 40, 10), Slider("area", "True AUC", 0.55, 0.95, 0.8, 0.05)),
    lambda cases, area: CasesAndControls(cases, 2 * cases, area),
    _show,
    goes_to="accuracy",
)
