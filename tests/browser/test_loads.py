"""A load that fails changes nothing, and one that succeeds can be undone."""

import os
import re

import pytest

if not os.environ.get("CI"):
    pytest.importorskip("playwright")

from browser.driver import (
    answer,
    data_line,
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
from browser.tasks import trial, ward
from folders import SAVED

from cutlens.demo_data import DEMOS

pytestmark = pytest.mark.slow


@pytest.fixture
def page(address, new_page, tmp_path):
    """The Data page, with a file whose roles and names no guess would give."""
    ward(1, n=250).to_csv(tmp_path / "ward.csv", index=False)
    visit(page := new_page(), address)
    upload(page, tmp_path / "ward.csv")
    pick(page, re.compile("^Marker$"), "Age")
    type_into(page, "Call the marker", "age at entry")
    type_into(page, "Call the event", "death")
    return page


def is_as_it_was(page):
    named = "Your data ward.csv · Marker: Age (age at entry) · Outcome: Status (death), over Follow-up"
    return data_line(page).startswith(named) and page.get_by_label("Call the event").input_value() == "death"


def test_no_slip_demo_or_lesson_loses_the_visitors_roles_and_names(page):
    press(page, "Paste a table")
    press(page, "Use this table")
    says(page, "was not opened, so nothing has changed")
    assert is_as_it_was(page)

    upload(page, SAVED / "version-1.json")
    says(page, "The saved analysis is waiting for its data")
    assert is_as_it_was(page)
    press(page, "Close the saved analysis")

    for kind in ("Yes or no", "Two dates", "Time to an event"):
        page.get_by_role("radio", name=kind).click()
        settle(page)
    assert is_as_it_was(page)

    page.get_by_text("How the file is read").click()
    settle(page)
    pick(page, "Column separator", "semicolon")
    assert "age at entry" not in data_line(page)
    pick(page, "Column separator", "comma")
    assert is_as_it_was(page)

    pick(page, "Or pick a demo", DEMOS["gbsg2"].title)
    go(page, "Learn")
    press(page, "Analyse this sample")
    assert data_line(page).startswith("Lesson")
    go(page, "Data")
    press(page, "Back to")
    assert is_as_it_was(page)


def test_a_waiting_analysis_takes_only_its_own_data(page, tmp_path):
    trial(n=200).to_csv(tmp_path / "trial.csv", index=False)
    ward(2, n=250).to_csv(tmp_path / "another-ward.csv", index=False)
    go(page, "Report")
    saved = download(page, "Download the saved analysis", tmp_path / "saved.json")
    press(page, "Forget my data")
    upload_in_menu(page, "Open a saved analysis", saved, "saved_upload")
    upload(page, tmp_path / "trial.csv")
    says(page, "closed without being applied")
    assert "Marker: Score" in data_line(page)

    go(page, "Data")
    upload_in_menu(page, "Open a saved analysis", saved, "saved_upload")
    upload(page, tmp_path / "another-ward.csv")
    expect(page.get_by_role("button", name="Apply it to these data")).to_be_visible()
    assert "age at entry" not in data_line(page)
    upload(page, tmp_path / "ward.csv")
    assert is_as_it_was(page)


def test_a_refusal_leads_to_the_control_that_mends_it(address, new_page):
    visit(page := new_page(), f"{address}/threshold")
    page.get_by_role("radio", name="Two steps").click()
    settle(page)
    unfold(page, "Model settings")
    page.get_by_role("slider", name="Cutoffs searched").press("End")
    says(page, "cannot be analysed as it stands")
    assert not re.search("min.share|--", answer(page))
    expect(page.get_by_text("“Cutoffs searched” is below")).to_be_visible()
