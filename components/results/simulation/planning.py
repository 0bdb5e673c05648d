"""The planner's answer and charts: how many patients a study needs, with this assay and a perfect one."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cutlens.components import words
from cutlens.components.charts.chart import Axis, Chart, Guide, Series, Symbol, band, extent
from cutlens.components.results.answer import Answer, Tone
from cutlens.errors import counted
from cutlens.stats.arrays import Bools
from cutlens.stats.inference import Estimate
from cutlens.stats.simulation.planning import NeededSize, Plan
from cutlens.stats.simulation.power_curve import FEWEST_PATIENTS

AIMS = {"interaction": "that the marker is predictive", "marker_effect": "that the marker matters"}
_MANY_TRIALS = 15  # a point that rests on fewer is drawn small


def rounded(count: float, direction: Callable[[float], int] = math.ceil) -> int:
    """A count to two significant figures; upwards by default, so that rounding never costs power."""
    unit = 10 ** max(len(str(int(count))) - 2, 0)
    return int(direction(count / unit) * unit)


def _size_in_range(found: NeededSize) -> int:
    """The size to quote: the one needed, or else the end of the range that it lies beyond."""
    return rounded(float(np.clip(found.patients.estimate, FEWEST_PATIENTS, found.plan.most)))


def has_interval(found: NeededSize) -> bool:
    """Whether some of the size's interval lies among the sizes that can be simulated."""
    return found.patients.lower < math.inf and found.patients.upper > -math.inf


def _limit(size: float, plan: Plan, direction: Callable[[float], int]) -> str:
    if math.isfinite(size):
        return f"{rounded(size, direction):,}"
    return f"more than {plan.most:,}" if size > 0 else f"{FEWEST_PATIENTS} or fewer"


def _interval(found: NeededSize) -> str:
    """The size's interval, rounded outwards, as " (95% interval 410 to 640)"; empty if all out of range."""
    if not has_interval(found):
        return ""
    lower = _limit(found.patients.lower, found.plan, math.floor)
    upper = _limit(found.patients.upper, found.plan, math.ceil)
    return f" (95% interval {lower} to {upper})"


def _need(found: NeededSize) -> str:
    """What is needed, such as "about 500 patients" or "probably more than 2,000 patients"."""
    patients = counted(_size_in_range(found), "patient")
    if math.isfinite(found.patients.estimate):
        return f"about {patients}"
    doubt = "probably " if has_interval(found) else ""
    return f"{doubt}{'more' if found.patients.estimate > 0 else 'no more'} than {patients}"


def _events(found: NeededSize) -> str:
    """How many of the patients quoted would have an event."""
    return f"{rounded(_size_in_range(found) * found.event_share, round):,}"


def _headline(actual: NeededSize, perfect: NeededSize) -> str:
    power, aim = words.share(actual.plan.power), AIMS[actual.plan.test]
    events = f", of whom about {_events(actual)} would have an event"
    return (
        f"For {power} power to show {aim} with this assay, you need {_need(actual)}{_interval(actual)}"
        f"{events if math.isfinite(actual.patients.estimate) else ''}. "
        f"A perfect assay would need {_need(perfect).removesuffix(' patients')}{_interval(perfect)}."
    )


def _whole_percent(power: Estimate) -> str:
    """A power and its interval. A test at 5% has about that much at least, and none is shown to have 100%."""

    def text(share: float) -> str:
        return "over 99%" if share > 0.99 else "5% or less" if share < 0.05 else f"{share:.0%}"

    return f"{text(power.estimate)} (95% interval {text(power.lower)} to {text(power.upper)})"


def _at_that_size(found: NeededSize) -> list[str]:
    """A safe size or, at an end of the range, the power and events there; and the cutoff's precision."""
    size, said = _size_in_range(found), []
    if math.isfinite(found.patients.estimate) and math.isfinite(found.patients.upper):
        said.append(f"To be on the safe side, plan for {rounded(found.patients.upper):,}.")
    if math.isinf(found.patients.estimate):
        power = _whole_percent(found.curve.power_at(size))
        said.append(f"With {size:,} patients (about {_events(found)} events), the power would be {power}.")
    if math.isfinite(miss := found.typical_miss(size)):
        said.append(
            f"With {size:,} patients, the cutoff found would typically miss the true one by "
            f"{words.number(miss, 1)} times the marker's standard deviation (SD)."
        )
    if found.patients.estimate == -math.inf:
        said.append("Smaller studies are not simulated.")
    return said


def _caveats(actual: NeededSize, perfect: NeededSize) -> tuple[str, ...]:
    caveats = []
    if actual.plan.test == "marker_effect" and not replace(actual.plan, interaction=0.0).has_effect:
        caveats.append("With its own hazard ratio at 1, the marker matters only in treated patients.")
    if _size_in_range(perfect) > _size_in_range(actual):
        caveats.append(
            "A perfect assay should never need more patients. The two sizes are too close for so few "
            "simulated trials to tell apart."
        )
    for found, assay in ((actual, "this assay"), (perfect, "a perfect assay")):
        if found.failures:
            caveats.append(
                f"With {assay}, {found.failures:,} of {len(found.results):,} simulated trials could not be "
                "analysed. Such a trial counts as showing nothing."
            )
    return tuple(caveats)


