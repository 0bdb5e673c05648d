"""A visitor's work is kept for their browser alone, and is really let go."""

import contextlib
import json
import os
import sys
import time
from pathlib import Path
from urllib.parse import urlparse

import pytest
from trials import threshold_trial

if not os.environ.get("CI"):
    pytest.importorskip("playwright")

from browser import driver
from browser.driver import (
    answer,
    data_line,
    download,
    expect,
    go,
    says,
    settle,
    type_into,
    unfold,
    upload,
    visit,
)

pytestmark = pytest.mark.slow


class Server:
    def __init__(self, address, folder):
        self.address, self.folder = address, folder

    def state(self):
        (self.folder / "ask").touch()
        while (self.folder / "ask").exists():
            time.sleep(0.05)
        return json.loads((self.folder / "answer").read_text())

    def held_in_the_end(self):
        for _ in range(60):
            if not (held := self.state()["held"]):
                break
            time.sleep(0.5)
        return held


@contextlib.contextmanager
def watched(folder, **variables):
    command = sys.executable, Path(__file__).with_name("watched_server.py")
    with driver.server(command, WATCH=str(folder), **variables) as address:
        yield Server(address, folder)


@pytest.fixture
def ward(tmp_path):
    """Over a megabyte, which is where uploads would go to disk."""
    frame = threshold_trial(n=240).rename(columns={"marker": "ferritin"})
    frame.assign(notes="x" * 5000).to_csv(tmp_path / "ward.csv", index=False)
    return tmp_path / "ward.csv"


@pytest.fixture
def profile(chrome):
    """One browser, whose tabs share their cookies."""
    with chrome.new_context(viewport={"width": 1366, "height": 768}) as context:
        yield context


def test_work_is_kept_for_its_browser_until_it_is_forgotten(chrome, profile, ward, tmp_path):
    with watched(tmp_path) as server:
        page, requested = profile.new_page(), []
        profile.on("request", lambda request: requested.append(request.url))
        page.on("websocket", lambda socket: requested.append(socket.url))
        visit(page, server.address)
        expect(page.get_by_text("the other pages show a demo")).to_be_visible()
        upload(page, ward)
        go(page, "Threshold")
        automatic = answer(page)
        page.get_by_role("radio", name="Step", exact=True).click()
        settle(page)
        found = answer(page)
        assert found != automatic

        page.reload()
        settle(page)
        assert answer(page) == found
        visit(page, f"{server.address}/report")
        named = "Your data ward.csv · Marker: ferritin · Outcome: status, over time · 240 patients"
        assert data_line(page).startswith(named)
        (token,) = [cookie["value"][:64] for cookie in profile.cookies() if "cutlens" in cookie["name"]]
        assert not [url for url in requested if token in url]

        second_tab = profile.new_page()
        visit(second_tab, f"{server.address}/explore")
        assert "ward.csv" in data_line(second_tab)
        unfold(page, "Your table with each")
        download(page, "Data as csv", tmp_path / "back.csv")
        assert {"Workspace", "Table", "Result"} <= set(server.state()["held"])
        page.get_by_role("button", name="Forget my data").click()
        for tab in (page, second_tab):
            expect(tab.locator(".answer").first).to_contain_text("have been forgotten")
            settle(tab)
            assert "ferritin" not in tab.content()
        assert server.held_in_the_end() == {}
        assert server.state()["spooled"] == 0

        upload(page, ward)
        assert "ward.csv" in data_line(page)
        with chrome.new_page() as stranger:
            visit(stranger, f"{server.address}/threshold")
            assert data_line(stranger).startswith("Demo")
            assert "ferritin" not in stranger.content()


def test_idle_work_expires_whether_or_not_its_tab_is_open(chrome, profile, ward, tmp_path):
    with watched(tmp_path, CUTLENS_IDLE_MINUTES="0.2") as server, chrome.new_page() as staying:
        leaving = profile.new_page()
        for page in (leaving, staying):
            visit(page, server.address)
            upload(page, ward)
            go(page, "Explore")
            assert "ward.csv" in data_line(page)
        assert "Table" in server.state()["held"]
        leaving.close()
        expect(staying.locator(".answer").first).to_contain_text("have expired")
        assert server.held_in_the_end() == {}

        returning = profile.new_page()
        visit(returning, f"{server.address}/threshold")
        assert "After 0.2 minutes without use" in answer(returning)
        returning.get_by_role("button", name="Go on with a demo").click()
        expect(returning.locator(".data-line")).to_contain_text("Demo")


def test_expiry_goes_on_when_streamlits_private_parts_have_changed(profile, ward, tmp_path):
    with watched(tmp_path, CUTLENS_IDLE_MINUTES="0.1", RENAME_PRIVATES="1") as server:
        visit(page := profile.new_page(), server.address)
        for _ in range(2):  # the second time, tidying has already failed
            upload(page, ward)
            assert "ward.csv" in data_line(page)
            says(page, "have expired")
            assert server.held_in_the_end() == {}
        assert "could not be made to drop its own copy" in page.content()


def drop_connection(page, seconds=5):
    page.context.set_offline(True)
    page.evaluate("window.dropped = window.connection; window.dropped.close()")
    page.wait_for_timeout(1000 * seconds)
    page.context.set_offline(False)
    page.wait_for_function("window.connection !== window.dropped && window.connection.readyState === 1")
    settle(page)


def test_an_open_tab_stays_true_through_a_lost_connection_and_a_restart(profile, ward, tmp_path):
    profile.add_init_script("""
        window.WebSocket = class extends WebSocket {
            constructor(...given) { super(...given); window.connection = this; }
        };""")
    page = profile.new_page()
    with driver.server() as address:
        visit(page, address)
        upload(page, ward)
        go(page, "Report")
        found = answer(page)
        drop_connection(page)
        assert answer(page) == found
        unfold(page, "Your table with each")
        assert "ferritin" in download(page, "Data as csv", tmp_path / "back.csv").read_text("utf-8")
        drop_connection(page)
        page.get_by_role("button", name="Forget my data").click()
        says(page, "have been forgotten")
        upload(page, ward)
        says(page, found.splitlines()[0])
    with driver.server(port=urlparse(address).port):
        says(page, "Cutlens was restarted")
        settle(page)
        assert "ferritin" not in page.content()


def test_a_second_tab_follows_new_data_and_owns_up_to_changed_settings(address, profile, ward):
    first, second = profile.new_page(), profile.new_page()
    visit(first, address)
    visit(second, f"{address}/explore")
    upload(first, ward)
    says(second, "ferritin")
    settle(second)
    type_into(first, "Call the marker", "iron store")
    expect(second.get_by_text("This page is out of date.")).to_be_visible()
    second.get_by_role("button", name="Update it").click()
    says(second, "iron store")
