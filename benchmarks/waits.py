"""Time what a visitor waits for, in headless Chromium. benchmarks/speed.py writes the table."""

import os
import statistics
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

from doc_tables import table

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from browser import driver

LAPTOP = {"width": 1366, "height": 768}
# From a key press on the slider to the frame after the last of the page's first charts is redrawn.
REDRAW = """charts => {
    const plots = () => [...document.querySelectorAll('.live-chart')].slice(0, charts);
    const state = plot => JSON.stringify(plot._fullData.map(trace => [trace.x, trace.y]));
    const before = plots().map(state);
    window.redrawTime = null;
    document.addEventListener('keyup', () => {
        const start = performance.now();
        const poll = () => plots().every((plot, k) => plot._fullData && state(plot) !== before[k])
            ? requestAnimationFrame(() => window.redrawTime = performance.now() - start)
            : requestAnimationFrame(poll);
        poll();
    }, {once: true, capture: true});
}"""
USABLE = """setInterval(() => {
    const parts = ['input[type=file]', '[class*=st-key-question-] button'];
    if (parts.every(part => document.querySelector(part))) window.usableTime ??= performance.now();
}, 20)"""
# The route, the slider's label, the charts that must change, the keys that move it, and the row's name.
SLIDERS = (
    ("explore", "Cutoff", 2, ["ArrowRight"], "Cutoff slider to the Kaplan–Meier curves"),
    ("decide", "Treat when", 2, ["ArrowRight"], "Level slider to the benefit and decision curves"),
    (
        "measurement_error",
        "Reliability",
        2,
        ["ArrowRight"],
        "Reliability slider to the root plot and QIF curve",
    ),
    (
        "accuracy",
        "To rule out",
        2,
        ["PageDown"] * 5 + ["PageUp"] * 5,
        "Sensitivity slider to the zones and ROC curve",
    ),
)


def sliders() -> list[list[str]]:
    rows = []
    with driver.server() as address, driver.chromium() as chromium:
        page = chromium.new_page(viewport=LAPTOP)
        for route, label, charts, keys, name in SLIDERS:
            driver.visit(page, f"{address}/{route}")
            if route == "accuracy":
                driver.press(page, "Load the demo")
            times = []
            for turn in range(9):
                page.evaluate(REDRAW, charts)
                page.get_by_role("slider", name=label).press(keys[turn % len(keys)])
                times.append(page.wait_for_function("window.redrawTime", polling=50).json_value())
                driver.settle(page)
            rows.append([name, f"**{statistics.median(times):.0f} ms**", "300 ms"])
    return rows


def first_screen() -> float:
    """Seconds from asking for the page to its upload box and demo buttons, with no kernel compiled."""
    with (
        tempfile.TemporaryDirectory() as cache,
        driver.server(NUMBA_CACHE_DIR=cache) as address,
        driver.chromium() as chromium,
    ):
        page = chromium.new_page(viewport=LAPTOP)
        page.add_init_script(USABLE)
        page.goto(address)
        return page.wait_for_function("window.usableTime", polling=200).json_value() / 1000


def compiling() -> list[float]:
    """Seconds to compile what every fit needs, and then the rest."""
    program = (
        "import timeit; from cutlens.stats.execution.warm_up import *; "
        "print(*(timeit.timeit(stage, number=1) for stage in (warm_up_fits, warm_up)))"
    )
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        return list(
            map(float, subprocess.check_output([sys.executable, "-c", program], env=environment).split())
        )


def waits() -> str:
    command = [sys.executable, "-m", "cutlens", "--help"]
    helping = statistics.median(timeit.repeat(lambda: subprocess.check_output(command), number=1))
    usable, (fits, rest) = statistics.median(first_screen() for _ in range(3)), compiling()
    rows = [
        *sliders(),
        ["The first screen after installing", f"**{usable:.1f} s**", "3 s"],
        ["Compiling what every fit needs, once", f"**{fits:.1f} s**", "15 s"],
        ["Compiling the rest, in the background", f"**{rest:.1f} s**", "15 s"],
        ["`cutlens --help`", f"**{helping:.2f} s**", "0.3 s"],
    ]
    return table(["Wait", "Measured", "Budget"], rows)
