from urllib.parse import urlparse

import pytest

LAPTOP = {"width": 1366, "height": 768}


@pytest.fixture(scope="session")
def address():
    from browser import driver

    with driver.server() as running:
        yield running


@pytest.fixture(scope="module")
def spare_pages(chrome):
    """Pages between tests. One that has the dashboard's scripts compiled opens it in half the time."""
    return []


@pytest.fixture
def new_page(chrome, spare_pages):
    """Visitors new to the server, none of whose requests may leave the machine."""
    pages, requested = [], []

    def note(request):
        requested.append(request.url)

    def open_page():
        page = spare_pages.pop() if spare_pages else chrome.new_page()
        page.set_viewport_size(LAPTOP)
        page.on("request", note)
        pages.append(page)
        return page

    yield open_page
    for page in pages:
        page.remove_listener("request", note)
        page.goto("about:blank")
        page.context.clear_cookies()
        spare_pages.append(page)
    assert {urlparse(url).hostname for url in requested if url.startswith("http")} == {"127.0.0.1"}
