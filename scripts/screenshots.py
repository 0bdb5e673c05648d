"""Take the pictures in docs/images again: python scripts/screenshots.py"""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from browser import driver  # noqa: E402

# Each picture's route, and the question on the welcome screen that loads its demo.
PROSTATE = "Does a marker say who benefits"
PICTURES = dict.fromkeys(("data", "explore", "threshold", "decide", "measurement_error"), PROSTATE) | {
    "accuracy": "What value rules a condition",
    "subgroup_test": "Which patients respond?",
    "screen": "Which of many genes",
}

with driver.server() as address, driver.chromium() as chromium:
    for route, question in PICTURES.items():
        page = chromium.new_page(viewport={"width": 1366, "height": 768})
        driver.visit(page, address)
        page.get_by_role("button", name=question).click()
        driver.settle(page)
        driver.visit(page, f"{address}/{route.removeprefix('data')}")
        page.screenshot(path=ROOT / "docs" / "images" / f"{route}.png")
        page.close()
