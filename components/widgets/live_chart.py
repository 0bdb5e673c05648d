"""A Plotly chart that the browser redraws in place.

Streamlit's own is thrown away and drawn three times over whenever its data change, which a slider cannot wait
for. `live_chart.js` is the other half.
"""

import base64
import json
from importlib import resources
from typing import Any

import numpy as np
import streamlit as st

from cutlens.components.charts.interactive import Spec

_SCRIPT = resources.files(__package__).joinpath("live_chart.js").read_text(encoding="utf-8")
_COMPONENT = st.components.v2.component("cutlens_chart", js=_SCRIPT, isolate_styles=False)


def _encoded(value: Any) -> Any:
    """An array as Plotly's typed array, which is quick to write and can hold gaps."""
    if not isinstance(value, np.ndarray):
        return value.item()
    numbers = base64.b64encode(value.astype("<f8").tobytes()).decode()
    return {"dtype": "f8", "bdata": numbers, "shape": ",".join(map(str, value.shape))}


def load_plotly() -> None:
    """Have the browser load Streamlit's copy of Plotly, by a chart that is never seen."""
    with st.container(key="unseen-chart"):
        st.plotly_chart({"data": [{"type": "scatter"}], "layout": {"template": {}}}, key="no-chart")


def live_chart(figure: Spec, config: Spec, described: str, key: str) -> None:
    """Draw a `figure`, in place of the last one under this `key`. `described` is for a screen reader."""
    chart = json.dumps({**figure, "config": config}, default=_encoded)
    _COMPONENT(key=key, data={"chart": chart, "described": described, "height": figure["layout"]["height"]})
