"""Pages agree with one another, whatever the order in which a visitor comes to them."""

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
    upload,
    upload_in_menu,
    visit,
)
from browser.tasks import ward
from folders import SAVED

import cutlens
from cutlens.demo_data import DEMOS

pytestmark = pytest.mark.slow
ADJUSTED = ["PRC1", "QSCN6L1"]


@pytest.fixture
def demo(address, new_page):
    def opened(name):
        visit(page := new_page(), address)
        pick(page, "Or pick a demo", DEMOS[name].title)
        return page

    return opened


def add_to(page, label, *columns):
    for column in columns:
        page.get_by_role("combobox", name=label).first.fill(column)
        page.get_by_role("option", name=column, exact=True).click()
        settle(page)
    page.keyboard.press("Escape")


def test_a_picked_markers_q_follows_the_adjustment_and_outlives_a_narrower_screen(demo):
    page = demo("nki70")
    go(page, "Screen")
    press(page, "Next:")
    says(page, "still stands out (q = 0.003)")
    go(page, "Data")
    add_to(page, "Adjust for", *ADJUSTED)
    for title in ("Threshold", "Report"):
        go(page, title)
        says(page, "“ZNF533” was picked from")
        assert "stands out" not in answer(page)
        expect(page.get_by_text("Its q is out of date")).to_be_visible()
    press(page, "See whether it stands out among them")
    says(page, "of 68 markers")
    press(page, "Markers to screen")
    add_to(page, "Only these", "ZNF533")
    expect(page.get_by_text("These q-values do not allow for that")).to_be_visible()
    go(page, "Threshold")
    fresh = cutlens.screen(DEMOS["nki70"].load(), time="years", event="status", covariates=ADJUSTED)
    says(page, "picked from 68 markers")
    says(page, f"(q = {fresh.fit.markers['ZNF533'].q:.3f})")


def test_a_header_of_the_screens_table_sorts_and_the_row_then_looked_at_is_the_one_shown(demo):
    page = demo("nki70")
    go(page, "Screen")
    grid = page.get_by_test_id("stDataFrame")

    def first_marker():
        return grid.locator("tbody tr").first.locator("td").nth(1).text_content()

    assert first_marker() == "ZNF533"
    grid.click(position={"x": 95, "y": 18})
    expect(grid.locator("tbody tr").first).not_to_contain_text("ZNF533")
    assert page.url.endswith("screen")
    first_by_name = first_marker()
    grid.hover(position={"x": 30, "y": 53})
    grid.click(position={"x": 30, "y": 53}, delay=100)
    page.wait_for_url("**/threshold")
    settle(page)
    assert f"Marker: {first_by_name} " in data_line(page)


def test_diagnostics_checks_the_model_that_was_shown(demo):
    page = demo("sodium")
    go(page, "Threshold")
    says(page, "higher on both sides")
    go(page, "Diagnostics")
    assert "curve" in answer(page).splitlines()[0]
    go(page, "Threshold")
    page.get_by_role("radio", name="Step", exact=True).click()
    settle(page)
    page.get_by_text("Model settings").click()
    type_into(page, "fixed in advance", "135")
    go(page, "Diagnostics")
    assert re.match("The step at 135.* misses part of the marker's effect", answer(page))
    go(page, "Decide")
    type_into(page, "By what time", "100")
    go(page, "Diagnostics")
    assert "Decision" in answer(page)
    go(page, "Explore")
    says(page, "100 days")
    go(page, "Data")
    pick(page, "Or pick a demo", DEMOS["indo_rct"].title)
    go(page, "Subgroup test")
    go(page, "Diagnostics")
    assert "subgroup model" in answer(page).splitlines()[0]


def test_a_saved_rule_keeps_to_its_marker_and_stays_open(demo, tmp_path):
    page = demo("rotterdam_gbsg")
    go(page, "Validate")
    upload_in_menu(page, "Open a saved rule", SAVED / "rule-1-decision.json", "rule")
    says(page, "the rule nodes >")
    assert "Marker: pgr" in data_line(page)

    (damaged := tmp_path / "rule.json").write_text("{}")
    upload_in_menu(page, "Open a saved rule", damaged, "rule")
    says(page, "not a saved Cutlens rule")
    says(page, "the rule nodes >")

    ward(1).to_csv(tmp_path / "ward.csv", index=False)
    go(page, "Data")
    upload(page, tmp_path / "ward.csv")
    go(page, "Validate")
    says(page, "One question about the data")
    says(page, "“nodes”")


def test_a_second_files_roles_never_reach_the_first(address, new_page, tmp_path):
    ward(1).assign(Relapse="no").to_csv(tmp_path / "first.csv", index=False)
    ward(2).to_csv(tmp_path / "second.csv", index=False)
    ward(3).rename(columns={"Status": "Relapse"}).to_csv(tmp_path / "third.csv", index=False)
    visit(page := new_page(), address)
    upload(page, tmp_path / "first.csv")
    go(page, "Validate")
    own = data_line(page)
    for name in ("second.csv", "third.csv"):
        upload_in_menu(page, "Upload other patients", tmp_path / name, "other")
        says(page, "Replicated")
        assert data_line(page) == own
    expect(page.get_by_text("Check that “Relapse” records the same one")).to_be_visible()
    pick(page, "Rule from", "Hinge")
    hinge = answer(page)
    go(page, "Report")
    expect(page.get_by_role("cell", name=hinge.splitlines()[0]).last).to_be_attached()
    go(page, "Validate")
    assert answer(page) == hinge
    assert '"event": "Status"' in download(page, "Save the rule", tmp_path / "rule.json").read_text("utf-8")


def test_a_heartbeat_that_crosses_a_change_does_not_move_the_cutoff(address, chrome):
    with chrome.new_page() as page:
        # Keep the first request that holds 3.5. A heartbeat sent just after it holds the same values.
        page.add_init_script("""
            const send = WebSocket.prototype.send;
            const typed = new Uint8Array(new Float64Array([3.5]).buffer).join();
            WebSocket.prototype.send = function (message) {
                if (message.join().includes(typed)) window.sendAgain ??= () => send.call(this, message);
                send.call(this, message);
            };""")
        visit(page, f"{address}/explore")
        shown = [answer(page)]
        page.get_by_role("slider", name="Cutoff").focus()
        for _ in range(2):  # the second press needs the slider to have kept the focus
            page.keyboard.press("ArrowRight")
            expect(page.locator(".answer").first).not_to_have_text(shown[-1], use_inner_text=True)
            settle(page)
            shown.append(answer(page))
        page.get_by_label("Or an exact value").fill("3.5")
        page.keyboard.press("Enter")
        says(page, "> 3.5")
        settle(page)
        page.evaluate("window.sendAgain()")
        settle(page)
        page.reload()
        settle(page)
        assert "> 3.5" in answer(page)


def test_the_answer_can_be_opened_and_read_on_any_screen(address, new_page):
    visit(page := new_page(), f"{address}/threshold")
    in_full = page.get_by_role("button", name="The answer in full")
    in_full.click(position={"x": 20, "y": 2}, timeout=5000)
    expect(page.locator(".in-full")).to_be_visible()
    page.keyboard.press("Escape")

    page.set_viewport_size({"width": 390, "height": 844})
    settle(page)
    reasons = page.locator(".answer .questions tr > :last-child")
    assert reasons.count() > 1
    assert all(reason.bounding_box()["width"] > 150 for reason in reasons.all())
    assert page.get_by_test_id("stMain").evaluate("main => main.scrollWidth <= main.clientWidth")
