"""The dashboard as a clinician meets it, in a real browser."""

import json
import os
import re
import socket
from urllib.parse import urlparse

import numpy as np
import pytest
import xlsxwriter
from trials import threshold_trial

from cutlens.audit.added_value import Groups

if not os.environ.get("CI"):
    pytest.importorskip("playwright")

from browser import driver
from browser.driver import answer, download, go, pick, settle, type_into, upload, upload_in_menu, visit

pytestmark = pytest.mark.slow

QUESTIONS = {
    "threshold": "Where is the cutoff",
    "": "Find a biomarker's cutoff",
    "screen": "Which marker",
    "explore": "What happens if I cut here",
    "decide": "Above what value should I act",
    "accuracy": "What value rules the condition in",
    "measurement_error": "Does assay noise change",
    "subgroup_test": "Who responds",
    "diagnostics": "Does the model fit",
    "added_value": "Does it add anything",
    "validate": "Does it hold in other patients",
    "report": "What do I send",
    "learn": "Why do the simple methods",
}
MARKER = "=Ki-67 <b>(%)</b> **x** $y$"


def test_every_page_opens_by_deep_link_with_its_answer_on_the_first_screen(address, new_page):
    page = new_page()
    for route, question in QUESTIONS.items():
        visit(page, f"{address}/{route}")
        assert question in page.locator("h1").inner_text()
        if not route:
            assert "show a demo: Prostate cancer trial" in page.get_by_test_id("stMain").inner_text()
            continue
        named = "Demo Prostate cancer trial · Marker: ap (acid phosphatase) · Outcome: status (death), over"
        if route == "screen":
            named = "Demo Prostate cancer trial · Outcome: status (death), over months · 502 patients"
        assert page.locator(".data-line").inner_text().startswith(named)
        box = page.locator(".answer").first.bounding_box()
        assert box["y"] + box["height"] < 500
    assert page.get_by_test_id("stTopNavSection").filter(visible=True).count() == len(driver.STEPS)


def test_cutoffs_that_differ_by_group_become_a_rule_that_is_validated(new_page, address, tmp_path):
    page = new_page()
    for seed, name in enumerate(("first", "second")):
        frame = Groups(n=800, apart=1.5).draw(np.random.default_rng(seed)).frame
        frame.assign(sex=frame.pop("by").map({0: "F", 1: "M"})).to_csv(tmp_path / f"{name}.csv", index=False)
    visit(page, address)
    driver.upload(page, tmp_path / "first.csv")
    driver.go(page, "Added value")
    driver.pick(page, "Compare groups by", "sex")
    driver.says(page, "The cutoff differs by sex")
    driver.go(page, "Validate")
    driver.upload_in_menu(page, "Upload other patients", tmp_path / "second.csv", "other")
    driver.says(page, "Replicated: the rule marker > its cutoff by sex")


def test_the_server_listens_on_one_loopback_address_only(address):
    socket.create_connection(("127.0.0.1", urlparse(address).port), timeout=2).close()
    with (
        pytest.raises(ConnectionError),
        socket.create_connection(("127.0.0.2", urlparse(address).port), timeout=2),
    ):
        pass


def test_settings_survive_page_switches(address, new_page):
    page = new_page()
    visit(page, f"{address}/explore")
    before = answer(page)
    page.get_by_role("slider", name="Cutoff").press("ArrowRight")
    settle(page)
    assert answer(page) != before
    page.get_by_label("Or an exact value").fill("2.5")
    page.keyboard.press("Enter")
    settle(page)
    moved = answer(page)
    assert "> 2.5" in moved
    assert "Number at risk" in page.locator(".live-chart").first.text_content()
    go(page, "Threshold")
    assert "A gradual change describes the data best" in answer(page)
    assert "phosphatase >" not in answer(page)
    assert page.get_by_role("link", name="Next:").get_attribute("href").endswith("decide")
    page.get_by_role("radio", name="Step", exact=True).click()
    settle(page)
    go(page, "Explore")
    assert answer(page) == moved
    go(page, "Diagnostics")
    assert "step at" in answer(page).splitlines()[0]
    page.get_by_role("button", name="Change or name the marker").click()
    pick(page, re.compile("^Marker$"), "weight")
    assert "Marker: weight ·" in page.locator(".data-line").inner_text()


def test_low_is_bad_and_the_other_shapes_are_one_click_away(address, new_page, tmp_path):
    page = new_page()
    visit(page, address)
    page.get_by_role("button", name="Below what value does risk start to rise?").click()
    page.wait_for_url("**/threshold")
    settle(page)
    assert "risk of death grows as haemoglobin falls below 14.3" in answer(page)
    assert "the bend" in page.locator(".live-chart").first.text_content()
    page.get_by_role("radio", name="Hinge below").click()
    settle(page)
    assert "haemoglobin ≤ 14.3" in answer(page)
    go(page, "Report")
    saved = json.loads(download(page, "Download the saved analysis", tmp_path / "saved.json").read_text())
    assert (saved["analysis"]["method"], saved["analysis"]["direction"]) == ("hinge", "below")


