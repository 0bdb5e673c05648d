import os
import sys
from pathlib import Path

import pytest
from cohorts import ReferenceData

# Few tests, but minutes long. Started last, they would leave the other worker idle.
LONGEST = (
    *("test_pages.py", "test_install.py", "test_visits.py", "test_tasks.py"),
    *("test_record.py", "test_loads.py", "test_random_walk.py"),
)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in LONGEST)


@pytest.fixture(autouse=True)
def own_main_module():
    """Streamlit's AppTest leaves its script as __main__, which any process spawned later would run."""
    main = sys.modules["__main__"]
    yield
    sys.modules["__main__"] = main


def unavailable(reason):
    """A missing browser skips a test on a laptop, but never in CI."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def reference_data(tmp_path_factory):
    """The real cohorts, by file name. Only a test that asks for one that cannot be had is skipped."""
    named = os.environ.get("CUTLENS_REFERENCE_DATA", "")
    folder = Path(named) if os.path.isdir(named) else None
    return ReferenceData(folder, tmp_path_factory.mktemp("cohorts"))


@pytest.fixture(scope="module")
def chrome():
    try:
        from browser import driver
    except ImportError:
        unavailable("Playwright is not installed; scripts/test installs it")
    if not driver.chromium_path():
        unavailable("Chromium is not installed")
    with driver.chromium() as launched:
        yield launched
