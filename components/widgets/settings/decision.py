"""The horizon and the level to act on, shared by the Decide, Threshold and Report pages."""

from dataclasses import replace

import streamlit as st

from cutlens.api.analysis import Analysis
from cutlens.api.results import Result
from cutlens.components.results.arms import arm_words
from cutlens.components.widgets import controls, display
from cutlens.components.widgets.session import current
from cutlens.errors import SettingsError
from cutlens.intake.study import Study
from cutlens.methods.horizon import check_horizon, starting_horizon
from cutlens.stats.risk.curves import Target

_STARTING_BENEFIT = 0.05
_RISK_SCALES = {0.1: (99.0, 1.0), 0.03: (50.0, 0.5), 0: (15.0, 0.1)}  # by usual risk: top and step, in %
_TARGET_HELP = (
    "**Risk** asks who is likely enough to have the event without the treatment. **Benefit** asks in whom "
    "the treatment changes that by enough."
)


def has_follow_up(study: Study) -> bool:
    """Whether the outcome is a time to an event, so that a horizon means anything."""
    return study.settings.outcome is None


def chosen_target(study: Study) -> Target:
    """Whether to decide by "risk" or by "benefit". Without arms it is the risk.

    With arms it is the visitor's choice: by default the benefit, unless only a risk has been set.
    """
    if study.sample.treatment is None:
        return "risk"
    only_risk = controls.chosen("risk") is not None and controls.chosen("benefit") is None
    return controls.chosen("target", "risk" if only_risk else "benefit")


def is_level_chosen(study: Study) -> bool:
    """Whether the visitor has set the level at which to act, and not left it at its starting value."""
    return controls.chosen(chosen_target(study)) is not None


def _horizon(study: Study) -> float | None:
    return (controls.chosen("horizon") or starting_horizon(study)) if has_follow_up(study) else None


def _usual_risk(study: Study) -> float:
    """The risk among the controls, to one or two figures: a level that the curve is likely to cross."""
    risk = study.sample.outcome.observed_risk(study.sample.arms[0], _horizon(study)).estimate
    if not risk > 0:
        return 0.5
    return min(round(risk * 20) / 20, 0.95) if risk > 0.1 else max(float(f"{risk:.1g}"), 0.001)


def decision_analysis(study: Study) -> Analysis:
    """The settings of a decision cutoff, with a starting value for a level or horizon that is not set."""
    target = chosen_target(study)
    level = controls.chosen(target)
    if level is None:
        level = _STARTING_BENEFIT if target == "benefit" else _usual_risk(study)
    chosen = {"risk": None, "benefit": None, "horizon": _horizon(study), target: level}
    return current().analysis("decision").model_copy(update=chosen)


def target_choice(study: Study) -> None:
    """Draw the choice between deciding by risk and by benefit, which only a study with arms has."""
    if study.sample.treatment is not None:
        options = {"risk": "Risk", "benefit": arm_words(study).benefit.capitalize()}
        controls.segments("Decide by", "target", options, chosen_target(study), help=_TARGET_HELP)


def horizon_box(study: Study, default: float | None = None) -> None:
    """Draw the box for the time by which risks are given. Without a `default` it can be left empty."""
    label = f"By what time ({study.time_unit or 'as in the data'})"
    if default is None:
        controls.number(label, "horizon", 0.0, format="%g", step=1.0, placeholder="none")
        return
    bound = controls.bind("horizon", default, place="decide-")
    st.number_input(label, 0.0, None, default, 1.0, "%g", **bound)


def level_slider(study: Study, analysis: Analysis) -> None:
    """Draw the slider for the risk or benefit at which to act, in patients per 100."""
    target, value = chosen_target(study), round(100 * analysis.level, 6)
    label, ends, step = "Treat when it helps at least this many in 100", (0.0, 40.0), 0.5
    if not study.is_causal:
        label = "Mark a gap between the arms of this many in 100"
    if target == "risk":
        usual = _usual_risk(study)
        highest, step = next(scale for least, scale in _RISK_SCALES.items() if usual >= least)
        label, ends = "Act when the risk is above (%)", (step, highest)
    if not is_level_chosen(study):
        label += " – a starting value: set your own"

    def store(new: float) -> None:
        current().change(**{target: round(new / 100, 8)}, target=target)

    bound = controls.binding(f"level-{target}", value, store)
    st.slider(label, min(ends[0], value), max(ends[1], value), value, step, "%g", **bound)


def _checked(study: Study, horizon: float) -> tuple[float | None, str]:
    try:
        check_horizon(study, horizon)
    except SettingsError as refusal:
        return None, str(refusal)
    return horizon, ""


def chosen_horizon(study: Study) -> tuple[float | None, str]:
    """The visitor's horizon, if they have set one and these patients bear it; and why not, if they do not."""
    chosen = controls.chosen("horizon")
    return _checked(study, chosen) if chosen and has_follow_up(study) else (None, "")


def with_horizon(result: Result, suggest: bool = True) -> tuple[Result, str]:
    """A threshold's result with the visitor's horizon, which needs no new search; or else why not.

    If none is set, two plain groups may have one `suggest`ed, since risks say more than a ratio does.
    """
    study = result.study
    horizon, refusal = chosen_horizon(study)
    is_plain = len(result.workup.dividing_cuts) == 1 and study.sample.treatment is None
    if suggest and is_plain and has_follow_up(study) and controls.chosen("horizon") is None:
        horizon, _ = _checked(study, starting_horizon(study))
    if horizon is None:
        return result, refusal
    return replace(result, analysis=result.analysis.model_copy(update={"horizon": horizon})), ""


def horizon_section(result: Result, refusal: str) -> None:
    """Draw the section on risks by a set time: the horizon's box, and its tables or the `refusal`.

    Nothing is drawn for a yes/no outcome.
    """
    if not has_follow_up(result.study):
        return
    st.subheader("How many have the event" if result.analysis.competing_states else "Risk by a set time")
    with st.container(width=230):
        horizon_box(result.study, result.analysis.horizon)
    if refusal:
        display.note(f"⚠ {refusal}")
    elif result.analysis.horizon is None:
        display.note("Give a time to see each group's risk by then, and how well the marker foretells it.")
    key = ("groups", result.analysis.model_dump_json())
    display.items(current().now(key, result.presenter.group_items))
