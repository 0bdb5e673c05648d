"""Take the pictures in docs/images again: python scripts/screenshots.py"""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

import browser  # noqa: E402

with browser.server() as address, browser.chromium() as chromium:
    page = chromium.new_page(viewport={"width": 1366, "height": 768})
    for route in ("data", "explore", "threshold", "decide", "measurement_error", "subgroup_test"):
        browser.visit(page, f"{address}/{route.removeprefix('data')}")
        if route == "subgroup_test":
            page.get_by_role("button", name="Load the demo").click()
            browser.settle(page)
        page.mouse.move(0, 0)
        page.screenshot(path=ROOT / "docs" / "images" / f"{route}.png")