def test_the_error_control_is_shared(address, new_page):
    page = new_page()
    visit(page, f"{address}/measurement_error")
    page.get_by_role("slider", name="Reliability").press("ArrowRight")
    settle(page)
    assert "reliability 0.81" in answer(page)
    go(page, "Threshold")
    assert "allows for the assay error" in answer(page)
    page.get_by_role("radio", name="Hinge above").click()
    settle(page)
    assert (
        page.get_by_text("The grey zone", exact=True).count()
        == page.get_by_text("The cutoff against the assumed error").count()
        == 1
    )


def test_an_unsuited_page_offers_a_demo_and_candidates_can_be_typed(address, new_page):
    page = new_page()
    visit(page, f"{address}/subgroup_test")
    page.get_by_role("button", name="Load the demo").click()
    settle(page)
    assert "works in a subgroup" in answer(page)
    pick(page, "Candidate cutoffs", "Typed in")
    page.get_by_label("Values, in the data's own units").fill("1, 50")
    page.keyboard.press("Enter")
    driver.expect(page.get_by_text("Candidate 50 was left out")).to_be_visible()


def test_typed_candidates_are_compared_and_locked_as_typed(address, new_page):
    page = new_page()
    visit(page, f"{address}/threshold")
    type_into(page, "Your own candidate cutoffs", "1,5")
    assert "one number or several" in answer(page)
    type_into(page, "Your own candidate cutoffs", "1, 5, 20")
    assert "best of the 3 candidates" in answer(page)
    page.get_by_text("At or above it").click()
    settle(page)
    driver.expect(page.get_by_role("cell", name="acid phosphatase ≥ 20 KA units")).to_be_visible()
    go(page, "Validate")
    assert "acid phosphatase ≥ 5" in answer(page)
    go(page, "Threshold")
    type_into(page, "Your own candidate cutoffs", "1, 5,20")
    go(page, "Validate")
    assert "one number or several" in answer(page)


def write_messy_workbook(path):
    frame = threshold_trial(n=400)
    with xlsxwriter.Workbook(path, {"strings_to_formulas": False}) as book:
        book.add_worksheet("Read me").write(0, 0, "Simulated data")
        sheet = book.add_worksheet("Patients")
        sheet.write(0, 1, "Trial export")
        sheet.write_row(2, 1, ["Patient ID", " Follow-up (months) ", "Vital status", "Arm", MARKER])
        for k, row in enumerate(frame.itertuples()):
            marker = (
                "n/a" if k == 0 else "<1" if k == 1 else f"{20 + 3 * row.marker:.1f}".replace(".", ",") + "%"
            )
            sheet.write_row(
                3 + k,
                1,
                [
                    f"NHS{k:05}",
                    round(12 * row.time, 1),
                    ("alive", "Dead")[int(row.status)],
                    ("Placebo", "<i>Drug</i>")[int(row.treatment)],
                    marker,
                ],
            )
        sheet.write_row(404, 1, ["Total", 400])


def test_from_a_messy_workbook_to_the_same_numbers_on_another_server(address, new_page, tmp_path):
    workbook = tmp_path / "trial.xlsx"
    write_messy_workbook(workbook)
    page = new_page()
    visit(page, address)
    upload(page, workbook)
    assert "beyond a limit (1 below" in answer(page)
    pick(page, "Your answer", "Use the limit itself")
    assert "399 patients" in answer(page)
    go(page, "Threshold")
    found, tables = answer(page), page.locator(".sheet").all_text_contents()
    assert MARKER in found.splitlines()[0]
    assert MARKER in page.locator(".live-chart").first.text_content()
    assert (
        page.locator(
            ".answer b, .answer i, .answer strong, .sheet b, .sheet i, .plain strong, .katex"
        ).count()
        == 0
    )
    go(page, "Report")
    report = download(page, "Report as a web page", tmp_path / "report.html")
    saved = download(page, "Download the saved analysis", tmp_path / "saved.json")
    assert json.loads(saved.read_text())["analysis"]["limit_rule"] == "limit"
    assert "NHS0" not in report.read_text(encoding="utf-8") + saved.read_text()

    with driver.server() as another:
        visit(page, another)
        upload_in_menu(page, "Open a saved analysis", saved, "saved_upload")
        upload(page, workbook)
        go(page, "Threshold")
        assert (answer(page), page.locator(".sheet").all_text_contents()) == (found, tables)
        assert "data differ" not in page.content()
    page.goto(report.as_uri())
    assert found.splitlines()[0] in answer(page)
    assert page.evaluate(
        "document.images.length > 8 && [...document.images].every(image => image.naturalWidth > 0)"
    )


