"""The five tasks of tasks.py in a real browser, each with its answer on the first screen."""

import os

import pytest

if not os.environ.get("CI"):
    pytest.importorskip("playwright")

from browser import driver
from browser.tasks import VISITS

pytestmark = pytest.mark.slow

# scripts/tour.py does every visit at both sizes and in both themes.
SCREENS = {"ward": (1366, 768, "light"), "trial": (820, 1100, "dark"), "panel": (1366, 768, "dark")}


@pytest.mark.parametrize("visit", VISITS)
def test_a_visit(visit, chrome, address, tmp_path):
    width, height, theme = SCREENS[visit]
    page = chrome.new_page(viewport={"width": width, "height": height}, color_scheme=theme)

    def look(name):
        box = page.locator(".answer").first.bounding_box()
        assert 0 < box["y"] < box["y"] + box["height"] < height, name
        assert box["x"] + box["width"] <= width, name

    driver.visit(page, address)
    for task in VISITS[visit]:
        task(page, tmp_path, look)
    page.close()
