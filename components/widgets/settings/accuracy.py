"""The controls of a diagnostic test, shared by the Accuracy and Validate pages."""

from typing import Any

import streamlit as st

from cutlens.components.widgets import controls
from cutlens.components.widgets.session import current

_TARGETS = {
    "sensitivity": "To rule out, catch this many of 100 cases (sensitivity)",
    "specificity": "To rule in, clear this many of 100 others (specificity)",
}
_LOCKS = {
    "cutpoint": "The single cutoff",
    "rule-out": "Rule-out cutoff",
    "assured-rule-out": "Assured rule-out cutoff",
    "rule-in": "Rule-in cutoff",
    "assured-rule-in": "Assured rule-in cutoff",
}


def target_slider(measure: str) -> None:
    """Draw the slider for the target "sensitivity" or "specificity", in patients per 100."""
    value = round(100.0 * controls.chosen(measure), 6)

    def store(new: float) -> None:
        current().change(**{measure: round(new / 100, 8)})

    bound = controls.binding(f"target-{measure}", value, store)
    st.slider(_TARGETS[measure], min(50.0, value), 100.0, value, 0.5, "%g", **bound)


def lock_choice(**extra: Any) -> None:
    """Draw the choice of which of a test's cutoffs becomes the rule."""
    controls.select("Cutoff to lock as the rule", "lock", _LOCKS, **extra)