def test_a_registry_file_is_questioned_in_place_beside_its_rows(address, new_page, tmp_path):
    frame = threshold_trial(n=120)
    days, dead = np.ceil(365 * frame.time).astype(int), frame.status == 1
    export = frame[["marker"]].assign(
        case_id=[f"<b>C{k}</b>" for k in range(120)],
        vital_status=np.where(dead, "Dead", "Alive"),
        days_to_death=days.where(dead, "'--"),
        days_to_last_follow_up=days.where(~dead, "'--"),
    )
    export.loc[export.index.repeat(2)].to_csv(tmp_path / "clinical.tsv.gz", sep="\t", index=False)
    page = new_page()
    visit(page, address)
    upload(page, tmp_path / "clinical.tsv.gz")
    for asked, reply in (("has their follow-up", "days_to"), ("hold only 120 patients", "One row each")):
        driver.says(page, asked)
        assert "<b>C0</b>" in page.locator(".rows").inner_text()
        pick(page, "Your answer", reply)
    driver.says(page, f"120 patients, {dead.sum()} events")
    assert page.locator(".rows").bounding_box()["y"] < 600


def test_two_visitors_computing_at_once_keep_their_own_data(address, new_page, tmp_path):
    pages = {"first_marker": new_page(), "second_marker": new_page()}
    for seed, (name, page) in enumerate(pages.items()):
        threshold_trial(seed, n=600).rename(columns={"marker": name}).to_csv(
            tmp_path / f"{name}.csv", index=False
        )
        visit(page, address)
        upload(page, tmp_path / f"{name}.csv")
    for page in pages.values():
        go(page, "Threshold", wait=False)
    for name, page in pages.items():
        driver.expect(page.locator(".answer").first).to_contain_text("allowing for the search")
        settle(page)
        assert set(re.findall(r"\w+_marker", page.locator("body").inner_text())) == {name}


def test_a_problem_is_shown_in_place_and_keeps_the_settings(address, new_page, tmp_path):
    threshold_trial().assign(marker=np.arange(300) % 2 + 0.5, other=np.arange(300) % 17).to_csv(
        tmp_path / "trial.csv", index=False
    )
    page = new_page()
    visit(page, address)
    upload(page, tmp_path / "trial.csv")
    pick(page, "Marker", re.compile("^marker$"))
    go(page, "Threshold")
    assert "only two distinct values" in answer(page)
    go(page, "Data")
    pick(page, "Marker", "other")
    go(page, "Threshold")
    assert "no clear link between other" in answer(page)


def test_a_typo_is_named_in_the_answer_and_the_log_is_one_click_away(address, new_page, tmp_path):
    frame = threshold_trial().assign(marker=lambda f: f.marker + 10).drop(columns="true_marker")
    frame.loc[0, "marker"] = 95.5
    frame.to_csv(tmp_path / "typo.csv", index=False)
    page = new_page()
    visit(page, address)
    upload(page, tmp_path / "typo.csv")
    pick(page, "Marker scale", "As measured")
    go(page, "Threshold")
    assert "an extreme reading: 95.5 in row 2" in answer(page)
    page.get_by_role("button", name="Use the log scale").click()
    settle(page)
    assert "try the log scale" not in answer(page)
    assert "marker (log scale)" in page.locator("body").inner_text()


def test_lessons_are_shared_by_their_address_and_send_their_sample_on(address, new_page):
    page, pupil = new_page(), new_page()
    visit(page, f"{address}/learn")
    assert "This sample was chosen" in answer(page)
    uncorrected, corrected = map(float, re.findall(r"corrected p [=<] (0\.\d+)", answer(page)))
    assert uncorrected < 0.05 < corrected
    for tab in ("3. Three roots", "4. Hinge or step", "5. Prognostic", "6. Split", "2. Assay noise"):
        page.get_by_text(tab).click()
        settle(page)
        assert "truth" in "".join(page.locator(".live-chart").all_text_contents())
    first = answer(page)
    page.get_by_role("button", name="New sample").click()
    settle(page)
    page.get_by_role("slider", name="Patients").press("ArrowLeft")
    settle(page)
    visit(pupil, page.url)
    assert answer(pupil) == answer(page) != first
    page.get_by_role("button", name="Analyse this sample").click()
    settle(page)
    go(page, "Data")
    assert "Simulated: lesson 2" in answer(page)
    assert "950 patients" in answer(page)


def test_long_work_can_be_stopped(address, new_page):
    page = new_page()
    page.goto(f"{address}/learn?lesson=Simulation+studies&runs=5000")
    page.locator("[class*=st-key-progress]").get_by_role("button", name="Stop").click()
    driver.expect(page.get_by_role("button", name="Resume")).to_be_visible()
    assert answer(page).startswith("Stopped")


def test_a_diagnostic_test_follows_its_slider_and_becomes_a_rule(address, new_page):
    page = new_page()
    visit(page, address)
    driver.press(page, "What value rules a condition")
    driver.says(page, "misses 4 of the 41 cases")
    box = page.locator(".answer").first.bounding_box()
    assert box["y"] + box["height"] < 560
    page.get_by_role("slider", name="To rule out").press("End")
    driver.says(page, "no value rules it out")
    type_into(page, "Prevalence where you work", "10")
    driver.says(page, "100 of them cases")
    go(page, "Validate")
    driver.says(page, "It claims a sensitivity of")
