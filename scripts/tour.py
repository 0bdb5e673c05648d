"""Do the tasks of tests/browser/tasks.py at two sizes and in both themes, with a picture of each screen.

python scripts/tour.py FOLDER [laptop-light ...]
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from browser import driver
from browser.tasks import VISITS

SIZES = {"laptop": {"width": 1366, "height": 768}, "tablet": {"width": 820, "height": 1100}}
LOOKS = sys.argv[2:] or [f"{size}-{theme}" for size in SIZES for theme in ("light", "dark")]


def tour(chromium, address: str, folder: Path, size: str, theme: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for tasks in VISITS.values():
        page = chromium.new_page(viewport=SIZES[size], color_scheme=theme)

        def look(name: str, page=page) -> None:
            page.mouse.move(0, 0)
            page.wait_for_timeout(400)
            page.screenshot(path=folder / f"{name}.png")

        driver.visit(page, address)
        look("welcome")
        for task in tasks:
            task(page, folder, look)
        page.close()


with driver.server() as running, driver.chromium() as launched:
    for wanted in LOOKS:
        tour(launched, running, Path(sys.argv[1]) / wanted, *wanted.split("-"))
