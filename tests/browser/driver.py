"""Drive the real dashboard in Chromium."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request

from playwright.sync_api import expect, sync_playwright

PATIENCE = 120_000  # ms; the first page of a fresh install compiles the kernels
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
expect.set_options(timeout=PATIENCE)


def chromium_path():
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("CUTLENS_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


@contextlib.contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=QUIET)
        yield browser
        browser.close()


@contextlib.contextmanager
def server(command=(sys.executable, "-m", "cutlens"), cwd=None, port=None, **variables):
    """A fresh dashboard on a loopback `port`, by default any that is free; yields its address."""
    if port is None:
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
    process = subprocess.Popen(
        [*command, "--port", str(port), "--headless"],
        cwd=cwd,
        env=os.environ | variables,
        stdout=subprocess.DEVNULL,
    )
    address, direct = f"http://127.0.0.1:{port}", urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        for _ in range(600):
            assert process.poll() is None, "the server stopped"
            with contextlib.suppress(OSError), direct.open(f"{address}/_stcore/health", timeout=1):
                break
            time.sleep(0.1)
        yield address
    finally:
        # Asking first lets the server write down its coverage.
        process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(10)
        process.kill()
        process.wait()


def settle(page):
    """Wait until the page has been idle, with all its slow work done, for a moment.

    The server must answer twice meanwhile: one that is held up has not yet begun on the last click.
    """
    page.wait_for_function(
        """() => {
            const app = document.querySelector('[data-testid="stApp"]');
            const busy = !app || app.dataset.testScriptState !== 'notRunning' || !document.querySelector('h1')
                || document.querySelector('[data-testid="stProgress"], [data-testid="stSkeleton"]')
                || document.querySelector('[data-stale="true"]')
                || [...document.querySelectorAll('.live-chart')].some(
                    plot => plot.clientWidth && !plot.drawn?.endsWith(plot.chart));
            if (busy || !window.idle) window.idle = {since: Date.now(), asked: 0, answered: 0};
            const idle = window.idle, waited = Date.now() - idle.since;
            if (waited > 200 && idle.asked === idle.answered && idle.asked < 2) {
                idle.asked++;
                fetch('/_stcore/health').finally(() => idle.answered++);
            }
            if (waited < 450 || idle.answered < 2) return false;
            window.idle = null;
            return true;
        }""",
        polling=30,
        timeout=PATIENCE,
    )
    errors = page.get_by_test_id("stException")
    assert errors.count() == 0, errors.first.inner_text()


def visit(page, address):
    page.goto(address)
    settle(page)


STEPS = {
    "Find": ("Screen", "Explore", "Threshold", "Subgroup test"),
    "Decide": ("Decide", "Accuracy"),
    "Check": ("Measurement error", "Diagnostics", "Added value", "Validate"),
}


def go(page, title, wait=True):
    """Through the navigation, in which a page is a link unless its step has others."""
    if step := next((step for step, titles in STEPS.items() if title in titles), None):
        page.locator('[data-testid="stTopNavSection"]:not([inert] *)').filter(
            has_text=step, visible=True
        ).click()
        page.get_by_role("menuitem", name=f"{title}:").click()
    else:
        page.locator('[data-testid="stTopNavLink"]:not([inert] *)').filter(has_text=title).click()
    if wait:
        settle(page)


def pick(page, label, option):
    box = page.get_by_role("combobox", name=label).first
    # A list closes if the page scrolls while it opens.
    box.scroll_into_view_if_needed()
    settle(page)
    box.click()
    page.get_by_role("option", name=option).first.click()
    settle(page)


def upload(page, path, field="upload"):
    """Give a file to a field, which is replaced by an empty one once the server has it."""
    box = page.locator(f".st-key-{field} [class*=st-key-file-]")
    (name,) = [name for name in box.get_attribute("class").split() if name.startswith("st-key-file-")]
    box.locator("input[type=file]").set_input_files(path)
    expect(page.locator(f".{name}")).to_have_count(0)
    settle(page)


def upload_in_menu(page, button, path, field):
    page.get_by_role("button", name=button).click()
    upload(page, path, field)


def press(page, label):
    page.get_by_role("button", name=label).first.click()
    settle(page)


def unfold(page, label):
    title = page.locator("summary").filter(has_text=label).first
    if not title.evaluate("title => title.parentElement.open"):
        title.click()
    settle(page)


def type_into(page, label, text):
    page.get_by_label(label).and_(page.locator("input")).first.fill(text)
    page.keyboard.press("Enter")
    settle(page)


def download(page, label, path):
    with page.expect_download(timeout=PATIENCE) as event:
        page.get_by_role("button", name=label).first.click()
    event.value.save_as(path)
    return path


def answer(page):
    return page.locator(".answer").first.inner_text()


def says(page, words):
    """It waits, since a busy server can start its work after the page has seemed idle."""
    expect(page.locator(".answer").filter(has_text=words).first).to_be_visible()


def data_line(page):
    return page.locator(".data-line").first.inner_text()