def answer(actual: NeededSize, perfect: NeededSize) -> Answer:
    """How many patients and events are needed with the `actual` assay, and patients with a `perfect` one."""
    basis = (
        f"This rests on {len(actual.results) + len(perfect.results):,} simulated trials. The intervals show "
        "only the simulation's own uncertainty: if the true effect is weaker, or events are rarer, you need "
        "more patients."
    )
    detail = " ".join([*_at_that_size(actual), basis])
    tone: Tone = "caution" if actual.patients.estimate == math.inf else "plain"
    return Answer(_headline(actual, perfect), detail, tone, _caveats(actual, perfect))


def nothing_to_find(plan: Plan) -> Answer:
    """The answer to a plan in which what the study is to show is not true."""
    why = "With both hazard ratios at 1, the marker makes no difference."
    if plan.test == "interaction":
        why = "With a hazard ratio of 1 for treatment, it does the same whatever the marker."
    return Answer(
        f"No number of patients gives {words.share(plan.power)} power to show {AIMS[plan.test]}.",
        f"{why} There is nothing to find, and about 5% of studies of any size would find it by chance.",
        "caution",
    )


def assumptions(plan: Plan) -> str:
    """What the simulated trials take for granted."""
    ratios = "Hazard ratios are per SD of the marker above the cutoff."
    if plan.shape == "step":
        ratios = "A high marker is one above the cutoff; its hazard ratio is that in untreated patients."
    return (
        "Each simulated trial has two equal arms and a normally distributed marker, whose true cutoff has "
        f"44% of patients above it. Treatment has no effect below the cutoff. {ratios} "
        "Reliability is the share of the readings' variance that is not noise. A trial succeeds if "
        "p ≤ 0.05, allowing for the search for the cutoff and for the noise."
    )


def _look(found: NeededSize) -> tuple[str, str]:
    """An assay's colour, and its name in a legend."""
    return ("neutral", "perfect assay") if found.plan.reliability == 1 else ("estimate", "this assay")


def _points(found: NeededSize, values: list[float], labels: list[str]) -> list[Series]:
    """A value at each simulated size, drawn small where it rests on few trials."""
    is_many = found.curve.trials >= _MANY_TRIALS
    kinds: list[tuple[Symbol, Bools]] = [("circle", is_many), ("dot", ~is_many)]
    return [
        Series(
            "points",
            found.curve.sizes[chosen],
            np.array(values)[chosen],
            _look(found)[0],
            symbol=symbol,
            labels=np.array(labels)[chosen].tolist(),
        )
        for symbol, chosen in kinds
        if chosen.any()
    ]


def _patients_axis(actual: NeededSize, perfect: NeededSize) -> Axis:
    return Axis("Patients", extent(actual.curve.sizes, perfect.curve.sizes, margin=0.04))


def _needed_rule(found: NeededSize) -> list[Guide]:
    """A line at the size that the answer states, if that is in range."""
    if math.isinf(found.patients.estimate):
        return []
    size = _size_in_range(found)
    return [Guide("x", size, f"{size:,} needed", "estimate", "dot")]


def power_chart(actual: NeededSize, perfect: NeededSize) -> Chart:
    """A chart of power against patients: each assay's fitted curve and band, and its simulated rates."""
    series = []
    for found in (actual, perfect):
        curve = found.curve
        labels = [
            f"{size:,.0f} patients: {successes:.0f} of {trials:.0f} trials succeeded"
            for size, successes, trials in zip(curve.sizes, curve.successes, curve.trials, strict=True)
        ]
        series.append(band(found.band, *_look(found)))
        series += _points(found, (curve.successes / curve.trials).tolist(), labels)
    target = Guide("y", actual.plan.power, f"{words.share(actual.plan.power)} power")
    return Chart(
        "Chance that the study succeeds",
        _patients_axis(actual, perfect),
        Axis("Power", (-0.03, 1.03), percent=True),
        series,
        [target, *_needed_rule(actual)],
        caption="Fitted curves with 95% bands. Each point is the share of simulated trials that succeeded at "
        f"that size; a small point rests on fewer than {_MANY_TRIALS} trials.",
    )


def miss_chart(actual: NeededSize, perfect: NeededSize) -> Chart:
    """A chart of how far the cutoff typically misses against patients: each assay's trend and medians."""
    series = []
    for found in (actual, perfect):
        sizes = found.curve.sizes.tolist()
        misses = [found.misses_at(size) for size in sizes]
        medians = [float(np.median(some)) if len(some) else math.nan for some in misses]
        labels = [
            f"{size:,.0f} patients: {words.number(median, 2)} SD in {counted(len(some), 'trial')}"
            for size, median, some in zip(sizes, medians, misses, strict=True)
        ]
        trend = [found.typical_miss(size) for size in found.band.x.tolist()]
        series.append(Series("line", found.band.x, trend, *_look(found)))
        series += _points(found, medians, labels)
    return Chart(
        "How far off the cutoff would be",
        _patients_axis(actual, perfect),
        Axis("Typical miss (SDs of the marker)"),
        series,
        [Guide("y", 0, dash="solid"), *_needed_rule(actual)],
        caption="Half of studies would miss the true cutoff by more than this, and half by less.",
    )
