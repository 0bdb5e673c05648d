"""Take the pictures in docs/images again, by the steps of the guide: python scripts/screenshots.py"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from browser import driver  # noqa: E402
from browser.driver import go, pick, press, type_into, upload  # noqa: E402

DEMOS = ROOT / "demo_data"


def picture(page, name: str) -> None:
    page.mouse.move(0, 0)
    page.evaluate(
        "document.activeElement.blur(); document.querySelector('[data-testid=stMain]').scrollTo(0, 0)"
    )
    driver.settle(page)
    page.screenshot(path=ROOT / "docs" / "images" / f"{name}.png")


def first_screen(page) -> None:
    picture(page, "welcome")
    press(page, "Below what value does risk start to rise?")
    picture(page, "threshold")


def prognostic(page) -> None:
    upload(page, DEMOS / "rotterdam_gbsg.csv")
    pick(page, "Marker", "pgr")
    pick(page, "Treatment", "(none)")
    pick(page, "Marker scale", "Log")
    pick(page, "Your answer", "Add 1 to every value")
    type_into(page, "Call the marker", "progesterone receptor")
    type_into(page, "Its unit", "fmol")
    type_into(page, "Call the event", "recurrence or death")
    driver.unfold(page, "More roles")
    pick(page, "Column that marks the cohorts", "study")
    pick(page, "Cohorts to analyse", "Rotterdam")
    page.keyboard.press("Escape")
    go(page, "Threshold")
    picture(page, "prognostic")
    go(page, "Validate")
    picture(page, "validate")
    go(page, "Report")
    picture(page, "report")


def diagnostic(page) -> None:
    upload(page, DEMOS / "asah.csv")
    pick(page, "Marker", "s100b")
    type_into(page, "Call the marker", "S100B")
    type_into(page, "Its unit", "µg/L")
    type_into(page, "Call the event", "a poor outcome")
    go(page, "Accuracy")
    picture(page, "diagnostic")


def trial(page) -> None:
    press(page, "Does a marker say who benefits")
    picture(page, "trial")


def simulated_survey() -> pd.DataFrame:
    """Thirty strata of two clusters. The log odds of gout are level up to a BMI of 27, and then rise."""
    rng = np.random.default_rng(0)
    cluster = np.repeat(np.arange(60), 80)
    bmi = np.exp(rng.normal(3.3, 0.2, len(cluster))).round(1)
    log_odds = -3 + 0.15 * np.maximum(bmi - 27, 0) + rng.normal(0, 0.2, 60)[cluster]
    columns = {"gout": np.where(rng.logistic(size=len(bmi)) < log_odds, "yes", "no"), "BMI": bmi}
    weights = rng.uniform(5_000, 40_000, len(bmi)).round()
    return pd.DataFrame(columns | {"weight": weights, "psu": cluster % 2 + 1, "stratum": cluster // 2 + 1})


def survey(page) -> None:
    with tempfile.TemporaryDirectory() as folder:
        simulated_survey().to_csv(path := Path(folder) / "simulated-survey.csv", index=False)
        upload(page, path)
    pick(page, "Marker", "BMI")
    driver.unfold(page, "How was the study done?")
    for label, column in {
        "Sampling weights": "weight",
        "Clusters": "psu",
        "Survey strata": "stratum",
    }.items():
        pick(page, label, column)
    go(page, "Threshold")
    picture(page, "survey")


def many_markers(page) -> None:
    press(page, "Which of many genes")
    picture(page, "many-markers")


def noisy_assay(page) -> None:
    press(page, "Does a noisy assay hide a cutoff?")
    picture(page, "noisy-assay")


with driver.server() as address, driver.chromium() as chromium:
    for steps in (first_screen, prognostic, diagnostic, trial, survey, many_markers, noisy_assay):
        visitor = chromium.new_page(viewport={"width": 1366, "height": 768})
        driver.visit(visitor, address)
        steps(visitor)
        visitor.close()
