"""Drives the report in headless Chromium."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

CHROMIUM = shutil.which("chromium")
if "CI" not in os.environ:
    pytest.importorskip("playwright")
pytestmark = pytest.mark.skipif(not CHROMIUM and "CI" not in os.environ, reason="chromium is not installed")

ROOT = Path(__file__).parents[2]
HOSTILE = "</script><b>x"


@pytest.fixture
def open_report(tmp_path):
    """Opens the report of a netlist, and checks afterwards that it was quiet and stayed offline."""
    from playwright.sync_api import sync_playwright

    complaints = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda request: request.is_navigation_request() or complaints.append(request.url))

        def open_(netlist, *flags):
            errprop = os.environ.get("ERRPROP", ROOT / "target" / "debug" / "errprop")
            report = tmp_path / "report.html"
            subprocess.run([errprop, "report", "-", "-o", report, *flags], input=netlist, text=True, check=True)
            page.goto(report.as_uri())
            return page

        yield open_
    assert complaints == []


def names(page):
    return page.locator("#sites tbody td:first-child").all_text_contents()


def test_sort_search_and_click(open_report):
    page = open_report((ROOT / "circuits" / "c17.bench").read_text())
    assert names(page) == ["22", "23", "16", "11", "10", "19"]
    page.click("th:has-text('site')")
    assert names(page) == ["10", "11", "16", "19", "22", "23"]
    page.fill("#search", "2")
    assert names(page) == ["22", "23"]

    page.click(".node:has(text:text-is('16'))")
    assert page.text_content("#details h3") == "16"
    assert "0.4688" in page.text_content("#details")
    assert page.locator(".wire.on").count() == 2
    assert page.locator("figure svg").count() == 5


def test_names_stay_text(open_report):
    page = open_report(f"INPUT(a)\nOUTPUT({HOSTILE})\n{HOSTILE} = NOT(a)\n")
    assert names(page) == [HOSTILE]
    page.click("#sites tbody tr")
    assert page.text_content("#details h3") == HOSTILE
    assert page.locator("b").count() == 0


def test_a_large_circuit_shows_the_chosen_cone(open_report):
    gates = "".join(f"g{index + 1} = XOR(g{index}, a)\n" for index in range(500))
    page = open_report(f"INPUT(a)\nINPUT(g0)\nOUTPUT(g500)\n{gates}")
    page.fill("#search", "g498")
    page.click("#sites tbody tr")
    drawn = page.locator(".node text:not(.type)").all_text_contents()
    assert sorted(drawn) == ["a", "g497", "g498", "g499", "g500"]


def test_cycles_and_empty_circuits_have_a_page(open_report):
    page = open_report("INPUT(a)\nOUTPUT(q)\nq = DFF(d)\nd = XOR(a, q)\n", "--cycles", "2")
    page.click("#sites tbody tr")
    assert "(state)" in page.text_content("#details")
    assert page.is_hidden("#models")
    assert names(open_report("INPUT(a)\nOUTPUT(a)\n")) == []
