"""The planner, in a real browser."""

import os

import pytest

if not os.environ.get("CI"):
    pytest.importorskip("playwright")

from browser.driver import answer, pick, visit

pytestmark = pytest.mark.slow


def test_a_shared_address_opens_and_says_when_no_size_in_reach_will_do(address, new_page):
    shared = f"{address}/learn?lesson=Planner&plan_n=200&plan_reliability=0.9"
    # Shared addresses may hold a number of runs that is not on offer.
    visit(page := new_page(), f"{shared}&plan_runs=40&plan_benefit=1.0")
    pick(page, "Power", "90")
    assert "No number of patients gives 90% power" in answer(page)
    visit(page, f"{shared}&plan_runs=120&plan_benefit=0.8")
    assert "you need more than 200 patients" in answer(page)
    assert page.locator(".live-chart").count() == 2
