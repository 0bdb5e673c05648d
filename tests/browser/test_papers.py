"""Whole studies, each from a simulated file to its Word report, by the clicks that the guide gives."""

import os

import pytest

if not os.environ.get("CI"):
    pytest.importorskip("playwright")

import docx
import numpy as np
import pandas as pd
from browser.driver import (
    download,
    expect,
    go,
    pick,
    press,
    says,
    settle,
    type_into,
    unfold,
    upload,
    upload_in_menu,
    visit,
)
from browser.tasks import ward

import cutlens

pytestmark = pytest.mark.slow


@pytest.fixture
def uploaded(address, new_page, tmp_path):
    def opened(frame, **dialect):
        frame.to_csv(tmp_path / "study.csv", index=False, **dialect)
        visit(page := new_page(), address)
        upload(page, tmp_path / "study.csv")
        return page

    return opened


def follow(page, link):
    page.get_by_text(link).first.click()
    settle(page)


def word_report(page, folder):
    """The text under each heading of the report, with the first page's under ""; and that of its cells."""
    report = docx.Document(download(page, "Download the report for Word", folder / "report.docx"))
    under, heading = {"": ""}, ""
    for paragraph in report.paragraphs:
        if paragraph.style.name == "Heading 1":
            under[heading := paragraph.text] = ""
        else:
            under[heading] += f"{paragraph.text}\n"
    return under, " ".join(cell.text for table in report.tables for row in table.rows for cell in row.cells)


def test_a_prognostic_study_with_a_validation(uploaded, tmp_path):
    first, second = (ward(seed).rename(columns={"Ferritin": "fer_0"}) for seed in (1, 2))
    second.to_csv(tmp_path / "second.csv", index=False)
    page = uploaded(first)
    type_into(page, "Call the marker", "serum ferritin")
    type_into(page, "Its unit", "µg/L")
    pick(page, "Adjust for", "Age")
    page.keyboard.press("Escape")
    follow(page, "Next: find the cutoff")
    says(page, "higher when serum ferritin is above")
    follow(page, "Next: Try the cutoff in other patients")
    upload_in_menu(page, "Upload other patients", tmp_path / "second.csv", "other")
    says(page, "Replicated: the rule serum ferritin >")
    go(page, "Report")
    under, cells = word_report(page, tmp_path)

    roles = {"time": "Follow-up (months)", "event": "Status", "marker": "fer_0", "covariates": ["Age"]}
    rule = cutlens.analyze(first, "auto", **roles).rule
    (claim,) = cutlens.validate(rule, second).to_dict()["claims"]
    verdict = f"Replicated: the rule serum ferritin > {rule.cutpoints[0]:g} µg/L holds in these patients."
    assert verdict in cells
    assert verdict in under["Results"]
    assert f"is {np.exp(claim['estimate']):.2f} ({np.exp(claim['lower']):.2f} to" in under["Results"]
    assert "applied without any further search to 700 patients" in under["Methods"]
    assert "REMARK checklist" in under
    assert [part for part, text in under.items() if "fer_0" in text] == ["To run it again"]

    unfold(page, "Choose the report's sections")
    page.get_by_test_id("stCheckbox").get_by_text("Validation").click()
    settle(page)
    under, cells = word_report(page, tmp_path)
    assert "Replicated" not in under["Results"]
    assert verdict in cells
    assert "The authors left “Validation” out of this report." in under[""]

    # Another rule has not been validated, and the report must not try it by itself.
    page.get_by_test_id("stCheckbox").get_by_text("Validation").click()
    go(page, "Data")
    pick(page, "Adjust for", "Sex")
    page.keyboard.press("Escape")
    go(page, "Report")
    expect(page.get_by_text("This report leaves out 1 earlier validation")).to_contain_text(verdict)
    expect(page.get_by_text("Validation of the")).to_have_count(0)


def test_a_diagnostic_study(uploaded, tmp_path):
    rng = np.random.default_rng(5)
    has_it = rng.random(400) < 0.3
    reading = np.exp(rng.normal(1.8 * has_it, 0.8)).round(2)
    page = uploaded(
        pd.DataFrame({"Outcome": np.where(has_it, "yes", "no"), "pct": reading}), sep=";", decimal=","
    )
    type_into(page, "Call the marker", "procalcitonin")
    type_into(page, "Call the event", "sepsis")
    press(page, "A diagnostic test, or another question")
    follow(page, "What value rules the condition in, or out?")
    says(page, "Procalcitonin separates the patients with sepsis")
    go(page, "Report")
    under, cells = word_report(page, tmp_path)

    cases, others = reading[has_it, None], reading[~has_it]
    area = np.mean(cases > others) + np.mean(cases == others) / 2
    assert f"ROC curve of procalcitonin was {area:.2f} (" in under["Results"]
    assert f"In {has_it.sum()} patients with sepsis" in under["Results"]
    assert "DeLong ER" in under["References"]
    assert "STARD checklist" in under
    assert "Cases: positive" in cells

    unfold(page, "A figure at a journal's width")
    pick(page, "Figure", "ROC curve")
    figure = download(page, "Figure as SVG", tmp_path / "roc.svg").read_text("utf-8")
    assert "1 − specificity" in figure
    assert f'width="{85 / 25.4 * 72:.2f}' in figure


CONTROLS = (
    "Selectbox MultiSelect TextInput NumberInput Slider Checkbox Radio ButtonGroup Button DownloadButton "
    "Popover FileUploader PageLink Expander"
)
# Controls, links and folded sections in view, as counted in the release of commit 0da3f7d.
MOST = {
    "": 24,
    "explore": 8,
    "threshold": 12,
    "decide": 11,
    "measurement_error": 12,
    "diagnostics": 10,
    "validate": 9,
    "report": 23,
}


def test_one_marker_and_one_outcome_bring_no_further_controls(uploaded, address):
    page = uploaded(ward(1)[["Follow-up (months)", "Status", "Ferritin"]])
    kinds = ", ".join(f"[data-testid=st{kind}]" for kind in CONTROLS.split())
    in_view = (
        "all => all.filter(one => one.checkVisibility() && !one.parentElement.closest('details')).length"
    )
    for route, most in MOST.items():
        visit(page, f"{address}/{route}")
        assert 0 < page.get_by_test_id("stMain").locator(kinds).evaluate_all(in_view) <= most, route


def test_a_figure_from_python_offers_no_upload(chrome):
    roles = {"time": "Follow-up (months)", "event": "Status", "marker": "Ferritin"}
    figure, *_ = cutlens.analyze(ward(1), "step", **roles, resamples=0).figures().values()
    page = chrome.new_page()
    page.set_content(figure.to_html())
    expect(page.locator(".modebar-btn").first).to_be_attached()
    titles = page.locator(".modebar-btn").evaluate_all("all => all.map(one => one.dataset.title)")
    page.close()
    assert [title for title in titles if "Download" in title]
    assert not [title for title in titles if "Share" in title or "Studio" in title]
