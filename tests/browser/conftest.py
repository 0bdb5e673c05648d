from urllib.parse import urlparse

import pytest


@pytest.fixture(scope="module")
def address(chrome):
    from browser import driver

    with driver.server() as running:
        yield running


@pytest.fixture
def new_page(chrome):
    """Visitors, none of whose requests may leave the machine."""
    pages, requested = [], []

    def open_page():
        pages.append(chrome.new_page(viewport={"width": 1366, "height": 768}))
        pages[-1].on("request", lambda request: requested.append(request.url))
        return pages[-1]

    yield open_page
    for page in pages:
        page.close()
    assert {urlparse(url).hostname for url in requested if url.startswith("http")} == {"127.0.0.1"}
