"""A Plotly chart that the browser redraws in place.

Streamlit's own is thrown away and drawn three times over whenever its data change, which a slider cannot wait
for. `live_chart.js` is the other half.
"""

import base64
import json
import time
from importlib import resources
from typing import Any

import numpy as np
import streamlit as st

from cutlens.components.charts.interactive import Spec

_HEAD_START = 0.8  # seconds
_SCRIPT = resources.files(__package__).joinpath("live_chart.js").read_text(encoding="utf-8")
_COMPONENT = st.components.v2.component("cutlens_chart", js=_SCRIPT, isolate_styles=False)


def _encoded(value: Any) -> Any:
    """An array as Plotly's typed array, which is quick to write and can hold gaps."""
    if not isinstance(value, np.ndarray):
        return value.item()
    numbers = base64.b64encode(value.astype("<f8").tobytes()).decode()
    return {"dtype": "f8", "bdata": numbers, "shape": ",".join(map(str, value.shape))}


def _unseen_chart() -> None:
    st.plotly_chart({"data": [{"type": "scatter"}], "layout": {"template": {}}}, key="no-chart")
    st.session_state["has_plotly"] = True


def load_plotly(is_urgent: bool) -> None:
    """Have the browser load Streamlit's copy of Plotly, by a chart that is never seen.

    That holds the browser up for a second. Unless it `is_urgent`, the page must call `load_plotly_last`.
    """
    with st.container(key="unseen-chart"):
        if is_urgent or "has_plotly" in st.session_state:
            _unseen_chart()


def load_plotly_last() -> None:
    """Load Plotly if that was put off, once the browser has had time to draw the page's controls."""
    with st.container(key="unseen-chart-last"):
        if "has_plotly" not in st.session_state:
            time.sleep(_HEAD_START)
            _unseen_chart()


def live_chart(figure: Spec, config: Spec, described: str, key: str) -> None:
    """Draw a `figure`, in place of the last one under this `key`. `described` is for a screen reader."""
    chart = json.dumps({**figure, "config": config}, default=_encoded)
    _COMPONENT(key=key, data={"chart": chart, "described": described, "height": figure["layout"]["height"]})
