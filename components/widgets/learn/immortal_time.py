"""The lesson on a marker that is known only after follow-up has begun."""

from dataclasses import replace

import numpy as np

from cutlens.components import words
from cutlens.components.results.contents import Item
from cutlens.components.widgets.learn.lesson_frame import Lesson, LessonData, Slider
from cutlens.stats.simulation.immortal_time import BY_LANDMARK, RepeatedReadings


def _at_the_median(drawn: LessonData, values: np.ndarray, title: str, **settings: object) -> tuple[str, Item]:
    """The hazard ratio of high against low `values`, and the two groups' curves."""
    result, fit = drawn.fit("step", cutpoint=round(float(np.median(values)), 2), **settings)
    ratio = words.effect_with_interval(result.study.scale, fit.threshold_term)
    caption = f"{result.study.sample.patients:,} patients. The truth is that the groups do not differ."
    return ratio, replace(result.presenter.course_charts()[0], title=title, caption=caption)


def _show(drawn: LessonData) -> tuple[str, list[Item]]:
    data, landmark = drawn.data, drawn.design.landmark
    naive, from_start = _at_the_median(
        drawn, data.true_marker, "The best reading ever, from the start", marker_name="best ever"
    )
    sound, from_landmark = _at_the_median(
        drawn,
        data.further[BY_LANDMARK][np.asarray(data.time) > landmark],
        "The best by the landmark, from then on",
        marker=BY_LANDMARK,
        marker_name="best so far",
        landmark=landmark,
    )
    said = (
        "These readings are pure noise, but those who live longer have more of them, and so a better best. "
        f"Counted from the start, a high best has a hazard ratio of {naive}. Among those alive at the "
        f"landmark, a high best by then has {sound}."
    )
    return said, [from_start, from_landmark]


IMMORTAL_TIME_LESSON = Lesson(
    "7. Immortal time",
    "Why do patients who respond always seem to live longer?",
    "It takes time alive to earn a good reading, so start the clock when the marker is known.",
    (
        Slider("n", "Patients", 100, 2000, 400, 50),
        Slider("visits", "Readings a year", 1, 12, 4, 1),
        Slider("landmark", "Landmark (years)", 0.5, 3.0, 1.0, 0.5),
    ),
    lambda n, visits, landmark: RepeatedReadings(n, visits, landmark),
    _show,
    shape="step",
)
